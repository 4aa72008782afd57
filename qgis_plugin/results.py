"""Opens a result, and adds it to the project as an ordered, styled group."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsProviderSublayerDetails,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtXml import QDomDocument

from . import layer_tree

FORMAT_VERSION = 1

_MULTIPLY = QPainter.CompositionMode.CompositionMode_Multiply
TABLE = "gisfarm/table"
_RESULT = "gisfarm/result"
_LAST_CHANGES = "SELECT table_name, last_change FROM gpkg_contents"


class ResultError(Exception):
    """A result cannot be used. The message is written for the user."""


def load(path: str, project: QgsProject) -> QgsLayerTreeGroup:
    """Add the result at the top of the layer tree, and switch off earlier ones, which would show through."""
    layers = open_layers(path, project)
    for earlier in groups(project):
        earlier.setItemVisibilityChecked(False)
        earlier.setExpanded(False)
    if not project.crs().isValid() or not project.count():
        project.setCrs(layers["turbines"].crs())
    name = facts(layers.get("provenance")).get("name") or "Wind farm"
    group = project.layerTreeRoot().insertGroup(0, f"{name} ({Path(path).name})")
    group.setCustomProperty(_RESULT, True)
    _apply_raster_styles(layers, layers.pop("layer_styles", None))
    tree = tree_of(layers)
    others = sorted(layers.keys() - tree.keys())
    drawn = [table for table in (*others, *tree) if table in layers and layers[table].isSpatial()]
    for table in drawn:
        if is_shown(table, layers[table]):
            _add(layers[table], table, tree.get(table), _subgroup(group, table, tree), project)
    if "zone_relief" in layers and any(not other.customProperty(TABLE) for other in project.mapLayers().values()):
        layers["zone_relief"].setBlendMode(_MULTIPLY)  # or it would hide the user's own layers
    tables = group.addGroup("Tables")
    tables.setExpanded(False)
    for table in sorted(layers.keys() - set(drawn), key=lambda table: (table != "summary", table)):
        _add(layers[table], table, None, tables, project)
    return group


def tree_of(layers: dict[str, QgsMapLayer]) -> dict[str, layer_tree.TreeEntry]:
    return layer_tree.entries(facts(layers.get("provenance")))


def is_shown(table: str, layer: QgsMapLayer) -> bool:
    """Tell whether to list the layer. Empty ones are left out, except those to draw in."""
    return table in ("turbines", "no_go") or not (layer.isSpatial() and is_empty(layer))


def insert(layer: QgsMapLayer, table: str, group: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Add one more layer to a loaded result, at its place in the drawing order."""
    tree = tree_of(layers_of(group))
    above = list(tree)[: list(tree).index(table)] if table in tree else []
    shown = {other.id() for name, other in layers_of(group).items() if name in above}
    parent = _subgroup(group, table, tree) if layer.isSpatial() else group.findGroup("Tables") or group
    places = [i + 1 for i, node in enumerate(parent.children()) if hasattr(node, "layerId") and node.layerId() in shown]
    _add(layer, table, tree.get(table), parent, project, max(places, default=0))


def _subgroup(group: QgsLayerTreeGroup, table: str, tree: dict[str, layer_tree.TreeEntry]) -> QgsLayerTreeGroup:
    """Return the group under the layer's heading, made if need be. The user's own layers have none."""
    if table not in tree:
        return group
    headings = list(dict.fromkeys(entry.heading for entry in tree.values()))
    below = (*headings[headings.index(tree[table].heading) + 1 :], "Tables")
    place = next((i for i, node in enumerate(group.children()) if node.name() in below), -1)
    return group.findGroup(tree[table].heading) or group.insertGroup(place, tree[table].heading)


def groups(project: QgsProject) -> list[QgsLayerTreeGroup]:
    return [group for group in project.layerTreeRoot().findGroups(True) if group.customProperty(_RESULT)]


def layers_of(group: QgsLayerTreeGroup) -> dict[str, QgsMapLayer]:
    """Return the group's layers by their names in the GeoPackage, whatever the user has renamed them to."""
    layers = [node.layer() for node in group.findLayers()]
    return {layer.customProperty(TABLE): layer for layer in layers if layer and layer.customProperty(TABLE)}


def extent(group: QgsLayerTreeGroup, *also: str) -> QgsRectangle:
    """Return the extent of the farm, its boundary and any other layers named, with a margin, in the result's CRS."""
    layers, box = layers_of(group), QgsRectangle()
    box.setMinimal()
    for table in ("turbines", "substations", "feeders", "roads", "boundary", *also):
        if table in layers and not is_empty(layers[table]):
            box.combineExtentWith(layers[table].extent())
    return box.buffered(max(200, 0.03 * max(box.width(), box.height())))


def is_edited(group: QgsLayerTreeGroup) -> bool:
    """Tell whether the farm changed after its figures were worked out. gisfarm writes `provenance` after its layers."""
    layers = layers_of(group)
    farm = {
        table: layers[table] for table, entry in tree_of(layers).items() if entry.group == "farm" and table in layers
    }
    farm.update({"no_go": layers["no_go"]} if "no_go" in layers else {})
    if any(layer.isModified() for layer in farm.values()):
        return True
    contents = QgsVectorLayer(f"{file_of(farm['turbines'])}|subset={_LAST_CHANGES}")
    changed = {row["table_name"]: row["last_change"] for row in rows(contents)}
    return "provenance" in changed and any(changed[table] > changed["provenance"] for table in farm.keys() & changed)


def rows(layer: QgsVectorLayer | None) -> list[dict[str, Any]]:
    """Return the layer's attributes row by row, with None for null."""
    return [] if layer is None else [values(feature) for feature in layer.getFeatures()]


def values(feature: QgsFeature) -> dict[str, Any]:
    return {name: None if isinstance(feature[name], QVariant) else feature[name] for name in feature.fields().names()}


def facts(layer: QgsVectorLayer | None) -> dict[str, Any]:
    """Read a table of keys and values."""
    return {row.get("key", ""): row.get("value") for row in rows(layer)}


def file_of(layer: QgsMapLayer) -> Path | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if parts.get("path") and Path(parts["path"]).is_file() else None


def open_layers(path: str, project: QgsProject) -> dict[str, QgsMapLayer]:
    if not Path(path).is_file():
        raise ResultError(f"There is no file {path}.")
    found = {part.name(): part for part in QgsProviderRegistry.instance().querySublayers(path)}
    styles = QgsVectorLayer(f"{path}|layername=layer_styles")  # which QGIS may leave off its list
    options = QgsProviderSublayerDetails.LayerOptions(project.transformContext())
    record = facts(found["provenance"].toLayer(options)) if "provenance" in found else {}
    version = str(record.get("format_version"))
    if not version.isdecimal():
        raise ResultError(f"{path} was not written by gisfarm, or is damaged. Choose the result of a design.")
    if int(version) > FORMAT_VERSION:
        raise ResultError(
            f"{path} is of format {version}, from a newer gisfarm; this plugin reads up to format "
            f"{FORMAT_VERSION}. Upgrade the plugin to open it."
        )
    layers = {**{name: part.toLayer(options) for name, part in found.items()}, "layer_styles": styles}
    layers = {name: layer for name, layer in layers.items() if layer and layer.isValid()}
    if "turbines" not in layers:
        raise ResultError(f"{path} has lost its turbines layer. Restore it, or run the design again.")
    return layers


def _apply_raster_styles(layers: dict[str, QgsMapLayer], styles: QgsVectorLayer | None) -> None:
    """Apply the rasters' styles, since QGIS itself takes only vector layers' styles from a GeoPackage."""
    for row in rows(styles):
        layer = layers.get(row["f_table_name"])
        if layer and layer.providerType() == "gdal":
            document = QDomDocument()
            document.setContent(row["styleQML"])
            layer.importNamedStyle(document)


def is_empty(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.featureCount() == 0


def _add(
    layer: QgsMapLayer,
    table: str,
    entry: layer_tree.TreeEntry | None,
    group: QgsLayerTreeGroup,
    project: QgsProject,
    at: int = -1,
) -> None:
    untitled = table if layer.isSpatial() else table.replace("_", " ").capitalize()
    layer.setName(entry.title if entry else untitled)
    layer.setCustomProperty(TABLE, table)
    # The styles blend so that any order is readable. Here the order is right, and blending rasterises a PDF.
    if layer.blendMode() == _MULTIPLY:
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_SourceOver)
    project.addMapLayer(layer, False)
    node = group.insertLayer(at, layer)
    node.setItemVisibilityChecked(entry is None or entry.shown)
    node.setExpanded(table in ("turbines", "exclusion_areas"))
