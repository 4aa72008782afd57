"""The menu, the panel and the Processing provider."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsProcessingProvider,
    QgsProject,
    QgsReferencedRectangle,
    QgsSettings,
)
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QMenu

from . import first_steps, install, origin, program, renamed, results, sheet
from .algorithms import DesignLayers, DesignProject, Evaluate
from .deliverables import Check, Export, Report, Sheets
from .dialog import DesignDialog
from .jobs import Job
from .panel import Panel
from .start import Start

_ICON = str(Path(__file__).with_name("icon.svg"))
_ALGORITHMS = (Start, DesignProject, DesignLayers, Evaluate, Check, Report, Sheets, Export)
_LAST_FOLDER = "gisfarm/folder"


class Provider(QgsProcessingProvider):
    loaded = pyqtSignal(object)
    """An algorithm has added this group to the project."""

    def id(self) -> str:
        return "gisfarm"

    def name(self) -> str:
        return "gisfarm"

    def icon(self) -> QIcon:
        return QIcon(_ICON)

    def loadAlgorithms(self) -> None:
        for algorithm in _ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None
        self.menu: Any = None
        self.form: Any = None
        self.installing: Job | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.provider.loaded.connect(self.show)
        window = self.iface.mainWindow()
        self.panel = Panel(self.iface, self.install)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.relinker = renamed.Relinker()

        self.menu = QMenu("gisfarm", window)
        self.menu.setIcon(QIcon(_ICON))
        self.button = self.menu.addAction(QIcon(_ICON), "Load a result…", self._choose_result)
        self.menu.addAction(self.panel.toggleViewAction())
        self.menu.addSeparator()
        self.menu.addAction(f"{Start.TITLE}…", lambda: self._open_algorithm(Start))
        self.menu.addAction(f"{DesignLayers.TITLE}…", self._open_form)
        for algorithms in ((DesignProject, Check, Evaluate), (Report, Sheets, Export)):
            for algorithm in algorithms:
                self.menu.addAction(f"{algorithm.TITLE}…", partial(self._open_algorithm, algorithm))
            self.menu.addSeparator()
        for paper in sheet.PAPERS:
            self.menu.addAction(f"Make an {paper} print layout", partial(self.make_layout, paper))
        self.menu.addSeparator()
        self.menu.addAction("Install the program…", self.install)
        self.menu.addAction("Locate the program…", lambda: program.ask(window))
        self.menu.addSeparator()
        self.menu.addAction("Try the sample project…", self._write_sample)
        self.menu.addAction("Help", self._show_help)
        self.iface.pluginMenu().addMenu(self.menu)
        self.iface.addToolBarIcon(self.button)

    def unload(self) -> None:
        if self.menu is not None:
            Job.abandon_all()
            self.panel.shut()
            self.relinker.remove()
            if self.form is not None:
                self.form.reject()
            self.iface.removeToolBarIcon(self.button)
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.iface.removeDockWidget(self.panel)
            self.menu.deleteLater()
            self.panel.deleteLater()
            self.menu = None
        QgsApplication.processingRegistry().removeProvider(self.provider)

    def load(self, path: str) -> None:
        try:
            self.show(results.load(path, QgsProject.instance()))
        except results.ResultError as error:
            self.iface.messageBar().pushCritical("gisfarm", escape(str(error)))

    def show(self, group: QgsLayerTreeGroup) -> None:
        turbines = results.layers_of(group)["turbines"]
        self.iface.setActiveLayer(turbines)
        self.panel.refresh()
        self.panel.show()
        # Or QGIS does this a moment later, and in an empty project zooms out to everything.
        self.iface.layerTreeCanvasBridge().setCanvasLayers()
        canvas = self.iface.mapCanvas()
        canvas.setReferencedExtent(QgsReferencedRectangle(results.extent(group), turbines.crs()))
        canvas.refresh()

    def make_layout(self, paper: str) -> None:
        group = self.panel.current()
        if group is None:
            self.iface.messageBar().pushWarning("gisfarm", "Load a result first: Plugins > gisfarm.")
        else:
            self.iface.openLayoutDesigner(sheet.make(group, QgsProject.instance(), paper))

    def install(self) -> None:
        if self.installing is None:
            self.installing = install.offer(self.iface.mainWindow(), self._installed)
        if self.installing is not None:
            self.iface.messageBar().pushInfo("gisfarm", "Installing the program. You can go on working.")

    def _installed(self, error: str) -> None:
        self.installing = None
        if error:
            self.iface.messageBar().pushCritical("gisfarm", escape(error))
            return
        self.iface.messageBar().pushSuccess("gisfarm", "The program is installed.")
        group = self.panel.current()
        if group is not None and results.layers_of(group)["turbines"].isEditable():
            self.panel.follow(group)

    def _has_program(self) -> bool:
        """Tell whether the program is installed, and offer to install it if not."""
        if not program.find():
            self.install()
            if self.installing is None:
                self.iface.messageBar().pushWarning("gisfarm", escape(program.HOW_TO_INSTALL))
        return bool(program.find())

    def _open_form(self) -> None:
        if self._has_program():
            if self.form is None or not self.form.isVisible():
                if self.form is not None:
                    self.form.deleteLater()
                self.form = DesignDialog(self.iface)
            self.form.show()
            self.form.raise_()

    def _show_help(self) -> None:
        self.help = first_steps.Help(self.iface.mainWindow())
        self.help.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.help.show()

    def _write_sample(self) -> None:
        if self._has_program():
            first_steps.write_sample(self.iface.mainWindow(), self._design_sample)

    def _design_sample(self, project: Path, error: str) -> None:
        if error:
            self.iface.messageBar().pushCritical("gisfarm", escape(error))
        else:
            self._open_algorithm(
                DesignProject, {"PROJECT": str(project), "OUTPUT": str(project.with_name("farm.gpkg"))}
            )

    def _choose_result(self) -> None:
        folder = QgsSettings().value(_LAST_FOLDER, "", type=str)
        path, _ = QFileDialog.getOpenFileName(self.iface.mainWindow(), "Load a result", folder, "*.gpkg")
        if path:
            QgsSettings().setValue(_LAST_FOLDER, str(Path(path).parent))
            self.load(path)

    def _open_algorithm(self, algorithm: Any, values: dict[str, Any] | None = None) -> None:
        if not hasattr(processing, "createAlgorithmDialog"):
            self.iface.messageBar().pushWarning("gisfarm", "Switch on Processing in the plugin manager first.")
            return
        if self._has_program():
            group = self.panel.current()
            values = values or ({} if group is None else _values_for(algorithm, group))
            self.dialog = processing.createAlgorithmDialog(f"gisfarm:{algorithm.NAME}", values)
            self.dialog.show()


def _values_for(algorithm: Any, group: QgsLayerTreeGroup) -> dict[str, Any]:
    """Return the values that the current result fills into an algorithm's dialog."""
    result, project = origin.file_of(group), str(origin.project_of(group) or "")
    if algorithm is Start:
        return {}
    if algorithm is Evaluate:
        return {"TURBINES": results.layers_of(group)["turbines"]}
    if algorithm in (DesignProject, Check) or result is None:
        return {"PROJECT": project}
    return {"RESULT": str(result), "OUTPUT": str(result.with_suffix(algorithm.SUFFIX)), "OPEN": True}
