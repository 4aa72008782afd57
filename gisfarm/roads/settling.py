"""Frees the network from the lattice: turns each hardstand, and moves each fork and entrance, while that costs less."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.threads import map_threads
from gisfarm.geo.trees import meeting_point
from gisfarm.roads.destinations import Pose
from gisfarm.roads.entrances import skew_penalty_m
from gisfarm.roads.lines import as_complex, as_xy, unit
from gisfarm.roads.network import ENTRANCE, FORK, TURNOUT, Link, Node, links_of, nodes_of
from gisfarm.roads.posing import Ground, entrance_cost_m, pose_costs
from gisfarm.routing.alignment import FREE, Alignment, least_radius_m
from gisfarm.routing.obstacles import nearest_on

SWEEPS = 3
TURNS = np.exp(1j * np.radians([0.3, -0.3, 1, -1, 2.5, -2.5, 5, -5, 9, -9, 15, -15, 25, -25]))
SHIFTS = np.outer([3, 10, 30], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
SLIDE_M = 90.0
LEAST_GAIN_M = 0.01


def settle(ground: Ground, entrances: Sequence[Node], fixed: Collection[Node], effort: Effort) -> None:
    """Improve the nodes that are not `fixed`, and the links beside them, in place. No link gains a fault."""
    links = links_of(entrances)
    above = {link.end: link for link in links}
    fixed = {*fixed, *(node for node in entrances if node.serves == TURNOUT)}
    waiting = [node for node in nodes_of(entrances) if node not in fixed]
    for sweep in range(SWEEPS * (3 if ground.rules.open_ground else 1)):
        moved = [node for node in waiting if not effort.spent and _move(ground, node, above.get(node))]
        changed = [link for link in links if link.start in moved or link.end in moved]
        if sweep < SWEEPS:
            map_threads(lambda link, stream=sweep: _refine(link, stream), changed)  # type: ignore[misc]
        near = {node for link in changed for node in (link.start, link.end)}
        waiting = [node for node in nodes_of(entrances) if node in near and node not in fixed]


def _refine(link: Link, stream: int) -> None:
    line = link.line.refined(link.surface, 5, stream=stream, rounds=1, strictness=300)
    link.line = line if _no_worse(line, link.line) else link.line


def _no_worse(new: Alignment, old: Alignment) -> bool:
    return all(now <= before for now, before in zip(new.faults, old.faults, strict=True))


def _move(ground: Ground, node: Node, above: Link | None) -> bool:
    """Put a node in the best of some places near its own, and tell whether it moved."""
    arms = [(link, link.line, link.sense) for link in node.links]
    arms += [(above, above.line.reversed(), 0)] if above else []
    aims = np.array([as_complex(line.bends[1 + (line.leave != FREE), :2]) for _, line, _ in arms])
    trials = _at_entrance if node.serves == ENTRANCE else _at_fork if node.serves == FORK else _at_destination
    entry, exit_, heading, cost = trials(ground, node, aims, [sense for _, _, sense in arms])
    before, options = cost[0], []
    for link, line, sense in arms:
        choices = _with_start(line, *((exit_, heading * sense) if sense else (entry, -heading)))
        scores = line.scores(link.surface, choices.reshape(-1, *line.bends.shape)).reshape(choices.shape[:2])
        options.append(choices[np.argmin(scores, axis=0), np.arange(len(cost))])
        before, cost = before + line.scores(link.surface, line.bends[None])[0], cost + scores.min(axis=0)
    for best in np.argsort(cost)[:2]:
        if not cost[best] < before - LEAST_GAIN_M:
            break
        lines = []
        for (_, line, sense), choices in zip(arms, options, strict=True):
            leave = heading[best] * (sense or -1)
            moved = replace(line, bends=choices[best].copy(), leave=(leave.real, leave.imag))
            lines.append(moved if sense else moved.reversed())
        if all(_no_worse(line, link.line) for (link, _, _), line in zip(arms, lines, strict=True)):
            node.entry, node.exit, node.heading = entry[best], exit_[best], heading[best]
            node.pose = Pose(node.pose.drawing, node.heading) if node.pose and node.heading else node.pose
            for (link, _, _), line in zip(arms, lines, strict=True):
                link.line = line
            return True
    return False


Trials = tuple[np.ndarray, np.ndarray, np.ndarray, Floats]
"""These are the entry, the exit, the heading and the cost of each place that is tried. The first is the present one."""


def _at_destination(ground: Ground, node: Node, aims: np.ndarray, senses: list[int]) -> Trials:
    """Try small turns, and those at which the straight runs on toward a link's next bend."""
    assert node.pose
    destination, drawing = ground.destinations[node.serves], node.pose.drawing
    if not node.heading or destination.drawings[drawing].heading is not None:
        return np.array([node.entry]), np.array([node.exit]), np.array([node.heading]), np.zeros(1)
    aside, toward = destination.drawings[drawing].entry.imag, aims - destination.centre
    ahead = np.sqrt(np.maximum(np.abs(toward) ** 2 - aside**2, 1e-6)) * np.where(senses, 1, -1)
    headings = np.concatenate([[node.heading], node.heading * TURNS, unit(toward / (ahead + 1j * aside))])
    headings = headings[np.abs(headings) > 0.5]
    return *destination.ends(drawing, headings), headings, pose_costs(destination, ground.lattice, drawing, headings)


def _at_fork(ground: Ground, node: Node, aims: np.ndarray, senses: list[int]) -> Trials:
    """Try shifts and turns, and the directions in which one of the roads runs straight through the fork."""
    places = node.entry + np.append(0, SHIFTS)
    if not node.heading:
        places = np.append(places, as_complex(meeting_point(as_xy(aims)))) if len(aims) == 3 else places
        return places, places, np.zeros(len(places), complex), np.zeros(len(places))
    straight = unit(aims[:, None] - places) * np.array([sense or -1 for sense in senses])[:, None]
    headings = np.concatenate([np.full(len(places), node.heading), straight.ravel(), node.heading * TURNS])
    places = np.concatenate([np.tile(places, len(aims) + 1), np.full(len(TURNS), node.entry)])
    return places, places, headings, np.zeros(len(places))


def _at_entrance(ground: Ground, node: Node, aims: np.ndarray, senses: list[int]) -> Trials:
    """Try places along the main road, both square to it and straight toward the link's next bend."""
    entrances = ground.entrances
    points = entrances.points[entrances.near(np.array([node.entry]), SLIDE_M)]
    nearest = as_complex(nearest_on(entrances.entry, as_xy(aims[0])))
    points = np.concatenate([[node.entry, nearest], points])
    points = points[
        ~ground.rules.obstacles.crowd(as_xy(np.column_stack([points, points])), 0.05) | (points == node.entry)
    ]
    if not entrances.held:
        return points, points, np.zeros(len(points), complex), np.zeros(len(points))
    legs = entrances.legs(points)
    square = 1j * legs[0] * np.sign((node.heading * (1j * legs[0]).conj()).real)
    headings = np.concatenate([np.full(len(points), node.heading), unit(aims[0] - points), square])
    points, legs = np.tile(points, 3)[headings != 0], np.tile(legs, 3)[:, headings != 0]
    headings = headings[headings != 0]
    cost = skew_penalty_m(legs, headings) + entrance_cost_m(ground, points, headings)
    exits = points + entrances.straight_m * headings
    cost += 1e4 * shapely.dwithin(shapely.points(as_xy(exits)), entrances.main_roads, 9)
    return points, exits, headings, cost


def _with_start(line: Alignment, starts: np.ndarray, headings: np.ndarray) -> Floats:
    """Return the line's vertices for each start, in a few forms: an array of (forms, starts, vertices, 3).

    The first bend keeps its distance from a held start, or comes as near as its own radius or the least radius allows.
    """
    least_m, count = least_radius_m(line.rules), len(line.bends)
    choices = np.tile(line.bends, (3, len(starts), 1, 1))
    points, radius = as_complex(choices[..., :2]), choices[..., 2]
    points[..., 0] = starts
    ends = [(0, 1, 2, headings)] if line.leave != FREE else []
    if line.arrive != FREE and count == 3 + len(ends):
        ends.append((-1, -2, -3, np.array(complex(*line.arrive))))
    if line.leave != FREE:
        points[..., 1] = starts + headings * np.hypot(*(line.bends[1, :2] - line.bends[0, :2]))
    for end, bend, beyond, heading in ends * 5:  # each bend's angle depends on where the others are
        radius[2, :, bend] = np.minimum(radius[2, :, bend], least_m)
        turn = np.abs(np.angle((points[..., beyond] - points[..., bend]) / heading))
        ratio = np.tan(np.minimum(turn, 2.5) / 2) + 1e-9
        points[1:, :, bend] = (points[..., end] + heading * (0.1 + 1.001 * radius[..., bend] * ratio))[1:]
        room = np.floor(np.abs(points[0, :, bend] - points[0, :, end]) / ratio[0] / 10) * 10
        radius[0, :, bend] = np.minimum(line.bends[bend, 2], np.maximum(room, least_m))
    choices[..., :2] = as_xy(points)
    return choices
