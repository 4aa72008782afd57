"""Finds the faults in text formats that GDAL passes over, dropping a shape or moving it without a word."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_TEXT_MB
from gisfarm.core.nesting import refuse_nesting
from gisfarm.core.notes import Notes
from gisfarm.readers.formats import first_bytes
from gisfarm.readers.gis.attributes import matching
from gisfarm.readers.xml_files import root_of

_TEXT = {".geojson", ".json", ".kml", ".gpx", ".asc"}
_REDO = "Correct it, or export the file again."
_DEPTHS = {"point": 0, "multipoint": 1, "linestring": 1, "multilinestring": 2, "polygon": 2, "multipolygon": 3}
_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_KML_ORDINATE = re.compile(_NUMBER + rb"|(?i:nan)|")
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_GRID_HEADER = re.compile(rb"(?:\s*(?:n(?:cols|rows|odata\w*)|[xy]ll\w+|cellsize|d[xy])\s+\S+)+", re.IGNORECASE)


def refuse_encoding(path: Path) -> None:
    """Raise `InputError` if its encoding may be why GDAL could not open the file."""
    wide = first_bytes(path, 2) in (b"\xff\xfe", b"\xfe\xff")
    if not (wide or path.suffix.lower() in _TEXT) or not path.is_file():
        return
    try:
        with path.open(encoding="utf-8") as file:
            marked = file.read(1) == "\ufeff" and path.suffix.lower() == ".asc"
            while file.read(1 << 20):
                pass
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not UTF-8 text. Save it as UTF-8, and have any header say so.") from None
    except OSError:
        return
    if marked:
        raise InputError(f"{path.name} begins with a byte-order mark. Save it as UTF-8 without one.")


def refuse_deep_json(path: Path) -> None:
    """Raise `InputError` for JSON that nests too deeply, before GDAL opens it and calls it damaged."""
    if (
        first_bytes(path, 100).lstrip(b"\xef\xbb\xbf\x1e \t\r\n").startswith(b"{")
        and path.stat().st_size < MAX_TEXT_MB * 1e6
    ):
        refuse_nesting(path.read_bytes(), path.name)


def proof_features(path: Path, where: str | None, notes: Notes, subject: str) -> None:
    """Check a KML, GPX or GeoJSON file that GDAL has opened for faults that GDAL passes over."""
    for suffix, text, beside in _texts(path):
        if suffix == ".kml":
            root_of(text)
            _proof_kml(_COMMENT.sub(b"", text), beside, notes, subject)
        elif suffix == ".gpx":
            _proof_gpx(_COMMENT.sub(b"", text))
        else:
            _proof_geojson(text, where)


def _texts(path: Path) -> Iterator[tuple[str, bytes, list[str]]]:
    """Yield the suffix and content of each text in the file, and the names of the files packed with it."""
    suffixes = _TEXT - {".asc"}
    if path.suffix.lower() in suffixes:
        yield path.suffix.lower(), path.read_bytes(), []
    elif path.suffix.lower() == ".kmz" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for name in (names := archive.namelist()):
                if (suffix := Path(name).suffix.lower()) in suffixes:
                    try:
                        yield suffix, archive.read(name), names
                    except (zipfile.BadZipFile, zlib.error) as error:
                        raise InputError(f"it is damaged ({error}). Export it again from its source.") from None


def _proof_kml(text: bytes, beside: list[str], notes: Notes, subject: str) -> None:
    for vertices in re.findall(rb"<(?:\w+:)?coordinates>([^<&]*)</", text):
        for vertex in re.sub(rb"\s*,\s*", b",", vertices).split():
            if not all(map(_KML_ORDINATE.fullmatch, vertex.split(b","))):
                raise InputError(f"{vertex[:60].decode(errors='replace')!r} is not a longitude,latitude. {_REDO}")
    bare = re.sub(rb"<!\[CDATA\[.*?]]>", b"", text, flags=re.DOTALL)
    if tag := re.search(rb"<(?!Placemark)(?i:placemark)\b", bare):
        raise InputError(f"{tag[0].decode()}> must be spelt <Placemark>, or its shape is lost. {_REDO}")
    for number, placemark in enumerate(re.findall(rb"<Placemark[\s>].*?</Placemark>", bare, re.DOTALL), 1):
        if b"<Multi" not in placemark and len(re.findall(rb"<(?:Point|LineString|Polygon)[\s>]", placemark)) > 1:
            raise InputError(f"placemark number {number} has several shapes outside a <MultiGeometry>. {_REDO}")
    links = re.findall(rb"<NetworkLink[\s>].*?<href>\s*(.*?)\s*</href>", text, re.DOTALL)
    if unread := [name for link in links if (name := link.decode(errors="replace")) not in beside]:
        notes.warn(subject, f"Its link to {unread[0]} is not followed. Save what that holds, and add it as a source.")


def _proof_gpx(text: bytes) -> None:
    for tag in re.findall(rb"<(?:wpt|rtept|trkpt)(?:\s[^>]*)?>", text):
        if len(re.findall(rb"\s(?:lat|lon)\s*=\s*[\"']\s*%b\s*[\"']" % _NUMBER, tag)) < 2:
            raise InputError(f"{tag.decode(errors='replace')} needs `lat` and `lon`, with decimal points. {_REDO}")


def _proof_geojson(text: bytes, where: str | None) -> None:
    def summarise(node: dict[str, Any]) -> dict[str, Any]:
        """Reduce a JSON object to what the check needs, so that a large file's vertices are never all held."""
        if "coordinates" in node and (depth := _DEPTHS.get(str(node.get("type")).lower())) is not None:
            return {"faulty": not _has_depth(node["coordinates"], depth)}
        if isinstance(members := node.get("geometries"), list):
            return {"faulty": any(not isinstance(m, dict) or m.get("faulty", True) for m in members)}
        return {key: node[key] for key in ("type", "features", "geometry") if key in node}

    try:
        top = json.loads(text.decode("utf-8-sig", "replace"), object_hook=summarise, strict=False)
    except (ValueError, RecursionError):
        return  # a sequence of features, or a dialect that only GDAL knows
    if not isinstance(top, dict) or top.get("type") != "FeatureCollection":
        return
    left_out = cache(lambda: _left_out(text, where) if where else set())
    for number, feature in enumerate(top.get("features") or (), 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            if number in left_out():
                continue
            raise InputError(f'feature number {number} lacks "type": "Feature", so it would be lost. {_REDO}')
        if isinstance(shape := feature.get("geometry"), dict) and shape.get("faulty") and number not in left_out():
            raise InputError(f"feature number {number} has coordinates that are not pairs of numbers. {_REDO}")


def _left_out(text: bytes, where: str) -> set[int]:
    """Return the numbers, from 1, of the features that a filter leaves out, whose faults do not matter."""
    features = json.loads(text.decode("utf-8-sig", "replace"), strict=False)["features"]
    found = [feature.get("properties") if isinstance(feature, dict) else None for feature in features]
    rows = pd.DataFrame(
        [{k: str(v) for k, v in p.items() if v is not None} if isinstance(p, dict) else {} for p in found]
    )
    try:
        return set(rows.index.difference(matching(rows, where, Notes(), "").index) + 1)
    except InputError:
        return set()


def _has_depth(node: Any, depth: int) -> bool:
    if not isinstance(node, list):
        return False
    if depth:
        return all(_has_depth(inner, depth - 1) for inner in node)
    return len(node) >= 2 and type(node[0]) in (int, float) and type(node[1]) in (int, float)


def proof_grid(path: Path, width: int, height: int) -> None:
    """Check an ASCII grid's count of values. GDAL ignores line ends, so one too many or too few shifts the rest."""
    if path.suffix.lower() not in (".asc", ".txt", ".dat"):
        return
    with path.open("rb") as file:
        if not (header := _GRID_HEADER.match(file.read(2000))):
            return
        file.seek(header.end())
        count, last = 0, b" "
        while chunk := file.read(1 << 22):
            blank = np.frombuffer(last + chunk, np.uint8) <= ord(" ")
            count, last = count + int(np.count_nonzero(blank[:-1] & ~blank[1:])), chunk[-1:]
    if count != width * height:
        raise InputError(
            f"{path.name} is damaged or incomplete: it has {count:,} values with spaces between them, "
            f"but its header promises {width} × {height}. {_REDO}"
        )
