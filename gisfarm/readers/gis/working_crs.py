"""Chooses the CRS in which a run measures."""

import numpy as np
import pyproj

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.readers.gis import crs as crss

TRUE_SCALE = 0.001
USABLE_SCALE = 0.005


def working_crs(given: str | None, own: pyproj.CRS, bounds: Bounds, notes: Notes) -> pyproj.CRS:
    """Return the project's CRS; else the site's own, if it is true to scale; else its UTM zone."""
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
    """Measure scale error on the ellipsoid, as Web Mercator misstates it. It is infinite unless north-up in metres."""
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
