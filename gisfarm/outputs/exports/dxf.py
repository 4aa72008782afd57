"""A DXF drawing in metres of the working CRS, with a named layer for each kind of thing."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from ezdxf import units, zoom
from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic
from ezdxf.filemanagement import new

from gisfarm.outputs import palette
from gisfarm.outputs.classes import export_colours
from gisfarm.outputs.exports.target import Target, feature_name, layers_of, plain_value
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps.figures import road_surface
from gisfarm.outputs.result import Result

_APPLICATION = "GISFARM"
_LABELS = {"turbines": "TURBINE_LABELS", "substations": "SUBSTATION_LABELS", "junctions": "JUNCTION_LABELS"}
_TEXT_M = 25.0


def write_dxf(design: Result, target: Target) -> list[str]:
    drawing = new("R2010", units=units.M)  # the first versions in UTF-8 are read everywhere
    drawing.appids.add(_APPLICATION)
    drawing.styles.add("LABELS", font="arial.ttf")
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 34, _TEXT_M
    drawing.header.custom_vars.append("CRS", design.crs.to_string() if design.crs.to_epsg() else design.crs.name)
    layers = layers_of(design)
    for name, rows in layers.items():
        for row, colour in zip(rows.to_dict("records"), export_colours(design, name, rows), strict=True):
            _add_feature(drawing, name, row, colour)
    if "foundations" in layers and "roads" in layers:
        edges = road_surface(design, layers["roads"]).simplify(0.01)
        list(_entities(drawing, edges, _layer(drawing, "ROAD_EDGES", palette.ROAD_CASING)))
    shown = [rows.total_bounds for name, rows in layers.items() if name in ("turbines", "boundary", "roads")]
    corners = np.reshape(shown or [rows.total_bounds for rows in layers.values()], (-1, 2))
    zoom.window(drawing.modelspace(), corners.min(axis=0) - 200, corners.max(axis=0) + 200)
    drawing.saveas(target.file)
    return []


def _add_feature(drawing: Drawing, layer: str, row: dict[str, Any], colour: str) -> None:
    space, shape = drawing.modelspace(), row["geometry"]
    on = _layer(drawing, layer.upper(), colour)
    if drawing.layers.get(on["layer"]).rgb not in (None, _rgb(colour)):
        on["true_color"] = int(colour[1:], 16)
    values = {column.name: plain_value(row[column.name]) for column in LAYERS[layer].columns if column.name in row}
    if values.get("level_m") is not None:
        on["elevation"] = values["level_m"]
    data = [(1000, _clean(f"{key}={value}")[:250]) for key, value in values.items() if value is not None]
    for entity in _entities(drawing, shape, on):
        entity.set_xdata(_APPLICATION, data)
    radius_m = (values.get("rotor_diameter_m") or 0) / 2
    if radius_m:
        space.add_circle((shape.x, shape.y), radius_m, _layer(drawing, "ROTORS", palette.MUTED))
    if layer in _LABELS:
        offset_m = max(0.8 * radius_m, _TEXT_M)
        style = _layer(drawing, _LABELS[layer], palette.INK) | {"style": "LABELS"}
        label = space.add_text(_literal(feature_name(layer, row)), height=_TEXT_M, dxfattribs=style)
        label.set_placement((shape.x + offset_m, shape.y + offset_m))


def _entities(drawing: Drawing, shape: shapely.Geometry, on: dict[str, Any]) -> Iterator[DXFGraphic]:
    space = drawing.modelspace()
    for part in shapely.get_parts(shape):
        if part.geom_type == "Point":
            yield space.add_point((part.x, part.y), on)
        elif part.geom_type == "LineString":
            yield space.add_lwpolyline(shapely.get_coordinates(part), "xy", dxfattribs=on)
        else:
            for ring in shapely.get_rings(part):
                yield space.add_lwpolyline(shapely.get_coordinates(ring)[:-1], "xy", close=True, dxfattribs=on)


def _layer(drawing: Drawing, name: str, colour: str) -> dict[str, Any]:
    if name not in drawing.layers:
        layer = drawing.layers.add(name)
        if colour != palette.INK:  # ink keeps colour 7, which is black or white to suit the screen
            layer.rgb = _rgb(colour)
        if name.lower() in LOOKS and "dxf" in LOOKS[name.lower()].hidden_in:
            layer.off()
    return {"layer": name}


def _rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def _clean(text: str) -> str:
    """Replace control characters, since a line break would end the value."""
    return re.sub("[\x00-\x1f]", " ", text)


def _literal(text: str) -> str:
    """Escape text, in which DXF would read `%%d` as a degree sign and `^J` as a line break."""
    return re.sub("%%+", lambda run: "%%%" * len(run[0]), _clean(text)).replace("^", "^ ")
