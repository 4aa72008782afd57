"""What the civil works add to the time for the roads, and a design among very many obstacles."""

import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import gisfarm
from benchmarks.common import ROOT, SITES, markdown, publish, run_python
from benchmarks.roads import scattered
from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import Inputs, load_inputs
from gisfarm.roads.planner import RoadPlanner
from gisfarm.site.turbines import Layout, Turbines

RUNS = 3
CRS, CORNER = "EPSG:32641", np.array([246_000, 3_812_000])
CURVE = (ROOT / "sample_data/turbine_3mw.csv").resolve().as_posix()
PROJECT = f"""
site = {{ boundary = "boundary.gpkg", roads = "road.gpkg" }}
wind = {{ table = "wind.csv", height_m = 100 }}
turbines = [{{ name = "A", curve = "{CURVE}", rotor_diameter_m = 120, hub_height_m = 100 }}]
layout = {{ count = 4 }}
collector = {{}}
grid = {{ lines = "grid.gpkg" }}
roads = {{}}
[[exclusions]]
name = "buildings"
source = "buildings.gpkg"
blocks = ["turbines", "roads", "cables", "export"]
setback_m = 300
"""


def eifel(count: int) -> tuple[Inputs, Turbines]:
    inputs = load_inputs(gisfarm.load_project(SITES["Eifel"]), Notes())
    xy = scattered(RoadPlanner(inputs.site, inputs.project.roads).reachable(inputs.site.buildable), count, 340)
    return inputs, Turbines(Layout(xy, np.zeros(len(xy), int)), tuple(f"T{i + 1}" for i in range(len(xy))))


def roads_s(inputs: Inputs, turbines: Turbines, through_towers: bool) -> float:
    settings = inputs.project.roads.model_copy(update={"through_towers": through_towers})
    planner, times = CivilPlanner.of(inputs.site, settings, inputs.types), []
    for _ in range(RUNS):
        start = time.perf_counter()
        planner.design(turbines, (), np.empty((0, 2)), Effort())
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def among_buildings(folder: Path) -> list[float]:
    """Invented: 40 villages in and round a site of 5 × 5 km."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(-2000, 7000, (40, 2))[rng.integers(40, size=50_000)] + rng.normal(0, 150, (50_000, 2))
    layers = {
        "buildings": shapely.box(*xy.T, *(xy + np.array([10, 8])).T),
        "boundary": [shapely.box(0, 0, 5000, 5000)],
        "road": [shapely.LineString([(-500, -300), (2300, -300)])],
        "grid": [shapely.LineString([(2300, -500), (2300, 2000)])],
    }
    for name, shapes in layers.items():
        gpd.GeoSeries(shapely.transform(shapes, lambda xy: xy + CORNER), crs=CRS).to_file(folder / f"{name}.gpkg")
    (folder / "wind.csv").write_text("direction_deg,speed_ms,probability\n0,9,0.6\n120,8,0.4\n")
    (folder / "project.toml").write_text(PROJECT)
    command = "-m", "gisfarm", "design", folder / "project.toml", "--time-limit", 5, "-o", folder / "farm.gpkg"
    return list(np.median([run_python(*command)[:2] for _ in range(RUNS)], axis=0))


if __name__ == "__main__":
    farm = eifel(40)
    rows = [["Roads with `through_towers`", f"{roads_s(*farm, True):.1f}", ""]]
    rows.append(["Roads and all civil works", f"{roads_s(*farm, False):.1f}", ""])
    with tempfile.TemporaryDirectory() as scratch:
        seconds, peak_gb = among_buildings(Path(scratch))
    rows.append(["Design among 50,000 buildings, with `--time-limit 5`", f"{seconds:.1f}", f"{peak_gb:.2f}"])
    publish("civil-speed", markdown([f"Median of {RUNS} runs", "Seconds", "Peak memory, GB"], rows))
