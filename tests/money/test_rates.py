import numpy as np
import pandas as pd
import pytest

import gisfarm
from gisfarm.costs.bill import Quantities, Rates, price
from gisfarm.costs.finance import capital_factor
from gisfarm.costs.turbines import TurbineQuantities, TurbineRates
from gisfarm.energy.turbine import TurbineType
from gisfarm.site.foundations import foundation_sizes
from tests.money.farms import project_of
from tests.support import SHARED, needs_shared


def kind_of(name, rated_kw, rotor_m, hub_m):
    return TurbineType(name, hub_m, rotor_m, rated_kw, np.array([3.0, 25]), np.array([0.0, rated_kw]), np.ones(2))


def rates_of(**quotation):
    turbines = [{"name": "A", "curve": "a"}, {"name": "B", "curve": "b", **quotation}]
    project = gisfarm.load_project({"edition": 2, "wind": {"table": "w"}, "turbines": turbines})
    return Rates.of(project, [kind_of("A", 4000, 140, 144), kind_of("B", 4000, 140, 100)])


def bill_of(rates, kind, bearing_kpa):
    return price(Quantities(TurbineQuantities(np.array(kind), np.array(bearing_kpa, float)), None, None), rates)


def test_edition_2s_bill_by_hand():
    bill = {item.item: item.cost for item in bill_of(rates_of(cost=5e6), [0, 1], [300, 40]).items}
    base_m = foundation_sizes(np.array([140.0]), np.array([144.0]), np.array([300.0]))[0][0]
    turbine = 194 * 4000 + 15_393.8 * (161 + 0.35 * 100 * 1.728)
    lines = {
        "Turbines, A": turbine,
        "Foundations": 2 * 41_900 + 713 * np.pi / 4 * (base_m**2 + 32**2),
        "Erection": 75_000,
        "Piles": 200_000,
        "Commissioning": 44 * 8000,
        "Development": 51 * 8000 + 2 * 51_300,
        "Fixed costs": 4_040_000,
    }
    lines |= {"Price index": 0.2 * sum(lines.values()), "Turbines, B": 5e6}
    lines["Contingency on turbines"] = 0.05 * (1.2 * turbine + 5e6)
    lines["Finance during building"] = 0.026 * sum(lines.values())
    assert bill == pytest.approx(lines, rel=1e-5)


@pytest.mark.parametrize(("kind", "bearing_kpa"), [(0, 40), (0, 180), (1, np.nan)])
def test_the_search_pays_for_a_turbine_what_the_bill_does(kind, bearing_kpa):
    rates = rates_of(cost=5e6)
    added = bill_of(rates, [0, kind], [300, bearing_kpa]).capex - bill_of(rates, [0], [300]).capex
    in_search = rates.turbines.added_cost(kind, np.array(bearing_kpa), for_life=False)
    assert in_search * capital_factor(rates.turbines.settings) == pytest.approx(added)


@needs_shared
def test_turbines_cost_what_nrels_model_gives():
    known, project = pd.read_csv(SHARED / "data/money/turbine_cost/nlr_csm_2020_grid.csv"), project_of(edition=2)
    types = [kind_of("M", row.rated_kw, row.rotor_diameter_m, row.hub_height_m) for row in known.itertuples()]
    ours = TurbineRates.of(project.costs, project.turbines, types).turbine
    assert ours == pytest.approx((known["turbine_usd"] + known["transport_usd"]).to_numpy(), rel=0.055)
