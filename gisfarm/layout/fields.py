"""What a turbine would yield and cost at each node of a grid over the land."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy.ndimage import binary_dilation, distance_transform_edt

from gisfarm.core.arrays import Floats, Ints

NODES = 160_000
FINEST_M = 5.0


@dataclass(frozen=True, eq=False)
class NodeGrid:
    """A grid of nodes, row 0 in the south. Only `near`, the flat indices on or beside the land, are sampled."""

    west: float
    south: float
    cell_m: float
    shape: tuple[int, int]
    near: Ints

    @classmethod
    def over(cls, land: shapely.Geometry, points: Floats) -> "NodeGrid":
        shapes = [land, *shapely.points(points)]
        west, south, east, north = shapely.total_bounds(shapes)
        cell = float(max(FINEST_M, np.sqrt((east - west) * (north - south) / NODES)))
        west, south = float(west - cell), float(south - cell)
        shape = int((north - south) / cell) + 3, int((east - west) / cell) + 3
        transform = Affine(cell, 0, west - cell / 2, 0, cell, south - cell / 2)
        touched = rasterize(shapes, shape, transform=transform, all_touched=True, dtype="uint8")
        return cls(west, south, cell, shape, np.flatnonzero(binary_dilation(touched, np.ones((3, 3)))))

    @property
    def xy(self) -> Floats:
        row, col = np.divmod(self.near, self.shape[1])
        return np.column_stack([self.west + col * self.cell_m, self.south + row * self.cell_m])

    def thinned(self, most: int) -> tuple[Floats, Ints]:
        """Return about `most` of `xy`, each in the middle of a square of nodes, and the square of each node."""
        if most == 1:
            return self.xy[:1], np.zeros(len(self.near), np.int64)
        side = int(np.ceil(np.sqrt(len(self.near) / most)))
        square, within = np.divmod(np.divmod(self.near, self.shape[1]), side)
        order = np.argsort(np.abs(within - (side - 1) / 2).sum(axis=0), kind="stable")
        key = square[0] * self.shape[1] + square[1]
        keys, first = np.unique(key[order], return_index=True)
        return self.xy[order[first]], np.searchsorted(keys, key)

    def spread(self, values: Floats) -> Floats:
        """Lay out the values at `xy` as a whole grid. Nodes without a finite one take their nearest neighbour's."""
        grid = np.full(self.shape, np.nan)
        grid.flat[self.near] = values
        known = np.isfinite(grid)
        if not known.any():
            return np.zeros(self.shape)
        return grid[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))]

    def sample(self, at: Callable[[Floats], Floats] | None) -> Floats:
        return self.spread(at(self.xy)) if at else np.zeros(self.shape)
