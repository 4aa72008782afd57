"""Junctions where the ground is not plain: between sections that meet sharply."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats, Ints
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.siting.khaf import geometric_median
from gisfarm.electrical.tree import ROOT, Tree

NODE_GAP_M = 30.0  # a junction keeps this far from every other node


def with_junctions(
    tree: Tree, problem: CollectorProblem, distances: Callable[[Floats], Floats], blocked: shapely.Geometry
) -> Tree:
    """Where two sections meet, let them meet at a junction instead; the greatest savings first."""
    corners = _corners(tree)
    if not len(corners):
        return tree
    load_kw = tree.gather(problem.rated_kw)
    _, a, b = corners.T
    through = tree.parent[corners[:, 0]] == b  # else both sections come in from outside
    # What the junction's three arms would carry: to the corner, to a and to b.
    arm_kw = np.where(
        through[:, None],
        np.column_stack([load_kw[corners[:, 0]] - load_kw[a], load_kw[a], load_kw[corners[:, 0]]]),
        np.column_stack([load_kw[a] + load_kw[b], load_kw[a], load_kw[b]]),
    )
    price = problem.price_per_m(arm_kw.ravel()).reshape(-1, 3)
    spots = geometric_median(tree.xy[corners], price)
    spots = spots[(KDTree(tree.xy).query(spots)[0] > NODE_GAP_M) & ~shapely.intersects_xy(blocked, spots)]
    if not len(spots):
        return tree
    distance = distances(np.vstack([tree.xy, spots]))
    before = (price[:, 1:] * distance[corners[:, :1], corners[:, 1:]]).sum(axis=1)
    after = (price[:, :, None] * distance[corners, len(tree.xy) :]).sum(axis=1) + problem.junction_price
    saving, choice = before - after.min(axis=1), after.argmin(axis=1)

    changed: set[int] = set()
    for k in np.argsort(-saving, kind="stable")[: (saving > 0).sum()]:
        corner, spot = corners[k, 0], spots[choice[k]]
        sections = {a[k], corner if through[k] else b[k]}
        if sections & changed or np.hypot(*(tree.xy - spot).T).min() < NODE_GAP_M:
            continue
        parent = np.append(tree.parent, b[k] if through[k] else corner)
        parent[list(sections)] = len(tree.parent)
        joined = Tree(np.vstack([tree.xy, spot]), parent)
        if _crossings(joined, [*sections, len(tree.parent)]) <= _crossings(tree, [*sections]):
            tree = joined
            changed |= {*sections, corner}
    return tree


def _corners(tree: Tree) -> Ints:
    """Return a row for each two sections that meet at a turbine: the turbine, a child, and the other far end."""
    found = [
        (node, *pair)
        for node, children in enumerate(tree.children())
        if tree.parent[node] != ROOT
        for pair in combinations([*children, tree.parent[node]], 2)
    ]
    return np.array(found, np.int64).reshape(-1, 3)


def _crossings(tree: Tree, nodes: list[int]) -> int:
    """Count the crossings of the straight sections from these nodes with any other section."""
    lines = shapely.linestrings(tree.chords)
    return shapely.STRtree(lines).query(lines[np.searchsorted(tree.sections, nodes)], "crosses").shape[1]
