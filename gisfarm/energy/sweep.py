"""The compiled heart of the energy model: a sweep down the wind, once for each direction.

Turbines are visited from upwind, so each one's thrust is known, at its own waked speed, before its wake is
needed. A pair's geometry is worked out once a direction and only if the wake can reach; the innermost
loops run over speeds, in single precision so that they fill the SIMD lanes. Speeds and energy are double.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gisfarm.arrays import Floats, Ints
from gisfarm.energy import gaussian, jensen
from gisfarm.energy.lookup import CELLS_PER_MS, CT, CT_SLOPE, POWER, POWER_SLOPE, START, CurveLookup

Singles = NDArray[np.float32]

LANES = 16
"""Rows of speeds are padded to a multiple of this, so that no loop ends with a scalar remainder."""

_ABREAST_M = 1e-6


class Rotors(NamedTuple):
    """Every rotor that casts a wake. `speedup` is (n, directions), or (n, 1) if it is the same in all.

    A wake can touch a hub that is within `reach_m + reach_slope * distance` of its axis.
    """

    x_m: Floats
    y_m: Floats
    z_m: Floats
    radius_m: Floats
    expansion: Floats
    reach_m: Floats
    reach_slope: Floats
    kind: Ints
    speedup: Floats


@njit(cache=True, nogil=True, error_model="numpy")
def sweep(
    rotors: Rotors,
    curves: CurveLookup,
    is_gaussian: bool,
    fixed_width_d: float,
    direction_rad: Floats,
    speed_ms: Floats,
    probability: Floats,
    start: int,
    stop: int,
    mean_kw: Floats,
    state_kw: Singles,
) -> None:
    """Fill directions `start` to `stop` of the outputs. A `fixed_width_d` of 0 lets ε follow thrust.

    `mean_kw` (2, directions, n) gets Σ probability × power, without wakes and with them.
    `state_kw` (directions, speeds, n) gets every waked power, unless it is empty.
    """
    x_m, y_m, z_m, radius_m, expansion, reach_m, reach_slope, kind, speedup = rotors
    segments, first = curves
    n, speeds = len(x_m), len(speed_ms)
    lanes = (speeds + LANES - 1) // LANES * LANES
    order, near = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    down, across = np.empty(n), np.empty(n)
    left, left_slope, right = np.empty(n), np.empty(n), np.empty(n)
    free = np.empty((n, 2, speeds))
    waked = np.empty((1, 2, speeds))
    local_ms = np.empty(speeds)
    thrust, width = np.empty((n, lanes), np.float32), np.empty((n, lanes), np.float32)
    squares = np.empty((1, lanes), np.float32)
    for i in range(n):
        order[i] = i
        for s in range(lanes):
            thrust[i, s], width[i, s] = 0, fixed_width_d if fixed_width_d else 1.0

    for d in range(start, stop):
        column = min(d, speedup.shape[1] - 1)
        sin, cos = math.sin(direction_rad[d]), math.cos(direction_rad[d])
        for i in range(n):
            down[i], across[i] = -x_m[i] * sin - y_m[i] * cos, x_m[i] * cos - y_m[i] * sin
        _sort(order, down)

        for rank in range(n):
            j = order[rank]
            if d == start or column:
                for s in range(speeds):
                    local_ms[s] = speedup[j, column] * speed_ms[s]
                _look_up(segments, first, kind[j], local_ms, free, j)

            found = 0
            down_j, across_j = down[j], across[j]
            for upwind in range(rank):  # without a branch: most are misses, but not predictably
                near[np.uint64(found)] = upwind
                found += abs(across_j - left[upwind]) < right[upwind] + left_slope[upwind] * down_j
            left[rank], left_slope[rank] = across_j, reach_slope[j]
            right[rank] = reach_m[j] - reach_slope[j] * down_j

            for s in range(lanes):
                squares[0, s] = 0
            for hit in range(found):
                i = order[near[hit]]
                downwind_m = down_j - down[i]
                if downwind_m < _ABREAST_M:
                    continue
                aside_m, above_m = across_j - across[i], z_m[j] - z_m[i]
                off_axis_m2 = aside_m * aside_m + above_m * above_m
                if is_gaussian:
                    per_m = 0.5 / radius_m[i]
                    growth_d = np.float32(expansion[i] * downwind_m * per_m)
                    off_axis_d2 = np.float32(off_axis_m2 * per_m * per_m)
                    scale = np.float32(speedup[i, column] * speedup[i, column])
                    for s in range(lanes):
                        sigma_d = width[i, s] + growth_d
                        squares[0, s] += scale * gaussian.squared_deficit(thrust[i, s], sigma_d, off_axis_d2)
                else:
                    factor = speedup[i, column] * jensen.geometry_factor(
                        downwind_m, math.sqrt(off_axis_m2), radius_m[i], radius_m[j], expansion[i]
                    )
                    scale = np.float32(factor * factor)
                    for s in range(lanes):
                        squares[0, s] += scale * thrust[i, s]

            own = speedup[j, column]
            for s in range(speeds):
                local_ms[s] = max(0.0, own - math.sqrt(squares[0, s])) * speed_ms[s]
            _look_up(segments, first, kind[j], local_ms, waked, 0)
            if not is_gaussian:
                for s in range(speeds):
                    factor = jensen.thrust_factor(waked[0, 1, s])
                    thrust[j, s] = factor * factor
            else:
                for s in range(speeds):
                    thrust[j, s] = waked[0, 1, s]
                if not fixed_width_d:
                    for s in range(speeds):
                        width[j, s] = gaussian.initial_width_d(waked[0, 1, s])
            gross_kw = waked_kw = 0.0
            for s in range(speeds):
                gross_kw += probability[d, s] * free[j, 0, s]
                waked_kw += probability[d, s] * waked[0, 0, s]
            mean_kw[0, d, j], mean_kw[1, d, j] = gross_kw, waked_kw
            if state_kw.size:
                for s in range(speeds):
                    state_kw[d, s, j] = waked[0, 0, s]


@njit(cache=True, nogil=True)
def _sort(order: Ints, key: Floats) -> None:
    """By insertion, since the last direction's order is nearly right. Ties go by index."""
    for rank in range(1, len(order)):
        item, place = order[rank], rank
        while place and (key[order[place - 1]], order[place - 1]) > (key[item], item):
            order[place] = order[place - 1]
            place -= 1
        order[place] = item


@njit(cache=True, nogil=True)
def _look_up(segments: Floats, first: Ints, kind: int, speed_ms: Floats, out: Floats, at: int) -> None:
    last = np.uint64(first.shape[1] - 1)
    for s in range(len(speed_ms)):
        speed = speed_ms[s]
        row = np.uint64(first[kind, min(np.uint64(np.int64(speed * CELLS_PER_MS)), last)])
        while speed >= segments[row + np.uint64(1), START]:
            row += np.uint64(1)
        out[at, 0, s] = segments[row, POWER] + segments[row, POWER_SLOPE] * speed
        out[at, 1, s] = segments[row, CT] + segments[row, CT_SLOPE] * speed
