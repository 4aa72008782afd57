"""Power and thrust curves in a form that compiled code reads exactly and without searching."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import cached
from gisfarm.energy.turbine import TurbineType

CELLS_PER_MS = 256
BENT_KW = 1e30
"""This power marks a cell in which a curve bends or jumps, so that `look_up` must read it."""
_SEGMENT = np.dtype([(name, float) for name in ("end_ms", "power_kw", "power_slope", "ct", "ct_slope")])

_ROUNDING_MS = 1e-9
"""A speed that misses the end of a curve by rounding alone is still on the curve."""


class CurveLookup(NamedTuple):
    """The curves of all types, as straight pieces and as cells of speed.

    `segments` has each straight piece of each type's curves: the speed at which it ends, and the
    intercepts and slopes. `first[kind, cell]` is the piece that holds the start of a cell of speeds.
    `cells[kind, cell]` has the power at that start and its rise over the cell, and the same for thrust.
    """

    segments: NDArray[np.void]
    first: Ints
    cells: NDArray[np.float32]

    @classmethod
    def of(cls, types: Sequence[TurbineType]) -> "CurveLookup":
        cells_ms = np.arange(max(t.speed_ms[-1] for t in types) * CELLS_PER_MS + 3) / CELLS_PER_MS
        pieces = [_segments(turbine) for turbine in types]
        offsets = np.cumsum([0, *map(len, pieces)])[:-1]
        first = [np.searchsorted(rows[:, 0], cells_ms, side="right") for rows in pieces]
        cells = [_cells(rows, cells_ms, turbine) for rows, turbine in zip(pieces, types, strict=True)]
        segments = np.concatenate(pieces).view(_SEGMENT).ravel()
        return cls(segments, np.array(first) + offsets[:, None], np.array(cells, np.float32, order="C"))


@cached(nogil=True, forceinline=True)
def look_up(segments: NDArray[np.void], first: Ints, kind: int, speed_ms: float) -> tuple[float, float]:
    """Return one type's power and thrust coefficient at this speed."""
    # Unsigned indices spare numba its test for negative ones.
    row = np.uint64(first[kind, np.uint64(min(int(speed_ms * CELLS_PER_MS), first.shape[1] - 1))])
    while speed_ms >= segments[row].end_ms:
        row += np.uint64(1)
    piece = segments[row]
    return piece.power_kw + piece.power_slope * speed_ms, piece.ct + piece.ct_slope * speed_ms


def _cells(segments: Floats, start_ms: Floats, turbine: TurbineType) -> Floats:
    step_ms = 1 / CELLS_PER_MS
    low, high = (np.searchsorted(segments[:, 0], start_ms + share * step_ms) for share in (1e-6, 1 - 1e-6))
    _, power_kw, power_slope, ct, ct_slope = segments[low].T
    # Single precision may put a speed on the wrong side of a jump.
    jumps_ms = turbine.speed_ms[np.concatenate([[True], np.diff(turbine.speed_ms)[:-1] <= 0, [True]])]
    bent = (low != high) | (np.abs(start_ms[:, None] + step_ms / 2 - jumps_ms) < 0.51 * step_ms).any(axis=1)
    start_kw = np.where(bent, BENT_KW, power_kw + power_slope * start_ms)
    return np.column_stack([start_kw, power_slope * step_ms, ct + ct_slope * start_ms, ct_slope * step_ms])


def _segments(turbine: TurbineType) -> Floats:
    """Return the straight pieces of a type's curves, with a stopped piece before and after them."""
    speed = turbine.speed_ms
    left = np.flatnonzero(np.diff(speed) > 0)
    columns = [speed[left + 1] + _ROUNDING_MS * (left == left[-1])]
    for values in (turbine.power_kw, turbine.ct):
        slope = np.diff(values)[left] / np.diff(speed)[left]
        columns += [values[left] - slope * speed[left], slope]
    below, above = ([end, 0, 0, turbine.stopped_ct, 0] for end in (speed[0] - _ROUNDING_MS, np.inf))
    return np.vstack([below, np.column_stack(columns), above])
