"""The ground in a drawing, where GDAL loses it: meshes, splines, raised 2D polylines and blocks with attributes."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_BLOCK_DEPTH, MAX_FEATURES, MAX_MESH_DRAWING_MB
from gisfarm.readers.gis.attributes import with_plain_numbers
from gisfarm.readers.gis.cad import modelspace

MESHES = {"MESH", "POLYFACE", "POLYMESH"}
NEEDS_EZDXF = {*MESHES, "RAISED POLYLINE", "ATTRIB"}
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "SPLINE", "ARC", "CIRCLE", "ELLIPSE"}
_CURVE_ERROR_M = 0.1

_Feature = tuple[shapely.Geometry, dict[str, str]]


def ground_features(path: Path, layer: str) -> gpd.GeoDataFrame:
    """Return a layer's points, lines and faces with their Z. A block with attributes is a point that has them."""
    if path.stat().st_size > MAX_MESH_DRAWING_MB * 1e6:
        raise InputError(
            f"it has meshes, splines or attributes, and is over the limit of {MAX_MESH_DRAWING_MB} MB for such a "
            "drawing. Export its surface as LandXML."
        )
    with modelspace(path) as space:
        found = list(_features(space, layer, 0, iter(range(MAX_FEATURES))))
    rows = [{"Layer": layer} | attributes for _, attributes in found]
    return gpd.GeoDataFrame(with_plain_numbers(pd.DataFrame(rows)), geometry=[shape for shape, _ in found])


def _features(entities: Iterable[Any], layer: str | None, depth: int, budget: Iterator[int]) -> Iterator[_Feature]:
    """Yield the features among these entities. With no `layer` all count, as their block is on the wanted layer."""
    from ezdxf.path import make_path

    for entity in entities:
        if depth > MAX_BLOCK_DEPTH or next(budget, None) is None:
            raise InputError(f"its blocks nest over {MAX_BLOCK_DEPTH} deep, or hold too many shapes. Explode them.")
        kind, meant = entity.dxftype(), layer in (None, entity.dxf.get("layer", "0"))
        if kind == "INSERT" and entity.attribs:
            if meant or any(attribute.dxf.get("layer") == layer for attribute in entity.attribs):
                texts = {each.dxf.tag: each.dxf.text for each in entity.attribs if each.dxf.tag != "geometry"}
                yield shapely.Point(entity.ocs().to_wcs(entity.dxf.insert).xyz), texts
        elif kind == "INSERT":
            for block in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _features(block.virtual_entities(), None if meant else layer, depth + 1, budget)
        elif not meant:
            continue
        elif kind == "POINT":
            yield shapely.Point(entity.dxf.location.xyz), {}
        elif (faces := _faces(entity)) is not None:
            yield from ((face, {}) for face in shapely.polygons(np.reshape(faces, (-1, 3, 3))))
        elif kind in _CURVES and len(vertices := [v.xyz for v in make_path(entity).flattening(_CURVE_ERROR_M)]) > 1:
            yield shapely.LineString(vertices), {}


def _faces(entity: Any) -> list[list[tuple[float, ...]]] | None:
    """Return the triangles of a face or a mesh, or None for any other entity."""
    from ezdxf.render import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        outlines = [entity.wcs_vertices()]
    elif kind == "MESH":
        outlines = list(MeshBuilder.from_mesh(entity).tessellation(4))
    elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        outlines = list(MeshBuilder.from_polyface(entity).tessellation(4))
    else:
        return None
    fans = ([face[0].xyz, face[i].xyz, face[i + 1].xyz] for face in outlines for i in range(1, len(face) - 1))
    return [triangle for triangle in fans if len(set(triangle)) == 3]
