"""`auto`, through the public calls."""

import threading

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import gisfarm
from benchmarks.shifted_bins import gain_pct, half_step_on
from gisfarm.core.effort import Effort
from gisfarm.layout.methods import auto
from gisfarm.workflows.design import run_design
from tests.layout.plots import ORIGIN, problem_of, project, saved
from tests.support import SHARED, needs_shared


def quickly(project, seed=0):
    return run_design(project, Effort(seed, work=0.03, draft=True))


def places(farm):
    return farm.turbines.get_coordinates().to_numpy() - ORIGIN


def test_it_is_clearly_better_than_random_placement(tmp_path):
    def wake_loss(method, seed=0):
        farm = quickly(project(tmp_path, {"layout.count": 14, "layout.method": method}), seed)
        return 100 - farm.summary["efficiency_pct"]

    assert wake_loss("auto") < 0.7 * min(wake_loss("random", seed) for seed in range(10))


def test_in_a_west_wind_no_turbine_is_waked(tmp_path):
    farm = quickly(project(tmp_path, {"layout.count": 7, "layout.objective": "efficiency"}, directions=[270]))
    assert farm.summary["efficiency_pct"] == pytest.approx(100)
    history = farm.layer("search_history")
    assert history.objective.is_monotonic_increasing
    assert history.objective.iloc[-1] == pytest.approx(100, abs=0.01)


def test_dear_roads_draw_the_turbines_to_the_main_road(tmp_path):
    road = saved(tmp_path / "road.gpkg", [shapely.LineString([(-100, -500), (-100, 2500)])])
    roads = {"site.roads": road, "roads.cost_per_km": 2e6, "roads.through_towers": True}
    farm = quickly(project(tmp_path, {"layout.count": 5, **roads}))
    assert places(farm)[:, 0].max() < 2
    assert farm.summary["road_length_m"] == pytest.approx(500, abs=10)


def test_turbines_take_the_firm_ground(tmp_path):
    halves = [shapely.box(-100, -100, 1000, 2100), shapely.box(1000, -100, 2100, 2100)]
    soil = {"path": saved(tmp_path / "soil.gpkg", halves, kpa=[90, 400]), "field": "kpa"}
    farm = quickly(project(tmp_path, {"layout.count": 5, "soil.bearing": soil}))
    assert set(farm.turbines.bearing_kpa) == {400}


@pytest.mark.parametrize(("price", "count"), [(10, 3), (500, 9)])
def test_the_count_follows_the_price_of_energy(tmp_path, price, count):
    settings = {"layout.count": [3, 9], "layout.objective": "npv", "costs.energy_price_per_mwh": price}
    assert len(quickly(project(tmp_path, settings)).turbines) == count


@pytest.mark.parametrize("objective", ["npv", "lcoe"])
def test_under_an_export_limit_a_range_finds_the_best_fixed_count(tmp_path, objective):
    settings = {"layout.objective": objective, "costs.energy_price_per_mwh": 70, "costs.fixed_cost": 3e7}
    limited = settings | {"losses.export_limit_mw": 13}

    def outcome(settings, count):
        summary = quickly(project(tmp_path, settings | {"layout.count": count})).summary
        return -summary["npv"] if objective == "npv" else summary["lcoe_per_mwh"], summary["turbine_count"]

    best = min(outcome(limited, count) for count in range(3, 11))[1]
    assert 13 / 3 < best < outcome(settings, [3, 12])[1]
    assert outcome(limited, [3, 12])[1] == best


@pytest.mark.parametrize("dear", ["large", "small"])
def test_the_cheaper_type_is_chosen(tmp_path, dear):
    farm = quickly(project(tmp_path, {"layout.count": 6, f"turbines.{dear}.cost": 2e7}, mixed=True))
    assert dear not in set(farm.turbines.model)


def test_a_cap_is_filled_by_mixing_types(tmp_path):
    farm = quickly(project(tmp_path, {"layout.max_capacity_mw": 13, "layout.objective": "energy"}, mixed=True))
    assert farm.summary["capacity_mw"] == 13
    assert set(farm.turbines.model) == {"large", "small"}


def test_the_spacing_ellipse_lies_along_the_prevailing_wind(tmp_path):
    farm = quickly(project(tmp_path, {"layout.count": 22, "layout.downwind_spacing_d": 8}))
    assert pdist(places(farm) / (800, 300)).min() >= 1
    assert pdist(places(farm)).min() < 500
    assert farm.violations.empty


def test_the_everyday_loop_of_locking_and_moving(tmp_path):
    first = quickly(project(tmp_path, {"layout.count": 6}))
    edited = first.turbines.assign(locked=[True, False, False, True, False, False])
    edited.loc[0, "geometry"] = shapely.Point(ORIGIN + np.array([1000, 1000]))
    edited.to_file(tmp_path / "edited.gpkg", layer="turbines")
    again = quickly(project(tmp_path, {"layout.count": 8, "layout.locked": "edited.gpkg"}), seed=1).turbines
    kept = again[again.locked]
    assert list(kept.turbine_id) == ["T01", "T04"]
    assert list(kept.geometry) == list(edited.geometry[edited.locked])
    assert sorted(again.turbine_id) == [f"T0{i}" for i in range(1, 9)]
    assert pdist(again.get_coordinates()).min() >= 300


def test_evaluate_names_broken_spacing_and_count(tmp_path):
    layout = saved(tmp_path / "given.gpkg", shapely.points([(100, 100), (100, 350), (900, 900)]))
    broken = gisfarm.evaluate(project(tmp_path, {"layout.count": 4}), layout).violations
    assert dict(zip(broken.rule, broken.message, strict=True)) == {
        "spacing": "T01 is 250.0 m from T02; the spacing rule asks for 300.0 m.",
        "count": "3 turbines, but layout.count is 4.",
    }


@pytest.mark.parametrize(
    ("boundary", "most"),
    [
        (shapely.box(0, 0, 1501, 2), 6),
        (shapely.Point(0, 0).buffer(302, 64), 7),  # a hexagon and its centre
        (shapely.box(0, 0, 430, 430), 5),  # the corners and the centre
    ],
)
def test_a_site_takes_its_known_best_packing_and_no_more(tmp_path, boundary, most):
    farm = quickly(project(tmp_path, {"layout.count": most}, boundary))
    assert pdist(places(farm)).min() >= 300
    assert shapely.intersects_xy(boundary, *places(farm).T).all()
    with pytest.raises(gisfarm.InfeasibleError, match=f"layout.count to {most} or fewer"):
        quickly(project(tmp_path, {"layout.count": most + 3}, boundary))


def test_a_cap_below_the_count_says_what_fits(tmp_path):
    with pytest.raises(gisfarm.InfeasibleError, match=r"Raise the cap, or set layout\.count to 3"):
        quickly(project(tmp_path, {"layout.count": 5, "layout.max_capacity_mw": 10}))


def test_stopping_returns_the_best_so_far(tmp_path):
    stop, seen = threading.Event(), []

    def progress(stage, done):
        if stage == "Placing turbines" and done < 1:
            seen.append(done)
            if done > 0.02:
                stop.set()

    farm = gisfarm.design(project(tmp_path, {"layout.count": 10}), progress=progress, stop=stop)
    assert max(seen) < 0.05
    assert farm.provenance["interrupted"] == "true"
    assert len(farm.turbines) == 10 and farm.violations.empty


@needs_shared
def test_default_work_passes_the_published_record():
    farm = gisfarm.design(gisfarm.load_project(SHARED / "cases/iea37/circle36.toml"))
    assert farm.summary["waked_mwh"] > 882_383.30


def test_grids_as_starts_beat_annealing_alone_on_open_land(tmp_path, monkeypatch):
    settings = {"layout.count": 30, "layout.objective": "energy", "wake.model": "gaussian"}
    problem = problem_of(project(tmp_path, settings, shapely.Point(0, 0).buffer(1400), np.arange(0, 360, 22.5)))
    with_grids = auto.search(problem, Effort(work=0.2)).history[-1].score
    monkeypatch.setattr(auto, "grid_starts", lambda *_: [])
    assert with_grids < auto.search(problem, Effort(work=0.2)).history[-1].score


@needs_shared
def test_the_gain_survives_directions_that_the_search_never_saw():
    settings = {"collector": None, "roads": None, "layout.count": 20, "layout.objective": "efficiency"}
    problem = problem_of(gisfarm.load_project(SHARED / "cases/poland/project.toml", settings))
    best = auto.search(problem, Effort(work=0.03)).layouts[0]
    assert gain_pct(problem, half_step_on(problem.energy), best) > 0.98 * gain_pct(problem, problem.energy, best) > 1
