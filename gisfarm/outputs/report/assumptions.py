"""What the design rests on: the resolved project, and the files that it read."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from gisfarm.outputs.maps.figures import setting, settings
from gisfarm.outputs.result import Result


def assumptions(design: Result) -> dict[str, list[tuple[str, str]]]:
    """Return each table of the project with its keys and values, defaults included."""
    found = {}
    # Of the search methods' own tables, only that of the one that ran.
    idle = tuple(f"{method}." for method in ("ica", "ga") if method != setting(design, "layout", "method"))
    for name, table in settings(design).items():
        for index, entry in enumerate(table if isinstance(table, list) else [table], 1):
            if isinstance(entry, dict):
                heading = f"{name} {index}" if isinstance(table, list) and len(table) > 1 else name
                found[heading] = [(key, value) for key, value in _flat(entry) if not key.startswith(idle)]
    return {heading: rows for heading, rows in found.items() if rows}


def input_files(design: Result) -> list[tuple[str, str]]:
    """Return each input's name with its SHA-256 checksum."""
    facts = design.provenance.items()
    return [(_file_name(key[7:]), checksum) for key, checksum in facts if key.startswith("sha256:")]


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for index, entry in enumerate(value, 1):
                yield f"{prefix}{key} {index}", ", ".join(f"{k} {v}" for k, v in _flat(entry))
        elif key == "count" and isinstance(value, list):  # the fewest and the most
            yield prefix + key, " to ".join(dict.fromkeys(map(_in_words, value)))
        elif key == "path":
            yield prefix.rstrip(".") or key, _file_name(value)
        elif value not in (None, []) and not (value is False and "path" in table):  # a file's unused options
            yield prefix + key, _in_words(value)


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _file_name(path: str) -> str:
    """Strip the designer's folders from a path with either kind of slash, to keep them out of the report."""
    return PureWindowsPath(path).name
