"""Writes a project file, since QGIS's Python has no TOML writer."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .sources import RasterSnapshot, Snapshot

_HEADER = "# Written by the gisfarm plugin, which will not replace this file once you edit it. "


def write(path: Path, settings: dict[str, Any], feedback: QgsProcessingFeedback) -> None:
    """Write the project file without the keys whose value is None, and save snapshots in a folder beside it."""
    try:
        if path.exists() and not _untouched(path):
            raise QgsProcessingException(
                f"{path} was written or edited by hand, and will not be replaced. Choose another name, or "
                "run it with Design from a project file."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        body = _document(_with_files(settings, path, feedback))
        path.write_text(_first_line(body) + "\n" + body, encoding="utf-8")
    except OSError as error:
        raise QgsProcessingException(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def kept_if_refused(path: Path) -> Iterator[None]:
    """Put the project file back as it was if the run inside fails, since earlier results may depend on it."""
    folder = _layers_folder(path)
    try:
        before = path.read_bytes() if path.exists() else None
    except OSError as error:
        raise QgsProcessingException(f"Cannot read {path}: {error.strerror}.") from None
    copies = set(folder.glob("*"))
    try:
        yield
    except BaseException:
        with suppress(OSError):
            if before is None:
                path.unlink(missing_ok=True)
            elif path.read_bytes() != before:
                path.write_bytes(before)
            for copy in set(folder.glob("*")) - copies:
                copy.unlink()
            folder.rmdir()  # which fails unless it is empty
        raise


def _layers_folder(project: Path) -> Path:
    return project.with_name(f"{project.stem}-layers")


def _first_line(body: str) -> str:
    return _HEADER + hashlib.sha256(body.encode()).hexdigest()[:12]


def _untouched(path: Path) -> bool:
    first, _, body = path.read_text(encoding="utf-8", errors="replace").partition("\n")
    return first == _first_line(body) or not (first or body)


def _with_files(value: Any, project: Path, feedback: QgsProcessingFeedback) -> Any:
    """Save any snapshots, and make paths relative so that the job's folder can be moved."""
    if isinstance(value, dict):
        return {key: _with_files(item, project, feedback) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_with_files(item, project, feedback) for item in value]
    if isinstance(value, (Snapshot, RasterSnapshot)):
        snapshot, value = value, _new_file(_layers_folder(project), value.name, value.SUFFIX)
        snapshot.save(value, feedback)
    if isinstance(value, Path):
        value, folder = Path(os.path.realpath(value)), Path(os.path.realpath(project.parent))
        # A file that shares no folder with the project, as on another drive, does not move with it.
        return Path(os.path.relpath(value, folder) if value.parts[:2] == folder.parts[:2] else value).as_posix()
    return value


def _new_file(folder: Path, name: str, suffix: str) -> Path:
    """Return an unused path, since an earlier project may need an existing file, or the user may have edited it."""
    folder.mkdir(exist_ok=True)
    stem = "".join(letter if letter.isalnum() else "_" for letter in name)[:40] or "layer"
    path, number = folder / f"{stem}{suffix}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}{suffix}"
    return path


def _document(settings: dict[str, Any]) -> str:
    lines = [f"{key} = {toml_value(v)}" for key, v in settings.items() if not isinstance(v, (dict, list))]
    for name, value in settings.items():
        tables = value if isinstance(value, list) else [value] if isinstance(value, dict) else []
        for table in tables:
            lines += ["", f"[[{name}]]" if isinstance(value, list) else f"[{name}]"]
            lines += [f"{key} = {toml_value(item)}" for key, item in table.items()]
    return "\n".join(lines) + "\n"


def toml_value(value: Any) -> str:
    """Format a value as TOML, whose strings, numbers and lists are written as in JSON."""
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if list(value) == ["path"]:
        return toml_value(value["path"])
    return "{ " + ", ".join(f"{_key(key)} = {toml_value(item)}" for key, item in value.items()) + " }"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)
