"""The wind as the search sees it when hours differ in worth: each bin counts by what its hours earn."""

from dataclasses import dataclass, replace

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.energy.hourly.operation import Operation
from gisfarm.energy.model import EnergyModel
from gisfarm.wind.climate import Climate, LocalWind, WindResource, mean_speed_ms

_BLUR_DEG, _PRIOR_SHARE = 3.0, 2 / 8760
"""A bin has few hours. So it shares those of the directions beside it, and gets two more at its speed's mean worth."""
_LEAST_WORTH = 1e-3  # the search's tables hold shares of the energy, and so take no negative weights


@dataclass(frozen=True, eq=False)
class _WeightedWind:
    wind: WindResource
    climate: Climate

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        return self.wind.local(xy, hub_height_m)


def weighted_by_worth(energy: EnergyModel, operation: Operation, worth: Floats | float, near: Floats) -> EnergyModel:
    """Weight each bin of the wind by the mean `worth` of its steps, which is nothing while the whole farm is stopped.

    The hubs are taken to have the wind of the first type at the point `near`.
    """
    climate, weight = energy.wind.climate, operation.weight
    at_hub_ms = mean_speed_ms(energy.wind, near.reshape(1, 2), np.array([energy.types[0].hub_height_m]))[0]
    speedup = np.nan_to_num(at_hub_ms / (climate.probability.sum(axis=0) @ climate.speed_ms), nan=1.0)
    bins = np.searchsorted((climate.speed_ms[1:] + climate.speed_ms[:-1]) / 2, operation.wind.speed_ms)
    time, earned = np.zeros((2, *climate.probability.shape))
    np.add.at(time, (operation.wind.column, bins), weight)
    np.add.at(earned, (operation.wind.column, bins), weight * worth * operation.running(speedup))
    seen = np.flatnonzero(time.any(axis=0))
    by_speed = np.interp(climate.speed_ms, climate.speed_ms[seen], earned.sum(axis=0)[seen] / time.sum(axis=0)[seen])
    apart_deg = (climate.direction_deg[:, None] - climate.direction_deg + 180) % 360 - 180
    nearness = np.exp(-0.5 * (apart_deg / _BLUR_DEG) ** 2)
    prior = _PRIOR_SHARE if operation.calendar else 1e-12
    factor = ((nearness @ earned + prior * by_speed) / (nearness @ time + prior)).clip(_LEAST_WORTH)
    return replace(energy, wind=_WeightedWind(energy.wind, replace(climate, probability=climate.probability * factor)))
