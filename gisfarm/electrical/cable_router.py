"""The ground as cables see it: how far apart points are, and where each section is laid."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.costs.electrical import TrenchQuantities
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.corridors import Corridors, Route
from gisfarm.electrical.detours import NO_SHAPES, Lines, crossing_pairs, without_crossings
from gisfarm.electrical.grouping import Stretches
from gisfarm.electrical.partings import LaidTree, join_at_partings
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.electrical.trenches import Trenches
from gisfarm.electrical.verges import UNDER_WORKS_M, TrenchGraph, Verges
from gisfarm.electrical.ways import NO_WORKS, STATION_M, BuiltWorks, Ways
from gisfarm.routing.router import Router
from gisfarm.routing.rules import segments

BESIDE_ROAD_M = 50.0  # a tower or a substation this near a road is on it, for the distances
AT_NODE_M = 50.0  # round each tower, junction and substation
CROSSING_M = 1500.0  # the longest detour that is worth one crossing less
ROAD_DETOUR = 1.5  # roads that are not yet planned join neighbouring turbines by about this much of the direct way
PASSES = 2
NEW_ROUTE = 0.25  # of a typical metre's price, which a section pays for leaving the route that it had
QUICK_VISITS = 5e5  # of lattice nodes, for the distances of a quick design


class CableRoutes(NamedTuple):
    """Each section has a line, and a length over the terrain. A `stranded` one has no route, and is drawn straight.

    `group` is the number of circuits that its cable is sized to share a trench with, its own included.
    A section that is `under_works` found no way round a pad, a foundation or the like.
    `locked` lists the sections that are built as they were drawn.
    """

    tree: Tree
    lines: Lines
    ground_m: Floats
    group: Ints
    stranded: Bools
    under_works: Bools
    stretches: Stretches
    locked: tuple[int, ...] = ()


class KeptRoutes(NamedTuple):
    """A section that is `fixed` is built along its line. Any other prefers its line, if it has one.

    `cables` names the cable that each section had before, or is empty where that is unknown.
    """

    lines: Lines
    fixed: Bools
    locked: tuple[int, ...]
    cables: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class CableRouter:
    """A cable may lie beside the `existing` ways and the roads of the `works`.

    With `roads_to_come`, roads will be built to every point, but are not yet known.
    """

    router: Router
    cable_costs: CableCosts
    existing: Ways = field(default_factory=Ways)
    works: BuiltWorks = NO_WORKS
    roads_to_come: bool = False

    @cached_property
    def verges(self) -> Verges:
        return Verges(self.works, self.existing)

    @property
    def follows_roads(self) -> bool:
        rates = self.cable_costs.unit_rates
        saving_per_m = rates.roadside_saving_per_m + rates.off_road_extra_per_m
        return self.cable_costs.economic and saving_per_m > 0 and len(self.verges.ways) > 0

    @property
    def off_road_extra(self) -> float:
        """Return the equivalent metres that `off_road_factor` adds to a metre of cable away from every way."""
        rates = self.cable_costs.unit_rates
        return self.cable_costs.economic * rates.off_road_extra_per_m / rates.typical_per_m

    @property
    def straight(self) -> bool:
        return self.router.open_ground and not (self.follows_roads or self.off_road_extra)

    def distances(
        self, xy: Floats, within_s: float = np.inf, *, visits: float = np.inf, finest_m: float = 0.0
    ) -> Floats:
        """Return the equivalent metres of cable between every two points, or inf where there is no way."""
        direct, extra = self.router.cost_matrix(xy, within_s, visits=visits, finest_m=finest_m), self.off_road_extra
        distance = direct + extra * cdist(xy, xy)
        if self.roads_to_come:
            distance = np.minimum(distance, ROAD_DETOUR * direct)
        if not self.follows_roads:
            return distance
        rates, (along_m, off_m) = self.cable_costs.unit_rates, self.verges.ways.distances(xy)
        if self.roads_to_come:
            return np.minimum(distance, np.maximum(direct, along_m + off_m + off_m[:, None]))
        factor = 1 - rates.roadside_saving_per_m / rates.typical_per_m
        leg_m = np.where(off_m <= BESIDE_ROAD_M, factor * off_m, (1 + extra) * off_m if extra else np.inf)
        return np.where(np.isinf(direct), np.inf, np.minimum(distance, factor * along_m + leg_m + leg_m[:, None]))

    def trench_quantities(self, lines: Lines) -> TrenchQuantities:
        """Measure a trench along each line. What the terrain adds is infinite if the line touches an obstacle."""
        length_m, beside = shapely.length(lines), self.verges.ways.share_beside(lines)
        return TrenchQuantities(length_m, self.router.line_costs(lines) - length_m, beside, length_m * (1 - beside))

    def ground_m(self, lines: Lines) -> Floats:
        """Return each line's length over the terrain, or in plan where the terrain is unknown."""
        if (elevation := self.router.rules.elevation) is None:
            return shapely.length(lines)
        xy, line = shapely.get_coordinates(shapely.segmentize(lines, STATION_M), return_index=True)
        step_m = np.hypot(np.hypot(*np.diff(xy, axis=0).T), np.nan_to_num(np.diff(elevation.at(xy))))
        return np.bincount(line[1:], step_m * (line[1:] == line[:-1]), len(lines)).astype(float)

    def lay(
        self, tree: Tree, rated_kw: Floats, effort: Effort, *, joins: bool = False, kept: KeptRoutes | None = None
    ) -> list[CableRoutes]:
        """Find a line for each section. With `joins`, also return the same trenches with junctions, if any may pay."""
        free = ~kept.fixed if kept else np.ones(len(tree.sections), bool)
        lines = kept.lines.copy() if kept else np.empty(len(free), object)
        if self.router.open_ground:
            lines, stranded = (
                without_crossings(tree, np.where(free, np.asarray(None), lines)),
                np.zeros(len(free), bool),
            )
        else:
            lines[free] = self._routes(tree.chords[free])
            stranded = shapely.is_missing(lines)
            lines[stranded] = shapely.linestrings(tree.chords[stranded])
        if not (self.cable_costs.economic or crossing_pairs(lines).size or not self.verges.is_empty):
            stretches, alone = self._stretches(tree, lines, [[k] for k in range(len(lines))]), np.ones(len(lines), int)
            locked = kept.locked if kept else ()
            return [CableRoutes(tree, lines, self.ground_m(lines), alone, stranded, alone == 0, stretches, locked)]
        if kept:
            return [self._lay_among(kept, tree, lines, stranded, rated_kw, effort)]
        late = effort.spent and not crossing_pairs(lines).size
        links = NO_SHAPES if late else self._routes(tree.xy[_neighbours(tree)])
        graph = self.verges.graph(np.append(lines, links[~shapely.is_missing(links)]), tree.xy)
        trenches = self.dig(graph, tree, lines, self.cable_costs.amps(tree.gather(rated_kw)[tree.sections]), effort)
        laid = LaidTree(tree, trenches.routes, trenches.group)
        found = [self._drawn(graph, laid, stranded)]
        if joins and not stranded.any():
            joined = join_at_partings(laid, graph.corridors, rated_kw, self.cable_costs, self.verges.has_room)
            if joined is not laid:
                found.append(self._drawn(graph, joined, np.zeros(len(joined.routes), bool)))
        return found

    def lay_one(self, start: Floats, end: Floats) -> shapely.LineString:
        """Return the line of a single cable between two points."""
        tree = Tree(np.array([start, end]), np.array([1, ROOT]))
        return self.lay(tree, np.ones(1), Effort(draft=True))[0].lines[0]

    def _lay_among(
        self, kept: KeptRoutes, tree: Tree, lines: Lines, stranded: Bools, rated_kw: Floats, effort: Effort
    ) -> CableRoutes:
        """Lay the sections that are not fixed. Only round those are other ways looked for."""
        free = ~kept.fixed
        pieces = _straights(lines[kept.fixed])
        if free.any():
            pairs = _neighbours(tree)
            ends = np.append(tree.sections[free], tree.parent[tree.sections[free]])
            others = np.append(self._routes(tree.xy[pairs[np.isin(pairs, ends).any(axis=1)]]), kept.lines[free])
            graph = self.verges.graph(
                np.concatenate([lines[free], others[~shapely.is_missing(others)]]), tree.xy, pieces
            )
        else:
            corridors = Corridors.of(pieces)
            none = np.zeros(len(corridors.edges))
            graph = TrenchGraph(corridors, none, np.full(len(none), -1), none > 0)
        amps = self.cable_costs.amps(tree.gather(rated_kw)[tree.sections])
        trenches = self.dig(graph, tree, lines, amps, effort, kept)
        laid = self._drawn(graph, LaidTree(tree, trenches.routes, trenches.group), stranded)
        lines = np.where(free, laid.lines, lines)
        return laid._replace(
            lines=lines, ground_m=self.ground_m(lines), under_works=laid.under_works & free, locked=kept.locked
        )

    def _earlier_groups(self, kept: KeptRoutes, amps: Floats) -> dict[int, int]:
        """Return, for each fixed section whose earlier cable still suits it, the most circuits that it bears."""
        cable_costs, found = self.cable_costs, {}
        for group in range(1, cable_costs.circuits_per_trench + 1):
            prices = cable_costs.prices(amps, cable_costs.fewest_parallel(amps), group)
            for section in np.flatnonzero(kept.fixed & np.isfinite(prices).any(axis=1)).tolist():
                if cable_costs.cables[prices[section].argmin()].name == kept.cables[section]:
                    found[section] = group
        return found

    def dig(
        self, graph: TrenchGraph, tree: Tree, lines: Lines, amps: Floats, effort: Effort, kept: KeptRoutes | None = None
    ) -> Trenches:
        """Route the sections over the graph, which holds their direct `lines`, and let them share trenches."""
        cable_costs, rates, edges = self.cable_costs, self.cable_costs.unit_rates, graph.corridors.edges
        direct, amounts = [graph.corridors.trace(line) for line in lines], self.trench_quantities(edges)
        works = rates.trench_cost(amounts) if cable_costs.economic else rates.typical_per_m * amounts.terrain_m
        works, penalty = np.maximum(works, 0), rates.typical_per_m * graph.penalty_m
        in_use = np.concatenate(direct) // 2
        touching = in_use[np.isinf(works[in_use])]
        works[touching] = rates.trench_per_m * amounts.length_m[touching]
        penalty[touching] += 10 * UNDER_WORKS_M * rates.typical_per_m
        foreign = penalty + UNDER_WORKS_M * rates.typical_per_m * (graph.footprint >= 0)
        entering, own = np.flatnonzero(graph.footprint >= 0), self._own_footprints(tree)

        def penalties(section: int) -> Floats:
            if kept and kept.fixed[section]:
                return np.zeros(len(edges))
            found, (first, last) = foreign.copy(), own[section]
            free = entering[(graph.footprint[entering] == first) | (graph.footprint[entering] == last)]
            found[free] = penalty[free]
            if kept and kept.lines[section]:
                is_new = np.ones(len(edges), bool)
                is_new[graph.corridors.index.query(kept.lines[section].buffer(1, quad_segs=2), "covers")] = False
                found += NEW_ROUTE * rates.typical_per_m * amounts.length_m * is_new
            return found

        parallel, groups = cable_costs.fewest_parallel(amps), range(1, cable_costs.circuits_per_trench + 1)
        cable_per_m = np.column_stack([cable_costs.prices(amps, parallel, group).min(axis=1) for group in groups])
        sized = self._earlier_groups(kept, amps) if kept else {}
        for section, group in sized.items():
            cable_per_m[section, group:] = np.inf
        trenches = Trenches(graph.corridors, works, _at_node(tree, edges), direct, cable_per_m, parallel, penalties)
        crossing_price = CROSSING_M * rates.typical_per_m
        order = np.argsort(-shapely.length(lines), kind="stable").tolist()
        for section in sorted(trenches.waiting, key=order.index, reverse=True):
            trenches.place(section, crossing_price)
        for again in range(1 if effort.draft else PASSES):
            for section in (section for section in order if not (kept and kept.fixed[section])):
                hurried = effort.spent if again else effort.stop.is_set()
                if (cable_costs.economic and not hurried) or trenches.crossings(section):
                    trenches.improve(section, crossing_price)
            for section in (section for section in order if section not in sized):
                trenches.resize(section)
        return trenches

    def _routes(self, ends: Floats) -> Lines:
        return np.array(self.router.routes(ends[:, 0], ends[:, 1]), object)

    def _own_footprints(self, tree: Tree) -> Ints:
        """Return the numbers of the foundations or yards at the two ends of each section, or -1."""
        return self.verges.footprint_at(tree.chords.reshape(-1, 2)).reshape(-1, 2)

    def _drawn(self, graph: TrenchGraph, laid: LaidTree, stranded: Bools) -> CableRoutes:
        tree, routes, group = laid
        lines, followed = np.array([*map(graph.corridors.line, routes)]), _sections_by_edge(routes)
        under = [
            graph.under_works[edges].any() or not np.isin(graph.footprint[edges], [-1, *own]).all()
            for edges, own in zip((np.array(route) // 2 for route in routes), self._own_footprints(tree), strict=True)
        ]
        # Trenches are measured from vertex to vertex, so that the bill depends on the lines and not on the graph.
        dug = graph.corridors.edges[list(followed)]
        users = [
            each
            for each, count in zip(followed.values(), shapely.get_num_points(dug), strict=True)
            for _ in range(count - 1)
        ]
        stretches = self._stretches(tree, _straights(dug), users)
        return CableRoutes(tree, lines, self.ground_m(lines), np.array(group), stranded, np.array(under), stretches)

    def _stretches(self, tree: Tree, pieces: Lines, followed: list[list[int]]) -> Stretches:
        # A line that touches an obstacle is built in any case, so it is measured as a plain trench.
        amounts = self.trench_quantities(pieces)
        terrain_m = np.where(np.isfinite(amounts.terrain_m), amounts.terrain_m, 0.0)
        return Stretches(amounts._replace(terrain_m=terrain_m), _at_node(tree, pieces), followed)


def visit_budget(effort: Effort) -> float:
    """Return how many lattice nodes may be visited to find the distances between points."""
    return QUICK_VISITS if effort.draft else np.inf


def _straights(lines: Lines) -> Lines:
    return np.asarray(shapely.linestrings(segments(lines).reshape(-1, 2, 2)))


def _sections_by_edge(routes: list[Route]) -> dict[int, list[int]]:
    followed: dict[int, list[int]] = {}
    for section, route in enumerate(routes):
        for dart in route:
            followed.setdefault(dart // 2, []).append(section)
    return followed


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
