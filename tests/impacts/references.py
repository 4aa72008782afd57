"""The impacts set beside others' results and a plain line of sight. The benchmarks publish these figures too."""

import runpy

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.ndimage import map_coordinates

from gisfarm.geo.surface import Grid
from gisfarm.impacts.iso9613 import A_WEIGHTS_DB, to_energy, to_level
from gisfarm.impacts.propagation import Propagation
from gisfarm.impacts.towers import Towers
from gisfarm.impacts.viewshed import turbines_seen
from gisfarm.project.impacts import NoiseSettings
from tests.impacts.farms import evaluated
from tests.site.saving import save_shapes
from tests.support import SHARED

PLACES = {
    "Germany, 2.9° from the meridian": (25832, 50.7, 6.1),
    "Chile": (32718, -41.6, -73.2),
    "Norway, in the next UTM zone": (32633, 70.2, 24.0),
    "Kenya": (32637, 2.5, 36.8),
    "New Zealand": (2193, -40.3, 175.8),
}


def iso_errors_db():
    """For each case of ISO/TR 17534-3, the greatest error of a band or the total."""
    x, errors = np.arange(0.05, 220, 0.1), {}
    towers = Towers(np.array([[10.0, 10]]), np.zeros(1), np.ones(1), np.zeros(1))
    for case in pd.read_csv(SHARED / "data/noise/iso17534_3/cases.csv").itertuples(index=False):
        method = "alternative" if case.ground_method == "alternative" else "iso9613"
        settings = NoiseSettings(method=method, temperature_c=20, screening=case.case == "T08", max_screening_db=20)
        factor = Grid(np.tile(np.array(case[2:5])[np.digitize(x, [50, 150])], (600, 1)), 0, 60, 0.1)
        screen = Grid(np.tile(6.0 * (np.abs(x - 176.58) < 0.1), (600, 1)), 0, 60, 0.1)  # where the path crosses it
        propagation = Propagation(settings, factor, screen if settings.screening else None, samples=4000)
        bands = 93 - propagation.attenuation_db(towers, np.array([[200.0, 50]]), np.array([case.receiver_ground_m]))
        found = np.append(bands, to_level(to_energy(bands + A_WEIGHTS_DB).sum()))
        errors[case.case] = np.abs(found - case[6:]).max()
    return errors


def surveyed(folder, crs, turbines, homes, ground_m):
    """The keys and the layout for points whose heights are given, with no boundary."""
    xyz = np.column_stack([np.vstack([turbines, homes]), ground_m])
    near = np.vstack(
        [np.add(xyz, (dx, dy, 0)) for dx in (-40, 0, 40) for dy in (-40, 0, 40) if len(xyz) < 20 or not dx + 2 * dy]
    )
    corners = [
        (*corner, np.median(ground_m)) for corner in shapely.MultiPoint(xyz).envelope.buffer(900, 1).exterior.coords
    ]
    settings = {"site.boundary": None, "site.homes": save_shapes(folder / "homes.gpkg", shapely.points(homes), crs)}
    settings["site.elevation"] = save_shapes(folder / "heights.gpkg", shapely.points([*near, *corners]), crs)
    return settings | {"crs": f"EPSG:{crs}"}, gpd.GeoDataFrame(geometry=shapely.points(turbines), crs=crs)


def coloane_errors_db(folder):
    """Nine homes at four wind speeds, through the project file, against windPRO's printout."""
    data = SHARED / "data/noise/coloane"
    turbines, homes = (pd.read_csv(data / f"{name}.csv") for name in ("turbines", "receptors"))
    places = (each[["x", "y"]].to_numpy() for each in (turbines, homes))
    settings, layout = surveyed(folder, 32718, *places, [*turbines.ground_m, *homes.ground_m])
    (folder / "background.csv").write_text("speed_ms,night_dba\n20,60\n25,60")  # so that each speed is listed
    settings |= {"turbines.0.sound": str(data / "sound_power_dba.csv"), "turbines.0.hub_height_m": 163}
    farm = evaluated(folder, settings | {"noise": {"background": "background.csv"}}, layout, draft=False)
    found = farm.layer("noise_by_speed").noise_dba.to_numpy().reshape(9, -1)[:, :4]
    return found - homes[[f"dba_{speed}ms" for speed in range(6, 10)]].to_numpy()


def reference_flicker(crs, turbines, windows, reach_m):
    """Rows of hours, days and most minutes. `turbines` are rows of x, y, hub level and diameter."""
    flicker, grid = runpy.run_path(str(SHARED / "reference.py"))["flicker"], pyproj.Proj(crs)
    longitude, latitude = grid(*turbines[:, :2].mean(axis=0), inverse=True)
    north_deg = -grid.get_factors(longitude, latitude).meridian_convergence
    return np.array([flicker(turbines, each, latitude, longitude, north_deg, max_distance=reach_m) for each in windows])


def flicker_pairs(folder, crs, latitude, longitude, homes=25):
    """Ours and the reference's, for three turbines and scattered homes on uneven ground."""
    rng = np.random.default_rng(crs)
    xy = (
        pyproj.Proj(crs)(longitude, latitude)
        + rng.uniform(-1, 1, (3 + homes, 2)) * np.repeat([300, 900], [3, homes])[:, None]
    )
    settings, layout = surveyed(folder, crs, xy[:3], xy[3:], 100 + 25 * np.sin(xy[:, 0] / 400))
    return _with_reference(evaluated(folder, settings | {"flicker": {}}, layout), crs, 1200)


def chara_pairs(folder):
    """Ours, the reference's and windPRO's minutes a year, where the printout is not cut off at the legal limit."""
    data = SHARED / "data/flicker/chara"
    turbines, homes = (pd.read_csv(data / f"{name}.csv") for name in ("turbines", "receptors"))
    places = (each[["x", "y"]].to_numpy() for each in (turbines, homes))
    settings, layout = surveyed(folder, 32718, *places, [112] * 3 + homes.ground_m.tolist())
    settings |= {"turbines.0.hub_height_m": 140, "turbines.0.rotor_diameter_m": 158, "flicker.max_distance_m": 1800}
    ours, theirs = (60 * each[:, 0] for each in _with_reference(evaluated(folder, settings, layout), 32718, 1800))
    printed = homes.minutes_per_year.to_numpy()
    return np.array([ours, theirs, printed])[:, (printed > 0) & (theirs <= 1800)]


def _with_reference(farm, crs, reach_m):
    turbines, homes = farm.turbines, farm.layer("homes")
    hubs_m = turbines.elevation_m + turbines.hub_height_m
    rotors = np.column_stack([turbines.get_coordinates(), hubs_m, turbines.rotor_diameter_m])
    windows = np.column_stack([homes.get_coordinates(), homes.elevation_m + 2])
    ours = homes[["flicker_hours", "flicker_days", "flicker_max_minutes"]].to_numpy()
    return ours, reference_flicker(crs, rotors, windows, reach_m)


def sight_agreement(terrain, xy, radius_m, cells=3000):
    """The share of pairs, for tips and for hubs, on which the sweep and a line sampled every quarter cell agree."""
    rng, agreed = np.random.default_rng(0), []
    for place in xy:
        here = np.array([terrain.north - place[1], place[0] - terrain.west]) / terrain.cell_m - 0.5
        ground_m = map_coordinates(terrain.values, here[:, None], order=1).astype(float)
        seen = turbines_seen(
            terrain, Towers(place[None], ground_m, np.array([110.0]), np.array([140.0])), radius_m, 2, 0.13
        )
        for cell in rng.permutation(np.argwhere(np.isfinite(seen[0])))[:cells]:
            steps = np.hypot(*(cell - here))
            along = np.arange(1, int(4 * steps) + 2) / (int(4 * steps) + 1)
            profile = map_coordinates(terrain.values, (here + along[:, None] * (cell - here)).T, float, order=1)
            profile -= 0.87 * (along * steps * terrain.cell_m) ** 2 / (2 * 6_371_000)
            lines = [top + along * (profile[-1] + 2 - top) for top in ground_m[0] + np.array([180, 110])]
            agreed.append([(profile > line).any() != count for line, count in zip(lines, seen[:, *cell], strict=True)])
    return np.mean(agreed, axis=0)
