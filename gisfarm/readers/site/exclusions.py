"""Reads exclusions, from features or raster classes, as true shapes."""

import re

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.shapes import clipped, merged, multi, parts
from gisfarm.project.site import ExclusionSettings
from gisfarm.readers.gis.rasters import open_cut, read_classes
from gisfarm.readers.gis.shapes import joined_up, outlined
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.sources import about, is_raster, paths_of, refuse_options
from gisfarm.site.extent import Extent
from gisfarm.site.model import NOTHING, Exclusion

_DRAWINGS = {".dxf", ".kml", ".kmz", ".gpx"}  # whose areas are usually drawn as lines
_OWN_SETBACK = re.compile("(?i)setback|buffer|abstand|puffer")
_OVERHANG_M = 1000  # so that no line slips round the end of an obstacle where it is cut off
_LARGEST_TURBINE_M = 350
_ROUNDABOUT_M = 400  # a longer loop may well be the outline of something


def read_exclusion(settings: ExclusionSettings, extent: Extent, notes: Notes) -> Exclusion:
    subject = f"exclusions.{settings.name}"
    setback_m = max(settings.setback_m, _LARGEST_TURBINE_M * max(settings.setback_d, settings.setback_tip_heights))
    reach = padded(extent.view, max(setback_m, *settings.line_setback_m.values(), _OVERHANG_M))
    with about(subject, settings.source):
        read = _from_raster if is_raster(settings.source, unless_features=True) else _from_features
        shapes = clipped(read(settings, extent, reach, notes, subject), shapely.box(*reach))
    kinds = [kind for dimension in (2, 1, 0) if not (kind := multi(shapes, dimension)).is_empty]
    if (
        (shapely.get_dimensions(shapes) < 2).any()
        and settings.blocks == ("turbines",)
        and not (setback_m or settings.crossing_cost or settings.line_setback_m)
    ):
        notes.warn(subject, "Points and lines take no land without a setback. Set `setback_m`.")
    return Exclusion(
        settings.name,
        kinds[0] if len(kinds) == 1 else shapely.GeometryCollection(kinds),
        settings.setback_m,
        frozenset(settings.blocks),
        settings.crossing_cost,
        settings.cost_factor,
        settings.setback_d,
        settings.setback_tip_heights,
        settings.line_setback_m,
    )


def _from_features(
    settings: ExclusionSettings, extent: Extent, reach: Bounds, notes: Notes, subject: str
) -> np.ndarray:
    refuse_options(settings.source, "an exclusion, whose features are picked with `where`", "field", "units")
    features = open_features(settings.source, notes, subject)
    shapes = features.read(extent.crs, reach, attributes=False).geometry.to_numpy()
    features.describe(shapes)
    for name in filter(_OWN_SETBACK.search, features.fields):
        tell = notes.info if settings.setback_m or settings.setback_d or settings.setback_tip_heights else notes.warn
        tell(
            subject, f"Its column {name!r} is not used. For each setback, add an exclusion that picks it with `where`."
        )
    if not len(features):
        notes.warn(subject, "It has no features, so it excludes nothing.")
    elif not shapely.intersects(shapes, shapely.box(*reach)).any():
        distance_km = features.distance_km(extent.crs, extent.area.bounds)
        if distance_km > 100:
            features.refuse_misplaced(extent.crs, reach)
        notes.warn(
            subject,
            f"It excludes nothing: its nearest feature is about {distance_km:,.0f} km from the site. "
            "Check that it is the right file, and its CRS.",
        )
    areas, lines, points = (parts(shapes, dimension) for dimension in (2, 1, 0))
    rings, lines = _outlines(lines, settings, notes, subject)
    return np.array([merged([*areas, *rings]), *lines, *points], object)


def _outlines(
    lines: np.ndarray, settings: ExclusionSettings, notes: Notes, subject: str
) -> tuple[np.ndarray, np.ndarray]:
    """Split lines into areas and other lines. A swamp drawn as a closed line is an area; a roundabout is not."""
    fill = settings.fill_outlines
    if fill is None and len(lines):
        joined, closed = joined_up(lines)
        fill = bool(closed.all()) or paths_of(settings.source, "features")[0].suffix.lower() in _DRAWINGS
        if not fill and (shapely.length(joined[closed]) > _ROUNDABOUT_M).any():
            notes.warn(subject, "Some lines are closed. If they outline areas, set fill_outlines = true.")
    if not (fill and len(lines)):
        return lines[:0], lines
    rings, rest = outlined(lines)
    if len(rings):
        hint = " If only the lines are meant, set fill_outlines = false." * (settings.fill_outlines is None)
        (notes.warn if hint else notes.info)(subject, f"{len(rings)} closed line(s) count as areas.{hint}")
    return rings, rest


def _from_raster(
    settings: ExclusionSettings, extent: Extent, reach: Bounds, notes: Notes, subject: str
) -> shapely.Geometry:
    refuse_options(settings.source, "raster classes", "units")
    wanted = settings.source.values or ()
    cut = open_cut(settings.source, extent.crs, reach, notes, subject)
    classes = read_classes(cut, wanted) if cut else None
    present = ", ".join(f"{value:g}" for value in classes.present[:30]) if classes else ""
    if not wanted:
        raise InputError(f"say which classes count, with values = [...]. Near the site it has: {present or 'none'}.")
    if classes is None:
        notes.warn(subject, "It excludes nothing: it does not cover the site. Check the file and its CRS.")
        return NOTHING
    if classes.shape.is_empty:
        notes.warn(subject, f"It excludes nothing: near the site its classes are only {present or 'nodata'}.")
    # In a mask of one class, nodata is how "not here" is written; in a map of many, it is a gap.
    known = classes.known.cropped(extent.area.bounds)
    is_mask = set(classes.present) <= set(wanted)
    beyond_km2 = extent.area.difference(known.outline(known.values | is_mask)).area / 1e6
    if beyond_km2 > 0.005:
        notes.warn(subject, f"It has no data for {beyond_km2:.2f} km² of the site, where it excludes nothing.")
    return classes.shape
