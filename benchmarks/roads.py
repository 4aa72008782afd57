"""The default road network against the Mil Nader paper's, on five real layouts and on the Eifel terrain."""

import csv
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import gisfarm
from benchmarks.common import CASES, audit, markdown, publish
from gisfarm.civil.design import CivilWorks
from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_inputs
from gisfarm.project.roads import RoadSettings
from gisfarm.site.turbines import Layout, Turbines

FARMS = CASES / "farms"
EIFEL = CASES / "eifel" / "project.toml"


def roads_to(planner: CivilPlanner, turbines: np.ndarray, substations: np.ndarray) -> CivilWorks:
    named = Turbines(Layout(turbines, np.zeros(len(turbines), int)), tuple(f"T{i + 1}" for i in range(len(turbines))))
    works = planner.design(named, tuple(f"S{i + 1}" for i in range(len(substations))), substations, Effort())
    if works.violations:
        raise RuntimeError(works.violations[0].message)
    return works


def farm_length_m(farm: str, **settings: object) -> float:
    project = gisfarm.load_project(FARMS / farm / "project.toml")
    inputs = load_inputs(project, Notes(), gpd.read_file(FARMS / farm / "layout.geojson"))
    planner = CivilPlanner.of(inputs.site, RoadSettings(through_towers=True, **settings), inputs.types)
    return sum(
        road.line.length for road in roads_to(planner, inputs.site.given.layout.xy, inputs.site.substations).roads
    )


def farms() -> str:
    rows, ratios = [], []
    with (FARMS / "reference.csv").open() as table:
        for row in csv.DictReader(table):
            reference_m = float(row["road_spanning_tree_m"])
            paper_m, auto_m = (farm_length_m(row["farm"], method=method) for method in ("spanning-tree", "auto"))
            ratios.append(auto_m / reference_m)
            lengths = (f"{length:,.0f}" for length in (reference_m, paper_m, auto_m))
            rows.append([row["farm"], row["turbines"], *lengths, f"{ratios[-1]:.4f}"])
    header = ["Farm", "Turbines", "Reference, m", "`spanning-tree`, m", "`auto`, m", "`auto` / reference"]
    return markdown(header, [*rows, ["Mean", "", "", "", "", f"{np.mean(ratios):.4f}"]])


def scattered(land: shapely.Geometry, count: int, apart_m: float) -> np.ndarray:
    xy = np.random.default_rng(0).uniform(land.bounds[:2], land.bounds[2:], (5000, 2))
    kept: list[np.ndarray] = []
    for place in xy[shapely.contains_xy(land, xy)]:
        if all(np.hypot(*(place - other)) > apart_m for other in kept):
            kept.append(place)
    return np.array(kept[:count])


def compared(planners: list[CivilPlanner], turbines: np.ndarray, substations: np.ndarray) -> list[object]:
    found = [roads_to(planner, turbines, substations).roads for planner in planners]
    auto, paper = (sum(planners[0].roads.rates.road_cost(row.quantity) for row in rows) for rows in found)
    return [
        f"{100 * max(row.max_grade for row in found[0]):.2f}",
        f"{sum(row.line.length for row in found[0]) / 1000:.1f}",
        " / ".join(str(sum(row.kind == "turning_head" for row in rows)) for rows in found),
        f"{auto:,.0f}",
        f"{paper:,.0f}",
        f"{100 * (1 - auto / paper):.1f}",
    ]


def eifel_rows(grade_pct: int, folder: Path) -> list[list[object]]:
    """A whole design at this limit, audited; then both methods on its layout, and on a scattered one."""
    text = EIFEL.read_text(encoding="utf-8").replace("max_grade_pct = 10", f"max_grade_pct = {grade_pct}")
    for start in ("gis/", "standin/", "../../"):
        text = text.replace(f'"{start}', f'"{EIFEL.parent.resolve().as_posix()}/{start}')
    (folder / "project.toml").write_text(text, encoding="utf-8")
    project = gisfarm.load_project(folder / "project.toml")
    farm = gisfarm.design(project, time_limit_s=40)
    farm.write(folder / "design.gpkg")
    audit(folder / "project.toml", folder / "design.gpkg", "--works")

    inputs = load_inputs(project, Notes())
    site = inputs.site
    rules = RoadSettings(max_grade_pct=grade_pct, through_towers=True)
    planners = [
        CivilPlanner.of(site, rules.model_copy(update={"method": m}), inputs.types) for m in ("auto", "spanning-tree")
    ]
    designed = [layer.get_coordinates().to_numpy() for layer in (farm.turbines, farm.substations)]
    given = scattered(planners[0].roads.reachable(site.buildable), 25, 500)
    return [
        [grade_pct, "designed", *compared(planners, *designed)],
        [grade_pct, "scattered", *compared(planners, given, np.empty((0, 2)))],
    ]


def eifel() -> str:
    header = ["Limit, %", "Layout", "Steepest, %", "Length, km", "Turning heads", "`auto`", "`spanning-tree`"]
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for grade in (6, 8, 10) for row in eifel_rows(grade, Path(folder))]
    return markdown([*header, "Saving, %"], rows)


if __name__ == "__main__":
    publish("roads-farms", farms())
    publish("roads-eifel", eifel())
