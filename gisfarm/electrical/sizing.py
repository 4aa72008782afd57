"""The cable for each section: large enough for its current and a short circuit, then for the limit on voltage rise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.powerflow import Branches, Complexes, power_flow, reactive_share, susceptance_s
from gisfarm.electrical.tree import ROOT, Tree

MOST_PARALLEL_FOR_VOLTAGE = 3  # beyond this the remedy is a higher voltage, and the rise is reported


class Sizes(NamedTuple):
    """Each section has a type in the catalogue, and a number of cables in parallel."""

    cable: Ints
    parallel: Ints


@dataclass(frozen=True, eq=False)
class Sections:
    """This is a tree, with the length of one run of cable in each section."""

    tree: Tree
    length_m: Floats
    cable_costs: CableCosts
    frequency_hz: float = 50.0

    def branches(self, sizes: Sizes) -> Branches:
        cable_costs, km = self.cable_costs, self.length_m / 1000
        capacitance_nf = cable_costs.each("capacitance_nf_km")[sizes.cable] * sizes.parallel * km
        impedance = _impedance_ohm_km(cable_costs)[sizes.cable] / sizes.parallel * km
        return Branches(self.tree, impedance, susceptance_s(capacitance_nf, self.frequency_hz), cable_costs.voltage_kv)


def withstands_ka(cable_costs: CableCosts) -> Floats:
    """Return the fault current that each type bears until the breaker opens, or NaN where that is unknown."""
    return cable_costs.each("withstand_ka") / np.sqrt(cable_costs.settings.fault_clearing_s)


def size_cables(
    sections: Sections,
    rated_kva: Complexes,
    *,
    group: Ints | int = 1,
    busbar_pu: Floats | float = 1.0,
    fault_ka: Callable[[Branches], Floats] | None = None,
) -> Sizes:
    """`rated_kva` is (turbines, states): cables carry every state, and the first is held to the voltage limit.

    Each starts as the best that bears `group` circuits in its trench.
    """
    tree, cable_costs = sections.tree, sections.cable_costs
    amps = cable_costs.amps(tree.gather(rated_kva[:, 0].real)[tree.sections])
    sizes, worst_ka = Sizes(*cable_costs.choose(amps, group)), np.zeros(len(amps))
    limit_pu = cable_costs.settings.max_voltage_rise_pct / 100
    while True:
        branches = sections.branches(sizes)
        flow = power_flow(branches, rated_kva, busbar_pu)
        # Both only ever grow, so that no change is undone.
        amps = np.maximum(amps, flow.current_a.max(axis=1))
        worst_ka = np.maximum(worst_ka, fault_ka(branches)) if fault_ka else worst_ka
        parallel = np.maximum(sizes.parallel, cable_costs.fewest_parallel(amps))
        fit = _fit(cable_costs, amps, worst_ka, parallel)
        if (weak := (parallel > sizes.parallel) | ~fit[np.arange(len(amps)), sizes.cable]).any():
            best = np.where(fit, cable_costs.prices(amps, parallel), np.inf).argmin(axis=1)
            sizes = Sizes(np.where(weak, best, sizes.cable), parallel)
            continue
        paths = _paths_to_highest(tree, (flow.voltage_pu - busbar_pu)[:, 0], limit_pu)
        if not sum(_strengthen(path, amps[path], worst_ka[path], sizes, cable_costs) for path in paths):
            return sizes


def _impedance_ohm_km(cable_costs: CableCosts) -> Complexes:
    return cable_costs.each("resistance_ohm_km") + 1j * cable_costs.each("reactance_ohm_km")


def _fit(cable_costs: CableCosts, amps: Floats, fault_ka: Floats, parallel: Ints) -> Bools:
    """Say which types (columns) bear the load and the fault of each section (rows).

    A fault in one of several parallel cables gives it the whole current. If no type bears the fault, any that carries
    the load will do, and the fault is reported.
    """
    carries = amps[:, None] <= cable_costs.ampacities(parallel) * (1 + 1e-9)
    bears = carries & ~(fault_ka[:, None] > withstands_ka(cable_costs))
    return np.where(bears.any(axis=1, keepdims=True), bears, carries)


def _paths_to_highest(tree: Tree, rise_pu: Floats, limit_pu: float) -> list[Ints]:
    """Return the sections that lead to the highest voltage of each feeder that is over the limit."""
    paths, head = [], tree.head_of[tree.sections]
    for feeder in np.unique(head[rise_pu > limit_pu]):
        path = [np.where(head == feeder, rise_pu, 0).argmax()]
        while tree.inner[path[-1]] != ROOT:
            path.append(tree.inner[path[-1]])
        paths.append(np.array(path))
    return paths


def _strengthen(path: Ints, amps: Floats, fault_ka: Floats, sizes: Sizes, cable_costs: CableCosts) -> bool:
    """Make the one change on the path that lowers the rise most for its cost, if there is any."""
    impedance = _impedance_ohm_km(cable_costs)
    rise = impedance.real + impedance.imag * reactive_share(cable_costs.settings.power_factor)
    cost = cable_costs.each("cost_per_km")
    cable, parallel = sizes.cable[path, None], sizes.parallel[path, None]
    for runs in (parallel, parallel + (parallel < MOST_PARALLEL_FOR_VOLTAGE)):
        gain = amps[:, None] * (rise[cable] / parallel - rise / runs)
        extra = np.maximum(cost * runs - cost[cable] * parallel, 1e-9)
        merit = np.where(_fit(cable_costs, amps, fault_ka, runs[:, 0]), gain / extra, 0)
        if merit.max() > 0:
            step, choice = np.unravel_index(merit.argmax(), merit.shape)
            sizes.cable[path[step]], sizes.parallel[path[step]] = choice, runs[step, 0]
            return True
    return False
