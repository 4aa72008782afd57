"""Unpacks archives into a temporary folder, within limits, so that every reader sees plain files."""

import bz2
import fnmatch
import gzip
import lzma
import os
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_ARCHIVE_DEPTH, MAX_ARCHIVE_FILES, MAX_TEXT_MB, MAX_UNPACKED_MB
from gisfarm.core.scratch import new_scratch

_STREAMS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_ZIPS = (".zip", ".shz")
_TARS = (".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_HELD_WHOLE = {".geojson", ".json", ".geojsonl", ".kml", ".gpx", ".gml", ".dxf", ".csv", ".txt", ".xyz", ".map"}
_CHUNK = 1 << 22


class _Member(NamedTuple):
    name: str
    size: int
    """In bytes, as far as the archive says."""
    open: Callable[[], IO[bytes]]


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((*_ZIPS, *_TARS, *_STREAMS))


def is_litter(name: str) -> bool:
    """Tell whether this is one of the files that macOS, Office and Windows leave beside others."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def archive_around(path: Path) -> Path | None:
    """Return the archive on a path such as `survey.zip/gis/roads.shp`."""
    return next((parent for parent in reversed(path.parents) if is_archive(parent) and os.path.isfile(parent)), None)  # noqa: PTH113


def reached(path: Path) -> Path:
    """Return the path, with each archive on the way to it unpacked."""
    for _ in range(MAX_ARCHIVE_DEPTH):
        if archive := archive_around(path):
            path = unpacked(archive) / path.relative_to(archive)
    return path


def single_file(path: Path) -> Path:
    """Return the file that a path means. An archive stands for the file that makes up nearly all of it."""
    path = reached(path)
    for _ in range(MAX_ARCHIVE_DEPTH):
        if not (is_archive(path) and os.path.isfile(path)):  # noqa: PTH113
            break
        folder = unpacked(path)
        sizes = {file: file.stat().st_size for file in sorted(folder.rglob("*")) if file.is_file()}
        largest = max(sizes, key=sizes.__getitem__)
        if sizes[largest] < 0.9 * sum(sizes.values()):
            raise InputError(f"{path.name} holds several files. {choose_member(path, folder, list(sizes))}")
        path = largest
    return path


def choose_member(archive: Path, folder: Path, files: list[Path]) -> str:
    names = [file.relative_to(folder).as_posix() for file in files]
    return f'Name one as in "{archive.name}/{names[0]}", out of: {", ".join(names[:20])}.'


def unpacked(archive: Path, layer: str | None = None) -> Path:
    """Unpack an archive and return its folder. If `layer` names some of its shapefiles, the others stay packed."""
    with _explain_errors(archive):
        status = archive.stat()
        key = (archive.resolve(), layer, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
        if not (key in _folders and _folders[key].is_dir()):
            _folders[key] = _unpack(archive, layer)
    return _folders[key]


_folders: dict[tuple[object, ...], Path] = {}


def refuse_oversized(path: Path) -> None:
    """Raise `InputError` if a zip that another library will unpack, such as a KMZ, is too large."""
    if zipfile.is_zipfile(path):
        with _explain_errors(path), zipfile.ZipFile(path) as archive:
            _check_sizes(path, [(member.filename, member.file_size) for member in archive.infolist()])


def _unpack(archive: Path, layer: str | None) -> Path:
    with _open_members(archive) as listed:
        members = {name: member for member in listed if (name := _safe_name(member.name))}
        shapefiles = {name.stem for name in members if name.suffix.lower() == ".shp"}
        others = {name for name in shapefiles if layer and not fnmatch.fnmatchcase(name.lower(), layer.lower())}
        if others != shapefiles:
            members = {name: member for name, member in members.items() if name.stem not in others}
        if not members:
            raise InputError(f"{archive.name} is an empty archive. Check that it is the right file.")
        _check_sizes(archive, [(member.name, member.size) for member in members.values()])
        folder = new_scratch()
        try:
            for name, member in members.items():
                _take_out(archive, member, folder / name)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    return folder


def _take_out(archive: Path, member: _Member, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with member.open() as source, target.open("wb") as file:
        while chunk := source.read(_CHUNK):
            _check_sizes(archive, [(member.name, file.tell() + len(chunk))])  # a stream does not state its size
            file.write(chunk)


@contextmanager
def _open_members(path: Path) -> Iterator[list[_Member]]:
    name = path.name.lower()
    if name.endswith(_ZIPS):
        with zipfile.ZipFile(path) as zipped:
            yield [
                _Member(m.filename, m.file_size, partial(zipped.open, m)) for m in zipped.infolist() if not m.is_dir()
            ]
    elif name.endswith(_TARS):
        with tarfile.open(path) as tarred:
            found, total = [], 0
            for member in filter(tarfile.TarInfo.isfile, tarred):  # listing unpacks it, so the limits apply as it goes
                found.append(_Member(member.name, member.size, partial(tarred.extractfile, member)))  # type: ignore[arg-type]
                _check_sizes(path, [(member.name, member.size), ("", (total := total + member.size) - member.size)])
            yield found
    else:
        yield [_Member(path.stem, 0, partial(_STREAMS[path.suffix.lower()], path))]


def _safe_name(name: str) -> PurePosixPath | None:
    """Return a member's name, made valid on Windows and unable to leave the folder. System litter gives None."""
    parts = [re.sub(r'[<>:"|?*\x00-\x1f]', "_", part) for part in re.split(r"[/\\]", name) if part.strip(". ")]
    return PurePosixPath(*parts) if parts and not any(map(is_litter, parts)) else None


def _check_sizes(archive: Path, members: list[tuple[str, int]]) -> None:
    text = [(name, size, MAX_TEXT_MB) for name, size in members if PurePosixPath(name).suffix.lower() in _HELD_WHOLE]
    for name, size, limit_mb in [*text, ("", sum(size for _, size in members), MAX_UNPACKED_MB)]:
        if size > limit_mb * 1e6:
            raise InputError(
                f"{archive.name}{name and f': its {name}'} unpacks to {size / 1e6:,.0f} MB or more, and the limit is "
                f"{limit_mb:,} MB. Cut out the part that is near the site."
            )
    if len(members) > MAX_ARCHIVE_FILES:
        raise InputError(
            f"{archive.name} holds over {MAX_ARCHIVE_FILES:,} files, which is the limit. Unpack those needed."
        )


@contextmanager
def _explain_errors(archive: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # zipfile's word for a password, or a method that it lacks
        raise InputError(
            f"{archive.name} is locked with a password, or packed in a way that cannot be read ({error}). Unpack it."
        ) from None
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, ValueError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{archive.name} cannot be unpacked into the temporary folder: {error.strerror}. Unpack it yourself."
            ) from None
        reason = str(error).partition("\n")[0].strip(":")
        raise InputError(f"it is damaged or incomplete ({reason}). Download or pack {archive.name} again.") from None
