"""Reads homes, viewpoints, parcels and the ceiling on tips."""

from collections import Counter

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_HOMES
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster
from gisfarm.geo.shapes import parts, polygons
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import frame_columns, text_of, unit_factor
from gisfarm.readers.gis.rasters import required_cut, surface_of
from gisfarm.readers.gis.shapes import outlined
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.sources import about, is_raster
from gisfarm.readers.tables.columns import Columns, Role, named
from gisfarm.readers.tables.numbers import AmbiguousNumberError, parse_numbers
from gisfarm.site.extent import Extent
from gisfarm.site.homes import Homes, Parcels

HOME_REACH_M = 10_000.0
PLAUSIBLE_LIMIT_DBA = (20, 90)
_VIEWPOINT_REACH_M = 60_000.0
_ID = Role("id", ("home_id", "home", "receptor_id", "receptor", "name", "label", "id"))
# A shapefile keeps ten letters of a column's name.
_LIMIT = Role(
    "limit",
    ("noise_limit_dba", "noise_limit", "noise_limi", "night_limit_dba", "night_limi", "limit_dba"),
    resembles="limit|richtwert",
)
_DAY_LIMIT = Role("day_limit", ("day_limit_dba", "day_limit"))
_BACKGROUND, _OWNER = Role("background"), Role("owner", resembles="owner|eigent")
_NAME = Role("name", ("name", "viewpoint", "label", "id"))


def read_homes(source: Source, extent: Extent, notes: Notes) -> Homes:
    """Read the homes near the site, with their ground level left at 0. A footprint counts by its middle."""
    subject, reach = "site.homes", padded(extent.area.bounds, HOME_REACH_M)
    with about(subject, source):
        features = open_features(source, notes, subject, preferred_layer="homes")
        features.refuse_misplaced(extent.crs, reach)
        found = features.read(extent.crs, reach)
        if found.empty:
            raise InputError(
                f"it has no homes within {HOME_REACH_M / 1000:g} km of the site. Check the file, and its CRS."
            )
        if len(found) > MAX_HOMES:
            raise InputError(
                f"it has {len(found):,} homes near the site, and the limit is {MAX_HOMES:,}. Filter them with `where`."
            )
        features.describe(found.geometry.to_numpy())
        if (found.geom_type == "MultiPoint").any():
            found = found.explode(ignore_index=True)
        xy = _middles(found.geometry.to_numpy(), notes, subject)
        columns = frame_columns(found, source, (_ID, _LIMIT, _DAY_LIMIT, _BACKGROUND), notes, subject)
        night, day = (levels_in(found, _name(columns, role), PLAUSIBLE_LIMIT_DBA) for role in (_LIMIT, _DAY_LIMIT))
        ids = _names(_texts(found, _name(columns, _ID, source.field)), "H", notes, subject)
        background = _texts(found, _name(columns, _BACKGROUND))
    if own := np.isfinite(night).sum():
        notes.info(subject, f"{own:,} homes have a noise limit of their own.")
    return Homes(ids, xy, np.zeros(len(xy)), night, day, background)


def read_viewpoints(source: Source, extent: Extent, notes: Notes) -> tuple[tuple[str, ...], Floats]:
    """Read the names and places of the viewpoints."""
    subject, reach = "visibility.viewpoints", padded(extent.area.bounds, _VIEWPOINT_REACH_M)
    with about(subject, source):
        features = open_features(source, notes, subject, preferred_layer="viewpoints")
        features.refuse_misplaced(extent.crs, reach)
        found = features.read(extent.crs, reach).explode(ignore_index=True)
        if found.empty:
            raise InputError(f"it has no points within {_VIEWPOINT_REACH_M / 1000:g} km. Check the file, and its CRS.")
        features.describe(found.geometry.to_numpy())
        column = _name(frame_columns(found, source, (_NAME,), notes, subject), _NAME, source.field)
        return _names(_texts(found, column), "V", notes, subject), _middles(found.geometry.to_numpy(), notes, subject)


def _name(columns: Columns, role: Role, field: str | None = None) -> str | None:
    heading = named(columns.headings, field, "field", InputError) if field else columns.find(role)
    return heading.name if heading else None


def _middles(shapes: np.ndarray, notes: Notes, subject: str) -> Floats:
    shapes = shapes.copy()
    for i in np.flatnonzero(shapely.get_dimensions(shapes) == 1):
        if not len(rings := outlined(parts(shapes[i]))[0]):
            raise InputError("it holds open lines, but points or footprints are needed. Name the layer that has them.")
        shapes[i] = shapely.multipolygons(rings)
    if footprints := int((shapely.get_dimensions(shapes) == 2).sum()):
        notes.info(subject, f"Each of {footprints:,} footprints counts as a point at its middle.")
    centres = shapely.centroid(shapes)
    inside = shapely.intersects(shapes, centres)
    return shapely.get_coordinates(np.where(inside, centres, shapely.point_on_surface(shapes)))


def _texts(found: gpd.GeoDataFrame, column: str | None) -> tuple[str, ...]:
    return tuple(map(text_of, found[column].tolist())) if column else ("",) * len(found)


def _names(given: tuple[str, ...], letter: str, notes: Notes, subject: str) -> tuple[str, ...]:
    digits = max(3, len(str(len(given))))
    ids = [name or f"{letter}{i + 1:0{digits}}" for i, name in enumerate(given)]
    if twice := sorted(name for name, count in Counter(ids).items() if count > 1):
        notes.warn(subject, f"{', '.join(twice[:5])}: named twice, so the later ones get a number after the name.")
        seen: Counter[str] = Counter()
        for i, name in enumerate(ids):
            seen[name] += 1
            ids[i] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return tuple(ids)


def levels_in(found: gpd.GeoDataFrame, column: str | None, plausible_dba: tuple[float, float]) -> Floats:
    """Return a column's sound levels in dB(A), with NaN where there is none."""
    if column is None:
        return np.full(len(found), np.nan)
    try:
        parsed = parse_numbers(list(_texts(found, column)), None)
    except AmbiguousNumberError as error:
        raise InputError(f"{error.args[0]!r} in the field {column!r} is no level in dB(A). Correct it.") from None
    if parsed.unreadable:
        raise InputError(f"the field {column!r} has {min(parsed.unreadable)!r}, which is not a number.")
    levels = np.where(parsed.values == 0, np.nan, parsed.values)  # a shapefile writes 0 for "none"
    if (odd := levels[(levels < plausible_dba[0]) | (levels > plausible_dba[1])]).size:
        raise InputError(
            f"the field {column!r} has {odd[0]:g}, where {plausible_dba[0]} to {plausible_dba[1]} dB(A) is expected. "
            "Correct it, or empty it."
        )
    return levels


def read_parcels(source: Source, extent: Extent, notes: Notes) -> Parcels:
    subject = "site.parcels"
    with about(subject, source):
        features = open_features(source, notes, subject, preferred_layer="parcels")
        features.refuse_misplaced(extent.crs, extent.view)
        found = features.read(extent.crs, extent.view)
        shapes = found.geometry.to_numpy()
        features.describe(shapes)
        areas = [polygons([*parts(shape, 2), *_enclosed_areas(parts(shape, 1))]) for shape in shapes]
        kept = ~shapely.is_empty(areas)
        if not shapely.intersects(areas, extent.area).any():
            raise InputError("it has no polygon on the site. Check the file, its CRS and `where`.")
        if not kept.all():
            notes.warn(subject, f"{(~kept).sum()} features are no areas, and are not used.")
        column = _name(frame_columns(found, source, (_OWNER,), notes, subject), _OWNER, source.field)
    owners = [name or f"Parcel {i + 1}" for i, name in enumerate(_texts(found, column))]
    if column is None:
        notes.info(subject, 'It has no `owner`, so each parcel counts as one. field = "..." names that column.')
    return Parcels(np.array(areas, object)[kept], tuple(name for name, k in zip(owners, kept, strict=True) if k))


def _enclosed_areas(lines: np.ndarray) -> np.ndarray:
    return outlined(lines)[0] if len(lines) else lines


def read_ceiling(source: Source, extent: Extent, notes: Notes) -> Raster:
    """Read the raster of the highest elevation that a tip may reach. A cell without a value has no ceiling."""
    subject = "site.max_tip_elevation_m"
    with about(subject, source):
        if not is_raster(source):
            raise InputError("it must be a number or a raster. Rasterise the zones, with their ceiling as the value.")
        cut = required_cut(source, extent.crs, padded(extent.area.bounds, 500), notes, subject)
        ceiling = surface_of(cut, notes, subject, nearest=True)
        factor = unit_factor(source.units, cut.tile.unit, "length", notes, subject)
    np.multiply(ceiling.values, factor or 1.0, out=ceiling.values)
    unit = "" if factor else ' It states no unit, so that is metres; for feet, add units = "ft".'
    notes.info(subject, f"The ceiling is {np.nanmin(ceiling.values):.0f} to {np.nanmax(ceiling.values):.0f} m.{unit}")
    return ceiling
