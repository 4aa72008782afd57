"""Jensen's top-hat wake, with partial overlap.

δ = f (1 − √(1 − Ct)) (R / (R + k x))²

δ is the share of the free speed that a rotor loses, f the share of its disc that lies in the wake, R the source's
radius and x the distance downwind, both in metres. It is meant for the far wake, beyond about three diameters.
Sources: Jensen (1983), Risø-M-2411; Katić, Højstrup and Jensen (1986).
"""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.compiled import shared
from gisfarm.core.errors import InputError
from gisfarm.energy.wakes.base import WakeModel
from gisfarm.energy.wakes.formulas import overlap_share, thrust_factor
from gisfarm.energy.wakes.lanes import Values, load, store
from gisfarm.energy.wakes.pairs import DOWNWIND, EXPANSION, OFF_AXIS2, SOURCE_RADIUS, TARGET_RADIUS
from gisfarm.energy.wakes.steps import StepSweep, sweep_steps
from gisfarm.energy.wakes.sweep import Scratch, Singles, Sweep, model_step, model_sweep, sweep_directions

DEFAULT_EXPANSION = 0.075


@shared
def geometry_factor(downwind_m: Values, off_axis_m: Values, source_m: Values, target_m: Values, k: Values) -> Values:
    """Return f (R / (R + k x))², from the radii of the source's rotor and the target's."""
    wake_m = source_m + k * downwind_m
    dilution = source_m / wake_m
    return overlap_share(off_axis_m, wake_m, target_m) * dilution * dilution


def _expansion(hub_height_m: Floats, roughness_m: float | None, intensity: Floats) -> Floats:
    """Return k = 0.5 / ln(h / z₀), for a hub height h above the roughness length z₀ (Frandsen 1992)."""
    if roughness_m is None:
        return np.full(np.shape(hub_height_m), DEFAULT_EXPANSION)
    if np.any(hub_height_m <= roughness_m):
        raise InputError(
            f"wind.roughness_m is {roughness_m:g} m, which is not below a hub at "
            f"{np.min(hub_height_m):g} m. Give the roughness length in metres, such as 0.03."
        )
    return 0.5 / np.log(hub_height_m / roughness_m)


def _reach(diameter_m: Floats, expansion: Floats, ct: Floats, width_d: float, fine: bool) -> tuple[Floats, Floats]:
    return (diameter_m + diameter_m.max()) / 2, expansion


def _deficits(
    along_m: Floats, off_m: Floats, radius_m: float, target_m: float, k: float, ct: Values, width_d: float
) -> Floats:
    return thrust_factor(ct) * geometry_factor(along_m, off_m, radius_m, target_m, k)


@model_step
def _join(geometry: Singles, p: int) -> None:
    radii_m = load(geometry, (SOURCE_RADIUS, p)), load(geometry, (TARGET_RADIUS, p))
    downwind_m, off_axis_m = load(geometry, (DOWNWIND, p)), np.sqrt(load(geometry, (OFF_AXIS2, p)))
    factor = geometry_factor(downwind_m, off_axis_m, radii_m[0], radii_m[1], load(geometry, (EXPANSION, p)))
    store(geometry, (0, p), factor * factor)


@model_step
def _add_wake(
    geometry: Singles, pair: int, shed: Singles, i: int, s: int, total: Values, added: Values
) -> tuple[Values, Values]:
    return total + geometry[0, pair] * load(shed, (i, 0, s)), added


@model_step
def _shed_wake(
    job: Sweep, shed: Singles, d: int, j: int, s: int, speedup: float, ct: Values, total: Values, added: Values
) -> None:
    behind = speedup * thrust_factor(ct)
    store(shed, (j, 0, s), behind * behind)


@model_sweep
def _sweep(job: Sweep, start: int, stop: int, scratch: Scratch) -> None:
    sweep_directions(_join, _add_wake, _shed_wake, True, job, start, stop, scratch)


@model_sweep
def _sweep_steps(job: StepSweep, start: int, stop: int, scratch: Scratch) -> None:
    sweep_steps(_join, _add_wake, _shed_wake, True, job, start, stop, scratch)


MODEL = WakeModel(_expansion, _reach, _deficits, _sweep, _sweep_steps)
