from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gisfarm
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.uncertainty import Uncertainty
from gisfarm.outputs.rows.energy import uncertainty_tables
from gisfarm.project.long_term import UncertaintySettings
from gisfarm.site.turbines import Layout
from gisfarm.wind.basis import Basis
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.long_term import Record
from gisfarm.wind.profile import PowerLaw
from gisfarm.wind.resource import UniformWind
from tests.energy.farms import gauge, placed, steady, turbine
from tests.energy.test_suitability import points
from tests.flow.hills import at, inputs_of, level
from tests.layout.plots import project

LONE = placed((0, 0))


def assessed(kind=None, layout=LONE, basis=None, speed_ms=10.0, limit_mw=None, ground=None, **given):
    climate = replace(steady(speed_ms=speed_ms), basis=basis)
    model = EnergyModel((kind or gauge(),), UniformWind(climate, PowerLaw(0)))
    produced = model.annual(layout)
    uncertainty = Uncertainty(model, UncertaintySettings(**given), 25, ground, limit_mw)
    part = uncertainty_tables(uncertainty.assess(layout, produced, 0.9 * produced.waked_mwh.sum()))
    return pd.DataFrame(part.rows["uncertainty"]).set_index("item"), {k: v.value for k, v in part.summary.items()}


def test_given_sizes_add_in_squares_by_hand():
    sizes = dict.fromkeys(UncertaintySettings.model_fields, 0) | {"measurement_pct": 2, "yearly_variation_pct": 10}
    _, found = assessed(**sizes | {"power_curve_pct": 1})
    assert [found["uncertainty_pct"], found["one_year_uncertainty_pct"]] == pytest.approx([3, 105**0.5], rel=1e-4)
    net_mwh = 0.9 * 87.6
    expected = [net_mwh * (1 - 0.03 * z) for z in (0.6745, 1.2816, 2.3263)]
    assert [found[f"p{level}_mwh"] for level in (75, 90, 99)] == pytest.approx(expected, rel=1e-5)
    assert assessed(measurement_pct=90)[1]["p99_mwh"] == 0


def test_speed_counts_by_the_farms_own_sensitivity():
    rows, found = assessed(turbine(), speed_ms=8.0)
    assert found["sensitivity"] == pytest.approx(3.1, abs=0.15)
    assert rows.one_year_pct["Measurement"] == pytest.approx(3 * found["sensitivity"])
    assert assessed(turbine(), speed_ms=20.0)[1]["sensitivity"] == pytest.approx(0, abs=1e-4)
    assert assessed(turbine(), speed_ms=8.0, limit_mw=0.1)[1]["sensitivity"] == pytest.approx(0, abs=1e-4)


def test_the_defaults_follow_the_data():
    def measured(days):
        times = np.datetime64("2020-01-01", "s") + np.arange(24 * days) * np.timedelta64(1, "h")
        return Basis("mast", 100, measured=Record(times, *np.ones((3, len(times)))))

    half, one, four = (assessed(basis=measured(days))[0].speed_pct["Long term"] for days in (182, 365, 1460))
    assert half > 9 and [one, four] == pytest.approx([5, 2.5], rel=0.01)
    given, fitted = (assessed(gauge(hub_m=140), basis=Basis("mast", 100, None, f))[0] for f in (False, True))
    assert [rows.speed_pct["Vertical extrapolation"] for rows in (given, fitted)] == pytest.approx([4, 2])
    near, far = (assessed(layout=placed((0, 0), (x, y)))[0] for x, y in ((500, 0), (0, 10_000)))
    assert far.speed_pct["Horizontal extrapolation"] == pytest.approx(np.hypot(2, 3.5))
    assert near.one_year_pct["Wakes"] > 1 and far.one_year_pct["Wakes"] == 0
    assert near.one_year_pct["Other losses"] == pytest.approx(2.5)


def test_uneven_ground_without_a_flow_model_by_hand():
    """The turbines are 5 km from their centre, which gives 3.5 %, and 50 m from their mean level, which gives 5 %."""
    slope = SimpleNamespace(at=lambda xy: xy[:, 0] / 100)
    rows, _ = assessed(layout=placed((0, 0), (10_000, 0)), ground=slope)
    assert rows.speed_pct["Horizontal extrapolation"] == pytest.approx((2**2 + 3.5**2 + 5**2) ** 0.5)


def test_steep_ground_under_a_flow_model_by_hand(tmp_path, monkeypatch):
    """A RIX of 20 gives 5 %, its 12 points over the mast's give 6 %, and a kilometre from the mast gives 0.7 %."""
    mast, layout = at(500, 1000), Layout(np.array([at(1500, 1000)]), np.zeros(1, np.int64))
    model = inputs_of(tmp_path, level, {"wind.location": mast})[0].energy
    monkeypatch.setattr(FlowWind, "rix_pct", lambda _, xy: np.where(xy[:, 0] > mast[0] + 500, 20.0, 8.0))
    found = Uncertainty(model, UncertaintySettings(), 25).assess(layout, model.annual(layout), 1000)
    term = next(term for term in found.terms if term.item == "Horizontal extrapolation")
    assert term.speed_pct == pytest.approx((2**2 + 5**2 + 6**2 + 0.7**2) ** 0.5)


def test_every_run_gives_the_levels_and_the_cost_at_p90(tmp_path):
    farm = gisfarm.evaluate(project(tmp_path, {}), points((500, 500), (1100, 500)))
    found, levels = farm.summary, farm.layer("exceedance")
    assert list(levels.lifetime_mwh) == [found[f"{name}_mwh"] for name in ("net", "p75", "p90", "p99")]
    assert (levels.one_year_mwh[1:] < levels.lifetime_mwh[1:]).all()
    assert found["p90_lcoe_per_mwh"] * found["p90_mwh"] == pytest.approx(found["lcoe_per_mwh"] * found["net_mwh"])
