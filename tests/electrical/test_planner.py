import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError, InputError
from gisfarm.electrical import setup, wiring
from gisfarm.electrical.conductors import LineLoad
from gisfarm.electrical.siting.khaf import geometric_median, weighted_point
from gisfarm.project.sources import Source
from gisfarm.site.model import Exclusion, Site
from gisfarm.workflows.design import run_design
from tests.electrical.farms import CRS, ORIGIN, at, evaluate, link_over, placed, rows, scattered
from tests.support import SHARED, needs_shared

GRID = '[grid]\nsubstations = "station.geojson"\nlines = "line.geojson"\n'
NORTH_LINE = shapely.LineString([(-9000, 4000), (9000, 4000)])
KHAF = """
[collector]
construction = "overhead"
objective = "length"
trench_cost_per_km = 18000
feeder_cost = 0
slack_pct = 0
tail_m = 0
cables = [{ name = "20 kV", ampacity_a = 600, resistance_ohm_km = 0.1, cost_per_km = 12000 }]
"""


def barrier(blocks):
    return f'[[exclusions]]\nname = "lake"\nsource = "lake.geojson"\nblocks = ["{blocks}"]\n'


def moat(x, y):
    return shapely.box(x - 400, y - 400, x + 400, y + 400) - shapely.box(x - 200, y - 200, x + 200, y + 200)


@pytest.mark.parametrize(
    ("feeders_km", "export_km", "key", "millions"),
    [(27.674, 13.82, "substations", 2.489), (29.968, 10.75, "substations", 2.19), (30.369, 3.54, "lines", 3.34)],
)
def test_the_khaf_papers_lengths_give_its_totals(tmp_path, feeders_km, export_km, key, millions):
    north = 1000 * export_km
    target = shapely.LineString([(-500, north), (500, north)]) if key == "lines" else shapely.Point(0, north)
    tables = f'{KHAF}{at(0, 0)}[grid]\n{key} = "target.geojson"'
    farm = evaluate(tmp_path, np.array([(0, -1000 * feeders_km)]), tables, target=target)
    assert (farm.feeders.cost.sum() + farm.layer("export_line").cost.sum()) / 1e6 == pytest.approx(millions, abs=0.005)


def test_losses_and_the_bill_of_quantities_by_hand(tmp_path):
    tables = f'{KHAF}{at(0, 0)}[grid]\nsubstations = "station.geojson"'
    farm = evaluate(tmp_path, np.array([(0.0, -1000.0)]), tables, station=shapely.Point(0, 10_000))
    power_kw, hours = 2000 * np.array([5 / 9, 1, 1 / 9]), 8760 * np.array([0.5, 0.25, 0.25])
    feeder, export = ((power_kw / kv) ** 2 * ohm @ hours / 1e6 for kv, ohm in [(20, 0.1), (132, 0.7)])
    transformer = 0.005 * power_kw @ hours / 1000
    assert farm.feeders.loss_mwh[0] == pytest.approx(feeder, rel=2e-3)
    # The transformer draws reactive power, and the line's charging supplies some.
    assert farm.layer("export_line").loss_mwh[0] == pytest.approx(export * 0.995**2, rel=0.05)
    assert farm.summary["electrical_loss_mwh"] == pytest.approx(feeder + export + transformer, rel=5e-3)
    bill = farm.layer("costs").set_index("item").cost
    items = ["Cable, 20 kV", "Feeder poles", "Substation", "Export line"]
    assert bill[items].tolist() == pytest.approx([12_000, 18_000, 1_560_000, 1_200_000])


@pytest.mark.parametrize(("station_km", "connection"), [(10, "substation"), (30, "tap")])
def test_the_cheapest_scenario_is_built(tmp_path, station_km, connection):
    shapes = {"station": shapely.Point(1000 * station_km, 0), "line": NORTH_LINE}
    farm = evaluate(tmp_path, scattered(1, 14), "[collector]\n" + GRID, **shapes)
    table = farm.layer("substation_scenarios")
    assert set(table.scenario) == {"median", "weighted-pso", "tap", "auto"}
    (built,) = table[table.built].itertuples()
    assert built.cost == table.cost.min() < table.cost[table.scenario != "auto"].min()
    assert built.connection == farm.layer("export_line").connection[0] == connection
    assert built.export_cost == pytest.approx(farm.layer("export_line").cost[0])
    assert farm.substations.geometry[0] == shapely.Point(built.x, built.y)
    assert farm.turbines.distance(farm.substations.geometry[0]).min() >= 110
    sensitivity = farm.layer("substation_sensitivity").sort_values("export_weight")
    assert len(sensitivity) == 5 and sensitivity.to_grid_m.is_monotonic_decreasing


@pytest.mark.parametrize(
    ("method", "connection"), [("median", "substation"), ("weighted-pso", "substation"), ("tap", "tap")]
)
def test_a_papers_siting_method_is_built_when_chosen(tmp_path, method, connection):
    tables = f'[collector]\n[substation]\nmethod = "{method}"\n{GRID}'
    farm = evaluate(tmp_path, rows(4, 2), tables, work=0.1, station=shapely.Point(9000, 350), line=NORTH_LINE)
    assert farm.layer("export_line").connection[0] == connection
    moved = np.sign((farm.substations.get_coordinates().to_numpy()[0] - ORIGIN - (450, 350)).round(-1))
    assert moved.tolist() == {"median": [0, 0], "weighted-pso": [1, 0], "tap": [0, 1]}[method]


def test_a_connection_that_cannot_be_reached_is_listed_and_not_built(tmp_path):
    shapes = {"station": shapely.Point(3000, 0), "lake": moat(3000, 0), "line": NORTH_LINE}
    farm = evaluate(tmp_path, rows(3, 2), GRID + barrier("export"), **shapes)
    table = farm.layer("substation_scenarios")
    assert farm.layer("export_line").connection[0] == "tap"
    assert table.scenario[table.cost.isna() & table.remark.notna()].tolist() == ["median", "weighted-pso"]


def test_a_connection_beyond_the_routed_area_is_priced_on_a_straight_line():
    window = (*(ORIGIN - 2000), *(ORIGIN + 2000))
    lake = Exclusion("lake", placed(shapely.box(500, 500, 700, 700)), blocks=frozenset({"export"}))
    site = Site(CRS, window, exclusions=(lake,))
    export = link_over(site, shapely.MultiPoint([(30_000, 0)])).beyond("substation", ORIGIN, LineLoad(100, 0))
    assert export.cost == pytest.approx(30 * 120_000) and not export.routed


def test_the_export_line_keeps_a_tip_height_from_the_turbines(tmp_path):
    farm = evaluate(
        tmp_path, rows(5, 1), f'{at(-300, 20)}[grid]\nsubstations = "far.geojson"', far=shapely.Point(5000, 0)
    )
    line = farm.layer("export_line").geometry[0]
    assert farm.turbines.distance(line).min() == pytest.approx(110, rel=0.04)
    assert line.length < 1.01 * 5300


def test_the_swarm_finds_the_weighted_median():
    turbines, grid = scattered(2, 12), np.array([9000.0, 4000.0])
    exact = geometric_median(np.vstack([turbines, grid]), np.append(np.full(12, 0.2), 0.8))
    assert weighted_point(turbines, grid, 0.8, "unscaled", np.random.default_rng(0)) == pytest.approx(exact, abs=2)


def test_cables_and_the_substation_keep_out_of_a_lake(tmp_path):
    lake, turbines = shapely.Point(1250, 1250).buffer(700), scattered(3, 36)
    turbines = turbines[shapely.distance(shapely.points(turbines), lake) > 50]
    farm = evaluate(tmp_path, turbines, "[collector]\nmax_turbines_per_feeder = 5\n" + barrier("cables"), lake=lake)
    lines = farm.feeders.geometry.to_numpy()
    assert not shapely.intersects([*lines, *farm.substations.geometry], placed(lake).buffer(-0.1)).any()
    assert not shapely.crosses(lines[:, None], lines).any()
    bill = farm.layer("costs").set_index("item").cost
    assert farm.feeders.cost.sum() == pytest.approx(bill.filter(regex="^Cable(,| trench)").sum())


def test_a_junction_is_built_on_ground_with_obstacles(tmp_path):
    tables = f'[collector]\nobjective = "length"\n{at(0, 0)}{barrier("cables")}'
    farm = evaluate(tmp_path, np.array([(2000.0, 600), (2000, -600)]), tables, lake=shapely.box(500, 500, 700, 700))
    assert len(farm.layer("junctions")) == 1
    assert farm.summary["collector_length_m"] == pytest.approx(2000 + 600 * np.sqrt(3), rel=1e-3)


def test_each_given_substation_gets_feeders_and_its_own_connection(tmp_path):
    tables = f'[collector]\n[substation]\nlocation = "given.geojson"\n{GRID}'
    shapes = {"station": shapely.Point(-9000, 0), "line": shapely.LineString([(30_000, -9000), (30_000, 9000)])}
    turbines = np.vstack([rows(3, 1), rows(4, 1) + np.array([28_000, 0])])
    farm = evaluate(tmp_path, turbines, tables, given=shapely.MultiPoint([(0, 500), (28_000, 500)]), **shapes)
    assert farm.substations.capacity_mw.tolist() == [6, 8]
    assert farm.layer("export_line").connection.tolist() == ["substation", "tap"]


def test_a_grid_without_a_collector_gives_a_substation_and_a_line(tmp_path):
    farm = evaluate(tmp_path, rows(3, 2), '[grid]\nlines = "line.geojson"\nampacity_a = 30', work=0.1, line=NORTH_LINE)
    (line,) = farm.layer("export_line").itertuples()
    assert farm.feeders.empty and line.circuits == 2  # 12 MW at 132 kV is 52 A
    assert line.cost == pytest.approx(2 * 120 * line.length_m + 2e6)


@pytest.mark.parametrize("compiles", [False, True])
def test_a_time_limit_that_compiling_used_up_still_gets_a_search(tmp_path, monkeypatch, compiles):
    compilations = itertools.count(step=int(compiles)).__next__
    for module in (setup, wiring):
        monkeypatch.setattr(module, "compilations", compilations)
    tables = f'[collector]\nobjective = "length"\nmax_turbines_per_feeder = 5\n{at(-500, 0)}'
    searched, late = (evaluate(tmp_path, scattered(6, 36), tables, work=0.3, deadline=end) for end in (None, 0.0))
    assert (late.summary["collector_length_m"] == searched.summary["collector_length_m"]) == compiles


def test_ids_do_not_clash_with_the_turbines(tmp_path):
    turbines, ids = np.array([(2000.0, 600), (2000, -600)]), ["S1", "J1"]
    farm = evaluate(tmp_path, turbines, "[collector]\njunction_cost = 0\n" + at(0, 0), ids=ids)
    assert set(farm.feeders.from_id) | set(farm.feeders.to_id) == {"S1", "J1", "SS1", "JJ1"}


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ('method = "mst"\nmax_turbines_per_feeder = 3', "feeder_limit"),
        ("max_voltage_rise_pct = 0.001", "voltage_rise"),
    ],
)
def test_broken_limits_are_reported(tmp_path, keys, rule):
    farm = evaluate(tmp_path, rows(5, 1), f"[collector]\n{keys}\n{at(-500, 0)}")
    assert set(farm.layer("violations").rule) == {rule}


def test_a_given_turbine_that_no_cable_can_reach_is_reported(tmp_path):
    tables = f"[collector]\n{at(0, 0)}{barrier('cables')}"
    farm = evaluate(tmp_path, np.array([(500.0, 0), (2000, 0)]), tables, lake=moat(2000, 0))
    assert farm.layer("violations")[["rule", "subject_id"]].to_numpy().tolist() == [["cable_route", "T02"]]


@pytest.mark.parametrize(
    ("tables", "error", "words"),
    [
        (f"[collector]\n{at(300, 0)}", InputError, "T03 and S1 are at the same position"),
        ("[collector]\nvoltage_kv = 1", InfeasibleError, "small is too big for every cable.* 1155 A.* 2 or more"),
        ("[collector]\nmax_feeders = 2\nmax_turbines_per_feeder = 2", InfeasibleError, "max_feeders is 2.* to 3"),
        ("[grid]", InputError, "grid.substations"),
        ('[collector]\n[substation]\nmethod = "tap"', InputError, "needs grid.lines"),
        ("[collector]\n[substation]\nsetback_m = 9000", InfeasibleError, "substation.setback_m"),
        ('[grid]\nsubstations = "station.geojson"\n' + barrier("export"), InfeasibleError, "grid cannot be.*lake"),
        (
            f'{at(0, 300)}[grid]\nsubstations = "station.geojson"\n{barrier("export")}',
            InfeasibleError,
            "grid cannot be",
        ),
    ],
)
def test_what_cannot_be_built_is_refused_with_its_cause(tmp_path, tables, error, words):
    with pytest.raises(error, match=words):
        evaluate(tmp_path, rows(3, 2), tables, work=0.1, station=shapely.Point(3000, 0), lake=moat(3000, 0))


@needs_shared
@pytest.mark.parametrize("name", ["magrath", "dokie_ridge", "nicolas_riou"])
def test_feeders_are_as_short_as_optiwindnets_best(name):
    farms = SHARED / "cases" / "farms"
    project = gisfarm.load_project(farms / name / "project.toml").model_copy(update={"roads": None})
    layout = Source(path=farms / name / "layout.geojson")
    best_m = pd.read_csv(farms / "reference.csv", index_col="farm").peer_best_m[name]
    assert run_design(project, Effort(work=0.3), layout=layout).summary["collector_length_m"] <= best_m + 0.5
