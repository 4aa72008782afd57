"""Turns each link's course on the lattice into a few straights and arcs, between the fixed pieces at its ends."""

from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.core.effort import Effort
from gisfarm.core.threads import map_threads
from gisfarm.geo.shapes import parts
from gisfarm.roads.destinations import Stop
from gisfarm.roads.lines import as_complex, as_xy
from gisfarm.roads.network import Link, Node, links_of
from gisfarm.roads.posing import Ground
from gisfarm.routing.alignment import Alignment, least_radius_m
from gisfarm.routing.cost_surface import PATCH_REACH_M, CostSurface, patch_ground
from gisfarm.routing.rules import bounds_of, grown

PASSES, DRAFT_PASSES = 20, 8


class Aligner:
    """Aligns each link once, however often the search offers it."""

    def __init__(self, ground: Ground, effort: Effort) -> None:
        self.ground, self.effort = ground, effort
        self.known: dict[tuple[object, ...], tuple[Alignment, CostSurface]] = {}
        self.main_roads = shapely.STRtree(parts(ground.entrances.main_roads, 1) if ground.entrances.held else [])

    def align(self, entrances: Sequence[Node]) -> None:
        """Give every link its `line`."""
        stops = list(self.ground.stops_of(entrances).items())
        centres = np.array([stop.destination.centre for _, stop in stops], complex)
        places = shapely.STRtree(shapely.points(as_xy(centres)))

        def aligned(link: Link) -> tuple[Alignment, CostSurface]:
            near = [stops[i] for i in np.sort(places.query(shapely.LineString(link.path.xy), "dwithin", 200))]
            key = link.path.xy.tobytes(), *(stop for _, stop in near)
            if key not in self.known:
                self.known[key] = self._aligned(link, near)
            return self.known[key]

        links = links_of(entrances)
        for link, (line, surface) in zip(links, map_threads(aligned, links), strict=True):
            link.line, link.surface = line, surface

    def _aligned(self, link: Link, near: list[tuple[Node | int, Stop]]) -> tuple[Alignment, CostSurface]:
        xy, effort = link.path.xy, self.effort
        rules = self.ground.rules.within(grown(bounds_of(xy), PATCH_REACH_M), self._walls(link, near))
        turns = np.angle(np.diff(as_complex(xy))[1:] * np.diff(as_complex(xy))[:-1].conj())
        kept = np.pad(np.abs(turns) > 1e-6, 1, constant_values=True)
        kept[[1, -2]] = True
        bends = np.column_stack([xy, np.where(link.path.reverses, 0, least_radius_m(rules))])[kept]
        leave, arrive = link.start.heading * link.sense, -link.end.heading
        if leave and arrive and len(bends) == 3:  # each held end needs a vertex of its own
            bends = np.insert(bends, 2, [*(bends[1, :2] + bends[2, :2]) / 2, least_radius_m(rules)], axis=0)
        rough = Alignment(rules, bends, (leave.real, leave.imag), (arrive.real, arrive.imag))
        surface = patch_ground(rules, np.vstack([xy, xy[-1] + 0.01]))
        if effort.draft or effort.spent:
            return rough.refined(surface, DRAFT_PASSES, rounds=2), surface
        line = rough.refined(surface, PASSES)
        if not line.sound:
            line = min(line, rough.refined(surface, 2 * PASSES, stream=1), key=lambda each: each.faults)
        return line, surface

    def _walls(self, link: Link, near: list[tuple[Node | int, Stop]]) -> list[shapely.Geometry]:
        """List what the link must keep off. Its own hardstands count by their cores, so that they can still turn."""
        walls, course = [], shapely.LineString(link.path.xy)
        for node, stop in near:
            destination = stop.destination
            if (
                node not in (link.start, link.end)
                and stop.solid.distance(course.boundary) > self.ground.rules.clearance_m
            ):
                walls.append(stop.solid)
            elif destination.core_m:
                walls.append(shapely.Point(as_xy(destination.centre)).buffer(destination.core_m, quad_segs=4))
        roads = self.main_roads.geometries[np.sort(self.main_roads.query(course, "dwithin", PATCH_REACH_M))]
        return [*parts(walls), *roads[~shapely.intersects(roads, course)]]
