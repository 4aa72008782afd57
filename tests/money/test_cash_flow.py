import numpy as np
import pandas as pd
import pytest

from gisfarm import InputError, load_project
from gisfarm.core.notes import Notes
from gisfarm.costs.cash_flow import BusinessCase
from gisfarm.costs.finance import Investment
from gisfarm.evaluation.business import note_business
from gisfarm.project.costs import CostSettings, FinanceSettings
from tests.support import SAMPLE, SHARED, needs_shared


def case_of(price=60.0, costs=None, p90_share=1.0, ageing_pct=0.0, **terms):
    investment = Investment(CostSettings(**(costs or {})), 10e6, 7000, price)
    return BusinessCase(investment, FinanceSettings(**terms), 22_000, p90_share, ageing_pct)


def sam_case(row):
    costs = CostSettings(
        discount_rate_pct=row.real_discount_pct,
        lifetime_years=row.years,
        operation_per_kw_year=row.fixed_opex_per_kw,
        operation_per_mwh=row.variable_opex_per_mwh,
    )
    same = "inflation_pct price_escalation_pct tax_pct depreciation_years interest_pct tenor_years salvage_pct"
    loan = {"none": {}, "sculpted": {"dscr": row.dscr}}.get(row.debt, {"debt_pct": row.debt_pct, "repayment": row.debt})
    terms = FinanceSettings(
        **{key: getattr(row, key) for key in same.split()},
        **loan,
        opex_escalation_pct=row.opex_real_escalation_pct,
        insurance_pct=row.insurance_pct_of_capex,
        yearly_ageing_pct=row.degradation_pct,
        target_irr_pct=row.target_irr_pct or None,
        tax_losses="refunded",
    )
    return BusinessCase(
        Investment(costs, row.capex, row.capacity_kw, row.out_first_price_per_mwh), terms, row.energy_mwh
    )


@needs_shared
def test_every_case_of_sam_is_met():
    folder = SHARED / "data/money/sam_cash_flow"
    years = pd.read_csv(folder / "years.csv").rename(columns={"tax_paid": "tax"})
    for row in pd.read_csv(folder / "cases.csv").itertuples():
        case, theirs = sam_case(row), years[years["case"] == row.case]
        for name in ("energy_mwh", "revenue", "opex", "interest", "principal", "debt_balance", "tax", "equity_cash"):
            assert getattr(case.cash_flow, name) == pytest.approx(theirs[name].to_numpy(), abs=0.5), (row.case, name)
        assert case.equity_npv == pytest.approx(row.out_equity_npv, rel=1e-6)
        assert case.equity_irr_pct == pytest.approx(row.out_equity_irr_pct, abs=1e-4)
        assert case.min_dscr == pytest.approx(row.out_min_dscr, rel=1e-6, nan_ok=True)
        if row.target_irr_pct:
            assert case.break_even_price_per_mwh == pytest.approx(row.out_first_price_per_mwh, rel=1e-6)


def test_without_terms_the_equity_is_worth_the_net_present_value():
    case = case_of(costs={"operation_per_mwh": 3, "rent_pct": 4, "decommissioning_per_kw": 58})
    yearly = 22_000 * (60 * 0.96 - 3) - 42 * 7000
    by_hand = yearly * 12.783356 - 10e6 - 58 * 7000 / 1.06**25
    assert case.equity_npv == pytest.approx(by_hand, rel=1e-6)
    assert case.investment.npv(22_000) == pytest.approx(by_hand, rel=1e-6)
    assert case_of().break_even_price_per_mwh == pytest.approx(case_of().investment.lcoe(22_000))


def test_a_loss_is_carried_forward_until_profit_has_used_it():
    tax = case_of(tax_pct=25, depreciation_years=5).cash_flow.tax
    # Earnings of 1,026,000 a year pass the 10 million that was written off during the tenth year.
    assert tax[:12] == pytest.approx([0] * 10 + [0.25 * 260_000, 0.25 * 1_026_000])


def test_a_loan_is_sized_on_the_p90():
    case = case_of(dscr=1.5, p90_share=0.9, interest_pct=5, tenor_years=15)
    assert case.debt == pytest.approx((0.9 * 22_000 * 60 - 294_000) / 1.5 * 10.379658)
    assert case.p90_min_dscr == pytest.approx(1.5)
    assert case.min_dscr == pytest.approx(1.5 * 1_026_000 / 894_000)
    assert case_of(200, dscr=1.2).debt == pytest.approx(9e6)


def test_ageing_is_counted_once():
    energy_mwh = case_of(ageing_pct=2.4).cash_flow.energy_mwh[1:]
    assert energy_mwh.mean() == pytest.approx(22_000)
    assert energy_mwh[1] / energy_mwh[0] == pytest.approx(0.998, abs=1e-4)
    assert case_of(ageing_pct=2.4, yearly_ageing_pct=0).cash_flow.energy_mwh[1:] == pytest.approx(22_000 / 0.976)


def test_random_loans_are_paid_back_and_the_return_gives_no_value():
    rng = np.random.default_rng(0)
    for _ in range(40):
        loan = {"dscr": rng.uniform(1.1, 2)} if rng.random() < 0.5 else {"debt_pct": rng.uniform(0, 85)}
        rates = {key: rng.uniform(0, 8) for key in ("inflation_pct", "interest_pct", "tax_pct")}
        case = case_of(rng.uniform(45, 90), {"decommissioning_per_kw": 300}, 0.88, **loan, **rates)
        flow = case.cash_flow
        assert flow.principal.sum() == pytest.approx(case.debt)
        assert flow.equity_cash @ (1 + case.equity_irr_pct / 100) ** -flow.year == pytest.approx(0, abs=1)
        assert all(swing.worse_npv < case.equity_npv < swing.better_npv for swing in case.swings())


def test_a_cash_flow_with_no_return_names_the_cause():
    case, notes = case_of(10), Notes()
    note_business(load_project(SAMPLE / "project.toml"), case, notes)
    assert np.isnan(case.equity_irr_pct)
    assert "no rate of return: at 10.00 USD/MWh, operating costs leave too little" in notes.warnings[0].message


@pytest.mark.parametrize(
    ("terms", "cause"), [({"debt_pct": 70, "dscr": 1.3}, "Keep one"), ({"tenor_years": 30}, "runs for only 25 years")]
)
def test_terms_that_cannot_hold_are_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        load_project(SAMPLE / "project.toml", {"finance": terms})
