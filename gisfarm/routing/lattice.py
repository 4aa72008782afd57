"""A lattice of nodes over the ground, joined in many directions, and searches over parts of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gisfarm.core.arrays import Bounds, Floats, Ints
from gisfarm.core.threads import map_threads
from gisfarm.routing.cost_surface import RISE_EAST, RISE_NORTH, SPAN_M, CostSurface, GridExtent, Singles
from gisfarm.routing.pricing import straights
from gisfarm.routing.rules import RouteRules
from gisfarm.routing.search import REVERSAL_M, Graph, Labels, Region, search

GRADE_UNIT = 1e-4
GRADE_SHARE = 0.97  # of the limit: leaves room to round the corners
TURN_M = 12.0  # for each radian, so that of two equal roads the straighter wins
ANY_GRADE = 2**16 - 1

# One eighth of the directions. A road needs many, to climb a hillside at just the grade allowed.
PLAIN_STEPS = ((0, 1), (1, 2), (1, 1))
GRADED_STEPS = ((0, 1), (1, 5), (1, 3), (1, 2), (2, 3), (1, 1))


class Ports(NamedTuple):
    """Straight links from points off the lattice to nodes near them. `point` indexes `xy`."""

    xy: Floats
    point: Ints
    node: Ints
    price: Floats
    grade: Floats

    def only(self, kept: np.ndarray) -> "Ports":
        return Ports(self.xy, self.point[kept], self.node[kept], self.price[kept], self.grade[kept])

    def cheapest(self, group: Ints) -> "Ports":
        order = np.argsort(self.price, kind="stable")
        return self.only(order[np.unique(group[order], return_index=True)[1]])


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice over the ground, whose nodes are numbered row by row from the south-west."""

    frame: GridExtent
    costs: CostSurface
    graph: Graph

    @classmethod
    def over(cls, rules: RouteRules, costs: CostSurface, bounds: Bounds, cell_m: float) -> "Lattice":
        # Off the round numbers on which drawn and rasterised edges tend to lie.
        frame = GridExtent.over((bounds[0] + 0.137, bounds[1] + 0.291, *bounds[2:]), cell_m)
        steps = _steps(GRADED_STEPS if rules.graded or rules.radius_m else PLAIN_STEPS)
        price, grade = (_open_edges if rules.open_ground else _edges)(frame, costs, steps[: len(steps) // 2])
        turn, fall = _turns(steps, cell_m, rules.radius_m, TURN_M + rules.widening_m / 3), _fall(rules, frame, costs)
        # A turning head needs room, which is doubtful beside anything that blocks an edge.
        cramped = ndimage.maximum_filter(
            np.isinf(price[..., [0, len(steps) // 4]]).any(axis=-1), 2 * int(rules.head_m / cell_m) + 3
        )
        fall = np.dstack([fall, np.where(cramped, 4 * REVERSAL_M, REVERSAL_M).astype(np.float32)])
        graph = Graph(price, grade, steps, turn, fall, ANY_GRADE, turning=rules.graded or rules.radius_m > 0)
        return cls(frame, costs, graph).within(GRADE_SHARE * rules.max_grade)

    def within(self, max_grade: float) -> "Lattice":
        return replace(self, graph=self.graph._replace(max_grade=int(min(max_grade / GRADE_UNIT, ANY_GRADE))))

    def turning_freely(self) -> "Lattice":
        return replace(self, graph=self.graph._replace(turning=False))

    def ports(self, xy: Floats) -> Ports:
        """Return links from the points to nearby nodes, whatever their grade. `usable` picks those within the limit."""
        reach = 3 if self.costs.graded else 2
        offsets = np.argwhere(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach + 0.3) - reach
        nearest = np.rint((xy - self.frame[:2]) / self.frame.cell_m).astype(np.int64)[:, ::-1]
        place = (nearest[:, None] + offsets).reshape(-1, 2)
        inside = ((place >= 0) & (place < self.frame.shape)).all(axis=1)
        point, node = np.flatnonzero(inside) // len(offsets), place[inside] @ (self.frame.shape[1], 1)
        price, grade = straights(self.costs, xy[point], self.frame.xy(node))
        return Ports(xy, point, node, price, grade).only(np.isfinite(price))

    def usable(self, ports: Ports) -> Ports:
        return ports.only(ports.grade <= self.graph.max_grade * GRADE_UNIT)

    def headings(self, vectors: Floats) -> Ints:
        """Return the step nearest in direction to each vector."""
        steps = self.graph.steps[:, ::-1]
        return np.argmax(vectors @ (steps.T / np.hypot(*steps.T)), axis=1)

    def leaving(self, ports: Ports) -> Ints:
        """Return the heading along each port toward its node; -1 where the point is on the node."""
        vectors = self.frame.xy(ports.node) - ports.xy[ports.point]
        return np.where(np.hypot(*vectors.T) < 0.01, -1, self.headings(vectors))

    def reverse(self, headings: np.ndarray) -> Ints:
        count = len(self.graph.steps)
        return np.where(headings < 0, -1, (headings + count // 2) % count)

    def walk(self, nodes: Ints) -> tuple[Floats, Ints]:
        """Return the price and the heading of each edge of a path."""
        half = len(self.graph.steps) // 2
        step = self.headings(np.diff(self.frame.xy(nodes), axis=0))
        price = self.graph.price.reshape(-1, half)[np.where(step < half, nodes[:-1], nodes[1:]), step % half]
        return price.astype(float), step

    def turns(self, nodes: Ints, before: np.ndarray, after: np.ndarray) -> Floats:
        """Return the price of changing heading at each node, as the search counts it."""
        graph = self.graph
        east, north, reversal = graph.fall.reshape(-1, 3)[nodes].T
        was, now = (east * graph.steps[k, 0] - north * graph.steps[k, 1] for k in (before, after))
        price = np.where(
            (was * now < 0) | (graph.turn[before, after] >= REVERSAL_M), reversal, graph.turn[before, after]
        )
        return price * (graph.turning & (before >= 0) & (after >= 0))

    def box(self, bounds: Bounds | None = None) -> "Box":
        """Return the nodes within the bounds, or all of them."""
        corners = np.reshape(bounds or self.frame.bounds, (2, 2))
        cells = np.floor((corners - self.frame[:2]) / self.frame.cell_m).astype(int)[:, ::-1]
        low = np.clip(cells[0], 0, np.subtract(self.frame.shape, 1))
        rows, columns = np.clip(cells[1] + 2, low + 1, self.frame.shape) - low
        place = np.arange(rows * columns, dtype=np.int32)
        return Box(self, Region(int(low[0]), int(low[1]), place.reshape(rows, columns), place, 1))


@dataclass(frozen=True, eq=False)
class Box:
    """A part of the lattice to search in. Its own numbers for nodes are called slots."""

    lattice: Lattice
    region: Region

    @property
    def is_whole(self) -> bool:
        return self.region.slot.shape == self.lattice.frame.shape

    def slots(self, nodes: Ints) -> Ints:
        """Return the slot of each node, or -1 for a node outside the box."""
        row, column = np.divmod(nodes, self.lattice.frame.shape[1])
        row, column = row - self.region.bottom, column - self.region.left
        rows, columns = self.region.slot.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, self.region.slot[row * inside, column * inside], -1).astype(np.int64)

    def nodes(self, slots: Ints) -> Ints:
        row, column = np.divmod(self.region.place[slots].astype(np.int64), self.region.slot.shape[1])
        return (row + self.region.bottom) * self.lattice.frame.shape[1] + column + self.region.left

    def spread(self, ports: Ports) -> Floats:
        """Return the price of each slot's cheapest port, or infinity if it has none."""
        slots, least = self.slots(ports.node), np.full(len(self.region.place), np.inf)
        np.minimum.at(least, slots[slots >= 0], ports.price[slots >= 0])
        return least

    def field(self, ports: Ports, finish: Floats | None = None, limit: float = np.inf) -> tuple[Labels, int]:
        """Search from the ports. Return the least costs, and the best slot to finish at or -1."""
        ports = ports.only(self.slots(ports.node) >= 0)
        ports = ports.cheapest(ports.node)
        labels, seeds = Labels.blank(len(self.region.place)), self.slots(ports.node)
        labels.cost[seeds], labels.heading[seeds] = ports.price, self.lattice.leaving(ports)
        return labels, search(self.lattice.graph, self.region, labels, seeds, finish=finish, limit=limit)


def _steps(eighth: tuple[tuple[int, int], ...]) -> Ints:
    quarter = [*eighth, *((across, up) for up, across in eighth[-2:0:-1])]
    half = np.array([*quarter, *((across, -up) for up, across in quarter)], np.int64)
    return np.concatenate([half, -half])


def _open_edges(frame: GridExtent, costs: CostSurface, steps: Ints) -> tuple[np.ndarray, np.ndarray]:
    shape = (*frame.shape, len(steps))
    lengths = (np.hypot(*steps.T) * frame.cell_m).astype(np.float32)
    return np.broadcast_to(lengths, shape), np.broadcast_to(np.uint16(0), shape)


def _edges(frame: GridExtent, costs: CostSurface, steps: Ints) -> tuple[np.ndarray, np.ndarray]:
    count = frame.shape[0] * frame.shape[1]
    price, grade = np.empty((count, len(steps)), np.float32), np.empty((count, len(steps)), np.uint16)

    def fill(nodes: Ints) -> None:
        xy, rows = frame.xy(nodes), slice(nodes[0], nodes[-1] + 1)
        for k, step in enumerate(steps[:, ::-1] * frame.cell_m):
            price[rows, k], steepest = straights(costs, xy, xy + step)
            grade[rows, k] = np.minimum(np.ceil(steepest / GRADE_UNIT), ANY_GRADE)

    map_threads(fill, np.array_split(np.arange(count), count // 10_000 + 1))
    return price.reshape(*frame.shape, -1), grade.reshape(*frame.shape, -1)


def _turns(steps: Ints, cell_m: float, radius_m: float, per_rad_m: float) -> Floats:
    """Price each turn between two steps. A bend must fit in half of each of its edges, or else it is a reversal."""
    length = np.hypot(*steps.T)
    angle = np.arccos(np.clip(steps @ steps.T / np.outer(length, length), -1, 1))
    fits = radius_m * np.tan(np.minimum(angle, 3.1) / 2) <= np.minimum.outer(length, length) * cell_m / 2
    return np.where(fits, per_rad_m * angle, REVERSAL_M)


def slopes(frame: GridExtent, costs: CostSurface) -> Singles:
    """Return the rise to the east and to the north at each node."""
    offset = np.array([frame.south - costs.south, frame.west - costs.west]) / costs.cell_m
    scale = np.eye(2) * frame.cell_m / costs.cell_m
    bands = [
        ndimage.affine_transform(costs.cells[..., band], scale, offset, frame.shape, order=1, mode="nearest")
        for band in (RISE_EAST, RISE_NORTH)
    ]
    return np.stack(bands, axis=-1)


def _fall(rules: RouteRules, frame: GridExtent, costs: CostSurface) -> Singles:
    """Return the slope where a bend through the fall line would climb too much (slope × a span's chord), else 0."""
    if not (rules.graded and rules.radius_m):
        return np.zeros((*frame.shape, 2), np.float32)
    chord_m = 2 * rules.radius_m * np.sin(min(SPAN_M / 2 / rules.radius_m, np.pi / 2))
    chord_m = max(chord_m, 0.7 * SPAN_M)  # the legs beside a tight bend climb too
    fall = slopes(frame, costs)
    fall[np.linalg.norm(fall, axis=-1) * chord_m <= GRADE_SHARE * rules.max_grade * SPAN_M] = 0
    return fall
