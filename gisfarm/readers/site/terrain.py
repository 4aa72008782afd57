"""Ground heights in metres, from a raster or a survey, and the slope that follows from them."""

import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.faces import BLEND_M, laid_over
from gisfarm.geo.raster import Raster
from gisfarm.project.site import SiteSettings
from gisfarm.project.sources import Heights, Source
from gisfarm.readers.formats import is_cloud
from gisfarm.readers.gis.rasters import required_cut, surface_of
from gisfarm.readers.ground.clouds import read_cloud
from gisfarm.readers.ground.doubts import note_raster_spikes
from gisfarm.readers.ground.heights import metres_each
from gisfarm.readers.ground.landxml import read_landxml
from gisfarm.readers.ground.survey import read_survey
from gisfarm.readers.sources import about, is_raster, paths_of
from gisfarm.readers.xml_files import root_of
from gisfarm.site.extent import Extent

SUBJECT = "site.elevation"
LAND_M = (-500, 6500)
_NOTABLE_STEP_M = 1.0


def read_ground(settings: SiteSettings, extent: Extent, notes: Notes) -> Raster:
    """Read `site.elevation`, with `site.survey` laid over it."""
    assert settings.elevation
    ground = read_elevation(settings.elevation, extent, notes)
    if not settings.survey:
        return ground
    survey = read_elevation(settings.survey, extent, notes, "site.survey")
    ground, step = laid_over(survey, ground, extent.view)
    if step is None:
        notes.warn("site.survey", "It nowhere overlaps site.elevation, so the step between them is not known.")
        return ground
    side = "above" if step.median_m >= 0 else "below"
    said = f"The survey lies {abs(step.median_m):.2f} m {side} site.elevation, give or take {step.scatter_m:.2f} m."
    if abs(step.median_m) <= _NOTABLE_STEP_M:
        notes.info("site.survey", said)
    else:
        offset_m = settings.elevation.offset_m + step.median_m
        notes.warn(
            "site.survey",
            f"{said} That makes a false slope within {BLEND_M:g} m of its edge. If their datums differ, add "
            f"offset_m = {offset_m:.2f} beside the `path` of site.elevation.",
        )
    return ground


def read_elevation(source: Source, extent: Extent, notes: Notes, subject: str = SUBJECT) -> Raster:
    with about(subject, source):
        ground = _read_heights(source, extent, notes, subject)
        if isinstance(source, Heights) and source.offset_m:
            np.add(ground.values, source.offset_m, out=ground.values)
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
    notes.info(subject, f"The ground at the site is {low:.0f} to {high:.0f} m high.")
    if (deep := ground.values < LAND_M[0]).any():
        ground.values[deep] = np.nan
        notes.info(subject, f"Ground below {LAND_M[0]} m is sea floor or no data, and counts as unknown.")
    return ground


def _range_within(ground: Raster, area: shapely.Geometry) -> tuple[float, float]:
    x, y = np.meshgrid(*np.linspace(area.bounds[:2], area.bounds[2:], 300).T)
    inside = shapely.contains_xy(area, x, y)
    heights = ground.at(np.vstack([np.column_stack([x[inside], y[inside]]), shapely.get_coordinates(area)]))
    known = heights[np.isfinite(heights)]
    return (known.min(), known.max()) if len(known) else (np.nan, np.nan)


def _read_heights(source: Source, extent: Extent, notes: Notes, subject: str) -> Raster:
    if is_raster(source):
        return _from_raster(source, extent, notes, subject)
    paths = paths_of(source, "features")
    if is_cloud(paths[0]):
        return read_cloud(paths, source, extent, notes, subject)
    if root_of(paths[0]) != "landxml":
        return read_survey(source, extent, notes, subject)
    if len(paths) > 1:
        raise InputError(f"it is {len(paths)} files, but LandXML is read one file at a time. Name one.")
    return read_landxml(paths[0], source, extent, notes, subject)


def _from_raster(source: Source, extent: Extent, notes: Notes, subject: str) -> Raster:
    cut = required_cut(source, extent.crs, extent.view, notes, subject)
    factors = {metres_each(source, tile.unit, tile.crs, notes, subject) for tile in cut.mosaic.tiles}
    if max(factors) > 1.001 * min(factors):
        raise InputError("its tiles have different units of height. Convert them to one.")
    ground = surface_of(cut, notes, subject)
    np.multiply(ground.values, max(factors), out=ground.values)
    note_raster_spikes(ground.cropped(extent.area.bounds), notes, subject)
    return ground
