"""Reads the window of a raster that the site needs, at the resolution that it needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from rasterio.windows import Window
from scipy import ndimage

from gisfarm.core.arrays import Bools, Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_RASTER_CELLS
from gisfarm.core.notes import Notes
from gisfarm.geo.raster import Raster, blocks, edge_points
from gisfarm.project.sources import Source
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis.mosaic import Mosaic, Tile, is_sentinel, open_tiles
from gisfarm.readers.gis.proofing import proof_grid
from gisfarm.readers.sources import about, refuse_options

FINEST_CELL_M = 5.0
MAX_HELD_CELLS = 60_000_000
_STRIP_CELLS = 4_000_000
_SPARE_CELLS = 3
_COLLAR_STEP = 10.0  # real ground comes down to zero gently; a collar of zeros ends in a cliff


@dataclass(frozen=True, eq=False)
class Cut:
    """The cells of an opened source that cover some bounds. `grid` has the cells that they are read into."""

    mosaic: Mosaic
    window: Window
    factor: int
    grid: Raster

    @property
    def tile(self) -> Tile:
        return self.mosaic.tiles[0]

    def strips(self, raw: bool, smooth: bool = False) -> Iterator[np.ndarray]:
        """Yield the file's own cells, a few rows at a time, so that a fine raster is never held whole."""
        w = self.window
        step = self.factor * max(1, _STRIP_CELLS // (w.width * self.factor))
        for top in range(0, w.height, step):
            yield self.mosaic.read(Window(w.col_off, w.row_off + top, w.width, min(step, w.height - top)), raw, smooth)

    def reduced(self, strip: np.ndarray, how: Callable[..., np.ndarray]) -> np.ndarray:
        if self.factor == 1:
            return strip
        return how(how(blocks(strip, self.factor, 0 if strip.dtype == bool else np.nan), axis=1), axis=2)


def open_cut(source: Source, crs: pyproj.CRS, bounds: Bounds, notes: Notes, subject: str) -> Cut | None:
    """Open the part of a raster that covers the bounds. Return None if the raster lies wholly outside them."""
    tiles = open_tiles(source, notes, subject, (crs, bounds))
    near = [tile for tile in tiles if _covers(tile, crs, bounds)]
    if not near:
        if mistake := crss.misplacement(tiles[0].bounds, tiles[0].crs, bounds, crs):
            mistake = mistake.replace("Set swap_xy = true in", "Correct")
            raise InputError(f"it does not cover the site: {mistake}.")
        return None
    for tile in near:
        proof_grid(tile.path, tile.width, tile.height)
    mosaic = Mosaic.of(near)
    whole = _tile_grid(mosaic.tiles[0], crs)
    col, row = whole.cells(edge_points(bounds))
    spans = np.array(mosaic.spans)
    start = np.maximum(np.floor([col.min(), row.min()]) - _SPARE_CELLS, np.floor(spans[:, :2].min(axis=0)))
    stop = np.minimum(np.ceil([col.max(), row.max()]) + _SPARE_CELLS, np.ceil(spans[:, 2:].max(axis=0)))
    width, height = (int(n) for n in np.maximum(stop - start, 1))
    if width * height > MAX_RASTER_CELLS:
        raise InputError(
            f"it has {width * height:,} cells near the site, and the limit is {MAX_RASTER_CELLS:,}. "
            "Resample it to cells of 5 m or more."
        )
    window = Window(int(start[0]), int(start[1]), width, height)
    cell_m = whole.regridded(np.empty((0, 0)), *(start + stop) / 2).cell_m
    factor = max(int(FINEST_CELL_M / cell_m + 0.02), int(np.ceil(np.sqrt(width * height / MAX_HELD_CELLS))))
    empty = np.broadcast_to(np.float32(np.nan), (-(-height // factor), -(-width // factor)))
    crss.note_datum(mosaic.tiles[0].crs, crs, bounds, notes, subject)
    name = source.path.name + (f" ({len(near)} of {len(tiles)} tiles)" if len(tiles) > 1 else "")
    coarser = f", read at {cell_m * factor:.3g} m" if factor > 1 else ""
    notes.info(subject, f"{name}: cells of {cell_m:.3g} m{coarser}, in {crss.label(mosaic.tiles[0].crs)}.")
    return Cut(mosaic, window, factor, whole.regridded(empty, window.col_off, window.row_off, factor))


def _tile_grid(tile: Tile, crs: pyproj.CRS) -> Raster:
    to_file = None if tile.crs == crs else crss.transformer(crs, tile.crs)
    return Raster(np.broadcast_to(np.float32(np.nan), (tile.height, tile.width)), tile.transform, to_file)


def _covers(tile: Tile, crs: pyproj.CRS, bounds: Bounds) -> bool:
    with np.errstate(invalid="ignore"):
        col, row = _tile_grid(tile, crs).cells(edge_points(bounds))
    return crss.overlap((col.min(), row.min(), col.max(), row.max()), (0, 0, tile.width, tile.height))


def required_cut(source: Source, crs: pyproj.CRS, bounds: Bounds, notes: Notes, subject: str) -> Cut:
    refuse_options(source, "this key", "values")
    if cut := open_cut(source, crs, bounds, notes, subject):
        return cut
    raise InputError("it does not cover the site. Check that it is the right file, and its CRS.")


def read_surface(
    source: Source,
    crs: pyproj.CRS,
    bounds: Bounds,
    notes: Notes,
    subject: str,
    *,
    nearest: bool = False,
    positive: bool = False,
) -> Raster:
    """Read a raster as a surface, bilinear in its own grid unless `nearest`. If `positive`, zero means unknown."""
    with about(subject, source):
        cut = required_cut(source, crs, bounds, notes, subject)
        return surface_of(cut, notes, subject, nearest=nearest, positive=positive)


def surface_of(
    cut: Cut,
    notes: Notes,
    subject: str,
    *,
    nearest: bool = False,
    positive: bool = False,
    decode: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Raster:
    """Read a cut, averaging fine cells or, with `nearest`, taking the least. `decode` turns classes into values."""
    values, zero = np.empty(cut.grid.values.shape, np.float32), np.zeros(cut.grid.values.shape, bool)
    undeclared: set[float] = set()
    top = 0
    for strip in cut.strips(raw=decode is not None, smooth=not nearest):
        void = is_sentinel(strip) | (strip <= 0 if positive and not decode else False)
        undeclared.update(np.unique(strip[void])[:3].tolist())
        strip[void] = np.nan
        strip = decode(strip) if decode else strip
        rows = slice(top, top := top + -(-len(strip) // cut.factor))
        values[rows] = cut.reduced(strip, np.min if nearest else np.mean)
        zero[rows] = cut.reduced(strip == 0, np.any)
    if not positive and zero.any() and (collar := _collar(values, zero)).any():
        values[collar] = np.nan
        undeclared.add(0)
    if undeclared:
        listed = ", ".join(f"{value:g}" for value in sorted(undeclared)[:3])
        notes.warn(subject, f"Cells of {listed} are taken as unknown, though not declared as nodata.")
    if np.isnan(values).all():
        raise InputError("it has only nodata at the site. Check that it is the right file, and its CRS.")
    return Raster(values, cut.grid.transform, cut.grid.to_file, nearest)


def _collar(values: np.ndarray, zero: Bools) -> Bools:
    """Mark the patches of zeros that differ sharply from the values around them, and so stand for nodata."""
    patches, count = ndimage.label(zero)
    rim = ndimage.grey_dilation(patches, size=3)
    rim[zero | np.isnan(values)] = 0
    beside = rim > 0
    steep = np.bincount(rim[beside], np.abs(values[beside]) > _COLLAR_STEP, count + 1)
    return (steep > 0.5 * np.bincount(rim[beside], minlength=count + 1))[patches]


@dataclass(frozen=True, eq=False)
class Classes:
    """Where a raster has the wanted classes, where it has any, and which ones it has."""

    shape: shapely.MultiPolygon
    known: Raster
    present: tuple[float, ...]


def read_classes(cut: Cut, wanted: tuple[float, ...]) -> Classes:
    """Find where a raster has the wanted classes. A coarser cell counts if any of the file's cells in it does."""
    masks, known, present = [], [], set()
    for strip in cut.strips(raw=True):
        masks.append(cut.reduced(np.isin(strip, [*wanted, *np.array(wanted, np.float32)]), np.any))
        known.append(cut.reduced(~np.isnan(strip), np.any))
        present.update(np.unique(strip[::7, ::7] if strip.size > 1e6 else strip)[:50].tolist())
    cover = cut.grid.regridded(np.concatenate(known))
    return Classes(cut.grid.outline(np.concatenate(masks)), cover, tuple(sorted(v for v in present if v == v)))
