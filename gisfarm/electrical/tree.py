"""A radial network, without its routes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gisfarm.core.arrays import Floats, Ints

ROOT = -1


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes are the turbines, then the substations, whose parent is ROOT, then the junctions.

    A section runs from a node to its parent. Arrays of sections are in the order of `sections`.
    """

    xy: Floats
    parent: Ints

    @cached_property
    def sections(self) -> Ints:
        return np.flatnonzero(self.parent != ROOT)

    @cached_property
    def roots(self) -> Ints:
        return np.flatnonzero(self.parent == ROOT)

    @property
    def junctions(self) -> Ints:
        return np.arange(self.roots[-1] + 1, len(self.parent))

    @cached_property
    def heads(self) -> Ints:
        """Return the first node of each feeder."""
        return np.flatnonzero(np.isin(self.parent, self.roots))

    @cached_property
    def outward(self) -> list[int]:
        """Return all nodes but the substations, each after its parent."""
        children = self.children()
        order = self.heads.tolist()
        for node in order:
            order += children[node]
        return order

    @cached_property
    def head_of(self) -> Ints:
        """Return, for each node, the first node of its feeder."""
        head = np.arange(len(self.parent))
        for node in self.outward:
            if self.parent[self.parent[node]] != ROOT:
                head[node] = head[self.parent[node]]
        return head

    @cached_property
    def carries(self) -> csr_array:
        """Return a matrix with 1 where the row's section carries what enters at the far end of the column's."""
        number, paths = np.searchsorted(self.sections, np.arange(len(self.parent))).tolist(), dict[int, list[int]]()
        for node in self.outward:
            paths[node] = [*paths.get(self.parent[node], ()), number[node]]
        ways = [paths[node] for node in self.sections.tolist()]
        starts = np.cumsum([0, *map(len, ways)])
        return csr_array((np.ones(starts[-1]), np.concatenate(ways), starts), shape=(len(ways),) * 2).T.tocsr()

    @cached_property
    def inner(self) -> Ints:
        """Return the number of the next section toward the substation, or ROOT for a feeder's first."""
        near = self.parent[self.sections]
        return np.where(self.parent[near] == ROOT, ROOT, np.searchsorted(self.sections, near))

    @property
    def chords(self) -> Floats:
        """Return the two ends of each section, with the shape (sections, 2, 2)."""
        return np.stack([self.xy[self.sections], self.xy[self.parent[self.sections]]], axis=1)

    def children(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.parent]
        for node in self.sections.tolist():
            found[self.parent[node]].append(node)
        return found

    def gather(self, of_turbines: np.ndarray) -> np.ndarray:
        """Return, for each node, the sum along the first axis over the turbines whose power passes through it."""
        total = np.zeros((len(self.parent), *of_turbines.shape[1:]), of_turbines.dtype)
        total[: len(of_turbines)] = of_turbines
        for node in reversed(self.outward):
            total[self.parent[node]] += total[node]
        return total

    def without(self, junctions: Ints) -> "Tree":
        """Remove these junctions. What joined at one of them goes on to the next node instead."""
        kept = ~np.isin(np.arange(len(self.parent)), junctions)
        parent = self.parent.copy()
        for node in self.outward:
            if not kept[parent[node]]:
                parent[node] = parent[parent[node]]
        number = np.append(np.cumsum(kept) - 1, ROOT)
        return Tree(self.xy[kept], number[parent[kept]])
