"""Guesses which of the open layers answers each question of the form, by geometry and by name."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from . import results

_SHAPES = ("points", "lines", "areas")
_QUESTIONS = {
    "PARCELS": ("parcel|flurst|cadast|kataster|lease|dzia[lł]k", ("areas",)),
    "TRACKS": ("track|feldweg|waldweg|chemin|piste", ("lines",)),
    "GRID_LINES": ("grid|leitung|transmission", ("lines",)),
    "GRID_SUBSTATIONS": ("substation|grid|umspann|connection|poste", ("points",)),
    "ROADS": ("road|stra(ss|ß)e|route|drog|carretera", ("lines",)),
    "HOMES": ("home|house|dwelling|receptor|wohn|maison|vivienda", ("points", "areas")),
    "NEIGHBOURS": ("neighbou?r|nachbar", ("points",)),
    "BOUNDARY": (r"boundar|\bsite\b|outline|grenze|gebiet|limite|p[eé]rim", ("areas", "lines")),
    "ELEVATION": (r"elev|terrain|srtm|\b(dem|dtm|dgm|mnt|nmt)\d*\b|h[öo]e?he", ("raster",)),
}
"""For each answer, the words that a layer's name may hold, and the geometry that it must have."""
_MOST_SITE_PARTS = 5


def guessed(project: QgsProject) -> dict[str, QgsMapLayer]:
    """Return a layer for each answer that only one layer suits. The layers of results are never taken."""
    free = [layer for layer in project.mapLayers().values() if not layer.customProperty(results.TABLE)]
    found = {}
    for name, (words, shapes) in _QUESTIONS.items():
        named = [each for each in free if _shape(each) in shapes and re.search(words, _words(each))]
        free = [each for each in free if each not in named]
        if len(named) == 1:
            found[name] = named[0]
    by_geometry = {
        "BOUNDARY": [each for each in free if _shape(each) == "areas" and 0 < each.featureCount() <= _MOST_SITE_PARTS],
        "ELEVATION": [each for each in free if _shape(each) == "raster" and _may_be_heights(each)],
    }
    return {**{name: layers[0] for name, layers in by_geometry.items() if len(layers) == 1}, **found}


def _words(layer: QgsMapLayer) -> str:
    return layer.name().lower().replace("_", " ")


def _shape(layer: Any) -> str:
    if isinstance(layer, QgsVectorLayer):
        kind = int(layer.geometryType())
        return _SHAPES[kind] if kind < len(_SHAPES) and layer.featureCount() else ""
    is_grid = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.bandCount() == 1
    return "raster" if is_grid else ""


def _may_be_heights(layer: Any) -> bool:
    """Tell heights from classes, which take one byte, and from the other rasters that the form asks for."""
    other = re.search("soil|bearing|kpa|boden|wind|speed|rough|cover|corine|slope|shade", _words(layer))
    return not other and layer.dataProvider().dataTypeSize(1) > 1
