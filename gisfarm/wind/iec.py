"""The turbine classes of IEC 61400-1, and the 50-year wind that they are set against."""

import re
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gamma

from gisfarm.core.arrays import Floats
from gisfarm.wind.turbulence import normal_turbulence_ms

WIND_CLASSES = {"III": 37.5, "II": 42.5, "I": 50.0}
"""Vref, in m/s: the ten-minute wind that is passed once in 50 years. The weakest class comes first."""
CATEGORIES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}
"""Iref, the mean turbulence intensity at 15 m/s."""
MEAN_OVER_REFERENCE = 0.2
SHEAR = (0.05, 0.25)
MOST_INFLOW_DEG = 8.0

_EVENTS_A_YEAR = 23_037
_SHAPES = np.linspace(2, 1, 101)
"""Steady everyday wind does not rule out storms, so a Weibull shape over 2 counts as 2."""


class IecClass(NamedTuple):
    wind: str
    category: str

    @classmethod
    def of(cls, name: str) -> Self:
        return cls(*re.split(r"(?=[ABC])", name))

    def __str__(self) -> str:
        return self.wind + self.category

    @property
    def reference_ms(self) -> float:
        return WIND_CLASSES[self.wind]

    @property
    def mean_ms(self) -> float:
        return MEAN_OVER_REFERENCE * self.reference_ms

    def checks(self, speed_ms: Floats) -> np.ndarray:
        """Mark the speeds at which turbulence is checked: from the class's mean speed to twice that."""
        return (speed_ms >= self.mean_ms - 1e-9) & (speed_ms <= 2 * self.mean_ms + 1e-9)

    def limit(self, speed_ms: Floats) -> Floats:
        """Return the greatest turbulence intensity that the class allows at each speed."""
        return normal_turbulence_ms(CATEGORIES[self.category], speed_ms) / speed_ms

    def use(self, intensity: Floats, speed_ms: Floats) -> Floats:
        """Return the intensity over its limit at each speed, and 0 where it is not checked."""
        return intensity / self.limit(speed_ms) * self.checks(speed_ms)


def least_class(wind: str, intensity: Floats, speed_ms: Floats) -> IecClass | None:
    """Return the lowest category of that wind class that bears this turbulence, if any does."""
    classes = (IecClass(wind, category) for category in CATEGORIES)
    return next((each for each in classes if each.use(intensity, speed_ms).max() <= 1), None)


def fifty_year_ms(mean_ms: Floats, mean_cube: Floats) -> Floats:
    """Return V₅₀ = A (ln n)^(1/k) (1 + y / (k ln n)), with y = −ln(−ln(1 − 1/50)), in m/s.

    It is Gumbel's law for the greatest of n = 23,037 independent ten-minute means a year, drawn from the Weibull
    distribution (A, k) that has this mean and mean cube. It knows nothing of storms of another kind than the everyday
    wind. Source: European Wind Turbine Standards II (Dekker and Pierik 1998).
    """
    k = np.interp(mean_cube / mean_ms**3, gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3, _SHAPES)
    log_n, y = np.log(_EVENTS_A_YEAR), -np.log(-np.log(1 - 1 / 50))
    return mean_ms / gamma(1 + 1 / k) * log_n ** (1 / k) * (1 + y / (k * log_n))
