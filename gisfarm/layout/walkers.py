"""Runs the annealing kernel on several layouts at once."""

from dataclasses import dataclass

import numpy as np

from gisfarm.constraints.base import Rules
from gisfarm.core.compiled import random_state
from gisfarm.core.threads import map_threads
from gisfarm.layout.anneal import Cooling, SearchSpace, anneal
from gisfarm.layout.farm import ScoreTables
from gisfarm.layout.problem import LayoutProblem
from gisfarm.site.turbines import Layout

STEPS_TO_TAKE = 0.3
JUMP_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Walker:
    """A layout, its score, and the shares of steps and jumps accepted on the way to it.

    `eased_score` has the penalty that was in force on that way, and `score` the whole of it.
    """

    layout: Layout
    score: float = np.inf
    eased_score: float = np.inf
    steps_taken: float = 0.0
    jumps_taken: float = 0.0


class Annealer:
    """Anneals layouts. Temperature is scaled by one turbine's worth: what the score loses if it yields nothing."""

    def __init__(
        self, problem: LayoutProblem, rng: np.random.Generator, rules: Rules | None = None, worth: float | None = None
    ) -> None:
        """Prepare the search space. `rules` and a turbine's `worth`, if given, replace the problem's own."""
        rules, packer = rules or problem.rules, problem.packer
        self._scorer, self._rng, self._worth = problem.scorer, rng, worth or problem.scorer.turbine_worth
        limits = len(problem.locked), rules.least, rules.most, float(rules.max_kw)
        self._space = SearchSpace(packer.index, packer.spots, rules.spacing, *limits)
        self._step_m = self._longest_step_m = float(2 * rules.spacing.least_m.max())

    def walk(
        self, walkers: list[Walker], prices: ScoreTables, temperature: float, lifts: int, firmness: float = 1.0
    ) -> list[Walker]:
        """Return each walker after `lifts` lifts, and adapt the step's length to how many steps were accepted.

        `firmness` is the share of the penalty that is in force.
        """
        eased = prices._replace(penalty=float(firmness * prices.penalty))
        cooling = Cooling(float(temperature * self._worth), self._step_m, JUMP_SHARE)

        def one(job: tuple[Walker, np.ndarray]) -> Walker:
            (walker, state), most = job, self._space.most
            xy, kind, count = np.zeros((most, 2)), np.zeros(most, np.int64), len(walker.layout)
            xy[:count], kind[:count] = walker.layout.xy, walker.layout.kind
            farm = self._scorer.farm(prices)
            count, score, excess, *taken = anneal(eased, self._space, farm, xy, kind, count, cooling, lifts, state)
            scores = (score + tables.penalty * excess for tables in (prices, eased))
            return Walker(Layout(xy[:count], kind[:count]), *scores, *taken)

        walkers = map_threads(one, [(walker, random_state(self._rng)) for walker in walkers])
        if lifts:
            surplus = np.mean([walker.steps_taken for walker in walkers]) - STEPS_TO_TAKE
            self._step_m = float(np.clip(self._step_m * np.exp(2 * surplus), 0.01, self._longest_step_m))
        return walkers
