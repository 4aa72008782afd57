"""The items of a QGIS print layout, as XML. Places are in mm from the top left of the page."""

import uuid
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from gisfarm.core.arrays import Bounds
from gisfarm.outputs import palette, qml
from gisfarm.outputs.qgis.theme_styles import round_up
from gisfarm.outputs.qml import node
from gisfarm.outputs.symbols import Fill

LEFT, RIGHT = 1, 2
"""Qt's flags for the alignment of text."""
MM_PER_POINT = 25.4 / 72
_PAGE, _MAP, _PICTURE, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65640, 65641, 65642, 65646


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


def pages(width: float, height: float) -> Element:
    def paper() -> Element:
        return qml.symbol(0, qml.symbol_layers(Fill(palette.PAPER)))

    return node("PageCollection", paper(), _item(_PAGE, "", Box(0, 0, width, height), paper(), background="true"))


def map_view(name: str, box: Box, ground: Bounds, theme: str, *parts: Element) -> Element:
    """Return a map of the `ground`, which shows the layers of a map theme."""
    extent = node("Extent", **dict(zip(("xmin", "ymin", "xmax", "ymax"), ground, strict=True)))
    follows = {"followPreset": "true", "followPresetName": theme, "keepLayerSet": "false", "mapFlags": 0}
    return _item(_MAP, name, box, extent, *parts, frame="true", background="true", labelMargin="1,mm", **follows)


def grid(scale: float) -> Element:
    """Return a map's coordinate grid, with its figures outside the frame."""
    step_m, line = round_up(scale * 0.03), qml.symbol(0, [qml.line(palette.INK, 0.1)])
    line.set("alpha", "0.2")
    sides = {f"{side}AnnotationPosition": 1 for side in ("left", "right", "top", "bottom")}
    sides |= {"leftAnnotationDirection": 1, "rightAnnotationDirection": 1}
    figures = {"showAnnotation": 1, "annotationPrecision": 0, "frameAnnotationDistance": 1}
    style = node("lineStyle", line), _text_style(7)
    return node("ComposerMapGrid", *style, name="Grid", show=1, intervalX=step_m, intervalY=step_m, **sides, **figures)


def follows_atlas() -> Element:
    """Return the setting by which a map centres on each feature of the atlas, and keeps its scale."""
    return node("AtlasMap", atlasDriven=1, scalingMode=0, margin=0.1)


def outline_of(view: str) -> Element:
    """Return the mark, on a key plan, of the ground that the map named `view` shows."""
    outline = qml.symbol(0, qml.symbol_layers(Fill(palette.VIOLATION, palette.VIOLATION, 0.3, edge_mm=0.4)))
    return node("ComposerMapOverview", outline, name="Shown", show=1, frameMap=_uuid(view), position=4)


def label(name: str, box: Box, text: str, size_pt: float, *, bold: bool = False, align: int = LEFT) -> Element:
    """Return a label. QGIS runs what `text` has between [% and %], so users' text must come from an expression."""
    font = _font("LabelFont", size_pt, bold), _colour("FontColor", palette.INK)
    return _item(_LABEL, name, box, *font, labelText=text, htmlState=0, halign=align, valign=32, marginX=0, marginY=0)


def rule(name: str, left: float, top: float, width: float) -> Element:
    line = _item(_LABEL, name, Box(left, top, width, 0.2), labelText="", background="true")
    line[1] = _colour("BackgroundColor", palette.MUTED)
    return line


def picture(name: str, box: Box, file: str, view: str = "") -> Element:
    """Return an SVG file or a raster picture, which turns with the map named `view` if there is one."""
    size = {"pictureWidth": box.width, "pictureHeight": box.height, "resizeMode": 0, "anchorPoint": 2}
    return _item(
        _PICTURE,
        name,
        box,
        file=file,
        mapUuid=_uuid(view) if view else "",
        northMode=0,
        mode=int(not file.endswith(".svg")),
        **size,
    )


def scale_bar(box: Box, view: str, scale: float) -> Element:
    unit, metres = ("km", 1000) if scale >= 20_000 else ("m", 1)
    settings: dict[str, object] = {
        "unitType": "km" if unit == "km" else "meters",
        "unitLabel": unit,
        "numMapUnitsPerScaleBarUnit": 1,
    }
    settings |= {"numSegments": 2, "numSegmentsLeft": 0, "segmentSizeMode": 0, "style": "Single Box"}
    settings |= {"numUnitsPerSegment": round_up(scale * box.width / 5500) / metres, "outlineWidth": 0.2}
    settings |= {"height": 1.8, "labelBarSpace": 1, "boxContentSpace": 0, "mapUuid": _uuid(view)}
    return _item(_SCALE_BAR, "Scale bar", box, _text_style(8), **settings)


def legend(box: Box, view: str, layers: Iterable[Element], size_pt: float, columns: int) -> Element:
    """Return a legend of what the map named `view` shows of these nodes of a layer tree."""
    styles = node(
        "styles",
        node("style", _font("styleFont", size_pt, True), name="subgroup", marginTop=0.26 * size_pt),
        node("style", _font("styleFont", size_pt), name="symbol", marginTop=0.13 * size_pt),
        node("style", _font("styleFont", size_pt), name="symbolLabel", marginLeft=2),
    )
    settings = {"map_uuid": _uuid(view), "legendFilterByMap": 1, "resizeToContents": 1, "title": "", "boxSpace": 0}
    settings |= {"columnCount": columns, "splitLayer": 1, "symbolWidth": 8, "symbolHeight": 0.33 * size_pt}
    settings |= {"rasterBorder": 0, "lineSpacing": 0.4, "fontColor": palette.INK}
    return _item(_LEGEND, "Legend", box, styles, node("layer-tree-group", *layers), **settings)


def _item(kind: int, name: str, box: Box, *parts: Element, **settings: object) -> Element:
    place = f"{box.left:.2f},{box.top:.2f},mm"
    usual = {"type": kind, "id": name, "uuid": _uuid(name), "position": place, "positionOnPage": place}
    usual |= {"size": f"{box.width:.2f},{box.height:.2f},mm", "referencePoint": 0, "visibility": 1, "zValue": 1}
    usual |= {"frame": "false", "background": "false", "outlineWidthM": "0.3,mm", "frameJoinStyle": "miter"}
    colours = _colour("FrameColor", palette.INK), _colour("BackgroundColor", palette.PAPER)
    return node("LayoutItem", *colours, *parts, node("LayoutObject"), **(usual | settings))


def _uuid(name: str) -> str:
    """Return the id by which other items of the same layout refer to an item."""
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}"


def _colour(tag: str, colour: str) -> Element:
    red, green, blue = bytes.fromhex(colour[1:7])
    return node(tag, red=red, green=green, blue=blue, alpha=255)


def _font(tag: str, size_pt: float, bold: bool = False) -> Element:
    return node(tag, description=f"Arial,{size_pt:g},-1,5,{75 if bold else 50},0,0,0,0,0", style="")


def _text_style(size_pt: float) -> Element:
    return node("text-style", fontFamily="Arial", fontSize=size_pt, fontWeight=50, textColor=qml.rgba(palette.INK))
