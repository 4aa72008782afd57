"""Exact tests against the shapes that block a line. Unlike a prepared geometry, they are safe in threads."""

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats

TOUCH_M = 0.1  # an end this near an obstacle is on its edge


class Obstacles:
    def __init__(self, parts: np.ndarray) -> None:
        self._tree = shapely.STRtree(parts)

    def hit_by(self, xy: Floats) -> bool:
        """Tell whether a line meets an obstacle anywhere but at its very ends, which may lie on an edge."""
        line = shapely.LineString(xy)
        if not len(self._tree.query(line, "intersects")):
            return False
        inner = line.difference(shapely.multipoints(xy[[0, -1]]).buffer(TOUCH_M))
        return bool(len(self._tree.query(inner, "intersects")))

    def touched_by(self, lines: np.ndarray) -> Bools:
        return np.isin(np.arange(len(lines)), self._tree.query(lines, "intersects")[0])

    def crowd(self, lines: Floats, clearance_m: float) -> Bools:
        """Tell which of the (n, k, 2) lines pass within `clearance_m` of an obstacle."""
        near = self._tree.query(shapely.linestrings(lines), "dwithin", clearance_m)[0]
        return np.isin(np.arange(len(lines)), near)

    def near(self, shape: shapely.Geometry, within_m: float) -> np.ndarray:
        return self._tree.geometries[np.unique(self._tree.query(shapely.get_parts(shape), "dwithin", within_m)[1])]

    def outside(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Return the part of a shape that is just clear of the obstacles."""
        near = self._tree.geometries[np.sort(self._tree.query(shape, "dwithin", TOUCH_M))]
        if not len(near):
            return shape
        return shape.difference(shapely.union_all(shapely.buffer(near, TOUCH_M / 2, join_style="mitre")))

    def off_edges(self, xy: Floats) -> Floats:
        """Move points on an obstacle's edge to just outside it. Points inside an obstacle become NaN."""
        xy = np.array(xy, float).reshape(-1, 2)
        for i in np.unique(self._tree.query(shapely.points(xy), "dwithin", TOUCH_M / 2)[0]):
            room = self.outside(shapely.Point(xy[i]).buffer(TOUCH_M))
            xy[i] = np.nan if room.is_empty else nearest_on(room, xy[i])
        return xy


def nearest_on(target: shapely.Geometry, xy: Floats) -> Floats:
    return shapely.get_coordinates(shapely.shortest_line(target, shapely.Point(xy)))[0]
