"""The map themes of the QGIS project. Each has a print layout, which stands for the sheet of the same name."""

from collections.abc import Mapping
from typing import NamedTuple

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
    true_size: bool = False  # roads and rotors are drawn at their size on the ground


_BASE = (
    "violations",
    "turbines",
    "substations",
    "existing_turbines",
    "neighbours",
    "boundary",
    "existing_roads",
    "zone_relief",
)
_GRID = ("feeders", "export_line", "grid_lines", "grid_substations")
_EXCLUDED = ("exclusion_points", "exclusion_lines", "exclusion_areas", "no_go")
_VISIBILITY = ("violations", "turbines", "viewpoints", "boundary", "zone_relief")

ATLAS = "turbines"
"""The theme whose layout has a page for each turbine."""

THEMES = {
    "layout": Theme(
        "Site layout",
        ("turbines", "boundary"),
        (*_BASE, *_GRID, *_EXCLUDED, "roads", "crane_pads"),
        (
            *("turbine_count", "capacity_mw", "net_mwh", "capacity_factor_pct"),
            *("road_length_m", "collector_length_m", "export_length_m"),
        ),
    ),
    "constraints": Theme(
        "Constraints",
        ("constraints", "buildable_area", *_EXCLUDED[:3]),
        (*_BASE, "constraints", "buildable_area", "parcels", "no_go"),
        frames=("boundary",),
    ),
    "wind": Theme("Mean wind speed", ("zone_wind",), (*_BASE, "zone_wind", "masts"), frames=("boundary",)),
    "electrical": Theme(
        "Electrical network",
        ("feeders", "export_line"),
        (*_BASE, *_GRID, "junctions"),
        ("capacity_mw", "collector_length_m", "export_length_m", "electrical_loss_mwh", "max_voltage_rise_pct"),
    ),
    "roads": Theme(
        "Access roads",
        ("roads",),
        (*_BASE, "roads", "crane_pads", "entrances", "crossings"),
        ("road_length_m", "entrance_count", "cut_m3", "fill_m3"),
        ("roads",),
        {"roads": Shading("max_grade_pct", "Steepest grade", palette.GRADE)},
    ),
    "wake": Theme(
        "Wake losses",
        ("turbines",),
        _BASE,
        ("turbine_count", "gross_mwh", "waked_mwh", "efficiency_pct"),
        shaded={"turbines": Shading("wake_loss_pct", "Wake loss", palette.WAKE_LOSS)},
    ),
    "suitability": Theme(
        "Effective turbulence",
        ("suitability",),
        _BASE,
        ("turbine_count", "unsuited_count"),
        shaded={"turbines": Shading("turbulence_use_pct", "Limit used", palette.WAKE_LOSS)},
    ),
    "noise": Theme(
        "Noise",
        ("noise_contours",),
        (*_BASE, "homes", "noise_contours"),
        ("max_noise_dba", "noise_margin_db", "quiet_turbine_count", "noise_loss_mwh"),
        ("noise_contours",),
        homes_by="noise_standing",
    ),
    "flicker": Theme(
        "Shadow flicker",
        ("flicker_contours",),
        (*_BASE, "homes", "flicker_contours"),
        ("max_flicker_hours", "shutdown_hours", "flicker_loss_mwh"),
        ("flicker_contours",),
        homes_by="flicker_standing",
    ),
    **{
        name: Theme(
            f"Theoretical visibility of {part}",
            (f"zone_visible_{part}",),
            (*_VISIBILITY, f"zone_visible_{part}"),
            ("turbine_count", "visibility_area_km2", f"{part}_visible_pct"),
            (f"zone_visible_{part}",),
        )
        for name, part in (("visibility", "tips"), ("hub-visibility", "hubs"))
    },
    ATLAS: Theme(
        "Turbine plans",
        ("turbines",),
        (*GROUPS["farm"], *GROUPS["civil"], *_EXCLUDED, "boundary", "existing_roads", "parcels"),
        true_size=True,
    ),
}
