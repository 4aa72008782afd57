"""Designs an edited result again, and moves its layers over to the new file without adding or reordering any."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsProcessingFeedback, QgsProject, QgsVectorLayer

from . import alternatives, origin, program, results, sheet
from .jobs import Job
from .live import EDITABLE, POINTS
from .sources import Snapshot, in_table_order

EARLIER = "gisfarm/earlier"
"""This property of a group lists the files that it showed before, as JSON. They lie beside its present one."""


def start(group: QgsLayerTreeGroup, command: list[str], done: Callable[[str], None]) -> Job:
    """Run `command`, a `gisfarm revise`, in the background. `done` gets "" once the group shows the new design.

    Each design is a new file, since one that QGIS has open cannot be replaced safely.
    """
    layers, path = results.layers_of(group), _file(group)
    _refuse_unsaved(group, but=EDITABLE)
    output, before = origin.next_name(path), _state(group)
    unsaved = [table for table in EDITABLE if table in layers and (table in POINTS or layers[table].isModified())]
    for layer in (layers[table] for table in unsaved if table not in POINTS):
        if layer.subsetString():
            raise results.ResultError(f"{layer.name()} has a filter, which hides some of it. Save its edits first.")
    snapshots = {table: Snapshot(layers[table], stored_only=True) for table in unsaved}

    def work(feedback: QgsProcessingFeedback) -> None:
        with tempfile.TemporaryDirectory(prefix="gisfarm-") as scratch:
            edits = Path(scratch, "edits.gpkg")
            for table, snapshot in snapshots.items():
                snapshot.save(edits, feedback, table)
            program.run([*command, f"--edits={edits}", f"--output={output}"], feedback)

    def finish(error: str) -> None:
        try:
            if not error:
                _show_revision(group, path, output, before, keep_edits="--search" in command)
        except results.ResultError as problem:
            error = f"{problem} The new design is in {output}."
        done(error)

    return Job("gisfarm", work, finish).start()


def earlier(group: QgsLayerTreeGroup) -> list[str]:
    return json.loads(group.customProperty(EARLIER) or "[]")


def go_back(group: QgsLayerTreeGroup) -> None:
    *rest, last = earlier(group)
    _refuse_unsaved(group)
    _switch(group, _file(group).parent / last)
    group.setCustomProperty(EARLIER, json.dumps(rest))


def show(group: QgsLayerTreeGroup, path: Path) -> None:
    """Show another of the group's alternatives."""
    _refuse_unsaved(group)
    before = _file(group)
    _switch(group, path)
    group.setCustomProperty(EARLIER, json.dumps([*earlier(group), before.name]))


def _file(group: QgsLayerTreeGroup) -> Path:
    path = origin.file_of(group)
    if path is None:
        raise results.ResultError("The result's file is gone. Restore it, or save the turbines under another name.")
    return path


def _show_revision(group: QgsLayerTreeGroup, path: Path, output: Path, before: Any, keep_edits: bool) -> None:
    """Show the new design in the group. Unsaved edits go into the old file only if a search replaced turbines."""
    if not any(group is loaded for loaded in results.groups(QgsProject.instance())):
        raise results.ResultError("The result was removed from the map meanwhile.")
    if _state(group) != before:
        raise results.ResultError("The layout was edited meanwhile, so the map is left as it is.")
    _refuse_unsaved(group, but=EDITABLE)
    _switch(group, output, keep_edits)
    group.setCustomProperty(EARLIER, json.dumps([*earlier(group), path.name]))


def _state(group: QgsLayerTreeGroup) -> list[Any]:
    layers = [layer for table, layer in results.layers_of(group).items() if table in EDITABLE]
    return [[(f.geometry().asWkt(), repr(results.values(f))) for f in in_table_order(layer)] for layer in layers]


def _refuse_unsaved(group: QgsLayerTreeGroup, but: tuple[str, ...] = ()) -> None:
    for table, layer in results.layers_of(group).items():
        if table not in but and isinstance(layer, QgsVectorLayer) and layer.isModified():
            raise results.ResultError(f"{layer.name()} has unsaved edits. Save or discard them first.")


def _switch(group: QgsLayerTreeGroup, path: Path, keep_edits: bool = False) -> None:
    """Point the group's layers at another file. Layers that the user added to the earlier file stay on it."""
    project, shown, old_path = QgsProject.instance(), results.layers_of(group), origin.file_of(group)
    new = results.open_layers(str(path), project)
    alternatives.remember(group)
    styles, old_styles = (
        _styles(new.pop("layer_styles", None)),
        _styles(QgsVectorLayer(f"{old_path}|layername=layer_styles")),
    )
    made = json.loads(origin.record(shown["turbines"]).get("table_checksums") or "{}")
    edited = {table for table, layer in shown.items() if table in made and layer.isEditable()}
    for layer in map(shown.__getitem__, edited):
        if not (layer.commitChanges() if keep_edits else layer.rollBack()):
            raise results.ResultError(f"The edits to {layer.name()} cannot be saved: {' '.join(layer.commitErrors())}")
    for table, layer in shown.items():
        # The themes and layouts of a result's own project know its layers by these ids, so empty ones stay.
        if table in new and (results.is_shown(table, new[table]) or layer.id() == f"gisfarm_{table}"):
            _repoint(layer, new[table], restyle=styles.get(table) != old_styles.get(table))
        elif table in made:
            project.removeMapLayer(layer.id())
    for table in new.keys() - shown.keys():
        was = QgsVectorLayer(f"{old_path}|layername={table}") if table in made else None
        removed_by_user = was is not None and (not was.isValid() or results.is_shown(table, was))
        if results.is_shown(table, new[table]) and not removed_by_user:
            results.insert(new[table], table, group, project)
    # Last, because editing changes the file's journal mode, which QGIS's read-only connections to it cannot follow.
    for table in edited & results.layers_of(group).keys():
        shown[table].startEditing()
    group.setName(group.name().replace(f"({old_path.name if old_path else ''})", f"({path.name})"))
    alternatives.remember(group)
    sheet.follow(group, project)


def _repoint(layer: Any, new: Any, restyle: bool) -> None:
    """Change a layer's source. A style that depends on the design follows it; any other stays as the user has it."""
    is_vector = isinstance(layer, QgsVectorLayer)
    layer.styleManager().setCurrentStyle("default")  # and not that of a map theme
    subset = layer.subsetString() if is_vector else ""
    layer.setDataSource(new.source(), layer.name(), new.providerType(), False)
    if subset:
        layer.setSubsetString(subset)
    if restyle and is_vector and new.renderer():
        layer.setRenderer(new.renderer().clone())
    layer.triggerRepaint()


def _styles(table: QgsVectorLayer | None) -> dict[str, str]:
    """Return how each layer's stored style draws it, without its form."""
    drawing = re.compile("<renderer-v2.*</renderer-v2>", re.DOTALL)
    return {row["f_table_name"]: "".join(drawing.findall(row["styleQML"] or "")) for row in results.rows(table)}
