"""Draws features in ground coordinates on one sheet, and collects its legend and labels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.core.arrays import Bounds
from gisfarm.outputs import palette
from gisfarm.outputs.maps import labels
from gisfarm.outputs.maps.artists import PlainAxes
from gisfarm.outputs.maps.backdrop import Backdrop
from gisfarm.outputs.maps.frame import MapFrame
from gisfarm.outputs.maps.lettering import LEADING, MM_PER_PT, one_line, shortened, width_mm
from gisfarm.outputs.maps.symbols import draw_casing, draw_core, draw_symbol, write
from gisfarm.outputs.symbols import Marker, Stroke, Symbol

_FINEST_MM = 0.03
_LONGEST_LABEL_MM = 45


class Entry(NamedTuple):
    """Features that share a symbol. With no `name` they stay out of the legend."""

    name: str
    shapes: Any
    symbol: Symbol
    figure: str = ""


class Group(NamedTuple):
    heading: str
    entries: list[Entry]


@dataclass(frozen=True)
class LabelStyle:
    """How a label is set. Lower ranks are placed first; a `needed` label is missed if it finds no room."""

    size: float
    colour: str = palette.INK
    bold: bool = False
    rank: int = 2
    needed: bool = False
    italic: bool = False


class Label(NamedTuple):
    text: str
    type: LabelStyle
    spots: labels.LabelPlaces


class SheetOptions(NamedTuple):
    """What was asked for besides the paper. `tiles` are all the frames of a sheet that is cut into several."""

    money: bool = False
    backdrop: Backdrop | None = None
    tiles: tuple[MapFrame, ...] = ()


class Canvas:
    """A sheet being drawn. `map` and `page` are axes in millimetres on the paper, and `map` clips at the map's edge."""

    def __init__(self, frame: MapFrame, options: SheetOptions | None = None) -> None:
        self.frame, self.options = frame, options or SheetOptions()
        self.figure = Figure(figsize=(frame.page_mm[0] / 25.4, frame.page_mm[1] / 25.4))
        self.map = self._axes(frame.map_mm)
        self.page = self._axes((0, 0, *frame.page_mm))
        self.legend: list[Group] = []
        self.remarks: list[str] = []
        self.credits: list[str] = []
        self._labels: list[Label] = []
        self._radii_mm: dict[tuple[float, float], float] = {}
        self._lines: list[Any] = []
        self._contours: list[Any] = []

    def add(self, *entries: Entry, heading: str = "", keep_clear: bool = True) -> None:
        """Draw on top of what is there, and list what shows at the head of the legend."""
        shown = [e._replace(shapes=shapes) for e in entries if len(shapes := self.visible(e.shapes))]
        unit = self.frame.unit
        for _, shapes, symbol, _ in shown:  # all casings first, so that lines merge where they meet
            draw_casing(_with_glow(symbol) if self.options.backdrop and keep_clear else symbol, self.map, shapes, unit)
        for _, shapes, symbol, _ in shown:
            draw_core(symbol, self.map, shapes, unit)
            if keep_clear and isinstance(symbol, Marker):
                for x, y in shapely.get_coordinates(shapes):
                    self._radii_mm[x, y] = max(self._radii_mm.get((x, y), 0), symbol.radius_mm * unit)
            elif keep_clear and isinstance(symbol, Stroke):
                self._lines += list(shapes)
        self.explain(*shown, heading=heading)

    def explain(self, *entries: Entry, heading: str = "") -> None:
        if named := [entry for entry in entries if entry.name]:
            self.legend.insert(0, Group(heading, named))

    def visible(self, shapes: Any) -> Any:
        """Return the parts of the shapes that are on the map, in paper coordinates and without unprintable detail."""
        left, bottom, right, top = self.frame.map_mm
        parts = shapely.get_parts(self.frame.to_paper(np.asarray(shapes, dtype=object)))
        parts = parts[shapely.intersects(parts, shapely.box(left, bottom, right, top))]
        parts = shapely.clip_by_rect(parts, left - 1, bottom - 1, right + 1, top + 1)
        parts = shapely.get_parts(shapely.simplify(parts, _FINEST_MM))
        return parts[~shapely.is_empty(parts)]

    def near(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows that are at least partly on the map."""
        return rows[rows.intersects(shapely.box(*self.frame.ground_m))]

    def label_points(self, texts: Iterable[str], points: Any, type: LabelStyle) -> None:
        """Label points whose markers have been added, clear of the largest marker. Points off the map get no label."""
        for text, point in zip(texts, self.frame.to_paper(np.asarray(points, dtype=object)), strict=True):
            if (radius_mm := self._radii_mm.get((point.x, point.y))) is not None:
                text, size_mm = self._set(text, type)
                self._labels.append(Label(text, type, labels.beside(point, radius_mm, size_mm)))

    def label_line(self, text: str, lines: Any, type: LabelStyle, offset_mm: float = 0) -> None:
        if len(shown := self.visible(lines)):
            text, size_mm = self._set(one_line(text), type)
            self._labels.append(Label(text, type, labels.along(shown, size_mm, offset_mm * self.frame.unit)))

    def label_area(self, text: str, point: shapely.Point, type: LabelStyle) -> None:
        """Label a place that has no marker: on its point, or close beside it."""
        text, size_mm = self._set(text, type)
        self._labels.append(Label(text, type, labels.over(self.frame.to_paper(point), size_mm)))

    def keep_labels_off(self, lines: Any) -> None:
        """Let no label lie on these lines if it has any other place."""
        self._contours += list(self.visible(lines))

    def draw_labels(self) -> int:
        """Place and draw the labels, and return how many needed ones found no room."""
        symbols = [shapely.Point(xy).buffer(radius, quad_segs=3) for xy, radius in self._radii_mm.items()]
        placer = labels.Placer(self.frame.map_mm, symbols, self._lines, self._contours)
        missed = 0
        for _, group in groupby(sorted(self._labels, key=_rank), _rank):
            ranked = list(group)
            spots = placer.place([label.spots for label in ranked], tries=5 if ranked[0].type.needed else 1)
            for label, spot in zip(ranked, spots, strict=True):
                if spot:
                    self._draw_label(label, spot)
                missed += label.type.needed and not spot
        return missed

    def _draw_label(self, label: Label, spot: labels.Placed) -> None:
        text, type, _ = label
        if spot.leader:
            draw_symbol(Stroke(palette.INK, 0.1), self.map, spot.leader)
        style: dict[str, Any] = {"bold": type.bold, "align": "center", "angle": spot.angle_deg, "halo": True}
        write(self.map, spot.x, spot.y, text, type.size * self.frame.unit, type.colour, italic=type.italic, **style)

    def _set(self, text: str, type: LabelStyle) -> tuple[str, tuple[float, float]]:
        size, room_mm = type.size * self.frame.unit, _LONGEST_LABEL_MM * self.frame.unit
        lines = [shortened(line, size, room_mm, type.bold) for line in text.split("\n")]
        width = max(width_mm(line, size, type.bold and not row) for row, line in enumerate(lines))
        return "\n".join(lines), (width + 0.2, size * MM_PER_PT * (1 + LEADING * (len(lines) - 1)))

    def _axes(self, bounds_mm: Bounds) -> Axes:
        left, bottom, right, top = bounds_mm
        width, height = self.frame.page_mm
        place = left / width, bottom / height, (right - left) / width, (top - bottom) / height
        axes = self.figure.add_axes(
            place, xlim=(left, right), ylim=(bottom, top), autoscale_on=False, axes_class=PlainAxes
        )
        axes.set_axis_off()
        return axes


def _with_glow(symbol: Symbol) -> Symbol:
    """Give a plain line a white casing, which keeps it clear of a base map's own lines."""
    return replace(symbol, casing=palette.PAPER + "C0") if isinstance(symbol, Stroke) and not symbol.casing else symbol


def _rank(label: Label) -> int:
    return label.type.rank
