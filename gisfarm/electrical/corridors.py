"""Where trenches may be dug: candidate lines, cut wherever they meet into a planar graph."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
import shapely
from scipy.sparse import csgraph, csr_array

from gisfarm.core.arrays import Floats, Ints
from gisfarm.electrical.detours import Lines

SNAP_M = 0.01

Route = list[int]
"""A route lists darts, or directed edges. Dart 2k runs along edge k as it is drawn, and dart 2k + 1 against it."""


@dataclass(frozen=True, eq=False)
class Corridors:
    """Each dart leaves the node `origin[dart]`. `darts[node]` lists those that leave it, anticlockwise."""

    edges: Lines
    xy: Floats
    origin: list[int]
    darts: list[list[int]]

    @classmethod
    def of(cls, lines: Lines) -> "Corridors":
        edges = shapely.get_parts(shapely.union_all(lines, grid_size=SNAP_M))
        ends, beside = (
            shapely.get_coordinates(shapely.get_point(edges[:, None], which)) for which in ([0, -1], [1, -2])
        )
        xy, origin = np.unique(ends, axis=0, return_inverse=True)
        east, north = (beside - ends).T
        darts: list[list[int]] = [[] for _ in xy]
        for dart in np.argsort(np.arctan2(north, east), kind="stable").tolist():
            darts[origin[dart]].append(dart)
        return cls(edges, xy, origin.tolist(), darts)

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(self.edges)

    @cached_property
    def _adjacency(self) -> tuple[Ints, np.ndarray, np.ndarray]:
        """Return the graph as compressed rows: each dart's edge and far node, and where each node's darts start."""
        darts = np.concatenate(self.darts).astype(np.int64)
        starts = np.cumsum([0, *map(len, self.darts)], dtype=np.int32)
        return darts // 2, np.array(self.origin, np.int32)[darts ^ 1], starts

    def costs_from(self, node: int, price: Floats, limit: float) -> Floats:
        """Return the least sum of the edges' prices from this node to each, or the limit if that is less."""
        edge, far, starts = self._adjacency
        graph = csr_array((price[edge], far, starts), shape=(len(self.xy),) * 2)
        return np.minimum(csgraph.dijkstra(graph, indices=node, limit=limit), limit)

    def along(self, line: shapely.LineString) -> Ints:
        """Return the edges of one of the lines that the graph was made from."""
        return np.sort(self.index.query(line.buffer(3 * SNAP_M, quad_segs=2), "covers"))

    def trace(self, line: shapely.LineString) -> Route:
        """Return the route of one of the lines that the graph was made from."""
        graph = nx.DiGraph()
        for edge in self.along(line).tolist():
            for dart in (2 * edge, 2 * edge + 1):
                graph.add_edge(self.origin[dart], self.origin[dart ^ 1], dart=dart)
        start, end = (int(np.hypot(*(self.xy - line.coords[k]).T).argmin()) for k in (0, -1))
        return [graph.edges[hop]["dart"] for hop in nx.utils.pairwise(nx.shortest_path(graph, start, end))]

    def line(self, route: Route) -> shapely.LineString:
        pieces = [shapely.get_coordinates(self.edges[dart // 2])[:: -1 if dart % 2 else 1] for dart in route]
        return shapely.LineString(np.vstack([pieces[0][:1], *(piece[1:] for piece in pieces)]))
