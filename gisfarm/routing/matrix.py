"""Estimates the cost between every two of many points, on a lattice coarse enough to be quick."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.threads import core_count, map_threads
from gisfarm.routing.cost_surface import CostSurface
from gisfarm.routing.lattice import Lattice, Ports
from gisfarm.routing.pricing import straights
from gisfarm.routing.rules import RouteRules, bounds_of, grown

NODE_VISITS = 5e6
VISITS_PER_CORE_S = 2e6  # roughly; it only sets how coarse a hurried estimate is
FEWEST_NODES, MOST_NODES = 2_500, 60_000
STRAIGHT_PAIRS = 30_000  # the nearest pairs are also priced exactly, as straight lines


def coarse_costs(
    rules: RouteRules,
    ground: CostSurface,
    xy: Floats,
    within_s: float,
    *,
    visits: float = np.inf,
    finest_m: float = 0.0,
) -> Floats:
    """Estimate the cost between every two points, in about `within_s` seconds and so many `visits` to nodes.

    It is infinite where the way is narrower or more roundabout than the coarse lattice can see.
    """
    wanted = grown(bounds_of(xy), 1000 + 0.1 * np.ptp(xy, axis=0).max())
    west, south = np.maximum(wanted[:2], rules.window[:2])
    east, north = np.maximum(np.minimum(wanted[2:], rules.window[2:]), (west, south))
    affordable = max(min(VISITS_PER_CORE_S * core_count() * within_s, visits) / len(xy), FEWEST_NODES)
    cell_m = np.sqrt((east - west) * (north - south) / min(NODE_VISITS / len(xy), MOST_NODES, affordable))
    lattice = Lattice.over(rules, ground, (west, south, east, north), max(cell_m, 2 * ground.cell_m, finest_m))
    ports = lattice.usable(lattice.ports(xy))
    cost = np.array(map_threads(lambda i: costs_from(lattice, ports, i), range(len(xy))))

    first, second = np.triu_indices(len(xy), 1)
    nearest = np.argsort(np.hypot(*(xy[first] - xy[second]).T), kind="stable")[:STRAIGHT_PAIRS]
    first, second = first[nearest], second[nearest]
    price, grade = straights(ground._replace(clearance_m=0.0), xy[first], xy[second])
    cost[first, second] = np.minimum(cost[first, second], np.where(grade <= rules.max_grade, price, np.inf))
    np.fill_diagonal(cost, 0)
    return np.minimum(cost, cost.T)


def joined(cost: Floats, lattice: Lattice, xy: Floats) -> Floats:
    """Fill in pairs that the coarse lattice left apart and the full one joins, by way of one point of their group."""
    ports, pending = lattice.usable(lattice.ports(xy)), np.ones(len(xy), bool)
    while pending.any():
        hub = int(np.argmax(pending))
        reach = costs_from(lattice, ports, hub)
        cost = np.where(np.isinf(cost), np.add.outer(reach, reach), cost)
        pending &= np.isinf(reach)
        pending[hub] = False
    return cost


def costs_from(lattice: Lattice, ports: Ports, origin: int) -> Floats:
    """Return the cost from one of the ports' points to each of them."""
    labels, _ = lattice.box().field(ports.only(ports.point == origin))
    cost = np.full(len(ports.xy), np.inf)
    np.minimum.at(cost, ports.point, labels.cost[ports.node] + ports.price)
    return cost
