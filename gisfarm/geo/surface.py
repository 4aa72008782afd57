"""Quantities that vary over the ground."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from rasterio.transform import Affine

from gisfarm.core.arrays import Bounds, Floats


class Surface(Protocol):
    """Elevation, bearing, mean speed and the like."""

    @property
    def cell_m(self) -> float:
        """Return the size of the finest detail that it holds."""

    def at(self, xy: Floats) -> Floats:
        """Return values at (n, 2) points of the working CRS; NaN where unknown."""


@dataclass(frozen=True)
class Grid:
    """A north-up raster of square cells in the working CRS; NaN where unknown."""

    values: NDArray[np.floating]
    west: float
    north: float
    cell_m: float

    @classmethod
    def sampled(cls, surface: Surface, bounds: Bounds, cell_m: float) -> "Grid":
        """Return the surface at the centres of cells that cover the bounds."""
        west, south, east, north = bounds
        x = west + cell_m * (np.arange(max(1, np.ceil((east - west) / cell_m))) + 0.5)
        y = north - cell_m * (np.arange(max(1, np.ceil((north - south) / cell_m))) + 0.5)
        values = np.empty((len(y), len(x)), np.float32)
        step = max(1, 500_000 // len(x))  # in strips, to bound the memory
        for top in range(0, len(y), step):
            xy = np.stack(np.meshgrid(x, y[top : top + step]), axis=-1)
            values[top : top + step] = surface.at(xy.reshape(-1, 2)).reshape(xy.shape[:2])
        return cls(values, west, north, cell_m)

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_m, 0, self.west, 0, -self.cell_m, self.north)

    @property
    def bounds(self) -> Bounds:
        rows, cols = self.values.shape
        return self.west, self.north - rows * self.cell_m, self.west + cols * self.cell_m, self.north

    def at(self, xy: Floats) -> Floats:
        """Return the value of the cell that holds each point."""
        col = np.floor((xy[:, 0] - self.west) / self.cell_m).astype(np.int64)
        row = np.floor((self.north - xy[:, 1]) / self.cell_m).astype(np.int64)
        inside = (row >= 0) & (row < self.values.shape[0]) & (col >= 0) & (col < self.values.shape[1])
        found = np.full(len(xy), np.nan)
        found[inside] = self.values[row[inside], col[inside]]
        return found


def filled_at(surface: Surface, xy: Floats, towards: ArrayLike) -> Floats:
    """Sample a surface. Where it is unknown, take its first value on the way to `towards`, or 0 if there is none."""
    values = surface.at(xy)
    for share in np.linspace(0, 1, 41)[1:]:
        if not (unknown := np.isnan(values)).any():
            break
        values[unknown] = surface.at(xy[unknown] + share * (np.asarray(towards) - xy[unknown]))
    return np.nan_to_num(values)
