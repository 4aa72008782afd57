"""Cuts and joins drawn lines, and says what they run into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from gisfarm.core.arrays import Floats
from gisfarm.electrical.detours import Lines
from gisfarm.electrical.verges import VERGE_M
from gisfarm.electrical.ways import BuiltWorks
from gisfarm.geo.shapes import parts
from gisfarm.project.site import Line
from gisfarm.routing.rules import RouteRules
from gisfarm.site.drawn import SNAP_M, DrawnLine
from gisfarm.site.model import Site

EXACT_M = 0.05  # ends that are this near were made to meet
GRAZE_M = 0.05  # rounding may put a line this far into what it was laid along


class Breach(NamedTuple):
    """This says what a line does wrong, in words that follow the line's name, and where."""

    what: str
    xy: Floats


class GivenLines(NamedTuple):
    """These are the drawn lines of one use. `barriers_met` names the exclusions that a line runs into."""

    lines: Sequence[DrawnLine] = ()
    barriers_met: Callable[[shapely.LineString], Iterator[Breach]] = lambda _: iter(())

    @property
    def locked(self) -> list[DrawnLine]:
        return [each for each in self.lines if each.locked]


def barriers_met(site: Site, use: Line, line: shapely.LineString) -> Iterator[Breach]:
    """Yield each exclusion that is closed to this use, or keeps it at a distance, and that the line breaks."""
    for zone in site.exclusions:
        kept_m = zone.line_setback_m.get(use, 0.0)
        if not (use in zone.blocks or kept_m) or not shapely.dwithin(zone.shape, line, kept_m + 1):
            continue
        rules = RouteRules.of(replace(site, exclusions=(zone,), clearing=None), use, 0.0)
        if rules.obstacles.hit_by(shapely.get_coordinates(line)):
            what = f"comes within {kept_m:g} m of" if kept_m else "runs through"
            yield Breach(f"{what} {zone.name!r}", nearest_xy(line, zone.shape))


@dataclass(frozen=True, eq=False)
class WorksInTheWay:
    """This tests a buried line against the civil works."""

    works: BuiltWorks

    @cached_property
    def _paving(self) -> shapely.STRtree:
        return shapely.STRtree(np.append(self.works.roads.carriageways, self.works.paved))

    def breaches(self, line: shapely.LineString) -> Iterator[Breach]:
        works = self.works
        own = shapely.intersects(works.footprints, line.boundary)
        solid = {"a crane pad or laydown area": works.keep_out, "a foundation or yard": works.footprints[~own]}
        for name, shapes in solid.items():
            inner = shapely.buffer(shapes[shapely.intersects(shapes, line)], -GRAZE_M)
            for shape in inner[shapely.intersects(inner, line)][:1]:
                yield Breach(f"runs under {name}", nearest_xy(line, shape))
        paving = self._paving.geometries[self._paving.query(line, "intersects")]
        if not len(paving):
            return
        under = line.intersection(shapely.union_all(paving)).difference(shapely.union_all(works.footprints[own]))
        for area in works.turning_areas[shapely.intersects(works.turning_areas, line)]:  # a duct crosses its mouth
            verges = shapely.buffer(shapely.intersection(works.roads.carriageways, area.buffer(10)), 2 * VERGE_M)
            under = under.difference(area.intersection(shapely.union_all(verges)).buffer(GRAZE_M))
        stretches = parts(shapely.line_merge(shapely.MultiLineString(list(parts(under, 1)))), 1)
        longest_crossing_m = 2 * VERGE_M + 2 * works.roads.width_m.max(initial=0)
        for stretch in stretches[shapely.length(stretches) > longest_crossing_m][:1]:
            yield Breach(f"runs under a road for {stretch.length:.0f} m", ends_of(stretch)[0])


def ends_of(line: shapely.LineString) -> Floats:
    return shapely.get_coordinates(line)[[0, -1]]


def nearest_xy(line: shapely.Geometry, shape: shapely.Geometry) -> Floats:
    """Return the point of the first shape that is nearest to the second."""
    return shapely.get_coordinates(shapely.shortest_line(line, shape))[0]


def place(xy: Floats) -> str:
    return f"({xy[0]:.0f}, {xy[1]:.0f})"


def course(line: shapely.LineString) -> str:
    return "from {} to {}".format(*map(place, ends_of(line)))


def reaches(xy: Floats, footprints: Lines) -> Lines:
    """Return the area round each point in which a line's end is taken to mean that point."""
    points = shapely.points(xy)
    found = shapely.buffer(points, SNAP_M)
    point, footprint = shapely.STRtree(footprints).query(points, "intersects")
    found[point] = shapely.union(found[point], footprints[footprint])
    return found


def in_series(*lines: shapely.LineString | Floats) -> shapely.LineString:
    """Return one line through these lines and points, in their order."""
    pieces = [each if isinstance(each, np.ndarray) else shapely.get_coordinates(each) for each in lines]
    xy = np.vstack(pieces)
    apart = np.append(True, np.hypot(*np.diff(xy, axis=0).T) > 1e-6)
    return shapely.LineString(xy[apart] if apart.sum() > 1 else xy[[0, -1]])


def led_to(line: shapely.LineString, start: Floats, end: Floats) -> shapely.LineString:
    """Return the line with its ends at these points. What overshoots is cut off, and the rest stays where it is."""
    return _led_to_end(_led_to_end(line, end).reverse(), start).reverse()


def _led_to_end(line: shapely.LineString, xy: Floats) -> shapely.LineString:
    gap_m = float(np.hypot(*(ends_of(line)[1] - xy)))
    if gap_m < EXACT_M:
        return line
    tail_m = max(line.length - gap_m, line.length / 2)
    along_m = tail_m + substring(line, tail_m, line.length).project(shapely.Point(xy))
    return in_series(shapely.get_coordinates(substring(line, 0, along_m)), xy)
