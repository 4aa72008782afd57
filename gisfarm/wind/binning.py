"""From records and sector statistics to a climate with fine directions and few speeds."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from gisfarm.core.arrays import Floats, Ints
from gisfarm.wind.climate import Climate

DIRECTIONS = 360
FINE_EDGES_MS = np.linspace(0, 60, 3001)
"""The steps in which a distribution of speeds is turned into records."""

_VANE_SECTORS = (4, 8, 12, 16, 18, 24, 32, 36, 72)


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted speeds, each in one of `sectors` equal sectors. Sector 0 is centred on `first_deg`."""

    sector: Ints
    speed_ms: Floats
    weight: Floats
    sectors: int
    first_deg: float = 0.0

    @classmethod
    def of_records(cls, direction_deg: Floats, speed_ms: Floats, weight: Floats) -> "Sample":
        """Make a sample from records. A vane that logs only compass points or tens of degrees gives such sectors."""
        sectors, first_deg = _vane_sectors(direction_deg)
        sector = np.floor((direction_deg - first_deg) * sectors / 360 + 0.5).astype(np.int64) % sectors
        return cls(sector, speed_ms, weight, sectors, first_deg)

    @classmethod
    def of_cumulative(cls, frequency: Floats, below: Floats, first_deg: float = 0.0) -> "Sample":
        """Make a sample from `below[sector]`, the share of that sector's wind under each of `FINE_EDGES_MS`."""
        weight = frequency[:, None] * np.maximum(np.diff(below), 0)
        sector, step = np.nonzero(weight > 1e-12)
        middle = (FINE_EDGES_MS[:-1] + FINE_EDGES_MS[1:]) / 2
        return cls(sector, middle[step], weight[sector, step], len(frequency), first_deg)

    @classmethod
    def of_weibull(cls, frequency: Floats, a_ms: Floats, k: Floats, first_deg: float = 0.0) -> "Sample":
        """Sample F(u) = 1 − exp(−(u / A)^k) in each sector, for u from 0 to 60 m/s (European Wind Atlas)."""
        below = 1 - np.exp(-((FINE_EDGES_MS / a_ms[:, None]) ** k[:, None]))
        return cls.of_cumulative(frequency, below, first_deg)

    @classmethod
    def of_histogram(cls, upper_ms: Floats, counts: Floats, first_deg: float = 0.0) -> "Sample":
        """Make a sample from `counts[sector, bin]`, whose bins run from zero up to each of `upper_ms`."""
        total = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
        smooth = PchipInterpolator(np.append(0, upper_ms), total / total[:, -1].sum(), axis=1)
        return cls.of_cumulative(np.ones(len(counts)), smooth(np.minimum(FINE_EDGES_MS, upper_ms[-1])), first_deg)

    @property
    def mean_ms(self) -> float:
        return float(np.average(self.speed_ms, weights=self.weight))


def _vane_sectors(direction_deg: Floats) -> tuple[int, float]:
    values, counts = np.unique(direction_deg, return_counts=True)
    for sectors in _VANE_SECTORS:
        width = 360 / sectors
        for first_deg in (0.0, float(values[counts.argmax()] % width)):
            off = np.abs((values - first_deg + width / 2) % width - width / 2)
            if counts[off <= 0.51].sum() > 0.9 * len(direction_deg):
                return sectors, first_deg
    return DIRECTIONS, 0.0


def binned(sample: Sample, edges_ms: Floats, height_m: float, turn_deg: float = 0.0) -> Climate:
    """Bin a sample into a climate. Each bin stands at its mean speed, which keeps the mean; empty bins are dropped."""
    bins = len(edges_ms) + 1
    index = np.searchsorted(edges_ms, sample.speed_ms, side="right")
    weight = sample.weight / sample.weight.sum()
    shares = np.bincount(sample.sector * bins + index, weight, sample.sectors * bins).astype(float).reshape(-1, bins)
    used = shares.sum(axis=0) > 0
    speed = np.bincount(index, weight * sample.speed_ms, bins)[used] / shares.sum(axis=0)[used]
    probability = refined(shares[:, used], sample.first_deg + turn_deg)
    return Climate(np.arange(DIRECTIONS, dtype=float), speed, probability, height_m)


def refined(shares: Floats, first_deg: float) -> Floats:
    """Spread `shares[sector, speed]` smoothly over whole degrees, keeping what each sector holds.

    A monotone cubic through the running total cannot go negative, and three turns of it join up at north.
    """
    sectors = len(shares)
    total = np.pad(np.tile(shares, (3, 1)).cumsum(axis=0), ((1, 0), (0, 0)))
    edges_deg = (np.arange(3 * sectors + 1) - sectors - 0.5) * 360 / sectors + (first_deg + 180) % 360 - 180
    with np.errstate(over="ignore"):  # nearly flat totals overflow on their way to a slope of zero
        smooth = PchipInterpolator(edges_deg, total)
    return np.maximum(np.diff(smooth(np.arange(DIRECTIONS + 1) - 0.5), axis=0), 0)
