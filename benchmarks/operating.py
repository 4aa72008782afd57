"""Energy against the meters of farms that run: Kelmarsh in England, and 113 farms in Denmark."""

import logging
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import gisfarm
from benchmarks.common import CASES, markdown, publish
from benchmarks.flow import rms

KELMARSH, DENMARK = CASES / "operating/kelmarsh", CASES / "operating/denmark"
REANALYSES: dict[str, dict[str, Any]] = {"CERRA": {}, "ERA5": {"wind.series": "era5.csv"}}
MODELS = "jensen", "gaussian", "niayifar"


def _points(rows: pd.DataFrame, crs: str) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(rows.drop(columns=["x", "y"]), geometry=gpd.points_from_xy(rows["x"], rows["y"]), crs=crs)


def kelmarsh_turbines() -> gpd.GeoDataFrame:
    rows = pd.read_csv(KELMARSH / "layout.csv").merge(pd.read_csv(KELMARSH / "measured.csv"))
    return _points(rows.drop(columns="produced_mwh").rename(columns={"running_mwh": "measured_mwh"}), "EPSG:27700")


def kelmarsh_mwh(settings: dict[str, Any]) -> np.ndarray:
    project = gisfarm.load_project(KELMARSH / "project.toml", settings)
    return gisfarm.annual_energy(project, kelmarsh_turbines())["waked_mwh"].to_numpy()


def kelmarsh_left_out_pct(settings: dict[str, Any]) -> np.ndarray:
    """Each turbine's error, from a project that is given only the energies of the other five."""
    turbines, found = kelmarsh_turbines(), []
    for i, measured_mwh in enumerate(turbines["measured_mwh"]):
        others = turbines.assign(measured_mwh=turbines["measured_mwh"].mask(turbines.index == i))
        found.append(100 * (kelmarsh_mwh(settings | {"calibration.turbines": others})[i] / measured_mwh - 1))
    return np.array(found)


def _kelmarsh_rows() -> list[list[str]]:
    measured, rows = kelmarsh_turbines()["measured_mwh"].to_numpy(), []
    for name, wind in REANALYSES.items():
        for model in MODELS:
            settings = wind | {"wake.model": model}
            plain = kelmarsh_mwh(settings)
            factor, whole = (kelmarsh_left_out_pct(settings | {"calibration.exposure": on}) for on in (False, True))
            errors = rms(100 * (plain / measured - 1)), rms(factor), rms(whole), np.abs(whole).max()
            total = f"{100 * (plain.sum() / measured.sum() - 1):+.1f}"
            rows.append([name, f"`{model}`", total, *(f"{each:.1f}" for each in errors)])
    return rows


def _danish_farm(farm: pd.DataFrame, measured: pd.DataFrame, model: str) -> pd.DataFrame:
    """The farm's reference turbines, by a fit of one factor. Its neighbours cast wakes, with the farm's own curve."""
    first = measured.iloc[0]
    curve = DENMARK / "curves" / f"{first['rated_kw']:g}_{first['rotor_m']:g}.csv"
    own = _points(farm[farm["own"] == 1][["turbine_id", "x", "y"]], "EPSG:25832").assign(model="T")
    shares = measured.set_index("turbine_id")["share"].loc[own["turbine_id"]].to_numpy()
    settings = {
        "turbines": [
            {"name": "T", "curve": str(curve), "hub_height_m": first["hub_m"], "rotor_diameter_m": first["rotor_m"]}
        ],
        "wind.turbulence_pct": 100 / np.log(first["hub_m"] / 0.03),
        "wake.model": model,
        "calibration.turbines": own.assign(measured_mwh=shares * measured["mean_mwh"].mean()),
    }
    if len(others := farm[farm["own"] == 0]):
        settings["layout.neighbours"] = _points(others.drop(columns=["farm", "own"]), "EPSG:25832")
    design = gisfarm.evaluate(gisfarm.load_project(DENMARK / "project.toml", settings), own)
    return design.layer("reference_turbines")


def _denmark_rows() -> list[list[str]]:
    layouts, measured = pd.read_csv(DENMARK / "layout.csv"), pd.read_csv(DENMARK / "measured.csv").groupby("farm")
    shares = pd.read_csv(DENMARK / "measured.csv")["share"]
    rows = [["All turbines equal", f"{rms(100 * (1 / shares - 1)):.1f}", "", ""]]
    for model in MODELS:
        farms = [_danish_farm(farm, measured.get_group(name), model) for name, farm in layouts.groupby("farm")]
        real, ours = (
            np.concatenate([each[column] / each[column].mean() for each in farms])
            for column in ("measured_mwh", "calibrated_mwh")
        )
        left_out_pct = np.concatenate([each["error_pct"] for each in farms])
        slope = (real - 1) @ (ours - 1) / ((ours - 1) @ (ours - 1))
        rows.append([f"`{model}`", f"{rms(100 * (ours / real - 1)):.1f}", f"{rms(left_out_pct):.1f}", f"{slope:.2f}"])
    return rows


def main() -> None:
    logging.getLogger("gisfarm").setLevel(logging.ERROR)
    header = ["Wind", "Wakes", "Not fitted: the total, %", "Not fitted: RMS, %", "One factor: RMS, %"]
    publish("operating-kelmarsh", markdown([*header, "With exposure: RMS, %", "Its worst, %"], _kelmarsh_rows()))
    header = ["Wakes", "Share of the farm's energy: RMS, %", "Left out: RMS, %", "Measured differences over modelled"]
    publish("operating-denmark", markdown(header, _denmark_rows()))


if __name__ == "__main__":
    main()
