"""Keeps the form's answers: with the QGIS project, and as defaults for the next project that has none."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsSettings

from . import form, tables

_SETTING = "gisfarm/form"
_OF_THE_SITE = ("MAST", "EXCLUSIONS", "CREDITS")


def remember(values: dict[str, Any], project: QgsProject) -> None:
    """Store the answers. In the project, paths are relative, as those of its layers are."""
    QgsSettings().setValue(_SETTING, json.dumps(values, default=_layer_id))
    text = json.dumps(_with_paths(values, project.writePath), default=_layer_id)
    if text != project.readEntry("gisfarm", "form")[0]:
        project.writeEntry("gisfarm", "form", text)


def recall(project: QgsProject) -> dict[str, Any]:
    """Return the stored answers, without layers that are gone, or another project's that depend on its site."""
    own = project.readEntry("gisfarm", "form")[0]
    values = json.loads(own or QgsSettings().value(_SETTING, "{}", type=str))
    values = _with_paths(_with_groups_as_rows(values, project), project.readPath if own else str)
    for parameter in form.parameters():
        name = parameter.name()
        is_gone = parameter.type() in ("vector", "raster", "layer") and not _is_there(values.get(name), project)
        if is_gone or (name in _OF_THE_SITE and not own):
            values.pop(name, None)
    return values


def _with_paths(values: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    def converted(row: dict[str, Any], keys: Any) -> dict[str, Any]:
        return {key: convert(value) if key in keys and _is_path(value) else value for key, value in row.items()}

    files = ["OUTPUT", *(parameter.name() for parameter in form.parameters() if parameter.type() == "file")]
    types = [converted(row, ("curve", "sound")) for row in tables.rows_of("MORE_TYPES", values.get("MORE_TYPES"))]
    return {**converted(values, files), "MORE_TYPES": tables.cells_of("MORE_TYPES", types)}


def _is_path(value: Any) -> bool:
    return isinstance(value, str) and (value.startswith(("./", "../")) or Path(value).is_absolute())


def _with_groups_as_rows(values: dict[str, Any], project: QgsProject) -> dict[str, Any]:
    """Turn the four groups of exclusions, which earlier versions stored, into rows of the table."""
    rows: list[dict[str, Any]] = list(tables.rows_of("EXCLUSIONS", values.get("EXCLUSIONS")))
    ids = {name: key for key, layer in project.mapLayers().items() for name in (key, layer.source())}
    for group in form.EXCLUSIONS:
        blocks = ", ".join(tables.LINE_USES[use] for use in values.pop(f"{group}_BLOCKS", None) or [])
        rule = {"setback_m": values.pop(f"{group}_SETBACK", None), "blocks": blocks}
        rows += [{"source": ids[layer], **rule} for layer in values.pop(group, None) or [] if layer in ids]
    return {**values, "EXCLUSIONS": tables.cells_of("EXCLUSIONS", rows)}


def _layer_id(value: Any) -> str | None:
    return value.id() if isinstance(value, QgsMapLayer) else None


def _is_there(layer: str | None, project: QgsProject) -> bool:
    """A blank answer counts as there, so that a guess that the user has cleared stays cleared."""
    loaded = project.mapLayers()
    if not layer:
        return bool(project.readEntry("gisfarm", "form")[0])
    return (
        layer in loaded
        or any(layer == each.source() for each in loaded.values())
        or Path(layer.split("|")[0]).is_file()
    )
