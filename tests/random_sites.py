"""Invents a small project from a seed, and keeps the truth about it for checks that do not use gisfarm."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from rasterio.transform import Affine

from tests.site.saving import save, save_raster
from tests.support import SAMPLE

PLACES = {"EPSG:32641": (260e3, 3810e3), "EPSG:32719": (350e3, 6300e3), "EPSG:25832": (680e3, 5900e3)}
REACH_M, CELL_M = 4500, 50
USES = ("turbines", "roads", "cables", "export")


@dataclass
class RandomSite:
    """Shapes are in the working CRS. `grids` hold the rasters' values, with row 0 in the north."""

    folder: Path
    random: np.random.Generator
    crs: str
    settings: dict = field(default_factory=dict)
    shapes: dict = field(default_factory=dict)
    grids: dict = field(default_factory=dict)

    @property
    def centre(self):
        return np.array(PLACES[self.crs])

    def often(self, chance):
        return self.random.random() < chance

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def spots(self, count, within_m):
        return self.centre + self.random.uniform(-within_m, within_m, (count, 2))

    def blob(self, middle, radius_m):
        corners = self.random.integers(4, 12)
        angle = 2 * np.pi * (np.arange(corners) + self.random.uniform(0, 0.8, corners)) / corners
        reach = radius_m * self.random.uniform(0.4, 1, corners)
        return shapely.Polygon(middle + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))

    def passing(self, within_m):
        """A crooked line right across the neighbourhood."""
        heading = np.exp(1j * self.random.uniform(0, 2 * np.pi))
        aside = self.random.uniform(0, within_m) + self.random.normal(0, 120, 9)
        z = (np.linspace(-4000, 4000, 9) + 1j * aside) * heading
        return shapely.LineString(self.centre + np.column_stack([z.real, z.imag]))

    def waves(self):
        """A smooth field of about unit spread."""
        x = np.arange(-REACH_M + CELL_M / 2, REACH_M, CELL_M)
        east, north, phase = self.random.normal(0, 1 / 500, (3, 8, 1, 1))
        return np.sin(east * x + north * x[::-1, None] + 5000 * phase).sum(axis=0) / 2

    def vector(self, name, shapes, **columns):
        frame = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=self.crs)
        self.shapes[name] = frame.union_all()
        path = self.folder / f"{name}{self.one_of('.gpkg', '.shp', '.fgb')}"
        return save(frame.to_crs(self.one_of(self.crs, 4326, 3857)), path)

    def raster(self, name, values):
        self.grids[name] = values = values.astype("float32")
        transform = Affine(CELL_M, 0, self.centre[0] - REACH_M, 0, -CELL_M, self.centre[1] + REACH_M)
        return save_raster(self.folder / f"{name}.tif", values, crs=self.crs, transform=transform, nodata=np.nan)

    def cells(self, xy):
        """Rows and columns, on which whole numbers are the centres of cells."""
        east, north = (np.asarray(xy) - self.centre).T
        return np.array([REACH_M - north, REACH_M + east]) / CELL_M - 0.5


def invent(folder, seed):
    random = np.random.default_rng(seed)
    site = RandomSite(folder, random, list(PLACES)[random.integers(len(PLACES))])
    site.settings["crs"] = site.crs
    for add in (_ground, _exclusions, _wind, _turbines, _networks):
        add(site)
    lines = [f"{key} = {_toml(value)}" for key, value in site.settings.items()]
    (folder / "project.toml").write_text("\n".join(lines), encoding="utf-8")
    return site


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _ground(site):
    plots = [site.blob(site.centre, site.one_of(250, 900, 1400, 1400, 1800))]
    plots += [site.blob(spot, 500) for spot in site.spots(site.one_of(0, 0, 1, 2), 1900)]
    site.settings["site"] = ground = {"boundary": site.vector("boundary", plots)}
    if site.often(0.7):
        heights = 600 + site.one_of(5, 20, 40, 70) * site.waves()
        ground["elevation"] = site.raster("elevation", np.where(site.waves() > site.one_of(9, 9, 1.6), np.nan, heights))
        if site.often(0.6):
            ground["max_slope_pct"] = site.one_of(8, 15)
    if site.often(0.5):
        kpa = np.where(site.waves() > site.one_of(9, 1.2), np.nan, np.maximum(260 + 110 * site.waves(), 30))
        site.settings["soil"] = {"bearing": site.raster("soil", kpa), "min_bearing_kpa": site.one_of(0, 150)}


def _exclusions(site):
    kinds = {
        "bogs": lambda: [site.blob(spot, site.random.uniform(60, 600)) for spot in site.spots(4, 1800)],
        "houses": lambda: shapely.points(site.spots(5, 2200)),
        "river": lambda: [site.passing(900)],
        "canal": lambda: [site.passing(1200).buffer(site.one_of(4, 40))],
        "moat": lambda: [site.blob(site.spots(1, 700)[0], 600).exterior.buffer(15)],
    }
    site.settings["exclusions"] = rules = []
    for name in (name for name in kinds if site.often(0.35)):
        rule = {"name": name, "source": site.vector(name, kinds[name]()), "setback_m": site.one_of(0, 60, 300)}
        rule["blocks"] = [use for use in USES if site.often(0.9 if use == "turbines" else 0.4)]
        if site.often(0.3):
            rule[site.one_of("crossing_cost", "cost_factor")] = {"roads": 3.0, "cables": 1.5}
        rules.append(rule)


def _wind(site):
    bins = [(d, u) for d in site.random.choice(360, site.one_of(1, 4, 12), replace=False) for u in (6, 9, 13)]
    shares = site.random.dirichlet(np.ones(len(bins)))
    rows = [f"{d},{u},{share}" for (d, u), share in zip(bins, shares, strict=True)]
    (site.folder / "wind.csv").write_text("\n".join(["direction_deg,speed_ms,probability", *rows]))
    site.settings["wind"] = {"table": "wind.csv", "height_m": 80, "shear": 0.15}
    if site.often(0.4):
        speeds = np.where(site.waves() > site.one_of(9, 1.4), np.nan, 7.5 + 0.4 * site.waves())
        site.settings["wind"]["mean_speed"] = {"path": site.raster("speed", speeds), "height_m": 100}
    site.settings["wake"] = {"model": site.one_of("jensen", "jensen", "gaussian")}


def _turbines(site):
    sizes = [(120, 100), (140, 130)][: site.one_of(1, 1, 2)]
    site.settings["turbines"] = [
        {"name": f"D{rotor}", "curve": str(SAMPLE / "turbine_3mw.csv"), "rotor_diameter_m": rotor, "hub_height_m": hub}
        for rotor, hub in sizes
    ]
    site.settings["layout"] = layout = {
        "count": site.one_of(1, 2, 4, 7, 12, [1, 5], [3, 10]),
        "min_spacing_d": site.one_of(2, 3, 4.5),
        "objective": site.one_of("lcoe", "lcoe", "energy", "efficiency", "npv", "weighted"),
    }
    if site.often(0.2):
        layout["neighbours"] = site.vector("neighbours", shapely.points(site.spots(3, 3000)))


def _networks(site):
    if site.often(0.75):
        site.settings["site"]["roads"] = site.vector("roads", [site.passing(2600) for _ in range(site.one_of(1, 2))])
        site.settings["roads"] = {"max_grade_pct": site.one_of(6, 10, 14), "min_turn_radius_m": site.one_of(0, 40, 70)}
    if site.often(0.8):
        site.settings["collector"] = collector = {
            "voltage_kv": site.one_of(20, 33),
            "method": site.one_of("auto", "auto", "auto", "kmeans", "radial-pso", "radial-lines"),
            "objective": site.one_of("cost", "length"),
            "junctions": site.often(0.5),
        }
        if site.often(0.5):
            collector["max_turbines_per_feeder"] = site.one_of(1, 3, 8)
    if site.often(0.6):
        sources = {"substations": [shapely.Point(site.spots(1, 3500)[0])], "lines": [site.passing(3000)]}
        keys = site.one_of(["substations"], ["lines"], list(sources))
        site.settings["grid"] = {key: site.vector(f"grid_{key}", sources[key]) for key in keys}
        site.settings["grid"]["tap_cost"] = site.one_of(0, 2_000_000)
