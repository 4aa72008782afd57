"""What every collector method is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats, Ints
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.geo.trees import spanning_tree

JUNCTION_MUST_SAVE_M = 2.0  # when only length counts


@dataclass(frozen=True, eq=False)
class CollectorProblem:
    """`xy` holds the turbines, then the substations. `distance` is in equivalent metres between them,
    and `straight` says that it is the plain distance, wherever a junction may be put."""

    xy: Floats
    rated_kw: Floats
    distance: Floats
    cable_costs: CableCosts
    straight: bool = True

    @property
    def count(self) -> int:
        return len(self.rated_kw)

    @property
    def roots(self) -> Ints:
        return np.arange(self.count, len(self.xy))

    @cached_property
    def _room(self) -> tuple[Ints, int]:
        return feeder_room(self.rated_kw, self.cable_costs)

    @property
    def weight(self) -> Ints:
        """Return how much of a feeder's `capacity` each turbine takes."""
        return self._room[0]

    @property
    def capacity(self) -> int:
        return self._room[1]

    @property
    def fewest_feeders(self) -> int:
        return fewest_feeders(self.weight, self.capacity)

    @property
    def by_length(self) -> bool:
        return self.cable_costs.settings.objective == "length"

    @property
    def feeder_price(self) -> float:
        return 0.0 if self.by_length else self.cable_costs.unit_rates.feeder_cost

    @property
    def junction_price(self) -> float:
        least = JUNCTION_MUST_SAVE_M * float(self.price_per_m(self.rated_kw[:1])[0])
        return least if self.by_length else max(least, self.cable_costs.unit_rates.junction_cost)

    def price_per_m(self, power_kw: Floats) -> Floats:
        if self.by_length:
            return np.ones(len(power_kw))
        return np.maximum(self.cable_costs.lifetime_per_m(power_kw), 1e-6)

    def objective(self, tree: Tree, length_m: Floats) -> float:
        """Return the cost of a tree whose sections have these lengths."""
        lines = length_m @ self.price_per_m(tree.gather(self.rated_kw)[tree.sections])
        return float(lines + self.feeder_price * len(tree.heads) + self.junction_price * len(tree.junctions))

    def fits(self, group: Ints) -> bool:
        return bool(self.weight[group].sum() <= self.capacity)

    def split(self, group: Ints) -> list[Ints]:
        """Cut the group, in its order, into as few even pieces as fit."""
        pieces = 1
        while not all(map(self.fits, np.array_split(group, pieces))):
            pieces += 1
        return np.array_split(group, pieces)

    def bearings(self) -> Floats:
        """Return the angle of each turbine round the first substation."""
        east, north = (self.xy[: self.count] - self.xy[self.count]).T
        return np.arctan2(north, east) % (2 * np.pi)


def feeder_room(rated_kw: Floats, cable_costs: CableCosts) -> tuple[Ints, int]:
    """Return what each turbine takes of a feeder, and what a feeder holds: in turbines, or else in kilowatts."""
    if limit := cable_costs.settings.max_turbines_per_feeder:
        return np.ones(len(rated_kw), np.int64), min(limit, len(rated_kw))
    weight = np.ceil(rated_kw).astype(np.int64)
    return weight, int(np.clip(cable_costs.largest_kw + 1e-6, weight.max(), weight.sum()))


def fewest_feeders(weight: Ints, capacity: int) -> int:
    """Return a lower bound on the number of feeders, which is exact for turbines of one rating."""
    return int(np.ceil(max(len(weight) / (capacity // weight.min()), weight.sum() / capacity)))


def passable(distance: Floats, xy: Floats) -> Floats:
    """Replace each infinite distance with a finite one that is long enough to be the last resort."""
    return np.where(np.isinf(distance), 5 * cdist(xy, xy) + distance[np.isfinite(distance)].max(), distance)


def tree_parents(distance: Floats, nodes: Ints) -> Ints:
    """Grow a minimum spanning tree from the last of the nodes, and return the parent of each of the others."""
    others = nodes[:-1]
    order, parent = spanning_tree(distance[np.ix_(others, others)], distance[nodes[-1], others])
    return nodes[parent[np.argsort(order)]]


def tree_of_groups(problem: CollectorProblem, groups: list[Ints], *, one_feeder_each: bool = False) -> Tree:
    """Return a minimum spanning tree over each group and the only substation."""
    root = problem.count
    parent = np.full(root + 1, ROOT)
    for group in filter(len, groups):
        if one_feeder_each:
            head = group[problem.distance[group, root].argmin()]
            rest = group[group != head]
            parent[head], parent[rest] = root, tree_parents(problem.distance, np.append(rest, head))
        else:
            parent[group] = tree_parents(problem.distance, np.append(group, root))
    return Tree(problem.xy, parent)


def nearest_substations(reach: Floats) -> Ints:
    """Return a substation for each turbine, which has a row in `reach`. No substation is left idle."""
    nearest = reach.argmin(axis=1)
    moved, idle = linear_sum_assignment(reach - reach.min(axis=1, keepdims=True))
    nearest[moved] = idle
    return nearest


def by_substation(problem: CollectorProblem, method: Callable[[CollectorProblem], Tree]) -> Tree:
    """Give each turbine to its nearest substation, and wire each substation alone."""
    nearest = nearest_substations(problem.distance[: problem.count, problem.count :])
    xy, parent = problem.xy, np.full(len(problem.xy), ROOT)
    for station, root in enumerate(problem.roots):
        nodes = np.append(np.flatnonzero(nearest == station), root)
        distance = problem.distance[np.ix_(nodes, nodes)]
        tree = method(replace(problem, xy=xy[nodes], rated_kw=problem.rated_kw[nodes[:-1]], distance=distance))
        number = np.append(nodes, len(xy) + np.arange(len(tree.junctions)))
        xy, parent = np.vstack([xy, tree.xy[tree.junctions]]), np.append(parent, tree.junctions)
        parent[number[tree.sections]] = number[tree.parent[tree.sections]]
    return Tree(xy, parent)
