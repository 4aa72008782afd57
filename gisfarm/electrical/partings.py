"""Junctions on routes that are already laid: where two cables to one turbine part after sharing a trench."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.corridors import Corridors, Route
from gisfarm.electrical.junctions import NODE_GAP_M
from gisfarm.electrical.tree import ROOT, Tree


class LaidTree(NamedTuple):
    """Each section of the tree has a route, and the number of circuits that it is sized to share a trench with."""

    tree: Tree
    routes: list[Route]
    group: list[int]


class _Parting(NamedTuple):
    """The section from `child` and the one to or from `other` share their last `darts` edges before `corner`."""

    saving: float
    corner: int
    child: int
    other: int
    darts: int


def join_at_partings(
    laid: LaidTree, graph: Corridors, rated_kw: Floats, cable_costs: CableCosts, has_room: Callable[[Floats], Bools]
) -> LaidTree:
    """Lay one cable instead of two wherever that saves more than a junction costs. No trench moves."""
    length_m, allowed = shapely.length(graph.edges), has_room(graph.xy)
    while True:
        tree, sections = laid.tree, laid.tree.sections.tolist()
        route, group = dict(zip(sections, laid.routes, strict=True)), dict(zip(sections, laid.group, strict=True))
        xy, parent, changed = tree.xy, tree.parent.tolist(), set[int]()
        for _, corner, child, other, darts in _partings(laid, length_m, rated_kw, cable_costs):
            node, junction = graph.origin[route[child][-darts]], len(parent)
            if changed & {corner, child, other} or not allowed[node]:
                continue
            if np.hypot(*(xy - graph.xy[node]).T).min() < NODE_GAP_M:
                continue
            shared, route[child] = route[child][-darts:], route[child][:-darts]
            if other == parent[corner]:
                route[junction], route[corner] = route[corner][darts:], route[corner][:darts]
                parent.append(other)
                parent[corner], group[junction] = junction, group[corner]
            else:
                route[junction], route[other] = shared, route[other][:-darts]
                parent.append(corner)
                parent[other], group[junction] = junction, group[corner]
            xy, parent[child] = np.vstack([xy, graph.xy[node]]), junction
            changed |= {corner, child, other}
        if not changed:
            return laid
        laid = LaidTree(
            Tree(xy, np.array(parent)), [route[k] for k in sorted(route)], [group[k] for k in sorted(route)]
        )


def _partings(laid: LaidTree, length_m: Floats, rated_kw: Floats, cable_costs: CableCosts) -> list[_Parting]:
    """Return the partings at which a junction would pay, the best first."""
    tree, found = laid.tree, []
    route, load_kw = dict(zip(tree.sections.tolist(), laid.routes, strict=True)), tree.gather(rated_kw)
    for corner, children in enumerate(tree.children()[: len(rated_kw)]):
        if tree.parent[corner] == ROOT:
            continue
        outward = {child: [dart ^ 1 for dart in reversed(route[child])] for child in children}
        outward[int(tree.parent[corner])] = route[corner]
        for child, other in combinations(outward, 2):
            same = [a == b for a, b in zip(outward[child], outward[other], strict=False)]
            darts = same.index(False) if False in same else 0
            if not darts:
                continue
            through = other == tree.parent[corner]
            pair_kw = load_kw[[child, corner if through else other]]
            single_kw = pair_kw[1] - pair_kw[0] if through else pair_kw.sum()
            first, second, single = np.add(*cable_costs.cable_per_m(np.append(pair_kw, single_kw)))
            shared_m = length_m[np.array(outward[child][:darts]) // 2].sum()
            tails = 2 * cable_costs.settings.tail_m * single
            saving = shared_m * (first + second - single) - tails - cable_costs.unit_rates.junction_cost
            if saving > 0:
                found.append(_Parting(saving, corner, child, other, darts))
    return sorted(found, reverse=True)
