"""The compiled heart of the energy model: a sweep down the wind, once for each direction.

For a direction, the turbines are ranked from upwind, the pairs that a wake can join are listed, and their
geometry is worked out once for all speeds. The turbines are then visited in rank, so that each one's thrust
is known, at its own waked speed, before its wake is needed. The innermost loops run over speeds. Deficits are
in single precision, to fill the SIMD lanes; speeds and energy are in double.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gisfarm.arrays import Floats
from gisfarm.energy import gaussian, jensen
from gisfarm.energy.lookup import CurveLookup, look_up
from gisfarm.energy.pairs import Pairs, Rotors, find_pairs

Singles = NDArray[np.float32]

LANES = 16
"""Rows of speeds are padded to a multiple of this, so that no loop ends with a scalar remainder."""


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz", "arcp"})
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
    pairs: Pairs,
    mean_kw: Floats,
    state_kw: Singles,
) -> None:
    """Fill directions `start` to `stop` of the outputs. A `fixed_width_d` of 0 lets ε follow thrust.

    `mean_kw` (2, directions, n) gets Σ probability × power, without wakes and with them.
    `state_kw` (directions, speeds, n) gets every waked power, unless it is empty.
    """
    radius_m, expansion, kind, speedup = rotors.radius_m, rotors.expansion, rotors.kind, rotors.speedup
    order, begin, source, downwind_m, off_axis_m2 = pairs
    segments, first = curves
    n, speeds = len(kind), len(speed_ms)
    lanes = (speeds + LANES - 1) // LANES * LANES
    free_kw, power_kw, local_ms = np.empty((n, speeds)), np.empty(speeds), np.empty(lanes)
    thrust, width = np.empty((n, lanes), np.float32), np.empty((n, lanes), np.float32)
    squares, ct, padded_ms = np.empty(lanes, np.float32), np.empty(lanes, np.float32), np.empty(lanes)
    for s in range(lanes):
        ct[s], padded_ms[s] = 0, speed_ms[min(s, speeds - 1)]

    for d in range(start, stop):
        column = min(d, speedup.shape[1] - 1)
        if d == start or column:
            for k in range(n):
                for s in range(speeds):
                    free_kw[k, s] = look_up(segments, first, kind[k], speedup[k, column] * speed_ms[s])[0]
        find_pairs(rotors, direction_rad[d], pairs)

        for rank in range(n):
            j = np.uint64(order[rank])
            for s in range(lanes):
                squares[s] = 0
            for pair in range(np.uint64(begin[rank]), np.uint64(begin[rank + 1])):
                i = np.uint64(source[pair])
                if is_gaussian:
                    per_m = 0.5 / radius_m[i]
                    growth_d = np.float32(expansion[i] * downwind_m[pair] * per_m)
                    off_axis_d2 = np.float32(off_axis_m2[pair] * per_m * per_m)
                    scale = np.float32(speedup[i, column] * speedup[i, column])
                    for s in range(lanes):
                        sigma_d = width[i, s] + growth_d
                        squares[s] += scale * gaussian.squared_deficit(thrust[i, s], sigma_d, off_axis_d2)
                else:
                    factor = speedup[i, column] * jensen.geometry_factor(
                        downwind_m[pair], math.sqrt(off_axis_m2[pair]), radius_m[i], radius_m[j], expansion[i]
                    )
                    scale = np.float32(factor * factor)
                    for s in range(lanes):
                        squares[s] += scale * thrust[i, s]

            own, own_kind = speedup[j, column], kind[j]
            for s in range(lanes):
                local_ms[s] = max(0.0, own - np.sqrt(squares[s])) * padded_ms[s]
            for s in range(speeds):
                power_kw[s], ct[s] = look_up(segments, first, own_kind, local_ms[s])
            gross_kw = waked_kw = 0.0
            for s in range(speeds):
                waked_kw += probability[d, s] * power_kw[s]
                gross_kw += probability[d, s] * free_kw[j, s]
            mean_kw[0, d, j], mean_kw[1, d, j] = gross_kw, waked_kw
            if state_kw.size:
                for s in range(speeds):
                    state_kw[d, s, j] = power_kw[s]

            if is_gaussian:
                for s in range(lanes):
                    thrust[j, s] = ct[s]
                    width[j, s] = fixed_width_d if fixed_width_d else gaussian.initial_width_d(ct[s])
            else:
                for s in range(lanes):
                    thrust[j, s] = jensen.thrust_factor(ct[s]) ** 2
