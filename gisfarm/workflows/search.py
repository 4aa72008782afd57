"""Runs a layout method, then designs the networks of its best few layouts and keeps the truly best."""

import time
from collections.abc import Sequence
from dataclasses import replace

from scipy.spatial.distance import cdist

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.costs.finance import capital_factor
from gisfarm.energy.losses import net_share
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.evaluation.farm import Farm, SearchRecord
from gisfarm.layout.methods import METHODS
from gisfarm.layout.objective import in_own_unit, score
from gisfarm.layout.problem import LayoutProblem
from gisfarm.layout.repair import repaired
from gisfarm.layout.rows import on_rows
from gisfarm.site.turbines import Layout, Turbines

FINALISTS = 4
PASSES = 4  # through the networks, for finalists and the final design
DETOURS_SHARE, ROWS_SHARE = 0.08, 0.5  # of a time limit
PREPARING, COMPARING = "Preparing the search", "Comparing finalists"


def search_layout(evaluator: Evaluator, effort: Effort) -> Farm:
    """Search for a layout, and return the finished design of the best that is found."""
    name = evaluator.inputs.project.layout.objective
    effort.progress(PREPARING, 0)
    started = time.monotonic()
    problem = LayoutProblem.of(evaluator.constraints, evaluator.networks, DETOURS_SHARE * effort.seconds_left)
    _ = problem.scorer  # building its tables belongs to this stage
    pass_s = _estimate_network_seconds(problem, evaluator, effort, time.monotonic() - started)
    effort.progress(PREPARING, 1)
    searching, rows = effort.share(_search_share(pass_s, effort.seconds_left)), None
    if problem.settings.rows and problem.rules.most > len(problem.locked):
        problem, rows = on_rows(problem, problem.settings.rows, searching.share(ROWS_SHARE))
    search_s = searching.seconds_left
    found = METHODS[problem.settings.method](problem, searching)

    layouts = repaired(problem, _distinct(found.layouts, problem)[:FINALISTS], effort)
    finalists = [problem.turbines(layout) for layout in layouts]
    best = finalists[_best(finalists, problem, evaluator, effort.share(0.65), pass_s)]
    farm = evaluator.evaluate(best, effort)
    history = [step._replace(score=in_own_unit(problem.inputs.project, step.score)) for step in found.history]
    weighted = _true_score(problem, farm) if name == "weighted" else None
    return replace(farm, search=SearchRecord(history, rows, weighted, search_s))


def _estimate_network_seconds(problem: LayoutProblem, evaluator: Evaluator, effort: Effort, prepared_s: float) -> float:
    """Return how long one layout's networks take: as rehearsed if there is time, or else as long as preparing."""
    if effort.deadline is None or not (evaluator.networks.roads or evaluator.networks.electrical):
        return 0.0
    if effort.seconds_left < 2 * PASSES * prepared_s:
        return prepared_s
    started = time.monotonic()
    _trial(problem.turbines(problem.random_layout(effort.rng("rehearsal"))), evaluator, effort)
    return time.monotonic() - started


def _search_share(pass_s: float, left_s: float) -> float:
    """Return the search's share of the time left. Finalists are compared only while that leaves it half."""
    if not pass_s:
        return 0.99
    one = pass_s / max(left_s, 1e-9)
    kept = max(0.25, min(PASSES * one, 0.5), 1.3 * one)
    return max(1 - kept, 0.05)


def _distinct(layouts: Sequence[Layout], problem: LayoutProblem) -> list[Layout]:
    """Drop the layouts that only nudge the turbines of a better one, and so would get the same networks."""
    near_m, base = problem.rules.spacing.least_m.min() / 2, problem.rules.base_kind

    def alike(one: Layout, other: Layout) -> bool:
        close = (cdist(one.xy, other.xy) < near_m) & (base[one.kind][:, None] == base[other.kind])
        return len(one) == len(other) and bool(close.any(axis=1).all())

    kept: list[Layout] = []
    for layout in layouts:
        if not any(alike(layout, better) for better in kept):
            kept.append(layout)
    return kept


def _trial(turbines: Turbines, evaluator: Evaluator, effort: Effort) -> Farm | None:
    try:
        return evaluator.evaluate(turbines, effort.quick())
    except InfeasibleError:  # raised again by the final design if no other layout does better
        return None


def _best(
    finalists: Sequence[Turbines], problem: LayoutProblem, evaluator: Evaluator, effort: Effort, pass_s: float
) -> int:
    """Return the number of the best finalist. One that breaks fewer rules wins, whatever it costs."""
    if len(finalists) == 1 or 2 * pass_s > effort.seconds_left:
        return 0
    ranks: dict[int, tuple[int, float]] = {}
    for i, turbines in enumerate(finalists):
        if effort.spent or pass_s > effort.seconds_left:
            break
        effort.progress(COMPARING, i / len(finalists))
        started = time.monotonic()
        if farm := _trial(turbines, evaluator, effort):
            ranks[i] = (len(farm.violations), _true_score(problem, farm))
        pass_s = time.monotonic() - started
    effort.progress(COMPARING, 1)
    return min(ranks, key=ranks.__getitem__, default=0)


def _true_score(problem: LayoutProblem, farm: Farm) -> float:
    energy = farm.energy
    if farm.taken_mwh:
        net_mwh = energy.net_mwh - farm.taken_mwh * net_share(problem.inputs.project.losses, 0)
        energy = energy._replace(waked_mwh=energy.waked_mwh - farm.taken_mwh, net_mwh=net_mwh)
    if problem.settings.objective == "lcoe":
        return farm.investment.lcoe(energy.net_mwh)
    if problem.settings.objective == "npv":
        return -farm.investment.npv(energy.net_mwh)
    at_unit_rates = farm.bill.capex / capital_factor(farm.investment.rates)
    return score(problem.scorer.coarse.objective, at_unit_rates, energy.waked_mwh, energy.gross_mwh)
