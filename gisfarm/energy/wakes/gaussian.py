"""The Gaussian wake of Bastankhah and Porté-Agel (2014), taken at the hub.

δ = (1 − √(1 − Ct / 8σ²)) exp(−r² / 2σ²),  σ = k x + ε

δ is the share of the free speed that is lost at x downwind and r off the axis. Lengths are in diameters of the
wake's source. It holds in the far wake, where σ² > Ct / 8: beyond two to four diameters.
Source: Renewable Energy 70, 116 to 123.
"""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.compiled import shared
from gisfarm.energy.wakes.base import WakeModel
from gisfarm.energy.wakes.formulas import initial_width_d, thrust_factor
from gisfarm.energy.wakes.lanes import Values, decay, load, store
from gisfarm.energy.wakes.pairs import DOWNWIND, EXPANSION, OFF_AXIS2, SOURCE_RADIUS
from gisfarm.energy.wakes.steps import StepSweep, sweep_steps
from gisfarm.energy.wakes.sweep import Scratch, Singles, Sweep, model_step, model_sweep, sweep_directions

REACH_SIGMAS = 4.5
"""Farther from the axis the deficit is under 0.004 % of that on the axis, and is left out."""

COARSE_SIGMAS = 3.5
DEFAULT_EXPANSION = 0.0324555
"""That of the IEA Wind Task 37 case studies."""

_THRUST, _WIDTH, _SPEED2 = range(3)


@shared
def squared_deficit(ct: Values, sigma_d: Values, off_axis_d2: Values) -> Values:
    """Return δ², where δ = (1 − √(1 − Ct / 8σ²)) exp(−r² / 2σ²) and `off_axis_d2` is r².

    Close behind the rotor, where the root has no value, the deficit on the axis is 1.
    """
    inverse = 1 / (sigma_d * sigma_d)
    on_axis = thrust_factor(0.125 * ct * inverse)
    return on_axis * on_axis * decay(off_axis_d2 * inverse)


def _expansion(hub_height_m: Floats, roughness_m: float | None, intensity: Floats) -> Floats:
    return np.full(np.shape(hub_height_m), DEFAULT_EXPANSION)


def _reach(diameter_m: Floats, expansion: Floats, ct: Floats, width_d: float, fine: bool) -> tuple[Floats, Floats]:
    sigmas = REACH_SIGMAS if fine else COARSE_SIGMAS
    return sigmas * diameter_m * initial_width_d(ct, width_d), sigmas * expansion


def _deficits(
    along_m: Floats, off_m: Floats, radius_m: float, target_m: float, k: float, ct: Values, width_d: float
) -> Floats:
    sigma_d = k * along_m / (2 * radius_m) + initial_width_d(ct, width_d)
    return np.sqrt(squared_deficit(ct, sigma_d, (off_m / (2 * radius_m)) ** 2))


@model_step
def _join(geometry: Singles, p: int) -> None:
    """Convert the geometry of eight pairs, in place, to k x and r² in diameters."""
    per_m = 0.5 / load(geometry, (SOURCE_RADIUS, p))
    store(geometry, (EXPANSION, p), load(geometry, (EXPANSION, p)) * load(geometry, (DOWNWIND, p)) * per_m)
    store(geometry, (OFF_AXIS2, p), load(geometry, (OFF_AXIS2, p)) * per_m * per_m)


@model_step
def _add_wake(
    geometry: Singles, pair: int, shed: Singles, i: int, s: int, total: Values, added: Values
) -> tuple[Values, Values]:
    sigma_d = load(shed, (i, _WIDTH, s)) + geometry[EXPANSION, pair]
    square = squared_deficit(load(shed, (i, _THRUST, s)), sigma_d, geometry[OFF_AXIS2, pair])
    return total + load(shed, (i, _SPEED2, s)) * square, added


@model_step
def _shed_wake(
    job: Sweep, shed: Singles, d: int, j: int, s: int, speedup: float, ct: Values, total: Values, added: Values
) -> None:
    store(shed, (j, _THRUST, s), ct)
    store(shed, (j, _WIDTH, s), initial_width_d(ct, job.width_d))
    store(shed, (j, _SPEED2, s), speedup * speedup)


@model_sweep
def _sweep(job: Sweep, start: int, stop: int, scratch: Scratch) -> None:
    sweep_directions(_join, _add_wake, _shed_wake, True, job, start, stop, scratch)


@model_sweep
def _sweep_steps(job: StepSweep, start: int, stop: int, scratch: Scratch) -> None:
    sweep_steps(_join, _add_wake, _shed_wake, True, job, start, stop, scratch)


MODEL = WakeModel(_expansion, _reach, _deficits, _sweep, _sweep_steps)
