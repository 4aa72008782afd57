"""Base maps of each kind. Each is invented: red to the north-east of one point, and blue elsewhere."""

import io
import math
import socket
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from PIL import Image
from pypdf import PdfReader
from rasterio.transform import from_origin

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs.maps import write_map
from gisfarm.outputs.maps.backdrop import paled
from gisfarm.outputs.maps.frame import frame_for
from gisfarm.project.drawing import BasemapSettings
from gisfarm.readers import web_tiles
from gisfarm.readers.basemaps import check_basemap, open_basemap
from tests.outputs.fixtures import CRS, X, Y
from tests.outputs.sheets import bare, page_texts, pixels_of

SITE = X, Y, X + 2000, Y + 1000
CORNER = X + 700, Y + 400
LONGITUDE, LATITUDE = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(*CORNER)
RED, BLUE = (200, 0, 0), (0, 0, 200)


def tile(zoom, x, y):
    """Draw a tile by the formulas of OpenStreetMap's wiki."""
    share = (np.arange(256) + 0.5) / 256
    longitude = (x + share) / 2**zoom * 360 - 180
    latitude = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (y + share) / 2**zoom))))
    red = (latitude[:, None] > LATITUDE) & (longitude > LONGITUDE)
    Image.fromarray(np.where(red[..., None], RED, BLUE).astype(np.uint8)).save(png := io.BytesIO(), "PNG")
    return png.getvalue()


def mbtiles(path, shift=0, content=None):
    x = int((LONGITUDE + 180) / 360 * 2**13) + shift
    y = int((1 - math.asinh(math.tan(math.radians(LATITUDE))) / math.pi) / 2 * 2**13)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata AS SELECT 'attribution' AS name, '<a>&copy; Invented</a>' AS value")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        places = [(x + i, y + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
        rows = [(13, column, 2**13 - 1 - row, content or tile(13, column, row)) for column, row in places]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path


def geotiff(path, kind="rgb", shift_m=0, crs=CRS):
    red = np.zeros((400, 400), np.uint8)
    red[:200, 200:] = 1
    bands = red[None] if kind == "table" else np.moveaxis(np.array([BLUE, RED], np.uint8)[red], -1, 0)
    bands = bands.astype(np.uint16) * 20 if kind == "16 bits" else bands
    place = {"crs": crs, "transform": from_origin(CORNER[0] - 2000 + shift_m, CORNER[1] + 2000, 10, 10)}
    with rasterio.open(path, "w", "GTiff", 400, 400, len(bands), dtype=bands.dtype, **place) as file:
        file.write(bands)
        if kind == "table":
            file.write_colormap(1, {0: BLUE, 1: RED})
    return path


@pytest.fixture(scope="module")
def server():
    """A tile server on this machine, with zoom levels up to 13. The first part of a path chooses how it answers."""
    asked, released = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            kind, *numbers = self.path.split("?")[0].strip("/").split("/")
            asked.append(self.headers["User-Agent"])
            if kind == "silent":
                released.wait(5)
                return
            zoom, x, y = map(int, numbers)
            self.send_response(int(kind) if kind.isdecimal() else 404 if zoom > 13 else 200)
            self.end_headers()
            self.wfile.write(b"<html>" if kind == "html" else tile(zoom, x, y) if zoom <= 13 else b"")

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=running.serve_forever, args=(0.02,), daemon=True).start()
        yield lambda kind: f"http://127.0.0.1:{running.server_port}/{kind}/{{z}}/{{x}}/{{y}}?key=secret", asked
        released.set()
        running.shutdown()


def opened(source):
    return open_basemap(BasemapSettings.model_validate(source), CRS, SITE, Notes())


@pytest.mark.parametrize("kind", ["rgb", "table", "16 bits", "mbtiles", "address"])
def test_a_base_map_lies_where_it_belongs(tmp_path, server, kind):
    sources = {"mbtiles": lambda: mbtiles(tmp_path / "map.mbtiles"), "address": lambda: server[0]("tiles")}
    source = sources.get(kind, lambda: geotiff(tmp_path / "map.tif", kind))()
    pixels = opened(source).picture(CRS, SITE, (400, 200)).astype(int)
    red = pixels[..., 0] > pixels[..., 2]
    assert (pixels[..., 3] == 255).all() and not red[150].any() and not red[:, 100].any()
    # Near the corner, where grid north and true north have not yet parted. A pixel is 5 m.
    assert (red[110].argmax(), red[:, 150].argmin()) == pytest.approx((140, 120), abs=2)


def test_a_sheet_shows_the_base_map_with_its_credit_and_uses_no_network_for_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was used"))
    design, overrides = bare([(0, 0), (2000, 1000)]), {"drawing.basemap": mbtiles(tmp_path / "map.mbtiles")}
    assert write_map(design, tmp_path / "map.pdf", paper="A4", overrides=overrides).warnings == []
    assert "Base map: © Invented" in page_texts(tmp_path / "map.pdf")[0]
    write_map(design, tmp_path / "map.png", paper="A4", dpi=127, overrides=overrides)
    places = frame_for(design, "A4").to_paper(shapely.points([(X + 830, Y + 530), (X + 830, Y + 270)]))
    north, south = (pixels_of(tmp_path / "map.png")[int(5 * place.y), int(5 * place.x)] for place in places)
    assert north[0] > north[2] + 20 and south[2] > south[0] + 20


def test_a_server_is_named_by_its_host_alone_and_a_missing_credit_is_asked_for(tmp_path, server):
    written = write_map(bare([(0, 0), (9000, 0)]), tmp_path / "map.pdf", overrides={"drawing.basemap": server[0]("t")})
    (text,) = page_texts(tmp_path / "map.pdf")
    assert "Base map: 127.0.0.1" in text and "secret" not in text + written.warnings[0]
    assert "has no credit" in written.warnings[0] and server[1][-1].startswith("gisfarm/")


def test_a_dark_photograph_is_paled_until_black_ink_stands_out_and_is_stored_small(tmp_path):
    forest = np.random.default_rng(0).integers(0, 110, (3, 1000, 1000), np.uint8)
    darkest = paled(np.dstack([*forest, np.full((1000, 1000), 255, np.uint8)]))[..., :3].min()
    assert (((darkest / 255) ** 2.2) + 0.05) / (0.01 + 0.05) > 4.5  # the contrast that WCAG asks of text
    place = {"crs": CRS, "transform": from_origin(X - 500, Y + 2000, 3, 3)}
    with rasterio.open(tmp_path / "air.tif", "w", "GTiff", 1000, 1000, 3, dtype="uint8", **place) as file:
        file.write(forest)
    settings = {"drawing.basemap": tmp_path / "air.tif"}
    write_map(bare([(0, 0), (2000, 1000)]), tmp_path / "map.pdf", paper="A4", overrides=settings)
    (picture,) = PdfReader(tmp_path / "map.pdf").pages[0].images
    assert picture.name.endswith(".jpg") and np.mean(picture.image) == pytest.approx(188, abs=3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda folder: geotiff(folder / "a.tif", shift_m=50_000), "a.tif does not cover the site. It lies 50 km away"),
        (lambda folder: geotiff(folder / "a.tif", crs=None), "a.tif: it has no CRS"),
        (lambda folder: mbtiles(folder / "a.mbtiles", shift=9), "a.mbtiles does not cover the site"),
        (lambda folder: mbtiles(folder / "a.mbtiles", content=b"\x1f\x8b"), "vector tiles"),
        (lambda folder: mbtiles(folder / "a.tif"), "a.tif is damaged, or is no GeoTIFF"),
        (lambda folder: geotiff(folder / "a.mbtiles"), "a.mbtiles is damaged, or is no MBTiles"),
        (lambda folder: folder / "a.tif", "a.tif does not exist"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, make, message):
    with pytest.raises(InputError, match=f"^drawing.basemap: .*{message}"):
        opened(make(tmp_path))


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("403", "answers with the error 403, Forbidden. Check the key"),
        ("404", r"does not cover the site. It answers that it has no such tiles \(404\)"),
        ("html", "gives a page of text"),
        ("silent", r"does not answer \(nothing came in 0.2 s\)"),
    ],
)
def test_a_server_that_gives_no_tiles_says_why(server, monkeypatch, kind, message):
    if kind == "silent":
        monkeypatch.setattr(web_tiles, "TIMEOUT_S", 0.2)
    with pytest.raises(InputError, match=message) as refusal:
        opened(server[0](kind))
    assert "secret" not in str(refusal.value)


def test_checking_an_address_asks_the_server_nothing(server):
    address, asked = server[0]("tiles"), len(server[1])
    check_basemap(BasemapSettings(path=address), CRS, SITE, Notes())
    with pytest.raises(InputError, match=r"has \{z\}, \{x\} and \{y\}"):
        check_basemap(BasemapSettings(path=address.replace("{y}", "7")), CRS, SITE, Notes())
    assert len(server[1]) == asked
