"""The compiled search: simulated annealing, with a price on crossings.

A step changes `trial`, and lists the nodes of every feeder that it opens. Only those are priced, and
copied to or from `current`. numba's cache watches this file alone: touch it after editing what it calls.
"""

from typing import Any

import numpy as np

from gisfarm.core.arrays import Ints
from gisfarm.core.compiled import inner, kernel, outlined, uniform
from gisfarm.electrical.collector.state import OPENED, Nodes, TreeCosts, WorkLists, list_heads, measure, reach
from gisfarm.electrical.collector.steps import random_step
from gisfarm.electrical.tree import ROOT

JUNCTION_GAP_M = 15.0  # from the nodes that it joins


@outlined
def _cost(rules: TreeCosts, nodes: Nodes, listed: Ints) -> float:
    total = 0.0
    for i in listed:
        node = nodes[i]
        if node.parent < 0:
            continue
        if node.used > rules.capacity or (max(i, node.parent) >= rules.fixed and node.length < JUNCTION_GAP_M):
            return np.inf
        total += node.length * rules.price[node.load] + (i >= rules.fixed) * rules.junction_price
    for root in range(rules.turbines, rules.fixed):
        breaches = max(nodes[root].used - rules.max_feeders, 0) + (nodes[root].used == 0)
        total += nodes[root].used * rules.feeder_price + breaches * rules.breach_price
    return total


@inner
def _side(a: Any, b: Any, c: Any) -> bool:
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x) > 1e-3


@inner
def _cross(nodes: Nodes, i: int, j: int) -> bool:
    """Do the straight sections from nodes i and j cross?"""
    a, c = nodes[i], nodes[j]
    if c.parent < 0 or a.parent == c.parent or a.parent == j or c.parent == i:
        return False
    b, d = nodes[a.parent], nodes[c.parent]
    return _side(a, b, c) != _side(a, b, d) and _side(c, d, a) != _side(c, d, b)


@inner
def _detour(nodes: Nodes, head: int, crossed: int) -> float:
    """Estimate how much longer a feeder's first section is for going round the feeder that it crosses."""
    a, b = nodes[head], nodes[nodes[head].parent]
    direct = reach(a, b.x, b.y)
    left = right = 0.0
    for i in range(len(nodes)):
        c = nodes[i]
        if c.head == nodes[crossed].head:
            if i < crossed and _cross(nodes, head, i):
                return 0.0  # one detour clears both crossings
            abreast = 0 < (c.x - a.x) * (b.x - a.x) + (c.y - a.y) * (b.y - a.y) < direct**2
            if abreast or i == crossed or i == nodes[crossed].parent:
                via = reach(a, c.x, c.y) + reach(b, c.x, c.y)
                if _side(a, b, c):
                    left = max(left, via - direct)
                else:
                    right = max(right, via - direct)
    return min(left, right)


@outlined
def tangle_price(rules: TreeCosts, nodes: Nodes, opened: Ints) -> float:
    """Price the crossings of first sections with opened feeders, and of flagged sections with any section."""
    total = 0.0
    for i in range(len(nodes)):
        node = nodes[i]
        first = node.head == i
        if node.parent < 0 or not (first or node.flag):
            continue
        for k in range(len(nodes) if node.opened else len(opened)):
            j = k if node.opened else opened[k]
            if not _cross(nodes, i, j):
                continue
            if first == (nodes[j].head == j):
                total += rules.crossing_price * (node.flag and (j < i or not nodes[j].flag))
            elif first:
                total += _detour(nodes, i, j) * rules.price[node.load]
    return total


@kernel
def anneal(
    rules: TreeCosts,
    current: Nodes,
    trial: Nodes,
    best: Nodes,
    met: Nodes,
    scratch: WorkLists,
    steps: int,
    temperature: float,
) -> float:
    """Go on from `current`, whose parents are set, and return the cost of the tree that is left in `best`.

    The rows of `met` receive the current tree at even intervals.
    """
    count = 0
    for i in range(len(current)):
        current[i].opened = current[i].flag = current[i].parent != ROOT
        if current[i].opened:
            scratch.lists[OPENED, count], count = i, count + 1
    opened = scratch.lists[OPENED, :count]
    measure(rules, current, opened)
    list_heads(rules, current, scratch)
    tangle = tangle_price(rules, current, opened)
    least = cost = _cost(rules, current, opened) + tangle
    for i in range(len(current)):
        current[i].opened = current[i].flag = False
        trial[i] = best[i] = current[i]
    for step in range(steps):
        if len(met) and step % (steps // len(met)) == 0:
            for i in range(len(current)):
                met[step // (steps // len(met)) % len(met), i] = current[i]
        random_step(rules, trial, scratch)
        opened = scratch.lists[OPENED, : scratch.sizes[OPENED]]
        change = _cost(rules, trial, opened) - _cost(rules, current, opened)
        allowed = -temperature * np.log(1 - uniform(scratch.seed))
        accepted, knots = False, 0.0
        # Crossings are slow to price, so a step that could pay only by undoing one is seldom looked at.
        hope = min(tangle, rules.crossing_price) * uniform(scratch.seed) ** 8
        if abs(change) > 1e-4 * temperature and change - hope < allowed:
            for i in opened:
                was, now = current[i], trial[i]
                was.opened = True
                was.flag = now.flag = was.parent != now.parent or abs(was.length - now.length) > 1
            knots = tangle_price(rules, trial, opened)
            if tangle > 1e-6 and change + knots - tangle < allowed:
                knots -= tangle_price(rules, current, opened)
            accepted = change + knots < allowed
        keep, drop = (trial, current) if accepted else (current, trial)
        for i in opened:
            keep[i].opened = keep[i].flag = False
            drop[i] = keep[i]
        for root in range(rules.turbines, rules.fixed):
            drop[root] = keep[root]
        if accepted:
            cost, tangle = cost + change + knots, tangle + knots
            if cost < least:
                least = cost
                for i in range(len(current)):
                    best[i] = current[i]
    return least
