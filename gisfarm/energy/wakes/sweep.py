"""The exact energy model's kernel: a sweep down the wind, once for each direction.

For a direction, the turbines are ranked from upwind, the pairs that a wake can join are listed, and their
geometry is worked out once for all speeds. The turbines are then visited in rank, so that each one's thrust
is known, at its own waked speed, before its wake is needed. The work is in single precision, eight speeds at a
time; places and the sum over directions are in double.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import cached
from gisfarm.energy.lookup import BENT_KW, CurveLookup, look_up
from gisfarm.energy.wakes.lanes import LANES, Values, columns, load, store
from gisfarm.energy.wakes.pairs import Pairs, Rotors, find_pairs

Singles = NDArray[np.float32]

_DEFICIT, _POWER, _CT, _TOTAL, _ADDED = range(5)
_SHED_ROWS = 5


class Sweep(NamedTuple):
    """A farm in a climate, and room for the results. A `width_d` of 0 lets a wake's first width follow thrust.

    Speeds are padded to whole lanes. `speed_cells` has them in the cells of `curves`.
    `ambient` (directions, speeds) is the turbulence intensity, or empty for a model that needs none.
    `mean_kw` (2, directions, n) gets Σ probability × power without wakes, and what wakes take from that.
    `state_kw` (directions, n, speeds) gets every waked power, unless it is empty.
    """

    rotors: Rotors
    curves: CurveLookup
    width_d: float
    direction_rad: Floats
    speed_ms: Floats
    speed_cells: Singles
    probability: Singles
    ambient: Singles
    mean_kw: Floats
    state_kw: Singles


class Scratch(NamedTuple):
    """One thread's working arrays. The last axis of each holds the speeds.

    `rotor` is for the rotor being visited. `shed` has rows for each rotor, in which a model describes its wake.
    `free` has each rotor's power and thrust without wakes.
    """

    pairs: Pairs
    rotor: Singles
    shed: Singles
    free: Singles

    @classmethod
    def empty(cls, n: int, speeds: int) -> "Scratch":
        arrays = (np.zeros((*rows, padded(speeds)), np.float32) for rows in ([5], [n, _SHED_ROWS], [n, 2]))
        return cls(Pairs.empty(n), *arrays)


def padded(speeds: int) -> int:
    return -(-speeds // LANES) * LANES


_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
model_sweep = cached(_nrt=False, no_cfunc_wrapper=True, **_OPTIONS)
"""For a model's own call of `sweep_directions`."""
model_step: Any = njit(inline="always", **_OPTIONS)
"""For the steps that a model hands to it."""


@model_step
def sweep_directions(
    join: Any, add_wake: Any, shed_wake: Any, in_squares: bool, job: Sweep, start: int, stop: int, scratch: Scratch
) -> None:
    """Fill directions `start` to `stop` of the results.

    u = u₀ − √Σ Δᵢ² (Katić, Højstrup and Jensen 1986) if `in_squares`, or else u = u₀ − Σ Δᵢ, where u₀ is a rotor's
    free speed and Δᵢ what a rotor upwind takes from it. All are in units of the climate's speed. u is 0 or more.

    `join` turns the geometry of eight pairs into the model's own terms. The other steps take eight speeds.
    `add_wake` adds a pair's wake to a rotor's total and to its added turbulence, and `shed_wake` then fills that
    rotor's rows of `shed`.
    """
    kind, speedup = job.rotors.kind, job.rotors.speedup
    pairs, rotor, shed, free = scratch
    n, lanes = len(kind), rotor.shape[1]

    for d in range(np.uint64(start), np.uint64(stop)):
        column = np.uint64(d if speedup.shape[1] > 1 else 0)
        if d == start or column:
            for k in range(n):
                for s in range(0, lanes, LANES):
                    store(rotor, (_DEFICIT, s), 0.0)
                    power_kw, ct = _read_curves(job, rotor, kind[k], speedup[k, column], s)
                    store(free, (k, 0, s), power_kw)
                    store(free, (k, 1, s), ct)
        find_pairs(job.rotors, job.direction_rad[d], pairs)
        for first in range(0, pairs.begin[n], LANES):
            join(pairs.geometry, first)

        for rank in range(n):
            j, begin, end = np.uint64(pairs.order[rank]), np.uint64(pairs.begin[rank]), np.uint64(pairs.begin[rank + 1])
            own, gross_kw = speedup[j, column], 0 * load(free, (j, 0, 0))
            lost_kw = none = gross_kw
            # Apart from the curves, whose long steps then overlap, with no branch between them to mispredict.
            for s in range(0, lanes, LANES):
                total = added = none
                for pair in range(begin, end):
                    total, added = add_wake(pairs.geometry, pair, shed, pairs.source[pair], s, total, added)
                store(rotor, (_TOTAL, s), total)
                store(rotor, (_ADDED, s), added)
            for s in range(0, lanes, LANES):
                total, added = load(rotor, (_TOTAL, s)), load(rotor, (_ADDED, s))
                free_kw, ct, probability = load(free, (j, 0, s)), load(free, (j, 1, s)), load(job.probability, (d, s))
                power_kw = free_kw
                if begin < end:
                    store(rotor, (_DEFICIT, s), np.sqrt(total) if in_squares else total)
                    power_kw, ct = _read_curves(job, rotor, kind[j], own, s)
                gross_kw, lost_kw = gross_kw + probability * free_kw, lost_kw + probability * (free_kw - power_kw)
                if job.state_kw.size:
                    store(job.state_kw, (d, j, s), power_kw)
                shed_wake(job, shed, d, j, s, own, ct, total, added)
            job.mean_kw[0, d, j], job.mean_kw[1, d, j] = np.sum(gross_kw), np.sum(lost_kw)


@model_step
def _read_curves(job: Sweep, rotor: Singles, kind: int, speedup: float, s: int) -> tuple[Values, Values]:
    """Return power and thrust at eight speeds, each reduced by its deficit in `rotor`."""
    segments, first, cells = job.curves
    at = np.maximum(speedup - load(rotor, (_DEFICIT, s)), 0.0) * load(job.speed_cells, (s,))
    at = np.minimum(at, cells.shape[1] - 1)
    cell = np.floor(at)
    start_kw, rise_kw, start_ct, rise_ct = columns(cells, (kind, 0, 0), cell)
    power_kw, ct = start_kw + (at - cell) * rise_kw, start_ct + (at - cell) * rise_ct
    if np.max(start_kw) > 0.5 * BENT_KW:
        store(rotor, (_POWER, s), power_kw)
        store(rotor, (_CT, s), ct)
        _read_bends(segments, first, rotor, kind, speedup, job.speed_ms, s)
        power_kw, ct = load(rotor, (_POWER, s)), load(rotor, (_CT, s))
    return power_kw, ct


@cached(_nrt=False, no_cfunc_wrapper=True, **_OPTIONS)
def _read_bends(
    segments: NDArray[np.void], first: Ints, rotor: Singles, kind: int, speedup: float, speed_ms: Floats, start: int
) -> None:
    for s in range(start, start + LANES):
        if rotor[_POWER, s] > 0.5 * BENT_KW:
            local_ms = max(speedup - rotor[_DEFICIT, s], 0.0) * speed_ms[s]
            rotor[_POWER, s], rotor[_CT, s] = look_up(segments, first, kind, local_ms)
