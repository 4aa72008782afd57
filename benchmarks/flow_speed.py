"""The flow model's time and memory, and what it adds to a design."""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rasterio.transform import Affine
from scipy import ndimage

from benchmarks.common import SITES, markdown, publish, run_python
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.geo.raster import Raster
from gisfarm.layout.methods import METHODS
from gisfarm.layout.problem import LayoutProblem
from gisfarm.model.inputs import load_inputs
from gisfarm.project.loading import load_project
from gisfarm.wind.flow.model import FlowModel
from gisfarm.wind.flow.terrain import MARGIN_M, FlowTerrain

RUNS = 3
EIFEL_MAST = [308300, 5614300]
EIFEL_FLOW = ("--set", "flow={}", "--set", f"wind.location={EIFEL_MAST}")


def _solve(side_m: float) -> None:
    """Prints the seconds for speed-up and turning in 12 sectors at every 50 m, over invented hills in 30 m cells."""
    cells = int((side_m + 2 * MARGIN_M) / 30) + 10
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((cells, cells), np.float32), 15)
    ground = Raster(500 + 60 * noise / noise.std(), Affine(30, 0, -MARGIN_M - 100, 0, -30, side_m + MARGIN_M + 100))
    axis = np.arange(25, side_m, 50)
    xy = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    start = time.perf_counter()
    model = FlowModel(FlowTerrain.around(ground, (0, 0, side_m, side_m), 100, 0), 0.05)
    for some in np.array_split(xy, len(xy) // 5000):
        assert np.isfinite(model.at(some, np.arange(0, 360, 30.0), 100, nodes=True).speed_up).all()
    print(json.dumps([time.perf_counter() - start, model.terrain.grid.cell_m]))


def scale() -> None:
    rows = []
    for side_km in (20, 63.25):
        runs = [run_python("-m", "benchmarks.flow_speed", 1000 * side_km) for _ in range(RUNS)]
        seconds, cell_m = np.median([json.loads(run.output) for run in runs], axis=0)
        size = f"{side_km:.0f} × {side_km:.0f} km", f"{cell_m:g}", f"{(side_km / 0.05) ** 2:,.0f}"
        rows.append([*size, f"{seconds:.2f}", f"{max(run.peak_gb for run in runs):.2f}"])
    publish("flow-scale", markdown(["Site", "Cells, m", "Points", "Seconds", "Peak memory of the process, GB"], rows))


def design() -> None:
    seconds: dict[str, list[float]] = {"Without `[flow]`": [], "With it": []}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(RUNS):
            for times, flags in zip(seconds.values(), ((), EIFEL_FLOW), strict=True):
                output = Path(folder, f"{seed}-{len(flags)}.gpkg")
                command = "-m", "gisfarm", "design", SITES["Eifel"], "-o", output, "--seed", seed, *flags
                times.append(run_python(*command).seconds)
    without, within = map(statistics.median, seconds.values())
    rows = [[f"{without:.1f}", f"{within:.1f}", f"{within / without:.2f}"]]
    publish("flow-design", markdown([*(f"{name}, s" for name in seconds), "Ratio"], rows))


def estimate() -> None:
    """On the layout that a short search finds, and on five random ones."""
    base = {"flow": {}, "wind.location": EIFEL_MAST, "layout.objective": "energy"}
    base |= dict.fromkeys(("roads", "collector", "grid"))
    cover = {"flow": {"roughness": "gis/clc-aachen_clipped.tif", "land_cover": "corine"}}
    rows = []
    for name, more in {
        "The mast and its coarse raster": {},
        "The mast alone": {"wind.mean_speed": None},
        "The mast and CORINE land cover": {"wind.mean_speed": None} | cover,
    }.items():
        evaluator = Evaluator.of(load_inputs(load_project(SITES["Eifel"], base | more), Notes()))
        problem = LayoutProblem.of(evaluator.constraints, evaluator.networks)
        layouts = [METHODS["auto"](problem, Effort(work=0.03)).layouts[0]]
        layouts += [problem.random_layout(np.random.default_rng(seed)) for seed in range(5)]
        exact_mwh = [problem.energy.annual(layout).waked_mwh.sum() for layout in layouts]
        found_pct, *random_pct = 100 * (-problem.scores(layouts) / exact_mwh - 1)
        rows.append([name, f"{found_pct:+.2f}", f"{max(random_pct, key=abs):+.2f}"])
    publish("flow-estimate", markdown(["Wind", "A short search's layout, %", "The worst of five random ones, %"], rows))


if __name__ == "__main__":
    if sys.argv[1:] == ["design"]:
        design()
    elif sys.argv[1:] == ["estimate"]:
        estimate()
    elif sys.argv[1:]:
        _solve(float(sys.argv[1]))
    else:
        scale()
