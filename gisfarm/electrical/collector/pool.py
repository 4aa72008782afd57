"""Every feeder that the search has met, and the cheapest way to cover the farm with some of them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from gisfarm.arrays import Floats, Ints
from gisfarm.effort import Effort
from gisfarm.electrical.collector.annealing import FREE, Nodes, Rules

MOST_COLUMNS = 1000  # those with the least reduced cost go to the integer programme
MOST_BRANCHINGS = 50
WINDOW = 180  # turbines


class _Feeder(NamedTuple):
    cost: float
    root: int
    members: Ints
    records: Nodes


class Pool:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        # A feeder is known by the sum of its turbines' and its substation's tags, which is exact in floats.
        self._tags = np.random.default_rng(0).integers(2**42, size=rules.fixed + rules.turbines).astype(float)
        self._feeders: dict[float, _Feeder] = {}

    def add(self, trees: Nodes) -> Floats:
        """Takes a row for each tree. Returns the tags of their feeders."""
        rules, nodes, width = self.rules, trees.ravel(), trees.shape[1]
        number = np.tile(np.arange(width), len(trees))
        head, parent = nodes["head"] + np.arange(len(nodes)) - number, nodes["parent"]
        heads = np.flatnonzero((parent >= rules.turbines) & (parent < rules.fixed))
        each = nodes["length"] * rules.price[nodes["load"]] + rules.junction_price * (number >= rules.fixed)
        costs = np.bincount(head, each)[heads] + rules.feeder_price
        tags = np.bincount(head, self._tags[number] * (number < rules.turbines))[heads] + self._tags[parent[heads]]
        for first, tag, cost in zip(heads.tolist(), tags.tolist(), costs.tolist(), strict=True):
            if tag not in self._feeders or cost < self._feeders[tag].cost * (1 - 1e-6):
                tree = trees[first // width]
                members = np.flatnonzero(tree["head"] == first % width)
                self._feeders[tag] = _Feeder(cost, int(parent[first]), members, tree[members])
        return tags

    def best_cover(self, known: Nodes, effort: Effort) -> Nodes:
        """Set partitioning, blind to crossings. A large farm is taken a few neighbouring feeders at a time."""
        tags = self.add(known[None])
        chosen = np.flatnonzero(np.isin(list(self._feeders), tags))
        rules, feeders = self.rules, list(self._feeders.values())
        rows = [np.append(feeder.members, feeder.root) for feeder in feeders]
        column = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        holds = csc_array((np.ones(len(column)), (np.concatenate(rows), column)), (len(known), len(rows)))
        turbines, roots = holds[: rules.turbines], holds[rules.turbines : rules.fixed]
        size, cost = turbines.sum(axis=0), np.array([feeder.cost for feeder in feeders])
        place = (known["x"] + 1j * known["y"])[: rules.turbines]
        bearing = np.angle(place @ turbines / size - place.mean())
        windows = 1 if rules.turbines <= WINDOW else int(np.ceil(1.5 * rules.turbines / WINDOW))
        for k in range(windows):
            if effort.spent:
                break
            chosen = chosen[np.argsort(-np.cos(bearing[chosen] - 2 * np.pi * k / windows), kind="stable")]
            loose, held = np.split(chosen, [max(1, (np.cumsum(size[chosen]) <= WINDOW).sum())])
            inside = turbines[:, loose].sum(axis=1)
            usable = np.flatnonzero(inside @ turbines == size)
            taken = roots[:, held].sum(axis=1)
            cover = _partition(
                cost[usable] / cost[loose].sum(),
                turbines[np.flatnonzero(inside)][:, usable],
                LinearConstraint(roots[:, usable], 1 - taken, rules.max_feeders - taken),
                effort.share(1 / (windows - k)),
            )
            if cover is not None:
                chosen = np.append(held, usable[cover])
        return self._assembled(known, [feeders[k] for k in chosen])

    def _assembled(self, template: Nodes, feeders: list[_Feeder]) -> Nodes:
        nodes, fixed = template.copy(), self.rules.fixed
        nodes["parent"][fixed:] = FREE
        number, free = np.arange(len(nodes)), fixed
        for _, _, members, records in feeders:
            junctions = members[members >= fixed]
            number[junctions], free = free + np.arange(len(junctions)), free + len(junctions)
            nodes[number[members]] = records
            nodes["parent"][number[members]] = number[records["parent"]]
        return nodes


def _partition(cost: Floats, turbines: csc_array, roots: LinearConstraint, effort: Effort) -> Ints | None:
    """Columns that hold each turbine once and cost less than 1 together, if any are found."""
    scale, ones = turbines.shape[0], np.ones(turbines.shape[0])
    options = {"time_limit": effort.seconds_left, "presolve": False}
    relaxed = linprog(scale * cost, roots.A, roots.ub, turbines, ones, options=options)
    if not relaxed.success or relaxed.fun > scale * (1 - 1e-7):
        return None
    floor = relaxed.fun + relaxed.lower.marginals  # of any cover that uses the column
    kept = np.argsort(floor, kind="stable")[: min(MOST_COLUMNS, (floor < scale).sum())]
    found = milp(
        scale * cost[kept],
        integrality=1,
        bounds=(0, 1),
        constraints=[LinearConstraint(turbines[:, kept], 1, 1), LinearConstraint(roots.A[:, kept], roots.lb, roots.ub)],
        options=options | {"node_limit": MOST_BRANCHINGS, "time_limit": effort.seconds_left},
    )
    return None if found.x is None or found.fun >= scale else kept[found.x > 0.5]
