"""The choice of voltage, of the number of substations, and of how they reach the grid."""

from itertools import product

import numpy as np
import pytest
import shapely

import gisfarm
from gisfarm.core.errors import InfeasibleError, InputError
from gisfarm.core.notes import Notes
from gisfarm.electrical import chains
from gisfarm.electrical.conductors import LineLoad
from gisfarm.electrical.siting.khaf import SENSITIVITY_WEIGHTS, weighted_point
from gisfarm.electrical.tree import ROOT
from gisfarm.layout.networks import estimate_networks
from gisfarm.model.inputs import load_inputs
from gisfarm.networks import Networks
from gisfarm.project.sources import Source
from gisfarm.site.model import Site
from tests.electrical.farms import CRS, ORIGIN, at, evaluate, link_over, placed, rows, scattered

GRID = '[grid]\nsubstations = "far.geojson"\n'
FAR = shapely.Point(-15_000, 0)


def two_groups(apart_m):
    return np.vstack([scattered(1, 25), scattered(2, 25) + np.array([apart_m, 0])])


@pytest.mark.parametrize(("apart_m", "count"), [(3000, 1), (20_000, 2)])
def test_a_range_of_counts_is_as_cheap_as_the_best_fixed_count(tmp_path, apart_m, count):
    farms = [
        evaluate(tmp_path, two_groups(apart_m), f"[collector]\n[substation]\ncount = {n}\n{GRID}", work=0.1, far=FAR)
        for n in ("[1, 3]", 1, 2, 3)
    ]
    free, *fixed = (farm.summary["lcoe_per_mwh"] for farm in farms)
    assert [len(farm.substations) for farm in farms] == [count, 1, 2, 3]
    assert free == min(fixed)
    options = farms[0].layer("electrical_options")
    assert options.substations[options.built].tolist() == [count]
    assert farms[2].substations.capacity_mw.tolist() == [50, 50] or count == 1


@pytest.mark.parametrize(
    ("turbines", "station", "voltage_kv"), [(rows(3, 1), (-300, 0), 11), (rows(6, 6), (-9000, 0), 33)]
)
def test_a_list_of_voltages_is_as_cheap_as_the_best_of_them(tmp_path, turbines, station, voltage_kv):
    free, *fixed = (
        evaluate(tmp_path, turbines, f"[collector]\nvoltage_kv = {kv}\n{at(*station)}", work=0.1).summary
        for kv in ([11, 33, 132], 11, 33, 132)
    )
    assert free["collector_voltage_kv"] == voltage_kv
    assert free["npv"] == max(each["npv"] for each in fixed)


def test_an_option_that_cannot_be_built_is_listed_with_its_cause(tmp_path):
    farm = evaluate(tmp_path, rows(7, 2), "[collector]\nvoltage_kv = [1, 20, 33]\nmax_feeders = 1", work=0.1)
    remarks = farm.layer("electrical_options").remark
    assert farm.summary["collector_voltage_kv"] == 33 and "max_feeders is 1" in remarks[1]
    assert "too big for every cable" in remarks[0]


def link_to(target, **settings):
    return link_over(Site(CRS, (*(ORIGIN - 1e5), *(ORIGIN + 1e5))), target, **settings)


@pytest.mark.parametrize(
    ("target", "parents", "millions"),
    [
        (shapely.Point(-10_000, 0), (ROOT, 0), 1.2 + 0.96),
        (shapely.Point(3000, 0), (ROOT, ROOT), 0.36 + 0.6),
        (shapely.LineString([(-9000, 1000), (9000, 1000)]), (ROOT, 0), 2 + 0.12 + 0.96),  # a second tap is dear
    ],
)
def test_substations_join_the_grid_in_the_cheaper_way(target, parents, millions):
    xy = ORIGIN + np.array([(0.0, 0), (8000, 0)])
    exports = link_to(target).connect_all(xy, np.array([0.5, 0.5]), LineLoad(400, 0))
    assert tuple(export.to for export in exports) == parents
    assert sum(export.cost for export in exports) == pytest.approx(1e6 * millions)


def test_a_chain_that_would_break_the_voltage_limit_is_not_chosen():
    xy, shares = ORIGIN + np.array([(0.0, 0), (0, 3000)]), np.array([0.5, 0.5])
    # 900 A over 20 km of 0.07 Ω/km raise 33 kV by 6.6 %.
    for limit_pct, parents in ((8, (ROOT, 0)), (5, (ROOT, ROOT))):
        link = link_to(shapely.Point(-20_000, 0), voltage_kv=33, max_voltage_rise_pct=limit_pct)
        assert link.plan(xy, shares, LineLoad(900, 0)).parents == parents


@pytest.mark.parametrize("seed", range(3))
def test_five_substations_are_chained_as_brute_force_would(monkeypatch, seed):
    xy = ORIGIN + np.random.default_rng(seed).uniform(0, 20_000, (5, 2))
    plans = []
    for all_tried in (4, 5):
        monkeypatch.setattr(chains, "ALL_TRIED", all_tried)
        plans.append(link_to(FAR).plan(xy, np.full(5, 0.2), LineLoad(1500, 200)))
    assert plans[1].cost <= plans[0].cost <= 1.02 * plans[1].cost


def test_there_are_as_many_ways_to_the_grid_as_cayleys_formula_says():
    assert sum(map(bool, map(chains.ways_to_grid, product(range(ROOT, 4), repeat=4)))) == 5**3


def test_the_layout_search_sees_each_number_of_substations(tmp_path):
    tables = f'site.boundary = "land.geojson"\n[collector]\n[substation]\ncount = [1, 2]\n{GRID}'
    land = shapely.box(-500, -500, 23_000, 3000)
    farm = evaluate(tmp_path, two_groups(20_000), tables, work=0.1, far=FAR, land=land)
    farm.write(tmp_path / "farm.gpkg")
    layout = Source(path=tmp_path / "farm.gpkg", layer="turbines")
    inputs = load_inputs(gisfarm.load_project(tmp_path / "project.toml"), Notes(), layout)
    estimate = estimate_networks(Networks.of(inputs), inputs.site, placed(land), 2000, 50, np.inf)
    found, xy = estimate.tables, farm.turbines.get_coordinates().to_numpy()
    hauls = [np.linalg.norm(xy[:, None] - found.landmarks[each], axis=2).min(axis=1).sum() for each in found.stations]
    best = np.argmin(found.station_cost + 2000 * found.haul_per_m_kw * np.array(hauls))
    assert len(set(found.stations[best])) == len(farm.substations) == 2
    (lines,) = farm.costs.cost[farm.costs["item"] == "Export line"]
    assert found.station_cost[best] == pytest.approx(1_500_000 + lines, rel=0.25)  # with the lines' losses


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ("count = 7", InputError, "substation.count is 7, but there are 6 turbines"),
        ("count = [3, 2]", InputError, r"count must be a number, or \[least, most\], from 1 to 8"),
        ("count = 2\nlocation = [0, 0]", InputError, "location gives their places"),
        ("count = 2\nmethod = 'median'", InputError, "'median' sites one substation"),
        ("count = 2\n[collector]\nmax_feeders = 1\nmax_turbines_per_feeder = 2", InfeasibleError, "max_feeders is 1"),
    ],
)
def test_a_count_that_cannot_be_sited_is_refused(tmp_path, keys, error, words):
    with pytest.raises(error, match=words):
        evaluate(tmp_path, rows(3, 2), f"{GRID}[substation]\n{keys}", work=0.1, far=FAR)


@pytest.mark.parametrize("weight", SENSITIVITY_WEIGHTS)
def test_khafs_scenario_b_moves_the_substation_toward_the_grid_with_the_weight(weight):
    turbines, grid, rng = scattered(2, 30), np.array([13_000.0, 6000.0]), np.random.default_rng(0)
    centre, spread_m = turbines.mean(axis=0), np.sqrt(turbines.var(axis=0).sum())
    toward = (grid - centre) / np.hypot(*(grid - centre))
    expected = centre + toward * spread_m / 2 * weight / (1 - weight)
    assert weighted_point(turbines, grid, weight, "scaled", rng) == pytest.approx(expected, abs=2)
    assert weighted_point(turbines, grid, weight, "printed", rng) == pytest.approx(grid, abs=2)
