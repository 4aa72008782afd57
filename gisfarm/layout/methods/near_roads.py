"""`near-roads`: the Mil Nader paper's baseline B."""

from functools import partial

import numpy as np
import shapely

from gisfarm.core.arrays import Ints
from gisfarm.layout.baselines import best_of
from gisfarm.layout.problem import LayoutProblem
from gisfarm.site.turbines import Layout


def _beside_roads(problem: LayoutProblem, wishes: Ints) -> Layout:
    """Place turbines where they are cheapest to reach. A site without roads is taken to be entered from its edge."""
    site, spots = problem.inputs.site, problem.packer.spots
    roads = shapely.union_all([site.main_roads, site.tracks, site.entrances])
    if problem.networks.roads and not roads.is_empty:
        away_m = problem.networks.roads.access_cost.at(spots)
    else:
        roads = site.boundary.boundary if roads.is_empty else roads
        pieces = shapely.STRtree(shapely.get_parts(roads))
        away_m = pieces.query_nearest(shapely.points(spots), return_distance=True, all_matches=False)[1]
    return problem.packer.fill(spots[np.argsort(away_m, kind="stable")], wishes)


search = partial(best_of, _beside_roads)
