"""The climate in coarser bins: as a wind rose, and as a table for other programs."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.wind.climate import Climate

ROSE_SECTORS = 16
ROSE_EDGES_MS = (0.0, 4.0, 8.0, 12.0, 16.0)
_MOST_SECTORS = 72


def wind_rose(climate: Climate) -> tuple[Floats, Floats]:
    """Return the sectors' centres, and the per cent of the year in each sector and class of speed.

    A bin that straddles two sectors or two classes is shared between them.
    """
    centres, by_sector = _sectors(climate)
    return centres, 100 * by_sector @ _class_shares(climate.speed_ms, np.array([*ROSE_EDGES_MS, np.inf]))


def hub_wind(climate: Climate, mean_speed_ms: float) -> tuple[Floats, Floats, Floats]:
    """Return the directions, speeds and probabilities of the climate in at most 72 sectors, scaled to this mean."""
    direction_deg, probability = climate.direction_deg, climate.probability
    if len(direction_deg) > _MOST_SECTORS:
        width_deg, probability = 360 / _MOST_SECTORS, np.zeros((_MOST_SECTORS, len(climate.speed_ms)))
        np.add.at(probability, np.rint(direction_deg / width_deg).astype(int) % _MOST_SECTORS, climate.probability)
        direction_deg = width_deg * np.arange(_MOST_SECTORS, dtype=float)
    return direction_deg, climate.speed_ms * mean_speed_ms / (probability.sum(axis=0) @ climate.speed_ms), probability


def _sectors(climate: Climate) -> tuple[Floats, Floats]:
    """Return the centres, and the probability by sector and speed. A table of a few even sectors keeps its own."""
    direction = climate.direction_deg
    gaps = np.diff(direction, append=direction[0] + 360)
    if 8 <= len(direction) <= 36 and np.allclose(gaps, gaps[0]):
        return direction, climate.probability
    sector_deg = 360 / ROSE_SECTORS
    centres = np.arange(ROSE_SECTORS, dtype=np.float64) * sector_deg
    bin_deg = np.clip(gaps.min(), 1e-6, sector_deg) if len(direction) > 36 else 1e-6
    apart = np.abs((direction - centres[:, None] + 180) % 360 - 180)
    return centres, np.clip((sector_deg / 2 - apart) / bin_deg + 0.5, 0, 1) @ climate.probability


def _class_shares(speed_ms: Floats, edges_ms: Floats) -> Floats:
    """Return each speed's share in each class. A speed's bin is as wide as the gap to the next, up to 2 m/s."""
    if len(speed_ms) == 1:
        return np.diff((edges_ms > speed_ms[:, None]).astype(float), axis=1)
    width = np.clip(np.gradient(speed_ms), 1e-6, 2.0)[:, None]
    below = np.clip((edges_ms - speed_ms[:, None]) / width + 0.5, 0, 1)
    below[:, 0] = 0
    return np.diff(below, axis=1)
