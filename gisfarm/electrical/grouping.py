"""Which sections share a trench where they run together. Circuits in one trench warm each other."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gisfarm.core.arrays import Bools, Ints
from gisfarm.costs.electrical import TrenchQuantities

Circuits = tuple[int, int]
"""These are the most circuits that a section allows in its trench, its own included, and how many are its own."""


class Stretches(NamedTuple):
    """Stretches are pieces of route. Each has the quantities of one trench along it, and the sections that follow it.

    Those `at_node` lie at a tower, junction or substation, where cables fan out and are not derated.
    """

    trenches: TrenchQuantities
    at_node: Bools
    sections: list[list[int]]


class TrenchAllocation(NamedTuple):
    """`share` has the trenches that each section (a row) pays for on each stretch (a column).

    `circuits` has, for each section, the most circuits in any trench that it lies in.
    """

    share: csr_array
    circuits: Ints


@lru_cache(maxsize=4096)
def _pack_sections(sections: tuple[Circuits, ...], room: int) -> tuple[tuple[int, int, tuple[int, ...]], ...]:
    """Pack sorted sections by first fit, and return the trenches, the circuits and the members of each group."""
    groups: list[tuple[int, list[int]]] = []
    for k, (_, own) in enumerate(sections):
        for place, (circuits, members) in enumerate(groups):
            if circuits + own <= sections[members[0]][0]:  # the first member bears the fewest
                groups[place] = circuits + own, [*members, k]
                break
        else:
            groups.append((own, [k]))
    return tuple((-(-circuits // room), circuits, tuple(members)) for circuits, members in groups)


@lru_cache(maxsize=4096)
def extra_trenches(present: tuple[Circuits, ...], added: Circuits, room: int) -> int:
    before, after = (
        sum(g[0] for g in _pack_sections(each, room)) for each in (present, tuple(sorted((*present, added))))
    )
    return max(after - before, 0)


def allocate_trenches(stretches: Stretches, most_circuits: Ints, parallel: Ints, room: int) -> TrenchAllocation:
    """Share trenches that hold `room` circuits. A section that would overheat among the others gets its own."""
    entries, most = [], np.minimum(parallel, room)
    for stretch, (at_node, sections) in enumerate(zip(stretches.at_node, stretches.sections, strict=True)):
        ranked = sorted(((room if at_node else int(most_circuits[s]), int(parallel[s])), s) for s in sections)
        for trenches, circuits, members in _pack_sections(tuple(kind for kind, _ in ranked), room):
            for section in (ranked[k][1] for k in members):
                entries.append((trenches / len(members), section, stretch))
                most[section] = max(most[section], 1 if at_node else min(circuits, room))
    share, rows, columns = zip(*entries, strict=True)
    return TrenchAllocation(csr_array((share, (rows, columns)), shape=(len(parallel), len(stretches.sections))), most)
