"""How changes of roughness upwind, and forest, change the wind: the model of the European Wind Atlas (1989)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from gisfarm.core.arrays import Floats
from gisfarm.geo.raster import blocks
from gisfarm.geo.surface import Grid
from gisfarm.wind.flow.terrain import smooth_at

SECTORS = 12
ROUGHNESS_MARGIN_M = 15_000.0
WATER_M = 0.0002

_DECAY_M = 10_000.0
_TOP, _BOTTOM = 0.3, 0.09
_RING_EDGES_M = np.append(0, np.geomspace(50, 30_000, 22))
_CANOPY_M = np.array([0.0, 100.0, 200.0])
_GEOSTROPHIC_MS = 10.0
_LOG_FETCH = np.linspace(0, 22, 200)
_LOG_DEPTH = 1 + lambertw(0.9 * np.exp(_LOG_FETCH - 1)).real


class UpwindCover(NamedTuple):
    """Upwind effects, as (points, 12 sectors). `change` is the speed-up over level ground of `regional_m` roughness."""

    change: Floats
    regional_m: Floats
    displacement_m: Floats


@dataclass(frozen=True, eq=False)
class Roughness:
    """The land cover. `log_length` is ln(z₀ / 1 m), with no gaps; `displacement_m` is on the same grid."""

    log_length: Grid
    displacement_m: Grid
    latitude_deg: float

    def exposure(self, xy: Floats, height_m: float) -> UpwindCover:
        """Cut each sector into rings, and grow an internal boundary layer at each step of roughness between them.

        A step x metres upwind counts with the weight e^(−x / 10 km), and what the steps add up to is the regional
        roughness. Heights are above the mean displacement of the first 200 m upwind.
        """
        centres = np.arange(SECTORS) * 360 / SECTORS
        rings = np.array([self._ring(xy, centres, near, far) for near, far in _rings()])
        steps = np.diff(rings, axis=0) * np.exp(-_RING_EDGES_M[1:-1] / _DECAY_M)[:, None, None]
        effective = np.concatenate([rings[:1], rings[0] + steps.cumsum(axis=0)])
        canopy = smooth_at(self.displacement_m, xy[:, None, None] + _CANOPY_M[:, None] * _units(centres)[:, None])
        displacement_m = canopy.mean(axis=2)
        level_m = _effective_height_m(height_m, displacement_m)
        change = step_factor(effective[1:], effective[:-1], _RING_EDGES_M[1:-1, None, None], level_m).prod(axis=0)
        return UpwindCover(change, np.exp(effective[-1]), displacement_m)

    def speed_up(self, xy: Floats, height_m: float, reference_m: float) -> Floats:
        """Return the speed over that above open, level ground of the reference roughness, as (points, 12 sectors)."""
        change, regional_m, displacement_m = self.exposure(xy, height_m)
        here = equilibrium(_effective_height_m(height_m, displacement_m), regional_m, self.latitude_deg)
        return change * here / equilibrium(np.array(height_m), np.array(reference_m), self.latitude_deg)

    def _ring(self, xy: Floats, centres_deg: Floats, near_m: float, far_m: float) -> Floats:
        middle_m = (near_m + far_m) / 2
        level = int(np.clip(np.log2(max(0.25 * middle_m / self.log_length.cell_m, 1)), 0, len(self._levels) - 1))
        rays = _units(centres_deg[:, None] + np.array([-10, 0, 10]))
        return smooth_at(self._levels[level], xy[:, None, None] + middle_m * rays).mean(axis=2)

    @cached_property
    def _levels(self) -> list[Grid]:
        """Return ever coarser means of the roughness grid, for far rings that cover much ground."""
        levels = [self.log_length]
        while min((grid := levels[-1]).values.shape) > 16:
            coarse = np.nanmean(blocks(grid.values, 2, np.nan), axis=(1, 3))
            levels.append(Grid(coarse, grid.west, grid.north, 2 * grid.cell_m))
        return levels


def step_factor(log_upwind: Floats, log_downwind: Floats, fetch_m: Floats, height_m: Floats) -> Floats:
    """Return the speed at a height, `fetch_m` behind a step from roughness z₁ to z₂, over that before the step.

    The layer's depth h solves (h / z₀)(ln(h / z₀) − 1) = 0.9 x / z₀, with the greater z₀. Above 0.3 h nothing
    has changed. Below 0.09 h the profile is that of z₂, with u*₂ / u*₁ = ln(h / z₁) / ln(h / z₂). Between them
    the speed is linear in ln z. For neutral air, well above the roughness elements.
    """
    rougher = np.maximum(log_upwind, log_downwind)
    depth = rougher + np.interp(np.log(fetch_m) - rougher, _LOG_FETCH, _LOG_DEPTH)
    top, bottom, level = depth + np.log(_TOP), depth + np.log(_BOTTOM), np.maximum(np.log(height_m), rougher + 1)
    lower = (depth - log_upwind) / (depth - log_downwind) * (np.minimum(level, bottom) - log_downwind)
    upper = np.maximum(level, top) - log_upwind
    share = np.clip((level - bottom) / (top - bottom), 0, 1)
    return (lower + share * (upper - lower)) / (level - log_upwind)


def equilibrium(height_m: Floats, roughness_m: Floats, latitude_deg: float) -> Floats:
    """Return the speed over uniform ground as a share of the geostrophic wind G: (u* / G) ln(z / z₀) / 0.4.

    u* / G = 0.485 / (ln(G / (f z₀)) − 1.8) is a fit to the neutral geostrophic drag law. G is taken as 10 m/s,
    and the Coriolis parameter f as no less than at 10° of latitude; a ratio of two speeds hardly depends on them.
    """
    coriolis = 1.458e-4 * np.sin(np.radians(max(abs(latitude_deg), 10)))
    drag = 0.485 / (np.log(_GEOSTROPHIC_MS / (coriolis * roughness_m)) - 1.8)
    return drag * np.maximum(np.log(height_m / roughness_m), 1) / 0.4


def _effective_height_m(height_m: float, displacement_m: Floats) -> Floats:
    """Return the height above the displacement, but at least a quarter of it: the log law fails among trees."""
    return np.maximum(height_m - displacement_m, height_m / 4)


def _rings() -> list[tuple[float, float]]:
    return list(zip(_RING_EDGES_M[:-1].tolist(), _RING_EDGES_M[1:].tolist(), strict=True))


def _units(bearing_deg: Floats) -> Floats:
    return np.stack([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))], axis=-1)
