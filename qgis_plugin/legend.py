"""The print layout's legend, made to fit its column."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsLayerTreeLayer,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont, QFontMetricsF

_MOST_FEEDERS = 6  # beyond which their colours repeat, and a key to them would mislead
_SYMBOL_MM = 8
_STYLE = QgsLegendStyle.Style


def font(size_pt: float, bold: bool = False) -> QFont:
    chosen = QFont("Arial")
    chosen.setPointSizeF(size_pt)
    chosen.setBold(bold)
    return chosen


def wrapped(text: str, typeface: QFont, width_mm: float) -> str:
    """Break text between words, so that it is no wider than `width_mm`."""
    large = QFont(typeface)
    large.setPixelSize(100)
    metrics = QFontMetricsF(large)
    room = 100 * width_mm / (typeface.pointSizeF() * 25.4 / 72)
    lines = []
    for paragraph in text.split("\n"):
        first, *words = paragraph.split(" ")
        lines.append(first)
        for word in words:
            if metrics.horizontalAdvance(f"{lines[-1]} {word}") <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return "\n".join(lines)


def make(view: QgsLayoutItemMap, room: QRectF, type_pt: float) -> QgsLayoutItemLegend:
    """Make a legend that fits the room: in one column if possible, else in two, in ever smaller text."""
    legend = QgsLayoutItemLegend(view.layout())
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.setBoxSpace(0)
    legend.setLineSpacing(0.4)
    legend.setSplitLayer(True)
    for columns, shrink in ((1, 1), (1, 0.85), (2, 0.85), (2, 0.7), (2, 0.55)):
        _fill(legend, view, room.width() / columns, type_pt * shrink)
        legend.setColumnCount(columns)
        size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
        if size.height() <= room.height():
            break
    legend.setRect(0, 0, size.width(), size.height())
    return legend


def _fill(legend: QgsLayoutItemLegend, view: QgsLayoutItemMap, width_mm: float, type_pt: float) -> None:
    for style in (_STYLE.Subgroup, _STYLE.SymbolLabel):
        legend.setStyleFont(style, font(type_pt, bold=style == _STYLE.Subgroup))
    legend.setStyleMargin(_STYLE.Symbol, QgsLegendStyle.Side.Top, 0.14 * type_pt)
    legend.setStyleMargin(_STYLE.Subgroup, QgsLegendStyle.Side.Top, 0.3 * type_pt)
    legend.setSymbolWidth(_SYMBOL_MM)
    legend.setSymbolHeight(0.33 * type_pt)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    layers = [layer for layer in view.layers() if isinstance(layer, QgsVectorLayer) and _shows(layer, view)]
    for layer in sorted(
        layers, key=lambda layer: layer.renderer().type() != "singleSymbol"
    ):  # those with headings last
        node = root.addLayer(layer)
        _choose_entries(node, font(type_pt), width_mm - _SYMBOL_MM - 4)
        legend.model().refreshLayerLegend(node)
    for layer in view.layers():
        if isinstance(layer, QgsRasterLayer) and layer.renderer().type() == "singlebandpseudocolor":
            node = root.addLayer(layer)
            steps = range(1, len(legend.model().layerOriginalLegendNodes(node)))  # without the band's name
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(steps))
            legend.model().refreshLayerLegend(node)


def _shows(layer: QgsVectorLayer, view: QgsLayoutItemMap) -> bool:
    inside = QgsFeatureRequest(view.extent()).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setLimit(1)
    return layer.renderer() is not None and bool(list(layer.getFeatures(inside)))


def _entries(layer: QgsVectorLayer) -> dict[int, str]:
    """Return the labels worth listing, by their place in the layer's own legend."""
    renderer = layer.renderer()
    if renderer.type() != "RuleRenderer":
        return {i: item.label() for i, item in enumerate(renderer.legendSymbolItems())}
    rules: Any = renderer.rootRule().children()
    unlisted = _unlisted_feeders(renderer)
    return {
        index: rule.label()
        for index, rule in enumerate(rules)
        if rule.active() and rule not in unlisted and not (rule.isElse() and rule.label() == "Other")
    }


def _unlisted_feeders(renderer: Any) -> list[Any]:
    rules = renderer.rootRule().children() if renderer.type() == "RuleRenderer" else []
    feeders = [rule for rule in rules if rule.filterExpression().startswith('"feeder_id"')]
    return feeders if len(feeders) > _MOST_FEEDERS else []


def _choose_entries(node: QgsLayerTreeLayer, typeface: QFont, width_mm: float) -> None:
    entries = _entries(node.layer())
    if node.layer().renderer().type() == "singleSymbol":
        QgsLegendRenderer.setNodeLegendStyle(node, _STYLE.Hidden)
        return
    if _unlisted_feeders(node.layer().renderer()):
        node.setCustomProperty("legend/title-label", f"{node.name()}, each in a colour")
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(entries))
    for index, label in entries.items():
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, index, wrapped(label, typeface, width_mm))
    QgsLegendRenderer.setNodeLegendStyle(node, _STYLE.Subgroup)
