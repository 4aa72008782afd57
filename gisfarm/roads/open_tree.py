"""A short network on open ground: the spanning tree, with a fork wherever two roads part at under 120 degrees."""

from itertools import combinations

import numpy as np

from gisfarm.arrays import Floats
from gisfarm.roads.plan import ROOT, Plan, Task, spanning_graph
from gisfarm.routing.obstacles import nearest_on

LEAST_GAIN_M = 0.5
SETTLED_M = 0.05


def open_tree(task: Task) -> Plan:
    tree, xy = spanning_graph(task), dict(enumerate(task.xy))

    def seen_from(node: int, other: int) -> Floats:
        return nearest_on(task.entry, xy[node]) if other == ROOT else xy[other]

    def best_fork(node: int) -> tuple[float, int, int, int]:
        found = [(0.0, node, node, node)]
        for a, b in combinations(sorted(tree[node]), 2):
            corners = np.array([xy[node], seen_from(node, a), seen_from(node, b)])
            gain = np.hypot(*(corners - xy[node]).T).sum() - np.hypot(*(corners - fermat_point(corners)).T).sum()
            found.append((gain, node, a, b))
        return max(found)

    def settle(moving: list[int]) -> None:
        """Move forks, and those that they pull on, to where their roads meet at 120 degrees."""
        while moving:
            fork = moving.pop(0)
            if fork >= len(task.xy):
                before, xy[fork] = xy[fork], fermat_point(np.array([seen_from(fork, n) for n in tree[fork]]))
                if np.hypot(*(xy[fork] - before)) > SETTLED_M:
                    moving += [n for n in (*tree[fork], fork) if n not in moving]

    for _ in task.xy:  # a tree has fewer forks than points
        gain, node, a, b = max(map(best_fork, range(len(task.xy))))
        if gain < LEAST_GAIN_M:
            break
        fork = len(xy)
        xy[fork] = xy[node]
        tree.remove_edges_from([(node, a), (node, b)])
        tree.add_edges_from((fork, other) for other in (node, a, b))
        settle([fork])
    return Plan.of(tree, xy, len(task.xy))


def fermat_point(corners: Floats) -> Floats:
    """The point with the least sum of distances to three corners."""
    points = corners @ (1, 1j)
    after, before = np.roll(points, -1) - points, np.roll(points, 1) - points
    angles = np.where(after * before == 0, np.pi, np.abs(np.angle(after * before.conj())))
    if angles.max() >= 2 * np.pi / 3 - 1e-9:
        return corners[np.argmax(angles)]
    weights = np.abs(after - before) / np.sin(angles + np.pi / 3)
    return weights @ corners / weights.sum()
