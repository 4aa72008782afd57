import numpy as np
import pytest

from gisfarm import load_project
from gisfarm.costs.civil import AreaQuantity, CivilQuantities, CivilRates, RoadQuantity, price_civil
from gisfarm.costs.finance import Investment, present_worth
from gisfarm.costs.turbines import TurbineQuantities, TurbineRates, price_turbines, soil_factor
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.costs import CostSettings
from gisfarm.project.roads import RoadSettings
from tests.support import SAMPLE

KIND = TurbineType("A", 100, 100, 2000, np.array([3.0, 25]), np.array([0.0, 2000]), np.array([0.8, 0.1]))


def model(cost=None):
    turbines = [{"name": "A", "curve": "a", "cost": cost}]
    settings = {"edition": 1, "costs": {}, "turbines": turbines, "suitability": None}
    project = load_project(SAMPLE / "project.toml", settings)
    return TurbineRates.of(project.costs, project.turbines, [KIND])


def test_present_worth_matches_the_annuity_tables():
    assert present_worth(CostSettings(discount_rate_pct=6, lifetime_years=25)) == pytest.approx(12.7834, abs=5e-5)
    assert present_worth(CostSettings(discount_rate_pct=0, lifetime_years=20)) == 20


def test_foundations_cost_more_only_below_firm_ground():
    factors = soil_factor(CostSettings(), np.array([600, 300, 150, np.nan]))
    assert factors == pytest.approx([1, 1, 2**0.7, 1])


def test_the_bill_by_hand():
    two = TurbineQuantities(np.zeros(2, np.int64), np.array([400.0, 150.0]))
    bill = {item.item: item.cost for item in price_turbines(two, model())}
    assert bill == pytest.approx(
        {
            "Turbines, A": 2 * (1_200_000 + 706_858 + 353_429),
            "Foundations": 196_350 * (1 + 1.6245),
            "Development": 320_000,
            "Fixed costs": 1_500_000,
        },
        rel=1e-5,
    )
    assert price_turbines(two, model(cost=3e6))[0].cost == 6e6


def test_cost_of_energy_is_the_price_at_which_discounted_cash_flows_balance():
    costs = Investment(CostSettings(), 3e6, 2000, 60)
    price = costs.lcoe(6000)
    flows = [-3e6] + [(price * 6000 - 42 * 2000) / 1.06**year for year in range(1, 26)]
    assert sum(flows) == pytest.approx(0, abs=1e-3)
    assert costs.npv(6000) == pytest.approx((60 - price) * 6000 * 12.78336)


def test_the_civil_bill_by_hand():
    roads = [RoadQuantity(1000, False, 1.5, 200, 2), RoadQuantity(500, True, crossings=1, crossing_fees=7000)]
    areas = [AreaQuantity("crane_pads", 1200, 300), AreaQuantity("road_areas", 60, 10, 2)]
    areas.append(AreaQuantity("foundations", 0, 50))
    items = price_civil(CivilQuantities(roads, areas, 2), CivilRates.of(RoadSettings()))
    # A metre of road 6 m wide costs 100, so paving costs 100 / 6 a square metre. Earth costs 12 a cubic metre.
    assert {item.item: item.cost for item in items} == pytest.approx(
        {
            "Access roads": 150_000,
            "Track upgrades": 20_000,
            "Road earthworks": 4800,
            "Road crossings": 7000,
            "Entrances": 60_000,
            "Flares, widening and turning areas": 2 * (1000 + 120),
            "Crane pads": 20_000 + 3600,
            "Levelling at foundations": 600,
        }
    )
