"""Regular grids as starting layouts. On open land the best layouts are near one, and annealing seldom finds it."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.layout.land import roughly_onto_land
from gisfarm.layout.problem import LayoutProblem
from gisfarm.layout.walkers import Annealer, Walker
from gisfarm.site.turbines import Layout

_LOW, _HIGH = np.array([[0, -0.4, -0.5, 1.0, 0, 0], [np.pi, 0, 0.5, 1.7, 1, 1]])
"""Bearing; log of the near side over a square's; skew; a cell's area over the land for one turbine; offsets."""
FIRST_GRIDS, BATCH = 200, 500
MOST_POINTS = 40  # for each turbine: land that is more scattered holds no grid
GRIDS_A_SWEEP = 3  # that many are drawn and scored in the time of one sweep
DRAWING_SHARE = 0.3
ROUNDS = ((0.45, 12), (0.3, 30), (0.25, 100))
"""The share of the annealing that each round of the contest takes, and the sweeps that a layout gets in it."""


def grid_starts(
    problem: LayoutProblem, annealer: Annealer, rival: Walker, temperature: float, sweeps: float, effort: Effort
) -> list[Walker]:
    """Return the best of many grids with the rival's count and type, after about `sweeps` sweeps in all.

    There are none if a first few grids are all worse than the rival.
    """
    rng, locked = effort.rng("grids"), len(problem.locked)
    count = len(rival.layout) - locked
    if count < 4:
        return []
    kind = int(np.bincount(rival.layout.kind[locked:]).argmax())
    grids, scores = _draw_grids(problem, count, kind, FIRST_GRIDS, rng)
    if not len(grids) or scores.min() > rival.score:
        return []
    for _ in range(int(DRAWING_SHARE * sweeps * GRIDS_A_SWEEP / BATCH)):
        if effort.spent:
            break
        more, their_scores = _draw_grids(problem, count, kind, BATCH, rng)
        grids, scores = np.concatenate([grids, more]), np.append(scores, their_scores)

    sizes = [2 * max(1, int((1 - DRAWING_SHARE) * sweeps * share / each / 2)) for share, each in ROUNDS]
    spare, wishes = problem.packer.inside[: 10 * count], np.full(count, kind)
    lawful = (problem.packer.fill(np.vstack([xy, spare]), wishes) for xy in grids[np.argsort(scores)[: sizes[0]]])
    walkers = [Walker(layout) for layout in lawful if len(layout) >= problem.rules.least]
    for size, (_, each) in zip(sizes, ROUNDS, strict=True):
        if not walkers or effort.spent:
            break
        walkers = walkers[:size]
        for cooler in (1, 4):  # the quench shows which are best, as heat hides it
            walkers = annealer.walk(walkers, problem.scorer.coarse, temperature / cooler, each * count // 2)
        walkers.sort(key=lambda walker: walker.score)
    return walkers


def _draw_grids(
    problem: LayoutProblem, count: int, kind: int, grids: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw random grids. Return the points of each that best fit the land, (grids, count, 2), and their scores."""
    land, locked = problem.lands[kind], problem.locked
    west, south, east, north = land.bounds
    side_m = np.sqrt(land.area / count)
    reach = int(0.9 * max(east - west, north - south) / side_m) + 1
    if (2 * reach + 1) ** 2 > MOST_POINTS * count:
        return np.empty((0, count, 2)), np.empty(0)
    drawn = rng.uniform(_LOW, _HIGH, (grids, 6))
    drawn[::2, 4:] = np.rint(2 * drawn[::2, 4:]) / 2  # half are centred on the land, which suits a regular site
    bearing, stretch, skew, area, along, across = drawn.T[:, :, None]
    unit = side_m * np.sqrt(area) * np.exp(1j * bearing)
    near = unit * np.exp(stretch)
    far = 1j * unit / np.exp(stretch) + skew * near
    i, j = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1) - 0.5
    points = complex(west + east, south + north) / 2 + (i + along) * near + (j + across) * far
    moved = roughly_onto_land(problem.packer.index, points, kind)
    nearest = np.argpartition(np.abs(moved - points), count, axis=1)[:, :count]
    xy = np.take_along_axis(moved, nearest, axis=1).view(float).reshape(grids, count, 2)
    kinds = np.append(locked.kind, np.full(count, kind))
    return xy, problem.scores([Layout(np.concatenate([locked.xy, each]), kinds) for each in xy])
