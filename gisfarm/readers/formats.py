"""What kind of data a file holds, and why one that cannot be opened may be whole all the same."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Literal

from gisfarm.core.errors import InputError
from gisfarm.core.sqlite import sqlite_uri

Kind = Literal["raster", "features"]

PICTURES = {".png", ".jpg"}
RASTER_SUFFIXES = {
    *(".tif", ".tiff", ".geotiff", ".gtiff", ".asc", ".vrt", ".img", ".hgt", ".dem", ".bil", ".bip", ".bsq", ".flt"),
    *(".jp2", ".grd", ".sdat", ".dt0", ".dt1", ".dt2", ".nc", ".nc4", ".h5", ".bt", ".rst", ".ers", ".ter", ".adf"),
    *PICTURES,
}
FEATURE_SUFFIXES = {
    *(".shp", ".gpkg", ".geojson", ".json", ".geojsonl", ".geojsons", ".topojson", ".kml", ".kmz", ".gpx", ".dxf"),
    *(".gml", ".tab", ".mif", ".fgb", ".gdb", ".sqlite", ".dgn", ".map"),
}
_NOT_READ = {
    (".dwg",): "an AutoCAD drawing. Save it as DXF",
    (".7z", ".rar"): "an archive of a kind that is not read. Unpack it, or pack it as ZIP",
    (".las", ".laz", ".e57"): "a point cloud. Make a raster of its ground points",
    (".ecw", ".sid", ".pdf"): "in a format that is not read. Export it as a GeoTIFF or a GeoPackage",
    (".parquet", ".mdb", ".accdb"): "in a format that is not read. Export it as a GeoPackage",
    (
        ".qgz",
        ".qgs",
        ".qlr",
        ".qml",
        ".lyr",
        ".lyrx",
        ".mxd",
        ".aprx",
    ): "a map, not its data. Name the layer's own file",
    (".shx", ".dbf", ".prj", ".cpg"): "only a part of a shapefile. Name the .shp",
}
_STARTS = {
    (b"<!doctype html", b"<html"): "a web page, not the data. Download it again",
    (b"version https://git-lfs",): "a pointer to a file in Git LFS. Fetch the file itself",
}


def first_bytes(path: Path, count: int = 1024) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""  # its reader says why


def kinds_of(path: Path) -> set[Kind]:
    """Return the kinds of data that a file holds. The set is empty for a table, or for an unknown format."""
    suffix = path.suffix.lower()
    if suffix == ".gpkg" and (tables := geopackage_tables(path)):
        return set(tables.values())
    if suffix == ".vrt" and b"<OGRVRT" in first_bytes(path):
        return {"features"}
    if suffix == ".adf":  # a folder of these is one grid
        return {"raster"} if path.name.lower() == "hdr.adf" else set()
    if suffix in (".txt", ".dat") and first_bytes(path).lstrip().lower().startswith(b"ncols"):
        return {"raster"}
    return {"raster"} if suffix in RASTER_SUFFIXES else {"features"} if suffix in FEATURE_SUFFIXES else set()


def geopackage_tables(path: Path) -> dict[str, Kind]:
    kinds: dict[str, Kind] = {"features": "features", "tiles": "raster", "2d-gridded-coverage": "raster"}
    try:
        with closing(sqlite3.connect(f"{sqlite_uri(path.resolve())}?immutable=1", uri=True)) as database:
            rows = database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall()
    except sqlite3.Error:
        return {}  # GDAL says why
    return {name: kinds[kind] for name, kind in rows if kind in kinds}


def refuse_other_format(path: Path) -> None:
    """Raise `InputError` if a file that GDAL could not open failed for some cause other than damage."""
    if path.is_dir():
        return
    try:
        with path.open("rb") as file:
            start = file.read(200).lstrip().lower()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}). Check your rights to it.") from None
    suffix = path.suffix.lower()
    causes = [cause for suffixes, cause in _NOT_READ.items() if suffix in suffixes]
    causes += [cause for starts, cause in _STARTS.items() if start.startswith(starts)]
    if not path.stat().st_size:
        causes.append("empty. Export or copy it again")
    if suffix not in RASTER_SUFFIXES | FEATURE_SUFFIXES:
        causes.append("in no format that is read. Export it as a GeoPackage or a GeoTIFF")
    if causes:
        raise InputError(f"{path.name} is {causes[0]}.")
