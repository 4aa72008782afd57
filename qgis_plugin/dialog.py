"""The design form: the parameters of Design from layers, on a few tabs."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProject,
)
from qgis.gui import QgsFileWidget, QgsGui, QgsProcessingGui, QgsProcessingParameterWidgetContext
from qgis.PyQt.QtCore import QVariant
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QGridLayout,
    QLabel,
    QProgressBar,
    QScrollArea,
    QTabWidget,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from . import answers, form, guesses, marks, memory, origin, tables
from .jobs import Feedback

_LEVELS = {"error": marks.RED, "warning": "#8A5A00", "info": "#666666"}
"""The colour of each kind of message, in the order in which they are listed."""
_RUN = ("TIME_LIMIT", "SEED", "SETTINGS")
_RESULT = "Result file"


class DesignDialog(QDialog):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow())
        self.setWindowTitle("Design a wind farm")
        self.algorithm = QgsApplication.processingRegistry().createAlgorithmById("gisfarm:designfromlayers")
        self.context, self.surroundings = QgsProcessingContext(), QgsProcessingParameterWidgetContext()
        self.context.setProject(QgsProject.instance())
        self.surroundings.setProject(QgsProject.instance())
        self.surroundings.setMapCanvas(iface.mapCanvas())
        self.inputs: dict[str, Any] = {}
        self.task: Any = None
        self.said: list[tuple[str, str]] = []
        self.guessed = QLabel()
        self.guessed.setWordWrap(True)

        self.tabs, self.output = QTabWidget(), QgsFileWidget()
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setFilter("GeoPackage (*.gpkg)")
        self.names = {title: [parameter.name() for parameter in found] for title, found in form.groups().items()}
        self.names["Run"] = list(_RUN)
        for title, names in self.names.items():
            self._add_tab(title, names)
        self.log, self.bar, buttons = QTextBrowser(), QProgressBar(), QDialogButtonBox()
        self.log.setMaximumHeight(110)
        self.log.hide()
        self.bar.hide()
        self.check = buttons.addButton("Check", QDialogButtonBox.ButtonRole.ActionRole)
        self.design = buttons.addButton("Design", QDialogButtonBox.ButtonRole.ActionRole)
        self.leave = buttons.addButton("Close", QDialogButtonBox.ButtonRole.RejectRole)
        self.check.clicked.connect(lambda: self._run(only_check=True))
        self.design.clicked.connect(lambda: self._run(only_check=False))
        buttons.rejected.connect(self.reject)

        foot = QGridLayout()
        foot.addWidget(QLabel(_needed(_RESULT)), 0, 0)
        foot.addWidget(self.output, 0, 1)
        foot.addWidget(QLabel(f"<font color='{marks.RED}'>*</font> is needed"), 1, 0)
        foot.addWidget(buttons, 1, 1)
        column = QVBoxLayout(self)
        for widget in (self.tabs, self.guessed, self.log, self.bar):
            column.addWidget(widget)
        column.addLayout(foot)
        self.resize(940, 620)
        self._recall()

    def values(self) -> dict[str, Any]:
        found = {name: wrapper.parameterValue() for name, wrapper in self.inputs.items()}
        return {name: None if isinstance(value, QVariant) else value for name, value in found.items()}

    def fill(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if name in self.inputs:
                self.inputs[name].setParameterValue(value, self.context)

    def reject(self) -> None:
        """Stop a run, or else close the form."""
        if self.task is not None:
            self.task.cancel()
        else:
            self._remember()
            super().reject()

    def _add_tab(self, title: str, names: list[str]) -> None:
        page, area = QWidget(), QScrollArea()
        grid, row = QGridLayout(page), 0
        for name in names:
            parameter = self.algorithm.parameterDefinition(name)
            if name in tables.COLUMNS:
                self.inputs[name] = tables.TableInput(name)
                grid.addWidget(QLabel(parameter.help()), row, 0, 1, 2)
                grid.addWidget(self.inputs[name], row + 1, 0, 1, 2)
                continue
            widget = self._widget(parameter)
            row += 1
            if parameter.type() != "boolean":
                label = parameter.description()
                grid.addWidget(QLabel(_needed(label) if _is_needed(parameter) else label), row, 0)
            grid.addWidget(widget, row, 1)
            if parameter.help():
                hint = QLabel(parameter.help().replace("Needed", f"<font color='{marks.RED}'>*</font> Needed"))
                hint.setStyleSheet("color: #666666")
                grid.addWidget(hint, row, 2)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(row + 1, 1)
        area.setWidget(page)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        needs = any(_is_needed(self.algorithm.parameterDefinition(name)) for name in names)
        self.tabs.addTab(area, title + " *" * needs)

    def _widget(self, parameter: Any) -> QWidget:
        standard = QgsProcessingGui.WidgetType.Standard
        wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(parameter, standard)
        wrapper.setWidgetContext(self.surroundings)
        wrapper.setDialog(self)
        self.inputs[parameter.name()] = wrapper
        return wrapper.createWrappedWidget(self.context)

    def _run(self, only_check: bool) -> None:
        self._remember()
        self.said.clear()
        self.guessed.hide()
        self.log.clear()
        self.log.show()
        values = self.values()
        if self._report_missing(values, only_check):
            return
        output = _as_geopackage(self.output.filePath())
        values.update(OUTPUT=str(output), PROJECT=str(output.with_suffix(".toml")), ONLY_CHECK=only_check)
        self.feedback = Feedback()
        self.feedback.said.connect(self._say)
        self.feedback.stage.connect(self._show_stage)
        self.feedback.progressChanged.connect(self._show_progress)
        task = QgsProcessingAlgRunnerTask(self.algorithm, values, self.context, self.feedback)
        if not task.isCanceled():  # as it is when the answers are refused
            self._set_running(task)
            task.executed.connect(self._ended)
            QgsApplication.taskManager().addTask(task)

    def _report_missing(self, values: dict[str, Any], only_check: bool) -> bool:
        """Tell whether an answer is missing or wrong. If so, say which, and open the tab of the first."""
        faults, labels = [], form.labels()
        for index, names in enumerate(self.names.values()):
            for parameter in map(self.algorithm.parameterDefinition, names):
                value, label = values[parameter.name()], labels.get(parameter.name(), parameter.description())
                if answers.is_blank(value):
                    faults += [(index, f"{label} is needed.")] * _is_needed(parameter)
                elif not parameter.checkValueIsAcceptable(value, self.context):
                    faults.append((index, f"{label} cannot be {value}."))
        if not (only_check or Path(self.output.filePath()).is_absolute()):
            faults.append((self.tabs.currentIndex(), f"“{_RESULT}” is needed, with its folder."))
        for _, fault in faults:
            self._say("error", fault)
        if faults:
            self.tabs.setCurrentIndex(faults[0][0])
        return bool(faults)

    def _ended(self, succeeded: bool, outputs: dict[str, Any]) -> None:
        self._set_running(None)
        if succeeded and outputs.get("OUTPUT"):
            self.output.setFilePath(str(origin.next_name(Path(outputs["OUTPUT"]))))
            self.accept()

    def _set_running(self, task: Any) -> None:
        self.task = task
        for widget in (self.tabs, self.output, self.check, self.design):
            widget.setEnabled(task is None)
        self.leave.setText("Close" if task is None else "Stop")
        self.bar.setValue(0)
        self.bar.setVisible(task is not None)

    def _show_stage(self, stage: str) -> None:
        self.bar.setFormat(f"{stage}: %p %")

    def _show_progress(self, percent: float) -> None:
        self.bar.setValue(int(percent))

    def _say(self, level: str, text: str) -> None:
        if "Traceback (most recent call last)" in text:  # QGIS puts one before every refusal
            text = text.rpartition("QgsProcessingException: ")[2]
        self.said.append((level, escape(text.strip()).replace("\n", "<br>")))
        lines = [
            f"<font color='{_LEVELS[kind]}'>{each}</font>" for kind in _LEVELS for own, each in self.said if own == kind
        ]
        self.log.setHtml("<br>".join(lines))

    def _remember(self) -> None:
        memory.remember({**self.values(), "OUTPUT": self.output.filePath()}, QgsProject.instance())

    def _recall(self) -> None:
        """Restore the stored answers, and guess the layers that have none."""
        values = memory.recall(QgsProject.instance())
        used = {value for value in values.values() if isinstance(value, str)}
        guessed = guesses.guessed(QgsProject.instance())
        guessed = {name: layer for name, layer in guessed.items() if name not in values and layer.id() not in used}
        self.fill({**values, **{name: layer.id() for name, layer in guessed.items()}})
        if guessed:
            titles = (self.algorithm.parameterDefinition(name).description() for name in guessed)
            self.guessed.setText(f"Guessed from the open layers, so check them: {', '.join(titles)}.")
        self.guessed.setVisible(bool(guessed))
        output = _as_geopackage(values.get("OUTPUT"))
        self.output.setFilePath(
            str(origin.next_name(output)) if output.is_absolute() and output.is_file() else values.get("OUTPUT", "")
        )


def _as_geopackage(typed: str | None) -> Path:
    path = Path(typed or "farm")
    return path if path.suffix.lower() == ".gpkg" else path.with_name(f"{path.name}.gpkg")


def _is_needed(parameter: Any) -> bool:
    optional = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
    return not optional and parameter.defaultValue() is None


def _needed(label: str) -> str:
    return f"<b>{label}</b> <font color='{marks.RED}'>*</font>"
