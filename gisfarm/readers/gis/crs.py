"""Coordinate reference systems: what a file states, whether its coordinates fit, and transformation."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import CRSError, ProjError

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.raster import edge_points

DEGREES = pyproj.CRS("EPSG:4326")
ROUGH_SHIFT_M = 4.0
_STRETCHED = 0.03


def parse_crs(text: Any) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(text)
    except CRSError:
        raise InputError(f'{str(text)[:60]!r} is not a known CRS. Write a code such as "EPSG:32641", or WKT.') from None


def label(crs: pyproj.CRS) -> str:
    code = crs.to_json_dict().get("id")
    return f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name


def crs_of(stated: Any, given: str | None, bounds: Bounds, notes: Notes, subject: str) -> pyproj.CRS:
    """Return the CRS that the project gives, else the one that the file states. The coordinates must fit it."""
    own = parse_crs(stated) if stated else None
    if own and (not (own.is_projected or own.is_geographic) or own.name.lower().startswith("undefined")):
        own = None
    crs = parse_crs(given) if given else own
    if crs is None:
        example = "EPSG:4326" if _like_degrees(bounds) else "EPSG:..."
        raise InputError(
            f"it has no CRS (is a .prj file missing?), and its coordinates are near {_centre(bounds)}. "
            f'Add crs = "{example}" to the source, with the code that its maker used.'
        )
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{label(crs)} is not a CRS for maps. Give a projected or geographic one.")
    credible = own and (own.is_projected or _like_degrees(bounds))  # GeoJSON claims degrees whatever it holds
    if own and credible and not own.to_2d().equals(crs.to_2d(), ignore_axis_order=True):
        notes.warn(subject, f"The file states {label(own)}; {label(crs)} is used, as the project says.")
    if np.isfinite(bounds).all() and (misfit := _misfit(crs, bounds)):
        swapped = (bounds[1], bounds[0], bounds[3], bounds[2])
        fix = "Give the right `crs` in the source."
        if not _misfit(crs, swapped):
            fix = "They would fit with x and y swapped: set swap_xy = true in the source, or the right `crs`."
        raise InputError(f"its coordinates, near {_centre(bounds)}, do not fit {label(crs)}: {misfit}. {fix}")
    return crs


def _centre(bounds: Bounds) -> str:
    return f"({(bounds[0] + bounds[2]) / 2:.7g}, {(bounds[1] + bounds[3]) / 2:.7g})"


def _like_degrees(bounds: Bounds) -> bool:
    return max(abs(bounds[0]), abs(bounds[2])) <= 361 and max(abs(bounds[1]), abs(bounds[3])) <= 91


def _misfit(crs: pyproj.CRS, bounds: Bounds) -> str | None:
    if crs.is_geographic and not _like_degrees(bounds):
        return "they are not longitudes and latitudes"
    if crs.is_projected and max(map(abs, bounds)) <= 180 and _false_origin(crs):
        return "they look like degrees"
    lon, lat = transformer(crs, DEGREES).transform((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)
    if not np.isfinite([lon, lat]).all():
        return "they are off the Earth"
    if crs.is_projected and _far_from_home(crs, lon, lat):
        return f"they would lie at longitude {lon:.1f}, latitude {lat:.1f}, far from where it is used"
    return None


def _far_from_home(crs: pyproj.CRS, lon: float, lat: float) -> bool:
    """Tell whether a place is outside the CRS's area and badly stretched. The next zone or a foreign datum passes."""
    area = crs.area_of_use
    if area is None or (
        (lon - area.west) % 360 <= ((area.east - area.west) % 360 or 360) and area.south <= lat <= area.north
    ):
        return False
    factors = pyproj.Proj(crs.to_2d()).get_factors(lon, lat)
    return not abs(factors.meridional_scale - 1) < _STRETCHED


def _false_origin(crs: pyproj.CRS) -> bool:
    """Tell whether the CRS has an area of use or a false origin. A local grid may truly have small coordinates."""
    operation = crs.to_2d().coordinate_operation
    return bool(crs.area_of_use) or any(abs(float(p.value)) > 1000 for p in (operation.params if operation else []))


@lru_cache(maxsize=64)
def transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
    except ProjError:
        raise InputError(
            f"there is no way from {label(source)} to {label(target)}. Give the right `crs` in the source."
        ) from None


def project_xy(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    if source == target:
        return xy
    return np.column_stack(transformer(source, target).transform(xy[:, 0], xy[:, 1]))


def project_bounds(bounds: Bounds, source: pyproj.CRS, target: pyproj.CRS) -> Bounds:
    """Reproject bounds, or give NaN if the target cannot hold them. Across the 180th meridian, east exceeds 180."""
    x, y = project_xy(edge_points(bounds), source, target).T
    if not np.isfinite([x, y]).all():
        return (np.nan,) * 4
    if target.is_geographic and np.ptp(x) > 180:
        x = x % 360
    return x.min(), y.min(), x.max(), y.max()


def _lacks_accuracy(step: CoordinateOperation) -> bool:
    """Tell whether this is a published shift (it has an id) of unknown accuracy: 999 m, or -1 in newer PROJ."""
    return step.type_name == "Transformation" and "id" in step.to_json_dict() and not 0 <= step.accuracy < 999


def note_datum(source: pyproj.CRS, target: pyproj.CRS, near: Bounds, notes: Notes, subject: str) -> None:
    """Warn if the shift between the datums is only rough, near these bounds of the target CRS."""
    if source == target:
        return
    shift = transformer(target, source)
    shift.transform((near[0] + near[2]) / 2, (near[1] + near[3]) / 2)
    try:
        used = shift.get_last_used_operation()
    except ProjError:  # there was only one to choose from
        used = shift
    if "ballpark" in used.description.lower():
        error = "no shift is known here, so positions may be off by hundreds of metres"
    elif any(map(_lacks_accuracy, used.operations or ())):
        error = "the accuracy of the best shift available is not known"
    elif used.accuracy > ROUGH_SHIFT_M:
        error = f"the best shift available is good to about {used.accuracy:g} m"
    else:
        return
    notes.warn(
        subject,
        f"Rough datum shift from {source.name} to {target.name}: {error}. "
        "Install PROJ's grids for the region, or convert the file with the surveyor's parameters.",
    )


def misplacement(bounds: Bounds, crs: pyproj.CRS, site: Bounds, working: pyproj.CRS) -> str | None:
    """Return the common mistake, if any, that would explain why data is not at the site."""
    west, south, east, north = bounds
    swap = "x and y look swapped, here or in the site's own file. Set swap_xy = true in the source at fault"
    if overlap(project_bounds((south, west, north, east), crs, working), site):
        return swap
    lon0, lat0, lon1, lat1 = project_bounds(bounds, crs, DEGREES)
    if np.isfinite(lon0) and overlap((lat0, lon0, lat1, lon1), project_bounds(site, working, DEGREES)):
        return swap
    lon, lat = project_xy(np.reshape(site, (2, 2)).mean(axis=0, keepdims=True), working, DEGREES)[0]
    for guess in (working, *(utm_zone(lon + shift, lat) for shift in (0, -6, 6))):
        if guess != crs and overlap(bounds, project_bounds(site, working, guess)):
            return f"it would be at the site in {label(guess)}, not {label(crs)}. Give the right `crs`"
    return None


def utm_zone(longitude: float, latitude: float) -> pyproj.CRS:
    return pyproj.CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6))


def overlap(a: Bounds, b: Bounds) -> bool:
    return bool(a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3])


def height_unit_m(crs: pyproj.CRS) -> float | None:
    """Return the length in metres of the unit of heights, or None if the CRS has no axis for them."""
    return next((axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"), None)


def in_feet(crs: pyproj.CRS) -> bool:
    return crs.is_projected and crs.axis_info[0].unit_conversion_factor < 0.5
