"""Rasters on the map: shaded relief with contours, and classes of soil."""

from collections.abc import Sequence
from typing import Any

import contourpy
import numpy as np
import shapely
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.image import AxesImage
from scipy import ndimage

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Grid
from gisfarm.outputs import palette
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.frame import MapFrame, round_step
from gisfarm.outputs.maps.symbols import LAYER
from gisfarm.outputs.symbols import Stroke

_PIXEL_MM = 0.3
_FADE_MM = 4.0  # where the terrain ends within the map
_CONTOUR = palette.darker(palette.TERRAIN[-1], 0.25)
_CONTOURS_APART_MM = 1.6  # on the steeper slopes


def draw_relief(canvas: Canvas, terrain: Grid, contours: bool, shading: bool = True) -> None:
    frame = canvas.frame
    height_m, known = on_paper(frame, terrain)
    if not known.any():
        return
    # Smoothing hides the facets of the cells, which would read as landforms.
    cell_px = terrain.cell_m / frame.m_per_mm / _PIXEL_MM
    height_m = ndimage.gaussian_filter(height_m, np.clip(0.8 * cell_px, 1.2, 12), mode="nearest")
    north, east = np.gradient(height_m, _PIXEL_MM * frame.m_per_mm)
    steep = float(np.percentile(np.hypot(north, east)[known], 90))
    low, high = np.percentile(height_m[known], [1, 99])
    tints = LinearSegmentedColormap.from_list("terrain", palette.TERRAIN)
    colour = tints(0.6 * np.clip((height_m - low) / max(high - low, 100), 0, 1))[..., :3]
    shade = np.tanh(0.6 * (east - north) / max(steep, 0.06))  # lit from the north-west
    colour = np.clip(colour * (0.99 + shade * np.where(shade < 0, 0.21, 0.06))[..., None], 0, 1)
    if not known.all():
        fade = np.clip(ndimage.distance_transform_edt(known) * _PIXEL_MM / _FADE_MM, 0, 1)
        colour = 1 - (1 - colour) * fade[..., None]
    if shading:
        _show(canvas, colour)
    if contours and high - low > 1:
        least_m = max(steep * _CONTOURS_APART_MM * frame.m_per_mm, (high - low) / 40, 1)
        _draw_contours(canvas, np.ma.masked_array(height_m, ~known), round_step(least_m))


def draw_classes(canvas: Canvas, classes: Any, colours: Sequence[str]) -> AxesImage:
    """Colour the map by `classes`, which has an index into `colours` for each pixel of `on_paper`, or -1 for none."""
    return _show(canvas, to_rgba_array([*colours, "none"])[classes])


def on_paper(frame: MapFrame, grid: Grid) -> tuple[Floats, Any]:
    """Sample the grid at each pixel of the map, bottom row first. Return it with gaps filled, and where it is known."""
    x, y = pixel_centres(frame)
    at = np.meshgrid((grid.north - y) / grid.cell_m - 0.5, (x - grid.west) / grid.cell_m - 0.5, indexing="ij")
    gaps = np.isnan(grid.values)
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    values = ndimage.map_coordinates(grid.values[*nearest], at, float, order=1, mode="nearest")
    return values, ndimage.map_coordinates(~gaps, at, order=0, mode="grid-constant")


def pixel_centres(frame: MapFrame) -> tuple[Floats, Floats]:
    west, south, east, north = frame.ground_m
    x, y = (
        np.linspace(low, high, 2 * round((high - low) / frame.m_per_mm / _PIXEL_MM) + 1)[1::2]
        for low, high in ((west, east), (south, north))
    )
    return x, y


def _show(canvas: Canvas, colour: Floats) -> AxesImage:
    left, bottom, right, top = canvas.frame.map_mm
    pixels = np.round(255 * colour).astype(np.uint8)
    place: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "lower", "aspect": "auto"}
    return canvas.map.imshow(pixels, interpolation="none", zorder=LAYER, **place)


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
                canvas.label_line(f"{step * interval_m:g}", [line], type)
    canvas.add(
        Entry(f"Contours, every {interval_m:g} m", plain, Stroke(_CONTOUR + "90", 0.08)),
        Entry("", index, Stroke(_CONTOUR + "A0", 0.14)),
        keep_clear=False,
    )
