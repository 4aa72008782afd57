"""The bill, the cost of energy and the business case."""

import math

from gisfarm.evaluation.farm import Farm
from gisfarm.outputs.rows.tables import Figure, Tables, rows_of


def money_tables(farm: Farm, *, with_sensitivity: bool) -> Tables:
    """Make the rows and figures of money. A figure with no value, such as a cover ratio without debt, is left out."""
    case, investment, earnings = farm.business, farm.investment, farm.earnings
    net_mwh, p90_mwh, currency = farm.energy.net_mwh, farm.uncertainty.p90_mwh, investment.rates.currency
    per_year, per_mwh = f"{currency}/year", f"{currency}/MWh"
    summary = {
        "capex": Figure(investment.capex, currency),
        "opex_per_year": Figure(investment.opex_per_year(net_mwh), per_year),
        "lcoe_per_mwh": Figure(investment.lcoe(net_mwh), per_mwh),
        "p90_lcoe_per_mwh": Figure(investment.lcoe(p90_mwh) if p90_mwh else math.nan, per_mwh),
        "npv": Figure(investment.npv(net_mwh), currency),
        "revenue_per_year": Figure(investment.price_per_mwh * net_mwh, per_year),
        "capture_price_per_mwh": Figure(investment.price_per_mwh, per_mwh),
        "mean_price_per_mwh": Figure(earnings.mean_price_per_mwh or math.nan, per_mwh),
        "equity_irr_pct": Figure(case.equity_irr_pct, "%"),
        "equity_npv": Figure(case.equity_npv, currency),
        "break_even_price_per_mwh": Figure(case.break_even_price_per_mwh, per_mwh),
        "debt": Figure(case.debt or math.nan, currency),
        "min_dscr": Figure(case.min_dscr, ""),
        "p90_min_dscr": Figure(case.p90_min_dscr, ""),
    }
    if earnings.curtailed_mwh is not None:
        summary["curtailment_loss_mwh"] = Figure(earnings.curtailed_mwh, "MWh")
    rows = {
        "costs": [item._asdict() for item in farm.bill.items],
        "cash_flow": rows_of(case.cash_flow._asdict() | {"year": case.cash_flow.year.astype(int)}),
        "return_sensitivity": [swing._asdict() for swing in case.swings()] if with_sensitivity else [],
    }
    return Tables(rows, {key: figure for key, figure in summary.items() if not math.isnan(figure.value)})
