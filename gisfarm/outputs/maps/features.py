"""How the site and the works are drawn, on whichever sheet they appear."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.language import digits, tr
from gisfarm.outputs import classes, connection, palette
from gisfarm.outputs.looks import LOOKS, TURBINE
from gisfarm.outputs.maps import figures, furniture
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.relief import draw_picture, draw_relief
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke

FAINT_ROAD = Stroke(palette.ROAD, 0.6, casing=palette.CRANE_PAD, casing_mm=0.12)


def entry(layer: str, shapes: Any, size_mm: float | None = None, **changes: Any) -> Entry:
    """Return shapes with their layer's name and symbol, at the usual size on a sheet unless one is given."""
    look = LOOKS[layer]
    size_mm = size_mm or look.sheet_mm
    symbol = look.symbol.resized(size_mm) if size_mm else look.symbol
    return Entry(tr(look.singular or look.title), shapes, replace(symbol, **changes))


def draw_layer(canvas: Canvas, design: Result, layer: str, size_mm: float | None = None, **changes: Any) -> None:
    """Draw a whole layer with its plain symbol."""
    canvas.add(entry(layer, design.layer(layer).geometry, size_mm, **changes))


def by_category(layer: str, rows: pd.DataFrame) -> list[Entry]:
    return [Entry(each.title, rows.geometry[chosen], each.symbol) for each, chosen in classes.categorised(layer, rows)]


def draw_ground(canvas: Canvas, design: Result, contours: bool = True, grid: bool = True) -> None:
    """Draw the base map, with the relief wherever that has a gap, and the coordinate grid."""
    backdrop = canvas.options.backdrop
    picture = backdrop.picture(canvas.frame) if backdrop else None
    if picture is None or not picture[..., 3].all():
        shaded = draw_relief(canvas, design, contours and picture is None)
        if not shaded:
            canvas.add(Entry("", design.layer("boundary").geometry, Fill(palette.TERRAIN[1], opacity=0.35)))
    if backdrop and picture is not None and picture[..., 3].any():
        draw_picture(canvas, picture)
        canvas.credits.append(backdrop.credit)
    if grid:
        furniture.draw_grid(canvas)


def draw_exclusions(canvas: Canvas, design: Result, blocking: str = "", setbacks: bool = True) -> None:
    """Draw the excluded features without their setbacks. With `blocking`, draw only those whose `blocks` match."""
    entries = []
    for name, colour in classes.value_colours(design, "constraints").items():
        label = figures.rule_name(name)
        for table in classes.EXCLUSIONS:
            layer, symbol = design.layer(table), entry(table, None).symbol.tinted(colour)
            rows = layer[(layer["name"] == name) & layer["blocks"].str.contains(blocking)]
            if len(canvas.visible(rows.geometry)) and not _has_own_symbol(design, rows.geometry):
                setback_m = rows["setback_m"].max() * setbacks
                entries.append(
                    Entry(
                        label, rows.geometry, symbol, f"{digits(round(setback_m, 1), ',g')} m" if setback_m > 0 else ""
                    )
                )
                label = ""
    set_back = any(entry.figure for entry in entries)
    heading = tr("Exclusions, and the setback from each") if set_back else tr("Exclusions")
    canvas.add(*entries, heading=heading, keep_clear=False)


def _has_own_symbol(design: Result, shapes: Any) -> bool:
    """Tell whether these exclusions are the existing roads or grid lines, which have symbols of their own."""
    drawn = shapely.STRtree([*design.layer("existing_roads").geometry, *design.layer("grid_lines").geometry])
    points = shapely.get_coordinates(shapes)
    probes = shapely.points(points[:: 1 + len(points) // 200])
    return len(drawn.query_nearest(probes, max_distance=10, all_matches=False)[0]) > 0.98 * len(probes)


def draw_surroundings(canvas: Canvas, design: Result) -> None:
    """Draw the existing roads, grid lines and turbines, and the boundary."""
    canvas.add(*by_category("existing_roads", design.layer("existing_roads")))
    if len(boundary := design.layer("boundary").make_valid()):  # a veil outside makes the site stand out
        outside = shapely.box(*canvas.frame.ground_m) - boundary.union_all()
        canvas.add(Entry("", [outside], Fill(palette.PAPER, opacity=0.3)))
    for layer in ("grid_lines", "boundary", "neighbours"):
        draw_layer(canvas, design, layer)
    canvas.add(*by_category("existing_turbines", design.layer("existing_turbines")))


def draw_crane_pads(canvas: Canvas, design: Result) -> None:
    pads = design.layer("crane_pads")
    if len(pads) and np.sqrt(pads.area.median()) > 1.8 * canvas.frame.m_per_mm:  # else the turbines hide them
        draw_layer(canvas, design, "laydown_areas")
        draw_layer(canvas, design, "crane_pads")


def draw_grid_connection(canvas: Canvas, design: Result) -> None:
    export = design.export_line
    voltage_kv = connection.grid_voltage_kv(design)
    drawn = entry("export_line", export.geometry)._replace(name=connection.line_name(design))
    canvas.add(drawn._replace(name=f"{drawn.name}, {digits(voltage_kv)} kV") if voltage_kv else drawn)
    taps = shapely.get_point(export.geometry[export["connection"] == "tap"].to_numpy(), -1)
    canvas.add(
        entry("grid_substations", design.layer("grid_substations").geometry),
        Entry(tr("Tap on the grid line"), taps, Marker("D", 1.9, palette.EXPORT_LINE)),
    )
    for line, end in zip(export.geometry, export["connection"], strict=True):
        if end != "chain" and not shapely.box(*canvas.frame.ground_m).covers(line):
            km = line.length / 1000
            text = tr("{km:.1f} km to the grid substation", km=km)
            text = tr("{km:.1f} km to the grid line", km=km) if end == "tap" else text
            canvas.label_line(text, [line], LabelStyle(5.6, palette.EXPORT_LINE), offset_mm=0.7)


def draw_substations(canvas: Canvas, design: Result) -> None:
    stations = design.substations
    canvas.add(
        entry("substations", stations.geometry)._replace(name=connection.station_name(connection.station_kind(design)))
    )
    names = map(one_line, stations["substation_id"])
    canvas.label_points(names, stations.geometry, LabelStyle(6.8, bold=True, rank=0, needed=True))


def turbine_marker(canvas: Canvas, design: Result) -> Marker:
    """Return the turbines' marker, which is smaller where they stand close together on the paper."""
    return replace(TURBINE, size_mm=float(np.clip(0.36 * spacing_mm(canvas, design), 1.0, 2.1)), edge_mm=0.2)


def spacing_mm(canvas: Canvas, design: Result) -> float:
    """Return the median distance on paper from a turbine to the next, scaled to the symbols of A4."""
    points = design.turbines.geometry.to_numpy()
    _, distances_m = shapely.STRtree(points).query_nearest(points, return_distance=True, exclusive=True)
    return np.median(distances_m) / canvas.frame.m_per_mm / canvas.frame.unit if len(distances_m) else np.inf


def _turbines(canvas: Canvas, design: Result) -> None:
    """Draw and label the turbines, with a shape for each model."""
    markers, entries = classes.model_markers(design, turbine_marker(canvas, design)), []
    for model, rows in design.turbines.groupby("model"):
        hubs = "/".join(digits(height) for height in sorted(set(rows["hub_height_m"].dropna())))
        name = (
            tr("Turbine {model}, hub {hubs} m", model=model, hubs=hubs) if hubs else tr("Turbine {model}", model=model)
        )
        entries.append(Entry(name, rows.geometry, markers[model], f"× {len(rows)}"))
    canvas.add(*entries)
    label_turbines(canvas, design)


def label_turbines(canvas: Canvas, design: Result, below: Sequence[str] = ()) -> None:
    size = float(np.clip(3.4 + 0.45 * spacing_mm(canvas, design), 4.4, 6.2))
    names = [one_line(name) for name in design.turbines["turbine_id"]]
    texts = [f"{name}\n{more}".strip() for name, more in zip(names, below, strict=True)] if below else names
    canvas.label_points(texts, design.turbines.geometry, LabelStyle(size, bold=True, rank=1, needed=True))


def tip_height(design: Result) -> list[tuple[str, str, str]]:
    """Return the height of the tallest turbine as a key figure, if it is known."""
    tip_m = (design.turbines["hub_height_m"] + design.turbines["rotor_diameter_m"] / 2).max()
    return [(tr("Height to the tip"), digits(round(tip_m, 1)), "m")] if tip_m > 0 else []


def draw_plant(canvas: Canvas, design: Result) -> None:
    """Draw the substations and turbines, with a ring wherever a rule is broken."""
    broken = design.violations
    rings = entry("violations", broken.geometry, 1.8 * turbine_marker(canvas, design).size_mm, edge_mm=0.4)
    canvas.add(rings._replace(figure=f"× {len(broken)}"))
    draw_substations(canvas, design)
    _turbines(canvas, design)
