"""Reads where the masts stand."""

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.project.sources import Source
from gisfarm.project.wind import WindSettings
from gisfarm.readers.gis.shapes import as_points
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.sources import about

_FURTHEST_MAST_M = 50_000.0


def read_locations(wind: WindSettings, crs: pyproj.CRS, area: shapely.Geometry, notes: Notes) -> dict[str, Floats]:
    """Return each mast's coordinates, by the project key that gives them."""
    problems, found = Problems(), {}
    given = {"wind.location": wind.location} | {
        f"wind.masts.{mast.name}.location": mast.location for mast in wind.masts
    }
    for key, location in given.items():
        if location is not None and not wind.is_generalised:
            with problems.caught():
                found[key] = _location(key, location, crs, area, notes)
    problems.raise_any()
    return found


def _location(
    key: str, location: tuple[float, float] | Source, crs: pyproj.CRS, area: shapely.Geometry, notes: Notes
) -> Floats:
    if isinstance(location, Source):
        with about(key, location):
            features = open_features(location, notes, key, preferred_layer="masts")
            features.refuse_misplaced(crs, padded(area.bounds, _FURTHEST_MAST_M))
            points = np.unique(as_points(features.read(crs).geometry.to_numpy(), notes, key), axis=0)
            if len(points) != 1:
                raise InputError(f"it has {len(points)} points, and a mast stands at one. Pick it with `where`.")
        xy = points[0]
    else:
        xy = np.array(location, float)
    if (distance_m := area.distance(shapely.Point(xy))) > _FURTHEST_MAST_M:
        x, y = area.centroid.coords[0]
        raise InputError(
            f"{key}: the mast is {distance_m / 1000:,.0f} km from the site, and wind is carried "
            f"{_FURTHEST_MAST_M / 1000:.0f} km at most. Write [x, y] in the working CRS, {crs.name}, where the site "
            f"is near [{x:.0f}, {y:.0f}]; or give a file in any CRS."
        )
    return xy
