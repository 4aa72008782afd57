"""Which cells of the ground see a turbine's tip, and its hub.

At x metres from the turbine, curvature less refraction lowers the ground by (1 − k) x² / 2R, with R = 6,371 km.
A cell sees a target if the slope from the target to the eye is at least that to all nearer ground. Rays carry
the steepest slope so far outward from the turbine, a row of cells at a time, in four quarters.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.compiled import kernel
from gisfarm.geo.surface import Grid
from gisfarm.impacts.towers import Towers

EARTH_RADIUS_M = 6_371_000.0
FARTHEST_M = 60_000.0
_FIRST_RAYS, _WIDEST_GAP = 64, 1.4  # on each side; and in cells, between two rays
Singles = NDArray[np.float32]


def drop_m(distance_m: Floats | float, refraction: float) -> Floats:
    return (1 - refraction) * np.square(distance_m) / (2 * EARTH_RADIUS_M)


def turbines_seen(terrain: Grid, towers: Towers, radius_m: float, eye_m: float, refraction: float) -> Singles:
    """Count the tips and the hubs that each cell sees, as (2, rows, columns).

    The count is NaN on unknown ground, which hides nothing, and beyond the radius of every turbine. Within it, all turbines count, up to `FARTHEST_M`.
    """
    radius, drop = radius_m / terrain.cell_m, float(drop_m(terrain.cell_m, refraction))
    reach = np.minimum(radius_m + cdist(towers.xy, towers.xy).max(axis=1), max(radius_m, FARTHEST_M)) / terrain.cell_m
    # The odd fractions keep a turbine off the centres and diagonals of cells, which two quarters would share.
    rows = (terrain.north - towers.xy[:, 1]) / terrain.cell_m - 0.5 + 1.3e-4
    cols = (towers.xy[:, 0] - terrain.west) / terrain.cell_m - 0.5 + 0.7e-4
    horizon, counts = np.empty((2, 4 * int(reach.max() + _FIRST_RAYS)), np.float32), []
    for ground, places in ((terrain.values, (rows, cols)), (terrain.values.T, (cols, rows))):
        ground = np.array(ground, np.float32, order="C")
        counts.append(np.zeros((2, *ground.shape), np.uint16))
        for row, col, far, tip_m, hub_m in zip(*places, reach, towers.tip_level_m, towers.hub_level_m, strict=True):
            for step in (1, -1):
                _sweep(ground, row, col, step, tip_m, hub_m, float(eye_m), far, drop, horizon, counts[-1])
    inside = _within(terrain.values.shape, rows, cols, radius) & np.isfinite(terrain.values)
    return np.where(inside, counts[0] + counts[1].transpose(0, 2, 1), np.float32(np.nan))


def _within(shape: tuple[int, ...], rows: Floats, cols: Floats, radius: float) -> Bools:
    """Mark the cells within the radius of any of these places, as one run of each row for each place."""
    half_squared = radius**2 - (np.arange(shape[0])[:, None] - rows) ** 2
    row, place = np.nonzero(half_squared >= 0)
    half, steps = np.sqrt(half_squared[row, place]), np.zeros((shape[0], shape[1] + 1), np.int16)
    for edge, sign in ((np.ceil(cols[place] - half), 1), (np.floor(cols[place] + half) + 1, -1)):
        np.add.at(steps, (row, edge.clip(0, shape[1]).astype(np.int64)), sign)
    return steps.cumsum(axis=1, dtype=np.int16)[:, :-1] > 0


@kernel
def _sweep(
    ground: Singles,
    row0: float,
    col0: float,
    step: int,
    tip_m: float,
    hub_m: float,
    eye_m: float,
    radius: float,
    drop: float,
    horizon: Singles,
    counts: NDArray[np.uint16],
) -> None:
    """Sweep one quarter of the horizon, in cells. Slopes are for a row's step, which is the same along a ray.

    There are `side` rays on each side of the middle one, and they double as they spread.
    """
    (height, width), side, one = ground.shape, _FIRST_RAYS, np.uint64(1)
    tips, hubs = horizon[0], horizon[1]
    for ray in range(2 * side + 2):
        tips[ray] = hubs[ray] = -1e9
    start = max(math.floor(row0) + 1, 0) if step > 0 else min(math.floor(row0), height - 1)
    for row in range(start, height if step > 0 else -1, step):
        out = abs(row - row0)
        if out > radius:
            break
        while side * _WIDEST_GAP < out:
            side *= 2
            for ray in range(2 * side + 1, -1, -1):
                low, high = ray >> 1, min((ray + 1) >> 1, side)
                tips[ray], hubs[ray] = (tips[low] + tips[high]) / 2, (hubs[low] + hubs[high]) / 2
        half, heights = min(out, math.sqrt(radius * radius - out * out)), ground[row]
        per_row, fall, per_cell = np.float32(1 / out), np.float32(drop), np.float32(side / out)
        tip, hub = np.float32((tip_m + drop * out * out) / out), np.float32((hub_m + drop * out * out) / out)
        centre, middle, eye = np.float32(col0), np.float32(side), np.float32(eye_m)
        see_tips, see_hubs = counts[0, row], counts[1, row]
        for col in range(max(math.ceil(col0 - half), 0), min(math.floor(col0 + half), width - 1) + 1):
            at, aside = np.uint64(col), np.float32(col) - centre
            slope, place = (heights[at] + eye - fall * aside * aside) * per_row, middle + aside * per_cell
            whole = np.int32(place)
            left, share = np.uint64(np.uint32(whole)), place - np.float32(whole)
            see_tips[at] += slope - tip >= tips[left] + share * (tips[left + one] - tips[left])
            see_hubs[at] += slope - hub >= hubs[left] + share * (hubs[left + one] - hubs[left])
        first = max(math.ceil(side + max(-half - 1, -col0) * side / out), 0)
        last = min(math.floor(side + min(half + 1, width - 1 - col0) * side / out), 2 * side)
        per_ray, rightmost = np.float32(out / side), np.int32(width - 2)
        for ray in range(first, last + 1):
            at, aside = np.uint64(ray), (np.float32(ray) - middle) * per_ray
            whole = min(np.int32(centre + aside), rightmost)
            left, share = np.uint64(np.uint32(whole)), centre + aside - np.float32(whole)
            slope = (heights[left] + share * (heights[left + one] - heights[left]) - fall * aside * aside) * per_row
            tips[at] = slope - tip if slope - tip > tips[at] else tips[at]
            hubs[at] = slope - hub if slope - hub > hubs[at] else hubs[at]
