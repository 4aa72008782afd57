"""Runs `gisfarm check`: it reports the warnings first, and puts the buildable land on the map."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from . import program, results

_TABLE = "checked_land"
_LOOK = {"color": "60,160,80,90", "outline_color": "30,110,50", "outline_width": "0.3"}


class _LandMap(QObject):
    """Draws in the main thread, from whichever thread the land is `found`."""

    found = pyqtSignal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.found.connect(self._draw)

    @pyqtSlot(str, str)
    def _draw(self, outline: str, crs: str) -> None:
        project = QgsProject.instance()
        earlier = [key for key, layer in project.mapLayers().items() if layer.customProperty(results.TABLE) == _TABLE]
        project.removeMapLayers(earlier)
        layer, feature = QgsVectorLayer("MultiPolygon", "Buildable land (last check)", "memory"), QgsFeature()
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(crs))
        feature.setGeometry(QgsGeometry.fromWkt(outline))
        layer.dataProvider().addFeature(feature)
        layer.updateExtents()
        layer.renderer().setSymbol(QgsFillSymbol.createSimple(_LOOK))
        layer.setCustomProperty(results.TABLE, _TABLE)
        layer.setCustomProperty("skipMemoryLayersCheck", 1)
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))


_LAND_MAP = _LandMap()


def check(
    command: list[str], feedback: QgsProcessingFeedback, show_land: bool, words: Callable[[str], str] = str
) -> dict[str, Any]:
    """Report the warnings, then the land that each rule takes, and last how each input was read."""
    read: list[str] = []

    def hold_back(event: dict[str, Any]) -> bool:
        # The land comes before any refusal for lack of room, when it is most needed.
        if event["event"] == "land" and show_land:
            _LAND_MAP.found.emit(event["buildable"], event["crs"])
        is_detail = event["event"] == "note" and event["level"] == "info"
        if is_detail:
            read.append(words(f"{event['subject']}: {event['message']}"))
        return is_detail

    try:
        land = program.run(command + ["--outline"] * show_land, feedback, words, hold_back)["land"]
    except QgsProcessingException:
        _say_each(read, feedback)
        raise
    rows = [
        f"{'less ' * (0 < i < len(land) - 1)}{row['name']}: {row['area_km2']:,.2f} km²" for i, row in enumerate(land)
    ]
    _say_each(["The inputs have no errors.", *rows, *read], feedback)
    return {"BUILDABLE_KM2": land[-1]["area_km2"] if land else None}


def _say_each(lines: list[str], feedback: QgsProcessingFeedback) -> None:
    for line in lines:
        feedback.pushInfo(line)
