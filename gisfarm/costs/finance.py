"""The value today of money and energy in later years, before tax and debt."""

from dataclasses import dataclass
from typing import Any

from gisfarm.project.costs import CostSettings


def present_worth(rates: CostSettings) -> float:
    """Return today's value of 1 paid at the end of each of n years at the real rate r: (1 − (1 + r)⁻ⁿ) / r."""
    rate = rates.discount_rate_pct / 100
    return (1 - (1 + rate) ** -rates.lifetime_years) / rate if rate else float(rates.lifetime_years)


def capital_factor(rates: CostSettings) -> float:
    """Return the capital that 1 at the unit rates comes to, with the price index and finance during building."""
    return rates.price_index * (1 + rates.construction_finance_pct / 100)


def margin_per_mwh(rates: CostSettings, price_per_mwh: Any) -> Any:
    """Return what is left of a price, or of an array of them, after the costs that follow the energy."""
    return price_per_mwh * (1 - rates.rent_pct / 100) - rates.operation_per_mwh


def energy_value(rates: CostSettings) -> float:
    """Return the most that is worth spending, at the unit rates, to gain one MWh every year."""
    return max(margin_per_mwh(rates, rates.energy_price_per_mwh), 0.0) * present_worth(rates) / capital_factor(rates)


def later_cost_per_kw(rates: CostSettings) -> float:
    """Return today's value of operating one kW for the farm's life and then taking it down."""
    last_year = (1 + rates.discount_rate_pct / 100) ** -rates.lifetime_years
    return present_worth(rates) * rates.operation_per_kw_year + last_year * rates.decommissioning_per_kw


@dataclass(frozen=True)
class Investment:
    """A farm's capital cost, its capacity, and the mean price that its energy earns."""

    rates: CostSettings
    capex: float
    capacity_kw: float
    price_per_mwh: float

    @property
    def running_cost_per_mwh(self) -> float:
        """The operating cost and the rent that each MWh brings."""
        return float(self.price_per_mwh - margin_per_mwh(self.rates, self.price_per_mwh))

    def opex_per_year(self, net_mwh: float) -> float:
        return self.rates.operation_per_kw_year * self.capacity_kw + self.running_cost_per_mwh * net_mwh

    def lifetime_cost(self, net_mwh: float) -> float:
        by_energy = present_worth(self.rates) * self.running_cost_per_mwh * net_mwh
        return self.capex + later_cost_per_kw(self.rates) * self.capacity_kw + by_energy

    def lcoe(self, net_mwh: float) -> float:
        """Return the lifetime's cost over its energy, both discounted (Short, Packey and Holt 1995)."""
        return self.lifetime_cost(net_mwh) / (present_worth(self.rates) * net_mwh)

    def npv(self, net_mwh: float) -> float:
        return present_worth(self.rates) * self.price_per_mwh * net_mwh - self.lifetime_cost(net_mwh)
