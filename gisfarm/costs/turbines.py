"""The price of turbines and foundations, and of what follows the farm's capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.costs.items import CostItem
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.costs import CostSettings
from gisfarm.project.wind import TurbineSettings

WEAKEST_KPA = 25.0  # keeps the cost finite on ground that bears nothing; piles would be used by then


def soil_factor(rates: CostSettings, bearing_kpa: Floats) -> Floats:
    """Return a foundation's cost over that on firm ground: (q_firm / q)^e, for a bearing q from 25 kPa to q_firm.

    The form is our own, as docs/costs.md explains. It is 1 where the bearing is unknown.
    """
    bearing = np.clip(np.nan_to_num(bearing_kpa, nan=np.inf), WEAKEST_KPA, None)
    return np.maximum(rates.firm_bearing_kpa / bearing, 1.0) ** rates.weak_soil_exponent


class TurbineQuantities(NamedTuple):
    """The type of each turbine, and the bearing capacity under it."""

    kind: Ints
    bearing_kpa: Floats


@dataclass(frozen=True, eq=False)
class TurbineRates:
    """The cost of one turbine of each type, and of its foundation on firm ground."""

    settings: CostSettings
    types: Sequence[TurbineType]
    turbine: Floats
    foundation: Floats

    @classmethod
    def of(cls, rates: CostSettings, quotations: Sequence[TurbineSettings], types: Sequence[TurbineType]) -> Self:
        area = np.array([np.pi / 4 * t.rotor_diameter_m**2 for t in types])
        moment = area * [t.hub_height_m for t in types]
        by_size = (
            rates.turbine_per_kw * np.array([t.rated_kw for t in types])
            + rates.rotor_per_m2 * area
            + rates.tower_per_m3 * moment
        )
        by_name = {t.name: np.nan if t.cost is None else t.cost for t in quotations}
        quoted = np.array([by_name[t.name] for t in types])
        return cls(rates, types, np.where(np.isnan(quoted), by_size, quoted), rates.foundation_per_m3 * moment)

    def foundation_cost(self, kind: Ints | int, bearing_kpa: Floats) -> Floats:
        return self.foundation[kind] * soil_factor(self.settings, bearing_kpa)

    def development_cost(self, capacity_kw: float) -> float:
        return self.settings.development_per_kw * capacity_kw


def price_turbines(quantities: TurbineQuantities, rates: TurbineRates) -> list[CostItem]:
    """Return the lines of the bill for everything but the civil and electrical works."""
    counts = np.bincount(quantities.kind, minlength=len(rates.types))
    capacity_kw = float(counts @ [kind.rated_kw for kind in rates.types])
    return [
        *(
            CostItem(f"Turbines, {kind.name}", int(count), "each", float(count * cost))
            for kind, count, cost in zip(rates.types, counts, rates.turbine, strict=True)
            if count
        ),
        CostItem("Foundations", len(quantities.kind), "each", float(rates.foundation_cost(*quantities).sum())),
        CostItem("Development", capacity_kw / 1000, "MW", rates.development_cost(capacity_kw)),
        CostItem("Fixed costs", 1, "sum", rates.settings.fixed_cost),
    ]
