"""The wind resource of a project with `[flow]`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.geo.raster import Raster, blocks
from gisfarm.wind.climate import Climate, LocalWind, WindResource, mean_speed_ms
from gisfarm.wind.flow.masts import MastClimate, Transfer, mast_weights
from gisfarm.wind.flow.model import FlowModel
from gisfarm.wind.flow.nodes import NodeTable
from gisfarm.wind.flow.sectors import CENTRES_DEG, SECTORS, shares
from gisfarm.wind.profile import ratio

MICROSCALE_CELL_M = 300.0
"""A map of mean speed with cells up to this size is taken to hold every hill."""
_SAMPLE_M = 150.0


class CarriedWind:
    """The masts' climates carried over the ground, as changes to the first one's."""

    def __init__(self, model: FlowModel, masts: tuple[MastClimate, ...]) -> None:
        self.model, self.masts, self.climate = model, masts, masts[0].climate
        self._shares = shares(self.climate.direction_deg)
        self._frequency, self._speed_ms = masts[0].rose.at(CENTRES_DEG[None])
        self._table = lru_cache(32)(self._new_table)

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        values = by_height(self._by_sector, xy, hub_height_m, 2 * SECTORS + 1)
        speedup, weight, energy_factor = values[:, :SECTORS], values[:, SECTORS:-1], values[:, -1]
        return LocalWind((speedup * energy_factor[:, None]) @ self._shares, weight @ self._shares, 1 / energy_factor)

    def mean_ms(self, xy: Floats, height_m: float) -> Floats:
        values = self._by_sector(xy, height_m)
        return (values[:, :SECTORS] * values[:, SECTORS:-1]) @ (self._frequency * self._speed_ms)[0]

    def _by_sector(self, xy: Floats, height_m: float) -> Floats:
        # The table leaves out the profile, so that level ground is exactly 1 in single precision.
        values = self._table(height_m).at(xy)
        values[:, :SECTORS] *= ratio(self.masts[0].profile, self.climate.height_m, height_m)
        return values

    def _new_table(self, height_m: float) -> NodeTable:
        transfers = [Transfer.of(mast, self.model, height_m) for mast in self.masts]
        return self.model.table(height_m, partial(self._at_nodes, transfers, height_m))

    def _at_nodes(self, transfers: list[Transfer], height_m: float, xy: Floats) -> Floats:
        flow = self.model.at(xy, CENTRES_DEG, height_m, nodes=True)
        weights = mast_weights(transfers, xy, flow)
        frequency, run, total = np.zeros((3, len(xy), SECTORS))
        for transfer, weight in zip(transfers, weights, strict=True):
            # A table of bins is the whole truth, and has no directions in between to turn into.
            share, speed_ms = transfer.to(flow, turning=not self.climate.as_given)
            frequency += weight[:, None] * share
            total += (share := weight[:, None] * (share + 1e-12))
            run += share * speed_ms
        blows = self._frequency > 1e-9
        frequency /= np.maximum((frequency * blows).sum(axis=1, keepdims=True), 1e-12)
        return np.column_stack(
            [
                run / total / (self._speed_ms * transfers[0].lift),
                np.where(blows, frequency / np.maximum(self._frequency, 1e-9), 1),
                np.array([mast.energy_factor for mast in self.masts]) @ weights,
            ]
        )


@dataclass(frozen=True, eq=False)
class ScaledWind:
    """A map sets the mean speed. The flow adds the pattern by direction, and only hills too small for the map."""

    carried: CarriedWind
    mean_speed_ms: Raster
    map_height_m: float

    @property
    def climate(self) -> Climate:
        return self.carried.climate

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        local = self.carried.local(xy, hub_height_m)
        coarse = self.mean_speed_ms.cell_m > MICROSCALE_CELL_M
        modelled_ms = self._as_mapped.at(xy) if coarse else self.carried.mean_ms(xy, self.map_height_m)
        return replace(local, speedup=local.speedup * (self.mean_speed_ms.at(xy) / modelled_ms)[:, None])

    @cached_property
    def _as_mapped(self) -> Raster:
        """Return the model's mean speed, averaged over each of the map's own cells."""
        bounds = self.carried.model.terrain.bounds
        near = self.mean_speed_ms.cropped(bounds, spare_cells=1)
        count = int(np.clip(np.ceil(near.cell_m / _SAMPLE_M), 2, 12))
        row, col = ((np.arange(count * size) + 0.5) / count for size in near.values.shape)
        xy = near.positions(np.stack(np.meshgrid(col, row), axis=-1).reshape(-1, 2)).clip(bounds[:2], bounds[2:])
        parts = [self.carried.mean_ms(some, self.map_height_m) for some in np.array_split(xy, len(xy) // 5000 + 1)]
        return near.regridded(blocks(np.concatenate(parts).reshape(len(row), -1), count, 0).mean(axis=(1, 3)))


@dataclass(frozen=True, eq=False)
class FlowWind:
    """`carried` is the wind over the ground, and `without_flow` what the project would have without `[flow]`.

    The power curves hold at `air_density`. `atmosphere` gives the density at a height above the sea, and is None
    where the project gives one density for all.
    """

    carried: WindResource
    without_flow: WindResource
    model: FlowModel
    masts: tuple[MastClimate, ...]
    air_density: float
    atmosphere: Callable[[Floats], Floats] | None = None

    @property
    def climate(self) -> Climate:
        return self.carried.climate

    @property
    def mast_xy(self) -> Floats:
        """Return the masts' positions, as (masts, 2). There are none for a `.lib` or a resource grid."""
        return np.array([mast.xy for mast in self.masts if mast.xy is not None]).reshape(-1, 2)

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        """Return each hub's wind. Thin air counts as slower wind, u (ρ / ρ₀)^⅓ (IEC 61400-12-1, pitch control)."""
        local = self.carried.local(xy, hub_height_m)
        if self.atmosphere is None:
            return local
        factor = np.cbrt(self.density(xy, hub_height_m) / self.air_density)
        return LocalWind(local.speedup * factor[:, None], local.weight, local.to_true_speed / factor)

    def density(self, xy: Floats, hub_height_m: Floats) -> Floats:
        """Return the density of the air at each hub, in kg/m³."""
        if self.atmosphere is None:
            return np.full(len(xy), self.air_density)
        return self.atmosphere(self.model.terrain.height_m(xy) + hub_height_m)

    def speed_up(self, xy: Floats, hub_height_m: Floats) -> Floats:
        """Return the hills' speed-up over flat ground, weighted by how much wind each direction brings."""
        run = shares(self.climate.direction_deg) @ self.climate.probability @ self.climate.speed_ms
        found = by_height(lambda at, z: self.model.over_terrain(at, CENTRES_DEG, z).speed_up, xy, hub_height_m, SECTORS)
        return found @ run / run.sum()

    def inflow_deg(self, xy: Floats, hub_height_m: Floats) -> Floats:
        """Return the wind's angle above the horizontal, as (points, the climate's directions)."""
        directions = self.climate.direction_deg
        return by_height(lambda at, z: self.model.inflow_deg(at, directions, z), xy, hub_height_m, len(directions))

    def rix_pct(self, xy: Floats) -> Floats:
        return self.model.rix_pct(xy)

    def shear(self, xy: Floats, hub_height_m: Floats, rotor_diameter_m: Floats) -> Floats:
        """Return the power law's exponent between the mean speeds at the rotor's lowest and highest points."""
        low_m, high_m = hub_height_m - rotor_diameter_m / 2, hub_height_m + rotor_diameter_m / 2
        return np.log(mean_speed_ms(self, xy, high_m) / mean_speed_ms(self, xy, low_m)) / np.log(high_m / low_m)


def by_height(at: Callable[[Floats, float], Floats], xy: Floats, height_m: Floats, width: int) -> Floats:
    """Call `at` once for the points of each height, and join its rows."""
    heights = np.broadcast_to(height_m, len(xy))
    found = np.empty((len(xy), width))
    for level_m in np.unique(heights):
        found[heights == level_m] = at(xy[heights == level_m], float(level_m))
    return found
