"""Time and memory to read a project, at a usual size and at ten times that. All the data is invented."""

import json
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely
from rasterio.transform import Affine
from rasterio.windows import Window

from benchmarks.common import ROOT, markdown, publish, run_python

SAMPLE = ROOT / "sample_data"
CRS, WEST, SOUTH = "EPSG:32641", 400_000, 3_800_000
BEYOND_M = 1000
REPEATS = 5

Case = Callable[[Path, int], tuple[str, dict[str, object]]]
"""Writes its files at a scale of 1 or 10, and returns its label and the keys that name them."""


def square_site(folder: Path, side_m: float) -> None:
    square = shapely.box(WEST, SOUTH, WEST + side_m, SOUTH + side_m)
    gpd.GeoSeries([square], crs=CRS).to_file(folder / "boundary.gpkg")


def wind(folder: Path, scale: int) -> tuple[str, dict[str, object]]:
    square_site(folder, 5000)
    record = pd.concat([pd.read_csv(SAMPLE / "mast_80m.csv")] * scale)
    record["timestamp"] = pd.date_range("2010-01-01", periods=len(record), freq="10min")
    record.to_csv(folder / "mast.csv", index=False)
    return f"Wind, {len(record):,} ten-minute rows", {"wind.table": None, "wind.series": "mast.csv"}


def buildings(folder: Path, scale: int) -> tuple[str, dict[str, object]]:
    """Hamlets of fifty houses, one to every two square kilometres, all of them inside the boundary."""
    count, side_m, random = 10_000 * scale, 20_000 * np.sqrt(scale), np.random.default_rng(0)
    square_site(folder, side_m)
    hamlets = random.uniform(0, side_m, (count // 50, 2)) + np.array([WEST, SOUTH])
    xy = np.repeat(hamlets, 50, axis=0) + random.normal(0, 120, (count, 2))
    houses = shapely.box(*xy.T, *(xy + random.uniform(6, 18, xy.shape)).T)
    gpd.GeoSeries(houses, crs=CRS).to_crs(4326).to_file(folder / "houses.shp")
    rule = {"name": "houses", "source": "houses.shp", "setback_m": 400}
    return f"{count:,} buildings with a setback", {"exclusions": [rule], "collector": {}}


def hills(folder: Path, side_m: float, cell_m: float) -> dict[str, object]:
    """Waves from 100 m to 6 km long, which make about a fifth of the ground too steep."""
    square_site(folder, side_m)
    cells, random = int((side_m + 2 * BEYOND_M) / cell_m), np.random.default_rng(0)
    length_m = np.geomspace(100, 6000, 60)
    heading, phase = random.uniform(0, 2 * np.pi, (2, len(length_m)))
    along = 2 * np.pi * cell_m * np.arange(cells)[:, None] / length_m
    east, south = np.exp(1j * along * np.cos(heading)), np.exp(1j * (along * np.sin(heading) + phase))
    transform = Affine(cell_m, 0, WEST - BEYOND_M, 0, -cell_m, SOUTH + side_m + BEYOND_M)
    with rasterio.open(folder / "ground.tif", "w", "GTiff", cells, cells, 1, CRS, transform, "float32") as file:
        for top in range(0, cells, 256):
            strip = 900 + ((south[top : top + 256] * 0.0034 * length_m) @ east.T).real
            file.write(strip.astype("float32"), 1, window=Window(0, top, cells, len(strip)))
    return {"site.elevation": "ground.tif", "site.max_slope_pct": 15}


def terrain(folder: Path, scale: int) -> tuple[str, dict[str, object]]:
    side_m = 20_000 * np.sqrt(scale)
    return f"10 m terrain and its slope, {side_m**2 / 1e6:,.0f} km²", hills(folder, side_m, 10)


def lidar(folder: Path, scale: int) -> tuple[str, dict[str, object]]:
    side_m = 4000 * np.sqrt(scale)
    return f"1 m lidar and its slope, {(side_m / 1000) ** 2:,.0f} km²", hills(folder, side_m - 2 * BEYOND_M, 1)


def rolling_m(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 900 + 20 * np.sin(x / 300) + 15 * np.cos(y / 200)


def cloud(folder: Path, scale: int) -> tuple[str, dict[str, object]]:
    """Two points on each square metre, of which a third are on trees, and none on a lake."""
    import laspy

    count, random = 2_000_000 * scale, np.random.default_rng(0)
    square_site(folder, side_m := np.sqrt(count / 2))
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.offsets, header.scales = (WEST, SOUTH, 0), (0.01, 0.01, 0.01)
    header.add_crs(pyproj.CRS(CRS))
    with laspy.open(folder / "cloud.laz", "w", header=header) as file:
        for _ in range(2 * scale):
            x, y = random.uniform(0, side_m, (2, 1_000_000))
            trees, lake = random.random(len(x)) < 1 / 3, np.hypot(x - 500, y - 500) < 150
            points = laspy.ScaleAwarePointRecord.zeros(len(x), header=header)
            points.x, points.y, points.z = WEST + x, SOUTH + y, rolling_m(x, y) + 20 * trees
            points.classification = np.where(lake, 9, np.where(trees, 5, 2))
            file.write_points(points)
    return f"LAZ of {count:,} points", {"site.elevation": "cloud.laz", "site.max_slope_pct": 15}


def surface(folder: Path, scale: int) -> tuple[str, dict[str, object]]:
    side = int(np.ceil(np.sqrt(50_000 * scale))) + 1
    square_site(folder, 6 * (side - 2))
    y, x = 6.0 * np.indices((side, side)).reshape(2, -1)
    corners = np.arange(1, side**2 + 1).reshape(side, side)[:-1, :-1].ravel().tolist()
    with (folder / "surface.xml").open("w") as file:
        file.write('<LandXML><CoordinateSystem epsgCode="32641"/><Surfaces><Surface name="A"><Definition><Pnts>\n')
        for number, point in enumerate(zip(SOUTH + y, WEST + x, rolling_m(x, y), strict=True), 1):
            file.write('<P id="{}">{:.3f} {:.3f} {:.3f}</P>\n'.format(number, *point))
        file.write("</Pnts><Faces>\n")
        file.writelines(f"<F>{a} {a + 1} {a + side}</F><F>{a + 1} {a + side + 1} {a + side}</F>\n" for a in corners)
        file.write("</Faces></Definition></Surface></Surfaces></LandXML>")
    return f"LandXML of {2 * len(corners):,} faces", {"site.elevation": "surface.xml", "site.max_slope_pct": 15}


PROJECT = """
site.boundary = "boundary.gpkg"
wind = { table = "wind.csv", height_m = 100 }
turbines = [{ name = "A", curve = "turbine_3mw.csv", rotor_diameter_m = 120, hub_height_m = 100 }]
"""


def measure(folder: Path, settings: dict[str, object]) -> None:
    """In a process of its own. A first, bare reading leaves start-up out of the figures."""
    from gisfarm.core.notes import Notes
    from gisfarm.model.inputs import load_inputs
    from gisfarm.project.loading import load_project

    def peak_mb() -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000

    load_inputs(load_project(folder / "project.toml"), Notes())
    before_mb, start = peak_mb(), time.process_time()
    load_inputs(load_project(folder / "project.toml", settings), Notes())
    print(json.dumps([time.process_time() - start, peak_mb() - before_mb]))


def run(case: Case, scale: int) -> tuple[str, float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(SAMPLE / "turbine_3mw.csv", folder)
        (folder / "wind.csv").write_text("direction_deg,speed_ms,probability\n0,8,0.5\n90,9,0.5\n")
        (folder / "project.toml").write_text(PROJECT)
        label, settings = case(folder, scale)
        runs = [run_python("-m", "benchmarks.reading", folder, json.dumps(settings)) for _ in range(REPEATS)]
    seconds, megabytes = np.median([json.loads(each.output.splitlines()[-1]) for each in runs], axis=0)
    return label, seconds, megabytes


def main() -> None:
    rows = []
    for case in (wind, buildings, terrain, lidar, cloud, surface):
        (label, seconds, megabytes), large = run(case, 1), run(case, 10)
        rows.append([label, f"{seconds:.2f}", f"{megabytes:.0f}", ""])
        growth = f"{large[1] / seconds:.1f} × the time, {large[2] / max(megabytes, 1):.1f} × the memory"
        rows.append([large[0], f"{large[1]:.2f}", f"{large[2]:.0f}", growth])
    publish("reading", markdown(["Input", "CPU, s", "Added memory, MB", "At ten times the size"], rows))


if __name__ == "__main__":
    measure(Path(sys.argv[1]), json.loads(sys.argv[2])) if sys.argv[1:] else main()
