"""The panel's own edits to the turbines. Each is one step in QGIS's undo list."""

from __future__ import annotations

from typing import Any

from qgis.core import NULL, QgsDefaultValue, QgsEditFormConfig, QgsExpression, QgsVectorLayer

from .live import MODES
from .results import ResultError, rows


def toggle_locks(turbines: QgsVectorLayer) -> int:
    """Lock the selected turbines, or unlock them if all are locked. Returns how many are locked then."""
    selected = turbines.selectedFeatures()
    if "locked" not in turbines.fields().names():
        raise ResultError("The turbines have lost their field `locked`. Add it again, as a boolean.")
    if not selected:
        raise ResultError("Select some turbines first.")
    locking = not all(feature["locked"] for feature in selected)
    _set(turbines, "Lock turbines" if locking else "Unlock turbines", selected, ("locked",), locking)
    return sum(bool(row["locked"]) for row in rows(turbines))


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
        config = turbines.editFormConfig()
        config.setSuppress(QgsEditFormConfig.FeatureFormSuppress.SuppressOn)
        turbines.setEditFormConfig(config)


def _set(turbines: QgsVectorLayer, title: str, features: list[Any], names: tuple[str, ...], value: Any) -> None:
    if not (turbines.isEditable() or turbines.startEditing()):
        raise ResultError(f"{turbines.name()} cannot be edited. Check that its file is not read-only.")
    columns = [turbines.fields().indexOf(name) for name in names if name in turbines.fields().names()]
    turbines.beginEditCommand(title)
    for feature in features:
        turbines.changeAttributeValues(feature.id(), dict.fromkeys(columns, value))
    turbines.endEditCommand()
