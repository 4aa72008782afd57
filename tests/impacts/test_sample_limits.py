"""A design of the sample keeps its limits, by plain sums that use nothing of gisfarm."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.workflows.design import run_design
from tests.support import SAMPLE

MINUTES = pd.date_range("2025-01-01 00:00:30", periods=365 * 1440, freq="min")  # on the sample's clock, UTC + 3.5


@pytest.fixture(scope="module")
def farm():
    off = dict.fromkeys(["collector", "grid", "roads", "visibility", "suitability", "flow", "long_term"])
    project = gisfarm.load_project(SAMPLE / "project.toml", off | {"wake.model": "jensen"})
    found = run_design(project, Effort(work=0.02, draft=True))
    return run_design(project, Effort(), layout=found.turbines[["turbine_id", "geometry"]])


def sun_rays(point, crs):
    """Return the direction of the sun in each minute, by the Astronomical Almanac's short formulas."""
    grid = pyproj.Proj(crs)
    longitude, latitude = grid(point.x, point.y, inverse=True)
    days = ((MINUTES - pd.Timestamp("2000-01-01 15:30")) / pd.Timedelta(days=1)).to_numpy()
    anomaly, tilt, place = np.radians(357.528 + 0.9856003 * days), np.radians(23.436), np.radians(latitude)
    along = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly))
    ascension, north = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)), np.arcsin(np.sin(tilt) * np.sin(along))
    hour = np.radians(280.46062 + 360.98564737 * days + longitude) - ascension
    height = np.arcsin(np.sin(place) * np.sin(north) + np.cos(place) * np.cos(north) * np.cos(hour))
    azimuth = np.arctan2(-np.sin(hour), np.cos(place) * np.tan(north) - np.sin(place) * np.cos(hour))
    return azimuth, np.radians(grid.get_factors(longitude, latitude).meridian_convergence), height


def test_real_flicker_is_within_8_hours_and_30_minutes(farm):
    turbines, homes = farm.turbines, farm.layer("homes")
    azimuth, convergence, height = sun_rays(turbines.union_all().centroid, turbines.crs)
    up = np.flatnonzero(height > np.radians(3))
    east, north, slope = np.sin(azimuth - convergence)[up], np.cos(azimuth - convergence)[up], np.tan(height[up])
    running = {name: np.ones(len(MINUTES), bool) for name in turbines.turbine_id}
    for stop in farm.layer("shutdowns").itertuples():
        first = MINUTES.searchsorted(pd.Timestamp(f"2025-{stop.date} {stop.start}"))
        running[stop.turbine_id][first : first + stop.minutes] = False
    mast, real_hours = pd.read_csv(SAMPLE / "mast_80m.csv"), []
    rose = mast.direction_deg[mast.speed_ms * (100 / 80) ** 0.14 > 3].round().value_counts() / len(mast)
    for home in homes.itertuples():
        shaded = np.zeros(len(up), bool)
        for turbine in turbines[turbines.distance(home.geometry) <= 1700].itertuples():
            x, y = turbine.geometry.x - home.geometry.x, turbine.geometry.y - home.geometry.y
            ahead, z = x * east + y * north, turbine.elevation_m + 100 - home.elevation_m - 2
            hits = (ahead > 0) & (np.hypot(x * north - y * east, ahead * slope - z) <= 60)
            shaded |= hits & running[turbine.turbine_id][up]
        facing = (np.abs(np.cos(azimuth[up][shaded, None] - np.radians(rose.index.to_numpy()))) @ rose.to_numpy()).sum()
        real_hours.append(0.7 * facing / 60)
        assert np.bincount(up[shaded] // 1440, minlength=1).max() <= 31
    assert real_hours == pytest.approx(homes.left_expected_flicker_hours.tolist(), abs=0.5)
    assert max(real_hours) < 8.3 and homes.expected_flicker_hours.max() > 12 and farm.violations.empty


def test_noise_is_within_each_homes_limit(farm):
    """The ground's term is that of ISO 9613-2's Table 3, for G = 0.5, a hub at 100 m and a listener at 4 m."""
    turbines, homes = farm.turbines, farm.layer("homes")
    table = pd.read_csv(SAMPLE / "turbine_3mw.csv", dtype={"mode": str})
    power = table.groupby("mode").max().filter(regex=r"^f\d+").loc[turbines.noise_mode].to_numpy()
    air = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117]) / 1000
    for home in homes.itertuples():
        plan = turbines.distance(home.geometry).to_numpy()[:, None]
        slant = np.hypot(plan, turbines.elevation_m.to_numpy()[:, None] + 96 - home.elevation_m)
        ground = np.array([-3, -0.17, -0.48, -1.5, -1.5, -1.5, -1.5, -1.5]) - np.maximum(0, 1 - 3120 / plan) * 1.5
        ground[:, 1:2] += 0.675 * (1 - np.exp(-2.8e-6 * plan**2))
        level = 10 * np.log10((10 ** ((power - 20 * np.log10(slant) - 11 - air * slant - ground) / 10)).sum())
        assert level == pytest.approx(home.noise_dba, abs=0.15)
        assert level < (42 if home.home_id.startswith("Farm") else 35) + 0.05
