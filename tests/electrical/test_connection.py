"""The grid connection: which station, which line, and which of the grid's places."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Point

import gisfarm
from gisfarm.core.errors import InfeasibleError, InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs.report.electrical import connection_in_words, electrical_report_tables
from gisfarm.project.connection import yard_size
from gisfarm.project.sources import Source
from gisfarm.workflows.check import check_project
from tests.electrical.farms import CRS, at, evaluate, placed, rows
from tests.electrical.test_grid import exported

FARM = rows(3, 2)  # 12 MW
FAR = Point(-4000, 0)
ROAD = LineString([(-4000, -10), (-4000, -600), (-300, -600), (-300, 1500)])


def grid_file(folder, shapes, **columns):
    gpd.GeoDataFrame(columns, geometry=[placed(shape) for shape in shapes], crs=CRS).to_file(folder / "grid.geojson")


def design(folder, tables, **shapes):
    return evaluate(folder, FARM, tables, work=0.1, **shapes)


def warnings(farm):
    notes = farm.layers["notes"]
    return " ".join(notes.message[notes.level == "warning"])


def line_at(x):
    return LineString([(x, -3000), (x, 3000)])


def test_edition_2_buries_a_medium_voltage_line_along_the_road_from_a_switching_station(tmp_path):
    tables = 'edition = 2\nsite.roads = "road.geojson"\n[roads]\n[collector]\n[grid]\nsubstations = "far.geojson"\n'
    farm = evaluate(tmp_path, FARM, f"{tables}voltage_kv = 33\noff_road_factor = 4", far=FAR, road=ROAD)
    (line,), (station,) = farm.export_line.itertuples(), farm.substations.itertuples()
    assert (station.kind, station.cost, line.construction) == ("switching", 320_000, "underground")
    assert farm.layer("substation_yards").area.sum() == pytest.approx(12 * 8)
    assert farm.summary["collector_voltage_kv"] == 33
    verge = placed(ROAD).buffer(6).difference(placed(ROAD).buffer(4))
    assert line.geometry.intersection(verge).length > 0.9 * line.length_m
    assert not line.geometry.intersects(farm.layer("crane_pads").union_all())
    cable_per_m = 1.18 * {"Al 150": 30, "Al 240": 39, "Al 400": 55}[line.cable]
    trench_per_m = np.interp(line.along_ways_pct, [0, 100], [4 * 45, 45 / 2])
    assert line.cost == pytest.approx(cable_per_m * (1.02 * line.length_m + 20) + trench_per_m * line.length_m)
    assert "33 kV, by a buried cable from a switching station" in connection_in_words(farm)
    assert farm.violations.empty


def test_without_a_station_there_is_no_yard_and_no_price(tmp_path):
    tables = 'site.roads = "road.geojson"\n[roads]\n[collector]\n[substation]\nkind = "none"\n'
    tables += '[grid]\nsubstations = "far.geojson"'
    farm = design(tmp_path, tables, far=FAR, road=ROAD)
    assert farm.layer("substation_yards").empty
    assert farm.export_line.voltage_kv.tolist() == [20]
    assert not farm.costs.item.str.contains("tation").any()
    assert farm.substations.distance(farm.roads.union_all()).min() > 4
    project = gisfarm.load_project(tmp_path / "project.toml")
    assert yard_size(project) is None
    assert gisfarm.assess(project, farm.turbines).summary["capex"] == pytest.approx(farm.summary["capex"], rel=0.03)


def test_stated_keys_win_over_the_kind_and_the_catalogue(tmp_path):
    tables = f'edition = 2\n{at(-500, 0)}fixed_cost = 7\n[grid]\nsubstations = "far.geojson"\nvoltage_kv = 20\n'
    farm = design(tmp_path, f"{tables}ampacity_a = 200\nresistance_ohm_km = 0.01", far=FAR)
    (line,) = farm.export_line.itertuples()
    assert (farm.substations.cost.sum(), line.circuits, line.resistance_ohm_km) == (7, 2, 0.01)
    overrides = {"site.roads": "far.geojson", "roads.yard_length_m": 20}
    assert yard_size(gisfarm.load_project(tmp_path / "project.toml", overrides)) == (20, 8)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("[collector]\nvoltage_kv = 33\n[substation]\nkind = 'none'\n[grid]\nvoltage_kv = 20", "33 kV and the grid 20"),
        ("[substation]\nkind = 'switching'\ntransformer_mva = 10", "has no transformer, but transformer_mva"),
        ("[grid]\nvoltage_kv = 380\nconstruction = 'underground'", "no cable for more than 145 kV"),
    ],
)
def test_contradictions_are_refused(tmp_path, tables, words):
    with pytest.raises(InputError, match=words):
        design(tmp_path, tables)


@pytest.mark.parametrize(
    "columns",
    [
        {"voltage": ["20000", "110000"]},
        {"voltage_kv": [20, 110]},
        {"voltage": ["20 kV", "110,000 V"]},
        {"Voltage (kV)": ["0,4", "380;110"]},
        {"other_tags": ['"power"=>"minor_line","voltage"=>"20000"', '"power"=>"line","voltage"=>"110000"']},
        {"other_tags": ['"surface"=>"asphalt"', '"power"=>"line"']},
    ],
)
def test_a_line_of_another_voltage_is_not_tapped(tmp_path, columns):
    grid_file(tmp_path, [line_at(-1000), line_at(-4000)], **columns)
    farm = design(tmp_path, f'{at(-500, 0)}[grid]\nlines = "grid.geojson"\nvoltage_kv = 110')
    assert farm.summary["export_length_m"] == pytest.approx(3500)


def test_the_cheapest_connection_that_can_serve_is_built_and_the_others_are_listed(tmp_path):
    grid_file(
        tmp_path,
        [Point(-x, 0) for x in (1000, 1500, 2000, 2500, 3500)],
        name=["small", "high", "dear", "unknown", "right"],
        voltage_kv=[20, 110, 20, None, 20],
        capacity_mw=[5, None, 30, None, 30],
        cost=[None, None, 900_000, None, 50_000],
    )
    farm = design(tmp_path, f'edition = 2\n[collector]\n{at(-500, 0)}[grid]\nsubstations = "grid.geojson"')
    compared = farm.layer("grid_connections").set_index("name")
    assert compared.index[compared.built].tolist() == farm.export_line.grid_name.tolist() == ["right"]
    assert compared.cost.idxmin() == "right"
    assert compared.station[["high", "right"]].tolist() == ["transformer", "switching"]
    assert compared.remark["small"] == "It takes 5 MW, and the farm exports up to 12 MW"
    assert farm.costs.set_index("item").cost["Connection at the grid substation"] == 50_000
    tables = electrical_report_tables(farm)
    assert (len(tables["grid_connections"].rows), len(tables["unfit_connections"].rows)) == (3, 2)


@pytest.mark.parametrize(
    ("columns", "words", "rule"),
    [
        ({"capacity_mw": [8]}, "It takes 8 MW, and the farm exports up to 12 MW", "grid_capacity"),
        ({"voltage_kv": [20]}, "It has 20 kV, and grid.voltage_kv is 110", "grid_voltage"),
    ],
)
def test_a_connection_that_cannot_serve_is_named_by_check_and_in_violations(tmp_path, columns, words, rule):
    grid_file(tmp_path, [FAR], **columns)
    farm = design(tmp_path, '[grid]\nsubstations = "grid.geojson"\nvoltage_kv = 110')
    assert farm.violations.rule.tolist() == [rule]
    farm.turbines[["geometry"]].to_file(tmp_path / "layout.geojson")
    notes = Notes()
    check_project(gisfarm.load_project(tmp_path / "project.toml"), Source(path=tmp_path / "layout.geojson"), [], notes)
    assert any(words in note.message for note in notes.warnings)


def test_a_grid_point_inside_a_blocking_building_is_refused_with_the_cause(tmp_path):
    tables = '[[exclusions]]\nname = "houses"\nsource = "house.geojson"\nblocks = ["export"]\n'
    tables += '[grid]\nsubstations = "far.geojson"'
    with pytest.raises(InfeasibleError, match=r"at \(496000, 5500000\) lies inside the exclusion 'houses'"):
        design(tmp_path, tables, far=FAR, house=FAR.buffer(8))


def test_the_export_limit_sizes_line_and_transformer_but_not_the_feeders(tmp_path):
    grid_file(tmp_path, [FAR], capacity_mw=[7])
    tables = f'[collector]\n{at(-500, 0)}[grid]\nsubstations = "grid.geojson"\nvoltage_kv = 33\nampacity_a = 150\n'
    free, held = design(tmp_path, tables), design(tmp_path, f"{tables}[losses]\nexport_limit_mw = 7")
    assert [farm.export_line.circuits.sum() for farm in (free, held)] == [2, 1]
    assert [farm.layer("busbars").transformer_mva.sum() for farm in (free, held)] == [16, 8]
    assert free.substations.cost.sum() - held.substations.cost.sum() == pytest.approx(30 * 5000)
    assert held.feeders.current_a.to_numpy() == pytest.approx(free.feeders.current_a.to_numpy(), rel=1e-3)
    assert held.violations.empty
    _, net = exported(held, tmp_path)
    assert [held.summary["connection_mw"], -net.res_ext_grid.p_mw.sum()] == pytest.approx([7, 7], rel=1e-5)


@pytest.mark.parametrize(("edition", "voltage_kv", "kept_m"), [(1, 110, 0), (2, 110, 100), (2, 20, 10)])
def test_a_line_keeps_away_from_homes_in_edition_2_and_is_warned_of_in_edition_1(tmp_path, edition, voltage_kv, kept_m):
    home = Point(-2000, 4)
    tables = f'edition = {edition}\nsite.homes = "home.geojson"\n{at(-500, 0)}[grid]\nsubstations = "far.geojson"\n'
    farm = design(tmp_path, f"{tables}voltage_kv = {voltage_kv}", far=FAR, home=home)
    (line,) = farm.export_line.itertuples()
    assert kept_m <= shapely.distance(line.geometry, placed(home)) < kept_m + 50
    assert ("passes 4 m from the home" in warnings(farm)) == (edition == 1)
    assert edition == 1 or "passes" not in warnings(farm)


def test_pandapower_works_out_the_least_fault_once_it_has_the_grids(tmp_path):
    pandapower, net = exported(design(tmp_path, '[collector]\n[grid]\nsubstations = "far.geojson"', far=FAR), tmp_path)
    net.ext_grid["s_sc_min_mva"], net.ext_grid["rx_min"] = 1000, 0.1
    pandapower.shortcircuit.calc_sc(net, case="min")
    assert net.res_bus_sc.ikss_ka[net.ext_grid.bus[0]] == pytest.approx(1000 / 132 / 3**0.5)
