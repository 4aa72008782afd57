"""The turbine classes of IEC 61400-1, and the 50-year wind that they are set against."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gamma

from gisfarm.core.arrays import Floats
from gisfarm.wind.turbulence import normal_turbulence_ms

WIND_CLASSES = {"III": 37.5, "II": 42.5, "I": 50.0}
"""Vref, in m/s: the ten-minute wind that is passed once in 50 years. The weakest class comes first."""
CATEGORIES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}
"""Iref, the mean turbulence intensity at 15 m/s."""
TROPICAL_MS = 57.0
"""Vref of class T, for places with tropical cyclones."""
MEAN_OVER_REFERENCE = 0.2
STANDARD_DENSITY = 1.225
SHEAR = (0.05, 0.25)
MOST_INFLOW_DEG = 8.0

_EVENTS_A_YEAR = 23_037
_SHAPES = np.linspace(2, 1, 101)
"""Steady everyday wind does not rule out storms, so a Weibull shape over 2 counts as 2."""


@dataclass(frozen=True)
class IecClass:
    """What a turbine is designed for: Vref, the mean speed, Iref and the air's density in kg/m³."""

    name: str
    reference_ms: float
    mean_ms: float
    intensity: float
    air_density: float = STANDARD_DENSITY

    @classmethod
    def of(cls, name: str, **own: float | None) -> Self:
        """Return the class of a name such as `IIA` or `IIA,T`. `own` figures replace its usual ones; `S` has none."""
        usual = {}
        if standard := re.fullmatch(r"(I+)(A\+|[ABC])(,T)?", name):
            reference_ms = WIND_CLASSES[standard[1]]
            usual = {"reference_ms": reference_ms, "mean_ms": MEAN_OVER_REFERENCE * reference_ms}
            usual["intensity"] = CATEGORIES[standard[2]]
        if name.endswith("T"):
            usual["reference_ms"] = TROPICAL_MS
        return cls(name, **usual | {key: value for key, value in own.items() if value})

    def __str__(self) -> str:
        return self.name

    def checks(self, speed_ms: Floats) -> np.ndarray:
        """Mark the speeds at which turbulence is checked: from the class's mean speed to twice that."""
        return (speed_ms >= self.mean_ms - 1e-9) & (speed_ms <= 2 * self.mean_ms + 1e-9)

    def limit(self, speed_ms: Floats) -> Floats:
        """Return the greatest turbulence intensity that the class allows at each speed."""
        return normal_turbulence_ms(self.intensity, speed_ms) / speed_ms

    def use(self, intensity: Floats, speed_ms: Floats) -> Floats:
        """Return the intensity over its limit at each speed, and 0 where it is not checked."""
        return intensity / self.limit(speed_ms) * self.checks(speed_ms)


def least_category(design: IecClass, intensity: Floats, speed_ms: Floats) -> str | None:
    """Return the lowest category that bears this turbulence at the speeds which the class checks, if any does."""
    uses = {name: replace(design, intensity=each).use(intensity, speed_ms).max() for name, each in CATEGORIES.items()}
    return next((name for name, use in uses.items() if use <= 1), None)


def least_class(mean_ms: float, extreme_ms: float, intensity: Floats, speed_ms: Floats) -> str:
    """Return the lowest standard class that bears this wind, or S if none does."""
    for name in (f"{wind}{{}}{tropical}" for tropical in ("", ",T") for wind in WIND_CLASSES):
        design = IecClass.of(name.format("A"))
        if mean_ms <= design.mean_ms and extreme_ms <= design.reference_ms:
            category = least_category(design, intensity, speed_ms)
            return name.format(category) if category else "S"
    return "S"


def fifty_year_ms(mean_ms: Floats, mean_cube: Floats) -> Floats:
    """Return V₅₀ = A (ln n)^(1/k) (1 + y / (k ln n)), with y = −ln(−ln(1 − 1/50)), in m/s.

    It is Gumbel's law for the greatest of n = 23,037 independent ten-minute means a year, drawn from the Weibull
    distribution (A, k) that has this mean and mean cube. It knows nothing of storms of another kind than the everyday
    wind. Source: European Wind Turbine Standards II (Dekker and Pierik 1998).
    """
    k = np.interp(mean_cube / mean_ms**3, gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3, _SHAPES)
    log_n, y = np.log(_EVENTS_A_YEAR), -np.log(-np.log(1 - 1 / 50))
    return mean_ms / gamma(1 + 1 / k) * log_n ** (1 / k) * (1 + y / (k * log_n))
