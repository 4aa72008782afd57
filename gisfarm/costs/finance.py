"""The value today of money and energy in later years."""

from dataclasses import dataclass

from gisfarm.project.costs import CostSettings


def present_worth(rates: CostSettings) -> float:
    """Return today's value of 1 paid at the end of each of n years at the real rate r: (1 − (1 + r)⁻ⁿ) / r."""
    rate = rates.discount_rate_pct / 100
    return (1 - (1 + rate) ** -rates.lifetime_years) / rate if rate else float(rates.lifetime_years)


def energy_value(rates: CostSettings) -> float:
    """Return today's value of one MWh gained, or lost, every year."""
    return rates.energy_price_per_mwh * present_worth(rates)


@dataclass(frozen=True)
class Investment:
    """A farm's capital cost and capacity, from which its cost of energy follows."""

    rates: CostSettings
    capex: float
    capacity_kw: float

    @property
    def opex_per_year(self) -> float:
        return self.rates.operation_per_kw_year * self.capacity_kw

    @property
    def lifetime_cost(self) -> float:
        return self.capex + present_worth(self.rates) * self.opex_per_year

    def lcoe(self, net_mwh: float) -> float:
        """Return (capital + a × yearly operation) / (a × yearly net MWh), with a the `present_worth` (Short 1995)."""
        return self.lifetime_cost / (present_worth(self.rates) * net_mwh)

    def npv(self, net_mwh: float) -> float:
        return energy_value(self.rates) * net_mwh - self.lifetime_cost
