"""The flow at any place, height and direction, whatever the climate."""

from collections.abc import Callable
from copy import copy
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.geo.bounds import padded
from gisfarm.wind.flow import roughness as rough
from gisfarm.wind.flow.lee import LEAST_SHARE, lee_factor
from gisfarm.wind.flow.nodes import NodeLattice, NodeTable
from gisfarm.wind.flow.orography import Orography, along_and_across, upward
from gisfarm.wind.flow.ruggedness import ATTACHED_RIX_PCT, Ruggedness
from gisfarm.wind.flow.sectors import shares
from gisfarm.wind.flow.terrain import FlowTerrain

_LEAST_ALONG = 0.2
"""In a deep valley the linear model would reverse the wind."""
_RIX_STEP_M = 250.0


class LocalFlow(NamedTuple):
    """The speed-up and the clockwise turn of the wind, each as (points, directions)."""

    speed_up: Floats
    turn_deg: Floats


class FlowModel:
    """Directions are those of the undisturbed wind, from grid north. All is NaN beyond the terrain's `bounds`.

    `roughness_m` is that of the flat, open ground to which speed-ups refer.
    """

    def __init__(
        self, terrain: FlowTerrain, roughness_m: float, *, lee: bool = True, cover: rough.Roughness | None = None
    ) -> None:
        self.terrain, self.roughness_m, self.lee, self.cover = terrain, roughness_m, lee, cover
        orography = Orography(terrain.grid, roughness_m)
        self._horizontal = lru_cache(4)(orography.horizontal)
        self._vertical = lru_cache(2)(orography.vertical)
        self._cover_table = lru_cache(16)(self._new_cover_table)
        self._ruggedness = Ruggedness(terrain.detail)
        lattice = NodeLattice.over(padded(terrain.bounds, _RIX_STEP_M + 2 * terrain.grid.cell_m), _RIX_STEP_M)
        self._rix_table = NodeTable(lattice, lambda nodes: self._ruggedness.rix_pct(nodes)[:, None])
        self._factor: Callable[[Floats], Floats] | None = None

    def with_factor(self, factor: Callable[[Floats], Floats]) -> Self:
        """Return a model whose speed-up over the hills is also multiplied by that function of the place."""
        changed = copy(self)
        changed._factor = factor
        return changed

    @property
    def is_uniform(self) -> bool:
        return self.cover is None and not np.ptp(self.terrain.grid.values) > 1e-3

    def over_terrain(self, xy: Floats, direction_deg: Floats, height_m: float) -> LocalFlow:
        """Return the effect of the hills alone, lee term included."""
        table = self.table(height_m, lambda nodes: np.hstack(self._at_nodes(nodes, direction_deg, height_m)))
        return LocalFlow(*np.hsplit(table.at(xy), 2))

    def over_cover(self, xy: Floats, direction_deg: Floats, height_m: float) -> Floats:
        """Return the effect of roughness and forest alone."""
        if self.cover is None:
            return np.ones((len(xy), len(direction_deg)))
        return self._cover_table(height_m).at(xy) @ shares(direction_deg, rough.SECTORS)

    def roughness_change(self, xy: Floats, height_m: float) -> Floats:
        """Return the speed-up from changes of roughness alone, as WAsP reports it, as (points, 12 sectors)."""
        if self.cover is None:
            return np.ones((len(xy), rough.SECTORS))
        parts = [self.cover.exposure(some, height_m).change for some in np.array_split(xy, len(xy) // 1000 + 1)]
        return np.concatenate(parts)

    def at(self, xy: Floats, direction_deg: Floats, height_m: float, *, nodes: bool = False) -> LocalFlow:
        """Return the flow over both hills and land cover. `nodes` skips interpolation, for the points of `table`."""
        speed_up, turn_deg = (self._at_nodes if nodes else self.over_terrain)(xy, direction_deg, height_m)
        return LocalFlow(speed_up * self.over_cover(xy, direction_deg, height_m), turn_deg)

    def inflow_deg(self, xy: Floats, direction_deg: Floats, height_m: float) -> Floats:
        """Return the angle of the wind above the horizontal, as (points, directions)."""
        vertical = self._vertical(height_m)
        slopes = self.table(height_m, lambda nodes: vertical[self.terrain.cells(nodes)]).at(xy)
        return np.degrees(np.arctan(upward(slopes, direction_deg)))

    def rix_pct(self, xy: Floats) -> Floats:
        low, high = np.reshape(self.terrain.bounds, (2, 2))
        return np.where(((xy >= low) & (xy <= high)).all(axis=1), self._ruggedness.rix_pct(xy), np.nan)

    def table(self, height_m: float, compute: Callable[[Floats], Floats]) -> NodeTable:
        """Return a table with nodes on the terrain's cell centres, no closer than the wind at that height needs."""
        cell_m = self.terrain.grid.cell_m
        step_m = cell_m * max(1, int(min(height_m, 50) / cell_m))
        return NodeTable(NodeLattice.over(self.terrain.bounds, step_m, cell_m / 2), compute)

    def _at_nodes(self, xy: Floats, direction_deg: Floats, height_m: float) -> LocalFlow:
        cells = self.terrain.cells(xy)
        along, across = along_and_across(self._horizontal(height_m)[cells], direction_deg)
        if self.lee and self._ruggedness.has_steep_ground:
            # Flow that separates passes over a smoother hill than the real one.
            rugged = np.maximum(self._rix_table.at(xy) / ATTACHED_RIX_PCT, 1)
            along, across = along / rugged, across / rugged
        along = np.maximum(1 + along, _LEAST_ALONG)
        speed_up = np.sqrt(along**2 + across**2)
        if self.lee:
            speed_up = np.maximum(speed_up * lee_factor(self.terrain.grid, cells, direction_deg, height_m), LEAST_SHARE)
        if self._factor:
            speed_up = speed_up * self._factor(xy)[:, None]
        return LocalFlow(speed_up, np.degrees(np.arctan(across / along)))

    def _new_cover_table(self, height_m: float) -> NodeTable:
        """Tabulate the land cover's speed-up. Higher wind varies more slowly, so its nodes are farther apart."""
        assert self.cover
        step_m = 50.0 * int(np.clip(height_m / 25, 1, 3))
        lattice = NodeLattice.over(padded(self.terrain.bounds, 2 * max(self.terrain.grid.cell_m, 50)), step_m)
        return NodeTable(lattice, partial(self.cover.speed_up, height_m=height_m, reference_m=self.roughness_m))
