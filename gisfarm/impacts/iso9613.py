"""The terms of ISO 9613-2:1996, for sound carried downwind. Octaves are the last axis, and all results are in dB."""

import numpy as np
from numpy.typing import ArrayLike

from gisfarm.core.arrays import Floats

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
A_WEIGHTS_DB = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
_TABULATED_AIR = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0])


def to_energy(level_db: ArrayLike) -> Floats:
    """Convert levels to energies, 10^(L/10), which can be added."""
    return np.exp(np.multiply(level_db, np.log(10) / 10))


def to_level(energy: ArrayLike) -> Floats:
    return 10 * np.log10(np.maximum(energy, 1e-30))


def air_db_per_km(temperature_c: float, humidity_pct: float) -> Floats:
    """Return the air's absorption in each octave.

    α = 8686 f² [1.84e-11 √t + t^−2.5 (0.01275 e^(−2239.1/T) / (fO + f²/fO) + 0.1068 e^(−3352/T) / (fN + f²/fN))].

    ISO 9613-1 at sea-level pressure, for −20 to 50 °C. T is in K, t = T / 293.15, and fO and fN are the relaxation
    frequencies of oxygen and nitrogen. At 10 °C and 70 % permits quote the rounded row of ISO 9613-2's Table 2.
    """
    if (temperature_c, humidity_pct) == (10, 70):
        return _TABULATED_AIR
    hz, kelvin = 1000 * 10 ** (0.3 * np.arange(-4, 4)), temperature_c + 273.15
    t = kelvin / 293.15
    vapour_pct = humidity_pct * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    gases = (
        (0.01275, 2239.1, 24 + 40400 * vapour_pct * (0.02 + vapour_pct) / (0.391 + vapour_pct)),
        (0.1068, 3352.0, (9 + 280 * vapour_pct * np.exp(4.17 * (1 - t ** (-1 / 3)))) / t**0.5),
    )
    molecular = sum(k * np.exp(-heat / kelvin) * own_hz / (own_hz**2 + hz**2) for k, heat, own_hz in gases)
    return 8686 * hz**2 * (1.84e-11 * t**0.5 + molecular / t**2.5)


def free_field_db(slant_m: Floats, air: Floats) -> Floats:
    """Return Adiv + Aatm = 20 lg d + 11 + α d / 1000, at d metres from a point source (clauses 7.1 and 7.2)."""
    slant_m = np.maximum(slant_m, 1)[..., None]
    return 20 * np.log10(slant_m) + 11 + air / 1000 * slant_m


def ground_db(plan_m: Floats, source_m: ArrayLike, receiver_m: float, factors: tuple[ArrayLike, ...]) -> Floats:
    """Return Agr = As + Ar + Am, by the general method (clause 7.3.1, Table 3), which assumes an even slope.

    Heights are above the ground at each end. `factors` are G near the source, in the middle and near the receiver.
    Each end gives −1.5 + G k(h, dp), and Am = −3 q (1 − G) with q = max(0, 1 − 30 (hs + hr) / dp).
    """
    near_source, middle, near_receiver = (np.asarray(factor)[..., None] for factor in factors)
    q = np.maximum(0, 1 - 30 * np.add(source_m, receiver_m) / np.maximum(plan_m, 1))[..., None]
    ends = near_source * _porous_db(plan_m, source_m) + near_receiver * _porous_db(plan_m, receiver_m)
    return ends - 3 - 3 * q * (1 - middle * (np.array(OCTAVES_HZ) > 63))


def _porous_db(plan_m: Floats, height_m: ArrayLike) -> Floats:
    """Return Table 3's a′ to d′, between 0 at 63 Hz and 1.5 from 2 kHz."""
    h = np.asarray(height_m)
    grown, far = -np.expm1(-plan_m / 50), -np.expm1(-2.8e-6 * plan_m**2)
    k = np.full((*np.broadcast_shapes(plan_m.shape, h.shape), 8), 1.5)
    k[..., 0] = 0
    k[..., 1] += 3 * np.exp(-0.12 * (h - 5) ** 2) * grown + 5.7 * np.exp(-0.09 * h**2) * far
    for band, size, decay in ((2, 8.6, 0.09), (3, 14.0, 0.46), (4, 5.0, 0.9)):
        k[..., band] += size * np.exp(-decay * h**2) * grown
    return k


def alternative_ground_db(
    plan_m: Floats, slant_m: Floats, source_m: ArrayLike, receiver_m: float, mean_height_m: ArrayLike
) -> Floats:
    """Return the alternative ground term, with its correction for the reflection.

    Agr − DΩ = max(0, 4.8 − (2 hm / d)(17 + 300 / d)) − 10 lg(1 + (dp² + (hs − hr)²) / (dp² + (hs + hr)²)).

    Clause 7.3.2, for mostly porous ground. hm is the path's mean height. It gives low levels far from tall sources.
    """
    ground = np.maximum(0, 4.8 - 2 * np.divide(mean_height_m, slant_m) * (17 + 300 / slant_m))
    mirrored = (plan_m**2 + np.subtract(source_m, receiver_m) ** 2) / (plan_m**2 + np.add(source_m, receiver_m) ** 2)
    return (ground - 10 * np.log10(1 + mirrored))[..., None]


def barrier_db(to_edge_m: Floats, from_edge_m: Floats, slant_m: Floats, ground: Floats) -> Floats:
    """Return the screening by one edge above the path.

    Abar = max(0, Dz − max(Agr, 0)), with Dz = min(20, 10 lg(3 + 20 z Kmet f / 340)).
    Clause 7.4. The detour is z = dss + dsr − d, and Kmet = exp(−√(dss dsr d / 2z) / 2000).
    """
    detour_m = np.maximum(to_edge_m + from_edge_m - slant_m, 1e-9)
    bending = np.exp(-np.sqrt(to_edge_m * from_edge_m * slant_m / (2 * detour_m)) / 2000)
    screened = np.minimum(20, 10 * np.log10(3 + 20 / 340 * (detour_m * bending)[..., None] * OCTAVES_HZ))
    return np.maximum(0, screened - np.maximum(ground, 0))
