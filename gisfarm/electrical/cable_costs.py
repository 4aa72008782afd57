"""The cables for one voltage, and what a metre of feeder costs for the current that it carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, identity

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats, Ints
from gisfarm.costs.electrical import CableQuantities, CollectorQuantities, CollectorRates, TrenchQuantities
from gisfarm.electrical.catalogue import cables_for
from gisfarm.electrical.ratings import CIRCUITS_PER_TRENCH, group_factors
from gisfarm.project.electrical import CableSettings, CollectorSettings

CIRCUITS_PER_POLE = 2
TYPICAL_LOSS_FACTOR = 0.27  # at a capacity factor near 40 %; stands in until there is a layout


def current_a(power_kw: Floats, voltage_kv: float, power_factor: float) -> Floats:
    """Return I = P / (√3 U cos φ) in amperes, for a balanced line with P in kW and U between phases in kV."""
    return power_kw / (np.sqrt(3) * voltage_kv * power_factor)


def loss_mwh_per_m(amps: Floats, resistance_ohm_km: Floats | float, loss_factor: float) -> Floats:
    """Return the loss in three phases, 3 I² R f × 8,760 h, with I at rated power and R at working temperature.

    The loss factor f, from 0 to 1, is the mean loss over the loss at rated power.
    """
    return 3 * amps**2 * resistance_ohm_km * loss_factor * HOURS_PER_YEAR / 1e9


@dataclass(frozen=True, eq=False)
class CableCosts:
    """`mwh_value` is today's value of one MWh lost every year. `choice` picks one of the project's voltages."""

    settings: CollectorSettings
    mwh_value: float
    loss_factor: float = TYPICAL_LOSS_FACTOR
    choice: int = 0

    @property
    def voltage_kv(self) -> float:
        return self.settings.voltages_kv[self.choice]

    @cached_property
    def cables(self) -> tuple[CableSettings, ...]:
        return cables_for(self.settings, self.voltage_kv)

    def each(self, quantity: str) -> Floats:
        """Return a quantity, such as `ampacity_a`, for each type of cable. It is NaN where it is unknown."""
        return np.array([getattr(cable, quantity) for cable in self.cables], float)

    @cached_property
    def unit_rates(self) -> CollectorRates:
        return CollectorRates.of(self.settings, self.voltage_kv, self.cables)

    @property
    def buried(self) -> bool:
        return self.settings.construction == "underground"

    @property
    def circuits_per_trench(self) -> int:
        return CIRCUITS_PER_TRENCH if self.buried else CIRCUITS_PER_POLE

    @cached_property
    def _group_factors(self) -> Floats:
        derated = self.buried and not self.settings.cables
        return group_factors(self.settings.circuit_spacing_m) if derated else np.ones(self.circuits_per_trench)

    def derating(self, circuits: Ints) -> Floats:
        """Return the ampacity factor for so many circuits side by side. Those that overfill a trench lie in another."""
        return self._group_factors[np.minimum(circuits, self.circuits_per_trench) - 1]

    @property
    def economic(self) -> bool:
        """Say whether cables are chosen and laid for lifetime cost. If not, each is the cheapest that will do."""
        return self.settings.objective == "cost"

    @property
    def largest_kw(self) -> float:
        """Return what the largest cable carries, alone in its trench."""
        return float(self.each("ampacity_a").max() / self.amps(np.ones(1))[0])

    def amps(self, power_kw: Floats) -> Floats:
        return current_a(power_kw, self.voltage_kv, self.settings.power_factor)

    def fewest_parallel(self, amps: Floats) -> Ints:
        runs = np.arange(1, self.circuits_per_trench + 1)
        needed = amps / self.each("ampacity_a").max() - 1e-12
        few = np.searchsorted(runs * self.derating(runs), needed) + 1
        return np.where(few <= runs[-1], few, np.ceil(needed / self._group_factors[-1])).astype(np.int64)

    def ampacities(self, parallel: Ints, circuits: Ints | int = 1) -> Floats:
        """Return the ampacity of each section (a row) with each type (a column), in a trench of so many circuits."""
        return (parallel * self.derating(np.maximum(parallel, circuits)))[:, None] * self.each("ampacity_a")

    def prices(self, amps: Floats, parallel: Ints, circuits: Ints | int = 1) -> Floats:
        """Return the price a metre of each section (a row) with each type (a column), or inf if it would overheat."""
        lost = loss_mwh_per_m(amps[:, None], self.each("resistance_ohm_km") / parallel[:, None], self.loss_factor)
        price = parallel[:, None] * self.each("cost_per_km") / 1000 + self.economic * self.mwh_value * lost
        return np.where(amps[:, None] <= self.ampacities(parallel, circuits) * (1 + 1e-9), self.slack * price, np.inf)

    def choose(self, amps: Floats, circuits: Ints | int = 1) -> tuple[Ints, Ints]:
        """Return the cable for each current, and how many in parallel: one, wherever one is enough."""
        parallel = self.fewest_parallel(amps)
        return self.prices(amps, parallel, circuits).argmin(axis=1), parallel

    @property
    def slack(self) -> float:
        """Return the metres of cable for each metre of route."""
        return 1 + self.settings.slack_pct / 100

    def cable_length_m(self, route_m: Floats) -> Floats:
        """Return the length of one run of cable in each section, from its length along the ground."""
        return self.slack * route_m + 2 * self.settings.tail_m

    def lost_mwh_per_m(self, amps: Floats, cable: Ints, parallel: Ints) -> Floats:
        """Return the yearly loss in each metre of these cables, given their currents at rated power."""
        return loss_mwh_per_m(amps, self.each("resistance_ohm_km")[cable] / parallel, self.loss_factor)

    def cable_per_m(self, power_kw: Floats) -> tuple[Floats, Floats]:
        """Return the cost of the cable and the value of its losses, for a metre of route at each rated power."""
        amps = self.amps(power_kw)
        cable, parallel = self.choose(amps)
        cost, lost_mwh = self.each("cost_per_km")[cable] * parallel / 1000, self.lost_mwh_per_m(amps, cable, parallel)
        return self.slack * cost, self.slack * (self.mwh_value * lost_mwh)

    def lifetime_per_m(self, power_kw: Floats) -> Floats:
        """Return the cost of a metre of trench and cable, and the value of its losses, at each rated power."""
        cable, losses = self.cable_per_m(power_kw)
        return self.unit_rates.trench_per_m + cable + losses

    def quantities(
        self, sections: CableQuantities, route_m: Floats, feeders: float, turbines: int, roadside: Floats | float = 0.0
    ) -> CollectorQuantities:
        """Return the quantities of a collector that is not routed, in which each section has its own trench."""
        trenches, share = TrenchQuantities(route_m, roadside_share=roadside), csr_array(identity(len(route_m)))
        return CollectorQuantities(self.voltage_kv, self.cables, sections, trenches, share, feeders, turbines)
