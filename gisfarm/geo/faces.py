"""Ground from a surface's own triangles, and a fine survey laid over coarse terrain."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.geo.raster import Raster
from gisfarm.geo.scatter import cell_centres, grid_over

CELL_M = 5.0
BLEND_M = 100.0
_CELLS_AT_ONCE = 1_000_000
_MOST_JOINED_CELLS = 16_000_000


def on_faces(corners: Floats, bounds: Bounds) -> Raster:
    """Return the height of triangles, (n, 3, 3), at the centre of each cell. Ground outside them is unknown."""
    low = np.maximum(bounds[:2], corners[..., :2].min(axis=(0, 1)))
    high = np.minimum(bounds[2:], corners[..., :2].max(axis=(0, 1)))
    transform, shape = grid_over((*low, *np.maximum(low, high)), CELL_M)
    values = np.full(shape, np.nan, np.float32)
    cells = (corners[..., :2] - (transform.c, transform.f)) / (transform.a, transform.e) - 0.5
    first = np.ceil(cells.min(axis=1)).clip(0, shape[::-1]).astype(np.int64)
    sizes = ((np.floor(cells.max(axis=1)) + 1).clip(0, shape[::-1]).astype(np.int64) - first).clip(0)
    counts = sizes.prod(axis=1)
    batch = np.cumsum(counts) // _CELLS_AT_ONCE
    for start, stop in pairwise([0, *np.flatnonzero(np.diff(batch)) + 1, len(counts)]):
        own = counts[start:stop]
        face = np.repeat(np.arange(start, stop), own)
        row, col = np.divmod(np.arange(len(face)) - np.repeat(np.cumsum(own) - own, own), sizes[face, 0])
        place = np.column_stack([col, row]) + first[face]
        weights = _barycentric(cells[face], place)
        inside = (weights > -1e-9).all(axis=1)
        values[place[inside, 1], place[inside, 0]] = (weights[inside] * corners[face[inside], :, 2]).sum(axis=1)
    return Raster(values, transform)


def _barycentric(corners: Floats, points: Floats) -> Floats:
    """Return the weight of each triangle's corners at its point. They are NaN for a triangle with no area."""
    arms = corners - points[:, None]
    after, before = np.roll(arms, -1, axis=1), np.roll(arms, 1, axis=1)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    whole = areas.sum(axis=1, keepdims=True)
    return areas / np.where(whole == 0, np.nan, whole)


class Step(NamedTuple):
    """How far a survey lies above other terrain: the median, and the median distance from that."""

    median_m: float
    scatter_m: float


def laid_over(fine: Raster, coarse: Raster, bounds: Bounds) -> tuple[Raster, Step | None]:
    """Return `fine` where it has heights and `coarse` elsewhere, and the step between them if they overlap.

    The survey is left as it is. Outside it, the difference at its edge fades out over `BLEND_M`.
    """
    transform, shape = grid_over(bounds, max(CELL_M, round(fine.cell_m)), _MOST_JOINED_CELLS)
    top, under = np.empty((2, *shape), np.float32)
    rows_at_once = max(1, _CELLS_AT_ONCE // shape[1])
    for row in range(0, shape[0], rows_at_once):
        rows = slice(row, row + rows_at_once)
        centres = cell_centres(transform, shape, rows).reshape(-1, 2)
        top[rows], under[rows] = (each.at(centres).reshape(-1, shape[1]) for each in (fine, coarse))
    gap_m = top - under
    if not (both := np.isfinite(gap_m)).any():
        return Raster(np.where(np.isnan(top), under, top), transform), None
    margin = int(BLEND_M / transform.a) + 1
    near = tuple(slice(max(used[0] - margin, 0), used[-1] + margin + 1) for used in _used_rows_and_columns(both))
    distance_m, nearest = distance_transform_edt(~both[near], transform.a, return_indices=True)
    under[near] += gap_m[near][tuple(nearest)] * (1 - distance_m / BLEND_M).clip(0)
    median_m = float(np.median(gap_m[both]))
    step = Step(median_m, float(np.median(np.abs(gap_m[both] - median_m))))
    return Raster(np.where(np.isnan(top), under, top), transform), step


def _used_rows_and_columns(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
