"""Rasters on the map: shaded relief with contours, and classes of soil."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.image import AxesImage
from scipy import ndimage

from gisfarm.core.arrays import Floats
from gisfarm.core.language import digits, tr
from gisfarm.geo.surface import Grid
from gisfarm.outputs import palette
from gisfarm.outputs.maps.artists import Picture
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.frame import MapFrame, round_step
from gisfarm.outputs.maps.symbols import LAYER, path_of
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Stroke

_PIXEL_MM = 0.3
_FADE_MM = 4.0  # where the terrain ends within the map
_CONTOUR = palette.darker(palette.TERRAIN[-1], 0.25)
_CONTOURS_APART_MM = 1.6  # on the steeper slopes


def draw_relief(canvas: Canvas, design: Result, contours: bool, shading: bool = True) -> bool:
    """Draw the ground from the design's terrain, and return whether it has any on the map."""
    grids = [design._rasters[name] for name in ("terrain", "wide_terrain") if name in design._rasters]
    relief = _relief(canvas.frame, _Terrain(grids)) if grids else None
    if relief and shading:
        draw_picture(canvas, relief.colours)
    if relief and contours and relief.interval_m:
        _draw_contours(canvas, relief.height_m, relief.interval_m)
    return relief is not None


class _Terrain:
    """Grids of heights, the finest first. Two are equal if they hold the very same grids, so they can key a cache."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.grids, self._key = grids, tuple(map(id, grids))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Terrain) and other._key == self._key


class _Relief(NamedTuple):
    colours: np.ndarray
    height_m: Any
    interval_m: float


@lru_cache(maxsize=3)  # most sheets of a set show the same ground
def _relief(frame: MapFrame, terrain: _Terrain) -> _Relief | None:
    """Shade each grid, and let it fade into the next coarser one, or into level ground where all of them end."""
    pixel_m, found = _pixel_mm(frame) * frame.m_per_mm, []
    for grid in terrain.grids:
        height_m, known = on_paper(frame, grid)
        if known.any():
            # Smoothing hides the facets of the cells, which would read as landforms.
            found.append((_smoothed(height_m, np.clip(0.8 * grid.cell_m / pixel_m, 1.2, 12)), known))
        if known.all():
            break
    if not found:
        return None
    height_m, known = found[0]
    steep = float(
        np.percentile(np.hypot(*np.gradient(height_m[::3, ::3], 3 * pixel_m))[known[::3, ::3]], 90)
        if known[::3, ::3].any()
        else 0
    )
    low, high = np.percentile(height_m[known], [1, 99])
    tint, shade = np.full(known.shape, 0.15, np.float32), np.zeros(known.shape, np.float32)
    for own_m, has in found[::-1]:
        north, east = np.gradient(own_m, pixel_m)
        weight = 1 if has.all() else np.clip(2 * _smoothed(has, _FADE_MM / _pixel_mm(frame)) - 1, 0, 1)
        tint += weight * (0.6 * np.clip((own_m - low) / max(high - low, 100), 0, 1) - tint)
        shade += weight * (np.tanh(0.6 * (east - north) / max(steep, 0.06)) - shade)  # lit from the north-west
    colours = LinearSegmentedColormap.from_list("terrain", palette.TERRAIN)(tint, bytes=True)
    light = 0.99 + shade * np.where(shade < 0, np.float32(0.21), np.float32(0.06))
    colours[..., :3] = np.minimum(colours[..., :3] * light[..., None], 255)
    least_m = max(steep * _CONTOURS_APART_MM * frame.m_per_mm, (high - low) / 40, 1)
    return _Relief(colours, np.ma.masked_array(height_m, ~known), round_step(least_m) if high - low > 1 else 0)


def _smoothed(values: np.ndarray, sigma_px: float) -> np.ndarray:
    """Blur as a Gaussian does. Three box filters are much quicker than a wide one."""
    values = values.astype(np.float32)
    if sigma_px < 3:
        return ndimage.gaussian_filter(values, sigma_px, mode="nearest")
    for _ in range(3):
        values = ndimage.uniform_filter(values, 2 * round(sigma_px - 0.5) + 1, mode="nearest")
    return values


def draw_classes(canvas: Canvas, classes: Any, colours: Sequence[str]) -> AxesImage:
    """Colour the map by `classes`, which has an index into `colours` for each pixel of `on_paper`, or -1 for none."""
    return draw_picture(canvas, np.round(255 * to_rgba_array([*colours, "none"])).astype(np.uint8)[classes])


def clip_to(canvas: Canvas, image: AxesImage, areas: Any) -> None:
    """Show the image only within the areas, if there are any. An empty clip would show all of it."""
    if len(shown := canvas.visible(areas)):
        image.set_clip_path(path_of(shown), canvas.map.transData)
    elif len(areas):
        image.remove()


def on_paper(frame: MapFrame, grid: Grid) -> tuple[np.ndarray, Any]:
    """Sample the grid at each pixel of the map, bottom row first. Return it with gaps filled, and where it is known."""
    x, y = pixel_centres(frame)
    values, known = grid.values, ~np.isnan(grid.values)
    if not known.all():
        values = values[*ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)]
    for axis, at in enumerate(((grid.north - y) / grid.cell_m - 0.5, (x - grid.west) / grid.cell_m - 0.5)):
        last, across = values.shape[axis] - 1, 1 - axis
        inside, at = np.expand_dims((at >= -0.5) & (at <= last + 0.5), across), np.clip(at, 0, last)
        before, share = at.astype(int), np.expand_dims(at % 1, across).astype(np.float32)
        values = values.take(before, axis) * (1 - share) + values.take(np.minimum(before + 1, last), axis) * share
        known = known.take(np.rint(at).astype(int), axis) & inside
    return values, known


def values_within(grid: Grid, areas: Any) -> Floats:
    """Sample the grid evenly over the areas, or all of it if there are none, whatever part of it a sheet shows."""
    land = shapely.union_all(areas) if len(areas) else shapely.box(*grid.bounds)
    xy = np.stack(np.meshgrid(*np.linspace(land.bounds[:2], land.bounds[2:], 300).T), axis=-1).reshape(-1, 2)
    values = grid.at(xy[shapely.contains_xy(land, *xy.T)])
    return values[np.isfinite(values)]


def pixel_centres(frame: MapFrame) -> tuple[Floats, Floats]:
    west, south, east, north = frame.ground_m
    x, y = (
        np.linspace(low, high, 2 * round((high - low) / frame.m_per_mm / _pixel_mm(frame)) + 1)[1::2]
        for low, high in ((west, east), (south, north))
    )
    return x, y


def _pixel_mm(frame: MapFrame) -> float:
    return _PIXEL_MM * frame.unit


def draw_picture(canvas: Canvas, pixels: np.ndarray) -> AxesImage:
    """Fill the map with RGBA bytes, whose bottom row comes first."""
    picture = Picture(canvas.map, pixels)
    picture.set_zorder(LAYER)
    return canvas.map.add_image(picture)


def _draw_contours(canvas: Canvas, height_m: Any, interval_m: float) -> None:
    x, y = pixel_centres(canvas.frame)
    tracer = contourpy.contour_generator(x[::2], y[::2], height_m[::2, ::2])
    plain, index = [], []
    for step in range(int(np.ceil(height_m.min() / interval_m)), int(height_m.max() // interval_m) + 1):
        traced = (shapely.linestrings(xy) for xy in tracer.lines(step * interval_m))
        lines = [line for line in traced if line.length > 6 * canvas.frame.m_per_mm]
        if step % 5:
            plain += lines
            continue
        index += lines
        for line in lines:
            if line.length > 50 * canvas.frame.m_per_mm:
                type = LabelStyle(4.5, palette.darker(_CONTOUR, 0.2), rank=9)
                canvas.label_line(digits(step * interval_m), [line], type)
    canvas.add(
        Entry(tr("Contours, every {interval:g} m", interval=interval_m), plain, Stroke(_CONTOUR + "90", 0.08)),
        Entry("", index, Stroke(_CONTOUR + "A0", 0.14)),
        keep_clear=False,
    )
