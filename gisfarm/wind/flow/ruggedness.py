"""The ruggedness index, which tells where a linear flow model is out of its range."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Grid
from gisfarm.wind.flow.terrain import cells_of

RADIUS_M, CRITICAL_SLOPE, RAYS = 3500.0, 0.3, 72
RIX_LIMIT_PCT = 5.0
"""Above this, or this far from the mast's, the model's speeds are in doubt."""
ATTACHED_RIX_PCT = 10.0
"""Above this, the wind no longer follows the ground, and rougher hills change it no further."""
_STEPS = 140


@dataclass(frozen=True, eq=False)
class Ruggedness:
    """RIX: the share of 72 rays of 3.5 km on which the ground rises or falls by over 0.3 (Bowen and Mortensen 1996).

    Unknown ground counts as gentle.
    """

    ground: Grid

    def rix_pct(self, xy: Floats) -> Floats:
        width = self.ground.values.shape[1]
        bearing = np.radians(np.arange(RAYS) * 360 / RAYS)[:, None]
        cells = (np.arange(_STEPS) + 0.5) * RADIUS_M / _STEPS / self.ground.cell_m
        offsets = (np.rint(-np.cos(bearing) * cells) * width + np.rint(np.sin(bearing) * cells)).astype(np.int64)
        back = np.exp(-1j * bearing).astype(np.complex64)
        found = np.empty(len(xy))
        xy = xy + np.array([-0.5, 0.5]) * self.ground.cell_m  # a cell's gradient holds at its south-east corner
        for start in range(0, len(xy), 16):
            centres = cells_of(self.ground, xy[start : start + 16])
            along = (self._gradient.take(centres[:, None, None] + offsets, mode="clip") * back).real
            found[start : start + 16] = 100 * (np.abs(along) > CRITICAL_SLOPE).mean(axis=(1, 2))
        return found

    @cached_property
    def has_steep_ground(self) -> bool:
        return bool((np.abs(self._gradient) > CRITICAL_SLOPE).any())

    @cached_property
    def _gradient(self) -> np.ndarray:
        """Return each cell's gradient as northward + i × eastward, from its neighbours to the south and east."""
        heights = np.pad(self.ground.values, ((0, 1), (0, 1)), "edge")
        south, east = np.diff(heights, axis=0), np.diff(heights, axis=1)
        gradient = (east[1:] + east[:-1]) * np.complex64(1j) - (south[:, 1:] + south[:, :-1])
        return np.nan_to_num(gradient.ravel() / np.float32(2 * self.ground.cell_m), copy=False)
