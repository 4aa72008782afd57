"""A fast estimate of what roads, cables and the export line cost for a layout.

Each network is priced as a spanning tree. The length between two turbines is the straight one times the
detour between the landmarks nearest to them, which the routers have worked out over the terrain.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner
from gisfarm.electrical.siting.several import cluster_centres
from gisfarm.geo.trees import prim
from gisfarm.layout.land import points_inside, spread_out
from gisfarm.networks import Networks
from gisfarm.site.model import Site

ROAD, CABLE = 0, 1
LANDMARKS = 400
FINEST_M = 160.0  # a turbine takes the detours of its nearest landmark, which is about this far off
STATION_SITES = 100
STATION_SETS = 40  # for each number of substations over one
FORKS_SAVE = 0.97  # a tree that may fork anywhere is about this share of the spanning tree
WORST_DETOUR = 30.0  # stands for "no route"


class NetworkTables(NamedTuple):
    """`stations[o]` lists the landmarks that hold a substation under option o, which costs `station_cost[o]`.

    An option with fewer substations than the others repeats some.
    """

    landmarks: Floats
    detour: NDArray[np.float32]
    rate_per_m: Floats
    haul_per_m_kw: float
    stations: Ints
    station_cost: Floats


class Trees(NamedTuple):
    """For each network: lengths between turbines and to the root, and the tree in the order it grew."""

    length: NDArray[np.float32]
    to_root: Floats
    order: Ints
    parent: Ints
    link: Floats
    scratch: Floats


@dataclass(frozen=True, eq=False)
class NetworkEstimate:
    tables: NetworkTables
    fixed_cost: float = 0.0
    cost_per_kw: float = 0.0
    loss_share: float = 0.0


def no_networks() -> NetworkEstimate:
    detour, stations = np.ones((2, 1, 1), np.float32), np.zeros((1, 1), np.int64)
    return NetworkEstimate(NetworkTables(np.zeros((1, 2)), detour, np.zeros(2), 0.0, stations, np.zeros(1)))


def estimate_networks(
    networks: Networks, site: Site, land: shapely.Geometry, turbine_kw: float, count: int, within_s: float
) -> NetworkEstimate:
    roads, electrical = networks.roads, networks.electrical
    if not (roads or electrical):
        return no_networks()
    rng = np.random.default_rng(0)
    stations = site.substations
    if not len(stations):
        where = land if site.substation_land.is_empty else site.substation_land
        stations = spread_out(points_inside(where, 20 * STATION_SITES, rng), STATION_SITES)
    on_land = spread_out(points_inside(land, 20 * LANDMARKS, rng), min(LANDMARKS, 100 + 10 * count))
    landmarks = np.vstack([stations, on_land, site.locked.layout.xy])
    options = np.arange(len(stations)).reshape((1, -1) if len(site.substations) else (-1, 1))

    detour = np.ones((2, len(landmarks), len(landmarks)), np.float32)
    rate_per_m, station_cost = np.zeros(2), np.zeros(len(options))
    if roads:
        if not roads.router.open_ground:
            detour[ROAD] = _detours(roads.router.cost_matrix(landmarks, within_s / 2, finest_m=FINEST_M), landmarks)
        rate_per_m[ROAD] = FORKS_SAVE * networks.road_cost_per_m
    if not electrical:
        return NetworkEstimate(NetworkTables(landmarks, detour, rate_per_m, 0.0, options, station_cost))

    rates = electrical.estimate(turbine_kw, count)
    ground = electrical.ground_before_roads(electrical.cable_costs, landmarks)
    if not ground.straight:
        detour[CABLE] = _detours(ground.distances(landmarks, within_s / 2, finest_m=FINEST_M), landmarks)
    rate_per_m[CABLE] = rates.cost_per_m
    if not len(site.substations):
        sets = [each for number in electrical.counts for each in _station_sets(stations, on_land, number, rng)]
        options = np.array([np.resize(each, electrical.counts[-1]) for each in sets])
    station_cost = np.array([electrical.connection_cost(stations[np.unique(o)], turbine_kw * count) for o in options])
    if (reached := np.isfinite(station_cost)).any():
        options, station_cost = options[reached], station_cost[reached]
    else:  # the electrical stage will say why
        station_cost[:] = 0
    haul = float(rates.cost_per_m_turbine / turbine_kw)
    tables = NetworkTables(landmarks, detour, rate_per_m, haul, options, station_cost)
    return NetworkEstimate(tables, rates.fixed_cost, rates.cost_per_kw, rates.loss_share)


def _station_sets(stations: Floats, land: Floats, number: int, rng: np.random.Generator) -> Ints:
    """A row of stations for each set. The turbines may take any part of the land, so each set suits one part."""
    if number == 1:
        return np.arange(len(stations))[:, None]
    sets = []
    for _ in range(STATION_SETS):
        nearest = np.argsort(np.hypot(*(land - rng.choice(land)).T))
        centres = cluster_centres(land[nearest[: max(number, int(rng.uniform(0.4, 1.3) * len(land)))]], number, rng)
        sets.append(np.resize(np.sort(linear_sum_assignment(cdist(centres, stations))[1]), number))
    return np.unique(sets, axis=0)


def _detours(cost: Floats, xy: Floats) -> Floats:
    straight = cdist(xy, xy)
    close = straight < 50  # too short for a raster's estimate
    ratio = np.minimum(cost / np.where(close, 1, straight), WORST_DETOUR)
    nearest = np.argsort(np.where(close, np.inf, straight), axis=1)[:, :4]
    local = np.median(np.take_along_axis(np.where(close, 1, ratio), nearest, axis=1), axis=1)
    return np.where(close, np.minimum.outer(local, local), ratio)


def empty_trees(slots: int) -> Trees:
    return Trees(
        np.zeros((2, slots, slots), np.float32),
        np.zeros((2, slots)),
        np.zeros((2, slots), np.int64),
        np.zeros((2, slots), np.int64),
        np.zeros((2, slots)),
        np.zeros(slots + 1),
    )


@inner
def to_station(tables: NetworkTables, option: int, x: float, y: float, landmark: int) -> float:
    least = np.inf
    for k in range(tables.stations.shape[1]):
        station = tables.stations[option, k]
        dx, dy = tables.landmarks[station, 0] - x, tables.landmarks[station, 1] - y
        least = min(least, np.sqrt(dx * dx + dy * dy) * tables.detour[CABLE, landmark, station])
    return least


@inner
def grow_tree(trees: Trees, net: int, first: int, end: int) -> float:
    """Prim's tree over the turbines in slots `first` to `end`; slot `end` stands for the root. Its length."""
    order, parent, link = trees.order[net], trees.parent[net], trees.link[net]
    return prim(trees.length[net], trees.to_root[net], first, end, order, parent, link)


@inner
def tree_with(trees: Trees, net: int, first: int, end: int) -> float:
    """The length of the tree once the turbine in slot `end` joins it, in linear time.

    A leaf has two links left, to its parent and to the newcomer. The shorter is in the new tree, and the
    longer becomes a way from its parent to the newcomer.
    """
    way = trees.scratch
    for i in range(first, end):
        way[i] = trees.length[net, end, i]
    way[end] = trees.to_root[net, end]
    total = 0.0
    for k in range(end - 1, first - 1, -1):
        direct, link = way[np.uint32(trees.order[net, k])], trees.link[net, k]
        parent = np.uint32(trees.parent[net, k])
        total += min(direct, link)
        way[parent] = min(way[parent], max(direct, link))
    return total + way[end]
