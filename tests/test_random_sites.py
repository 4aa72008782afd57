"""A random small site ends in a design that keeps every rule, or in a refusal with a reason.

The rules are checked here from the invented shapes themselves. Set GISFARM_SEEDS=FIRST:END to try more sites.
"""

import os
import runpy

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.ndimage import binary_dilation, map_coordinates
from scipy.spatial.distance import pdist

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.project.loading import load_project
from gisfarm.workflows.design import run_design
from tests.random_sites import CELL_M, invent
from tests.support import SHARED

SEEDS = range(*map(int, os.environ.get("GISFARM_SEEDS", "0:5").split(":")))
AT_FULL_EFFORT = {0, 1, 2}
DESIGNED_BEFORE = {0, 1, 2, 4}
"""Sites for which an audited design is known."""
LINES = {"roads": "roads", "cables": "feeders", "export": "export_line"}


def check_turbines(site, farm):
    layout, points = site.settings["layout"], farm.turbines.geometry
    xy, rotor_m = points.get_coordinates().to_numpy(), farm.turbines.rotor_diameter_m.to_numpy()
    assert np.min(layout["count"]) <= len(xy) <= np.max(layout["count"])
    assert points.distance(site.shapes["boundary"]).max() < 0.01
    needed_m = layout["min_spacing_d"] * np.maximum.outer(rotor_m, rotor_m)[np.triu_indices(len(xy), 1)]
    assert (pdist(xy) > needed_m - 0.01).all()
    for rule in site.settings["exclusions"]:
        if "turbines" in rule["blocks"]:
            assert points.distance(site.shapes[rule["name"]]).min() > rule["setback_m"], rule["name"]
    row, col = site.cells(xy).round().astype(int)
    assert all(np.isfinite(grid[row, col]).all() for grid in site.grids.values())
    if "soil" in site.grids:
        assert site.grids["soil"][row, col].min() >= site.settings["soil"]["min_bearing_kpa"]
    if limit_pct := site.settings["site"].get("max_slope_pct"):
        assert 100 * np.hypot(*np.gradient(site.grids["elevation"], CELL_M))[row, col].max() <= limit_pct


def check_obstacles(site, farm):
    for rule in site.settings["exclusions"]:
        shape = site.shapes[rule["name"]]
        for layer in (LINES[use] for use in rule["blocks"] if use in LINES):
            # A line may start on a main road, or end on the grid, at the very edge of an obstacle.
            core = shape.buffer(-1) if shape.area else shape
            assert not farm.layer(layer).crosses(core).any(), f"{layer} cross {rule['name']}"
            assert not farm.layer(layer).within(core).any(), f"{layer} lie in {rule['name']}"


def check_footprints(site, farm):
    bases, pads, yards = (farm.layer(name).geometry for name in ("foundations", "crane_pads", "substation_yards"))
    roads, towers = farm.roads.union_all(), farm.turbines.geometry
    assert towers.within(bases).all() and (towers.distance(bases.boundary) >= 5).all()
    assert (towers.distance(pads) <= 30).all() and (pads.area >= 0.99 * 50 * 25).all()
    assert pads.distance(roads).between(2.9, 3.1).all() and (bases.distance(roads) >= 3).all()
    assert len(yards) == len(farm.substations) and (yards.distance(roads) < 0.1).all()
    assert not yards.buffer(-1).intersects(roads).any()
    works = np.array([*bases, *pads, *yards])
    apart = shapely.buffer(works, -0.05)
    assert shapely.STRtree(apart).query(apart, "intersects").shape[1] == len(works)
    assert (pads.distance(bases) < 0.05).all()
    if "collector" in site.settings:
        assert not pads.buffer(-0.05).intersects(farm.feeders.union_all()).any()
    assert shapely.distance(works, site.shapes["roads"]).min() > 5
    for rule in site.settings["exclusions"]:
        assert "roads" not in rule["blocks"] or not shapely.intersects(works, site.shapes[rule["name"]]).any()
        assert "turbines" not in rule["blocks"] or not bases.intersects(site.shapes[rule["name"]]).any()
    if len(profiles := farm.layer("road_profiles")):
        assert profiles.grade_pct.abs().max() <= site.settings["roads"]["max_grade_pct"] + 1e-4
        assert (profiles.level_m - profiles.ground_m).abs().max() <= 4.05


def check_roads(site, farm):
    shapes = [site.shapes["roads"], *farm.roads.geometry]
    assert nx.is_connected(nx.Graph(shapely.STRtree(shapes).query(shapes, "dwithin", 1).T.tolist()))
    check_footprints(site, farm)
    for road in farm.roads.geometry if "elevation" in site.grids else ():
        xy = shapely.get_coordinates(road.interpolate(np.arange(0, road.length, 5)))
        height_m = map_coordinates(site.grids["elevation"], site.cells(xy), order=1, mode="nearest")
        assert (np.abs(height_m[10:] - height_m[:-10]) / 0.5 <= site.settings["roads"]["max_grade_pct"] + 1).all()


def check_feeders(site, farm):
    tree = nx.DiGraph(zip(farm.feeders.to_id, farm.feeders.from_id, strict=True))
    turbines, (substation,) = set(farm.turbines.turbine_id), farm.substations.substation_id
    assert nx.is_arborescence(tree)
    assert nx.descendants(tree, substation) >= turbines
    loads = [len(turbines & (nx.descendants(tree, head) | {head})) for head in tree[substation]]
    assert max(loads) <= site.settings["collector"].get("max_turbines_per_feeder", len(turbines))
    assert farm.feeders.loading_pct.max() <= 100
    assert farm.substations.distance(site.shapes["boundary"]).max() < 0.01


def check_export(site, farm):
    (line,), (connection,) = farm.export_line.geometry, farm.export_line.connection
    start, end = shapely.get_point(line, [0, -1])
    assert farm.substations.distance(start).min() < 1
    assert site.shapes["grid_lines" if connection == "tap" else "grid_substations"].distance(end) < 1


def surely_feasible(site):
    """Do enough turbines fit on a plain grid of known, sound ground, with nothing in any line's way?"""
    settings, rules = site.settings, site.settings["exclusions"]
    if any(set(rule["blocks"]) - {"turbines"} for rule in rules) or ("roads" in settings and "elevation" in site.grids):
        return False
    land = site.shapes["boundary"].buffer(-1)
    for rule in rules:
        land -= site.shapes[rule["name"]].buffer(rule["setback_m"] + 5)
    if land.is_empty:
        return False
    step_m = settings["layout"]["min_spacing_d"] * settings["turbines"][0]["rotor_diameter_m"] + 1
    west, south, east, north = land.bounds
    xy = np.mgrid[west:east:step_m, south:north:step_m].reshape(2, -1).T
    xy = xy[shapely.contains_xy(land, *xy.T)]
    faults = [np.isnan(grid) for grid in site.grids.values()]
    if "soil" in site.grids:
        faults.append(site.grids["soil"] < settings["soil"]["min_bearing_kpa"])
    if limit_pct := settings["site"].get("max_slope_pct"):
        faults.append(100 * np.hypot(*np.gradient(site.grids["elevation"], CELL_M)) > 0.8 * limit_pct)
    row, col = site.cells(xy).round().astype(int)
    sound = np.ones(len(xy), bool)
    for fault in faults:
        sound &= ~binary_dilation(fault, np.ones((7, 7)))[row, col]
    return sound.sum() > np.min(settings["layout"]["count"])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_site(seed, tmp_path):
    site = invent(tmp_path, seed)
    try:
        farm = run_design(
            load_project(tmp_path / "project.toml"), Effort(seed, work=1 if seed in AT_FULL_EFFORT else 0.02)
        )
    except InfeasibleError as error:
        assert not surely_feasible(site), f"a feasible site is refused: {error}"
        assert seed not in DESIGNED_BEFORE, error
        rules = [f"{table}." for table in (*site.settings, "substation")] + [*site.shapes, "slope", "soil", "unknown"]
        assert any(rule in str(error) for rule in rules)
        return

    assert farm.violations.message.tolist() == []
    assert 0 < farm.summary["net_mwh"] <= farm.summary["waked_mwh"] <= farm.summary["gross_mwh"] * (1 + 1e-9)
    assert np.isfinite(list(farm.summary.values())).all()
    check_turbines(site, farm)
    check_obstacles(site, farm)
    for stage, check in {"roads": check_roads, "collector": check_feeders, "grid": check_export}.items():
        if stage in site.settings:
            check(site, farm)
    farm.write(tmp_path / "farm.gpkg")
    if (SHARED / "audit.py").exists():
        audit = runpy.run_path(str(SHARED / "audit.py"))["Audit"]
        # The audit of the works measures bends against the least radius, so it needs one.
        has_radius = site.settings.get("roads", {}).get("min_turn_radius_m") != 0
        works = has_radius and bool(len(farm.layer("substation_yards")))
        assert audit(tmp_path / "project.toml", tmp_path / "farm.gpkg").run(works=works) == []
