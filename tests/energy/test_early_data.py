"""Thrust from power, one stated mean speed, and a choice of hub heights."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gisfarm
from benchmarks.thrust import CURVES, wake_losses_pct
from gisfarm.core.notes import Notes
from gisfarm.energy.thrust import estimated_ct
from gisfarm.model.inputs import load_for_energy
from gisfarm.wind.climate import mean_speed_ms
from tests.layout.plots import ORIGIN, project
from tests.support import SAMPLE, needs_shared


def row(**columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(ORIGIN + np.array([(500, 900), (1000, 900)])), crs=32631)


def warnings(design):
    return " ".join(design.layer("notes").query("level == 'warning'")["message"])


def test_thrust_follows_momentum_theory():
    # Ct = 0.825 has a = 0.2908 and 4a(1 − a)² = 0.5851. At a = 0.1 they are 0.36 and 0.324.
    speed = np.array([2.0, 4, 8, 12])
    power = speed**3 * np.array([0, 0.3, 0.5851, 0.324])
    assert estimated_ct(speed, power) == pytest.approx([0, 0.825, 0.825, 0.36], abs=1e-3)


@needs_shared
@pytest.mark.parametrize("path", CURVES, ids=lambda path: path.stem)
def test_estimated_thrust_gives_the_wake_loss_within_a_tenth(path):
    own, estimated = wake_losses_pct(path, "jensen")
    assert estimated == pytest.approx(own, rel=0.1) and estimated != own


def test_the_refusal_names_the_key_and_the_result_says_estimated(tmp_path):
    plain = project(tmp_path, {"turbines.0.curve": "power.csv"})
    pd.read_csv(tmp_path / "3000.csv").drop(columns="ct").to_csv(tmp_path / "power.csv", index=False)
    with pytest.raises(gisfarm.InputError, match=r'curve = \{ path = "power.csv", estimate_thrust = true \}'):
        gisfarm.evaluate(plain, row())
    asked = project(tmp_path, {"turbines.0.curve": {"path": "power.csv", "estimate_thrust": True}})
    design = gisfarm.evaluate(asked, row())
    assert "thrust is estimated" in warnings(design) and design.layer("turbine_curves")["ct_is_estimated"].all()
    own = gisfarm.evaluate(project(tmp_path, {"turbines.0.curve.estimate_thrust": True}), row())
    assert "thrust is estimated" not in warnings(own)


def test_the_wind_is_scaled_to_one_mean_speed(tmp_path):
    design = gisfarm.evaluate(project(tmp_path, {"wind.mean_speed": {"speed_ms": 6.6, "height_m": 150}}), row())
    assert design.turbines["mean_speed_ms"].tolist() == pytest.approx([6.6 * (100 / 150) ** 0.14] * 2)
    assert "an estimate, not a measurement" in warnings(design)
    with pytest.raises(gisfarm.InputError, match=r"wind.mean_speed.height_m is required"):
        project(tmp_path, {"wind.mean_speed": {"speed_ms": 6.6}})


def test_with_flow_the_stated_speed_holds_at_the_mast_and_hills_still_count():
    stated = gisfarm.load_project(SAMPLE / "project.toml", {"wind.mean_speed": {"speed_ms": 6, "height_m": 100}})
    at = shapely.points(np.array(stated.wind.location) + np.array([(0, 0), (1500, 1000)]))
    speeds = mean_speed_ms(
        load_for_energy(stated, Notes(), gpd.GeoDataFrame(geometry=at, crs=32641)).wind,
        shapely.get_coordinates(at),
        np.full(2, 100.0),
    )
    assert speeds[0] == pytest.approx(6, abs=0.005) and abs(speeds[1] - 6) > 0.02


@pytest.mark.parametrize(("costs", "best_m"), [([3e6, 3.05e6], 140), ([3e6, 9e6], 100)])
def test_the_search_chooses_the_hub_height_that_pays(tmp_path, costs, best_m):
    settings = {"layout.count": 2, "turbines.0.hub_height_m": [100, 140], "turbines.0.cost": costs}
    turbines = gisfarm.design(project(tmp_path, settings, directions=range(0, 360, 30))).turbines
    assert set(zip(turbines["model"], turbines["hub_height_m"], strict=True)) == {(f"large at {best_m} m", best_m)}


def test_a_layout_picks_its_heights_by_a_column(tmp_path):
    two = project(tmp_path, {"turbines.0.hub_height_m": [100, 140]})
    speeds = gisfarm.evaluate(two, row(model="large", hub_height_m=[140, 100])).turbines["mean_speed_ms"]
    assert speeds[0] / speeds[1] == pytest.approx(1.4**0.14)
    with pytest.raises(gisfarm.InputError, match="out of: large at 100 m, large at 140 m"):
        gisfarm.annual_energy(two, row(model="large", hub_height_m=[120, 100]))
    with pytest.raises(gisfarm.InputError, match="cost as a list of 2"):
        project(tmp_path, {"turbines.0.hub_height_m": [100, 140], "turbines.0.cost": 3e6})


def test_a_message_counts_the_entries_as_the_file_does(tmp_path):
    faulty = project(tmp_path, {"turbines.0.hub_height_m": [100, 140], "turbines.1.curve": "gone.csv"}, mixed=True)
    with pytest.raises(gisfarm.InputError, match=r"turbines\.1\.curve"):
        gisfarm.annual_energy(faulty, row(model="small", hub_height_m=[80, 80]))
