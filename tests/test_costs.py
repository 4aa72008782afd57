import numpy as np
import pytest

from gisfarm import load_project
from gisfarm.costs.finance import present_worth
from gisfarm.costs.turbines import CostModel, soil_factor
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.costs import CostSettings
from gisfarm.site.turbines import Layout
from tests.support import SAMPLE

KIND = TurbineType("A", 100, 100, 2000, np.array([3.0, 25]), np.array([0.0, 2000]), np.array([0.8, 0.1]))


def model(cost=None):
    turbines = [{"name": "A", "curve": "a", "cost": cost}]
    settings = {"costs": {}, "turbines": turbines, "suitability": None}
    return CostModel.of(load_project(SAMPLE / "project.toml", settings), [KIND])


def test_present_worth_matches_the_annuity_tables():
    assert present_worth(CostSettings(discount_rate_pct=6, lifetime_years=25)) == pytest.approx(12.7834, abs=5e-5)
    assert present_worth(CostSettings(discount_rate_pct=0, lifetime_years=20)) == 20


def test_foundations_cost_more_only_below_firm_ground():
    factors = soil_factor(CostSettings(), np.array([600, 300, 150, np.nan]))
    assert factors == pytest.approx([1, 1, 2**0.7, 1])


def test_the_bill_by_hand():
    layout = Layout(np.zeros((2, 2)), np.zeros(2, np.int64))
    bill = {item.item: item.cost for item in model().items(layout, np.array([400.0, 150.0]))}
    assert bill == pytest.approx(
        {
            "Turbines, A": 2 * (1_200_000 + 706_858 + 353_429),
            "Foundations": 196_350 * (1 + 1.6245),
            "Development": 320_000,
            "Fixed costs": 1_500_000,
        },
        rel=1e-5,
    )
    assert model(cost=3e6).items(layout, np.full(2, np.nan))[0].cost == 6e6


def test_cost_of_energy_is_the_price_at_which_discounted_cash_flows_balance():
    costs = model()
    price = costs.lcoe(3e6, 2000, 6000)
    flows = [-3e6] + [(price * 6000 - 42 * 2000) / 1.06**year for year in range(1, 26)]
    assert sum(flows) == pytest.approx(0, abs=1e-3)
    assert costs.npv(3e6, 2000, 6000) == pytest.approx((60 - price) * 6000 * 12.78336)
