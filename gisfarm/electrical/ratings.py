"""What a buried cable can carry as laid, and what it bears in a short circuit."""

import numpy as np

from gisfarm.core.arrays import Floats

HOTTEST_C = 90.0  # of a conductor in XLPE
# IEC 60502-2 table B.14, for 240 mm². Other sizes from 95 mm² up are within 0.02 of it.
_SOIL_KM_W = (0.7, 0.8, 0.9, 1.0, 1.5, 2.0, 2.5, 3.0)
_SOIL_FACTORS = (1.36, 1.29, 1.23, 1.18, 1.0, 0.88, 0.80, 0.73)
# Its table B.19: a row for each number of circuits, a column for each spacing.
_SPACINGS_M = (0.2, 0.4, 0.6, 0.8)
_GROUP_FACTORS = ((1, 1, 1, 1), (0.83, 0.88, 0.90, 0.92), (0.73, 0.79, 0.83, 0.86), (0.68, 0.75, 0.80, 0.84))
CIRCUITS_PER_TRENCH = len(_GROUP_FACTORS)


def ground_factor(temperature_c: float, resistivity_km_w: float) -> float:
    """Return a rating over that in ground of 20 °C and 1.5 K·m/W: √((90 − θ) / 70), times the factor for the soil.

    The root gives table B.11 of IEC 60502-2, for θ from 10 to 50 °C. The soil's factor is its table B.14, for
    single-core cables laid direct in soil of 0.7 to 3 K·m/W.
    """
    warmth = np.sqrt((HOTTEST_C - temperature_c) / (HOTTEST_C - 20))
    return float(warmth * np.interp(resistivity_km_w, _SOIL_KM_W, _SOIL_FACTORS))


def group_factors(spacing_m: float) -> Floats:
    """Return the factors for one to four loaded circuits, 0.2 to 0.8 m between centres (IEC 60502-2 table B.19)."""
    return np.array([np.interp(spacing_m, _SPACINGS_M, row) for row in _GROUP_FACTORS])


def withstand_ka(area_mm2: float, start_c: float, end_c: float) -> float:
    """Return the current that heats aluminium from θ₀ to θ₁ in 1 s: I = K S √ln((β + θ₁) / (β + θ₀)).

    K is 148 A·√s/mm² and β is 228 K (IEC 60949). No heat escapes, which errs on the safe side; a fault of t seconds,
    up to 5, may be I / √t.
    """
    return float(0.148 * area_mm2 * np.sqrt(np.log((228 + end_c) / (228 + start_c))))
