"""Formulas that several wake models use. Each takes lanes, numbers or arrays."""

import numpy as np

from gisfarm.core.compiled import shared
from gisfarm.energy.wakes.lanes import Values

MAX_CT_FOR_WIDTH = 0.899
"""ε grows without bound as Ct nears 1, so it stops growing here, as in PyWake."""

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


@shared
def thrust_factor(ct: Values) -> Values:
    """Return 1 − √(1 − Ct), the deficit just behind the rotor. Ct is capped at 1, where momentum theory ends."""
    return 1 - np.sqrt(np.maximum(1 - ct, 0.0))


@shared
def initial_width_d(ct: Values, given_d: float) -> Values:
    """Return ε = 0.2 √β in diameters, with β = (1 + √(1 − Ct)) / (2 √(1 − Ct)); or the given ε unless that is 0."""
    if given_d:
        return 0 * ct + given_d
    return 0.2 * np.sqrt(0.5 + 0.5 / np.sqrt(1 - np.minimum(ct, MAX_CT_FOR_WIDTH)))


@shared
def overlap_share(apart: Values, wake: Values, rotor: Values) -> Values:
    """Return the overlap of a wake's circle and a rotor's, given by their radii, as a share of the rotor's disc."""
    to_chord = 0.5 * (apart + (wake * wake - rotor * rotor) / np.maximum(apart, 1e-6))
    return (wake * wake / (rotor * rotor)) * _cap(to_chord / wake) + _cap((apart - to_chord) / rotor)


@shared
def _cap(x: Values) -> Values:
    """Return (arccos x − x √(1 − x²)) / π: the share of a unit disc that lies beyond a chord at x."""
    size = np.minimum(np.abs(x), 1.0)
    total = 0 * size
    for coefficient in _ARCCOS:
        total = total * size + coefficient
    smaller = np.sqrt(1 - size) * (total - size * np.sqrt(1 + size)) * (1 / np.pi)
    return 0.5 - np.copysign(0.5 - smaller, x)
