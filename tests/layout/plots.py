"""Small invented projects for the layout tests."""

import geopandas as gpd
import numpy as np
import shapely

import gisfarm
from gisfarm.core.notes import Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.layout.problem import LayoutProblem
from gisfarm.model.inputs import load_inputs

ORIGIN = np.array([500_000, 5_500_000])
PROJECT = """
[site]
boundary = "boundary.gpkg"
[wind]
table = "wind.csv"
height_m = 100
shear = 0.14
north = "grid"
[[turbines]]
name = "large"
curve = "3000.csv"
rotor_diameter_m = 100
hub_height_m = 100
[[turbines]]
name = "small"
curve = "2000.csv"
rotor_diameter_m = 80
hub_height_m = 80
"""
SQUARE = shapely.box(0, 0, 2000, 2000)


def saved(path, shapes, **columns):
    gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=32631).translate(*ORIGIN)).to_file(path)
    return str(path)


def project(folder, settings, boundary=SQUARE, directions=range(0, 360, 2), mixed=False):
    """Wind mostly from the west, and one turbine type unless `mixed`."""
    saved(folder / "boundary.gpkg", [boundary])
    bins = np.array(
        [(d, u, (1.5 - np.sin(np.radians(d))) * u * np.exp(-u * u / 70)) for d in directions for u in range(4, 20)]
    )
    bins[:, 2] /= bins[:, 2].sum()
    np.savetxt(folder / "wind.csv", bins, delimiter=",", header="direction_deg,speed_ms,probability", comments="")
    speed = np.arange(3.0, 26)
    for rated in (2000, 3000):
        curve = np.column_stack([speed, rated * np.minimum(speed / 12, 1) ** 3, 0.8 * np.minimum(11 / speed, 1) ** 3])
        np.savetxt(folder / f"{rated}.csv", curve, delimiter=",", header="speed_ms,power_kw,ct", comments="")
    (folder / "project.toml").write_text(PROJECT)
    return gisfarm.load_project(folder / "project.toml", ({} if mixed else {"turbines": "large"}) | settings)


def problem_of(project):
    evaluator = Evaluator.of(load_inputs(project, Notes()))
    return LayoutProblem.of(evaluator.constraints, evaluator.networks)
