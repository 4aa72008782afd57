"""The vertical alignment of a tree of roads: the levels that take the least cut and fill, by linear programming.

Each station has a level z and a grade g. The grade changes evenly from one station to the next, d further on, so the
road between them is a straight grade or a parabola: z' − z = d (g + g') / 2, and |g' − g| ≤ d / radius.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.ndimage import binary_dilation
from scipy.optimize import linprog
from scipy.sparse import coo_array

from gisfarm.civil.branches import MAIN_ROAD, Branch
from gisfarm.civil.room import Room
from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.threads import map_threads
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.lines import as_xy, at, heading, length_of
from gisfarm.roads.quantities import ground_factor
from gisfarm.routing.pricing import BATTER
from gisfarm.routing.rules import RouteRules

STATION_M = 10.0
ROUGH_PARTS, ROUGH_STATIONS = 4, 5  # stations are this much closer, this far round where a road must leave the ground
PAD_GRADE, ENTRANCE_GRADE = 0.01, 0.04
SIDE_M = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6.5, 8, 10, 12, 15, 19, 24])  # samples beyond a road's edge

# What each departure counts for, in cubic metres. The limit on depth comes first, and then the level stretches.
TOO_DEEP_M3 = 1e4  # for each metre, at a station
NOT_LEVEL_M3 = 3e4  # for each unit of grade, at a station

SMOOTHING_SHARE = 0.002  # of the least cost, spent on fewer and gentler curves


class Profile(NamedTuple):
    chainage_m: Floats
    ground_m: Floats
    level_m: Floats
    grade: Floats

    def at(self, chainage_m: Floats) -> tuple[Floats, Floats]:
        """The level and the grade anywhere along the road."""
        before = (np.searchsorted(self.chainage_m, chainage_m) - 1).clip(0, len(self.grade) - 2)
        grade = np.interp(chainage_m, self.chainage_m, self.grade)
        return self.level_m[before] + (chainage_m - self.chainage_m[before]) * (self.grade[before] + grade) / 2, grade


class Platform(NamedTuple):
    """Level ground that takes its level from the road at the middle of its `frontage`."""

    shape: shapely.Geometry
    frontage: Floats


def section_m2(ground: Floats, offsets_m: Floats, half_m: float, level: Floats) -> Floats:
    """Cut plus fill across a road at each level. The last axis of `ground` holds its heights at the offsets."""
    slope = np.maximum(np.abs(offsets_m) - half_m, 0) * BATTER
    depth = np.nan_to_num(np.maximum(np.abs(ground - level[..., None]) - slope, 0))
    return np.asarray(np.trapezoid(depth, offsets_m))


def road_profiles(
    branches: list[Branch], platforms: Sequence[Platform], room: Room, rules: RouteRules, settings: RoadSettings
) -> tuple[list[Profile], Floats]:
    """A profile for each road, and the level of each platform."""
    stations = _Stations.along(branches, room, settings)
    depths = _depths(settings.max_depth_m)
    half = settings.width_m / 2
    offsets = np.unique([*(half + SIDE_M), *(-half - SIDE_M), *np.linspace(-half, half, 9)])
    across = room.heights(stations.z[:, None] + 1j * stations.heading[:, None] * offsets)
    volume = section_m2(across[:, None], offsets, half, stations.ground[:, None] + depths) * stations.span_m[:, None]

    limit = np.full(len(stations.z), settings.max_grade_pct / 100)
    limit[stations.first[[branch.parent == MAIN_ROAD for branch in branches]]] = ENTRANCE_GRADE
    index, anchors = shapely.STRtree(shapely.points(as_xy(stations.z))), []
    for shape, frontage in platforms:
        anchors.append(anchor := int(index.nearest(shapely.Point(as_xy(at(frontage, length_of(frontage) / 2))))))
        limit[index.query(shapely.LineString(frontage), "dwithin", STATION_M / 2)] = PAD_GRADE
        ground = room.heights(_points_in(shape))
        lifts = np.abs(ground[:, None] - stations.ground[anchor] - depths)
        volume[anchor] += shape.area * np.nan_to_num(lifts).mean(axis=0)
    cost = volume * ground_factor(rules, as_xy(stations.z))[:, None]

    level, grade = np.empty((2, len(stations.z)))
    trees = [np.flatnonzero(stations.tree == tree) for tree in np.unique(stations.tree)]
    solved = map_threads(lambda own: _solved(stations, own, branches, cost[own], limit[own], settings), trees)
    for own, (levels, grades) in zip(trees, solved, strict=True):
        level[own], grade[own] = levels, grades
    each = (np.split(values, stations.first[1:]) for values in (stations.chainage_m, stations.ground, level, grade))
    return [Profile(*columns) for columns in zip(*each, strict=True)], level[np.array(anchors, int)]


@dataclass(frozen=True)
class _Stations:
    """Of all the roads, one after another. Roads that share an entrance share a `tree`."""

    z: np.ndarray
    heading: np.ndarray
    chainage_m: Floats
    span_m: Floats
    ground: Floats
    road: Ints
    tree: Ints
    first: Ints

    @classmethod
    def along(cls, branches: list[Branch], room: Room, settings: RoadSettings) -> "_Stations":
        columns: list[tuple[np.ndarray, ...]] = []
        trees: list[int] = []
        for road, (xy, _, parent, *_) in enumerate(branches):
            along = _chainages(xy, room, settings)
            span = np.diff([0, *(along[1:] + along[:-1]) / 2, along[-1]])
            ground = room.heights(z := at(xy, along))
            known = ~np.isnan(ground)
            ground = np.interp(along, along[known], ground[known]) if known.any() else np.zeros(len(along))
            trees.append(road if parent == MAIN_ROAD else trees[parent])
            columns.append((z, heading(xy, along), along, span, ground, *np.outer([road, trees[-1]], along >= 0)))
        z, ways, along, span, ground, roads, tree = map(np.concatenate, zip(*columns, strict=True))
        return cls(z, ways, along, span, ground, roads, tree, np.flatnonzero(along == 0))


def _chainages(xy: Floats, room: Room, settings: RoadSettings) -> Floats:
    count = max(round(length_of(xy) / STATION_M), 1)
    along = np.linspace(0, length_of(xy), count * ROUGH_PARTS + 1)
    step_m = along[-1] / count
    grade = np.diff(room.heights(at(xy, along[::ROUGH_PARTS]))) / step_m
    rough = 100 * np.abs(grade) > settings.max_grade_pct
    rough[1:] |= np.abs(np.diff(grade)) > step_m / settings.min_vertical_radius_m
    kept = np.append(np.repeat(binary_dilation(rough, iterations=ROUGH_STATIONS), ROUGH_PARTS), True)
    kept[::ROUGH_PARTS] = True
    return along[kept]


def _depths(most_m: float) -> Floats:
    """The heights of the road over the ground between which a station's cost is taken as linear."""
    steps = 0.12 * 2.0 ** np.arange(9)
    upward = np.append(steps[steps < 0.75 * most_m], most_m)
    return np.concatenate([-upward[::-1], [0], upward])


def _points_in(shape: shapely.Geometry) -> np.ndarray:
    west, south, east, north = shape.bounds
    z = (np.linspace(west, east, 20) + 1j * np.linspace(south, north, 20)[:, None]).ravel()
    return np.append(z[shapely.contains_xy(shape, z.real, z.imag)], complex(*shape.centroid.coords[0]))


class _Programme:
    """Variables with costs and bounds, and equations among them."""

    def __init__(self) -> None:
        self.variables, self.terms, self.totals = [np.empty((3, 0))], [np.empty((3, 0))], [np.empty(0)]

    def add(self, cost: Any, low: Any, high: Any) -> Ints:
        """Variables in the shape of these arrays. Returns their numbers."""
        known, new = sum(each.shape[1] for each in self.variables), np.array(np.broadcast_arrays(cost, low, high))
        self.variables.append(new.reshape(3, -1))
        return known + np.arange(new[0].size).reshape(new[0].shape)

    def equate(self, total: Floats, *terms: tuple[Any, Ints]) -> None:
        """Each term is factors and variables, with one variable or one row of them for each equation."""
        rows = sum(map(len, self.totals)) + np.arange(len(total))
        for factor, variables in terms:
            self.terms.append(np.reshape(np.broadcast_arrays(factor, rows, variables.T), (3, -1)))
        self.totals.append(total)

    def solved(self, fixed_cost: float, smoothed: Ints, penalties: Ints) -> Floats:
        """Of the solutions that cost little more than the least, the one with the least sum of `smoothed`.

        The `penalties` are no true cost, and may not grow.
        """
        (cost, *bounds), (factor, *places) = np.hstack(self.variables), np.hstack(self.terms)
        totals = np.concatenate(self.totals)
        matrix = coo_array((factor, np.array(places, np.int32)), shape=(len(totals), len(cost)))
        limits = np.transpose(bounds)
        found = linprog(cost, A_eq=matrix, b_eq=totals, bounds=limits, method="highs-ds")
        if found.x is None:  # a level road always keeps the hard limits
            raise RuntimeError(f"the vertical alignment failed: {found.message}")
        cost[penalties], limits[penalties, 1] = 0, found.x[penalties].clip(0) + 1e-6
        allowed = cost @ found.x + SMOOTHING_SHARE * max(fixed_cost + cost @ found.x, 0) + 1e-3
        curves = np.bincount(smoothed, minlength=len(cost))
        smooth = linprog(curves, cost[None], [allowed], matrix, totals, limits, method="highs-ds")
        return np.asarray(found.x if smooth.x is None else smooth.x)


def _solved(
    stations: _Stations, own: Ints, branches: list[Branch], cost: Floats, limit: Floats, settings: RoadSettings
) -> tuple[Floats, Floats]:
    programme, count, steepest = _Programme(), len(own), settings.max_grade_pct / 100
    ground, depths, zero = stations.ground[own], _depths(settings.max_depth_m), np.zeros(len(own))
    # The height over the ground is a sum of steps up, less a sum of steps down, each dearer than the one before.
    rate = np.maximum.accumulate(np.diff(cost) / np.diff(depths), axis=1)
    middle = len(depths) // 2
    steps, deeper = np.append(np.diff(depths)[middle:], np.inf), np.full((count, 1), TOO_DEEP_M3 + np.abs(rate).max())
    up = programme.add(np.hstack([rate[:, middle:], deeper]), 0, steps)
    down = programme.add(np.hstack([-rate[:, middle - 1 :: -1], deeper]), 0, steps)
    height, grade = programme.add(zero, -np.inf, np.inf), programme.add(zero, -steepest, steepest)
    programme.equate(zero, (1, height), (-1, up), (1, down))

    here = np.flatnonzero(np.diff(stations.road[own]) == 0)
    step_m = np.diff(stations.chainage_m[own])[here]
    rise = (1, height[here + 1]), (-1, height[here]), (-step_m / 2, grade[here]), (-step_m / 2, grade[here + 1])
    programme.equate(ground[here] - ground[here + 1], *rise)
    sag, crest = (programme.add(0, 0, step_m / settings.min_vertical_radius_m) for _ in range(2))
    programme.equate(zero[here], (1, grade[here + 1]), (-1, grade[here]), (-1, sag), (1, crest))

    eased = np.flatnonzero(limit < steepest)
    within = programme.add(0, -limit[eased], limit[eased])
    over, under = (programme.add(NOT_LEVEL_M3, zero[eased], np.inf) for _ in range(2))
    programme.equate(zero[eased], (1, grade[eased]), (-1, within), (-1, over), (1, under))

    # A junction is a plane that slopes along the trunk, and an entrance lies on the ground.
    programme.equate(zero[:1], (1, height[:1]))
    starts = np.flatnonzero(stations.chainage_m[own] == 0)[1:]
    parents = [branches[road].parent for road in stations.road[own][starts]]
    ends = np.searchsorted(stations.road[own], parents, side="right") - 1
    share = (stations.heading[own][starts] / stations.heading[own][ends]).real
    programme.equate(ground[ends] - ground[starts], (1, height[starts]), (-1, height[ends]))
    programme.equate(zero[starts], (1, grade[starts]), (-np.where(share > 0.99, 1, share), grade[ends]))
    penalties = np.concatenate([up[:, -1], down[:, -1], over, under])
    found = programme.solved(cost[:, middle].sum(), np.append(sag, crest), penalties)
    return ground + found[height], found[grade]
