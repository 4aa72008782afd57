"""Export lines that are locked, or that an earlier design left."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.violations import Violation
from gisfarm.electrical.chains import ways_to_grid
from gisfarm.electrical.conductors import LineLoad
from gisfarm.electrical.drawn.lines import (
    EXACT_M,
    Breach,
    GivenLines,
    WorksInTheWay,
    course,
    ends_of,
    in_series,
    led_to,
    nearest_xy,
    place,
    reaches,
)
from gisfarm.electrical.export import ExportRoute, GridLink
from gisfarm.electrical.tree import ROOT
from gisfarm.electrical.ways import NO_WORKS
from gisfarm.site.drawn import SNAP_M
from gisfarm.site.grid import GridOffer

AT_GRID_M = 1.0  # a routed line ends this near its connection


class _Piece(NamedTuple):
    """A line runs from the substation `start` to the substation `end` or the grid's `offer`. None is a loose end."""

    line: shapely.LineString
    locked: bool
    start: int | None
    end: int | None
    offer: GridOffer | None


def starts_of(given: GivenLines, offers: Sequence[GridOffer]) -> Floats:
    """Return the end of each locked line that is farther from the grid."""
    grid = shapely.GeometryCollection([offer.shape for offer in offers])
    ends = [ends_of(line) for line in _end_to_end([each.line for each in given.locked], grid)]
    return np.array([xy[shapely.distance(shapely.points(xy), grid).argmax()] for xy in ends]).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class DrawnExport:
    """This joins the substations at `xy` to the grid along the `given` lines. `load` is that of the whole farm."""

    given: GivenLines
    link: GridLink
    xy: Floats
    load: LineLoad

    def connect_all(self, shares: Floats, only: str) -> list[ExportRoute]:
        """Return a line for each substation. What is not drawn is routed."""
        network = self._network()
        if not network.number_of_edges():
            return self.link.connect_all(self.xy, shares, self.load, only)
        to_grid_m = shapely.distance(shapely.points(self.xy), shapely.union_all(list(self.link.targets.values())))
        for station in np.argsort(to_grid_m).tolist():
            if not nx.has_path(network, station, ROOT):
                network.add_edge(station, ROOT, piece=None)
        parent = dict(nx.bfs_predecessors(network, ROOT))
        parents, carried = tuple(parent[k] for k in range(len(self.xy))), np.zeros(len(self.xy))
        for way, share in zip(ways_to_grid(parents) or [], shares, strict=True):
            carried[way] += share
        found = []
        for station, to in enumerate(parents):
            piece, load = network.edges[station, to]["piece"], self.load.times(carried[station])
            if piece is None:
                found.append(self.link.cheapest(self.xy[station], load))
                continue
            line = piece.line if piece.start == station else piece.line.reverse()
            route = self.link.along(piece.offer, line, load, *self.link.router.measure(line, load))
            found.append(route._replace(to=to, locked=piece.locked))
        return found

    def check(self, routes: Sequence[ExportRoute], ids: Sequence[str]) -> Iterator[Violation]:
        """Yield what the locked lines run into."""
        for name, route in zip(ids, routes, strict=True):
            breaches = (*self.given.barriers_met(route.line), *self._on_site(route.line)) if route.locked else ()
            for what, xy in breaches:
                message = f"The locked export line from {name} {what}, at {place(xy)}. Redraw it, or unlock it."
                yield Violation("export_route", name, message, *xy)

    def _on_site(self, line: shapely.LineString) -> Iterator[Breach]:
        """Yield the works that a buried line runs under, or the turbines that an overhead one comes too near."""
        if self.link.router.cables:
            yield from WorksInTheWay(self.load.works or NO_WORKS).breaches(line)
            return
        zones = self.load.turbines
        for zone in zones[shapely.intersects(zones, line) & ~shapely.intersects(zones, line.boundary)]:
            tower, setback_m = zone.centroid, shapely.minimum_bounding_radius(zone)
            what = f"passes {line.distance(tower):.0f} m from a turbine, where it should keep {setback_m:.0f} m"
            yield Breach(what, nearest_xy(line, tower))

    def _network(self) -> nx.Graph:
        """Return the substations and the grid, joined by the locked lines and by the earlier ones that still serve."""
        network = nx.empty_graph([ROOT, *range(len(self.xy))])
        terminals = shapely.GeometryCollection([*self._reaches, *self.link.targets.values()])
        locked = [
            self._snapped(line, True) for line in _end_to_end([each.line for each in self.given.locked], terminals)
        ]
        earlier = [self._snapped(each.line, False) for each in self.given.lines if not each.locked]
        for piece in [*self._completed(locked), *filter(self._still_serves, earlier)]:
            end = ROOT if piece.offer else piece.end
            if not nx.has_path(network, piece.start, end):
                network.add_edge(piece.start, end, piece=piece)
            elif piece.locked:
                raise InputError(
                    f"The locked export line {course(piece.line)} closes a loop. Each substation has one way to the "
                    "grid, so delete or unlock a line of the loop."
                )
        return network

    @property
    def _reaches(self) -> np.ndarray:
        return reaches(self.xy, (self.load.works or NO_WORKS).yards)

    def _snapped(self, line: shapely.LineString, locked: bool) -> _Piece:
        """Return the line as it runs from a substation or toward the grid, with its ends on what they nearly touch."""
        ends = [self._touched(shapely.Point(xy), locked) for xy in ends_of(line)]
        if (ends[0][0] is None and ends[1][0] is not None) or (ends[0][1] and ends[0][0] is None):
            line, ends = line.reverse(), ends[::-1]
        (start, _), (end, offer) = ends
        first, last = ends_of(line)
        end = None if offer and end == start else end
        if end is not None:
            last, offer = self.xy[end], None
        elif offer and locked:
            last = nearest_xy(offer.shape, shapely.Point(last))
        first = first if start is None else self.xy[start]
        return _Piece(led_to(line, first, last) if line.length else line, locked, start, end, offer)

    def _touched(self, point: shapely.Point, locked: bool) -> tuple[int | None, GridOffer | None]:
        """Return the substation and the connection that are at this point. A grid substation goes before a tap."""
        gap_m = shapely.distance(shapely.points(self.xy), point)
        near = np.flatnonzero(shapely.intersects(self._reaches, point) if locked else gap_m < EXACT_M)
        offers = [o for o in self.link.offers if o.shape.distance(point) <= (SNAP_M if locked else AT_GRID_M)]
        offer = min(offers, key=lambda o: (o.shape.distance(point) > EXACT_M, o.kind == "tap"), default=None)
        return (int(near[gap_m[near].argmin()]) if len(near) else None), offer

    def _still_serves(self, piece: _Piece) -> bool:
        is_whole = piece.start is not None and (piece.offer is not None or piece.end is not None)
        return (
            is_whole
            and np.isfinite(self.link.router.ground.line_cost(piece.line))
            and not any(self._on_site(piece.line))
        )

    def _completed(self, pieces: Sequence[_Piece]) -> Iterator[_Piece]:
        """Yield the locked lines, each continued by routed pieces to a substation and to the grid."""
        heads = [piece for piece in pieces if piece.start is not None and not piece.offer and piece.end is None]
        served = {piece.start for piece in pieces if piece.offer}
        for piece in pieces:
            if piece.start is not None:
                if piece not in heads:
                    yield piece
                continue
            if not piece.offer:
                raise InputError(
                    f"The locked export line {course(piece.line)} joins nothing. Draw it to within {SNAP_M:g} m of "
                    "the substation or of the grid, or delete it."
                )
            first = shapely.Point(piece.line.coords[0])
            gap_m = shapely.distance(shapely.points(self.xy), first)
            station = min(range(len(self.xy)), key=lambda k: (k in served, gap_m[k]))
            served.add(station)
            head = next((head for head in heads if head.start == station), None)
            heads = [each for each in heads if each is not head]
            before = shapely.get_coordinates(head.line) if head else self.xy[[station]]
            between = self.link.router.route(before[-1], first, self.load)
            if between is None:
                between = shapely.LineString([before[-1], first])
            yield piece._replace(line=in_series(before, between, piece.line), start=station)
        for head in heads:
            last = ends_of(head.line)[1]
            if not (rest := self.link.connect("", last, self.load)):
                raise self.link.unreachable(f"the end of the locked export line at {place(last)}")
            yield head._replace(line=in_series(head.line, rest.line), offer=rest.offer)


def _end_to_end(lines: list[shapely.LineString], apart: shapely.Geometry) -> list[shapely.LineString]:
    """Join the lines whose ends nearly touch, except where they meet at `apart`."""
    for i, k in combinations(range(len(lines)), 2):
        for first, second in product((lines[i], lines[i].reverse()), (lines[k], lines[k].reverse())):
            end, start = shapely.Point(first.coords[-1]), shapely.Point(second.coords[0])
            if end.distance(start) <= SNAP_M and apart.distance(end) > SNAP_M:
                others = [line for n, line in enumerate(lines) if n not in (i, k)]
                return _end_to_end([in_series(first, second), *others], apart)
    return lines
