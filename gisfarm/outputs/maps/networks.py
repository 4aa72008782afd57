"""The electrical sheet and the roads sheet."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gisfarm.core.language import digits, tr, tr_count
from gisfarm.outputs import palette
from gisfarm.outputs.maps import features
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import class_names, key_figures, number, setting
from gisfarm.outputs.maps.furniture import runs_off
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.rose import ramp
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Marker, Stroke, main_colour

_GRADED_ROAD = Stroke(palette.ROAD, 0.8, casing=palette.ROAD_CASING)


def draw_electrical(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design, contours=False)
    features.draw_exclusions(canvas, design, blocking="cables|export")
    features.draw_surroundings(canvas, design)
    features.draw_crane_pads(canvas, design)
    canvas.add(features.entry("roads", design.roads.geometry)._replace(symbol=features.FAINT_ROAD))
    features.draw_grid_connection(canvas, design)
    listing = _feeders(canvas, design)
    features.draw_layer(canvas, design, "junctions")
    features.draw_plant(canvas, design)
    found = key_figures(design, "capacity_mw", "collector_length_m", "export_length_m", "electrical_loss_mwh")
    if voltage_kv := design.summary.get("collector_voltage_kv", setting(design, "collector", "voltage_kv")):
        found.insert(1, (tr("Collector voltage"), digits(voltage_kv), "kV"))
    if len(design.feeders):
        found.append((tr("Highest cable loading"), number(design.feeders["loading_pct"].max()), "%"))
    return Contents(
        found, (tr("Feeders"), listing) if listing else None, locator=runs_off(design, canvas.frame, "export_line")
    )


def _feeders(canvas: Canvas, design: Result) -> list[Entry]:
    """Draw a colour for each feeder and a width for each cable size, and return the panel's list of feeders."""
    sections = palette.by_cable_size(design.feeders)
    colours = palette.feeder_colours(sections["feeder_id"])
    widths = palette.cable_widths_mm(sections["ampacity_a"])
    canvas.add(
        *(
            Entry("", rows.geometry, Stroke(colours[feeder], widths[ampacity], casing=palette.PAPER, casing_mm=0.1))
            for (ampacity, feeder), rows in reversed(list(sections.groupby(["ampacity_a", "feeder_id"])))
        )
    )
    explain_cables(canvas, design)
    listing = []
    for feeder, colour in colours.items():
        rows = sections[sections["feeder_id"] == feeder]
        type = LabelStyle(7, palette.darker(colour, 0.2), bold=True)
        canvas.label_line(feeder, rows.geometry, type, offset_mm=0.8)
        count = (design.turbines["feeder_id"] == feeder).sum()
        name = f"{feeder}: " + tr_count("{count} turbine", "{count} turbines", count)
        listing.append(Entry(name, None, Stroke(colour, 0.8), _km(rows)))
    return listing


def explain_cables(canvas: Canvas, design: Result) -> None:
    sections = palette.by_cable_size(design.feeders)
    widths = palette.cable_widths_mm(sections["ampacity_a"])
    cables = [
        Entry(f"{runs} × {cable}" if runs > 1 else cable, None, Stroke(palette.MUTED, widths[ampacity]), _km(rows))
        for (ampacity, cable, runs), rows in sections.groupby(["ampacity_a", "cable", "parallel"])
    ]
    canvas.explain(*cables, heading=tr("Cable, coloured by feeder"))


def draw_roads(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design)
    features.draw_exclusions(canvas, design)
    features.draw_surroundings(canvas, design)
    features.draw_crane_pads(canvas, design)
    roads, found = design.roads, key_figures(design, "turbine_count", "road_length_m")
    if graded := "terrain" in design._rasters:
        limit_pct = setting(design, "roads", "max_grade_pct") or 10
        canvas.add(*_grade_classes(roads, limit_pct), heading=tr("Access road, by its steepest grade"))
        found.append((tr("Steepest grade"), number(roads["max_grade_pct"].max(), 1), "%"))
        found.append((tr("Grade limit"), number(limit_pct, 1), "%"))
        found.append((tr("Road earthworks"), number(round(roads["earthworks_m3"].sum(), -2)), "m³"))
    else:
        canvas.add(Entry(tr("Access road"), roads.geometry, replace(_GRADED_ROAD, colour=palette.GRADE[1])))
        canvas.remarks.append(tr("No elevation was given, so no grades are shown"))
    upgraded = roads[roads["kind"] == "upgrade"]
    canvas.add(
        Entry(tr("On an existing track"), upgraded.geometry, Stroke(palette.ACCENT, 0.3, (0.6, 0.6)), _km(upgraded))
    )
    for road in roads.itertuples():
        roomy = graded and road.geometry.length > 20 * canvas.frame.m_per_mm
        text = f"{road.road_id} · {number(road.max_grade_pct, 1)} %" if roomy else road.road_id
        canvas.label_line(text, [road.geometry], LabelStyle(4.8, palette.ROAD_CASING, rank=3), offset_mm=0.7)
    _road_points(canvas, design)
    features.draw_plant(canvas, design)
    found += key_figures(design, "cut_m3", "fill_m3", "entrance_count")
    return Contents(found, locator=runs_off(design, canvas.frame, "roads"))


def _road_points(canvas: Canvas, design: Result) -> None:
    hits = design.layer("swept_paths").query("obstacle != ''")
    canvas.add(Entry(tr("Blade lorry hits an obstacle"), hits.centroid, Marker("X", 1.9, palette.VIOLATION)))
    for name, rows in (
        ("crossing", design.layer("crossings").query("crossed_by == 'road'")),
        ("entrance", design.layer("entrances")),
    ):
        drawn = features.entry(f"{name}s", rows.geometry)
        canvas.add(drawn)
        canvas.label_points(rows[f"{name}_id"], rows.geometry, LabelStyle(5, main_colour(drawn.symbol), bold=True))


def _grade_classes(roads: pd.DataFrame, limit_pct: float) -> list[Entry]:
    edges = np.linspace(0, limit_pct, 6)
    step = np.digitize(roads["max_grade_pct"].fillna(0), [*edges[1:-1], limit_pct + 0.05], right=True)
    names = [*class_names(edges), tr("Over {value:.4g}", value=limit_pct)]
    symbols = [replace(_GRADED_ROAD, colour=colour) for colour in ramp(palette.GRADE[:-1], len(edges) - 1)]
    symbols.append(Stroke(palette.PAPER, 0.6, (0.8, 0.8), palette.VIOLATION, 0.35))
    return [
        Entry(f"{name} %", roads.geometry[step == index], symbol, _km(roads[step == index]))
        for index, (name, symbol) in enumerate(zip(names, symbols, strict=True))
    ]


def _km(rows: pd.DataFrame) -> str:
    return f"{number(rows['length_m'].sum() / 1000, 1)} km"
