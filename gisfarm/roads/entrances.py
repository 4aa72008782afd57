"""The places and directions in which a new road may leave the main roads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.geo.shapes import multi, parts
from gisfarm.roads.lines import as_complex, as_xy, unit

SNAP_M = 100.0
FROM_JUNCTION_M = 100.0
FROM_OTHER_ROAD_M = 30.0  # nearer than this lie slip roads and the other carriageway
STRAIGHT_M = 20.0  # a new road runs straight for this far from the main road
SPACING_M = 20.0
LEAST_DEG = 30.0
ANGLES_DEG = (33, 45, 60, 75, 90, 105, 120, 135, 147)
_PENALTY = (LEAST_DEG, 32.9, 33, 44.9, 45, 59.9, 60, 90), (1e5, 1e5, 400, 250, 100, 60, 8, 0)  # degrees, and metres


def entry_shape(main_roads: shapely.Geometry, given: shapely.Geometry, *, clear_of_junctions: bool) -> shapely.Geometry:
    """Return where new roads may begin: the given entrances, put onto the main roads, or else those roads."""
    if given.is_empty:
        if main_roads.is_empty:
            raise InputError(
                "roads: there is no existing road near the site for new roads to start from. "
                "Give `site.roads` or `roads.entrances`, or remove the table [roads]."
            )
        clear = _clear_of_junctions(main_roads) if clear_of_junctions else main_roads
        return main_roads if clear.is_empty else clear
    if main_roads.is_empty:
        return given
    links = shapely.shortest_line(main_roads, parts(given, 0))
    if astray := [link for link in links if link.length > SNAP_M]:
        raise InputError(
            *(
                f"roads.entrances: the point at ({link.coords[1][0]:.0f}, {link.coords[1][1]:.0f}) is "
                f"{link.length:.0f} m from the nearest road in `site.roads`. Move it to within {SNAP_M:.0f} m, "
                "or add its road to `site.roads`."
                for link in astray
            )
        )
    return shapely.multipoints(shapely.get_point(links, 0))


def _clear_of_junctions(main_roads: shapely.Geometry) -> shapely.Geometry:
    """Return the stretches that are far from any junction, and that have no other main road beside them."""
    lines = parts(shapely.line_merge(multi(shapely.unary_union(main_roads), 1)))
    index, ends = shapely.STRtree(lines), np.concatenate([shapely.get_point(lines, end) for end in (0, -1)])
    # Lines that were merged meet only at junctions, or at gaps in the data, where just two of them end.
    meeting = np.bincount(index.query(ends, "dwithin", 3.0)[0], minlength=len(ends))
    ending = np.bincount(shapely.STRtree(ends).query(ends, "dwithin", 3.0)[0])
    junctions = ends[(meeting > 2) | (meeting > ending)]
    zones = shapely.buffer(junctions, FROM_JUNCTION_M, quad_segs=4)
    verges = shapely.buffer(shapely.simplify(lines, 2), FROM_OTHER_ROAD_M, quad_segs=2, cap_style="flat")
    near_zones, kept = shapely.STRtree(zones), []
    for number, line in enumerate(lines):
        beside = index.query(line, "dwithin", FROM_OTHER_ROAD_M)
        closed = [*zones[near_zones.query(line)], *verges[beside[beside != number]]]
        kept.append(line.difference(shapely.union_all(closed)) if closed else line)
    return multi(kept, 1)


@dataclass(frozen=True, eq=False)
class Entrances:
    """Points along `entry`, at each of which a road may start. Unless `held`, it may leave in any direction."""

    entry: shapely.Geometry
    main_roads: shapely.Geometry
    held: bool

    @property
    def straight_m(self) -> float:
        return STRAIGHT_M * self.held

    @cached_property
    def points(self) -> np.ndarray:
        along = shapely.segmentize(parts(self.entry, 1), SPACING_M)
        return np.unique(as_complex(shapely.get_coordinates([*parts(self.entry, 0), *along])))

    def near(self, places: np.ndarray, within_m: float) -> Ints:
        """Return the numbers of the points near any of the places."""
        found = self._index.query_ball_point(as_xy(places), within_m)
        return np.unique(np.concatenate([[], *found])).astype(np.int64)

    def legs(self, points: np.ndarray) -> np.ndarray:
        """Return the two directions in which the main road leaves each point: alike at its end, and 0 without one."""
        if not len(self._lines.geometries):
            return np.zeros((2, len(points)), complex)
        places = shapely.points(as_xy(points))
        lines = self._lines.geometries[self._lines.nearest(places)]
        station, legs = shapely.line_locate_point(lines, places), []
        for step in (5.0, -5.0):
            ahead = shapely.line_interpolate_point(lines, np.maximum(station + step, 0))
            legs.append(as_complex(shapely.get_coordinates(ahead)) - points)
        return unit(np.where(np.abs(legs) > 1, legs, legs[::-1]))

    def headings(self, legs: np.ndarray) -> np.ndarray:
        """Return, for each point, the directions that are tried."""
        turns = np.exp(1j * np.radians([*ANGLES_DEG, *np.negative(ANGLES_DEG), 180, 0]))
        return np.where(legs[0] == 0, 1, legs[0])[:, None] * turns

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(as_xy(self.points))

    @cached_property
    def _lines(self) -> shapely.STRtree:
        return shapely.STRtree(parts(shapely.line_merge(multi(self.main_roads, 1))))


def angle_deg(legs: np.ndarray, heading: Any) -> Floats:
    """Return the angle to the nearer leg. It is 90 for a square entrance, and for one that carries on from an end."""
    turns = np.where(legs == 0, 90, np.degrees(np.abs(np.angle(heading * np.conj(legs)))))
    return np.asarray(np.minimum(turns.min(axis=0), 90))


def skew_penalty_m(legs: np.ndarray, heading: Any) -> Floats:
    """Return what a skew entrance counts for, in metres of road, as drivers see badly out of it."""
    return np.asarray(np.interp(angle_deg(legs, heading) + 1e-6, *_PENALTY))
