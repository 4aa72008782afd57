"""Values on a lattice that are worked out when first asked for, so that a few turbines cost little."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gisfarm.core.arrays import Bounds, Floats, Ints

_BATCH = 1024


@dataclass(frozen=True)
class NodeLattice:
    """Nodes `step_m` apart, row by row from the north-west one at (`x`, `y`)."""

    x: float
    y: float
    step_m: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, bounds: Bounds, step_m: float, offset_m: float = 0.0) -> "NodeLattice":
        """Cover the bounds with nodes `offset_m` past multiples of the step, which stay put if the bounds change."""
        west, south = np.floor((np.array(bounds[:2]) - offset_m) / step_m)
        east, north = np.floor((np.array(bounds[2:]) - offset_m) / step_m) + 1
        shape = int(north - south) + 1, int(east - west) + 1
        return cls(west * step_m + offset_m, north * step_m + offset_m, step_m, shape)

    def xy(self, nodes: Ints) -> Floats:
        row, col = np.divmod(nodes, self.shape[1])
        return np.column_stack([self.x + col * self.step_m, self.y - row * self.step_m])

    def corners(self, xy: Floats) -> tuple[Ints, Floats]:
        """Return the four nodes round each point and their bilinear weights, which are NaN outside the lattice."""
        position = np.column_stack([self.y - xy[:, 1], xy[:, 0] - self.x]) / self.step_m
        last = np.subtract(self.shape, 1)
        inside = ((position >= 0) & (position <= last)).all(axis=1)
        position[~inside] = 0
        first = np.minimum(position.astype(np.int64), last - 1)
        down, right = (position - first).T
        weights = np.column_stack([(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right])
        weights[~inside] = np.nan
        width = self.shape[1]
        return (first[:, :1] * width + first[:, 1:]) + np.array([0, 1, width, width + 1]), weights


class NodeTable:
    """A table that calls `compute` for a row of values at each node that it needs, and is bilinear between them."""

    def __init__(self, lattice: NodeLattice, compute: Callable[[Floats], Floats]) -> None:
        self._lattice, self._compute = lattice, compute
        self._slot = np.full(lattice.shape[0] * lattice.shape[1], -1, np.int32)
        self._rows = np.empty((0, 0), np.float32)
        self._used = 0
        self._lock = threading.Lock()

    def at(self, xy: Floats) -> Floats:
        """Return the interpolated rows, as (points, values). They are NaN outside the lattice."""
        nodes, weights = self._lattice.corners(xy)
        with self._lock:
            missing = np.unique(nodes[self._slot[nodes] < 0]) if len(xy) or self._used else np.zeros(1, np.int64)
            for start in range(0, len(missing), _BATCH):
                self._add(missing[start : start + _BATCH])
            rows = self._rows[self._slot[nodes]]
        return np.einsum("nc,ncv->nv", weights, rows)

    def _add(self, nodes: Ints) -> None:
        values = self._compute(self._lattice.xy(nodes))
        start, stop = self._used, self._used + len(nodes)
        if stop > len(self._rows):
            grown = np.empty((min(stop + stop // 2, len(self._slot)), values.shape[1]), np.float32)
            grown[:start] = self._rows[:start].reshape(start, values.shape[1])
            self._rows = grown
        self._rows[start:stop] = values
        self._slot[nodes] = np.arange(start, stop)
        self._used = stop
