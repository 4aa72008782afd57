import numpy as np
import pytest
import shapely
from scipy.special import gamma

import gisfarm
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.maps.writing import draw_sheet, drawing
from tests.electrical.farms import ORIGIN, at, evaluate, rows, scattered
from tests.support import ROOT

GRID = '[grid]\nsubstations = "far.geojson"\npower_factor = 0.95\n'


def words(farm, paper):
    with drawing(farm) as warnings:
        figure = draw_sheet(farm, "single-line", paper, warnings)
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def test_the_single_line_diagram_names_every_part_once(tmp_path):
    tables = f"[collector]\n[substation]\ncount = 2\n{GRID}"
    farm = evaluate(tmp_path, 2 * scattered(1, 20), tables, work=0.1, far=shapely.Point(-9000, 0))
    found = words(farm, "A4")
    for name in [*farm.feeders.from_id, *farm.feeders.feeder_id, "S1, 132 kV", "S2.1, 20 kV", "Not to scale"]:
        assert found.count(name) == 1, name
    assert sum(text.endswith("MVA, 12.0 %") for text in found) == sum(t.startswith("Capacitor,") for t in found) == 2


def test_a_large_farm_is_drawn_with_a_line_for_each_feeder(tmp_path):
    farm = evaluate(tmp_path, rows(12, 8), f"[collector]\nmethod = 'mst'\nvoltage_kv = 66\n{at(-500, 0)}", work=0.1)
    found = words(farm, "A4")
    assert "T01" not in found and any(text.startswith("96 turbines, 192.0 MW") for text in found)


def test_windio_validates_the_plant_and_reads_back_our_figures(tmp_path):
    windio = pytest.importorskip("windIO")
    turbines = np.array([(2000.0, 600), (2000, -600), (2600, 700)])
    farm = evaluate(tmp_path, turbines, f"[collector]\njunction_cost = 0\n{at(0, 0)}", ids=["08", "1e3", "no"])
    warnings = write_export(farm, tmp_path / "plant.yaml").warnings
    plant = windio.validate(tmp_path / "plant.yaml", "plant/wind_energy_system")
    (layout,), cables = plant["wind_farm"]["layouts"], plant["wind_farm"]["electrical_collection_array"]
    assert layout["turbine_identifiers"] == ["08", "1e3", "no"]
    assert layout["coordinates"]["x"] == (turbines + ORIGIN)[:, 0].tolist()
    assert sorted(edge[:2] for edge in cables["edges"]) == [[0, -1], [1, -1], [2, 0]]
    assert any("junctions" in warning for warning in warnings)
    wind, curve = plant["site"]["energy_resource"]["wind_resource"], plant["wind_farm"]["turbines"]["performance"]
    share, a, k = (np.array(wind[key]["data"]) for key in ("sector_probability", "weibull_a", "weibull_k"))
    assert share.sum() == pytest.approx(1) and wind["turbulence_intensity"]["data"] == 0.1
    assert share @ (a * gamma(1 + 1 / k)) == pytest.approx(farm.turbines.mean_speed_ms.mean(), rel=1e-4)
    speed_ms = a * (-np.log((np.arange(2000)[:, None] + 0.5) / 2000)) ** (1 / k)
    watts = np.interp(speed_ms, *(curve["power_curve"][key] for key in ("power_wind_speeds", "power_values")), 0, 0)
    assert 3 * 8760e-6 * watts.mean(axis=0) @ share == pytest.approx(farm.summary["gross_mwh"], rel=0.04)
    assert plant["attributes"]["analysis"]["wind_deficit_model"]["wake_expansion_coefficient"]["k_a"] == 0.075


def test_a_released_design_exports_as_a_windio_wind_farm(tmp_path):
    windio = pytest.importorskip("windIO")
    design = gisfarm.read_design(ROOT / "tests/outputs/format_1/result.gpkg")
    assert "plant/wind_farm" in write_export(design, tmp_path / "old.yml").warnings[-1]
    plant = windio.validate(tmp_path / "old.yml", "plant/wind_farm")
    assert len(plant["layouts"][0]["coordinates"]["x"]) == len(design.turbines)
