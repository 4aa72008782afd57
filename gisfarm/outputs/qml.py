"""The parts of a QGIS style file, built as XML so that any name stays text. Sizes are in mm on paper."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from gisfarm.outputs.palette import PAPER
from gisfarm.outputs.symbols import Fill, Stroke, Symbol

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_KINDS = {"SimpleMarker": "marker", "SimpleLine": "line", "SimpleFill": "fill"}
_SHAPES = {
    "o": "circle",
    "s": "square",
    "^": "triangle",
    "D": "diamond",
    "p": "pentagon",
    "*": "star",
    "h": "hexagon",
    "P": "cross_fill",
}


class Rule(NamedTuple):
    """A line of the legend, and the features that it draws: all of them if there is no filter."""

    label: str
    filter: str
    symbol: Sequence[Element]


def node(tag: str, /, *children: Element, **attributes: object) -> Element:
    element = Element(tag, {key: NOT_XML.sub(" ", str(value)) for key, value in attributes.items()})
    element.extend(children)
    return element


def text_node(tag: str, text: str, /, **attributes: object) -> Element:
    element = node(tag, **attributes)
    element.text = NOT_XML.sub(" ", text)
    return element


def style_root(*parts: Element) -> Element:
    labelled = any(part.tag == "labeling" for part in parts)
    return node("qgis", *parts, version="3.22.0", labelsEnabled=int(labelled))


def document(*parts: Element) -> str:
    return "<!DOCTYPE qgis>\n" + tostring(style_root(*parts), encoding="unicode")


def literal(text: str) -> str:
    """Return text as a string in an expression, escaped so that it cannot run as code."""
    escaped = text.replace("\\", "\\\\").replace("'", "''").replace("\n", "\\n").replace("\t", "\\t")
    return f"'{escaped}'"


def equals(column: str, value: str | float) -> str:
    """Return an expression that tests a column."""
    return f'"{column}" = {literal(value) if isinstance(value, str) else value}'


def rgba(colour: str, opacity: float = 1) -> str:
    return (
        "255,255,255,0" if colour == "none" else ",".join(map(str, (*bytes.fromhex(colour[1:7]), round(255 * opacity))))
    )


def symbol_layers(symbol: Symbol) -> list[Element]:
    """Return the QGIS symbol layers that draw a symbol, from the bottom up."""
    if isinstance(symbol, Stroke):
        dashes = ";".join(f"{dash:g}" for dash in symbol.dashes_mm)
        if not symbol.casing:
            return [line(symbol.colour, symbol.width_mm, dashes)]
        # Dashes must go on the darker of the two lines to be seen.
        below, above = ("", dashes) if symbol.casing.startswith(PAPER) else (dashes, "")
        casing = line(symbol.casing, round(symbol.width_mm + 2 * symbol.casing_mm, 3), below)
        return [casing, line(symbol.colour, symbol.width_mm, above, level=1)]
    edge = {"outline_color": rgba(symbol.edge), "outline_width": symbol.edge_mm}
    if isinstance(symbol, Fill):
        edge = {"outline_style": "no"} if symbol.edge == "none" else edge
        return [_layer("SimpleFill", color=rgba(symbol.colour, symbol.opacity), joinstyle="round", **edge)]
    size_mm = round(symbol.size_mm * (2**0.5 if symbol.shape == "D" else 1), 3)  # QGIS measures a diamond's diagonal
    halo = {"outline_color": rgba(PAPER), "outline_width": symbol.edge_mm + 0.5}
    return [
        _layer("SimpleMarker", name=_SHAPES[symbol.shape], size=size_mm, color=rgba(symbol.colour), **outline)
        for outline in ([halo, edge] if symbol.colour == "none" else [edge])
    ]


def line(colour: str, width: float, dashes: str = "", level: int = 0, width_by: str = "") -> Element:
    """Return a line with `dashes` such as "3;1". Lower levels are drawn first. `width_by` is an expression."""
    layer = _layer(
        "SimpleLine",
        line_color=rgba(colour),
        line_width=width,
        capstyle="flat" if dashes else "round",
        joinstyle="round",
        use_custom_dash=int(bool(dashes)),
        customdash=dashes or "5;2",
    )
    layer.set("pass", str(level))
    if width_by:
        define(layer, "outlineWidth", width_by)
    return layer


def define(layer: Element, setting: str, expression: str) -> None:
    """Let an expression give one setting of a symbol layer."""
    rule = options(setting, active="true", type=3, expression=expression)
    collection = options("", type="collection")
    collection.append(node("Option", rule, name="properties", type="Map"))
    layer.append(node("data_defined_properties", collection))


def single(*layers: Element) -> Element:
    return node("renderer-v2", node("symbols", symbol(0, layers)), type="singleSymbol", symbollevels=1)


def ruled(rules: Iterable[Rule]) -> Element:
    root, symbols = node("rules", key="root"), node("symbols")
    for index, rule in enumerate(rules):
        label = rule.label.replace("[%", "[\u2060%")  # a print layout's legend would run [% this %]
        root.append(node("rule", key=f"rule{index}", symbol=index, label=label, filter=rule.filter))
        symbols.append(symbol(index, rule.symbol))
    return node("renderer-v2", root, symbols, type="RuleRenderer")


def labels(text: str, size_pt: float, colour: str, priority: int, bold: bool = False) -> Element:
    """Return settings that label each point with a halo, where there is room. `text` is a column or expression."""
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.6, bufferSizeUnits="MM", bufferColor=rgba(PAPER))
    font = {"fontFamily": "Arial", "fontSize": size_pt, "fontWeight": 75 if bold else 50}
    settings = node(
        "settings",
        node(
            "text-style",
            halo,
            fieldName=text,
            isExpression=int(not text.isidentifier()),
            textColor=rgba(colour),
            **font,
        ),
        node("placement", placement=6, offsetType=1, dist=0.3, distUnits="MM", priority=priority),
        node("rendering", drawLabels=1, obstacle=1, obstacleFactor=2),
    )
    return node("labeling", settings, type="simple")


def obstacle() -> Element:
    """Return settings by which a layer has no labels, but others' labels keep off it where they can."""
    rendering = node("rendering", drawLabels=0, obstacle=1, obstacleFactor=0.7)
    return node("labeling", node("settings", node("text-style"), node("placement"), rendering), type="simple")


def multiplied() -> Element:
    """Return the blend mode by which a layer tints what lies under it, and hides nothing."""
    mode = node("blendMode")
    mode.text = "6"
    return mode


def picture() -> Element:
    bands = node("rasterrenderer", type="multibandcolor", redBand=1, greenBand=2, blueBand=3, alphaBand=4, opacity=1)
    smooth = node("rasterresampler", zoomedInResampler="cubic", zoomedOutResampler="bilinear", maxOversampling=2)
    return node("pipe", bands, smooth)


def count_classes(classes: Sequence[tuple[int, str, str]], opacity: float) -> Element:
    """Return the style of a raster of counts. Each class has its highest count, name and colour; zero is clear."""
    items = [node("item", value=most + 0.5, color=colour, alpha=255, label=name) for most, name, colour in classes]
    none = node("item", value=0.5, color=PAPER, alpha=0, label="None")
    return _pseudocolour([none, *items], "DISCRETE", 0, classes[-1][0] if classes else 0, opacity)


def colour_ramp(colours: Sequence[str], low: float, high: float, unit: str, opacity: float) -> Element:
    values = [low + (high - low) * i / (len(colours) - 1) for i in range(len(colours))]
    stops = [
        node("item", value=value, color=colour, alpha=255, label=f"{value:.{int(high - low < len(colours))}f} {unit}")
        for value, colour in zip(values, colours, strict=True)
    ]
    return _pseudocolour(
        [*stops, node("rampLegendSettings", useContinuousLegend=0)], "INTERPOLATED", low, high, opacity
    )


def _pseudocolour(items: list[Element], kind: str, low: float, high: float, opacity: float) -> Element:
    shader = node("rastershader", node("colorrampshader", *items, colorRampType=kind))
    settings = {"classificationMin": low, "classificationMax": high, "opacity": opacity}
    return node("pipe", node("rasterrenderer", shader, type="singlebandpseudocolor", band=1, **settings))


def options(name: str, /, **values: object) -> Element:
    entries = (node("Option", name=key, value=value, type="QString") for key, value in values.items())
    return node("Option", *entries, type="Map", **({"name": name} if name else {}))


def _layer(kind: str, /, **settings: object) -> Element:
    return node("layer", options("", **settings), enabled=1, **{"class": kind})


def symbol(index: int, layers: Sequence[Element]) -> Element:
    kinds = {_KINDS[layer.attrib["class"]] for layer in layers}
    return node("symbol", *layers, name=index, type="fill" if "fill" in kinds else kinds.pop(), alpha=1)
