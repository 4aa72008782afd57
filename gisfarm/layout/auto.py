"""`auto`: a population of layouts is annealed, the worse giving way to the better, and then polished."""

from dataclasses import dataclass

import numpy as np

from gisfarm.compiled import random_state
from gisfarm.effort import Effort
from gisfarm.layout.anneal import Freedom, Heat, anneal
from gisfarm.layout.farm import Prices
from gisfarm.layout.objective import score
from gisfarm.layout.problem import STAGE, Found, Problem
from gisfarm.threads import map_threads
from gisfarm.turbines import Layout

ROUNDS = 200
HOT, COLD = 1e-2, 1e-4


@dataclass(frozen=True, eq=False)
class Walker:
    layout: Layout
    score: float = np.inf
    steps_taken: float = 0.0
    jumps_taken: float = 0.0


class Annealer:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        rules, packer = problem.rules, problem.packer
        self.scorer, self.rng = problem.scorer, rng
        self.free = Freedom(
            packer.index,
            packer.spots,
            rules.spacing_m,
            rules.squeeze,
            len(problem.locked),
            rules.least,
            rules.most,
            float(rules.max_kw),
        )

    def walk(self, walkers: list[Walker], prices: Prices, heat: Heat, lifts: int) -> list[Walker]:
        def one(job: tuple[Walker, np.ndarray]) -> Walker:
            (walker, state), most = job, self.free.most
            xy, kind, count = np.zeros((most, 2)), np.zeros(most, np.int64), len(walker.layout)
            xy[:count], kind[:count] = walker.layout.xy, walker.layout.kind
            count, *figures = anneal(
                prices, self.free, self.scorer.farm(prices), xy, kind, count, heat, lifts, state
            )
            return Walker(Layout(xy[:count], kind[:count]), *figures)

        return map_threads(one, [(walker, random_state(self.rng)) for walker in walkers])


def auto(problem: Problem, effort: Effort) -> Found:
    an = Annealer(problem, effort.rng("layout"))
    sc = problem.scorer
    unit = score(
        sc.coarse.objective, sc.typical_cost, sc.typical_mwh - sc.turbine_mwh, sc.typical_mwh
    ) - score(sc.coarse.objective, sc.typical_cost, sc.typical_mwh, sc.typical_mwh)
    ws = [Walker(problem.random_layout(an.rng)) for _ in range(2)]
    step = 200.0
    for done in effort.rounds(STAGE, 100):
        ws = an.walk(
            ws, sc.coarse, Heat(float(unit * HOT * (COLD / HOT) ** done), step, 0.2), 5 * problem.rules.most
        )
        step *= float(np.exp(np.mean([w.steps_taken for w in ws]) - 0.3))
    return Found([w.layout for w in sorted(ws, key=lambda w: w.score)])
