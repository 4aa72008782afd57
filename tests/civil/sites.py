"""Small invented farms for the civil works, and measures of them that use none of the package's code."""

from collections import defaultdict
from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.optimize import linprog

from gisfarm.civil.branches import MAIN_ROAD, Branch
from gisfarm.civil.earthworks import Formation, MainRoad, Planes
from gisfarm.civil.planner import CivilPlanner
from gisfarm.civil.profile import ENTRANCE_GRADE, Profile, road_profiles
from gisfarm.civil.room import Room
from gisfarm.core.effort import Effort
from gisfarm.costs.civil import price_civil
from gisfarm.outputs.rows.civil import civil_tables
from gisfarm.project.roads import RoadSettings
from gisfarm.routing.rules import RouteRules
from gisfarm.site.turbines import Layout, Turbines
from tests.routing.terrains import Formula, site_of

SOUTH = shapely.LineString([(0, 100), (1200, 100)])
TURBINE = SimpleNamespace(rotor_diameter_m=112.0, hub_height_m=119.0)


def works(xy, settings=None, stations=(), **fields):
    site = site_of(**{"side_m": 1200, "main_roads": SOUTH} | fields)
    turbines = Turbines(Layout(np.array(xy, float), np.zeros(len(xy), int)), tuple(f"T{i + 1}" for i in range(len(xy))))
    names = tuple(f"S{i + 1}" for i in range(len(stations)))
    planner = CivilPlanner.of(site, RoadSettings(**settings or {}), [TURBINE])
    return designed(planner, turbines, names, np.reshape(stations, (-1, 2)), Effort(work=0.5))


def designed(planner, *arguments):
    """The works as a user would find them in the GeoPackage."""
    found, rates = planner.design(*arguments), planner.roads.rates
    tables, costs = civil_tables(found, rates), price_civil(found.quantities, rates)
    rows = defaultdict(list, tables.rows)
    capex = sum(item.cost for item in costs)
    return SimpleNamespace(rows=rows, summary=tables.summary, violations=found.violations, costs=costs, capex=capex)


def shapes(part, layer, kind=None):
    return np.array([row["geometry"] for row in part.rows.get(layer, []) if kind in (None, row.get("kind"))], object)


def on_platform(row, towers, xy):
    """The finished level at these points, from a row of pads, foundations or yards."""
    centre, bearing = towers.get(row.get("turbine_id"), row["geometry"].centroid), np.radians(row["fall_bearing_deg"])
    return row["level_m"] - row["fall_pct"] / 100 * (xy - centre.coords[0]) @ [np.sin(bearing), np.cos(bearing)]


def raster_volumes(rows, ground, main_roads=SOUTH, cell_m=1.0):
    """Cut and fill as the difference of two rasters: the ground, and the ground with each work's cone cut into it.

    `rows` holds each layer's rows. The finished ground is paving where there is any, and elsewhere the natural ground
    held between the slopes that rise and fall from all paving.
    """
    profiles = pd.DataFrame(list(rows["road_profiles"]))
    seeds = []
    for road in rows["roads"]:
        own, along = profiles[profiles.road_id == road["road_id"]], np.arange(0, road["geometry"].length, 0.5)
        level = np.interp(along, own.chainage_m, own.level_m)
        seeds.append(np.column_stack([shapely.get_coordinates(road["geometry"].interpolate(along)), level]))
    seeds = np.vstack(seeds)
    centreline = shapely.STRtree(shapely.points(seeds[:, :2]))
    paving = [(road["geometry"].buffer(road["width_m"] / 2), None) for road in rows["roads"]]
    surface = shapely.union_all([shape for shape, _ in paving])
    for layer in ("road_areas", "platforms", "substation_yards"):
        paving += [(row["geometry"], row if layer != "road_areas" else None) for row in rows.get(layer, [])]
    towers = {row["turbine_id"]: row["geometry"].centroid for row in rows["foundations"]}
    cut = fill = 0.0
    index, tile = shapely.STRtree([shape for shape, _ in paving]), 40 * cell_m
    corners = np.unique(shapely.get_coordinates(shapely.segmentize(index.geometries, 5)) // tile, axis=0)
    corners = np.unique((corners[:, None] + np.argwhere(np.ones((3, 3))) - 1).reshape(-1, 2), axis=0) * tile
    for corner in corners:
        xy = corner + (np.argwhere(np.ones((40, 40))) + 0.5) * cell_m
        near = [paving[i] for i in index.query(shapely.box(*corner, *(corner + tile)), "dwithin", 15)]
        if not near:
            continue
        points, natural = shapely.points(xy), ground.at(xy)
        window = (*(corner - 20), *(corner + tile + 20))
        apart = np.array([shapely.distance(points, shapely.clip_by_rect(shape, *window)) for shape, _ in near])
        close = np.flatnonzero(apart.min(axis=0) < 15)
        apart, natural = apart[:, close], natural[close]
        road_level = seeds[centreline.nearest(points[close]), 2]
        # Paving between a new road and a main road is warped from the edge of one to the edge of the other.
        to_main, to_new = shapely.shortest_line(points[close], main_roads), shapely.distance(points[close], surface)
        share = to_new / (to_new + np.maximum(shapely.length(to_main) - 3, 1e-9)) * (shapely.length(to_main) < 40)
        road_level += share * (ground.at(shapely.get_coordinates(to_main)[1::2]) - road_level)
        levels = np.array([road_level if row is None else on_platform(row, towers, xy[close]) for _, row in near])
        low, high = (levels - apart / 1.5).max(axis=0), (levels + apart / 1.5).min(axis=0)
        finished = np.where(low > high, levels[apart.argmin(axis=0), np.arange(len(close))], natural.clip(low, high))
        cut += np.maximum(natural - finished, 0).sum() * cell_m**2
        fill += np.maximum(finished - natural, 0).sum() * cell_m**2
    return cut, fill


def section_m2(height_m, side_slope, width_m=6.0):
    """Cut plus fill across a road on a plane, by its triangles and trapezia."""
    left, right = height_m + side_slope * width_m / 2, height_m - side_slope * width_m / 2
    both = left * right >= 0
    under = np.where(both, np.abs(height_m), (left**2 + right**2) / (2 * np.abs(left - right) + 1e-12)) * width_m
    return under + sum(
        edge**2 / (2 * (1 / 1.5 - np.sign(edge) * side * side_slope)) for edge, side in ((left, 1), (right, -1))
    )


def least_volume_m3(ground_m, side_slope, step_m, grade, radius_m, depth_m, start_grade):
    """The least cut and fill of a straight road, by finite differences and by tangents to the area of its section."""
    count = len(ground_m)
    one, none = sparse.eye(count), lambda rows: sparse.csr_matrix((rows, count))
    first, second = (sparse.csr_matrix(np.diff(np.eye(count), order, axis=0)) for order in (1, 2))
    blocks, limits = [], []
    for matrix, limit in ((first, grade * step_m), (second, step_m**2 / radius_m)):
        for sign in (1, -1):
            blocks.append([sign * matrix, none(matrix.shape[0])])
            limits.append(limit - sign * matrix @ ground_m)
    limits[0][0], limits[1][0] = (
        (start_grade + step_m / radius_m / 2) * step_m - sign * (ground_m[1] - ground_m[0]) for sign in (1, -1)
    )
    for height in depth_m * np.linspace(-1, 1, 40) * np.abs(np.linspace(-1, 1, 40)):
        rate = (section_m2(height + 1e-5, side_slope) - section_m2(height - 1e-5, side_slope)) / 2e-5
        blocks.append([sparse.diags(rate * np.ones(count)), -one])
        limits.append((rate * height - section_m2(height, side_slope)) * np.ones(count))
    weight = np.r_[0.5, np.ones(count - 2), 0.5] * step_m
    bounds = [(0, 0)] + [(-depth_m, depth_m)] * (count - 1) + [(0, None)] * count
    return linprog(np.r_[np.zeros(count), weight], sparse.bmat(blocks), np.concatenate(limits), bounds=bounds).fun


NORTH = np.array([[500.0, 100], [500, 1100]])


def aligned(ground, **settings):
    site = site_of(elevation=ground)
    road = [Branch(NORTH, "new", MAIN_ROAD)]
    return road_profiles(road, np.array([6.0]), [], Room(site), RouteRules(site.window), RoadSettings(**settings))[0][0]


def dug(ground, profile, areas=(), levels=(), main_roads=()):
    planes = Planes(np.array(levels, float), *np.zeros((2, len(levels)), complex))
    room = Room(site_of(elevation=ground))
    main = MainRoad.through(main_roads, room)
    return Formation([NORTH], [profile], np.array([6.0]), np.array(areas, object), planes, main).earthworks(room)


def level_at(level_m):
    return Profile(np.array([0, 1000.0]), np.zeros(2), np.full(2, float(level_m)), np.zeros(2))


ALIGNMENTS = {
    "a sharp ridge": (lambda y: np.maximum(5 - 0.14 * np.abs(y - 600), 0), 0.0, 8),
    "waves on a side slope": (lambda y: 3 * np.sin((y - 100) / 25) + 0.02 * y, 0.1, 10),
    "a rough bank": (lambda y: 6 * np.tanh((y - 500) / 40) + np.sin(y / 12), 0.2, 6),
}
"""The ground along a road, its side slope, and the limit on the grade in per cent."""


def volumes_of_alignment(name, free_curves=False):
    """That of gisfarm's levels, which must keep the limits, and the least that the other programme finds."""
    along, side_slope, grade_pct = ALIGNMENTS[name]
    free = {"CURVES_PER_KM": 1000, "CURVE_RANGE_M3": (0.01, 3000), "BENDING_M3": (1.0,)}
    with patch.multiple("gisfarm.civil.profile", **free) if free_curves else nullcontext():
        profile = aligned(Formula(lambda x, y: along(y) + side_slope * (x - 500)), max_grade_pct=grade_pct)
    stations = np.linspace(0, 1000, 401)
    level, ground = profile.at(stations)[0], along(100 + stations)
    assert np.abs(np.diff(level)).max() <= 2.5 * grade_pct / 100 + 1e-6
    assert np.abs(np.diff(level, 2)).max() <= 2.5**2 / 350 + 1e-6
    least = least_volume_m3(ground, side_slope, 2.5, grade_pct / 100, 350, 4, ENTRANCE_GRADE)
    return np.trapezoid(section_m2(level - ground, side_slope), stations), least
