"""How a climate reaches each hub: by height alone, by a map of mean speed, or by a resource grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from gisfarm.arrays import Floats
from gisfarm.energy.climate import Climate, LocalWind
from gisfarm.energy.profile import Profile, ratio
from gisfarm.site.surface import Surface
from gisfarm.turbines import TurbineType


@dataclass(frozen=True, eq=False)
class UniformWind:
    climate: Climate
    profile: Profile

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        speedup = np.ones(len(xy)) * ratio(self.profile, self.climate.height_m, hub_height_m)
        return LocalWind(speedup[:, None], np.ones((len(xy), 1)))


@dataclass(frozen=True, eq=False)
class MappedWind:
    """The climate gives the shape of the wind; the map, which holds at `map_height_m`, its strength."""

    climate: Climate
    profile: Profile
    mean_speed_ms: Surface
    map_height_m: float

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        by_speed = self.climate.probability.sum(axis=0)
        scale = self.mean_speed_ms.at(xy) / np.average(self.climate.speed_ms, weights=by_speed)
        speedup = scale * ratio(self.profile, self.map_height_m, hub_height_m)
        return LocalWind(speedup[:, None], np.ones((len(xy), 1)))


@dataclass(frozen=True, eq=False)
class GriddedWind:
    """`field` gives each point's speed-up and frequency by sector, (n, 2, sectors), at the climate's height."""

    climate: Climate
    profile: Profile
    field: Callable[[Floats], Floats]
    first_deg: float

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        speedup, frequency = self.field(xy).transpose(1, 0, 2)
        width = 360 / speedup.shape[1]
        centres = self.first_deg + width * np.arange(speedup.shape[1])
        apart = np.abs((self.climate.direction_deg - centres[:, None] + 180) % 360 - 180)
        within = np.clip(width / 2 - apart + 0.5, 0, 1)
        within /= within.sum(axis=0)
        usual = within @ self.climate.probability.sum(axis=1)
        speedup = speedup * np.reshape(ratio(self.profile, self.climate.height_m, hub_height_m), (-1, 1))
        return LocalWind(speedup @ within, (frequency / np.maximum(usual, 1e-300)) @ within)


def equal_energy_speedups(a_ms: Floats, k: Floats, usual_a_ms: Floats, usual_k: Floats, turbine: TurbineType) -> Floats:
    """For Weibull parameters (nodes, sectors): the factor on the usual wind that yields as much as they do.

    The ratio of mean speeds would miss what a change of k does to energy. The curve is held at full power
    beyond cut-out, so that yield always rises with speed.
    """
    scales, shapes = np.geomspace(0.3, 40, 200), np.geomspace(0.5, 12, 100)
    speed = np.linspace(0, turbine.speed_ms[turbine.power_kw.argmax()], 101)
    gain = np.diff(np.maximum.accumulate(np.interp(speed, turbine.speed_ms, turbine.power_kw, left=0)))
    middle = (speed[:-1] + speed[1:]) / 2
    mean_kw = np.exp(-((middle / scales[:, None, None]) ** shapes[:, None])) @ gain
    # In logarithms the table is nearly flat, and a sector too calm to yield anything keeps its own scale.
    table = RegularGridInterpolator((np.log(scales), np.log(shapes)), np.log(mean_kw + 1e-6 * scales[:, None]))

    def log_yield(a: Floats, shape: Floats) -> Floats:
        return table((np.log(np.clip(a, *scales[[0, -1]])), np.log(np.clip(shape, *shapes[[0, -1]]))))

    speedups = np.empty_like(a_ms)
    for sector, (usual_a, shape) in enumerate(zip(usual_a_ms, usual_k, strict=True)):
        own = log_yield(a_ms[:, sector], k[:, sector])
        speedups[:, sector] = np.exp(np.interp(own, log_yield(scales, shape), np.log(scales))) / usual_a
    return speedups
