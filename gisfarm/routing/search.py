"""Compiled kernels: least-cost search over a lattice, with or without regard to heading."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import strict_inner, strict_kernel

REVERSAL_M = 600.0  # what a turning head counts for, so that any fair detour with real bends wins


class Graph(NamedTuple):
    """Node (row, column) has an edge along each of `steps`; the second half of them undo the first.

    `price` and `grade` (in hundredths of a per cent) are kept for the first half. `turn[a, b]` is the price of
    going on along step b after step a. `fall` holds the slope to the east and to the north where it is too
    steep to turn through (else 0), and the price of a reversal there.
    """

    price: NDArray[np.float32]
    grade: NDArray[np.uint16]
    steps: Ints
    turn: Floats
    fall: NDArray[np.float32]
    max_grade: int
    turning: bool


class Region(NamedTuple):
    """The nodes that a search may use. `slot` numbers them in a box, with -1 for the rest; `place` undoes it.

    Each has `layers` states: one, or one for each heading.
    """

    bottom: int
    left: int
    slot: NDArray[np.int32]
    place: NDArray[np.int32]
    layers: int


class Labels(NamedTuple):
    """For each state: the least cost so far, the state before it, and the step between them (-1 for none)."""

    cost: Floats
    parent: NDArray[np.int32]
    heading: NDArray[np.int8]

    @classmethod
    def blank(cls, count: int) -> "Labels":
        return cls(np.full(count, np.inf), np.full(count, -1, np.int32), np.full(count, -1, np.int8))

    def trail(self, state: int) -> Ints:
        """Return the states on the way from this one back to its seed."""
        states = [state]
        while self.parent[states[-1]] >= 0:
            states.append(int(self.parent[states[-1]]))
        return np.array(states)


class _Heap(NamedTuple):
    """A binary heap from index 1. `position` is 0 for states that are not in it."""

    state: NDArray[np.int32]
    key: Floats
    position: NDArray[np.int32]


def search(
    graph: Graph,
    region: Region,
    labels: Labels,
    seeds: Ints,
    *,
    finish: Floats | None = None,
    limit: float = np.inf,
    bottleneck: bool = False,
) -> int:
    """Spread the labels from the seeds, whose costs are set, and return the best final state or -1.

    `finish` is the cost of ending at each state. With `bottleneck`, a path costs its steepest grade.
    """
    count = len(labels.cost)
    heap = _Heap(np.empty(count + 1, np.int32), np.empty(count + 1), np.zeros(count, np.int32))
    finish = np.empty(0) if finish is None else finish
    return _search(graph, region, labels, heap, seeds.astype(np.int64), finish, float(limit), bottleneck)


@strict_inner
def _put(heap: _Heap, at: int, state: int, key: float) -> None:
    heap.state[np.uint64(at)], heap.key[np.uint64(at)], heap.position[np.uint64(state)] = state, key, at


@strict_inner
def _lift(heap: _Heap, size: int, state: int, key: float) -> int:
    """Add a state to the heap or lower its key, and return the heap's new size."""
    at = np.int64(heap.position[np.uint64(state)])
    if at == 0:
        size += 1
        at = size
    while at > 1 and heap.key[np.uint64(at >> 1)] > key:
        _put(heap, at, heap.state[np.uint64(at >> 1)], heap.key[np.uint64(at >> 1)])
        at >>= 1
    _put(heap, at, state, key)
    return size


@strict_inner
def _drop_first(heap: _Heap, size: int) -> int:
    first, state, key = heap.state[1], heap.state[size], heap.key[size]
    at = 1
    while 2 * at < size:
        child = 2 * at
        child += (child + 1 < size) & (heap.key[np.uint64(child + 1)] < heap.key[np.uint64(child)])
        if heap.key[np.uint64(child)] >= key:
            break
        _put(heap, at, heap.state[np.uint64(child)], heap.key[np.uint64(child)])
        at = child
    _put(heap, at, state, key)
    heap.position[first] = 0
    return size - 1


@strict_kernel
def _search(
    graph: Graph,
    region: Region,
    labels: Labels,
    heap: _Heap,
    seeds: Ints,
    finish: Floats,
    limit: float,
    bottleneck: bool,
) -> int:
    steps, cost, layers = graph.steps, labels.cost, region.layers
    rows, columns = region.slot.shape
    half, size, best = len(steps) // 2, np.int64(0), -1
    for i in range(len(seeds)):
        size = _lift(heap, size, seeds[i], cost[seeds[i]])
    while size > 0 and heap.key[1] < limit:
        state = np.int64(heap.state[1])
        size = _drop_first(heap, size)
        here, came = cost[state], labels.heading[state]
        if len(finish) and here + finish[state] < limit:
            best, limit = state, here + finish[state]
        row, column = divmod(np.int64(region.place[state // layers]), columns)
        r, c = row + region.bottom, column + region.left
        east, north, reversal = graph.fall[r, c, 0], graph.fall[r, c, 1], graph.fall[r, c, 2]
        for k in range(len(steps)):
            up, across = steps[k, 0], steps[k, 1]
            # Unsigned indices need no test for wrapping round, and one test finds both sides of the region.
            to_row, to_column = np.uint64(row + up), np.uint64(column + across)
            if to_row >= np.uint64(rows) or to_column >= np.uint64(columns):
                continue
            slot = region.slot[to_row, to_column]
            if slot < 0:
                continue
            onward, back = np.uint64(slot * layers + (k if layers > 1 else 0)), k >= half
            edge = np.uint64(r + up * back), np.uint64(c + across * back), np.uint64(k - half * back)
            price, grade = graph.price[edge], graph.grade[edge]
            total = max(here, grade) if bottleneck else here + price
            # One branch, which nearly always goes the same way, costs less than three.
            if (total >= cost[onward]) | (grade > graph.max_grade) | (price == math.inf):
                continue
            if graph.turning and came >= 0:
                swept = (east * steps[came, 0] - north * steps[came, 1]) * (east * up - north * across) < 0
                total += reversal if swept or graph.turn[came, k] >= REVERSAL_M else graph.turn[came, k]
            if total < cost[onward]:
                cost[onward], labels.parent[onward], labels.heading[onward] = total, state, k
                size = _lift(heap, size, np.int64(onward), total)
    return best
