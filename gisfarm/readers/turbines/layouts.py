"""Reads lists of turbines: a layout to evaluate, and locked turbines."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_TURBINES
from gisfarm.core.notes import Notes
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import frame_columns
from gisfarm.readers.gis.vectors import FARTHEST, Features, open_features
from gisfarm.readers.sources import about
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.turbines.attributes import (
    HUB,
    ID,
    MODEL,
    RATING,
    ROTOR,
    kinds,
    names,
    note_sizes,
    texts,
    with_heights,
)
from gisfarm.readers.turbines.curves import readable_types
from gisfarm.site.extent import Extent
from gisfarm.site.turbines import Layout, Turbines

SAME_SPOT_M = 1.0
_LOCKED = Role("locked", resembles="^lock|fixed|frozen")
_MODES = Role("noise_mode", resembles="(?<!altitude)mode$"), Role("day_noise_mode", ("day_noise_mode", "day_noise"))
_ROLES = (ID, MODEL, _LOCKED, HUB, ROTOR, RATING, *_MODES)
_YES, _NO = {"true", "t", "yes", "y", "1", "x"}, {"false", "f", "no", "n", "0", ""}

TurbineList: TypeAlias = Source | gpd.GeoDataFrame


def open_turbines(source: TurbineList, notes: Notes, subject: str) -> Features:
    try:
        features = open_features(source, notes, subject, preferred_layer="turbines", symbols=True)
    except InputError as error:
        if subject == "layout" and file_of(source) and re.search(r'(crs|layer) = "', str(error)):
            raise InputError(f"{error} On the command line, that is --crs or --layer.") from None
        raise
    if not len(features):
        raise InputError("it has no turbines. Check that it is the right file and layer.")
    return features


def file_of(source: TurbineList) -> Source | None:
    return source if isinstance(source, Source) else None


def read_turbines(
    source: TurbineList,
    project: Project,
    crs: pyproj.CRS,
    notes: Notes,
    subject: str = "layout",
    types: Sequence[TurbineType] = (),
) -> Turbines:
    """Read a turbine for each point, in the source's order. Sizes in its columns are compared with the `types`."""
    with about(subject, file_of(source)):
        if isinstance(source, gpd.GeoDataFrame) and _plain_points(source, crs):
            return _turbines(source, frame_columns(source, None, _ROLES, notes, subject), project, types)
        return turbines_of(open_turbines(source, notes, subject), project, crs, types)


def _plain_points(frame: gpd.GeoDataFrame, crs: pyproj.CRS) -> bool:
    """Tell whether the frame is already plain points in this CRS, which saves time when scoring many layouts."""
    if frame.active_geometry_name is None or frame.crs != crs or frame.empty:
        return False
    return are_plain_points(frame.geometry.to_numpy())


def are_plain_points(shapes: np.ndarray) -> bool:
    return bool((shapely.get_type_id(shapes) == 0).all() and (np.abs(shapely.bounds(shapes)) < FARTHEST).all())


def turbines_of(features: Features, project: Project, crs: pyproj.CRS, types: Sequence[TurbineType]) -> Turbines:
    points = points_of(features, features.read(crs))
    return _turbines(
        points, frame_columns(points, features.source, _ROLES, features.notes, features.subject), project, types
    )


def read_locked(source: Source, project: Project, extent: Extent, notes: Notes) -> Turbines:
    """Read the turbines marked in a `locked` column, or all of them if there is no such column."""
    subject = "layout.locked"
    with about(subject, source):
        features = open_turbines(source, notes, subject)
        features.refuse_misplaced(extent.crs, extent.view)
        points = points_of(features, features.read(extent.crs))
        columns = frame_columns(points, source, _ROLES, notes, subject)
        listed = _turbines(points, columns, project, readable_types(project))
        stay = listed.locked if columns.find(_LOCKED) else np.ones(len(points), bool)
        if not shapely.intersects_xy(shapely.box(*extent.view), *listed.layout.xy[stay].T).all():
            raise InputError("some of its turbines are far from the site. Check the file, and its CRS.")
    say = notes.info if stay.any() else notes.warn
    say(subject, f"{stay.sum()} of its {len(stay)} turbines are locked.")
    ids = tuple(name for name, kept in zip(listed.ids, stay, strict=True) if kept)
    return Turbines(Layout(listed.layout.xy[stay], listed.layout.kind[stay]), ids, stay[stay])


def points_of(features: Features, found: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    shapes = found.geometry.to_numpy()
    features.describe(shapes)
    if shapely.get_dimensions(shapes).any():
        raise InputError("turbines must be points, but it has lines or polygons. Pick the points' layer.")
    if len(found) and (shapely.get_type_id(shapes) != 0).any():
        return found.explode(ignore_index=True)
    return found


def _turbines(points: gpd.GeoDataFrame, columns: Columns, project: Project, types: Sequence[TurbineType]) -> Turbines:
    ids, models = names(points, columns), with_heights(texts(points, columns.find(MODEL)), points, columns, project)
    xy, kind = positions(points, lambda a, b: [ids[a], ids[b]]), kinds(models, project)
    known = [turbine.name for turbine in project.turbines]
    if (kind < 0).any():
        first = int(np.argmax(kind < 0))
        if len(known) > 1:
            fault = f"is a {models[first]!r}" if models[first] else "has no `model`"
            fix = "" if any(models) else f" If another column has that, {columns.fix(MODEL)}"
            raise InputError(f"{ids[first]} {fault}. Give each turbine a `model` out of: {', '.join(known)}.{fix}")
        if others := sorted({model for model, k in zip(models, kind, strict=True) if model and k < 0}):
            columns.notes.warn(
                columns.subject, f"Its {', '.join(others)} count as {known[0]}, the project's only type."
            )
    night, day = (tuple(texts(points, (columns.find if project.noise else columns.lookup)(role))) for role in _MODES)
    turbines = Turbines(
        Layout(xy, np.maximum(kind, 0)), tuple(ids), flags_in(points, columns.lookup(_LOCKED)), night, day
    )
    if types:
        note_sizes(points, columns, turbines, types)
    return turbines


def positions(points: gpd.GeoDataFrame, called: Callable[[int, int], list[str]]) -> Floats:
    """Check the points' count and spacing, and return their positions. `called` names two of them for a message."""
    if len(points) > MAX_TURBINES:
        raise InputError(f"it has {len(points):,} turbines, and the limit is {MAX_TURBINES:,}. Split the farm.")
    return spaced_xy(points.geometry.to_numpy(), called)


def spaced_xy(points: np.ndarray, called: Callable[[int, int], list[str]]) -> Floats:
    xy = shapely.get_coordinates(points)
    if pairs := KDTree(xy).query_pairs(SAME_SPOT_M):
        a, b = called(*min(pairs))
        raise InputError(f"turbines {a} and {b} stand on the same spot. Delete or move one of them.")
    return xy


def flags_in(points: gpd.GeoDataFrame, column: Heading | None) -> Bools:
    """Read a column of yes and no. Without the column, all are no."""
    marks = [re.sub(r"(?<=\d)[.,]0+$", "", text.lower()) for text in texts(points, column)]
    if odd := set(marks) - _YES - _NO:
        raise InputError(f"its `{column and column.name}` column has {min(odd)!r}. Write true or false.")
    return np.array([mark in _YES for mark in marks], bool)
