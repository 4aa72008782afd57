"""How little changes when one turbine is moved 100 m, and how long `revise` takes: `python -m benchmarks.revise`."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import shapely

import gisfarm
from benchmarks.common import CASES, audit, markdown, publish
from gisfarm.core.effort import Effort
from gisfarm.workflows.changes import SAME_ROUTE_M
from gisfarm.workflows.revise import run_revise

PROJECT = CASES / "eifel/permit.toml"
MOVE_M, RUNS = 100.0, 3


def timed(job: Callable[[], gisfarm.Design]) -> tuple[float, gisfarm.Design]:
    """Return the median time of the job, and its last design."""
    seconds = []
    for _ in range(RUNS):
        start = time.perf_counter()
        farm = job()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), farm


def unchanged_pct(before: gisfarm.Design, after: gisfarm.Design, layer: str) -> float:
    lines = after.layer(layer)
    return (
        100 * lines.intersection(before.layer(layer).union_all().buffer(SAME_ROUTE_M)).length.sum() / lines.length.sum()
    )


def with_one_moved(farm: gisfarm.Design) -> gpd.GeoDataFrame:
    """Move the first turbine that can go 100 m on buildable land, in the direction that leaves it the most room."""
    turbines, land = farm.turbines.copy(), farm.layer("buildable_area").union_all()
    for row, point in enumerate(turbines.geometry):
        ring = shapely.points(point.buffer(MOVE_M, quad_segs=4).exterior.coords)
        if len(spots := ring[shapely.contains(land, ring)]):
            room_m = shapely.distance(spots, turbines.drop(index=row).union_all())
            turbines.loc[row, "geometry"] = spots[room_m.argmax()]
            return turbines
    raise RuntimeError("No turbine has room to move.")


def main(project: Path = PROJECT) -> None:
    first = gisfarm.design(gisfarm.load_project(project))
    turbines = with_one_moved(first)
    with tempfile.TemporaryDirectory() as folder:
        result, edits = Path(folder, "farm.gpkg"), Path(folder, "edits.gpkg")
        first.write(result)
        audit(project, result)
        turbines.to_file(edits, layer="turbines")
        runs = {
            "`revise`": timed(lambda: run_revise(result, Effort(), edits=edits)),
            "A fresh `evaluate`": timed(lambda: gisfarm.evaluate(gisfarm.load_project(project), turbines)),
        }
    rows = [
        [
            name,
            *(f"{unchanged_pct(first, farm, layer):.0f} %" for layer in ("roads", "feeders")),
            f"{100 * (farm.summary['capex'] / first.summary['capex'] - 1):+.2f} %",
            f"{seconds:.1f} s",
        ]
        for name, (seconds, farm) in runs.items()
    ]
    header = [f"Eifel, {len(turbines)} turbines", "Roads within 1 m of before", "Feeders", "Capital cost"]
    publish("revise", markdown([*header, f"Time without writing, median of {RUNS}"], rows))


if __name__ == "__main__":
    main()
