"""Wake losses from estimated thrust, beside those from the makers' own: python -m benchmarks.thrust"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import gisfarm
from benchmarks.common import SHARED, markdown, publish
from gisfarm.core.notes import Notes
from gisfarm.project.wind import TurbineSettings
from gisfarm.readers.turbines.curves import read_type

MODELS = ("jensen", "niayifar")
CURVES = sorted((SHARED / "data/turbines/wasp_wtg").glob("*.wtg"))


def wake_losses_pct(path: Path, model: str) -> tuple[float, float]:
    """Return the wake loss of a square of nine turbines with the file's thrust, and with none but an estimate."""
    turbine = read_type(TurbineSettings(name="T", curve=path, hub_height_m=100), 1.225, Notes(), "")
    power_only = pd.DataFrame({"speed_ms": turbine.speed_ms, "power_kw": turbine.power_kw})
    wind = pd.DataFrame({"direction_deg": range(0, 360, 30), "frequency": 1 / 12, "weibull_a": 8, "weibull_k": 2})
    x, y = 4 * turbine.rotor_diameter_m * np.indices((3, 3)).reshape(2, -1)
    layout = gpd.GeoDataFrame(geometry=gpd.points_from_xy(500_000 + x, 5_500_000 + y), crs=32632)
    losses = []
    for curve in (path, {"path": power_only, "estimate_thrust": True}):
        sizes = {"hub_height_m": 100, "rotor_diameter_m": turbine.rotor_diameter_m}
        settings = {
            "wind": {"table": wind, "height_m": 100, "turbulence_pct": 10},
            "turbines": [{"name": "T", "curve": curve, **sizes}],
            "wake": {"model": model},
        }
        energy = gisfarm.annual_energy(gisfarm.load_project(settings), layout)
        losses.append(100 * (1 - energy["waked_mwh"].sum() / energy["gross_mwh"].sum()))
    return losses[0], losses[1]


def main() -> None:
    rows = []
    for path in CURVES:
        pairs = [wake_losses_pct(path, model) for model in MODELS]
        cells = [cell for own, ours in pairs for cell in (f"{own:.2f}", f"{100 * (ours / own - 1):+.1f}")]
        rows.append([path.stem.replace("_", " "), *cells])
    header = [title for model in MODELS for title in (f"Wake loss by `{model}`, %", "Error of the estimate, % of it")]
    publish("thrust", markdown(["Turbine", *header], rows))


if __name__ == "__main__":
    main()
