"""Finds where the roads could not be built as drawn, on the true ground and shapes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Surface
from gisfarm.roads.centrelines import Centreline
from gisfarm.roads.destinations import Stop
from gisfarm.roads.lines import as_xy, at, between, heading, length_of
from gisfarm.roads.network import Node, links_of
from gisfarm.roads.posing import Ground
from gisfarm.routing.cost_surface import SPAN_M
from gisfarm.routing.grades import grade_through, points_along, profile, span_grades

FORKS_APART_M = 32.0
CHORD_M = 10.0  # the radius of a drawn road is measured on chords of this length
PARTING_M = 45.0  # beyond the radius of a bend: two roads from one fork have parted by then


class Flaw(NamedTuple):
    """A place at which a rule is broken. `fault` follows a road's name, and `stop` is the destination in the way."""

    rule: str
    place: complex
    fault: str
    stop: Stop | None = None


def find_flaws(
    ground: Ground, entrances: Sequence[Node], roads: Sequence[Centreline], cramped: Sequence[complex]
) -> list[Flaw]:
    """List the flaws of a network. `cramped` are the corners that have no turning head."""
    corners = [*cramped, *(complex(*k.line.tightest) for k in links_of(entrances) if k.line.faults.overlap_m)]
    stops = list(ground.stops_of(entrances).values())
    return [_too_tight(ground, place) for place in corners] + flaws_along(ground, roads, stops)


def _too_tight(ground: Ground, place: complex) -> Flaw:
    tight = f"bends more tightly than `roads.min_turn_radius_m`, {ground.rules.radius_m:g} m"
    return Flaw("road_turn_radius", place, tight)


def flaws_along(ground: Ground, roads: Sequence[Centreline], stops: Sequence[Stop]) -> list[Flaw]:
    """List the flaws that can be seen on the finished lines, whoever drew them."""
    rules, found = ground.rules, []
    for road in (each for each in roads if each.locked and rules.radius_m):
        points = at(road.xy, np.arange(0, length_of(road.xy), CHORD_M))
        turns = np.abs(np.angle(np.diff(points)[1:] * np.diff(points)[:-1].conj()))
        if turns.max(initial=0) > 1.05 * CHORD_M / rules.radius_m:
            found.append(_too_tight(ground, points[1 + np.argmax(turns)]))
    if rules.elevation is not None:
        for grade, xy in steep_places([road.xy for road in roads], rules.elevation, rules.max_grade):
            steep = f"climbs at {100 * grade:.2f} %, and `roads.max_grade_pct` is {100 * rules.max_grade:g}"
            found.append(
                Flaw("road_grade", complex(*xy), steep if grade < np.inf else "crosses a gap in `site.elevation`")
            )
    lines = np.array([shapely.LineString(road.xy) for road in roads], object)
    for road, line in zip(roads, lines, strict=True):
        if rules.obstacles.hit_by(road.xy):
            place = _nearest(line, rules.obstacles.near(line, 0)[0])
            found.append(Flaw("road_obstacle", place, "has no way that keeps out of the exclusions"))
    if not ground.sharp_forks:
        found += [*_over_works(ground, stops, lines), *_crowded_junctions(ground, roads, lines)]
    return found


def _nearest(line: shapely.Geometry, other: shapely.Geometry) -> complex:
    return complex(*shapely.shortest_line(line, other).coords[0])


def _over_works(ground: Ground, stops: Sequence[Stop], lines: np.ndarray) -> Iterator[Flaw]:
    """Yield the roads that run over a hardstand or a yard, and those works that overlap."""
    index, reserved = shapely.STRtree(lines), [stop.reserved for stop in stops]
    for stop in stops:
        is_given = stop.destination.drawings[stop.pose.drawing].heading is not None
        for line in lines[index.query(stop.solid, "dwithin", ground.half_width_m - (1.5 if is_given else 0.05))]:
            yield Flaw("road_obstacle", _nearest(line, stop.solid), "runs over a hardstand or a yard", stop)
    for first, second in shapely.STRtree(reserved).query(np.array(reserved, object), "intersects").T:
        if first != second:
            place = _nearest(reserved[first], reserved[second])
            yield Flaw("hardstand", place, "serves works that overlap those of their neighbour", stops[first])


def _crowded_junctions(ground: Ground, roads: Sequence[Centreline], lines: np.ndarray) -> Iterator[Flaw]:
    """Yield the forks that stand too near each other, and the roads that cross or run together."""
    parents = [road.parent for road in roads]
    forks = [complex(*road.xy[-1]) for number, road in enumerate(roads) if parents.count(number) > 1]
    forks += [complex(*road.xy[0]) for road in roads if road.parent < 0]
    for first, second in KDTree(as_xy(np.array(forks, complex))).query_pairs(FORKS_APART_M, output_type="ndarray"):
        if abs(forks[first] - forks[second]) > 1:
            apart = f"has two junctions {abs(forks[first] - forks[second]):.0f} m apart"
            yield Flaw("road_junction", forks[min(first, second)], apart)
    for loop in lines[~shapely.is_simple(lines)]:
        crossing = shapely.get_point(shapely.get_geometry(shapely.node(loop), 0), -1)
        yield Flaw("road_junction", complex(*crossing.coords[0]), "crosses itself")
    gap_m, parting_m = 2 * ground.half_width_m + 1, ground.rules.radius_m + PARTING_M
    for first, second in shapely.STRtree(lines).query(lines, "dwithin", gap_m).T:
        if first >= second:
            continue
        joined = parents[second] == first or np.allclose(roads[first].xy[0], roads[second].xy[0], rtol=0, atol=1)
        beyond = shapely.LineString(between(roads[second].xy, parting_m * joined, np.inf))
        if beyond.length > 1 and shapely.dwithin(lines[first], beyond, gap_m):
            yield Flaw("road_junction", _nearest(beyond, lines[first]), "crosses another road, or runs into it")
        elif parents[second] == parents[first] and _swap_sides(roads[first].xy, roads[second].xy, parting_m):
            yield Flaw("road_junction", complex(*roads[second].xy[0]), "crosses the other road from its fork")


def _swap_sides(first: Floats, second: Floats, within_m: float) -> bool:
    """Tell whether two roads from one point part by over a metre to one side, and then to the other."""
    stations = np.arange(5, within_m, 5.0)
    aside = ((at(second, stations) - at(first, stations)) / heading(first, stations.clip(max=length_of(first)))).imag
    return bool(abs(np.angle(heading(first) / heading(second))) < 0.5 and aside[:8].min() < -1 < 1 < aside[:8].max())


def steep_places(roads: list[Floats], elevation: Surface, max_grade: float) -> Iterator[tuple[float, Floats]]:
    """Yield the worst grade, and its place, on each road and at each junction that passes the limit."""
    limit = max_grade * (1 + 1e-6)
    arms: dict[tuple[float, ...], list[tuple[Floats, Floats]]] = defaultdict(list)
    for xy in roads:
        stations, heights = profile(elevation, xy)
        grades = span_grades(stations, heights)
        if grades.max() > limit:
            yield float(grades.max()), points_along(xy, stations[[np.argmax(grades)]] + SPAN_M / 2)[0]
        arms[tuple(xy[0].round(2))].append((stations, heights))
        arms[tuple(xy[-1].round(2))].append((stations[-1] - stations[::-1], heights[::-1]))
    for place, meeting in arms.items():
        worst = max((grade_through(*pair) for pair in combinations(meeting, 2)), default=0.0)
        if worst > limit:
            yield worst, np.array(place)
