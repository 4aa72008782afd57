"""The minutes in which a rotor's shadow falls on a point.

The rotor is an upright disc of radius R that faces the sun. Let the hub be d away in plan and z higher than the point,
and u be d's part towards the sun, whose elevation has the tangent t. The point is shaded if u > 0 and
(d² − u²) + (u t − z)² ≤ R². The sun is a point.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import kernel
from gisfarm.impacts.sun import DAY_MINUTES, DAYS, SunTrack
from gisfarm.impacts.towers import Towers

_BANDS, _SECTORS = 90, 720


class Sky(NamedTuple):
    """A track's minutes, sorted by cell of the sky: `first` has the start of each, by elevation and then azimuth.

    A row of `rays` is the sun's direction east and north, its slope, and the weight of that minute.
    """

    first: Ints
    minute: NDArray[np.int32]
    rays: NDArray[np.float32]

    @classmethod
    def of(cls, sun: SunTrack, weight: Floats) -> "Sky":
        band = np.minimum(np.arctan(sun.slope) * (2 * _BANDS / np.pi), _BANDS - 1).astype(np.uint16)
        cell = band * _SECTORS + np.minimum(sun.azimuth * (_SECTORS / 2 / np.pi), _SECTORS - 1).astype(np.uint16)
        order = np.argsort(cell, kind="stable")
        first = np.append(0, np.bincount(cell, minlength=_BANDS * _SECTORS).cumsum())
        azimuth = sun.azimuth[order]
        rays = np.stack([np.sin(azimuth), np.cos(azimuth), sun.slope[order], weight[order]], 1, dtype=np.float32)
        return cls(first, sun.minute[order].astype(np.int32), rays)


class FlickerExposure(NamedTuple):
    """The flicker at each point in a year. A minute that two rotors shade counts once."""

    minutes: Floats
    days: Floats
    most_minutes: Floats
    weighted_minutes: Floats


def exposure(sky: Sky, points: Floats, towers: Towers, reach_m: Floats) -> FlickerExposure:
    """Count the flicker at `points`, which are rows of x, y and elevation. Each tower has its own reach."""
    return _cast(sky, points, towers, reach_m, np.empty((0, 3), np.int32))[0]


def shadings(sky: Sky, points: Floats, towers: Towers, reach_m: Floats) -> NDArray[np.int32]:
    """Return a row of point, tower and minute for each time that a tower shades a point, ordered by point."""
    rows = np.empty((0, 3), np.int32)
    rows = np.empty((_cast(sky, points, towers, reach_m, rows)[1], 3), np.int32)
    _cast(sky, points, towers, reach_m, rows)
    return rows


def _cast(
    sky: Sky, points: Floats, towers: Towers, reach_m: Floats, rows: NDArray[np.int32]
) -> tuple[FlickerExposure, int]:
    rotors = np.column_stack([towers.xy, towers.hub_level_m, towers.rotor_diameter_m / 2, reach_m])
    points, rotors = (np.array(each, float, order="C") for each in (points, rotors))
    last, daily, sums = np.full(len(sky.minute), -1, np.int32), np.zeros(DAYS, np.int32), np.zeros((4, len(points)))
    count = _shade(*sky, points, rotors, last, daily, sums, rows)
    return FlickerExposure(*sums), count


@kernel
def _shade(
    first: Ints,
    minute: NDArray[np.int32],
    rays: NDArray[np.float32],
    points: Floats,
    rotors: Floats,
    last: NDArray[np.int32],
    daily: NDArray[np.int32],
    sums: Floats,
    rows: NDArray[np.int32],
) -> int:
    """Find shaded minutes in the cells of sky behind each rotor. `last` is the point that each minute last shaded."""
    count = 0
    for p in range(len(points)):
        minutes, weighted = 0, 0.0
        for r in range(len(rotors)):
            dx, dy, z = rotors[r, 0] - points[p, 0], rotors[r, 1] - points[p, 1], rotors[r, 2] - points[p, 2]
            if dx * dx + dy * dy > rotors[r, 4] ** 2:
                continue
            radius, d = rotors[r, 3], math.sqrt(dx * dx + dy * dy)
            near = math.sqrt(max(d * d - radius * radius, 0.0))
            bearing, half = math.atan2(dx, dy) + 2 * math.pi, math.atan2(radius, near)
            left = int((bearing - half) * (_SECTORS / 2 / math.pi))
            width = int((bearing + half) * (_SECTORS / 2 / math.pi)) + 1 - left
            left %= _SECTORS
            low = int(max(math.atan2(z - radius, d), 0.0) * (2 * _BANDS / math.pi))
            high = min(int(math.atan2(z + radius, near) * (2 * _BANDS / math.pi)), _BANDS - 1)
            for run in range(2 * low, 2 * high + 2):  # each band's sectors before north, and after it
                band = (run >> 1) * _SECTORS
                start, end = (0, max(left + width - _SECTORS, 0)) if run & 1 else (left, min(left + width, _SECTORS))
                for i in range(np.uint64(first[band + start]), np.uint64(first[band + end])):
                    u = dx * rays[i, 0] + dy * rays[i, 1]
                    over = u * rays[i, 2] - z
                    if u > 0 and d * d - u * u + over * over <= radius * radius:
                        if count < len(rows):
                            rows[count, 0], rows[count, 1], rows[count, 2] = p, r, minute[i]
                        count += 1
                        if last[i] != p:
                            last[i] = p
                            minutes += 1
                            weighted += rays[i, 3]
                            daily[np.uint64(minute[i]) // np.uint64(DAY_MINUTES)] += 1
        days = most = 0
        for day in range(DAYS if minutes else 0):
            days, most = days + (daily[day] > 0), max(most, daily[day])
            daily[day] = 0
        sums[0, p], sums[1, p], sums[2, p], sums[3, p] = minutes, days, most, weighted
    return count


def shaded_minutes(
    sun: SunTrack, group: Ints, groups: int, radius_m: float, plan_m: Floats, rise_m: Floats, bearings: int
) -> NDArray[np.float32]:
    """Count the minutes that one rotor shades a point from each place, as (bearings, distances, rises, groups).

    For each minute the condition above is solved for the least u, which gives the bearings that it shades.
    """
    order = np.argsort(sun.slope)
    sun, group = sun.part(order), group[order]
    table = np.zeros((len(plan_m), len(rise_m), groups, bearings), np.float32)
    for (i, d), (j, z) in ((a, b) for a in enumerate(plan_m) for b in enumerate(rise_m)):
        some = slice(*np.searchsorted(sun.slope, [(z - radius_m) / d, (z + radius_m) / d]))
        t, outside = sun.slope[some], max(d * d + z * z - radius_m**2, 1)
        u = outside / np.maximum(t * z + np.sqrt(np.maximum((t * z) ** 2 + (1 - t * t) * outside, 0)), 1e-9)
        half, middle = np.arccos(np.minimum(u / d, 1)), sun.azimuth[some] + 2 * np.pi
        start, end = (np.ceil((middle + side * half) * (bearings / 2 / np.pi)).astype(np.int64) for side in (-1, 1))
        row, size = 3 * bearings * group[some], 3 * bearings * groups
        steps = np.bincount(row + start, minlength=size) - np.bincount(row + end, minlength=size)
        table[i, j] = steps.cumsum().reshape(groups, 3, bearings).sum(axis=1)
    return table.transpose(3, 0, 1, 2)
