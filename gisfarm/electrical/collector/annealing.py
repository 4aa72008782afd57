"""The compiled search: simulated annealing over steps that ruin a few feeders and recreate them.

A step changes `trial`, and lists the nodes of every feeder that it opens. Only those are priced, and
copied to or from `current`. All is in one file because numba's cache watches only the caller's.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.arrays import Floats, Ints
from gisfarm.compiled import inner, kernel, uniform
from gisfarm.electrical.tree import ROOT

FREE = -2  # the parent of a node that is not in the tree
NODE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("length", "f8"),  # to the parent
        ("key", "f8"),  # scratch, for ordering
        ("parent", "i4"),
        ("head", "i4"),  # the first node of its feeder
        ("load", "i4"),  # of all that passes through it, as an index into the prices
        ("used", "i4"),  # of a head: the capacity that its feeder takes; of a substation: its feeders
        ("own_load", "i4"),
        ("own_weight", "i4"),
        ("mark", "i4"),  # scratch
        ("opened", "?"),
        ("flag", "?"),  # scratch
    ],
    align=True,
)
Nodes = NDArray[Any]

OPENED, QUEUED = 0, 1
MOST_REMOVED = 18
LONGEST_STRING = 6
BLINK = 0.02  # chance of overlooking a place
JUNCTION_GAP_M = 15.0  # from the nodes that it joins
REGRAFT = 0.15  # share of steps that move a whole branch


class Rules(NamedTuple):
    """Nodes from `fixed` on are junctions. `near` lists each turbine's neighbours, itself first."""

    turbines: int
    fixed: int
    capacity: int
    max_feeders: int
    feeder_price: float
    junction_price: float
    crossing_price: float
    breach_price: float  # for each feeder too many, and each idle substation
    rewire: float  # chance that an opened feeder is rewired as a spanning tree
    flat: bool  # is the price the same for every load?
    price: Floats
    distance: Floats
    near: Ints


class Scratch(NamedTuple):
    """`lists[k]` holds `sizes[k]` nodes."""

    seed: NDArray[np.uint64]
    lists: Ints
    sizes: Ints


@inner
def _reach(node: Any, x: float, y: float) -> float:
    return np.sqrt((node.x - x) ** 2 + (node.y - y) ** 2)


@inner
def _span(rules: Rules, nodes: Nodes, a: int, b: int) -> float:
    if a < rules.fixed and b < rules.fixed:
        return rules.distance[a, b]
    return _reach(nodes[a], nodes[b].x, nodes[b].y)


@inner
def _open(nodes: Nodes, scratch: Scratch, node: int) -> None:
    """List the node's whole feeder as changed."""
    if nodes[node].opened:
        return
    for i in range(len(nodes)):
        if nodes[i].head == nodes[node].head and not nodes[i].opened:
            nodes[i].opened = True
            scratch.lists[OPENED, scratch.sizes[OPENED]] = i
            scratch.sizes[OPENED] += 1


@inner
def _measure(rules: Rules, nodes: Nodes, opened: Ints) -> None:
    """Work out loads, heads and lengths from the parents, and drop junctions that join nothing."""
    for i in opened:
        nodes[i].load, nodes[i].used = 0, 0
    for i in opened:
        if i < rules.turbines and nodes[i].parent != FREE:
            at = i
            while nodes[at].parent != ROOT:
                nodes[at].load += nodes[i].own_load
                at = np.int64(nodes[at].parent)
    for i in opened:
        while nodes[i].parent >= rules.fixed and nodes[nodes[i].parent].load == nodes[i].load:
            needless = nodes[nodes[i].parent]
            nodes[i].parent, needless.load = needless.parent, 0
    for i in opened:
        node, head = nodes[i], i
        if node.load == 0:
            node.parent = FREE
        else:
            node.length = _span(rules, nodes, i, np.int64(node.parent))
            while nodes[nodes[head].parent].parent != ROOT:
                head = np.int64(nodes[head].parent)
            nodes[head].used += node.own_weight
        node.head = head
    for root in range(rules.turbines, rules.fixed):
        feeders = 0
        for i in range(len(nodes)):
            feeders += nodes[i].parent == root
        nodes[root].used = feeders


@inner
def _ruin(rules: Rules, nodes: Nodes, scratch: Scratch) -> None:
    """Take out strings of turbines near a random one, with their junctions, and queue the turbines."""
    seed = scratch.seed
    centre = int(uniform(seed) * rules.turbines)
    wanted, longest = 1 + int(uniform(seed) * MOST_REMOVED), uniform(seed) * LONGEST_STRING
    density, order = 0.3 + uniform(seed), uniform(seed)
    for at in rules.near[centre]:
        if at != centre and uniform(seed) > density:
            continue
        left = 1 + int(uniform(seed) * longest)
        while scratch.sizes[QUEUED] < wanted and nodes[at].parent != ROOT and not nodes[at].flag:
            if at < rules.turbines:
                if left == 0:
                    break
                left -= 1
                scratch.lists[QUEUED, scratch.sizes[QUEUED]] = at
                scratch.sizes[QUEUED] += 1
                home = rules.distance[at, nodes[nodes[at].head].parent]
                nodes[at].key = uniform(seed) if order < 0.4 else home if order < 0.8 else -home
            _open(nodes, scratch, at)
            nodes[at].flag, nodes[at].mark = True, -1
            at = np.int64(nodes[at].parent)
    _close_gaps(rules, nodes, scratch.lists[OPENED, : scratch.sizes[OPENED]])


@inner
def _close_gaps(rules: Rules, nodes: Nodes, opened: Ints) -> None:
    """Join what hung from flagged nodes to what is left above them, or to each other."""
    for i in opened:
        gap = nodes[nodes[i].parent]
        if gap.flag and not nodes[i].flag:
            while nodes[gap.parent].flag:
                gap = nodes[gap.parent]
            above, heir = np.int64(gap.parent), np.int64(gap.mark)
            if heir < 0:
                gap.mark = i
            elif nodes[above].parent == ROOT or _span(rules, nodes, i, heir) < _span(rules, nodes, i, above):
                above = heir
            nodes[i].parent = above
    for i in opened:
        if nodes[i].flag:
            nodes[i].parent, nodes[i].flag = FREE, False


@inner
def _fermat(a: Any, b: Any, c: Any) -> tuple[float, float]:
    """The point that is least far from three nodes in all; NaN if that is one of the three."""
    area = abs((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x))
    wa = area + 3**0.5 * ((b.x - a.x) * (c.x - a.x) + (b.y - a.y) * (c.y - a.y))
    wb = area + 3**0.5 * ((a.x - b.x) * (c.x - b.x) + (a.y - b.y) * (c.y - b.y))
    wc = area + 3**0.5 * ((a.x - c.x) * (b.x - c.x) + (a.y - c.y) * (b.y - c.y))
    if wa <= 0 or wb <= 0 or wc <= 0:
        return np.nan, np.nan
    total = 1 / wa + 1 / wb + 1 / wc
    return (a.x / wa + b.x / wb + c.x / wc) / total, (a.y / wa + b.y / wb + c.y / wc) / total


@inner
def _best_place(rules: Rules, nodes: Nodes, seed: NDArray[np.uint64], new: int) -> tuple[int, int, float, float]:
    """Where a turbine adds least: the node to hang from, the node to go above or -1, and any junction."""
    price, turbine = rules.price, nodes[new]
    own, room = turbine.own_load, rules.capacity - turbine.own_weight
    least, best = np.inf, (0, -1, np.nan, np.nan)
    for root in range(rules.turbines, rules.fixed):
        breach = int(nodes[root].used >= rules.max_feeders) - int(nodes[root].used == 0)
        cost = rules.distance[new, root] * price[own] + rules.feeder_price + breach * rules.breach_price
        if cost < least:
            least, best = cost, (root, -1, np.nan, np.nan)
    for i in range(len(nodes)):
        node = nodes[i]
        if nodes[node.head].used > room or node.parent < 0:
            continue
        above = np.int64(node.parent)
        to_node, to_above = _span(rules, nodes, new, i), _span(rules, nodes, new, above)
        if 0.5 * (to_node + to_above - node.length) * price[own] > least or uniform(seed) < BLINK:
            continue
        before, after = price[node.load], price[node.load + own]
        cost, place = to_node * price[own] + node.length * (after - before), (i, -1, np.nan, np.nan)
        between = (to_node - node.length) * before + to_above * after
        if between < cost:
            cost, place = between, (above, i, np.nan, np.nan)
        if len(nodes) > rules.fixed:
            x, y = _fermat(turbine, node, nodes[above])
            forked = (
                _reach(turbine, x, y) * price[own]
                + (_reach(node, x, y) - node.length) * before
                + _reach(nodes[above], x, y) * after
            ) + rules.junction_price
            if forked < cost:
                cost, place = forked, (above, i, x, y)
        while not rules.flat and cost < least and nodes[above].parent != ROOT:
            cost += nodes[above].length * (price[nodes[above].load + own] - price[nodes[above].load])
            above = np.int64(nodes[above].parent)
        if cost < least:
            least, best = cost, place
    return best


@inner
def _insert(rules: Rules, nodes: Nodes, scratch: Scratch, new: int) -> None:
    above, below, x, y = _best_place(rules, nodes, scratch.seed, new)
    turbine, joint = nodes[new], new
    turbine.parent, turbine.load = above, 0
    host = above if below < 0 else below
    if nodes[host].parent == ROOT:
        nodes[host].used += 1
    else:
        _open(nodes, scratch, host)
        turbine.head = nodes[host].head
    if not np.isnan(x):
        joint = _new_junction(rules, nodes, scratch, x, y, np.int64(turbine.head))
        turbine.parent = joint
    if below >= 0:
        nodes[joint].parent, nodes[joint].load, nodes[below].parent = above, nodes[below].load, joint
        nodes[below].length = _span(rules, nodes, below, joint)
    nodes[turbine.head].used += turbine.own_weight
    while nodes[new].parent != ROOT:
        nodes[new].load += turbine.own_load
        nodes[new].length = _span(rules, nodes, new, np.int64(nodes[new].parent))
        new = np.int64(nodes[new].parent)


@inner
def _regraft(rules: Rules, nodes: Nodes, scratch: Scratch) -> None:
    """Cut off a branch, and hang it by any of its turbines from a neighbour or a substation."""
    seed = scratch.seed
    hook = cut = int(uniform(seed) * rules.turbines)
    climb = uniform(seed) * 1.5
    while cut != nodes[cut].head and uniform(seed) < climb:
        cut = np.int64(nodes[cut].parent)
    host = rules.near[hook, int(uniform(seed) ** 3 * rules.near.shape[1])]
    if host == hook:
        host = rules.turbines + int(uniform(seed) * (rules.fixed - rules.turbines))
    at = host
    while at != cut and at != ROOT:
        at = np.int64(nodes[at].parent)
    if at == cut:
        return
    _open(nodes, scratch, hook)
    if host < rules.turbines:
        _open(nodes, scratch, host)
    while host != cut:
        above = np.int64(nodes[hook].parent)
        nodes[hook].parent = host
        host, hook = hook, above


@inner
def _rewire(rules: Rules, nodes: Nodes, opened: Ints, members: Ints, head: int, pull: float) -> None:
    """Prim's tree over one feeder's turbines. `pull` favours short paths to the substation, which lose less."""
    root, count = np.int64(nodes[head].parent), 0
    for i in opened:
        if nodes[i].head == head and i >= rules.fixed:
            nodes[i].parent = FREE
        elif nodes[i].head == head:
            members[count], count = i, count + 1
            nodes[i].parent, nodes[i].key = root, _span(rules, nodes, i, root)
    may_split = rules.feeder_price == 0 and rules.max_feeders >= rules.turbines
    for done in range(count):
        for k in range(done + 1, count):
            if nodes[members[k]].key < nodes[members[done]].key:
                members[done], members[k] = members[k], members[done]
        joined = members[done]
        parent = np.int64(nodes[joined].parent)
        path = 0.0 if done == 0 or parent == root else nodes[parent].length + _span(rules, nodes, joined, parent)
        nodes[joined].length = path
        for k in range(done + 1, count):
            key = _span(rules, nodes, joined, members[k]) + pull * path
            if key < nodes[members[k]].key or (done == 0 and not may_split):
                nodes[members[k]].parent, nodes[members[k]].key = joined, key


@inner
def _new_junction(rules: Rules, nodes: Nodes, scratch: Scratch, x: float, y: float, head: int) -> int:
    junction = rules.fixed
    while nodes[junction].parent != FREE:
        junction += 1
    _open(nodes, scratch, junction)
    nodes[junction].x, nodes[junction].y, nodes[junction].head = x, y, head
    return junction


@inner
def _fork(rules: Rules, nodes: Nodes, scratch: Scratch, i: int) -> None:
    """If it pays, let this node's section meet the best of its parent's other sections at a junction."""
    price, node, corner = rules.price, nodes[i], np.int64(nodes[i].parent)
    most, other, best_x, best_y = rules.junction_price, i, 0.0, 0.0
    for j in scratch.lists[OPENED, : scratch.sizes[OPENED]]:
        if j == corner or (j != i and nodes[j].parent == corner):
            far = nodes[nodes[j].parent] if j == corner else nodes[j]
            x, y = _fermat(node, nodes[corner], far)
            stem = nodes[j].load - node.load if j == corner else nodes[j].load + node.load
            gain = (
                (_reach(node, nodes[corner].x, nodes[corner].y) - _reach(node, x, y)) * price[node.load]
                + (_reach(far, nodes[corner].x, nodes[corner].y) - _reach(far, x, y)) * price[nodes[j].load]
                - _reach(nodes[corner], x, y) * price[stem]
            )
            if gain > most:
                most, other, best_x, best_y = gain, j, x, y
    if other != i:
        junction = _new_junction(rules, nodes, scratch, best_x, best_y, np.int64(node.head))
        nodes[junction].parent, nodes[junction].load = nodes[other].parent, nodes[other].load
        if other == corner:
            nodes[corner].load -= node.load
        else:
            nodes[junction].load += node.load
        node.parent = nodes[other].parent = junction


@inner
def _settle(rules: Rules, nodes: Nodes, opened: Ints) -> None:
    """Move each junction one step of Weiszfeld's toward where its cables cost least."""
    for junction in opened:
        here = nodes[junction]
        if junction < rules.fixed or here.parent == FREE:
            continue
        x = y = total = 0.0
        for i in opened:
            if i == junction or nodes[i].parent == junction:
                other = np.int64(here.parent) if i == junction else i
                pull = rules.price[nodes[i].load] / (_span(rules, nodes, junction, other) + 1e-6)
                x, y, total = x + pull * nodes[other].x, y + pull * nodes[other].y, total + pull
        here.x, here.y = x / total, y / total


@inner
def _step(rules: Rules, nodes: Nodes, scratch: Scratch) -> None:
    """Change the tree at random."""
    seed, queue = scratch.seed, scratch.lists[QUEUED]
    scratch.sizes[OPENED], scratch.sizes[QUEUED] = 0, 0
    if uniform(seed) < REGRAFT:
        _regraft(rules, nodes, scratch)
    else:
        _ruin(rules, nodes, scratch)
        _measure(rules, nodes, scratch.lists[OPENED, : scratch.sizes[OPENED]])
    for done in range(scratch.sizes[QUEUED]):
        for k in range(done + 1, scratch.sizes[QUEUED]):
            if nodes[queue[k]].key > nodes[queue[done]].key:
                queue[done], queue[k] = queue[k], queue[done]
        _insert(rules, nodes, scratch, queue[done])
    opened = scratch.lists[OPENED, : scratch.sizes[OPENED]]
    _measure(rules, nodes, opened)
    for i in opened:
        if nodes[i].head == i and nodes[i].parent != FREE and uniform(seed) < rules.rewire:
            _rewire(rules, nodes, opened, queue, i, 0.0 if rules.flat else 0.5 * uniform(seed) ** 2)
    _measure(rules, nodes, opened)
    if len(nodes) > rules.fixed:
        for i in opened:
            if 0 <= nodes[i].parent < rules.turbines:
                _fork(rules, nodes, scratch, i)
        opened = scratch.lists[OPENED, : scratch.sizes[OPENED]]
        for _ in range(2):
            _settle(rules, nodes, opened)
        _measure(rules, nodes, opened)


@inner
def _cost(rules: Rules, nodes: Nodes, listed: Ints) -> float:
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
    """About how much longer a feeder's first section is for going round the feeder that it crosses."""
    a, b = nodes[head], nodes[nodes[head].parent]
    direct = _reach(a, b.x, b.y)
    left = right = 0.0
    for i in range(len(nodes)):
        c = nodes[i]
        if c.head == nodes[crossed].head:
            if i < crossed and _cross(nodes, head, i):
                return 0.0  # one detour clears both crossings
            abreast = 0 < (c.x - a.x) * (b.x - a.x) + (c.y - a.y) * (b.y - a.y) < direct**2
            if abreast or i == crossed or i == nodes[crossed].parent:
                via = _reach(a, c.x, c.y) + _reach(b, c.x, c.y)
                if _side(a, b, c):
                    left = max(left, via - direct)
                else:
                    right = max(right, via - direct)
    return min(left, right)


@inner
def _tangle(rules: Rules, nodes: Nodes, opened: Ints) -> float:
    """The price of crossings: of first sections with opened feeders, and of flagged sections with any."""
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
    rules: Rules,
    current: Nodes,
    trial: Nodes,
    best: Nodes,
    met: Nodes,
    scratch: Scratch,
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
    _measure(rules, current, opened)
    tangle = _tangle(rules, current, opened)
    least = cost = _cost(rules, current, opened) + tangle
    for i in range(len(current)):
        current[i].opened = current[i].flag = False
        trial[i] = best[i] = current[i]
    for step in range(steps):
        if len(met) and step % (steps // len(met)) == 0:
            for i in range(len(current)):
                met[step // (steps // len(met)) % len(met), i] = current[i]
        _step(rules, trial, scratch)
        opened = scratch.lists[OPENED, : scratch.sizes[OPENED]]
        change = _cost(rules, trial, opened) - _cost(rules, current, opened)
        allowed = -temperature * np.log(1 - uniform(scratch.seed))
        accepted, knots = False, 0.0
        if abs(change) > 1e-4 * temperature and change - min(tangle, rules.crossing_price) < allowed:
            for i in opened:
                was, now = current[i], trial[i]
                was.opened = True
                was.flag = now.flag = was.parent != now.parent or abs(was.length - now.length) > 1
            knots = _tangle(rules, trial, opened) - _tangle(rules, current, opened)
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
