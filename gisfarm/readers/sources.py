"""The files behind a source: tiles, sidecars, and the members of an archive or a mosaic."""

import difflib
import fnmatch
import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_ARCHIVE_DEPTH
from gisfarm.project.sources import File, Source
from gisfarm.readers.archives import archive_around, choose_member, is_archive, is_litter, reached, unpacked
from gisfarm.readers.formats import PICTURES, Kind, geopackage_tables, is_point_text, kinds_of
from gisfarm.readers.gis import vrt, xyz

_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods"}
_TILES = {".xyz", ".las", ".laz"}
_SIDECARS = {".shx", ".dbf", ".prj", ".cpg", ".tfw", ".wld", ".hdr", ".dat", ".map", ".id", ".mid"}


@contextmanager
def about(subject: str, source: File | None = None) -> Iterator[None]:
    """Head each problem raised inside with the project key, and the file's name, unless it has them."""
    try:
        yield
    except InputError as error:
        raise InputError(*(_headed(problem, subject, source) for problem in error.problems)) from None


def _headed(problem: str, subject: str, source: File | None) -> str:
    if problem.startswith(f"{subject}: "):
        return problem
    named = source is None or problem.startswith((source.path.name, str(source.path)))
    return f"{subject}: {problem}" if named or not source else f"{subject}: {source.path.name}: {problem}"


def paths_of(source: File, kind: Kind) -> list[Path]:
    """Return a source's plain files. Of an archive, take those that hold this kind of data if it has any."""
    return [path for group in groups_of(source, kind) for path in group]


def groups_of(source: File, kind: Kind) -> list[list[Path]]:
    """Return a source's plain files, with the files of each archive together."""
    layer = getattr(source, "layer", None)
    return [
        _in_archive(path, kind, layer) if is_archive(path) else [path]
        for path in _matches(reached(source.path), source.path)
    ]


def _matches(path: Path, written: Path) -> list[Path]:
    """Return the file, the files that match a pattern, or the rasters, shapefiles or archives in a folder."""
    if os.path.isfile(path) or (path.suffix.lower() == ".gdb" and os.path.isdir(path)):  # noqa: PTH112, PTH113
        return [path]
    is_folder = os.path.isdir(path)  # noqa: PTH112  Path.is_dir raises where a folder on the way is closed
    beside: list[Path] = []
    with suppress(OSError):
        beside = sorted(p for p in (path if is_folder else path.parent).iterdir() if not is_litter(p.name))
    if is_folder:
        if not (found := _in_folder(beside)):
            raise InputError(f"{written} is a folder with no rasters or shapefiles in it. Name the file itself.")
        return found
    # Only * and ? are wild, since brackets are common in real names. Case is ignored, as Windows ignores it.
    pattern = path.name.lower().replace("[", "[[]") if {"*", "?"} & set(path.name) else ""
    if found := [p for p in beside if fnmatch.fnmatchcase(p.name.lower(), pattern) and p.is_file()]:
        return found
    near = difflib.get_close_matches(path.name.lower(), [p.name.lower() for p in beside], 1)
    hint = "".join(f" Did you mean {p.name}?" for p in beside if [p.name.lower()] == near)
    raise InputError(f"{written} does not exist.{hint} Paths are relative to the project file.")


def _in_folder(files: list[Path]) -> list[Path]:
    rasters = [p for p in files if p.suffix.lower() not in {".vrt", *PICTURES} and kinds_of(p) == {"raster"}]
    shapefiles, grids = ([p for p in files if p.suffix.lower() in suffixes] for suffixes in ({".shp"}, _TILES))
    return rasters or shapefiles or grids or [p for p in files if is_archive(p)]


def _in_archive(archive: Path, kind: Kind, layer: str | None, depth: int = 1) -> list[Path]:
    if depth > MAX_ARCHIVE_DEPTH:
        raise InputError(f"its archives nest over {MAX_ARCHIVE_DEPTH} deep, which is the limit. Unpack it.")
    folder = unpacked(archive, layer)
    files = [p for p in sorted(folder.rglob("*")) if p.is_file() != (p.suffix.lower() == ".gdb")]
    data = {p: kinds_of(p) for p in files if p.parent.suffix.lower() != ".gdb" and p.suffix.lower() not in PICTURES}
    # A MapInfo table has a .map of its own, and a VRT only repeats the tiles that are packed with it.
    data = {p: kinds for p, kinds in data.items() if not (p.suffix.lower() == ".map" and sidecar(p, ".tab"))}
    data = {p: kinds for p, kinds in data.items() if not (p.suffix.lower() == ".vrt" and kinds == {"raster"})}
    grids = [p for p in data if p.suffix.lower() in _TILES]
    wanted = [p for p, kinds in data.items() if kind in kinds] or grids
    inner = [] if wanted else [p for p in data if is_archive(p)]
    wanted += [path for p in inner for path in _in_archive(p, kind, layer, depth + 1)]
    if wanted := wanted or [p for p, kinds in data.items() if kinds]:
        return wanted
    tables = [p for p in data if p.suffix.lower() in _TABLES]
    tables = [p for p in tables if xyz.point_count(p)] or [p for p in tables if p.suffix.lower() != ".txt"] or tables
    tables = tables or [p for p in data if p.suffix.lower() in (".xml", ".ags") or is_point_text(p)]
    if len(tables) > 1 and not all(map(xyz.point_count, tables)):
        raise InputError(f"it holds several tables. {choose_member(archive, folder, tables)}")
    if not tables:
        names = ", ".join(p.name for p in files[:10])
        raise InputError(f"it holds no layer, raster or table that can be read, only {names}. Convert them.")
    return tables


def is_raster(source: Source, *, unless_features: bool = False) -> bool:
    """Tell whether a source is a raster. If it also has features, its options decide, then the flag, then size."""
    rasters = paths_of(source, "raster")
    as_features = source.field or source.where or source.x or source.columns or source.swap_xy
    as_raster = bool(source.values or source.band)
    if "raster" not in kinds_of(rasters[0]):
        many = sum(map(xyz.point_count, rasters)) >= xyz.LEAST_POINTS and not (as_features or unless_features)
        return (many or as_raster) and bool(xyz.as_geotiff(rasters[0]))
    features = [path for path in paths_of(source, "features") if "features" in kinds_of(path)]
    if not features or as_raster:
        return True
    if source.layer:
        tables = geopackage_tables(rasters[0]).items()
        return any(kind == "raster" and name.lower() == source.layer.lower() for name, kind in tables)
    sizes = [sum(path.stat().st_size for path in paths) for paths in (rasters, features)]
    return sizes[0] > sizes[1] and not (as_features or unless_features)


def sidecar(path: Path, suffix: str) -> Path | None:
    """Find the file of the same stem with that suffix, in either case."""
    return next((p for p in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if p.is_file()), None)


def prj_beside(path: Path) -> str | None:
    """Read the .prj file that often comes with a drawing or a table, which has no CRS of its own."""
    prj = sidecar(path, ".prj")
    return prj.read_text("utf-8-sig", "replace").strip() if prj else None


def files_behind(source: File) -> list[Path]:
    """Return every file whose content goes into a source."""
    found = []
    for path in [archive] if (archive := archive_around(source.path)) else _matches(source.path, source.path):
        if path.name.lower() == "hdr.adf":
            found += sorted(path.parent.glob("*.adf"))
        found += sorted(p for p in path.iterdir() if p.is_file()) if path.is_dir() else [path]
        beside = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
        found += [p for p in beside if p.stem == path.stem and p.suffix.lower() in _SIDECARS]
        found += [p for p in beside if p.name in (f"{path.name}.aux.xml", f"{path.name}.msk")]
        for member in filter(Path.is_file, vrt.members(path)):
            found += [member] if vrt.members(member) else files_behind(File(path=member))
    return list(dict.fromkeys(found))


def refuse_options(source: Source, kind: str, *names: str) -> None:
    """Refuse options that cannot apply, since they show a misunderstanding."""
    for name in names:
        if getattr(source, name) not in (None, False, {}):
            raise InputError(f"`{name}` does not apply to {kind}. Remove it from the source.")
