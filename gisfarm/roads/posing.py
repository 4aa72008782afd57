"""Chooses the pose of every hardstand, the place of every fork and the course of every road, all together.

The plan says what joins what. Dynamic programming then runs from its dead ends to the main road. Each link is one
search, which starts from all the poses at its far end, so the result is the cheapest that the lattice can hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.threads import map_threads
from gisfarm.geo.shapes import parts
from gisfarm.roads.centrelines import Centreline
from gisfarm.roads.corridors import (
    BACKING_M,
    Branching,
    Choice,
    Field,
    Offers,
    Ramps,
    forks_between,
    steepness_penalty_m,
)
from gisfarm.roads.destinations import Destination, Pose, Stop
from gisfarm.roads.entrances import Entrances, skew_penalty_m
from gisfarm.roads.lines import as_complex, as_xy, at, length_of
from gisfarm.roads.lines import heading as heading_of
from gisfarm.roads.network import ENTRANCE, FORK, TURNOUT, Link, Node, nodes_of
from gisfarm.roads.plan import ROOT, SHORTEST_LINK_M, Plan, parents_first
from gisfarm.roads.tolls import toll_at
from gisfarm.routing.lattice import GRADE_SHARE, Lattice
from gisfarm.routing.paths import Path, without_loops
from gisfarm.routing.pricing import straights
from gisfarm.routing.rules import RouteRules, segments

HEADINGS = np.exp(2j * np.pi * np.arange(72) / 72)
CORRIDOR_M = 90.0  # on each side of a planned road
AROUND_M = 50.0  # beyond a hardstand and the room to turn round from it
ENTRANCE_WITHIN_M = 300.0
WALL_M = 2e4  # the price of running over a foundation
MAIN_ROAD_M, ON_MAIN_ROAD_M = 9.0, 400.0  # the distance to keep from a main road, and the price of not doing so
BLADE_ROOM_M, BESIDE_OBSTACLE_M = 35.0, 200.0  # the same from an obstacle, at an entrance
CORNER_M = 150.0  # a turning head is a nuisance as well as a cost
FORK_APART_M = 35.0
SPUR_M = 45.0  # a fork for a spur stands this far beyond the hardstand's reach
SIGHT_M, OVER_LAYDOWN_M = 300.0, 120.0  # how far along a road its direction is taken, and the price of cutting across
RELAXED = ((1.0, 0.0), (3.0, 1.05), (3.0, np.inf))  # widths of the corridor and shares of the grade limit, in turn


def pose_costs(destination: Destination, lattice: Lattice, drawing: int, headings: np.ndarray) -> Floats:
    """Return the cost of a drawing's works and straight road at each heading, in metres of road."""
    entry, exit_ = destination.ends(drawing, headings)
    cost = destination.works_m(drawing, headings)
    if destination.drawings[drawing].held:
        price, grade = straights(lattice.costs, as_xy(entry), as_xy(exit_ + 1e-3 * headings))
        return cost + price + steepness_penalty_m(lattice, grade)
    return cost


class _Poses(NamedTuple):
    """The poses that are tried for one destination, with the ramps from their entries and exits."""

    drawing: Ints
    heading: np.ndarray
    cost: Floats
    held: Bools
    entries: Ramps
    exits: Ramps

    @classmethod
    def of(cls, destination: Destination, lattice: Lattice, rules: RouteRules) -> "_Poses":
        columns = []
        for number, drawing in enumerate(destination.drawings):
            tried = HEADINGS if drawing.heading is None else np.array([drawing.heading])
            cost = pose_costs(destination, lattice, number, tried)
            kept = np.flatnonzero(np.isfinite(cost)) if drawing.held else np.argmin(cost, keepdims=True)
            flags = (np.full(len(kept), each) for each in (number, drawing.held, drawing.through))
            columns.append((tried[kept], cost[kept], *destination.ends(number, tried[kept]), *flags))
        heading, cost, entry, exit_, numbers, held, through = map(np.concatenate, zip(*columns, strict=True))
        entries = Ramps.of(lattice, rules, entry, -heading * held)
        exits = Ramps.of(lattice, rules, exit_, heading * held)
        return cls(numbers, heading, cost, held, entries, exits.only(through[exits.end]))


@dataclass(eq=False)
class Ground:
    """What the plans for one layout share: the lattice, the destinations, and the penalties that failures have added.

    With `sharp_forks`, roads meet at any angle at the forks that the plan gives. With `spurs`, a road may pass a
    destination by, and serve it by a spur. `built` roads are there already and serve the `stops`. New roads may
    leave from those of them that are `rooted` in a main road.
    """

    rules: RouteRules
    lattice: Lattice
    entrances: Entrances
    destinations: Sequence[Destination]
    half_width_m: float
    sharp_forks: bool
    spurs: bool
    entrance_m: float = 0.0
    built: Sequence[Centreline] = ()
    rooted: Sequence[Centreline] = ()
    stops: Sequence[Stop] = ()

    def stops_of(self, entrances: Sequence[Node]) -> dict[Node | int, Stop]:
        """Return each destination in its pose, by its node. Those that are served already go by a number."""
        own = [node for node in nodes_of(entrances) if node.serves >= 0]
        return dict(enumerate(self.stops)) | {n: Stop(self.destinations[n.serves], n.pose) for n in own if n.pose}

    @cached_property
    def turnouts(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Return the places, headings and costs with which a new road may leave one that is built."""
        parents = [complex(*road.xy[0]) for road in self.rooted]
        found = [(np.empty(0, complex), np.empty(0, complex), np.empty(0))]
        for road in (each for each in self.rooted if each.kind == "new"):
            length_m = length_of(road.xy)
            stations = np.arange(FORK_APART_M, length_m - FORK_APART_M, 15.0)
            places, along = at(road.xy, stations), heading_of(road.xy, stations, 0.1)
            found += [(places, along, np.zeros(len(places))), (places, -along, np.full(len(places), BACKING_M))]
            if min(abs(start - complex(*road.xy[-1])) for start in parents) > 1:
                found.append((at(road.xy, [length_m]), heading_of(road.xy, [length_m], 0.1), np.zeros(1)))
        places, headings, cost = map(np.concatenate, zip(*found, strict=True))
        solids = shapely.GeometryCollection([stop.solid for stop in self.stops])
        # A road that leaves beside a hardstand or at a gate would run over it.
        clear = ~shapely.dwithin(solids, shapely.points(as_xy(places + 15 * headings)), self.half_width_m + 5)
        return places[clear], headings[clear], cost[clear]

    @cached_property
    def poses(self) -> list[_Poses]:
        return [_Poses.of(each, self.lattice, self.rules) for each in self.destinations]

    @cached_property
    def walls(self) -> Floats:
        """Return the tolls that keep roads off the foundations, the yards and the main roads."""
        places = [*self.destinations, *(stop.destination for stop in self.stops)]
        cores = [toll_at(d.centre, d.core_m + self.half_width_m + 1, WALL_M) for d in places if d.core_m]
        lines = shapely.simplify(parts(self.entrances.main_roads, 1), 2) if self.entrances.held else np.empty(0, object)
        ends = segments(shapely.segmentize(lines, 200))
        return np.vstack([*cores, np.column_stack([ends, np.tile([MAIN_ROAD_M, ON_MAIN_ROAD_M], (len(ends), 1))])])


class Posing:
    """The search for one plan. It keeps its fields, so that a new penalty repeats only the links that it bears on.

    The lattice's edges may be as steep as `grade_share` times the limit.
    """

    def __init__(self, ground: Ground, plan: Plan, grade_share: float = GRADE_SHARE) -> None:
        self.ground, self.plan, self.lattice = ground, plan, ground.lattice
        self.grade_share = grade_share
        self.children = {node: plan.children(node) for node in (ROOT, *plan.parent)}
        self.tolls = np.empty((0, 6))
        self.pose_tolls = [np.zeros(len(poses.cost)) for poses in ground.poses]
        self.fields: dict[int, Field] = {}
        self.relaxed = dict.fromkeys(plan.parent, 0)

    def solve(self) -> tuple[float, list[Node]]:
        """Return the cost in metres of road, and the entrances with all that they lead to."""
        depth = {ROOT: 0}
        for node in parents_first(self.plan.parent):
            depth[node] = depth[self.plan.parent[node]] + 1
        height = dict.fromkeys(depth, 0)
        for node in sorted(self.plan.parent, key=depth.__getitem__, reverse=True):
            height[self.plan.parent[node]] = max(height[self.plan.parent[node]], height[node] + 1)
        for level in range(height[ROOT]):
            nodes = [node for node in self.plan.parent if height[node] == level and node not in self.fields]
            self.fields |= dict(zip(nodes, map_threads(self._field, nodes), strict=True))
        found = [each for each in map(self._entrance, self.children[ROOT]) if each]
        for _, choice in found:
            _trace(choice)
        return sum(cost for cost, _ in found), [choice.node for _, choice in found]

    def penalise_place(self, place: complex, price_m: float) -> None:
        """Make roads, forks and entrances dearer at a place."""
        self.tolls = np.vstack([self.tolls, toll_at(place, 12.0, price_m)])
        for node in self.plan.parent:
            discs = self._discs(node)
            if (np.abs(as_complex(discs[:, :2]) - place) < discs[:, 2]).any():
                self._forget(node)

    def penalise_pose(self, number: int, pose: Pose, price_m: float) -> None:
        """Make a pose and those like it dearer."""
        poses = self.ground.poses[number]
        apart = np.abs(np.angle(poses.heading / pose.heading))
        self.pose_tolls[number] += price_m * (poses.drawing == pose.drawing) * np.clip(1.3 - apart / 0.4, 0, 1)
        self._forget(number)

    def _forget(self, node: int) -> None:
        while node != ROOT:
            self.fields.pop(node, None)
            node = self.plan.parent[node]

    def _field(self, node: int) -> Field:
        """Return the field along a node's link. Where the links below do not reach it, their limits are eased."""
        children = self.children[node]
        while True:
            offers = self._offers(node, [self.fields[child] for child in children])
            if any(np.isfinite(each.cost).any() for each in offers):
                break
            if not any([self._relax(child) for child in children]):  # noqa: C419  every child must be eased
                offers = self._offers(node, [])
                break
        return self._spread(node, offers)

    def _relax(self, node: int) -> bool:
        if self.relaxed[node] == len(RELAXED) - 1:
            return False
        self.relaxed[node] += 1
        self.fields[node] = self._spread(node, self.fields[node].offers)
        return True

    def _spread(self, node: int, offers: Sequence[Offers], *, near: bool = False) -> Field:
        """Search a node's corridor, or with `near` only the ground round the node."""
        discs, above = self._discs(node), self.plan.parent[node]
        lattice = self.lattice.within(
            max(self.grade_share, RELAXED[self.relaxed[node]][1]) * self.ground.rules.max_grade
        )
        goal = self.plan.ways[node][-1][-1] if above == ROOT else self.plan.xy[above]
        discs = discs[:1] if near else discs
        return Field.spread(
            lattice, discs, self._tolls_near(discs), offers, None if near or self.relaxed[node] else complex(*goal)
        )

    def _discs(self, node: int) -> Floats:
        """Return the corridor of a node's link as rows of x, y and radius. The first is round the node itself."""
        plan, wider = self.plan, RELAXED[self.relaxed[node]][0]
        lines = shapely.MultiLineString([np.vstack([way, way[-1]]) for way in plan.ways[node]])
        along = shapely.get_coordinates(shapely.segmentize(lines, CORRIDOR_M / 2) if lines.length else lines)
        width_m, above = wider * max(CORRIDOR_M, 3 * self.lattice.frame.cell_m), plan.parent[node]
        far = [*along[-1], wider * ENTRANCE_WITHIN_M] if above == ROOT else [*plan.xy[above], self._radius_m(above)]
        ends = [[*plan.xy[node], wider * self._radius_m(node)], far]
        return np.vstack([ends, np.column_stack([along, np.full(len(along), width_m)])])

    def _radius_m(self, node: int) -> float:
        destinations, turning_m = (
            self.ground.destinations,
            2 * max(self.ground.rules.radius_m, 2 * self.lattice.frame.cell_m),
        )
        return AROUND_M + turning_m + (destinations[node].reach_m if node < len(destinations) else 2 * AROUND_M)

    def _tolls_near(self, discs: Floats) -> Floats:
        tolls, reach_m = np.vstack([self.ground.walls, self.tolls]), discs[:, 2:] + 50
        low, high = (discs[:, :2] - reach_m).min(axis=0), (discs[:, :2] + reach_m).max(axis=0)
        near = (np.maximum(tolls[:, :2], tolls[:, 2:4]) > low) & (np.minimum(tolls[:, :2], tolls[:, 2:4]) < high)
        return tolls[near.all(axis=1)]

    def _offers(self, node: int, below: list[Field]) -> list[Offers]:
        """List the ways to serve a node of the plan and the fields below it."""
        ground = self.ground
        if node >= len(ground.destinations):
            if not ground.sharp_forks:
                return self._joined(node, below)
            hub = Destination(complex(*self.plan.xy[node]))
            return [self._through(node, below, hub, _Poses.of(hub, self.lattice, ground.rules), 0.0)]

        def through(fields: list[Field]) -> Offers:
            return self._through(node, fields, ground.destinations[node], ground.poses[node], self.pose_tolls[node])

        if not below or ground.sharp_forks:
            return [through(below)]
        beyond = below[0] if len(below) == 1 else self._spread(node, self._joined(node, below), near=True)
        offers = [through([beyond])]
        for number, one in enumerate(below if len(below) > 1 else []):
            passed = self._spread(node, [through([one])], near=True)
            offers += self._joined(node, [*below[:number], *below[number + 1 :], passed], clear=True)
        if ground.spurs:
            offers += self._joined(node, [beyond, self._spread(node, [through([])], near=True)], clear=True)
        return offers

    def _joined(self, node: int, fields: list[Field], *, clear: bool = False) -> list[Offers]:
        """Offer forks that join the fields. With `clear`, they keep away from the node's own hardstand."""
        clear_m = self.ground.destinations[node].reach_m + SPUR_M if clear else 0.0

        def penalty_m(places: np.ndarray) -> Floats:
            return self._place_tolls(places) + 5 * np.maximum(
                clear_m - np.abs(places - complex(*self.plan.xy[node])), 0
            )

        offers = [forks_between(fields[0], fields[1], penalty_m)] if len(fields) > 1 else []
        for field in fields[2:]:
            offers = [forks_between(self._spread(node, offers, near=True), field, penalty_m)]
        return offers

    def _place_tolls(self, places: np.ndarray) -> Floats:
        return (np.abs(places[:, None] - as_complex(self.tolls[:, :2])) < 35) @ self.tolls[:, 5]

    def _through(
        self, node: int, below: list[Field], destination: Destination, poses: _Poses, tolls: Floats | float
    ) -> Offers:
        """Offer each pose of a destination, with the roads that lead on from its exit."""
        near = self._tolls_near(self._discs(node)[:1])
        entries, exits = (ramps.charged(self.lattice, near) for ramps in (poses.entries, poses.exits))
        onward = [field.reached_from(exits, len(poses.cost)) for field in below]
        cost = poses.cost + tolls + sum(least for least, _ in onward)
        if node < len(self.ground.destinations):
            cost = cost + self._over_laydown_m(node, [each for each in self.children[node] if below])
        if self.ground.rules.radius_m and below:
            beside = (self.plan.parent[node], *self.children[node])
            # A lorry cannot be made to turn between two places that are nearly one.
            crowded = any(
                np.hypot(*(self.plan.xy[node] - self.plan.xy[n])) < SHORTEST_LINK_M for n in beside if n != ROOT
            )
            is_junction = len(below) > 1 or (crowded and self.ground.sharp_forks)
            cost = cost + np.where(poses.held, WALL_M * is_junction, CORNER_M * (not is_junction))
        serves = node if node < len(self.ground.destinations) else FORK

        def choose(number: int) -> Choice:
            end = entries.end[number]
            found = Node.at(serves, destination, Pose(int(poses.drawing[end]), complex(poses.heading[end])))
            return Choice(found, (entries.bend[number],), [link_from(end) for _, link_from in onward])

        states = entries.node * len(self.lattice.graph.steps) + entries.step
        return Offers(states, cost[entries.end] + entries.price, choose)

    def _over_laydown_m(self, node: int, children: list[int]) -> Floats:
        """Return a penalty for each pose from which a planned road would cut across the reserved ground."""
        destination, poses, plan = self.ground.destinations[node], self.ground.poses[node], self.plan
        cost = np.zeros(len(poses.cost))
        for number, drawing in enumerate(destination.drawings):
            if drawing.solid.is_empty or drawing.reserved.area < drawing.solid.area + 100:
                continue
            own = np.flatnonzero(poses.drawing == number)
            for end, way in [
                (drawing.entry, plan.ways[node][0]),
                *((drawing.exit, plan.ways[c][-1][::-1]) for c in children),
            ]:
                aim = (at(way, SIGHT_M) - destination.centre) / poses.heading[own]
                lines = shapely.linestrings(as_xy(np.column_stack([np.full(len(own), end), aim])))
                cost[own] += OVER_LAYDOWN_M * shapely.intersects(drawing.reserved.difference(drawing.solid), lines)
        return cost

    def _entrance(self, node: int) -> tuple[float, Choice] | None:
        """Choose the place and the direction in which a node's link leaves a main road, or a road that is built."""
        entrances, discs = self.ground.entrances, self._discs(node)
        near = [entrances.near(as_complex(discs[discs[:, 2] == r, :2]), r) for r in np.unique(discs[:, 2])]
        points = entrances.points[np.unique(np.concatenate(near))]
        heading, cost = np.zeros(len(points), complex), self._place_tolls(points)
        if entrances.held and len(points):
            legs = entrances.legs(points)
            headings = entrances.headings(legs)
            cost = (cost[:, None] + skew_penalty_m(legs[..., None], headings)).ravel()
            points, heading = np.repeat(points, headings.shape[1]), headings.ravel()
            cost += entrance_cost_m(self.ground, points, heading)
        exits, count = points + entrances.straight_m * heading, len(points)
        places, headings, turnout_m = self.ground.turnouts
        own = (np.abs(places[:, None] - as_complex(discs[:, :2])) < discs[:, 2]).any(axis=1)
        points, exits, heading = (
            np.append(points, places[own]),
            np.append(exits, places[own]),
            np.append(heading, headings[own]),
        )
        cost = np.append(cost + self.ground.entrance_m, turnout_m[own] + self._place_tolls(places[own]))
        ramps = Ramps.of(self.lattice, self.ground.rules, exits, heading)
        least, link_from = self.fields[node].reached_from(
            ramps.charged(self.lattice, self._tolls_near(discs)), len(exits)
        )
        if not np.isfinite(cost + least).any():
            return self._entrance(node) if self._relax(node) else None
        best = int(np.argmin(cost + least))
        entrance = Node(ENTRANCE if best < count else TURNOUT, points[best], exits[best], heading[best])
        return float((cost + least)[best]), Choice(entrance, (), [link_from(best)])


def entrance_cost_m(ground: Ground, points: np.ndarray, heading: np.ndarray) -> Floats:
    """Return the cost of the straight with which a road leaves the main road, and of obstacles in a blade's way."""
    lattice, start, end = ground.lattice, as_xy(points), as_xy(points + ground.entrances.straight_m * heading)
    price = straights(lattice.costs, start, end)[0]
    price = price + BESIDE_OBSTACLE_M * ground.rules.obstacles.crowd(np.stack([start, end], axis=1), BLADE_ROOM_M)
    ahead = as_xy(points + 25 * heading)  # the middle of the first span over which the grade is measured
    return price + steepness_penalty_m(lattice, straights(lattice.costs, ahead, ahead + as_xy(heading))[1])


def _trace(first: Choice) -> None:
    """Give a chosen node its links, and so on to the dead ends."""
    waiting: list[tuple[Node, Branching]] = [(first.node, each) for each in first.onward]
    for start, (field, state, lead, skipped, sense) in waiting:
        nodes, reverses, (end, last, onward) = field.trace(state)
        before, after = [start.exit, *lead], [*last, end.entry]
        points = np.concatenate([before, nodes[skipped:], after])
        reverses = np.pad(reverses[skipped:], (len(before), len(after)))
        distinct = np.pad(
            np.minimum(*np.abs([np.diff(points)[:-1], points[1:-1] - points[-1]])) > 0.01, 1, constant_values=True
        )
        start.links.append(Link(start, end, sense, without_loops(Path(as_xy(points[distinct]), reverses[distinct]))))
        waiting += [(end, each) for each in onward]
