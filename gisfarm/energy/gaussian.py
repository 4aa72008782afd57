"""The Gaussian wake of Bastankhah and Porté-Agel (2014), taken at the hub.

Lengths are in diameters of the wake's source. The wake's width is σ = k x + ε.
"""

import math

import numpy as np
from numba import njit

REACH_SIGMAS = 4.5
"""Farther from the axis the deficit is under 0.004 % of that on the axis, and is left out."""

MAX_CT_FOR_WIDTH = 0.899
"""ε grows without bound as Ct nears 1, so it stops growing here, as in PyWake."""

# Single-precision constants keep single-precision callers so, which doubles their SIMD lanes.
_0, _1, _EIGHTH, _LARGEST = np.array([0, 1, 1 / 8, 32], np.float32)
_C2, _C3, _C4, _C5, _C6 = np.array([1 / math.factorial(order) for order in range(2, 7)], np.float32)


@njit(cache=True, nogil=True, error_model="numpy")
def initial_width_d(ct: float) -> float:
    """ε = 0.2 √β, with β = (1 + √(1 − Ct)) / (2 √(1 − Ct))."""
    root = math.sqrt(1.0 - min(ct, MAX_CT_FOR_WIDTH))
    return 0.2 * math.sqrt(0.5 * (1.0 + root) / root)


@njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
def squared_deficit(ct: float, sigma_d: float, off_axis_d2: float | np.float32) -> float:
    """δ², where δ = (1 − √(1 − Ct / 8σ²)) exp(−r² / 2σ²) and `off_axis_d2` is r².

    Close behind the rotor, where the root has no value, the deficit on the axis is 1.
    """
    inverse = _1 / (sigma_d * sigma_d)
    on_axis = _1 - math.sqrt(max(_0, _1 - _EIGHTH * ct * inverse))
    # exp(−x) as the 32nd power of a short series: the library's exp does not vectorise.
    y = min(off_axis_d2 * inverse, _LARGEST) * (-_1 / _LARGEST)
    decay = _1 + y * (_1 + y * (_C2 + y * (_C3 + y * (_C4 + y * (_C5 + y * _C6)))))
    for _ in range(5):
        decay *= decay
    return on_axis * on_axis * decay
