"""The value today of money and energy in later years."""

from gisfarm.project.costs import CostSettings


def present_worth(rates: CostSettings) -> float:
    """Today's value of 1 paid at the end of each of n years at the real rate r: (1 − (1 + r)⁻ⁿ) / r, or n if r is 0."""
    rate = rates.discount_rate_pct / 100
    return (1 - (1 + rate) ** -rates.lifetime_years) / rate if rate else float(rates.lifetime_years)


def energy_value(rates: CostSettings) -> float:
    """Today's value of one MWh gained, or lost, every year."""
    return rates.energy_price_per_mwh * present_worth(rates)
