"""A short network on open ground: the spanning tree, with a fork wherever two roads part at under 120 degrees."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.geo.trees import meeting_point
from gisfarm.roads.plan import ROOT, Plan, Task, spanning_graph
from gisfarm.routing.obstacles import nearest_on

LEAST_GAIN_M = 0.5
SETTLED_M = 0.05


def open_tree(task: Task) -> Plan:
    tree, xy = spanning_graph(task), dict(enumerate(task.xy))

    def seen_from(node: int, other: int) -> Floats:
        return nearest_on(task.entry, xy[node]) if other == ROOT else xy[other]

    def fork_at(node: int) -> tuple[float, int, int, int]:
        """Return the best gain from a fork between two of a point's roads, the point, and those roads' other ends."""
        offers = (
            (_gain(xy[node], seen_from(node, a), seen_from(node, b)), node, a, b)
            for a, b in combinations(sorted(tree[node]), 2)
        )
        return max(offers, default=(0.0, node, node, node))

    def shared_entrances() -> Iterator[tuple[float, int, int, int]]:
        """Yield the same for each road from the existing roads and the nearest other such road."""
        nodes = sorted(tree[ROOT])
        heads, feet = np.array([xy[n] for n in nodes]), np.array([seen_from(n, ROOT) for n in nodes])
        for a, b in enumerate(KDTree(heads).query(heads, [2])[1][:, 0] if len(nodes) > 1 else []):
            if a != b:
                longer_m = math.dist(feet[a], heads[b]) - math.dist(feet[b], heads[b])
                yield _gain(feet[a], heads[a], heads[b]) - longer_m + task.entrance_m, ROOT, nodes[a], nodes[b]

    def settle(moving: list[int]) -> None:
        """Move forks, and those that they pull on, to where their roads meet at 120 degrees."""
        while moving:
            fork = moving.pop(0)
            if fork >= len(task.xy):
                before, xy[fork] = xy[fork], meeting_point(np.array([seen_from(fork, n) for n in tree[fork]]))
                if np.hypot(*(xy[fork] - before)) > SETTLED_M:
                    moving += [n for n in (*tree[fork], fork) if n not in moving]

    for _ in task.xy:  # a tree has fewer forks than points
        gain, node, a, b = max([*map(fork_at, range(len(task.xy))), *shared_entrances()])
        if gain < LEAST_GAIN_M:
            break
        fork = len(xy)
        xy[fork] = seen_from(a, node)
        tree.remove_edges_from([(node, a), (node, b)])
        tree.add_edges_from((fork, other) for other in (node, a, b))
        settle([fork])
    return Plan.of_straights(task, tree, xy)


def _gain(apex: Floats, a: Floats, b: Floats) -> float:
    corners = np.array([apex, a, b])
    return float(np.hypot(*(corners - apex).T).sum() - np.hypot(*(corners - meeting_point(corners)).T).sum())
