"""LAS and LAZ point clouds, read in pieces: the ground points in each cell are averaged as they pass."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from rasterio.transform import Affine
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import binary_dilation, distance_transform_edt
from scipy.spatial import QhullError

from gisfarm.core.arrays import Bools, Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_CLOUD_POINTS
from gisfarm.core.notes import Notes
from gisfarm.geo.faces import CELL_M
from gisfarm.geo.raster import Raster
from gisfarm.geo.scatter import WIDEST_GAP_M, grid_over
from gisfarm.project.sources import Source
from gisfarm.readers.formats import missing_extra
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.ground.heights import metres_each
from gisfarm.readers.sources import prj_beside, refuse_options
from gisfarm.readers.tables.accounts import account_for
from gisfarm.site.extent import Extent

GROUND_CLASSES = (2, 8)
"""Ground, and the key points of a ground model, as the ASPRS numbers them."""

_AT_ONCE = 1_000_000
_MOST_RIM_POINTS = 200_000
_VERTICAL_UNITS_KEY, _UNIT_CODES = 4099, {9001: "m", 9002: "ft", 9003: "ftUS"}


class _Tile(NamedTuple):
    path: Path
    crs: pyproj.CRS
    bounds: Bounds
    """In the working CRS."""
    points: int
    unit: str | None


def read_cloud(paths: list[Path], source: Source, extent: Extent, notes: Notes, subject: str) -> Raster:
    refuse_options(source, "a point cloud, whose classes `values` picks", "where", "field", "x", "y", "columns")
    refuse_options(source, "a point cloud", "layer", "band", "swap_xy")
    tiles = [_tile(path, source, extent, notes, subject) for path in paths]
    if not (near := [tile for tile in tiles if crss.overlap(tile.bounds, extent.view)]):
        own = crss.project_bounds(tiles[0].bounds, extent.crs, tiles[0].crs)
        mistake = crss.misplacement(own, tiles[0].crs, extent.view, extent.crs)
        raise InputError(f"it does not cover the site: {mistake or 'check that it is the right file, and its CRS'}.")
    if (count := sum(tile.points for tile in near)) > MAX_CLOUD_POINTS:
        raise InputError(f"it has {count:,} points near the site, and the limit is {MAX_CLOUD_POINTS:,}. Thin it out.")
    boxes = np.array([tile.bounds for tile in near])
    low, high = np.maximum(boxes[:, :2].min(0), extent.view[:2]), np.minimum(boxes[:, 2:].max(0), extent.view[2:])
    transform, shape = grid_over((*low, *high), CELL_M)
    sums, classes = np.zeros((4, shape[0] * shape[1])), np.zeros(256, np.int64)
    wanted = [int(value) for value in source.values or GROUND_CLASSES]
    for tile in near:
        crss.note_datum(tile.crs, extent.crs, extent.view, notes, subject)
        height_m = metres_each(source, tile.unit, tile.crs, notes, subject)
        for xyz in _points(tile, wanted, classes):
            _add(sums, crss.project_xy(xyz[:, :2], tile.crs, extent.crs), height_m * xyz[:, 2], transform, shape)
    present = {int(code): f"{code} ({classes[code]:,} points)" for code in np.flatnonzero(classes)}
    if not sums[0].any():
        raise InputError(
            f"it has no points of class {' or '.join(map(str, wanted))} near the site. Its classes are "
            f"{', '.join(present.values()) or 'none'}. If one is the bare ground, pick it, as with values = [1]."
        )
    account = account_for(source.path, "", source.path.name, source, notes, subject)
    account.add("class", (words for code, words in present.items() if code not in wanted))
    notes.info(
        subject,
        f"{source.path.name}: {sums[0].sum():,.0f} ground points in {len(near)} of {len(tiles)} files, joined in "
        f"cells of {transform.a:g} m, in {crss.label(near[0].crs)}.",
    )
    return Raster(_heights(sums.reshape(4, *shape), transform.a).astype(np.float32), transform)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import laspy
    except ImportError:
        raise missing_extra("a point cloud", "las") from None
    try:
        with laspy.open(path) as reader:
            if reader.header.are_points_compressed and not laspy.LazBackend.detect_available():
                raise missing_extra("a compressed point cloud", "las")
            yield reader
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # laspy raises what it likes on a bad file, and a Rust panic is no Exception
        raise InputError(f"{path.name} is damaged or incomplete ({error}). Copy or export it again.") from None


def _tile(path: Path, source: Source, extent: Extent, notes: Notes, subject: str) -> _Tile:
    with _opened(path) as reader:
        header = reader.header
        stated, own = header.parse_crs(), (*header.mins[:2], *header.maxs[:2])
        keys = [key for record in header.vlrs.get("GeoKeyDirectoryVlr") for key in record.geo_keys]
    unit = next((_UNIT_CODES.get(key.value_offset) for key in keys if key.id == _VERTICAL_UNITS_KEY), None)
    crs = crss.crs_of(stated or prj_beside(path), source.crs, own, notes, subject)
    return _Tile(path, crs, crss.project_bounds(own, crs, extent.crs), header.point_count, unit)


def _points(tile: _Tile, wanted: list[int], classes: np.ndarray) -> Iterator[Floats]:
    """Yield the points of the wanted classes, but for those that are withheld, and count every class in `classes`."""
    left = tile.points
    with _opened(tile.path) as reader:
        for points in reader.chunk_iterator(_AT_ONCE):
            codes, left = np.asarray(points.classification), left - len(points)
            classes += np.bincount(codes, minlength=len(classes))
            kept = np.isin(codes, wanted) & ~np.asarray(points.withheld, bool)
            yield np.column_stack([points.X[kept], points.Y[kept], points.Z[kept]]) * points.scales + points.offsets
        if left:
            raise ValueError(f"{left:,} of its points are missing")


def _add(sums: Floats, xy: Floats, z: Floats, transform: Affine, shape: tuple[int, int]) -> None:
    """Add points to each cell's count, its sums of their offsets from its centre in cells, and its sum of heights."""
    place = (xy - (transform.c, transform.f)) / (transform.a, transform.e)
    inside = ((place >= 0) & (place <= shape[::-1])).all(axis=1)
    cell = np.minimum(place[inside].astype(np.int64), (shape[1] - 1, shape[0] - 1))
    index = cell[:, 1] * shape[1] + cell[:, 0]
    for total, weights in zip(sums, (None, *(place[inside] - cell - 0.5).T, z[inside]), strict=True):
        total += np.bincount(index, weights, len(total))


def _heights(sums: Floats, cell_m: float) -> Floats:
    """Return the height at each cell's centre. Gaps, as under roofs and water, are spanned by triangles."""
    known = sums[0] > 0
    across, down, mean = sums[1:] / np.where(known, sums[0], np.nan)
    heights = mean.copy()
    if not known.all():
        gaps = ~known & (distance_transform_edt(~known, cell_m) <= WIDEST_GAP_M)
        heights[gaps] = _spanned(known & binary_dilation(~known, np.ones((3, 3))), gaps, across, down, mean)
    if min(known.shape) > 1:  # a cell's points seldom centre on it, so their mean is carried along the slope
        per_row, per_column = map(np.nan_to_num, np.gradient(heights))
        heights[known] -= (per_column * across + per_row * down)[known]
    return heights


def _spanned(rim: Bools, gaps: Bools, across: Floats, down: Floats, mean: Floats) -> Floats:
    row, column = np.nonzero(rim)
    some = np.sort(np.random.default_rng(0).permutation(len(row))[:_MOST_RIM_POINTS])
    places = np.column_stack([row + down[rim], column + across[rim]])[some]
    try:
        return np.asarray(LinearNDInterpolator(places, mean[rim][some])(np.argwhere(gaps)))
    except (QhullError, ValueError):
        return np.full(gaps.sum(), np.nan)
