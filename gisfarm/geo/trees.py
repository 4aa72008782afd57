"""Spanning trees and Fermat points, for roads, cables and the layout search alike."""

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner, kernel, shared


@inner
def prim(
    length: NDArray[np.floating], to_root: Floats, first: int, end: int, order: Ints, parent: Ints, link: Floats
) -> float:
    """Return the length of the minimum spanning tree over nodes `first` to `end`, where `end` stands for the root.

    Step k joins the node `order[k]` to `parent[k]`, by a link of the length `link[k]`.
    """
    total, nearest = 0.0, first
    for i in range(first, end):
        order[i], parent[i], link[i] = i, end, to_root[i]
        if link[i] < link[nearest]:
            nearest = i
    for done in range(first, end):
        order[done], order[nearest] = order[nearest], order[done]
        parent[done], parent[nearest] = parent[nearest], parent[done]
        link[done], link[nearest] = link[nearest], link[done]
        total += link[done]
        joined, least, nearest = order[done], np.inf, done + 1
        for k in range(done + 1, end):
            through = length[joined, np.uint32(order[k])]
            if through < link[k]:
                link[k], parent[k] = through, joined
            if link[k] < least:
                least, nearest = link[k], k
    return total


@kernel
def _grow(length: Floats, to_root: Floats, order: Ints, parent: Ints, link: Floats) -> None:
    prim(length, to_root, np.int64(0), len(order), order, parent, link)


def spanning_tree(length: Floats, to_root: Floats) -> tuple[Ints, Ints]:
    """Grow Prim's tree from the root, node n. Return the n other nodes in order of joining, and each one's parent."""
    order, parent = np.empty((2, len(to_root)), np.int64)
    _grow(np.array(length, float, order="C"), np.array(to_root, float), order, parent, np.empty(len(order)))
    return order, parent


@shared
def fermat_point(ax: float, ay: float, bx: float, by: float, cx: float, cy: float) -> tuple[float, float]:
    """Return the point with the least sum of distances to a, b and c; NaN if that is one of the three.

    A corner's barycentric weight is 1 / (2 × area + √3 × the dot product of its two sides).
    """
    area = abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax))
    wa = area + 3**0.5 * ((bx - ax) * (cx - ax) + (by - ay) * (cy - ay))
    wb = area + 3**0.5 * ((ax - bx) * (cx - bx) + (ay - by) * (cy - by))
    wc = area + 3**0.5 * ((ax - cx) * (bx - cx) + (ay - cy) * (by - cy))
    if wa <= 0 or wb <= 0 or wc <= 0:
        return np.nan, np.nan
    total = 1 / wa + 1 / wb + 1 / wc
    return (ax / wa + bx / wb + cx / wc) / total, (ay / wa + by / wb + cy / wc) / total


def meeting_point(corners: Floats) -> Floats:
    """Return the Fermat point of three corners, or the corner itself where its angle is 120° or more."""
    point = np.array(fermat_point(*corners.ravel().tolist()))
    if np.isnan(point[0]):
        return corners[np.linalg.norm(corners[:, None] - corners, axis=2).sum(axis=1).argmin()]
    return point
