"""What the farm connects to: roads and the grid. They decide how far the window reaches."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.limits import MAX_CONNECTION_KM
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.shapes import clipped, multi, parts
from gisfarm.project.connection import connected_at, grid_settings
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.shapes import as_lines, as_points
from gisfarm.readers.gis.vectors import Features, open_features
from gisfarm.readers.site.grid import KINDS, offers_in, screened
from gisfarm.readers.sources import about
from gisfarm.site.grid import GridOffer

_SEARCHED_KM = (3, 15, 60, MAX_CONNECTION_KM)
_WORTH_A_LOOK = 1.5  # times the cheapest connection as the crow flies, which obstacles may make dearer
_FAR_KM = 50
_GRID_MARGIN_M = 25_000.0  # a sheet shows the grid beyond the connection, too
_MOST_REACHED = 3  # of each kind and voltage
_POINTS = ("roads.entrances",)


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
    found = {}
    for key, source in sources.items():
        if source:
            with problems.caught(), about(key, source):
                found[key] = _nearest(key, source, crs, area, notes)
    return found


def _opened(key: str, source: Source, notes: Notes) -> Features:
    features = open_features(source, notes, key)
    if not len(features):
        raise InputError("it has no features. Check that it is the right file and layer.")
    return features


def _nearest(key: str, source: Source, crs: pyproj.CRS, area: shapely.Geometry, notes: Notes) -> Connection:
    features = _opened(key, source, notes)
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
    raise _too_far(features, crs, area)


def _too_far(features: Features, crs: pyproj.CRS, area: shapely.Geometry) -> InputError:
    return InputError(
        f"its nearest feature is {features.distance_km(crs, area.bounds):,.0f} km from the site, and the limit "
        f"is {MAX_CONNECTION_KM} km. Check that it is the right file, and its CRS."
    )


def find_grid(
    project: Project, crs: pyproj.CRS, area: shapely.Geometry, export_mw: float, notes: Notes, problems: Problems
) -> list[GridOffer]:
    """Return the grid's substations and lines, from as far away as it takes to find one that can serve."""
    found = []
    for key in KINDS if project.grid else ():
        if source := getattr(project.grid, key.removeprefix("grid.")):
            with problems.caught(), about(key, source):
                found += _offers(key, source, project, crs, area, export_mw, notes)
    return found


def _offers(
    key: str, source: Source, project: Project, crs: pyproj.CRS, area: shapely.Geometry, export_mw: float, notes: Notes
) -> list[GridOffer]:
    features, nearest_m = _opened(key, source, notes), np.inf
    for reach_km in _SEARCHED_KM[1:]:
        if reach_km > _FAR_KM and np.isinf(nearest_m):
            features.refuse_misplaced(crs, padded(area.bounds, 1000 * _SEARCHED_KM[1]))
        frame = features.read(crs, padded(area.bounds, 1000 * reach_km + _GRID_MARGIN_M))
        offers = screened(offers_in(frame, key, source, area, Notes()), project, export_mw)
        apart_m = [offer.shape.distance(area) for offer in offers]
        nearest_m = min(apart_m, default=np.inf)
        serving_m = min((m for m, offer in zip(apart_m, offers, strict=True) if not offer.obstacle), default=np.inf)
        if (nearest_m if reach_km > _FAR_KM else serving_m) <= 1000 * reach_km:
            features.describe(frame.geometry.to_numpy())
            if nearest_m > 1000 * _FAR_KM:
                notes.warn(key, f"The nearest feature is {nearest_m / 1000:.0f} km from the site.")
            return screened(offers_in(frame, key, source, area, notes), project, export_mw)
    if len(frame) and not offers:
        raise InputError("none of its features has a `power` tag of the grid. Name the right `layer`, or add `where`.")
    raise _too_far(features, crs, area)


def grid_in_view(offers: list[GridOffer], view: Bounds) -> dict:
    """Return the fields of a `Site` that hold the grid. An offer that lies out of view is left out."""
    box, kept = shapely.box(*view), []
    for offer in offers:
        if not (shape := multi(clipped(offer.shape, box), int(offer.kind == "tap"))).is_empty:
            kept.append(replace(offer, shape=shape))
    drawn = {kind: list(dict.fromkeys(parts([o.shape for o in kept if o.kind == kind]))) for kind in KINDS.values()}
    shapes = {"grid_substations": multi(drawn["substation"], 0), "grid_lines": multi(drawn["tap"], 1)}
    return {"grid_offers": tuple(kept)} | {field: shape for field, shape in shapes.items() if not shape.is_empty}


def points_to_reach(
    project: Project, found: dict[str, Connection], offers: list[GridOffer], area: shapely.Geometry
) -> Floats:
    """Return the nearest way in by road, and each grid connection that is near, may be cheapest or is asked for."""
    reached = [found[key].nearest_xy for key in ("roads.entrances", "site.roads") if key in found and project.roads][:1]
    offers = [offer for offer in offers if not offer.obstacle] or offers
    links, costs, per_km = [shapely.shortest_line(offer.shape, area) for offer in offers], [], 0.0
    for offer, link in zip(offers, links, strict=True):
        grid = grid_settings(connected_at(project, offer.voltage_kv))
        fee = grid.tap_cost * (offer.kind == "tap") if offer.cost is None else offer.cost
        costs.append(fee + link.length / 1000 * grid.line_cost_per_km)
        per_km = max(per_km, grid.line_cost_per_km)
    slack = _WORTH_A_LOOK * min(costs, default=0) + _SEARCHED_KM[1] * per_km
    taken: list[tuple[str, float | None]] = []
    for k in np.argsort(costs, kind="stable"):
        group = offers[k].kind, offers[k].voltage_kv
        asked = links[k].length <= 1000 * _SEARCHED_KM[1] or project.substation.method != "auto"
        if (costs[k] <= slack or asked) and taken.count(group) < _MOST_REACHED:
            taken.append(group)
            reached.append(np.array(links[k].coords[0]))
    return np.array(reached).reshape(-1, 2)
