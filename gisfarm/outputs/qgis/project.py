"""Puts the QGIS project together: the layers in their groups, the map themes and the print layouts."""

from collections.abc import Collection, Mapping, Sequence
from xml.etree.ElementTree import Element, tostring

import pyproj

from gisfarm.core.language import tr
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.looks import legend
from gisfarm.outputs.maps.figures import title
from gisfarm.outputs.qgis import layouts
from gisfarm.outputs.qgis.expressions import layer_id
from gisfarm.outputs.qgis.theme_styles import theme_styles
from gisfarm.outputs.qgis.themes import THEMES
from gisfarm.outputs.qml import node, options, style_root, text_node
from gisfarm.outputs.result import Result

_DRAWING = ("renderer-v2", "labeling")


def project_xml(design: Result, styles: Mapping[str, list[Element]], file_name: str) -> bytes:
    """Return the project of the GeoPackage `file_name`. `styles` has the style of each of its layers and tables."""
    filled = {name for name in styles if name not in LAYERS or name == "provenance" or len(design.layer(name))}
    entries = [entry for entry in legend() if entry["table"] in styles]
    tables = sorted((name for name in styles if not _is_drawn(name)), key=lambda name: (name != "summary", name))
    titles = {entry["table"]: entry["title"] for entry in entries}
    titles |= {name: name.replace("_", " ").capitalize() for name in tables}
    themes = {name: theme for name, theme in THEMES.items() if filled.intersection(theme.needs)}
    own_styles = {tr(theme.title): theme_styles(design, theme) for theme in themes.values()}
    texts, crs = layouts.variables(design), _crs(design.crs)

    presets, sheets = node("visibility-presets"), node("Layouts")
    for name, theme in themes.items():
        own = own_styles[tr(theme.title)]
        shown = {table: own.get(table, styles[table]) for table in titles if table in theme.layers}
        layers = (
            node("layer", id=layer_id(table), visible=1, style=tr(theme.title) if table in own else "default")
            for table in shown
        )
        presets.append(node("visibility-preset", *layers, name=tr(theme.title)))
        sheets.append(layouts.print_layout(design, name, shown, texts))

    map_layers = node("projectlayers")
    for table, name in titles.items():
        others = {theme: own[table] for theme, own in own_styles.items() if table in own}
        map_layers.append(_map_layer(table, name, file_name, crs, styles[table], others))
    root = node(
        "qgis",
        text_node("title", title(design)),
        node("projectCrs", crs),
        _tree(title(design), entries, tables, titles),
        *_first_view(design, crs),
        map_layers,
        _properties(file_name, texts),
        presets,
        sheets,
        version="3.22.0",
        projectname=title(design),
    )
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _is_drawn(table: str) -> bool:
    return table not in LAYERS or LAYERS[table].geometry is not None


def _crs(crs: pyproj.CRS) -> Element:
    code = ":".join(crs.to_authority(min_confidence=100) or ())
    facts = {"wkt": crs.to_wkt(), "authid": code, "description": crs.name, "geographicflag": "false"}
    return node("spatialrefsys", *(text_node(tag, text) for tag, text in facts.items()))


def _tree(name: str, entries: Sequence[Mapping], tables: Sequence[str], titles: Mapping[str, str]) -> Element:
    """Return the layer tree. Its top group and its layers are marked as the plugin marks those that it loads."""

    def group(heading: str, expanded: bool = True) -> Element:
        return node("layer-tree-group", name=heading, checked="Qt::Checked", expanded=int(expanded))

    def layer(table: str, shown: bool) -> Element:
        state = {"checked": "Qt::Checked" if shown else "Qt::Unchecked", "expanded": int(table == "turbines")}
        return node("layer-tree-layer", id=layer_id(table), name=titles[table], **state)

    groups = {entry["heading"]: group(entry["heading"]) for entry in entries} | {"Tables": group("Tables", False)}
    for entry in entries:
        groups[entry["heading"]].append(layer(entry["table"], entry["shown"]))
    groups["Tables"].extend(layer(table, False) for table in tables)
    result = group(name)
    result.extend([node("customproperties", options("", **{"gisfarm/result": "true"})), *groups.values()])
    return node("layer-tree-group", result)


def _first_view(design: Result, crs: Element) -> list[Element]:
    sides = dict(zip(("xmin", "ymin", "xmax", "ymax"), layouts.first_view(design)[0], strict=True))
    extent = node("extent", *(text_node(side, repr(value)) for side, value in sides.items()))
    return [
        node("mapcanvas", text_node("units", "meters"), extent, node("destinationsrs", crs), name="theMapCanvas"),
        node("ProjectViewSettings", node("DefaultViewExtent", crs, **sides)),
    ]


def _map_layer(
    table: str, name: str, file_name: str, crs: Element, style: list[Element], others: Mapping[str, list[Element]]
) -> Element:
    """Return a layer with its own style, and the `others` that themes give it, by their names."""
    mark = node("customproperties", options("", **{"gisfarm/table": table}))
    form = [part for part in style if part.tag not in _DRAWING]
    named = (node("map-layer-style", style_root(*own, *form, mark), name=theme) for theme, own in others.items())
    is_vector = table in LAYERS
    source = f"./{file_name}|layername={table}" if is_vector else f"GPKG:./{file_name}:{table}"
    layer = style_root(
        text_node("id", layer_id(table)),
        text_node("datasource", source),
        text_node("layername", name),
        text_node("abstract", LAYERS[table].meaning.replace("`", "") if is_vector else name),
        node("srs", *[crs] * _is_drawn(table)),
        text_node("provider", "ogr" if is_vector else "gdal"),
        node("map-layer-style-manager", node("map-layer-style", name="default"), *named, current="default"),
        mark,
        *style,
    )
    layer.tag = "maplayer"
    layer.set("type", "vector" if is_vector else "raster")
    return layer


def _properties(file_name: str, variables: Mapping[str, str]) -> Element:
    def listed(tag: str, values: Collection[str]) -> Element:
        return node(tag, *(text_node("value", value) for value in values), type="QStringList")

    return node(
        "properties",
        node("SpatialRefSys", text_node("ProjectionsEnabled", "1", type="int")),
        node("Paths", text_node("Absolute", "false", type="bool")),
        node("Measure", text_node("Ellipsoid", "NONE", type="QString")),
        node("Variables", listed("variableNames", variables), listed("variableValues", variables.values())),
        node("gisfarm", text_node("file", file_name, type="QString")),
    )
