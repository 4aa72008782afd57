"""The symbols of the single-line diagram, and the columns that they stand in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.language import digits, tr
from gisfarm.outputs import palette
from gisfarm.outputs.maps.canvas import Canvas
from gisfarm.outputs.maps.figures import number
from gisfarm.outputs.maps.lettering import one_line, shortened
from gisfarm.outputs.maps.symbols import draw_symbol, write
from gisfarm.outputs.symbols import Fill, Marker, Stroke

GRID_X, HIGH_X, TRANSFORMER_X, BUSBAR_X, FEEDER_X = 8.0, 46.0, 65.0, 84.0, 93.0
TYPE_PT = 5.8
WIRE, BAR, EXPORT = Stroke(palette.INK, 0.25), Stroke(palette.INK, 1.0), Stroke(palette.EXPORT_LINE, 0.5)
BREAKER, TURBINE = Marker("s", 1.5, palette.INK, palette.INK), Marker("o", 2.3, palette.PAPER, palette.INK, 0.3)
JUNCTION = Marker("o", 1.0, palette.INK, palette.INK)


@dataclass
class Pen:
    """Draws in the diagram's own millimetres, which run right and down from its corner."""

    canvas: Canvas
    scale: float
    left: float
    top: float

    def _on_paper(self, *points: tuple[float, float]) -> np.ndarray:
        return np.array(points) * (self.scale, -self.scale) + (self.left, self.top)

    def line(self, stroke: Stroke, *points: tuple[float, float]) -> None:
        draw_symbol(stroke, self.canvas.map, shapely.LineString(self._on_paper(*points)), self.scale)

    def mark(self, marker: Marker, x: float, y: float) -> None:
        draw_symbol(marker, self.canvas.map, shapely.points(self._on_paper((x, y))), self.scale)

    def text(self, x: float, y: float, text: str, room: float, align: str = "center", **style: Any) -> None:
        """Write text at a point, with any further lines below the first."""
        size = TYPE_PT * self.scale * style.pop("size", 1)
        for k, line in enumerate(text.split("\n")):
            fitted = shortened(one_line(line), size, room * self.scale, style.get("bold", False))
            east, north = self._on_paper((x, y + 2.5 * k))[0]
            write(self.canvas.map, east, north, fitted, size, align=align, **style)

    def hatched(self, x: float, y: float, half: float) -> None:
        corners = self._on_paper((x - half, y + half), (x + half, y - half)).ravel()
        for angle in (45, -45):
            draw_symbol(
                Fill(edge=palette.GRID, hatch_deg=angle, edge_mm=0.3), self.canvas.map, shapely.box(*corners), 1.5
            )


def draw_transformer(pen: Pen, bar: Any, y: float) -> None:
    if pd.isna(bar.transformer_mva):
        pen.line(WIRE, (HIGH_X, y), (BUSBAR_X, y))
        pen.text(TRANSFORMER_X, y + 2.4, tr("No transformer"), 32, colour=palette.MUTED)
        return
    winding = replace(TURBINE, size_mm=5.0, colour="none")
    for side, end in ((-1, HIGH_X), (1, BUSBAR_X)):
        pen.line(WIRE, (end, y), (TRANSFORMER_X + 4 * side, y))
        pen.mark(winding, TRANSFORMER_X + 1.5 * side, y)
        pen.mark(BREAKER, end - 4 * side, y)
    pen.text(TRANSFORMER_X, y + 4.6, f"{digits(bar.transformer_mva)} MVA, {number(bar.impedance_pct, 1)} %", 34)
    pen.text(TRANSFORMER_X, y + 7.1, tr("{share} % loaded", share=number(bar.loading_pct)), 34, colour=palette.MUTED)


def draw_lumped(pen: Pen, y: float, stroke: Stroke, words: str) -> None:
    pen.line(stroke, (BUSBAR_X, y), (FEEDER_X + 8, y))
    pen.mark(BREAKER, BUSBAR_X + 4, y)
    pen.mark(TURBINE, FEEDER_X + 8, y)
    pen.text(FEEDER_X + 11, y, words, 82, "left")


def draw_shunt(pen: Pen, y: float, kind: str, mvar: float) -> None:
    x = FEEDER_X + 2
    pen.line(WIRE, (BUSBAR_X, y), (x, y))
    pen.mark(BREAKER, BUSBAR_X + 4, y)
    if kind == "Capacitor":
        bars, end = [(x, 1.6), (x + 1, 1.6)], x + 1
    else:
        turn = np.linspace(0, 3 * np.pi, 37)
        pen.line(
            WIRE,
            *zip(x + 0.7 * (2 * (turn // np.pi) + 1 - np.cos(turn % np.pi)), y - np.abs(np.sin(turn)), strict=True),
        )
        bars, end = [], x + 4.2
    pen.line(WIRE, (end, y), (x + 6, y))
    for at, half in [*bars, (x + 6, 1.3), (x + 6.6, 0.8), (x + 7.2, 0.3)]:  # the last three are the earth
        pen.line(WIRE, (at, y - half), (at, y + half))
    name = tr("Capacitor") if kind == "Capacitor" else tr("Reactor")
    pen.text(FEEDER_X + 11, y, f"{name}, {number(mvar, 1)} Mvar", 60, "left")
