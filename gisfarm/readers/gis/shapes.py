"""Turns features, as people draw them, into the areas, lines or points that a key asks for."""

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.shapes import merged, multi, parts, polygons, repaired

CLOSED_GAP_M = 1.0
_OPEN_SHARE = 0.02  # a walked or traced outline seldom ends exactly where it began


def joined_up(lines: np.ndarray) -> tuple[np.ndarray, Bools]:
    """Return the lines joined end to end, and which of those are closed, or nearly."""
    closed = shapely.is_closed(lines)
    joined = np.concatenate([lines[closed], parts(shapely.line_merge(multi(lines[~closed], 1)))])
    gap_m = shapely.distance(shapely.get_point(joined, 0), shapely.get_point(joined, -1))
    near = gap_m <= np.maximum(CLOSED_GAP_M, _OPEN_SHARE * shapely.length(joined))
    return joined, near & (shapely.get_num_points(joined) >= 4)


def outlined(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the areas that lines enclose, and the lines that enclose nothing."""
    joined, ring = joined_up(lines)
    areas = np.array([shapely.Polygon(line.coords) for line in joined[ring]], object)
    rest = joined[~ring]
    # Sides that are drawn one by one may overshoot the corners, or be shared by two areas.
    faces = shapely.get_parts(shapely.polygonize(parts(shapely.union_all(rest))))
    if len(faces) and _are_sides_of(rest, faces):
        areas, rest = np.concatenate([areas, faces]), rest[~shapely.intersects(rest, shapely.union_all(faces))]
    return parts(repaired(areas)[0], 2), rest


def _are_sides_of(lines: np.ndarray, faces: np.ndarray) -> bool:
    """Tell whether the lines, but for short overshoots, are all sides of the faces."""
    return shapely.difference(shapely.union_all(lines), shapely.union_all(faces)).length < (
        _OPEN_SHARE * shapely.length(lines).sum()
    )


def as_area(shapes: np.ndarray, notes: Notes, subject: str) -> shapely.MultiPolygon:
    """Make an area from polygons, closed lines (one inside another is a hole), or else corner points in order."""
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
    """Return the shapes as lines. A road drawn as an area counts by its edges."""
    areas, lines, points = (parts(shapes, dimension) for dimension in (2, 1, 0))
    if len(points) and not len(lines) + len(areas):
        raise InputError("it holds points, but lines are needed. Name the layer that has the lines.")
    if len(points):
        notes.warn(subject, f"{len(points)} points among the lines are not used.")
    if len(areas):
        notes.warn(subject, f"Lines were expected: the edges of {len(areas)} polygons are used.")
    return multi([*lines, *shapely.boundary(areas)], 1)


def as_points(shapes: np.ndarray, notes: Notes, subject: str) -> Floats:
    """Return the shapes as points. A yard drawn as an area or an outline counts by a point inside it."""
    areas, lines, points = (parts(shapes, dimension) for dimension in (2, 1, 0))
    if len(lines):
        rings, open_lines = outlined(lines)
        if len(open_lines):
            raise InputError("it holds lines, but points are needed. Name the layer that has the points.")
        areas = np.concatenate([areas, rings])
    if len(areas):
        notes.info(subject, f"Each of {len(areas)} areas counts as a point at its middle.")
    return shapely.get_coordinates([*points, *shapely.point_on_surface(areas)])
