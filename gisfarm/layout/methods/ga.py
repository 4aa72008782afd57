"""`ga`: a genetic algorithm on a grid of cells, each empty or holding a turbine, so the count is free.

After Moharramy, Nejadfard Jahromi, Mohammadi, Fadaeinedjad and Rahbarimaghani. A gene is 0 for an empty
cell, else 1 + the turbine's type: with one type, the paper's binary chromosome.
"""

import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.layout.assignment import EMPTY, Incumbent, Plans, Spots
from gisfarm.layout.problem import STAGE, Found, LayoutProblem

PAPER_CELL_M = 200.0


def search(problem: LayoutProblem, effort: Effort) -> Found:
    if problem.rules.most == len(problem.locked):
        return Found([problem.locked])
    settings, rng = problem.settings.ga, effort.rng("ga")
    cell_m = settings.cell_m or max(PAPER_CELL_M, problem.rules.spacing.least_m.min())
    spots, feasible = Spots(problem, cell_points(problem, cell_m)).made_feasible()
    breeder, record = Breeder(spots, rng), Incumbent(spots)

    plans = _join_plans(feasible, breeder.expressed(breeder.random_genes(settings.population)))
    plans, scores = breeder.fittest(plans, spots.scores(plans))
    record.offer(plans, scores, 0.0)
    for done in effort.rounds(STAGE, settings.generations):
        children = breeder.expressed(breeder.children(breeder.genes(plans)))
        plans, scores = breeder.fittest(_join_plans(plans, children), np.append(scores, spots.scores(children)))
        record.offer(plans, scores, done)
    return record.found()


def cell_points(problem: LayoutProblem, cell_m: float) -> Floats:
    """Return the centre of each cell that has land, or a point of the land nearby if the centre is off it."""
    corner = np.array(problem.land.bounds[:2])
    points = problem.packer.spots
    cell = (points - corner) // cell_m
    centres = corner + (cell + 0.5) * cell_m
    by_distance = np.argsort(np.hypot(*(points - centres).T), kind="stable")
    nearest = by_distance[np.unique(cell[by_distance], axis=0, return_index=True)[1]]
    on_land = shapely.contains_xy(problem.land, *centres[nearest].T)
    return np.where(on_land[:, None], centres[nearest], points[nearest])


class Breeder:
    def __init__(self, spots: Spots, rng: np.random.Generator) -> None:
        self.spots, self.rng, self.settings = spots, rng, spots.problem.settings.ga

    def genes(self, plans: Plans) -> Ints:
        genes = np.zeros((len(plans.spot), len(self.spots.xy)), np.int64)
        row, slot = np.nonzero(plans.spot != EMPTY)
        genes[row, plans.spot[row, slot]] = 1 + plans.kind[row, slot]
        return genes

    def expressed(self, genes: Ints) -> Plans:
        """Turn genes into valid plans: random turbines come or go to meet the count, and crowded ones move."""
        counts = np.clip(np.count_nonzero(genes, axis=1), self.spots.least, self.spots.most)
        cells = np.argsort((genes == 0) + self.rng.random(genes.shape), axis=1)[:, : self.spots.most]
        held = np.take_along_axis(genes, cells, axis=1)
        kind = np.where(held > 0, held, self._types(held.shape)) - 1
        return self.spots.assign(Plans(np.where(np.arange(cells.shape[1]) < counts[:, None], cells, EMPTY), kind))

    def random_genes(self, count: int) -> Ints:
        shape = count, len(self.spots.xy)
        density = self.rng.uniform(self.spots.least, self.spots.most, (count, 1)) / shape[1]
        return self._types(shape) * (self.rng.random(shape) < density)

    def children(self, ranked: Ints) -> Ints:
        """Breed children, each a uniform crossover of two parents or a mutant of one. Parents win tournaments of 2."""
        count = self.settings.population
        mothers, fathers = ranked[self.rng.integers(len(ranked), size=(2, count, 2)).min(axis=2)]
        crossed = np.where(self.rng.random(mothers.shape) < 0.5, mothers, fathers)
        is_crossed = self.rng.random(count) < self.settings.crossover
        is_new = (crossed != mothers).any(axis=1) & (crossed != fathers).any(axis=1)
        return np.where((is_crossed & is_new)[:, None], crossed, self._mutate(mothers))

    def fittest(self, plans: Plans, scores: Floats) -> tuple[Plans, Floats]:
        """Return the best distinct, feasible plans and their scores, the best first."""
        ranked = np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()]
        distinct: dict[bytes, int] = {}
        for row, genes in zip(ranked, self.genes(plans[ranked]), strict=True):
            distinct.setdefault(genes.tobytes(), row)
        kept = np.array(list(distinct.values())[: self.settings.population])
        return plans[kept], scores[kept]

    def _mutate(self, genes: Ints) -> Ints:
        """Remove each turbine at the mutation rate, and add as many on average.

        Flipping every gene at that rate would fill a sparse grid, whatever the objective.
        """
        held = np.count_nonzero(genes, axis=1, keepdims=True)
        rate, luck = self.settings.mutation, self.rng.random(genes.shape)
        comes = luck < rate * np.maximum(held, 1) / np.maximum(genes.shape[1] - held, 1)
        return np.where(genes > 0, genes * (luck >= rate), comes * self._types(genes.shape))

    def _types(self, shape: tuple[int, ...]) -> Ints:
        return 1 + self.rng.integers(len(self.spots.problem.rules.types), size=shape)


def _join_plans(first: Plans, second: Plans) -> Plans:
    return Plans(np.vstack([first.spot, second.spot]), np.vstack([first.kind, second.kind]))
