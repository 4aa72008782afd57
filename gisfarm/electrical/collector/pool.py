"""Every feeder that the search has met, and the cheapest way to cover the farm with some of them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.electrical.collector.partition import partition
from gisfarm.electrical.collector.state import FREE, Nodes, TreeCosts

WINDOW = 180  # turbines


class _Feeder(NamedTuple):
    cost: float
    root: int
    members: Ints
    records: Nodes


class Pool:
    def __init__(self, rules: TreeCosts) -> None:
        self.rules = rules
        # A feeder is known by the sum of its turbines' and its substation's tags, which is exact in floats.
        self._tags = np.random.default_rng(0).integers(2**42, size=rules.fixed + rules.turbines).astype(float)
        self._feeders: dict[float, _Feeder] = {}

    def add(self, trees: Nodes) -> Floats:
        """Store the feeders of these trees, which have a row each, and return their tags."""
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
        """Choose feeders by set partitioning, ignoring crossings. A large farm is taken a few feeders at a time."""
        tags = self.add(known[None])
        chosen = np.flatnonzero(np.isin(list(self._feeders), tags))
        rules, feeders = self.rules, list(self._feeders.values())
        rows = [np.append(feeder.members, feeder.root) for feeder in feeders]
        column = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        holds = csc_array((np.ones(len(column)), (np.concatenate(rows), column)), (len(known), len(rows)))
        turbines, roots = holds[: rules.turbines], holds[rules.turbines : rules.fixed]
        size, cost = turbines.sum(axis=0), np.array([feeder.cost for feeder in feeders])
        cost *= rules.turbines / cost[chosen].sum()  # to a size that suits the solver's tolerances
        place = known["x"] + 1j * known["y"]
        place = place[: rules.turbines] - place[rules.turbines : rules.fixed].mean()
        bearing = np.angle(place @ turbines)
        windows = 1 if rules.turbines <= WINDOW else int(np.ceil(1.5 * rules.turbines / WINDOW))
        for k in range(windows):
            if effort.spent:
                break
            chosen = chosen[np.argsort(-np.cos(bearing[chosen] - 2 * np.pi * k / windows), kind="stable")]
            loose, held = np.split(chosen, [max(1, (np.cumsum(size[chosen]) <= WINDOW).sum())])
            inside = turbines[:, loose].sum(axis=1)
            usable = np.flatnonzero(inside @ turbines == size)
            room = rules.max_feeders - roots[:, held].sum(axis=1)
            rows, bound = turbines[_swept(place, np.flatnonzero(inside))][:, usable], cost[loose].sum()
            cover = partition(cost[usable], rows, roots[:, usable], room, bound, effort.share(1 / (windows - k)))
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


def _swept(place: np.ndarray, turbines: Ints) -> Ints:
    """Return the order by angle, starting from the widest gap."""
    turbines = turbines[np.argsort(np.angle(place[turbines]), kind="stable")]
    angle = np.angle(place[turbines])
    return np.roll(turbines, -np.diff(angle, prepend=angle[-1] - 2 * np.pi).argmax())
