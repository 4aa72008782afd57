"""Holds found layouts to the true sums at receptors, which the search only estimates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.layout.farm import ScoreTables
from gisfarm.layout.objective import Objective
from gisfarm.layout.problem import LayoutProblem
from gisfarm.layout.receptors import WatchedLimit
from gisfarm.layout.scorer import FIRM_PENALTY
from gisfarm.layout.walkers import Annealer, Walker
from gisfarm.site.turbines import Layout

TEMPERATURES = (1e-3, 1e-3, 1e-3, 1e-3, 3e-3, 3e-3, 1e-2, 1e-2, 3e-2, 3e-2)
"""Later attempts start warmer, and move the layout more."""
WARM_TEMPERATURES = (1e-2, 1e-2, *[3e-2] * 8)
"""For a layout that has to lose turbines."""
FIRST_MARGIN, MARGIN_GROWTH = 0.001, 1.7
COOLINGS, SWEEPS = 12, 5
FIRST_FIRMNESS = 0.002  # at the whole penalty, a turbine would jump far away before it found the small step
NAMED = 6


def repaired(problem: LayoutProblem, layouts: Sequence[Layout], effort: Effort) -> list[Layout]:
    """Return the layouts that keep every limit after repair, the best first. Raise `InfeasibleError` if none does."""
    if all(limit.lost_mwh for limit in problem.rules.sums):
        return list(layouts)
    rng, scorer = effort.rng("repair"), problem.scorer
    kept: list[Layout] = []
    nearest = layouts[0]
    for layout in layouts:
        if kept and effort.spent:
            break
        moved, holds = _repair(problem, layout, Annealer(problem, rng), scorer.coarse, TEMPERATURES)
        kept += [moved] * holds
        nearest = moved if layout is layouts[0] else nearest
    if kept:
        return [kept[i] for i in np.argsort(scorer.scores(kept, scorer.coarse._replace(penalty=0.0)), kind="stable")]

    # As many as will keep the limits: each turbine now counts for its energy, and may go.
    fewer = replace(problem.rules, least=len(problem.locked), most=len(nearest))
    by_energy = scorer.coarse._replace(objective=Objective(energy=-1.0), penalty=FIRM_PENALTY * scorer.turbine_mwh)
    annealer = Annealer(problem, rng, fewer, scorer.turbine_mwh)
    fitting, holds = _repair(problem, nearest, annealer, by_energy, WARM_TEMPERATURES)
    if holds and len(fitting) >= problem.rules.least:
        return [fitting]
    raise InfeasibleError(_explain_failure(problem, nearest, len(fitting) if holds else 0))


def _true_shares(limits: Sequence[WatchedLimit], layout: Layout) -> list[Floats | None]:
    return [None if each.limit.lost_mwh else each.true_shares(layout) for each in limits]


def _repair(
    problem: LayoutProblem, layout: Layout, annealer: Annealer, tables: ScoreTables, temperatures: Sequence[float]
) -> tuple[Layout, bool]:
    """Anneal against ever tighter limits. Return the last layout, and whether it keeps the true limits."""
    scorer, limits = problem.scorer, list(problem.scorer.limits)
    for attempt, start in enumerate((*temperatures, None)):
        true = _true_shares(limits, layout)
        if all(shares is None or (shares <= 1).all() for shares in true):
            return layout, True
        if start is None:
            break
        limits = [each if shares is None else each.watching(shares) for each, shares in zip(limits, true, strict=True)]
        estimated = scorer.shares(layout, scorer.with_limits(tables, limits))
        limits = [
            each if shares is None else each.tightened(shares, seen, FIRST_MARGIN * MARGIN_GROWTH**attempt)
            for each, shares, seen in zip(limits, true, estimated, strict=True)
        ]
        tighter, walkers = scorer.with_limits(tables, limits), [Walker(layout)] * 2
        for temperature, firmness in np.geomspace([start, FIRST_FIRMNESS], [1e-6, 1], COOLINGS):
            walkers = annealer.walk(walkers, tighter, temperature, SWEEPS * max(len(layout), 10), firmness)
        layout = min(walkers, key=lambda walker: walker.score).layout
    return layout, False


def _explain_failure(problem: LayoutProblem, layout: Layout, fit: int) -> str:
    broken = []
    for each, shares in zip(problem.scorer.limits, _true_shares(problem.scorer.limits, layout), strict=True):
        if shares is None or not (over := np.argsort(-shares)[: (shares > 1).sum()]).size:
            continue
        if each.limit.is_mutual:
            broken.append(f"{each.limit.name}, at {len(over)} turbines")
        else:
            more = f" and {len(over) - NAMED} more" * (len(over) > NAMED)
            broken.append(f"{each.limit.name}, at {', '.join(each.limit.ids[i] for i in over[:NAMED])}{more}")
    count = (
        f"The most found to fit is {fit}: set layout.count to that, or ease" if fit else "Not one turbine fits: ease"
    )
    return f"No layout of {len(layout)} turbines keeps these limits: {'; '.join(broken)}. {count} the limits."
