"""The menu, the summary panel and the Processing provider."""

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
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QMenu, QTextBrowser

from . import program, results, sheet, summary
from .algorithms import DesignLayers, DesignProject, Evaluate

_ICON = str(Path(__file__).with_name("icon.svg"))
_ALGORITHMS = (DesignProject, DesignLayers, Evaluate)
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

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.provider.loaded.connect(self.show)
        window = self.iface.mainWindow()
        self.panel = QDockWidget("Wind farm summary", window)
        self.panel.setObjectName("gisfarmSummary")
        self.panel.setWidget(QTextBrowser())
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.iface.currentLayerChanged.connect(self._refresh_panel)

        self.menu = QMenu("gisfarm", window)
        self.menu.setIcon(QIcon(_ICON))
        self.button = self.menu.addAction(QIcon(_ICON), "Load a result…", self._choose_result)
        self.menu.addSeparator()
        for algorithm in _ALGORITHMS:
            self.menu.addAction(f"{algorithm.TITLE}…", partial(self._open_algorithm, algorithm))
        self.menu.addSeparator()
        for paper in sheet.PAPERS:
            self.menu.addAction(f"Make an {paper} print layout", partial(self.make_layout, paper))
        self.menu.addAction(self.panel.toggleViewAction())
        self.menu.addAction("Locate the program…", lambda: program.ask(window))
        self.iface.pluginMenu().addMenu(self.menu)
        self.iface.addToolBarIcon(self.button)

    def unload(self) -> None:
        if self.menu is not None:
            self.iface.currentLayerChanged.disconnect(self._refresh_panel)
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
        turbines.layerModified.connect(self._refresh_panel)
        turbines.editingStopped.connect(self._refresh_panel)
        self.iface.setActiveLayer(turbines)
        self._refresh_panel()
        self.panel.show()
        # Or QGIS does this a moment later, and in an empty project zooms out to everything.
        self.iface.layerTreeCanvasBridge().setCanvasLayers()
        canvas = self.iface.mapCanvas()
        canvas.setReferencedExtent(QgsReferencedRectangle(results.extent(group), turbines.crs()))
        canvas.refresh()

    def make_layout(self, paper: str) -> None:
        group = self._current_result()
        if group is None:
            self.iface.messageBar().pushWarning("gisfarm", "Load a result first: Plugins > gisfarm.")
        else:
            self.iface.openLayoutDesigner(sheet.make(group, QgsProject.instance(), paper))

    def _current_result(self) -> QgsLayerTreeGroup | None:
        """The one that holds the selected layer, else the topmost."""
        active = self.iface.activeLayer()
        loaded = [group for group in results.groups(QgsProject.instance()) if "turbines" in results.layers_of(group)]
        selected = [group for group in loaded if active and group.findLayer(active.id())]
        return next(iter(selected + loaded), None)

    def _refresh_panel(self, *_: Any) -> None:
        if self.menu is None:  # layers outlive the plugin, and still signal
            return
        group = self._current_result()
        self.panel.widget().setHtml("No result is loaded." if group is None else summary.as_html(group))

    def _choose_result(self) -> None:
        folder = QgsSettings().value(_LAST_FOLDER, "", type=str)
        path, _ = QFileDialog.getOpenFileName(self.iface.mainWindow(), "Load a result", folder, "*.gpkg")
        if path:
            QgsSettings().setValue(_LAST_FOLDER, str(Path(path).parent))
            self.load(path)

    def _open_algorithm(self, algorithm: Any) -> None:
        if not hasattr(processing, "createAlgorithmDialog"):
            self.iface.messageBar().pushWarning("gisfarm", "Switch on Processing in the plugin manager first.")
            return
        group = self._current_result()
        values = {"TURBINES": results.layers_of(group)["turbines"]} if group and algorithm is Evaluate else {}
        self.dialog = processing.createAlgorithmDialog(f"gisfarm:{algorithm.NAME}", values)
        self.dialog.show()
