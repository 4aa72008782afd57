"""The Processing algorithms. Each reads QGIS's layers in the main thread, and runs the program in another."""

from __future__ import annotations

import tempfile
from contextlib import nullcontext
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
    QgsProject,
)
from qgis.PyQt.QtCore import QThread

from . import answers, checking, form, origin, program, project_file, results
from .sources import Snapshot

Values = Any  # the parameters' values by name

_FIGURES = {"NET_MWH": "Net energy (MWh a year)", "CAPEX": "Capital cost", "LCOE_PER_MWH": "Cost of energy"}


class Algorithm(QgsProcessingAlgorithm):
    NAME = TITLE = HELP = ""

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return self.HELP

    def createInstance(self) -> Algorithm:
        return type(self)()


class _Run(Algorithm):
    """The base of the algorithms that design. A subclass adds its inputs, reads them, and names the command."""

    only_check = False
    project: Path | None = None

    def add_inputs(self) -> None:
        raise NotImplementedError

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        raise NotImplementedError

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        raise NotImplementedError

    def words(self, message: str) -> str:
        """Reword a message of the program for this algorithm's user."""
        return message

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs()
        for parameter in (
            form.helped(form.number("TIME_LIMIT", "Search time (s)", decimals=1), "Default: a fixed amount of work"),
            form.advanced(form.number("SEED", "Seed", default=0, whole=True)),
            form.advanced(
                QgsProcessingParameterString(
                    "SETTINGS", "Overrides, one KEY=VALUE a line", multiLine=True, optional=True
                )
            ),
            QgsProcessingParameterBoolean("LOAD", "Load the result", defaultValue=True),
            QgsProcessingParameterFileDestination("OUTPUT", "Result", "GeoPackage (*.gpkg)"),
        ):
            self.addParameter(parameter)
        for name, title in {**_FIGURES, "VIOLATIONS": "Broken rules"}.items():
            self.addOutput(QgsProcessingOutputNumber(name, title))

    def prepareAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> bool:
        self.program = find_program()
        self.output = Path(self.parameterAsFileOutput(values, "OUTPUT", context)).absolute()
        self.wanted_on_map = self.parameterAsBoolean(values, "LOAD", context)
        self.shows_land = self.wanted_on_map and has_map(context)
        self.flags = [f"--seed={self.parameterAsInt(values, 'SEED', context)}"]
        if values.get("TIME_LIMIT") not in (None, ""):
            self.flags.append(f"--time-limit={self.parameterAsDouble(values, 'TIME_LIMIT', context)}")
        settings = self.parameterAsString(values, "SETTINGS", context).splitlines()
        self.overrides = [f"--set={line}" for line in settings if line.strip()]
        self.read_inputs(values, context)
        if not self.only_check:
            _refuse_if_loaded(self.output, context)
        return True

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(prefix="gisfarm-") as scratch:
            command = [self.program, *self.command(Path(scratch), feedback), *self.overrides]
            if self.only_check:
                return checking.check(command, feedback, self.shows_land, self.words)
            result = program.run([*command, "-o", str(self.output), *self.flags], feedback, self.words)
        self.output = Path(result["path"])  # an interrupted run leaves a finished result alone
        if result["violations"]:
            feedback.pushWarning(f"Broken rules: {len(result['violations'])}. The result marks each.")
        figures = {name: result["summary"].get(name.lower()) for name in _FIGURES}
        paths = {"OUTPUT": str(self.output), "PROJECT": str(self.project or "")}
        return {**paths, **figures, "VIOLATIONS": len(result["violations"])}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        if self.wanted_on_map and not self.only_check and context.project() and in_main_thread():
            try:
                group = results.load(str(self.output), context.project())
            except results.ResultError as error:
                raise QgsProcessingException(str(error)) from None
            group.setCustomProperty(origin.PROJECT, str(self.project or ""))
            self.provider().loaded.emit(group)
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


class Evaluate(_Run):
    NAME, TITLE = "evaluate", "Evaluate a turbine layer"
    HELP = (
        "Keeps the turbines where the layer has them, unsaved edits included, designs the rest, and marks "
        "the rules that they break.\n"
        "For the turbines of a result, leave the project file blank: the result's own project and overrides are "
        "then used."
    )

    def add_inputs(self) -> None:
        self.addParameter(QgsProcessingParameterFile("PROJECT", "Project file", extension="toml", optional=True))
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        self.addParameter(QgsProcessingParameterVectorLayer("TURBINES", "Turbines", points))

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        layer = self.parameterAsVectorLayer(values, "TURBINES", context)
        self.turbines, self.result, self.record = Snapshot(layer), results.file_of(layer), origin.record(layer)
        if not answers.is_blank(values.get("PROJECT")):
            self.project = Path(self.parameterAsFile(values, "PROJECT", context)).absolute()
        elif not self.record:
            raise QgsProcessingException(f"{layer.name()} is not part of a result. Choose a project file.")
        groups = [g for g in results.groups(context.project()) if g.findLayer(layer.id())] if context.project() else []
        self.own_project = [f"--project={path}" for path in map(origin.project_of, groups) if path][:1]

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        self.turbines.save(scratch / "turbines.gpkg", feedback, "turbines")
        if self.project is None:
            return ["revise", str(self.result), f"--edits={scratch / 'turbines.gpkg'}", *self.own_project]
        given = {flag.split("=")[1].strip() for flag in self.overrides}
        lost = [
            f"{key}={project_file.toml_value(v)}"
            for key, v in origin.overrides(self.record).items()
            if key not in given
        ]
        if lost:
            feedback.pushWarning(
                f"These turbines were designed with {', '.join(lost)}, which this run lacks. Its figures may differ "
                "though nothing has moved. To keep those settings, leave the project file blank."
            )
        return ["evaluate", str(self.project), str(scratch / "turbines.gpkg")]


class DesignLayers(_Run):
    NAME, TITLE = "designfromlayers", "Design from layers"
    HELP = (
        "Writes a project file for these layers and settings, and designs it. Layers are taken as QGIS shows "
        "them, with filters and unsaved edits.\n"
        "Main roads switch on the access roads, and a grid line or grid substation the export line.\n"
        "For costs, cables and the rest, edit the project file afterwards and run it "
        "with Design from a project file."
    )

    def add_inputs(self) -> None:
        for parameter in form.parameters():
            self.addParameter(parameter)
        self.addParameter(form.advanced(QgsProcessingParameterBoolean("ONLY_CHECK", "Only check the inputs", False)))
        self.addParameter(QgsProcessingParameterFileDestination("PROJECT", "Project file", "TOML (*.toml)"))

    def read_inputs(self, values: Values, context: QgsProcessingContext) -> None:
        self.project = Path(self.parameterAsFileOutput(values, "PROJECT", context)).absolute()
        self.only_check = self.parameterAsBoolean(values, "ONLY_CHECK", context)
        self.settings, self.labels = answers.settings(self, values, context), form.labels()
        if "speed_ms" in (self.settings["wind"]["mean_speed"] or {}):
            self.labels["MEAN_SPEED"] = self.labels["MEAN_SPEED_MS"]

    def command(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        assert self.project
        if self.only_check:
            project_file.write(scratch / self.project.name, self.settings, feedback)
            return ["check", str(scratch / self.project.name)]
        project_file.write(self.project, self.settings, feedback)
        feedback.pushInfo(f"Wrote {self.project}")
        return ["design", str(self.project)]

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        assert self.project
        with nullcontext() if self.only_check else project_file.kept_if_refused(self.project):
            return super().processAlgorithm(values, context, feedback)

    def words(self, message: str) -> str:
        return form.with_form_labels(message.replace(f"{self.project and self.project.name}: ", ""), self.labels)


def has_map(context: QgsProcessingContext) -> bool:
    return bool(utils.iface) and context.project() is QgsProject.instance()


def in_main_thread() -> bool:
    """Tell whether the window may be touched. A model may run its steps wholly in the background."""
    return QThread.currentThread() == QgsApplication.instance().thread()


def find_program() -> str:
    found = program.find()
    if not found and utils.iface and in_main_thread():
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
