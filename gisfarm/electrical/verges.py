"""Where a trench can be dug among roads and hardstands: in the verges, and squarely across the roads."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.electrical.corridors import SNAP_M, Corridors
from gisfarm.electrical.detours import NO_SHAPES, Lines
from gisfarm.electrical.ways import TRACK_WIDTH_M, BuiltWorks, Ways
from gisfarm.geo.shapes import parts
from gisfarm.routing.rules import segments

VERGE_M = 1.5  # from the edge of the paving to the middle of the trench
MARGIN_M = 1.0  # the same from a pad, a laydown area, a foundation or a yard
BESIDE_ROAD_M = 80.0  # a tower or a substation this near a road gets a way straight to it
NEW_CROSSINGS_M, OLD_CROSSINGS_M = 50.0, 300.0  # apart; a new road has more, to change sides before a pad
OVERSHOOT_M = 5 * SNAP_M  # a line runs this far past another, so that the two are sure to meet

# What the route search adds for an edge, in metres of cable. None of it is in the bill.
DUCT_M = 8.0  # a square crossing, so that a trench does not change sides to save a step
UNDER_EXISTING_WAY_M = 150.0
UNDER_WORKS_M = 20_000.0


class TrenchGraph(NamedTuple):
    """Each edge of `corridors` has a penalty in metres, and the number of the footprint that it enters, or -1.

    An edge that is `under_works` is a last resort, for a tower that nothing else can reach.
    """

    corridors: Corridors
    penalty_m: Floats
    footprint: Ints
    under_works: Bools


@dataclass(frozen=True, eq=False)
class Verges:
    """These are the verges of the new works and of the existing ways. Those of a new road run on across a track."""

    works: BuiltWorks
    existing: Ways

    @cached_property
    def ways(self) -> Ways:
        return self.works.roads + self.existing

    @cached_property
    def _new(self) -> "_Outline":
        works = self.works
        return _Outline(works.roads, works.paved, np.append(works.keep_out, works.footprints), NEW_CROSSINGS_M)

    @cached_property
    def _old(self) -> "_Outline":
        return _Outline(self.existing, NO_SHAPES, NO_SHAPES, OLD_CROSSINGS_M)

    @cached_property
    def _ducts(self) -> Lines:
        """Return the lines on which a verge carries on across the mouth of each turning area."""
        roads, found = self.works.roads, [NO_SHAPES]
        for area in self.works.turning_areas:
            near = roads.index.query(area, "dwithin", roads.width_m.max())
            strips = shapely.buffer(roads.lines[near], roads.width_m[near] / 2 + VERGE_M + SNAP_M)
            verges = shapely.get_rings(parts(shapely.union_all(strips), 2))
            found.append(parts(shapely.intersection(verges, area.buffer(VERGE_M + OVERSHOOT_M)), 1))
        return np.concatenate(found)

    @property
    def is_empty(self) -> bool:
        return self._new.inside.is_empty and not self.existing.width_m.any()

    def has_room(self, xy: Floats) -> Bools:
        """Tell which points are clear of all paving and works, as a junction's cabinet must be."""
        works = self.works
        shapes = np.concatenate([self.ways.carriageways, works.paved, works.keep_out, works.footprints])
        return ~np.isin(
            np.arange(len(xy)), shapely.STRtree(shapes).query(shapely.points(xy), "dwithin", MARGIN_M / 2)[0]
        )

    def clear_spots(self, xy: Floats) -> Floats:
        """Move each point that has no room to the nearest verge."""
        moved, cramped = xy.copy(), ~self.has_room(xy)
        if cramped.any():
            verges = self._new.inside.union(self._old.inside).boundary
            moved[cramped] = shapely.get_coordinates(shapely.shortest_line(shapely.points(xy[cramped]), verges))[1::2]
        return moved

    def graph(self, lines: Lines, nodes: Floats, laid: Lines = NO_SHAPES) -> TrenchGraph:
        """Join these lines across open ground with the verges, the crossings, and the ways into each node.

        The `laid` lines are trenches that are dug already, and need no crossings.
        """
        new, old = self._new, self._old
        (stubs, over_new), (old_stubs, over_old) = new.stubs(nodes), old.stubs(nodes)
        over_new = np.concatenate([new.crossings(lines), over_new, self._ducts])
        old_crossings = old.crossings(lines)
        beside_old = np.append(old.rings, old_crossings)
        covered = shapely.STRtree(beside_old).query(new.inside, "intersects")
        beside_old[covered] = shapely.difference(
            beside_old[covered], new.inside.buffer(-OVERSHOOT_M, join_style="mitre")
        )
        narrow = self.ways.lines[self.ways.width_m == 0]
        every = [lines, laid, narrow, new.rings, over_new, stubs, self._spokes(nodes), beside_old, over_old, old_stubs]
        corridors = Corridors.of(parts(np.concatenate(every), 1))
        edges, index = corridors.edges, corridors.index

        def meets(shapes: Lines, predicate: str = "intersects") -> Bools:
            return np.isin(np.arange(len(edges)), index.query(shapes, predicate)[1])

        square = meets(shapely.buffer(over_new, 3 * SNAP_M, quad_segs=1), "covers")
        paved = meets(np.append(self.works.roads.carriageways, self.works.paved))
        footprint, (entered, edge) = np.full(len(edges), -1), index.query(self.works.footprints, "intersects")
        footprint[edge] = entered
        under = meets(self.works.keep_out) | (paved & ~square) | (np.bincount(edge, minlength=len(edges)) > 1)
        old_square = meets(shapely.buffer(np.append(old_crossings, over_old), 3 * SNAP_M, quad_segs=1), "covers")
        penalty_m = np.select([under, paved], [UNDER_WORKS_M, DUCT_M]) + self._under_existing_m(corridors, old_square)
        return TrenchGraph(corridors, penalty_m, footprint, under)

    def _under_existing_m(self, corridors: Corridors, square: Bools) -> Floats:
        """Return each edge's penalty under the existing ways, of which only tracks may be crossed at a slant."""
        way, edge = corridors.index.query(self.existing.carriageways, "intersects")
        width_m = self.existing.width_m[self.existing.width_m > 0][way]
        excess = shapely.length(corridors.edges[edge]) / (2 * VERGE_M + width_m) - 1
        excess = np.where(width_m > TRACK_WIDTH_M, ~square[edge], excess)
        found = np.zeros(len(corridors.edges))
        np.maximum.at(found, edge, DUCT_M + UNDER_EXISTING_WAY_M * excess.clip(0, 1))
        return found

    def footprint_at(self, xy: Floats) -> Ints:
        """Return the number of the foundation or yard in which each point lies, or -1."""
        found = np.full(len(xy), -1)
        point, footprint = shapely.STRtree(self.works.footprints).query(shapely.points(xy), "intersects")
        found[point] = footprint
        return found

    def _spokes(self, xy: Floats) -> Lines:
        """Return lines from the middle of each foundation and yard to its verge, in case a pad bars the other ways."""
        footprint = self.footprint_at(xy)
        middle, shapes = xy[footprint >= 0], self.works.footprints[footprint[footprint >= 0]]
        reach_m = np.repeat(shapely.minimum_bounding_radius(shapes) + 2 * MARGIN_M, 4)
        start, heading = np.repeat(middle, 4, axis=0), np.tile([[1, 0], [0, 1], [-1, 0], [0, -1]], (len(middle), 1))
        length_m = self._new.first_verge_m(start, heading, reach_m)
        out = np.isfinite(length_m)
        return shapely.linestrings(np.stack([start[out], start[out] + heading[out] * length_m[out, None]], axis=1))


@dataclass(frozen=True, eq=False)
class _Outline:
    """This is the outline of some ways, paved areas and other shapes, at a trench's distance from them."""

    ways: Ways
    paved: Lines
    others: Lines
    crossings_every_m: float

    @cached_property
    def inside(self) -> shapely.Geometry:
        ways, wide = self.ways, self.ways.width_m > 0
        shapes = [
            shapely.buffer(shapely.simplify(ways.lines[wide], 0.1), ways.width_m[wide] / 2 + VERGE_M, quad_segs=2),
            shapely.buffer(shapely.simplify(self.paved, 0.1), VERGE_M, quad_segs=2),
            shapely.buffer(self.others, MARGIN_M, join_style="mitre", mitre_limit=1.5),
        ]
        return shapely.union_all(np.concatenate(shapes)).simplify(0.1)

    @cached_property
    def rings(self) -> Lines:
        return np.array([shapely.LineString(ring) for ring in shapely.get_rings(parts(self.inside, 2))], object)

    def crossings(self, lines: Lines) -> Lines:
        """Return square crossings: at even steps, beside forks, and wherever one of the lines meets a way."""
        ways, length_m = self.ways, shapely.length(self.ways.lines)
        places = [
            (way, station_m)
            for way in np.flatnonzero(ways.width_m > 0).tolist()
            for station_m in _crossing_stations(length_m[way], ways.width_m[way], self.crossings_every_m)
        ]
        line, way = ways.index.query(lines, "intersects")
        line, way = line[ways.width_m[way] > 0], way[ways.width_m[way] > 0]
        xy, pair = shapely.get_coordinates(shapely.intersection(lines[line], ways.lines[way]), return_index=True)
        places += zip(way[pair], shapely.line_locate_point(ways.lines[way[pair]], shapely.points(xy)), strict=True)
        if not places:
            return NO_SHAPES
        way, station_m = np.unique(np.array(places).round(), axis=0).T
        way = way.astype(int)
        behind, middle, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(ways.lines[way], (station_m + step).clip(0)))
            for step in (-1, 0, 1)
        )
        across = _unit(ahead - behind)[:, ::-1] * (-1, 1)
        left_m, right_m = (self._to_verge_m(middle, side * across, ways.width_m[way]) for side in (1, -1))
        fits = left_m + right_m <= 2 * VERGE_M + 2 * ways.width_m[way]
        ends = [middle[fits] + across[fits] * metres[fits, None] for metres in (left_m, -right_m)]
        return shapely.linestrings(np.stack(ends, axis=1))

    def stubs(self, xy: Floats) -> tuple[Lines, Lines]:
        """Return a line from each node to the way beside it: those that end there, and those that cross it."""
        (node, way), off_m = self.ways.index.query_nearest(
            shapely.points(xy), BESIDE_ROAD_M, return_distance=True, all_matches=False
        )
        node, way = node[off_m > 2 * SNAP_M], way[off_m > 2 * SNAP_M]
        start, width_m = xy[node], self.ways.width_m[way]
        foot = shapely.get_coordinates(shapely.shortest_line(shapely.points(start), self.ways.lines[way]))[1::2]
        heading = _unit(foot - start)
        beyond_m = self._to_verge_m(foot, heading, width_m)
        # From beyond a way's end, the shortest line may run along the way.
        at_end = shapely.dwithin(shapely.points(foot), shapely.boundary(self.ways.lines[way]), SNAP_M)
        crosses = np.isfinite(beyond_m) & (width_m > 0) & ~at_end
        end = foot + heading * np.where(crosses, beyond_m, 2 * OVERSHOOT_M)[:, None]
        lines = shapely.linestrings(np.stack([start, end], axis=1))
        return lines[~crosses], lines[crosses]

    def _to_verge_m(self, start: Floats, heading: Floats, width_m: Floats) -> Floats:
        """Return the metres from a centreline to its verge, or inf where a fork or a pad puts that too far."""
        return self.first_verge_m(start, heading, VERGE_M + 1.25 * width_m)

    def first_verge_m(self, start: Floats, heading: Floats, reach_m: Floats) -> Floats:
        """Return how far each ray runs until it has just passed a verge, or inf if it meets none within reach."""
        sides, index = self._sides
        rays = shapely.linestrings(np.stack([start, start + heading * reach_m[:, None]], axis=1))
        ray, side = index.query(rays, "intersects")
        offset, along = sides[side, :2] - start[ray], sides[side, 2:] - sides[side, :2]
        with np.errstate(divide="ignore", invalid="ignore"):
            metres = _cross(offset, along) / _cross(heading[ray], along)
        found = np.full(len(start), np.inf)
        np.fmin.at(found, ray, np.abs(metres))
        return found + OVERSHOOT_M

    @cached_property
    def _sides(self) -> tuple[Floats, shapely.STRtree]:
        sides = segments(self.rings)
        return sides, shapely.STRtree(shapely.linestrings(sides.reshape(-1, 2, 2)))


def _crossing_stations(length_m: float, width_m: float, every_m: float) -> list[float]:
    """Return the chainages at which a way may be crossed. The outer two are just clear of the forks at its ends."""
    first_m = width_m + 2 * VERGE_M
    if length_m < 3 * first_m:
        return [length_m / 2]
    inner = np.linspace(3 * first_m, length_m - 3 * first_m, int(length_m / every_m) + 2)
    return [first_m, *inner.tolist(), length_m - first_m]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
