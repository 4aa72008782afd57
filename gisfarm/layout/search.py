"""Runs a layout method, then designs the networks of its best few layouts and keeps the truly best."""

import time
from collections.abc import Sequence

from gisfarm.appraisal import Appraiser
from gisfarm.effort import Effort
from gisfarm.errors import InfeasibleError
from gisfarm.layout.methods import METHODS
from gisfarm.layout.naming import named
from gisfarm.layout.objective import in_own_unit, score
from gisfarm.layout.problem import Problem
from gisfarm.parts import Figure, Part
from gisfarm.turbines import Turbines

FINALISTS = 4
LEAST_SHARE, MOST_SHARE = 0.3, 0.75
PASSES = 4  # through the networks, for finalists and the final design
PREPARING, COMPARING = "Preparing the search", "Comparing finalists"


def search_layout(appraiser: Appraiser, effort: Effort) -> Part:
    inputs, name = appraiser.inputs, appraiser.inputs.project.layout.objective
    effort.progress(PREPARING, 0)
    started = time.monotonic()
    problem = Problem.of(inputs, appraiser.energy, appraiser.networks)
    problem.scores([problem.packer.tight])  # builds the tables, which belongs to this stage
    share = _search_share(problem, appraiser, effort, time.monotonic() - started)
    effort.progress(PREPARING, 1)
    found = METHODS[problem.settings.method](problem, effort.share(share))

    finalists = [named(layout, inputs.site.locked) for layout in found.layouts[:FINALISTS]]
    part = appraiser.appraise(_best(finalists, problem, appraiser, effort.share(0.5)), effort)
    if name == "weighted":
        part.summary["weighted_objective"] = Figure(_true_score(problem, part), "")
    part.rows["search_history"] = [
        {
            "step": i,
            "done_pct": 100 * s.done,
            "objective": in_own_unit(name, s.score),
            "turbine_count": s.turbine_count,
        }
        for i, s in enumerate(found.history)
    ]
    return part


def _search_share(problem: Problem, appraiser: Appraiser, effort: Effort, prepared_s: float) -> float:
    """Of the time left. The rest is for the networks, whose need a rehearsal measures if there is time for one."""
    if effort.deadline is None or not (appraiser.networks.roads or appraiser.networks.electrical):
        return 0.99
    if effort.seconds_left < 3 * prepared_s:
        return LEAST_SHARE
    started = time.monotonic()
    _trial(named(problem.random_layout(effort.rng("rehearsal")), appraiser.inputs.site.locked), appraiser, effort)
    needed_s = PASSES * (time.monotonic() - started)
    return min(max(1 - needed_s / max(effort.seconds_left, 1e-9), LEAST_SHARE), MOST_SHARE)


def _trial(turbines: Turbines, appraiser: Appraiser, effort: Effort) -> Part | None:
    try:
        return appraiser.appraise(turbines, effort.quick())
    except InfeasibleError:  # raised again by the final design if no other layout does better
        return None


def _best(finalists: Sequence[Turbines], problem: Problem, appraiser: Appraiser, effort: Effort) -> Turbines:
    """A layout that breaks fewer rules wins, whatever it costs."""
    if len(finalists) == 1:
        return finalists[0]
    ranks: dict[int, tuple[int, float]] = {}
    each_s = 0.0
    for i, turbines in enumerate(finalists):
        if effort.spent or each_s > effort.seconds_left:
            break
        effort.progress(COMPARING, i / len(finalists))
        started = time.monotonic()
        if part := _trial(turbines, appraiser, effort):
            ranks[i] = (len(part.violations), _true_score(problem, part))
        each_s = time.monotonic() - started
    effort.progress(COMPARING, 1)
    return finalists[min(ranks, key=ranks.__getitem__, default=0)]


def _true_score(problem: Problem, part: Part) -> float:
    figures = {key: figure.value for key, figure in part.summary.items()}
    if problem.settings.objective == "lcoe":
        return figures["lcoe_per_mwh"]
    if problem.settings.objective == "npv":
        return -figures["npv"]
    return score(problem.scorer.coarse.objective, figures["capex"], figures["waked_mwh"], figures["gross_mwh"])
