"""`auto`: several chains of annealing from the savings tree."""

import time
from dataclasses import dataclass, replace

import numpy as np

from gisfarm.arrays import Floats, Ints
from gisfarm.effort import Effort
from gisfarm.electrical.collector.annealing import FREE, NODE, Nodes, Rules, Scratch, anneal
from gisfarm.electrical.collector.problem import Problem
from gisfarm.electrical.collector.savings import savings
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.threads import map_threads

CHAINS = 4
FEWEST_ROUNDS = 20
STEPS_PER_TURBINE = 1000  # in each chain
MOST_STEPS = 1500  # in a round, so that a deadline is kept
HOT, COLD = 0.5, 0.01  # temperatures, as shares of the price of a typical section
NEIGHBOURS = 40


@dataclass
class _Chain:
    current: Nodes
    best: Nodes
    scratch: Scratch
    cost: float = np.inf
    least: float = np.inf

    def run(self, rules: Rules, steps: int, temperature: float) -> None:
        trial, best = np.empty_like(self.current), np.empty_like(self.current)
        self.cost, least = anneal(rules, self.current, trial, best, self.scratch, steps, temperature)
        if least < self.least:
            self.least, self.best = least, best


def auto(problem: Problem, effort: Effort) -> Tree:
    rules, load, unit = _rules(problem)
    start = _nodes(problem, savings(problem), load)
    chains = [_chain(start, effort.rng("collector", k)) for k in range(CHAINS)]
    began = time.monotonic()
    chains[0].run(rules, 0, 1.0)
    if effort.deadline is not None:  # compiling is not searching
        effort = replace(effort, deadline=effort.deadline + time.monotonic() - began)
    in_all = STEPS_PER_TURBINE * problem.count * effort.work
    rounds = max(FEWEST_ROUNDS, round(in_all / MOST_STEPS))
    steps = int(np.ceil(in_all / rounds))
    for done in replace(effort, work=1.0).rounds("Feeders", rounds):
        temperature = unit * HOT * (COLD / HOT) ** done
        map_threads(lambda chain, t=temperature: chain.run(rules, steps, t), chains)  # type: ignore[misc]
    trees = [_tree(problem, chain.best) for chain in sorted(chains, key=lambda chain: chain.least)]
    return trees[0]


def _rules(problem: Problem) -> tuple[Rules, Ints, float]:
    """Also each turbine's load, and the price of a typical section."""
    count, distance = problem.count, np.ascontiguousarray(problem.distance)
    kw = np.ceil(problem.rated_kw).astype(np.int64)
    step_kw = np.gcd.reduce(kw)
    load = kw // step_kw
    most = min(load.sum(), (2 * problem.capacity * load / problem.weight).max() + load.max())
    price = problem.price_per_m(step_kw * np.arange(int(most) + 2.0))
    spacing_m = float(np.sort(distance[:count], axis=1)[:, 1].mean())
    unit = spacing_m * float(price[load].mean())
    rules = Rules(
        turbines=count,
        fixed=len(problem.xy),
        capacity=problem.capacity,
        max_feeders=problem.tariff.settings.max_feeders or count,
        feeder_price=float(problem.feeder_price),
        junction_price=float(problem.junction_price),
        crossing_price=4 * unit,
        breach_price=float(10 * (distance.max() * price.max() + problem.feeder_price)),
        rewire=0.3 if not problem.by_length or _places_junctions(problem) else 1.0,
        flat=problem.by_length,
        price=price,
        distance=distance,
        near=np.ascontiguousarray(np.argsort(distance[:count, :count], axis=1, kind="stable")[:, :NEIGHBOURS]),
    )
    return rules, load, unit


def _places_junctions(problem: Problem) -> bool:
    return problem.straight and problem.tariff.settings.junctions


def _nodes(problem: Problem, tree: Tree, load: Ints) -> Nodes:
    fixed = len(problem.xy)
    nodes = np.zeros(fixed + problem.count * _places_junctions(problem), NODE)
    nodes["parent"], nodes["head"] = FREE, np.arange(len(nodes))
    nodes["parent"][:fixed] = tree.parent
    nodes["x"][:fixed], nodes["y"][:fixed] = (problem.xy - problem.xy[-1]).T
    nodes["own_load"][: problem.count], nodes["own_weight"][: problem.count] = load, problem.weight
    return nodes


def _chain(start: Nodes, rng: np.random.Generator) -> _Chain:
    seed = rng.integers(2**63, size=16, dtype=np.uint64)  # a cache line or two to itself
    return _Chain(start.copy(), start, Scratch(seed, np.zeros((2, len(start)), np.int64), np.zeros(16, np.int64)))


def _tree(problem: Problem, nodes: Nodes) -> Tree:
    kept = nodes["parent"] != FREE
    number = np.append(np.cumsum(kept) - 1, ROOT)
    junctions: Floats = np.column_stack([nodes["x"], nodes["y"]])[kept][len(problem.xy) :] + problem.xy[-1]
    return Tree(np.vstack([problem.xy, junctions]), number[nodes["parent"][kept]])
