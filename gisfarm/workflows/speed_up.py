"""`speed_up`: what the flow model gives at any points."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.files import ENERGY_KEYS, Watch
from gisfarm.model.flow_site import FlowSite, build_flow_site
from gisfarm.model.wind import grid_turn_deg
from gisfarm.project.schema import Project
from gisfarm.readers.gis.crs import project_xy
from gisfarm.readers.gis.working_crs import working_crs
from gisfarm.readers.site.reading import locate
from gisfarm.readers.sources import about
from gisfarm.site.extent import check_size
from gisfarm.wind.flow.ruggedness import RIX_LIMIT_PCT
from gisfarm.wind.flow.sectors import between
from gisfarm.workflows.reuse import Readings

_COLUMNS = ("speed_up", "turn_deg", "inflow_deg", "rix_pct", "roughness_speed_up")


def run_speed_up(
    project: Project, points: gpd.GeoDataFrame, direction_deg: ArrayLike, height_m: ArrayLike, readings: Readings
) -> gpd.GeoDataFrame:
    """Return a copy of the points with the columns of `gisfarm.speed_up`."""
    if project.flow is None:
        raise InputError("speed_up needs [flow] in the project, with site.elevation and wind.location. Add them.")
    if not isinstance(points, gpd.GeoDataFrame) or points.active_geometry_name is None or points.crs is None:
        raise InputError("points must be a GeoDataFrame of points with a CRS. geopandas.read_file makes one.")
    shapes = points.geometry.to_numpy()
    if (odd := (shapely.get_type_id(shapes) != shapely.GeometryType.POINT) | shapely.is_empty(shapes)).any():
        raise InputError(f"points: row {points.index[odd][0]} is not one point. Give each point its own row.")
    directions = _for_each("direction_deg", direction_deg, len(points), -360, 720)
    heights_m = _for_each("height_m", height_m, len(points), 0.5, 1000)
    found = np.full((len(points), len(_COLUMNS)), np.nan)
    notes = Notes.logged()
    for level_m in np.unique(heights_m):
        loaded = _loaded_for(project, shapely.get_coordinates(shapes), points.crs, float(level_m), notes, readings)
        xy = project_xy(shapely.get_coordinates(shapes), points.crs, loaded.crs)
        rows = heights_m == level_m
        found[rows] = loaded.at(xy[rows], directions[rows], float(level_m))
    _note_doubts(found, notes)
    return points.assign(**dict(zip(_COLUMNS, found.T, strict=True)))


def _for_each(name: str, given: ArrayLike, count: int, least: float, most: float) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(given, float), count)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one number, or one for each of the {count} points.") from None
    if not ((values >= least) & (values <= most)).all():
        raise InputError(f"{name} must lie between {least:g} and {most:g}.")
    return values


def _note_doubts(found: Floats, notes: Notes) -> None:
    if unknown := np.isnan(found[:, 0]).sum():
        notes.warn("site.elevation", f"It has no height at {unknown} of the points, whose values are NaN.")
    if steep := (found[:, _COLUMNS.index("rix_pct")] > RIX_LIMIT_PCT).sum():
        notes.warn(
            "flow",
            f"The ground is steep: at {steep} of the points the ruggedness index (RIX) is over {RIX_LIMIT_PCT:g} %, "
            "where a linear flow model is out of its range.",
        )


@dataclass(frozen=True, eq=False)
class _FlowReading:
    """A project's flow model as it was read for some points."""

    watch: Watch
    crs: pyproj.CRS
    boundary: shapely.Geometry
    site: FlowSite
    turn_deg: float

    def serves(self, own_xy: Floats, own: pyproj.CRS, height_m: float) -> bool:
        """Tell whether a first call would read this same ground, so that no answer depends on earlier calls."""
        terrain, area = self.site.model.terrain, _area(self.boundary, project_xy(own_xy, own, self.crs))
        return area.bounds == self.site.area.bounds and terrain.suits(height_m)

    def at(self, xy: Floats, direction_deg: Floats, height_m: float) -> Floats:
        """Return a row of `_COLUMNS` for each point."""
        model, values = self.site.model, np.empty((len(xy), len(_COLUMNS)))
        direction_deg = direction_deg + self.turn_deg
        for direction in np.unique(direction_deg)[:, None]:
            rows = direction_deg == direction
            flow = model.over_terrain(xy[rows], direction, height_m)
            values[rows, :3] = np.hstack([*flow, model.inflow_deg(xy[rows], direction, height_m)])
        places, place = np.unique(xy, axis=0, return_inverse=True)
        values[:, 3] = model.rix_pct(places)[place]
        values[:, 4] = between(model.roughness_change(places, height_m)[place], direction_deg[:, None])[:, 0]
        return np.where(model.terrain.known.flat[model.terrain.cells(xy)][:, None], values, np.nan)


def _loaded_for(
    project: Project, own_xy: Floats, own: pyproj.CRS, height_m: float, notes: Notes, readings: Readings
) -> _FlowReading:
    for loaded in readings.unchanged(_FlowReading):
        if loaded.serves(own_xy, own, height_m):
            return loaded
    watch = Watch.of(project, ENERGY_KEYS)
    if project.site.boundary:
        place = locate(project, None, notes)
        crs, boundary = place.crs, place.boundary
    else:
        crs = working_crs(project.crs, own, shapely.multipoints(own_xy).bounds, notes)
        boundary = shapely.Polygon()
    with about("points"):
        check_size(area := _area(boundary, project_xy(own_xy, own, crs)))
    site = build_flow_site(project, crs, area, height_m, notes)
    turn_deg = grid_turn_deg(crs, area.bounds) if project.wind.north == "geographic" else 0.0
    return readings.keep(_FlowReading(watch, crs, boundary, site, turn_deg), most=3)


def _area(boundary: shapely.Geometry, xy: Floats) -> shapely.Geometry:
    """Return the boundary, as in a design, if it holds the points, and else whole kilometres round both."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    if not boundary.is_empty:
        corners = np.reshape(boundary.bounds, (2, 2))
        if (low >= corners[0] - 500).all() and (high <= corners[1] + 500).all():
            return boundary
        low, high = np.minimum(low, corners[0]), np.maximum(high, corners[1])
    return shapely.box(*np.floor(low / 1000) * 1000, *(np.floor(high / 1000) + 1) * 1000)
