"""Writes and reads single layers, rasters and styles in a GeoPackage."""

import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import rasterio

from gisfarm.core.errors import InputError
from gisfarm.geo.surface import Grid
from gisfarm.outputs.layers.base import Layer

_VERSION = "1.3"  # QGIS 3.22 warns about 1.4
_NODATA = -99999.0  # SQLite cannot hold NaN
_TILE = 256

_STYLES_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""


@contextmanager
def snapshot(database: sqlite3.Connection) -> Iterator[Path]:
    """Yield a copy to read from, which cannot change meanwhile and has no ! or ; in its path for pyogrio to parse."""
    with tempfile.TemporaryDirectory(prefix="gisfarm-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "design.gpkg")
        try:
            with closing(sqlite3.connect(path)) as copy:
                database.backup(copy)
        except sqlite3.Error as error:
            if not error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_CANTOPEN")):
                raise
            raise InputError(
                f"The temporary folder {Path(folder).parent} is full. Free some space, or set TMPDIR to another folder."
            ) from None
        yield path


def write_layer(path: Path, layer: Layer, rows: pd.DataFrame) -> None:
    pyogrio.write_dataframe(
        rows,
        path,
        layer=layer.name,
        driver="GPKG",
        geometry_type=layer.geometry,
        promote_to_multi=(layer.geometry or "").startswith("Multi"),
        dataset_options=None if path.exists() else {"VERSION": _VERSION},
        layer_options={"GEOMETRY_NAME": "geom", "DESCRIPTION": layer.meaning},
    )


def read_layer(path: Path, layer: Layer) -> pd.DataFrame:
    """Read a layer, adding any column of the catalogue that an older or edited file lacks."""
    rows = pyogrio.read_dataframe(path, layer=layer.name)
    for name, kind, _ in layer.columns:
        if name not in rows:
            rows[name] = None if kind == "text" else np.nan
        if kind == "boolean":
            rows[name] = rows[name].eq(1)
        elif kind != "text" and not pd.api.types.is_numeric_dtype(rows[name]):  # as a GIS saves an emptied column
            rows[name] = pd.to_numeric(rows[name], errors="coerce").astype(float)
        elif kind == "text":
            rows[name] = rows[name].map(str, na_action="ignore").astype(object).where(rows[name].notna(), None)
    if layer.geometry is None:
        return rows
    return rows[~(rows.geometry.isna() | rows.geometry.is_empty)].reset_index(drop=True)


def write_raster(path: Path, name: str, meaning: str, grid: Grid, crs: pyproj.CRS) -> None:
    bands = np.where(np.isfinite(grid.values), grid.values, _NODATA).astype(np.float32)[np.newaxis]
    _write_bands(path, name, bands, grid, crs, RASTER_DESCRIPTION=meaning, FIELD_NAME=meaning, nodata=_NODATA)


def write_picture(path: Path, name: str, meaning: str, greys: Grid, crs: pyproj.CRS) -> None:
    """Write greys as tiles that any GIS shows as they are, with no style."""
    bands = np.stack([greys.values.astype(np.uint8)] * 3)
    _write_bands(path, name, bands, greys, crs, RASTER_DESCRIPTION=meaning, TILE_FORMAT="PNG")


def read_raster(path: Path, name: str) -> Grid:
    with rasterio.open(path, driver="GPKG", TABLE=name) as raster:
        values = raster.read(1, masked=True).filled(np.nan)
        return Grid(values, raster.transform.c, raster.transform.f, raster.transform.a)


def write_styles(database: sqlite3.Connection, styles: Mapping[str, str]) -> None:
    """Store the default styles. QGIS needs the schema '', a named geometry column and a row in gpkg_contents."""
    database.execute(_STYLES_TABLE)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', 'Default QGIS styles', 0)"
    )
    columns = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
    database.executemany(
        "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
        "styleName, styleQML, styleSLD, useAsDefault, owner) VALUES ('', '', ?, ?, 'gisfarm', ?, '', 1, '')",
        [(name, columns.get(name, ""), qml) for name, qml in styles.items()],
    )


def _tile_size(cells: int) -> int:
    """Return a tile size that loses no cells.

    GDAL rounds down as it halves a side, so 256 would cut 513 cells to 512.
    """
    halvings = 0
    while cells >> halvings > _TILE:
        halvings += 1
    return _TILE if cells <= _TILE << halvings else _TILE + 16


def _write_bands(path: Path, name: str, bands: np.ndarray, place: Grid, crs: pyproj.CRS, **options: object) -> None:
    count, height, width = bands.shape
    options |= {"count": count, "height": height, "width": width, "dtype": bands.dtype, "RASTER_TABLE": name}
    options |= {"crs": crs.to_wkt(), "transform": place.transform, "APPEND_SUBDATASET": "YES"}
    options["BLOCKSIZE"] = _tile_size(max(height, width))
    try:
        with rasterio.open(path, "w", driver="GPKG", **options) as raster:
            raster.write(bands)
    except (TypeError, ValueError) as error:  # as rasterio reports a table that it could not make
        raise OSError(f"{name} could not be written") from error
    with closing(sqlite3.connect(path)) as database, database:
        if "nodata" in options:  # which the driver does not record
            database.execute("UPDATE gpkg_2d_gridded_coverage_ancillary SET data_null = ?", (_NODATA,))
    with rasterio.open(path, driver="GPKG", TABLE=name) as raster:  # a failure to flush the tiles is silent
        if not np.array_equal(raster.read()[:count], bands):
            raise OSError(f"{name} was not written whole")
