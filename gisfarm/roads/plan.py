"""A road network before it is aligned: what joins what."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Surface
from gisfarm.geo.trees import spanning_tree
from gisfarm.routing.obstacles import nearest_on
from gisfarm.routing.router import Router

ROOT = -1
"""All the existing roads, as one node."""

SHORTEST_LINK_M = 20.0  # a fork nearer than this to another node is merged with it


@dataclass(frozen=True, eq=False)
class Task:
    """The task is to join the points `xy`, all of which can be reached, to `entry`.

    `access_cost` is the cost from there. Each entrance costs `entrance_m` of road, which `access_cost` includes.
    The `built` part of `entry` can be left without an entrance.
    """

    router: Router
    entry: shapely.Geometry
    access_cost: Surface
    xy: Floats
    entrance_m: float
    main_roads: shapely.Geometry
    built: shapely.Geometry


@dataclass(frozen=True, eq=False)
class Plan:
    """A tree. Nodes 0 to n - 1 are the task's points, and the rest are forks. Parents lie toward ROOT.

    `ways` has the rough course from each node to its parent.
    """

    xy: dict[int, Floats]
    parent: dict[int, int]
    ways: dict[int, list[Floats]]

    @classmethod
    def of(cls, task: Task, parent: dict[int, int], xy: dict[int, Floats], courses: dict[int, Floats]) -> "Plan":
        """Make a plan without the forks that serve nothing or crowd another node.

        Where entrances cost something, a road that would cross a main road starts there instead.
        """
        point_count, parent, ways = len(task.xy), dict(parent), {node: [way] for node, way in courses.items()}
        for node, course in courses.items() if task.entrance_m else ():
            if parent[node] != ROOT and shapely.crosses(shapely.LineString(course), task.main_roads):
                parent[node] = ROOT
        for fork in sorted(node for node in parent if node >= point_count)[::-1]:
            children = [node for node in parent if parent[node] == fork]
            beside = [node for node in (*children, parent[fork]) if node != ROOT]
            close = [node for node in beside if np.hypot(*(xy[node] - xy[fork])) < SHORTEST_LINK_M]
            if len(children) < 2 or close:
                heir = min(close) if len(children) > 1 else parent[fork]
                parent |= dict.fromkeys(children, heir)
                if heir in children:
                    parent[heir] = parent[fork]
                ways |= {child: ways[child] + ways[fork] for child in children}
                del parent[fork]
        return cls({node: xy[node] for node in parent}, parent, ways)

    def children(self, node: int) -> list[int]:
        return [child for child, above in self.parent.items() if above == node]

    @classmethod
    def of_straights(cls, task: Task, tree: nx.Graph, xy: dict[int, Floats]) -> "Plan":
        parent = parents(tree)
        ends = {
            node: nearest_on(task.entry, xy[node]) if above == ROOT else xy[above] for node, above in parent.items()
        }
        return cls.of(task, parent, xy, {node: np.array([xy[node], end]) for node, end in ends.items()})


def parents(tree: nx.Graph) -> dict[int, int]:
    """Return, for each node that is joined to ROOT, the next node toward it."""
    return {node: above for above, node in nx.bfs_edges(tree, ROOT)}


def parents_first(parent: dict[int, int]) -> list[int]:
    """List the nodes of a tree, each after its parent."""
    tree = nx.DiGraph((above, node) for node, above in sorted(parent.items()))
    return [node for _, node in nx.dfs_edges(tree, ROOT)] if parent else []


def spanning_graph(task: Task) -> nx.Graph:
    """Return Prim's tree over the points on open ground, grown from the existing roads."""
    order, parent = spanning_tree(task.router.cost_matrix(task.xy), task.access_cost.at(task.xy))
    tree = nx.Graph()
    tree.add_edges_from(zip(np.where(parent == len(order), ROOT, parent).tolist(), order.tolist(), strict=True))
    return tree
