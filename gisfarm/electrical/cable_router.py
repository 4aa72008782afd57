"""The ground as cables see it: how far apart points are, and where each section is laid."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import Delaunay, KDTree

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.costs.electrical import TrenchQuantities
from gisfarm.electrical.bypasses import round_foundations
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.corridors import SNAP_M, Corridors, Route
from gisfarm.electrical.detours import NO_SHAPES, Lines, crossing_pairs, without_crossings
from gisfarm.electrical.grouping import Stretches
from gisfarm.electrical.tree import Tree
from gisfarm.electrical.trenches import Trenches
from gisfarm.routing.router import Router
from gisfarm.site.model import NOTHING

ROADSIDE_M = 10.0
BESIDE_ROAD_M = 50.0  # a tower or a substation this near a road has a short way to it
AT_NODE_M = 50.0  # round each tower, junction and substation
STATION_M = 25.0  # between the points at which roads and cables are sampled
CROSSING_M = 1500.0  # the longest detour that is worth one crossing less
PASSES = 2
QUICK_VISITS = 5e5  # of lattice nodes, for the distances of a quick design


class CableRoutes(NamedTuple):
    """Each section has a line, and a length over the terrain. A `stranded` one has no route, and is drawn straight.

    `group` is the number of circuits that its cable is sized to share a trench with, its own included.
    """

    lines: Lines
    ground_m: Floats
    group: Ints
    stranded: Bools
    stretches: Stretches


@dataclass(frozen=True, eq=False)
class CableRouter:
    """`roads` are those that a cable may lie beside. `foundations` has a polygon for each turbine, or none."""

    router: Router
    cable_costs: CableCosts
    roads: shapely.Geometry = NOTHING
    foundations: Lines = field(default_factory=lambda: NO_SHAPES)

    @property
    def follows_roads(self) -> bool:
        return (
            self.cable_costs.economic
            and self.cable_costs.unit_rates.roadside_saving_per_m > 0
            and not self.roads.is_empty
        )

    @property
    def straight(self) -> bool:
        return self.router.open_ground and not self.follows_roads

    @cached_property
    def _road_pieces(self) -> Lines:
        return shapely.get_parts(shapely.union_all(shapely.get_parts(self.roads), grid_size=0.01))

    def road_forks(self) -> Floats:
        if not self.follows_roads:
            return np.empty((0, 2))
        ends = shapely.get_coordinates(shapely.get_point(self._road_pieces[:, None], [0, -1]))
        xy, count = np.unique(ends, axis=0, return_counts=True)
        return xy[count > 2]

    def distances(
        self, xy: Floats, within_s: float = np.inf, *, visits: float = np.inf, finest_m: float = 0.0
    ) -> Floats:
        """Return the equivalent metres of cable between every two points, or inf where there is no way."""
        distance = self.router.cost_matrix(xy, within_s, visits=visits, finest_m=finest_m)
        if not self.follows_roads:
            return distance
        rates = self.cable_costs.unit_rates
        factor = 1 - rates.roadside_saving_per_m / rates.typical_per_m
        return np.minimum(distance, factor * self._along_roads(xy))

    def _along_roads(self, xy: Floats) -> Floats:
        points, piece = shapely.get_coordinates(shapely.segmentize(self._road_pieces, STATION_M), return_index=True)
        stations, number = np.unique(points, axis=0, return_inverse=True)
        hops = np.column_stack([number[:-1], number[1:]])[piece[:-1] == piece[1:]]
        index = KDTree(stations)
        hops = np.unique(np.vstack([hops, index.query_pairs(1.0, output_type="ndarray")]), axis=0)
        length_m = np.hypot(*(stations[hops[:, 0]] - stations[hops[:, 1]]).T)
        graph = coo_array((length_m, hops.T.astype(np.int32)), shape=(len(stations),) * 2).tocsr()
        off_m, nearest = index.query(xy)
        off_m[off_m > BESIDE_ROAD_M] = np.inf
        along = np.full((len(xy), len(xy)), np.inf)
        for k in np.flatnonzero(np.isfinite(off_m)):
            along[k] = csgraph.dijkstra(graph, False, nearest[k])[nearest]
        return along + off_m + off_m[:, None]

    def trench_quantities(self, lines: Lines) -> TrenchQuantities:
        """Measure a trench along each line. What the terrain adds is infinite if the line touches an obstacle."""
        length_m, terrain_m, beside_share = shapely.length(lines), np.zeros(len(lines)), np.zeros(len(lines))
        if not self.router.open_ground:
            terrain_m = np.array([*map(self.router.line_cost, lines)]) - length_m
        if not self.roads.is_empty:
            count = np.ceil(length_m / STATION_M).clip(1).astype(int)
            line = np.repeat(np.arange(len(lines)), count)
            share = (np.arange(len(line)) - (np.cumsum(count) - count)[line] + 0.5) / count[line]
            stations = shapely.line_interpolate_point(lines[line], share, normalized=True)
            beside, _ = shapely.STRtree(self._road_pieces).query(stations, "dwithin", ROADSIDE_M)
            beside_share = np.bincount(line[np.unique(beside)], minlength=len(lines)) / count
        return TrenchQuantities(length_m, terrain_m, beside_share)

    def ground_m(self, lines: Lines) -> Floats:
        """Return each line's length over the terrain, or in plan where the terrain is unknown."""
        if (elevation := self.router.rules.elevation) is None:
            return shapely.length(lines)
        xy, line = shapely.get_coordinates(shapely.segmentize(lines, STATION_M), return_index=True)
        step_m = np.hypot(np.hypot(*np.diff(xy, axis=0).T), np.nan_to_num(np.diff(elevation.at(xy))))
        return np.bincount(line[1:], step_m * (line[1:] == line[:-1]), len(lines)).astype(float)

    def lay(self, tree: Tree, rated_kw: Floats, effort: Effort) -> CableRoutes:
        if self.router.open_ground:
            # Cables that are to share trenches go round the foundations afterwards, together.
            lines = without_crossings(tree, NO_SHAPES if self.cable_costs.economic else self.foundations)
            stranded = np.zeros(len(lines), bool)
        else:
            lines = self._routes(tree.chords)
            stranded = shapely.is_missing(lines)
            lines[stranded] = shapely.linestrings(tree.chords[stranded])
        group, pieces, followed = np.ones(len(lines), np.int64), lines, [[k] for k in range(len(lines))]
        if not stranded.any() and (self.cable_costs.economic or crossing_pairs(lines).size):
            trenches = self._share_trenches(
                tree, lines, self.cable_costs.amps(tree.gather(rated_kw)[tree.sections]), effort
            )
            lines, pieces, followed = _draw_routes(trenches.graph, trenches.routes)
            group = np.array(trenches.group)
        bypasses = round_foundations(tree, lines, self.foundations, self.router.rules.blocked)
        if bypasses:
            lines, pieces, followed = _draw_routes(*bypasses)
        # A line that touches an obstacle is built in any case, so it is measured as a plain trench.
        length_m, terrain_m, roadside = self.trench_quantities(pieces)
        clear = np.isfinite(terrain_m)
        measured = TrenchQuantities(length_m, np.where(clear, terrain_m, 0.0), clear * roadside)
        stretches = Stretches(measured, _at_node(tree, pieces), followed)
        return CableRoutes(lines, self.ground_m(lines), group, stranded, stretches)

    def _routes(self, ends: Floats) -> Lines:
        return np.array(self.router.routes(ends[:, 0], ends[:, 1]), object)

    def _road_stubs(self, xy: Floats) -> Lines:
        """Return a line from each point beside a road to a little past that road, so that the two meet."""
        points = shapely.points(xy)
        (point, piece), off_m = shapely.STRtree(self._road_pieces).query_nearest(
            points, BESIDE_ROAD_M, return_distance=True, all_matches=False
        )
        point, piece, off_m = point[off_m > 2 * SNAP_M], piece[off_m > 2 * SNAP_M], off_m[off_m > 2 * SNAP_M]
        ends = shapely.get_coordinates(shapely.shortest_line(points[point], self._road_pieces[piece])).reshape(-1, 2, 2)
        ends[:, 1] += (ends[:, 1] - ends[:, 0]) * (10 * SNAP_M / off_m)[:, None]
        return shapely.linestrings(ends)

    def _share_trenches(self, tree: Tree, lines: Lines, amps: Floats, effort: Effort) -> Trenches:
        """Move sections from their direct lines into shared trenches, beside roads or between neighbours."""
        cable_costs, late = self.cable_costs, effort.spent and not crossing_pairs(lines).size
        links = NO_SHAPES if late else self._routes(tree.xy[_neighbours(tree)])
        ways = [lines, links[~shapely.is_missing(links)], self._road_pieces, self._road_stubs(tree.xy)]
        graph = Corridors.of(np.concatenate(ways))
        routes = [graph.trace(line) for line in lines]
        works = cable_costs.unit_rates.trench_cost(self.trench_quantities(graph.edges))
        in_use = np.concatenate(routes) // 2
        touching = in_use[np.isinf(works[in_use])]
        works[touching] = cable_costs.unit_rates.trench_per_m * shapely.length(graph.edges[touching])
        parallel, groups = cable_costs.fewest_parallel(amps), range(1, cable_costs.circuits_per_trench + 1)
        cable_per_m = np.column_stack([cable_costs.prices(amps, parallel, group).min(axis=1) for group in groups])
        trenches = Trenches(graph, works, _at_node(tree, graph.edges), routes, cable_per_m, parallel)
        crossing_price = CROSSING_M * cable_costs.unit_rates.typical_per_m
        order = np.argsort(-shapely.length(lines), kind="stable").tolist()
        for again in range(1 if effort.draft else PASSES):
            for section in order:
                hurried = effort.spent if again else effort.stop.is_set()
                if (cable_costs.economic and not hurried) or trenches.crossings(section):
                    trenches.improve(section, crossing_price)
            for section in order:
                trenches.resize(section)
        return trenches


def visit_budget(effort: Effort) -> float:
    """Return how many lattice nodes may be visited to find the distances between points."""
    return QUICK_VISITS if effort.draft else np.inf


def _draw_routes(graph: Corridors, routes: list[Route]) -> tuple[Lines, Lines, list[list[int]]]:
    """Return each section's line, the edges that are in use, and the sections that follow each of those."""
    followed: dict[int, list[int]] = {}
    for section, route in enumerate(routes):
        for dart in route:
            followed.setdefault(dart // 2, []).append(section)
    return np.array([*map(graph.line, routes)]), graph.edges[list(followed)], list(followed.values())


def _at_node(tree: Tree, lines: Lines) -> Bools:
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    near = KDTree(tree.xy).query(ends)[0].reshape(-1, 2) <= AT_NODE_M
    return near.all(axis=1) & (shapely.length(lines) <= 2 * AT_NODE_M)


def _neighbours(tree: Tree) -> np.ndarray:
    """Return pairs of nodes that are neighbours, no farther apart than the longest section, and not yet joined."""
    few = len(tree.xy) < 4
    triangles = (
        np.arange(3)[None] % len(tree.xy) if few else Delaunay(tree.xy - tree.xy[0], qhull_options="QJ").simplices
    )
    pairs = np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0)
    a, b = pairs.T
    longest_m = np.linalg.norm(np.diff(tree.chords, axis=1), axis=2).max()
    wanted = (
        (np.hypot(*(tree.xy[a] - tree.xy[b]).T) <= longest_m) & (a != b) & (tree.parent[a] != b) & (tree.parent[b] != a)
    )
    return pairs[wanted]
