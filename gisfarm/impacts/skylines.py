"""The outline of bare ground as a viewpoint sees it, for wirelines. Bearings are clockwise from grid north."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Surface

STEP_DEG = 0.1
_WIDTHS_DEG = (53.5, 90.0, 180.0)  # the first two are those of Scotland's guidance on visualisations
_TALLEST = 0.26  # the share of a picture's width that a turbine's height may take
_NEAREST_M = 10.0
_BANDS, _SAMPLES_IN_BAND, _FINER = 28, 24, 7


class Skyline(NamedTuple):
    """The highest angle of the ground within a distance, every `STEP_DEG` from a first bearing. NaN is unknown."""

    within_m: float
    first_bearing_deg: float
    angle_deg: Floats


def fields_of_view(bearing_deg: Floats, base_deg: Floats, tip_deg: Floats) -> tuple[float, float, int]:
    """Return the left bearing, the width and the number of the pictures, side by side, that hold all the turbines."""
    ordered = np.sort(bearing_deg % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    spread, first = 360 - gaps.max(), ordered[(gaps.argmax() + 1) % len(ordered)]
    height = np.tan(np.radians(np.max(tip_deg))) - np.tan(np.radians(min(np.min(base_deg), 0)))
    needed = spread + 4 + 0.8 * np.max(tip_deg - base_deg)  # with room for the outermost rotors
    widths = [width for width in _WIDTHS_DEG if height <= _TALLEST * np.radians(width)] or [_WIDTHS_DEG[-1]]
    width = widths[1] if widths[0] < min(needed, 90) else widths[0]
    count = int(np.ceil(min(needed, 360) / width))
    return round(first + spread / 2 - count * width / 2, 1) % 360, width, count


def skylines(
    ground: Surface,
    xy: Floats,
    angle_deg: Callable[[Floats, Floats], Floats],
    sector_deg: tuple[float, float],
    reach_m: float,
) -> list[Skyline]:
    """Return the skyline within ever greater distances, up to the horizon. A sector is a first bearing and a width.

    `angle_deg` gives the angle at which a level is seen at a distance. Each ray is sampled at steps of about 1 % of the
    distance, and again more finely round each band's highest sample.
    """
    first_deg, width_deg = sector_deg
    bearings = np.radians(first_deg + STEP_DEG * np.arange(round(width_deg / STEP_DEG) + 1))
    ways = np.column_stack([np.sin(bearings), np.cos(bearings)])[:, None]

    def seen_deg(distance_m: Floats) -> Floats:
        level_m = ground.at((xy + ways * distance_m[..., None]).reshape(-1, 2)).reshape(len(ways), -1)
        return np.nan_to_num(angle_deg(level_m, distance_m), nan=-np.inf)

    along_m = np.geomspace(_NEAREST_M, max(reach_m, 1000), _BANDS * _SAMPLES_IN_BAND)
    nearby = (along_m[1] / along_m[0]) ** np.linspace(-0.75, 0.75, _FINER)
    highest, found = np.full(len(ways), -np.inf), []
    for band_m in along_m.reshape(_BANDS, -1):
        best_m = band_m[seen_deg(band_m[None]).argmax(axis=1)]
        highest = np.maximum(highest, seen_deg(best_m[:, None] * nearby).max(axis=1))
        found.append(Skyline(band_m[-1], first_deg, np.where(np.isfinite(highest), highest, np.nan)))
    # A skyline that repeats the one before adds nothing to the picture.
    repeated = [np.array_equal(a.angle_deg, b.angle_deg, equal_nan=True) for a, b in pairwise(found)]
    return [skyline for skyline, same in zip(found, [False, *repeated], strict=True) if not same]
