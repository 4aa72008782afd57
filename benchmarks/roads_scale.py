"""Time and memory for the roads to 100 turbines, from files, as the area and the raster's detail grow.

The terrain is invented. Each case runs in a process of its own, so that its peak memory is its own.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.windows import Window

import gisfarm
from benchmarks.common import CASES, markdown, publish, run_python
from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_inputs
from gisfarm.site.turbines import Layout, Turbines

CRS, WEST, SOUTH = "EPSG:32632", 470_000.0, 5_500_000.0
SIDES_KM_AND_CELLS_M = ((20, 10), (35, 10), (63.3, 10), (12, 1))
MEAN_SLOPE = 0.08
RUNS = 3
PROJECT = f"""
site = {{ boundary = "boundary.gpkg", elevation = "ground.tif", roads = "road.gpkg" }}
wind = {{ table = "{CASES.as_posix()}/hornsrev/wind.csv", height_m = 70 }}
layout = {{ count = 100 }}
[[turbines]]
name = "V80"
curve = "{CASES.as_posix()}/hornsrev/v80.csv"
rotor_diameter_m = 80
hub_height_m = 70
[roads]
through_towers = true
"""


def write_case(folder: Path, side_m: float, cell_m: float) -> None:
    """Hills as a sum of waves 200 m to 8 km long, with one main road along the south side."""
    rng, count = np.random.default_rng(0), int(side_m / cell_m)
    lengths = np.geomspace(200, 8000, 60)
    waves = 2 * np.pi / lengths * np.exp(2j * np.pi * rng.random(60))
    heights = lengths**1.3 * np.exp(2j * np.pi * rng.random(60))
    heights *= MEAN_SLOPE / np.sqrt(np.pi / 8 * (np.abs(heights * waves) ** 2).sum())
    along = cell_m * np.arange(count)
    eastward = (heights[:, None] * np.exp(1j * np.outer(waves.real, along))).astype(np.complex64)
    transform = rasterio.Affine(cell_m, 0, WEST, 0, -cell_m, SOUTH + side_m)
    with rasterio.open(
        folder / "ground.tif", "w", "GTiff", count, count, 1, CRS, transform, "float32", tiled=True
    ) as raster:
        for top in range(0, count, 512):
            strip = np.exp(1j * np.outer(along[top : top + 512], waves.imag)).astype(np.complex64) @ eastward
            raster.write(500 + strip.real, 1, window=Window(0, top, count, len(strip)))
    boundary = shapely.box(WEST + 500, SOUTH + 500, WEST + side_m - 500, SOUTH + side_m - 500)
    road = shapely.LineString([(WEST, SOUTH + 200), (WEST + side_m, SOUTH + 200)])
    for name, shape in (("boundary", boundary), ("road", road)):
        gpd.GeoSeries([shape], crs=CRS).to_file(folder / f"{name}.gpkg")
    (folder / "project.toml").write_text(PROJECT, encoding="utf-8")


def route_case(folder: Path) -> None:
    """Turbines are scattered over all the reachable land, which makes the longest roads."""
    start, project = time.perf_counter(), gisfarm.load_project(folder / "project.toml")
    inputs = load_inputs(project, Notes())
    site = inputs.site
    reading_s = time.perf_counter() - start
    planner = CivilPlanner.of(site, project.roads, inputs.types)
    land = planner.roads.reachable(site.buildable)
    xy = np.random.default_rng(0).uniform(land.bounds[:2], land.bounds[2:], (300, 2))
    xy = xy[shapely.contains_xy(land, xy)][:100]
    turbines = Turbines(Layout(xy, np.zeros(len(xy), int)), tuple(map(str, range(len(xy)))))
    works = planner.design(turbines, (), np.empty((0, 2)), Effort())
    roads_s, length_km = time.perf_counter() - start - reading_s, sum(r.line.length for r in works.roads) / 1000
    figures = [site.elevation.cell_m, length_km, len(works.violations), reading_s, roads_s]
    print(json.dumps([round(figure, 1) for figure in figures]))


def main() -> None:
    rows = []
    for side_km, cell_m in SIDES_KM_AND_CELLS_M:
        with tempfile.TemporaryDirectory() as folder:
            write_case(Path(folder), 1000 * side_km, cell_m)
            runs = [run_python("-m", "benchmarks.roads_scale", folder) for _ in range(RUNS)]
        figures = np.median([json.loads(run.output.splitlines()[-1]) for run in runs], axis=0)
        peak_gb = max(run.peak_gb for run in runs)
        rows.append([f"{side_km**2:,.0f}", cell_m, *(f"{figure:g}" for figure in figures), f"{peak_gb:.2f}"])
    header = ["Area, km²", "File's cell, m", "Read at, m", "Roads, km", "Violations", "Reading, s", "Roads, s"]
    publish("roads-scale", markdown([*header, "Peak memory, GB"], rows))


if __name__ == "__main__":
    route_case(Path(sys.argv[1])) if sys.argv[1:] else main()
