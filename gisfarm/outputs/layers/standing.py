"""The layers of turbines that stand already."""

from gisfarm.outputs.layers.base import Layer, boolean, integer, real, text

_ENERGY = (
    real("before_mwh", "Yearly energy after wakes, as things are today"),
    real("after_mwh", "The same, once the design is built"),
    real("loss_pct", "Share of `before_mwh` that is lost"),
)

LAYERS = (
    Layer("neighbours", "Point", "Others' turbines", _ENERGY),
    Layer(
        "existing_turbines",
        "Point",
        "The owner's turbines that stand already",
        (
            text("turbine_id", "Its name"),
            text("model", "Its type"),
            real("hub_height_m", "Hub height above the ground"),
            real("rotor_diameter_m", "Rotor diameter"),
            real("rated_kw", "Rated power"),
            boolean("dismantle", "Is it taken down?"),
            text("fate", "The same in a word: `kept` or `dismantled`"),
            *_ENERGY,
        ),
    ),
    Layer(
        "old_and_new",
        None,
        "The owner's whole farm, if the old one is kept and if this design is built",
        (
            text("option", "Which of the two, or their difference"),
            integer("turbine_count", "Turbines that run"),
            real("capacity_mw", "Their rated power"),
            real("net_mwh", "Their yearly net energy"),
            real("capex", "New capital cost, with dismantling"),
            real("opex_per_year", "Operating cost"),
        ),
    ),
)
