"""The paper, and the piece of ground that it shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.outputs.result import Result

PAPERS_MM = {"A4": (297.0, 210.0), "A3": (420.0, 297.0)}
MARGIN_MM = 8.0
_TYPE_SCALE = {"A4": 1.0, "A3": 1.2}
_GUTTER_MM = 5.0  # round the map, for the grid's figures
_CLEAR_MM = 9.0  # inside the map's edge, for the labels of the outermost turbines
_PANEL_WIDTH_MM, _PANEL_HEIGHT_MM = 64.0, 72.0
_ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 7.5, 8, 10)
_LARGEST_SCALE = 2500
_REACHES = ("roads", "export_line")


@dataclass(frozen=True)
class MapFrame:
    """A sheet at 1:`scale`, with `centre` in the middle of its map. Paper is in mm from the lower left."""

    paper: str
    landscape: bool
    scale: float = 1
    centre: tuple[float, float] = (0, 0)

    @property
    def unit(self) -> float:
        """Return the size of text and symbols, relative to their size on A4."""
        return _TYPE_SCALE[self.paper]

    @property
    def page_mm(self) -> tuple[float, float]:
        long, short = PAPERS_MM[self.paper]
        return (long, short) if self.landscape else (short, long)

    @property
    def panel_mm(self) -> Bounds:
        right, top = (side - MARGIN_MM for side in self.page_mm)
        if self.landscape:
            return right - _PANEL_WIDTH_MM * self.unit, MARGIN_MM, right, top
        return MARGIN_MM, MARGIN_MM, right, MARGIN_MM + _PANEL_HEIGHT_MM * self.unit

    @property
    def map_mm(self) -> Bounds:
        panel_left, _, right, panel_top = self.panel_mm
        left, bottom, top = MARGIN_MM, MARGIN_MM, self.page_mm[1] - MARGIN_MM
        right, bottom = (panel_left, bottom) if self.landscape else (right, panel_top)
        return left + _GUTTER_MM, bottom + _GUTTER_MM, right - _GUTTER_MM, top - _GUTTER_MM

    @property
    def m_per_mm(self) -> float:
        return self.scale / 1000

    @property
    def ground_m(self) -> Bounds:
        left, bottom, right, top = self.map_mm
        half_x, half_y = (right - left) / 2 * self.m_per_mm, (top - bottom) / 2 * self.m_per_mm
        x, y = self.centre
        return x - half_x, y - half_y, x + half_x, y + half_y

    def to_paper(self, geometry: Any) -> Any:
        """Convert a shapely geometry, or an array of them, from the ground to the paper."""
        ground, paper = self.ground_m[:2], self.map_mm[:2]
        return shapely.transform(geometry, lambda xy: (xy - ground) / self.m_per_mm + paper)

    def fitted(self, bounds: Bounds) -> "MapFrame":
        """Return the frame at the largest round scale that shows the bounds."""
        west, south, east, north = bounds
        needed = 1000 * max(np.array([east - west, north - south]) / self._room_mm())
        decade = 10 ** math.floor(math.log10(max(needed, _LARGEST_SCALE)))
        scale = next(s * decade for s in _ROUND_SCALES if s * decade >= max(needed, _LARGEST_SCALE))
        return replace(self, scale=scale, centre=((west + east) / 2, (south + north) / 2))

    def _room_mm(self) -> Any:
        left, bottom, right, top = self.map_mm
        return np.array([right - left, top - bottom]) - 2 * _CLEAR_MM * self.unit


def frame_for(design: Result, paper: str, reaches: Sequence[str] = _REACHES, whole_site: bool = False) -> MapFrame:
    """Show the farm, and also its boundary and the `reaches` unless they would dwarf it.

    All the sheets of a design are the same way up: the way that suits the whole scheme.
    """
    scheme = _framed(design, [MapFrame(paper, landscape) for landscape in (True, False)], _REACHES, False)
    return _framed(design, [scheme], reaches, whole_site)


def _framed(design: Result, ways_up: list[MapFrame], reaches: Sequence[str], whole_site: bool) -> MapFrame:
    def showing(*layers: str) -> MapFrame:
        return min((way.fitted(extent(design, *layers)) for way in ways_up), key=lambda frame: frame.scale)

    shown = ["turbines", "substations", "feeders"]
    if whole_site or design.turbines.empty or showing(*shown, "boundary").scale <= 2.5 * showing(*shown).scale:
        shown.append("boundary")
    smallest_scale = 1.5 * showing(*shown).scale
    for layer in reaches:
        if showing(*shown, layer).scale <= smallest_scale:
            shown.append(layer)
    return showing(*shown)


def extent(design: Result, *layers: str) -> Bounds:
    shapes = np.concatenate([design.layer(name).geometry.to_numpy() for name in layers])
    west, south, east, north = shapely.total_bounds(shapes)
    return west, south, east, north


def round_step(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least * (1 - 1e-9))
