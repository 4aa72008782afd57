"""Ambient turbulence: the standard deviation σ of the speed within ten minutes, and its intensity σ / u."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.wind.compass import sector_of
from gisfarm.wind.profile import Profile, ratio

SECTORS = 12
SPEEDS_MS = np.arange(1.0, 41.0)
REPRESENTATIVE_SIGMAS = 1.28
"""The 90 % quantile of a normal distribution."""

_PRIOR_RECORDS = 20
_STRONG_SHARE = 0.05
_STEADY_MS = 5.0


class Turbulence(Protocol):
    """A source of ambient turbulence. Results are (directions, speeds), with directions from grid north."""

    def intensity(self, direction_deg: Floats, speed_ms: Floats) -> Floats:
        """Return the mean intensity, at the height of the climate and at its speeds."""

    def at_hub(self, hub_height_m: Floats) -> Floats:
        """Return the factor on that intensity at each hub."""

    def representative_ms(self, direction_deg: Floats, speed_ms: Floats, hub_height_m: float) -> Floats:
        """Return the σ that is exceeded a tenth of the time, at these speeds at the hub."""


def normal_turbulence_ms(reference_intensity: float, speed_ms: Floats) -> Floats:
    """Return σ = Iref (0.75 u + 5.6 m/s), the representative σ of IEC 61400-1's normal turbulence model.

    Iref is the mean intensity at 15 m/s, and u the speed at the hub.
    """
    return reference_intensity * (0.75 * speed_ms + 5.6)


@dataclass(frozen=True)
class GivenTurbulence:
    """One mean intensity, at any hub. Wakes take it at every speed, and loads follow the normal turbulence model."""

    mean: float

    def intensity(self, direction_deg: Floats, speed_ms: Floats) -> Floats:
        return np.full((len(direction_deg), len(speed_ms)), self.mean)

    def at_hub(self, hub_height_m: Floats) -> Floats:
        return np.ones(np.shape(hub_height_m))

    def representative_ms(self, direction_deg: Floats, speed_ms: Floats, hub_height_m: float) -> Floats:
        return np.tile(normal_turbulence_ms(self.mean, speed_ms), (len(direction_deg), 1))


@dataclass(frozen=True, eq=False)
class MeasuredTurbulence:
    """The intensity's `mean` and standard deviation (`spread`) at a mast, by sector and at each of `SPEEDS_MS`.

    σ is taken as the same at every height, so the intensity falls as the speed rises. `turn_deg` leads from the
    vane's north to grid north.
    """

    mean: Floats
    spread: Floats
    height_m: float
    profile: Profile
    turn_deg: float = 0.0

    @classmethod
    def of(
        cls, direction_deg: Floats, speed_ms: Floats, std_ms: Floats, height_m: float, profile: Profile, turn_deg: float
    ) -> Self:
        """Tabulate the intensity from records, all of which must have a speed above zero."""
        sector = sector_of(direction_deg, SECTORS)
        step = np.clip(np.rint(speed_ms - SPEEDS_MS[0]), 0, len(SPEEDS_MS) - 1).astype(np.int64)
        intensity = std_ms / speed_ms
        mean = _cell_means(intensity, sector, step, speed_ms)
        spread = np.sqrt(_cell_means((intensity - mean[sector, step]) ** 2, sector, step, speed_ms))
        return cls(mean, spread, height_m, profile, turn_deg)

    def intensity(self, direction_deg: Floats, speed_ms: Floats) -> Floats:
        return self._read(self.mean, direction_deg, speed_ms)

    def at_hub(self, hub_height_m: Floats) -> Floats:
        return 1 / ratio(self.profile, self.height_m, hub_height_m)

    def representative_ms(self, direction_deg: Floats, speed_ms: Floats, hub_height_m: float) -> Floats:
        mast_ms = speed_ms / ratio(self.profile, self.height_m, hub_height_m)
        return mast_ms * self._read(self.mean + REPRESENTATIVE_SIGMAS * self.spread, direction_deg, mast_ms)

    def _read(self, table: Floats, direction_deg: Floats, speed_ms: Floats) -> Floats:
        by_sector = np.array([np.interp(speed_ms, SPEEDS_MS, row) for row in table])
        return by_sector[sector_of(direction_deg - self.turn_deg, SECTORS)]


def _cell_means(values: Floats, sector: Ints, step: Ints, speed_ms: Floats) -> Floats:
    """Return means as (sectors, speeds). A cell with few records leans on its speed's mean and its sector's ratio, and
    a speed with few on the mean of the strongest winds.
    """

    def means(group: Ints, amounts: Floats, prior: Floats) -> Floats:
        total, count = np.bincount(group, amounts, prior.size), np.bincount(group, minlength=prior.size)
        return (total + _PRIOR_RECORDS * prior) / (count + _PRIOR_RECORDS)

    strong = values[speed_ms >= np.quantile(speed_ms, 1 - _STRONG_SHARE)].mean()
    by_speed = means(step, values, np.full(len(SPEEDS_MS), strong))
    steady = speed_ms >= _STEADY_MS
    habit = means(sector[steady], (values / np.maximum(by_speed[step], 1e-30))[steady], np.ones(SECTORS))
    return means(sector * len(SPEEDS_MS) + step, values, np.outer(habit, by_speed).ravel()).reshape(SECTORS, -1)
