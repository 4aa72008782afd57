"""Wind that is scaled to one stated mean speed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.wind.climate import Climate, LocalWind, WindResource, mean_speed_ms


@dataclass(frozen=True, eq=False)
class RescaledWind:
    """Another wind with every speed multiplied by one factor."""

    wind: WindResource
    factor: float

    @classmethod
    def to_mean(cls, wind: WindResource, xy: Floats, speed_ms: float, height_m: float) -> Self:
        """Scale the wind so that its mean at this place and height is `speed_ms`."""
        return cls(wind, speed_ms / float(mean_speed_ms(wind, np.array([xy], float), np.array([height_m]))[0]))

    @property
    def climate(self) -> Climate:
        return self.wind.climate

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        local = self.wind.local(xy, hub_height_m)
        return replace(local, speedup=local.speedup * self.factor)


def unscaled(wind: WindResource) -> WindResource:
    return wind.wind if isinstance(wind, RescaledWind) else wind
