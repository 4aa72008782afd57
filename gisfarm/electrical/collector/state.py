"""The tree as the compiled search holds it: a record for each turbine, substation and possible junction."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner, outlined
from gisfarm.electrical.tree import ROOT

FREE = -2  # the parent of a node that is not in the tree
NODE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("length", "f8"),  # to the parent
        ("key", "f8"),  # scratch, for ordering
        ("parent", "i8"),
        ("head", "i8"),  # the first node of its feeder
        ("load", "i8"),  # of all that passes through it, as an index into the prices
        ("used", "i8"),  # of a head: the capacity that its feeder takes; of a substation: its feeders
        ("own_load", "i8"),
        ("own_weight", "i8"),
        ("mark", "i8"),  # scratch
        ("opened", "?"),
        ("flag", "?"),  # scratch
    ],
    align=True,
)
Nodes = NDArray[Any]

OPENED, QUEUED, HEADS = 0, 1, 2


class TreeCosts(NamedTuple):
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


class WorkLists(NamedTuple):
    """`lists[k]` holds `sizes[k]` nodes."""

    seed: NDArray[np.uint64]
    lists: Ints
    sizes: Ints


@inner
def reach(node: Any, x: float, y: float) -> float:
    return np.sqrt((node.x - x) ** 2 + (node.y - y) ** 2)


@inner
def span(rules: TreeCosts, nodes: Nodes, a: int, b: int) -> float:
    if a < rules.fixed and b < rules.fixed:
        return rules.distance[a, b]
    return reach(nodes[a], nodes[b].x, nodes[b].y)


@outlined
def open_feeder(nodes: Nodes, scratch: WorkLists, node: int) -> None:
    """List the node's whole feeder as changed."""
    if nodes[node].opened:
        return
    for i in range(len(nodes)):
        if nodes[i].head == nodes[node].head and not nodes[i].opened:
            nodes[i].opened = True
            scratch.lists[OPENED, scratch.sizes[OPENED]] = i
            scratch.sizes[OPENED] += 1


@outlined
def measure(rules: TreeCosts, nodes: Nodes, opened: Ints) -> None:
    """Work out loads, heads and lengths from the parents, and drop junctions that join nothing."""
    for i in opened:
        nodes[i].load, nodes[i].used = 0, 0
    for i in opened:
        if i < rules.turbines and nodes[i].parent != FREE:
            at = i
            while nodes[at].parent != ROOT:
                nodes[at].load += nodes[i].own_load
                at = nodes[at].parent
    for i in opened:
        while nodes[i].parent >= rules.fixed and nodes[nodes[i].parent].load == nodes[i].load:
            needless = nodes[nodes[i].parent]
            nodes[i].parent, needless.load = needless.parent, 0
    for i in opened:
        node, head = nodes[i], i
        if node.load == 0:
            node.parent = FREE
        else:
            node.length = span(rules, nodes, i, node.parent)
            while nodes[nodes[head].parent].parent != ROOT:
                head = nodes[head].parent
            nodes[head].used += node.own_weight
        node.head = head


@outlined
def list_heads(rules: TreeCosts, nodes: Nodes, scratch: WorkLists) -> None:
    """List the first node of each feeder, and count each substation's feeders."""
    count = 0
    for root in range(rules.turbines, rules.fixed):
        before = count
        for i in range(len(nodes)):
            if nodes[i].parent == root:
                scratch.lists[HEADS, count], count = i, count + 1
        nodes[root].used = count - before
    scratch.sizes[HEADS] = count
