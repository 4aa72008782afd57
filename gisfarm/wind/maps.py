"""The wind over the whole site: a raster of mean speed, and a grid of Weibull parameters by sector."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gamma

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.geo.bounds import padded
from gisfarm.geo.surface import Grid, Surface
from gisfarm.wind.climate import Climate, WindResource, mean_speed_ms

SECTORS = 12
_MARGIN_M = 300.0
_SHAPES = np.geomspace(0.8, 20, 400)


@dataclass(frozen=True, eq=False)
class ResourceGrid:
    """Nodes lie at the centres of the cells of `ground_m`. `frequency` and `a_ms` are (rows, columns, sectors).

    They are NaN where the wind is unknown. `k` is (sectors,), as a speed-up leaves a distribution's shape alone.
    """

    ground_m: Grid
    height_m: float
    air_density: float
    frequency: Floats
    a_ms: Floats
    k: Floats


def _cells(bounds: Bounds, finest_m: float, most: int) -> tuple[Grid, Floats]:
    """Return an empty grid on round coordinates that covers the bounds, and the centres of its cells."""
    bounds = padded(bounds, _MARGIN_M)
    cell_m = finest_m * np.ceil(np.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / most) / finest_m)
    (west, south), (east, north) = np.floor(np.divide(bounds[:2], cell_m)), np.ceil(np.divide(bounds[2:], cell_m))
    x, y = np.meshgrid(np.arange(west, east) + 0.5, np.arange(north, south, -1) - 0.5)
    grid = Grid(np.zeros(x.shape, np.float32), float(west * cell_m), float(north * cell_m), float(cell_m))
    return grid, cell_m * np.column_stack([x.ravel(), y.ravel()])


def speed_raster(wind: WindResource, bounds: Bounds, height_m: float, ground: Surface | None) -> Grid:
    """Return the mean speed at one height. It is unknown where the `ground`, if one is given, is unknown."""
    grid, xy = _cells(bounds, 50, 100_000)
    speed_ms = mean_speed_ms(wind, xy, np.full(len(xy), height_m))
    grid.values.flat[:] = (speed_ms + (0 * ground.at(xy) if ground else 0)).round(3)
    return grid


def resource_grid(
    wind: WindResource, bounds: Bounds, height_m: float, ground: Surface | None, air_density: float, north_deg: float
) -> ResourceGrid:
    """Grid the wind by sector, the first centred on grid bearing `north_deg`. Each keeps its mean cube of speed."""
    grid, xy = _cells(bounds, 100, 40_000)
    climate = wind.climate
    apart = np.abs((climate.direction_deg[:, None] - north_deg - np.arange(SECTORS) * 360 / SECTORS + 180) % 360 - 180)
    within = np.clip(180 / SECTORS - apart + 0.5, 0, 1)
    k = _sector_shapes(climate, within)
    shares, cubes = (within * (climate.probability @ climate.speed_ms**power)[:, None] for power in (0, 3))
    frequency, cube = np.empty((2, len(xy), SECTORS))
    for start in range(0, len(xy), 5000):
        part = slice(start, start + 5000)
        local = wind.local(xy[part], np.full(len(xy[part]), height_m))
        speedup = local.speedup * np.reshape(local.to_true_speed, (-1, 1))
        weight = np.broadcast_to(local.weight, (len(speedup), len(within)))
        frequency[part], cube[part] = weight @ shares, (weight * speedup * speedup * speedup) @ cubes
    a_ms = np.cbrt(cube / np.maximum(frequency, 1e-12) / gamma(1 + 3 / k))
    frequency = frequency / frequency.sum(axis=1, keepdims=True) + 0 * a_ms
    if ground:
        grid.values.flat[:] = ground.at(xy)
    shape = (*grid.values.shape, SECTORS)
    return ResourceGrid(grid, height_m, air_density, frequency.reshape(shape), a_ms.reshape(shape), k)


def _sector_shapes(climate: Climate, within: Floats) -> Floats:
    by_speed = within.T @ climate.probability + 1e-12 * climate.probability.sum(axis=0)
    mean_ms, cube = (by_speed @ climate.speed_ms**power / by_speed.sum(axis=1) for power in (1, 3))
    return weibull_shape(mean_ms, cube)


def weibull_shape(mean_ms: Floats, cube: Floats) -> Floats:
    """Return the k, from 0.8 to 20, for which Γ(1 + 3/k) / Γ(1 + 1/k)³ is the mean cube over the cube of the mean."""
    pattern = gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3
    return np.interp(cube / np.maximum(mean_ms, 1e-9) ** 3, pattern[::-1], _SHAPES[::-1])
