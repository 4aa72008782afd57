"""Keeps `gisfarm live` running for one result, and asks it about each edit. Nothing here waits for the program."""

from __future__ import annotations

import json
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from qgis.core import QgsGeometry, QgsLayerTreeGroup, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment, QTimer, pyqtSignal

from . import program, results
from .sources import in_table_order

POINTS = ("turbines", "substations")
WORKS = ("roads", "crane_pads", "feeders", "export_line")
EDITABLE = (*POINTS, *WORKS, "no_go")
MODES = ("noise_mode", "day_noise_mode")
_COLUMNS = ("turbine_id", "model", *MODES)
_SHAPE_COLUMNS = ("road_id", "turbine_id", "from_id", "substation_id", "name", "blocks")
_SIGNALS = ("layerModified", "afterRollBack", "afterCommitChanges", "subsetStringChanged")
_GATHER_MS = 20  # one move sends several signals


def layout_of(group: QgsLayerTreeGroup, touched: Collection[str]) -> dict[str, list[dict[str, Any]]]:
    """Return the turbines, the substations and the `touched` layers, unsaved edits included.

    The program has the other layers from the file. It keeps a filtered one too, or hidden roads would seem deleted.
    """
    layers = results.layers_of(group)
    shapes = [
        table for table in touched if table in layers and table not in POINTS and not layers[table].subsetString()
    ]
    return {
        **{table: _points(layers[table]) for table in POINTS if table in layers},
        **{table: _shapes(layers[table]) for table in shapes},
    }


class Session(QObject):
    """A running program that assesses edits. `answer` is its last, and `problem` says why that is out of date."""

    changed = pyqtSignal()

    def __init__(self, group: QgsLayerTreeGroup, command: list[str]) -> None:
        super().__init__()
        self.group, self.ready, self.ended = group, False, False
        self.answer: dict[str, Any] | None = None
        self.warnings: list[str] = []
        self.problem = ""
        self._asked: Any = None
        self._waiting, self._said = False, b""
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._ask)
        self._layers = [layer for table, layer in results.layers_of(group).items() if table in EDITABLE]
        self._touched = {layer.customProperty(results.TABLE) for layer in self._layers if layer.isModified()}
        self.layer_ids = {layer.id() for layer in self._layers}
        for layer in self._layers:
            for signal in _SIGNALS:
                getattr(layer, signal).connect(self._edited)

        self.process, variables = QProcess(self), QProcessEnvironment()
        for key, value in program.environment().items():
            variables.insert(key, value)
        self.process.setProcessEnvironment(variables)
        self.process.readyReadStandardOutput.connect(self._read)
        self.process.readyReadStandardError.connect(self._read_errors)
        self.process.errorOccurred.connect(self._failed)
        self.process.finished.connect(self._finished)
        self.process.start(command[0], command[1:])

    @property
    def is_behind(self) -> bool:
        return not self.ended and (self._waiting or self._timer.isActive() or not self.ready)

    def close(self) -> None:
        self.blockSignals(True)
        self.ended = True
        self._timer.stop()
        for layer in self._layers:
            for signal in _SIGNALS:
                with suppress(RuntimeError, TypeError):  # the layer is gone
                    getattr(layer, signal).disconnect(self._edited)
        self.process.kill()
        self.process.waitForFinished(1000)

    def _edited(self) -> None:
        self._touched.add(self.sender().customProperty(results.TABLE))
        self._timer.start(_GATHER_MS)

    def _ask(self) -> None:
        """Ask the program about the layout, one question at a time. Edits made meanwhile are sent as one."""
        if self.ready and not (self._waiting or self.ended):
            layout = layout_of(self.group, self._touched)
            if layout != self._asked:
                self._asked, self._waiting = layout, True
                self.process.write(json.dumps(layout).encode() + b"\n")
        self.changed.emit()

    def _read(self) -> None:
        while self.process.canReadLine():
            event = program.event_in(bytes(self.process.readLine())) or {"event": ""}
            if event["event"] == "note" and event["subject"] == "result":
                self.warnings.append(event["message"])
            elif event["event"] == "ready":
                self.ready = True
            elif event["event"] == "result":
                self.answer, self.problem, self._waiting = event, "", False
            elif event["event"] == "error":
                self.answer, self.problem, self._waiting = None, event["message"], False
        self._ask()

    def _read_errors(self) -> None:
        self._said = (self._said + bytes(self.process.readAllStandardError()))[-600:]

    def _failed(self, error: Any) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._end(f"The gisfarm program cannot be started: {self.process.errorString()}.")

    def _finished(self, *_: Any) -> None:
        said = self._said.decode(errors="replace").strip()
        refused = not self.ready and self.problem
        self._end(refused or f"The gisfarm program has stopped. Your edits are still here.\n{said}".strip())

    def _end(self, problem: str) -> None:
        self.ended, self.answer, self.problem = True, None, problem
        self.changed.emit()


def _points(layer: QgsVectorLayer) -> list[dict[str, Any]]:
    names = [name for name in _COLUMNS if name in layer.fields().names()]
    found = []
    for feature in in_table_order(layer):
        if not feature.geometry().isEmpty():
            point = feature.geometry().vertexAt(0)
            given = {name: feature[name] for name in names if isinstance(feature[name], str)}
            found.append({**given, "x": point.x(), "y": point.y()})
    return found


def _shapes(layer: QgsVectorLayer) -> list[dict[str, Any]]:
    names = [name for name in _SHAPE_COLUMNS if name in layer.fields().names()]
    found = []
    for feature in in_table_order(layer):
        if not feature.geometry().isEmpty():
            given = {name: feature[name] for name in names if isinstance(feature[name], str)}
            found.append({**given, "wkt": QgsGeometry(feature.geometry().constGet().segmentize()).asWkt()})
    return found
