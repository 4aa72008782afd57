"""Turns features, as people draw them, into the areas, lines or points that a key asks for."""

from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from gisfarm.arrays import Bools, Floats
from gisfarm.errors import InputError
from gisfarm.notes import Notes

CLOSED_GAP_M = 1.0
_OPEN_SHARE = 0.02  # a walked or traced outline seldom ends exactly where it began


def parts(shapes: Any, dimension: int | None = None) -> np.ndarray:
    """Single points (0), lines (1) and polygons (2), out of any nesting of collections."""
    found = np.atleast_1d(np.asarray(shapes, object))
    while (shapely.get_type_id(found) >= 4).any():
        found = shapely.get_parts(found)
    found = found[~shapely.is_empty(found)]
    return found if dimension is None else found[shapely.get_dimensions(found) == dimension]


def multi(shapes: Any, dimension: int) -> shapely.Geometry:
    """The points, lines or polygons among the shapes, as one geometry."""
    found = parts(shapes, dimension)
    if not len(found):
        return (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)[dimension]()
    return (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension](found)


def polygons(shapes: Any) -> shapely.MultiPolygon:
    """The polygons of one valid shape, without the lines and points that overlays leave."""
    return multi(shapes, 2)


def merged(shapes: Any) -> shapely.MultiPolygon:
    """The union of valid polygons. Joining each cluster by itself keeps the time in step with their number."""
    return polygons([_union(group) for group in _groups(parts(shapes, 2), 0)])


def buffered(shapes: np.ndarray, radius_m: float, chords: int) -> shapely.MultiPolygon:
    """The union of the shapes' buffers. Only one cluster's are held at a time, as each has many corners."""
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
    """A label for each box, shared by any that touch. They are painted on a grid, as pairs could be billions."""
    origin, side = boxes[:, :2].min(axis=0), min(3000, int(12 * np.sqrt(len(boxes))))
    cell = max((boxes[:, 2:] - origin).max() / side, 1e-9)
    left, bottom, right, top = ((boxes - np.tile(origin, 2)) // cell).astype(np.int64).T
    cover = np.zeros((side + 2, side + 2), np.int32)
    for x, y, sign in ((left, bottom, 1), (right + 1, bottom, -1), (left, top + 1, -1), (right + 1, top + 1, 1)):
        np.add.at(cover, (x, y), sign)
    return ndimage.label(cover.cumsum(0, out=cover).cumsum(1, out=cover))[0][left, bottom]


def repaired(shapes: np.ndarray) -> tuple[np.ndarray, int]:
    """Valid shapes, and how many were not. Land that an outline goes round twice stays inside."""
    broken: Bools = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes, int(broken.sum())


def joined_up(lines: np.ndarray) -> tuple[np.ndarray, Bools]:
    """The lines joined end to end, and which of those are closed, or nearly."""
    closed = shapely.is_closed(lines)
    joined = np.concatenate([lines[closed], parts(shapely.line_merge(multi(lines[~closed], 1)))])
    gap_m = shapely.distance(shapely.get_point(joined, 0), shapely.get_point(joined, -1))
    near = gap_m <= np.maximum(CLOSED_GAP_M, _OPEN_SHARE * shapely.length(joined))
    return joined, near & (shapely.get_num_points(joined) >= 4)


def outlined(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The areas that lines enclose, and the lines that enclose nothing."""
    joined, ring = joined_up(lines)
    areas = np.array([shapely.Polygon(line.coords) for line in joined[ring]], object)
    rest = joined[~ring]
    # Sides that are drawn one by one may overshoot the corners, or be shared by two areas.
    faces = shapely.get_parts(shapely.polygonize(parts(shapely.union_all(rest))))
    if len(faces) and _mostly(rest, faces):
        areas, rest = np.concatenate([areas, faces]), rest[~shapely.intersects(rest, shapely.union_all(faces))]
    return parts(repaired(areas)[0], 2), rest


def _mostly(lines: np.ndarray, faces: np.ndarray) -> bool:
    """Are the lines, but for short overshoots, all sides of the faces?"""
    return shapely.difference(shapely.union_all(lines), shapely.union_all(faces)).length < (
        _OPEN_SHARE * shapely.length(lines).sum()
    )


def as_area(shapes: np.ndarray, notes: Notes, subject: str) -> shapely.MultiPolygon:
    """Polygons; else closed lines, of which one inside another is a hole; else corners in order."""
    areas, lines, points = (parts(shapes, dimension) for dimension in (2, 1, 0))
    if len(lines):
        rings, open_lines = outlined(lines)
        if len(open_lines) and not len(areas):
            raise InputError(_open_line(open_lines[0]))
        if len(rings):
            notes.info(subject, f"Read {len(rings)} closed line(s) as the outline of an area.")
            areas = np.array([*areas, _with_holes(rings)], object)
        lines = open_lines
    if len(areas):
        if len(lines) + len(points):
            notes.warn(subject, f"{len(lines)} open lines and {len(points)} points are no part of the area.")
        return merged(areas)
    corners = shapely.get_coordinates(points)
    if len(np.unique(corners, axis=0)) < 3 or not shapely.Polygon(corners).is_valid:
        raise InputError("it holds no area. Give polygons, a closed line, or the corners in their order.")
    notes.info(subject, f"Joined {len(corners)} points, in their order, as the corners of an area.")
    return polygons(shapely.Polygon(corners))


def _open_line(line: shapely.LineString) -> str:
    gap_m = shapely.distance(*shapely.get_point(line, [0, -1]))
    return f"a line is not closed: its ends are {gap_m:.0f} m apart. Close it, or draw a polygon."


def _with_holes(rings: np.ndarray) -> shapely.Geometry:
    _, inner = shapely.STRtree(rings).query(rings, "contains_properly")
    depth = np.bincount(inner, minlength=len(rings))
    area = shapely.Polygon()
    for level in range(depth.max() + 1):
        layer = shapely.union_all(rings[depth == level])
        area = area.difference(layer) if level % 2 else area.union(layer)
    return area


def as_lines(shapes: np.ndarray, notes: Notes, subject: str) -> shapely.MultiLineString:
    """Lines; a road drawn as an area counts by its edges."""
    areas, lines, points = (parts(shapes, dimension) for dimension in (2, 1, 0))
    if len(points) and not len(lines) + len(areas):
        raise InputError("it holds points, but lines are needed. Name the layer that has the lines.")
    if len(points):
        notes.warn(subject, f"{len(points)} points among the lines are not used.")
    if len(areas):
        notes.warn(subject, f"Lines were expected: the edges of {len(areas)} polygons are used.")
    return multi([*lines, *shapely.boundary(areas)], 1)


def as_points(shapes: np.ndarray, notes: Notes, subject: str) -> Floats:
    """Points; a yard drawn as an area or an outline counts by a point inside it."""
    areas, lines, points = (parts(shapes, dimension) for dimension in (2, 1, 0))
    if len(lines):
        rings, open_lines = outlined(lines)
        if len(open_lines):
            raise InputError("it holds lines, but points are needed. Name the layer that has the points.")
        areas = np.concatenate([areas, rings])
    if len(areas):
        notes.info(subject, f"Each of {len(areas)} areas counts as a point at its middle.")
    return shapely.get_coordinates([*points, *shapely.point_on_surface(areas)])


def clipped(shapes: Any, area: shapely.Geometry) -> np.ndarray:
    """The single parts of the shapes that lie in the area. Only those on its edge are cut."""
    found = parts(shapes)
    shapely.prepare(area)
    inside = shapely.contains_properly(area, found)
    astride = found[~inside][shapely.intersects(area, found[~inside])]
    cut = [parts(shapely.intersection(shape, area), shapely.get_dimensions(shape)) for shape in astride]
    return np.concatenate([found[inside], *cut])
