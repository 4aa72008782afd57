"""`auto`: a population of layouts is annealed, the worse giving way to the better, and the best are polished."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gisfarm.core.effort import Effort
from gisfarm.layout.grids import grid_starts
from gisfarm.layout.problem import STAGE, Found, LayoutProblem, Step
from gisfarm.layout.walkers import Annealer, Walker

MELTED = 0.1  # in turbines, as all temperatures here
FREEZING_JUMPS = 0.05  # a layout takes its shape soon after fewer jumps than this are accepted
FREEZING_RANGE = 25.0
COLDEST = 1e-6
POLISHED = 4
FIRST_FIRMNESS = 0.003  # of the penalty on sums, which rises so that the search can start from a broken limit
MAIN_SHARE, FINE_FROM = 0.9, 0.96
FINE_COST = 2  # a lift on the fine tables takes about this many coarse ones
CULLS = 30
WALKERS = 0.125  # times the root of the sweeps: more work buys both more walkers and slower cooling
DEFAULT_SWEEPS, FEWEST_SWEEPS, SWEEPS_PER_TURBINE = 12_000, 4_000, 300
MOST_DEFAULT_PAIRS = 2e8  # lifts × turbines, which is what time follows
ROUND_PAIRS = 2e5
GRIDS_SHARE, MOST_GRID_SWEEPS = 0.6, 40_000
GRIDS_JOIN = 0.5  # when the rest have cooled to a temperature that does not melt them


def search(problem: LayoutProblem, effort: Effort) -> Found:
    rng, scorer = effort.rng("layout"), problem.scorer
    annealer = Annealer(problem, rng)
    walkers = sorted(annealer.walk(list(_starts(problem, rng)), scorer.coarse, 0, 0), key=lambda w: w.score)
    best = walkers[0]
    if problem.rules.most == len(problem.locked):
        return Found([best.layout])
    effort.progress(STAGE, 0)
    walkers[:2], hot, lifts_per_s = _cool_to_freezing(annealer, problem, walkers[:2], effort)

    count = max(len(walker.layout) for walker in (best, *walkers[:2]))
    lifts = min(_default_sweeps(problem, count) * count, MOST_DEFAULT_PAIRS / count) * effort.work
    if effort.deadline is not None:
        lifts = lifts_per_s * effort.seconds_left
    sweeps = min(GRIDS_SHARE * lifts / count, MOST_GRID_SWEEPS)
    grids = grid_starts(problem, annealer, walkers[0], _temperature(hot, GRIDS_JOIN), sweeps, effort)
    lifts -= sweeps * count * bool(grids)
    if effort.deadline is not None:
        lifts = lifts_per_s * effort.seconds_left
    best = min(best, *grids, *walkers[:2], key=lambda w: w.score)
    size = 2 * int(np.clip(round(WALKERS * np.sqrt(lifts / count) / 2), 1, 32))
    walkers = [walkers[i % len(walkers)] for i in range(size)]
    rounds = int(max(lifts * count / ROUND_PAIRS / size, np.clip(lifts / count / size, 20, 150)))

    history: list[Step] = []
    totals, culls, prices = np.zeros(size), 0, scorer.coarse
    for done in replace(effort, work=1).rounds(STAGE, rounds):
        if grids and done >= GRIDS_JOIN:
            joining, grids = grids[: size // 2], []
            walkers = sorted(walkers, key=lambda w: w.score)[: size - len(joining)] + joining
            totals, culls = np.zeros(size), int(done * CULLS)
        if done >= MAIN_SHARE:
            walkers = sorted(walkers, key=lambda w: w.score)[:POLISHED]
        elif done * CULLS >= culls + 1:
            order = np.argsort(totals, kind="stable")
            walkers = [walkers[i] for i in (*order[: size - size // 4], *order[: size // 4])]
            totals, culls = np.zeros(size), int(done * CULLS)
        if done >= FINE_FROM:
            prices = scorer.fine
        share = len(walkers) * (FINE_COST if prices is not scorer.coarse else 1)
        firmness = FIRST_FIRMNESS ** max(0.0, 1 - done / FINE_FROM)
        walkers = annealer.walk(walkers, prices, _temperature(hot, done), max(1, int(lifts / rounds / share)), firmness)
        if done < MAIN_SHARE:
            totals += [walker.eased_score for walker in walkers]
        best = min(best, *walkers, key=lambda w: w.score)
        if not history or done - history[-1].done >= 0.005:
            history.append(Step(done, best.score, len(best.layout)))

    # However the search ended, a few sweeps downhill take out the last of the heat.
    finalists = [best, *(w for w in sorted(walkers, key=lambda w: w.score) if w is not best)][:POLISHED]
    for _ in range(4):
        finalists = annealer.walk(finalists, prices, 0, count)
    finalists.sort(key=lambda w: w.score)
    history.append(Step(1.0, min(best.score, finalists[0].score), len(finalists[0].layout)))
    return Found([walker.layout for walker in finalists], history)


def _default_sweeps(problem: LayoutProblem, count: int) -> int:
    """Return the default number of sweeps. With networks the score is an estimate, so small farms need fewer."""
    if problem.scorer.coarse.networks.rate_per_m.any():
        return int(np.clip(SWEEPS_PER_TURBINE * count, FEWEST_SWEEPS, DEFAULT_SWEEPS))
    return DEFAULT_SWEEPS


def _starts(problem: LayoutProblem, rng: np.random.Generator) -> Iterator[Walker]:
    """Yield starting layouts in many mixes of types, as annealing cannot trade two large turbines for three small."""
    types, wanted = len(problem.rules.types), problem.rules.most - len(problem.locked)
    mixes = [*np.eye(types), *rng.dirichlet(np.ones(types), 1 if types == 1 else 24)]
    for mix in mixes:
        yield Walker(problem.packer.scattered(rng, rng.choice(types, wanted, p=mix)))


def _cool_to_freezing(
    annealer: Annealer, problem: LayoutProblem, walkers: list[Walker], effort: Effort
) -> tuple[list[Walker], float, float]:
    """Cool until jumps become rare. Return the walkers, that temperature, and the lifts done in a second."""
    temperature, lifts = MELTED, int(np.clip(4 * problem.rules.most, 200, 400))
    while True:
        started = time.perf_counter()
        walkers = annealer.walk(walkers, problem.scorer.coarse, temperature, lifts, FIRST_FIRMNESS)
        rate = len(walkers) * lifts / (time.perf_counter() - started)
        if np.mean([w.jumps_taken for w in walkers]) < FREEZING_JUMPS or temperature < 100 * COLDEST or effort.spent:
            return walkers, temperature, rate
        temperature *= 0.85


def _temperature(hot: float, done: float) -> float:
    """Return the temperature when the share `done` has passed. It falls slowly while the layout forms, then fast."""
    marks = np.log([hot, hot / 3, hot / FREEZING_RANGE, COLDEST])
    return float(np.exp(np.interp(done, [0, 0.5, MAIN_SHARE, 1], marks)))
