"""Junctions on plain ground, for the compiled search."""

from typing import Any

from gisfarm.core.arrays import Ints
from gisfarm.core.compiled import inner, outlined
from gisfarm.electrical.collector.state import FREE, OPENED, Nodes, TreeCosts, WorkLists, open_feeder, reach, span
from gisfarm.geo.trees import fermat_point


@inner
def fermat_of(a: Any, b: Any, c: Any) -> tuple[float, float]:
    """Return the point with the least total distance to three nodes, or NaN if that is one of the three."""
    return fermat_point(a.x, a.y, b.x, b.y, c.x, c.y)


@outlined
def new_junction(rules: TreeCosts, nodes: Nodes, scratch: WorkLists, x: float, y: float, head: int) -> int:
    junction = rules.fixed
    while nodes[junction].parent != FREE:
        junction += 1
    open_feeder(nodes, scratch, junction)
    nodes[junction].x, nodes[junction].y, nodes[junction].head = x, y, head
    return junction


@inner
def fork(rules: TreeCosts, nodes: Nodes, scratch: WorkLists, i: int) -> None:
    """If it pays, let this node's section meet the best of its parent's other sections at a junction."""
    price, node, corner = rules.price, nodes[i], nodes[i].parent
    most, other, best_x, best_y = rules.junction_price, i, 0.0, 0.0
    for j in scratch.lists[OPENED, : scratch.sizes[OPENED]]:
        if j == corner or (j != i and nodes[j].parent == corner):
            far = nodes[nodes[j].parent] if j == corner else nodes[j]
            x, y = fermat_of(node, nodes[corner], far)
            stem = nodes[j].load - node.load if j == corner else nodes[j].load + node.load
            gain = (
                (reach(node, nodes[corner].x, nodes[corner].y) - reach(node, x, y)) * price[node.load]
                + (reach(far, nodes[corner].x, nodes[corner].y) - reach(far, x, y)) * price[nodes[j].load]
                - reach(nodes[corner], x, y) * price[stem]
            )
            if gain > most:
                most, other, best_x, best_y = gain, j, x, y
    if other != i:
        junction = new_junction(rules, nodes, scratch, best_x, best_y, node.head)
        nodes[junction].parent, nodes[junction].load = nodes[other].parent, nodes[other].load
        if other == corner:
            nodes[corner].load -= node.load
        else:
            nodes[junction].load += node.load
        node.parent = nodes[other].parent = junction


@inner
def settle(rules: TreeCosts, nodes: Nodes, opened: Ints) -> None:
    """Move each junction one step of Weiszfeld's toward where its cables cost least."""
    for junction in opened:
        here = nodes[junction]
        if junction < rules.fixed or here.parent == FREE:
            continue
        x = y = total = 0.0
        for i in opened:
            if i == junction or nodes[i].parent == junction:
                other = here.parent if i == junction else i
                pull = rules.price[nodes[i].load] / (span(rules, nodes, junction, other) + 1e-6)
                x, y, total = x + pull * nodes[other].x, y + pull * nodes[other].y, total + pull
        here.x, here.y = x / total, y / total
