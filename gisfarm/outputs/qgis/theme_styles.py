"""The further styles that a map theme gives its layers, such as the turbines by their wake loss."""

import math
from dataclasses import replace
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from gisfarm.core.language import digits, tr
from gisfarm.outputs import palette, qml
from gisfarm.outputs.layers.names import split_unit
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps.figures import half_road_m
from gisfarm.outputs.qgis.expressions import local_number
from gisfarm.outputs.qgis.themes import Shading, Theme
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Marker, Stroke, Symbol

_HOME_VALUES = {"noise_standing": ("noise_dba", "dB"), "flicker_standing": ("flicker_hours", "h")}


def theme_styles(design: Result, theme: Theme) -> dict[str, list[Element]]:
    """Return the renderer and labels of each layer that the theme draws in its own way."""
    styles = {
        layer: _shaded(design, layer, shading)
        for layer, shading in theme.shaded.items()
        if design.layer(layer)[shading.column].notna().any()
    }
    styles |= _at_true_size(design) if theme.true_size else {}
    return styles | ({"homes": _homes(theme.homes_by)} if theme.homes_by else {})


def round_up(value: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """Return the least of the steps, times a power of ten, that is at least `value`."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (*steps, 10) if step * decade >= value * (1 - 1e-9))


def _shaded(design: Result, layer: str, shading: Shading) -> list[Element]:
    """Draw classes of a value. The outer two are open, so that they also hold a later design's values."""
    values, field, unit = design.layer(layer)[shading.column], f'"{shading.column}"', split_unit(shading.column)[1]
    step = round_up(max(values.max() - values.min(), 0.5) / (len(shading.ramp) - 1), (1, 2, 2.5, 5))
    first = math.floor(values.min() / step) + 1
    edges = [round(i * step, 6) for i in range(first, max(first, math.floor(values.max() / step)) + 1)]
    classes = [(f"< {digits(edges[0])}", f"{field} < {edges[0]}")]
    classes += [
        (f"{digits(low)} – {digits(high)}", f"{field} >= {low} AND {field} < {high}") for low, high in pairwise(edges)
    ]
    classes += [(f"≥ {digits(edges[-1])}", f"{field} >= {edges[-1]}")]
    picked = np.linspace(0, len(shading.ramp) - 1, len(classes)).round().astype(int)
    rules = [
        qml.Rule(f"{tr(shading.title)} {name} {unit}", test, qml.symbol_layers(_in_colour(layer, shading.ramp[i])))
        for (name, test), i in zip(classes, picked, strict=True)
    ]
    parts = [qml.ruled([*rules, qml.Rule("Other", "ELSE", qml.symbol_layers(LOOKS[layer].symbol))])]
    if label := LOOKS[layer].label:
        text = f"concat(\"{label.column}\", '\\n' || {local_number(field, 1)} || ' {unit}')"
        parts.append(qml.labels(text, *label[1:]))
    return parts


def _at_true_size(design: Result) -> dict[str, list[Element]]:
    road, label = Stroke(palette.ROAD, 2 * half_road_m(design), (), palette.ROAD_CASING, 0.2), LOOKS["turbines"].label
    rotor = qml.symbol_layers(Marker("o", 1, "none", palette.MUTED, 0.2))[-1]
    qml.define(rotor, "size", '"rotor_diameter_m"')
    lines = qml.symbol_layers(road)
    for part, unit in (*((line, "line_width_unit") for line in lines), (rotor, "size_unit")):
        part[0].append(qml.node("Option", name=unit, value="MapUnit", type="QString"))
    turbines = qml.single(rotor, *qml.symbol_layers(LOOKS["turbines"].symbol))
    return {"roads": [qml.single(*lines)], "turbines": [turbines, *([qml.labels(*label)] if label else [])]}


def _in_colour(layer: str, colour: str) -> Symbol:
    symbol = LOOKS[layer].symbol
    if isinstance(symbol, Stroke):
        return replace(symbol, colour=colour)
    return Marker("o", 3.4, colour, palette.INK, 0.2)


def _homes(standing: str) -> list[Element]:
    """Draw the homes by one impact alone, and label those that are near or over its limit with their value."""
    look, (column, unit) = LOOKS["homes"], _HOME_VALUES[standing]
    rules = [
        qml.Rule(tr(title), qml.equals(standing, value), qml.symbol_layers(symbol))
        for value, title, symbol in look.categories
    ]
    value = local_number(f'"{column}"', 1)
    text = f"if(\"{standing}\" IN ('over', 'near'), {value} || ' {unit}', NULL)"
    return [
        qml.ruled([*rules, qml.Rule(tr(look.singular), "ELSE", qml.symbol_layers(look.symbol))]),
        qml.labels(text, 6, palette.INK, 4),
    ]
