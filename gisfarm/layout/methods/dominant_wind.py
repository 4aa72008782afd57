"""`dominant-wind`: the Mil Nader paper's baseline A."""

from functools import partial

import numpy as np

from gisfarm.constraints.base import separation
from gisfarm.constraints.spacing import prevailing_deg
from gisfarm.core.arrays import Floats, Ints
from gisfarm.layout.baselines import POINTS, best_of, nearest_spots
from gisfarm.layout.problem import LayoutProblem
from gisfarm.site.turbines import Layout

DOMINANT_SECTOR_DEG = 30.0


def _out_of_dominant_wakes(problem: LayoutProblem, wishes: Ints) -> Layout:
    """Place each turbine in turn, three times over, where the dominant wind is best and least waked."""
    rules, energy, kind = problem.rules, problem.energy, problem.rules.types[wishes[0]]
    spots = problem.packer.spots[:: len(problem.packer.spots) // POINTS]
    climate, hub_m = energy.wind.climate, np.full(len(spots), kind.hub_height_m)
    from_deg = prevailing_deg(problem.inputs, kind)
    speedup = energy.wind.local(spots, hub_m).speedup
    column = np.abs((climate.direction_deg - from_deg + 180) % 360 - 180).argmin()
    penalty = np.nan_to_num(-np.log(speedup[:, min(column, speedup.shape[1] - 1)]), nan=1e6)

    angles = np.radians(from_deg + DOMINANT_SECTOR_DEG * np.linspace(-0.5, 0.5, 7))
    along, across = np.array([np.sin(angles), np.cos(angles)]), np.array([np.cos(angles), -np.sin(angles)])
    radius_m, expansion = kind.rotor_diameter_m / 2, energy.wake.expansion(hub_m[0])

    def nuisance(point: Floats, other: int) -> Floats:
        """Estimate the speed that a turbine at each spot would lose to one at `point`, or take from it."""
        offsets = spots - point
        wake_m = radius_m + expansion * np.abs(offsets @ along)
        covered = np.clip(0.5 + (wake_m - np.abs(offsets @ across)) / (2 * radius_m), 0, 1)
        too_close = np.less(*separation(rules.spacing, offsets[:, 0], offsets[:, 1], wishes[0], other))
        return 0.5 * (covered * (radius_m / wake_m) ** 2).mean(axis=1) + 1e3 * too_close

    for others in (problem.locked, energy.neighbours.layout):
        for point, other in zip(others.xy, others.kind, strict=True):
            penalty += nuisance(point, other)
    chosen, cast = np.zeros(len(wishes), int), np.zeros((len(wishes), len(spots)))
    for turbine in np.tile(np.arange(len(wishes)), 3):
        penalty -= cast[turbine]
        chosen[turbine] = penalty.argmin()
        cast[turbine] = nuisance(spots[chosen[turbine]], wishes[0])
        penalty += cast[turbine]
    return nearest_spots(problem, spots[chosen], wishes)


search = partial(best_of, _out_of_dominant_wakes)
