"""What makes a picture a map: the coordinate grid, the scale bar, the north arrow and the locator."""

import math

import numpy as np
import pyproj
import shapely
from matplotlib.axes import Axes

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.outputs import palette
from gisfarm.outputs.maps.canvas import Canvas
from gisfarm.outputs.maps.frame import MARGIN_MM, MapFrame, extent, round_step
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
            text = f"{value:z,.0f} m {'EN'[axis]}".replace(",", " ")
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
        write(axes, left, y + 0.45 * size, f"{i * step_m / divisor:g}", size, align="center")
        if i < count:
            fill = Fill(palette.PAPER if i % 2 else palette.INK, palette.INK, edge_mm=0.15)
            draw_symbol(fill, axes, shapely.box(left, y - 0.08 * size, ends[i + 1], y + 0.1 * size))
    write(axes, ends[-1] + 0.2 * size, y + 0.02 * size, unit, size)


def draw_north_arrow(axes: Axes, x: float, y: float, height_mm: float, size: float) -> None:
    for side, colour in ((-1, palette.INK), (1, palette.PAPER)):
        half = np.array([(0, 1), (0.28 * side, 0), (0, 0.25)]) * height_mm + (x, y)
        draw_symbol(Fill(colour, palette.INK, edge_mm=0.15), axes, shapely.Polygon(half))
    write(axes, x, y + height_mm + 0.3 * size, "N", size, bold=True, align="center")


def north_in_words(crs: pyproj.CRS, xy: tuple[float, float]) -> str:
    """Say how the arrow's grid north differs from true north."""
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    here, above = to_degrees.transform(*xy), to_degrees.transform(xy[0], xy[1] + 100)
    azimuth = pyproj.Geod(ellps="WGS84").inv(*here, *above)[0]
    if not abs(azimuth) >= 0.05:
        return "Grid north"
    return f"Grid north, {abs(azimuth):.1f}° {'east' if azimuth > 0 else 'west'} of true north"


def runs_off(design: Result, frame: MapFrame, *layers: str) -> bool:
    """Tell whether part of these layers lies beyond the map."""
    return not all(design.layer(name).covered_by(shapely.box(*frame.ground_m)).all() for name in layers)


def draw_locator(axes: Axes, design: Result, frame: MapFrame, room_mm: Bounds) -> None:
    """Draw a small map of the whole design, with the main map's outline on it."""
    sheet = shapely.box(*frame.ground_m)
    ground = np.reshape(
        shapely.total_bounds([sheet, shapely.box(*extent(design, "turbines", "boundary", "roads", "export_line"))]),
        (2, 2),
    )
    room = np.reshape(room_mm, (2, 2))
    mm_per_m = min(np.ptp(room, axis=0) / np.ptp(ground, axis=0))
    symbols: dict[str, Symbol] = {
        "boundary": Stroke(palette.MUTED, 0.15),
        "roads": Stroke(palette.ROAD_CASING, 0.15),
        "export_line": Stroke(palette.EXPORT_LINE, 0.35),
        "turbines": Marker("o", 0.6, palette.TURBINE, edge_mm=0),
    }
    layers = [(design.layer(name).geometry.to_numpy(), symbol) for name, symbol in symbols.items()]
    if np.sqrt(sheet.area) * mm_per_m < 2:  # too small to see
        layers.append((sheet.centroid, Marker("o", 2.5, "none", palette.ACCENT, 0.4)))
    for shapes, symbol in [(sheet, Fill(palette.ACCENT, palette.ACCENT, 0.08, edge_mm=0.2)), *layers]:
        draw_symbol(symbol, axes, shapely.transform(shapes, lambda xy: (xy - ground.mean(0)) * mm_per_m + room.mean(0)))


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _label_grid_line(canvas: Canvas, ends: Floats, axis: int, text: str) -> None:
    low, high = canvas.frame.map_mm[axis::2]
    for end, way in zip(ends, (-1, 1), strict=True):
        outward = way * np.eye(2)[1 - axis]
        draw_symbol(Stroke(palette.INK, 0.15), canvas.page, shapely.LineString([end, end + outward]))
        if low + 6 < end[axis] < high - 6:
            x, y = end + 2.7 * outward
            write(canvas.page, x, y, text, 5.3 * canvas.frame.unit, align="center", angle=90 * axis)
