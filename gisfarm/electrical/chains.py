"""Which substations join the grid themselves, and which through another."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.electrical.tree import ROOT
from gisfarm.geo.trees import spanning_tree

ALL_TRIED = 4  # substations; they can be joined in 125 ways
CHAINS_TRIED = 3

Parents = tuple[int, ...]
"""Each entry is the substation that a substation's line leads to, or ROOT for the grid."""


def ways_to_grid(parents: Parents) -> list[list[int]] | None:
    """Return, for each substation, those whose lines carry its power, or None if some lines form a loop."""
    ways = [[station] for station in range(len(parents))]
    for way in ways:
        while parents[way[-1]] != ROOT:
            if len(way) == len(parents):
                return None
            way.append(parents[way[-1]])
    return ways


def best_parents(rank: Callable[[Parents], tuple[bool, float]], between_m: Floats, to_grid: Floats) -> Parents:
    """Return the lines of least rank. Many substations start from simple trees, and change one line at a time."""
    count = len(to_grid)
    if count <= ALL_TRIED:
        return min(filter(ways_to_grid, product(range(ROOT, count), repeat=count)), key=rank)
    starts = [(ROOT,) * count, *(_spanning(between_m, first) for first in np.argsort(to_grid)[:CHAINS_TRIED])]
    found = []
    for parents in starts:
        while (better := min([parents, *_changed(parents)], key=rank)) != parents:
            parents = better
        found.append(parents)
    return min(found, key=rank)


def _spanning(between_m: Floats, first: int) -> Parents:
    finite = np.minimum(between_m, 1e9)
    order, parent = spanning_tree(finite, np.where(np.arange(len(finite)) == first, 0, 2e9))
    return tuple(ROOT if to == len(finite) else int(to) for to in parent[np.argsort(order)])


def _changed(parents: Parents) -> Iterator[Parents]:
    for station, to in product(range(len(parents)), range(ROOT, len(parents))):
        if ways_to_grid(other := (*parents[:station], to, *parents[station + 1 :])):
            yield other
