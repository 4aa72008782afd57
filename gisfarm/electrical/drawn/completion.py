"""Completes a tree round the links that are locked or kept, by exchanging one link at a time."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from networkx.utils import UnionFind

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.drawn.sketch import Link
from gisfarm.electrical.tree import ROOT, Tree

NEIGHBOURS = 10
KEPT_SHARE, STALE_SHARE = 0.5, 0.8  # of its length, at which an earlier link is priced so that it stays
STEPS_PER_LINK, ROUNDS = 600, 3
IDLE_FAULTS = 9  # a substation or a locked line that carries nothing is as bad as so many turbines too many

_Move = tuple[int, int, int]
"""The branch of the first node is cut off, and is hung by the second node from the third."""


def complete_tree(problem: CollectorProblem, xy: Floats, links: Sequence[Link], effort: Effort, *, local: bool) -> Tree:
    """Return a tree that has every locked link, and starts from the others.

    `problem.distance` covers all of `xy`. If `local`, a link that is not stale goes only to mend a broken limit.
    """
    search = _Search(problem, xy, links)
    search.descend(local=local)
    if not local or search.faults() > 0:
        search.anneal(effort)
        search.descend(local=local)
    return Tree(xy, np.array(search.parent))


def _pair(a: int, b: int) -> tuple[int, int]:
    return (a, b) if a < b else (b, a)


class _Search:
    def __init__(self, problem: CollectorProblem, xy: Floats, links: Sequence[Link]) -> None:
        self.xy, self.roots, self.capacity = xy, problem.roots.tolist(), problem.capacity
        self.locked = {_pair(link.a, link.b) for link in links if link.locked}
        self.kept = {_pair(link.a, link.b) for link in links if not link.stale}
        metres = problem.distance.copy()
        for link in links:
            if link.line:
                share = 1.0 if link.locked else STALE_SHARE if link.stale else KEPT_SHARE
                length_m = problem.distance[link.a, link.b] if link.stale else link.line.length
                metres[link.a, link.b] = metres[link.b, link.a] = share * length_m
        self.metres, spare = metres.tolist(), [0] * (len(xy) - problem.count)
        self.own_kw = [*np.ceil(problem.rated_kw).astype(int).tolist(), *spare]
        self.own_weight, self.unit = [*problem.weight.tolist(), *spare], int(problem.weight.min())
        self.near = [sorted({*row, *self.roots}) for row in np.argsort(metres)[:, : NEIGHBOURS + 1].tolist()]
        self.price_per_m = cache(lambda kw: float(problem.price_per_m(np.array([float(kw)]))[0]))
        self.feeder_price, self.max_feeders = problem.feeder_price, problem.cable_costs.settings.max_feeders or len(xy)
        self.fault_price = 10 * (metres.max() * self.price_per_m(sum(self.own_kw)) + self.feeder_price)
        self._take(self._spanning(links, metres))

    def _spanning(self, links: Sequence[Link], metres: Floats) -> list[int]:
        """Return the parents in a tree of the links, the locked and the short first, and then of the shortest gaps."""
        joined, beside = UnionFind(), [list[int]() for _ in self.xy]
        joined.union(*self.roots)
        ranked = sorted(links, key=lambda link: (not link.locked, metres[link.a, link.b]))
        gaps = sorted(((a, b) for a, near in enumerate(self.near) for b in near), key=metres.__getitem__)
        for a, b in [*((link.a, link.b) for link in ranked), *gaps]:
            if joined[a] != joined[b]:
                joined.union(a, b)
                beside[a].append(b)
                beside[b].append(a)
        parent, order = [ROOT] * len(self.xy), list(self.roots)
        for node in order:
            for child in beside[node]:
                if child != parent[node]:
                    parent[child] = node
                    order.append(child)
        return parent

    def _take(self, parent: list[int]) -> None:
        tree = Tree(self.xy, np.array(parent))
        self.parent = list(parent)
        self.kw: list[int] = tree.gather(np.array(self.own_kw)).tolist()
        self.weight: list[int] = tree.gather(np.array(self.own_weight)).tolist()
        self.feeders = Counter(parent[head] for head in tree.heads if self.kw[head])

    def _way(self, node: int) -> list[int]:
        """Return the nodes from this one to the first of its feeder."""
        way = []
        while self.parent[node] != ROOT:
            way.append(node)
            node = self.parent[node]
        return way

    def _section_faults(self, node: int) -> float:
        if not self.kw[node]:
            return IDLE_FAULTS * (_pair(node, self.parent[node]) in self.locked)
        return max(self.weight[node] - self.capacity, 0) / self.unit if self.parent[node] in self.roots else 0.0

    def _station_faults(self) -> int:
        return sum(
            max(self.feeders[root] - self.max_feeders, 0) + IDLE_FAULTS * (not self.feeders[root])
            for root in self.roots
        )

    def faults(self) -> float:
        """Return how far the tree breaks its limits: by turbines and feeders too many, and by what stands idle."""
        sections = (node for node, parent in enumerate(self.parent) if parent != ROOT)
        return sum(map(self._section_faults, sections)) + self._station_faults()

    def _cost(self, nodes: set[int]) -> float:
        """Return the cost of these nodes' sections, with the price of the faults in them and at the substations."""
        cost, faults = 0.0, float(self._station_faults())
        for node in nodes:
            faults += self._section_faults(node)
            if kw := self.kw[node]:
                parent = self.parent[node]
                cost += self.metres[node][parent] * self.price_per_m(kw) + self.feeder_price * (parent in self.roots)
        return cost + self.fault_price * faults

    def _carry(self, top: int, sign: int) -> None:
        """Add a branch's load to the sections between it and the substation, or take it off them."""
        kw, weight, way = sign * self.kw[top], sign * self.weight[top], self._way(top)
        was_live = self.kw[way[-1]] > 0 and (len(way) > 1 or sign < 0)
        for node in way[1:]:
            self.kw[node] += kw
            self.weight[node] += weight
        is_live = self.kw[way[-1]] > 0 and (len(way) > 1 or sign > 0)
        self.feeders[self.parent[way[-1]]] += is_live - was_live

    def _apply(self, move: _Move) -> _Move:
        """Make the move, and return the one that undoes it."""
        top, by, onto = move
        undo, way = (by, top, self.parent[top]), self._way(by)
        self._carry(top, -1)
        kw, weight = self.kw[top], self.weight[top]
        for upper, lower in pairwise(way[way.index(top) :: -1]):
            self.parent[upper], self.kw[upper], self.weight[upper] = (
                lower,
                kw - self.kw[lower],
                weight - self.weight[lower],
            )
        self.parent[by], self.kw[by], self.weight[by] = onto, kw, weight
        self._carry(by, +1)
        return undo

    def _try(self, move: _Move, most: float) -> float | None:
        """Make the move if it adds less than this to the cost, and return what it adds."""
        touched = {*self._way(move[1]), *self._way(move[2])}
        before, undo = self._cost(touched), self._apply(move)
        if (added := self._cost(touched) - before) < most:
            return added
        self._apply(undo)
        return None

    def _moves(self, by: int, onto: int) -> Iterator[_Move]:
        """Yield the moves that join these two nodes."""
        beyond = self._way(onto)
        for top in self._way(by) if onto != self.parent[by] else ():
            if top not in beyond and _pair(top, self.parent[top]) not in self.locked:
                yield top, by, onto

    def descend(self, *, local: bool) -> None:
        """Make the best move for each node in turn, until none saves anything."""
        improved = True
        while improved:
            improved, sound = False, not self.faults()
            for by, near in enumerate(self.near):
                best, least = None, -1e-9 * self.fault_price
                for move in [move for onto in near for move in self._moves(by, onto)]:
                    stays = local and _pair(move[0], self.parent[move[0]]) in self.kept
                    if stays and sound:
                        continue
                    undo = by, move[0], self.parent[move[0]]
                    added = self._try(move, min(least, -self.fault_price / 4) if stays else least)
                    if added is not None:
                        best, least = move, added
                        self._apply(undo)
                if best:
                    self._apply(best)
                    improved = True

    def anneal(self, effort: Effort) -> None:
        """Make random moves, some of them for the worse, and end at the best tree that was met."""
        free = len(self.xy) - len(self.roots) - len(self.locked)
        steps, rng = int(STEPS_PER_LINK * np.clip(free, 20, 100) * min(effort.work, 1)), effort.rng("completion")
        typical = float(np.median([sorted(row)[1] for row in self.metres])) * self.price_per_m(max(self.own_kw))
        full_price, faults, cost = self.fault_price, self.faults(), 0.0
        best, least = list(self.parent), (faults, cost)
        for step, (first, second, third, luck) in enumerate(rng.random((steps, 4)).tolist()):
            if step % 500 == 0 and effort.spent:
                break
            # A limit may be broken at a price that rises in each round, so that full feeders can swap turbines.
            cooled = ROUNDS * step / steps % 1
            self.fault_price = (typical + self.feeder_price) * 10**cooled / 2
            by = int(first * len(self.near))
            moves = list(self._moves(by, self.near[by][int(second * len(self.near[by]))]))
            most = -typical * 0.2**cooled * math.log(1 - luck)
            if moves and (added := self._try(moves[int(third * len(moves))], most)) is not None:
                before, faults = faults, self.faults()
                cost += added - self.fault_price * (faults - before)
                if (faults, cost) < least:
                    best, least = list(self.parent), (faults, cost)
        self.fault_price = full_price
        self._take(best)
