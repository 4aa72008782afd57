"""`grouped`: the Mil Nader paper's baseline D."""

from functools import partial

import numpy as np

from gisfarm.core.arrays import Ints
from gisfarm.layout.baselines import best_of, nearest_spots
from gisfarm.layout.problem import LayoutProblem
from gisfarm.site.turbines import Layout

GROUP_SIZE = 10
"""Turbines in a group unless the feeders have a stated limit, as in the paper's example."""


def _group_round_substation(problem: LayoutProblem, wishes: Ints) -> Layout:
    """Place equal, compact groups in a ring, one for each feeder, so that each cable is short and lightly loaded."""
    site, collector, land = problem.inputs.site, problem.inputs.project.collector, problem.packer.inside
    centre = site.substations[0] if len(site.substations) else np.median(land, axis=0)
    groups = -(-len(wishes) // ((collector and collector.max_turbines_per_feeder) or GROUP_SIZE))
    spacing_m = problem.rules.spacing.least_m[wishes[0]]
    group_radius_m = spacing_m * (np.sqrt(len(wishes) / groups / np.pi) + 0.25)
    ring_m = group_radius_m / np.sin(np.pi / max(groups, 2))
    angles = 2 * np.pi * (np.arange(len(wishes)) % groups) / groups
    return nearest_spots(problem, centre + ring_m * np.column_stack([np.sin(angles), np.cos(angles)]), wishes)


search = partial(best_of, _group_round_substation)
