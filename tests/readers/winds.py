"""Invented wind and curves, and short ways to read them."""

import numpy as np
import pandas as pd
import pyproj
from scipy.signal import lfilter

from gisfarm.core.notes import Notes
from gisfarm.model.wind import build_wind
from gisfarm.project.schema import Project
from gisfarm.readers.turbines.curves import read_turbine_types
from tests.support import SAMPLE, SHARED

DATA = SHARED / "data"
UTM = pyproj.CRS("EPSG:32632")
BOUNDS = (499_000, 5_600_000, 501_000, 5_602_000)
"""Centred on the zone's meridian, where grid north is true north."""
TURBINE = {"name": "T", "curve": SAMPLE / "turbine_3mw.csv", "hub_height_m": 80, "rotor_diameter_m": 120}


def project(wind, **turbine):
    return Project.model_validate({"wind": wind, "turbines": [TURBINE | turbine]})


def turbine_type(curve, air_density=1.225, notes=None, **turbine):
    wind = {"table": "unread.csv", "air_density": air_density}
    return read_turbine_types(project(wind, curve=curve, **turbine), notes or Notes())[0]


def resource(wind, notes=None, crs=UTM, bounds=BOUNDS, **turbine):
    return build_wind(project(wind, **turbine), crs, bounds, notes or Notes())


def mean_ms(wind, xy=(500_000, 5_601_000), hub_m=80):
    return mean_of(lambda speed: speed, wind, xy, hub_m)


def mean_kw(wind, turbine, xy=(500_000, 5_601_000)):
    return mean_of(lambda speed: power_kw(turbine, speed), wind, xy, turbine.hub_height_m)


def power_kw(turbine, speed_ms):
    return np.interp(speed_ms, turbine.speed_ms, turbine.power_kw, 0, 0)


def mean_of(function, wind, xy, hub_m):
    local = wind.local(np.array([xy], float), np.array([hub_m], float))
    return (function(local.speedup.T * wind.climate.speed_ms) * wind.climate.probability * local.weight.T).sum()


def said(notes, level=None):
    return "\n".join(note.message for note in notes.entries if level in (None, note.level))


def record(days=40, step="1h", start="2023-01-01", seed=1):
    """Gusty, persistent wind of about 7 m/s, mostly from the west."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left")
    memory = 0.9 ** (pd.Timedelta(step) / pd.Timedelta(hours=1))
    east, north = lfilter(
        [5 * np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(seed).normal(size=(2, len(times)))
    )
    direction = np.degrees(np.arctan2(-east - 3, -north)) % 360
    return pd.DataFrame({"time": times, "speed": np.hypot(east + 3, north).round(2), "direction": direction.round(1)})


def saved(folder, content, name="wind.csv", **options):
    path = folder / name
    if isinstance(content, pd.DataFrame):
        content.to_csv(path, index=False, **options)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
