"""The wake of Niayifar and Porté-Agel (2016): a Gaussian that grows with the turbulence at its source.

Δ = u (1 − √(1 − Ct / 8σ²)) ⟨exp(−r² / 2σ²)⟩,  σ = k x + ε,  k = 0.3837 I + 0.003678

Δ is the speed that a rotor loses, u the source's own waked speed, and ⟨⟩ the mean over the rotor's disc. Lengths
are in diameters of the source. The Δ of all wakes add up. I² = I₀² + I₊², where I₀ is the ambient intensity and I₊
the most that one wake adds. The line for k was fitted to large-eddy simulations with I from 0.065 to 0.15.
Source: Energies 9, 741, with the constants as PyWake's `Niayifar_PorteAgel_2016` has them.
"""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.compiled import shared
from gisfarm.energy.wakes.base import WakeModel
from gisfarm.energy.wakes.formulas import initial_width_d, overlap_share, thrust_factor
from gisfarm.energy.wakes.lanes import Values, decay, load, logarithm, store
from gisfarm.energy.wakes.pairs import DOWNWIND, OFF_AXIS2, SOURCE_RADIUS, TARGET_RADIUS
from gisfarm.energy.wakes.steps import StepSweep, sweep_steps
from gisfarm.energy.wakes.sweep import Scratch, Singles, Sweep, model_step, model_sweep, sweep_directions

SLOPE, OFFSET = 0.3837, 0.003678
REACH_SIGMAS, COARSE_SIGMAS = 3.8, 2.5
"""A rotor whose edge is farther from the axis is left out: at 3.8 σ the deficit is 0.07 % of that on the axis."""

SEARCH_POWER = 1.2
"""The search leaves out that a waked rotor sheds a weaker wake, which fades sooner. Adding in this power, and not
linearly, makes up for that: it was chosen on random layouts of 14 to 60 turbines."""

_MOST_ADDED, _MOST_OVER_USUAL = 0.22, 1.3
_THRUST, _WIDTH, _EXPANSION, _SPEED, _ADDED = range(5)
_OFF_AXIS, _FADING = OFF_AXIS2, SOURCE_RADIUS  # rows of the geometry that `_join` writes over


@shared
def rotor_deficit(ct: Values, sigma_d: Values, off_axis_d2: Values, target_d2: float) -> Values:
    """Return δ / u, for a rotor of squared radius R² whose hub is at a squared distance r² from the axis.

    With a = R² / 2σ² and b = r² / 2σ², the mean over the disc is e^(−a − b) Σₖ aᵏ / (k + 1)! Σₙ bⁿ / n!, for n up to
    k: the series of the Marcum Q function. Enough terms are taken for an error under 1e-4.
    """
    half_inverse = 0.5 / (sigma_d * sigma_d)
    a, b = np.minimum(target_d2 * half_inverse, 32.0), np.minimum(off_axis_d2 * half_inverse, 50.0)
    of_a = of_b = inner = total = 0 * a + 1
    for k in range(1, int(4.4 + 2.6 * np.max(a))):
        of_a, of_b = of_a * (a * (1 / (k + 1))), of_b * (b * (1 / k))
        inner = inner + of_b
        total = total + of_a * inner
    root = decay((a + b) * (1 / 3))
    return thrust_factor(0.25 * ct * half_inverse) * total * root * root * root


@shared
def added_intensity(ct: Values, ambient: Values) -> Values:
    """Return I₊ one diameter downwind, where I₊ = 0.73 a^0.8325 I₀^0.0325 x^−0.32 and a is the axial induction.

    It was fitted from 5 to 15 diameters. Source: Crespo and Hernández (1996), with the sign of I₀'s exponent as
    Niayifar and Porté-Agel use it.
    """
    induction = 0.5 * thrust_factor(ct)
    return 0.73 * induction * decay(0.1675 * logarithm(induction) - 0.0325 * logarithm(ambient))


def _expansion(hub_height_m: Floats, roughness_m: float | None, intensity: Floats) -> Floats:
    return SLOPE * intensity + OFFSET


def _most_expansion(expansion: Floats) -> Floats:
    return SLOPE * np.hypot(_MOST_OVER_USUAL * (expansion - OFFSET) / SLOPE, _MOST_ADDED) + OFFSET


def _reach(diameter_m: Floats, expansion: Floats, ct: Floats, width_d: float, fine: bool) -> tuple[Floats, Floats]:
    sigmas = REACH_SIGMAS if fine else COARSE_SIGMAS
    return sigmas * diameter_m * initial_width_d(ct, width_d) + diameter_m.max() / 2, sigmas * expansion


def _deficits(
    along_m: Floats, off_m: Floats, radius_m: float, target_m: float, k: float, ct: Values, width_d: float
) -> Floats:
    sigma_d = k * along_m / (2 * radius_m) + initial_width_d(ct, width_d)
    return rotor_deficit(ct, sigma_d, (off_m / (2 * radius_m)) ** 2, (target_m / (2 * radius_m)) ** 2)


@model_step
def _join(geometry: Singles, p: int) -> None:
    """Convert eight pairs' lengths to diameters, in place, and store how far added turbulence has faded."""
    per_m = 0.5 / load(geometry, (SOURCE_RADIUS, p))
    downwind_d = load(geometry, (DOWNWIND, p)) * per_m
    store(geometry, (DOWNWIND, p), downwind_d)
    store(geometry, (_OFF_AXIS, p), np.sqrt(load(geometry, (OFF_AXIS2, p))) * per_m)
    store(geometry, (TARGET_RADIUS, p), load(geometry, (TARGET_RADIUS, p)) * per_m)
    store(geometry, (_FADING, p), decay(0.32 * logarithm(downwind_d)))


@model_step
def _add_wake(
    geometry: Singles, pair: int, shed: Singles, i: int, s: int, total: Values, added: Values
) -> tuple[Values, Values]:
    off_d, target_d = geometry[_OFF_AXIS, pair], geometry[TARGET_RADIUS, pair]
    sigma_d = load(shed, (i, _WIDTH, s)) + load(shed, (i, _EXPANSION, s)) * geometry[DOWNWIND, pair]
    widest_d = np.max(sigma_d)
    if off_d - target_d < REACH_SIGMAS * widest_d:
        deficit = rotor_deficit(load(shed, (i, _THRUST, s)), sigma_d, off_d * off_d, target_d * target_d)
        total = total + load(shed, (i, _SPEED, s)) * deficit
    if off_d - target_d < 2 * widest_d:  # added turbulence fills a disc of radius 2σ
        share = overlap_share(off_d, 2 * sigma_d, target_d)
        added = np.maximum(added, load(shed, (i, _ADDED, s)) * geometry[_FADING, pair] * share)
    return total, added


@model_step
def _shed_wake(
    job: Sweep, shed: Singles, d: int, j: int, s: int, speedup: float, ct: Values, total: Values, added: Values
) -> None:
    ambient = load(job.ambient, (d, s)) * job.rotors.turbulence[j]
    store(shed, (j, _THRUST, s), ct)
    store(shed, (j, _WIDTH, s), initial_width_d(ct, job.width_d))
    store(shed, (j, _EXPANSION, s), SLOPE * np.sqrt(ambient * ambient + added * added) + OFFSET)
    store(shed, (j, _SPEED, s), np.maximum(speedup - total, 0.0))
    store(shed, (j, _ADDED, s), added_intensity(ct, ambient))


@model_sweep
def _sweep(job: Sweep, start: int, stop: int, scratch: Scratch) -> None:
    sweep_directions(_join, _add_wake, _shed_wake, False, job, start, stop, scratch)


@model_sweep
def _sweep_steps(job: StepSweep, start: int, stop: int, scratch: Scratch) -> None:
    sweep_steps(_join, _add_wake, _shed_wake, False, job, start, stop, scratch)


MODEL = WakeModel(_expansion, _reach, _deficits, _sweep, _sweep_steps, SEARCH_POWER, _most_expansion)
