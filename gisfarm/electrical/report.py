"""The feeders as rows of the GeoPackage, costs and broken rules."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.parts import Figure, Part, Row
from gisfarm.core.violations import Violation
from gisfarm.costs.items import CostItem
from gisfarm.electrical.cable_router import Laid
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.grouping import Dug, dig
from gisfarm.electrical.operation import RATED, Operation
from gisfarm.electrical.sizing import Sizes, withstands_ka
from gisfarm.electrical.tree import Tree

_SCHEDULED = ("area_mm2", "ampacity_a", "resistance_ohm_km", "reactance_ohm_km", "capacitance_nf_km", "withstand_ka")


def fresh_ids(letter: str, count: int, taken: Collection[str]) -> tuple[str, ...]:
    """S1, S2 and so on; SS1, SS2 if a turbine has one of those names."""
    prefix, used = letter, {name.casefold() for name in taken}
    while any(f"{prefix}{k + 1}".casefold() in used for k in range(count)):
        prefix += letter
    return tuple(f"{prefix}{k + 1}" for k in range(count))


@dataclass(frozen=True, eq=False)
class Feeders:
    """A laid tree. `ids` names its nodes, and `busbar_ids` the busbars."""

    problem: CollectorProblem
    laid: Laid
    operation: Operation
    ids: Sequence[str]
    busbar_ids: Sequence[str]

    @property
    def tree(self) -> Tree:
        return self.operation.sections.tree

    @property
    def sizes(self) -> Sizes:
        return self.operation.sizes

    @cached_property
    def length_m(self) -> Floats:
        return shapely.length(self.laid.lines)

    @cached_property
    def _cable_m(self) -> Floats:
        """To buy for each section."""
        return self.operation.sections.length_m * self.sizes.parallel

    def _ampacity_a(self, circuits: Ints | int) -> Floats:
        rated = self.problem.cable_costs.ampacities(self.sizes.parallel, circuits)
        return rated[np.arange(len(rated)), self.sizes.cable]

    @cached_property
    def _dug(self) -> Dug:
        """By the true currents, so that no cable has more neighbours than it bears."""
        room = self.problem.cable_costs.circuits_per_trench
        amps = np.hstack([flow.collector.current_a for flow in self.operation.extremes]).max(axis=1)
        bears = np.sum([amps <= self._ampacity_a(circuits) for circuits in range(1, room + 1)], axis=0)
        return dig(self.laid.stretches, bears, self.sizes.parallel, room)

    @cached_property
    def _number(self) -> dict[int, int]:
        """Each feeder's number by its first node, clockwise round each substation."""
        tree, heads = self.tree, self.tree.heads
        east, north = (tree.xy[heads] - tree.xy[tree.parent[heads]]).T
        order = np.lexsort((np.arctan2(east, north) % (2 * np.pi), tree.parent[heads]))
        return {int(head): k + 1 for k, head in enumerate(heads[order])}

    def _feeder_id(self, node: int) -> str:
        return f"F{self._number[self.tree.head_of[node]]}"

    def part(self) -> Part:
        tree, sections = self.tree, self._sections()
        schedule = self._schedule()
        order = np.argsort([self._number[head] for head in tree.head_of[tree.sections]], kind="stable")
        junctions = [
            {"junction_id": self.ids[k], "feeder_id": self._feeder_id(k), "geometry": shapely.Point(tree.xy[k])}
            for k in tree.junctions
        ]
        return Part(
            {"feeders": [sections[k] for k in order], "junctions": junctions, "cable_schedule": schedule},
            self._costs(schedule),
            {
                "feeder_count": Figure(len(tree.heads), "feeders"),
                "collector_length_m": Figure(float(self.length_m.sum()), "m"),
                "collector_voltage_kv": Figure(self.problem.cable_costs.voltage_kv, "kV"),
                "cable_length_m": Figure(float(self._cable_m.sum()), "m"),
                "trench_length_m": Figure(self._dug.trench_m, "m"),
                "collector_loss_mwh": Figure(sum(row["loss_mwh"] for row in sections), "MWh"),
                "max_voltage_rise_pct": Figure(max(row["voltage_rise_pct"] for row in sections), "%"),
            },
            self._overfull() + self._other_violations(sections),
            {"feeder_id": [self._feeder_id(k) for k in range(self.problem.count)]},
        )

    def _sections(self) -> list[Row]:
        tree, cable_costs, operation, (cable, parallel) = (
            self.tree,
            self.problem.cable_costs,
            self.operation,
            self.sizes,
        )
        busbar, rated = operation.system.busbars.of_section, operation.rated
        amps = rated.collector.current_a[:, RATED]
        rise_pct = 100 * (rated.collector.voltage_pu - rated.busbar_pu[busbar])[:, RATED]
        count = tree.gather(np.ones(self.problem.count, int))
        ampacity, withstand_ka = self._ampacity_a(self._dug.circuits), withstands_ka(cable_costs)[cable]
        cost = self._dug.works + cable_costs.each("cost_per_km")[cable] * self._cable_m / 1000
        loss_mwh = operation.yearly_mwh(operation.year.collector.loss_kw)
        return [
            {
                "feeder_id": self._feeder_id(node),
                "from_id": self.ids[node],
                "to_id": self.ids[tree.parent[node]],
                "turbine_count": int(count[node]),
                "cable": cable_costs.cables[cable[k]].name,
                "parallel": int(parallel[k]),
                "ampacity_a": ampacity[k],
                "length_m": self.length_m[k],
                "current_a": amps[k],
                "loading_pct": 100 * amps[k] / ampacity[k],
                "voltage_rise_pct": rise_pct[k],
                "loss_mwh": loss_mwh[k],
                "cost": cost[k],
                "busbar_id": self.busbar_ids[busbar[k]],
                "cable_length_m": operation.sections.length_m[k],
                "circuits_in_trench": int(self._dug.circuits[k]),
                "fault_ka": operation.faults.section_ka[k],
                "withstand_ka": withstand_ka[k],
                "geometry": self.laid.lines[k],
            }
            for k, node in enumerate(tree.sections)
        ]

    def _schedule(self) -> list[Row]:
        cables = self.problem.cable_costs.cables
        metres = np.bincount(self.sizes.cable, self._cable_m)
        return [
            {
                "cable": cables[k].name,
                "sections": int(count),
                "length_m": metres[k],
                "cost": metres[k] * cables[k].cost_per_km / 1000,
                **cables[k].model_dump(include=set(_SCHEDULED)),
            }
            for k, count in enumerate(np.bincount(self.sizes.cable))
            if count
        ]

    def _costs(self, schedule: list[Row]) -> list[CostItem]:
        cable_costs, turbines = self.problem.cable_costs, self.problem.count
        works = "Cable trenches" if cable_costs.buried else "Feeder poles"
        junctions, feeders = len(self.tree.junctions), len(self.tree.heads)
        items = [
            *(CostItem(f"Cable, {row['cable']}", row["length_m"] / 1000, "km", row["cost"]) for row in schedule),
            CostItem(works, self._dug.trench_m / 1000, "km", float(self._dug.works.sum())),
            CostItem("Cable junctions", junctions, "each", junctions * cable_costs.junction_cost),
            CostItem("Feeder bays", feeders, "each", feeders * cable_costs.feeder_cost),
        ]
        if extra := cable_costs.turbine_switchgear_cost:
            name = f"Turbine switchgear for {cable_costs.voltage_kv:g} kV"
            items.append(CostItem(name, turbines, "each", turbines * extra))
        return [item for item in items if item.quantity]

    def _violation(self, rule: str, node: int, message: str) -> Violation:
        return Violation(rule, self.ids[node], message, *self.tree.xy[node])

    def _overfull(self) -> list[Violation]:
        tree, problem, settings = self.tree, self.problem, self.problem.cable_costs.settings
        used, count = tree.gather(problem.weight), tree.gather(np.ones(problem.count, int))
        limit = settings.max_turbines_per_feeder or f"the {problem.capacity / 1000:.1f} MW of the largest cable"
        found = [
            self._violation(
                "feeder_limit",
                head,
                f"Feeder {self._feeder_id(head)} carries {count[head]} turbines; the limit is {limit}.",
            )
            for head in tree.heads[used[tree.heads] > problem.capacity]
        ]
        for root in tree.roots:
            if (feeders := int((tree.parent == root).sum())) > (settings.max_feeders or feeders):
                message = f"{self.ids[root]} has {feeders} feeders; the limit is {settings.max_feeders}."
                found.append(self._violation("feeder_count", root, message))
        return found

    def _other_violations(self, sections: list[Row]) -> list[Violation]:
        settings, found = self.problem.cable_costs.settings, []
        limit_pct = settings.max_voltage_rise_pct
        for node, row, stranded in zip(self.tree.sections, sections, self.laid.stranded, strict=True):
            if stranded:
                message = f"Every way from {row['from_id']} to {row['to_id']} is blocked, so it is drawn straight."
                found.append(self._violation("cable_route", node, message))
            if node < self.problem.count and row["voltage_rise_pct"] > limit_pct + 1e-9:
                message = (
                    f"The voltage at {row['from_id']} rises by {row['voltage_rise_pct']:.1f} % "
                    f"even with the largest cables; the limit is {limit_pct:g} %. Raise collector.voltage_kv."
                )
                found.append(self._violation("voltage_rise", node, message))
            if row["fault_ka"] > row["withstand_ka"] * (1 + 1e-9):
                message = (
                    f"A short circuit between {row['from_id']} and {row['to_id']} draws {row['fault_ka']:.1f} kA. "
                    f"{row['cable']} bears {row['withstand_ka']:.1f} kA for {settings.fault_clearing_s:g} s, and no "
                    "cable bears enough. Lower collector.fault_clearing_s, or raise substation.impedance_pct."
                )
                found.append(self._violation("short_circuit", node, message))
        return found
