"""How the site and the works are drawn, on whichever sheet they appear."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from gisfarm.outputs import palette
from gisfarm.outputs.maps import figures, furniture
from gisfarm.outputs.maps.canvas import Canvas, Entry, Type
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.relief import draw_relief
from gisfarm.outputs.maps.symbols import Fill, Marker, Stroke, Symbol
from gisfarm.outputs.result import Result

ROAD = Stroke(palette.ROAD, 0.85, casing=palette.ROAD_CASING, casing_mm=0.14)  # wide enough to show beside a cable
FAINT_ROAD = Stroke(palette.ROAD, 0.6, casing=palette.CRANE_PAD, casing_mm=0.12)
_EXCLUSIONS = ("exclusion_areas", "exclusion_lines", "exclusion_points")
_SUBSTATION = Marker("s", 2.5, palette.SUBSTATION, palette.INK, 0.3)
_MODEL_SHAPES = (("o", 1.0), ("^", 1.35), ("D", 0.85), ("v", 1.35), ("p", 1.2), ("P", 1.25), ("*", 1.6))


def constraint_colours(design: Result) -> dict[str, str]:
    layers = ("constraints", *_EXCLUSIONS)
    return palette.constraint_colours(name for layer in layers for name in design.layer(layer)["name"])


def ground(canvas: Canvas, design: Result, contours: bool = True) -> None:
    if "terrain" in design._rasters:
        draw_relief(canvas, design._rasters["terrain"], contours)
    else:
        canvas.add(Entry("", design.layer("boundary").geometry, Fill(palette.TERRAIN[1], opacity=0.35)))
    furniture.draw_grid(canvas)


def exclusions(canvas: Canvas, design: Result, blocking: str = "") -> None:
    """The features themselves, without their setbacks; only those whose `blocks` match, if that is given."""
    entries = []
    for name, colour in constraint_colours(design).items():
        edge = palette.darker(colour, 0.2)
        symbols: tuple[Symbol, ...] = (
            Fill(colour, edge, 0.38, edge_mm=0.08),
            Stroke(edge, 0.22),
            Marker("s", 0.7, edge, edge_mm=0),
        )
        label = figures.capitalised(name)
        for layer, symbol in zip(map(design.layer, _EXCLUSIONS), symbols, strict=True):
            rows = layer[(layer["name"] == name) & layer["blocks"].str.contains(blocking)]
            if len(canvas.visible(rows.geometry)) and not _drawn_already(design, rows.geometry):
                setback_m = rows["setback_m"].max()
                entries.append(Entry(label, rows.geometry, symbol, f"{setback_m:,g} m" if setback_m > 0 else ""))
                label = ""
    set_back = any(entry.figure for entry in entries)
    canvas.add(*entries, heading="Exclusions" + ", and the setback from each" * bool(set_back), keep_clear=False)


def _drawn_already(design: Result, shapes: Any) -> bool:
    """The main roads and grid lines often serve as exclusions too, and have symbols of their own."""
    drawn = shapely.STRtree([*design.layer("existing_roads").geometry, *design.layer("grid_lines").geometry])
    points = shapely.get_coordinates(shapes)
    probes = shapely.points(points[:: 1 + len(points) // 200])
    return len(drawn.query_nearest(probes, max_distance=10, all_matches=False)[0]) > 0.98 * len(probes)


def surroundings(canvas: Canvas, design: Result) -> None:
    """What is there already, and the boundary."""
    roads = design.layer("existing_roads")
    track = roads["kind"] == "track"
    canvas.add(
        Entry("Existing main road", roads.geometry[~track], Stroke(palette.EXISTING_ROAD, 0.42)),
        Entry("Existing track", roads.geometry[track], Stroke(palette.EXISTING_ROAD, 0.25, (1.2, 0.7))),
    )
    if len(boundary := design.layer("boundary").make_valid()):  # a veil outside makes the site stand out
        outside = shapely.box(*canvas.frame.ground_m) - boundary.union_all()
        canvas.add(Entry("", [outside], Fill(palette.PAPER, opacity=0.3)))
    for layer, name, symbol in (
        ("grid_lines", "Existing grid line", Stroke(palette.GRID, 0.3, (3, 0.7, 0.4, 0.7))),
        ("boundary", "Site boundary", Stroke(palette.BOUNDARY, 0.3, (2.2, 1))),
        ("neighbours", "Neighbouring turbine", Marker("o", 1.4, palette.PAPER, palette.NEIGHBOUR, 0.35)),
    ):
        canvas.add(Entry(name, design.layer(layer).geometry, symbol))


def roads(canvas: Canvas, design: Result, symbol: Stroke = ROAD) -> None:
    crane_pads(canvas, design)
    canvas.add(Entry("Access road", design.roads.geometry, symbol))


def crane_pads(canvas: Canvas, design: Result) -> None:
    pads = design.layer("crane_pads")
    if len(pads) and np.sqrt(pads.area.median()) > 1.8 * canvas.frame.m_per_mm:  # else the turbines hide them
        canvas.add(Entry("Crane pad", pads.geometry, Fill(palette.CRANE_PAD, palette.ROAD_CASING)))


def grid_connection(canvas: Canvas, design: Result) -> None:
    export = design.export_line
    voltage_kv = figures.setting(design, "grid", "voltage_kv")
    name = f"Export line, {voltage_kv:g} kV" if voltage_kv else "Export line"
    canvas.add(Entry(name, export.geometry, Stroke(palette.EXPORT_LINE, 0.6, (2.4, 0.8), palette.PAPER + "B0")))
    taps = shapely.get_point(export.geometry[export["connection"] == "tap"].to_numpy(), -1)
    canvas.add(
        Entry("Grid substation", design.layer("grid_substations").geometry, Marker("s", 2.3, palette.GRID)),
        Entry("Tap on the grid line", taps, Marker("D", 1.9, palette.EXPORT_LINE)),
    )
    for line, connection in zip(export.geometry, export["connection"], strict=True):
        if connection != "chain" and not shapely.box(*canvas.frame.ground_m).covers(line):
            text = f"{line.length / 1000:.1f} km to the grid {'line' if connection == 'tap' else 'substation'}"
            canvas.label_line(text, [line], Type(5.6, palette.EXPORT_LINE), offset_mm=0.7)


def _substations(canvas: Canvas, design: Result) -> None:
    stations = design.substations
    canvas.add(Entry("Substation", stations.geometry, _SUBSTATION))
    names = map(one_line, stations["substation_id"])
    canvas.label_points(names, stations.geometry, Type(6.8, bold=True, rank=0, needed=True))


def turbine_marker(canvas: Canvas, design: Result) -> Marker:
    """Smaller where turbines stand close together on the paper."""
    return Marker("o", float(np.clip(0.36 * spacing_mm(canvas, design), 1.0, 2.1)), palette.TURBINE)


def spacing_mm(canvas: Canvas, design: Result) -> float:
    """From a typical turbine to the next, on paper, as if the symbols were those of A4."""
    points = design.turbines.geometry.to_numpy()
    _, distances_m = shapely.STRtree(points).query_nearest(points, return_distance=True, exclusive=True)
    return np.median(distances_m) / canvas.frame.m_per_mm / canvas.frame.unit if len(distances_m) else np.inf


def _turbines(canvas: Canvas, design: Result) -> None:
    """Labelled, with a shape for each model."""
    marker, entries = turbine_marker(canvas, design), []
    for index, (model, rows) in enumerate(design.turbines.groupby("model")):
        shape, size = _MODEL_SHAPES[index % len(_MODEL_SHAPES)]
        symbol = replace(marker, shape=shape, size_mm=size * marker.size_mm)
        hubs = "/".join(f"{height:g}" for height in sorted(set(rows["hub_height_m"].dropna())))
        name = f"Turbine {model}, hub {hubs} m" if hubs else f"Turbine {model}"
        entries.append(Entry(name, rows.geometry, symbol, f"× {len(rows)}"))
    canvas.add(*entries)
    label_turbines(canvas, design)


def label_turbines(canvas: Canvas, design: Result, below: Sequence[str] = ()) -> None:
    size = float(np.clip(3.4 + 0.45 * spacing_mm(canvas, design), 4.4, 6.2))
    names = [one_line(name) for name in design.turbines["turbine_id"]]
    texts = [f"{name}\n{more}".strip() for name, more in zip(names, below, strict=True)] if below else names
    canvas.label_points(texts, design.turbines.geometry, Type(size, bold=True, rank=1, needed=True))


def plant(canvas: Canvas, design: Result) -> None:
    """Substations and turbines, ringed where they break a rule."""
    broken = design.violations
    ring = Marker("o", 1.8 * turbine_marker(canvas, design).size_mm, "none", palette.VIOLATION, 0.4)
    canvas.add(Entry("Breaks a rule", broken.geometry, ring, f"× {len(broken)}"))
    _substations(canvas, design)
    _turbines(canvas, design)
