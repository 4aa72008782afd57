"""KML 2.2 for Google Earth: a folder for each layer, with its columns as data."""

from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from gisfarm.outputs import palette
from gisfarm.outputs.audiences import columns_of
from gisfarm.outputs.classes import export_colours
from gisfarm.outputs.exports.target import Target, feature_name, layers_of, plain_value
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps.figures import title
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Stroke

_TYPES = {"text": "string", "real": "double", "integer": "int", "boolean": "bool"}
_ICON = "https://maps.google.com/mapfiles/kml/shapes/placemark_circle.png"
_LABELLED = ("turbines", "substations")
_ON_IMAGERY = {palette.INK: palette.PAPER, palette.ROAD_CASING: palette.ROAD}  # which is dark


def write_kml(design: Result, target: Target) -> list[str]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", title(design))
    layers = layers_of(design)
    styles: dict[str, Element] = {}
    folders = []
    for name, rows in layers.items():
        folders.append(folder := _named(Element("Folder"), name, name))
        features = rows.to_crs("EPSG:4326").to_dict("records")
        for row, colour in zip(features, export_colours(design, name, rows), strict=True):
            if (style := f"{name}-{colour[1:]}") not in styles:
                styles[style] = _style(style, name, _ON_IMAGERY.get(colour, colour))
            folder.append(_placemark(name, row, style))
    document.extend(
        [*styles.values(), *(_schema(design, name) for name in layers if columns_of(design, name)), *folders]
    )
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(target.file, encoding="UTF-8", xml_declaration=True)
    return []


def _add(parent: Element, tag: str, text: Any = None, /, **attributes: str) -> Element:
    child = ElementTree.SubElement(parent, tag, attributes)
    if text is not None:
        child.text = str(plain_value(int(text) if isinstance(text, bool) else text))
    return child


def _named(feature: Element, name: str, layer: str) -> Element:
    _add(feature, "name", name)
    if "kml" in LOOKS[layer].hidden_in:
        _add(feature, "visibility", 0)
    return feature


def _schema(design: Result, layer: str) -> Element:
    schema = Element("Schema", name=layer, id=layer)
    for column in columns_of(design, layer):
        _add(schema, "SimpleField", name=column.name, type=_TYPES[column.type])
    return schema


def _style(identifier: str, layer: str, colour: str) -> Element:
    blue_green_red = (colour[5:7] + colour[3:5] + colour[1:3]).lower()
    style = Element("Style", id=identifier)
    icon = _add(style, "IconStyle")
    _add(icon, "color", f"ff{blue_green_red}")
    _add(_add(icon, "Icon"), "href", _ICON)
    _add(_add(style, "LabelStyle"), "scale", 0.8 if layer in _LABELLED else 0)
    line = _add(style, "LineStyle")
    _add(line, "color", f"ff{blue_green_red}")
    _add(line, "width", LOOKS[layer].kml_px)
    area = _add(style, "PolyStyle")
    _add(area, "color", f"66{blue_green_red}")
    _add(area, "fill", not isinstance(LOOKS[layer].symbol, Stroke))
    return style


def _placemark(layer: str, row: dict[str, Any], style: str) -> Element:
    placemark = _named(Element("Placemark"), feature_name(layer, row), layer)
    _add(placemark, "styleUrl", f"#{style}")
    if columns := [column for column in LAYERS[layer].columns if column.name in row]:
        data = _add(_add(placemark, "ExtendedData"), "SchemaData", schemaUrl=f"#{layer}")
        for column in columns:
            if (value := plain_value(row[column.name])) is not None:
                _add(data, "SimpleData", value, name=column.name)
    _add_geometry(placemark, shapely.orient_polygons(row["geometry"]))
    return placemark


def _add_geometry(parent: Element, shape: shapely.Geometry) -> None:
    if hasattr(shape, "geoms"):
        several = _add(parent, "MultiGeometry")
        for part in shape.geoms:
            _add_geometry(several, part)
        return
    element = _add(parent, shape.geom_type)
    if shape.geom_type in ("LineString", "Polygon"):
        _add(element, "tessellate", 1)  # follow the ground
    if shape.geom_type == "Polygon":
        for index, ring in enumerate(shapely.get_rings(shape)):
            _add_geometry(_add(element, "innerBoundaryIs" if index else "outerBoundaryIs"), ring)
    else:
        _add(element, "coordinates", " ".join(f"{x:.8f},{y:.8f}" for x, y in shapely.get_coordinates(shape)))
