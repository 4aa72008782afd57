"""The rules laid out as arrays, for the compiled kernels."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray
from rasterio.transform import Affine
from scipy import ndimage
from scipy.spatial import KDTree

from gisfarm.core.arrays import Bools, Bounds, Floats
from gisfarm.geo.shapes import parts
from gisfarm.geo.surface import Surface
from gisfarm.routing.rules import RouteRules, grown, road_soil_factor

SPAN_M = 50.0  # grade is measured over this length
WALL = 1e7  # the price of the impossible: finite, so that one wall is better than two
HEIGHT, RATE, RISE_EAST, RISE_NORTH = np.arange(4, dtype=np.uint64)

BUCKET_M = 50.0
UNKNOWN_FACTOR = 3.0  # cables and the export line cross nodata only where there is no fair way round
TRENCH_SLOPE = 0.25  # trenching costs more above this slope, and double at twice it
SOIL_CELL_M = 25.0
FADE_M = 15.0  # a discount fades over this width, which draws a line toward it
PATCH_CELL_M = 5.0
PATCH_CELLS = 1_000_000
PATCH_REACH_M = 130.0

Singles = NDArray[np.float32]


class CostSurface(NamedTuple):
    """`cells[row, column]` holds height, rate and slope at (west + column × cell, south + row × cell).

    The fences near bucket b of a coarser grid are `fences[members[first[b]:first[b + 1]]]`.
    """

    cells: Singles
    west: float
    south: float
    cell_m: float
    fences: Floats
    first: NDArray[np.int32]
    members: NDArray[np.int32]
    bucket_columns: int
    clearance_m: float
    bench: float
    graded: bool


class GridExtent(NamedTuple):
    west: float
    south: float
    cell_m: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, bounds: Bounds, cell_m: float) -> "GridExtent":
        west, south, east, north = map(float, bounds)
        rows, columns = (int(np.ceil(side / cell_m)) + 2 for side in (north - south, east - west))
        return cls(west, south, float(cell_m), (rows, columns))

    @property
    def bounds(self) -> Bounds:
        rows, columns = self.shape
        return self.west, self.south, self.west + columns * self.cell_m, self.south + rows * self.cell_m

    @property
    def transform(self) -> Affine:
        half = self.cell_m / 2
        return Affine(self.cell_m, 0, self.west - half, 0, self.cell_m, self.south - half)

    def xy(self, flat: NDArray[np.integer]) -> Floats:
        row, column = np.divmod(flat, self.shape[1])
        return np.column_stack([self.west + column * self.cell_m, self.south + row * self.cell_m])

    def inside(self, shape: shapely.Geometry) -> Bools:
        near = parts(shapely.clip_by_rect(parts(shape, 2), *grown(self.bounds, self.cell_m)), 2)
        if not len(near):
            return np.zeros(self.shape, bool)
        return rasterio.features.rasterize(near, self.shape, transform=self.transform, dtype="uint8") > 0

    def near(self, xy: Floats, reach_m: float) -> Bools:
        """Mark the cells within reach of the points, and perhaps a few more."""
        column, row = np.rint((xy - (self.west, self.south)) / self.cell_m).astype(int).T
        found = np.zeros(self.shape, bool)
        found[row.clip(0, self.shape[0] - 1), column.clip(0, self.shape[1] - 1)] = True
        return ndimage.maximum_filter(found, 2 * int(np.ceil(reach_m / self.cell_m)) + 1)

    def sample(self, surface: Surface, wanted: Bools | None = None) -> Singles:
        values = np.full(self.shape, np.nan, np.float32)
        flat = np.arange(values.size) if wanted is None else np.flatnonzero(wanted)
        for strip in np.array_split(flat, len(flat) // 300_000 + 1):  # in strips, to bound the memory
            values.ravel()[strip] = surface.at(self.xy(strip))
        return values


_heights: WeakKeyDictionary[Surface, tuple[GridExtent, Singles]] = WeakKeyDictionary()


def whole_ground(rules: RouteRules, cell_m: float) -> CostSurface:
    frame = GridExtent.over(grown(rules.window, cell_m), cell_m)
    if rules.elevation is None:
        return _build_surface(rules, frame, np.zeros(frame.shape, np.float32))
    return _build_surface(rules, frame, _shared_heights(rules.elevation, frame))


def patch_ground(rules: RouteRules, path: Floats) -> CostSurface:
    """Return a finer cost surface beside one path. Further from the path, the ground counts as unknown."""
    line = shapely.LineString(path)
    west, south, east, north = bounds = grown(line.bounds, PATCH_REACH_M)
    frame = GridExtent.over(bounds, max(PATCH_CELL_M, np.sqrt((east - west) * (north - south) / PATCH_CELLS)))
    if rules.elevation is None:
        return _build_surface(rules, frame, np.zeros(frame.shape, np.float32))
    beside = frame.near(shapely.get_coordinates(line.segmentize(20)), PATCH_REACH_M)
    return _build_surface(rules, frame, frame.sample(rules.elevation, beside))


def _shared_heights(elevation: Surface, frame: GridExtent) -> Singles:
    """Sample the heights once and keep them, as roads, cables and the export line all ask for the same ones."""
    try:
        if elevation not in _heights or _heights[elevation][0] != frame:
            _heights[elevation] = frame, frame.sample(elevation)
    except TypeError:  # a surface that cannot be a key
        return frame.sample(elevation)
    return _heights[elevation][1]


def _build_surface(rules: RouteRules, frame: GridExtent, height: Singles) -> CostSurface:
    cells = np.empty((*frame.shape, 4), np.float32)
    cells[..., HEIGHT] = height
    cells[..., RISE_EAST] = _rise(height, frame.cell_m)
    cells[..., RISE_NORTH] = _rise(height.T, frame.cell_m).T
    rate = _rate(rules, frame)
    if rules.trenched:
        rate *= np.maximum(np.hypot(cells[..., RISE_EAST], cells[..., RISE_NORTH]) / TRENCH_SLOPE, 1)
    unknown = np.isnan(height)
    if unknown.any():
        rate[ndimage.maximum_filter(unknown, 3)] *= UNKNOWN_FACTOR  # the gap's true edge lies between cells
        rate[unknown & rules.graded] = WALL
    cells[..., RATE] = rate
    buckets = _buckets(rules.fences, frame, reach_m=frame.cell_m + rules.clearance_m)
    clearance_m, bench = float(rules.clearance_m), float(rules.bench)
    return CostSurface(cells, frame.west, frame.south, frame.cell_m, *buckets, clearance_m, bench, rules.graded)


def _rise(height: Singles, cell_m: float) -> Singles:
    """Return the slope along the rows over about the grade's span. It is one-sided beside nodata and the edges."""
    half = max(1, round(SPAN_M / 2 / cell_m))
    padded = np.pad(height, ((0, 0), (half, half)), constant_values=np.nan)
    ahead, behind = padded[:, 2 * half :] - height, height - padded[:, : -2 * half]
    rise = (ahead + behind) / 2
    gaps = np.isnan(rise)
    rise[gaps] = np.nan_to_num(np.fmax(ahead[gaps], behind[gaps]))
    return np.asarray(rise / np.float32(half * cell_m), np.float32)


def _rate(rules: RouteRules, frame: GridExtent) -> Singles:
    rate = np.ones(frame.shape, np.float32)
    if rules.bearing_kpa is not None:
        stride = max(1, round(SOIL_CELL_M / frame.cell_m))
        coarse = GridExtent.over(frame.bounds, stride * frame.cell_m)
        factor = road_soil_factor(coarse.sample(rules.bearing_kpa).astype(float)).astype(np.float32)
        rows, columns = ((np.arange(size) + stride // 2) // stride for size in frame.shape)
        rate *= factor[rows][:, columns]
    for shape, factor_inside in rules.factors:
        rate[frame.inside(shape)] *= factor_inside
    for lines, factor_beside in rules.favoured:
        rate *= 1 + (factor_beside - 1) * _beside(lines, frame, max(rules.favoured_m, 0.7 * frame.cell_m))
    return rate


def _beside(lines: shapely.Geometry, frame: GridExtent, within_m: float) -> Singles:
    """Return a grid that is 1 within this distance of the lines, and fades to 0 beyond it."""
    share = np.zeros(frame.shape, np.float32)
    clipped = shapely.clip_by_rect(parts(lines, 1), *frame.bounds)
    xy = shapely.get_coordinates(shapely.segmentize(clipped, frame.cell_m / 2))
    if len(xy):
        flat = np.flatnonzero(frame.near(xy, within_m + FADE_M))
        distance = KDTree(xy).query(frame.xy(flat))[0]
        share.ravel()[flat] = np.clip(1 - (distance - within_m) / FADE_M, 0, 1)
    return share


def _buckets(
    fences: Floats, frame: GridExtent, reach_m: float
) -> tuple[Floats, NDArray[np.int32], NDArray[np.int32], int]:
    size = np.array([int(side * frame.cell_m / BUCKET_M) + 1 for side in frame.shape[::-1]])
    origin = frame.west, frame.south
    low = np.floor((np.minimum(fences[:, :2], fences[:, 2:4]) - origin - reach_m) / BUCKET_M).astype(int)
    high = np.floor((np.maximum(fences[:, :2], fences[:, 2:4]) - origin + reach_m) / BUCKET_M).astype(int)
    near = ((high >= 0) & (low < size)).all(axis=1)
    fences, low, high = fences[near], np.maximum(low[near], 0), np.minimum(high[near], size - 1)
    wide, tall = (high - low + 1).T
    count = wide * tall
    fence = np.repeat(np.arange(len(fences)), count)
    up, across = np.divmod(np.arange(len(fence)) - (np.cumsum(count) - count)[fence], wide[fence])
    bucket = (low[fence, 1] + up) * size[0] + low[fence, 0] + across
    first = np.concatenate([[0], np.cumsum(np.bincount(bucket, minlength=size.prod()))])
    members = fence[np.argsort(bucket, kind="stable")]
    return np.minimum(fences, [np.inf] * 4 + [WALL]), first.astype(np.int32), members.astype(np.int32), int(size[0])
