"""A place to turn round near each dead end."""

import numpy as np
import shapely

from gisfarm.civil.branches import MAIN_ROAD, Branch
from gisfarm.civil.flares import KERB_M
from gisfarm.civil.room import Room, Shapes
from gisfarm.core.arrays import Floats
from gisfarm.roads.lines import as_xy, at, heading, length_of

LONGEST_REVERSE_M = 180.0
STUB_M = 35.0  # an empty lorry, with its trailer drawn in
TURNING_CIRCLE_M = 25.0
# What each drawback counts for: a metre of reversing, leaving the farm's land, and a radian of bend at the stub.
FARTHER_M3, STRAY_M3, ON_BEND_M3 = 1.0, 1000.0, 1500.0


def way_back(branches: list[Branch], index: int) -> list[int]:
    """List the roads along which a lorry can reverse from this dead end."""
    way, back_m = [index], length_of(branches[index].xy)
    while back_m <= LONGEST_REVERSE_M and (parent := branches[way[0]].parent) != MAIN_ROAD:
        way.insert(0, parent)
        back_m += length_of(branches[parent].xy)
    return way


def turning_area(road: Floats, width_m: float, others: Shapes, works: Shapes, room: Room) -> shapely.Geometry | None:
    """Return a stub at right angles to the road, flared both ways. `others` are the other roads' centrelines."""
    half, end_m = width_m / 2, length_of(road)
    back_m = np.arange(KERB_M + half, min(LONGEST_REVERSE_M, end_m - KERB_M), 5.0)
    if not len(back_m):
        return None
    kerb = (half + KERB_M) * (1 + 1j) + KERB_M * np.exp(1j * np.linspace(-np.pi / 2, -np.pi, 7))
    right = np.array([half + KERB_M, *kerb, half + 1j * (half + STUB_M)])
    origin = np.repeat(at(road, end_m - back_m), 2)[:, None]
    along = np.outer(heading(road, end_m - back_m, KERB_M), [1, -1]).reshape(-1, 1)
    shapes = shapely.polygons(as_xy(origin + along * np.append(right, -right.conj()[::-1])))
    ground = room.heights(origin + along * 1j * np.linspace(0, half + STUB_M, 8))
    demerit = 1.5 * width_m * STUB_M * np.abs(ground - ground[:, :1]).mean(axis=1)
    demerit += FARTHER_M3 * np.repeat(back_m, 2) + STRAY_M3 * (
        ~room.on_own_land(shapes) + 2.0 * room.avoided.meet(shapes)
    )
    demerit += ON_BEND_M3 * np.repeat(np.abs(np.angle(np.divide(*heading(road, end_m - back_m + [[-15], [15]])))), 2)
    tips = shapely.points(as_xy(origin + along * 1j * (half + STUB_M)))[:, 0]
    cramped = shapely.distance(tips, shapely.LineString(road)) < 0.9 * STUB_M
    demerit[cramped | room.clashes(shapes) | works.meet(shapes, 3.0) | others.meet(shapes, width_m)] = np.nan
    return None if np.isnan(demerit).all() else shapes[np.nanargmin(demerit)]
