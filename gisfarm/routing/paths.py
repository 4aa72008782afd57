"""The cheapest way over the lattice from a point to a target, as a first alignment."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.routing.lattice import Lattice, Ports
from gisfarm.routing.rules import bounds_of, grown

MARGIN_M = 500.0


class Path(NamedTuple):
    """A path over the lattice. `reverses` marks the vertices at which no bend would fit."""

    xy: Floats
    reverses: np.ndarray


def find_path(lattice: Lattice, start: Ports, target: Ports) -> Path | None:
    start, target = lattice.usable(start), lattice.usable(target)
    if not len(start.node) or not len(target.node):
        return None
    found = _search_outward(lattice, start, target)
    if found is None:
        return None
    arrival = target.only(target.node == found[-1])
    xy = np.vstack([start.xy[0], lattice.frame.xy(found), arrival.xy[arrival.point[np.argmin(arrival.price)]]])
    moves = np.hypot(*np.diff(xy, axis=0).T) >= 0.01
    kept = np.pad(moves[:-1] & moves[1:], 1, constant_values=True)
    kept[2:-2] &= np.diff(found, 2) != 0
    return without_loops(Path(xy[kept], np.zeros(kept.sum(), bool)))


def _search_outward(lattice: Lattice, start: Ports, target: Ports) -> Ints | None:
    """Return the nodes of a way. The boxes that are searched grow, until one outside is unlikely to beat it."""
    origin = start.xy[0]
    distances = np.hypot(*(target.xy[target.point] - origin).T)
    distance = distances.min()
    margin = MARGIN_M + distance / 2
    while True:
        near = target.xy[target.point[distances <= distance + margin]]
        box = lattice.box(grown(bounds_of(np.vstack([origin, near])), margin))
        finish = box.spread(target)
        labels, last = box.field(start, finish)
        if last >= 0 and (labels.cost[last] + finish[last] <= distance + 2 * margin or box.is_whole):
            return box.nodes(labels.trail(last)[::-1])
        if box.is_whole:
            return None
        margin *= 2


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
