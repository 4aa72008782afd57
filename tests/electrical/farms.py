"""Invented farms for the electrical tests, and the assertions that every collector must pass."""

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from scipy.spatial.distance import cdist

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.costs.electrical import ExportRates
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.conductors import LineBuilder
from gisfarm.electrical.setup import grid_link
from gisfarm.project.electrical import CollectorSettings, GridSettings
from gisfarm.routing.router import line_router
from gisfarm.site.grid import GridOffer
from gisfarm.site.model import Site
from gisfarm.workflows.design import run_design

CRS = "EPSG:32632"
ORIGIN = np.array([500_000.0, 5_500_000.0])
OPEN = line_router(Site(CRS, (*(ORIGIN - 2e4), *(ORIGIN + 2e4))), "cables", 1.0)
WIND = "270,8,0.5\n270,20,0.25\n90,4,0.25"
PROJECT = f"""
crs = "{CRS}"
wind = {{ table = "wind.csv", height_m = 80, north = "grid" }}
turbines = [{{ name = "small", curve = "curve.csv", rotor_diameter_m = 60, hub_height_m = 80 }}]
"""


def problem_of(turbines, substations, rated_kw=2000.0, **settings):
    xy = np.vstack([turbines, substations]) + ORIGIN
    cable_costs = CableCosts(CollectorSettings(**settings), mwh_value=750.0)
    return CollectorProblem(xy, np.full(len(turbines), rated_kw, float), cdist(xy, xy), cable_costs)


def scattered(seed, count, side=6):
    """Some of the cells of a 500 m lattice, each moved by up to 180 m."""
    rng = np.random.default_rng(seed)
    return rng.permutation(np.mgrid[:side, :side].reshape(2, -1).T)[:count] * 500.0 + rng.uniform(-180, 180, (count, 2))


def rows(columns, count):
    return np.mgrid[:columns, :count].reshape(2, -1).T * [300.0, 700.0]


def placed(shape):
    return shapely.transform(shape, lambda xy: xy + ORIGIN)


def link_over(site, target, **settings):
    """A link by an overhead line to one grid substation, or to one line."""
    grid, kind = GridSettings(**settings), "tap" if shapely.get_dimensions(target) else "substation"
    builder = LineBuilder(grid, ExportRates(grid.line_cost_per_km, grid.tap_cost))
    return grid_link(site, builder, [GridOffer(kind, placed(target))])


def evaluate(folder, xy, tables, *, ids=None, work=0.5, deadline=None, wind=WIND, **shapes):
    """Each of the shapes is saved as NAME.geojson for the tables to use."""
    (folder / "wind.csv").write_text(f"direction_deg,speed_ms,probability\n{wind}\n")
    (folder / "curve.csv").write_text("speed_ms,power_kw,ct\n3,0,0.8\n12,2000,0.6\n25,2000,0.1\n")
    (folder / "project.toml").write_text(PROJECT + tables)
    for name, shape in shapes.items():
        gpd.GeoSeries([placed(shape)], crs=CRS).to_file(folder / f"{name}.geojson")
    layout = gpd.GeoDataFrame({"turbine_id": ids} if ids else {}, geometry=shapely.points(xy + ORIGIN), crs=CRS)
    return run_design(
        gisfarm.load_project(folder / "project.toml"),
        Effort(work=work, draft=work < 0.5, deadline=deadline),
        layout=layout,
    )


def at(x, y):
    return f"[substation]\nlocation = {(ORIGIN + np.array([x, y])).tolist()}\n"


def assert_sound(problem, tree, lines, *, limited=True):
    """A forest with a tree at every substation, within the limit, drawn end to end and without crossings."""
    graph = nx.DiGraph([(tree.parent[node], node) for node in tree.sections])
    assert nx.is_branching(graph)
    assert set(graph) == set(range(len(tree.xy)))
    assert [node for node in sorted(graph) if not graph.in_degree(node)] == problem.roots.tolist()
    assert np.array_equal(tree.xy[: len(problem.xy)], problem.xy)
    assert problem.cable_costs.settings.junctions or len(tree.xy) == len(problem.xy)
    assert all(graph.out_degree(node) >= 2 for node in range(len(problem.xy), len(tree.xy)))
    for head in (head for root in problem.roots for head in graph[root]) if limited else ():
        turbines = [node for node in nx.descendants(graph, head) | {head} if node < problem.count]
        if limit := problem.cable_costs.settings.max_turbines_per_feeder:
            assert len(turbines) <= limit
        else:
            assert problem.rated_kw[turbines].sum() <= problem.cable_costs.largest_kw
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1])).reshape(-1, 2, 2)
    assert np.abs(ends - tree.chords).max() < 0.02
    assert not shapely.crosses(lines[:, None], lines).any()
