"""Makes a print layout of ordinary QGIS items, which the user can go on editing."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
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
    record = results.facts(results.layers_of(group).get("provenance"))
    column.setTop(_heading(layout, group, record.get("name") or "Wind farm", column, type_pt) + 4)
    column.setBottom(_footer(layout, view, record, results.is_edited(group), column, type_pt) - 3)
    key = legend.make(view, column, type_pt)
    _place(layout, key, "Legend", QRectF(column.topLeft(), key.rect().size()))
    layout.undoStack().stack().clear()
    project.layoutManager().addLayout(layout)
    return layout


def _map(layout: QgsPrintLayout, group: QgsLayerTreeGroup, frame: QRectF) -> QgsLayoutItemMap:
    view = _place(layout, QgsLayoutItemMap(layout), "Map", frame)
    view.setCrs(results.layers_of(group)["turbines"].crs())
    # The export line is shown whole only if that costs no scale.
    boxes = [results.extent(group, "export_line"), results.extent(group)]
    box = min(boxes, key=lambda box: _scale(box, frame))
    scale = _scale(box, frame)
    size_m = frame.size() * (scale / 1000)
    view.zoomToExtent(QgsRectangle.fromCenterAndSize(box.center(), size_m.width(), size_m.height()))
    shown = [node.layer() for node in group.findLayers() if node.itemVisibilityChecked() and node.layer()]
    too_small = _SMALL if scale > _PADS_SHOW_TO else ()
    view.setLayers(
        [layer for layer in shown if layer.isSpatial() and layer.customProperty(results.TABLE) not in too_small]
    )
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


def _heading(layout: QgsPrintLayout, group: QgsLayerTreeGroup, title: str, column: QRectF, type_pt: float) -> float:
    """Add the title and key figures, and return where they end."""
    left, width = column.left(), column.width()
    title_font = legend.font(type_pt * (2 if len(title) < 45 else 1.4), bold=True)
    top = _label(layout, "Title", _literal(title), title_font, left, column.top(), width) + 2
    figures, font = summary.key_figures(group), legend.font(type_pt)
    names = "\n".join(name for name, _ in figures)
    values = _literal("\n".join(value for _, value in figures))
    _label(layout, "Names of figures", names, font, left, top, 0.4 * width)
    return _label(layout, "Figures", values, legend.font(type_pt, True), left + 0.4 * width, top, 0.6 * width)


def _footer(
    layout: QgsPrintLayout, view: QgsLayoutItemMap, record: dict[str, Any], edited: bool, column: QRectF, type_pt: float
) -> float:
    """Add the scale bar, north arrow and CRS at the foot of the column, and return where they begin."""
    crs, font = view.crs(), legend.font(type_pt - 1)
    made = f"gisfarm {record.get('program_version', '')}, {str(record.get('created', ''))[:10]}"
    made += f"\n{summary.EDITED}" if edited else ""
    made += f"\n{summary.INTERRUPTED}" if "interrupted" in record else ""
    system = f"{crs.description()} ({crs.authid()})" if crs.authid() else crs.toProj()
    fixed = _literal(f"{system}\nCoordinates in metres; grid north\n{made}")
    text = "Scale 1:[% format_number(map_get(item_variables('Map'), 'map_scale'), 0) %]\n" + fixed
    top = column.bottom() - _height_mm(f"Scale\n{fixed}", font, column.width())
    _label(layout, "Notes", text, font, column.left(), top, column.width())
    layout.itemById("Notes").attemptResize(QgsLayoutSize(column.width(), column.bottom() - top))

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


def _label(layout: QgsPrintLayout, name: str, text: str, font: QFont, x: float, y: float, width: float) -> float:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)
    height = _height_mm(text, font, width)
    _place(layout, label, name, QRectF(x, y, width, height))
    return y + height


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
