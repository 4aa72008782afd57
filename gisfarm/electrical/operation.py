"""Sizes the equipment of a laid-out network, and works out how it runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats, Ints
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.compensation import Compensation, compensate
from gisfarm.electrical.powerflow import Branches, Complexes, apparent_kva, power_flow
from gisfarm.electrical.sizing import Sections, Sizes, size_cables
from gisfarm.electrical.system import FaultCurrents, PowerSystem, SystemFlow
from gisfarm.electrical.tree import ROOT
from gisfarm.energy.model import Generation
from gisfarm.project.electrical import GridSettings

RATED, NO_WIND = 0, 1
"""These are the states of `Operation.rated`."""


@dataclass(frozen=True, eq=False)
class Operation:
    """`group` is the number of circuits that each section's cable is to bear in its trench.

    An `export_limit_kw` holds back all turbines alike. Feeders must still carry the rated power of their own.
    """

    system: PowerSystem
    sections: Sections
    group: Ints
    generation: Generation
    grid: GridSettings
    export_limit_kw: float = np.inf

    @property
    def cable_costs(self) -> CableCosts:
        return self.sections.cable_costs

    def _kva(self, power_kw: Floats) -> Complexes:
        return apparent_kva(power_kw, self.cable_costs.settings.power_factor)

    @property
    def _limited_share(self) -> float:
        return min(1.0, self.export_limit_kw / self.system.rated_kw.sum())

    @cached_property
    def full_share(self) -> float:
        """Return the share of their rated power at which the turbines deliver the export limit, or 1."""
        share, system = self._limited_share, self.system
        for _ in range(3 if share < 1 else 0):
            sent = system.flow(self.cables, self._kva(share * system.rated_kw[:, None])).export.sent_kva
            share = min(1.0, share * self.export_limit_kw / sent[system.export.tree.inner == ROOT].real.sum())
        return float(share)

    @cached_property
    def sizes(self) -> Sizes:
        system, rated_kva = self.system, self._kva(self.system.rated_kw[:, None])
        if self.grid.power_factor:  # the turbines then absorb reactive power, too
            rated_kva = np.hstack([rated_kva, rated_kva.conj()])

        def sized(busbar_pu: Floats | float) -> Sizes:
            return size_cables(
                self.sections,
                rated_kva,
                group=self.group,
                busbar_pu=busbar_pu,
                fault_ka=lambda cables: system.faults(cables).thermal_ka,
            )

        sizes = sized(1.0)
        lowest_pu = system.flow(self.sections.branches(sizes), self._limited_share * rated_kva).busbar_pu.min(axis=1)[
            :, None
        ]
        if lowest_pu.min() > 1 - 1e-6:
            return sizes
        return sized(0.998 * np.minimum(lowest_pu, 1)[system.busbars.of_section])  # a low voltage means more current

    @cached_property
    def cables(self) -> Branches:
        return self.sections.branches(self.sizes)

    @cached_property
    def rated(self) -> SystemFlow:
        """Return the flow at full power and in no wind, with any capacitors and reactors switched off."""
        system, power_kva = self.system, self._kva(np.outer(self.system.rated_kw, [1, 0]))
        flow = system.flow(self.cables, self.full_share * power_kva)
        if self.full_share == 1:
            return flow
        return flow._replace(collector=power_flow(self.cables, power_kva, flow.busbar_pu[system.busbars.of_section]))

    @cached_property
    def year(self) -> SystemFlow:
        power_kw = self.generation.power_kw.T
        if self.full_share < 1:
            most_kw = self.full_share * self.system.rated_kw.sum()
            power_kw = power_kw * most_kw / np.maximum(power_kw.sum(axis=0), most_kw)
        return self.system.flow(self.cables, self._kva(power_kw))

    @cached_property
    def faults(self) -> FaultCurrents:
        return self.system.faults(self.cables)

    @cached_property
    def compensation(self) -> Compensation | None:
        if not self.grid.power_factor:
            return None
        power_kw, turbines_factor = self.full_share * self.system.rated_kw, self.cable_costs.settings.power_factor
        return compensate(self.system, self.cables, power_kw, turbines_factor, self.grid.power_factor)

    @property
    def extremes(self) -> list[SystemFlow]:
        """Return the flow in every state that the equipment must stand."""
        return [self.rated, *([self.compensation.flow] if self.compensation else [])]

    def yearly_mwh(self, loss_kw: Floats) -> Floats:
        """Return the yearly energy of a loss that is given for each state of `year`."""
        return loss_kw @ self.generation.probability * HOURS_PER_YEAR / 1000
