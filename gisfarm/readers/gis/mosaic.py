"""Opens a raster, or several tiles, as one grid of numbers with NaN for nodata."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.raster import shifted
from gisfarm.project.sources import Source
from gisfarm.readers.formats import geopackage_tables, kinds_of, refuse_other_format
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis import vrt, xyz
from gisfarm.readers.gis.proofing import refuse_encoding
from gisfarm.readers.sources import paths_of, prj_beside, refuse_options
from gisfarm.readers.tables.accounts import account_for

_ALIGNED_CELLS = 0.01

Dataset = tuple[str | Path, dict[str, str]]


@dataclass(frozen=True, eq=False)
class Tile:
    """One raster file. `dataset` is what GDAL opens for the file at `path`: its name there, and any options."""

    path: Path
    dataset: Dataset
    band: int
    crs: pyproj.CRS
    transform: Affine
    width: int
    height: int
    unit: str | None

    @property
    def bounds(self) -> Bounds:
        return mapped_bounds(self.transform, (0, 0, self.width, self.height))


def mapped_bounds(transform: Affine, bounds: Bounds) -> Bounds:
    x, y = mapped(transform, np.array(bounds)[[0, 2, 2, 0]], np.array(bounds)[[1, 1, 3, 3]])
    return x.min(), y.min(), x.max(), y.max()


def mapped(t: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


@contextmanager
def _open_raster(path: Path, dataset: Dataset) -> Iterator[Any]:
    # GDAL's block cache would otherwise grow to a twentieth of the machine's memory.
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64 << 20):
            warnings.simplefilter("ignore")
            with rasterio.open(dataset[0], **dataset[1]) as file:
                yield file
    except (RasterioError, rasterio._err.CPLE_BaseError) as error:
        refuse_other_format(path)
        refuse_encoding(path)
        raise InputError(
            f"{path.name} is damaged, incomplete or not a raster ({str(error.__cause__ or error).strip(' .')}). "
            "Export it again from its source."
        ) from None


def open_tiles(source: Source, notes: Notes, subject: str, near: tuple[pyproj.CRS, Bounds] | None = None) -> list[Tile]:
    """Open the tiles of a raster. Text tiles are slow to open, so those far from `near` may be left out."""
    refuse_options(source, "a raster", "where", "field", "x", "y", "swap_xy", "columns")
    paths = paths_of(source, "raster")
    paths = [path for path in paths if not (near and _is_far_text(path, source, *near))] or paths[:1]
    return [_tile(path, source, notes, subject) for path in paths]


def _is_far_text(path: Path, source: Source, crs: pyproj.CRS, bounds: Bounds) -> bool:
    if kinds_of(path) or not (own := source.crs or prj_beside(path)) or not (rough := xyz.rough_bounds(path)):
        return False
    return not crss.overlap(rough, crss.project_bounds(bounds, crs, crss.parse_crs(own)))


def _dataset(path: Path, layer: str | None) -> Dataset:
    if "raster" not in kinds_of(path):
        if copy := xyz.as_geotiff(path):
            return copy, {}
        if xyz.point_count(path) or path.suffix.lower() == ".xyz":
            refuse_encoding(path)
            raise InputError(f"{path.name} has points that lie on no grid, or a faulty line. Make a raster of it.")
        if not kinds_of(path) and path.suffix.lower() not in xyz.SUFFIXES:
            refuse_other_format(path)
        raise InputError("a raster is needed here, such as a GeoTIFF, an ASCII grid or a VRT.")
    vrt.refuse_missing_members(path)
    tables = [name for name, kind in geopackage_tables(path).items() if kind == "raster"]
    layers: dict[str, Dataset] = {name: (path, {"TABLE": name}) for name in tables}
    if not layers:
        with _open_raster(path, (path, {})) as file:  # a NetCDF or HDF file may hold several variables
            layers = {re.split("[:/]", name)[-1]: (name, {}) for name in ([] if file.count else file.subdatasets)}
    if not layers:
        if layer and path.suffix.lower() not in (".nc", ".nc4", ".h5"):
            raise InputError("`layer` does not apply to a file of one raster. Remove it from the source.")
        return path, {}
    chosen = [dataset for name, dataset in layers.items() if layer is None or name.lower() == layer.lower()]
    if len(chosen) != 1:
        fault = f"it has no raster {layer!r}" if layer else "it has several rasters"
        raise InputError(f'{fault}. Name one with layer = "...", out of: {", ".join(layers)}.')
    return chosen[0]


def _tile(path: Path, source: Source, notes: Notes, subject: str) -> Tile:
    with _open_raster(path, dataset := _dataset(path, source.layer)) as file:
        bands = sum(meaning.name != "alpha" for meaning in file.colorinterp)
        if (bands != 1 and source.band is None) or (source.band or 1) > file.count:
            raise InputError(
                f"it has {file.count} band(s). Choose one with `band`; a coloured picture of a map will not do."
            )
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError("it is not georeferenced (is a world file missing?). Export it as a GeoTIFF.")
        bounds = mapped_bounds(file.transform, (0, 0, file.width, file.height))
        crs = crss.crs_of(
            _stated_crs(file) or (None if kinds_of(path) else prj_beside(path)), source.crs, bounds, notes, subject
        )
        band = source.band or 1
        account = account_for(source.path, "bands", source.path.name, source, notes, subject)
        account.add("layer", (f"band {number + 1}" for number in range(bands)))
        account.use("layer", [f"band {band}"])
        return Tile(path, dataset, band, crs, file.transform, file.width, file.height, file.units[band - 1] or None)


def _stated_crs(file: Any) -> str | None:
    return file.crs.to_wkt(version="WKT2_2019") if file.crs else None


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Tiles on the grid of the finest. `spans` are their columns and rows on it, as bounds."""

    tiles: tuple[Tile, ...]
    spans: tuple[Bounds, ...]

    @classmethod
    def of(cls, tiles: list[Tile]) -> "Mosaic":
        tiles = [_beside(tile, tiles[0]) for tile in tiles]
        own = [crss.project_bounds(tile.bounds, tile.crs, tiles[0].crs) for tile in tiles]
        cells = [(b[2] - b[0]) * (b[3] - b[1]) / (t.width * t.height) for b, t in zip(own, tiles, strict=True)]
        tiles = [tiles[i] for i in np.argsort(np.round(np.log(cells), 1), kind="stable")]
        return cls(tuple(tiles), tuple(_span(tile, tiles[0]) for tile in tiles))

    def read(self, window: Window, raw: bool, smooth: bool) -> np.ndarray:
        """Read a window, scaled and offset, with NaN for nodata. `raw` classes are left as stored.

        The finest tile wins. One that is on another grid is resampled: bilinearly, if `smooth`.
        """
        values = np.full((window.height, window.width), np.nan, np.float64 if raw else np.float32)
        for index, (tile, span) in enumerate(zip(self.tiles, self.spans, strict=True)):
            left, top = max(int(np.floor(span[0])), window.col_off), max(int(np.floor(span[1])), window.row_off)
            right = min(int(np.ceil(span[2])), window.col_off + window.width)
            bottom = min(int(np.ceil(span[3])), window.row_off + window.height)
            if left < right and top < bottom:
                piece = self._piece(tile, span, Window(left, top, right - left, bottom - top), raw, smooth)
                rows = slice(top - window.row_off, bottom - window.row_off)
                target = values[rows, left - window.col_off : right - window.col_off]
                with np.errstate(over="ignore"):
                    # Tiles overlap in their collars, which one tile's zeros must not paint over another's data.
                    blank = (
                        np.isnan(target) | ((is_sentinel(target) | (target == 0)) & ~np.isnan(piece)) if index else True
                    )
                    np.copyto(target, piece, where=blank, casting="unsafe")
        return values

    def _piece(self, tile: Tile, span: Bounds, window: Window, raw: bool, smooth: bool) -> np.ndarray:
        grid = self.tiles[0]
        with _open_raster(tile.path, tile.dataset) as file:
            if _is_aligned(tile, grid):
                own = Window(window.col_off - span[0], window.row_off - span[1], window.width, window.height)
                stored = file.read(tile.band, window=own, masked=True)
            else:
                onto = {"crs": grid.crs.to_wkt(), "width": window.width, "height": window.height}
                onto["transform"] = shifted(grid.transform, window.col_off, window.row_off)
                onto["src_transform"] = tile.transform
                onto["resampling"] = Resampling.bilinear if smooth else Resampling.nearest
                with WarpedVRT(file, tile.crs.to_wkt(), dtype="float64", nodata=np.nan, **onto) as warped:
                    stored = warped.read(tile.band, masked=True)
            scale, offset = (1, 0) if raw else (file.scales[tile.band - 1], file.offsets[tile.band - 1])
        values = stored.astype(np.result_type(stored.dtype, np.float32)).filled(np.nan)
        if (scale, offset) == (1, 0):
            return values
        return np.where(is_sentinel(values), values, values * scale + offset)


def is_sentinel(values: np.ndarray) -> np.ndarray:
    """Mark the values that programs write for nodata, which files often fail to declare."""
    size = np.abs(values)
    return np.isin(size, (9999, 32767, 32768, 65535, 99999, 999999)) | (values == -999) | (size >= 1e9)


def _beside(tile: Tile, other: Tile) -> Tile:
    """Return a tile with its longitudes counted as the other's are, so that they meet across the 180th meridian."""
    if not (tile.crs.is_geographic and other.crs.is_geographic):
        return tile
    turns = round((other.bounds[0] + other.bounds[2] - tile.bounds[0] - tile.bounds[2]) / 720)
    t = tile.transform
    return replace(tile, transform=Affine(t.a, t.b, t.c + 360 * turns, t.d, t.e, t.f))


def _span(tile: Tile, grid: Tile) -> Bounds:
    if _is_aligned(tile, grid):
        col, row = (round(float(v)) for v in mapped(~grid.transform, tile.transform.c, tile.transform.f))
        return col, row, col + tile.width, row + tile.height
    return mapped_bounds(~grid.transform, crss.project_bounds(tile.bounds, tile.crs, grid.crs))


def _is_aligned(tile: Tile, grid: Tile) -> bool:
    corners = np.array([[0, tile.width, 0], [0, 0, tile.height]])
    on_grid = np.array(mapped(~grid.transform, *mapped(tile.transform, *corners)))
    return tile.crs == grid.crs and np.abs(on_grid - corners - on_grid[:, :1].round()).max() < _ALIGNED_CELLS
