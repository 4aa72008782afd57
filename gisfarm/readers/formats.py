"""What kind of data a file holds, and why one that cannot be opened may be whole all the same."""

import re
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
    *(".gml", ".tab", ".mif", ".fgb", ".gdb", ".sqlite", ".dgn", ".map", ".osm", ".pbf"),
}
_NOT_READ = {
    (".dwg",): "an AutoCAD drawing. Save it as DXF",
    (".7z", ".rar"): "an archive of a kind that is not read. Unpack it, or pack it as ZIP",
    (".las", ".laz"): "a point cloud, which is read only as the height of the ground",
    (".e57", ".rcp", ".rcs", ".ptx", ".ply", ".pod"): "a point cloud of a kind that is not read. Export it as LAS",
    (".12da", ".12daz", ".ttm", ".jxl", ".tp3"): "a survey in its program's own format. Export it as LandXML",
    (".ifc", ".obj", ".stl", ".skp", ".rvt"): "a 3D model. Export its ground as LandXML or DXF",
    (".gef", ".gpj"): "a ground investigation in a format that is not read. Export it as AGS4 or CSV",
    (".grib", ".grib2", ".grb", ".grb2"): "a GRIB file. Download the same data as NetCDF",
    (".rld", ".rwd", ".ndf", ".zph", ".rtd"): "a logger's own binary file. Export it as text",
    (".windog",): "a Windographer workbook. Export it as text",
    (".wwh", ".omwc", ".owc", ".gwc"): "in one of WAsP's XML formats. Export a .tab, .lib or .wtg",
    (".owtg",): "an Openwind turbine file. Export it as a WAsP .wtg, or as a table",
    (".trbx", ".trb"): "a WindFarmer turbine file. Export it as a WAsP .wtg, or as a table",
    (".w3p", ".w36p", ".w40p", ".wpobjects", ".optireq"): "a windPRO file. Export its data as text",
    (".blb",): "an Openwind workbook. Export its layers",
    (".doc", ".docx"): "a document, not data. Copy its table into a workbook",
    (".ecw", ".sid"): "in a format that is not read. Export it as a GeoTIFF",
    (".pdf",): "a PDF. Copy its table into a workbook, or export its map as a GeoTIFF or a GeoPackage",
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
    (b"grib",): "a GRIB file. Download the same data as NetCDF",
    (b'"**proj"', b'"**hole"'): "an AGS3 file. Convert it to AGS4",
    (b"#gefid",): "a GEF file of a cone test. Export it as AGS4 or CSV",
    (b"ac10",): "an AutoCAD drawing. Save it as DXF",
}
_NO_POINTS = re.compile(rb"(?i)\A\W*?[<{]|\A\W*(dsaa|@vgmt)|n\0?c\0?o\0?l\0?s|^north:|\A[^\r\n]{1000}", re.MULTILINE)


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
    if suffix in (".asc", ".dem", ".grd") and is_point_text(path):
        return set()
    return {"raster"} if suffix in RASTER_SUFFIXES else {"features"} if suffix in FEATURE_SUFFIXES else set()


def is_cloud(path: Path) -> bool:
    return first_bytes(path, 4) == b"LASF"


def is_point_text(path: Path) -> bool:
    """Tell whether a file of any name is text with a point on each line, and no grid with a header."""
    start = first_bytes(path, 4096)
    text = start.replace(b"\0", b"") if start.startswith((b"\xff\xfe", b"\xfe\xff")) else start
    lines = [line for line in text.splitlines() if line.strip()]
    if b"\0" in text or _NO_POINTS.search(text) or len(lines) < 2:
        return False
    return 2 * sum(len(re.findall(rb"\d[\d.]*", line)) >= 2 for line in lines) >= len(lines)


def refuse_known_format(path: Path) -> None:
    """Raise `InputError`, with the format's name, for a file of a kind that is known and is not read here."""
    start = first_bytes(path, 200).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    causes = [cause for suffixes, cause in _NOT_READ.items() if path.suffix.lower() in suffixes]
    causes += [cause for starts, cause in _STARTS.items() if start.startswith(starts)]
    if causes:
        raise InputError(f"{path.name} is {causes[0]}.")


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(f'it is {what}, which needs one more package. Install it with: pip install "gisfarm[{extra}]"')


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
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}). Check your rights to it.") from None
    refuse_known_format(path)
    if not path.stat().st_size:
        raise InputError(f"{path.name} is empty. Export or copy it again.")
    if path.suffix.lower() not in RASTER_SUFFIXES | FEATURE_SUFFIXES:
        raise InputError(f"{path.name} is in no format that is read. Export it as a GeoPackage or a GeoTIFF.")
