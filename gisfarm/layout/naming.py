"""Gives a found layout's turbines their ids."""

from itertools import count

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from gisfarm.turbines import Layout, Turbines


def named(layout: Layout, locked: Turbines) -> Turbines:
    """Locked turbines keep theirs. The rest are numbered along their rows, from the north-west."""
    kept = len(locked.ids)
    xy = layout.xy[kept:]
    order = np.arange(len(layout))
    if len(xy):
        tree = minimum_spanning_tree(cdist(xy, xy))
        order[kept:] = kept + depth_first_order(tree, int(np.argmax(xy[:, 1] - xy[:, 0])), directed=False)[0]
    names = (f"T{number:0{max(2, len(str(len(layout))))}}" for number in count(1))
    unused = (name for name in names if name not in locked.ids)
    ids = (*locked.ids, *(next(unused) for _ in xy))
    return Turbines(Layout(layout.xy[order], layout.kind[order]), ids, np.arange(len(layout)) < kept)
