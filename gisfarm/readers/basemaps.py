"""Reads the picture that lies under the sheets: from GeoTIFFs, an MBTiles file or a tile address."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.warp import reproject
from rasterio.windows import Window

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded, span_m
from gisfarm.project.drawing import BasemapSettings
from gisfarm.project.sources import File
from gisfarm.readers import web_tiles
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis.mosaic import mapped, mapped_bounds
from gisfarm.readers.sources import about, paths_of, prj_beside
from gisfarm.readers.web_tiles import Piece

SUBJECT = "drawing.basemap"
_DRIVERS = ["GTiff", "GPKG", "JP2OpenJPEG", "JPEG", "PNG"]  # none of which can lead on to the network
_PROBE_PX = 256


@dataclass(frozen=True, eq=False)
class Basemap:
    """An opened base map. `pieces` yields its parts for some bounds in a CRS, at about a given width in pixels."""

    name: str
    credit: str
    pieces: Callable[[pyproj.CRS, Bounds, int], Iterator[Piece]]

    def picture(self, crs: pyproj.CRS, bounds: Bounds, size: tuple[int, int]) -> np.ndarray:
        """Return RGBA bytes for the bounds, top row first, and clear where there is no map. `size` is width, height."""
        found = np.zeros((4, size[1], size[0]), np.uint8)
        west, south, east, north = bounds
        cells = Affine((east - west) / size[0], 0, west, 0, (south - north) / size[1], north)
        target = {"dst_transform": cells, "dst_crs": crs.to_wkt(), "dst_alpha": 4}
        with about(SUBJECT):
            for pixels, transform, own in self.pieces(crs, bounds, size[0]):
                source = {"src_transform": transform, "src_crs": own.to_wkt(), "src_alpha": 4}
                reproject(pixels, found, **source, **target, resampling=Resampling.bilinear, init_dest_nodata=False)
        found[3, found[3] < 255] = 0  # a pixel on the edge has part of its colour, and would show as a dark seam
        return np.moveaxis(found, 0, -1)


def check_basemap(settings: BasemapSettings, crs: pyproj.CRS, site: Bounds, notes: Notes) -> None:
    """Raise InputError for a file that cannot be used or a malformed address, without using the network."""
    if isinstance(settings.path, Path):
        open_basemap(settings, crs, site, notes)
        return
    with about(SUBJECT):
        web_tiles.TileServer(settings.path)


def open_basemap(settings: BasemapSettings, crs: pyproj.CRS, site: Bounds, notes: Notes) -> Basemap:
    """Open a base map, and raise InputError unless it shows some of the site. Only an address uses the network."""
    site = padded(site, max(0.05 * span_m(site), 100))
    with about(SUBJECT):
        tiles: web_tiles.TileSource | None = None
        if not isinstance(settings.path, Path):
            tiles = web_tiles.TileServer(settings.path)
        elif (paths := paths_of(File(path=settings.path), "raster"))[0].suffix.lower() == ".mbtiles":
            tiles = web_tiles.MbTiles(paths[0])
        if tiles:
            found = Basemap(tiles.name, settings.credit or tiles.credit, partial(web_tiles.pieces, tiles))
            advice = tiles.advice
        else:
            files = [_PictureFile.of(path, settings.crs, notes) for path in paths]
            found = Basemap(Path(settings.path).name, settings.credit or files[0].credit, partial(_pieces, files))
            away_km = min(file.distance_km(crs, site) for file in files)
            advice = f"It lies {away_km:,.0f} km away" if away_km >= 1 else "It is empty there"
            advice += f", in {crss.label(files[0].crs)}. Check the file and its CRS."
        if not found.picture(crs, site, (_PROBE_PX, _PROBE_PX))[..., 3].any():
            raise InputError(f"{found.name} does not cover the site. {advice}")
    return found


@dataclass(frozen=True)
class _PictureFile:
    path: Path
    crs: pyproj.CRS
    bounds: Bounds
    credit: str

    @classmethod
    def of(cls, path: Path, given_crs: str | None, notes: Notes) -> "_PictureFile":
        with _opened(path) as file, about(f"{SUBJECT}: {path.name}"):
            if file.transform.is_identity:
                raise InputError("it is a picture with no coordinates. Georeference it, and save it as a GeoTIFF.")
            if file.count < 3 and np.dtype(file.dtypes[0]).kind != "u":
                raise InputError("it holds measurements, not colours. In QGIS, export it as a rendered image.")
            bounds = mapped_bounds(file.transform, (0, 0, file.width, file.height))
            crs = crss.crs_of(file.crs.to_wkt() if file.crs else prj_beside(path), given_crs, bounds, notes, SUBJECT)
            return cls(path, crs, bounds, file.tags().get("TIFFTAG_COPYRIGHT", ""))

    def distance_km(self, crs: pyproj.CRS, site: Bounds) -> float:
        ends = [
            crss.project_xy(np.reshape(bounds, (2, 2)).mean(axis=0, keepdims=True), own, crss.DEGREES)[0]
            for bounds, own in ((site, crs), (self.bounds, self.crs))
        ]
        return pyproj.Geod(ellps="WGS84").inv(*ends[0], *ends[1])[2] / 1000


def _pieces(files: list[_PictureFile], crs: pyproj.CRS, bounds: Bounds, width_px: int) -> Iterator[Piece]:
    for each in files:
        wanted = crss.project_bounds(bounds, crs, each.crs)
        if not crss.overlap(wanted, each.bounds):
            continue
        with _opened(each.path) as file:
            left, top, right, bottom = mapped_bounds(~file.transform, wanted)
            shrink = max((right - left) / width_px, 1)
            left, top = max(int(left) - 1, 0), max(int(top) - 1, 0)
            width, height = min(int(right) + 2, file.width) - left, min(int(bottom) + 2, file.height) - top
            if min(width, height) < 1:
                continue
            window = Window(left, top, width, height)
            pixels = _colours(file, window, shrink)
            t, across, down = file.transform, width / pixels.shape[2], height / pixels.shape[1]
            x, y = mapped(t, np.array(left), np.array(top))
            yield Piece(
                pixels, Affine(t.a * across, t.b * down, float(x), t.d * across, t.e * down, float(y)), each.crs
            )


def _colours(file: Any, window: Window, shrink: float) -> np.ndarray:
    """Read a window as four bands of bytes, whether the file has colours, a colour table or greys."""
    has_table = file.colorinterp[0] == ColorInterp.palette
    if has_table:  # its numbers cannot be averaged, so more are read and the warp averages their colours
        shrink = max(shrink / 2, 1)
    shape = max(round(window.height / shrink), 1), max(round(window.width / shrink), 1)
    bands = [1, 2, 3] if file.count >= 3 else [1]
    resampling = Resampling.nearest if has_table else Resampling.average
    values = file.read(bands, window=window, out_shape=(len(bands), *shape), resampling=resampling)
    # A fourth band is often infrared, whatever the file calls it, so only its zeros are taken to be clear.
    known = file.read_masks(bands, window=window, out_shape=values.shape).any(axis=0)
    if has_table:
        table = np.zeros((np.iinfo(values.dtype).max + 1, 4), np.uint8)
        colours = file.colormap(1)
        table[list(colours)] = list(colours.values())
        values = np.moveaxis(table[values[0], :3], -1, 0)
    elif values.dtype != np.uint8:
        overview = file.read(bands, out_shape=(len(bands), 200, 200), masked=True)
        brightest = np.nanpercentile(overview.compressed(), 99.5) if overview.count() else 1
        values = np.nan_to_num(255 * np.clip(values / (brightest or 1), 0, 1))
    return np.concatenate([np.broadcast_to(values, (3, *shape)), 255 * known[None]]).astype(np.uint8)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64 << 20):
            warnings.simplefilter("ignore")
            with rasterio.DatasetReader(path, driver=_DRIVERS) as file:
                yield file
    except (RasterioError, rasterio._err.CPLE_BaseError) as error:
        raise InputError(
            f"{path.name} is damaged, or is no GeoTIFF or MBTiles file ({str(error.__cause__ or error).strip(' .')}). "
            "Export it again from its source."
        ) from None
