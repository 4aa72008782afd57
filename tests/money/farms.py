"""A small invented farm in Denmark, with a year of invented hours."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import gisfarm

X, Y, CRS = 570_000, 6_220_000, "EPSG:25832"
SPEEDS = np.arange(3, 25.1, 0.5)
POWER_KW = np.minimum(3000, 3 * SPEEDS**3)
CURVE = pd.concat(
    pd.DataFrame({"mode": mode, "speed_ms": SPEEDS, "power_kw": np.minimum(POWER_KW, most_kw), "lwa": lwa}).assign(
        ct=np.minimum(0.8, 0.8 * (most_kw / POWER_KW * np.minimum(1, 10 / SPEEDS) ** 3) ** 0.7)
    )
    for mode, most_kw, lwa in (("normal", 3000, 106), ("quiet", 2000, 100))
)


@cache
def year():
    """Hours in UTC, in which the price falls as the wind rises."""
    rng, time = np.random.default_rng(1), pd.date_range("2023-01-01", periods=8760, freq="h")
    east, north = lfilter([0.24], [1, -0.97], rng.normal(0, 5.6, (2, 8760))) + np.array([[2.5], [0]])
    speed = np.hypot(east, north).round(2)
    return pd.DataFrame(
        {
            "time_utc": time,
            "speed_ms": speed,
            "direction_deg": np.degrees(np.arctan2(-east, -north)).round() % 360,
            "temperature_c": (9 - 9 * np.cos(np.arange(8760) / 1394) + rng.normal(0, 3, 8760)).round(1),
            "rain_mm": np.maximum(rng.normal(-1, 1, 8760), 0).round(1),
            "price": (110 - 7 * speed + rng.normal(0, 15, 8760)).round(2),
        }
    )


def row(count=3, apart_m=500):
    """Turbines in a line from west to east."""
    xy = X + apart_m * np.arange(count), np.full(count, Y)
    return gpd.GeoDataFrame({"turbine_id": list("ABCDEF"[:count])}, geometry=gpd.points_from_xy(*xy), crs=CRS)


def project_of(hours=None, wind=None, **tables):
    series = (year() if hours is None else hours).drop(columns="price", errors="ignore")
    turbine = {"name": "M", "curve": CURVE, "sound": CURVE, "rotor_diameter_m": 120, "hub_height_m": 100}
    own = {"series": series, "height_m": 100, "north": "grid", "air_density": 1.225, "turbulence_pct": 10}
    usual = {"crs": CRS, "turbines": [turbine], "losses": {"availability_pct": 0, "other_pct": 0}}
    return gisfarm.load_project(
        usual | {"wind": {k: v for k, v in (own | (wind or {})).items() if v is not None}} | tables
    )


def market(**more):
    return {"prices": year()[["time_utc", "price"]], **more}


def alone_mw(speed_ms):
    return np.interp(speed_ms, SPEEDS, POWER_KW, 0, 0) / 1000


def losses_of(design):
    return design.layer("losses").set_index("item")["loss_mwh"]
