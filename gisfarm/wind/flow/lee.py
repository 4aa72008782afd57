"""The slow wind behind steep ground, which a linear model cannot give."""

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.geo.surface import Grid
from gisfarm.wind.flow.ruggedness import CRITICAL_SLOPE

LEE_REACH_M = 2000.0
LEAST_SHARE = 0.3
_STEP_RATIO = 1.2


def lee_factor(ground: Grid, cells: Ints, direction_deg: Floats, height_m: float) -> Floats:
    """Return 1 − (s / 0.3) · min(s₀ / 0.3, 1), and at least 0.3, as (cells, directions).

    s is the steepest rise to ground within 2 km upwind, in metres per metre, as seen from `height_m` above the
    cell: a rotor that looks over the hill loses nothing. s₀ is the same as seen from the ground, and says how near
    the flow is to separating, which it does at a slope of about 0.3. The form is this project's own. It was chosen
    on Askervein's measurements at 10 m, where s reaches 0.2; the floor is the slowest wind measured there.
    """
    heights, width = ground.values.ravel(), ground.values.shape[1]
    east, south = np.sin(np.radians(direction_deg)), -np.cos(np.radians(direction_deg))
    major = np.maximum(np.abs(east), np.abs(south))[:, None]
    most = max(LEE_REACH_M / ground.cell_m, 1)
    steps = np.geomspace(1, most, int(np.log(most) / np.log(_STEP_RATIO)) + 1)
    # A ray is read where it crosses whole rows or columns, so two cells give its height.
    crossed = np.maximum(np.rint(np.unique(np.rint(steps))[None] * major), 1) / major
    row, col = (np.round(crossed * part[:, None], 9) for part in (south, east))
    first = (np.floor(row) * width + np.floor(col)).astype(np.int64).T
    second = (np.ceil(row) * width + np.ceil(col)).astype(np.int64).T
    share = (row % 1 + col % 1).astype(np.float32).T
    distance_m = (crossed * ground.cell_m).astype(np.float32).T
    foot_m, lift = heights[cells, None], np.float32(height_m) / distance_m
    from_foot, from_height = np.zeros((2, len(cells), len(direction_deg)), np.float32)
    for step in range(len(first)):
        near, far = (heights.take(cells[:, None] + offset[step], mode="clip") for offset in (first, second))
        rise = (near + share[step] * (far - near) - foot_m) / distance_m[step]
        np.maximum(from_foot, rise, out=from_foot)
        np.maximum(from_height, rise - lift[step], out=from_height)
    shelter = from_height.astype(float) / CRITICAL_SLOPE * np.minimum(from_foot / CRITICAL_SLOPE, 1)
    return np.maximum(1 - shelter, LEAST_SHARE)
