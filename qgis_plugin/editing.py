"""The panel's own edits to a result. Each is one step in QGIS's undo list."""

from __future__ import annotations

from typing import Any

from qgis.core import NULL, QgsDefaultValue, QgsEditFormConfig, QgsExpression, QgsVectorLayer

from .live import MODES, POINTS, WORKS
from .results import ResultError, rows


def toggle_locks(layers: dict[str, Any]) -> str:
    """Lock what is selected in a result's layers, or unlock it if all of it is locked. Returns what was done."""
    chosen = [layers[table] for table in (*POINTS, *WORKS) if table in layers and layers[table].selectedFeatureCount()]
    if not chosen:
        raise ResultError("Select some turbines, roads, cables, crane pads or substations first.")
    for layer in chosen:
        if "locked" not in layer.fields().names():
            raise ResultError(f"{layer.name()} has no field `locked`. Redesign the networks once, which adds it.")
    locking = not all(feature["locked"] for layer in chosen for feature in layer.selectedFeatures())
    verb = "Lock" if locking else "Unlock"
    for layer in chosen:
        _set(layer, verb, layer.selectedFeatures(), ("locked",), locking)
    return f"{verb}ed: {', '.join(f'{layer.name()} ({layer.selectedFeatureCount()})' for layer in chosen)}."


def has_modes(turbines: QgsVectorLayer) -> bool:
    return any(row.get(name) for row in rows(turbines) for name in MODES)


def clear_modes(turbines: QgsVectorLayer) -> None:
    """Empty the turbines' noise modes, so that the program chooses them."""
    _set(turbines, "Clear noise modes", list(turbines.getFeatures()), MODES, NULL)


def set_default_model(turbines: QgsVectorLayer) -> None:
    """Give new turbines the farm's model without asking, if it has only one."""
    column = turbines.fields().indexOf("model")
    models = [model for model in turbines.uniqueValues(column) if isinstance(model, str)] if column >= 0 else []
    if len(models) == 1 and not turbines.defaultValueDefinition(column).isValid():
        turbines.setDefaultValueDefinition(column, QgsDefaultValue(QgsExpression.quotedString(models[0])))
        skip_form(turbines)


def skip_form(layer: QgsVectorLayer) -> None:
    """Let new features be added without a form, where there is nothing to fill in."""
    config = layer.editFormConfig()
    config.setSuppress(QgsEditFormConfig.FeatureFormSuppress.SuppressOn)
    layer.setEditFormConfig(config)


def start(layer: QgsVectorLayer) -> None:
    if not (layer.isEditable() or layer.startEditing()):
        raise ResultError(f"{layer.name()} cannot be edited. Check that its file is not read-only.")


def _set(layer: QgsVectorLayer, title: str, features: list[Any], names: tuple[str, ...], value: Any) -> None:
    start(layer)
    columns = [layer.fields().indexOf(name) for name in names if name in layer.fields().names()]
    layer.beginEditCommand(title)
    for feature in features:
        layer.changeAttributeValues(feature.id(), dict.fromkeys(columns, value))
    layer.endEditCommand()
    layer.triggerRepaint()
