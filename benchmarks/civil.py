"""The civil works' volumes and levels, against hand sums, a raster difference and another linear programme."""

import numpy as np

from benchmarks.civil_speed import eifel
from benchmarks.common import markdown, publish
from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from tests.civil.sites import ALIGNMENTS, aligned, designed, dug, level_at, raster_volumes, volumes_of_alignment
from tests.routing.terrains import Formula


def compared() -> list[tuple[str, str, float, float]]:
    plane = Formula(lambda x, y: 0.2 * (x - 500) + 0.03 * y)
    ridge = Formula(lambda x, y: np.maximum(4 - 0.08 * np.abs(y - 600), 0))
    rows = [
        ("Cut of a bench on a plane", "By hand", dug(plane, aligned(plane)).cut_m3[0], 1000 * 3 * (0.6 / 0.7) / 2),
        ("Cutting through a ridge", "By hand", dug(ridge, level_at(0)).cut_m3[0], 100 * (6 * 4 / 2 + 1.5 * 4**2 / 3)),
    ]
    inputs, turbines = eifel(8)
    planner = CivilPlanner.of(inputs.site, inputs.project.roads, inputs.types)
    part = designed(planner, turbines, (), np.empty((0, 2)), Effort())
    for name, other in zip(
        ("cut", "fill"), raster_volumes(part.rows, inputs.site.elevation, inputs.site.main_roads), strict=True
    ):
        rows.append((f"All {name} for 8 turbines on Eifel", "Raster", part.summary[f"{name}_m3"].value, other))
    for name in ALIGNMENTS:
        rows.append((f"Levels over {name}, with any number of curves", "Programme", *volumes_of_alignment(name, True)))
        rows.append(("The same, with few curves", "Programme", *volumes_of_alignment(name)))
    return rows


if __name__ == "__main__":
    table = [
        [*names, f"{ours:,.0f}", f"{other:,.0f}", f"{100 * (ours / other - 1):+.1f}"]
        for *names, ours, other in compared()
    ]
    publish("civil-accuracy", markdown(["Case", "Checked", "gisfarm, m³", "Check, m³", "Difference, %"], table))
