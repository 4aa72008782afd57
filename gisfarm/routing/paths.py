"""The cheapest way over the lattice from a point to a target, as a first alignment."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.routing.lattice import Box, Lattice, Ports
from gisfarm.routing.rules import bounds_of, grown
from gisfarm.routing.search import REVERSAL_M, Labels, Region, search

MARGIN_M = 500.0
DETOURS_M = (120.0, 2.5 * REVERSAL_M)  # how far from the cheapest way a road looks for one with good bends
CORRIDOR_NODES = 30_000


class Path(NamedTuple):
    """A path over the lattice. `reverses` marks the vertices at which no bend would fit."""

    xy: Floats
    reverses: np.ndarray


def find_path(lattice: Lattice, start: Ports, target: Ports) -> Path | None:
    start, target = lattice.usable(start), lattice.usable(target)
    if not len(start.node) or not len(target.node):
        return None
    found = _search_outward(lattice.turning_freely(), start, target)
    if found is None:
        return None
    box, slots, plain_cost = found
    target = target.only(box.slots(target.node) >= 0)
    if not lattice.graph.turning:
        nodes = box.nodes(slots)
        arrival = target.only(target.node == nodes[-1])
        return _path(lattice, start.xy[0], nodes, arrival.xy[arrival.point[np.argmin(arrival.price)]])
    for detour_m in DETOURS_M:
        corridor, guide = _corridor(box, slots, start, target, plain_cost + detour_m)
        path, cost = _with_headings(Box(lattice, corridor), guide, start, target)
        if cost <= plain_cost + detour_m:
            break
    return path


def _search_outward(lattice: Lattice, start: Ports, target: Ports) -> tuple[Box, Ints, float] | None:
    """Search in growing boxes, until the way found is too cheap for one outside to be likely to beat it."""
    origin = start.xy[0]
    distances = np.hypot(*(target.xy[target.point] - origin).T)
    distance = distances.min()
    margin = MARGIN_M + distance / 2
    while True:
        near = target.xy[target.point[distances <= distance + margin]]
        box = lattice.box(grown(bounds_of(np.vstack([origin, near])), margin))
        finish = box.spread(target)
        labels, last = box.field(start, finish)
        if last >= 0 and ((cost := labels.cost[last] + finish[last]) <= distance + 2 * margin or box.is_whole):
            return box, labels.trail(last)[::-1], cost
        if box.is_whole:
            return None
        margin *= 2


def _corridor(box: Box, plain: Ints, start: Ports, target: Ports, limit: float) -> tuple[Region, Floats]:
    """Return the nodes on ways cheaper than the limit if turning were free, and the cost of each from the start."""
    outward, back = (box.field(ports, limit=limit)[0].cost for ports in (start, target))
    through = outward + back
    through[plain] = 0
    place = np.flatnonzero(through < limit)
    place = np.sort(place[np.argsort(through[place], kind="stable")[:CORRIDOR_NODES]])
    slot = np.full(box.region.slot.shape, -1, np.int32)
    slot.ravel()[place] = np.arange(len(place))
    layers = len(box.lattice.graph.steps)
    return box.region._replace(slot=slot, place=place.astype(np.int32), layers=layers), outward[place]


def _with_headings(corridor: Box, guide: Floats, start: Ports, target: Ports) -> tuple[Path, float]:
    """Search again, from the target back, with a state for each heading at each node."""
    lattice, layers = corridor.lattice, corridor.region.layers
    start, target = (ports.only(corridor.slots(ports.node) >= 0) for ports in (start, target))
    target = target.cheapest(target.node * layers + lattice.leaving(target) % layers)
    seeds = corridor.slots(target.node) * layers + lattice.leaving(target) % layers
    labels = Labels.blank(len(guide) * layers)
    labels.cost[seeds], labels.heading[seeds] = target.price, lattice.leaving(target)

    port, came = np.divmod(np.arange(len(start.node) * layers), layers)
    turns = lattice.turns(start.node[port], came, lattice.reverse(lattice.leaving(start))[port])
    finish = np.full(len(labels.cost), np.inf)
    finish[corridor.slots(start.node)[port] * layers + came] = start.price[port] + turns
    last = search(lattice.graph, corridor.region, labels, seeds, finish=finish, guide=guide)
    trail = labels.trail(last)
    end = target.xy[target.point[seeds == trail[-1]][0]]
    return _path(lattice, start.xy[0], corridor.nodes(trail // layers), end), labels.cost[last] + finish[last]


def _path(lattice: Lattice, start: Floats, nodes: Ints, end: Floats) -> Path:
    xy = np.vstack([start, lattice.frame.xy(nodes), end])
    moves = np.diff(xy, axis=0)
    steps = np.where(np.hypot(*moves.T) < 0.01, -1, lattice.headings(moves))
    reverses = np.pad(lattice.turns(nodes, steps[:-1], steps[1:]) >= REVERSAL_M, 1)
    kept = np.pad((steps[:-1] >= 0) & (steps[1:] >= 0), 1, constant_values=True)
    kept[2:-2] &= np.diff(nodes, 2) != 0
    return without_loops(Path(xy[kept], reverses[kept]))


def without_loops(path: Path) -> Path:
    """Replace each self-intersection with a reversal, as the search would sooner loop over its road than reverse."""
    if shapely.LineString(path.xy).is_simple:
        return path
    legs = shapely.linestrings(np.stack([path.xy[:-1], path.xy[1:]], axis=1))
    pairs = shapely.STRtree(legs).query(legs, "intersects")
    first, last = pairs[:, np.argmax(pairs[1] - pairs[0])]
    if last - first < 2:
        return path
    crossing = shapely.get_coordinates(legs[first].intersection(legs[last]))[0]
    xy = np.vstack([path.xy[: first + 1], crossing, path.xy[last + 1 :]])
    reverses = np.concatenate([path.reverses[: first + 1], [True], path.reverses[last + 1 :]])
    apart = np.append(np.hypot(*np.diff(xy, axis=0).T) > 0.01, True)
    return without_loops(Path(xy[apart], reverses[apart]))
