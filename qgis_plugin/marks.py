"""Draws the live answer over the map: rings for broken rules, and a colour for each home. It adds no layer."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsGeometry, QgsLayerTreeGroup, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsRubberBand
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
