"""Moves sections beside roads and into each other's trenches where that pays, and out of each other's way.

A section joins a trench on its left or its right, and keeps that side until it leaves. That is how a
crossing is told from a shared trench.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, pairwise

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.electrical.corridors import Corridors, Route
from gisfarm.electrical.grouping import Circuits, extra_trenches

_SIDES = (-0.25, 0.25)  # right and left, as steps in the order of the darts round a node

_State = tuple[int, float]
"""A state is a dart, and the side of it that the section takes."""


class Trenches:
    """`works` is the cost of a trench along each edge. Cables are not derated along the edges that are `at_node`.

    `cable_per_m[section, k]` is the price of a section's cable if it is to bear k + 1 circuits in its trench, and
    `group` is how many it is chosen to bear. Each starts with the most that any cable allows.
    `penalties` gives what a section pays on each edge to keep it off there. `direct` has a route for each section.
    One that has a penalty only marks the section's ends, and `place` must find it a route.
    """

    def __init__(
        self,
        graph: Corridors,
        works: Floats,
        at_node: Bools,
        direct: list[Route],
        cable_per_m: Floats,
        parallel: Ints,
        penalties: Callable[[int], Floats],
    ) -> None:
        self.graph, self.works, self.routes, self._penalties = graph, works.tolist(), list(direct), penalties
        self._works, self._undug, self._length_m = works, works.copy(), shapely.length(graph.edges)
        self.group: list[int] = np.isfinite(cable_per_m).sum(axis=1).tolist()
        self._at_node, self._cable_per_m, self._parallel = at_node.tolist(), cable_per_m.tolist(), parallel.tolist()
        self._room = cable_per_m.shape[1]
        self._length = self._length_m.tolist()
        self._place = {dart: k for darts in graph.darts for k, dart in enumerate(darts)}
        self._users: list[tuple[Circuits, ...]] = [()] * len(works)
        self._ending: dict[int, list[int]] = defaultdict(list)
        self._passing: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.waiting = [k for k, route in enumerate(direct) if penalties(k)[np.array(route) // 2].any()]
        for section in sorted(set(range(len(direct))) - set(self.waiting)):
            self._book(section, +1)

    def place(self, section: int, crossing_price: float) -> None:
        """Give a waiting section its cheapest route among those that have one."""
        route = self._search(section, crossing_price, math.inf)
        if not (route and self._is_simple(route)):  # it went round a loop to slip past another cable
            route = self._search(section, 0.0, math.inf)
        self.routes[section] = route or self.routes[section]
        self._book(section, +1)

    def crossings(self, section: int) -> int:
        self._book(section, -1)
        found = self._crossings_along(self.routes[section])
        self._book(section, +1)
        return found

    def improve(self, section: int, crossing_price: float) -> None:
        """Give the section its cheapest route among the others. It never comes to cross more than before."""
        route = self.routes[section]
        self._book(section, -1)
        crossed = self._crossings_along(route)
        cost = sum(self._price(dart, section) for dart in route) + crossed * crossing_price
        cost += self._penalties(section)[np.array(route) // 2].sum()
        better = self._search(section, crossing_price if crossed else math.inf, cost * (1 - 1e-6))
        if better and self._is_simple(better) and self._crossings_along(better) <= crossed:
            self.routes[section] = better
        self._book(section, +1)

    def resize(self, section: int) -> None:
        """Weigh a larger cable, which bears more neighbours, against the trenches that it saves."""
        self._book(section, -1)
        costs = {}
        for group in range(self._room, 0, -1):
            self.group[section] = group
            costs[group] = sum(self._price(dart, section) for dart in self.routes[section])
        self.group[section] = min(costs, key=costs.__getitem__)
        self._book(section, +1)

    def _circuits(self, section: int, edge: int) -> Circuits:
        return self._room if self._at_node[edge] else self.group[section], self._parallel[section]

    def _book(self, section: int, change: int) -> None:
        origin, place, route = self.graph.origin, self._place, self.routes[section]
        edit = list.append if change > 0 else list.remove
        for edge in (dart // 2 for dart in route):
            edit(users := list(self._users[edge]), self._circuits(section, edge))
            self._users[edge] = tuple(sorted(users))
            self._undug[edge] = 0.0 if users else self._works[edge]
        for dart in (route[0], route[-1] ^ 1):
            edit(self._ending[origin[dart]], place[dart])
        for before, after in pairwise(route):
            edit(self._passing[origin[after]], (place[before ^ 1], place[after]))

    def _price(self, dart: int, section: int) -> float:
        edge = dart // 2
        cable = self._length[edge] * self._cable_per_m[section][self.group[section] - 1]
        trenches = extra_trenches(self._users[edge], self._circuits(section, edge), self._room)
        return cable + trenches * self.works[edge] if trenches else cable

    def _is_simple(self, route: Route) -> bool:
        return len({self.graph.origin[dart] for dart in [*route, route[-1] ^ 1]}) > len(route)

    def _crossings_along(self, route: Route) -> int:
        ends = self._at_end(route[0], 0) + self._at_end(route[-1] ^ 1, 0)
        return ends + sum(self._at_turn((before, 0), (after, 0)) for before, after in pairwise(route))

    def _at_end(self, dart: int, side: float) -> int:
        """Count the passing cables that would part the section from the others that end at this node."""
        node = self.graph.origin[dart]
        own = [self._place[dart] + side, *self._ending[node]]
        return sum(_parts(*other, own) for other in self._passing[node])

    def _at_turn(self, before: _State, after: _State) -> int:
        """Count the cables that the section would cross at a node, or touch without sharing a trench."""
        node = self.graph.origin[after[0]]
        passing, ending = self._passing[node], self._ending[node]
        if not (passing or ending):
            return 0
        arrive, leave = self._place[before[0] ^ 1], self._place[after[0]]
        own = [arrive - before[1], leave + after[1]]
        found = sum(_parts(*other, own) or not (arrive in other or leave in other) for other in passing)
        return found + any(_parts(a, b, own) for a, b in combinations(ending, 2))

    def _search(self, section: int, crossing_price: float, bound: float) -> Route | None:
        """Search by A* for a route between the section's ends that costs less than the bound."""
        origin, darts, old = self.graph.origin, self.graph.darts, self.routes[section]
        cable_per_m = self._cable_per_m[section][self.group[section] - 1]
        start, goal = origin[old[0]], origin[old[-1] ^ 1]
        # No route is cheaper than one that crosses freely and shares every trench, so that guides the search.
        penalty, edges = self._penalties(section), np.array(old) // 2
        alone = cable_per_m * self._length_m
        limit = min(bound, 3 * (alone[edges] + self._works[edges]).sum())
        to_go = self.graph.costs_from(goal, alone + self._undug + penalty, limit)
        outset: _State = (-1, 0)
        queue, came_from = [(0.0, 0.0, outset, outset)], {}
        while queue:
            _, cost, state, before = heapq.heappop(queue)
            if state in came_from:
                continue
            came_from[state] = before
            node = start if state == outset else origin[state[0] ^ 1]
            if node == goal:
                route = []
                while state != outset:
                    route.append(state[0])
                    state = came_from[state]
                return route[::-1]
            for dart in darts[node]:
                ahead, price = origin[dart ^ 1], cost + self._price(dart, section) + penalty[dart // 2]
                if dart == state[0] ^ 1 or price + to_go[ahead] >= bound:
                    continue
                for side in _SIDES if self._users[dart // 2] else (0,):
                    if (dart, side) in came_from:
                        continue
                    met = self._at_end(dart, side) if state == outset else self._at_turn(state, (dart, side))
                    met += self._at_end(dart ^ 1, -side) if ahead == goal else 0
                    total = price + met * crossing_price if met else price
                    if total + to_go[ahead] < bound:
                        heapq.heappush(queue, (total + to_go[ahead], total, (dart, side), state))
        return None


def _parts(a: int, b: int, places: list[float]) -> bool:
    """Does a cable between places a and b round a node have some of the places on either side?"""
    low, high = min(a, b), max(a, b)
    return any(low < p < high for p in places) and any(p < low or p > high for p in places)
