"""The roads and tracks that a trench may follow, and the civil works that it must keep out of."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.electrical.detours import NO_SHAPES, Lines

MAIN_ROAD_WIDTH_M, TRACK_WIDTH_M = 7.0, 3.0
ROADSIDE_M = 10.0  # a trench this near a centreline lies along that way
STATION_M = 25.0  # between the points at which ways and cables are sampled


@dataclass(frozen=True, eq=False)
class Ways:
    """Ways are centrelines, each with the width of its carriageway. A cable may lie on one that has no width."""

    lines: Lines = field(default_factory=lambda: NO_SHAPES)
    width_m: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, lines: shapely.Geometry, width_m: float) -> "Ways":
        """Return the lines of a shape, cut wherever they meet."""
        pieces = shapely.get_parts(shapely.union_all(shapely.get_parts(lines), grid_size=0.01))
        pieces = pieces[(shapely.get_dimensions(pieces) == 1) & (shapely.length(pieces) > 0)]
        return cls(pieces, np.full(len(pieces), width_m))

    def __len__(self) -> int:
        return len(self.lines)

    def __add__(self, other: "Ways") -> "Ways":
        return Ways(np.append(self.lines, other.lines), np.append(self.width_m, other.width_m))

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines)

    @cached_property
    def carriageways(self) -> Lines:
        wide = self.width_m > 0
        return shapely.buffer(self.lines[wide], self.width_m[wide] / 2, quad_segs=2)

    def within(self, area: shapely.Geometry) -> "Ways":
        near = np.sort(self.index.query(area, "intersects"))
        return self._cut(shapely.intersection(self.lines[near], area), self.width_m[near])

    def outside(self, area: shapely.Geometry) -> "Ways":
        lines, obstacles = self.lines.copy(), shapely.get_parts(area)
        for line, obstacle in shapely.STRtree(obstacles).query(lines, "intersects").T:
            lines[line] = lines[line].difference(obstacles[obstacle])
        return self._cut(lines, self.width_m)

    @staticmethod
    def _cut(shapes: Lines, width_m: Floats) -> "Ways":
        pieces, whole = shapely.get_parts(shapes, return_index=True)
        kept = shapely.length(pieces) > 0
        return Ways(pieces[kept], width_m[whole[kept]])

    def share_beside(self, lines: Lines) -> Floats:
        """Return the share of each line that lies along a way."""
        if not (len(self) and len(lines)):
            return np.zeros(len(lines))
        count = np.ceil(shapely.length(lines) / STATION_M).clip(1).astype(int)
        line = np.repeat(np.arange(len(lines)), count)
        share = (np.arange(len(line)) - (np.cumsum(count) - count)[line] + 0.5) / count[line]
        stations = shapely.line_interpolate_point(lines[line], share, normalized=True)
        beside, _ = self.index.query(stations, "dwithin", max(ROADSIDE_M, self.width_m.max()))
        return np.bincount(line[np.unique(beside)], minlength=len(lines)) / count

    def distances(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return the metres along the ways between every two points, and the metres from each point to a way."""
        stations, graph = self._graph
        off_m, nearest = stations.query(xy)
        return np.array([csgraph.dijkstra(graph, False, start)[nearest] for start in nearest]), off_m

    @cached_property
    def _graph(self) -> tuple[KDTree, coo_array]:
        noded = shapely.get_parts(shapely.union_all(self.lines, grid_size=0.01))
        points, piece = shapely.get_coordinates(shapely.segmentize(noded, STATION_M), return_index=True)
        stations, number = np.unique(points, axis=0, return_inverse=True)
        hops = np.column_stack([number[:-1], number[1:]])[piece[:-1] == piece[1:]]
        index = KDTree(stations)
        # A road may end beside another without a shared point.
        ends = np.flatnonzero(np.bincount(hops.ravel(), minlength=len(stations)) == 1)
        near = index.query_ball_point(stations[ends], STATION_M / 2 + 1)
        gaps = np.array([(end, other) for end, others in zip(ends, near, strict=True) for other in others], int)
        hops = np.unique(np.vstack([hops, gaps.reshape(-1, 2)]), axis=0)
        length_m = np.hypot(*(stations[hops[:, 0]] - stations[hops[:, 1]]).T)
        return index, coo_array((length_m, hops.T.astype(np.int32)), shape=(len(stations),) * 2).tocsr()


def existing_ways(main_roads: shapely.Geometry, tracks: shapely.Geometry, blocked: shapely.Geometry) -> Ways:
    """Return the main roads and tracks, where they are open to cables."""
    return (Ways.of(main_roads, MAIN_ROAD_WIDTH_M) + Ways.of(tracks, TRACK_WIDTH_M)).outside(blocked)


class BuiltWorks(NamedTuple):
    """This is what the civil stage built, as cables see it.

    A trench crosses `roads` and `paved` areas only squarely, and never enters `keep_out`. It enters one of the
    `foundations` or `yards` only to end there. `turning_areas` are those paved areas that branch off a road.
    """

    roads: Ways = Ways()
    paved: Lines = NO_SHAPES
    keep_out: Lines = NO_SHAPES
    foundations: Lines = NO_SHAPES
    yards: Lines = NO_SHAPES
    turning_areas: Lines = NO_SHAPES

    @property
    def footprints(self) -> Lines:
        return np.append(self.foundations, self.yards)


NO_WORKS = BuiltWorks()
