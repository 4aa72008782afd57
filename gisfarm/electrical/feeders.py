"""Finishes a laid collector: numbers its feeders, shares its trenches and checks its limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.violations import Violation
from gisfarm.costs.electrical import CableQuantities, CollectorQuantities
from gisfarm.electrical.cable_router import CableRoutes
from gisfarm.electrical.collector.problem import feeder_room
from gisfarm.electrical.grouping import TrenchAllocation, allocate_trenches
from gisfarm.electrical.operation import RATED, Operation
from gisfarm.electrical.sizing import withstands_ka
from gisfarm.electrical.tree import Tree


class FeederSection(NamedTuple):
    """A section is the cable from one turbine or junction to the next node toward the substation."""

    feeder_id: str
    from_id: str
    to_id: str
    turbine_count: int
    cable: str
    parallel: int
    ampacity_a: float
    length_m: float
    current_a: float
    loading_pct: float
    voltage_rise_pct: float
    loss_mwh: float
    busbar_id: str
    cable_length_m: float
    circuits_in_trench: int
    fault_ka: float
    thermal_ka: float
    withstand_ka: float
    line: shapely.LineString
    locked: bool = False


class CableJunction(NamedTuple):
    """A junction joins sections away from any turbine."""

    junction_id: str
    feeder_id: str
    point: shapely.Point


@dataclass(frozen=True, eq=False)
class Collector:
    """The `sections` are listed feeder by feeder, and `quantities` has them in the same order."""

    sections: tuple[FeederSection, ...]
    junctions: tuple[CableJunction, ...]
    feeder_of_turbine: tuple[str, ...]
    quantities: CollectorQuantities
    violations: list[Violation]

    @property
    def loss_mwh(self) -> float:
        return float(sum(section.loss_mwh for section in self.sections))


def finish_collector(
    routes: CableRoutes, operation: Operation, ids: Sequence[str], busbar_ids: Sequence[str]
) -> Collector:
    """Return the collector that runs along these routes. `ids` names the nodes of its tree."""
    tree, cable_costs, (cable, parallel) = operation.system.tree, operation.cable_costs, operation.sizes
    turbines, number = len(operation.system.rated_kw), _feeder_numbers(tree)
    feeder_ids, trenches = [f"F{k}" for k in number], _share_trenches(routes, operation)
    busbar, rated = operation.system.busbars.of_section, operation.rated
    amps, ampacity_a = rated.collector.current_a[:, RATED], _ampacity_a(operation, trenches.circuits)
    rise_pct = 100 * (rated.collector.voltage_pu - rated.busbar_pu[busbar])[:, RATED]
    carried, withstand_ka = tree.gather(np.ones(turbines, int)), withstands_ka(cable_costs)[cable]
    loss_mwh = operation.yearly_mwh(operation.year.collector.loss_kw)
    sections = [
        FeederSection(
            feeder_id=feeder_ids[node],
            from_id=ids[node],
            to_id=ids[tree.parent[node]],
            turbine_count=int(carried[node]),
            cable=cable_costs.cables[cable[k]].name,
            parallel=int(parallel[k]),
            ampacity_a=ampacity_a[k],
            length_m=routes.lines[k].length,
            current_a=amps[k],
            loading_pct=100 * amps[k] / ampacity_a[k],
            voltage_rise_pct=rise_pct[k],
            loss_mwh=loss_mwh[k],
            busbar_id=busbar_ids[busbar[k]],
            cable_length_m=operation.sections.length_m[k],
            circuits_in_trench=int(trenches.circuits[k]),
            fault_ka=operation.faults.section_ka[k],
            thermal_ka=operation.faults.thermal_ka[k],
            withstand_ka=withstand_ka[k],
            line=routes.lines[k],
            locked=k in routes.locked,
        )
        for k, node in enumerate(tree.sections)
    ]
    order = np.argsort(number[tree.sections], kind="stable")
    quantities = CollectorQuantities(
        cable_costs.voltage_kv,
        cable_costs.cables,
        CableQuantities(cable[order], (operation.sections.length_m * parallel)[order]),
        routes.stretches.trenches,
        trenches.share[order],
        feeders=len(tree.heads),
        turbines=turbines,
        junctions=len(tree.junctions),
    )
    faults = [*_check_feeders(operation, ids, feeder_ids), *_check_sections(operation, sections, routes)]
    return Collector(
        tuple(sections[k] for k in order),
        tuple(CableJunction(ids[k], feeder_ids[k], shapely.Point(tree.xy[k])) for k in tree.junctions),
        tuple(feeder_ids[:turbines]),
        quantities,
        [Violation(rule, ids[node], message, *tree.xy[node]) for rule, node, message in faults],
    )


def _feeder_numbers(tree: Tree) -> Ints:
    """Return the number of each node's feeder. Feeders count from 1, clockwise round each substation."""
    heads, number = tree.heads, np.zeros(len(tree.parent), np.int64)
    east, north = (tree.xy[heads] - tree.xy[tree.parent[heads]]).T
    order = np.lexsort((np.arctan2(east, north) % (2 * np.pi), tree.parent[heads]))
    number[heads[order]] = np.arange(1, len(heads) + 1)
    return number[tree.head_of]


def _ampacity_a(operation: Operation, circuits: Ints | int) -> Floats:
    """Return each section's ampacity in a trench that holds this many circuits."""
    by_type = operation.cable_costs.ampacities(operation.sizes.parallel, circuits)
    return by_type[np.arange(len(by_type)), operation.sizes.cable]


def _share_trenches(routes: CableRoutes, operation: Operation) -> TrenchAllocation:
    """Share trenches within each cable's derated ampacity, at the highest current that the power flow gives it."""
    room = operation.cable_costs.circuits_per_trench
    amps = np.hstack([flow.collector.current_a for flow in operation.extremes]).max(axis=1)
    most_circuits = np.sum([amps <= _ampacity_a(operation, circuits) for circuits in range(1, room + 1)], axis=0)
    return allocate_trenches(routes.stretches, most_circuits, operation.sizes.parallel, room)


def _check_feeders(
    operation: Operation, ids: Sequence[str], feeder_ids: Sequence[str]
) -> Iterator[tuple[str, int, str]]:
    """Yield the rule, the node and the message for each feeder that is too full and each substation with too many."""
    tree, rated_kw, settings = operation.system.tree, operation.system.rated_kw, operation.cable_costs.settings
    weight, capacity = feeder_room(rated_kw, operation.cable_costs)
    carried = tree.gather(np.ones(len(rated_kw), int))
    limit = settings.max_turbines_per_feeder or f"the {capacity / 1000:.1f} MW of the largest cable"
    for head in tree.heads[tree.gather(weight)[tree.heads] > capacity]:
        yield "feeder_limit", head, f"Feeder {feeder_ids[head]} carries {carried[head]} turbines; the limit is {limit}."
    for root in tree.roots:
        feeders = int((tree.parent == root).sum())
        if settings.max_feeders and feeders > settings.max_feeders:
            yield "feeder_count", root, f"{ids[root]} has {feeders} feeders; the limit is {settings.max_feeders}."


def _check_sections(
    operation: Operation, sections: Sequence[FeederSection], routes: CableRoutes
) -> Iterator[tuple[str, int, str]]:
    """Yield the rule, the node and the message for each section with no route, a high voltage or a weak cable."""
    settings, turbines = operation.cable_costs.settings, len(operation.system.rated_kw)
    for k, (node, section) in enumerate(zip(operation.system.tree.sections, sections, strict=True)):
        if routes.under_works[k] and not routes.stranded[k]:
            message = (
                f"The cable from {section.from_id} to {section.to_id} finds no way round the roads and hardstands, "
                "so it runs under them. Lay it in a duct there, or move the turbine."
            )
            yield "cable_route", node, message
        if routes.stranded[k]:
            message = f"Every way from {section.from_id} to {section.to_id} is blocked, so it is drawn straight."
            yield "cable_route", node, message
        if node < turbines and section.voltage_rise_pct > settings.max_voltage_rise_pct + 1e-9:
            message = (
                f"The voltage at {section.from_id} rises by {section.voltage_rise_pct:.1f} % even with the largest "
                f"cables; the limit is {settings.max_voltage_rise_pct:g} %. Raise collector.voltage_kv."
            )
            yield "voltage_rise", node, message
        if section.thermal_ka > section.withstand_ka * (1 + 1e-9):
            message = (
                f"A short circuit between {section.from_id} and {section.to_id} heats the cable as "
                f"{section.thermal_ka:.1f} kA would. "
                f"{section.cable} bears {section.withstand_ka:.1f} kA for {settings.fault_clearing_s:g} s, and no "
                "cable bears enough. Lower collector.fault_clearing_s, or raise substation.impedance_pct."
            )
            yield "short_circuit", node, message
