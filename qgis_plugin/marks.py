"""Draws over the map without adding a layer: the live answer, and the ghost of another design."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsLayerTreeGroup, QgsPointXY, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from . import results

RED = "#CC3311"
# By standing, the worst first.
HOME_CLASSES = {
    "over": ("Over a limit", RED),
    "near": ("Near a limit", "#F0C542"),
    "within": ("Well within", "#56B4E9"),
}
_OUTDATED = ("violations", "homes", "noise_contours", "flicker_contours")
_RING, _GHOST, _GHOST_FILL = "#0072B2", "#B0785EA8", "#50785EA8"  # the last two begin with their opacity
_GHOST_WIDTHS = {"roads": 5, "crane_pads": 1, "feeders": 2, "export_line": 2, "substations": 2, "turbines": 2}


def home_class(home: dict[str, Any], by: tuple[str, ...]) -> str | None:
    """Return the worst standing that the program gave the home for the impacts in `by`, or None if it gave none."""
    found = {home.get(f"{impact}_standing") for impact in by}
    return next((standing for standing in HOME_CLASSES if standing in found), None)


class Marks:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self.canvas = canvas
        self.bands: dict[str, QgsRubberBand] = {}
        self._hidden: list[Any] = []

    def show(self, group: QgsLayerTreeGroup, answer: dict[str, Any], by: tuple[str, ...]) -> None:
        """Draw the answer, and untick the saved rings, homes and contours, which are out of date."""
        self._erase()
        layers = results.layers_of(group)
        for node in (group.findLayer(layers[table]) for table in _OUTDATED if table in layers):
            if node.itemVisibilityChecked() and not any(node is hidden for hidden in self._hidden):
                node.setItemVisibilityChecked(False)
                self._hidden.append(node)
        if not group.isVisible():
            return
        if layers["turbines"].isEditable():
            self._draw_rings(answer, layers["turbines"])
        for standing, (name, colour) in reversed(list(HOME_CLASSES.items())):
            homes = [home for home in answer["homes"] if home_class(home, by) == standing]
            self._draw(name, homes, layers["turbines"], 10, QColor(colour), QColor("#1A1A1A"), 1)
        self._draw("halo", answer["violations"], layers["turbines"], 24, QColor(0, 0, 0, 0), QColor("white"), 5)
        self._draw("rings", answer["violations"], layers["turbines"], 24, QColor(0, 0, 0, 0), QColor(RED), 3)

    def clear(self) -> None:
        self._erase()
        while self._hidden:
            with suppress(RuntimeError):  # the layer is gone
                self._hidden.pop().setItemVisibilityChecked(True)

    def _draw_rings(self, answer: dict[str, Any], layer: Any) -> None:
        """Draw each rotor's sweep, and round it the ring inside which no other tower may stand."""
        rotor = {"across_d": 0.5, "along_d": 0.5, "from_deg": 0}
        for name, ring in (("rotors", rotor), ("spacing", answer.get("spacing"))):
            if ring:
                band = self.bands[name] = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.LineGeometry)
                band.setStrokeColor(QColor(_RING))
                band.setLineStyle(Qt.PenStyle.SolidLine if ring is rotor else Qt.PenStyle.DotLine)
                outlines = [_ellipse(turbine, **ring) for turbine in answer["turbines"]]
                band.setToGeometry(QgsGeometry.fromMultiPolylineXY(outlines), layer)

    def _draw(self, name: str, rows: list[Any], layer: Any, size: int, fill: QColor, edge: QColor, width: int) -> None:
        if rows:
            band = self.bands[name] = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.PointGeometry)
            band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            band.setIconSize(size)
            band.setFillColor(fill)
            band.setStrokeColor(edge)
            band.setWidth(width)
            band.setToGeometry(QgsGeometry.fromMultiPointXY([QgsPointXY(row["x"], row["y"]) for row in rows]), layer)

    def _erase(self) -> None:
        while self.bands:
            self.canvas.scene().removeItem(self.bands.popitem()[1])


class Ghost:
    """The turbines, substations, roads and cables of another result, drawn faintly over the map."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self.canvas = canvas
        self.bands: dict[str, QgsRubberBand] = {}
        self._drawn: Any = None

    def show(self, path: Path | None) -> None:
        """Draw the result at `path`, or nothing."""
        wanted = path, self.canvas.mapSettings().destinationCrs()
        if wanted == self._drawn:
            return
        self._drawn = wanted
        while self.bands:
            self.canvas.scene().removeItem(self.bands.popitem()[1])
        for table, width in _GHOST_WIDTHS.items() if path else ():
            layer = QgsVectorLayer(f"{path}|layername={table}")
            shapes = [feature.geometry() for feature in layer.getFeatures() if feature.hasGeometry()]
            if shapes:
                band = self.bands[table] = QgsRubberBand(self.canvas, layer.geometryType())
                band.setIcon(
                    QgsRubberBand.IconType.ICON_BOX if table == "substations" else QgsRubberBand.IconType.ICON_CIRCLE
                )
                band.setIconSize(14)
                band.setFillColor(QColor(_GHOST_FILL))
                band.setStrokeColor(QColor(_GHOST_FILL if table == "roads" else _GHOST))
                band.setLineStyle(
                    Qt.PenStyle.DashLine if table in ("feeders", "export_line") else Qt.PenStyle.SolidLine
                )
                band.setWidth(width)
                band.setToGeometry(QgsGeometry.collectGeometry(shapes), layer)


def _ellipse(turbine: dict[str, Any], across_d: float, along_d: float, from_deg: float) -> list[QgsPointXY]:
    """Return an ellipse round the turbine. Its half axes are in rotor diameters, along and across a wind direction."""
    east, north = math.sin(math.radians(from_deg)), math.cos(math.radians(from_deg))
    points = []
    for angle in map(math.radians, range(0, 361, 5)):
        along = along_d * turbine["rotor_diameter_m"] * math.cos(angle)
        across = across_d * turbine["rotor_diameter_m"] * math.sin(angle)
        points.append(
            QgsPointXY(turbine["x"] + along * east + across * north, turbine["y"] + along * north - across * east)
        )
    return points
