"""Reads map tiles in Web Mercator, from an MBTiles file or from a server."""

import html
import io
import math
import re
import sqlite3
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, Protocol
from urllib.parse import quote, urlsplit

import numpy as np
import pyproj
from rasterio.transform import Affine

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.readers.gis.crs import project_bounds
from gisfarm.version import __version__

TIMEOUT_S = 15.0
_HALF_WORLD_M = math.pi * 6_378_137
_TILE_PX = 256
_MOST_TILES = 300  # for one sheet, which spares both the memory and the server
_MOST_TILE_BYTES = 8 << 20
_CONNECTIONS = 2  # the most that public servers commonly allow


class Piece(NamedTuple):
    """A part of a base map: red, green, blue and alpha bands of bytes, and where they lie."""

    pixels: np.ndarray
    transform: Affine
    crs: pyproj.CRS


class TileSource(Protocol):
    """Tiles by zoom, column and row from the north. `advice` is for a source that has none at the site."""

    name: str
    credit: str
    advice: str

    def zooms(self, wanted: int) -> Sequence[int]:
        """Return the zoom levels to try, the best first."""

    def tiles(self, zoom: int, places: list[tuple[int, int]]) -> list[bytes]:
        """Return each tile's file, or nothing where there is none."""


def pieces(source: TileSource, crs: pyproj.CRS, bounds: Bounds, width_px: int) -> Iterator[Piece]:
    """Yield the tiles that cover the bounds as one picture, from the best zoom level that has any."""
    mercator = pyproj.CRS.from_epsg(3857)
    west, south, east, north = project_bounds(bounds, crs, mercator)
    if not np.isfinite(west):
        return
    wanted = max(round(math.log2(2 * _HALF_WORLD_M * width_px / (_TILE_PX * (east - west)))), 0)
    while wanted and (east - west) * (north - south) / _side_m(wanted) ** 2 > _MOST_TILES:
        wanted -= 1
    for zoom in source.zooms(wanted):
        side_m = _side_m(zoom)
        columns, rows = (
            range(max(int((_HALF_WORLD_M + low) / side_m), 0), min(int((_HALF_WORLD_M + high) / side_m) + 1, 2**zoom))
            for low, high in ((west, east), (-north, -south))
        )
        if len(columns) * len(rows) > 250_000:
            continue
        places = list(product(columns, rows))
        found = {place: tile for place, tile in zip(places, source.tiles(zoom, places), strict=True) if tile}
        if found:
            tile_px = max(_TILE_PX >> max(zoom - wanted, 0), 2)  # a file may have only finer levels
            left, top = columns[0] * side_m - _HALF_WORLD_M, _HALF_WORLD_M - rows[0] * side_m
            pixels = _joined(source.name, found, columns, rows, tile_px)
            yield Piece(pixels, Affine(side_m / tile_px, 0, left, 0, -side_m / tile_px, top), mercator)
            return


def _side_m(zoom: int) -> float:
    return 2 * _HALF_WORLD_M / 2**zoom


def _joined(name: str, tiles: dict[tuple[int, int], bytes], columns: range, rows: range, tile_px: int) -> np.ndarray:
    from PIL import Image

    whole = Image.new("RGBA", (tile_px * len(columns), tile_px * len(rows)))
    for (column, row), tile in tiles.items():
        try:
            with Image.open(io.BytesIO(tile), formats=("PNG", "JPEG", "WEBP", "GIF")) as opened:
                picture = opened.convert("RGBA").resize((tile_px, tile_px))
        except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
            kind = "a page of text" if tile.lstrip()[:1] in (b"<", b"{") else "damaged or vector tiles"
            raise InputError(f"{name} gives {kind}, where pictures are needed. Use PNG, JPEG or WebP tiles.") from None
        whole.paste(picture, (tile_px * (column - columns[0]), tile_px * (row - rows[0])))
    return np.ascontiguousarray(np.moveaxis(np.asarray(whole), -1, 0))


class MbTiles:
    """An MBTiles file, which counts its rows from the south."""

    def __init__(self, path: Path) -> None:
        self.name, self._path = path.name, path
        self._levels = [zoom for (zoom,) in self._ask("SELECT DISTINCT zoom_level FROM tiles")]
        facts = dict(self._ask("SELECT name, value FROM metadata"))
        self.credit = html.unescape(re.sub("<[^>]*>", "", str(facts.get("attribution") or ""))).strip()
        where = f"Its bounds in degrees are {facts['bounds']}. " if facts.get("bounds") else ""
        self.advice = f"{where}Make the tiles again for the site."

    def zooms(self, wanted: int) -> Sequence[int]:
        return sorted(self._levels, key=lambda zoom: (zoom < wanted, abs(zoom - wanted)))

    def tiles(self, zoom: int, places: list[tuple[int, int]]) -> list[bytes]:
        (left, top), (right, bottom), last = places[0], places[-1], 2**zoom - 1
        query = (
            "SELECT tile_column, tile_row, tile_data FROM tiles "
            "WHERE zoom_level = ? AND tile_column BETWEEN ? AND ? AND tile_row BETWEEN ? AND ?"
        )
        rows = self._ask(query, zoom, left, right, last - bottom, last - top)
        found = {(column, last - row): tile for column, row, tile in rows}
        return [found.get(place, b"") for place in places]

    def _ask(self, query: str, *values: int) -> list[Any]:
        try:
            with closing(sqlite3.connect(f"file:{quote(self._path.as_posix())}?mode=ro", uri=True)) as database:
                return database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self.name} is damaged, or is no MBTiles file ({error}). Export it again.") from None


class TileServer:
    """A server of tiles. Its `name` is only the host, since the rest of an address may hold a key."""

    credit = ""
    advice = "It answers that it has no such tiles (404). Check the address, and the area that it serves."

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address.replace("{s}", "a"))
            self.name = (parts.hostname or "") + (f":{parts.port}" if parts.port else "")
        except ValueError as error:
            raise InputError(f"the address cannot be read ({error}). Correct it.") from None
        fields = set(re.findall(r"\{(.*?)\}", address)) - {"s", "r"}
        if parts.scheme not in ("http", "https") or fields not in ({"z", "x", "y"}, {"z", "x", "-y"}, {"bbox"}):
            raise InputError(
                "a tile address starts with https:// or http://, and has {z}, {x} and {y} in place of each tile's "
                "numbers. That of a WMS has {bbox} instead, and asks for 256 by 256 pixels in EPSG:3857."
            )
        self._address = address
        self._fetched: dict[tuple[int, int, int], bytes] = {}

    def zooms(self, wanted: int) -> Sequence[int]:
        """Try coarser levels too, since a server does not say which is its finest."""
        return range(min(wanted, 20), max(min(wanted, 20) - 5, -1), -1)

    def tiles(self, zoom: int, places: list[tuple[int, int]]) -> list[bytes]:
        new = [(zoom, *place) for place in places if (zoom, *place) not in self._fetched]
        with ThreadPoolExecutor(_CONNECTIONS) as pool:  # an error cancels the requests that still wait
            self._fetched.update(zip(new, pool.map(self._fetch, new), strict=True))
        return [self._fetched[zoom, *place] for place in places]

    def _fetch(self, tile: tuple[int, int, int]) -> bytes:
        import http.client
        import urllib.error
        import urllib.request

        zoom, x, y = tile
        west, north, side_m = x * _side_m(zoom) - _HALF_WORLD_M, _HALF_WORLD_M - y * _side_m(zoom), _side_m(zoom)
        values = {"z": zoom, "x": x, "y": y, "-y": 2**zoom - 1 - y, "s": "a", "r": ""}
        values["bbox"] = f"{west},{north - side_m},{west + side_m},{north}"
        address = quote(
            re.sub(r"\{(.*?)\}", lambda field: str(values[field[1]]), self._address), "%/:=&?~#+!$,;'@()*[]"
        )
        request = urllib.request.Request(address, headers={"User-Agent": f"gisfarm/{__version__}"})
        try:
            with urllib.request.urlopen(request, timeout=TIMEOUT_S) as answer:
                return answer.read(_MOST_TILE_BYTES)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == 404:
                return b""
            fix = "Check the key in the address, and the server's terms." if error.code < 500 else "Try again later."
            raise InputError(f"{self.name} answers with the error {error.code}, {error.reason}. {fix}") from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            said = "the address is malformed" if isinstance(cause, http.client.InvalidURL) else cause
            said = f"nothing came in {TIMEOUT_S:g} s" if isinstance(cause, TimeoutError) else said
            raise InputError(
                f"{self.name} does not answer ({said}). Check the address and the network, or draw with --basemap none."
            ) from None
