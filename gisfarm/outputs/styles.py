"""Turns the table of looks into a QGIS style for each layer of a design."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from gisfarm.core.language import digits, tr, tr_count
from gisfarm.outputs import classes, palette, qml
from gisfarm.outputs.audiences import OWNER, audience_of, columns_of
from gisfarm.outputs.fingerprints import NAMED_BY
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.looks import ANY_VALUE, LOCKED_GLOW, LOOKS, TURBINE
from gisfarm.outputs.qgis.forms import form_parts
from gisfarm.outputs.qml import Rule, equals, line, ruled, symbol_layers
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke, Symbol


def layer_styles(design: Result, names: Iterable[str]) -> dict[str, list[Element]]:
    """Return the parts of each named layer's style: how it is drawn, and how its columns are shown."""
    return {
        name: [
            *(_style(design, name) if LAYERS[name].geometry else ()),
            *form_parts(design, name, columns_of(design, name)),
        ]
        for name in names
    }


def default_style(name: str, parts: list[Element]) -> str:
    """Return the QML that a layer has outside the project, where QGIS may stack lines and areas above the turbines."""
    is_covering = name in LAYERS and name in LOOKS and not isinstance(LOOKS[name].symbol, Marker)
    return qml.document(*parts, *[qml.multiplied()] * is_covering)


def raster_styles(design: Result, prefix: str) -> dict[str, list[Element]]:
    """Return the style of each raster, by its name in the GeoPackage, which starts with `prefix`."""
    styles = {prefix + "relief": qml.picture()} if design._rasters else {}
    for name, grid in design._rasters.items():
        look = LOOKS[prefix + name]
        opacity = getattr(look.symbol, "opacity", 1)
        if name.startswith("visible_"):
            styles[prefix + name] = qml.count_classes(classes.seen_classes(len(design.turbines)), opacity)
        elif np.isfinite(grid.values).any():
            # A few sheltered hollows would take most of the wind's colours.
            percentiles, least_span = ([2, 99.8], 0.6) if name == "wind" else ([0, 100], len(look.ramp))
            low, high = np.nanpercentile(grid.values, percentiles).tolist()
            styles[prefix + name] = qml.colour_ramp(look.ramp, low, max(high, low + least_span), look.unit, opacity)
    return {name: [style] for name, style in styles.items()}


def _style(design: Result, name: str) -> Iterable[Element]:
    look = LOOKS[name]
    rules = {"turbines": _turbine_rules, "feeders": _feeder_rules}.get(name, _rules)(design, name)
    is_outline = isinstance(look.symbol, Stroke) and "Polygon" in str(LAYERS[name].geometry)
    clear_fill = symbol_layers(Fill()) if is_outline else []
    glow = [_locked_glow(look.symbol)] if name in NAMED_BY and audience_of(design) == OWNER else []
    rules = [rule._replace(symbol=[*glow, *rule.symbol]) for rule in rules]
    yield ruled(rules) if rules else qml.single(*glow, *clear_fill, *symbol_layers(look.symbol))
    if look.label:
        yield qml.labels(*look.label)
    if look.repels_labels:
        yield qml.obstacle()


def _locked_glow(symbol: Symbol) -> Element:
    """Return a symbol layer that is clear, except round a locked feature. So it takes no line of the legend."""
    both_sides_mm = 2 * LOCKED_GLOW.width_mm
    if isinstance(symbol, Marker):
        (layer,) = symbol_layers(Marker(symbol.shape, symbol.size_mm + both_sides_mm, palette.PAPER, "none", 0))
        next(option for option in layer[0] if option.get("name") == "color").set("value", qml.rgba("none"))
    else:
        layer = line("none", both_sides_mm + (symbol.width_mm if isinstance(symbol, Stroke) else 0))
    colour = f"if(\"locked\", '{qml.rgba(LOCKED_GLOW.colour)}', '{qml.rgba('none')}')"
    qml.define(layer, "fillColor" if isinstance(symbol, Marker) else "outlineColor", colour)
    return layer


def _rules(design: Result, name: str) -> list[Rule]:
    """Return a rule for each category or each value, or none if one symbol draws all the features."""
    look, rows = LOOKS[name], design.layer(name)
    (rest, _), *categories = classes.categorised(name, rows)
    if any(chosen.any() for _, chosen in categories):
        rules = [
            Rule(
                tr(title),
                f'"{look.by}" IS NOT NULL' if value == ANY_VALUE else equals(look.by, value),
                symbol_layers(symbol),
            )
            for value, title, symbol in look.categories
        ]
        return [*rules, Rule(rest.title, "ELSE", symbol_layers(rest.symbol))]
    return [
        Rule(
            f"{digits(value)} {tr(look.unit)}" if look.unit else value,
            equals(look.by, value),
            symbol_layers(look.symbol.tinted(colour)),
        )
        for value, colour in classes.value_colours(design, name).items()
        if (rows[look.by] == value).any()
    ]


def _turbine_rules(design: Result, name: str) -> list[Rule]:
    """Give each model a shape. A turbine that the user adds is drawn too, whatever its `model`."""
    markers = classes.model_markers(design, TURBINE)
    rules = [Rule(model, equals("model", model), symbol_layers(marker)) for model, marker in markers.items()]
    other = Marker("o", TURBINE.size_mm, palette.PAPER, TURBINE.colour, 0.3)
    return [*rules, Rule("Other", "ELSE", symbol_layers(other))] if len(rules) > 1 else []


def _feeder_rules(design: Result, name: str) -> list[Rule]:
    """Colour each feeder over a grey line for each cable size, which keys the widths and shows a hidden feeder."""
    sections = palette.by_cable_size(design.feeders).dropna(subset=["ampacity_a", "cable"]).sort_values("ampacity_a")
    widths = palette.cable_widths_mm(sections["ampacity_a"])
    sizes, cases = [], []
    for size in sections.drop_duplicates(["cable", "parallel"]).itertuples():
        title = tr_count(
            "Cable {cable}", "{count} cables {cable}", size.parallel if size.parallel > 1 else 1, cable=size.cable
        )
        matches = f'{equals("cable", size.cable)} AND "parallel" = {size.parallel:g}'
        sizes.append(Rule(title, matches, [line(palette.MUTED, widths[size.ampacity_a])]))
        cases.append(f"WHEN {matches} THEN {widths[size.ampacity_a]}")
    width_by = f"CASE {' '.join(cases)} ELSE {palette.THINNEST_CABLE_MM} END" if cases else ""
    colours = [
        Rule(feeder, equals("feeder_id", feeder), [line(colour, 0.7, level=1, width_by=width_by)])
        for feeder, colour in classes.value_colours(design, name).items()
    ]
    return [*colours, *sizes, Rule("Other", "ELSE", [line(palette.MUTED, palette.THINNEST_CABLE_MM)])]
