"""How sound weakens from a hub to a listener, over the real ground and by the project's method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Grid
from gisfarm.impacts import iso9613
from gisfarm.impacts.towers import Towers
from gisfarm.project.impacts import NoiseSettings

INTERIM_GROUND_DB = -3.0
IOA_L90_DB, IOA_VALLEY_DB, IOA_SCREENING_DB = 2.0, 3.0, 2.0


@dataclass(frozen=True, eq=False)
class Propagation:
    """A method of propagation. `terrain` is given only if the method needs it, and is read `samples` times a path."""

    settings: NoiseSettings
    ground_factor: float | Grid
    terrain: Grid | None = None
    samples: int = 64

    @staticmethod
    def needs_terrain(settings: NoiseSettings) -> bool:
        return settings.screening or settings.method in ("ioa", "alternative")

    @property
    def follows_paths(self) -> bool:
        """Does a level depend on more than the distance and the heights of the ends?"""
        return self.terrain is not None or isinstance(self.ground_factor, Grid)

    @cached_property
    def _air(self) -> Floats:
        return iso9613.air_db_per_km(self.settings.temperature_c, self.settings.humidity_pct)

    def even_db(self, plan_m: Floats, rise_m: ArrayLike, hub_height_m: ArrayLike) -> Floats:
        """Return the attenuation by octave over an even slope of the site's mean ground, from a hub `rise_m` higher."""
        factor = self.ground_factor
        factor = float(np.nan_to_num(factor.values).mean()) if isinstance(factor, Grid) else factor
        slant_m, mean_height_m = np.hypot(plan_m, rise_m), np.add(hub_height_m, self.settings.receiver_height_m) / 2
        ground = self._ground_db(plan_m, slant_m, hub_height_m, (factor,) * 3, mean_height_m)
        return self._free_field_db(slant_m) + ground

    def attenuation_db(self, towers: Towers, xy: Floats, ground_m: Floats) -> Floats:
        """Return A = Adiv + Aatm + Agr + Abar, less the margin, as (points, towers, octaves)."""
        offset, level_m = towers.xy - xy[:, None], (ground_m + self.settings.receiver_height_m)[:, None]
        plan_m, rise_m = np.hypot(offset[..., 0], offset[..., 1]), towers.hub_level_m - level_m
        if not self.follows_paths:
            return self.even_db(plan_m, rise_m, towers.hub_height_m)
        slant_m, along = np.hypot(plan_m, rise_m), (np.arange(self.samples) + 0.5) / self.samples
        under_m = ground_m[:, None, None] + (towers.ground_m - ground_m[:, None])[..., None] * along
        if self.terrain:
            known_m = _read(self.terrain, xy, offset, along, order=1)
            under_m = np.where(np.isnan(known_m), under_m, known_m)
        under_m = under_m - level_m[..., None]
        mean_height_m = rise_m / 2 - under_m.mean(axis=-1)
        factors = self._factors(xy, offset, plan_m, towers.hub_height_m, along)
        ground = self._ground_db(plan_m, slant_m, towers.hub_height_m, factors, mean_height_m)
        total = self._free_field_db(slant_m) + ground
        if not self.settings.screening:
            return total
        # Blades make the sound, so a hill screens only when it hides the highest of them.
        tip_rise_m = towers.tip_level_m - level_m
        if self.settings.method == "ioa":
            screened = IOA_SCREENING_DB * (under_m > tip_rise_m[..., None] * along).any(axis=-1, keepdims=True)
        else:
            screened = _screening_db(plan_m, tip_rise_m, under_m, along, ground)
        return total + np.minimum(screened, self.settings.max_screening_db)

    def _free_field_db(self, slant_m: Floats) -> Floats:
        """Return Adiv + Aatm less the margin. The UK's guide takes 2 dB more off, as its limits are in LA90."""
        offset_db = IOA_L90_DB * (self.settings.method == "ioa") - self.settings.margin_db
        return iso9613.free_field_db(slant_m, self._air) + offset_db

    def _ground_db(
        self, plan_m: Floats, slant_m: Floats, hub_m: ArrayLike, factors: tuple, mean_height_m: ArrayLike
    ) -> Floats:
        """Return Agr. Where hm ≥ 1.5 |hs − hr| / 2 (a valley), the UK's guide adds 3 dB, or 1.5 over hard ground."""
        method, receiver_m = self.settings.method, self.settings.receiver_height_m
        if method == "interim":
            return np.array([INTERIM_GROUND_DB])
        if method == "alternative":
            return iso9613.alternative_ground_db(plan_m, slant_m, hub_m, receiver_m, mean_height_m)
        ground = iso9613.ground_db(plan_m, hub_m, receiver_m, factors)
        if method == "ioa":
            valley = np.greater_equal(mean_height_m, 0.75 * np.abs(np.subtract(hub_m, receiver_m)))
            return ground - np.asarray(IOA_VALLEY_DB * valley * np.where(sum(factors) > 0, 1, 0.5))[..., None]
        return ground

    def _factors(self, xy: Floats, offset: Floats, plan_m: Floats, hub_m: Floats, along: Floats) -> tuple:
        """Return G's mean over 30 heights from the source, over what is left, and over 30 heights from the receiver."""
        if not isinstance(factor := self.ground_factor, Grid):
            return (factor,) * 3
        near, far = (np.minimum(30 * h / np.maximum(plan_m, 1), 1) for h in (self.settings.receiver_height_m, hub_m))
        spans = ((1 - far, far), (near, np.maximum(1 - far - near, 0)), (0 * near, near))
        return tuple(
            np.nan_to_num(_read(factor, xy, offset, start[..., None] + length[..., None] * along, 0)).mean(axis=-1)
            for start, length in spans
        )


def _read(grid: Grid, xy: Floats, offset: Floats, along: Floats, order: int) -> Floats:
    """Read the grid at those shares of the way from each point to each tower, as (points, towers, samples)."""
    x, y = (xy[:, axis, None, None] + offset[..., axis, None] * along for axis in (0, 1))
    cells = [(grid.north - y) / grid.cell_m - 0.5, (x - grid.west) / grid.cell_m - 0.5]
    return map_coordinates(grid.values, cells, order=order, cval=np.nan)


def _screening_db(plan_m: Floats, rise_m: Floats, under_m: Floats, along: Floats, ground: Floats) -> Floats:
    """Return the screening by the hill that forces the longest detour, or 0 for a path that clears the ground."""
    plan, rise = plan_m[..., None], rise_m[..., None]
    near_m, far_m = np.hypot(plan * along, under_m), np.hypot(plan * (1 - along), rise - under_m)
    blocks = under_m > rise * along
    edge = np.where(blocks, near_m + far_m, 0).argmax(axis=-1)[..., None]
    from_edge_m, to_edge_m = (np.take_along_axis(each, edge, -1)[..., 0] for each in (near_m, far_m))
    return iso9613.barrier_db(to_edge_m, from_edge_m, np.hypot(plan_m, rise_m), ground) * blocks.any(-1, keepdims=True)
