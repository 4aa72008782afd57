"""Where the new lines cross what is already there."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.land import BuiltLine
from gisfarm.geo.shapes import multi, parts
from gisfarm.site.model import Site

_KIND_BY_WORD = {
    "railway": r"rail|tram",
    "road": r"road|highway|motorway|street|track",
    "watercourse": r"river|stream|water|canal|ditch|brook|creek|burn\b",
    "line": r"\blines?\b|powerline|pipe|cable",
}
AT_END_M = 2.0  # a line that starts or ends on a road or on the grid does not cross it
SAME_M = 5.0


class LineCrossing(NamedTuple):
    """A place at which a new line crosses something. `width_m` is the length inside it."""

    kind: str
    name: str
    by: BuiltLine
    chainage_m: float
    width_m: float
    point: shapely.Point


def find_crossings(lines: Sequence[BuiltLine], site: Site, kinds: Mapping[str, str | None]) -> list[LineCrossing]:
    """List the crossings, once for each kind at each place. `kinds` has each exclusion's kind, if given."""
    found: list[LineCrossing] = []
    features = [(name, kind, shapely.STRtree(shapes)) for name, kind, shapes in _features(site, kinds) if len(shapes)]
    for line in lines:
        own = [
            LineCrossing(kind, name, line, *place)
            for name, kind, index in features
            for place in _places(line.line, index)
        ]
        for new in sorted(own, key=lambda each: each.chainage_m):
            known = [each.point for each in found if (each.kind, each.by.use) == (new.kind, line.use)]
            if not shapely.dwithin(known, new.point, SAME_M).any():
                found.append(new)
    return found


def _features(site: Site, kinds: Mapping[str, str | None]) -> Iterator[tuple[str, str, np.ndarray]]:
    yield "main road", "road", parts(site.main_roads, 1)
    yield "grid line", "line", parts(site.grid_lines, 1)
    for zone in site.exclusions:
        named = (kind for kind, words in _KIND_BY_WORD.items() if re.search(words, zone.name, re.IGNORECASE))
        kind, found = kinds.get(zone.name) or next(named, None), parts(zone.shape)
        # An area of no known kind, such as a forest, is passed through rather than crossed, unless that has a price.
        dimensions = (1, 2) if kind or zone.crossing_cost else (1,)
        yield zone.name, kind or "other", found[np.isin(shapely.get_dimensions(found), dimensions)]


def _places(line: shapely.LineString, index: shapely.STRtree) -> Iterator[tuple[float, float, shapely.Point]]:
    near = index.geometries[index.query(line, "intersects")]
    met = shapely.intersection(line, near)
    areas = shapely.get_dimensions(near) == 2
    # A cable that runs along a road does not cross it.
    for piece in [*parts(met[~areas], 0), *parts(shapely.line_merge(multi(met[areas], 1)))]:
        middle = piece.interpolate(0.5, normalized=True) if piece.length else piece
        if AT_END_M < (chainage_m := line.project(middle)) < line.length - AT_END_M:
            yield chainage_m, piece.length, middle
