"""Gives a found layout's turbines their ids."""

from itertools import count

import numpy as np
from scipy.spatial.distance import pdist

from gisfarm.core.arrays import Floats
from gisfarm.site.turbines import Layout, Turbines


def named(layout: Layout, locked: Turbines) -> Turbines:
    """Give the turbines ids. Locked ones keep theirs; the rest are numbered along their rows, from the north-west."""
    kept = len(locked.ids)
    xy = layout.xy[kept:]
    order = np.arange(len(layout))
    if len(xy):
        order[kept:] = kept + np.array(_along_rows(xy))
    names = (f"T{number:0{max(2, len(str(len(layout))))}}" for number in count(1))
    unused = (name for name in names if name not in locked.ids)
    ids = (*locked.ids, *(next(unused) for _ in xy))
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
