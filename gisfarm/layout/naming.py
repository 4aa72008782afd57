"""Gives a found layout's turbines their ids."""

from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist

from gisfarm.core.arrays import Floats
from gisfarm.site.drawn import DrawnWorks
from gisfarm.site.turbines import Layout, Turbines


def named(layout: Layout, locked: Turbines, drawn: DrawnWorks | None = None) -> Turbines:
    """Give the turbines ids. Locked ones keep theirs; the rest are numbered along their rows, from the north-west.

    In a revision, each takes the name of an earlier turbine near it, and no deleted name is used again.
    """
    drawn = drawn or DrawnWorks()
    kept = len(locked.ids)
    xy = layout.xy[kept:]
    order = np.arange(len(layout))
    if len(xy):
        order[kept:] = kept + np.array(_along_rows(xy))
    names = (f"T{number:0{max(2, len(str(len(layout))))}}" for number in count(1))
    unused = (name for name in names if name not in locked.ids and name not in drawn.used_names)
    earlier_xy = np.reshape([point.coords[0] for _, point in drawn.unlocked_turbines], (-1, 2))
    pairs = zip(*linear_sum_assignment(cdist(layout.xy[order[kept:]], earlier_xy)), strict=True)
    inherited = {new: drawn.unlocked_turbines[old][0] for new, old in pairs}
    ids = (*locked.ids, *(inherited.get(number) or next(unused) for number in range(len(xy))))
    return Turbines(Layout(layout.xy[order], layout.kind[order]), ids, np.arange(len(layout)) < kept)


def _along_rows(xy: Floats) -> list[int]:
    """Order the points in one chain by joining the nearest free ends, so that a row is whole before the next."""
    chain_ending_at = {index: [index] for index in range(len(xy))}
    pairs = np.transpose(np.triu_indices(len(xy), 1))[np.argsort(pdist(xy), kind="stable")]
    chain = [0]
    for a, b in pairs.tolist():
        if a in chain_ending_at and b in chain_ending_at and chain_ending_at[a] is not chain_ending_at[b]:
            head, tail = chain_ending_at.pop(a), chain_ending_at.pop(b)
            chain = (head if head[-1] == a else head[::-1]) + (tail if tail[0] == b else tail[::-1])
            chain_ending_at[chain[0]] = chain_ending_at[chain[-1]] = chain
    north_west = xy[:, 1] - xy[:, 0]
    return chain if north_west[chain[0]] >= north_west[chain[-1]] else chain[::-1]
