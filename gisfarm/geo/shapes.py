"""Operations on many shapes at once, in time that follows their number."""

from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from gisfarm.core.arrays import Bools, Floats


def parts(shapes: Any, dimension: int | None = None) -> np.ndarray:
    """Return single points (0), lines (1) and polygons (2), out of any nesting of collections."""
    found = np.atleast_1d(np.asarray(shapes, object))
    while (shapely.get_type_id(found) >= 4).any():
        found = shapely.get_parts(found)
    found = found[~shapely.is_empty(found)]
    return found if dimension is None else found[shapely.get_dimensions(found) == dimension]


def multi(shapes: Any, dimension: int) -> shapely.Geometry:
    """Return the points, lines or polygons among the shapes, as one geometry."""
    found = parts(shapes, dimension)
    if not len(found):
        return (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)[dimension]()
    return (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension](found)


def polygons(shapes: Any) -> shapely.MultiPolygon:
    """Return the polygons of one valid shape, without the lines and points that overlays leave."""
    return multi(shapes, 2)


def without(area: shapely.Geometry, taken: Any) -> shapely.MultiPolygon:
    """Subtract the polygons in `taken`. GEOS fails on a plain difference of an empty area and a mixed collection."""
    area, taken = polygons(area), parts(taken, 2)
    return area if area.is_empty or not len(taken) else polygons(area.difference(_union(taken)))


def merged(shapes: Any) -> shapely.MultiPolygon:
    """Return the union of valid polygons. Each cluster is joined by itself, so that the time grows linearly."""
    return polygons([_union(group) for group in _groups(parts(shapes, 2), 0)])


def buffered(shapes: np.ndarray, radius_m: float, chords: int) -> shapely.MultiPolygon:
    """Return the union of the shapes' buffers. To save memory, only one cluster's buffers are held at a time."""
    groups = _groups(shapes, radius_m)
    return polygons([_union(shapely.buffer(group, radius_m, quad_segs=chords)) for group in groups])


def _union(areas: np.ndarray) -> shapely.Geometry:
    return areas[0] if len(areas) == 1 else shapely.union_all(areas)


def _groups(shapes: np.ndarray, margin_m: float) -> list[np.ndarray]:
    if not len(shapes):
        return []
    cluster = _clusters(shapely.bounds(shapes) + margin_m * np.array([-1, -1, 1, 1]))
    order = np.argsort(cluster, kind="stable")
    return np.split(shapes[order], np.flatnonzero(np.diff(cluster[order])) + 1)


def _clusters(boxes: Floats) -> np.ndarray:
    """Label the boxes so that any that touch share a label. A grid is used, as there could be billions of pairs."""
    origin, side = boxes[:, :2].min(axis=0), min(3000, int(12 * np.sqrt(len(boxes))))
    cell = max((boxes[:, 2:] - origin).max() / side, 1e-9)
    left, bottom, right, top = ((boxes - np.tile(origin, 2)) // cell).astype(np.int64).T
    cover = np.zeros((side + 2, side + 2), np.int32)
    for x, y, sign in ((left, bottom, 1), (right + 1, bottom, -1), (left, top + 1, -1), (right + 1, top + 1, 1)):
        np.add.at(cover, (x, y), sign)
    return ndimage.label(cover.cumsum(0, out=cover).cumsum(1, out=cover))[0][left, bottom]


def repaired(shapes: np.ndarray) -> tuple[np.ndarray, int]:
    """Return valid shapes, and how many needed repair. Land that an outline goes round twice stays inside."""
    broken: Bools = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes, int(broken.sum())


def clipped(shapes: Any, area: shapely.Geometry) -> np.ndarray:
    """Return the single parts of the shapes that lie in the area. Only those on its edge are cut."""
    found = parts(shapes)
    shapely.prepare(area)
    inside = shapely.contains_properly(area, found)
    astride = found[~inside][shapely.intersects(area, found[~inside])]
    cut = [parts(shapely.intersection(shape, area), shapely.get_dimensions(shape)) for shape in astride]
    return np.concatenate([found[inside], *cut])
