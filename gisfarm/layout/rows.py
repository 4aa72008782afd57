"""Aligned rows: chooses their bearing and spacing, and narrows the land to them. Any method then searches that."""

from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.core.threads import map_threads
from gisfarm.geo.shapes import polygons
from gisfarm.layout.problem import LayoutProblem
from gisfarm.layout.walkers import Annealer, Walker
from gisfarm.project.layout import RowSettings

STAGE = "Choosing the rows"
HALF_WIDTH_M = 0.25
FIRST_TRIALS = 48
ROUNDS = ((8, 2, 0.02, 10), (4, 2, 0.005, 30), (3, 0, 0.0, 120))
"""After each round so many stay, each with so many variants that differ by about that share; and its sweeps."""
COOLING = np.geomspace(0.03, 3e-4, 5)
FIRMNESS = 0.1


class Rows(NamedTuple):
    """Parallel lines. `offset` shifts them from the middle of the land, as a share of their spacing."""

    bearing_deg: float
    spacing_m: float
    offset: float


class _Trial(NamedTuple):
    rows: Rows
    walker: Walker


def on_rows(problem: LayoutProblem, settings: RowSettings, effort: Effort) -> tuple[LayoutProblem, Rows]:
    """Choose the rows by a contest of short searches. Raise `InfeasibleError` if none hold the least count."""
    rng, rotor_m = effort.rng("rows"), max(kind.rotor_diameter_m for kind in problem.rules.types)
    least_m, most_m = rotor_m * np.array(settings.spacing_d)
    first, span = (0, 180) if settings.bearing_deg is None else (settings.bearing_deg % 180, 0)
    low, size = np.array([[first, least_m, 0], [span, most_m - least_m, 1]])
    shares = rng.random((max(8, round(FIRST_TRIALS * min(effort.work, 1))), 3))
    shares[:, 0], shares[:, 1] = rng.permutation(len(shares)) / len(shares), shares[:, 1] ** 2
    shares[:4, 1] = 0  # the closest rows hold the most turbines
    trials: list[_Trial] = []
    for done, (kept, variants, change, sweeps) in enumerate(ROUNDS):
        effort.progress(STAGE, done / len(ROUNDS))
        jobs = list(zip((low + size * shares).tolist(), rng.spawn(len(shares)), strict=True))
        found: list[_Trial] = []
        for start in range(0, len(jobs), 4):  # in batches, so that a time limit can end it
            if (trials or found) and effort.spent:
                break
            tried = partial(_try_rows, problem, sweeps * min(effort.work, 1))
            found += filter(None, map_threads(tried, jobs[start : start + 4]))
        trials = sorted(found or trials, key=lambda trial: trial.walker.score)[:kept]
        if not trials:
            raise InfeasibleError(
                f"No rows that are {least_m:,.0f} m or more apart were found to hold {problem.rules.least} turbines. "
                "Lower layout.rows.spacing_d or layout.count, or remove [layout.rows]."
            )
        best = (np.array([trial.rows for trial in trials]) - low) / np.maximum(size, 1e-9)
        near = np.repeat(best, variants, axis=0)
        shares = np.vstack([best, np.clip(near + rng.normal(0, change, near.shape) * (1, 2, 5), 0, 1)])
    effort.progress(STAGE, 1)
    return problem.narrowed(_strips(problem, trials[0].rows), trials[0].walker.layout), trials[0].rows


def _strips(problem: LayoutProblem, rows: Rows) -> shapely.Geometry:
    """Return the land along the rows. One row passes through the first locked turbine, if there is one."""
    west, south, east, north = problem.land.bounds
    along = np.array([np.sin(np.radians(rows.bearing_deg)), np.cos(np.radians(rows.bearing_deg))])
    across, centre = np.array([along[1], -along[0]]), np.array([west + east, south + north]) / 2
    reach_m = np.hypot(east - west, north - south) / 2 + rows.spacing_m
    shift_m = (problem.locked.xy[0] - centre) @ across if len(problem.locked) else rows.offset * rows.spacing_m
    count = int(reach_m // rows.spacing_m) + 1
    middles = centre + np.outer(np.arange(-count, count) * rows.spacing_m + shift_m % rows.spacing_m, across)
    lines = shapely.multilinestrings(shapely.linestrings(middles[:, None] + np.outer([-reach_m, reach_m], along)))
    return polygons(shapely.intersection(problem.land, shapely.buffer(lines, HALF_WIDTH_M, cap_style="flat")))


def _try_rows(problem: LayoutProblem, sweeps: float, job: tuple[list[float], np.random.Generator]) -> _Trial | None:
    rows, rng = Rows(*job[0]), job[1]
    strips = _strips(problem, rows)
    if strips.is_empty:
        return None
    narrow = problem.narrowed(strips)
    packer, rules = narrow.packer, narrow.rules
    wishes = np.full(rules.most - len(problem.locked), packer.smallest)
    spots = packer.inside[: 100 * rules.most]
    layout = packer.fill(spots, wishes)
    if len(layout) < rules.least:  # from end to end, a row holds more
        bearing = np.radians(rows.bearing_deg)
        layout = packer.fill(packer.spots[np.argsort(packer.spots @ [np.sin(bearing), np.cos(bearing)])], wishes)
    if len(layout) < rules.least:
        return None
    annealer, walkers = Annealer(narrow, rng), [Walker(layout)]
    for temperature in COOLING:
        lifts = max(1, round(sweeps * len(layout) / len(COOLING)))
        walkers = annealer.walk(walkers, problem.scorer.coarse, temperature, lifts, FIRMNESS)
    return _Trial(rows, walkers[0])
