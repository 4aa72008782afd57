"""Ground from spot heights, contours, break lines and faces, in any vector format or table."""

from contextlib import suppress
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.faces import CELL_M, on_faces
from gisfarm.geo.raster import Raster
from gisfarm.geo.scatter import cell_centres, triangulated
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import Measure, frame_columns, numbers_in, text_of
from gisfarm.readers.gis.mosaic import is_sentinel
from gisfarm.readers.gis.vectors import Features, open_features
from gisfarm.readers.gis.wasp_map import HEIGHT, is_wasp_map
from gisfarm.readers.ground import doubts
from gisfarm.readers.ground.heights import metres_each
from gisfarm.readers.sources import paths_of
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.site.extent import Extent

_HEIGHT = Role(
    "height",
    ("z", "elevation", "elev", "height", "level", "altitude", "alt", "ele", "rl", "h", "contour", "loca_gl"),
    "^z|elev|height|hoehe|hohe|alti|cota",
    "length",
)
_POINT = Role("id", ("point", "point id", "point no", "point number", "pt", "pnt", "p", "no", "nr", "id", "name"))
_CONTOUR_STEP_M, _CONTOUR_REACH_M = 25.0, 30_000.0
_MOST_BREAK_POINTS = 500_000


def read_survey(source: Source, extent: Extent, notes: Notes, subject: str) -> Raster:
    features = open_features(source, notes, subject, ground=True)
    features.refuse_misplaced(extent.crs, extent.view)
    found = features.read(extent.crs, padded(extent.view, 2000), heights=True)
    if is_wasp_map(paths_of(source, "features")[0]) and not found.empty:
        found = found[found[HEIGHT].notna()]  # the others are roughness lines
    if found.empty:
        raise InputError("it has no heights near the site. Check that it is the right file, and its CRS.")
    features.describe(found.geometry.to_numpy())
    return surface_of_features(found, features, source, extent)


def surface_of_features(found: gpd.GeoDataFrame, features: Features, source: Source, extent: Extent) -> Raster:
    """Return the ground that features in the working CRS describe. Faces keep their own triangles."""
    notes, subject = features.notes, features.subject
    reach = shapely.box(*padded(extent.view, _CONTOUR_REACH_M))
    shapes = found.geometry.to_numpy().copy()
    beyond = ~shapely.covers(reach, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], reach)  # a stray vertex would add millions of points
    shapes, feature = shapely.get_parts(shapes, return_index=True)
    xyz, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    columns = frame_columns(found, source, (_HEIGHT,), notes, subject)
    measure = _heights(found, columns, xyz[:, 2], feature[owner])
    known = np.isfinite(measure.values) & ~is_sentinel(measure.values)
    if not known.any():
        raise InputError(f"there are no heights in {measure.name}. To name another column, {columns.fix(_HEIGHT)}")
    if not known.all():
        notes.warn(subject, f"{(~known).sum()} points have no height, and are not used.")
    xyz[:, 2] = metres_each(source, measure.unit, features.crs, notes, subject) * measure.values
    known[known] = ~doubts.without_height(xyz[known], notes, subject)
    is_face = _are_faces(shapes, xyz, owner)
    known &= ~_crossing(shapes, xyz, owner, known, notes, subject)[owner]

    label = next((heading.name for heading in columns.headings if _POINT.is_called(heading.name)), None)

    def name(index: int) -> str:
        return f"point {text_of(found[label].iloc[rows[index]])}" if label else "the point"

    rows = feature[owner[known]]
    same_as_next = (np.diff(owner[known], append=-1) == 0) & (np.diff(xyz[known, 2], append=0) == 0)
    on_contour = same_as_next | np.roll(same_as_next, 1)
    known[known] = ~doubts.spikes(xyz[known], name, notes, subject, suspect=~on_contour)
    rows = feature[owner[known]]
    doubts.note_stray_levels(xyz[known], owner[known], name, notes, subject)
    doubts.note_double_heights(xyz[known & ~is_face[owner]], notes, subject)
    is_face &= np.bincount(owner[~known], minlength=len(shapes)) == 0
    if is_face.all():
        notes.info(subject, f"The ground is its own {len(shapes):,} faces, from {measure.name}.")
        return on_faces(_triangles(xyz, owner, is_face), extent.view)
    points = _along_lines(xyz[known], owner[known])
    notes.info(subject, f"Triangulated {len(points):,} heights, from {measure.name}.")
    has_breaks = ((np.diff(owner[known]) == 0) & (np.diff(xyz[known, 2]) != 0)).any()
    ground = triangulated(points[:, :2], points[:, 2], extent.view, CELL_M if is_face.any() or has_breaks else None)
    if is_face.any():
        notes.info(subject, f"Its {is_face.sum():,} faces are kept as they are.")
        centres = cell_centres(ground.transform, ground.values.shape).reshape(-1, 2)
        own = on_faces(_triangles(xyz, owner, is_face), extent.view).at(centres).reshape(ground.values.shape)
        np.copyto(ground.values, own, where=np.isfinite(own), casting="unsafe")
    return ground


def _heights(found: gpd.GeoDataFrame, columns: Columns, z: Floats, row: Ints) -> Measure:
    """Return each vertex's height: from the column that the project names, else from Z, else from a usual column."""
    if columns.is_given(_HEIGHT) or not np.nan_to_num(z).any():
        measure = numbers_in(found, columns.require(_HEIGHT).name, "length")
        return replace(measure, values=measure.values[row])
    with suppress(InputError):  # the column is only a check
        if column := columns.lookup(_HEIGHT):
            stated = numbers_in(found, column.name, "length").values[row]
            z = np.where(np.nan_to_num(z) == 0, np.where(np.isfinite(stated), stated, z), z)
            if (odd := np.abs(stated - z) > 0.5).any():
                columns.notes.warn(
                    columns.subject,
                    f"The Z values and the column {column.name!r} disagree at {odd.sum():,} points, as in "
                    f"{z[odd][0]:g} and {stated[odd][0]:g}. Z is used. For the column, {columns.fix(_HEIGHT, column)}",
                )
    return Measure("the Z values", z, None)


def _are_faces(shapes: np.ndarray, xyz: Floats, owner: Ints) -> Bools:
    """Mark the polygons of three or four corners, if they meet at their corners as the faces of a surface do."""
    small = (shapely.get_type_id(shapes) == 3) & np.isin(shapely.get_num_coordinates(shapes), (4, 5))
    corners = xyz[small[owner] & (np.diff(owner, append=-1) == 0)]
    return small & (len(np.unique(corners[:, 0] + 1j * corners[:, 1])) < len(corners))


def _triangles(xyz: Floats, owner: Ints, is_face: Bools) -> Floats:
    start, count = np.searchsorted(owner, np.flatnonzero(is_face)), np.bincount(owner, minlength=len(is_face))[is_face]
    return xyz[np.vstack([start[:, None] + [0, 1, 2], start[count == 5, None] + [0, 2, 3]])]


def _crossing(shapes: np.ndarray, xyz: Floats, owner: Ints, known: Bools, notes: Notes, subject: str) -> Bools:
    """Mark the level lines that cut across the contours."""
    low, high = np.full(len(shapes), np.inf), np.full(len(shapes), -np.inf)
    np.minimum.at(low, owner[known], xyz[known, 2])
    np.maximum.at(high, owner[known], xyz[known, 2])
    level = (shapely.get_dimensions(shapes) == 1) & (low == high)
    level[level] = doubts.crossing_contours(shapes[level], low[level], notes, subject)
    return level


def _along_lines(xyz: Floats, owner: Ints) -> Floats:
    """Add points along each line, so that triangles follow it. A break line, which rises or falls, gets more."""
    steps = np.diff(xyz, axis=0, append=xyz[-1:]) * (np.diff(owner, append=-1) == 0)[:, None]
    length_m, is_break = np.hypot(*steps[:, :2].T), np.isin(owner, owner[steps[:, 2] != 0])
    break_step_m = np.clip(length_m[is_break].sum() / _MOST_BREAK_POINTS, CELL_M, _CONTOUR_STEP_M)
    pieces = np.ceil(length_m / np.where(is_break, break_step_m, _CONTOUR_STEP_M)).clip(1).astype(np.int64)
    start = np.repeat(np.arange(len(xyz)), pieces)
    share = (np.arange(len(start)) - np.repeat(np.cumsum(pieces) - pieces, pieces)) / pieces[start]
    return xyz[start] + share[:, None] * steps[start]
