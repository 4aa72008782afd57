"""Power and thrust curves in a form that compiled code reads exactly and without searching."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gisfarm.arrays import Floats, Ints
from gisfarm.turbines import TurbineType

CELLS_PER_MS = 64
START, POWER, POWER_SLOPE, CT, CT_SLOPE = range(5)

_ROUNDING_MS = 1e-9
"""A speed that misses the end of a curve by rounding alone is still on the curve."""


class CurveLookup(NamedTuple):
    """`segments` has a row for each straight piece of each type's curves: the speed at which it starts,
    and the intercepts and slopes. `first[kind, cell]` is the row that holds the start of a cell of speeds.
    """

    segments: Floats
    first: Ints

    @classmethod
    def of(cls, types: Sequence[TurbineType]) -> "CurveLookup":
        cells_ms = np.arange(max(t.speed_ms[-1] for t in types) * CELLS_PER_MS + 2) / CELLS_PER_MS
        pieces = [_segments(turbine) for turbine in types]
        offsets = np.cumsum([0, *map(len, pieces)])[:-1]
        first = [np.searchsorted(rows[:, START], cells_ms, side="right") - 1 for rows in pieces]
        return cls(np.concatenate(pieces), np.array(first, np.int64) + offsets[:, None])


def _segments(turbine: TurbineType) -> Floats:
    """Stopped, the curve, stopped again, and a last row that no speed reaches."""
    speed = turbine.speed_ms
    left = np.flatnonzero(np.diff(speed) > 0)
    columns = [speed[left] - _ROUNDING_MS * (left == 0)]
    for values in (turbine.power_kw, turbine.ct):
        slope = np.diff(values)[left] / np.diff(speed)[left]
        columns += [values[left] - slope * speed[left], slope]
    below, above, end = ([at, 0, 0, turbine.stopped_ct, 0] for at in (-1, speed[-1] + _ROUNDING_MS, np.inf))
    return np.vstack([below, np.column_stack(columns), above, end])
