"""The sweep down the wind for time steps, each with its own speed and with each turbine in its own mode.

Steps that share a direction share its geometry, and are taken eight at a time, as the yearly sweep takes speeds.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.energy.lookup import BENT_KW, CurveLookup, look_up
from gisfarm.energy.wakes.lanes import LANES, Values, columns, load, store
from gisfarm.energy.wakes.pairs import Rotors, find_pairs
from gisfarm.energy.wakes.sweep import Scratch, Singles, model_step

_KIND, _DEFICIT, _POWER, _CT = range(4)


class StepSweep(NamedTuple):
    """Blocks of eight steps, and room for the results. The first `own` rotors are the farm's.

    Each block has one direction, and its `column` of the rotors' speed-ups. `step`, `speed_ms`, `speed_cells` and
    `ambient` are (blocks, 8), and a block that is not full repeats a step.
    `mode` (steps, own) is the curve that each turbine runs on, or empty if each runs on its type's.
    `farm_kw` (2, blocks, 8) gets the farm's power without wakes on its types' curves, and with wakes and modes.
    `turbine_kw` (steps, own) gets each turbine's part of the latter, unless it is empty.
    """

    rotors: Rotors
    curves: CurveLookup
    width_d: float
    own: int
    direction_rad: Floats
    column: Ints
    step: Ints
    speed_ms: Floats
    speed_cells: Singles
    ambient: Singles
    mode: NDArray[np.int16]
    farm_kw: Singles
    turbine_kw: Singles


@model_step
def sweep_steps(
    join: Any, add_wake: Any, shed_wake: Any, in_squares: bool, job: StepSweep, start: int, stop: int, scratch: Scratch
) -> None:
    """Fill blocks `start` to `stop` of the results. The model's steps are those that `sweep_directions` takes."""
    pairs, rotor, shed, _ = scratch
    n = len(job.rotors.kind)
    for block in range(start, stop):
        if block == start or job.direction_rad[block] != job.direction_rad[block - 1]:
            find_pairs(job.rotors, job.direction_rad[block], pairs)
            for first in range(0, pairs.begin[n], LANES):
                join(pairs.geometry, first)
        gross_kw = waked_kw = none = 0 * load(job.speed_cells, (block, 0))
        for rank in range(n):
            j, begin, end = pairs.order[rank], np.uint64(pairs.begin[rank]), np.uint64(pairs.begin[rank + 1])
            speedup, total, added = job.rotors.speedup[j, job.column[block]], none, none
            for pair in range(begin, end):
                total, added = add_wake(pairs.geometry, pair, shed, pairs.source[pair], 0, total, added)
            store(rotor, (_KIND, 0), job.rotors.kind[j])
            free_kw, ct = _read_curves(job, rotor, block, speedup, none)
            power_kw, has_modes = free_kw, job.mode.size > 0 and j < job.own
            if has_modes:
                for lane in range(LANES):
                    rotor[_KIND, lane] = job.mode[job.step[block, lane], j]
            if has_modes or begin < end:
                power_kw, ct = _read_curves(job, rotor, block, speedup, np.sqrt(total) if in_squares else total)
            shed_wake(job, shed, block, j, 0, speedup, ct, total, added)
            if j < job.own:
                gross_kw, waked_kw = gross_kw + free_kw, waked_kw + power_kw
                if job.turbine_kw.size:
                    store(rotor, (_POWER, 0), power_kw)
                    for lane in range(LANES):
                        job.turbine_kw[job.step[block, lane], j] = rotor[_POWER, lane]
        store(job.farm_kw, (0, block, 0), gross_kw)
        store(job.farm_kw, (1, block, 0), waked_kw)


@model_step
def _read_curves(job: StepSweep, rotor: Singles, block: int, speedup: float, deficit: Values) -> tuple[Values, Values]:
    """Return power and thrust in eight steps, each from the curve that its lane of `rotor` names."""
    segments, first, cells = job.curves
    at = np.minimum(np.maximum(speedup - deficit, 0.0) * load(job.speed_cells, (block, 0)), cells.shape[1] - 1)
    cell = np.floor(at)
    start_kw, rise_kw, start_ct, rise_ct = columns(cells, (0, 0, 0), load(rotor, (_KIND, 0)) * cells.shape[1] + cell)
    power_kw, ct = start_kw + (at - cell) * rise_kw, start_ct + (at - cell) * rise_ct
    if np.max(start_kw) > 0.5 * BENT_KW:
        store(rotor, (_DEFICIT, 0), deficit)
        store(rotor, (_POWER, 0), power_kw)
        store(rotor, (_CT, 0), ct)
        for lane in range(LANES):
            if rotor[_POWER, lane] > 0.5 * BENT_KW:
                local_ms = max(speedup - rotor[_DEFICIT, lane], 0.0) * job.speed_ms[block, lane]
                rotor[_POWER, lane], rotor[_CT, lane] = look_up(segments, first, int(rotor[_KIND, lane]), local_ms)
        power_kw, ct = load(rotor, (_POWER, 0)), load(rotor, (_CT, 0))
    return power_kw, ct
