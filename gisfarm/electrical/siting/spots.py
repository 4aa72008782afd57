"""The places at which a substation is tried."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InfeasibleError

APART_M = 200.0  # between spots that are tried, and between substations
GRID_SIDE = 50
EDGE_POINTS = 1500
RING_POINTS = 12


def substation_spots(land: shapely.Geometry, turbines: Floats, setback_m: float, wanted: Floats) -> Floats:
    """Return points on the land and clear of the turbines: all over it, round each turbine, and at `wanted`."""
    turn = np.linspace(0, 2 * np.pi, RING_POINTS, endpoint=False)
    ring = (setback_m + 1) * np.column_stack([np.cos(turn), np.sin(turn)])
    inner = land.buffer(-1, quad_segs=1)
    if inner.is_empty:
        raise InfeasibleError(
            "No land is left for the substation: none inside site.boundary has room for its yard and is clear of "
            "the exclusions, sound and within reach of a road. Give substation.location."
        )
    edge = shapely.get_coordinates(shapely.segmentize(inner, inner.length / EDGE_POINTS))
    spots = np.vstack(
        [
            shapely.get_coordinates(shapely.shortest_line(inner, shapely.points(wanted)))[::2],
            (turbines[:, None] + ring).reshape(-1, 2),
            _lattice(shapely.multipoints(turbines).bounds),
            _lattice(inner.bounds),
            edge[:: max(1, len(edge) // EDGE_POINTS)],
        ]
    )
    shapely.prepare(land)
    spots = spots[shapely.contains_xy(land, spots)]
    clear_m, _ = KDTree(turbines).query(spots)
    if clear_m.max() < setback_m:
        raise InfeasibleError(
            f"No land for the substation is {setback_m:.0f} m from every turbine. "
            f"Set substation.setback_m to {np.floor(clear_m.max()):.0f} or less, or give substation.location."
        )
    return spots[clear_m >= max(setback_m, 1)]


def best_apart(spots: Floats, cost: Floats, count: int, apart_m: float) -> list[int]:
    """Return the cheapest spots that can be reached, no two of them close together."""
    cost, chosen = cost.copy(), list[int]()
    while len(chosen) < count and np.isfinite(cost.min()):
        chosen.append(int(cost.argmin()))
        cost[np.hypot(*(spots - spots[chosen[-1]]).T) < apart_m] = np.inf
    return chosen


def _lattice(bounds: Bounds) -> Floats:
    x, y = np.linspace(bounds[:2], bounds[2:], GRID_SIDE).T
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
