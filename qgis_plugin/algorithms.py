"""The Processing algorithms. Each reads QGIS's layers in the main thread, and runs the program in another."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from . import form, program, project_file, results
from .sources import Snapshot

Values = Any  # the parameters' values by name

_FIGURES = {"NET_MWH": "Net energy (MWh a year)", "CAPEX": "Capital cost", "LCOE_PER_MWH": "Cost of energy"}


class _Run(QgsProcessingAlgorithm):
    """What the three share. A subclass adds its inputs, reads them, and names the command."""

    NAME = TITLE = HELP = ""

    def add_inputs(self) -> None:
        raise NotImplementedError

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        raise NotImplementedError

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        raise NotImplementedError

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return self.HELP

    def createInstance(self) -> _Run:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs()
        for parameter in (
            form.number("TIME_LIMIT", "Search time in seconds (default: a fixed amount of work)"),
            form.advanced(form.number("SEED", "Seed", default=0, whole=True)),
            form.advanced(
                QgsProcessingParameterString(
                    "SETTINGS", "Overrides for this run, one KEY=VALUE a line", multiLine=True, optional=True
                )
            ),
            QgsProcessingParameterBoolean("LOAD", "Load the result", defaultValue=True),
            QgsProcessingParameterFileDestination("OUTPUT", "Result", "GeoPackage (*.gpkg)"),
        ):
            self.addParameter(parameter)
        for name, title in {**_FIGURES, "VIOLATIONS": "Broken rules"}.items():
            self.addOutput(QgsProcessingOutputNumber(name, title))

    def prepareAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> bool:
        self.program = _program()
        self.output = Path(self.parameterAsFileOutput(values, "OUTPUT", context)).absolute()
        self.wanted_on_map = self.parameterAsBoolean(values, "LOAD", context)
        _refuse_if_loaded(self.output, context)
        self.flags = [f"--seed={self.parameterAsInt(values, 'SEED', context)}"]
        if values.get("TIME_LIMIT") not in (None, ""):
            self.flags.append(f"--time-limit={self.parameterAsDouble(values, 'TIME_LIMIT', context)}")
        settings = self.parameterAsString(values, "SETTINGS", context).splitlines()
        self.flags += [f"--set={line}" for line in settings if line.strip()]
        self.read_inputs(values, context)
        return True

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(prefix="gisfarm-") as scratch:
            command = [self.program, *self.command(Path(scratch), feedback), "-o", str(self.output)]
            result = program.run(command + self.flags, feedback)
        if result["violations"]:
            feedback.pushWarning(f"Broken rules: {len(result['violations'])}. The result marks each.")
        figures = {name: result["summary"].get(name.lower()) for name in _FIGURES}
        paths = {"OUTPUT": str(self.output), "PROJECT": str(self.project)}
        return {**paths, **figures, "VIOLATIONS": len(result["violations"])}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        if self.wanted_on_map and context.project() and _in_main_thread():
            try:
                self.provider().loaded.emit(results.load(str(self.output), context.project()))
            except results.ResultError as error:
                raise QgsProcessingException(str(error)) from None
        return {}


class DesignProject(_Run):
    NAME, TITLE = "design", "Design from a project file"
    HELP = "Places the turbines, substation, feeders, export line and roads that a project file asks for."

    def add_inputs(self) -> None:
        self.addParameter(QgsProcessingParameterFile("PROJECT", "Project file", extension="toml"))

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        self.project = Path(self.parameterAsFile(values, "PROJECT", context)).absolute()

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        return ["design", str(self.project)]


class Evaluate(DesignProject):
    NAME, TITLE = "evaluate", "Evaluate a turbine layer"
    HELP = (
        "Keeps the turbines where the layer has them, unsaved edits included, designs the rest, and marks "
        "the rules that they break. Move, add or delete turbines in a result, then run this."
    )

    def add_inputs(self) -> None:
        super().add_inputs()
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        self.addParameter(QgsProcessingParameterVectorLayer("TURBINES", "Turbines", points))

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        super().read_inputs(values, context)
        self.turbines = Snapshot(self.parameterAsVectorLayer(values, "TURBINES", context))

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        self.turbines.save(scratch / "turbines.gpkg", feedback)
        return ["evaluate", str(self.project), str(scratch / "turbines.gpkg")]


class DesignLayers(_Run):
    NAME, TITLE = "designfromlayers", "Design from layers"
    HELP = (
        "Writes a project file for these layers and settings, and designs it. Layers are taken as QGIS shows "
        "them, with filters and unsaved edits.\n"
        "Main roads switch on the access roads, and a grid line or grid substation the export line.\n"
        "For costs, cables, several turbine types and the rest, edit the project file afterwards and run it "
        "with Design from a project file."
    )

    def add_inputs(self) -> None:
        for parameter in form.parameters():
            self.addParameter(parameter)
        self.addParameter(QgsProcessingParameterFileDestination("PROJECT", "Project file", "TOML (*.toml)"))

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        self.project = Path(self.parameterAsFileOutput(values, "PROJECT", context)).absolute()
        self.settings = form.settings(self, values, context)

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        project_file.write(self.project, self.settings, feedback)
        feedback.pushInfo(f"Wrote {self.project}")
        return ["design", str(self.project)]


def _in_main_thread() -> bool:
    """A model may run its steps wholly in the background, where the window must not be touched."""
    return QThread.currentThread() == QgsApplication.instance().thread()


def _program() -> str:
    found = program.find()
    if not found and utils.iface and _in_main_thread():
        found = program.ask(utils.iface.mainWindow())
    if not found:
        raise QgsProcessingException(f"The gisfarm program was not found. {program.HOW_TO_INSTALL}")
    return found


def _refuse_if_loaded(output: Path, context: QgsProcessingContext) -> None:
    layers = context.project().mapLayers().values() if context.project() and output.exists() else []
    if any(path and output.samefile(path) for path in map(results.file_of, layers)):
        raise QgsProcessingException(
            f"{output} is open in this project. Give the result another name, or remove those layers first."
        )
