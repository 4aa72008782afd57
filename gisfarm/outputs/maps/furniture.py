"""Draws the map's furniture: the coordinate grid, the scale bar, the north arrow and the locator."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyproj
import shapely
from matplotlib.axes import Axes

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.language import digits, tr
from gisfarm.outputs import palette
from gisfarm.outputs.maps.canvas import Canvas
from gisfarm.outputs.maps.figures import compass_letters
from gisfarm.outputs.maps.frame import MARGIN_MM, MapFrame, round_step, shapes_of
from gisfarm.outputs.maps.symbols import draw_symbol, write
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke, Symbol

_GRID_APART_MM = 24
_EDGE = Fill(edge=palette.INK, edge_mm=0.25)


def draw_grid(canvas: Canvas) -> None:
    frame = canvas.frame
    west, south, east, north = frame.ground_m
    step = round_step(_GRID_APART_MM * frame.unit * frame.m_per_mm)
    for axis, values in enumerate((_multiples(west, east, step), _multiples(south, north, step))):
        for value in values:
            ends = [(west, value), (east, value)] if axis else [(value, south), (value, north)]
            line = frame.to_paper(shapely.LineString(ends))
            draw_symbol(Stroke(palette.INK + "30", 0.1), canvas.map, line)
            metres = f"{value:z,.0f}".replace(",", " ")
            text = tr("{metres} m N", metres=metres) if axis else tr("{metres} m E", metres=metres)
            _label_grid_line(canvas, shapely.get_coordinates(line), axis, text)


def draw_borders(canvas: Canvas) -> None:
    width, height = canvas.frame.page_mm
    page = MARGIN_MM, MARGIN_MM, width - MARGIN_MM, height - MARGIN_MM
    for bounds in (canvas.frame.map_mm, canvas.frame.panel_mm, page):
        draw_symbol(_EDGE, canvas.page, shapely.box(*bounds))


def draw_scale_bar(axes: Axes, frame: MapFrame, x: float, y: float, room_mm: float, size: float) -> None:
    step_m = round_step(room_mm * frame.m_per_mm / 5)
    count = int(room_mm * frame.m_per_mm / step_m + 1e-9)
    divisor, unit = (1000, "km") if step_m >= 500 else (1, "m")
    ends = x + np.arange(count + 1) * step_m / frame.m_per_mm
    for i, left in enumerate(ends):
        write(axes, left, y + 0.45 * size, digits(i * step_m / divisor), size, align="center")
        if i < count:
            fill = Fill(palette.PAPER if i % 2 else palette.INK, palette.INK, edge_mm=0.15)
            draw_symbol(fill, axes, shapely.box(left, y - 0.08 * size, ends[i + 1], y + 0.1 * size))
    write(axes, ends[-1] + 0.2 * size, y + 0.02 * size, unit, size)


def draw_north_arrow(axes: Axes, x: float, y: float, height_mm: float, size: float) -> None:
    for side, colour in ((-1, palette.INK), (1, palette.PAPER)):
        half = np.array([(0, 1), (0.28 * side, 0), (0, 0.25)]) * height_mm + (x, y)
        draw_symbol(Fill(colour, palette.INK, edge_mm=0.15), axes, shapely.Polygon(half))
    write(axes, x, y + height_mm + 0.3 * size, compass_letters()[0], size, bold=True, align="center")


def north_in_words(crs: pyproj.CRS, xy: tuple[float, float]) -> str:
    """Say how the arrow's grid north differs from true north."""
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    here, above = to_degrees.transform(*xy), to_degrees.transform(xy[0], xy[1] + 100)
    azimuth = pyproj.Geod(ellps="WGS84").inv(*here, *above)[0]
    if not abs(azimuth) >= 0.05:
        return tr("Grid north")
    if azimuth > 0:
        return tr("Grid north, {angle:.1f}° east of true north", angle=azimuth)
    return tr("Grid north, {angle:.1f}° west of true north", angle=-azimuth)


def runs_off(design: Result, frame: MapFrame, *layers: str) -> bool:
    """Tell whether part of these layers lies beyond the map."""
    return not frame.shows(shapes_of(design, *layers))


def draw_locator(axes: Axes, design: Result, frame: MapFrame, room_mm: Bounds, tiles: Sequence[MapFrame] = ()) -> None:
    """Draw a small map of the whole design, with the main map's outline on it, among any other tiles."""
    sheet = shapely.box(*frame.ground_m)
    others = [shapely.box(*tile.ground_m) for tile in tiles]
    whole = others or shapes_of(design, "turbines", "boundary", "roads", "export_line")
    ground = np.reshape(shapely.total_bounds([sheet, *whole]), (2, 2))
    room = np.reshape(room_mm, (2, 2))
    mm_per_m = min(np.ptp(room, axis=0) / np.ptp(ground, axis=0))
    symbols: dict[str, Symbol] = {
        "boundary": Stroke(palette.MUTED, 0.15),
        "roads": Stroke(palette.ROAD_CASING, 0.15),
        "export_line": Stroke(palette.EXPORT_LINE, 0.35),
        "turbines": Marker("o", 0.6, palette.TURBINE, edge_mm=0),
    }
    within = shapely.box(*ground.ravel()).buffer(1)
    layers = [
        (shapely.intersection(shapely.make_valid(shapes_of(design, name)), within), symbol)
        for name, symbol in symbols.items()
    ]
    if np.sqrt(sheet.area) * mm_per_m < 2:  # too small to see
        layers.append((sheet.centroid, Marker("o", 2.5, "none", palette.ACCENT, 0.4)))

    def placed(shapes: Any) -> Any:
        return shapely.transform(shapes, lambda xy: (xy - ground.mean(0)) * mm_per_m + room.mean(0))

    draw_symbol(Fill(edge=palette.RULE), axes, placed(np.array(others, object)))
    for shapes, symbol in [(sheet, Fill(palette.ACCENT, palette.ACCENT, 0.15, edge_mm=0.2)), *layers]:
        draw_symbol(symbol, axes, placed(shapes))
    for tile, box in zip(tiles, placed(np.array(others, object)), strict=True):
        if box.length > 16:
            write(axes, box.centroid.x, box.centroid.y, tile.tile, 5, palette.ACCENT, align="center", halo=True)


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _label_grid_line(canvas: Canvas, ends: Floats, axis: int, text: str) -> None:
    low, high = canvas.frame.map_mm[axis::2]
    for end, way in zip(ends, (-1, 1), strict=True):
        outward = way * np.eye(2)[1 - axis]
        draw_symbol(Stroke(palette.INK, 0.15), canvas.page, shapely.LineString([end, end + outward]))
        if low + 6 * canvas.frame.unit < end[axis] < high - 6 * canvas.frame.unit:
            x, y = end + 0.54 * canvas.frame.gutter_mm * outward
            write(canvas.page, x, y, text, 5.3 * canvas.frame.unit, align="center", angle=90 * axis)
