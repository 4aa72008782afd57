"""The compiled search's random steps: ruin a few feeders and recreate them, or move a whole branch."""

import numpy as np

from gisfarm.core.arrays import Ints
from gisfarm.core.compiled import inner, uniform
from gisfarm.electrical.collector.state import (
    FREE,
    HEADS,
    OPENED,
    QUEUED,
    Nodes,
    TreeCosts,
    WorkLists,
    list_heads,
    measure,
    open_feeder,
    reach,
    span,
)
from gisfarm.electrical.collector.steiner import fermat_of, fork, new_junction, settle
from gisfarm.electrical.tree import ROOT

MOST_REMOVED = 18
LONGEST_STRING = 6
BLINK = 0.02  # chance of overlooking a place
REGRAFT = 0.15  # share of steps that move a whole branch


@inner
def _ruin(rules: TreeCosts, nodes: Nodes, scratch: WorkLists) -> None:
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
            open_feeder(nodes, scratch, at)
            nodes[at].flag, nodes[at].mark = True, -1
            at = nodes[at].parent
    _close_gaps(rules, nodes, scratch.lists[OPENED, : scratch.sizes[OPENED]])


@inner
def _close_gaps(rules: TreeCosts, nodes: Nodes, opened: Ints) -> None:
    """Join what hung from flagged nodes to what is left above them, or to each other."""
    for i in opened:
        gap = nodes[nodes[i].parent]
        if gap.flag and not nodes[i].flag:
            while nodes[gap.parent].flag:
                gap = nodes[gap.parent]
            above, heir = gap.parent, gap.mark
            if heir < 0:
                gap.mark = i
            elif nodes[above].parent == ROOT or span(rules, nodes, i, heir) < span(rules, nodes, i, above):
                above = heir
            nodes[i].parent = above
    for i in opened:
        if nodes[i].flag:
            nodes[i].parent, nodes[i].flag = FREE, False


@inner
def _best_place(rules: TreeCosts, nodes: Nodes, scratch: WorkLists, new: int) -> tuple[int, int, float, float]:
    """Find where a turbine adds least: the node to hang from, the node to go above or -1, and any junction."""
    price, turbine = rules.price, nodes[new]
    own, room = turbine.own_load, rules.capacity - turbine.own_weight
    least, best = np.inf, (0, -1, np.nan, np.nan)
    for root in range(rules.turbines, rules.fixed):
        breach = int(nodes[root].used >= rules.max_feeders) - int(nodes[root].used == 0)
        cost = rules.distance[new, root] * price[own] + rules.feeder_price + breach * rules.breach_price
        if cost < least:
            least, best = cost, (root, -1, np.nan, np.nan)
    near = rules.near.shape[1]
    for k in range(near + scratch.sizes[HEADS] + near * (len(nodes) > rules.fixed)):
        if k < near:
            i = rules.near[new, k]
        elif k < near + scratch.sizes[HEADS]:
            i = scratch.lists[HEADS, k - near]
        else:  # the junctions above the neighbours
            i = nodes[rules.near[new, k - near - scratch.sizes[HEADS]]].parent
            if i < rules.fixed:
                continue
        node = nodes[i]
        if nodes[node.head].used > room or node.parent < 0:
            continue
        above = node.parent
        to_node, to_above = span(rules, nodes, new, i), span(rules, nodes, new, above)
        if 0.5 * (to_node + to_above - node.length) * price[own] > least or uniform(scratch.seed) < BLINK:
            continue
        before, after = price[node.load], price[node.load + own]
        cost, place = to_node * price[own] + node.length * (after - before), (i, -1, np.nan, np.nan)
        between = (to_node - node.length) * before + to_above * after
        if between < cost:
            cost, place = between, (above, i, np.nan, np.nan)
        if len(nodes) > rules.fixed:
            x, y = fermat_of(turbine, node, nodes[above])
            forked = (
                reach(turbine, x, y) * price[own]
                + (reach(node, x, y) - node.length) * before
                + reach(nodes[above], x, y) * after
            ) + rules.junction_price
            if forked < cost:
                cost, place = forked, (above, i, x, y)
        while not rules.flat and cost < least and nodes[above].parent != ROOT:
            cost += nodes[above].length * (price[nodes[above].load + own] - price[nodes[above].load])
            above = nodes[above].parent
        if cost < least:
            least, best = cost, place
    return best


@inner
def _insert(rules: TreeCosts, nodes: Nodes, scratch: WorkLists, new: int) -> None:
    above, below, x, y = _best_place(rules, nodes, scratch, new)
    turbine, joint = nodes[new], new
    turbine.parent, turbine.load = above, 0
    host = above if below < 0 else below
    if nodes[host].parent == ROOT:
        nodes[host].used += 1
        scratch.lists[HEADS, scratch.sizes[HEADS]] = new
        scratch.sizes[HEADS] += 1
    else:
        open_feeder(nodes, scratch, host)
        turbine.head = nodes[host].head
    if not np.isnan(x):
        joint = new_junction(rules, nodes, scratch, x, y, turbine.head)
        turbine.parent = joint
    if below >= 0:
        nodes[joint].parent, nodes[joint].load, nodes[below].parent = above, nodes[below].load, joint
        nodes[below].length = span(rules, nodes, below, joint)
    nodes[turbine.head].used += turbine.own_weight
    while nodes[new].parent != ROOT:
        nodes[new].load += turbine.own_load
        nodes[new].length = span(rules, nodes, new, nodes[new].parent)
        new = nodes[new].parent


@inner
def _regraft(rules: TreeCosts, nodes: Nodes, scratch: WorkLists) -> None:
    """Cut off a branch, and hang it by any of its turbines from a neighbour or a substation."""
    seed = scratch.seed
    hook = cut = int(uniform(seed) * rules.turbines)
    climb = uniform(seed) * 1.5
    while cut != nodes[cut].head and uniform(seed) < climb:
        cut = nodes[cut].parent
    host = rules.near[hook, int(uniform(seed) ** 3 * rules.near.shape[1])]
    if host == hook:
        host = rules.turbines + int(uniform(seed) * (rules.fixed - rules.turbines))
    at = host
    while at != cut and at != ROOT:
        at = nodes[at].parent
    if at == cut:
        return
    open_feeder(nodes, scratch, hook)
    if host < rules.turbines:
        open_feeder(nodes, scratch, host)
    while host != cut:
        above = nodes[hook].parent
        nodes[hook].parent = host
        host, hook = hook, above


@inner
def _rewire(rules: TreeCosts, nodes: Nodes, opened: Ints, members: Ints, head: int, pull: float) -> None:
    """Rewire one feeder as a Prim-Dijkstra tree. `pull` favours short paths to the substation, which lose less."""
    root, count = nodes[head].parent, 0
    for i in opened:
        if nodes[i].head == head and i >= rules.fixed:
            nodes[i].parent = FREE
        elif nodes[i].head == head:
            members[count], count = i, count + 1
            nodes[i].parent, nodes[i].key = root, span(rules, nodes, i, root)
    may_split = rules.feeder_price == 0 and rules.max_feeders >= rules.turbines
    for done in range(count):
        for k in range(done + 1, count):
            if nodes[members[k]].key < nodes[members[done]].key:
                members[done], members[k] = members[k], members[done]
        joined = members[done]
        parent = nodes[joined].parent
        path = 0.0 if done == 0 or parent == root else nodes[parent].length + span(rules, nodes, joined, parent)
        nodes[joined].length = path
        for k in range(done + 1, count):
            key = span(rules, nodes, joined, members[k]) + pull * path
            if key < nodes[members[k]].key or (done == 0 and not may_split):
                nodes[members[k]].parent, nodes[members[k]].key = joined, key


@inner
def random_step(rules: TreeCosts, nodes: Nodes, scratch: WorkLists) -> None:
    """Change the tree at random."""
    seed, queue = scratch.seed, scratch.lists[QUEUED]
    scratch.sizes[OPENED], scratch.sizes[QUEUED] = 0, 0
    if uniform(seed) < REGRAFT:
        _regraft(rules, nodes, scratch)
    else:
        _ruin(rules, nodes, scratch)
        measure(rules, nodes, scratch.lists[OPENED, : scratch.sizes[OPENED]])
        list_heads(rules, nodes, scratch)
    for done in range(scratch.sizes[QUEUED]):
        for k in range(done + 1, scratch.sizes[QUEUED]):
            if nodes[queue[k]].key > nodes[queue[done]].key:
                queue[done], queue[k] = queue[k], queue[done]
        _insert(rules, nodes, scratch, queue[done])
    opened = scratch.lists[OPENED, : scratch.sizes[OPENED]]
    measure(rules, nodes, opened)
    for i in opened:
        if nodes[i].head == i and nodes[i].parent != FREE and uniform(seed) < rules.rewire:
            _rewire(rules, nodes, opened, queue, i, 0.0 if rules.flat else 0.5 * uniform(seed) ** 2)
    measure(rules, nodes, opened)
    if len(nodes) > rules.fixed:
        for i in opened:
            if 0 <= nodes[i].parent < rules.turbines:
                fork(rules, nodes, scratch, i)
        opened = scratch.lists[OPENED, : scratch.sizes[OPENED]]
        for _ in range(2):
            settle(rules, nodes, opened)
        measure(rules, nodes, opened)
    list_heads(rules, nodes, scratch)
