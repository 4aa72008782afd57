"""`auto`: chains of annealing from the savings tree, whose feeders are recombined after each phase."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.core.threads import map_threads
from gisfarm.electrical.collector.annealing import anneal
from gisfarm.electrical.collector.pool import Pool
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.collector.savings import savings
from gisfarm.electrical.collector.state import FREE, NODE, Nodes, TreeCosts, WorkLists
from gisfarm.electrical.detours import without_crossings
from gisfarm.electrical.tree import ROOT, Tree

STAGE = "Feeders"
CHAINS = 4
STEPS_PER_TURBINE = 1000  # in each chain
SMALL_FARM, LARGE_FARM = 10, 150  # the work grows with the number of turbines only between these
HUGE_FARM = 300  # a step takes longer with each turbine, so a larger farm gets fewer, and is recombined only once
ROUND_STEPS, HARVEST_STEPS = 1000, 100
NEIGHBOURS = 30
RECOMBINE_TIME = 0.3  # the most that it may take of the time left


class _Phase(NamedTuple):
    """Temperatures are shares of the price of a typical section."""

    share: float
    hot: float
    cold: float


PHASES = (_Phase(0.4, 1.8, 0.5), _Phase(0.32, 1.2, 0.3), _Phase(0.2, 0.7, 0.1), _Phase(0.08, 0.1, 0.003))
JUNCTION_PHASES = (_Phase(0.04, 0.1, 0.02), _Phase(0.22, 1.0, 0.3), _Phase(0.1, 0.5, 0.1), _Phase(0.04, 0.1, 0.003))
PLAIN_TIME = 0.5  # the share of a time limit that goes to the search without junctions


@dataclass
class _Chain:
    current: Nodes
    best: Nodes
    scratch: WorkLists
    least: float = np.inf

    @classmethod
    def of(cls, rules: TreeCosts, start: Nodes, rng: np.random.Generator) -> "_Chain":
        seed = rng.integers(2**63, size=16, dtype=np.uint64)  # padded, so that threads share no cache line
        chain = cls(start.copy(), start, WorkLists(seed, np.zeros((3, len(start)), np.int64), np.zeros(16, np.int64)))
        chain.run(rules, 0, 1.0)
        return chain

    def run(self, rules: TreeCosts, steps: int, temperature: float) -> Nodes:
        """Anneal, and return some of the trees that were met on the way, a row each."""
        trial, best = np.empty_like(self.current), np.empty_like(self.current)
        met = np.empty((steps // HARVEST_STEPS, len(best)), NODE)
        least = anneal(rules, self.current, trial, best, met, self.scratch, steps, temperature)
        if least < self.least:
            self.least, self.best = least, best
        return met


def auto(problem: CollectorProblem, effort: Effort) -> Tree:
    if not _places_junctions(problem):
        return _search(problem, savings(problem), PHASES, effort, (0, 1))
    # Steps with junctions are over twice as slow, so the turbines are first grouped without any.
    plain = replace(problem, straight=False)
    start = _search(plain, savings(problem), PHASES, effort.share(PLAIN_TIME), (0, PLAIN_TIME))
    return _search(problem, start, JUNCTION_PHASES, effort, (PLAIN_TIME, 1))


def load_kernel(problem: CollectorProblem) -> None:
    """Load the compiled search from the cache, or else compile it."""
    star = Tree(problem.xy, np.append(np.full(problem.count, problem.count), np.full(len(problem.roots), ROOT)))
    _Chain.of(_rules(problem)[0], _nodes(problem, star), Effort().rng(STAGE))


def compilations() -> int:
    """Return how often this process has had to compile the kernel."""
    return sum(anneal.stats.cache_misses.values())


def _search(
    problem: CollectorProblem, start: Tree, phases: tuple[_Phase, ...], effort: Effort, reported: tuple[float, float]
) -> Tree:
    """Search for the cheapest tree. Progress runs between the two shares in `reported`."""
    rules, unit = _rules(problem)
    found = [_Chain.of(rules, _nodes(problem, start), effort.rng(STAGE))]
    pool = None if effort.draft else Pool(rules)
    starts, done, total = found.copy(), 0.0, sum(phase.share for phase in phases)
    for number, phase in enumerate(phases):
        chains = [
            _Chain.of(rules, starts[k % len(starts)].best, effort.rng(STAGE, number * CHAINS + k))
            for k in range(CHAINS)
        ]
        steps = phase.share * STEPS_PER_TURBINE * min(max(problem.count, SMALL_FARM), LARGE_FARM) * effort.work
        steps *= min(1.0, HUGE_FARM / problem.count)
        rounds = max(10, round(steps / ROUND_STEPS))
        within = effort.share(phase.share / (total - done) * 0.9)
        for cooled in replace(within, work=1.0, progress=Effort().progress).rounds(STAGE, rounds):
            effort.progress(STAGE, float(np.interp(done + phase.share * cooled, (0, total), reported)))
            temperature = unit * phase.hot * (phase.cold / phase.hot) ** cooled
            run = partial(_Chain.run, rules=rules, steps=int(np.ceil(steps / rounds)), temperature=temperature)
            for met in map_threads(run, chains):
                if pool:
                    pool.add(met)
        found, done = found + chains, done + phase.share
        starts = [min(found, key=lambda chain: chain.least)]
        if pool and phase in (phases[:-1] if problem.count <= HUGE_FARM else phases[-2:-1]):
            pool.add(np.array([chain.best for chain in chains]))
            cover = pool.best_cover(starts[0].best, effort.share(RECOMBINE_TIME))
            starts.append(_Chain.of(rules, cover, effort.rng(STAGE)))
    effort.progress(STAGE, reported[1])
    return _best_as_laid(problem, found, unit)


def _best_as_laid(problem: CollectorProblem, chains: list[_Chain], unit: float) -> Tree:
    """The search only estimates the detours, so the best few trees are laid out in full."""
    distinct = {round(chain.least / unit, 3): chain for chain in sorted(chains, key=lambda chain: -chain.least)}
    trees = [_tree(problem, distinct[cost].best) for cost in sorted(distinct)[:3] if cost < min(distinct) + 4]
    if len(trees) == 1 or not problem.straight:
        return trees[0]
    return min(trees, key=lambda tree: problem.objective(tree, shapely.length(without_crossings(tree))))


def _rules(problem: CollectorProblem) -> tuple[TreeCosts, float]:
    """Return the costs that the compiled search goes by, and the price of a typical section."""
    count, distance = problem.count, np.ascontiguousarray(problem.distance)
    load, step_kw = _loads(problem)
    most = min(load.sum(), (2 * problem.capacity * load / problem.weight).max() + load.max())
    price = problem.price_per_m(step_kw * np.arange(int(most) + 2.0))
    spacing_m = float(np.sort(distance[:count], axis=1)[:, 1].mean())
    unit = spacing_m * float(price[load].mean())
    rules = TreeCosts(
        turbines=count,
        fixed=len(problem.xy),
        capacity=problem.capacity,
        max_feeders=problem.cable_costs.settings.max_feeders or count,
        feeder_price=float(problem.feeder_price),
        junction_price=float(problem.junction_price),
        crossing_price=4 * unit,
        breach_price=float(10 * (distance.max() * price.max() + problem.feeder_price)),
        rewire=0.3 if not problem.by_length else 0.5 if _places_junctions(problem) else 1.0,
        flat=problem.by_length,
        price=price,
        distance=distance,
        near=np.ascontiguousarray(np.argsort(distance[:count, :count], axis=1, kind="stable")[:, :NEIGHBOURS]),
    )
    return rules, unit


def _loads(problem: CollectorProblem) -> tuple[Ints, int]:
    """Return each turbine's rating in whole steps, and the step."""
    kw = np.ceil(problem.rated_kw).astype(np.int64)
    step_kw = int(np.gcd.reduce(kw))
    return kw // step_kw, step_kw


def _places_junctions(problem: CollectorProblem) -> bool:
    return problem.straight and problem.cable_costs.settings.junctions


def _nodes(problem: CollectorProblem, tree: Tree) -> Nodes:
    fixed = len(problem.xy)
    nodes = np.zeros(fixed + problem.count * _places_junctions(problem), NODE)
    nodes["parent"], nodes["head"] = FREE, np.arange(len(nodes))
    nodes["parent"][:fixed] = tree.parent
    nodes["x"][:fixed], nodes["y"][:fixed] = (problem.xy - problem.xy[-1]).T
    nodes["own_load"][: problem.count], nodes["own_weight"][: problem.count] = _loads(problem)[0], problem.weight
    return nodes


def _tree(problem: CollectorProblem, nodes: Nodes) -> Tree:
    kept = nodes["parent"] != FREE
    number = np.append(np.cumsum(kept) - 1, ROOT)
    junctions: Floats = np.column_stack([nodes["x"], nodes["y"]])[kept][len(problem.xy) :] + problem.xy[-1]
    return Tree(np.vstack([problem.xy, junctions]), number[nodes["parent"][kept]])
