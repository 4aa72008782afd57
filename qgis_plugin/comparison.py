"""The panel's tab of alternatives: their names and figures side by side, and one of them as a ghost on the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QPushButton, QTableWidget, QTableWidgetItem, QWidget

from . import alternatives, marks, origin, results, summary


class Comparison(QWidget):
    """A table with a column for each alternative. The first row holds the names, and can be edited."""

    chosen = pyqtSignal(object)
    """The user wants the layers to show this file."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.ghost = marks.Ghost(canvas)
        self.table, self.other, self.swap = QTableWidget(), QComboBox(), QPushButton("Swap with the ghost")
        self._group: QgsLayerTreeGroup | None = None
        self._names: dict[Path, str] = {}
        self._shown: Path | None = None
        self._filled: Any = None
        self.table.setStyleSheet("QTableView, QHeaderView { font-size: 8pt }")  # so that two or three columns fit
        self.table.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.table.itemChanged.connect(self._rename)
        self.other.currentIndexChanged.connect(self._draw_ghost)
        self.swap.setToolTip("Show the ghost's design in the layers, and this one as the ghost")
        self.swap.clicked.connect(self._swap)
        grid = QGridLayout(self)
        grid.addWidget(self.table, 0, 0, 1, 2)
        grid.addWidget(QLabel("Double-click a name to change it."), 1, 0, 1, 2)
        grid.addWidget(self.other, 2, 0)
        grid.addWidget(self.swap, 2, 1)
        grid.setContentsMargins(2, 2, 2, 2)

    def follow(self, group: QgsLayerTreeGroup | None) -> None:
        """List the alternatives beside the group's design. If that was the ghost, the two change places."""
        names, shown = alternatives.named(QgsProject.instance()), None if group is None else origin.file_of(group)
        ghost = self._ghost_file()
        ghost = self._shown if ghost is not None and ghost == shown else ghost
        self._group, self._names, self._shown = group, names, shown
        self.other.blockSignals(True)
        others = [(f"Ghost: {name}", str(path)) for path, name in names.items() if path != shown]
        listed = [(self.other.itemText(row), self.other.itemData(row)) for row in range(self.other.count())]
        if listed != [("No ghost", ""), *others]:
            self.other.clear()
            for title, file in [("No ghost", ""), *others]:
                self.other.addItem(title, file)
            self.other.setCurrentIndex(max(0, self.other.findData(str(ghost))))
        self.other.blockSignals(False)
        self._draw_ghost()
        if self.isVisible() or not names:
            self._fill()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._fill()

    def _ghost_file(self) -> Path | None:
        return Path(self.other.currentData()) if self.other.currentData() else None

    def _draw_ghost(self, *_: Any) -> None:
        path = self._ghost_file()
        self.ghost.show(path)
        self.swap.setEnabled(self._group is not None and path in alternatives.of_group(self._group))

    def _swap(self, *_: Any) -> None:
        self.chosen.emit(self._ghost_file())

    def _fill(self) -> None:
        if self._filled == (self._names, self._shown):
            return
        self._filled = dict(self._names), self._shown
        columns = [{"Name": name, **_figures(path)} for path, name in self._names.items()]
        labels = list(dict.fromkeys(label for figures in columns for label, value in figures.items() if value))
        self.table.blockSignals(True)
        self.table.setRowCount(len(labels))
        self.table.setColumnCount(len(columns))
        self.table.setVerticalHeaderLabels(labels)
        self.table.setHorizontalHeaderLabels([path.stem + "\n(shown)" * (path == self._shown) for path in self._names])
        for column, figures in enumerate(columns):
            for row, label in enumerate(labels):
                item = QTableWidgetItem(figures.get(label, ""))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                if row:
                    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                self.table.setItem(row, column, item)
        self.table.blockSignals(False)
        self.table.resizeColumnsToContents()
        self.table.resizeRowsToContents()

    def _rename(self, item: QTableWidgetItem) -> None:
        alternatives.rename(QgsProject.instance(), list(self._names)[item.column()], item.text())
        self.follow(self._group)


def _figures(path: Path) -> dict[str, str]:
    """Return the figures that are saved in a result, by their labels."""
    layers = {table: QgsVectorLayer(f"{path}|layername={table}") for table in ("summary", "provenance", "violations")}
    if not layers["summary"].isValid():
        return {}
    return {"Broken rules": str(len(results.rows(layers["violations"]))), **summary.compared_figures(layers)}
