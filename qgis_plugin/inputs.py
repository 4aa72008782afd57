"""Notices when the project file of a result, or a file that it reads, is saved, replaced or deleted."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsLayerTreeGroup
from qgis.PyQt.QtCore import QFileSystemWatcher, QObject, QTimer, pyqtSignal

from . import origin, results

_GATHER_MS = 300  # saving a shapefile writes several files


def files_of(group: QgsLayerTreeGroup) -> list[Path]:
    """Return the result's project file and the inputs that it records."""
    project, record = origin.project_of(group), results.facts(results.layers_of(group).get("provenance"))
    if project is None:
        return []
    return [project, *(project.parent / key[len("sha256:") :] for key in record if key.startswith("sha256:"))]


class Watcher(QObject):
    """Signals `changed` once after any of the watched files has changed."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._stamps: dict[Path, list[tuple[int, int]]] = {}
        self._system, self._timer = QFileSystemWatcher(self), QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_GATHER_MS)
        self._timer.timeout.connect(self._compare)
        self._system.fileChanged.connect(self._touched)
        self._system.directoryChanged.connect(self._touched)

    def watch(self, files: Iterable[Path]) -> None:
        """Watch these files, and no others."""
        stamps = {path: self._stamps[path] if path in self._stamps else _stamp(path) for path in files}
        if stamps.keys() != self._stamps.keys():
            self._stamps = stamps
            self._subscribe()

    def _subscribe(self) -> None:
        """Subscribe to the folders too, since many programs save a file by replacing it."""
        if before := self._system.files() + self._system.directories():
            self._system.removePaths(before)
        places = {place for path in self._stamps for place in (*_parts(path), path.parent)}
        if present := [str(place) for place in places if place.exists()]:
            self._system.addPaths(present)

    def _touched(self, _: str) -> None:
        self._timer.start()

    def _compare(self) -> None:
        before, self._stamps = self._stamps, {path: _stamp(path) for path in self._stamps}
        self._subscribe()
        if before != self._stamps:
            self.changed.emit()


def _parts(path: Path) -> tuple[Path, Path]:
    """Return the file and its journal, into which QGIS saves the edits to a GeoPackage."""
    return path, path.with_name(f"{path.name}-wal")


def _stamp(path: Path) -> list[tuple[int, int]]:
    found = []
    for part in _parts(path):
        try:
            state = part.stat()
        except OSError:
            continue
        if state.st_size:  # a reader may leave an empty journal
            found.append((state.st_size, state.st_mtime_ns))
    return found
