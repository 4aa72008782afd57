"""A raster kept in the grid that it came in, and seen from the working CRS."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import rasterio.features
import shapely
from rasterio.transform import Affine
from scipy.ndimage import binary_dilation, map_coordinates

from gisfarm.core.arrays import Bools, Bounds, Floats
from gisfarm.geo.proj_data import use_own_proj_data

use_own_proj_data()  # every reader and writer of rasters imports this module

CLEARANCE_M = 0.05  # so that a turbine on the edge of buildable land is off what it must avoid
MAX_OUTLINED_CELLS = 5_000_000
_STRAIGHT_M = 200.0  # an edge this long stays straight to a millimetre in another CRS


@dataclass(frozen=True, eq=False)
class Raster:
    """A raster. `transform` maps columns and rows to the file's CRS, and `to_file` maps the working CRS to it."""

    values: np.ndarray
    transform: Affine
    to_file: pyproj.Transformer | None = None
    nearest: bool = False

    @cached_property
    def _in_degrees(self) -> bool:
        crs = self.to_file.target_crs if self.to_file else None
        return crs is not None and crs.is_geographic

    def cells(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return the fractional columns and rows of points in the working CRS."""
        x, y = self.to_file.transform(xy[:, 0], xy[:, 1]) if self.to_file else xy.T
        if self._in_degrees:
            middle = self.transform.c + self.transform.a * self.values.shape[1] / 2
            x = x + 360 * np.round((middle - x) / 360)
        t = ~self.transform
        return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f

    def positions(self, cells: Floats) -> Floats:
        """Convert (n, 2) columns and rows to points in the working CRS."""
        t, (col, row) = self.transform, cells.T
        x, y = t.a * col + t.b * row + t.c, t.d * col + t.e * row + t.f
        return np.column_stack(self.to_file.transform(x, y, direction="INVERSE") if self.to_file else (x, y))

    @cached_property
    def steps_m(self) -> tuple[float, float]:
        """Return the ground covered by a step of one column, and of one row."""
        rows, cols = self.values.shape
        here, *beside = self.positions(np.add([(0, 0), (1, 0), (0, 1.0)], (cols // 2, rows // 2)))
        return float(np.hypot(*(beside[0] - here))), float(np.hypot(*(beside[1] - here)))

    @property
    def cell_m(self) -> float:
        return min(self.steps_m)

    def at(self, xy: Floats) -> Floats:
        """Return the value at each point: bilinear, or the cell's own if `nearest`. It is NaN where unknown."""
        with np.errstate(invalid="ignore"):
            col, row = self.cells(np.asarray(xy, float))
        inside = (col >= 0) & (col <= self.values.shape[1]) & (row >= 0) & (row <= self.values.shape[0])
        found = np.full(len(col), np.nan)
        where = [row[inside] - 0.5, col[inside] - 0.5]
        found[inside] = map_coordinates(self.values, where, float, order=int(not self.nearest), mode="nearest")
        return found

    def cropped(self, bounds: Bounds, spare_cells: int = 3) -> "Raster":
        """Return the part that covers the bounds, or the nearest cell if none does."""
        col, row = self.cells(edge_points(bounds))
        left, top = (
            int(np.clip(v.min() - spare_cells, 0, n - 1))
            for v, n in zip((col, row), self.values.shape[::-1], strict=True)
        )
        right, bottom = max(left, int(col.max()) + spare_cells) + 1, max(top, int(row.max()) + spare_cells) + 1
        return self.regridded(self.values[top:bottom, left:right], left, top)

    def regridded(self, values: np.ndarray, col: float = 0, row: float = 0, factor: int = 1) -> "Raster":
        """Return a raster of these values, on a grid that starts at that cell with cells `factor` times as large."""
        return Raster(values, shifted(self.transform, col, row, factor), self.to_file, self.nearest)

    def outline(self, mask: Bools, margin_m: float = 0.0) -> shapely.MultiPolygon:
        """Return the marked cells as polygons, with a thin margin. A vast mask is coarsened, which only adds area."""
        factor = int(np.ceil(np.sqrt(mask.size / MAX_OUTLINED_CELLS)))
        mask = np.asarray(blocks(mask, factor, False).any(axis=(1, 3))) if factor > 1 else mask
        cell_m = factor * self.cell_m
        areas = _trace_with_margin(mask, margin_m / cell_m) if margin_m else _polygons(mask)
        if self.to_file:
            areas = shapely.segmentize(areas, max(1, _STRAIGHT_M / cell_m))
        return (
            shapely.MultiPolygon()
            if not len(areas)
            else shapely.multipolygons(shapely.transform(areas, lambda cells: self.positions(cells * factor)))
        )

    def unknown(self, area: shapely.Geometry) -> shapely.Geometry:
        """Return the land around the area that has no value, or lacks a neighbour to interpolate with."""
        near = self.cropped(area.bounds)
        void = np.isnan(near.values)
        if void.any() and not self.nearest:
            void = binary_dilation(void, np.ones((3, 3)))
        whole = shapely.box(0, 0, *void.shape[::-1]).segmentize(max(1, _STRAIGHT_M / self.cell_m))
        covered = shapely.transform(whole, near.positions).buffer(-CLEARANCE_M)
        beyond = area.envelope.buffer(1, join_style="mitre").difference(covered)
        return shapely.union(beyond, near.outline(void, CLEARANCE_M)) if void.any() else beyond

    def below(self, least: float, area: shapely.Geometry) -> shapely.Geometry:
        """Return the land around the area whose cells hold less than `least`."""
        near = self.cropped(area.bounds)
        return near.outline(near.values < least, CLEARANCE_M)


def _polygons(mask: Bools) -> np.ndarray:
    """Return the marked cells as polygons, in units of columns and rows."""
    if not mask.any():
        return np.empty(0, object)
    rings, owners = [], []
    for number, (shape, _) in enumerate(rasterio.features.shapes(mask.view(np.uint8), mask)):
        rings += [shapely.linearrings(np.array(ring)) for ring in shape["coordinates"]]
        owners += [number] * len(shape["coordinates"])
    return shapely.polygons(rings, indices=owners)


def _trace_with_margin(mask: Bools, margin: float) -> np.ndarray:
    """Outline the cells with a margin. Tracing each border as a thin cell is far quicker than buffering."""
    fine = np.zeros([2 * n + 1 for n in mask.shape], bool)
    for row, col in np.ndindex(3, 3):
        fine[row : row + 2 * mask.shape[0] : 2, col : col + 2 * mask.shape[1] : 2] |= mask
    return shapely.transform(_polygons(fine), lambda edge: edge // 2 + np.where(edge % 2, margin, -margin))


def edge_points(bounds: Bounds) -> Floats:
    """Return points along the sides of a box, which bulge in another CRS."""
    x, y = np.linspace(bounds[:2], bounds[2:], 17).T
    return np.concatenate(
        [np.stack(np.meshgrid(a, b), axis=-1).reshape(-1, 2) for a, b in ((x, y[::16]), (x[::16], y))]
    )


def shifted(t: Affine, col: float, row: float, factor: int = 1) -> Affine:
    """Return the grid that starts at that cell, with cells that many times as large."""
    x, y = t.a * col + t.b * row + t.c, t.d * col + t.e * row + t.f
    return Affine(t.a * factor, t.b * factor, x, t.d * factor, t.e * factor, y)


def blocks(values: np.ndarray, factor: int, fill: float) -> np.ndarray:
    """Reshape a grid to (rows, factor, columns, factor), after padding it to whole blocks."""
    padded = np.pad(values, [(0, -n % factor) for n in values.shape], constant_values=fill)
    return padded.reshape(len(padded) // factor, factor, -1, factor)
