"""The flow model against measurements on Askervein and Big Southern Butte, and against WAsP at Parque Ficticio."""

import logging
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio

import gisfarm
from benchmarks.common import CASES, markdown, publish
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_for_energy
from gisfarm.wind.climate import mean_speed_ms

ASKERVEIN, PARQUE = CASES / "askervein", CASES / "parque_ficticio"
BUTTE = CASES / "operating/big_southern_butte"
REFERENCE_MAST = 74300, 820980
COAST = {"flow.roughness": str(PARQUE / "canela.map")}


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _points(x: np.ndarray, y: np.ndarray, crs: str) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=crs)


def askervein_readings() -> dict[str, pd.DataFrame]:
    """Each with its run's direction as `wind_deg`."""
    runs = pd.read_csv(ASKERVEIN / "runs.csv").set_index("run")["direction"]
    rows = pd.read_csv(ASKERVEIN / "all_runs.csv").query("mast != 'RS'")
    rows = rows.assign(wind_deg=rows["run"].map(runs))
    lines = pd.read_csv(ASKERVEIN / "tu03b_lines.csv").drop_duplicates("name").assign(wind_deg=210.0)
    return {
        "All 13 runs, at 10 m": rows.query("height_m == 10"),
        "Run TU03-B, three lines over the hill at 10 m": lines,
        "Run TU03-B, the hilltop from 1 to 47 m": rows.query("run == 'TU03B' and mast == 'HT'"),
    }


def askervein_errors(rows: pd.DataFrame, *, lee: bool = True) -> np.ndarray:
    """Measured speed-ups are over the reference mast's, so the model's are divided by its own there."""
    project = gisfarm.load_project(ASKERVEIN / "project.toml", {"flow.lee": lee})
    x, y = (np.append(rows[axis], np.full(len(rows), at)) for axis, at in zip("xy", REFERENCE_MAST, strict=True))
    wind = {"direction_deg": np.tile(rows["wind_deg"], 2), "height_m": np.tile(rows["height_m"], 2)}
    here, there = gisfarm.speed_up(project, _points(x, y, project.crs), **wind)["speed_up"].to_numpy().reshape(2, -1)
    return here / there - rows["speed_up"].to_numpy()


def butte_speed_ups(*, lee: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The model's and the measured speed-ups over the sensor on the plain, 3.3 m up, in a wind from 218°."""
    project = gisfarm.load_project(BUTTE / "project.toml", {"flow.lee": lee})
    rows = pd.read_csv(BUTTE / "measured.csv")
    found = gisfarm.speed_up(project, _points(rows["x"], rows["y"], project.crs), direction_deg=218, height_m=3.3)
    ours, on_plain = found["speed_up"].to_numpy(), (rows["sensor"] == "R2").to_numpy()
    return ours / ours[on_plain], rows["speed_up"].to_numpy()


def wasp_grid(name: str, every: int = 1) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """Its nodes that have values, and those values by band."""
    with rasterio.open(PARQUE / f"wasp_{name}.tif") as file:
        bands = file.read()[:, ::every, ::every]
        row, col = np.nonzero(np.isfinite(bands).all(axis=0))
        return _points(*file.xy(every * row, every * col), "EPSG:32719"), bands[:, row, col]


def parque(points: gpd.GeoDataFrame, height_m: float, settings: dict) -> dict[str, np.ndarray]:
    """Each column of `speed_up`, as (12 sectors, points)."""
    project = gisfarm.load_project(PARQUE / "project.toml", settings)
    directions = np.repeat(np.arange(0, 360, 30), len(points))
    found = gisfarm.speed_up(project, pd.concat([points] * 12), direction_deg=directions, height_m=height_m)
    return {name: found[name].to_numpy().reshape(12, -1) for name in found.columns.drop("geometry")}


def linear_errors(every: int = 1) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By quantity: WAsP's departure from flat, uniform ground, and our departure from WAsP."""
    points, speed_up = wasp_grid("linear_70m_speedup", every)
    ours = parque(points, 70, {"flow.lee": False} | COAST)
    turn_deg, rix, change = (
        wasp_grid(f"linear_70m_{name}", every)[1] for name in ("turn_deg", "rix", "roughness_speedup")
    )
    return {
        "Speed-up": (speed_up - 1, ours["speed_up"] - speed_up),
        "Turning, degrees": (turn_deg, ours["turn_deg"] - turn_deg),
        "RIX, points": (100 * rix[12], ours["rix_pct"][0] - 100 * rix[12]),
        "Speed-up by changes of roughness": (change - 1, ours["roughness_speed_up"] - change),
    }


def _cfd_rows() -> list[list[str]]:
    rows = []
    for height_m in (200, 30):
        points, speed_up = wasp_grid(f"cfd_{height_m}m_speedup")
        linear, full = (parque(points, height_m, {"flow.lee": lee}) for lee in (False, True))
        errors = speed_up - 1, linear["speed_up"] - speed_up, full["speed_up"] - speed_up
        rows.append([f"Speed-up at {height_m} m", *(f"{rms(each):.3f}" for each in errors)])
        inflow_deg = wasp_grid(f"cfd_{height_m}m_inclination_deg")[1]
        errors = inflow_deg, linear["inflow_deg"] - inflow_deg, full["inflow_deg"] - inflow_deg
        rows.append([f"Inflow angle at {height_m} m, degrees", *(f"{rms(each):.1f}" for each in errors)])
    return rows


def _turbine_row() -> list[str]:
    """The range of error in the turbines' mean speeds, carried from the summit mast."""
    sites = pd.read_csv(PARQUE / "wasp_cfd_sites.csv").query("site.str.startswith('Turbine')")
    sites["mean_ms"] = sites["frequency"] * sites["weibull_a"] * (1 + 1 / sites["weibull_k"]).map(math.gamma)
    cfd = sites.groupby(["x", "y"], as_index=False)["mean_ms"].sum()
    cells = []
    for settings in ({"flow": None}, {"flow.lee": False}, {}):
        project = gisfarm.load_project(PARQUE / "project.toml", settings)
        inputs = load_for_energy(project, Notes(), _points(cfd["x"], cfd["y"], project.crs))
        ours_ms = mean_speed_ms(inputs.wind, cfd[["x", "y"]].to_numpy(), np.full(len(cfd), 70.0))
        error_pct = 100 * (ours_ms / cfd["mean_ms"] - 1)
        cells.append(f"{error_pct.min():+.1f} to {error_pct.max():+.1f}")
    return ["Mean speed at 8 turbines, from the summit mast: range of error, %", *cells]


def main() -> None:
    logging.getLogger("gisfarm").setLevel(logging.ERROR)
    header = ["No model", "Without the lee term", "With it (the default)"]
    rows = []
    for name, readings in askervein_readings().items():
        errors = readings["speed_up"] - 1, askervein_errors(readings, lee=False), askervein_errors(readings)
        rows.append([name, len(readings), *(f"{rms(each):.3f}" for each in errors)])
    (linear, measured), bounded = butte_speed_ups(lee=False), butte_speed_ups()[0]
    errors = measured - 1, linear - measured, bounded - measured
    butte = [["Big Southern Butte, at 3.3 m", len(measured), *(f"{rms(each):.3f}" for each in errors)]]
    publish("flow-butte", markdown(["RMS error in speed-up", "Readings", *header], butte))
    publish("flow-askervein", markdown(["RMS error in speed-up", "Readings", *header], rows))
    rows = [
        [name, *(f"{value:.{3 if 'Speed' in name else 2}f}" for value in (rms(own), rms(error), np.abs(error).max()))]
        for name, (own, error) in linear_errors().items()
    ]
    publish("flow-wasp", markdown(["At 70 m", "No model, RMS", "gisfarm, RMS", "gisfarm, worst"], rows))
    publish("flow-cfd", markdown(["RMS difference from the CFD", *header], [*_cfd_rows(), _turbine_row()]))


if __name__ == "__main__":
    main()
