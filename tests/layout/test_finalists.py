"""The choice among finalists, and the estimates on which the search brings them forward."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.core.violations import Violation
from gisfarm.costs.bill import price
from gisfarm.costs.finance import energy_value
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.model.inputs import load_inputs
from gisfarm.site.turbines import Layout
from gisfarm.workflows import search
from gisfarm.workflows.design import run_design
from tests.layout.plots import ORIGIN, problem_of, project, saved


def winner(outcomes, objective="lcoe"):
    """Each outcome is a cost of energy and a number of broken rules, or None where the networks fail."""

    def evaluate(index, effort):
        assert effort.draft
        if outcomes[index] is None:
            raise gisfarm.InfeasibleError("no road")
        lcoe, broken = outcomes[index]
        investment = SimpleNamespace(lcoe=lambda mwh: lcoe, npv=lambda mwh: lcoe)
        violations = [Violation("rule", "", "", 0, 0)] * broken
        energy = SimpleNamespace(net_mwh=1)
        return SimpleNamespace(energy=energy, investment=investment, violations=violations, taken_mwh=0)

    problem = SimpleNamespace(settings=SimpleNamespace(objective=objective))
    return search._best(range(len(outcomes)), problem, SimpleNamespace(evaluate=evaluate), Effort(), 0.0)


def test_finalists_are_ranked_by_broken_rules_and_then_by_the_true_objective():
    assert winner([(50, 0), (48, 0), (49, 0)]) == 1
    assert winner([(50, 0), (48, 0), (51, 0)], "npv") == 2
    assert winner([(40, 1), (50, 0), (30, 2)]) == 1
    assert winner([None, (50, 3)]) == 1
    assert winner([None, None]) == 0


def test_a_finalist_that_only_nudges_a_better_one_is_dropped(tmp_path):
    problem = problem_of(project(tmp_path, {"layout.count": 2}, mixed=True))
    xy, kind = ORIGIN + np.array([(100.0, 100), (900, 900)]), np.zeros(2, np.int64)
    layouts = [Layout(xy, kind), Layout(xy[::-1] + 20, kind), Layout(xy + 300, kind), Layout(xy, kind + 1)]
    assert search._distinct(layouts, problem) == [layouts[0], *layouts[2:]]


def test_the_estimate_of_the_cables_follows_what_is_built(tmp_path):
    settings = {"layout.count": [8, 24], "layout.objective": "npv", "substation.location": (ORIGIN + 2000).tolist()}
    settings |= {"substation.fixed_cost": 0, "substation.cost_per_kw": 0, "substation.loss_pct": 0}
    wired = project(tmp_path, settings | {"collector.voltage_kv": 33}, shapely.box(0, 0, 4000, 4000))
    bare = problem_of(project(tmp_path, settings, shapely.box(0, 0, 4000, 4000)))
    problem, evaluator = problem_of(wired), Evaluator.of(load_inputs(wired, Notes()))
    layouts = [problem.random_layout(np.random.default_rng(seed)) for seed in range(6)]
    works = [evaluator.evaluate(problem.turbines(layout), Effort().quick()).works for layout in layouts]
    rates = evaluator.networks.rates
    built = [price(each.quantities, rates).capex + energy_value(wired.costs) * each.loss_mwh for each in works]
    estimated = problem.scores(layouts) - bare.scores(layouts)
    assert estimated == pytest.approx(built, rel=0.15)
    assert np.corrcoef(estimated, built)[0, 1] > 0.98


def test_a_search_on_a_resource_grid_finds_the_windy_side(tmp_path):
    """Invented: the scale of every sector grows from 6 m/s in the west to 9 in the east."""
    lines = [f"11 11 {ORIGIN[0]} {ORIGIN[1]} 200"]
    for north, east in np.ndindex(11, 11):
        x, y, scale = ORIGIN[0] + 200 * east, ORIGIN[1] + 200 * north, 6 + 0.3 * east
        head = f"{'GridPoint':10}{x:10.1f}{y:10.1f}{0:8.1f}{100:5.1f}{scale:5.2f}{2:6.3f}{400:15.4f}{4:3d}"
        lines.append(head + f"{250:4d}{round(10 * scale):4d}{200:5d}" * 4)
    (tmp_path / "grid.wrg").write_text("\n".join(lines))
    windy = project(tmp_path, {"wind.table": "grid.wrg", "layout.count": 5, "layout.objective": "energy"})
    farm = run_design(windy, Effort(work=0.05))
    assert farm.turbines.geometry.x.min() > ORIGIN[0] + 1900
    assert farm.layer("search_history").objective.iloc[-1] == pytest.approx(farm.summary["waked_mwh"], rel=0.005)


def test_the_search_leaves_out_land_on_which_no_hardstand_fits(tmp_path):
    """Between two banks 26 m apart there is room for a foundation, but not for a pad."""
    banks = [shapely.box(700, 900, 987, 1500), shapely.box(1013, 900, 1300, 1500)]
    settings = {
        "layout.count": 2,
        "site.roads": saved(tmp_path / "road.gpkg", [shapely.LineString([(0, 100), (2000, 100)])]),
        "exclusions": [
            {"name": "banks", "source": saved(tmp_path / "banks.gpkg", banks), "blocks": ["turbines", "roads"]}
        ],
        "roads": {},
    }
    site, xy = project(tmp_path, settings), ORIGIN + np.array([[1000.0, 1100], [400, 600]])
    given = gpd.GeoDataFrame(geometry=shapely.points(xy), crs=32631)
    assert "crane_pad" in set(run_design(site, Effort(work=0.1), layout=given).violations["rule"])
    assert shapely.contains_xy(problem_of(site).land, *xy.T).tolist() == [False, True]
