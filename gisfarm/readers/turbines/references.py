"""Reads the running turbines to which `[calibration]` fits the wind."""

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes, list_names
from gisfarm.geo.bounds import padded
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import frame_columns
from gisfarm.readers.sources import about
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.numbers import AmbiguousNumberError, parse_numbers
from gisfarm.readers.turbines import attributes
from gisfarm.readers.turbines.attributes import HUB, ID, MODEL
from gisfarm.readers.turbines.layouts import open_turbines, points_of, positions
from gisfarm.readers.turbines.neighbours import REACH_M
from gisfarm.site.extent import Extent
from gisfarm.site.turbines import Layout, ReferenceTurbines

SUBJECT, MOST_NAMED = "calibration.turbines", 8
# A shapefile keeps ten letters of a column's name.
_MEASURED = Role("measured_mwh", ("measured_mwh", "measured_m"), resembles="measured|mwh|energy|yield|produc|ertrag")


def read_references(source: Source, project: Project, extent: Extent, notes: Notes) -> ReferenceTurbines:
    """Read the turbines within 20 km of the site. Each that has a measured energy must name one of the types."""
    reach = padded(extent.area.bounds, REACH_M)
    with about(SUBJECT, source):
        features = open_turbines(source, notes, SUBJECT)
        features.refuse_misplaced(extent.crs, reach)
        points = points_of(features, features.read(extent.crs))
        columns = frame_columns(points, source, (ID, MODEL, HUB, _MEASURED), notes, SUBJECT)
        ids = np.array(attributes.names(points, columns))
        near = shapely.intersects(shapely.box(*reach), points.geometry.to_numpy())
        points, far, ids = points[near], ids[~near], ids[near]
        measured_mwh = _measured_mwh(points, columns, ids)
        if np.isnan(measured_mwh).all():
            raise InputError(
                f"no turbine within {REACH_M / 1000:g} km of the site has a `measured_mwh`. Fill that column with "
                "each one's energy in a long-term year, and check the file's CRS."
            )
        xy = positions(points, lambda a, b: [ids[a], ids[b]])
        kind = _kinds(attributes.texts(points, columns.find(MODEL)), project, ids, measured_mwh, notes)
        hub_m = attributes.lengths(points, columns.find(HUB), columns)
    if len(far):
        notes.warn(SUBJECT, f"{list_names(far, MOST_NAMED)}: not used, being over {REACH_M / 1000:g} km from the site.")
    return ReferenceTurbines(Layout(xy, kind), tuple(ids.tolist()), hub_m, measured_mwh)


def _measured_mwh(points: pd.DataFrame, columns: Columns, ids: np.ndarray) -> Floats:
    column = columns.require(_MEASURED)
    if pd.api.types.is_numeric_dtype(points[column.name]):
        return points[column.name].to_numpy(float, na_value=np.nan)
    texts = attributes.texts(points, column)
    try:
        parsed = parse_numbers(texts, None)
    except AmbiguousNumberError as error:
        raise InputError(
            f"{error.args[0]!r} in {column.name!r} can be read in two ways. Write it with no mark between thousands."
        ) from None
    if parsed.unreadable:
        names = list_names(ids[np.isin(texts, list(parsed.unreadable))], MOST_NAMED)
        raise InputError(f"{names}: {column.name!r} has {min(parsed.unreadable)!r}. Write a number of MWh, or nothing.")
    return parsed.values


def _kinds(models: list[str], project: Project, ids: np.ndarray, measured_mwh: Floats, notes: Notes) -> Ints:
    kind, types = attributes.kinds(models, project), [turbine.name for turbine in project.turbines]
    assumed = (kind < 0) & (np.isnan(measured_mwh) | ((np.array(models) == "") & (len(types) == 1)))
    if (unknown := np.flatnonzero((kind < 0) & ~assumed)).size:
        listed = list_names((f"{ids[i]} ({models[i] or 'no `model`'})" for i in unknown), MOST_NAMED)
        raise InputError(
            f"there is no power curve for {listed}. The project's types are {', '.join(types)}. Correct the `model`, "
            "add that type to [[turbines]] with build = false, or empty the turbine's `measured_mwh`."
        )
    if assumed.any():
        notes.warn(SUBJECT, f"{list_names(ids[assumed], MOST_NAMED)}: no known `model`, so taken as {types[0]}.")
    return np.maximum(kind, 0)
