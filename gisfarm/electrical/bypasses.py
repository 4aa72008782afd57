"""Takes cables round the foundations of the turbines that they pass."""

from itertools import pairwise

import numpy as np
import shapely

from gisfarm.electrical.corridors import Corridors, Route
from gisfarm.electrical.detours import Lines, trespasses
from gisfarm.electrical.tree import Tree

MARGIN_M = 1.0


def round_foundations(
    tree: Tree, lines: Lines, foundations: Lines, blocked: shapely.Geometry
) -> tuple[Corridors, list[Route]] | None:
    """Each line leaves its route at a ring round the foundation, and follows that on the side where it crosses least.

    None if no line runs through another turbine's foundation.
    """
    pairs = trespasses(tree, lines, foundations)
    if not pairs.size:
        return None
    rings = {k: _ring(foundations[k]) for k in np.unique(pairs[1]).tolist()}
    graph = Corridors.of(np.concatenate([lines, list(rings.values())]))
    routes = [graph.trace(line) for line in lines]
    for turbine, ring in rings.items():
        passing = pairs[0, pairs[1] == turbine].tolist()
        circuit = _circuit(graph, ring)
        stops = [graph.origin[dart] for dart in circuit]
        ending = np.flatnonzero((tree.sections == turbine) | (tree.parent[tree.sections] == turbine))
        spokes = [{graph.origin[dart] for dart in routes[section]} for section in ending]
        for section in passing:
            route = routes[section]
            nodes = [*(graph.origin[dart] for dart in route), graph.origin[route[-1] ^ 1]]
            if len(met := [k for k, node in enumerate(nodes) if node in stops]) < 2:
                continue
            first, last = stops.index(nodes[met[0]]), stops.index(nodes[met[-1]])
            turned, steps = circuit[first:] + circuit[:first], (last - first) % len(circuit)
            ways = [turned[:steps], [dart ^ 1 for dart in reversed(turned[steps:])]]
            way = min(ways, key=lambda way: _rank(graph, way, spokes, blocked)) if steps else []
            routes[section] = route[: met[0]] + way + route[met[-1] :]
    return graph, routes


def _ring(foundation: shapely.Polygon) -> shapely.LineString:
    return shapely.LineString(foundation.buffer(MARGIN_M, join_style="mitre").exterior)


def _circuit(graph: Corridors, ring: shapely.LineString) -> Route:
    """Return the darts along the ring, in order."""
    edges = graph.along(ring)
    middles = shapely.line_interpolate_point(graph.edges[edges], 0.5, normalized=True)
    edges = edges[np.argsort(shapely.line_locate_point(ring, middles))]
    early, late = (
        shapely.line_locate_point(ring, shapely.line_interpolate_point(graph.edges[edges], share, normalized=True))
        for share in (0.49, 0.51)
    )
    backward = (late - early) % ring.length > ring.length / 2
    return (2 * edges + backward).tolist()


def _rank(graph: Corridors, way: Route, spokes: list[set[int]], blocked: shapely.Geometry) -> tuple[bool, int, float]:
    inner = {graph.origin[after] for _, after in pairwise(way)}
    line = graph.line(way)
    return line.intersects(blocked), sum(bool(inner & spoke) for spoke in spokes), line.length
