"""The slope of the ground."""

from dataclasses import replace

import numpy as np

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.geo.raster import Raster, blocks

SLOPE_SPAN_M = 10.0


def slope_of(ground: Raster, bounds: Bounds) -> Raster:
    """Return each cell's slope in per cent: that of the steepest of the four planes that meet at its centre.

    That is never less than a GIS's slope of the cell, which is of their mean.
    """
    near = ground.cropped(bounds, spare_cells=8)
    if (factor := int(SLOPE_SPAN_M / near.cell_m + 0.02)) > 1:
        near = near.regridded(blocks(near.values, factor, np.nan).mean(axis=(1, 3)), factor=factor)
    slope_pct = np.empty_like(near.values)
    heights = np.pad(near.values, 1, "reflect", reflect_type="odd")
    for top in range(0, len(slope_pct), 500):  # in strips, to bound the memory
        slope_pct[top : top + 500] = _steepest(heights[top : top + 502], *near.steps_m)
    return replace(near, values=slope_pct, nearest=True)


def _steepest(z: Floats, column_m: float, row_m: float) -> Floats:
    along, down = np.diff(z, axis=1), np.diff(z, axis=0)
    planes = np.hypot((along[1:] + along[:-1]) * (50 / column_m), (down[:, 1:] + down[:, :-1]) * (50 / row_m))
    pairs = np.fmax(planes[1:], planes[:-1])
    return np.fmax(pairs[:, 1:], pairs[:, :-1])
