"""What a loaded result says of its own making."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsVectorLayer

from . import results

PROJECT = "gisfarm/project"
"""On a group: the project file, where the user or a run has named it."""


def file_of(group: QgsLayerTreeGroup) -> Path | None:
    return results.file_of(results.layers_of(group)["turbines"])


def record(layer: QgsMapLayer) -> dict[str, Any]:
    """Return the `provenance` of the file that a layer is in, which is empty unless that is a result."""
    path = results.file_of(layer)
    if path is None or path.suffix.lower() != ".gpkg":
        return {}
    table = QgsVectorLayer(f"{path}|layername=provenance")
    return results.facts(table) if table.isValid() else {}


def overrides(facts: dict[str, Any]) -> dict[str, Any]:
    return json.loads(facts.get("overrides") or "{}")


def project_of(group: QgsLayerTreeGroup) -> Path | None:
    """Find the result's project file: the one named in QGIS, else where the result says, else beside the result."""
    places, path = [Path(group.customProperty(PROJECT) or "")], file_of(group)
    name = results.facts(results.layers_of(group).get("provenance")).get("project_file")
    if name and path:
        home = path.resolve().parent
        places += [Path(os.path.normpath(home / name)), home / Path(name).name]
    return next((place for place in places if place.is_file()), None)


def next_name(path: Path) -> Path:
    """Return farm-2.gpkg after farm.gpkg, and so on, skipping names that a result, project file or journal has."""
    stem, _, last = path.stem.rpartition("-")
    stem, number = (stem, int(last) + 1) if stem and last.isdecimal() and len(last) < 4 else (path.stem, 2)
    taken = [entry.name.casefold() for entry in path.parent.iterdir()]
    while any(name.startswith(f"{stem}-{number}.".casefold()) for name in taken):
        number += 1
    return path.with_name(f"{stem}-{number}{path.suffix}")
