"""Joins loose lines into trees of roads, each drawn away from the main road."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Surface
from gisfarm.roads.centrelines import MAIN_ROAD, Centreline, bends_between
from gisfarm.roads.destinations import Stop
from gisfarm.roads.lines import between, length_of
from gisfarm.routing.obstacles import nearest_on
from gisfarm.site.drawn import SNAP_M, DrawnLine

LOOSE = -2
"""This is the parent of the first road of a tree that does not reach a main road."""
TOUCH_M = 0.3
DRIVEWAY_M = 20.0


def as_roads(lines: Sequence[DrawnLine], main_roads: shapely.Geometry) -> list[Centreline]:
    """Return drawn lines as roads. An end that touches nothing is moved onto a road that it nearly touches."""
    shapes = [shapely.remove_repeated_points(each.line) for each in lines]
    roads = []
    for number, each in enumerate(lines):
        xy, others = shapely.get_coordinates(shapes[number]), shapes[:number] + shapes[number + 1 :]
        for end in (0, -1) if each.bends is None else ():
            point, ends = shapely.Point(xy[end]), shapely.boundary(np.array(others, object))
            near = [shape for shape in (*ends, main_roads, *others) if point.distance(shape) <= SNAP_M]
            if near and shapely.distance(point, near).min() > TOUCH_M / 3 and shapes[number].length > 2 * SNAP_M:
                xy[end] = nearest_on(near[0], xy[end])
        shapes[number] = shapely.LineString(xy)
        bends = np.column_stack([xy, np.zeros(len(xy))]) if each.bends is None else each.bends
        kind = "turning_head" if each.kind == "turning_head" else "new"
        roads.append(Centreline(xy, bends, kind, LOOSE, True, each.locked))
    return [road for road in roads if length_of(road.xy) > TOUCH_M]


def part_of(road: Centreline, start_m: float, end_m: float) -> Centreline:
    length_m = length_of(road.xy)
    if start_m <= 0 and end_m >= length_m:
        return road
    xy, bends = (
        between(road.xy, start_m, end_m),
        bends_between(road.bends, start_m, end_m if end_m < length_m else np.inf),
    )
    bends[[0, -1], :2] = xy[[0, -1]]
    return road._replace(xy=xy, bends=bends)


def forest_of(roads: Sequence[Centreline], main_roads: shapely.Geometry, access: Surface) -> list[Centreline]:
    """Split the roads where another ends on them, and list each after its parent.

    A tree that reaches no main road starts from its end that is cheapest to reach. A road that closes a loop is kept
    as a dead end.
    """
    pieces = _split(roads)
    ends = np.array([piece.xy[[0, -1]] for piece in pieces]).reshape(-1, 2)
    points = shapely.points(ends)
    node = np.arange(len(ends))
    np.minimum.at(node, *shapely.STRtree(points).query(points, "dwithin", TOUCH_M))
    graph = nx.MultiGraph()
    graph.add_edges_from((a, b, number) for number, (a, b) in enumerate(node.reshape(-1, 2).tolist()))
    on_main_road = shapely.dwithin(main_roads, points, TOUCH_M)
    # A road is drawn from the main road's side, unless its other end is clearly the nearer.
    cost = np.nan_to_num(access.at(ends), posinf=1e9) + 1e4 * (np.arange(len(ends)) % 2) * np.repeat(
        [not p.locked for p in pieces], 2
    )
    waiting = [(start, MAIN_ROAD) for start in graph if on_main_road[start]]
    for group in nx.connected_components(graph):
        if not on_main_road[list(group)].any():
            leaves = [end for end in sorted(group) if graph.degree[end] == 1] or sorted(group)
            waiting.append((min(leaves, key=cost.__getitem__), LOOSE))
    found, used, seen = list[Centreline](), set[int](), {start for start, _ in waiting}
    for start, parent in waiting:
        for _, end, number in sorted(graph.edges(start, keys=True), key=lambda edge: edge[2]):
            if number not in used:
                used.add(number)
                piece = pieces[number] if node[2 * number] == start else _reversed(pieces[number])
                found.append(piece._replace(parent=parent))
                waiting += [] if end in seen else [(end, len(found) - 1)]
                seen.add(end)
    return _merged(found)


def _split(roads: Sequence[Centreline]) -> list[Centreline]:
    ends = shapely.points(np.array([road.xy[[0, -1]] for road in roads]).reshape(-1, 2))
    index, pieces = shapely.STRtree(ends), []
    for road in roads:
        line = shapely.LineString(road.xy)
        met = np.unique(line.project(ends[index.query(line, "dwithin", TOUCH_M / 2)]).round(2))
        cuts = [0.0, *met[(met > TOUCH_M) & (met < line.length - TOUCH_M)], np.inf]
        pieces += [part_of(road, *pair) for pair in pairwise(cuts) if pair[1] - pair[0] > TOUCH_M / 3]
    return pieces


def _reversed(road: Centreline) -> Centreline:
    return road._replace(xy=road.xy[::-1].copy(), bends=road.bends[::-1].copy())


def _merged(roads: list[Centreline]) -> list[Centreline]:
    """Join each road to its parent where nothing else meets them, and put the roads of each tree together."""
    below: dict[int, list[int]] = {number: [] for number in range(LOOSE, len(roads))}
    for number, road in enumerate(roads):
        below[road.parent].append(number)
    found: list[Centreline] = []
    waiting = [(number, roads[number].parent) for number in (below[MAIN_ROAD] + below[LOOSE])[::-1]]
    while waiting:
        number, parent = waiting.pop()
        road = roads[number]
        while (
            len(below[number]) == 1
            and (onward := roads[below[number][0]]).locked == road.locked
            and (onward.kind, onward.heavy) == (road.kind, road.heavy)
        ):
            (number,) = below[number]
            road = road._replace(xy=np.vstack([road.xy, onward.xy[1:]]), bends=_joined_bends(road.bends, onward.bends))
        found.append(road._replace(parent=parent))
        waiting += [(child, len(found) - 1) for child in below[number][::-1]]
    return found


def _joined_bends(first: Floats, second: Floats) -> Floats:
    before, after = (first[-1, :2] - first[-2, :2]) @ (1, 1j), (second[1, :2] - second[0, :2]) @ (1, 1j)
    runs_on = abs(np.angle(after * before.conjugate())) < 0.02
    return np.vstack([first[:-1], second[1:] if runs_on else second])


def first_of_tree(roads: Sequence[Centreline]) -> list[int]:
    """Return, for each road, the number of the first road of its tree."""
    first: list[int] = []
    for number, road in enumerate(roads):
        first.append(number if road.parent < 0 else first[road.parent])
    return first


def weighed(roads: Sequence[Centreline], stops: Sequence[Stop]) -> list[Centreline]:
    """Mark the roads that lead to no turbine as light, and drop the unlocked ones that lead to no stop at all."""
    lines = shapely.STRtree([shapely.LineString(road.xy) for road in roads])
    serves = np.zeros((2, len(roads)), bool)
    for stop in stops:
        serves[int(not stop.destination.heavy), lines.query(stop.middle, "dwithin", 1.6)] = True
    needed = serves.any(axis=0) | np.array([road.locked for road in roads], bool)
    for number, road in list(enumerate(roads))[::-1]:
        if road.parent >= 0:
            serves[:, road.parent] |= serves[:, number]
            needed[road.parent] |= needed[number]
    found, new_number = list[Centreline](), {MAIN_ROAD: MAIN_ROAD, LOOSE: LOOSE}
    for number, road in enumerate(roads):
        # A turning head serves the road that goes on from its corner.
        own = [k for k, r in enumerate(roads) if r.parent == road.parent] if road.kind == "turning_head" else [number]
        if needed[own].any():
            is_heavy = bool(serves[0, own].any() or not serves[1, own].any())
            is_driveway = not is_heavy and road.parent >= 0 and length_of(road.xy) < DRIVEWAY_M
            new_number[number] = len(found)
            found.append(
                road._replace(
                    parent=new_number[road.parent], heavy=is_heavy, kind="driveway" if is_driveway else road.kind
                )
            )
    return found
