"""Dimension lines, arrows and the table of set-out points, as on a contractor's drawing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes

from gisfarm.core.language import digits, tr
from gisfarm.outputs import palette
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import number
from gisfarm.outputs.maps.frame import MapFrame
from gisfarm.outputs.maps.lettering import MM_PER_PT, shortened, width_mm
from gisfarm.outputs.maps.symbols import draw_symbol, write
from gisfarm.outputs.setting_out import SetOutPoint
from gisfarm.outputs.symbols import Fill, Marker, Stroke
from gisfarm.roads.lines import as_xy, rectangles

TYPE_PT = 5.8
THIN = Stroke(palette.INK, 0.12)
_SCALES = (100, 200, 250, 400, 500, 750, 1000, 1250, 1500, 2000, 2500, 5000, 10_000)
_COLUMNS_MM = (5.5, 6.8, 34.5, 48.5, 58.0)  # where the table's columns end; the second starts there
_TABLE_MM, _ROW_MM = 59.5, 2.7


def draw_lines(axes: Axes, *lines: Any, symbol: Stroke = THIN, unit: float = 1) -> None:
    """Draw lines that are given as complex points on the paper."""
    draw_symbol(symbol, axes, [shapely.LineString(as_xy(np.asarray(line))) for line in lines], unit)


def write_along(axes: Axes, middle: complex, way: complex, text: str, size: float, colour: str = palette.INK) -> Any:
    """Write text in a direction, or against it if it would be upside down. Return the box that it takes."""
    angle = (np.degrees(np.angle(way)) + 89) % 180 - 89
    write(axes, middle.real, middle.imag, text, size, colour, align="center", angle=angle, halo=True)
    return text_box(middle, way, text, size)


def text_box(middle: complex, way: complex, text: str, size: float) -> shapely.Polygon:
    return shapely.Polygon(as_xy(rectangles(middle, way / abs(way), width_mm(text, size), size * MM_PER_PT)))


def draw_dimension(axes: Axes, start: complex, end: complex, aside_mm: float, text: str, unit: float) -> Any:
    """Draw a dimension between two points on the paper, this far to their left. Return the box of its text."""
    way, size = (end - start) / abs(end - start), TYPE_PT * unit
    out, ends = 1j * way * np.copysign(1, aside_mm), np.array([start, end]) + 1j * way * aside_mm
    ticks = [z + 0.55 * unit * way * np.array([-1 - 1j, 1 + 1j]) for z in ends]
    leaders = [[z + 0.6 * out, far + 0.9 * unit * out] for z, far in zip((start, end), ends, strict=True) if aside_mm]
    draw_lines(axes, ends, *leaders, unit=unit)
    draw_lines(axes, *ticks, symbol=THIN.resized(0.22), unit=unit)
    return write_along(axes, ends.mean() + 1.4 * unit * out, way, text, size)


def draw_arrow(axes: Axes, tail: complex, tip: complex, unit: float) -> None:
    head = tip - unit * (tip - tail) / abs(tip - tail) * np.array([0, 1.8 + 0.5j, 1.8 - 0.5j])
    draw_lines(axes, [tail, tip], unit=unit)
    draw_symbol(Fill(palette.INK), axes, shapely.Polygon(as_xy(head)))


class PlanCanvas(Canvas):
    """A sheet that takes dimensions and notes at fixed places. `taken_mm` is the paper that they cover."""

    def __init__(self, frame: MapFrame) -> None:
        super().__init__(frame)
        self.taken_mm: list[shapely.Geometry] = []

    def on_paper(self, z: complex) -> complex:
        return complex(*self.frame.to_paper(shapely.Point(z.real, z.imag)).coords[0])

    def dimension(self, start: complex, end: complex, aside_mm: float = 0) -> None:
        """Draw the distance between two points on the ground."""
        unit, text = self.frame.unit, number(abs(end - start), 2)
        self.reserve(draw_dimension(self.map, self.on_paper(start), self.on_paper(end), aside_mm * unit, text, unit))

    def note(self, middle_mm: complex, way: complex, text: str, colour: str = palette.INK, pt: float = TYPE_PT) -> None:
        self.reserve(write_along(self.map, middle_mm, way, text, pt * self.frame.unit, colour))

    def reserve(self, box_mm: shapely.Geometry) -> None:
        """Keep labels off this part of the paper."""
        frame = self.frame
        self.taken_mm.append(box_mm)
        ground = shapely.transform(box_mm, lambda xy: (xy - frame.map_mm[:2]) * frame.m_per_mm + frame.ground_m[:2])
        self.keep_labels_off([ground])


def frame_beside_table(paper: str, shapes: Any) -> MapFrame:
    """Return the frame of the largest round scale that shows the shapes to the right of the table of points."""
    frame, (west, south, east, north) = MapFrame(paper, True), shapely.total_bounds(shapes)
    table_mm = _TABLE_MM * frame.unit
    needed = 1000 * max(np.array([east - west, north - south]) / (frame.room_mm() - (table_mm + 6, 6)))
    scale = next((each for each in _SCALES if each >= needed), _SCALES[-1])
    return replace(frame, scale=scale, centre=((west + east - table_mm * scale / 1000) / 2, (south + north) / 2))


def mark_points(canvas: PlanCanvas, points: Sequence[SetOutPoint]) -> None:
    places = shapely.points(as_xy(np.array([point.z for point in points])))
    canvas.add(Entry(tr("Set-out point"), places, Marker("o", 1.1, palette.PAPER, palette.SET_OUT, 0.25)))
    style = LabelStyle(TYPE_PT, palette.SET_OUT, bold=True, rank=1, needed=True)
    canvas.taken_mm += list(canvas.frame.to_paper(places))
    canvas.label_points(map(str, range(1, len(points) + 1)), places, style)


def table_box(canvas: PlanCanvas, count: int, works: Any) -> shapely.Polygon:
    """Return the paper for a table of so many points, in the left corner that hides less of the works."""
    (left, bottom, _, top), unit = canvas.frame.map_mm, canvas.frame.unit
    height = min((count + 3) * _ROW_MM * unit, top - bottom)
    boxes = shapely.box(left, [top - height, bottom], left + _TABLE_MM * unit, [top, bottom + height])
    box = boxes[np.argmin(shapely.length(boxes & canvas.frame.to_paper(shapely.union_all(works))))]
    canvas.reserve(box)
    return box


def draw_table(canvas: PlanCanvas, points: Sequence[SetOutPoint], box: shapely.Polygon) -> None:
    (left, bottom, right, top), page, unit = box.bounds, canvas.page, canvas.frame.unit
    pitch = (top - bottom) / (len(points) + 3)
    size = TYPE_PT * pitch / _ROW_MM
    draw_symbol(Fill(palette.PAPER, palette.INK, edge_mm=0.2), page, box)
    write(page, left + 1.5 * unit, top - 0.8 * pitch, tr("Set-out points, m"), 1.15 * size, palette.ACCENT, bold=True)
    draw_lines(page, np.array([left, right]) + 1j * (top - 2.5 * pitch), symbol=Stroke(palette.RULE, 0.15))
    rows = [("", "", tr("Easting"), tr("Northing"), tr("Level"))]
    rows += [
        (str(i), tr(marks), digits(z.real, ".2f"), digits(z.imag, ".2f"), digits(level_m, ".2f").replace("nan", "–"))
        for i, (marks, z, level_m) in enumerate(points, 1)
    ]
    for row, (label, marks, *figures) in enumerate(rows):
        x, y = left + unit * np.array(_COLUMNS_MM), top - (row + 2 + 0.15 * bool(row)) * pitch
        write(page, x[0], y, label, size, palette.SET_OUT, bold=True, align="right")
        write(page, x[1], y, shortened(marks, size, x[2] - x[1] - width_mm(figures[0], size) - 1), size)
        for end, text in zip(x[2:], figures, strict=True):
            write(page, end, y, text, size, bold=not row, align="right")
