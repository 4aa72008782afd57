"""Which wakes can reach which rotors, for one direction of the wind."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import cached
from gisfarm.energy.wakes.lanes import LANES, load, store

ABREAST_M = 1e-6
"""Turbines that are level along the wind but for rounding cast no wake on each other."""

DOWNWIND, OFF_AXIS2, SOURCE_RADIUS, TARGET_RADIUS, EXPANSION = range(5)
"""The rows of `Pairs.geometry`, in metres. A model may write its own terms over them."""

_BITS = 64
_ACROSS, _REACH, _SLOPE = range(3)
_ROUNDING_M = 0.05  # the test for touching is in single precision, and must miss no pair


class Rotors(NamedTuple):
    """Every rotor that casts a wake. `speedup` is (n, directions), or (n, 1) if it is the same in all.

    A wake can touch a hub that is within `reach_m + reach_slope * distance` of its axis.
    `turbulence` is each one's factor on the ambient intensity, for a model that needs it.
    """

    x_m: Floats
    y_m: Floats
    z_m: Floats
    radius_m: Floats
    expansion: Floats
    reach_m: Floats
    reach_slope: Floats
    kind: Ints
    speedup: Floats
    turbulence: Floats


class Pairs(NamedTuple):
    """The rotors in `order` from upwind. The wakes on the one of rank r are entries `begin[r]` to
    `begin[r + 1]` of `source` and of each row of `geometry`, which have room for every pair. The rest is scratch.
    """

    order: Ints
    begin: Ints
    source: Ints
    geometry: NDArray[np.float32]
    work: Floats
    cones: NDArray[np.float32]

    @classmethod
    def empty(cls, n: int) -> "Pairs":
        room = n * (n - 1) // 2 + LANES
        by_pair = np.empty(room, int), np.empty((5, room), np.float32)
        return cls(np.arange(n), np.zeros(n + 1, int), *by_pair, np.zeros((4, n)), np.zeros((3, n + LANES), np.float32))


@cached(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
def find_pairs(rotors: Rotors, direction_rad: float, pairs: Pairs) -> None:
    """Fill `pairs` with the wakes that can reach each rotor. It is quickest if they hold a nearby direction."""
    order, begin, source, geometry, work, cones = pairs
    n = len(order)
    along, down, up, across = work[0], work[1], work[2], work[3]
    for rank in range(n):
        cones[_REACH, rank] = cones[_SLOPE, rank] = 0  # a rotor reaches nothing until it is passed
    sin, cos = math.sin(direction_rad), math.cos(direction_rad)
    for i in range(n):
        along[i] = -rotors.x_m[i] * sin - rotors.y_m[i] * cos
    for rank in range(1, n):  # an insertion sort, with ties by index
        i, place = order[rank], rank
        while place and (along[order[place - 1]], order[place - 1]) > (along[i], i):
            order[place] = order[place - 1]
            place -= 1
        order[place] = i

    count = np.uint64(0)
    for rank in range(n):
        j = np.uint64(order[rank])
        x, y, z = along[j], rotors.x_m[j] * cos - rotors.y_m[j] * sin, rotors.z_m[j]
        for block in range(0, rank, _BITS):
            touching = np.uint64(0)  # a bit for each rotor
            for first in range(block, min(block + _BITS, rank), LANES):
                reach_m = load(cones, (_REACH, first)) + load(cones, (_SLOPE, first)) * x
                touching |= np.less(np.abs(load(cones, (_ACROSS, first)) - y), reach_m) << np.uint64(first - block)
            while touching:
                upwind = np.uint64(block) + trailing_zeros(touching)  # type: ignore[call-arg]
                touching &= touching - np.uint64(1)
                if x - down[upwind] > ABREAST_M:
                    aside_m, above_m = y - across[upwind], z - up[upwind]
                    source[count] = other = np.uint64(order[upwind])
                    geometry[DOWNWIND, count] = x - down[upwind]
                    geometry[OFF_AXIS2, count] = aside_m * aside_m + above_m * above_m
                    geometry[SOURCE_RADIUS, count] = rotors.radius_m[other]
                    geometry[TARGET_RADIUS, count] = rotors.radius_m[j]
                    geometry[EXPANSION, count] = rotors.expansion[other]
                    count += np.uint64(1)
        begin[rank + 1] = count
        down[rank], across[rank], up[rank] = x, y, z
        cones[_ACROSS, rank], cones[_SLOPE, rank] = y, rotors.reach_slope[j]
        cones[_REACH, rank] = rotors.reach_m[j] + _ROUNDING_M - rotors.reach_slope[j] * x
    for row in range(len(geometry)):
        store(geometry, (row, count), 1.0)  # the last lanes then hold harmless numbers
