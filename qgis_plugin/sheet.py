"""Makes a print layout of ordinary QGIS items, which the user can go on editing."""

from __future__ import annotations

import json
import math
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayerTreeGroup,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from . import legend, results, summary

PAPERS = {"A3": (420, 297, 9.0), "A4": (297, 210, 7.0)}  # width and height in mm, type size in points
_MARGIN_MM, _COORDINATES_MM = 10, 4
_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8)
_PADS_SHOW_TO = 15_000  # at smaller scales the turbines' symbols cover their crane pads
_SMALL = ("crane_pads", "foundations", "substation_yards", "gates", "road_areas", "swept_paths", "slopes")
_MM_PER_POINT = 25.4 / 72
_TURBINES, _LEGEND = "gisfarm/turbines", "gisfarm/legend"  # a layout's properties: whose it is, and its legend's room


def make(group: QgsLayerTreeGroup, project: QgsProject, paper: str = "A3") -> QgsPrintLayout:
    """Make a print layout with the map on the left, and the title, figures, legend and scale on the right."""
    width, height, type_pt = PAPERS[paper]
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    layout.setName(_free_name(project, f"{group.name()} {paper}"))
    column_mm, inset = 9.5 * type_pt, _MARGIN_MM + _COORDINATES_MM
    column = QRectF(width - _MARGIN_MM - column_mm, inset, column_mm, height - 2 * inset)
    frame = QRectF(inset, inset, column.left() - inset - _COORDINATES_MM - 5, column.height())

    view = _map(layout, group, frame)
    _grid(view, type_pt - 1.5)
    layout.setCustomProperty(_TURBINES, results.layers_of(group)["turbines"].id())
    texts = _set_texts(layout, group)
    column.setTop(_heading(layout, texts, column, type_pt) + 4)
    column.setBottom(_footer(layout, view, texts, column, type_pt) - 3)
    layout.setCustomProperty(_LEGEND, json.dumps([*column.getRect(), type_pt]))
    _legend(layout)
    layout.undoStack().stack().clear()
    project.layoutManager().addLayout(layout)
    return layout


def update(group: QgsLayerTreeGroup, project: QgsProject) -> list[QgsPrintLayout]:
    """Bring the figures and remarks of the layouts that were made from the group up to date, and return those."""
    own = results.layers_of(group)["turbines"].id()
    layouts = [each for each in project.layoutManager().printLayouts() if each.customProperty(_TURBINES) == own]
    for layout in layouts:
        _set_texts(layout, group)
    return layouts


def follow(group: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Give the group's layouts the figures, layers and legend of the design that it now shows."""
    for layout in update(group, project):
        view, key = layout.referenceMap(), layout.itemById("Legend")
        if view is not None:
            others = [layer for layer in view.layers() if group.findLayer(layer.id()) is None]
            view.setLayers([*_drawn(group, view.scale()), *others])
        if view is not None and key is not None:
            layout.removeLayoutItem(key)
            _legend(layout)


def _set_texts(layout: QgsPrintLayout, group: QgsLayerTreeGroup) -> dict[str, str]:
    """Set the layout's variables, which its labels show. A label never runs the text of a variable as code."""
    record, figures = results.facts(results.layers_of(group).get("provenance")), summary.key_figures(group)
    made = [f"gisfarm {record.get('program_version', '')}, {str(record.get('created', ''))[:10]}"]
    made += [summary.EDITED] * results.is_edited(group) + [summary.INTERRUPTED] * ("interrupted" in record)
    texts = {"name": record.get("name") or "Wind farm", "made": "\n".join(made)}
    texts["names"], texts["figures"] = ("\n".join(figure[side] for figure in figures) for side in (0, 1))
    for name, text in texts.items():
        QgsExpressionContextUtils.setLayoutVariable(layout, f"gisfarm_{name}", text)
    return texts


def _legend(layout: QgsPrintLayout) -> None:
    *box, type_pt = json.loads(layout.customProperty(_LEGEND))
    room = QRectF(*box)
    key = legend.make(layout.referenceMap(), room, type_pt)
    _place(layout, key, "Legend", QRectF(room.topLeft(), key.rect().size()))


def _drawn(group: QgsLayerTreeGroup, scale: float) -> list[QgsMapLayer]:
    too_small = _SMALL if scale > _PADS_SHOW_TO else ()
    ticked = [node for node in group.findLayers() if node.itemVisibilityChecked()]
    in_ticked_groups = [
        node.layer() for node in ticked if node.parent() is group or node.parent().itemVisibilityChecked()
    ]
    shown = [layer for layer in in_ticked_groups if layer and layer.isSpatial() and not results.is_empty(layer)]
    return [layer for layer in shown if layer.customProperty(results.TABLE) not in too_small]


def _map(layout: QgsPrintLayout, group: QgsLayerTreeGroup, frame: QRectF) -> QgsLayoutItemMap:
    view = _place(layout, QgsLayoutItemMap(layout), "Map", frame)
    view.setCrs(results.layers_of(group)["turbines"].crs())
    # The export line is shown whole only if that costs no scale.
    boxes = [results.extent(group, "export_line"), results.extent(group)]
    box = min(boxes, key=lambda box: _scale(box, frame))
    scale = _scale(box, frame)
    size_m = frame.size() * (scale / 1000)
    view.zoomToExtent(QgsRectangle.fromCenterAndSize(box.center(), size_m.width(), size_m.height()))
    view.setLayers(_drawn(group, scale))
    view.setKeepLayerSet(True)
    view.setFrameEnabled(True)
    view.setFrameStrokeWidth(QgsLayoutMeasurement(0.3))
    layout.setReferenceMap(view)
    return view


def _scale(box: QgsRectangle, frame: QRectF) -> float:
    return _round_up(1000 * max(box.width() / frame.width(), box.height() / frame.height()), _SCALES)


def _grid(view: QgsLayoutItemMap, type_pt: float) -> None:
    kind, grid = QgsLayoutItemMapGrid, view.grid()
    step_m = _round_up(view.scale() * 0.025, (1, 2, 5))
    grid.setEnabled(True)
    grid.setIntervalX(step_m)
    grid.setIntervalY(step_m)
    grid.setGridLineColor(QColor(0, 0, 0, 45))
    grid.setGridLineWidth(0.1)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0)
    grid.setAnnotationTextFormat(QgsTextFormat.fromQFont(legend.font(type_pt)))
    for side in (kind.BorderSide.Left, kind.BorderSide.Right):
        grid.setAnnotationDirection(kind.AnnotationDirection.Vertical, side)
    view.updateBoundingRect()


def _heading(layout: QgsPrintLayout, texts: dict[str, str], column: QRectF, type_pt: float) -> float:
    """Add the title and key figures, and return where they end."""
    title_font = legend.font(type_pt * (2 if len(texts["name"]) < 45 else 1.4), bold=True)
    title = QRectF(column.left(), column.top(), column.width(), _height_mm(texts["name"], title_font, column.width()))
    _label(layout, "Title", "[% @gisfarm_name %]", title_font, title)
    font, half = legend.font(type_pt), column.width() / 2
    # With a spare line, since a later design may have one figure more.
    names = QRectF(column.left(), title.bottom() + 2, half, _height_mm(texts["names"] + "\n", font, half))
    _label(layout, "Names of figures", "[% @gisfarm_names %]", font, names)
    _label(layout, "Figures", "[% @gisfarm_figures %]", legend.font(type_pt, True), names.translated(half, 0))
    return names.bottom()


def _footer(
    layout: QgsPrintLayout, view: QgsLayoutItemMap, texts: dict[str, str], column: QRectF, type_pt: float
) -> float:
    """Add the scale bar, north arrow and CRS at the foot of the column, and return where they begin."""
    crs, font = view.crs(), legend.font(type_pt - 1)
    system = f"{crs.description()} ({crs.authid()})" if crs.authid() else crs.toProj()
    fixed = _literal(f"{system}\nCoordinates in metres; grid north")
    text = f"Scale 1:[% format_number(map_get(item_variables('Map'), 'map_scale'), 0) %]\n{fixed}\n[% @gisfarm_made %]"
    height = _height_mm(f"Scale\n{fixed}\n{texts['made']}\n{summary.EDITED}", font, column.width())
    top = column.bottom() - height
    _label(layout, "Notes", text, font, QRectF(column.left(), top, column.width(), height))

    top -= 14
    _place(layout, _scale_bar(view, 0.7 * column.width(), font), "Scale bar", QRectF(column.left(), top, 0, 0))
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    arrow.setLinkedMap(view)
    _place(layout, arrow, "North arrow", QRectF(column.right() - 10, top, 10, 12))
    return top


def _scale_bar(view: QgsLayoutItemMap, most_mm: float, font: QFont) -> QgsLayoutItemScaleBar:
    bar = QgsLayoutItemScaleBar(view.layout())
    bar.setLinkedMap(view)
    in_km = view.scale() >= 20_000
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers if in_km else QgsUnitTypes.DistanceUnit.DistanceMeters)
    bar.setUnitLabel("km" if in_km else "m")
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitsPerSegment(_round_up(view.scale() * most_mm / 5000, (1, 2, 5)) / (1000 if in_km else 1))
    bar.setTextFormat(QgsTextFormat.fromQFont(font))
    bar.setHeight(1.8)
    bar.setLabelBarSpace(1)
    bar.setBoxContentSpace(0)
    return bar


def _label(layout: QgsPrintLayout, name: str, text: str, font: QFont, box: QRectF) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)
    _place(layout, label, name, box)


def _height_mm(text: str, font: QFont, width_mm: float) -> float:
    line_mm = 1.25 * font.pointSizeF() * _MM_PER_POINT
    return 1 + line_mm * len(legend.wrapped(text, font, width_mm).split("\n"))


def _place(layout: QgsPrintLayout, item: Any, name: str, box: QRectF) -> Any:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(box.width(), box.height()))
    item.attemptMove(QgsLayoutPoint(box.left(), box.top()))
    return item


def _literal(text: str) -> str:
    """Escape text for a label, which would run whatever stands in [% and %] as an expression."""
    return text.replace("[%", "[\u2060%")


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    power = 10 ** math.floor(math.log10(value))
    return next(step * power for step in (*steps, 10) if step * power >= value)


def _free_name(project: QgsProject, name: str) -> str:
    taken = {layout.name() for layout in project.layoutManager().layouts()}
    return next(n for n in (name, *(f"{name} ({i + 2})" for i in range(len(taken)))) if n not in taken)
