"""`gisfarm.annual_energy` beside PyWake on the Horns Rev climate, and against the reference cases."""

import sys
import time
from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

import gisfarm
from benchmarks.common import CASES, markdown, publish, run_python
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_for_energy

HORNS_REV = CASES / "hornsrev"
EXPANSION = {"jensen": 0.075, "gaussian": 0.0324555, "niayifar": None}
IEA37_MWH = {"circle16": 366_941.57, "circle36": 737_883.10, "circle64": 1_294_974.30, "borssele81": 2_851_096.41}


def project_for(model: str) -> gisfarm.Project:
    settings = {"wake.model": model, "wake.expansion": EXPANSION[model], "wind.turbulence_pct": 8}
    return gisfarm.load_project(HORNS_REV / "project.toml", settings)


def farm_of(count: int) -> gpd.GeoDataFrame:
    """Horns Rev itself, or a larger farm on its lattice of 7 diameters."""
    built = gpd.read_file(HORNS_REV / "layout.geojson")
    if count == len(built):
        return built
    column, row = np.divmod(np.arange(count), round(count**0.5))
    x, y = built.geometry[0].coords[0]
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(x + 560 * column + 68 * row, y - 556 * row), crs=built.crs)


def timed(call: Callable[[], np.ndarray], repeats: int) -> tuple[float, np.ndarray]:
    """The median seconds of a call, and its result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def waked_mwh(project: gisfarm.Project, turbines: gpd.GeoDataFrame) -> np.ndarray:
    return gisfarm.annual_energy(project, turbines)["waked_mwh"].to_numpy()


def speed_row(model: str) -> list[object]:
    """The two take turns, so that a slow spell of the machine falls on both."""
    from benchmarks.pywake_peer import peer_model, peer_mwh  # not at the top, where it would count toward memory

    project, turbines = project_for(model), farm_of(80)
    inputs = load_for_energy(project, Notes(), turbines)
    climate, xy = inputs.wind.climate, inputs.site.given.layout.xy
    peer = partial(peer_mwh, peer_model(inputs.types, climate, model, EXPANSION[model]), climate)
    peer(xy[:20])
    waked_mwh(project, turbines)
    rounds = [(timed(partial(waked_mwh, project, turbines), 21), timed(lambda: peer(xy), 1)) for _ in range(5)]
    ours_s, peer_s = np.median([(own[0], other[0]) for own, other in rounds], axis=0)
    (_, ours), (_, theirs) = rounds[0]
    large_s = timed(partial(waked_mwh, project, farm_of(400)), 7)[0]
    times = f"{1000 * ours_s:,.1f}", f"{1000 * peer_s:,.0f}", f"{peer_s / ours_s:.0f}"
    return [model, *times, f"{100 * np.abs(ours / theirs - 1).max():.5f} %", f"{1000 * large_s:,.0f}"]


def reference_rows() -> list[list[object]]:
    ours = gisfarm.annual_energy(project_for("jensen"), farm_of(80))["waked_mwh"]
    cases = [("Horns Rev, worst turbine", ours, pd.read_csv(HORNS_REV / "expected.csv")["waked_mwh"])]
    for name, published in IEA37_MWH.items():
        project = gisfarm.load_project(CASES / "iea37" / f"{name}.toml")
        found = gisfarm.annual_energy(project, gpd.read_file(CASES / "iea37" / f"{name}_baseline.geojson"))
        cases.append((f"IEA 37 {name}", found["waked_mwh"].sum(), published))
    return [
        [name, f"{np.sum(found):,.1f}", f"{np.sum(known):,.1f}", f"{100 * np.max(np.abs(found / known - 1)):.6f} %"]
        for name, found, known in cases
    ]


def main() -> None:
    publish("energy-accuracy", markdown(["Case", "gisfarm, MWh", "Reference, MWh", "Difference"], reference_rows()))
    large = run_python("-m", "benchmarks.energy", "large")
    rows = [speed_row(model) for model in EXPANSION]
    header = ["Model", "80 turbines, ms", "PyWake, ms", "Times faster", "Worst turbine differs by", "400 turbines, ms"]
    memory = f"A whole process that runs every model on 1,000 turbines peaks at {large.peak_gb:.2f} GB."
    publish("energy-speed", f"{markdown(header, rows)}\n\n{memory}")


if __name__ == "__main__":
    if sys.argv[1:] == ["large"]:
        for name in EXPANSION:
            gisfarm.annual_energy(project_for(name), farm_of(1000))
    else:
        main()
