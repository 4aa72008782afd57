"""The Khaf paper: a particle swarm places the borders of sectors, and Prim's tree wires each sector."""

from functools import cache

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.electrical import swarm
from gisfarm.electrical.collector.problem import CollectorProblem, by_substation, tree_of_groups, tree_parents
from gisfarm.electrical.tree import Tree

SPARE_SECTORS = (1.0, 1.1, 1.25, 1.5)  # the paper too compares several numbers of sectors


def radial_pso(problem: CollectorProblem, effort: Effort) -> Tree:
    return by_substation(problem, lambda part: _best_sectors(part, effort))


def _best_sectors(problem: CollectorProblem, effort: Effort) -> Tree:
    order, angle = _fan(problem)
    root, filled = problem.count, np.append(0, np.cumsum(problem.weight[order]))
    penalty = 2 * problem.distance[root].max() / problem.weight.min()

    @cache
    def length(first: int, end: int) -> float:
        group = order[first:end]
        return float(problem.distance[group, tree_parents(problem.distance, np.append(group, root))].sum())

    def borders(particles: Floats) -> Ints:
        inner = np.searchsorted(angle, np.sort(particles, axis=1))
        return np.pad(inner, ((0, 0), (1, 1)), constant_values=(0, problem.count))

    def fitness(particles: Floats) -> Floats:
        cuts = borders(particles)
        excess = np.maximum(np.diff(filled[cuts]) - problem.capacity, 0).sum(axis=1)
        cost = penalty * (filled[-1] + excess)
        for k in np.flatnonzero(excess == 0):
            cost[k] = sum(map(length, cuts[k, :-1].tolist(), cuts[k, 1:].tolist()))
        return cost

    trees: list[Tree] = []
    for sectors in sorted({int(np.ceil(problem.fewest_feeders * spare)) for spare in SPARE_SECTORS}):
        if trees and effort.spent:
            break
        low, high = np.zeros(sectors - 1), np.full(sectors - 1, angle[-1])
        best = swarm.minimise(fitness, low, high, effort.rng("radial-pso", sectors))
        groups = np.split(order, borders(best[None])[0, 1:-1])
        # No border can part turbines on one bearing, and a swarm may end with a sector overfull.
        trees.append(tree_of_groups(problem, [piece for group in groups for piece in problem.split(group)]))
    return min(trees, key=lambda tree: problem.distance[tree.sections, tree.parent[tree.sections]].sum())


def _fan(problem: CollectorProblem) -> tuple[Ints, Floats]:
    """Order the turbines by angle from the widest gap, so that no cluster is split where the angles wrap round."""
    angle = problem.bearings()
    ranked = np.sort(angle)
    start = ranked[np.diff(ranked, prepend=ranked[-1] - 2 * np.pi).argmax()]
    angle = (angle - start) % (2 * np.pi)
    order = np.lexsort((problem.distance[-1, :-1], angle))
    return order, angle[order]
