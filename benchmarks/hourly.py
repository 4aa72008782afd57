"""`gisfarm.hourly_energy` against the yearly figure, PyWake's time series and Kelmarsh's measured power.

With the argument `accuracy`, nothing is timed.
"""

import sys
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

import gisfarm
from benchmarks.common import CASES, markdown, publish, run_python
from benchmarks.energy import EXPANSION, HORNS_REV, farm_of, timed
from benchmarks.market import HOURS
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_for_energy

KELMARSH = CASES / "operating/kelmarsh"
BATS = {"name": "Bats", "months": list(range(4, 11)), "night": True, "max_speed_ms": 6}


def aarhus(years: int = 1) -> pd.DataFrame:
    """One year of hourly wind, repeated."""
    year = pd.read_csv(HOURS, usecols=["speed_100m_ms", "direction_100m_deg"]).set_axis(["speed", "direction"], axis=1)
    hours = pd.concat([year] * years, ignore_index=True)
    return hours.assign(time_utc=pd.date_range("2004-01-01", periods=len(hours), freq="h"))


def project_for(model: str, hours: pd.DataFrame, **more: object) -> gisfarm.Project:
    wind = {"series": hours, "height_m": 70, "north": "grid", "turbulence_pct": 8}
    settings = {"wind": wind, "wake.model": model, "wake.expansion": EXPANSION[model], **more}
    return gisfarm.load_project(HORNS_REV / "project.toml", settings)


def beside_pywake(model: str, rounds: int) -> tuple[list[object], list[object]]:
    """Return the rows of accuracy and of speed. The two programs take turns."""
    from benchmarks.pywake_peer import peer_hourly_mw  # not at the top, where it would count toward memory

    hours, turbines = aarhus(), farm_of(80)
    project = project_for(model, hours)
    own = partial(gisfarm.hourly_energy, project, turbines)
    inputs = load_for_energy(project, Notes(), turbines)
    peer = partial(peer_hourly_mw, inputs, hours["direction"].to_numpy(), hours["speed"].to_numpy())
    ours = own()["waked_mw"].to_numpy()
    runs = [(timed(own, 11)[0], *timed(peer, 1)) for _ in range(rounds)]
    ours_s, peer_s = np.median([run[:2] for run in runs], axis=0)
    theirs, yearly_mwh = runs[0][2], gisfarm.annual_energy(project, turbines)["waked_mwh"].sum()
    known = np.isfinite(ours)
    differences = (
        8760 * ours[known].mean() / yearly_mwh - 1,
        ours[known].sum() / theirs[known].sum() - 1,
        np.abs(ours - theirs)[known].max() / theirs.max(),
    )
    speed = [model, f"{1000 * ours_s:,.1f}", f"{1000 * peer_s:,.0f}", f"{peer_s / ours_s:.0f}"]
    return [model, *(f"{100 * abs(each):.3f} %" for each in differences)], speed


def kelmarsh_rows() -> list[list[object]]:
    measured_mw = (
        pd.read_csv(KELMARSH / "power_hourly_kw.csv", index_col="time", parse_dates=True).dropna().sum(axis=1) / 1000
    )
    places = pd.read_csv(KELMARSH / "layout.csv")
    turbines = gpd.GeoDataFrame(places, geometry=gpd.points_from_xy(places["x"], places["y"]), crs=27700)
    rows = []
    for name, series in (("CERRA, every third hour", "cerra.csv"), ("ERA5, hourly", "era5.csv")):
        project = gisfarm.load_project(KELMARSH / "project.toml", {"wind.series": series})
        both = pd.DataFrame(
            {"ours": gisfarm.hourly_energy(project, turbines)["waked_mw"], "measured": measured_mw}
        ).dropna()
        months, error_mw = both.resample("MS").sum(), both["ours"] - both["measured"]
        by_month = months["ours"] / months["measured"] - 1
        shares = (
            np.sqrt((error_mw**2).mean()) / (6 * 2.05),
            error_mw.abs().mean() / (6 * 2.05),
            np.sqrt((by_month**2).mean()),
            by_month.abs().max(),
        )
        bias = f"{100 * error_mw.sum() / both['measured'].sum():+.1f} %"
        rows.append(
            [name, f"{len(both):,}", bias, f"{both.corr().iloc[0, 1]:.2f}", *(f"{100 * s:.1f} %" for s in shares)]
        )
    return rows


def main(*, with_times: bool) -> None:
    # First, since a new process inherits the peak memory of this one.
    peak_gb = run_python("-m", "benchmarks.hourly", "large").peak_gb if with_times else 0
    header = ["Wind", "Hours", "Year's energy", "Hourly correlation", "Hourly RMS error, of capacity"]
    header += ["Hourly mean error, of capacity", "Monthly RMS error", "Worst month"]
    publish("hourly-kelmarsh", markdown(header, kelmarsh_rows()))
    accuracy, speed = zip(*(beside_pywake(model, 3 if with_times else 1) for model in EXPANSION), strict=True)
    header = ["Model", "Sum against the yearly figure", "Sum against PyWake", "Worst hour, of capacity"]
    publish("hourly-accuracy", markdown(header, accuracy))
    if with_times:
        table = markdown(["Model", "A year of hours, ms", "PyWake, ms", "Times faster"], speed)
        memory = f"A whole process for 20 years of hours, with bat stops and each turbine, peaks at {peak_gb:.2f} GB."
        publish("hourly-speed", f"{table}\n\n{memory}")


if __name__ == "__main__":
    if sys.argv[1:] == ["large"]:
        gisfarm.hourly_energy(project_for("niayifar", aarhus(20), curtailment=[BATS]), farm_of(80), by_turbine=True)
    else:
        main(with_times=sys.argv[1:] != ["accuracy"])
