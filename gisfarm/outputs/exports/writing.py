"""Chooses the format, and where its files go."""

import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from pyogrio.errors import DataLayerError, DataSourceError

from gisfarm.core.errors import InputError
from gisfarm.outputs.audiences import OWNER, for_audience
from gisfarm.outputs.delivery import Written, delivering
from gisfarm.outputs.exports.business import write_business_case
from gisfarm.outputs.exports.dxf import write_dxf
from gisfarm.outputs.exports.geojson import write_geojson
from gisfarm.outputs.exports.kml import write_kml
from gisfarm.outputs.exports.landxml import write_landxml
from gisfarm.outputs.exports.pandapower import write_pandapower
from gisfarm.outputs.exports.shapefile import write_shapefiles
from gisfarm.outputs.exports.spreadsheets import write_csv, write_xlsx
from gisfarm.outputs.exports.target import Target, layers_of
from gisfarm.outputs.exports.windio import write_windio
from gisfarm.outputs.exports.wrg import write_wrg
from gisfarm.outputs.geopackage import write_copy
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import Result


def _write_gpkg(design: Result, target: Target) -> list[str]:
    write_copy(design, target.file, target.folder / target.file.name)
    return []


FORMATS: dict[str, Callable[[Result, Target], list[str]]] = {
    "gpkg": _write_gpkg,
    "shp": write_shapefiles,
    "geojson": write_geojson,
    "kml": write_kml,
    "dxf": write_dxf,
    "landxml": write_landxml,
    "csv": write_csv,
    "xlsx": write_xlsx,
    "wrg": write_wrg,
    "pandapower": write_pandapower,
    "windio": write_windio,
    "business-case": write_business_case,
}
_SUFFIXES = {name: f".{name}" for name in FORMATS} | {
    "pandapower": ".json",
    "windio": ".yaml",
    "business-case": ".xlsx",
}
_FORMAT_BY_SUFFIX = {end: name for name, end in _SUFFIXES.items()} | {
    ".json": "geojson",
    ".kmz": "kml",
    ".xlsx": "xlsx",
    ".xml": "landxml",
    ".yml": "windio",
}
_ARCHIVES = (".zip", ".kmz")
_NEVER_FOLDERS = (".pdf", ".png", ".svg", ".html", ".dwg", ".xls", ".txt")


def write_export(
    design: Result, path: Path, format: str | None = None, name: str = "design", audience: str = OWNER
) -> Written:
    """Export to `path`, which is a file with the format's suffix, a zip archive, or else a folder.

    In an archive or a folder, a format that holds all layers in one file calls that file `name`.
    """
    suffix = "" if path.is_dir() else path.suffix.lower()
    format = _format(path, suffix, format)
    original, design = design, for_audience(design, audience)
    if not layers_of(design):
        raise InputError("This design has no features, so there is nothing to export.")
    folder = suffix not in (*_ARCHIVES, *_FORMAT_BY_SUFFIX)
    if folder and path.is_file():
        raise InputError(f"{path} is a file. Give a name that ends in {_SUFFIXES[format]} or .zip, or a folder.")
    paths: list[Path] = []
    with delivering(original, path / name if path.is_dir() else path, paths) as temporary:
        if suffix in _ARCHIVES:
            warnings = _write_archive(design, format, temporary, "doc" if suffix == ".kmz" else name)
        elif folder:
            staging = temporary.parent if path.is_dir() else temporary
            staging.mkdir(exist_ok=True)
            warnings = _write(design, format, Target(staging / f"{name}{_SUFFIXES[format]}", True, path))
        else:
            warnings = _write(design, format, Target(temporary, False, path.parent))
    return Written(paths, warnings + _tidy_earlier_export(paths, format, own_folder=folder))


def _format(path: Path, suffix: str, format: str | None) -> str:
    implied = _FORMAT_BY_SUFFIX.get(suffix)
    chosen = format.lower() if format else implied
    if chosen not in FORMATS:
        problem = f"There is no format {format!r}" if format else f"The name {path} does not tell the format"
        raise InputError(f"{problem}. Give --format one of {', '.join(FORMATS)}.")
    if (implied not in (None, chosen) and suffix != _SUFFIXES[chosen]) or suffix in _NEVER_FOLDERS:
        raise InputError(
            f"{path} is no name for a {chosen} export. End it in {_SUFFIXES[chosen]} or .zip, or give a folder."
        )
    return chosen


def _write(design: Result, format: str, target: Target) -> list[str]:
    try:
        return FORMATS[format](design, target)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"Cannot write the {format} export: {error}. Check that the disk has room.") from None


def _write_archive(design: Result, format: str, path: Path, name: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        warnings = _write(design, format, Target(Path(folder, f"{name}{_SUFFIXES[format]}"), True, Path(folder)))
        for file in sorted(Path(folder).iterdir()):
            archive.write(file, file.name)
    return warnings


def _tidy_earlier_export(paths: list[Path], format: str, own_folder: bool) -> list[str]:
    """Removes spatial indexes, which would hide the new features, and points out layers that are left over."""
    for shapefile in (path for path in paths if path.suffix == ".shp"):
        for index in (".qix", ".sbn", ".sbx"):
            shapefile.with_suffix(index).unlink(missing_ok=True)
    first = min(
        (path for path in paths if path.suffix.lower() == f".{format}"), key=lambda p: len(p.name), default=None
    )
    if first is None or format == "gpkg":
        return []
    target = Target(first, own_folder, first.parent)
    left = [file.name for file in map(target.file_for, LAYERS) if file.exists() and file not in paths]
    return [f"Left as they were, and no part of this design: {', '.join(left)}."] if left else []
