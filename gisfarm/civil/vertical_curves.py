"""Places a few vertical curves along a road, by dynamic programming over the tangents of finer profiles.

Two tangents meet at a PVI. With a parabola there, they can stand for all of the road between them, at the cost of the
stations that they pass plus a price for the curve. The neighbouring tangents of one fine profile give that profile
itself, so there is always a way that keeps the limits.
"""

from typing import NamedTuple

import numpy as np

from gisfarm.civil.grading import true_cost
from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.compiled import outlined, strict_inner, strict_kernel

REACH = 60  # stations between two tangents
STRAIGHT = 1e-6  # a change of grade for each metre that needs no curve
LENGTH_SHARES = (1.0, 0.4)  # of the longest curve that fits
SHORTEST_M = 10.0  # of a curve, where there is room


class FineProfiles(NamedTuple):
    """The stations of all the roads, one road after another. Those of a road start at its entry in `first`.

    `level_m` and `grade` have a column for each profile. Roads start and end on the first, so that they meet.
    A curve at a station may reach from `free_m[:, 0]` to `free_m[:, 1]`. The station's cost is in the rows of `rates`
    from its entry in `first_rate`, each of which prices its level or, if `on_grade`, its grade.
    """

    first: Ints
    chainage_m: Floats
    level_m: Floats
    grade: Floats
    free_m: Floats
    first_rate: Ints
    rates: Floats
    on_grade: Bools


class _Ways(NamedTuple):
    """The cheapest way to each tangent: its cost, the station and profile before, and the ends of the curve between."""

    cost: Floats
    came_from: Ints
    curve_m: Floats


def place_curves(fine: FineProfiles, radius_m: float, curve_price: float) -> list[Floats]:
    """Return the chainages at which each road's curves start and end, as rows."""
    shape = fine.level_m.shape
    ways = _Ways(np.full(shape, np.inf), np.zeros((*shape, 2), np.int64), np.zeros((*shape, 2)))
    ways.cost[fine.first[:-1], 0] = 0
    _find_ways(fine, float(radius_m), float(curve_price), ways)
    found = []
    for first, end in zip(fine.first[:-1], fine.first[1:], strict=True):
        tangent, curves = (end - 1, 0), []
        while tangent[0] > first:
            curves.append(ways.curve_m[tangent])
            tangent = tuple(ways.came_from[tangent])
        found.append(np.reshape([(start_m, end_m) for start_m, end_m in curves[::-1] if end_m > start_m], (-1, 2)))
    return found


@strict_kernel
def _find_ways(fine: FineProfiles, radius_m: float, curve_price: float, ways: _Ways) -> None:
    along, grade = fine.chainage_m, fine.grade
    for road in range(len(fine.first) - 1):
        for end in range(fine.first[road] + 1, fine.first[road + 1]):
            for own in range(grade.shape[1]):
                bends = abs(grade[end, own] - grade[end - 1, own]) > STRAIGHT * (along[end] - along[end - 1])
                cost = _station_cost(fine, end, fine.level_m[end, own], grade[end, own]) + curve_price * bends
                ways.cost[end, own] = ways.cost[end - 1, own] + cost
                ways.came_from[end, own, 0], ways.came_from[end, own, 1] = end - 1, own
                ways.curve_m[end, own, 0], ways.curve_m[end, own, 1] = along[end - 1 if bends else end], along[end]
                for start in range(end - 1, max(fine.first[road], end - REACH) - 1, -1):
                    for other in range(grade.shape[1]):
                        change = grade[end, own] - grade[start, other]
                        lift_m = fine.level_m[end, own] - fine.level_m[start, other]
                        pvi = along[end] - (lift_m - grade[start, other] * (along[end] - along[start])) / change
                        if (
                            along[start] < pvi < along[end]
                            and ways.cost[start, other] + curve_price < ways.cost[end, own]
                        ):
                            _try_curves(fine, ways, (start, other), (end, own), pvi, radius_m, curve_price)


@outlined
def _try_curves(
    fine: FineProfiles,
    ways: _Ways,
    start: tuple[int, int],
    end: tuple[int, int],
    pvi: float,
    radius_m: float,
    curve_price: float,
) -> None:
    """Join two tangents that meet at chainage `pvi` by curves of a few lengths, and keep any way that is cheaper."""
    along, change, before = fine.chainage_m, fine.grade[end] - fine.grade[start], start[0]
    while along[before + 1] <= pvi:
        before += 1
    room_m = min(pvi - max(along[start[0]], fine.free_m[before, 0]), min(along[end[0]], fine.free_m[before, 1]) - pvi)
    least_m = abs(change) * radius_m / 2
    for share in LENGTH_SHARES:
        half_m = min(max(np.floor(share * room_m), np.ceil(least_m), SHORTEST_M / 2), room_m)
        if half_m < max(least_m, 0.25):
            return
        cost = ways.cost[start] + curve_price
        for station in range(start[0] + 1, end[0] + 1):
            into_m = min(max(along[station] - pvi + half_m, 0.0), 2 * half_m)
            level_m = fine.level_m[start] + fine.grade[start] * (along[station] - along[start[0]])
            level_m += change * (into_m**2 / (4 * half_m) + max(along[station] - pvi - half_m, 0.0))
            cost += _station_cost(fine, station, level_m, fine.grade[start] + change * into_m / (2 * half_m))
            if cost >= ways.cost[end]:
                break
        if cost < ways.cost[end]:
            ways.cost[end] = cost
            ways.came_from[end[0], end[1], 0], ways.came_from[end[0], end[1], 1] = start
            ways.curve_m[end[0], end[1], 0], ways.curve_m[end[0], end[1], 1] = pvi - half_m, pvi + half_m


@strict_inner
def _station_cost(fine: FineProfiles, station: int, level_m: float, grade: float) -> float:
    cost = 0.0
    for term in range(fine.first_rate[station], fine.first_rate[station + 1]):
        cost += true_cost(fine.rates, term, grade if fine.on_grade[term] else level_m)
    return cost
