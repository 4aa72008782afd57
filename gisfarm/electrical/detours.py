"""Shortest ways round things: sections round the ends of other feeders, the export line round turbines."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats
from gisfarm.electrical.tree import Tree

CLEARANCE_M = 0.5
END_GAP_M = 0.005  # sections meet at their ends, so these are left out of every test
_ROUND = np.array([[np.cos(a), np.sin(a)] for a in 0.4 + np.pi / 2 * np.arange(4)])

Lines = NDArray[np.object_]
NO_SHAPES: Lines = np.empty(0, object)


def crossing_pairs(lines: Lines) -> NDArray[np.intp]:
    """Return the pairs of lines that cross, a column each. Lines that share a stretch of trench do not count."""
    pairs = shapely.STRtree(lines).query(lines, "crosses")
    return pairs[:, pairs[0] < pairs[1]]


def without_crossings(tree: Tree, given: Lines | None = None) -> Lines:
    """Return a line for each section, none touching another on the way. Feeders' first sections bend first.

    A section that has a line in `given` keeps it.
    """
    chords, yields = tree.chords, np.isin(tree.sections, tree.heads)
    fixed = np.zeros(len(chords), bool) if given is None else ~shapely.is_missing(given)
    lines = np.where(fixed, np.asarray(given), shapely.linestrings(chords))
    trimmed = np.where(fixed, np.asarray(None), shapely.linestrings(_trim(chords)))
    pairs = shapely.STRtree(lines).query(trimmed, "intersects")
    rank = shapely.length(lines) + yields * shapely.length(lines).max()
    rank[fixed] = -1
    through_a_node, _ = shapely.STRtree(shapely.points(tree.xy)).query(trimmed, "dwithin", END_GAP_M / 2)
    bent = set(through_a_node.tolist())
    for a, b in pairs.T[np.argsort(-rank[pairs].max(axis=0), kind="stable")].tolist():
        if a != b and not {a, b} & bent:
            bent.add(a if rank[a] > rank[b] else b)
    laid = ~np.isin(np.arange(len(lines)), list(bent))
    for section in sorted(bent, key=lambda k: (rank[k], k)):
        waiting = np.concatenate([shapely.points(chords[~laid, end]) for end in (0, 1)])
        way = _way_round(chords[section], np.concatenate([lines[laid], waiting]))
        lines[section], laid[section] = way or lines[section], True
    return lines


def clear_of(line: shapely.LineString, zones: Lines) -> shapely.LineString:
    """Bend the line round the polygons that it runs through, save any in which it starts or ends."""
    zones = zones[~shapely.intersects(zones, line.boundary)]
    index = shapely.STRtree(zones)
    if not len(index.query(line, "intersects")):
        return line
    xy = shapely.get_coordinates(line)
    xy = np.delete(xy, index.query(shapely.points(xy), "intersects")[0], axis=0)
    legs = [_way_round(ends, zones) or shapely.LineString(ends) for ends in np.stack([xy[:-1], xy[1:]], axis=1)]
    return shapely.LineString(np.vstack([xy[:1], *(shapely.get_coordinates(leg)[1:] for leg in legs)]))


def _trim(chords: Floats) -> Floats:
    along = chords[:, 1] - chords[:, 0]
    gap = END_GAP_M * along / np.maximum(np.hypot(*along.T), END_GAP_M)[:, None]
    return np.stack([chords[:, 0] + gap, chords[:, 1] - gap], axis=1)


def _way_round(ends: Floats, obstacles: Lines) -> shapely.LineString | None:
    """Find the shortest way round the obstacles, searching within ever wider ellipses."""
    index = shapely.STRtree(obstacles)
    corners = np.unique(shapely.get_coordinates(obstacles), axis=0)
    reach = np.linalg.norm(corners[:, None] - ends, axis=2)
    corners, via_m = corners[reach.min(axis=1) > 0], reach[reach.min(axis=1) > 0].sum(axis=1)
    # Where a line already passes close to a corner, a detour must be able to slip between the two.
    corner, near = index.query(shapely.points(corners), "dwithin", 2 * CLEARANCE_M)
    gap_m = shapely.distance(shapely.points(corners[corner]), obstacles[near])
    clearance_m = np.full(len(corners), CLEARANCE_M)
    np.minimum.at(clearance_m, corner[gap_m > 0], gap_m[gap_m > 0] / 2)
    rings = corners[:, None] + clearance_m[:, None, None] * _ROUND
    direct_m, spare_m = float(np.hypot(*(ends[1] - ends[0]))), 30.0
    while True:
        everywhere = direct_m + spare_m > via_m.max(initial=0)
        stops = rings[via_m <= direct_m + spare_m].reshape(-1, 2)
        way = _shortest(np.vstack([ends, stops]), index, np.inf if everywhere else direct_m + spare_m)
        if way or everywhere:
            return way
        spare_m *= 3


def _shortest(stops: Floats, obstacles: shapely.STRtree, longest_m: float) -> shapely.LineString | None:
    """Search by A* from the first stop to the second, by straight hops that touch nothing."""
    to_go = np.hypot(*(stops - stops[1]).T)
    gone, before = np.full(len(stops), np.inf), np.zeros(len(stops), int)
    waiting = np.ones(len(stops), bool)
    gone[0] = at = 0
    while at != 1:
        waiting[at] = False
        via = gone[at] + np.hypot(*(stops - stops[at]).T)
        better = np.flatnonzero(waiting & (via < gone) & (via + to_go <= min(longest_m, gone[1])))
        hops = np.stack([np.broadcast_to(stops[at], (len(better), 2)), stops[better]], axis=1)
        ends = np.column_stack([np.full(len(better), at == 0), better == 1])[:, :, None]
        blocked, _ = obstacles.query(shapely.linestrings(np.where(ends, _trim(hops), hops)), "intersects")
        better = np.delete(better, blocked)
        gone[better], before[better] = via[better], at
        promise = np.where(waiting, gone + to_go, np.inf)
        at = int(promise.argmin())
        if np.isinf(promise[at]):
            return None
    path = [1]
    while path[-1]:
        path.append(before[path[-1]])
    return shapely.LineString(stops[path[::-1]])
