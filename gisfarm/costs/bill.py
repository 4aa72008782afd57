"""The price of a whole farm, from its quantities."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from gisfarm.costs.civil import CivilQuantities, CivilRates, price_civil
from gisfarm.costs.dismantling import price_dismantling
from gisfarm.costs.electrical import ElectricalCosts, ElectricalQuantities, ElectricalRates, price_electrical
from gisfarm.costs.items import CostItem
from gisfarm.costs.turbines import TurbineQuantities, TurbineRates, price_markups, price_turbines
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.schema import Project


class Quantities(NamedTuple):
    """All that is bought for a farm. A stage that is left out has None."""

    turbines: TurbineQuantities | None
    civil: CivilQuantities | None
    electrical: ElectricalQuantities | None
    dismantled_kw: float = 0.0


class Rates(NamedTuple):
    """All of a project's unit rates."""

    turbines: TurbineRates
    civil: CivilRates | None
    electrical: ElectricalRates

    @classmethod
    def of(cls, project: Project, types: Sequence[TurbineType]) -> Self:
        civil = CivilRates.of(project.roads) if project.roads else None
        base_m = project.roads.foundation_diameter_m if project.roads else None
        return cls(TurbineRates.of(project.costs, project.turbines, types, base_m), civil, ElectricalRates.of(project))


class Bill(NamedTuple):
    """The priced bill of quantities, and the cost of each electrical feature."""

    items: list[CostItem]
    electrical: ElectricalCosts | None

    @property
    def capex(self) -> float:
        return sum(item.cost for item in self.items)


def price(quantities: Quantities, rates: Rates) -> Bill:
    """Price the quantities, whether they were designed or estimated. Only a whole farm has the markups."""
    items = price_turbines(quantities.turbines, rates.turbines) if quantities.turbines else []
    items += price_dismantling(rates.turbines.settings, quantities.dismantled_kw)
    if quantities.civil and rates.civil:
        items += price_civil(quantities.civil, rates.civil)
    electrical = price_electrical(quantities.electrical, rates.electrical) if quantities.electrical else None
    items += electrical.items if electrical else []
    if quantities.turbines:
        items += price_markups(quantities.turbines, rates.turbines, sum(item.cost for item in items))
    return Bill(items, electrical)
