"""A correction of the wind that is fitted to measurements: one factor, and a term for the ground's exposure."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Grid
from gisfarm.wind.climate import Climate, LocalWind, WindResource
from gisfarm.wind.flow.terrain import smooth_at

SMOOTHING_M = 2000.0
USUAL_SCATTER = 0.015
"""The share of speed by which a good model misses a single place. It counts as much as two measurements."""
_USUAL_SLOPE_PER_M = 0.0023  # the RMS of the best slopes on two farms that run
_SCATTER_WEIGHT = 2


@dataclass(frozen=True, eq=False)
class Exposure:
    """A place's height over the ground around it, which is smoothed by a Gaussian of σ = 2 km."""

    ground: Grid

    def at(self, xy: Floats) -> Floats:
        return smooth_at(self.ground, xy) - smooth_at(self._surroundings, xy)

    @cached_property
    def _surroundings(self) -> Grid:
        heights = gaussian_filter(self.ground.values, SMOOTHING_M / self.ground.cell_m, mode="nearest", truncate=3)
        return replace(self.ground, values=heights)


@dataclass(frozen=True)
class Correction:
    """Speeds are multiplied by exp(level + slope · (x − centre)), where x is the exposure in metres.

    x is kept within `reach_m` of the centre, so that the fit is not carried far beyond the measurements.
    """

    level: float = 0.0
    slope_per_m: float = 0.0
    centre_m: float = 0.0
    reach_m: float = 0.0

    @classmethod
    def fitted(cls, log_factor: Floats, exposure_m: Floats, least_count: int) -> Self:
        """Fit the factors that the measurements ask for. With fewer than `least_count` there is no slope.

        The slope is Sxy / (Sxx + σ² / τ²): least squares, shrunk toward 0. σ is the scatter about the line, and
        τ = 2.3 % of speed for each 10 m is the size of slope that is believed beforehand.
        """
        x, y = exposure_m - exposure_m.mean(), log_factor - log_factor.mean()
        if len(x) < least_count or not x.any():
            return cls(float(log_factor.mean()))
        left = y - x * (x @ y) / (x @ x)
        variance = (_SCATTER_WEIGHT * USUAL_SCATTER**2 + left @ left) / (_SCATTER_WEIGHT + len(x) - 2)
        slope = x @ y / (x @ x + variance / _USUAL_SLOPE_PER_M**2)
        return cls(float(log_factor.mean()), float(slope), float(exposure_m.mean()), float(2 * np.abs(x).max()))

    @property
    def pct_per_10_m(self) -> float:
        return 1000 * self.slope_per_m

    def log_factor(self, exposure_m: Floats) -> Floats:
        return self.level + self.slope_per_m * np.clip(exposure_m - self.centre_m, -self.reach_m, self.reach_m)

    def factor_at(self, exposure: Exposure | None, xy: Floats) -> Floats:
        return np.exp(self.log_factor(exposure.at(xy) if exposure and self.slope_per_m else np.zeros(len(xy))))


def left_out(log_factor: Floats, exposure_m: Floats, least_count: int) -> Floats:
    """Return what each measurement's factor would be by a fit to the others. One alone gets NaN."""
    found = np.full(len(log_factor), np.nan)
    for i in range(len(found) if len(found) > 1 else 0):
        others = np.arange(len(found)) != i
        found[i] = Correction.fitted(log_factor[others], exposure_m[others], least_count).log_factor(exposure_m)[i]
    return found


@dataclass(frozen=True, eq=False)
class CalibratedWind:
    wind: WindResource
    correction: Correction
    exposure: Exposure | None

    @property
    def climate(self) -> Climate:
        return self.wind.climate

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        local = self.wind.local(xy, hub_height_m)
        return replace(local, speedup=local.speedup * self.correction.factor_at(self.exposure, xy)[:, None])
