"""The algorithm that starts a project from a boundary and an OpenStreetMap extract, and fills in the form with it."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from . import memory, program, tables
from .algorithms import Algorithm, Values, find_program, in_main_thread
from .sources import RasterSnapshot, Snapshot, source_of

_LOOKS = {
    "turbines": ("#888888", 2.4),
    "substations": ("#7B3294", 2.0),
    "places": ("#555555", 1.0),
    "power_lines": ("#7B3294", 0.4),
    "motorways": ("#C0504D", 0.8),
    "railways": ("#222222", 0.5),
    "main_roads": ("#777777", 0.5),
    "tracks": ("#A68A64", 0.2),
    "watercourses": ("#5B9BD5", 0.3),
    "homes": ("#B2182B", 1.0),
    "other_buildings": ("#777777", 1.0),
    "boundary": ("#F2C200", 0.35),
    "water": ("#9CC7EA", 1.0),
    "wetland": ("#A5D6CF", 1.0),
    "protected_areas": ("#4E9A57", 0.4),
    "settlements": ("#E8D5CC", 1.0),
    "forest": ("#CFE3C1", 1.0),
}
"""The layers from the top down, each with its colour, and its size in mm or for an area its opacity."""
_LAYER_ANSWERS = {
    "BOUNDARY": ("site", "boundary"),
    "ROADS": ("site", "roads"),
    "HOMES": ("site", "homes"),
    "COVER": ("site", "land_cover"),
    "PLACES": ("drawing", "place_names"),
    "TRACKS": ("roads", "tracks"),
    "NEIGHBOURS": ("layout", "neighbours"),
    "GRID_LINES": ("grid", "lines"),
    "GRID_SUBSTATIONS": ("grid", "substations"),
}
_PLAIN_ANSWERS = {
    "ROTOR_INSIDE": ("site", "rotor_inside"),
    "MAX_SLOPE": ("site", "max_slope_pct"),
    "OFF_ROAD": ("collector", "off_road_factor"),
    "GRID_VOLTAGE": ("grid", "voltage_kv"),
    "CREDITS": ("drawing", "credits"),
    "COUNT": ("layout", "count"),
}


class Start(Algorithm):
    NAME, TITLE = "init", "Start from OpenStreetMap"
    HELP = (
        "Sorts an OpenStreetMap extract into plain layers round your site, and writes a first project file. "
        "It uses no network.\n"
        "The layers are loaded, and Design from layers is filled in with them. Add the wind and a turbine there."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        shapes = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeVectorLine]
        for parameter in (
            QgsProcessingParameterVectorLayer("BOUNDARY", "Site boundary", shapes),
            QgsProcessingParameterFile("OSM", "OpenStreetMap extract", optional=True, fileFilter="OSM (*.pbf *.osm)"),
            QgsProcessingParameterRasterLayer("ELEVATION", "Elevation", optional=True),
            QgsProcessingParameterBoolean("LOAD", "Load the layers, and fill in the form", defaultValue=True),
            QgsProcessingParameterFolderDestination("FOLDER", "Folder for the project"),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputFile("PROJECT", "Project file"))

    def prepareAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> bool:
        self.folder = Path(self.parameterAsFileOutput(values, "FOLDER", context)).absolute()
        self.command = [find_program(), "init", str(self.folder)]
        if values.get("OSM"):
            self.command.append(f"--osm={Path(self.parameterAsFile(values, 'OSM', context)).absolute()}")
        boundary = self.parameterAsVectorLayer(values, "BOUNDARY", context)
        ground = self.parameterAsRasterLayer(values, "ELEVATION", context) if values.get("ELEVATION") else None
        if boundary is None or (values.get("ELEVATION") and ground is None):
            raise QgsProcessingException("Cannot open the boundary or the elevation. Choose it again.")
        self.boundary, self.wanted_on_map = Snapshot(boundary), self.parameterAsBoolean(values, "LOAD", context)
        self.ground: Any = None
        if ground is not None:
            source = source_of(ground, boundary)
            self.ground = RasterSnapshot(ground, boundary) if source.get("crs") else source["path"]
        self.ground_id = None if ground is None else ground.source()
        return True

    def processAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        copy = self.folder / "elevation.tif" if isinstance(self.ground, RasterSnapshot) else None
        if copy and copy.exists():
            raise QgsProcessingException(f"{copy} already exists and would be overwritten. Choose a new folder.")
        with tempfile.TemporaryDirectory(prefix="gisfarm-") as scratch:
            self.boundary.save(Path(scratch) / "boundary.gpkg", feedback)
            flags = [f"--boundary={Path(scratch) / 'boundary.gpkg'}"]
            flags += [f"--elevation={copy or self.ground}"] * (self.ground is not None)
            try:
                if copy:
                    self.folder.mkdir(parents=True, exist_ok=True)
                    self.ground.save(copy, feedback)
                self.started = program.run([*self.command, *flags], feedback)
            except QgsProcessingException:
                if copy:
                    copy.unlink(missing_ok=True)
                raise
        feedback.pushInfo("\n- ".join(["Still to be given:", *self.started["to_give"]]))
        return {"FOLDER": str(self.folder), "PROJECT": self.started["path"]}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        project = context.project()
        if self.wanted_on_map and project and in_main_thread():
            group = project.layerTreeRoot().insertGroup(0, f"Map data ({self.folder.name})")
            answers = _answers(self.started["settings"], _Layers(self.started, group, project))
            more = {"ELEVATION": self.ground_id, "OUTPUT": str(self.folder / "farm.gpkg")}
            memory.remember({**memory.recall(project), **answers, **more}, project)
            feedback.pushInfo("Next, open Design from layers. It is filled in but for the wind and the turbine.")
        return {}


class _Layers:
    """Loads the layers that were written, and a filtered copy of one when the project uses only a part of it."""

    def __init__(self, started: dict[str, Any], group: QgsLayerTreeGroup, project: QgsProject) -> None:
        self.path, self.group, self.project = started["site"], group, project
        names = [name for name in _LOOKS if name == "boundary" or name in started["layers"]]
        self.whole = {name: self._add(name, name.replace("_", " ").capitalize()) for name in names}

    def id_of(self, source: dict[str, str] | None, use: str) -> str | None:
        if not source:
            return None
        whole = self.whole[source["layer"]]
        if "where" not in source:
            return whole.id()
        part = self._add(source["layer"], f"{whole.name()} ({use})")
        part.setSubsetString(source["where"])
        self.group.findLayer(part.id()).setItemVisibilityChecked(False)
        return part.id()

    def _add(self, name: str, title: str) -> QgsVectorLayer:
        layer = QgsVectorLayer(f"{self.path}|layername={name}", title)
        symbol, (colour, size) = layer.renderer().symbol(), _LOOKS[name]
        symbol.setColor(QColor(colour))
        dimension = int(layer.geometryType())
        getattr(symbol, ("setSize", "setWidth", "setOpacity")[dimension])(size)
        if dimension == 2:
            symbol.symbolLayer(0).setStrokeColor(QColor(colour).darker(120))
        self.group.addLayer(self.project.addMapLayer(layer, False))
        return layer


def _answers(settings: dict[str, Any], layers: _Layers) -> dict[str, Any]:
    """Return the form's answers that say what the new project file says."""

    def at(table: str, key: str) -> Any:
        return settings.get(table, {}).get(key)

    rows = [
        {
            **rule,
            **rule.get("crossing_cost", {}),
            "source": layers.id_of(rule["source"], "excluded"),
            "blocks": ", ".join(use for use in rule.get("blocks", ()) if use != "turbines"),
        }
        for rule in settings.get("exclusions", [])
    ]
    return {
        **{name: layers.id_of(at(*key), f"as {key[1]}") for name, key in _LAYER_ANSWERS.items()},
        **{name: at(*key) for name, key in _PLAIN_ANSWERS.items()},
        "NAME": settings["name"],
        "FLICKER": 0,
        "COVER_FIELD": (at("site", "land_cover") or {}).get("field"),
        "CLEARING": ", ".join(f"{name} = {cost}" for name, cost in (at("site", "clearing_per_m2") or {}).items()),
        "EXCLUSIONS": tables.cells_of("EXCLUSIONS", rows),
    }
