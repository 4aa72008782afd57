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
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from . import checking, program, results
from .algorithms import Algorithm, Values, find_program, has_map, in_main_thread

_AUDIENCE = (
    "For",
    {
        "": "The owner: everything",
        "authority": "The authority: no money, paths or landowners",
        "contractor": "A contractor: no money or paths",
        "grid": "The grid operator: no money or paths",
    },
)
_SHEETS = {  # models and scripts choose by position, so add to the end
    "all": "The usual set",
    "layout": "Site layout",
    "location": "Location plan",
    "constraints": "Constraints and soil",
    "wind": "Mean wind speed",
    "electrical": "Electrical network",
    "export-route": "Export route",
    "single-line": "Single-line diagram",
    "roads": "Access roads",
    "wake": "Wake losses",
    "suitability": "Effective turbulence",
    "noise": "Noise",
    "flicker": "Shadow flicker",
    "visibility": "Visibility of tips",
    "hub-visibility": "Visibility of hubs",
    "wirelines": "Wirelines",
    "turbines": "A plan of each turbine",
    "entrances": "A plan of each entrance",
    "sections": "Long sections of the roads",
    "cross-section": "The typical cross-section",
}
_PAPERS = ("A3", "A4", "A2", "A1", "A0", "letter", "tabloid")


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
    NAME, TITLE, SUFFIX, FILES = "report", "Write the report", ".html", "HTML (*.html);;PDF (*.pdf)"
    HELP = "Writes a result up as a PDF, or as one page that needs no other file and no network."
    CHOICES = {"audience": _AUDIENCE}


class Sheets(_Deliverable):
    NAME, TITLE, SUFFIX, FILES = "map", "Draw the map sheets", ".pdf", "PDF (*.pdf);;PNG (*.png);;SVG (*.svg)"
    HELP = "Draws a result's map sheets at a round scale, ready to print."
    CHOICES = {
        "sheet": ("Sheets", _SHEETS),
        "paper": ("Paper", {paper: paper.capitalize() for paper in _PAPERS}),
        "language": ("Language", {"": "As in the project", "en": "English", "de": "German", "es": "Spanish"}),
    }

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterNumber("SCALE", "Scale, 1 to", optional=True, minValue=100))
        self.addParameter(QgsProcessingParameterString("BASEMAP", "Base map: a file or a tile address", optional=True))
        self.addParameter(QgsProcessingParameterBoolean("MONEY", "Show the costs", False))

    def prepareAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> bool:
        super().prepareAlgorithm(values, context, feedback)
        given = {
            "scale": self.parameterAsInt(values, "SCALE", context),
            "basemap": self.parameterAsString(values, "BASEMAP", context),
        }
        self.command += [f"--{flag}={value}" for flag, value in given.items() if value]
        self.command += ["--money"] * self.parameterAsBoolean(values, "MONEY", context)
        return True


class Export(_Deliverable):
    NAME, TITLE, SUFFIX = "export", "Export", ".xlsx"
    FILES = (
        "Excel (*.xlsx);;CAD (*.dxf);;Google Earth (*.kml *.kmz);;GeoJSON (*.geojson);;GeoPackage (*.gpkg);;"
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
                "business-case": "The business case, as a workbook",
                "wrg": "Wind resource grid",
            },
        ),
        "audience": _AUDIENCE,
    }
