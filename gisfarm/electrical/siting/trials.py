"""Prices places for substations, by wiring the farm briefly for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.electrical.cable_router import CableRouter, visit_budget
from gisfarm.electrical.collector.auto import auto
from gisfarm.electrical.collector.problem import CollectorProblem, feeder_room, passable
from gisfarm.electrical.conductors import LineLoad
from gisfarm.electrical.export import GridLink
from gisfarm.electrical.tree import Tree

TRIAL_WORK = 0.02  # of the feeders' search, for each set of spots that is tried
HAUL_SHARES = (0.4, 0.7, 1.0)  # of what a full feeder costs, for each turbine and metre from the substation

FINEST_M = 80.0  # enough to rank places; the feeders that are built get a finer lattice

Spots = tuple[int, ...]
"""Each entry is the number of the spot at which one substation stands."""


@dataclass(frozen=True, eq=False)
class SitingProblem:
    """This is the farm at one voltage. `road_cost` gives the cost of a substation's own road at each point."""

    xy: Floats
    rated_kw: Floats
    ground: CableRouter
    link: GridLink | None
    line_load: LineLoad
    road_cost: Callable[[Floats], Floats]

    @property
    def connections(self) -> list[str]:
        """Return the names of the ways to connect. With no grid there is one, which has no name."""
        return list(self.link.targets) if self.link else [""]

    def outside_cost(self, connection: str, spots: Floats) -> Floats:
        """Return the cost of the road and the export line for a substation at each spot."""
        export = self.link.estimate(connection, spots, self.line_load) if self.link else 0.0
        return self.road_cost(spots) + export

    def haul_per_m(self) -> Floats:
        """Return each turbine's share of the cost of a metre of full feeder."""
        weight, capacity = feeder_room(self.rated_kw, self.ground.cable_costs)
        full_kw = self.rated_kw * (capacity // weight)
        return self.ground.cable_costs.lifetime_per_m(full_kw) / (capacity // weight)


class Wiring(NamedTuple):
    """A wiring is a tree, with the equivalent metres of each section."""

    tree: Tree
    metres: Floats


def is_thorough(effort: Effort) -> bool:
    return not (effort.draft or effort.stop.is_set())


class Trials:
    """This designs trial feeders for any of the listed spots, and remembers them."""

    def __init__(self, farm: SitingProblem, spots: Floats, listed: Sequence[int], effort: Effort) -> None:
        self.farm, self.spots, self.listed, self.effort = farm, spots, list(listed), effort
        self.xy = np.vstack([farm.xy, spots[self.listed]])
        distance = farm.ground.distances(
            self.xy, effort.seconds_left / 3, visits=visit_budget(effort), finest_m=FINEST_M
        )
        self.distance = passable(distance, self.xy)
        self._wirings: dict[Spots, Wiring] = {}
        self._lengths: dict[bytes, float] = {}

    @property
    def reach(self) -> Floats:
        """Return the equivalent metres from each listed spot (a row) to each turbine (a column)."""
        return self.distance[len(self.farm.xy) :, : len(self.farm.xy)]

    def wiring(self, spots: Spots) -> Wiring:
        if spots not in self._wirings:
            farm = self.farm
            nodes = np.append(np.arange(len(farm.xy)), [len(farm.xy) + self.listed.index(spot) for spot in spots])
            distance = self.distance[np.ix_(nodes, nodes)]
            problem = CollectorProblem(self.xy[nodes], farm.rated_kw, distance, farm.ground.cable_costs, straight=False)
            tree = auto(problem, self.effort.quick(TRIAL_WORK))
            self._wirings[spots] = Wiring(tree, distance[tree.sections, tree.parent[tree.sections]])
        return self._wirings[spots]

    def shares(self, spots: Spots) -> Floats:
        """Return each substation's share of the rated power."""
        tree = self.wiring(spots).tree
        return tree.gather(self.farm.rated_kw)[tree.roots] / self.farm.rated_kw.sum()

    def home_runs(self, spots: Spots, station: int) -> Floats:
        """Return what the first sections of one substation's feeders would cost from each listed spot."""
        tree = self.wiring(spots).tree
        heads = np.flatnonzero(tree.parent == tree.roots[station])
        return self.reach[:, heads] @ self.farm.ground.cable_costs.lifetime_per_m(
            tree.gather(self.farm.rated_kw)[heads]
        )

    def collector_costs(self, spots: Spots) -> tuple[float, float]:
        """Return the feeders' capital cost, and the value of the losses."""
        tree, metres = self.wiring(spots)
        cable_costs = self.farm.ground.cable_costs
        cable, losses = cable_costs.cable_per_m(tree.gather(self.farm.rated_kw)[tree.sections])
        capital = metres @ (cable + cable_costs.unit_rates.trench_per_m) + cable_costs.unit_rates.feeder_cost * len(
            tree.heads
        )
        return float(capital), float(metres @ losses)

    def length_m(self, spots: Spots) -> float:
        """Return the feeders' length as routed over the terrain. Trials share most sections, so routes are kept."""
        tree, metres = self.wiring(spots)
        if not is_thorough(self.effort) or self.effort.spent:
            return float(metres.sum())
        new = tree.chords[[ends.tobytes() not in self._lengths for ends in tree.chords]]
        for ends, line in zip(new, self.farm.ground.router.routes(new[:, 0], new[:, 1]), strict=True):
            self._lengths[ends.tobytes()] = (line or shapely.LineString(ends)).length
        return sum(self._lengths[ends.tobytes()] for ends in tree.chords)
