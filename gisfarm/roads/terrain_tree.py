"""A cheap network over terrain: a Steiner tree on the lattice, grown nearest point first and then rewired."""

import math
from copy import deepcopy
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.core.threads import map_threads
from gisfarm.roads.plan import ROOT, Plan, Task, parents
from gisfarm.routing.lattice import Box, Ports
from gisfarm.routing.obstacles import nearest_on
from gisfarm.routing.router import TerrainRouter
from gisfarm.routing.rules import bounds_of, grown
from gisfarm.routing.search import Labels, search

PASSES = 4
FIRST_REACH_M = 500.0
LEAST_GAIN_M = 3.0

Run = list[int]
"""Nodes from one key node to the next. Key nodes are the forks and the terminals."""


def terrain_tree(task: Task, router: TerrainRouter, effort: Effort, *, turning: bool = True) -> Plan:
    """Plan a Steiner tree. Without `turning`, bends are free, which finds roads too winding for the lattice."""
    tree = _Tree(task, router, turning=turning)
    tree.grow(forks=True)
    for _ in range(round(PASSES * min(effort.work, 1))):
        if not tree.rewire_all(effort):
            break
    return tree.plan()


def terrain_spanning_tree(task: Task, router: TerrainRouter) -> Plan:
    """Plan Prim's tree over the points, by their routed costs."""
    tree = _Tree(task, router, turning=True)
    ways = tree.grow(forks=False)
    parent = {point: ROOT if way[-1] == ROOT else -2 - way[-1] for point, way in ways.items()}
    return Plan.of(task, parent, dict(enumerate(task.xy)), {point: tree.course(way) for point, way in ways.items()})


class _Sources(NamedTuple):
    """Where a search may start in a box. `owner` is the terminal whose port a slot is, or else 0."""

    box: Box
    labels: Labels
    owner: Ints

    @classmethod
    def none(cls, box: Box) -> "_Sources":
        return cls(box, Labels.blank(len(box.region.place)), np.zeros(len(box.region.place), np.int64))

    def add(self, nodes: Ints, prices: Floats, headings: Ints, owner: int) -> Ints:
        """Add starting nodes, and return the slots that this made cheaper."""
        slots = self.box.slots(nodes)
        better = (slots >= 0) & (prices < self.labels.cost[slots])
        slots = slots[better]
        self.labels.cost[slots], self.labels.heading[slots] = prices[better], headings[better]
        self.labels.parent[slots], self.owner[slots] = -1, owner
        return slots

    def add_road(self, nodes: Ints) -> Ints:
        return self.add(nodes, np.zeros(len(nodes)), np.full(len(nodes), -1), 0)

    def spread(self, limit: float) -> "_Sources":
        labels = deepcopy(self.labels)
        search(self.box.lattice.graph, self.box.region, labels, np.flatnonzero(labels.cost < limit), limit=limit)
        return self._replace(labels=labels)

    def way_back(self, slot: int) -> list[int]:
        trail = self.labels.trail(slot)
        owner = int(self.owner[trail[-1]])
        return self.box.nodes(trail).tolist() + ([owner] if owner else [])


class _Tree:
    """Lattice nodes keep their numbers. Terminals lie off the lattice: ROOT, and point i as -2 - i."""

    def __init__(self, task: Task, router: TerrainRouter, *, turning: bool) -> None:
        self.task, self.xy = task, task.xy
        self.lattice = router.lattice if turning else router.lattice.turning_freely()
        entries = self.lattice.usable(router.target_ports(task.entry)[1])
        self.point_ports = self.lattice.usable(router.point_ports(task.xy))
        is_entrance = (
            task.built.is_empty or ~shapely.dwithin(task.built, shapely.points(entries.xy), 0.1)[entries.point]
        )
        entries = entries._replace(price=entries.price + task.entrance_m * is_entrance)
        if turning and task.built.is_empty:
            self.access = router.labels_from(task.entry)
            self.access = self.access._replace(cost=self.access.cost + task.entrance_m)
        else:
            limit = task.access_cost.at(task.xy).max() * 1.1 + 1000
            self.access = self.lattice.box().field(entries, limit=limit)[0]
        self.ports: dict[int, Ports] = {ROOT: entries.cheapest(entries.node)}
        self.ports |= {-2 - i: self.point_ports.only(self.point_ports.point == i) for i in range(len(task.xy))}
        self.headings = {terminal: self.lattice.leaving(ports) for terminal, ports in self.ports.items()}
        self.graph = nx.Graph()
        self.tried: set[tuple[int, ...]] = set()

    def open(self, sources: _Sources, terminal: int) -> Ints:
        ports = self.ports[terminal]
        return sources.add(ports.node, ports.price, self.headings[terminal], terminal)

    def grow(self, *, forks: bool) -> dict[int, Run]:
        """Join the cheapest point, make it a source as well, and repeat. With `forks`, so is its road.

        Returns the way by which each point was joined.
        """
        lattice, ports, ways = self.lattice, self.point_ports, {}
        box, labels = lattice.box(), deepcopy(self.access)
        sources = _Sources(box, labels, np.full(len(labels.cost), ROOT))
        reach = FIRST_REACH_M  # labels are true up to this cost, which grows only as the next link needs it
        while len(ports.node):
            turns = lattice.turns(ports.node, labels.heading[ports.node], lattice.reverse(lattice.leaving(ports)))
            offers = ports._replace(price=labels.cost[ports.node] + ports.price + turns).cheapest(ports.point)
            best = np.argmin(offers.price)
            if reach < offers.price[best] < np.inf:
                edge = np.flatnonzero((labels.cost >= reach) & (labels.cost < 1.25 * reach))
                reach *= 1.25
                search(lattice.graph, box.region, labels, edge, limit=reach)
                continue
            terminal, way = -2 - int(offers.point[best]), sources.way_back(int(offers.node[best]))
            nx.add_path(self.graph, [terminal, *way])
            ports = ports.only(ports.point != offers.point[best])
            ways[-2 - terminal] = [terminal, *way]
            seeds = [sources.add_road(np.array([n for n in way if n >= 0]))] if forks else []
            seeds.append(self.open(sources, terminal))
            search(lattice.graph, box.region, labels, np.concatenate(seeds), limit=min(reach, offers.price.max()))
        return ways

    def rewire_all(self, effort: Effort) -> bool:
        """Try each fork, and each two roads that meet at a point or start near each other. True on any gain."""
        changed = False
        for node in sorted(filter(self.is_key, self.graph)):
            if effort.spent:
                return False
            if node in self.graph and self.is_key(node):
                changed |= any(map(self.rewire, self.choices(node)))
        return changed

    def is_key(self, node: int) -> bool:
        return node < 0 or self.graph.degree[node] != 2

    def place(self, node: int) -> Floats:
        return self.xy[-2 - node] if node < 0 else self.lattice.frame.xy(np.array([node]))[0]

    def runs(self, node: int) -> list[Run]:
        found = [[node, first] for first in sorted(self.graph[node])]
        for run in found:
            while not self.is_key(run[-1]):
                run.append(next(n for n in self.graph[run[-1]] if n != run[-2]))
        return found

    def choices(self, node: int) -> list[tuple[Run, ...]]:
        """List the sets of runs without which the tree falls into three parts."""
        runs = self.runs(node)
        if node == ROOT:
            ends = [(run, self.place(run[-1]), self.cost(run)) for run in runs]
            return [(a[0], b[0]) for a, b in combinations(ends, 2) if math.dist(a[1], b[1]) < a[2] + b[2]]
        return [tuple(runs)] if len(runs) == 3 and node >= 0 else list(combinations(runs, 2))

    def cost(self, run: Run) -> float:
        nodes, total, outer = np.array([node for node in run if node >= 0]), 0.0, []
        for terminal, node in ((run[0], run[1]), (run[-1], run[-2])):
            port = np.argmax(self.ports[terminal].node == node) if terminal < 0 else None
            total += 0 if port is None else self.ports[terminal].price[port]
            outer.append(-1 if port is None else self.headings[terminal][port])
        edges, steps = self.lattice.walk(nodes)
        before, after = np.append(outer[0], steps), np.append(steps, self.lattice.reverse(np.array(outer[1:])))
        return float(total + edges.sum() + self.lattice.turns(nodes, before, after).sum())

    def rewire(self, runs: tuple[Run, ...]) -> bool:
        """Take the runs out and join the three parts in the cheapest way, if that gains anything."""
        key = tuple(node for run in runs for node in run)
        if key in self.tried:
            return False
        self.tried.add(key)
        costs = [self.cost(run) for run in runs]
        edges = [edge for run in runs for edge in pairwise(run)]
        _cut(self.graph, edges)
        better = self.rejoined(costs, np.array([node for node in key if node >= 0]))
        if better is None:
            self.graph.add_edges_from(edges)
        else:
            self.graph = better
        return better is not None

    def rejoined(self, costs: list[float], nodes: Ints) -> nx.Graph | None:
        """Join the three parts as one tree, for less than the runs through these nodes cost."""
        xy = self.lattice.frame.xy(nodes)
        box = self.lattice.box(grown(bounds_of(xy), 200 + 0.25 * np.ptp(xy, axis=0).max()))
        starts = [self.sources(box, part) for part in sorted(nx.connected_components(self.graph), key=min)]
        limit = min(sum(costs), 1.3 * max(costs) + 100)
        cost, ways = _cheapest_joining(starts, map_threads(lambda start: start.spread(limit), starts))
        if cost > sum(costs) - LEAST_GAIN_M:
            return None
        tree = self.graph.copy()
        for way in ways:
            nx.add_path(tree, way)
        return tree if nx.is_tree(tree) and all(node < 0 or degree > 1 for node, degree in tree.degree) else None

    def sources(self, box: Box, part: set[int]) -> _Sources:
        found, nodes = _Sources.none(box), np.array(sorted(part))
        found.add_road(nodes[nodes >= 0])
        near = -2 - np.unique(self.point_ports.point[box.slots(self.point_ports.node) >= 0])
        for terminal in np.intersect1d(nodes, [ROOT, *near]).tolist():
            self.open(found, terminal)
        return found

    def plan(self) -> Plan:
        forks = sorted(node for node in self.graph if node >= 0 and self.is_key(node))
        keys = [-2 - i for i in range(len(self.xy))] + forks
        number = {node: i for i, node in enumerate(keys)} | {ROOT: ROOT}
        runs = {(number[run[0]], number[run[-1]]): run for node in keys for run in self.runs(node)}
        parent = parents(nx.Graph(list(runs)))
        courses = {node: self.course(runs[node, above]) for node, above in parent.items()}
        return Plan.of(self.task, parent, dict(enumerate(map(self.place, keys))), courses)

    def course(self, run: Run) -> Floats:
        """Return the points of a run, of which there are at least two."""
        xy = np.array([self.place(node) for node in run if node != ROOT])
        return np.vstack([xy, nearest_on(self.task.entry, xy[-1])]) if run[-1] == ROOT else xy


def _cut(graph: nx.Graph, edges: list[tuple[int, int]]) -> None:
    graph.remove_edges_from(edges)
    graph.remove_nodes_from({node for edge in edges for node in edge if node >= 0 and not graph[node]})


def _cheapest_joining(starts: list[_Sources], fields: list[_Sources]) -> tuple[float, list[list[int]]]:
    """Join three parts by one fork or two separate roads. Return the cost, and the nodes along each new road."""
    links = sorted(_link(fields[a], starts[b]) for a, b in combinations(range(3), 2))[:2]
    total = sum(field.labels.cost for field in fields)
    centre = int(np.argmin(total))
    if links[0][0] + links[1][0] <= np.min(total):
        return links[0][0] + links[1][0], [way for _, way in links]
    return float(np.min(total)), [field.way_back(centre) for field in fields]


def _link(field: _Sources, goal: _Sources) -> tuple[float, list[int]]:
    lattice, slots = goal.box.lattice, np.flatnonzero(np.isfinite(goal.labels.cost))
    onward = lattice.reverse(goal.labels.heading[slots])
    cost = field.labels.cost[slots] + goal.labels.cost[slots]
    cost += lattice.turns(goal.box.nodes(slots), field.labels.heading[slots], onward)
    slot = int(slots[np.argmin(cost)])
    return float(cost.min()), goal.way_back(slot)[1:] + field.way_back(slot)
