"""Rescoring when one turbine moves: only its own pairs change, and only in the directions that align them.

Turbines fill the slots 0 to n - 1 of a `WakeState`. The one that moves waits in slot n.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner
from gisfarm.energy.incremental_tables import ANGLE_STEPS, WakeTables

TRY, ADD, REMOVE = 0, 1, -1
_1, _ABREAST_M = np.array([1, 1e-6], np.float32)
_BATCH = 8
_SLOT_SHIFT = 20  # a listed pair is its slot in the high bits, and its direction in the low ones


class WakeState(NamedTuple):
    """The wakes of a layout: summed squared deficits and the share of gross energy they take, by slot and direction.

    `cone`, `pairs` and `by_pair` are scratch.
    """

    x: Floats
    y: Floats
    z: Floats
    gross_mwh: Floats
    kind: Ints
    loss_table: Ints
    place: Ints
    squares: Floats
    loss: NDArray[np.float32]
    cone: NDArray[np.int32]
    pairs: NDArray[np.uint64]
    by_pair: NDArray[np.float32]


def empty_wakes(slots: int, tables: WakeTables) -> WakeState:
    by_direction = (slots, tables.loss.shape[1])
    x, y, z, gross_mwh = np.zeros((4, slots))
    kind, loss_table, place = np.zeros((3, slots), np.int64)
    sums = np.zeros(by_direction), np.zeros(by_direction, np.float32)
    room = slots * by_direction[1] + _BATCH
    cone, pairs, by_pair = np.zeros((2, slots), np.int32), np.empty(room, np.uint64), np.empty((2, room), np.float32)
    return WakeState(x, y, z, gross_mwh, kind, loss_table, place, *sums, cone, pairs, by_pair)


@inner
def bearing_of(dx: float, dy: float) -> float:
    """Return the bearing clockwise from north, 0 to 2π, within 0.0015. It is free of branches, so it vectorises."""
    small = min(abs(dx), abs(dy)) / (max(abs(dx), abs(dy)) + 1e-9)
    angle = small * (np.pi / 4 + (1 - small) * (0.2447 + 0.0663 * small))
    angle = np.pi / 2 - angle if abs(dx) > abs(dy) else angle
    angle = np.pi - angle if dy < 0 else angle
    return 2 * np.pi - angle if dx < 0 else angle


@inner
def _find_cones(tables: WakeTables, wakes: WakeState, n: int) -> None:
    """Fill `wakes.cone` with the range of angles, seen from slot n, within which each turbine can matter."""
    x, y, cone = wakes.x, wakes.y, wakes.cone
    x0, y0 = x[n], y[n]
    for j in range(n):
        dx, dy = x[j] - x0, y[j] - y0
        angle = bearing_of(dx, dy)
        sine = min(tables.width_m / np.sqrt(dx * dx + dy * dy + 1e-9) + tables.spread, 1.0)
        half = sine + (np.pi / 2 - 1) * sine**3 + 0.002  # just over arcsin
        cone[0, j] = np.int32((angle - half + np.pi) * (ANGLE_STEPS / (2 * np.pi)))
        cone[1, j] = np.int32((angle + half + np.pi) * (ANGLE_STEPS / (2 * np.pi))) + 1


@inner
def _list_pairs(tables: WakeTables, wakes: WakeState, n: int) -> int:
    """List each other turbine with each direction in its cone; return the count. One list beats many short loops."""
    _find_cones(tables, wakes, n)
    count = np.uint64(0)
    for j in range(n):
        start = tables.first_direction[np.uint32(wakes.cone[0, j])]
        end = count + np.uint64(tables.first_direction[np.uint32(wakes.cone[1, j])] - start)
        pair = np.uint64((j << _SLOT_SHIFT) + start)
        while True:  # a batch may run past the end, and is then written over
            for k in range(_BATCH):
                wakes.pairs[count + np.uint64(k)] = pair + np.uint64(k)
            count, pair = count + np.uint64(_BATCH), pair + np.uint64(_BATCH)
            if count >= end:
                break
        count = end
    return int(np.int64(count))


@inner
def _deficit(table: NDArray[np.float32], kinds: int, near: np.float32, off: np.float32) -> np.float32:
    i, j = np.uint32(near), np.uint32(off)
    k, m, out = i + np.uint32(1), j + np.uint32(1), off - np.float32(j)
    low = table[kinds, i, j] + out * (table[kinds, i, m] - table[kinds, i, j])
    high = table[kinds, k, j] + out * (table[kinds, k, m] - table[kinds, k, j])
    return low + (near - np.float32(i)) * (high - low)


@inner
def _unpack_pair(pair: np.uint64) -> tuple[np.uint64, np.uint64]:
    return pair >> np.uint64(_SLOT_SHIFT), pair & np.uint64((1 << _SLOT_SHIFT) - 1)


@inner
def _loss_step(table: NDArray[np.float32], squares: float) -> np.float32:
    summed = abs(np.float32(squares))
    return math.sqrt(summed if summed < _1 else _1) * np.float32(table.shape[2] - 2)


@inner
def _loss(table: NDArray[np.float32], which: int, direction: int, at: np.float32) -> np.float32:
    i = np.uint32(at)
    low = table[which, direction, i]
    return low + (at - np.float32(i)) * (table[which, direction, i + np.uint32(1)] - low)


@inner
def waked_gain(tables: WakeTables, wakes: WakeState, n: int, action: int) -> float:
    """Return the waked energy that the turbine in slot n adds: its own, less what it takes from the others.

    TRY leaves the others as they are. ADD lays its wakes on them, and REMOVE lifts its wakes off.
    """
    squares, loss, losses, deficits = wakes.squares, wakes.loss, tables.loss, tables.deficit
    width_m, spread = np.float32(tables.width_m), np.float32(tables.spread)
    near_steps, off_steps = width_m * np.float32(deficits.shape[1] - 2), np.float32(deficits.shape[2] - 2)
    sign = -1.0 if action == REMOVE else 1.0
    me = np.uint32(n)
    x, y, z, kind = wakes.x[me], wakes.y[me], wakes.z[me], wakes.kind[me]
    mine = sign * tables.strength[wakes.loss_table[me]] ** 2
    for d in range(squares.shape[1]):
        squares[me, d] = 0.0
    # Several short passes over the pairs, as the processor overlaps many turns of a short loop.
    count, first, second = _list_pairs(tables, wakes, n), wakes.by_pair[0], wakes.by_pair[1]
    for p in range(count):
        j, e = _unpack_pair(wakes.pairs[p])
        dx, dy, dz = wakes.x[j] - x, wakes.y[j] - y, wakes.z[j] - z
        across = dx * tables.unit[e, 1] - dy * tables.unit[e, 0]
        first[p], second[p] = dx * tables.unit[e, 0] + dy * tables.unit[e, 1], across * across + dz * dz
    for p in range(count):
        along, per_width = first[p], _1 / (width_m + spread * abs(first[p]))
        # The tables' last column is 0, and stands for all that is beside or upwind of a wake.
        off = second[p] * per_width * per_width
        off = off if (off < _1) & (along > _ABREAST_M) else _1
        first[p], second[p] = per_width * near_steps, off * off_steps
    if tables.kinds == 1:
        for p in range(count):
            first[p] = second[p] = _deficit(deficits, np.uint32(0), first[p], second[p])
    else:
        for p in range(count):
            other, near, off = wakes.kind[_unpack_pair(wakes.pairs[p])[0]], first[p], second[p]
            first[p] = _deficit(deficits, np.uint32(other * tables.kinds + kind), near, off)
            second[p] = _deficit(deficits, np.uint32(kind * tables.kinds + other), near, off)
    for p in range(count):
        j, e = _unpack_pair(wakes.pairs[p])
        squares[me, tables.column[e, 0]] += (tables.strength[np.uint32(wakes.loss_table[j])] * first[p]) ** 2
        second[p] = summed = squares[j, tables.column[e, 1]] + mine * second[p] * second[p]
        if action != TRY:
            squares[j, tables.column[e, 1]] = summed
    for p in range(count):
        second[p] = _loss_step(losses, second[p])
    taken = 0.0
    for p in range(count):
        j, e = _unpack_pair(wakes.pairs[p])
        opposite = tables.column[e, 1]
        lost = _loss(losses, np.uint32(wakes.loss_table[j]), opposite, second[p])
        weighted_mwh = tables.direction_weight[np.uint32(wakes.place[j]), opposite] * wakes.gross_mwh[j]
        first[p] = (lost - loss[j, opposite]) * weighted_mwh
        if action != TRY:
            loss[j, opposite] = lost
    for p in range(count):
        taken += first[p]
    own, which, place = 0.0, np.uint32(wakes.loss_table[me]), np.uint32(wakes.place[me])
    for d in range(squares.shape[1]):
        first[d] = _loss_step(losses, squares[me, d])
    for direction in range(squares.shape[1]):
        column = np.uint32(direction)
        loss[me, column] = lost = _loss(losses, which, column, first[column])
        own += lost * tables.direction_weight[place, column]
    return wakes.gross_mwh[me] * (1 - own) - sign * taken
