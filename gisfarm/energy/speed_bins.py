"""Speed bins and speed-ups that simplify a climate without changing a turbine's energy."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from gisfarm.core.arrays import Floats
from gisfarm.energy.turbine import TurbineType
from gisfarm.wind.binning import Sample
from gisfarm.wind.climate import Climate

_TOLERANCE = 2e-3
_MOST_BINS = 96
_WAKED = np.linspace(0.7, 0.98, 15)
_CELLS_PER_MS = 64


def speed_edges(sample: Sample, uses: Sequence[tuple[TurbineType, Floats]], typical: float) -> Floats:
    """Choose a few bins that give each turbine's energy, at each of its speed-ups, as the unbinned speeds do.

    They start 1 m/s wide at the `typical` speed-up. The bin that errs most is halved until all is well,
    which puts narrow bins where a curve bends or jumps.
    """
    cells = 48 * _CELLS_PER_MS
    cell = np.minimum(sample.speed_ms * typical * _CELLS_PER_MS + 1e-6, cells - 1).astype(np.int64)
    mass = np.bincount(cell, sample.weight, cells).astype(float)
    moment = np.bincount(cell, sample.weight * sample.speed_ms, cells).astype(float)

    def energy(mass: Floats, moment: Floats) -> Floats:
        """Return each bin's energy: a row for each speed-up in free wind, and one for each type in mixed wakes."""
        speed, rows = moment / np.maximum(mass, 1e-300), []
        for turbine, speedups in uses:
            factors = np.append(speedups, np.median(speedups) * _WAKED)
            free, waked = np.split(
                np.interp(factors[:, None] * speed, turbine.speed_ms, turbine.power_kw, 0, 0), [len(speedups)]
            )
            rows += [free, waked.mean(axis=0, keepdims=True)]
        return mass * np.concatenate(rows)

    exact = energy(mass, moment)
    scale = np.maximum(exact.sum(axis=1, keepdims=True), 1e-300)
    starts = _CELLS_PER_MS * np.array([0, *range(2, 17), 18, 20, 22, 25, 30])
    while len(starts) < _MOST_BINS:
        coarse = energy(np.add.reduceat(mass, starts), np.add.reduceat(moment, starts))
        error = (coarse - np.add.reduceat(exact, starts, axis=1)) / scale
        total, width = error.sum(axis=1), np.diff(starts, append=cells)
        worst = np.abs(total).argmax()
        blame = np.where(width > 1, error[worst] * np.sign(total[worst]), 0)
        if abs(total[worst]) < _TOLERANCE or blame.max() <= 0:
            break
        at = blame.argmax()
        starts = np.insert(starts, at + 1, starts[at] + width[at] // 2)
    return (starts[1:] - 1e-6) / _CELLS_PER_MS / typical


def equal_energy_speedups(a_ms: Floats, k: Floats, usual_a_ms: Floats, usual_k: Floats, turbine: TurbineType) -> Floats:
    """Return the factors on the usual wind that yield as much as these Weibull parameters (nodes, sectors) do.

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


def equal_energy_factor(climate: Climate, usual: Climate, speedup: float, turbine: TurbineType) -> float:
    """Return the factor on `usual`, once scaled to the climate's mean speed, that yields as much as the climate.

    `speedup` takes the climate to the hub. The curve is held at full power beyond cut-out.
    """
    power_kw = np.maximum.accumulate(turbine.power_kw)
    shares, usual_shares = (each.probability.sum(axis=0) / each.probability.sum() for each in (climate, usual))
    speed_ms = speedup * climate.speed_ms
    scaled_ms = usual.speed_ms * (shares @ speed_ms) / (usual_shares @ usual.speed_ms)
    factors = np.linspace(0.8, 1.25, 91)
    yields = np.interp(factors[:, None] * scaled_ms, turbine.speed_ms, power_kw, left=0) @ usual_shares
    own = np.interp(speed_ms, turbine.speed_ms, power_kw, left=0) @ shares
    return float(np.interp(own, yields, factors)) if (np.diff(yields) > 0).all() else 1.0
