"""What binning a wind record does to energy."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj

from benchmarks.common import ROOT, SHARED, markdown, publish
from gisfarm.core.notes import Notes
from gisfarm.energy.model import EnergyModel
from gisfarm.model.wind import build_wind
from gisfarm.project.schema import Project
from gisfarm.readers.turbines.curves import read_turbine_types
from gisfarm.readers.wind.mast import read_mast
from gisfarm.site.turbines import Layout
from gisfarm.wind.climate import Climate
from gisfarm.wind.resource import UniformWind

DATA = SHARED / "data"
MASTS = {
    "Sample": (ROOT / "sample_data/mast_80m.csv", "speed_ms", "direction_deg"),
    "BrightWind": (DATA / "masts/brightwind/demo_data.csv", "Spd80mN", "Dir38mS"),
    "NREL M5": (DATA / "masts/nrel_m5/m5_12months.csv", "Speed (cup_ 80 m)", "Direction (Vane_ 87 m)"),
}


class BinningError(NamedTuple):
    speed_bins: int
    farm_pct: float
    turbines_pct: np.ndarray


def binning_error_pct(mast: Path, speed: str, vane: str, curve: Path, diameter_m: float | None = None) -> BinningError:
    """Waked energy of nine turbines, four diameters apart, against the same model run on every record."""
    series = {"path": mast, "speed": speed, "direction": vane}
    project = Project.model_validate(
        {
            "wind": {"series": series, "height_m": 80, "shear": 0.2, "north": "grid"},
            "turbines": [{"name": "T", "curve": curve, "hub_height_m": 100, "rotor_diameter_m": diameter_m}],
        }
    )
    types = read_turbine_types(project, Notes())
    layout = Layout(4 * types[0].rotor_diameter_m * np.indices((3, 3)).reshape(2, -1).T, np.zeros(9, np.int64))
    wind = build_wind(project, pyproj.CRS(32632), (0, 0, 1, 1), Notes())
    binned = EnergyModel(types, wind).annual(layout).waked_mwh

    records = read_mast(project.wind.series, project.wind, 100, Notes())
    share, exact = records.weight / records.weight.sum(), np.zeros(len(layout))
    for rows in np.array_split(np.argsort(records.speed_ms), len(share) // 64):
        # Each record is a bin of its own, at its very direction and speed.
        order = np.argsort(records.direction_deg[rows])
        climate = Climate(records.direction_deg[rows][order], records.speed_ms[rows], np.diag(share[rows])[order], 80)
        exact += EnergyModel(types, UniformWind(climate, wind.profile)).annual(layout).waked_mwh
    return BinningError(len(wind.climate.speed_ms), 100 * (binned.sum() / exact.sum() - 1), 100 * (binned / exact - 1))


def binning() -> str:
    rows = []
    for name, mast in MASTS.items():
        for curve in ("Vestas_V112_3.0MW", "Vestas_V100_1.8MW_50Hz", "Nordex_N90_2.5MW_HS"):
            bins, farm, turbines = binning_error_pct(*mast, DATA / f"turbines/wasp_wtg/{curve}.wtg")
            rows.append((name, curve.replace("_", " "), bins, f"{farm:+.2f}", f"{max(turbines, key=abs):+.2f}"))
    return markdown(("Record", "Turbine", "Speed bins", "Farm, %", "Worst turbine, %"), rows)


if __name__ == "__main__":
    publish("wind-binning", binning())
