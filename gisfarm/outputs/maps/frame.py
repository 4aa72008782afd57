"""The paper, and the piece of ground that it shows."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.outputs.result import Result

PAPERS_MM = {
    "A4": (297.0, 210.0),
    "A3": (420.0, 297.0),
    "A2": (594.0, 420.0),
    "A1": (841.0, 594.0),
    "A0": (1189.0, 841.0),
    "letter": (279.4, 215.9),
    "tabloid": (431.8, 279.4),
}
MARGIN_MM = 8.0
_TYPE_SCALE = {"A4": 1.0, "A3": 1.2, "A2": 1.45, "A1": 1.8, "A0": 2.3, "letter": 1.0, "tabloid": 1.2}
_CLEAR_MM = 9.0  # inside the map's edge, for the labels of the outermost turbines
_PANEL_WIDTH_MM, _PANEL_HEIGHT_MM = 64.0, 72.0
_ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 7.5, 8, 10)
_LARGEST_SCALE = 2500
_TILE_OVERLAP_MM = 12.0
_MOST_TILES = 60


@dataclass(frozen=True)
class MapFrame:
    """A sheet at 1:`scale`, with `centre` in the middle of its map. Paper is in mm from the lower left."""

    paper: str
    landscape: bool
    scale: float = 1
    centre: tuple[float, float] = (0, 0)
    panel_below: bool = False  # also on landscape paper, for a panorama
    tile: str = ""  # its number, where a sheet is cut into several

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
        if self.landscape and not self.panel_below:
            return right - _PANEL_WIDTH_MM * self.unit, MARGIN_MM, right, top
        return MARGIN_MM, MARGIN_MM, right, MARGIN_MM + _PANEL_HEIGHT_MM * self.unit

    @property
    def gutter_mm(self) -> float:
        """Return the width of the margin round the map, which holds the grid's figures."""
        return max(5.0, 4.0 * self.unit)

    @property
    def map_mm(self) -> Bounds:
        panel_left, _, right, panel_top = self.panel_mm
        left, bottom, top = MARGIN_MM, MARGIN_MM, self.page_mm[1] - MARGIN_MM
        right, bottom = (panel_left, bottom) if self.landscape and not self.panel_below else (right, panel_top)
        return left + self.gutter_mm, bottom + self.gutter_mm, right - self.gutter_mm, top - self.gutter_mm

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

    def shows(self, shapes: Any) -> bool:
        return bool(shapely.covers(shapely.box(*self.ground_m), shapes).all())

    def fitted(self, shapes: Any) -> "MapFrame":
        """Return the frame at the largest round scale that shows the shapes."""
        west, south, east, north = shapely.total_bounds(shapes)
        needed = 1000 * max(np.array([east - west, north - south]) / self.room_mm())
        decade = 10 ** math.floor(math.log10(max(needed, _LARGEST_SCALE)))
        scale = next(s * decade for s in _ROUND_SCALES if s * decade >= max(needed, _LARGEST_SCALE))
        return replace(self, scale=scale, centre=((west + east) / 2, (south + north) / 2))

    def room_mm(self) -> Any:
        left, bottom, right, top = self.map_mm
        return np.array([right - left, top - bottom]) - 2 * _CLEAR_MM * self.unit


def frame_for(design: Result, paper: str) -> MapFrame:
    """Return the frame that the sheets of the site share, turned the way that gives the larger scale."""
    return _best_way_up(site_shapes(design), paper)


def site_shapes(design: Result) -> np.ndarray:
    """Return what the sheets of the site take in: the farm, and its boundary, roads and zones unless they dwarf it."""

    def scale(*layers: str) -> float:
        return _best_way_up(shapes_of(design, *layers), "A3").scale

    shown = ["turbines", "substations", "feeders"]
    if design.turbines.empty or scale(*shown, "boundary") <= 2.5 * scale(*shown):
        shown.append("boundary")
    smallest_scale = 1.5 * scale(*shown)
    for layer in ("roads", "noise_contours", "flicker_contours"):
        if scale(*shown, layer) <= smallest_scale:
            shown.append(layer)
    return shapes_of(design, *shown)


def _best_way_up(shapes: Any, paper: str) -> MapFrame:
    return min((MapFrame(paper, landscape).fitted(shapes) for landscape in (True, False)), key=lambda way: way.scale)


def tiles_for(shapes: Any, frame: MapFrame, scale: float) -> tuple[MapFrame, ...]:
    """Cover the shapes at a chosen scale: with one frame, or with overlapping tiles numbered from the north-west."""
    low, high = np.reshape(shapely.total_bounds(shapes), (2, 2))

    def layout(landscape: bool) -> tuple[MapFrame, np.ndarray, np.ndarray]:
        way = MapFrame(frame.paper, landscape, scale, tuple((low + high) / 2))
        side_m, overlap_m = np.ptp(np.reshape(way.ground_m, (2, 2)), axis=0), _TILE_OVERLAP_MM * way.m_per_mm
        return way, side_m - overlap_m, np.maximum(np.ceil((high - low) / (side_m - overlap_m)), 1).astype(int)

    way, step_m, counts = min(map(layout, (frame.landscape, not frame.landscape)), key=lambda each: each[2].prod())
    if counts.prod() == 1:
        return (way,)
    tiles, tree = list[MapFrame](), shapely.STRtree(shapes)
    for row, column in product(range(counts[1]), range(counts[0])) if counts.prod() <= 50 * _MOST_TILES else ():
        centre = way.centre + (np.array([column, row]) - (counts - 1) / 2) * step_m * (1, -1)
        if len(tree.query(shapely.box(*centre - step_m / 2, *centre + step_m / 2), "intersects")):
            tiles.append(replace(way, centre=tuple(centre), tile=str(len(tiles) + 1)))
    if not 0 < len(tiles) <= _MOST_TILES:
        raise InputError(
            f"At 1:{scale:,.0f} the map is {counts[0]} by {counts[1]} pages of {frame.paper}, which is too many. "
            f"Choose a larger paper or a smaller scale; 1:{frame.scale:,.0f} fits on one page."
        )
    return tuple(tiles)


def shapes_of(design: Result, *layers: str) -> np.ndarray:
    return np.concatenate([design.layer(name).geometry.to_numpy() for name in layers])


def round_step(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least * (1 - 1e-9))
