"""Searches a corridor of the lattice, with the direction of travel as part of each state.

A state is the number of a node times the number of steps, plus the step by which the node was reached. Searches run
toward the main road, so the cost of a state is that of serving everything beyond it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.roads.lines import as_complex, as_xy
from gisfarm.roads.network import FORK, Node
from gisfarm.roads.tolls import charge_edges, charge_lines
from gisfarm.routing.lattice import GRADE_UNIT, TURN_M, Lattice
from gisfarm.routing.pricing import straights
from gisfarm.routing.rules import RouteRules, bounds_of, grown
from gisfarm.routing.search import REVERSAL_M, Labels, Region, search

LEAD_SHARE = 0.3  # of the radius: the straight from a held end to its first bend, which may then turn by 33 degrees
STEEP_M = 5000.0  # the price of a straight that is twice as steep as the limit
BACKING_M = 0.6 * REVERSAL_M  # a lorry that backs into a branch needs no turning head
GOAL_M, SLACK_M = 100.0, 1.5 * REVERSAL_M  # a search ends once costs are this much over the best this near its goal


class Ramps(NamedTuple):
    """Straight lines from the ends of fixed pieces to lattice nodes. `end` numbers the end. `step` is outward."""

    end: Ints
    bend: np.ndarray
    node: Ints
    step: Ints
    price: Floats
    held: Bools

    @classmethod
    def of(cls, lattice: Lattice, rules: RouteRules, ends: np.ndarray, outward: np.ndarray) -> "Ramps":
        """Find the lines from each end on which a bend fits. `outward` is 0 for an end with no direction."""
        frame, radius_m, lead_m = lattice.frame, rules.radius_m, max(LEAD_SHARE * rules.radius_m, 2.0)
        bend, origin = ends + lead_m * outward, complex(frame.west, frame.south)
        around = (np.argwhere(np.hypot(*np.ogrid[-2:3, -2:3]) < 2.5) - 2) @ (1, 1j)
        cell = np.round((bend - origin) / frame.cell_m + 2 * outward)[:, None] + around
        line = origin + cell * frame.cell_m - bend[:, None]
        turn = np.abs(np.angle(line * outward.conj()[:, None])) * (outward != 0)[:, None]
        fits = (radius_m * np.tan(turn / 2) <= np.minimum(lead_m, np.abs(line) / 2)) & (turn < 1)
        fits &= (cell.real >= 0) & (cell.real < frame.shape[1]) & (cell.imag >= 0) & (cell.imag < frame.shape[0])
        end, cell, line = np.nonzero(fits)[0], cell[fits], line[fits]
        price, grade = straights(lattice.costs, as_xy(bend[end]), as_xy(bend[end] + line))
        price += (
            straights(lattice.costs, as_xy(ends), as_xy(bend))[0][end] + (TURN_M + rules.widening_m / 3) * turn[fits]
        )
        price += steepness_penalty_m(lattice, grade)
        node = (cell.imag * frame.shape[1] + cell.real).astype(np.int64)
        return cls(end, bend[end], node, lattice.headings(as_xy(line)), price, outward[end] != 0).only(
            np.isfinite(price)
        )

    def only(self, kept: Bools) -> "Ramps":
        return Ramps(
            self.end[kept], self.bend[kept], self.node[kept], self.step[kept], self.price[kept], self.held[kept]
        )

    def charged(self, lattice: Lattice, tolls: Floats) -> "Ramps":
        price = self.price.copy()
        charge_lines(tolls, np.hstack([as_xy(self.bend), lattice.frame.xy(self.node)]), price)
        return self._replace(price=price)


def steepness_penalty_m(lattice: Lattice, grade: Floats) -> Floats:
    """Return a price for straights over the grade limit, so that one is used only where nothing else can be."""
    excess = grade / max(lattice.graph.max_grade * GRADE_UNIT, 1e-9) - 1
    return np.where(excess > 0, STEEP_M * (0.1 + excess), 0.0)


class Branching(NamedTuple):
    """A link that is still to be traced: its first bends, and the state of a field from which it goes on."""

    field: "Field"
    state: int
    first: tuple[complex, ...] = ()
    skipped: int = 0
    sense: int = 1


class Choice(NamedTuple):
    """The node at which a link ends, its last bends, and the links that lead on."""

    node: Node
    last: tuple[complex, ...]
    onward: Sequence[Branching]


class Offers(NamedTuple):
    """Ways to serve a part of the network, each from a state at a cost. `choose` gives the way with a number."""

    state: Ints
    cost: Floats
    choose: Callable[[int], Choice]
    are_forks: bool = False


@dataclass(frozen=True, eq=False)
class Field:
    """The least cost of taking up any of the offers from each state of a corridor. `nodes` are sorted."""

    lattice: Lattice
    nodes: Ints
    labels: Labels
    offers: Sequence[Offers]

    @classmethod
    def spread(
        cls, lattice: Lattice, discs: Floats, tolls: Floats, offers: Sequence[Offers], goal: complex | None
    ) -> "Field":
        """Search the nodes inside the discs, which are rows of x, y and radius, until any goal is well passed."""
        box = lattice.box(grown(bounds_of(discs[:, :2]), discs[:, 2].max()))
        nodes = box.nodes(np.arange(len(box.region.place)))
        xy, inside = lattice.frame.xy(nodes), np.zeros(len(nodes), bool)
        for radius_m in np.unique(discs[:, 2]):
            inside |= KDTree(discs[discs[:, 2] == radius_m, :2]).query(xy, distance_upper_bound=radius_m)[0] < np.inf
        graph, count = lattice.graph, len(lattice.graph.steps)
        (rows, columns), bottom, left = box.region.slot.shape, box.region.bottom, box.region.left
        window = np.s_[bottom : bottom + rows, left : left + columns]
        price, grade, fall = graph.price[window].copy(), graph.grade[window].copy(), graph.fall[window].copy()
        charge_edges(tolls, *xy[0], lattice.frame.cell_m, graph.steps, price)
        slot = np.where(inside, np.cumsum(inside) - 1, -1).astype(np.int32).reshape(rows, columns)
        region = Region(0, 0, slot, np.flatnonzero(inside).astype(np.int32), count)
        field = cls(lattice, nodes[inside], Labels.blank(int(inside.sum()) * count), offers)
        for each in offers:
            states = field.local(each.state)
            np.minimum.at(field.labels.cost, states[states >= 0], each.cost[states >= 0])
        seeds = np.flatnonzero(np.isfinite(field.labels.cost))
        field.labels.heading[seeds] = seeds % count
        finish = None
        if goal is not None:
            finish = np.repeat(np.where(np.abs(as_complex(xy[inside]) - goal) < GOAL_M, SLACK_M, np.inf), count)
        search(
            graph._replace(price=price, grade=grade, fall=fall, turning=True),
            region,
            field.labels,
            seeds,
            finish=finish,
        )
        return field

    def local(self, states: Ints) -> Ints:
        """Return the index of each state in the labels, or -1 outside the corridor."""
        count = len(self.lattice.graph.steps)
        slot = np.searchsorted(self.nodes, states // count).clip(max=len(self.nodes) - 1)
        return np.where(self.nodes[slot] == states // count, slot * count + states % count, -1)

    def reached_from(self, ramps: Ramps, end_count: int) -> tuple[Floats, Callable[[int], Branching]]:
        """Return the cost of going on from each end, and a function that gives the link from an end."""
        graph, count = self.lattice.graph, len(self.lattice.graph.steps)
        inward = self.lattice.reverse(ramps.step)[:, None]
        steps = (inward + np.arange(-2, 3)) % count
        if not ramps.held.all():  # a road may leave an end with no direction in any way
            slots = self.local(ramps.node * count) // count
            steps[:, 0] = np.where(ramps.held, steps[:, 0], self.labels.cost.reshape(-1, count)[slots].argmin(axis=1))
        states = self.local(ramps.node[:, None] * count + steps)
        cost = (
            np.where(states >= 0, self.labels.cost[states], np.inf)
            + graph.turn[steps, inward] * ramps.held[:, None]
            + ramps.price[:, None]
        )
        least = np.full(end_count, np.inf)
        np.minimum.at(least, ramps.end, cost.min(axis=1))

        def link_from(end: int) -> Branching:
            own = np.flatnonzero(ramps.end == end)
            ramp, turn = divmod(int(np.argmin(cost[own])), steps.shape[1])
            return Branching(self, int(states[own[ramp], turn]), (ramps.bend[own[ramp]],))

        return least, link_from

    def trace(self, state: int) -> tuple[np.ndarray, Bools, Choice]:
        """Return the nodes from a state to the offer that it takes up, the reversals among them, and that offer."""
        count, trail = len(self.lattice.graph.steps), self.labels.trail(state)
        nodes, steps = self.nodes[trail // count], trail % count
        reverses = np.append(False, self.lattice.turns(nodes[1:], steps[1:], steps[:-1]) >= REVERSAL_M)
        costs = [np.where(each.state == nodes[-1] * count + steps[-1], each.cost, np.inf) for each in self.offers]
        best = int(np.argmin([cost.min(initial=np.inf) for cost in costs]))
        return as_complex(self.lattice.frame.xy(nodes)), reverses, self.offers[best].choose(int(np.argmin(costs[best])))

    def costs_for_forks(self, states: Ints) -> tuple[Ints, Floats]:
        """Return each state's index, and its cost if its last edge can hold a fork that stands apart from the next."""
        local, parent = self.local(states), self.labels.parent
        usable = (local >= 0) & (parent[local] >= 0)
        if any(each.are_forks for each in self.offers):
            usable &= parent[parent[local]] >= 0
        return local, np.where(usable, self.labels.cost[local], np.inf)


def forks_between(first: Field, second: Field, penalty_m: Callable[[np.ndarray], Floats]) -> Offers:
    """Offer a fork at the middle of each edge that both fields reach.

    Both branches leave along the trunk, as at a railway's points. Or one leaves backward, and a lorry reverses into it.
    """
    lattice, graph = first.lattice, first.lattice.graph
    count, half = len(graph.steps), len(graph.steps) // 2
    common = np.intersect1d(first.nodes, second.nodes, assume_unique=True)
    states = (common[:, None] * count + np.arange(count)).ravel()
    states = states[np.isfinite(np.minimum(*(field.labels.cost[field.local(states)] for field in (first, second))))]
    node, step = np.divmod(states, count)
    before = node - graph.steps[step] @ (lattice.frame.shape[1], 1)
    opposite = before * count + lattice.reverse(step)
    (a, a_cost), (b, b_cost), (a_back, a_back_cost), (b_back, b_back_cost) = (
        field.costs_for_forks(own) for own in (states, opposite) for field in (first, second)
    )
    costs = np.array([a_cost + b_cost, a_cost + b_back_cost + BACKING_M, a_back_cost + b_cost + BACKING_M])
    kept = np.flatnonzero(np.isfinite(costs.min(axis=0)))
    here, there = (as_complex(lattice.frame.xy(each[kept])) for each in (node, before))
    row, column = np.divmod(np.where(step < half, before, node)[kept], lattice.frame.shape[1])
    cost = costs.min(axis=0)[kept] - graph.price[row, column, step[kept] % half] + penalty_m((here + there) / 2)

    def choose(number: int) -> Choice:
        middle, along, own = (here + there)[number] / 2, (there - here)[number], kept[number]
        ways = [((a, 1), (b, 1)), ((a, 1), (b_back, -1)), ((a_back, -1), (b, 1))][np.argmin(costs[:, own])]
        onward = [
            Branching(field, int(local[own]), skipped=1, sense=sense)
            for field, (local, sense) in zip((first, second), ways, strict=True)
        ]
        return Choice(Node(FORK, middle, middle, along / abs(along)), (), onward)

    return Offers(states[kept], cost, choose, are_forks=True)
