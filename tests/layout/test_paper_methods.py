"""ICA, the GA and baselines A to D."""

import threading
import time
from functools import cache
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.layout.candidates import candidates
from gisfarm.layout.methods import METHODS, ica
from gisfarm.layout.problem import LayoutProblem
from gisfarm.model.inputs import load_inputs
from tests.support import ROOT

BASELINES = ["dominant-wind", "near-roads", "even", "grouped"]
SMALL = {"layout.ica.countries": 40, "layout.ica.empires": 4, "layout.ga.population": 20}
ORIGIN = np.array([520_000, 3_920_000])
every_method = pytest.mark.parametrize("method", ["ica", "ga", *BASELINES])


def problem_of(case, settings=None):
    inputs = load_inputs(gisfarm.load_project(ROOT / "benchmarks/papers" / case / "project.toml", settings), Notes())
    evaluator = Evaluator.of(inputs)
    return LayoutProblem.of(evaluator.constraints, evaluator.networks)


def saved(path, shapes, **columns):
    gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=32639).translate(*ORIGIN)).to_file(path)
    return str(path)


def efficiency(problem, layout):
    result = problem.energy.annual(layout)
    return result.waked_mwh.sum() / result.gross_mwh.sum()


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    locked = saved(folder / "locked.gpkg", shapely.points([(300, 300), (1300, 900)]), model=["2MW", "1MW"])
    slivers = [shapely.box(0, 0, 1500, 3), *(shapely.box(x, 1300, x + 5, 1305) for x in (0, 900, 2000))]
    sites = {
        "capped": {"count": [8, 14], "max_capacity_mw": 12.5, "locked": locked, "objective": "energy"},
        "ellipse": {"count": 12, "locked": locked, "downwind_spacing_d": 7, "prevailing_deg": 90},
        "tight": {"count": 11, "min_spacing_d": 12},
        "all locked": {"count": 2, "locked": locked},
        "at most one more": {"count": [1, 3], "locked": locked},
        "one": {"count": 1},
    }
    settings = {name: {f"layout.{key}": value for key, value in keys.items()} for name, keys in sites.items()}
    settings["slivers"] = {"site.boundary": saved(folder / "slivers.gpkg", slivers), "layout.count": 11}
    return cache(lambda name: problem_of("raahemifar", SMALL | settings[name]))


@every_method
@pytest.mark.parametrize("site", ["capped", "ellipse", "tight", "all locked", "at most one more", "one", "slivers"])
def test_every_rule_is_kept(method, site, awkward):
    problem = awkward(site)
    settings, locked, types = problem.settings, problem.locked, problem.inputs.types
    (layout,) = METHODS[method](problem, Effort(work=0.02)).layouts
    assert settings.count[0] <= len(layout) <= settings.count[1]
    assert layout.each(types, "rated_kw").sum() <= 1000 * (settings.max_capacity_mw or np.inf)
    assert (layout.xy[: len(locked)] == locked.xy).all() and (layout.kind[: len(locked)] == locked.kind).all()
    assert shapely.intersects_xy(problem.inputs.site.buildable, *layout.xy.T).all()
    east_west_d = settings.downwind_spacing_d or settings.min_spacing_d
    larger_m = pdist(layout.each(types, "rotor_diameter_m")[:, None], lambda a, b: max(a[0], b[0]))
    assert (pdist(layout.xy / (east_west_d, settings.min_spacing_d)) >= larger_m - 1e-5).all()


@pytest.mark.parametrize("method", ["ica", "ga"])
def test_a_seed_repeats_a_search_that_only_improves(method, awkward):
    problem = awkward("capped")
    first, again, other = (METHODS[method](problem, Effort(seed, work=0.1)) for seed in (1, 1, 2))
    assert first.layouts[0].xy.tolist() == again.layouts[0].xy.tolist() != other.layouts[0].xy.tolist()
    scores = [step.score for step in first.history]
    assert scores == sorted(scores, reverse=True) and scores[0] > scores[-1]
    assert problem.scores(first.layouts)[0] == pytest.approx(scores[-1])


@every_method
def test_a_spent_effort_ends_with_a_layout_after_one_round(method, awkward):
    stop = threading.Event()
    stop.set()
    for spent in ({"stop": stop}, {"deadline": time.monotonic()}):
        reports = []
        effort = Effort(progress=lambda *report, reports=reports: reports.append(report), **spent)
        assert len(METHODS[method](awkward("capped"), effort).layouts[0]) >= 8
        assert len(reports) == 2


@pytest.mark.parametrize("method", ["ica", "ga"])
def test_the_count_is_searched(method):
    wide = SMALL | {"layout.count": [2, 12], "turbines": "2MW"}
    for settings, best in (({}, 12), ({"costs.energy_price_per_mwh": 1}, 2)):
        problem = problem_of("raahemifar", wide | settings | {"layout.objective": "npv" if settings else "energy"})
        assert len(METHODS[method](problem, Effort(work=0.3)).layouts[0]) == best


def test_ica_reaches_99_per_cent_on_its_papers_case_where_chance_does_not():
    problem, rng = problem_of("raahemifar", {"turbines": "2MW"}), np.random.default_rng(0)
    assert efficiency(problem, METHODS["ica"](problem, Effort()).layouts[0]) > 0.99
    assert max(efficiency(problem, problem.random_layout(rng)) for _ in range(500)) < 0.96


def test_empires_share_colonies_by_power_and_collapse():
    assert ica.power(np.array([1.0, 3, 4])) == pytest.approx([0.75, 0.25, 0])
    problem, rng = problem_of("raahemifar", SMALL), np.random.default_rng(0)
    world = ica.World(candidates(problem, rng), problem.settings.ica, rng)
    by_cost = world.imperialists[np.argsort(world.cost[world.imperialists])]
    sizes = [(world.ruler == imperialist).sum() for imperialist in by_cost]
    assert len(sizes) == 4 and sizes[0] == max(sizes) and sizes[-1] == 1
    for _ in range(60):
        world.live_a_decade()
        assert (world.ruler[world.ruler] == world.ruler).all()
    assert len(world.imperialists) < 4


def test_weak_soil_is_dropped_and_firm_soil_is_likelier():
    problem = problem_of("raahemifar")
    points = candidates(problem, np.random.default_rng(0))
    bearing_kpa = np.minimum(problem.inputs.site.bearing_kpa.at(points.spots.xy), 300)
    assert 300 < len(bearing_kpa) < 400 and bearing_kpa.min() >= 90
    assert points.chance == pytest.approx(bearing_kpa / bearing_kpa.sum())


def test_ica_keeps_to_the_designers_candidates_or_says_what_fits(tmp_path):
    # Taking the second point would shut out both of its neighbours. The last is in a swamp.
    xy = np.array([(100, 100), (300, 100), (500, 100), (1200, 1300), (700, 950)])
    settings = SMALL | {"layout.candidates": saved(tmp_path / "points.gpkg", shapely.points(xy)), "turbines": "2MW"}
    found = METHODS["ica"](problem_of("raahemifar", settings | {"layout.count": 3}), Effort(work=0.02))
    assert sorted((found.layouts[0].xy - ORIGIN).tolist()) == xy[[0, 2, 3]].tolist()
    with pytest.raises(gisfarm.InfeasibleError, match=r"1 are off the buildable land.*set layout.count to 3"):
        METHODS["ica"](problem_of("raahemifar", settings | {"layout.count": 4}), Effort())


@pytest.fixture(scope="module")
def mil_nader():
    problem = problem_of("mil-nader")
    layouts = {name: METHODS[name](problem, Effort(work=0.2)).layouts[0] for name in ("ga", *BASELINES)}
    return SimpleNamespace(problem=problem, layouts=layouts)


def test_the_ga_stands_on_cell_centres_and_beats_the_baselines(mil_nader):
    assert (mil_nader.layouts["ga"].xy - (325_000, 3_440_000)) % 200 == pytest.approx(100, abs=0.01)
    assert mil_nader.problem.scores(list(mil_nader.layouts.values())).argmin() == 0


def test_each_baseline_is_the_best_at_its_own_idea(mil_nader):
    problem = mil_nader.problem
    measures = {
        "dominant-wind": lambda layout: -efficiency(problem, layout),
        "near-roads": lambda layout: shapely.distance(shapely.points(layout.xy), problem.inputs.site.main_roads).sum(),
        "even": lambda layout: -pdist(layout.xy).min(),
        "grouped": lambda layout: np.hypot(*(layout.xy - layout.xy.mean(axis=0)).T).sum(),
    }
    for name, measure in measures.items():
        assert min(BASELINES, key=lambda other, measure=measure: measure(mil_nader.layouts[other])) == name
