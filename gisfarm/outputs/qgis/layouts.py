"""The project's print layouts: an A3 sheet for each map theme, and an atlas of the turbines."""

import base64
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

import numpy as np

from gisfarm.core.arrays import Bounds
from gisfarm.core.language import current_language, tr, translatable
from gisfarm.outputs import qml
from gisfarm.outputs.drawing import drawing_of, logo_of
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps.figures import FIGURES, crs_name, title
from gisfarm.outputs.qgis import expressions
from gisfarm.outputs.qgis import layout_items as items
from gisfarm.outputs.qgis.expressions import formatted, layer_id, lookup, plain
from gisfarm.outputs.qgis.layout_items import MM_PER_POINT, RIGHT, Box
from gisfarm.outputs.qgis.theme_styles import round_up
from gisfarm.outputs.qgis.themes import ATLAS, THEMES, Theme
from gisfarm.outputs.qml import node
from gisfarm.outputs.result import Result

_PAGE_MM = 420, 297
_MAP, _KEY_PLAN = Box(14, 14, 301, 269), Box(324, 0, 86, 44)
_LOGO = Box(360, 0, 50, 14)
_LEFT, _WIDTH, _TOP, _BOTTOM = 324, 86, 14, 283  # of the panel
_CLEAR_MM = 11  # inside the map's edge, for the labels of the outermost turbines
_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 7.5, 8)
_ATLAS_SCALE = 1250
_MOST_ON_A_PLOT = 18  # lines of the legend, of which a map of one turbine shows only some
_AT_TRUE_SIZE = ("turbines", "roads")  # in the atlas, whose legend would draw them as large
_MOST_FEEDERS = 6  # beyond which their colours repeat, and a key to them would mislead
_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"
_TITLE_BLOCK = {
    "client": translatable("Client"),
    "number": translatable("Drawing number"),
    "revision": translatable("Revision"),
    "drawn_by": translatable("Drawn by"),
    "checked_by": translatable("Checked by"),
}
_OF_EACH_TURBINE = (  # the layer, column, name, decimals and unit of a figure
    ("turbines", "rated_kw", translatable("Rated power"), 0, "kW"),
    ("turbines", "hub_height_m", translatable("Hub height"), 1, "m"),
    ("turbines", "rotor_diameter_m", translatable("Rotor diameter"), 1, "m"),
    ("turbines", "elevation_m", translatable("Ground"), 1, "m"),
    ("turbines", "waked_mwh", translatable("Energy after wakes"), 0, "MWh/yr"),
    ("foundations", "diameter_m", translatable("Foundation"), 1, "m"),
    ("crane_pads", "level_m", translatable("Crane pad level"), 2, "m"),
    ("crane_pads", "cut_m3", translatable("Crane pad cut"), 0, "m³"),
    ("crane_pads", "fill_m3", translatable("Crane pad fill"), 0, "m³"),
)


def variables(design: Result) -> dict[str, str]:
    """Return the project's variables. They hold the users' own text, which a label then never runs as code."""
    drawing = drawing_of(design)
    notes = [tr("{crs}; metres; grid north", crs=crs_name(design.crs))]
    notes += [tr("Data: {credits}", credits="; ".join(drawing.credits))] * bool(drawing.credits)
    notes += [tr("Translated by a model, and not reviewed")] * current_language().by_model
    texts = {key: getattr(drawing, key) for key in _TITLE_BLOCK} | {"name": title(design), "notes": "\n".join(notes)}
    return {f"gisfarm_{key}": text for key, text in texts.items()}


def print_layout(design: Result, name: str, styles: Mapping[str, list[Element]], texts: Mapping[str, str]) -> Element:
    """Return a theme's layout. `styles` has the style of each of its layers, and `texts` the project's variables."""
    theme = THEMES[name]
    ground, scale = first_view(design, theme)
    if name == ATLAS:
        ground, scale = _ground(_bounds(design, "turbines"), _MAP, _ATLAS_SCALE), _ATLAS_SCALE
    view = items.map_view("Map", _MAP, ground, tr(theme.title), items.grid(scale))
    head, top = _heading(design, name, texts)
    foot, bottom = _title_block(name, scale, texts)
    parts = [view, *head, *foot]
    if logo := logo_of(design):
        bottom -= _LOGO.height + 1
        parts.append(items.picture("Logo", _LOGO._replace(top=bottom), f"base64:{base64.b64encode(logo).decode()}"))
    if name == ATLAS:
        view.append(items.follows_atlas())
        styles = {table: style for table, style in styles.items() if table not in _AT_TRUE_SIZE}
        bottom -= _KEY_PLAN.height + 3
        parts += [_key_plan(design, bottom + 1), _atlas()]
    parts.append(_legend(styles, Box(_LEFT, top, _WIDTH, bottom - top - 2), name == ATLAS))
    pages = items.pages(*_PAGE_MM)
    return node(
        "Layout", pages, *parts, name=tr(theme.title), units="mm", printResolution=300, worldFileMap=view.get("uuid")
    )


def first_view(design: Result, theme: Theme = THEMES["layout"]) -> tuple[Bounds, float]:
    """Return the ground and the round scale of a theme's map.

    The boundary and the export line are shown whole too, unless they would dwarf the farm.
    """
    shown = ["turbines", "substations", "feeders", *theme.frames, *["boundary"] * design.turbines.empty]
    for layer, most_smaller in (("boundary", 2.5), ("export_line", 1.5)):
        with_it, without = (_scale(_bounds(design, *shown, *more), _MAP) for more in ([layer], []))
        if layer in theme.layers and with_it <= most_smaller * without:
            shown.append(layer)
    scale = round_up(theme.zoom_out * _scale(_bounds(design, *shown), _MAP), _SCALES)
    return _ground(_bounds(design, *shown), _MAP, scale), scale


def _bounds(design: Result, *layers: str) -> Bounds:
    rasters = [grid.bounds for name, grid in design._rasters.items() if f"zone_{name}" in layers]
    vectors = [design.layer(name).total_bounds for name in layers if len(design.layers.get(name, ()))]
    boxes = np.array([box for box in (*rasters, *vectors) if np.isfinite(box).all()] or [(0, 0, 0, 0)], float)
    (west, south), (east, north) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
    return west, south, east, north


def _scale(bounds: Bounds, frame: Box) -> float:
    west, south, east, north = bounds
    clear_mm = 2 * min(_CLEAR_MM, frame.height / 12)
    needed = 1000 * max((east - west) / (frame.width - clear_mm), (north - south) / (frame.height - clear_mm))
    return round_up(max(needed, 2500), _SCALES)


def _ground(bounds: Bounds, frame: Box, scale: float) -> Bounds:
    x, y = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    half_x, half_y = frame.width * scale / 2000, frame.height * scale / 2000
    return x - half_x, y - half_y, x + half_x, y + half_y


def _heading(design: Result, name: str, texts: Mapping[str, str]) -> tuple[list[Element], float]:
    """Return the farm's name, the sheet's title and the figures, and where they end."""
    size_pt = 17 if len(texts["gisfarm_name"]) < 45 else 12
    name_mm = _height_mm(texts["gisfarm_name"], size_pt)
    subject = plain(tr("Turbine")) + ' [% "turbine_id" %]' if name == ATLAS else plain(tr(THEMES[name].title))
    rows = list(_turbine_figures(design) if name == ATLAS else _figures(design, THEMES[name]))
    table, bottom = _table("Figures", rows, _TOP + name_mm + 10, 9)
    return [
        items.label("Name", Box(_LEFT, _TOP, _WIDTH, name_mm), "[% @gisfarm_name %]", size_pt, bold=True),
        items.label("Title", Box(_LEFT, _TOP + name_mm, _WIDTH, 7), subject, 13),
        items.rule("Rule under the title", _LEFT, _TOP + name_mm + 7.5, _WIDTH),
        *table,
        items.rule("Rule under the figures", _LEFT, bottom + 1, _WIDTH),
    ], bottom + 3


def _figures(design: Result, theme: Theme) -> Iterator[tuple[str, str]]:
    summary = design.summary
    for key in (key for key in theme.figures if key in summary):
        name, divisor, decimals, unit = FIGURES[key]
        yield tr(name), formatted(f"{expressions.figure(key)} / {divisor:.0f}", decimals, tr(unit))


def _turbine_figures(design: Result) -> Iterator[tuple[str, str]]:
    yield tr("Model"), '[% "model" %]'
    yield tr("Easting"), formatted("x(@atlas_geometry)", 1, "m", grouped=False)
    yield tr("Northing"), formatted("y(@atlas_geometry)", 1, "m", grouped=False)
    for layer, column, name, decimals, unit in _OF_EACH_TURBINE:
        if design.layer(layer)[column].notna().any():
            own = "attribute(@atlas_feature, 'turbine_id')"
            value = f'"{column}"' if layer == "turbines" else lookup(layer, "turbine_id", own, column)
            yield tr(name), formatted(value, decimals, tr(unit))


def _table(name: str, rows: list[tuple[str, str]], top: float, size_pt: float) -> tuple[list[Element], float]:
    """Return a label for each name and each value, so that a long value cannot push the others out of line."""
    parts, line_mm = [], 1.45 * size_pt * MM_PER_POINT
    for heading, value in rows:
        names_mm = min(1.85 * len(heading) * size_pt / 9 + 2, 0.6 * _WIDTH)
        parts.append(items.label(f"{name}: {heading}", Box(_LEFT, top, names_mm, line_mm), plain(heading), size_pt))
        box = Box(_LEFT + names_mm, top, _WIDTH - names_mm, line_mm)
        parts.append(items.label(f"{name}: {heading}, value", box, value, size_pt, bold=True, align=RIGHT))
        top += line_mm
    return parts, top


def _title_block(name: str, scale: float, texts: Mapping[str, str]) -> tuple[list[Element], float]:
    """Return the scale bar, north arrow, title block and notes at the foot of the panel, and where they begin."""
    rows = [(tr(heading), f"[% @gisfarm_{key} %]") for key, heading in _TITLE_BLOCK.items()]
    rows += [(tr("Date"), f"[% left({expressions.fact('created')}, 10) %]")]
    rows += [(tr("Scale on A3"), "1:" + formatted("map_get(item_variables('Map'), 'map_scale')", 0))]
    rows += [(tr("Page"), "[% @atlas_featurenumber %] / [% @atlas_totalfeatures %]")] * (name == ATLAS)
    notes = f"[% @gisfarm_notes %]\ngisfarm [% {expressions.fact('program_version')} %]"
    notes_mm = _height_mm(f"{texts['gisfarm_notes']}\n", 7)
    notes_top = _BOTTOM - notes_mm
    top = notes_top - 2 - _table("", rows, 0, 8)[1]
    return [
        items.label("Warnings", Box(_LEFT, top - 23, _WIDTH, 7), expressions.warnings(), 8, bold=True),
        items.scale_bar(Box(_LEFT, top - 13, 0.75 * _WIDTH, 8), "Map", scale),
        items.picture("North arrow", Box(_LEFT + _WIDTH - 10, top - 15.5, 10, 12), _NORTH_ARROW, "Map"),
        items.rule("Rule over the title block", _LEFT, top - 2, _WIDTH),
        *_table("Title block", rows, top, 8)[0],
        items.label("Notes", Box(_LEFT, notes_top, _WIDTH, notes_mm), notes, 7),
    ], top - 23


def _height_mm(text: str, size_pt: float) -> float:
    """Estimate the height of text that is wrapped to the panel, with room to spare."""
    letters_a_line = int(_WIDTH / (0.6 * size_pt * MM_PER_POINT))
    lines = sum(1 + len(line) // letters_a_line for line in text.split("\n"))
    return min(1 + 1.2 * lines * size_pt * MM_PER_POINT, 40)


def _key_plan(design: Result, top: float) -> Element:
    bounds, box = _bounds(design, "turbines", "substations"), _KEY_PLAN._replace(top=top)
    plan = items.map_view("Key plan", box, _ground(bounds, box, _scale(bounds, box)), "", items.outline_of("Map"))
    plan.attrib |= {"followPreset": "false", "keepLayerSet": "true", "labelMargin": "100,mm"}  # so no labels
    shown = [name for name in ("turbines", "boundary", "existing_roads") if len(design.layer(name))]
    plan.append(node("LayerSet", *(qml.text_node("Layer", layer_id(name)) for name in shown)))
    return plan


def _atlas() -> Element:
    pages = {"pageNameExpression": '"turbine_id"', "sortFeatures": 1, "sortKey": "turbine_id", "sortAscending": 1}
    files = {"filenamePattern": "'turbine_' || @atlas_featurenumber"}
    return node("Atlas", enabled=1, coverageLayer=layer_id("turbines"), hideCoverage=0, **pages, **files)


def _legend(styles: Mapping[str, list[Element]], room: Box, is_atlas: bool) -> Element:
    """Return a legend that fits the room even if the map shows every symbol: in smaller text, or two columns."""
    entries = {table: _entries(table, style) for table, style in styles.items() if table != "zone_relief"}
    nodes = []
    for table in sorted(entries, key=lambda table: entries[table] is not None):
        listed = entries[table]
        shown = {"legend/title-style": "hidden" if listed is None else "subgroup"}
        if listed and listed[0]:
            shown["legend/node-order"] = ",".join(map(str, listed))
        own = node("customproperties", qml.options("", **shown))
        nodes.append(
            node("layer-tree-layer", own, id=layer_id(table), name=tr(LOOKS[table].title), checked="Qt::Checked")
        )
    lines = sum(1 if listed is None else 1.2 + len(listed) for listed in entries.values())
    lines = min(lines, _MOST_ON_A_PLOT) if is_atlas else lines
    sizes = [(1, 9.0), (1, 8.0), (1, 7.0), (1, 6.0), (2, 6.0), (2, 5.0)]
    columns, size_pt = next(((n, pt) for n, pt in sizes if 0.47 * pt * lines / n <= room.height), (2, 4.0))
    return items.legend(room, "Map", nodes, size_pt, columns)


def _entries(table: str, style: list[Element]) -> range | None:
    """Return which lines of a layer's own legend to list, or None if it has a single symbol."""
    if table.startswith("zone_"):
        return range(1, 1 + sum(1 for part in style for _ in part.iter("item")))  # without the band's name
    filters = [rule.get("filter", "") for part in style for rule in part.iter("rule")]
    feeders = sum(test.startswith('"feeder_id"') for test in filters)
    return range(feeders * (feeders > _MOST_FEEDERS), len(filters)) if filters else None
