"""How each layer looks in QGIS."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from gisfarm.outputs import palette as p
from gisfarm.outputs.civil_styles import civil_styles
from gisfarm.outputs.impact_styles import impact_styles, visibility_styles
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.qml import (
    Rule,
    colour_ramp,
    document,
    equals,
    fill,
    labels,
    line,
    marker,
    multiplied,
    obstacle,
    picture,
    ruled,
    single,
)
from gisfarm.outputs.result import Result

_TURBINE_SHAPES = ("circle", "triangle", "diamond", "pentagon", "star", "hexagon")
_EXCLUSIONS = ("exclusion_areas", "exclusion_lines", "exclusion_points")

Style = tuple[Element, ...]


def layer_styles(design: Result, names: Iterable[str]) -> dict[str, str]:
    """The QML of each named layer that is drawn.

    Lines and areas are multiplied into the map, since a dropped file may stack them above the turbines.
    """
    styles = _farm(design) | civil_styles() | _site(design) | impact_styles(design)
    return {
        name: document(*styles[name], *([] if "Point" in str(LAYERS[name].geometry) else [multiplied()]))
        for name in names
        if name in styles
    }


def raster_styles(design: Result) -> dict[str, str]:
    styles = {"relief": document(picture())} if design._rasters else {}
    for name, colours, unit in (("terrain", p.TERRAIN, "m"), ("wide_terrain", p.TERRAIN, "m"), ("soil", p.SOIL, "kPa")):
        grid = design._rasters.get(name)
        if grid is not None and np.isfinite(grid.values).any():
            low, high = float(np.nanmin(grid.values)), float(np.nanmax(grid.values))
            styles[name] = document(colour_ramp(colours, low, max(high, low + len(colours)), unit, opacity=0.7))
    if "wind" in design._rasters and np.isfinite(speed_ms := design._rasters["wind"].values).any():
        low, high = np.nanpercentile(speed_ms, [2, 99.8]).tolist()  # a few hollows would take most of the colours
        styles["wind"] = document(colour_ramp(p.MEAN_WIND, low, max(high, low + 0.6), "m/s", opacity=0.8))
    return styles | visibility_styles(design)


def _farm(design: Result) -> dict[str, Style]:
    return {
        "violations": (
            single(marker("circle", 5.5, None, p.PAPER, 1.1), marker("circle", 5.5, None, p.VIOLATION, 0.6)),
        ),
        "turbines": (_turbines(design), labels("turbine_id", 7.5, p.INK, priority=8)),
        "substations": (
            single(marker("square", 3.4, p.SUBSTATION, p.INK, 0.45)),
            labels("substation_id", 8.5, p.INK, priority=10, bold=True),
        ),
        "junctions": (single(marker("circle", 1.2, p.PAPER, p.JUNCTION, 0.25)),),
        "feeders": (_feeders(design), obstacle()),
        "export_line": (single(line(p.PAPER, 1.2), line(p.EXPORT_LINE, 0.8, "3;1", level=1)), obstacle()),
        "roads": (_roads(design), obstacle()),
        "crane_pads": (single(fill(p.CRANE_PAD, 1, p.ROAD_CASING)),),
    }


def _turbines(design: Result) -> Element:
    """A shape for each type. A turbine that the user adds is drawn too, whatever its `model`."""
    models = list(dict.fromkeys(design.turbines["model"].dropna()))
    if len(models) < 2:
        return single(marker("circle", 2.4, p.TURBINE))
    shapes = [_TURBINE_SHAPES[i % len(_TURBINE_SHAPES)] for i in range(len(models))]
    rules = [
        Rule(model, equals("model", model), [marker(shape, 2.4 if shape == "circle" else 3.2, p.TURBINE)])
        for model, shape in zip(models, shapes, strict=True)
    ]
    return ruled([*rules, Rule("Other", "ELSE", [marker("circle", 2.4, p.PAPER, p.TURBINE)])])


def _feeders(design: Result) -> Element:
    """Each size is drawn in grey under the colours: that keys the widths, and shows a feeder switched off."""
    sections = p.by_cable_size(design.feeders).dropna(subset=["ampacity_a", "cable"]).sort_values("ampacity_a")
    widths = p.cable_widths_mm(sections["ampacity_a"])
    kinds = [
        (size, f'{equals("cable", size.cable)} AND "parallel" = {size.parallel:g}')
        for size in sections.drop_duplicates(["cable", "parallel"]).itertuples()
    ]
    cases = " ".join(f"WHEN {matches} THEN {widths[size.ampacity_a]}" for size, matches in kinds)
    width_by = f"CASE {cases} ELSE {p.THINNEST_CABLE_MM} END" if widths else ""
    colours = [
        Rule(feeder, equals("feeder_id", feeder), [line(colour, 0.7, level=1, width_by=width_by)])
        for feeder, colour in p.feeder_colours(design.feeders["feeder_id"].dropna()).items()
    ]
    sizes = [
        Rule(
            f"Cable {size.cable}" if size.parallel == 1 else f"{size.parallel:g} cables {size.cable}",
            matches,
            [line(p.MUTED, widths[size.ampacity_a])],
        )
        for size, matches in kinds
    ]
    return ruled([*colours, *sizes, Rule("Other", "ELSE", [line(p.MUTED, p.THINNEST_CABLE_MM)])])


def _roads(design: Result) -> Element:
    new = [line(p.ROAD_CASING, 1.5), line(p.ROAD, 1.15, level=1)]
    if "upgrade" not in set(design.roads["kind"]):
        return single(*new)
    upgraded = [line(p.ROAD_CASING, 1.5, "1.5;1"), line(p.ROAD, 1.15, level=1)]
    return ruled([Rule("New road", "ELSE", new), Rule("Upgraded track", equals("kind", "upgrade"), upgraded)])


def _site(design: Result) -> dict[str, Style]:
    names = {n: list(dict.fromkeys(design.layer(n)["name"].dropna())) for n in ("constraints", *_EXCLUSIONS)}
    colours = p.constraint_colours(name for found in names.values() for name in found)
    symbols = {
        "constraints": lambda colour: fill(colour, 0.22),
        "exclusion_areas": lambda colour: fill(colour, 0.45, p.darker(colour, 0.15), 0.1),
        "exclusion_lines": lambda colour: line(p.darker(colour, 0.18), 0.25),
        "exclusion_points": lambda colour: marker("square", 1.1, colour, p.darker(colour), 0.15),
    }
    by_name: dict[str, Style] = {
        layer: (ruled(Rule(name, equals("name", name), [symbol(colours[name])]) for name in names[layer]),)
        for layer, symbol in symbols.items()
    }
    existing = [
        Rule("Main road", "ELSE", [line(p.EXISTING_ROAD, 0.4)]),
        Rule("Track", equals("kind", "track"), [line(p.EXISTING_ROAD, 0.25, "1.5;0.8")]),
    ]
    tracks = "track" in set(design.layer("existing_roads")["kind"])
    return by_name | {
        "boundary": (single(fill(p.PAPER, 0), line(p.BOUNDARY, 0.45, "4;1;0.8;1")),),
        "buildable_area": (single(fill(p.BUILDABLE, 0.6, p.darker(p.BUILDABLE, 0.25), 0.1)),),
        "existing_roads": (ruled(existing) if tracks else single(line(p.EXISTING_ROAD, 0.4)),),
        "grid_lines": (single(line(p.GRID, 0.5, "5;0.8;0.8;0.8;0.8;0.8")),),
        "grid_substations": (single(marker("square", 3.2, p.GRID)),),
        "masts": (single(marker("triangle", 3.6, p.MAST, p.INK, 0.25)), labels("mast_id", 7.5, p.INK, priority=6)),
        "neighbours": (single(marker("circle", 2, p.PAPER, p.NEIGHBOUR, 0.5)),),
    }
