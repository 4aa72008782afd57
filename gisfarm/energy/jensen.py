"""Jensen's top-hat wake, with partial overlap.

A rotor loses the share `thrust_factor(ct) * geometry_factor(...)` of the free speed at the wake's source.
"""

import math

import numpy as np
from numba import njit

_0, _1 = np.array([0, 1], np.float32)  # which keep a single-precision caller so
_ARCCOS = (
    0.0006994520,
    -0.0040349081,
    0.0111276598,
    -0.0208129323,
    0.0326118671,
    -0.0506041696,
    0.0890315014,
    -0.2146012286,
    1.5707963232,
)
"""A least-squares polynomial for arccos(x) / √(1 − x) from 0 to 1, highest power first; good to 1e-8."""

_formula = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"}, forceinline=True)


@_formula
def thrust_factor(ct: float) -> float:
    """1 − √(1 − Ct), the deficit just behind the rotor. Momentum theory ends at Ct = 1, so it does too."""
    return _1 - math.sqrt(max(_0, _1 - ct))


@_formula
def geometry_factor(
    downwind_m: float, off_axis_m: float, source_radius_m: float, target_radius_m: float, expansion: float
) -> float:
    """f (R / (R + k x))², where f is the share of the target's rotor that lies in the wake."""
    if downwind_m <= 0:
        return 0.0
    wake_radius_m = source_radius_m + expansion * downwind_m
    dilution = source_radius_m / wake_radius_m
    return overlap_share(off_axis_m, wake_radius_m, target_radius_m) * dilution * dilution


@_formula
def overlap_share(apart: float, wake: float, rotor: float) -> float:
    """The lens of two circles, given by their radii, as a share of the rotor's disc."""
    if apart >= wake + rotor:
        return 0.0
    if apart <= abs(wake - rotor):
        return min(1.0, wake * wake / (rotor * rotor))
    to_chord = (apart * apart + wake * wake - rotor * rotor) / (2 * apart)
    half_chord = math.sqrt(max(0.0, wake * wake - to_chord * to_chord))
    wake_angle = _arccos(to_chord / wake)
    rotor_angle = _arccos((apart - to_chord) / rotor)
    lens = wake * wake * wake_angle + rotor * rotor * rotor_angle - apart * half_chord
    return lens / (math.pi * rotor * rotor)


@_formula
def _arccos(x: float) -> float:
    """Several times quicker than the library's."""
    size, total = min(abs(x), 1.0), 0.0
    for coefficient in _ARCCOS:
        total = total * size + coefficient
    return math.pi / 2 - math.copysign(math.pi / 2 - math.sqrt(1 - size) * total, x)
