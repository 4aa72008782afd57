"""The price of turbines and foundations, and of what follows the farm's capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.costs.finance import capital_factor, later_cost_per_kw
from gisfarm.costs.items import CostItem
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.costs import CostSettings
from gisfarm.project.wind import TurbineSettings
from gisfarm.site.foundations import foundation_sizes

WEAKEST_KPA = 25.0  # keeps the cost finite on ground that bears nothing; piles would be used by then
_USUAL_HUB_M = 100.0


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
    """The cost of one turbine of each type. One that is `quoted` is already erected, and at today's prices.

    `base_m` is the diameter of every foundation, where the project gives one.
    """

    settings: CostSettings
    types: Sequence[TurbineType]
    turbine: Floats
    quoted: Bools
    base_m: float | None = None

    @classmethod
    def of(
        cls,
        rates: CostSettings,
        quotations: Sequence[TurbineSettings],
        types: Sequence[TurbineType],
        base_m: float | None = None,
    ) -> Self:
        rated_kw, rotor_m, hub_m = np.array([(t.rated_kw, t.rotor_diameter_m, t.hub_height_m) for t in types]).T
        tower_per_m2 = rates.tower_per_m3 * hub_m * (hub_m / _USUAL_HUB_M) ** (rates.tower_exponent - 1)
        by_size = rates.turbine_per_kw * rated_kw + (rates.rotor_per_m2 + tower_per_m2) * np.pi / 4 * rotor_m**2
        by_name = {t.name: np.nan if t.cost is None else t.cost for t in quotations}
        quoted = np.array([by_name[t.name] for t in types])
        return cls(rates, types, np.where(np.isnan(quoted), by_size, quoted), np.isfinite(quoted), base_m)

    def foundation_cost(self, kind: Ints, bearing_kpa: Floats) -> Floats:
        """Return the cost of each foundation, with its piles."""
        base, piled = self.bases(kind, bearing_kpa)
        return base + piled * self.settings.piles_per_foundation

    def bases(self, kind: Ints, bearing_kpa: Floats) -> tuple[Floats, Bools]:
        """Return the cost of each foundation without piles, and whether it needs them."""
        rates = self.settings
        rotor_m, hub_m = np.array([(t.rotor_diameter_m, t.hub_height_m) for t in self.types])[kind].T
        diameter_m, piled = foundation_sizes(rotor_m, hub_m, bearing_kpa)
        by_moment = rates.foundation_per_m3 * np.pi / 4 * rotor_m**2 * hub_m * soil_factor(rates, bearing_kpa)
        by_area = rates.foundation_per_m2 * np.pi / 4 * (self.base_m or diameter_m) ** 2
        return rates.foundation_fixed_cost + by_moment + by_area, piled

    def added_cost(self, kind: int, bearing_kpa: Floats, *, for_life: bool) -> Floats:
        """Return what one more turbine adds to `price_turbines` on each ground, in money of the unit rates.

        With `for_life`, that includes operating it and taking it down.
        """
        rates, rated_kw = self.settings, self.types[kind].rated_kw
        turbine = self.turbine[kind] * (1 + rates.turbine_contingency_pct / 100)
        turbine = turbine / rates.price_index if self.quoted[kind] else turbine + rates.erection_per_turbine
        per_kw = rates.development_per_kw + rates.commissioning_per_kw
        per_kw += for_life * later_cost_per_kw(rates) / capital_factor(rates)
        # A map has too many bearings to size a base for each.
        bearings, which = np.unique(np.round(bearing_kpa, 1), return_inverse=True)
        foundation = self.foundation_cost(np.full(len(bearings), kind), bearings)[which].reshape(bearing_kpa.shape)
        return turbine + rates.development_per_turbine + per_kw * rated_kw + foundation


def price_turbines(quantities: TurbineQuantities, rates: TurbineRates) -> list[CostItem]:
    """Return the lines of the bill for everything but the civil and electrical works."""
    unit, counts = rates.settings, np.bincount(quantities.kind, minlength=len(rates.types))
    count, capacity_kw = len(quantities.kind), float(counts @ [kind.rated_kw for kind in rates.types])
    bases, piled = rates.bases(*quantities)
    erected, piles = int(counts[~rates.quoted].sum()), int(piled.sum())
    development = unit.development_per_kw * capacity_kw + unit.development_per_turbine * count
    optional = [
        CostItem("Erection", erected, "each", erected * unit.erection_per_turbine),
        CostItem("Piles", piles, "foundations", piles * unit.piles_per_foundation),
        CostItem("Commissioning", capacity_kw / 1000, "MW", unit.commissioning_per_kw * capacity_kw),
    ]
    return [
        *(
            CostItem(f"Turbines, {kind.name}", int(number), "each", float(number * cost))
            for kind, number, cost in zip(rates.types, counts, rates.turbine, strict=True)
            if number
        ),
        CostItem("Foundations", count, "each", float(bases.sum())),
        *(item for item in optional if item.cost),
        CostItem("Development", capacity_kw / 1000, "MW", development),
        CostItem("Fixed costs", 1, "sum", unit.fixed_cost),
    ]


def price_markups(quantities: TurbineQuantities, rates: TurbineRates, subtotal: float) -> list[CostItem]:
    """Return the lines that bring a whole farm's `subtotal` at the unit rates to its capital cost."""
    unit, turbines = rates.settings, rates.turbine[quantities.kind]
    quoted = float(turbines[rates.quoted[quantities.kind]].sum())
    rise, reserve = unit.price_index - 1, unit.turbine_contingency_pct / 100
    indexed, contingency = rise * (subtotal - quoted), reserve * float(turbines.sum() * (1 + rise) - rise * quoted)
    finance = unit.construction_finance_pct / 100 * (subtotal + indexed + contingency)
    items = [
        CostItem("Price index", round(100 * rise, 6), "%", indexed),
        CostItem("Contingency on turbines", unit.turbine_contingency_pct, "%", contingency),
        CostItem("Finance during building", unit.construction_finance_pct, "%", finance),
    ]
    return [item for item in items if item.cost]
