"""The network as a tree of whole roads, each of which runs from one junction to the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.roads.destinations import Destination
from gisfarm.roads.heads import turning_head
from gisfarm.roads.lines import as_complex, as_xy, heading, length_of
from gisfarm.roads.network import Link, Node, nodes_of
from gisfarm.routing.alignment import Alignment
from gisfarm.routing.bends import STRAIGHT_RAD
from gisfarm.routing.rules import RouteRules

MAIN_ROAD = -1
SHORTEST_M = 0.1
SHORTEST_LEG_M = 8.0  # a shorter road only joins two towers that nearly coincide


class Centreline(NamedTuple):
    """A road, drawn away from the main road. It starts at the end of its `parent`, which comes before it.

    `bends` are its intersection points with their radii. It is `heavy` if blades come along it.
    """

    xy: Floats
    bends: Floats
    kind: str
    parent: int
    heavy: bool
    locked: bool = False


def centrelines(
    entrances: Sequence[Node], destinations: Sequence[Destination], rules: RouteRules
) -> tuple[list[Centreline], list[complex]]:
    """Return the roads with their turning heads, and the corners at which no head fits."""
    heavy: dict[Node, bool] = {}
    for node in list(nodes_of(entrances))[::-1]:
        heavy[node] = (node.serves >= 0 and destinations[node.serves].heavy) or any(heavy[k.end] for k in node.links)
    roads: list[Centreline] = []
    cramped: list[complex] = []
    waiting = [(link, node.entry, MAIN_ROAD) for node in entrances[::-1] for link in node.links]
    while waiting:
        link, start, parent = waiting.pop()
        bends, last = _run_from(link, start, heavy)
        corners = (np.flatnonzero(bends[1:-1, 2] == 0) + 1).tolist() if rules.radius_m else []
        for first, final in pairwise([0, *corners, len(bends) - 1]):
            own = bends[first : final + 1].copy()
            own[[0, -1], 2] = 0
            xy = Alignment(rules, own).xy
            if length_of(xy) < SHORTEST_M:
                continue
            if first and parent != MAIN_ROAD and min(length_of(xy), length_of(roads[parent].xy)) > SHORTEST_LEG_M:
                if (head := turning_head(rules, roads[parent].xy, xy)) is None:
                    cramped.append(complex(*xy[0]))
                else:
                    roads.append(Centreline(head, _bends_of_arc(head), "turning_head", parent, heavy[link.end]))
            roads.append(Centreline(xy, own, "new", parent, heavy[link.end]))
            parent = len(roads) - 1
        waiting += [(onward, last.exit, parent) for onward in last.links[::-1]]
    return roads, cramped


def _run_from(link: Link, start: complex, heavy: dict[Node, bool]) -> tuple[Floats, Node]:
    """Return the vertices from a link's start to the next fork, dead end or last hardstand, and the node there."""
    rows = [np.append(as_xy(start), 0), link.line.bends[1:-1]]
    while len(link.end.links) == 1:
        if heavy[link.end] != heavy[link.end.links[0].end] and link.end.entry != link.end.exit:
            break
        node, link = link.end, link.end.links[0]
        rows += [link.line.bends[1:-1]] if node.heading else [np.append(as_xy(node.exit), 0), link.line.bends[1:-1]]
    bends = np.vstack([*rows, np.append(as_xy(link.end.exit), 0)])
    bends = bends[np.append(np.abs(np.diff(as_complex(bends[:, :2]))) > 1e-6, True)]
    legs = np.diff(as_complex(bends[:, :2]))
    turns = np.abs(np.angle(legs[1:] * legs[:-1].conj()))
    kept = np.pad(turns > np.where(bends[1:-1, 2] > 0, STRAIGHT_RAD, 10 * STRAIGHT_RAD), 1, constant_values=True)
    return (bends[kept] if len(bends) > 1 else np.vstack([bends, bends])), link.end


def _bends_of_arc(xy: Floats) -> Floats:
    """Return the vertices of a line that is one straight or one arc."""
    start, end, first = as_complex(xy[0]), as_complex(xy[-1]), heading(xy)
    half = float(np.angle((end - start) / first))
    if abs(half) < 1e-6:
        return np.column_stack([xy[[0, -1]], np.zeros(2)])
    tangent_m = abs(end - start) / 2 / np.cos(half)
    points = as_xy(np.array([start, start + first * tangent_m, end]))
    return np.column_stack([points, [0, tangent_m / np.tan(abs(half)), 0]])


def bends_between(bends: Floats, start_m: float, end_m: float) -> Floats:
    """Return the vertices of a part of an alignment. An arc that is cut keeps its radius."""
    points = as_complex(bends[:, :2])
    legs = np.diff(points)
    turns = np.pad(np.angle(legs[1:] * legs[:-1].conj()), 1)
    tangents = bends[:, 2] * np.tan(np.abs(turns) / 2)
    rows, ends, chainage_m = [], [], 0.0
    for i, leg in enumerate(legs):
        along, radius_m, turn = leg / abs(leg), bends[i + 1, 2], turns[i + 1]
        straight_m, arc_m = abs(leg) - tangents[i] - tangents[i + 1], radius_m * abs(turn)
        low, high = np.clip(np.array([start_m, end_m]) - chainage_m, 0, straight_m)
        ends += [points[i] + along * (tangents[i] + each) for each in (low, high) if high > low]
        chainage_m += straight_m
        low, high = np.clip(np.array([start_m, end_m]) - chainage_m, 0, arc_m)
        if high > low:
            centre = points[i + 1] - along * tangents[i + 1] + 1j * along * radius_m * np.sign(turn)
            angles = np.sign(turn) * np.array([low, (low + high) / 2, high]) / radius_m
            spokes = -1j * along * radius_m * np.sign(turn) * np.exp(1j * angles)
            ends += [centre + spokes[0], centre + spokes[2]]
            rows.append([*as_xy(centre + spokes[1] / np.cos((angles[2] - angles[0]) / 2)), radius_m])
        elif turn and start_m < chainage_m < end_m:
            rows.append(list(bends[i + 1]))
        chainage_m += arc_m
    return np.array([[*as_xy(ends[0]), 0], *rows, [*as_xy(ends[-1]), 0]])
