"""A cheap network over terrain: a Steiner tree on the lattice, grown nearest point first and then rewired."""

import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from gisfarm.arrays import Floats, Ints
from gisfarm.effort import Effort
from gisfarm.roads.plan import ROOT, Plan, Task
from gisfarm.routing.lattice import Box
from gisfarm.routing.router import TerrainRouter
from gisfarm.routing.rules import bounds_of, grown
from gisfarm.routing.search import Labels, search
from gisfarm.threads import map_threads

PASSES = 4
LEAST_GAIN_M = 3.0

Run = list[int]
"""Lattice nodes from one key node to the next. Key nodes are ROOT, the forks and the points to serve."""


def terrain_tree(task: Task, router: TerrainRouter, effort: Effort) -> Plan:
    tree = _Tree(task, router)
    tree.grow()
    for _ in range(round(PASSES * min(effort.work, 1))):
        if not tree.rewire_all(effort):
            break
    return tree.plan()


class _Tree:
    def __init__(self, task: Task, router: TerrainRouter) -> None:
        self.xy, self.lattice = task.xy, router.lattice
        entries = self.lattice.usable(router.target_ports(task.entry)[1])
        self.entries = entries.cheapest(entries.node)
        self.access = router.labels_from(task.entry)
        ports = self.lattice.usable(router.point_ports(task.xy))
        ports = ports.only(np.isfinite(self.access.cost[ports.node]))
        self.anchors: list[int] = ports.cheapest(ports.point).node.tolist()
        self.graph = nx.Graph()
        self.graph.add_node(ROOT)
        self.tried: set[tuple[int, ...]] = set()

    def grow(self) -> None:
        """Join the cheapest point, make its road a source as well, and repeat."""
        box, labels = self.lattice.box(), Labels(*(array.copy() for array in self.access))
        waiting = np.unique(self.anchors)
        while len(waiting):
            trail = labels.trail(int(waiting[np.argmin(labels.cost[waiting])]))
            nx.add_path(self.graph, trail.tolist() + ([] if trail[-1] in self.graph else [ROOT]))
            waiting = np.setdiff1d(waiting, trail)
            labels.cost[trail], labels.parent[trail], labels.heading[trail] = 0, -1, -1
            search(self.lattice.graph, box.region, labels, trail, limit=labels.cost[waiting].max(initial=0))

    def rewire_all(self, effort: Effort) -> bool:
        """Try each fork, and each two roads that meet at a point or start near each other. True if any changed."""
        changed = False
        for node in sorted(filter(self.is_key, self.graph)):
            if effort.spent:
                return False
            while node in self.graph and self.is_key(node) and any(map(self.rewire, self.choices(node))):
                changed = True
        return changed

    def is_key(self, node: int) -> bool:
        return node == ROOT or self.graph.degree[node] != 2 or node in self.anchors

    def runs(self, node: int) -> list[Run]:
        found = [[node, first] for first in sorted(self.graph[node])]
        for run in found:
            while not self.is_key(run[-1]):
                run.append(next(n for n in self.graph[run[-1]] if n != run[-2]))
        return found

    def choices(self, node: int) -> list[tuple[Run, ...]]:
        """Sets of runs without which the tree falls into three parts."""
        runs = self.runs(node)
        if node == ROOT:
            return [pair for pair in combinations(runs, 2) if self.gap(pair) < sum(map(self.cost, pair))]
        return [tuple(runs)] if len(runs) == 3 and node not in self.anchors else list(combinations(runs, 2))

    def gap(self, pair: tuple[Run, ...]) -> float:
        return math.dist(*self.lattice.frame.xy(np.array([run[-1] for run in pair])))

    def cost(self, run: Run) -> float:
        nodes = np.array([node for node in run if node != ROOT])
        total = sum(prices.sum() for prices in self.lattice.walk(nodes))
        if ROOT in run:
            total += self.entries.price[np.searchsorted(self.entries.node, run[1] if run[0] == ROOT else run[-2])]
        return float(total)

    def rewire(self, runs: tuple[Run, ...]) -> bool:
        """Take the runs out and join the three parts in the cheapest way, if that gains anything."""
        key = tuple(node for run in runs for node in run)
        if key in self.tried:
            return False
        self.tried.add(key)
        rest = self.graph.copy()
        rest.remove_edges_from(edge for run in runs for edge in pairwise(run))
        rest.remove_nodes_from({node for node in key if not rest[node]} - {ROOT, *self.anchors})
        costs = [self.cost(run) for run in runs]
        xy = self.lattice.frame.xy(np.array([node for node in key if node != ROOT]))
        box = self.lattice.box(grown(bounds_of(xy), 150 + 0.25 * np.ptp(xy, axis=0).max()))
        starts = [self.start(box, part) for part in sorted(nx.connected_components(rest), key=min)]
        limit = min(sum(costs), 1.3 * max(costs) + 100)
        fields = map_threads(lambda start: box.field(start, limit=limit)[0], starts)
        cost, meetings = _cheapest_joining(starts, fields)
        if cost > sum(costs) - LEAST_GAIN_M:
            return False
        for part, slot in meetings:
            trail = box.nodes(fields[part].trail(slot)).tolist()
            from_entry = starts[part][box.slots(np.array(trail[-1:]))[0]] > 0
            nx.add_path(rest, [*trail, ROOT] if from_entry else trail)
        if not nx.is_tree(rest) or any(rest.degree[n] == 1 for n in rest.nodes - {ROOT, *self.anchors}):
            return False
        self.graph = rest
        return True

    def start(self, box: Box, part: set[int]) -> Floats:
        nodes: Ints = np.array(sorted(part - {ROOT}), np.int64)
        start = box.spread(nodes, np.zeros(len(nodes)))
        if ROOT in part:
            start = np.minimum(start, box.spread(self.entries.node, self.entries.price + 1e-6))
        return start

    def plan(self) -> Plan:
        keys = sorted(filter(self.is_key, self.graph.nodes - {ROOT}))
        number = {node: len(self.xy) + i for i, node in enumerate(keys)} | {ROOT: ROOT}
        xy = dict(enumerate([*self.xy, *self.lattice.frame.xy(np.array(keys))]))
        tree = nx.Graph()
        for point, anchor in enumerate(self.anchors):
            if number[anchor] < len(self.xy):  # two points share a node
                tree.add_edge(point, number[anchor])
            else:
                number[anchor] = point
        tree.add_edges_from((number[run[0]], number[run[-1]]) for node in keys for run in self.runs(node))
        return Plan.of(tree, xy, len(self.xy))


def _cheapest_joining(starts: list[Floats], fields: list[Labels]) -> tuple[float, list[tuple[int, int]]]:
    """Of three parts, by one fork or by two separate roads: the cost, and each part's road by the slot it ends at."""
    total = fields[0].cost + fields[1].cost + fields[2].cost
    centre = int(np.argmin(total))
    links = []
    for a, b in combinations(range(3), 2):
        # Part 0 holds ROOT. Only its starts cost anything, so a road from it ends on the other part.
        reach = fields[a].cost + starts[b]
        links.append((float(reach.min()), (a, int(np.argmin(reach)))))
    (first_cost, first), (second_cost, second) = sorted(links)[:2]
    if first_cost + second_cost <= total[centre]:
        return first_cost + second_cost, [first, second]
    return float(total[centre]), [(part, centre) for part in range(3)]
