"""Runs the annealing kernel on several layouts at once."""

from dataclasses import dataclass

import numpy as np

from gisfarm.compiled import random_state
from gisfarm.layout.anneal import Freedom, Heat, anneal
from gisfarm.layout.farm import Prices
from gisfarm.layout.problem import Problem
from gisfarm.threads import map_threads
from gisfarm.turbines import Layout

STEPS_TO_TAKE = 0.3
JUMP_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Walker:
    """A layout, its score, and the shares of steps and jumps accepted on the way to it."""

    layout: Layout
    score: float = np.inf
    steps_taken: float = 0.0
    jumps_taken: float = 0.0


class Annealer:
    """Temperatures are in turbines: 1 is what the score loses if one turbine yields nothing."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        rules, packer = problem.rules, problem.packer
        self._scorer, self._rng = problem.scorer, rng
        limits = len(problem.locked), rules.least, rules.most, float(rules.max_kw)
        self._free = Freedom(packer.index, packer.spots, rules.spacing_m, rules.squeeze, *limits)
        self._step_m = self._longest_step_m = float(2 * rules.spacing_m.max())

    def walk(self, walkers: list[Walker], prices: Prices, temperature: float, lifts: int) -> list[Walker]:
        """Each walker after that many lifts. The step's length then adapts to how many steps were accepted."""
        heat = Heat(float(temperature * self._scorer.turbine_worth), self._step_m, JUMP_SHARE)

        def one(job: tuple[Walker, np.ndarray]) -> Walker:
            (walker, state), most = job, self._free.most
            xy, kind, count = np.zeros((most, 2)), np.zeros(most, np.int64), len(walker.layout)
            xy[:count], kind[:count] = walker.layout.xy, walker.layout.kind
            count, *figures = anneal(prices, self._free, self._scorer.farm(prices), xy, kind, count, heat, lifts, state)
            return Walker(Layout(xy[:count], kind[:count]), *figures)

        walkers = map_threads(one, [(walker, random_state(self._rng)) for walker in walkers])
        if lifts:
            surplus = np.mean([walker.steps_taken for walker in walkers]) - STEPS_TO_TAKE
            self._step_m = float(np.clip(self._step_m * np.exp(2 * surplus), 0.01, self._longest_step_m))
        return walkers
