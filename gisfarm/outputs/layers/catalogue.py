"""Every layer of a design: the schema of the GeoPackage."""

from gisfarm.outputs.layers import civil, electrical, energy, impacts, money, roads, site, standing, wind
from gisfarm.outputs.layers.base import Layer, boolean, integer, real, text

FORMAT_VERSION = 1

EDITABLE_COLUMNS = {
    "turbines": ("turbine_id", "model", "noise_mode", "day_noise_mode"),
    "substations": ("substation_id",),
    "no_go": ("name", "blocks"),
}
"""What `revise` reads, besides `locked` in any layer. All else is worked out."""

_TURBINES = Layer(
    "turbines",
    "Point",
    "The turbines",
    (
        text("turbine_id", "Its name"),
        text("model", "Its type, as named in the project"),
        real("hub_height_m", "Hub height above the ground"),
        real("rotor_diameter_m", "Rotor diameter"),
        real("rated_kw", "Rated power"),
        real("elevation_m", "Ground elevation"),
        real("bearing_kpa", "Bearing capacity of the soil"),
        real("mean_speed_ms", "Mean free wind speed at the hub"),
        *wind.TURBINE_COLUMNS,
        real("gross_mwh", "Yearly energy without wakes"),
        real("waked_mwh", "Yearly energy with wakes"),
        real("wake_loss_pct", "Share of the gross energy lost to wakes"),
        *energy.TURBINE_COLUMNS,
        real("foundation_cost", "Cost of its foundation and any piles"),
        text("feeder_id", "The feeder that it is on"),
        boolean("locked", "Does it stay when this layer is given as `layout.locked`?"),
        *impacts.TURBINE_COLUMNS,
        real("longitude", "WGS 84"),
        real("latitude", "WGS 84"),
    ),
)

_RECORD = (
    Layer(
        "violations",
        "Point",
        "Rules that the design breaks",
        (text("rule", "The rule"), text("subject_id", "What breaks it"), text("message", "By how much")),
    ),
    Layer(
        "summary",
        None,
        "The key figures",
        (text("key", "The figure's name"), real("value", "Its value"), text("unit", "Its unit")),
    ),
    Layer(
        "costs",
        None,
        "The bill of quantities, which adds up to `capex`",
        (
            text("item", "What is bought"),
            real("quantity", "How much"),
            text("unit", "Of what"),
            real("cost", "In all"),
        ),
    ),
    Layer(
        "changes",
        None,
        "What `revise` changed from the design before",
        (
            text("kind", "`figure`, `cost` for an item of the bill, `rule`, `move` or `route`"),
            text("item", "What changed"),
            real("before_value", "In the design before"),
            real("after_value", "In this design"),
            real("change_value", "The difference, or how far it moved"),
            text("unit", "Their unit"),
            text("message", "The change in words"),
        ),
    ),
    Layer(
        "search_history",
        None,
        "The layout search's best as it went, by its own fast estimate",
        (
            integer("step", "The round"),
            real("done_pct", "Share of the search done"),
            real("objective", "The best value so far, in the unit of `layout.objective`"),
            integer("turbine_count", "Turbines in that layout"),
        ),
    ),
    Layer(
        "notes",
        None,
        "How each input was read, and warnings",
        (
            text("level", "`info` or `warning`"),
            text("subject", "The project key"),
            text("message", "The note"),
        ),
    ),
    Layer(
        "provenance",
        None,
        "`format_version`, `program_version`, `name`, `command`, `created`, `seed`, `currency`, the resolved "
        "`project` as JSON, the `project_file` as seen from the result, the run's `overrides`, the `layout` as "
        "designed, `interrupted` if it was, the `audience` of a copy, "
        "the result that it was `revised_from`, the `retired_names` of deleted turbines, the features' `fingerprints`, "
        "the `wake_model`, `wake_expansion` and `turbulence_intensity` as used, "
        "`sha256:` followed by each input's path, "
        "the `legend` that the QGIS plugin shows, and `table_checksums`, by which edits are noticed",
        (text("key", "The fact's name"), text("value", "The fact")),
    ),
)

LAYERS = {
    layer.name: layer
    for layer in (
        _TURBINES,
        *electrical.LAYERS,
        *roads.LAYERS,
        *civil.LAYERS,
        *impacts.LAYERS,
        *site.LAYERS,
        *standing.LAYERS,
        *wind.LAYERS,
        *energy.LAYERS,
        *money.LAYERS,
        *_RECORD,
    )
}
RASTERS = site.RASTERS | wind.RASTERS | impacts.RASTERS
