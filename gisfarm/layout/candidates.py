"""Candidate points weighted by their soil, after Raahemifar and others (2014)."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InfeasibleError
from gisfarm.layout.assignment import Plans, Spots
from gisfarm.layout.land import INSET_M, points_inside
from gisfarm.layout.problem import LayoutProblem

LEAST_PER_TURBINE = 5
"""A large farm gets more candidates than the setting asks for, or there would be nothing to choose."""


class Candidates(NamedTuple):
    """The candidate points, the `chance` of each being picked, and one plan that is known to keep the rules."""

    spots: Spots
    chance: Floats
    feasible: Plans


def candidates(problem: LayoutProblem, rng: np.random.Generator) -> Candidates:
    """Return the designer's own candidate points if there are any, else random points of the land."""
    settings, given = problem.settings.ica, problem.inputs.site.candidates
    if len(given):
        xy = given[shapely.dwithin(problem.land, shapely.points(given), 3 * INSET_M)]
    else:
        xy = points_inside(problem.land, max(settings.candidates, LEAST_PER_TURBINE * problem.rules.most), rng)
    spots = Spots(problem, xy[soil_weights(problem, xy) >= settings.min_weight])
    if not len(given):
        spots, feasible = spots.made_feasible()
    elif not len(spots.xy) or (feasible := spots.packed()).counts[0] < spots.least:
        fit = len(problem.locked) + (int(feasible.counts[0]) if len(spots.xy) else 0)
        raise InfeasibleError(
            f"layout.candidates cannot hold {problem.rules.least} turbines: the most found to fit at "
            f"layout.min_spacing_d is {fit}. Of its {len(given)} points, {len(given) - len(xy)} are off the "
            f"buildable land and {len(xy) - len(spots.xy)} weigh less than layout.ica.min_weight. Add points"
            + (f", or set layout.count to {fit}." if fit else ".")
        )
    weight = np.maximum(soil_weights(problem, spots.xy), 1e-9)
    return Candidates(spots, weight / weight.sum(), feasible)


def soil_weights(problem: LayoutProblem, xy: Floats) -> Floats:
    """Return weights from 0 to 1: the bearing over that of firm ground, or of the best point if none is firm.

    Ground of unknown bearing weighs 1, as it costs no more.
    """
    soil, firm_kpa = problem.inputs.site.bearing_kpa, problem.inputs.project.costs.firm_bearing_kpa
    if soil is None or not len(xy):
        return np.ones(len(xy))
    bearing_kpa = np.clip(np.nan_to_num(soil.at(xy), nan=firm_kpa), 1e-9, firm_kpa)
    return bearing_kpa / bearing_kpa.max()
