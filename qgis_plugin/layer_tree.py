"""Reads the title, group and drawing order of each layer from a result's `provenance`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

_AT_BUILD = Path(__file__).with_name("legend.json")
"""The program's description of the layers when the zip was built. It serves the releases that wrote none."""


class TreeEntry(NamedTuple):
    title: str
    heading: str
    group: str
    shown: bool


def entries(record: dict[str, Any]) -> dict[str, TreeEntry]:
    """Return each drawn layer's entry by its table's name, from the top of the map down."""
    try:
        return _parsed(record["legend"])
    except (KeyError, TypeError, ValueError):
        return _parsed(_AT_BUILD.read_text(encoding="utf-8"))


def _parsed(legend: str) -> dict[str, TreeEntry]:
    return {row["table"]: TreeEntry(*(row[key] for key in TreeEntry._fields)) for row in json.loads(legend)}
