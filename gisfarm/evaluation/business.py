"""A farm's business case, and what its owner should be told about it."""

import math

from gisfarm.core.notes import Notes
from gisfarm.costs.cash_flow import MOST_DEBT_PCT, BusinessCase
from gisfarm.costs.finance import Investment
from gisfarm.energy.uncertainty import YieldUncertainty
from gisfarm.project.costs import FinanceSettings
from gisfarm.project.schema import Project


def business_case(project: Project, investment: Investment, energy: YieldUncertainty) -> BusinessCase:
    """Without `[finance]`, every year is the same, so that the equity's value is the farm's net present value."""
    ageing_pct = project.losses.ageing_pct if project.finance else 0.0
    terms = project.finance or FinanceSettings()
    return BusinessCase(investment, terms, energy.net_mwh, energy.p90_mwh / energy.net_mwh, ageing_pct)


def note_business(project: Project, case: BusinessCase, notes: Notes) -> None:
    """Say why a figure of the business case is missing, or is not what was asked for."""
    flow, currency = case.cash_flow, project.costs.currency
    costs = project.costs
    if costs.price_index != 1 and "price_index" not in costs.model_fields_set and _states_capital_rates(project):
        notes.warn(
            "costs.price_index",
            f"It is left at {costs.price_index:g}, which also raises the rates that the project gives. If those are "
            "today's prices, set it to 1. To keep it, state it.",
        )
    if math.isnan(case.equity_irr_pct):
        cause = "the owner pays in nothing that a return could be earned on"
        if flow.equity_cash.sum() <= 0:
            taken = "operating costs" if (flow.revenue <= flow.opex).all() else "costs, the loan and tax"
            cause = f"at {case.investment.price_per_mwh:,.2f} {currency}/MWh, {taken} leave too little of the revenue"
        price = case.break_even_price_per_mwh
        fix = "" if math.isnan(price) else f" The farm breaks even at {price:,.2f} {currency}/MWh."
        notes.warn("finance", f"The cash flow has no rate of return: {cause}.{fix}")
    if case.min_dscr < 1:
        notes.warn(
            "finance.debt_pct",
            f"The earnings do not cover the loan's payments: the least cover ratio is {case.min_dscr:.2f}. "
            "Borrow less, or size the loan with finance.dscr.",
        )
    if case.terms.dscr and not case.debt:
        notes.warn("finance.dscr", "There is no loan, because no earnings are left to pay one from.")
    elif case.terms.dscr and math.isclose(case.debt, case.investment.capex * MOST_DEBT_PCT / 100):
        notes.info("finance.dscr", f"The earnings would carry more, but the loan stops at {MOST_DEBT_PCT:g} %.")


def _states_capital_rates(project: Project) -> bool:
    stated = project.costs.model_fields_set - {"energy_price_per_mwh", "decommissioning_per_kw"}
    return any(("_per_" in key or key.endswith("_cost")) and not key.startswith("operation") for key in stated)
