"""The Mil Nader paper's baselines A to D: each places turbines by one idea, blind to the others.

Where the count or the type is free, the idea is tried with several, and the objective picks among them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.arrays import Floats, Ints
from gisfarm.effort import Effort
from gisfarm.layout.assignment import Plans, Spots
from gisfarm.layout.land import spread_out
from gisfarm.layout.problem import STAGE, Found, Problem, Step
from gisfarm.layout.rules import prevailing_deg
from gisfarm.turbines import Layout

Idea = Callable[[Problem, Ints], Layout]
"""From the types wished for, one a turbine, to a layout that keeps all rules but perhaps the least count."""

COUNTS_TRIED = 7
POINTS = 4000
DOMINANT_SECTOR_DEG = 30.0
GROUP_SIZE = 10
"""Turbines in a group unless the feeders have a stated limit, as in the paper's example."""


def _best_of(idea: Idea, problem: Problem, effort: Effort) -> Found:
    rules, locked = problem.rules, len(problem.locked)
    counts = np.unique(np.linspace(rules.least, rules.most, COUNTS_TRIED).round().astype(int)) - locked
    trials = [np.full(count, kind) for count in counts for kind in range(len(problem.inputs.types))]
    layouts: list[Layout] = []
    for number, wishes in enumerate(trials):
        if layouts and effort.spent:
            break
        effort.progress(STAGE, number / len(trials))
        layouts.append(idea(problem, wishes) if len(wishes) else problem.locked)
    layouts = [layout for layout in layouts if len(layout) >= rules.least] or [problem.packer.tight]
    scores = problem.scores(layouts)
    best = layouts[scores.argmin()]
    effort.progress(STAGE, 1.0)
    return Found([best], [Step(1.0, float(scores.min()), len(best))])


def _out_of_dominant_wakes(problem: Problem, wishes: Ints) -> Layout:
    """A. Each turbine in turn, three times over, goes where the dominant wind is best and least waked."""
    rules, energy, kind = problem.rules, problem.energy, problem.inputs.types[wishes[0]]
    spots = problem.packer.spots[:: len(problem.packer.spots) // POINTS]
    climate, hub_m = energy.wind.climate, np.full(len(spots), kind.hub_height_m)
    from_deg = problem.settings.prevailing_deg
    from_deg = prevailing_deg(climate, kind) if from_deg is None else from_deg
    speedup = energy.wind.local(spots, hub_m).speedup
    column = np.abs((climate.direction_deg - from_deg + 180) % 360 - 180).argmin()
    penalty = np.nan_to_num(-np.log(speedup[:, min(column, speedup.shape[1] - 1)]), nan=1e6)

    angles = np.radians(from_deg + DOMINANT_SECTOR_DEG * np.linspace(-0.5, 0.5, 7))
    along, across = np.array([np.sin(angles), np.cos(angles)]), np.array([np.cos(angles), -np.sin(angles)])
    radius_m, expansion = kind.rotor_diameter_m / 2, energy.wake.expansion(hub_m[0])

    def nuisance(point: Floats, spacing_m: float) -> Floats:
        """About the speed that a turbine at each spot would lose to one here, or take from it."""
        offsets = spots - point
        wake_m = radius_m + expansion * np.abs(offsets @ along)
        covered = np.clip(0.5 + (wake_m - np.abs(offsets @ across)) / (2 * radius_m), 0, 1)
        too_close = np.hypot(*(offsets @ rules.squeeze).T) < max(spacing_m, rules.spacing_m[wishes[0]])
        return 0.5 * (covered * (radius_m / wake_m) ** 2).mean(axis=1) + 1e3 * too_close

    for others in (problem.locked, energy.neighbours.layout):
        for point, other in zip(others.xy, others.kind, strict=True):
            penalty += nuisance(point, rules.spacing_m[other])
    chosen, cast = np.zeros(len(wishes), int), np.zeros((len(wishes), len(spots)))
    for turbine in np.tile(np.arange(len(wishes)), 3):
        penalty -= cast[turbine]
        chosen[turbine] = penalty.argmin()
        cast[turbine] = nuisance(spots[chosen[turbine]], 0.0)
        penalty += cast[turbine]
    return _nearest(problem, spots[chosen], wishes)


def _beside_roads(problem: Problem, wishes: Ints) -> Layout:
    """B. The places cheapest to reach. A site without roads is taken to be entered from its edge."""
    site, spots = problem.inputs.site, problem.packer.spots
    roads = shapely.union_all([site.main_roads, site.tracks, site.entrances])
    if problem.networks.roads and not roads.is_empty:
        away_m = problem.networks.roads.access_cost.at(spots)
    else:
        roads = site.boundary.boundary if roads.is_empty else roads
        pieces = shapely.STRtree(shapely.get_parts(roads))
        away_m = pieces.query_nearest(shapely.points(spots), return_distance=True, all_matches=False)[1]
    return problem.packer.fill(spots[np.argsort(away_m, kind="stable")], wishes)


def _spread_evenly(problem: Problem, wishes: Ints) -> Layout:
    """C. Lloyd's iteration: each turbine moves to the middle of the land that is nearest to it."""
    land, locked = problem.packer.inside[: max(POINTS, 40 * len(wishes))], problem.locked.xy
    aims = np.resize(spread_out(land, len(wishes)), (len(wishes), 2))
    for _ in range(30):
        owner = KDTree(np.vstack([locked, aims])).query(land)[1]
        sums = [np.bincount(owner, values, len(locked) + len(aims))[len(locked) :] for values in (None, *land.T)]
        owns = sums[0] > 0
        aims[owns] = np.column_stack(sums[1:])[owns] / sums[0][owns, None]
    return _nearest(problem, aims, wishes)


def _grouped_round_substation(problem: Problem, wishes: Ints) -> Layout:
    """D. Equal, compact groups, one a feeder, in a ring: each cable carries little, and not far."""
    site, collector, land = problem.inputs.site, problem.inputs.project.collector, problem.packer.inside
    centre = site.substations[0] if len(site.substations) else np.median(land, axis=0)
    groups = -(-len(wishes) // ((collector and collector.max_turbines_per_feeder) or GROUP_SIZE))
    spacing_m = problem.rules.spacing_m[wishes[0]]
    group_radius_m = spacing_m * (np.sqrt(len(wishes) / groups / np.pi) + 0.25)
    ring_m = group_radius_m / np.sin(np.pi / max(groups, 2))
    angles = 2 * np.pi * (np.arange(len(wishes)) % groups) / groups
    return _nearest(problem, centre + ring_m * np.column_stack([np.sin(angles), np.cos(angles)]), wishes)


def _nearest(problem: Problem, aims: Floats, wishes: Ints) -> Layout:
    spots = Spots(problem, problem.packer.spots)
    plan = spots.assign(Plans(np.zeros((1, len(wishes)), np.int64), wishes[None]), aims[None])
    return spots.layout(plan.spot[0], plan.kind[0])


dominant_wind = partial(_best_of, _out_of_dominant_wakes)
near_roads = partial(_best_of, _beside_roads)
even = partial(_best_of, _spread_evenly)
grouped = partial(_best_of, _grouped_round_substation)
