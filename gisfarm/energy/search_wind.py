"""The wind at each place of a site, reduced to what the search needs."""

from dataclasses import dataclass

import numpy as np

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats, Ints
from gisfarm.core.compiled import kernel
from gisfarm.core.threads import map_threads
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.turbine import TurbineType
from gisfarm.wind.climate import Climate, LocalWind

MOST_SPEED_CLASSES = 12
TYPICAL_DEFICIT = 0.12
_STEPS, _CHUNK = 400, 4000
_MOST_SPEEDUP = 4.0
_MOST_STAKE = 5.0


@dataclass(frozen=True, eq=False)
class SearchWind:
    """The gross energy by type and point, and the index of its table of wake losses: one for each of `speedups`.

    The loss tables hold for the site's mean pattern by direction: `relative_speedup` and `weight`.
    """

    gross_mwh: Floats
    loss_table: Ints
    speedups: Floats
    relative_speedup: Floats
    weight: Floats

    @classmethod
    def at(cls, energy: EnergyModel, xy: Floats) -> "SearchWind":
        climate, types = energy.wind.climate, energy.types
        curves = [_mean_kw(climate, kind) for kind in types]

        def gross_and_speedup(some: Floats) -> Floats:
            local = {hub_m: _local(energy, some, hub_m) for hub_m in {kind.hub_height_m for kind in types}}
            winds = [local[kind.hub_height_m] for kind in types]
            mean_kw = [_totals(table, wind) for table, wind in zip(curves, winds, strict=True)]
            return np.array([mean_kw, [_mean_speedup(climate, wind) for wind in winds]])

        parts = map_threads(gross_and_speedup, np.array_split(xy, len(xy) // _CHUNK + 1))
        mean_kw, speedup = np.concatenate(parts, axis=2)
        low, high = np.nanmin(speedup, axis=1), np.nanmax(speedup, axis=1)
        classes = int(min(np.ceil(np.max(high / low - 1) / 0.01 - 1e-6) + 1, MOST_SPEED_CLASSES))
        position = (speedup - low[:, None]) / np.maximum(high - low, 1e-9)[:, None]
        table = np.rint(position * (classes - 1)) + classes * np.arange(len(low))[:, None]

        known = xy[np.isfinite(speedup[0])]
        local = _local(energy, known[:: len(known) // 500 + 1], types[0].hub_height_m)
        relative = (local.speedup / _mean_speedup(climate, local)[:, None]).mean(axis=0)
        speedups = np.linspace(low, high, classes, axis=1)
        return cls(mean_kw * HOURS_PER_YEAR / 1000, table, speedups, relative, local.weight.mean(axis=0))

    @property
    def varies_by_direction(self) -> bool:
        return self.relative_speedup.size > 1 or self.weight.size > 1

    def stakes(self, energy: EnergyModel, xy: Floats, share: Floats) -> Floats:
        """Return a wake's cost at each point and direction, over its cost in the site's mean pattern of wind.

        Both are shares of the gross energy. `share` gathers the climate's directions into the search's.
        """
        climate, kind = energy.wind.climate, energy.types[0]
        free_kw = _mean_kw(climate, kind)
        lost_kw = np.maximum(free_kw - _mean_kw(climate, kind, 1 - TYPICAL_DEFICIT), 0) + 1e-9 * free_kw.max()
        own = _local(energy, xy, kind.hub_height_m)
        usual = LocalWind(_mean_speedup(climate, own)[:, None] * self.relative_speedup, self.weight[None])
        here, on_average = (
            _by_direction(lost_kw, wind) @ share.T / np.maximum(_totals(free_kw, wind), 1e-9)[:, None]
            for wind in (own, usual)
        )
        return np.nan_to_num(np.minimum(here / np.maximum(on_average, 1e-30), _MOST_STAKE), nan=1.0)


def _local(energy: EnergyModel, xy: Floats, hub_height_m: float) -> LocalWind:
    return energy.wind.local(xy, np.full(len(xy), hub_height_m))


def _mean_speedup(climate: Climate, local: LocalWind) -> Floats:
    """Average the speed-up over the directions, each weighted by the strength of its wind."""
    if local.speedup.shape[1] == 1:
        return local.speedup[:, 0]
    weight = climate.probability @ climate.speed_ms**2
    return local.speedup @ (weight / weight.sum())


def _mean_kw(climate: Climate, kind: TurbineType, factor: float = 1.0) -> Floats:
    """Return probability × power at even steps of speed-up, as (directions, steps)."""
    speed_ms = np.outer(climate.speed_ms, factor * np.arange(_STEPS * _MOST_SPEEDUP + 2) / _STEPS)
    return climate.probability @ np.interp(speed_ms, kind.speed_ms, kind.power_kw, 0, 0)


def _totals(mean_kw: Floats, local: LocalWind) -> Floats:
    if local.speedup.shape[1] == local.weight.shape[1] == 1:
        mean_kw = mean_kw.sum(axis=0, keepdims=True)
    return _by_direction(mean_kw, local).sum(axis=1)


def _by_direction(mean_kw: Floats, local: LocalWind) -> Floats:
    found = np.empty((len(local.speedup), len(mean_kw)))
    _read(mean_kw, np.ascontiguousarray(local.speedup, float), found)
    return np.multiply(found, local.weight, out=found)


@kernel
def _read(mean_kw: Floats, speedup: Floats, found: Floats) -> None:
    for i in range(len(found)):
        for d in range(len(mean_kw)):
            at = speedup[i, min(d, speedup.shape[1] - 1)] * _STEPS
            step = np.uint32(min(at, _STEPS * _MOST_SPEEDUP) if at > 0 else 0.0)
            found[i, d] = mean_kw[d, step] + (at - step) * (mean_kw[d, step + np.uint32(1)] - mean_kw[d, step])
