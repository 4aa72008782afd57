"""The vertical alignment of a tree of roads: a few long grades, joined by parabolas, with little cut and fill.

The levels are first found with a curve allowed between every two stations. A few curves are then placed so as to
follow such profiles, and the levels are found again with only those. Costs are in cubic metres.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gisfarm.civil.branches import MAIN_ROAD, Branch
from gisfarm.civil.grading import NEVER, Segments, Terms, least_cost, limit, volume
from gisfarm.civil.platforms import Platform
from gisfarm.civil.room import Room
from gisfarm.civil.stations import NEAREST_M, Stations
from gisfarm.civil.vertical_curves import FineProfiles, place_curves
from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.lines import as_xy
from gisfarm.roads.quantities import ground_factor
from gisfarm.routing.pricing import BATTER
from gisfarm.routing.rules import RouteRules

ENTRANCE_GRADE = 0.04
SLIGHT = 0.0005  # a change of grade that is not worth its curve
QUICK_STATIONS = 600  # with fewer, each curve matters too much for a draft to try less
SAME_CURVATURE = 1e-9  # for each metre

# What each departure counts for.
TOO_DEEP_M3 = 1e5  # for each metre, at a station
OFF_LEVEL_M3 = 5e4  # for each metre by which a platform is too low or too high
ON_FILL_M3 = 2000.0  # for each metre by which a platform is over its firm level
OFF_GRADE_M3 = 5e5  # for each unit of grade, beside a platform or at an entrance
BENDING_M3 = (1500.0, 200.0, 8000.0)  # for each unit by which the grade changes, in each of the fine profiles
CURVE_M3, CURVE_RANGE_M3 = 150.0, (20.0, 3000.0)  # for each curve, at first and at the extremes

# Few enough curves are this many for each kilometre, for each platform and for each road.
CURVES_PER_KM, CURVES_PER_PLATFORM, CURVES_PER_ROAD = 4.0, 1.5, 0.5


class Pvi(NamedTuple):
    """A point of vertical intersection, where two grades meet on a parabola. At a road's ends there is no curve."""

    chainage_m: float
    level_m: float
    curve_length_m: float
    grade_in: float
    grade_out: float

    @property
    def radius_m(self) -> float:
        """Return the curve's radius: positive in a sag, negative on a crest, and NaN without a curve."""
        return self.curve_length_m / (self.grade_out - self.grade_in) if self.curve_length_m else np.nan


class Profile(NamedTuple):
    """A road's levels. The grade changes evenly from each station to the next."""

    chainage_m: Floats
    ground_m: Floats
    level_m: Floats
    grade: Floats

    def at(self, chainage_m: Floats) -> tuple[Floats, Floats]:
        """Return the level and the grade anywhere along the road."""
        before = (np.searchsorted(self.chainage_m, chainage_m) - 1).clip(0, len(self.grade) - 2)
        grade = np.interp(chainage_m, self.chainage_m, self.grade)
        return self.level_m[before] + (chainage_m - self.chainage_m[before]) * (self.grade[before] + grade) / 2, grade

    @property
    def pvis(self) -> list[Pvi]:
        """Return the road's start, the PVI of each parabola, and its end."""
        along, level, grade = self.chainage_m.tolist(), self.level_m.tolist(), self.grade.tolist()
        curvature = np.diff(grade) / np.diff(along)
        starts = np.flatnonzero(np.abs(np.diff(curvature, prepend=np.inf)) >= SAME_CURVATURE)
        found = [Pvi(along[0], level[0], 0.0, grade[0], grade[0])]
        for a, b in zip(starts, [*starts[1:], -1], strict=True):
            if abs(curvature[a]) >= SAME_CURVATURE:
                half_m = (along[b] - along[a]) / 2
                found.append(Pvi(along[a] + half_m, level[a] + grade[a] * half_m, 2 * half_m, grade[a], grade[b]))
        return [*found, Pvi(along[-1], level[-1], 0.0, grade[-1], grade[-1])]


def road_profiles(
    branches: list[Branch],
    widths_m: Floats,
    platforms: Sequence[Platform],
    room: Room,
    rules: RouteRules,
    settings: RoadSettings,
    draft: bool = False,
) -> tuple[list[Profile], Floats]:
    """Return a profile for each road, and the level of each platform at its centre. A draft tries fewer curves."""
    stations = Stations.along(branches, widths_m, platforms, room)
    problem = _Problem(stations, _costs(stations, branches, widths_m, platforms, rules, settings), settings)
    quick = draft and len(stations.road) > QUICK_STATIONS
    fine = problem.fine_profiles(BENDING_M3[:1] if quick else BENDING_M3)
    length_km = stations.chainage_m[stations.is_last].sum() / 1000
    most = CURVES_PER_KM * length_km + CURVES_PER_PLATFORM * len(platforms) + CURVES_PER_ROAD * len(branches)
    curves = _few_curves(fine, settings.min_vertical_radius_m, most, tries=3 if quick else 6)
    profiles = problem.with_curves(curves)
    needed = [
        spans[np.abs(np.diff(own.at(spans)[1])[:, 0]) > SLIGHT] for spans, own in zip(curves, profiles, strict=True)
    ]
    if not quick and sum(map(len, needed)) < sum(map(len, curves)):
        profiles = problem.with_curves(needed)
    on_road_m = [profiles[stations.road[i]].at(stations.chainage_m[i])[0] for i in stations.anchors]
    return profiles, np.add(on_road_m, [each.over_road_m for each in platforms])


def _few_curves(fine: FineProfiles, radius_m: float, most: float, tries: int) -> list[Floats]:
    """Raise or lower the price of a curve until there are nearly `most`. The limit on depth may need more."""
    price, found = CURVE_M3, {}
    for _ in range(tries):
        curves = place_curves(fine, radius_m, price)
        found[count := sum(map(len, curves))] = curves
        better = np.clip(price * (count / (0.98 * most)) ** 4, *CURVE_RANGE_M3)
        if 0.96 * most <= count <= most or better == price:
            break
        price = better
    return found[min(found, key=lambda count: max(most - count, 3 * (count - most)))]


class _Costs(NamedTuple):
    """The rates of each term, its station, and whether it prices the grade there or the level. Sorted by station."""

    station: Ints
    on_grade: Bools
    rates: Floats


def _costs(
    stations: Stations,
    branches: list[Branch],
    widths_m: Floats,
    platforms: Sequence[Platform],
    rules: RouteRules,
    settings: RoadSettings,
) -> _Costs:
    """A road at h over a plane that slopes m across it has a section of about w |h| + 1.5 h² / (1 − (1.5 m)²)."""
    ground, depth_m, width_m = stations.ground_m, settings.max_depth_m, widths_m[stations.road]
    factor, slope = ground_factor(rules, as_xy(stations.z)), stations.side_slope.clip(0.01, 0.8 * BATTER)
    weight, every = factor * stations.span_m, np.arange(len(ground))
    entrances = stations.first[:-1][stations.parent == MAIN_ROAD]
    found = [
        (every, False, volume(ground, weight * width_m, slope * width_m / 2, weight / (BATTER - slope**2 / BATTER))),
        (every, False, limit(ground - depth_m, ground + depth_m, TOO_DEEP_M3)),
        (entrances, True, limit(np.full(len(entrances), -ENTRANCE_GRADE), ENTRANCE_GRADE, OFF_GRADE_M3)),
    ]
    for platform, anchor in zip(platforms, stations.anchors[:, None], strict=True):
        fits_m = platform.fits_m - platform.over_road_m if len(platform.fits_m) else ground[anchor]
        area_m2, edge_m = factor[anchor] * (platform.shape.area, platform.shape.length)
        ease_m = max(2 * np.abs(fits_m - np.median(fits_m)).mean(), 0.05)
        bounds_m = np.clip([platform.lowest_m, platform.firm_m, platform.highest_m], -1e4, 1e4)
        low_m, firm_m, high_m = bounds_m - platform.over_road_m
        grade = platform.grade_along(branches[stations.road[anchor[0]]].xy, stations.chainage_m[anchor[0]])
        found += [
            (anchor, False, volume(np.median(fits_m), area_m2, ease_m, edge_m / BATTER / 2)),
            (anchor, False, limit(low_m, high_m, OFF_LEVEL_M3)),
            (anchor, False, limit(-1e4, firm_m, ON_FILL_M3)),
        ]
        if stations.straight[anchor[0]]:
            found.append((anchor, True, limit(grade, grade, OFF_GRADE_M3)))
        else:  # a gate at the road's end
            found.append((anchor, True, limit(-abs(platform.rise), abs(platform.rise), OFF_GRADE_M3)))
    station = np.concatenate([own for own, _, _ in found])
    on_grade = np.concatenate([np.full(len(own), flag) for own, flag, _ in found])
    order = np.argsort(station, kind="stable")
    return _Costs(station[order], on_grade[order], np.vstack([rates for _, _, rates in found])[order])


@dataclass(frozen=True, eq=False)
class _Problem:
    stations: Stations
    costs: _Costs
    settings: RoadSettings

    def fine_profiles(self, bending_m3: Sequence[float]) -> FineProfiles:
        stations, costs = self.stations, self.costs
        own = [stations.of_road(road) for road in range(len(stations.parent))]
        edges, curved = [stations.chainage_m[each] for each in own], [~stations.straight[each][:-1] for each in own]
        solved = [np.hstack([profile[2:] for profile in self._solved(edges, curved, price)]) for price in bending_m3]
        level, grade = np.stack(solved, axis=-1)
        first_rate = np.searchsorted(costs.station, np.arange(len(level) + 1))
        return FineProfiles(
            stations.first, stations.chainage_m, level, grade, stations.free_m, first_rate, costs.rates, costs.on_grade
        )

    def with_curves(self, curves: list[Floats]) -> list[Profile]:
        """Return the best profiles with these curves. Each has its stations, and the ends of its curves."""
        stations, edges, curved = self.stations, [], []
        for spans, length_m in zip(curves, stations.chainage_m[stations.is_last], strict=True):
            inner = np.unique(spans)
            inner = inner[(np.diff(inner, prepend=0) > 0.01) & (inner < length_m - 0.01)]
            edges.append(np.concatenate([[0], inner, [length_m]]))
            curved.append(np.searchsorted(np.sort(spans, axis=None), (edges[-1][1:] + edges[-1][:-1]) / 2) % 2 == 1)
        found = []
        for road, profile in enumerate(self._solved(edges, curved, 1.0)):
            own, ground = stations.chainage_m[stations.of_road(road)], stations.ground_m[stations.of_road(road)]
            along = np.union1d(edges[road], own[np.abs(own[:, None] - edges[road]).min(axis=1) > NEAREST_M / 2])
            found.append(Profile(along, np.interp(along, own, ground), *profile.at(along)))
        return found

    @cached_property
    def _entrance_m(self) -> Floats:
        """Return the ground's level at the entrance to each road's tree."""
        found = self.stations.ground_m[self.stations.first[:-1]]
        for road, parent in enumerate(self.stations.parent):
            found[road] = found[road if parent == MAIN_ROAD else parent]
        return found

    def _solved(self, edges: list[Floats], curved: list[Bools], bending_m3: float) -> list[Profile]:
        """Return each road's best levels at its `edges`, between which it is straight unless `curved`."""
        stations, counts = self.stations, [len(each) for each in curved]
        first = np.cumsum([0, *counts])
        before, share = np.arange(first[-1]) - 1, np.ones(first[-1])
        before[first[:-1]], share[first[:-1]] = first[stations.parent + 1] - 1, stations.share
        segments = Segments(before, share, np.concatenate([np.diff(each) for each in edges]), np.concatenate(curved))
        both: Any = zip(self._station_terms(edges, segments), self._segment_terms(segments, bending_m3), strict=True)
        state = least_cost(segments, Terms._make(map(np.concatenate, both)), np.repeat(self._entrance_m, counts))
        found = []
        for along, (level, grade, change) in zip(edges, np.split(state.T, first[1:-1], axis=1), strict=True):
            last_m = level[-1] + (along[-1] - along[-2]) * (grade[-1] + change[-1] / 2)
            found.append(
                Profile(along, along * np.nan, np.append(level, last_m), np.append(grade, grade[-1] + change[-1]))
            )
        return found

    def _station_terms(self, edges: list[Floats], segments: Segments) -> Terms:
        stations, costs = self.stations, self.costs
        apart_m = stations.chainage_m.max() + 1  # by which the roads are laid end to end, to search them all at once
        starts_m = np.concatenate([road * apart_m + each[:-1] for road, each in enumerate(edges)])
        places_m = (stations.road * apart_m + stations.chainage_m)[costs.station]
        segment = np.searchsorted(starts_m, places_m, side="right") - 1
        into_m, length_m = places_m - starts_m[segment], segments.length_m[segment]
        level = np.column_stack([np.ones(len(segment)), into_m, into_m**2 / (2 * length_m)])
        grade = np.column_stack([np.zeros(len(segment)), np.ones(len(segment)), into_m / length_m])
        return Terms(segment, np.where(costs.on_grade[:, None], grade, level), costs.rates)

    def _segment_terms(self, segments: Segments, bending_m3: float) -> Terms:
        """Return the limits on the grade and the radius, and the price of bending."""
        steepest, curves = self.settings.max_grade_pct / 100, np.flatnonzero(segments.curved)
        change = segments.length_m[curves] / self.settings.min_vertical_radius_m
        found = [
            (np.flatnonzero(segments.before < 0), (0.0, 1.0, 0.0), limit(-steepest, steepest, NEVER)),
            (curves, (0.0, 1.0, 1.0), limit(-steepest, steepest, NEVER)),
            (curves, (0.0, 0.0, 1.0), limit(-change, change, NEVER)),
            (curves, (0.0, 0.0, 1.0), limit(0, 0, bending_m3)),
        ]
        return Terms(
            np.concatenate([own for own, _, _ in found]),
            np.vstack([np.tile(factors, (len(own), 1)) for own, factors, _ in found]),
            np.vstack([np.broadcast_to(rates, (len(own), 5)) for own, _, rates in found]),
        )
