"""Runs the project's collector method, within the time that is left."""

import time
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.electrical import checks
from gisfarm.electrical.cable_router import CableRouter, CableRoutes, visit_budget
from gisfarm.electrical.collector.auto import compilations, load_kernel
from gisfarm.electrical.collector.methods import METHODS
from gisfarm.electrical.collector.problem import CollectorProblem, nearest_substations, passable
from gisfarm.electrical.junctions import with_junctions
from gisfarm.electrical.tree import ROOT, Tree

LEAST_SEARCH_S = 5.0
LAYING_TIMES, JUNCTION_TIMES = 2.5, 3.0  # those steps' times, over that of finding the distances


def collector_problem(
    xy: Floats, rated_kw: Floats, ground: CableRouter, effort: Effort
) -> tuple[CollectorProblem, Ints, float]:
    """Return the problem, the turbines that no cable can reach, and the seconds that finding the distances took.

    `xy` holds the turbines, then the substations.
    """
    began = time.monotonic()
    distance = ground.distances(xy, visits=visit_budget(effort))
    distances_s = time.monotonic() - began
    cut_off = np.flatnonzero(np.isinf(distance[: len(rated_kw), len(rated_kw) :]).all(axis=1))
    problem = CollectorProblem(xy, rated_kw, passable(distance, xy), ground.cable_costs, ground.straight)
    return problem, cut_off, distances_s


def wire(
    problem: CollectorProblem,
    ground: CableRouter,
    blocked: shapely.Geometry,
    effort: Effort,
    distances_s: float,
    compiled: int,
) -> Tree:
    """Choose which turbine feeds which. `compiled` is what `compilations` gave when the run began."""
    tree = _tree(problem, ground, blocked, _after_compiling(problem, effort, compiled), distances_s)
    if not len(tree.junctions):
        return tree
    spots = ground.verges.clear_spots(tree.xy[tree.junctions])
    moved = Tree(np.vstack([tree.xy[: tree.junctions[0]], spots]), tree.parent)
    return moved.without(tree.junctions[shapely.intersects_xy(blocked, spots)])


def lay_cables(tree: Tree, rated_kw: Floats, ground: CableRouter, effort: Effort) -> list[CableRoutes]:
    """Return the tree as laid with junctions and without, so that the cheaper can be built.

    Cables that share a trench already save much of what a junction would, and only the laid routes show how much.
    """
    settings, trees = ground.cable_costs.settings, [tree]
    joins = settings.junctions and settings.method == "auto" and ground.cable_costs.economic and not effort.draft
    if joins and len(tree.junctions) and not effort.spent:
        plain = tree.without(tree.junctions)
        if np.bincount(plain.parent[plain.heads]).max() <= (settings.max_feeders or len(rated_kw)):
            trees.insert(0, plain)
    return [laid for each in trees for laid in ground.lay(each, rated_kw, effort, joins=joins)]


def direct_tree(xy: Floats, turbines: int) -> Tree:
    """Join each turbine to its nearest substation, for a design without feeders."""
    nearest = nearest_substations(cdist(xy[:turbines], xy[turbines:]))
    return Tree(xy, np.append(turbines + nearest, np.full(len(xy) - turbines, ROOT)))


def _after_compiling(problem: CollectorProblem, effort: Effort, compiled: int) -> Effort:
    """Lift the time limit if compiling has used it up, so that a run that is late still gets a full search."""
    if effort.deadline is None or problem.cable_costs.settings.method != "auto":
        return effort
    load_kernel(problem)
    starved = compilations() > compiled and effort.seconds_left < LEAST_SEARCH_S
    return replace(effort, deadline=None) if starved else effort


def _tree(
    problem: CollectorProblem, ground: CableRouter, blocked: shapely.Geometry, effort: Effort, distances_s: float
) -> Tree:
    """Run the method and add junctions. `distances_s` predicts how much time must be kept for the later steps."""
    settings = problem.cable_costs.settings
    adds_junctions = settings.junctions and not (ground.straight or ground.follows_roads or effort.draft)
    later_s = distances_s * (LAYING_TIMES + JUNCTION_TIMES * adds_junctions)
    if later_s > 0.8 * effort.seconds_left:
        adds_junctions, later_s = False, distances_s * LAYING_TIMES
    most = 0.98 if problem.by_length else 0.87
    share = float(np.clip(1 - later_s / max(effort.seconds_left, 1e-9), 0.2, most))
    tree = METHODS[settings.method](problem, effort.share(share))
    if settings.method != "auto":
        return tree
    if (feeders := np.bincount(tree.parent[tree.heads]).max()) > (settings.max_feeders or feeders):
        raise checks.too_few_feeders(problem.count, feeders, problem.cable_costs)
    if adds_junctions and not effort.stop.is_set():
        return with_junctions(tree, problem, ground.distances, blocked)
    return tree
