"""The ground as the flow model needs it: a wide square grid with no gaps."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gisfarm.core.arrays import Bools, Bounds, Floats, Ints
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster, blocks
from gisfarm.geo.surface import Grid

MARGIN_M = 6000.0
"""The ground that is read round the site and the masts."""
REACH_M = 2000.0
"""How far from them the flow is given. The rest of the margin holds the rays of the lee term and of RIX."""

_CELL_M, _FINEST_M = 50.0, 6.25
_MOST_CELLS = 4_000_000
_SHORE_M = 15.0
_BLEND_M = 1000.0


@dataclass(frozen=True, eq=False)
class FlowTerrain:
    """`grid` has no gaps, and `known` marks its cells that are data or sea. `detail` is finer, and has gaps.

    The flow is given within `bounds`.
    """

    grid: Grid
    known: Bools
    detail: Grid
    bounds: Bounds
    data_cell_m: float
    has_sea: bool = False

    @classmethod
    def around(cls, ground: Raster, core: Bounds, lowest_m: float, sea_level_m: float | None) -> "FlowTerrain":
        """Grid the ground round `core`, for wind at `lowest_m` and above. Ground below `sea_level_m` is water."""
        bounds = padded(core, MARGIN_M)
        cell_m = cell_size(bounds, ground.cell_m, lowest_m)
        low, high = np.floor(np.array(bounds[:2]) / cell_m) * cell_m, np.ceil(np.array(bounds[2:]) / cell_m) * cell_m
        split = 2 if cell_m >= _CELL_M and ground.cell_m < 0.8 * cell_m else 1
        detail = Grid.sampled(ground, (*low, *high), cell_m / split)
        flooded = False
        if sea_level_m is not None:
            flooded = bool((detail.values < sea_level_m - _SHORE_M).any())
            np.maximum(detail.values, sea_level_m, out=detail.values)
        heights = blocks(detail.values, split, np.nan).mean(axis=(1, 3))
        grid = Grid(heights, detail.west, detail.north, cell_m)
        if sea_level_m is not None and (sea := _sea(grid, ground, sea_level_m)).any():
            heights[sea], flooded = sea_level_m, True
        known = np.isfinite(heights)
        heights[:] = filled(heights, cell_m)
        return cls(grid, known, detail, padded(core, REACH_M), ground.cell_m, flooded)

    def suits(self, lowest_m: float) -> bool:
        """Tell whether wind at that height would be given cells of this size."""
        return cell_size(padded(self.bounds, MARGIN_M - REACH_M), self.data_cell_m, lowest_m) == self.grid.cell_m

    def cells(self, xy: Floats) -> Ints:
        """Return flat indices of the cells that hold the points."""
        return cells_of(self.grid, xy)

    def height_m(self, xy: Floats) -> Floats:
        """Interpolate the ground's height bilinearly. Beyond the grid it is that of the nearest edge."""
        return smooth_at(self.grid, xy)


def cells_of(grid: Grid, xy: Floats) -> Ints:
    rows, cols = grid.values.shape
    row = np.clip((grid.north - xy[:, 1]) // grid.cell_m, 0, rows - 1).astype(np.int64)
    return row * cols + np.clip((xy[:, 0] - grid.west) // grid.cell_m, 0, cols - 1).astype(np.int64)


def smooth_at(grid: Grid, xy: Floats) -> Floats:
    """Interpolate bilinearly between cell centres, at points (..., 2). The edges carry on beyond the grid."""
    where = [(grid.north - xy[..., 1]) / grid.cell_m - 0.5, (xy[..., 0] - grid.west) / grid.cell_m - 0.5]
    return ndimage.map_coordinates(grid.values, where, float, order=1, mode="nearest")


def cell_size(bounds: Bounds, data_cell_m: float, lowest_m: float) -> float:
    """Choose the cell size. Low wind feels small hills, so it gets finer cells, as far as data and memory allow."""
    cell_m = _CELL_M
    while cell_m > 2.5 * lowest_m and cell_m / 2 >= max(0.8 * data_cell_m, _FINEST_M):
        cell_m /= 2
    while (bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / cell_m**2 > 1.2 * _MOST_CELLS:
        cell_m *= 2
    return cell_m


def filled(values: np.ndarray, cell_m: float) -> np.ndarray:
    """Fill gaps with the nearest value, smoothed more with distance, so that no cliff or false ridge is left."""
    void = np.isnan(values)
    if not void.any():
        return values
    distance, nearest = ndimage.distance_transform_edt(void, cell_m, return_indices=True)
    carried = values[tuple(nearest)]
    size = 2 * round(_BLEND_M / cell_m / 2) + 1
    smooth = ndimage.uniform_filter(ndimage.uniform_filter(carried, size), size)
    return carried + np.minimum(distance / _BLEND_M, 1).astype(values.dtype) * (smooth - carried)


def _sea(grid: Grid, ground: Raster, sea_level_m: float) -> Bools:
    """Mark the sea: the gaps within the file's own extent whose rim is mostly shore."""
    void = np.isnan(grid.values)
    if not void.any() or not (grid.values < sea_level_m + _SHORE_M).any():
        return np.zeros_like(void)
    row, col = np.nonzero(void)
    across, down = ground.cells(np.column_stack([col + 0.5, -row - 0.5]) * grid.cell_m + (grid.west, grid.north))
    inner = np.zeros_like(void)
    inner[row, col] = (across > 0) & (across < ground.values.shape[1]) & (down > 0) & (down < ground.values.shape[0])
    gaps, count = ndimage.label(inner)
    rim = np.where(void, 0, ndimage.grey_dilation(gaps, size=3))
    beside = rim > 0
    shore = np.bincount(rim[beside], grid.values[beside] < sea_level_m + _SHORE_M, count + 1)
    sea = (shore > 0.5 * np.bincount(rim[beside], minlength=count + 1))[gaps]
    if not sea.any():
        return sea
    # Beyond the file, what lies off its sea is sea too.
    nearest = ndimage.distance_transform_edt(void & ~inner, return_distances=False, return_indices=True)
    return sea[tuple(nearest)]
