"""A large-scale sheet of the works at each turbine and each substation."""

from functools import partial
from typing import Any

import contourpy
import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from matplotlib.figure import Figure
from scipy import ndimage

from gisfarm.geo.surface import Grid
from gisfarm.outputs import palette
from gisfarm.outputs.maps import features, furniture
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import half_road_m, number, road_surface
from gisfarm.outputs.maps.frame import MapFrame, round_step
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents, draw_panel
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.symbols import write
from gisfarm.outputs.profiles import profiles_of
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke
from gisfarm.roads.lines import as_xy, at, heading

_SCALES = {"A4": 1250, "A3": 750, "A2": 500, "A1": 400, "A0": 250, "letter": 1250, "tabloid": 750}
_TICK_M = 20.0
_CONTOUR = palette.darker(palette.TERRAIN[-1], 0.2)


def plot_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    layers = {"foundations": "turbine_id", "substation_yards": "substation_id"}
    plots = [(layer, row[key], row) for layer, key in layers.items() for row in design.layer(layer).to_dict("records")]
    return [(name, partial(_sheet, design, paper, layer, name, row)) for layer, name, row in plots]


def _sheet(design: Result, paper: str, layer: str, name: str, row: dict[str, Any], page: tuple[int, int]) -> Figure:
    pads = design.layer("crane_pads")
    pads = pads[(pads["turbine_id"] == name) & (layer == "foundations")]
    west, south, east, north = shapely.total_bounds([row["geometry"], *pads.geometry])
    canvas = Canvas(MapFrame(paper, True, _SCALES[paper], ((west + east) / 2, (south + north) / 2)))
    if "terrain" in design._rasters:
        built = (canvas.near(design.layer(name)).geometry for name in ("crane_pads", "substation_yards", "roads"))
        _contours(canvas, design._rasters["terrain"], shapely.union_all(shapely.buffer(np.concatenate([*built]), 15)))
    else:
        canvas.remarks.append("No elevation was given, so no levels are shown")
    furniture.draw_grid(canvas)
    features.draw_exclusions(canvas, design)
    canvas.add(features.entry("parcels", design.layer("parcels").boundary, 0.25, dashes_mm=(3, 1)), keep_clear=False)
    _works(canvas, design)
    features.draw_surroundings(canvas, design)
    _lines_and_plant(canvas, design)
    _chainages(canvas, design)
    canvas.draw_labels()
    subject = f"Works at {'turbine' if layer == 'foundations' else 'substation'} {one_line(name)}"
    draw_panel(canvas, design, subject, Contents(_figures(design, layer, row, pads), locator=True), page)
    furniture.draw_borders(canvas)
    return canvas.figure


def _contours(canvas: Canvas, terrain: Grid, works: shapely.Geometry) -> None:
    """Draw the contours of the natural ground, and label them away from the works."""
    west, south, east, north = canvas.frame.ground_m
    x, y = np.linspace(west, east, 120), np.linspace(south, north, 100)
    cells = np.meshgrid((terrain.north - y) / terrain.cell_m - 0.5, (x - terrain.west) / terrain.cell_m - 0.5)
    heights = ndimage.map_coordinates(terrain.values, cells, float, order=1, cval=np.nan).T
    heights = ndimage.gaussian_filter(heights, 2, mode="nearest")
    if np.isnan(heights).all():
        return
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    interval_m, lines = round_step(max((high - low) / 25, 0.5)), []
    tracer = contourpy.contour_generator(x, y, np.ma.masked_invalid(heights))
    for step in range(int(np.ceil(low / interval_m)), int(high // interval_m) + 1):
        lines += (traced := [shapely.linestrings(xy) for xy in tracer.lines(step * interval_m)])
        if step % 2 == 0:
            clear = shapely.difference(np.array(traced, object), works)
            canvas.label_line(f"{step * interval_m:g}", clear, LabelStyle(5, palette.darker(_CONTOUR, 0.2), rank=9))
    canvas.add(Entry(f"Natural ground, every {interval_m:g} m", lines, Stroke(_CONTOUR, 0.1)), keep_clear=False)


def _works(canvas: Canvas, design: Result) -> None:
    slopes, swept, areas = (canvas.near(design.layer(name)) for name in ("slopes", "swept_paths", "road_areas"))
    main = design.layer("existing_roads").query("kind == 'main'").clip_by_rect(*canvas.frame.ground_m)
    for slope in features.by_category("slopes", slopes)[::-1]:
        canvas.add(slope._replace(name=f"{slope.name}, 1 in 1.5", symbol=Fill(slope.symbol.colour)))
    canvas.add(Entry("", main.buffer(3, cap_style="flat"), Fill(palette.RULE)))
    features.draw_layer(canvas, design, "road_areas")
    surface = features.entry("roads", [road_surface(design, canvas.near(design.roads))])
    canvas.add(surface._replace(symbol=Fill(palette.ROAD, palette.ROAD_CASING, edge_mm=0.2)))
    for layer, edge_mm in (("crane_pads", 0.25), ("foundations", 0.25), ("substation_yards", 0.3)):
        features.draw_layer(canvas, design, layer, edge_mm)
    for path, opacity in zip(features.by_category("swept_paths", swept), (0.08, 0.15), strict=True):
        canvas.add(
            path._replace(symbol=Fill(path.symbol.colour, path.symbol.colour, opacity))
        )  # the works show through
    features.draw_layer(canvas, design, "gates", 1.0)
    for row in canvas.near(design.layer("crane_pads")).itertuples():
        _note(canvas, row.geometry.centroid, "Crane pad", _level(row.level_m))
    for row in canvas.near(design.layer("foundations")).itertuples():
        _note(
            canvas,
            shapely.affinity.translate(row.geometry.centroid, 0, -5.5),
            f"Ø {row.diameter_m:g} m",
            _level(row.level_m),
        )
    for row in canvas.near(design.layer("substation_yards")).itertuples():
        _note(canvas, shapely.affinity.translate(row.geometry.centroid, 0, -10), "Yard", _level(row.level_m))
    for row in areas[(areas["kind"] == "turning_area") & (areas.area > 50)].itertuples():
        _note(canvas, row.geometry.representative_point(), "Turning")


def _level(level_m: float) -> str:
    return f"level {number(level_m, 2)}" if np.isfinite(level_m) else ""


def _note(canvas: Canvas, place: shapely.Point, *lines: str) -> None:
    if shapely.box(*canvas.frame.ground_m).buffer(-10).contains(place):
        x, y = canvas.frame.to_paper(place).coords[0]
        size = 6.5 * canvas.frame.unit * min(_SCALES["A3"] / canvas.frame.scale, 1) ** 0.4
        write(canvas.map, x, y, "\n".join(filter(None, lines)), size, align="center", halo=True)


def _lines_and_plant(canvas: Canvas, design: Result) -> None:
    turbines = design.turbines
    rotors = shapely.buffer(turbines.geometry.to_numpy(), turbines["rotor_diameter_m"].fillna(0) / 2, quad_segs=24)
    canvas.add(Entry("Reach of the rotor", shapely.boundary(rotors), Stroke(palette.MUTED, 0.15, (1.5, 1))))
    canvas.add(Entry("Road centreline", design.roads.geometry, Stroke(palette.ROAD_CASING, 0.12, (4, 0.8, 0.5, 0.8))))
    features.draw_layer(canvas, design, "feeders", dashes_mm=(2, 0.8))
    features.draw_layer(canvas, design, "export_line", 0.5, casing=None)
    tower_mm = 4500 / canvas.frame.scale / canvas.frame.unit
    for layer, size_mm in (("crossings", 1.8), ("entrances", 2.4), ("substations", 3), ("turbines", tower_mm)):
        rows = canvas.near(design.layer(layer))
        drawn = features.entry(layer, rows.geometry, size_mm)
        canvas.add(Entry("Tower", rows.geometry, Marker("o", size_mm, palette.INK)) if layer == "turbines" else drawn)
        canvas.label_points(map(one_line, rows[f"{layer[:-1]}_id"]), rows.geometry, LabelStyle(7, bold=True, rank=0))
    features.draw_layer(canvas, design, "violations", 8, edge_mm=0.5)


def _chainages(canvas: Canvas, design: Result) -> None:
    """Draw a tick every 20 m along each road, and write the chainage and level at every other one."""
    profiles, inside = profiles_of(design), shapely.box(*canvas.frame.ground_m).buffer(-15)
    half_m, size = half_road_m(design), 5 * canvas.frame.unit
    for road in canvas.near(design.roads).itertuples():
        xy, along = shapely.get_coordinates(road.geometry), np.arange(_TICK_M, road.geometry.length - 5, _TICK_M)
        middle, left = at(xy, along), 1j * heading(xy, along)
        ticks = shapely.linestrings(as_xy(middle[:, None] + left[:, None] * np.array([-0.3, 0.3]) * half_m))
        canvas.add(Entry("", ticks, Stroke(palette.ROAD_CASING, 0.15)), keep_clear=False)
        levels = profiles[road.road_id].at(along)[0] if road.road_id in profiles else np.full(len(along), np.nan)
        for chainage_m, z, way, level_m in list(zip(along, middle, -1j * left, levels, strict=True))[1::2]:
            if shapely.contains_xy(inside, z.real, z.imag):
                way = way if way.real >= 0 else -way
                x, y = canvas.frame.to_paper(shapely.Point(as_xy(z + 0.62j * half_m * way))).coords[0]
                text = f"{one_line(road.road_id)} {chainage(chainage_m)}" + f"  {number(level_m, 2)}" * bool(profiles)
                style: dict[str, Any] = {"align": "center", "angle": np.degrees(np.angle(way)), "halo": True}
                write(canvas.map, x, y, text, size, palette.ROAD_CASING, **style)
    if profiles:
        canvas.remarks.append("On each road: its name, chainage and level in m")


def chainage(along_m: float) -> str:
    """Format a distance as on a road drawing: 1+040."""
    kilometres, metres = divmod(round(along_m), 1000)
    return f"{kilometres}+{metres:03d}"


def _figures(design: Result, layer: str, row: dict[str, Any], pads: pd.DataFrame) -> list[tuple[str, str, str]]:
    centre = row["geometry"].centroid
    found = [("Easting", centre.x, 2, "m"), ("Northing", centre.y, 2, "m")]
    if layer == "foundations":
        for turbine in design.turbines[design.turbines["turbine_id"] == row["turbine_id"]].itertuples():
            found += [("Natural ground", turbine.elevation_m, 2, "m"), ("Soil bearing", turbine.bearing_kpa, 0, "kPa")]
        found.append(("Foundation" + ", piled" * bool(row["piled"]), row["diameter_m"], 1, "m across"))
        found += [("Crane pad", area_m2, 0, "m²") for area_m2 in pads.area]
    else:
        found.append(("Yard", row["geometry"].area, 0, "m²"))
    if np.isfinite(row["level_m"]):
        cut, fill = (row[key] + pads[key].sum() for key in ("cut_m3", "fill_m3"))
        found += [("Finished ground", row["level_m"], 2, "m"), *(("Pad level", z, 2, "m") for z in pads["level_m"])]
        found += [("Cut", cut, 0, "m³"), ("Fill", fill, 0, "m³")]
        found.append(("Widest slope", max([row["slope_width_m"], *pads["slope_width_m"]]), 1, "m"))
    return [(name, number(value, decimals), unit) for name, value, decimals, unit in found if np.isfinite(value)]
