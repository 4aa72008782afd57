"""The cheapest way over the lattice from a point to a target, as a first alignment."""

from typing import NamedTuple

import numpy as np

from gisfarm.arrays import Floats, Ints
from gisfarm.routing.lattice import Box, Lattice, Ports
from gisfarm.routing.rules import bounds_of, grown
from gisfarm.routing.search import REVERSAL_M, Labels, search

MARGIN_M = 500.0
DETOUR_M = 2.5 * REVERSAL_M  # how far from the cheapest way a road looks for one with better bends
CORRIDOR_NODES = 30_000


class Path(NamedTuple):
    """`reverses` marks the vertices at which no bend would fit."""

    xy: Floats
    reverses: np.ndarray


def find_path(lattice: Lattice, start: Ports, target: Ports) -> Path | None:
    start, target = lattice.usable(start), lattice.usable(target)
    if not len(start.node) or not len(target.node):
        return None
    found = _search_outward(lattice.turning_freely(), start, target)
    if found is None:
        return None
    box, labels, last = found
    if lattice.graph.turning:
        return _with_headings(Box(lattice, box.region), labels.trail(last), start, target)
    nodes = box.nodes(labels.trail(last))[::-1]
    arrival = target.only(target.node == nodes[-1])
    return _path(lattice, start.xy[0], nodes, arrival.xy[arrival.point[np.argmin(arrival.price)]])


def _search_outward(lattice: Lattice, start: Ports, target: Ports) -> tuple[Box, Labels, int] | None:
    """Search in growing boxes, until the way found is too cheap for one outside to be likely to beat it."""
    origin = start.xy[0]
    distance = np.hypot(*(target.xy[target.point] - origin).T).min()
    margin = MARGIN_M + distance / 2
    while True:
        near = target.xy[np.hypot(*(target.xy - origin).T) <= distance + margin]
        box = lattice.box(grown(bounds_of(np.vstack([origin, near])), margin))
        finish = box.spread(target.node, target.price)
        labels, last = box.field(box.spread(start.node, start.price), finish)
        if last >= 0 and (box.is_whole or labels.cost[last] + finish[last] <= distance + 2 * margin):
            return box, labels, last
        if box.is_whole:
            return None
        margin *= 2


def _with_headings(box: Box, plain: Ints, start: Ports, target: Ports) -> Path:
    """Search again, from the target back, with a state for each heading at each node near the plain way."""
    lattice = box.lattice
    corridor, guide = _corridor(box, plain, start, target)
    layers = corridor.region.layers
    start, target = (ports.only(corridor.slots(ports.node) >= 0) for ports in (start, target))

    def states(ports: Ports) -> Ints:
        leaving = lattice.headings(lattice.frame.xy(ports.node) - ports.xy[ports.point])
        return corridor.slots(ports.node) * layers + leaving

    target = target.cheapest(states(target))
    seeds, labels = states(target), Labels.blank(len(guide) * layers)
    labels.cost[seeds], labels.heading[seeds] = target.price, seeds % layers
    finish = np.full((len(guide), layers), np.inf)
    arriving = lattice.headings(start.xy[0] - lattice.frame.xy(start.node))
    finish[corridor.slots(start.node)] = start.price[:, None] + lattice.graph.turn[arriving]
    last = search(lattice.graph, corridor.region, labels, seeds, finish=finish.ravel(), guide=guide)
    trail = labels.trail(last)
    end = target.xy[target.point[seeds == trail[-1]][0]]
    return _path(lattice, start.xy[0], corridor.nodes(trail // layers), end)


def _corridor(box: Box, plain: Ints, start: Ports, target: Ports) -> tuple[Box, Floats]:
    """The nodes on ways that cost little more than the plain one, and the cost of each from the start."""
    free = Box(box.lattice.turning_freely(), box.region)
    ports_m = (
        start.price[start.node == box.nodes(plain[-1:])].min() + target.price[target.node == box.nodes(plain[:1])].min()
    )
    limit = free.lattice.walk(box.nodes(plain))[0].sum() + ports_m + DETOUR_M
    outward, back = (free.field(box.spread(p.node, p.price), limit=limit)[0].cost for p in (start, target))
    through = outward + back
    through[plain] = 0
    place = np.flatnonzero(through < limit)
    place = np.sort(place[np.argsort(through[place], kind="stable")[:CORRIDOR_NODES]])
    slot = np.full(box.region.slot.shape, -1, np.int32)
    slot.ravel()[place] = np.arange(len(place))
    region = box.region._replace(slot=slot, place=place.astype(np.int32), layers=len(box.lattice.graph.steps))
    return Box(box.lattice, region), outward[place]


def _path(lattice: Lattice, start: Floats, nodes: Ints, end: Floats) -> Path:
    xy = np.vstack([start, lattice.frame.xy(nodes), end])
    reverses, kept = np.zeros(len(xy), bool), np.ones(len(xy), bool)
    reverses[2:-2] = lattice.walk(nodes)[1] >= REVERSAL_M
    kept[2:-2] = np.diff(nodes, 2) != 0
    return Path(xy[kept], reverses[kept])
