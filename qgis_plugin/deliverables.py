"""The Processing algorithms that check a project, and that turn a result into something to hand over."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from . import checking, program, results
from .algorithms import Algorithm, Values, find_program, has_map, in_main_thread


class Check(Algorithm):
    NAME, TITLE = "check", "Check a project file"
    HELP = "Reads every input, lists all problems, and says how much land each rule takes."

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("PROJECT", "Project file", extension="toml"))
        self.addOutput(QgsProcessingOutputNumber("BUILDABLE_KM2", "Buildable land (km²)"))

    def prepareAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> bool:
        self.command = [find_program(), "check", str(Path(self.parameterAsFile(values, "PROJECT", context)).absolute())]
        self.shows_land = has_map(context)
        return True

    def processAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        return checking.check(self.command, feedback, self.shows_land)


class _Deliverable(Algorithm):
    """The base of the algorithms that write a file. `CHOICES` gives each flag's label and labelled values."""

    FILES = SUFFIX = ""
    CHOICES: dict[str, tuple[str, dict[str, str]]] = {}

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("RESULT", "Result", extension="gpkg"))
        for flag, (label, options) in self.CHOICES.items():
            self.addParameter(QgsProcessingParameterEnum(flag.upper(), label, list(options.values()), defaultValue=0))
        self.addParameter(QgsProcessingParameterBoolean("OPEN", "Open it when it is done", False))
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Output", self.FILES))

    def prepareAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> bool:
        result = Path(self.parameterAsFile(values, "RESULT", context)).absolute()
        output = Path(self.parameterAsFileOutput(values, "OUTPUT", context)).absolute()
        self.command = [find_program(), self.NAME, str(result), f"--output={output}"]
        for flag, (_, options) in self.CHOICES.items():
            if value := list(options)[self.parameterAsEnum(values, flag.upper(), context)]:
                self.command.append(f"--{flag}={value}")
        self.opens = self.parameterAsBoolean(values, "OPEN", context)
        for layer in context.project().mapLayers().values() if context.project() else []:
            if isinstance(layer, QgsVectorLayer) and layer.isModified() and results.file_of(layer) == result:
                feedback.pushWarning(f"The unsaved edits to {layer.name()} are left out. Redesign the networks first.")
        return True

    def processAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        self.paths = program.run(self.command, feedback)["paths"]
        for path in self.paths:
            feedback.pushInfo(f"Wrote {path}")
        return {"OUTPUT": self.paths[0]}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        if self.opens and in_main_thread():
            shown = self.paths[0] if len(self.paths) == 1 else str(Path(self.paths[0]).parent)
            QDesktopServices.openUrl(QUrl.fromLocalFile(shown))
        return {}


class Report(_Deliverable):
    NAME, TITLE, SUFFIX, FILES = "report", "Write the report", ".html", "HTML (*.html)"
    HELP = "Writes a result up as one page that needs no other file and no network."


class Sheets(_Deliverable):
    NAME, TITLE, SUFFIX, FILES = "map", "Draw the map sheets", ".pdf", "PDF (*.pdf);;PNG (*.png);;SVG (*.svg)"
    HELP = "Draws a result's map sheets at a round scale, ready to print."
    CHOICES = {
        "sheet": ("Sheets", {"all": "All", "layout": "Layout only"}),
        "paper": ("Paper", {"A3": "A3", "A4": "A4"}),
    }


class Export(_Deliverable):
    NAME, TITLE, SUFFIX = "export", "Export", ".xlsx"
    FILES = (
        "Excel (*.xlsx);;CAD (*.dxf);;Google Earth (*.kml *.kmz);;GeoJSON (*.geojson);;"
        "LandXML (*.xml);;Wind resource grid (*.wrg);;Zip (*.zip)"
    )
    HELP = "Converts a result for GIS, CAD, Google Earth or a spreadsheet. For shapefiles or CSV, name a .zip."
    CHOICES = {
        "format": (
            "Format",
            {
                "": "By the end of the output's name",
                "shp": "Shapefiles",
                "csv": "CSV tables",
                "landxml": "LandXML",
                "wrg": "Wind resource grid",
            },
        )
    }
