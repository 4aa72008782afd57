"""Reads drawn feeders as a graph: which turbine, substation or junction each line joins to which."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from networkx.utils import UnionFind
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from shapely.ops import substring

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.electrical.detours import Lines
from gisfarm.electrical.drawn.lines import EXACT_M, course, ends_of, led_to, nearest_xy, reaches
from gisfarm.site.drawn import SNAP_M, DrawnLine

MOVED_M = 500.0  # a turbine or substation this near the end of an earlier section is taken to have stood there
SHARED_M = 5.0  # lines that coincide for this long share a trench


class Link(NamedTuple):
    """A link joins two nodes. Its `line` runs from `a` to `b`, and `cable` is the one that it had before.

    A link that is `stale` must be routed, and its line, if it has one, is only the route that it had.
    """

    a: int
    b: int
    line: shapely.LineString | None = None
    locked: bool = False
    stale: bool = True
    cable: str = ""

    def leaving(self, node: int) -> "Link":
        """Return the link as it runs from this one of its nodes."""
        return self if self.a == node else self._replace(a=self.b, b=self.a, line=self.line and self.line.reverse())


class Sketch(NamedTuple):
    """The nodes are the turbines, the substations, and then the other places at which lines end."""

    xy: Floats
    links: list[Link]


def read_sketch(lines: Sequence[DrawnLine], xy: Floats, turbines: int, footprints: Lines) -> Sketch:
    """Snap the lines to the turbines and substations at `xy` and to each other. Refuse locked lines that are no use."""
    lines = sorted((each for each in lines if each.line.length > EXACT_M), key=lambda each: not each.locked)
    nodes = _Nodes(xy, lines, footprints)
    links = []
    for each in lines:
        a, b = (nodes.at(end, snaps=each.locked) for end in ends_of(each.line))
        links.append(Link(a, b, each.line, each.locked, stale=False, cable=each.kind))
    stops = [list(nodes.passed(link, links)) if link.locked else [] for link in links]
    for node, crossed in nodes.tees(links):
        stops[crossed].append(node)
    links = [piece for link, at in zip(links, stops, strict=True) for piece in _split(link, at, nodes.xy)]
    _check_locked(links, turbines, len(xy))
    return Sketch(nodes.xy, [link for link in _following_moves(links, nodes.xy, len(xy)) if link.a != link.b])


class _Nodes:
    """The nodes grow in number as ends are met that belong to none."""

    def __init__(self, xy: Floats, lines: Sequence[DrawnLine], footprints: Lines) -> None:
        self.xy, self.fixed, self.footprints = xy, len(xy), footprints
        self.ends = np.array([ends_of(each.line) for each in lines]).reshape(-1, 2)
        self.reaches = shapely.STRtree(reaches(xy, footprints))

    def _ends_at(self, xy: Floats) -> int:
        return int((np.hypot(*(self.ends - xy).T) < EXACT_M).sum())

    def at(self, end: Floats, *, snaps: bool) -> int:
        """Return the node at which a line ends. Only a locked line is snapped to one that it misses."""
        gap_m = np.hypot(*(self.xy - end).T)
        if gap_m.min() < EXACT_M:
            return int(gap_m.argmin())
        if snaps:
            near = [*self.reaches.query(shapely.Point(end), "intersects"), *np.flatnonzero(gap_m <= SNAP_M)]
            if self._ends_at(end) > 2:  # a junction may stand close to a node that has its own lines
                near = [node for node in near if not self._ends_at(self.xy[node])]
            if near:
                return int(min(near, key=lambda node: (node >= self.fixed, gap_m[node])))
            gap_m = np.hypot(*(self.ends - end).T)
            meetings = [xy for xy in self.ends[gap_m <= SNAP_M] if self._ends_at(xy) > 1]
            end = meetings[0] if meetings and self._ends_at(end) == 1 else end
        self.xy = np.vstack([self.xy, end])
        return len(self.xy) - 1

    def passed(self, link: Link, links: Sequence[Link]) -> Iterator[int]:
        """Yield the turbines and substations that a line calls at on its way.

        A line that gisfarm laid may pass close by one, or in the trench of its cable, and does not call there.
        """
        assert link.line
        exact = any(self._ends_at(self.xy[node]) for node in (link.a, link.b) if node < self.fixed)
        for node in set(self.reaches.query(link.line, "intersects").tolist()) - {link.a, link.b}:
            point = shapely.Point(self.xy[node])
            footprint = self.footprints[shapely.intersects(self.footprints, point)]
            own = [other.line for other in links if other.locked and node in (other.a, other.b)]
            if len(footprint) and (exact or link.cable):
                calls = shapely.intersects(footprint, link.line).any() and not (own and link.cable)
            elif exact and own and not link.cable:
                shared_m = shapely.length(shapely.intersection(own, link.line.buffer(EXACT_M))).max()
                calls = link.line.distance(point) < EXACT_M and shared_m < SHARED_M
            else:
                calls = not link.cable
            if calls:
                yield node

    def tees(self, links: Sequence[Link]) -> Iterator[tuple[int, int]]:
        """Move each loose end of a locked line onto a line that it nearly touches, and yield the node and that line."""
        ends = np.bincount([node for link in links for node in (link.a, link.b)])
        lines = np.array([link.line for link in links], object)
        for k, link in enumerate(links):
            for node in (link.a, link.b):
                if not link.locked or node < self.fixed or ends[node] > 1:
                    continue
                point = shapely.Point(self.xy[node])
                gap_m = shapely.distance(lines, point)
                # A section of an earlier design may end in the trench of others, and does not join them.
                beside = shapely.length(shapely.intersection(lines, lines[k])) > SHARED_M
                near = np.flatnonzero((gap_m <= SNAP_M) & ~beside & (np.arange(len(links)) != k))
                if len(near):
                    crossed = min(near.tolist(), key=lambda other: (not links[other].locked, gap_m[other]))
                    self.xy[node] = nearest_xy(lines[crossed], point)
                    yield node, crossed


def _split(link: Link, stops: list[int], xy: Floats) -> Iterator[Link]:
    """Yield the pieces of a link between these nodes on its way, each led to its two nodes."""
    line = link.line
    assert line
    on_way = sorted((line.project(shapely.Point(xy[node])), node) for node in stops)
    for (start_m, a), (end_m, b) in pairwise([(0.0, link.a), *on_way, (line.length, link.b)]):
        piece = substring(line, start_m, end_m) if stops else line
        piece = piece if piece.length > EXACT_M else shapely.LineString(xy[[a, b]])
        yield link._replace(a=a, b=b, line=led_to(piece, xy[a], xy[b]) if a != b else piece)


def _check_locked(links: Sequence[Link], turbines: int, fixed: int) -> None:
    """Refuse a locked line that closes a loop, or that joins nothing. The substations count as one node."""
    locked, networks = UnionFind(), UnionFind()
    locked.union(*range(turbines, fixed))
    networks.union(*range(fixed))
    for link in links:
        networks.union(link.a, link.b)
    for link in (link for link in links if link.locked):
        assert link.line
        if locked[link.a] == locked[link.b]:
            raise InputError(
                f"The locked feeder {course(link.line)} closes a loop of cable. Each turbine has one way to one "
                "substation, so delete or unlock a line of the loop."
            )
        if networks[link.a] != networks[0] and not link.cable:
            raise InputError(
                f"The locked feeder {course(link.line)} joins nothing. Draw it to within {SNAP_M:g} m of a turbine, "
                "a substation or another feeder, or delete it."
            )
        locked.union(link.a, link.b)


def _following_moves(links: list[Link], xy: Floats, fixed: int) -> list[Link]:
    """Hand the unlocked links that end where nothing stands to a turbine or substation nearby that has none."""
    loose = [node for link in links if not link.locked for node in (link.a, link.b)]
    ends = np.bincount([node for link in links for node in (link.a, link.b)], minlength=len(xy))
    bare, left = np.flatnonzero(ends[:fixed] == 0), np.array(sorted({node for node in loose if node >= fixed}), int)
    gap_m = cdist(xy[left], xy[bare])
    may_be_junction = ends[left, None] > 2
    pairs = zip(*linear_sum_assignment(np.minimum(gap_m, MOVED_M) + MOVED_M / 2 * may_be_junction), strict=True)
    moved = {int(left[old]): int(bare[new]) for old, new in pairs if gap_m[old, new] < MOVED_M}
    return [
        link._replace(a=moved.get(link.a, link.a), b=moved.get(link.b, link.b), stale=True)
        if not link.locked and moved.keys() & {link.a, link.b}
        else link
        for link in links
    ]
