"""GDAL reads text formats only as UTF-8 and only laid out as it expects, so it gets a tidied copy of any other."""

import codecs
import re
import shutil
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from gisfarm.core.notes import Notes
from gisfarm.core.scratch import new_scratch
from gisfarm.readers.formats import first_bytes
from gisfarm.readers.sources import sidecar
from gisfarm.readers.tables.text import decode, read_bytes, wide_encoding
from gisfarm.readers.xml_files import root_of

_SUFFIXES = {".geojson", ".json", ".geojsonl", ".geojsons", ".topojson", ".kml", ".gpx", ".dxf"}
_DECLARED = re.compile(r"""(\A\W?<\?xml[^>]*?encoding\s*=\s*["'])([\w.-]+)""")
_PADDED_DXF = re.compile(rb"0[ \t]+\r?\n\s*SECTION|SECTION[ \t]+\r?\n")


def readable_by_gdal(path: Path, notes: Notes, subject: str) -> Path:
    """Return the file itself if GDAL can read it, or else a tidied copy of the same name in a temporary folder."""
    is_gml = path.suffix.lower() == ".gml" or (b"opengis.net/gml" in first_bytes(path, 8192) and root_of(path))
    if is_gml and path.is_file() and path.suffix.lower() not in _SUFFIXES:
        return _copy(path)
    if _is_closed_in_wal_mode(path):
        return _copy(path)
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return path
    tidied = _drawing(path, notes, subject) if path.suffix.lower() == ".dxf" else _as_utf8(path, notes, subject)
    if tidied is None:
        return path
    (copy := new_scratch() / path.name).write_bytes(tidied)
    if prj := sidecar(path, ".prj"):
        shutil.copyfile(prj, copy.with_suffix(".prj"))
    return copy


def _is_closed_in_wal_mode(path: Path) -> bool:
    """Tell whether this is a database, as QGIS leaves one after editing, whose mere opening would write a journal."""
    start = first_bytes(path, 20)
    return start.startswith(b"SQLite format 3") and start[18:19] == b"\2" and not Path(f"{path}-wal").exists()


def _copy(path: Path) -> Path:
    """Copy a file that GDAL would write beside. For GML that is a `.gfs`, which it then trusts over a newer file."""
    status = path.stat()
    return _copy_as_of(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


@lru_cache(maxsize=64)
def _copy_as_of(path: Path, *stamp: int) -> Path:
    copy = new_scratch() / path.name
    for file in filter(None, (path, sidecar(path, ".xsd"), sidecar(path, ".prj"))):
        shutil.copyfile(file, copy.with_name(file.name))
    return copy


def _as_utf8(path: Path, notes: Notes, subject: str) -> bytes | None:
    raw, text = read_bytes(path, subject), None
    if not wide_encoding(raw):
        declared = _DECLARED.match(raw[:200].decode("latin-1"))
        if declared and declared[2].lower().replace("-", "") != "utf8":
            with suppress(LookupError, UnicodeDecodeError):
                text = raw.decode(declared[2])
        if text is None and _is_utf8(raw):
            return None
    return _DECLARED.sub(r"\g<1>UTF-8", text or decode(raw, path, notes, subject)).encode(errors="replace")


def _is_utf8(raw: bytes) -> bool:
    try:
        codecs.utf_8_decode(raw, "strict", True)
    except UnicodeDecodeError:
        return False
    return True


def _drawing(path: Path, notes: Notes, subject: str) -> bytes | None:
    """Return a tidied DXF, or None if none is needed. Wide text becomes escapes, as a DXF names its own code page."""
    start = first_bytes(path)
    if not (wide_encoding(start) or _PADDED_DXF.search(start)):
        return None
    raw = read_bytes(path, subject)
    if wide_encoding(raw):
        text = decode(raw, path, notes, subject)
        raw = re.sub(r"[^\0-\x7f]", lambda letter: rf"\U+{ord(letter[0]):04X}", text).encode()
    return b"\n".join(line.rstrip(b" \t") for line in raw.splitlines()) + b"\n"
