"""Writes the data of the stand-ins for the three papers' cases. All of it is invented.

The papers publish no coordinates, soil, wind records or curves. The sizes that they do state are kept.
Run `python benchmarks/papers/make_data.py`. Positions are metres east and north of each case's origin.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.transform import from_origin
from scipy.optimize import minimize

HERE = Path(__file__).parent


def write_shapes(path: Path, shapes: list[shapely.Geometry], crs: str, origin: tuple[float, float]) -> None:
    placed = gpd.GeoSeries(shapes, crs=crs).translate(*origin)
    gpd.GeoDataFrame({"source": "invented"}, index=placed.index, geometry=placed).to_file(path, COORDINATE_PRECISION=1)


def write_curve(path: Path, rated_kw: float, cut_in_ms: float, rated_ms: float, cut_out_ms: float) -> None:
    """Power rises with the cube of the speed. Thrust is level up to the rated speed, and falls after it."""
    speed = np.arange(cut_in_ms, cut_out_ms + 0.25, 0.5)
    share = np.minimum((speed**3 - cut_in_ms**3) / (rated_ms**3 - cut_in_ms**3), 1)
    ct = 0.8 * np.minimum(rated_ms / speed, 1) ** 3
    pd.DataFrame({"speed_ms": speed, "power_kw": (rated_kw * share).round(1), "ct": ct.round(3)}).to_csv(
        path, index=False
    )


def write_rose(path: Path, frequency_pct: list[float], scale_ms: list[float]) -> None:
    sectors = {"direction_deg": np.arange(0, 360, 30), "frequency_pct": frequency_pct}
    pd.DataFrame(sectors | {"weibull_a_ms": scale_ms, "weibull_k": 2.0}).to_csv(path, index=False)


def raahemifar(folder: Path) -> None:
    crs, origin = "EPSG:32639", (520_000, 3_920_000)
    write_shapes(folder / "boundary.geojson", [shapely.box(0, 0, 2500, 1500)], crs, origin)
    swamps = [shapely.Point(700, 950).buffer(210, 4), shapely.LineString([(1650, 350), (2000, 520)]).buffer(140, 4)]
    write_shapes(folder / "swamps.geojson", swamps, crs, origin)
    east, north = np.meshgrid(np.arange(-75, 2600, 50), np.arange(1575, -100, -50))
    to_swamp_m = shapely.distance(shapely.union_all(swamps), shapely.points(east, north))
    bearing_kpa = (40 + 220 * (1 - np.exp(-to_swamp_m / 300))) * (1 + 0.3 * np.sin(east / 330) * np.cos(north / 270))
    grid = {"transform": from_origin(origin[0] - 100, origin[1] + 1600, 50, 50), "crs": crs}
    with rasterio.open(folder / "bearing_kpa.tif", "w", "GTiff", *east.shape[::-1], 1, dtype="int16", **grid) as raster:
        raster.write(bearing_kpa.round().astype("int16"), 1)
    pd.DataFrame({"direction_deg": [0], "speed_ms": 6.38, "probability": 1}).to_csv(folder / "wind.csv", index=False)
    write_curve(folder / "2000kw.csv", 2000, 3, 13.5, 25)
    write_curve(folder / "1000kw.csv", 1000, 3, 11.5, 25)


def khaf(folder: Path) -> None:
    """Five rows across a north-east wind. The grid substation is the paper's 13.82 km from their median."""
    crs, origin = "EPSG:32641", (255_000, 3_805_000)
    rows = [(11, 1500), (13, 750), (14, 0), (13, -750), (12, -1500)]
    across_along = [(330 * (i - (count - 1) / 2), along) for count, along in rows for i in range(count)]
    xy = np.array(across_along) @ np.array([[0.866, -0.5], [0.5, 0.866]])
    xy += np.random.default_rng(0).uniform(-30, 30, xy.shape)
    median = minimize(lambda point: np.hypot(*(xy - point).T).sum(), xy.mean(axis=0)).x
    write_shapes(folder / "layout.geojson", list(shapely.points(xy)), crs, origin)
    write_shapes(folder / "boundary.geojson", [shapely.box(-3500, -3000, 3500, 3000)], crs, origin)
    substation = median + 13_820 * np.array([-0.8, 0.6])
    write_shapes(folder / "grid_substation.geojson", [shapely.Point(substation)], crs, origin)
    line = shapely.LineString([substation, (-5000, 6500), (8000, 6500)])
    write_shapes(folder / "grid_line.geojson", [line], crs, origin)
    write_rose(folder / "wind.csv", [18, 34, 16, 5, 3, 3, 4, 4, 3, 2, 3, 5], [9, 10.5, 9, 6, 5, 5, 6, 6, 5, 5, 5, 6])
    write_curve(folder / "1500kw.csv", 1500, 3, 11.5, 25)


def mil_nader(folder: Path) -> None:
    crs, origin = "EPSG:32641", (325_000, 3_440_000)
    write_shapes(folder / "boundary.geojson", [shapely.box(0, 0, 4000, 4000)], crs, origin)
    roads = [shapely.LineString([(-500, 1200), (4500, 1200)]), shapely.LineString([(2800, -500), (2800, 4500)])]
    write_shapes(folder / "main_roads.geojson", roads, crs, origin)
    write_rose(folder / "wind.csv", [10, 27, 27, 8, 3, 3, 4, 5, 4, 3, 2, 4], [6, 8, 8, 6, 4, 4, 5, 5, 5, 4, 4, 5])
    write_curve(folder / "2156kw.csv", 2156, 3, 11, 22)


if __name__ == "__main__":
    raahemifar(HERE / "raahemifar")
    khaf(HERE / "khaf")
    mil_nader(HERE / "mil-nader")
