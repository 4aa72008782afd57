"""A crane pad along the road, near its turbine, where it takes the least digging."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.lines import as_xy, at, between, length_of, outline, rectangles, spread_over, station_of, unit
from gisfarm.civil.room import Room, Shapes
from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import parts
from gisfarm.project.roads import RoadSettings

REACH_M = 29.0  # from a tower's centre to its pad
STEP_M = 2.0
FOUNDATION_M2 = 500.0  # about what is levelled with the pad, slopes included
MOST_BOWED_M = 9.0  # a road that bends more than this along a pad is not beside it

# What each drawback counts for, in cubic metres of digging.
ACROSS_M3 = 250.0  # the crane would lift over the road
FARTHER_M3, BOWED_M3 = 25.0, 40.0  # for each metre
STRAY_M3 = 3000.0


class CranePad(NamedTuple):
    """`frontage` is the centreline of the road along it."""

    shape: shapely.Polygon
    frontage: Floats


def crane_pad(
    tower: complex, roads: list[Floats], taken: Shapes, room: Room, settings: RoadSettings
) -> CranePad | None:
    """None if there is no room. `roads` are all those near the tower, and `taken` the other works."""
    lines = shapely.MultiLineString(roads)
    offers = [offer for xy in roads if (offer := _best_along(xy, tower, lines, taken, room, settings))]
    if not offers:
        return None
    _, corners, frontage = min(offers, key=lambda offer: offer[0])
    # On a bend, the ground between the rectangle and the road is paved too.
    inner = corners[np.argsort(shapely.distance(shapely.points(as_xy(corners)), shapely.LineString(frontage)))[:2]]
    inner = inner[np.argsort(np.abs(inner - complex(*frontage[-1])))]
    whole = outline(corners) | outline([*(frontage @ (1, 1j)), *inner]).buffer(0.01, join_style="mitre")
    pieces = parts(whole.difference(lines.buffer(settings.width_m / 2, cap_style="square")), 2)
    return CranePad(pieces[np.argmax(shapely.area(pieces))], frontage)


def _best_along(
    xy: Floats, tower: complex, roads: shapely.Geometry, taken: Shapes, room: Room, settings: RoadSettings
) -> tuple[float, np.ndarray, Floats] | None:
    length, width, half = settings.pad_length_m, settings.pad_width_m, settings.width_m / 2
    if (last_m := length_of(xy) - length) < 0:
        return None
    starts = np.unique((station_of(xy, tower) + np.arange(-length - REACH_M, REACH_M, STEP_M)).clip(0, last_m))
    starts, side = np.tile(starts, 2), np.repeat([1, -1], len(starts))
    road = at(xy, starts[:, None] + np.linspace(0, length, 11))
    middle, along = (road[:, 0] + road[:, -1]) / 2, unit(road[:, -1] - road[:, 0])
    aside = side[:, None] * ((road - middle[:, None]) / along[:, None]).imag
    centre = middle + 1j * along * side * (aside.max(axis=1) + half + width / 2)
    seen = (tower - centre) / along
    apart_m = np.hypot(np.maximum(np.abs(seen.real) - length / 2, 0), np.maximum(np.abs(seen.imag) - width / 2, 0))
    bowed_m = np.ptp(aside, axis=1)
    kept = np.flatnonzero((apart_m > 0) & (apart_m <= REACH_M) & (bowed_m <= MOST_BOWED_M))

    corners = rectangles(centre[kept], along[kept], length, width)
    shapes = shapely.polygons(as_xy(corners))
    free = ~taken.meet(shapes, 0.3) & ~room.clashes(shapes) & (shapely.distance(shapes, roads) > half - 0.3)
    kept, corners, shapes = kept[free], corners[free], shapes[free]
    if not len(kept):
        return None
    ground = room.heights(np.hstack([spread_over(corners), corners]))
    level = (ground.mean(axis=1) + room.heights(road[kept]).mean(axis=1)) / 2  # the road will rise or fall to meet it
    demerit = length * width * np.abs(ground - level[:, None])[:, :-4].mean(axis=1) + STRAY_M3 * room.strays(shapes)
    demerit += FOUNDATION_M2 * np.nan_to_num(np.abs(level - room.heights(tower)))
    across = side[kept] * seen.imag[kept] < -width / 2 - half
    demerit += ACROSS_M3 * across + FARTHER_M3 * apart_m[kept] + BOWED_M3 * bowed_m[kept]
    if np.isnan(demerit).all():
        return None
    best = int(np.nanargmin(demerit))
    return float(demerit[best]), corners[best], between(xy, starts[kept[best]], starts[kept[best]] + length)
