"""Surfaces from scattered measurements: spot heights and boreholes."""

import numpy as np
from rasterio.transform import Affine
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.geo.raster import Raster

_MAX_CELLS = 4_000_000
WIDEST_GAP_M = 500.0
_NEAREST_BOREHOLES = 12


def grid_over(bounds: Bounds, cell_m: float, most_cells: int = _MAX_CELLS) -> tuple[Affine, tuple[int, int]]:
    """Return a grid on whole multiples of its cell size, and its rows and columns. Cells grow if there are too many."""
    cell_m = max(cell_m, np.ceil(np.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / most_cells)))
    west, south = np.floor(np.array(bounds[:2]) / cell_m)
    east, north = np.ceil(np.array(bounds[2:]) / cell_m)
    shape = int(max(north - south, 1)), int(max(east - west, 1))
    return Affine(cell_m, 0, west * cell_m, 0, -cell_m, north * cell_m), shape


def cell_centres(transform: Affine, shape: tuple[int, ...], rows: slice = slice(None)) -> Floats:
    """Return the centres of a north-up grid's cells, as (rows, columns, 2)."""
    x, y = (
        transform.c + transform.a * (np.arange(shape[1]) + 0.5),
        transform.f + transform.e * (np.arange(shape[0]) + 0.5),
    )
    return np.stack(np.meshgrid(x, y[rows]), axis=-1)


def _cells(bounds: Bounds, cell_m: float) -> tuple[Affine, Floats]:
    transform, shape = grid_over(bounds, cell_m)
    return transform, cell_centres(transform, shape)


def triangulated(xy: Floats, height_m: Floats, bounds: Bounds, cell_m: float | None = None) -> Raster:
    """Interpolate heights linearly in triangles. Ground outside the points, or in a wide gap, is unknown."""
    xy, same = np.unique(xy, axis=0, return_inverse=True)
    height_m = np.bincount(same, height_m) / np.bincount(same)
    origin = xy.mean(axis=0)  # Qhull loses digits on coordinates in the millions
    try:
        planes = LinearNDInterpolator(xy - origin, height_m)
    except (QhullError, ValueError):
        raise InputError("its points do not spread over an area. At least three, not in line, are needed.") from None
    spacing_m = float(np.sqrt(np.prod(np.ptp(xy, axis=0)) / len(xy)))
    low, high = np.maximum(bounds[:2], xy.min(axis=0)), np.minimum(bounds[2:], xy.max(axis=0))
    transform, centres = _cells((*low, *np.maximum(low, high)), cell_m or float(np.clip(round(spacing_m / 2), 5, 20)))
    values = planes(centres - origin)
    gap_m, _ = KDTree(xy).query(centres, distance_upper_bound=max(WIDEST_GAP_M, 2 * spacing_m))
    return Raster(np.where(np.isfinite(gap_m), values, np.nan).astype(np.float32), transform)


def weighted(xy: Floats, values: Floats, reach_m: float, bounds: Bounds) -> Raster:
    """Interpolate by inverse distance squared, with weights that fade to 0 at the reach. Beyond it is unknown."""
    transform, centres = _cells(bounds, float(np.clip(reach_m / 25, 5, 20)))
    tree, ranks = KDTree(xy), list(range(1, _NEAREST_BOREHOLES + 1))
    padded = np.append(values, 0)  # the tree names a missing neighbour by the index after the last
    found = np.full(centres.shape[:2], np.nan, np.float32)
    for row, points in zip(found, centres, strict=True):
        distance_m, index = tree.query(points, ranks, distance_upper_bound=reach_m)
        weight = np.maximum(1 / np.maximum(distance_m, 0.01) - 1 / reach_m, 0) ** 2
        known = distance_m[:, 0] < reach_m - transform.a / np.sqrt(2)  # the whole cell, not just its centre
        row[known] = (weight * padded[index]).sum(axis=1)[known] / weight.sum(axis=1)[known]
    return Raster(found, transform, nearest=True)
