"""The title and look of every drawn layer, for QGIS, the sheets, the exports and the plugin."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

from gisfarm.core.language import tr, translatable
from gisfarm.outputs import palette as p
from gisfarm.outputs.symbols import Fill, Marker, Stroke, Symbol

ANY_VALUE = "*"


class Category(NamedTuple):
    """The features that have `value` in their layer's `by` column."""

    value: str
    title: str
    symbol: Symbol


class PointLabel(NamedTuple):
    """The text beside each point in QGIS. Labels of a higher `priority` are placed first."""

    column: str
    size_pt: float = 7.5
    colour: str = p.INK
    priority: int = 6
    bold: bool = False


@dataclass(frozen=True)
class Look:
    """How a layer is named and drawn. A plain layer needs only a title and a symbol."""

    title: str
    symbol: Symbol  # at its size in QGIS
    singular: str = ""  # names one feature, in a sheet's legend
    sheet_mm: float | None = None  # the symbol's size on a sheet of the whole farm, if that differs
    _: KW_ONLY
    label: PointLabel | None = None
    by: str = ""  # the column that picks a category or, if there are none, a colour
    categories: tuple[Category, ...] = ()
    other: str = ""  # names the features that are in no category, if `singular` does not
    ramp: tuple[str, ...] = ()  # colours a raster, or the levels of contours
    unit: str = ""
    hidden_in: tuple[str, ...] = ()  # where it starts switched off: qgis, kml or dxf
    repels_labels: bool = False
    export_colour: str = ""  # for KML and DXF, where the symbol's own is too pale for an outline
    kml_px: float = 1.5


TURBINE = Marker("o", 2.4, p.TURBINE, edge_mm=0.3)
LOCKED_GLOW = Stroke(p.LOCKED, 0.7)
"""In QGIS, this shows on each side of a locked feature."""
_OFF = ("qgis",)
_ROAD = Stroke(p.ROAD, 1.15, casing=p.ROAD_CASING, casing_mm=0.18)
_HOME = Marker("s", 1.9, p.HOME, p.INK, 0.22)
_UPGRADE = Category("upgrade", "Upgraded track", replace(_ROAD, dashes_mm=(1.5, 1)))
_TRACK = Category("track", "Existing track", Stroke(p.EXISTING_ROAD, 0.25, (1.2, 0.7)))
_HIT = Category(ANY_VALUE, "Swept, and hits an obstacle", Fill(p.VIOLATION, p.VIOLATION, 0.25, edge_mm=0.3))
_CUT = Category("cut", "Cut slope", Fill(p.CUT, opacity=0.8))
_STANDINGS = (
    Category("over", "Over a limit", replace(_HOME, colour=p.VIOLATION)),
    Category("near", "Near a limit, or needs shutdowns", replace(_HOME, colour=p.HOME_NEAR_LIMIT)),
    Category("within", "Well within the limits", _HOME),
)

# Layers are listed from the top of the map down, by their names in the GeoPackage.
_FARM = {
    "violations": Look("Broken rules", Marker("o", 5.5, "none", p.VIOLATION, 0.6), "Breaks a rule"),
    "turbines": Look("Turbines", TURBINE, "Turbine", label=PointLabel("turbine_id", priority=8)),
    "substations": Look(
        "Substation",
        Marker("s", 3.4, p.SUBSTATION, p.INK, 0.42),
        sheet_mm=2.5,
        label=PointLabel("substation_id", 8.5, priority=10, bold=True),
    ),
    "grid_substations": Look("Grid substation", Marker("s", 3.2, p.GRID, edge_mm=0.28), sheet_mm=2.3),
    "junctions": Look("Cable junctions", Marker("D", 1, p.PAPER, p.JUNCTION), "Cable junction", hidden_in=_OFF),
    "export_line": Look(
        "Export line",
        Stroke(p.EXPORT_LINE, 0.8, (3.2, 1.07), p.PAPER + "B0", 0.19),
        sheet_mm=0.6,
        repels_labels=True,
        kml_px=3,
    ),
    "feeders": Look(
        "Feeders", Stroke(p.ACCENT, 0.7), "Collector cable", 0.3, by="feeder_id", repels_labels=True, kml_px=2
    ),
}
_CIVIL = {
    "crossings": Look("Crossings", Marker("D", 1.6, p.PAPER, p.CROSSING, 0.4), "Crossing", 1.2, hidden_in=_OFF),
    "entrances": Look("Entrances", Marker("^", 2.6, p.ROAD_CASING, edge_mm=0.26), "Entrance", 2, hidden_in=_OFF),
    "gates": Look("Gates", Stroke(p.INK, 0.9), "Gate", hidden_in=_OFF),
    "foundations": Look("Foundations", Fill(p.FOUNDATION, p.INK), "Foundation", export_colour=p.MUTED),
    "substation_yards": Look(
        "Substation yards", Fill(p.YARD, p.INK, edge_mm=0.25), "Substation yard", export_colour=p.SUBSTATION
    ),
    "crane_pads": Look("Crane pads", Fill(p.CRANE_PAD, p.ROAD_CASING), "Crane pad"),
    "roads": Look(
        "Access roads",
        _ROAD,
        "Access road",
        0.85,  # wide enough to show beside a cable
        by="kind",
        categories=(_UPGRADE,),
        other="New road",
        repels_labels=True,
        kml_px=4,
    ),
    "road_areas": Look(
        "Flares, widening and turning areas",
        Fill(p.ROAD_AREA, p.ROAD_CASING),
        "Flare, widening or turning area",
        export_colour=p.CRANE_PAD,
    ),
    "platforms": Look("Platforms", Fill(p.PLATFORM, p.MUTED), "Levelled platform", hidden_in=("kml",)),
    "laydown_areas": Look("Laydown areas", Fill(p.CRANE_PAD, p.ROAD_CASING, 0.35), "Laydown area, temporary"),
    "swept_paths": Look(
        "Swept by a blade lorry", Fill(p.SWEPT, p.SWEPT, 0.25), by="obstacle", categories=(_HIT,), hidden_in=_OFF
    ),
    "slopes": Look(
        "Slopes", Fill(p.FILL, opacity=0.8), by="kind", categories=(_CUT,), other="Fill slope", hidden_in=_OFF
    ),
}
_SURROUNDINGS = {
    "masts": Look(
        "Masts", Marker("^", 3.6, p.MAST, p.INK, 0.3), "Mast", 2.8, label=PointLabel("mast_id"), hidden_in=_OFF
    ),
    "reference_turbines": Look(
        "Reference turbines",
        Marker("D", 2.6, p.MAST, p.INK, 0.3),
        "Reference turbine",
        2.8,
        label=PointLabel("turbine_id"),
        hidden_in=_OFF,
    ),
    "homes": Look(
        "Homes",
        _HOME,
        "Home",
        1.15,
        by="standing",
        categories=_STANDINGS,
        other="Other",
        export_colour=p.HOME_NEAR_LIMIT,
    ),
    "viewpoints": Look(
        "Viewpoints",
        Marker("^", 3.2, p.VIEWPOINT, edge_mm=0.27),
        "Viewpoint",
        2.4,
        label=PointLabel("name", colour=p.VIEWPOINT),
        hidden_in=_OFF,
    ),
    "noise_contours": Look(
        "Noise", Stroke(p.NOISE[3], 0.35), by="noise_dba", ramp=p.NOISE, unit="dB(A)", hidden_in=_OFF
    ),
    "place_names": Look(
        "Place names", Marker("o", 0.7, p.MUTED), label=PointLabel("name", priority=3), hidden_in=("qgis", "kml")
    ),
    "flicker_contours": Look(
        "Shadow flicker, worst case",
        Stroke(p.FLICKER[2], 0.35, (1.5, 0.8)),
        by="flicker_hours",
        ramp=p.FLICKER,
        unit="h a year",
        hidden_in=_OFF,
    ),
    "existing_turbines": Look(
        "Existing turbines",
        Marker("o", 2, p.NEIGHBOUR, p.INK, 0.3),
        "Existing turbine, kept",
        1.7,
        label=PointLabel("turbine_id"),
        by="fate",
        categories=(Category("dismantled", "Existing turbine, dismantled", Marker("D", 1.7, p.PAPER, p.INK, 0.3)),),
    ),
    "neighbours": Look("Neighbouring turbines", Marker("o", 2, p.PAPER, p.NEIGHBOUR, 0.5), "Neighbouring turbine", 1.4),
}
_SITE = {
    "grid_lines": Look("Grid line", Stroke(p.GRID, 0.5, (5, 1.17, 0.67, 1.17)), "Existing grid line", 0.3),
    "boundary": Look("Site boundary", Stroke(p.BOUNDARY, 0.45, (3.3, 1.5)), sheet_mm=0.3),
    "existing_roads": Look(
        "Existing roads", Stroke(p.EXISTING_ROAD, 0.42), "Existing main road", by="kind", categories=(_TRACK,)
    ),
    "no_go": Look("No-go areas", Fill(p.VIOLATION, p.VIOLATION, 0.18, edge_mm=0.4), "No-go area"),
    "exclusion_points": Look(
        "Excluded points", Marker("s", 1.1, p.MUTED, edge_mm=0.15), sheet_mm=0.7, by="name", hidden_in=("kml",)
    ),
    "exclusion_lines": Look("Excluded lines", Stroke(p.MUTED, 0.22), by="name", hidden_in=("kml",)),
    "exclusion_areas": Look(
        "Excluded areas", Fill(p.MUTED, p.MUTED, 0.38, edge_mm=0.08), by="name", hidden_in=("kml",)
    ),
    "parcels": Look("Leased parcels", Stroke(p.PARCEL, 0.15), "Leased parcel", 0.1, hidden_in=_OFF),
    "constraints": Look(
        "Constraints with setbacks", Fill(p.MUTED, opacity=0.22), by="name", hidden_in=("qgis", "kml", "dxf")
    ),
    "zone_wind": Look("Mean wind speed at hub height", Fill(opacity=0.8), ramp=p.MEAN_WIND, unit="m/s", hidden_in=_OFF),
    "buildable_area": Look(
        "Buildable land", Fill(p.BUILDABLE, p.darker(p.BUILDABLE, 0.25), 0.6), hidden_in=("kml", "dxf")
    ),
    "land_cover": Look("Land cover", Fill(p.MUTED, opacity=0.35), by="cover", hidden_in=("qgis", "kml", "dxf")),
}
_GROUND = {
    "zone_visible_tips": Look("Turbines whose tips are seen", Fill(opacity=0.6), hidden_in=_OFF),
    "zone_visible_hubs": Look("Turbines whose hubs are seen", Fill(opacity=0.6), hidden_in=_OFF),
    "zone_wide_terrain": Look(
        "Elevation of the surroundings", Fill(opacity=0.7), ramp=p.TERRAIN, unit="m", hidden_in=_OFF
    ),
    "zone_soil": Look("Soil bearing capacity", Fill(opacity=0.7), ramp=p.SOIL, unit="kPa", hidden_in=_OFF),
    "zone_terrain": Look("Elevation", Fill(opacity=0.7), ramp=p.TERRAIN, unit="m", hidden_in=_OFF),
    "zone_relief": Look("Relief", Fill()),
}
GROUPS = {"farm": _FARM, "civil": _CIVIL, "surroundings": _SURROUNDINGS, "site": _SITE, "ground": _GROUND}
LOOKS = {name: look for looks in GROUPS.values() for name, look in looks.items()}
_HEADINGS = {
    "farm": translatable("Turbines and cables"),
    "civil": translatable("Roads and civil works"),
    "surroundings": translatable("Homes and surroundings"),
    "site": translatable("Site and constraints"),
    "ground": translatable("Visibility and ground"),
}


def legend() -> list[dict[str, Any]]:
    """Return the layer tree from the top down. The QGIS project and the plugin both follow it."""
    return [
        {"table": name, "title": tr(look.title), "heading": tr(_HEADINGS[group]), "shown": "qgis" not in look.hidden_in}
        | {"group": "farm" if group in ("farm", "civil") else "site"}  # an edit to the farm outdates its figures
        for group, looks in GROUPS.items()
        for name, look in looks.items()
    ]
