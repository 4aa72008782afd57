"""The text of a new project file, and the list of what its user must still give."""

import json
from typing import NamedTuple

import geopandas as gpd
import shapely

from gisfarm.core.notes import list_names
from gisfarm.readers.osm.homes import UNSURE
from gisfarm.readers.osm.layers import CREDIT, Layers

SITE_FILE = "site.gpkg"
_EVERYTHING = 'blocks = ["turbines", "roads", "cables", "export"]'
_LARGE = "kind = 'large'"
_OFF_ROAD = "off_road_factor = 4       # keeps cables beside roads and tracks"
_HOME_SETBACK_M = 600
_HIGHEST_TAP_KV = 150


class _Exclusion(NamedTuple):
    layer: str
    rules: tuple[str, ...]
    where: str = ""


def _crossing(roads: int, cables: int) -> str:
    return f"crossing_cost = {{ {f'roads = {roads}, ' if roads else ''}cables = {cables}, export = {cables} }}"


_EXCLUSIONS = (
    _Exclusion("homes", (f"setback_m = {_HOME_SETBACK_M}", "setback_tip_heights = 2", _EVERYTHING)),
    _Exclusion("settlements", ("setback_m = 700", 'blocks = ["turbines", "roads"]')),
    _Exclusion("other_buildings", ("setback_d = 0.5", _EVERYTHING)),
    _Exclusion("main_roads", ("setback_d = 0.75", _crossing(0, 12_000))),
    _Exclusion("motorways", ("setback_tip_heights = 1", 'blocks = ["turbines", "roads"]', _crossing(0, 80_000))),
    _Exclusion("railways", ("setback_tip_heights = 1", 'blocks = ["turbines", "roads"]', _crossing(0, 80_000))),
    _Exclusion("power_lines", ("setback_d = 1",), "kind <> 'cable'"),
    _Exclusion("water", ("setback_m = 50", _EVERYTHING)),
    _Exclusion("watercourses", ("setback_m = 50", _crossing(60_000, 15_000))),
    _Exclusion("wetland", ("setback_m = 50", _EVERYTHING)),
    _Exclusion("protected_areas", ("setback_d = 0.5", _EVERYTHING), "strict = 1"),
)

_TO_FILL = """\
# Still to be given: the wind, the turbine and the count. Remove the # before each key that you fill in.

[wind]
series = "wind.csv"       # times, speeds and directions. Or: table = "wind.tab", or a Global Wind Atlas .lib
# height_m = 100          # of those speeds, unless the file states it
# shear = 0.2             # from there to the hub: about 0.14 over open land, 0.2 to 0.3 over forest
# turbulence_pct = 12
# location = [x, y]       # where it was measured. With a [flow] table, the hills then count
# mean_speed = { speed_ms = 6.6, height_m = 150 }  # scales wind that is borrowed from elsewhere

[[turbines]]
name = "Type A"
curve = "curve.csv"       # speed, power and thrust. Or a WAsP .wtg
# rotor_diameter_m = 170  # unless the file states it
# hub_height_m = 165      # or a list, from which the search chooses
# sound = 106             # in dB(A), or a table. [noise] needs it

[layout]
count = 5                 # or [least, most]"""


def first_project(name: str, site: shapely.Geometry, layers: Layers, elevation: str | None) -> tuple[str, list[str]]:
    """Return the project file's text, and what is still to be given or checked. `layers` may be empty."""
    has = {name for name, layer in layers.items() if len(layer)}
    grid, way_to_grid = _grid(layers, site)
    # Lines run between the site and the grid, so what lies there counts too.
    near = shapely.GeometryCollection([site, *way_to_grid]).convex_hull.buffer(2000)

    rules = [rule for rule in _EXCLUSIONS if rule.layer in has and len(_matching(layers[rule.layer], rule.where))]
    far = [rule.layer for rule in rules if not _matching(layers[rule.layer], rule.where).intersects(near).any()]

    has_neighbours = "turbines" in has and not _matching(layers["turbines"], _LARGE).empty

    def key(name: str, layer: str, **options: str) -> list[str]:
        return [f"{name} = {_source(layer, **options)}"] * (layer in has)

    tables = [
        ["# Paths are relative to this file. `gisfarm check` says how each input is read."],
        ["edition = 2", f"name = {_quoted(name)}"],
        [_TO_FILL, *key("neighbours", "turbines", where=_LARGE) * has_neighbours],
        [
            "[site]",
            f"boundary = {_source('boundary')}",
            "rotor_inside = true",
            *([f"elevation = {_quoted(elevation)}", "max_slope_pct = 20"] if elevation else []),
            *key("roads", "main_roads"),
            *key("homes", "homes"),
            *key("land_cover", "forest", field="kind"),
            *["clearing_per_m2 = { forest = 5 }"] * ("forest" in has),
        ],
        ["# [noise]", "# limit_dba = 45"] * ("homes" in has),
        ["# [flicker]               # at most 30 hours a year and 30 minutes a day", '# remedy = "shutdown"']
        * ("homes" in has),
        ["[roads]", *key("tracks", "tracks")] * ("main_roads" in has),
        ["[collector]", *[_OFF_ROAD] * bool(has)],
        grid,
        ["# These setbacks and prices are first guesses, and no country's law. Put in your own."] * bool(has),
        *(_exclusion(rule) for rule in rules if rule.layer not in far),
        [f"# Further off, and worth adding if the export line goes their way: {', '.join(far)}."] * bool(far),
        ["[drawing]", f"credits = {_quoted(CREDIT)}", *key("place_names", "places")] * bool(has),
    ]
    text = "\n\n".join("\n".join(lines) for lines in tables if lines)
    return text + "\n", _to_give(layers, has, bool(way_to_grid), bool(elevation))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _source(layer: str, **options: str) -> str:
    keys = {"path": SITE_FILE, "layer": layer, **options}
    return "{ " + ", ".join(f"{key} = {_quoted(value)}" for key, value in keys.items() if value) + " }"


def _exclusion(rule: _Exclusion) -> list[str]:
    name = _quoted(rule.layer.replace("_", " "))
    return ["[[exclusions]]", f"name = {name}", f"source = {_source(rule.layer, where=rule.where)}", *rule.rules]


def _matching(layer: gpd.GeoDataFrame, where: str) -> gpd.GeoDataFrame:
    """Apply one of this file's simple SQL filters."""
    query = where.replace(" = ", " == ").replace("<>", "!=").replace("AND", "and")
    return layer.query(query) if where else layer


def _grid(layers: Layers, site: shapely.Geometry) -> tuple[list[str], list[shapely.Geometry]]:
    """Return the table `[grid]` with what the map offers at a known voltage, and the way to the nearest."""
    offers = {
        "substations": ("substations", f"kind = 'substation' AND voltage_kv <= {_HIGHEST_TAP_KV}"),
        "lines": ("power_lines", f"kind = 'line' AND voltage_kv >= 50 AND voltage_kv <= {_HIGHEST_TAP_KV}"),
    }
    lines, nearest = [], []
    for key, (name, where) in offers.items() if layers else ():
        if len(found := _matching(layers[name], where)):
            lines.append(f"{key} = {_source(name, where=where)}")
            nearest.append(found.loc[found["distance_m"].idxmin()])
    offered = '# substations = "connection.gpkg"  # the point that the operator offers, with voltage_kv and capacity_mw'
    if not nearest:
        return ["# [grid]", offered, *[f"# {_OFF_ROAD}"] * bool(layers)], []
    best = min(nearest, key=lambda row: row["distance_m"])
    hint = [] if any(line.startswith("substations") for line in lines) else [offered]
    table = ["[grid]                    # the cheapest connection that can take the farm is chosen", *lines, *hint]
    return [*table, _OFF_ROAD], [shapely.shortest_line(best.geometry, site)]


def _to_give(layers: Layers, has: set[str], has_grid: bool, has_elevation: bool) -> list[str]:
    found = [
        "The wind: a series or a table, with its height and shear. See [wind].",
        "A turbine: its power curve, rotor diameter and hub height. See [[turbines]].",
        "The number of turbines. layout.count is 5 for now.",
        "The grid connection that the operator offers. "
        + (
            "[grid] lists what the map shows." if has_grid else "Until [grid] is filled in, no export line is designed."
        ),
    ]
    if not has_elevation:
        found.append("The terrain, as site.elevation. Until then the ground is flat.")
    if "main_roads" not in has:
        found.append("The main roads, as site.roads, and a [roads] table. Until then no roads are designed.")
    if "homes" not in has:
        found.append("The homes, as site.homes and in [[exclusions]]. None are known, so nothing keeps clear of them.")
    return found + (_to_check(layers) if has else [])


def _to_check(layers: Layers) -> list[str]:
    homes, protected, turbines = (layers[name] for name in ("homes", "protected_areas", "turbines"))
    found = ["Your country's setbacks and limits, and your own prices. See [[exclusions]], [noise] and [flicker]."]
    if unsure := int(((homes["why"] == UNSURE) & (homes["distance_m"] < _HOME_SETBACK_M)).sum()):
        found.append(
            f"The use of {unsure} building(s) near the site. They count as homes, as the map does not say. In the "
            f"layer homes, their `why` is '{UNSURE}': delete those in which nobody lives."
        )
    if len(loose := protected[(protected["strict"] == 0) & (protected["distance_m"] == 0)]):
        names = list_names(loose["name"].replace("", "one with no name"), 3)
        found.append(f"The rules of protected areas on the site that are not excluded: {names}.")
    if len(turbines := _matching(turbines, _LARGE)):
        found.append(
            f"The types of {len(turbines)} turbine(s) that stand nearby. They count as neighbours of your own type. "
            "Name any that are yours in layout.existing."
        )
    return found
