"""A crane pad at each turbine: beside its road where that fits, and where it takes the least earthworks."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.costs.civil import AreaQuantity
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.quantities import ground_factor
from gisfarm.routing.grades import points_along
from gisfarm.routing.rules import RouteRules

INSET_M = 2.0  # the turbine lies this far inside the pad's corner
TURNS = 24  # directions to try where no pad fits along a road


class Pad(NamedTuple):
    shape: shapely.Polygon
    quantity: AreaQuantity
    fits: bool


def pad_room_m(settings: RoadSettings) -> float:
    """The radius of a circle that holds a pad in one of the directions tried."""
    return float(0.6 * np.hypot(settings.pad_length_m, settings.pad_width_m))


def levelling_m3(slope: Floats, length_m: float, width_m: float) -> Floats:
    """Estimate the cut and fill of a rectangle on a plane, lying halfway between contour and fall line."""
    return length_m * width_m * slope * (length_m + width_m) / 8


def crane_pads(
    turbines: Floats, roads: list[Floats], boundary: shapely.Geometry, rules: RouteRules, settings: RoadSettings
) -> list[Pad]:
    arms = [xy for road in roads for xy in (road, road[::-1])]
    starts = np.array([arm[0] for arm in arms]).reshape(-1, 2)
    shapely.prepare([rules.blocked, boundary])
    pads: list[Pad] = []
    for turbine in turbines:
        own = [arms[i] for i in np.flatnonzero(np.hypot(*(starts - turbine).T) < 1)]
        along = [(points_along(arm, np.array([settings.pad_length_m]))[0] - turbine) @ (1, 1j) for arm in own]
        angles = np.concatenate([np.angle(along), np.arange(TURNS) * 2 * np.pi / TURNS])
        corners = _corners(turbine, angles, settings)
        shapes = shapely.polygons(corners)
        volume = _earthworks(corners, rules) * shapely.area(shapes)
        clash = shapely.intersects(rules.blocked, shapes) | np.isnan(volume)
        for near in (pad.shape for pad in pads if pad.shape.distance(shapes[0]) < 4 * pad_room_m(settings)):
            clash |= shapely.intersects(near, shapes)
        off_road = np.arange(len(shapes)) // 2 >= len(along)
        best = np.lexsort((volume, off_road, ~shapely.covers(boundary, shapes), clash))[0]
        moved_m3 = float(np.nan_to_num(volume[best]))
        factor = ground_factor(rules, corners[best].mean(axis=0, keepdims=True))[0]
        quantity = AreaQuantity("crane_pads", shapes[best].area, moved_m3, factor)
        pads.append(Pad(shapes[best], quantity, not clash[best]))
    return pads


def _corners(turbine: Floats, angles: Floats, settings: RoadSettings) -> Floats:
    """For each direction, the pad on its left and the pad on its right."""
    length, width = settings.pad_length_m, settings.pad_width_m
    left = np.array([0, length, length + 1j * width, 1j * width]) - min(INSET_M, length / 2, width / 2) * (1 + 1j)
    turned = (np.exp(1j * angles)[:, None, None] * np.array([left, left.conj()])).reshape(-1, 4)
    return turbine + np.stack([turned.real, turned.imag], axis=-1)


def _earthworks(corners: Floats, rules: RouteRules) -> Floats:
    """Mean depth of cut and fill for each pad, levelled at its mean height."""
    if rules.elevation is None:
        return np.zeros(len(corners))
    u, v = ((np.indices((10, 10)) + 0.5) / 10).reshape(2, 1, -1, 1)
    origin = corners[:, None, 0]
    xy = origin + u * (corners[:, None, 1] - origin) + v * (corners[:, None, 3] - origin)
    heights = rules.elevation.at(xy.reshape(-1, 2)).reshape(len(corners), -1)
    return np.abs(heights - heights.mean(axis=1, keepdims=True)).mean(axis=1)
