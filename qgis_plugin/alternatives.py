"""The designs that a loaded result has shown, and the user's names for them. They are saved with the QGIS project."""

from __future__ import annotations

import json
import os
from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsProject

from . import origin, results

_NAMES = "gisfarm/alternatives"
"""This property of a group has the name of each file, as JSON. The files lie in one folder, which may be moved."""


def of_group(group: QgsLayerTreeGroup) -> dict[Path, str]:
    """Return the name of each design that the group has shown, and whose file is still there."""
    shown = origin.file_of(group)
    if shown is None:
        return {}
    names = json.loads(group.customProperty(_NAMES) or "{}")
    names.setdefault(shown.name, "")
    return {shown.with_name(file): name for file, name in names.items() if shown.with_name(file).is_file()}


def named(project: QgsProject) -> dict[Path, str]:
    """Return the designs of all loaded results, oldest first. One that has no name goes by its file's."""
    found: dict[Path, str] = {}
    for group in _loaded(project):
        for path, name in of_group(group).items():
            found[path] = name or found.get(path, "")
    stems = [path.stem for path in found]
    return {
        path: name or (path.stem if stems.count(path.stem) == 1 else f"{path.parent.name}{os.sep}{path.stem}")
        for path, name in found.items()
    }


def remember(group: QgsLayerTreeGroup) -> None:
    """Keep the design that the group shows now among its alternatives."""
    _store(group, of_group(group))


def rename(project: QgsProject, path: Path, name: str) -> None:
    for group in _loaded(project):
        if path in (names := of_group(group)):
            _store(group, {**names, path: name.strip()})
    project.setDirty(True)


def _loaded(project: QgsProject) -> list[QgsLayerTreeGroup]:
    return [group for group in reversed(results.groups(project)) if "turbines" in results.layers_of(group)]


def _store(group: QgsLayerTreeGroup, names: dict[Path, str]) -> None:
    group.setCustomProperty(_NAMES, json.dumps({path.name: name for path, name in names.items()}))
