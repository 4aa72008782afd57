"""The three kinds of map symbol, in millimetres on paper. `qml.py` draws them for QGIS, and `maps/` for the sheets."""

from dataclasses import dataclass, replace
from typing import Self

from gisfarm.outputs.palette import PAPER, darker


@dataclass(frozen=True)
class Fill:
    colour: str = "none"
    edge: str = "none"
    opacity: float = 1.0
    hatch_deg: float | None = None
    edge_mm: float = 0.12

    def resized(self, edge_mm: float) -> Self:
        return replace(self, edge_mm=edge_mm)

    def tinted(self, colour: str) -> Self:
        return replace(self, colour=colour, edge=self.edge if self.edge == "none" else darker(colour, 0.2))


@dataclass(frozen=True)
class Stroke:
    colour: str
    width_mm: float
    dashes_mm: tuple[float, ...] = ()
    casing: str | None = None
    casing_mm: float = 0.14

    def resized(self, width_mm: float) -> Self:
        scale = width_mm / self.width_mm
        dashes_mm = tuple(scale * dash for dash in self.dashes_mm)
        return replace(self, width_mm=width_mm, dashes_mm=dashes_mm, casing_mm=scale * self.casing_mm)

    def tinted(self, colour: str) -> Self:
        return replace(self, colour=darker(colour, 0.2))


@dataclass(frozen=True)
class Marker:
    """A point symbol, whose `shape` is one of matplotlib's marker codes."""

    shape: str
    size_mm: float
    colour: str
    edge: str = PAPER
    edge_mm: float = 0.2

    @property
    def radius_mm(self) -> float:
        corner = 1.3 if self.shape in "sD" else 1
        return (self.size_mm * corner + self.edge_mm) / 2

    def resized(self, size_mm: float) -> Self:
        return replace(self, size_mm=size_mm, edge_mm=self.edge_mm * size_mm / self.size_mm)

    def tinted(self, colour: str) -> Self:
        return replace(self, colour=colour, edge=darker(colour))


Symbol = Fill | Stroke | Marker


def main_colour(symbol: Symbol) -> str:
    """Return the colour that stands for the symbol where only one can be shown."""
    if isinstance(symbol, Stroke):
        return symbol.casing if symbol.casing and not symbol.casing.startswith(PAPER) else symbol.colour
    return symbol.edge if symbol.colour in ("none", PAPER) else symbol.colour
