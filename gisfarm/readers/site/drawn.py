"""Reads the lines that a project gives, and joins them with what an edited result hands over."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.shapes import merged, parts
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.sources import about
from gisfarm.site.drawn import SNAP_M, DrawnLine, DrawnWorks, NoGo
from gisfarm.site.model import Exclusion

FAR_M = 100_000.0
SHORTEST_M = 0.5


class Kept(NamedTuple):
    """What a revision keeps of a result, in that result's CRS. `turbines` take the place of `layout.locked`."""

    crs: pyproj.CRS
    works: DrawnWorks
    turbines: gpd.GeoDataFrame | None = None


def read_drawn(
    project: Project, crs: pyproj.CRS, area: shapely.Geometry, kept: Kept | None, notes: Notes, problems: Problems
) -> DrawnWorks:
    """Return the project's `given` lines, which are locked, together with the kept works, in the working CRS."""
    works = _in_crs(kept, crs) if kept else DrawnWorks()
    for table, field in (("roads", "roads"), ("collector", "feeders"), ("grid", "export")):
        settings = getattr(project, table)
        if settings and settings.given:
            with problems.caught():
                given = _read_lines(f"{table}.given", settings.given, crs, area, notes)
                others = getattr(works, field)
                others = _beyond(others, given) if field == "roads" else others
                works = works._replace(**{field: (*(DrawnLine(line, given=True) for line in given), *others)})
    return works


def no_go_exclusions(zones: Sequence[NoGo]) -> tuple[Exclusion, ...]:
    """Return one exclusion for all the areas that have the same name and block the same things."""
    return tuple(
        Exclusion(
            title, merged([zone.shape for zone in zones if (zone.title, zone.uses) == (title, uses)]), blocks=uses
        )
        for title, uses in dict.fromkeys((zone.title, zone.uses) for zone in zones)
    )


def locked_xy(works: DrawnWorks) -> Floats:
    """Return the points of all that is locked, for which the site's data must be read."""
    lines = [each.line for each in (*works.roads, *works.feeders, *works.export) if each.locked]
    return shapely.get_coordinates(np.array(lines, object))


def single_lines(shapes: np.ndarray) -> list[shapely.LineString]:
    """Return the lines among the shapes, in plan, with the parts of each joined where they meet."""
    lines = [shapely.line_merge(shapely.MultiLineString(list(parts(each, 1)))) for each in shapely.force_2d(shapes)]
    return [line for line in parts(np.array(lines, object), 1) if line.length > SHORTEST_M]


def note_loose_roads(roads: Sequence[DrawnLine], main_roads: shapely.Geometry, notes: Notes) -> None:
    """Warn of each newly drawn road that comes near no other road."""
    lines = shapely.STRtree([road.line for road in roads])
    for road in roads:
        is_drawn = road.locked and road.bends is None
        if (
            is_drawn
            and len(lines.query(road.line, "dwithin", SNAP_M)) == 1
            and not main_roads.dwithin(road.line, SNAP_M)
        ):
            x, y = road.line.coords[0]
            notes.warn(
                "roads.given" if road.given else "roads",
                f"The drawn road that starts at ({x:.0f}, {y:.0f}) joins no other road, so a new one is led to it. "
                f"To choose that way yourself, draw it on to within {SNAP_M:g} m of a road.",
            )


def _read_lines(
    key: str, source: Source, crs: pyproj.CRS, area: shapely.Geometry, notes: Notes
) -> list[shapely.LineString]:
    with about(key, source):
        features = open_features(source, notes, key)
        features.refuse_misplaced(crs, padded(area.bounds, FAR_M))
        shapes = features.read(crs, attributes=False).geometry.to_numpy()
        features.describe(shapes)
        if not (lines := single_lines(shapes)):
            raise InputError("it has no lines. Give the centre line of each route, and check the file and layer.")
        if others := len(parts(shapes)) - len(parts(shapes, 1)):
            notes.warn(key, f"{others} of its shapes are points or areas, and are not used. Draw each route as a line.")
        if (far_m := shapely.distance(parts(shapely.boundary(lines)), area).max(initial=0)) > FAR_M:
            raise InputError(f"a line ends {far_m / 1000:,.0f} km from the site. Check it, and the CRS.")
    notes.info(key, f"{sum(line.length for line in lines):,.0f} m are built as drawn.")
    return lines


def _beyond(roads: Sequence[DrawnLine], given: Sequence[shapely.LineString]) -> Iterator[DrawnLine]:
    """Yield the roads without their stretches along given ones. A result has one row for roads that run on."""
    zone = shapely.MultiLineString(given).buffer(SNAP_M - 1, cap_style="flat")
    for road in roads:
        if road.line.intersection(zone).length < 4 * SNAP_M:
            yield road
        else:
            rest = single_lines(np.array([road.line.difference(zone)]))
            yield from (road._replace(line=line, bends=None) for line in rest if line.length > 2 * SNAP_M)


def _in_crs(kept: Kept, crs: pyproj.CRS) -> DrawnWorks:
    if kept.crs == crs:
        return kept.works
    transformer, works = pyproj.Transformer.from_crs(kept.crs, crs, always_xy=True), kept.works

    def moved(shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda xy: np.column_stack(transformer.transform(*xy.T.tolist())))

    def lines(drawn: Sequence[DrawnLine]) -> list[DrawnLine]:
        return [each._replace(line=moved(each.line), bends=None) for each in drawn if each.locked]

    return works._replace(
        roads=lines(works.roads),
        feeders=lines(works.feeders),
        export=lines(works.export),
        pads=[pad._replace(shape=moved(pad.shape)) for pad in works.pads if pad.locked],
        stations=[each._replace(point=moved(each.point)) for each in works.stations],
        no_go=[zone._replace(shape=moved(zone.shape)) for zone in works.no_go],
        unlocked_turbines=[(name, moved(point)) for name, point in works.unlocked_turbines],
    )
