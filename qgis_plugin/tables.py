"""The form's answers that have any number of rows, and the widget in which they are typed."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsCheckableComboBox, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QHeaderView, QLineEdit, QPushButton, QTableWidget, QVBoxLayout, QWidget

LINE_USES = ("roads", "cables", "export")


class Column(NamedTuple):
    """`kind` is `text`, `number`, `numbers`, `file`, `layer` or `uses`."""

    key: str
    title: str
    kind: str = "number"


COLUMNS = {
    "EXCLUSIONS": (
        Column("name", "Name", "text"),
        Column("source", "Layer", "layer"),
        Column("setback_m", "Setback (m)"),
        Column("setback_d", "In rotor diameters"),
        Column("setback_tip_heights", "In tip heights"),
        Column("blocks", "Also blocks", "uses"),
        Column("roads", "Road crossing"),
        Column("cables", "Cable crossing"),
    ),
    "MORE_TYPES": (
        Column("name", "Name", "text"),
        Column("curve", "Power curve", "file"),
        Column("hub_height_m", "Hub heights (m)", "numbers"),
        Column("rotor_diameter_m", "Rotor (m)"),
        Column("iec_class", "IEC class", "text"),
        Column("sound", "Sound table, or dB(A)", "file"),
    ),
}


def rows_of(name: str, cells: Any) -> list[dict[str, str]]:
    """Split a table's cells, which Processing lists row after row. Blank rows are left out."""
    keys = [column.key for column in COLUMNS[name]]
    texts = ["" if cell is None or str(cell) == "NULL" else str(cell).strip() for cell in cells or []]
    rows = [(texts[start : start + len(keys)] + [""] * len(keys)) for start in range(0, len(texts), len(keys))]
    return [{key: row[place] for place, key in enumerate(keys)} for row in rows if any(row)]


def cells_of(name: str, rows: list[dict[str, Any]]) -> list[str]:
    return [str(row.get(column.key) or "") for row in rows for column in COLUMNS[name]]


class TableInput(QWidget):
    """A table with a suitable editor in each cell. It is read and filled like Processing's own widgets."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.columns = name, COLUMNS[name]
        self.table = QTableWidget(0, len(self.columns))
        self.table.setHorizontalHeaderLabels([_in_two_lines(column.title) for column in self.columns])
        header = self.table.horizontalHeader()
        for place, column in enumerate(self.columns):
            if column.kind in ("number", "numbers") or column.key == "iec_class":
                header.resizeSection(place, 84)
            else:
                header.setSectionResizeMode(place, QHeaderView.ResizeMode.Stretch)
        self.add, self.remove = QPushButton("Add a row"), QPushButton("Remove the row")
        self.add.clicked.connect(lambda: self._add_row({}))
        self.remove.clicked.connect(lambda: self.table.removeRow(self.table.currentRow()))
        buttons, column_of_widgets = QHBoxLayout(), QVBoxLayout(self)
        for button in (self.add, self.remove):
            button.setAutoDefault(False)
            buttons.addWidget(button)
        buttons.addStretch()
        column_of_widgets.setContentsMargins(0, 0, 0, 0)
        column_of_widgets.addWidget(self.table)
        column_of_widgets.addLayout(buttons)

    def parameterValue(self) -> list[str]:
        places = range(len(self.columns))
        return [_text_in(self.table.cellWidget(row, place)) for row in range(self.table.rowCount()) for place in places]

    def setParameterValue(self, cells: Any, context: Any) -> None:
        self.table.setRowCount(0)
        for row in rows_of(self.name, cells):
            self._add_row(row)

    def _add_row(self, row: dict[str, str]) -> None:
        last = self.table.rowCount()
        self.table.insertRow(last)
        for place, column in enumerate(self.columns):
            self.table.setCellWidget(last, place, _editor(column.kind, row.get(column.key, "")))
        self.table.setCurrentCell(last, 0)


def _in_two_lines(title: str) -> str:
    first, _, last = title.rpartition(" ")
    return f"{first}\n{last}" if first and len(title) > 11 else title


def _editor(kind: str, text: str) -> QWidget:
    if kind == "layer":
        editor = QgsMapLayerComboBox()
        editor.setFilters(QgsMapLayerProxyModel.Filter.HasGeometry)
        editor.setAllowEmptyLayer(True)
        editor.setLayer(QgsProject.instance().mapLayer(text))
    elif kind == "uses":
        editor = QgsCheckableComboBox()
        editor.addItems(LINE_USES)
        editor.setCheckedItems([use for use in LINE_USES if use in text])
    elif kind == "file":
        editor = QgsFileWidget()
        editor.setFilePath(text)
    else:
        editor = QLineEdit(text)
        editor.setFrame(False)
        editor.setCursorPosition(0)
        if kind != "text":
            editor.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return editor


def _text_in(editor: Any) -> str:
    if isinstance(editor, QgsMapLayerComboBox):
        return editor.currentLayer().id() if editor.currentLayer() is not None else ""
    if isinstance(editor, QgsCheckableComboBox):
        return ", ".join(editor.checkedItems())
    return editor.filePath() if isinstance(editor, QgsFileWidget) else editor.text()
