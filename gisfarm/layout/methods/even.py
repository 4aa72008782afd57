"""`even`: the Mil Nader paper's baseline C."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from gisfarm.core.arrays import Ints
from gisfarm.layout.baselines import POINTS, best_of, nearest_spots
from gisfarm.layout.land import spread_out
from gisfarm.layout.problem import LayoutProblem
from gisfarm.site.turbines import Layout


def _spread_evenly(problem: LayoutProblem, wishes: Ints) -> Layout:
    """Spread turbines by Lloyd's iteration: each moves to the middle of the land that is nearest to it."""
    land, locked = problem.packer.inside[: max(POINTS, 40 * len(wishes))], problem.locked.xy
    aims = np.resize(spread_out(land, len(wishes)), (len(wishes), 2))
    for _ in range(30):
        owner = KDTree(np.vstack([locked, aims])).query(land)[1]
        sums = [np.bincount(owner, values, len(locked) + len(aims))[len(locked) :] for values in (None, *land.T)]
        owns = sums[0] > 0
        aims[owns] = np.column_stack(sums[1:])[owns] / sums[0][owns, None]
    return nearest_spots(problem, aims, wishes)


search = partial(best_of, _spread_evenly)
