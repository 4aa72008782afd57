"""What the farm connects to: roads and the grid. They decide how far the window reaches."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.limits import MAX_CONNECTION_KM
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.shapes import clipped, multi
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.shapes import as_lines, as_points
from gisfarm.readers.gis.vectors import Features, open_features
from gisfarm.readers.sources import about

_SEARCHED_KM = (3, 15, 60, MAX_CONNECTION_KM)
_WORTH_A_LOOK = 1.5  # times the cheapest connection as the crow flies, which obstacles may make dearer
_FAR_KM = 50
_POINTS = ("roads.entrances", "grid.substations")


@dataclass(frozen=True, eq=False)
class Connection:
    """A source of lines or points, with the spot on it that is nearest to the site."""

    key: str
    source: Source
    features: Features
    nearest_xy: Floats
    distance_m: float

    def shape(self, crs: pyproj.CRS, view: Bounds) -> shapely.Geometry:
        with about(self.key, self.source):
            shapes = self.features.read(crs, view, attributes=False).geometry.to_numpy()
            self.features.describe(shapes)
            found = clipped(_as_kind(shapes, self.key, self.features.notes), shapely.box(*view))
        return multi(found, 0 if self.key in _POINTS else 1)


def _as_kind(shapes: np.ndarray, key: str, notes: Notes) -> shapely.Geometry:
    if key in _POINTS:
        return shapely.MultiPoint(as_points(shapes, notes, key))
    return as_lines(shapes, notes, key)


def find_connections(
    project: Project, crs: pyproj.CRS, area: shapely.Geometry, notes: Notes, problems: Problems
) -> dict[str, Connection]:
    sources = {"site.roads": project.site.roads}
    if project.roads:
        sources |= {"roads.tracks": project.roads.tracks, "roads.entrances": project.roads.entrances}
    if project.grid:
        sources |= {"grid.substations": project.grid.substations, "grid.lines": project.grid.lines}
    found = {}
    for key, source in sources.items():
        if source:
            with problems.caught(), about(key, source):
                found[key] = _nearest(key, source, crs, area, notes)
    return found


def _nearest(key: str, source: Source, crs: pyproj.CRS, area: shapely.Geometry, notes: Notes) -> Connection:
    features = open_features(source, notes, key)
    if not len(features):
        raise InputError("it has no features. Check that it is the right file and layer.")
    for reach_km in _SEARCHED_KM:
        if reach_km > _FAR_KM:
            features.refuse_misplaced(crs, padded(area.bounds, 1000 * _SEARCHED_KM[1]))
        shapes = features.read(crs, padded(area.bounds, 1000 * reach_km), attributes=False).geometry.to_numpy()
        if len(shapes) and not (shape := _as_kind(shapes, key, Notes())).is_empty:
            link = shapely.shortest_line(shape, area)
            if link.length > 1000 * reach_km:
                continue
            if link.length > 1000 * _FAR_KM:
                notes.warn(key, f"The nearest feature is {link.length / 1000:.0f} km from the site.")
            return Connection(key, source, features, np.array(link.coords[0]), link.length)
    raise InputError(
        f"its nearest feature is {features.distance_km(crs, area.bounds):,.0f} km from the site, and the limit "
        f"is {MAX_CONNECTION_KM} km. Check that it is the right file, and its CRS."
    )


def points_to_reach(project: Project, found: dict[str, Connection]) -> Floats:
    """Return the nearest way in by road, and each grid connection that is near, may be cheapest or is asked for."""
    reached = [found[key] for key in ("roads.entrances", "site.roads") if key in found and project.roads][:1]
    if grid := project.grid:
        fixed = {"grid.substations": 0.0, "grid.lines": grid.tap_cost}
        costs = {
            key: fixed[key] + found[key].distance_m / 1000 * grid.line_cost_per_km for key in fixed if key in found
        }
        slack = _WORTH_A_LOOK * min(costs.values(), default=0) + _SEARCHED_KM[1] * grid.line_cost_per_km
        reached += [
            found[key]
            for key, cost in costs.items()
            if cost <= slack or found[key].distance_m <= 1000 * _SEARCHED_KM[1] or project.substation.method != "auto"
        ]
    return np.array([connection.nearest_xy for connection in reached]).reshape(-1, 2)
