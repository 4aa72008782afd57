"""The working CRS, and the stretch of ground that a run looks at."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from gisfarm.arrays import Bounds, Floats
from gisfarm.errors import InputError
from gisfarm.limits import MAX_SITE_AREA_KM2, MAX_SITE_SPAN_KM
from gisfarm.notes import Notes
from gisfarm.readers import crs as crss

TRUE_SCALE = 0.001
USABLE_SCALE = 0.005
_DETOUR_M = (1500.0, 6000.0)
_DETOUR_SHARE = 0.2
_SHEET_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a source is read for: `area` is the site itself, and `view` its surroundings."""

    crs: pyproj.CRS
    area: shapely.Geometry
    view: Bounds


def working_crs(given: str | None, own: pyproj.CRS, bounds: Bounds, notes: Notes) -> pyproj.CRS:
    """The project's CRS; else the site's own, if it is true to scale; else its UTM zone."""
    west, south, east, north = bounds
    corners = crss.project_xy(np.array([(west, south), (east, north)]), own, crss.DEGREES)
    if not np.isfinite(corners).all():
        raise InputError(f"crs: part of the site is off the Earth in {crss.label(own)}. Look for a stray vertex.")
    lon = corners[0, 0] + ((corners[1, 0] - corners[0, 0] + 180) % 360 - 180) / 2
    centre = np.array([[lon, corners[:, 1].mean()]])
    zone = crss.utm_zone(*centre[0])
    if given is None:
        error = _scale_error(own, centre)
        crs = own.to_2d() if error <= TRUE_SCALE else zone
        reason = "the site's own" if error <= TRUE_SCALE else "the site's UTM zone"
        notes.info("crs", f"Working in {crss.label(crs)}, {reason}.")
        return crs
    try:
        crs = crss.parse_crs(given).to_2d()
    except InputError as unknown:
        raise InputError(f"crs: {unknown}") from None
    error = _scale_error(crs, centre)
    if not error <= USABLE_SCALE:
        fault = f"is {error:.1%} off scale" if np.isfinite(error) else "is not a north-up grid in metres"
        raise InputError(
            f"crs: {crss.label(crs)} {fault} at the site (longitude {lon:.2f}, latitude {centre[0, 1]:.2f}). "
            f"Remove the key, or use {crss.label(zone)}. If the site is not there, check its CRS and axes."
        )
    if error > TRUE_SCALE:
        notes.warn("crs", f"Distances in {crss.label(crs)} are {error:.2%} off at the site.")
    notes.info("crs", f"Working in {crss.label(crs)}.")
    return crs


def _scale_error(crs: pyproj.CRS, lon_lat: Floats) -> float:
    """Measured on the ellipsoid, as Web Mercator misstates its own. Infinite if not north-up in metres."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return np.inf
    steps = 100 * np.array([(0, 0), (1, 0), (0, 1), (0.6, 0.8)])
    with np.errstate(invalid="ignore"):
        xy = crss.project_xy(lon_lat, crss.DEGREES, crs) + steps
    lon, lat = crss.project_xy(xy, crs, crss.DEGREES).T
    azimuth, _, length_m = pyproj.Geod(ellps="WGS84").inv(lon[[0, 0, 0]], lat[[0, 0, 0]], lon[1:], lat[1:])
    if not (abs(azimuth[0] - 90) < 30 and abs(azimuth[1]) < 30):
        return np.inf
    return float(np.abs(100 / length_m - 1).max())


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


def span_m(bounds: Bounds) -> float:
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1])


def padded(bounds: Bounds, margin_m: float) -> Bounds:
    return bounds[0] - margin_m, bounds[1] - margin_m, bounds[2] + margin_m, bounds[3] + margin_m


def around(*boxes: Bounds) -> Bounds:
    corners = np.reshape(boxes, (-1, 2))
    return (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())


def window_of(area: shapely.Geometry, reached_xy: Floats) -> Bounds:
    """The site and the points that its lines must reach, with room for detours."""
    core = around(area.bounds, *np.tile(reached_xy, 2))
    return _rounded(padded(core, float(np.clip(_DETOUR_SHARE * span_m(core), *_DETOUR_M))))


def view_of(area: shapely.Geometry, window: Bounds) -> Bounds:
    """The window, widened to what a map sheet of the site shows."""
    x, y = np.reshape(area.bounds, (2, 2)).mean(axis=0)
    span = span_m(area.bounds)
    square = padded((x, y, x, y), span / 2 + _SHEET_SHARE * span)
    limit = padded(window, _DETOUR_M[1] / 2)
    return _rounded(around(window, shapely.box(*square).intersection(shapely.box(*limit)).bounds))


def _rounded(bounds: Bounds) -> Bounds:
    """To 100 m, so that the same site saved another way gets the same grids."""
    west, south, east, north = (100.0 * round(edge / 100) for edge in bounds)
    return west, south, east, north
