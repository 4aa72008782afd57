"""Puts the site together from its sources, gathering every problem on the way."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import around, padded
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.shapes import as_area, as_points
from gisfarm.readers.gis.vectors import Features, open_features
from gisfarm.readers.gis.working_crs import working_crs
from gisfarm.readers.site.connections import find_connections, find_grid, grid_in_view, points_to_reach
from gisfarm.readers.site.cover import clearing_of, read_land_cover
from gisfarm.readers.site.drawn import Kept, locked_xy, no_go_exclusions, note_loose_roads, read_drawn
from gisfarm.readers.site.exclusions import read_exclusion
from gisfarm.readers.site.grid import farm_export_mw
from gisfarm.readers.site.hardstand import read_template
from gisfarm.readers.site.homes import read_ceiling, read_homes, read_parcels
from gisfarm.readers.site.soil import read_bearing
from gisfarm.readers.site.terrain import read_ground
from gisfarm.readers.sources import about
from gisfarm.readers.turbines.curves import readable_types
from gisfarm.readers.turbines.existing import old_foundations, read_existing
from gisfarm.readers.turbines.layouts import (
    TurbineList,
    file_of,
    open_turbines,
    read_locked,
    read_turbines,
    turbines_of,
)
from gisfarm.readers.turbines.neighbours import read_neighbours
from gisfarm.site.existing import Existing
from gisfarm.site.extent import Extent, check_size, view_of, window_of
from gisfarm.site.model import NOTHING, Site
from gisfarm.site.turbines import Neighbours, Turbines

_LAYOUT_MARGIN_M = 500.0  # without a boundary, the substation may stand this far outside the turbines
_FAR_M = 50_000.0
_HOMES_GROUND_M = 3000.0  # further from the site, a home's height no longer matters
_CONNECTIONS = {
    "site.roads": "main_roads",
    "roads.tracks": "tracks",
    "roads.entrances": "entrances",
}


@dataclass(frozen=True, eq=False)
class Place:
    """The site's CRS and outline. `area` is the boundary and the ground of any turbines outside it."""

    crs: pyproj.CRS
    boundary: shapely.Geometry
    given: Turbines
    area: shapely.Geometry


def locate(project: Project, layout: TurbineList | None, notes: Notes) -> Place:
    """Read the boundary and the layout, which fix the working CRS."""
    problems, source = Problems(), project.site.boundary
    outline = listed = None
    if source:
        with problems.caught(), about("site.boundary", source):
            outline = open_features(source, notes, "site.boundary", preferred_layer="boundary")
            if not len(outline):
                raise InputError("it has no features. Check that it is the right file and layer.")
    if layout is not None:
        with problems.caught(), about("layout", file_of(layout)):
            listed = open_turbines(layout, notes, "layout")
    problems.raise_any()
    if (first := outline or listed) is None:
        raise InputError("site.boundary is missing. Add it; only a given layout needs none.")
    crs = working_crs(project.crs, first.crs, first.bounds, notes)
    boundary = read_boundary(outline, source, crs) if outline else NOTHING
    if listed is None:
        return Place(crs, boundary, Turbines(), boundary)
    with about("layout", file_of(layout)):
        if outline:
            listed.refuse_misplaced(crs, padded(boundary.bounds, _FAR_M))
        given = turbines_of(listed, project, crs, readable_types(project))
        area = _ground_of(given.layout.xy, boundary)
        check_size(area)
    return Place(crs, boundary, given, area)


def read_boundary(features: Features, source: Source | None, crs: pyproj.CRS) -> shapely.Geometry:
    with about(features.subject, source):
        shapes = features.read(crs, attributes=False).geometry.to_numpy()
        features.describe(shapes)
        boundary = as_area(shapes, features.notes, features.subject)
        if boundary.area < 1:
            raise InputError("it encloses less than a square metre. Check its CRS.")
        check_size(boundary)
    return boundary


def _ground_of(xy: Floats, boundary: shapely.Geometry) -> shapely.Geometry:
    if boundary.is_empty:
        return shapely.MultiPoint(xy).convex_hull.buffer(_LAYOUT_MARGIN_M)
    points = shapely.points(xy)
    outside = points[shapely.distance(points, boundary) > 1]
    return shapely.union_all([boundary, *shapely.buffer(outside, 50)]) if len(outside) else boundary


def read_for_energy(project: Project, place: Place, notes: Notes, problems: Problems) -> Site:
    """Read only the parts of the site that energy depends on: the ground and the neighbours."""
    window = window_of(place.area, np.empty((0, 2)))
    found = _wake_sources(project, Extent(place.crs, place.area, window), place.given, False, notes, problems)
    return Site(place.crs, window, boundary=place.boundary, given=place.given, **found)


def read_site(project: Project, place: Place, notes: Notes, problems: Problems, kept: Kept | None = None) -> Site:
    """Read every source of the site. `model.land` adds what follows from them, such as the buildable land."""
    drawn = read_drawn(project, place.crs, place.area, kept, notes, problems)
    substations = np.array([each.point.coords[0] for each in drawn.stations]).reshape(-1, 2)
    with problems.caught():
        substations = substations if drawn.stations else _substations(project, place, notes)
    connections = find_connections(project, place.crs, place.area, notes, problems)
    export_mw = farm_export_mw(project, place.given) if project.grid else 0.0
    offers = find_grid(project, place.crs, place.area, export_mw, notes, problems)
    to_reach = points_to_reach(project, connections, offers, place.area)
    window = window_of(place.area, np.vstack([substations, to_reach, locked_xy(drawn)]))
    extent = Extent(place.crs, place.area, view_of(place.area, window))
    found: dict = {"substations": substations, "exclusions": (), "drawn": drawn}
    found |= grid_in_view(offers, extent.view) | {"export_mw": export_mw}
    for key, connection in connections.items():
        with problems.caught():
            found[_CONNECTIONS[key]] = connection.shape(extent.crs, extent.view)
    for settings in project.exclusions:
        with problems.caught():
            found["exclusions"] += (read_exclusion(settings, extent, notes),)
    found["exclusions"] += no_go_exclusions(drawn.no_go)
    note_loose_roads(drawn.roads, found.get("main_roads", NOTHING), notes)
    if kept and kept.turbines is not None and len(kept.turbines):
        with problems.caught():
            found["locked"] = read_turbines(kept.turbines, project, place.crs, notes, "turbines")
    if project.roads and project.roads.hardstand:
        with problems.caught():
            found["hardstand"] = read_template(project.roads.hardstand, notes)
    if project.layout.locked:
        with problems.caught():
            found["locked"] = read_locked(project.layout.locked, project, extent, notes)
    if project.layout.candidates:
        if project.layout.method != "ica":
            notes.warn("layout.candidates", f"The method {project.layout.method} does not use them. Only ica does.")
        with problems.caught():
            found["candidates"] = _points("layout.candidates", project.layout.candidates, place, notes)
    found |= _permit_sources(project, extent, notes, problems)
    own = place.given if place.given.ids else found.get("locked", Turbines())
    found |= _wake_sources(project, extent, own, bool(found.get("homes")), notes, problems)
    found["exclusions"] += old_foundations(found["existing"])
    if project.soil.bearing:
        with problems.caught():
            found["bearing_kpa"] = read_bearing(project.soil.bearing, project.soil, extent, notes)
    if project.site.land_cover:
        with problems.caught():
            found["land_cover"] = read_land_cover(project.site.land_cover, extent, window, notes)
            found["clearing"] = clearing_of(project, found["land_cover"])
    return Site(place.crs, window, extent.view, place.boundary, given=place.given, **found)


def _permit_sources(project: Project, extent: Extent, notes: Notes, problems: Problems) -> dict:
    settings, ceiling = project.site, project.site.max_tip_elevation_m
    found: dict = {"rotor_inside": settings.rotor_inside}
    if settings.homes:
        with problems.caught():
            found["homes"] = read_homes(settings.homes, extent, notes)
    if settings.parcels:
        with problems.caught():
            found["parcels"] = read_parcels(settings.parcels, extent, notes)
    with problems.caught():
        found["tip_ceiling"] = read_ceiling(ceiling, extent, notes) if isinstance(ceiling, Source) else ceiling
    return found


def _wake_sources(
    project: Project, extent: Extent, own: Turbines, has_homes: bool, notes: Notes, problems: Problems
) -> dict:
    """Read the neighbours, and the ground under them, the site and its homes."""
    neighbours, existing, ground = Neighbours(), Existing(), None
    if project.layout.existing:
        with problems.caught():
            existing = read_existing(project.layout.existing, project, extent, notes)
    if project.layout.neighbours:
        with problems.caught():
            neighbours = read_neighbours(
                project.layout.neighbours, project, extent, own.layout.xy, existing.layout.xy, notes
            )
    neighbours = existing.added_to(neighbours, ~existing.dismantle)
    if project.site.elevation:
        view = around(extent.view, *np.tile(np.vstack([neighbours.layout.xy, existing.layout.xy]), 2))
        view = around(view, padded(extent.area.bounds, _HOMES_GROUND_M * has_homes))
        with problems.caught():
            ground = read_ground(project.site, replace(extent, view=view), notes)
    return {"neighbours": neighbours, "existing": existing, "elevation": ground}


def _substations(project: Project, place: Place, notes: Notes) -> Floats:
    key, location = "substation.location", project.substation.location
    if location is None:
        return np.empty((0, 2))
    if isinstance(location, Source):
        return _points(key, location, place, notes)
    if (distance_m := place.area.distance(shapely.Point(location))) > _FAR_M:
        x, y = place.area.centroid.coords[0]
        raise InputError(
            f"{key}: it is {distance_m / 1000:,.0f} km from the site. Write [x, y] in the working CRS, "
            f"{place.crs.name}, where the site is near [{x:.0f}, {y:.0f}]; or give a file in any CRS."
        )
    return np.array([location], float)


def _points(key: str, source: Source, place: Place, notes: Notes) -> Floats:
    with about(key, source):
        features = open_features(source, notes, key, preferred_layer="substations")
        features.refuse_misplaced(place.crs, padded(place.area.bounds, _FAR_M))
        shapes = features.read(place.crs, attributes=False).geometry.to_numpy()
        features.describe(shapes)
        xy = as_points(shapes, notes, key)
        if not len(xy):
            raise InputError("it has no points. Check that it is the right file and layer.")
        if (distance_m := shapely.distance(shapely.points(xy), place.area).max()) > _FAR_M:
            raise InputError(f"a point is {distance_m / 1000:,.0f} km from the site. Check it, and the CRS.")
    return xy[np.sort(np.unique(xy, axis=0, return_index=True)[1])]
