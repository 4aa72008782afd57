"""The directions in which the flow is tabulated, and the way between them and a climate's own."""

from dataclasses import dataclass

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.wind.climate import Climate

SECTORS = 24
WIDTH_DEG = 360 / SECTORS
CENTRES_DEG: Floats = np.arange(SECTORS, dtype=np.float64) * WIDTH_DEG


def shares(direction_deg: Floats, sectors: int = SECTORS) -> Floats:
    """Return the weights that interpolate linearly between even sectors' centres, as (sectors, directions)."""
    width = 360 / sectors
    apart = np.abs((direction_deg - width * np.arange(sectors)[:, None] + 180) % 360 - 180)
    return np.maximum(1 - apart / width, 0)


def between(values: Floats, direction_deg: Floats) -> Floats:
    """Interpolate each row of `values`, given at even directions from north, at that row of `direction_deg`."""
    count = values.shape[1]
    position = direction_deg * (count / 360)
    below = np.floor(position)
    index = below.astype(np.int64) % count
    low, high = (np.take_along_axis(values, at, axis=1) for at in (index, (index + 1) % count))
    return low + (position - below) * (high - low)


@dataclass(frozen=True, eq=False)
class Rose:
    """A climate's frequency and mean speed in a sector centred on each whole degree, each (1, 360)."""

    frequency: Floats
    speed_ms: Floats

    @classmethod
    def of(cls, climate: Climate) -> "Rose":
        apart = np.abs((climate.direction_deg - np.arange(360)[:, None] + 180) % 360 - 180)
        within = np.maximum(1 - apart / WIDTH_DEG, 0)
        probability = climate.probability / climate.probability.sum()
        frequency, run = within @ probability.sum(axis=1), within @ (probability @ climate.speed_ms)
        trace = 1e-9  # gives a sector without wind the climate's mean speed
        return cls(frequency[None], ((run + trace * run.sum() / frequency.sum()) / (frequency + trace))[None])

    def at(self, direction_deg: Floats) -> tuple[Floats, Floats]:
        return between(self.frequency, direction_deg), between(self.speed_ms, direction_deg)
