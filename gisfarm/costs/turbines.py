"""Money: the one definition of each cost, for the search and the report alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.costs.finance import energy_value, present_worth
from gisfarm.costs.items import CostItem
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.costs import CostSettings
from gisfarm.project.schema import Project
from gisfarm.site.turbines import Layout

WEAKEST_KPA = 25.0  # keeps the cost finite on ground that bears nothing; piles would be used by then


def soil_factor(rates: CostSettings, bearing_kpa: Floats) -> Floats:
    """A foundation's cost over that on firm ground: (q_firm / q)^e, for a bearing q from 25 kPa up to q_firm.

    The form is our own, as docs/costs.md explains. It is 1 where the bearing is unknown.
    """
    bearing = np.clip(np.nan_to_num(bearing_kpa, nan=np.inf), WEAKEST_KPA, None)
    return np.maximum(rates.firm_bearing_kpa / bearing, 1.0) ** rates.weak_soil_exponent


@dataclass(frozen=True, eq=False)
class CostModel:
    """Arrays have one entry for each turbine type. Foundations are those on firm ground."""

    rates: CostSettings
    types: Sequence[TurbineType]
    turbine: Floats
    foundation: Floats

    @classmethod
    def of(cls, project: Project, types: Sequence[TurbineType]) -> "CostModel":
        rates = project.costs
        area = np.array([np.pi / 4 * t.rotor_diameter_m**2 for t in types])
        moment = area * [t.hub_height_m for t in types]
        by_size = (
            rates.turbine_per_kw * np.array([t.rated_kw for t in types])
            + rates.rotor_per_m2 * area
            + rates.tower_per_m3 * moment
        )
        by_name = {t.name: np.nan if t.cost is None else t.cost for t in project.turbines}
        quoted = np.array([by_name[t.name] for t in types])
        return cls(rates, types, np.where(np.isnan(quoted), by_size, quoted), rates.foundation_per_m3 * moment)

    def foundations(self, layout: Layout, bearing_kpa: Floats) -> Floats:
        return self.foundation[layout.kind] * soil_factor(self.rates, bearing_kpa)

    def items(self, layout: Layout, bearing_kpa: Floats) -> list[CostItem]:
        """The capital cost of everything but the networks."""
        counts = np.bincount(layout.kind, minlength=len(self.types))
        capacity_kw = float(layout.each(self.types, "rated_kw").sum())
        return [
            *(
                CostItem(f"Turbines, {kind.name}", int(count), "each", float(count * cost))
                for kind, count, cost in zip(self.types, counts, self.turbine, strict=True)
                if count
            ),
            CostItem("Foundations", len(layout), "each", float(self.foundations(layout, bearing_kpa).sum())),
            CostItem("Development", capacity_kw / 1000, "MW", self.rates.development_per_kw * capacity_kw),
            CostItem("Fixed costs", 1, "sum", self.rates.fixed_cost),
        ]

    def operation_per_year(self, capacity_kw: float) -> float:
        return self.rates.operation_per_kw_year * capacity_kw

    def lifetime_cost(self, capex: float, capacity_kw: float) -> float:
        return capex + present_worth(self.rates) * self.operation_per_year(capacity_kw)

    def lcoe(self, capex: float, capacity_kw: float, net_mwh: float) -> float:
        """(capital + a × yearly operation) / (a × yearly net MWh); a is `present_worth` (Short and others 1995)."""
        return self.lifetime_cost(capex, capacity_kw) / (present_worth(self.rates) * net_mwh)

    def npv(self, capex: float, capacity_kw: float, net_mwh: float) -> float:
        return energy_value(self.rates) * net_mwh - self.lifetime_cost(capex, capacity_kw)
