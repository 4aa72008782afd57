"""The wind: how often it blows from where and how hard, and how that varies over the site."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.wind.basis import Basis
from gisfarm.wind.turbulence import Turbulence


@dataclass(frozen=True, eq=False)
class Climate:
    """`probability[d, s]` of wind from `direction_deg[d]`, clockwise from grid north, at `speed_ms[s]`.

    Both axes ascend. `as_given` marks an explicit table, whose bins are the whole truth; any other
    climate samples a smooth distribution at evenly spaced directions.
    """

    direction_deg: Floats
    speed_ms: Floats
    probability: Floats
    height_m: float
    as_given: bool = False
    turbulence: Turbulence | None = None
    basis: Basis | None = None


@dataclass(frozen=True, eq=False)
class LocalWind:
    """The wind at n hubs. Arrays are (n, directions), or (n, 1) where direction makes no difference.

    `speedup` turns the climate's speeds into free speeds at the hub. `weight` scales the probability
    of each direction there. Where `speedup` also stands for the air's density or the shape of a distribution, it is
    the one that gives the right energy, and `to_true_speed`, (n,), turns it into what an anemometer would read.
    """

    speedup: Floats
    weight: Floats
    to_true_speed: Floats | float = 1.0


class WindResource(Protocol):
    @property
    def climate(self) -> Climate: ...

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        """Return the wind at each hub. It is NaN where a wind raster or resource grid has no value."""


def mean_speed_ms(wind: WindResource, xy: Floats, height_m: Floats) -> Floats:
    """Return the true mean speed at each point; NaN where it is unknown."""
    by_direction = wind.climate.probability @ wind.climate.speed_ms
    found = np.empty(len(xy))
    for start in range(0, len(xy), 5000):
        part = slice(start, start + 5000)
        local = wind.local(xy[part], height_m[part])
        gain = local.speedup * local.weight
        mean_ms = gain @ by_direction if gain.shape[1] > 1 else gain[:, 0] * by_direction.sum()
        found[part] = mean_ms * local.to_true_speed
    return found
