"""Jensen's top-hat wake, with partial overlap.

A rotor loses the share `thrust_factor(ct) * geometry_factor(...)` of the free speed at the wake's source.
"""

import math

from numba import njit


@njit(cache=True, nogil=True, error_model="numpy")
def thrust_factor(ct: float) -> float:
    """1 − √(1 − Ct), the deficit just behind the rotor. Momentum theory ends at Ct = 1, so it does too."""
    return 1.0 - math.sqrt(max(0.0, 1.0 - ct))


@njit(cache=True, nogil=True, error_model="numpy")
def geometry_factor(
    downwind_m: float, off_axis_m: float, source_radius_m: float, target_radius_m: float, expansion: float
) -> float:
    """f (R / (R + k x))², where f is the share of the target's rotor that lies in the wake."""
    if downwind_m <= 0:
        return 0.0
    wake_radius_m = source_radius_m + expansion * downwind_m
    dilution = source_radius_m / wake_radius_m
    return overlap_share(off_axis_m, wake_radius_m, target_radius_m) * dilution * dilution


@njit(cache=True, nogil=True, error_model="numpy")
def overlap_share(apart: float, wake: float, rotor: float) -> float:
    """The lens of two circles, given by their radii, as a share of the rotor's disc."""
    if apart >= wake + rotor:
        return 0.0
    if apart <= abs(wake - rotor):
        return min(1.0, wake * wake / (rotor * rotor))
    to_chord = (apart * apart + wake * wake - rotor * rotor) / (2 * apart)
    half_chord = math.sqrt(max(0.0, wake * wake - to_chord * to_chord))
    wake_angle = math.acos(max(-1.0, min(1.0, to_chord / wake)))
    rotor_angle = math.acos(max(-1.0, min(1.0, (apart - to_chord) / rotor)))
    lens = wake * wake * wake_angle + rotor * rotor * rotor_angle - apart * half_chord
    return lens / (math.pi * rotor * rotor)
