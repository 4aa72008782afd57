"""A new rule, of each form, is one class and one row: every method then keeps it, and `evaluate` reports it."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import gisfarm
from gisfarm.constraints import rules
from gisfarm.constraints.base import Constraint, SumLimit
from gisfarm.core.effort import Effort
from gisfarm.core.violations import Violation
from gisfarm.layout.methods import METHODS
from gisfarm.layout.walkers import Annealer, Walker
from gisfarm.site.model import DeniedLand
from gisfarm.workflows.design import run_design
from tests.layout.plots import ORIGIN, problem_of, project, saved

DISTANCES_M = np.geomspace(10, 5000, 80)
SMALL = {"layout.ica.countries": 40, "layout.ica.empires": 4, "layout.ga.population": 20, "layout.count": 8}
HOUSES = ORIGIN + np.array([(-100, 300), (-100, 1700), (1000, 1000), (2100, 900)])


def glare(distance_m):
    return (500 / np.maximum(distance_m, 10)) ** 2


class Glare(Constraint):
    """Invented. Its table is a tenth too low, so that only the exact check can hold it."""

    houses, most = HOUSES, 3.0

    def shares(self, layout):
        return glare(cdist(self.houses, layout.xy)).sum(axis=1) / self.most

    def violations(self, turbines):
        return [
            Violation("glare", str(i), "", *self.houses[i]) for i in np.flatnonzero(self.shares(turbines.layout) > 1)
        ]

    def restrict(self, rules):
        load = np.tile(0.9 * glare(DISTANCES_M).reshape(1, 1, -1, 1, 1), (len(rules.types), 1, 1, 1, 1))
        places, limit = np.pad(self.houses, ((0, 0), (0, 1))), np.full((len(self.houses), 1), self.most)
        ids = [f"H{i}" for i in range(len(places))]
        return rules.with_sum(SumLimit("glare", load, (10, 5000), (0, 0), places, limit, self.shares, ids))


class Crowding(Constraint):
    """Invented: each turbine suffers from those to its west, and the others suffer twice in a second channel."""

    @staticmethod
    def loads(dx, distance_m):
        return np.stack([glare(distance_m) * (1 - dx / distance_m), glare(distance_m) / 2], axis=-1)

    def shares(self, layout):
        apart = cdist(layout.xy, layout.xy) + np.diag(np.full(len(layout), np.inf))
        return self.loads(layout.xy[:, 0] - layout.xy[:, :1], apart).sum(axis=1).max(axis=1) / 2.0

    def violations(self, turbines):
        return [Violation("crowding", "", "", 0, 0)] * int((self.shares(turbines.layout) > 1).sum())

    def restrict(self, rules):
        east = np.sin(np.radians(np.arange(0, 360, 5)))[:, None] * DISTANCES_M
        load = self.loads(east, np.broadcast_to(DISTANCES_M, east.shape))[None, :, :, None]
        return rules.with_sum(SumLimit("crowding", load, (10, 5000), (0, 0), None, np.full((1, 2), 2.0), self.shares))


class SmallInTheWest(Constraint):
    def denied(self, turbine):
        west = shapely.box(*ORIGIN - 10, *ORIGIN + np.array([1400, 2010]))
        return [DeniedLand("radar", west)] * (turbine.name == "large")

    def violations(self, turbines):
        return []


@pytest.fixture
def add(monkeypatch):
    return lambda *rows: monkeypatch.setattr(rules, "CONSTRAINTS", (*rules.CONSTRAINTS, *rows))


def designed(folder, settings, **site):
    return run_design(project(folder, SMALL | settings, **site), Effort(work=0.02))


def places(farm):
    return farm.turbines.get_coordinates().to_numpy()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_a_sum_at_receptors(method, tmp_path, add):
    add(Glare)
    farm = designed(tmp_path, {"layout.method": method})
    assert len(farm.turbines) == 8 and farm.violations.empty
    assert glare(cdist(HOUSES, places(farm))).sum(axis=1).max() <= 3


def test_the_sum_binds_and_evaluate_lists_an_excess(tmp_path, add):
    blind = designed(tmp_path, {})
    add(Glare)
    assert set(gisfarm.evaluate(project(tmp_path, SMALL), blind.turbines).violations.rule) == {"glare"}
    assert glare(cdist(HOUSES, places(designed(tmp_path, {})))).sum(axis=1).max() > 2.8


def test_thousands_of_receptors_are_kept_by_watching_a_few(tmp_path, add):
    class Town(Glare):
        houses = ORIGIN + np.random.default_rng(0).uniform((-900, 0), (-50, 2000), (3000, 2))

    add(Town)
    assert problem_of(project(tmp_path, SMALL)).scorer.limits[0].watched.sum() < 100
    assert 2.7 < glare(cdist(Town.houses, places(designed(tmp_path, {})))).sum(axis=1).max() <= 3


def test_turbines_can_be_the_receptors(tmp_path, add):
    add(Crowding)
    assert designed(tmp_path, {"layout.method": "grouped"}).violations.empty


def test_many_moves_keep_the_running_sums_true(tmp_path, add):
    add(Glare, Crowding)
    neighbours = saved(tmp_path / "others.gpkg", shapely.points([(-400, 900), (900, 2400)]))
    problem = problem_of(project(tmp_path, {"layout.count": [13, 15], "layout.neighbours": neighbours}))
    rng = np.random.default_rng(0)
    (walked,) = Annealer(problem, rng).walk(
        [Walker(problem.random_layout(rng))], problem.scorer.coarse, 0.1, 500, 0.001
    )
    assert walked.score > 1.1 * walked.eased_score
    assert walked.score == pytest.approx(problem.scores([walked.layout])[0], rel=1e-5)
    estimated = problem.scorer.shares(walked.layout, problem.scorer.coarse)[0]
    assert estimated == pytest.approx(0.9 * Glare(problem.inputs).shares(walked.layout), rel=0.01)


def test_a_limit_that_cannot_be_met_names_receptors_and_a_count_that_fits(tmp_path, add):
    class Strict(Glare):
        most = 0.8

    add(Strict)
    with pytest.raises(gisfarm.InfeasibleError, match=r"glare, at H\d.*most found to fit is (\d)") as refusal:
        designed(tmp_path, {})
    fit = int(str(refusal.value).split("fit is ")[1][0])
    assert fit >= 3 and designed(tmp_path, {"layout.count": fit}).violations.empty


def test_a_locked_turbine_that_breaks_a_limit_is_a_violation_and_no_refusal(tmp_path, add):
    add(Glare)
    locked = saved(tmp_path / "locked.gpkg", shapely.points([(50, 300)]))
    farm = designed(tmp_path, {"layout.locked": locked, "layout.count": 4})
    assert farm.violations.subject_id.tolist() == ["0"]


def test_a_quiet_mode_is_a_choice_in_the_search(tmp_path, add):
    class Dimmable(Glare):
        most = 0.8

        def shares(self, layout):
            return glare(cdist(self.houses, layout.xy)) @ np.where(layout.kind, 0.1, 1) / self.most

        def violations(self, turbines):
            return []

        def restrict(self, rules):
            (normal,) = rules.types
            found = super().restrict(rules.with_modes([(0, replace(normal, power_kw=0.9 * normal.power_kw))]))
            found.sums[0].load[1] *= 0.1
            return found

    add(Dimmable)
    assert designed(tmp_path, {}).turbines.model.tolist() == ["large"] * 8


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_each_type_on_its_own_land(method, tmp_path, add):
    add(SmallInTheWest)
    farm = designed(tmp_path, {"layout.method": method, "layout.objective": "energy", "layout.count": 12}, mixed=True)
    assert len(farm.turbines) == 12
    assert (places(farm)[farm.turbines.model == "large", 0] >= ORIGIN[0] + 1400).all()
    assert farm.layer("constraints").name.tolist() == ["radar (large)"]
    assert method != "auto" or (farm.turbines.model == "large").any()
