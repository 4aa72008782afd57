"""The map themes of the QGIS project. Each has a print layout, which stands for the sheet of the same name."""

from collections.abc import Mapping
from typing import NamedTuple

from gisfarm.core.language import translatable
from gisfarm.outputs import palette
from gisfarm.outputs.looks import GROUPS


class Shading(NamedTuple):
    """A layer drawn by classes of a column, in place of its own look. Points are labelled with the value."""

    column: str
    title: str
    ramp: tuple[str, ...]


class Theme(NamedTuple):
    """A subject's layers. A design has the theme if it has any layer of `needs`.

    The layout's map takes in the farm and the layers of `frames`, and its panel lists the `figures` of `summary`.
    """

    title: str
    needs: tuple[str, ...]
    layers: tuple[str, ...]
    figures: tuple[str, ...] = ("turbine_count", "capacity_mw")
    frames: tuple[str, ...] = ()
    shaded: Mapping[str, Shading] = {}
    homes_by: str = ""
    zoom_out: float = 1
    true_size: bool = False  # roads and rotors are drawn at their size on the ground


_BASE = (
    "violations",
    "turbines",
    "substations",
    "existing_turbines",
    "place_names",
    "neighbours",
    "boundary",
    "existing_roads",
    "zone_relief",
)
_GRID = ("feeders", "export_line", "grid_lines", "grid_substations")
_EXCLUDED = ("exclusion_points", "exclusion_lines", "exclusion_areas", "no_go")
_VISIBILITY = ("violations", "turbines", "viewpoints", "place_names", "boundary", "zone_relief")

ATLAS = "turbines"
"""The theme whose layout has a page for each turbine."""

THEMES = {
    "location": Theme(
        translatable("Location plan"),
        ("turbines", "boundary"),
        ("turbines", "boundary", "place_names", "existing_roads", "grid_lines", "export_line", "zone_relief"),
        frames=("boundary",),
        zoom_out=1.5,
    ),
    "layout": Theme(
        translatable("Site layout"),
        ("turbines", "boundary"),
        (*_BASE, *_GRID, *_EXCLUDED, "roads", "crane_pads"),
        (
            *("turbine_count", "capacity_mw", "net_mwh", "capacity_factor_pct"),
            *("road_length_m", "collector_length_m", "export_length_m"),
        ),
    ),
    "constraints": Theme(
        translatable("Constraints"),
        ("constraints", "buildable_area", *_EXCLUDED[:3]),
        (*_BASE, "constraints", "buildable_area", "parcels", "no_go"),
        frames=("boundary",),
    ),
    "wind": Theme(
        translatable("Mean wind speed"),
        ("zone_wind",),
        (*_BASE, "zone_wind", "masts", "reference_turbines"),
        frames=("boundary",),
    ),
    "electrical": Theme(
        translatable("Electrical network"),
        ("feeders", "export_line"),
        (*_BASE, *_GRID, "junctions"),
        ("capacity_mw", "collector_length_m", "export_length_m", "electrical_loss_mwh", "max_voltage_rise_pct"),
    ),
    "export-route": Theme(
        translatable("Export route"),
        ("export_line",),
        (*_BASE, *_GRID[1:], *_EXCLUDED, "homes"),
        ("capacity_mw", "export_length_m"),
        ("export_line",),
    ),
    "roads": Theme(
        translatable("Access roads"),
        ("roads",),
        (*_BASE, "roads", "crane_pads", "entrances", "crossings"),
        ("road_length_m", "entrance_count", "cut_m3", "fill_m3"),
        ("roads",),
        {"roads": Shading("max_grade_pct", translatable("Steepest grade"), palette.GRADE)},
    ),
    "wake": Theme(
        translatable("Wake losses"),
        ("turbines",),
        _BASE,
        ("turbine_count", "gross_mwh", "waked_mwh", "efficiency_pct"),
        shaded={"turbines": Shading("wake_loss_pct", translatable("Wake loss"), palette.WAKE_LOSS)},
    ),
    "suitability": Theme(
        translatable("Effective turbulence"),
        ("suitability",),
        _BASE,
        ("turbine_count", "unsuited_count"),
        shaded={"turbines": Shading("turbulence_use_pct", translatable("Limit used"), palette.WAKE_LOSS)},
    ),
    "noise": Theme(
        translatable("Noise"),
        ("noise_contours",),
        (*_BASE, "homes", "noise_contours"),
        ("max_noise_dba", "noise_margin_db", "quiet_turbine_count", "noise_loss_mwh"),
        ("noise_contours",),
        homes_by="noise_standing",
    ),
    "flicker": Theme(
        translatable("Shadow flicker"),
        ("flicker_contours",),
        (*_BASE, "homes", "flicker_contours"),
        ("max_flicker_hours", "shutdown_hours", "flicker_loss_mwh"),
        ("flicker_contours",),
        homes_by="flicker_standing",
    ),
    **{
        name: Theme(
            title,
            (f"zone_visible_{part}",),
            (*_VISIBILITY, f"zone_visible_{part}"),
            ("turbine_count", "visibility_area_km2", f"{part}_visible_pct"),
            (f"zone_visible_{part}",),
        )
        for name, part, title in (
            ("visibility", "tips", translatable("Theoretical visibility of tips")),
            ("hub-visibility", "hubs", translatable("Theoretical visibility of hubs")),
        )
    },
    ATLAS: Theme(
        translatable("Turbine plans"),
        ("turbines",),
        (*GROUPS["farm"], *GROUPS["civil"], *_EXCLUDED, "boundary", "existing_roads", "parcels"),
        true_size=True,
    ),
}
