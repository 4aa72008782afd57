"""Ground heights in metres, from a raster or a survey, and the slope that follows from them."""

from dataclasses import replace

import numpy as np
import pyproj
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster
from gisfarm.geo.scatter import triangulated
from gisfarm.project.sources import Source
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis.attributes import Measure, frame_columns, numbers_in, unit_factor
from gisfarm.readers.gis.mosaic import is_sentinel
from gisfarm.readers.gis.rasters import required_cut, surface_of
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.gis.wasp_map import HEIGHT, is_wasp_map
from gisfarm.readers.sources import about, is_raster, paths_of
from gisfarm.readers.tables.columns import Role
from gisfarm.site.extent import Extent

SUBJECT = "site.elevation"
LAND_M = (-500, 6500)
_HEIGHT = Role(
    "height",
    ("z", "elevation", "elev", "height", "level", "altitude", "alt", "ele", "rl", "h", "contour"),
    "^z|elev|height|hoehe|hohe|alti|cota",
)
_CONTOUR_STEP_M, _CONTOUR_REACH_M = 25.0, 30_000.0
_INLAND_M = 50.0  # where no other height comes this near to sea level, 0 stands for "not measured"


def read_elevation(source: Source, extent: Extent, notes: Notes) -> Raster:
    with about(SUBJECT, source):
        ground = (_from_raster if is_raster(source) else _from_survey)(source, extent, notes)
        at_site = ground.cropped(extent.area.bounds).values
        if np.isnan(at_site).all() or ground.unknown(extent.area).covers(extent.area):
            raise InputError("it has no heights inside the site. Check that it is the right file, and its CRS.")
        low, high = _range_within(ground, extent.area)  # the box round a coastal site may reach out to sea
        if np.nanmax(at_site) > LAND_M[1] or not np.isfinite(low):
            low, high = np.nanmin(at_site), np.nanmax(at_site)
        if low < LAND_M[0] or high > LAND_M[1]:
            raise InputError(
                f"its heights run from {low:.0f} to {high:.0f} m, which is no land to build on. "
                'Give their unit, such as units = "ft", or declare the nodata value in the file.'
            )
    notes.info(SUBJECT, f"The ground at the site is {low:.0f} to {high:.0f} m high.")
    if (deep := ground.values < LAND_M[0]).any():
        ground.values[deep] = np.nan
        notes.info(SUBJECT, f"Ground below {LAND_M[0]} m is sea floor or no data, and counts as unknown.")
    return ground


def _range_within(ground: Raster, area: shapely.Geometry) -> tuple[float, float]:
    x, y = np.meshgrid(*np.linspace(area.bounds[:2], area.bounds[2:], 300).T)
    inside = shapely.contains_xy(area, x, y)
    heights = ground.at(np.vstack([np.column_stack([x[inside], y[inside]]), shapely.get_coordinates(area)]))
    known = heights[np.isfinite(heights)]
    return (known.min(), known.max()) if len(known) else (np.nan, np.nan)


def _from_raster(source: Source, extent: Extent, notes: Notes) -> Raster:
    cut = required_cut(source, extent.crs, extent.view, notes, SUBJECT)
    factors = {_metres(source, tile.unit, tile.crs, notes) for tile in cut.mosaic.tiles}
    if max(factors) > 1.001 * min(factors):
        raise InputError("its tiles have different units of height. Convert them to one.")
    ground = surface_of(cut, notes, SUBJECT)
    np.multiply(ground.values, max(factors), out=ground.values)
    return ground


def _from_survey(source: Source, extent: Extent, notes: Notes) -> Raster:
    features = open_features(source, notes, SUBJECT)
    features.refuse_misplaced(extent.crs, extent.view)
    found = features.read(extent.crs, padded(extent.view, 2000), heights=True)
    if is_wasp_map(paths_of(source, "features")[0]) and not found.empty:
        found = found[found[HEIGHT].notna()]  # the others are roughness lines
    if found.empty:
        raise InputError("it has no heights near the site. Check that it is the right file, and its CRS.")
    shapes = found.geometry.to_numpy()
    features.describe(shapes)
    reach = shapely.box(*padded(extent.view, _CONTOUR_REACH_M))
    shapes, beyond = shapes.copy(), ~shapely.covers(reach, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], reach)  # a stray vertex would add millions of points
    shapes = shapely.segmentize(shapes, _CONTOUR_STEP_M) if shapely.get_dimensions(shapes).any() else shapes
    xyz, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    columns = frame_columns(found, source, (_HEIGHT,), notes, SUBJECT)
    if not columns.is_given(_HEIGHT) and np.nan_to_num(xyz[:, 2]).any():
        measure = Measure("the Z values", xyz[:, 2], None)
    else:
        measure = numbers_in(found, columns.require(_HEIGHT).name, "length")
        measure = replace(measure, values=measure.values[owner])
    known = np.isfinite(measure.values) & ~is_sentinel(measure.values)
    if not known.any():
        raise InputError(f"there are no heights in {measure.name}. To name another column, {columns.fix(_HEIGHT)}")
    if not known.all():
        notes.warn(SUBJECT, f"{(~known).sum()} points have no height, and are not used.")
    factor = _metres(source, measure.unit, features.crs, notes)
    zero = measure.values == 0
    others = np.abs(measure.values[known & ~zero])
    if zero.any() and len(others) and factor * others.min() > _INLAND_M:
        notes.warn(SUBJECT, f"{zero.sum()} points at a height of exactly 0, far from all others, are not used.")
        known &= ~zero
    notes.info(SUBJECT, f"Triangulated {known.sum():,} heights, from {measure.name}.")
    return triangulated(xyz[known, :2], factor * measure.values[known], extent.view)


def _metres(source: Source, stated: str | None, crs: pyproj.CRS, notes: Notes) -> float:
    """Return the factor that converts the heights to metres."""
    factor = unit_factor(source.units, stated, "length", notes, SUBJECT) or crss.height_unit_m(crs)
    if factor is None and crss.in_feet(crs):
        raise InputError(
            "its CRS is in feet, and it does not say what its heights are in. "
            'Add units = "ft", "us-ft" or "m" to the source.'
        )
    if factor is None:
        notes.info(SUBJECT, 'It states no unit, so heights are taken as metres; for feet, add units = "ft".')
    elif factor != 1:
        notes.info(SUBJECT, f"Heights are converted to metres, at {factor:.6g} m each.")
    return factor or 1.0
