"""The stretch of ground that a run looks at."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_SITE_AREA_KM2, MAX_SITE_SPAN_KM
from gisfarm.geo.bounds import around, padded, span_m

_DETOUR_M = (1500.0, 6000.0)
_DETOUR_SHARE = 0.2
_SHEET_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Extent:
    """The ground for which sources are read: `area` is the site itself, and `view` its surroundings."""

    crs: pyproj.CRS
    area: shapely.Geometry
    view: Bounds


def check_size(area: shapely.Geometry) -> None:
    if not (span_km := span_m(area.bounds) / 1000) <= MAX_SITE_SPAN_KM:
        raise InputError(
            f"the site spans {span_km:,.0f} km, and the limit is {MAX_SITE_SPAN_KM} km. "
            "Check the CRS, and look for a stray feature."
        )
    if area.area / 1e6 > MAX_SITE_AREA_KM2:
        raise InputError(
            f"the site covers {area.area / 1e6:,.0f} km², and the limit is {MAX_SITE_AREA_KM2:,} km². "
            "Split it into several projects."
        )


def window_of(area: shapely.Geometry, reached_xy: Floats) -> Bounds:
    """Return bounds round the site and the points that its lines must reach, with room for detours."""
    core = around(area.bounds, *np.tile(reached_xy, 2))
    return _round_bounds(padded(core, float(np.clip(_DETOUR_SHARE * span_m(core), *_DETOUR_M))))


def view_of(area: shapely.Geometry, window: Bounds) -> Bounds:
    """Return the window, widened to what a map sheet of the site shows."""
    x, y = np.reshape(area.bounds, (2, 2)).mean(axis=0)
    span = span_m(area.bounds)
    square = padded((x, y, x, y), span / 2 + _SHEET_SHARE * span)
    limit = padded(window, _DETOUR_M[1] / 2)
    return _round_bounds(around(window, shapely.box(*square).intersection(shapely.box(*limit)).bounds))


def _round_bounds(bounds: Bounds) -> Bounds:
    """Round bounds to 100 m, so that the same site saved another way gets the same grids."""
    west, south, east, north = (100.0 * round(edge / 100) for edge in bounds)
    return west, south, east, north
