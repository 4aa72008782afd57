"""Bearing capacity in kPa, from a raster, mapped polygons or boreholes."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster
from gisfarm.geo.scatter import weighted
from gisfarm.geo.shapes import parts
from gisfarm.project.site import SoilSettings
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import Measure, class_key, frame_columns, unit_factor
from gisfarm.readers.gis.mosaic import is_sentinel
from gisfarm.readers.gis.rasters import required_cut, surface_of
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.ground.logs import (
    BASE,
    BEARING,
    DEPTH,
    METHODS,
    Method,
    at_founding_depth,
    bearing_column,
    depths_m,
    lower_bounds,
)
from gisfarm.readers.sources import about, is_raster
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.site.extent import Extent
from gisfarm.site.soil import Zones

SUBJECT = "soil.bearing"
PLAUSIBLE_KPA = (20, 20_000)  # for the best ground of a site, and for its middling ground
_STRONGEST_ROCK_KPA = 20_000
_CLASS = Role("class", ("class", "soil", "soilclass", "geol_geol", "geol_leg"), "class|soil|lith|geol")


def read_bearing(source: Source, settings: SoilSettings, extent: Extent, notes: Notes) -> Raster | Zones:
    with about(SUBJECT, source):
        soil = (_from_raster if is_raster(source) else _from_features)(source, settings, extent, notes)
        if soil.unknown(extent.area).covers(extent.area):
            raise InputError("it has no values inside the site. Check that it is the right file, and its CRS.")
    low, high = np.nanmin(soil.values), np.nanmax(soil.values)
    notes.info(SUBJECT, f"Bearing capacity near the site is {low:.0f} to {high:.0f} kPa.")
    return soil


def _from_raster(source: Source, settings: SoilSettings, extent: Extent, notes: Notes) -> Raster:
    if settings.method:
        raise InputError("soil.method converts the readings of boreholes, and this is a raster. Remove the key.")
    cut = required_cut(source, extent.crs, extent.view, notes, SUBJECT)
    if settings.classes:
        decode = partial(_of_classes, classes=settings.classes)
        return surface_of(cut, notes, SUBJECT, nearest=True, decode=decode)
    soil = surface_of(cut, notes, SUBJECT, nearest=True, positive=True)
    np.multiply(soil.values, _kpa(soil.values, source, cut.tile.unit, notes), out=soil.values)
    return soil


def _from_features(source: Source, settings: SoilSettings, extent: Extent, notes: Notes) -> Raster | Zones:
    group = METHODS[settings.method].group if settings.method else "GEOL" if settings.classes else None
    features = open_features(source, notes, SUBJECT, group, logs=True)
    features.refuse_misplaced(extent.crs, extent.view)
    found = features.read(extent.crs, padded(extent.view, settings.max_distance_m))
    if found.empty:
        raise InputError("it has no features near the site. Check that it is the right file, and its CRS.")
    shapes = found.geometry.to_numpy()
    features.describe(shapes)
    main = METHODS[settings.method].role if settings.method else _CLASS if settings.classes else BEARING
    columns = frame_columns(found, source, (main, DEPTH, BASE), notes, SUBJECT)
    kpa = _feature_kpa(found, columns, source, settings, notes)
    if not (known := np.isfinite(kpa)).any():
        raise InputError("none of its features near the site has a value. Check `field`.")
    if not known.all():
        notes.warn(SUBJECT, f"{(~known).sum()} of {len(kpa)} features have no value, and are not used.")
    shapes, kpa = shapes[known], kpa[known]
    if (shapely.get_dimensions(shapes) == 2).all():
        shapely.prepare(shapes)
        return Zones(shapely.STRtree(shapes), kpa)
    if len(parts(shapes, 0)) < len(parts(shapes)):
        raise InputError("it must hold either polygons or borehole points. Pick one kind with `where`.")
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    holes, same = np.unique(xy.round(1), axis=0, return_inverse=True)
    depths = depths_m(found[known].iloc[owner], columns) if len(holes) < len(xy) else None
    values = at_founding_depth(same, kpa[owner], depths, settings, notes)
    notes.info(SUBJECT, f"Interpolated {len(holes)} boreholes, up to {settings.max_distance_m:g} m from the nearest.")
    return weighted(holes, values, settings.max_distance_m, extent.view)


def _feature_kpa(
    found: gpd.GeoDataFrame, columns: Columns, source: Source, settings: SoilSettings, notes: Notes
) -> Floats:
    if settings.method:
        return _converted(found, columns, source, METHODS[settings.method], notes)
    if settings.classes:
        return _of_classes(found[columns.require(_CLASS).name].to_numpy(), settings.classes)
    try:
        measure = lower_bounds(found, bearing_column(columns, found).name, notes)
    except InputError as error:
        ags = "LOCA_ID" in found and not source.field
        hint = " AGS4 holds strata and tests, and no bearing capacity: to convert tests, set soil.method." * ags
        raise InputError(f"{error}{hint} For soil classes, give their kPa in soil.classes.") from None
    values = _measured(measure)
    notes.info(SUBJECT, f"Values are from {measure.name}.")
    return values * _kpa(values, source, measure.unit, notes)


def _measured(measure: Measure) -> Floats:
    return np.where(is_sentinel(measure.values) | (measure.values < 0), np.nan, measure.values)


def _converted(found: gpd.GeoDataFrame, columns: Columns, source: Source, method: Method, notes: Notes) -> Floats:
    """Estimate allowable pressures from a test's readings, for a wide foundation that settles by 25 mm."""
    measure = lower_bounds(found, columns.require(method.role).name, notes)
    factor = unit_factor(source.units, measure.unit, "pressure", notes, SUBJECT) if method.role.quantity else 1.0
    if factor is None:
        raise InputError(f'{measure.name} states no unit. Add it to the source, such as units = "MPa".')
    notes.warn(
        "soil.method",
        f"Bearing capacity is estimated as {method.words}, from {measure.name} (Meyerhof 1956). That holds only in "
        "sand and gravel. Have a geotechnical engineer confirm it.",
    )
    return method.factor * factor * _measured(measure)


def _of_classes(codes: np.ndarray, classes: dict[str, float]) -> Floats:
    table = {class_key(name): kpa for name, kpa in classes.items()}
    index, names = pd.factorize(codes.ravel())
    if missing := sorted({class_key(name) for name in names} - set(table) - {""}):
        raise InputError(
            f"soil.classes has no kPa for: {', '.join(missing[:20])}. Add each, with 0 for ground that bears nothing."
        )
    return np.array([*(table.get(class_key(name), np.nan) for name in names), np.nan])[index].reshape(codes.shape)


def _kpa(values: Floats, source: Source, stated: str | None, notes: Notes) -> float:
    """Return the factor that converts the values to kPa."""
    factor = unit_factor(source.units, stated, "pressure", notes, SUBJECT)
    if factor is None and np.isfinite(values).any():
        high, middle = np.nanmax(values), np.nanmedian(values)
        if high < PLAUSIBLE_KPA[0] or middle > PLAUSIBLE_KPA[1]:
            raise InputError(
                f"its values, from {np.nanmin(values):g} to {high:g}, are unlikely as kPa. Add their unit to the "
                'source, such as units = "MPa" or "kg/cm2"; for soil classes, give their kPa in soil.classes.'
            )
    if factor is None:
        notes.info(SUBJECT, 'It states no unit, so values are taken as kPa; for another, add it as in units = "psf".')
    kpa = (factor or 1) * values[np.isfinite(values)]
    if kpa.size and (kpa.max() > _STRONGEST_ROCK_KPA or kpa.max() < PLAUSIBLE_KPA[0]):
        extent = f"{kpa.min():.3g} to {kpa.max():.6g} kPa"
        notes.warn(SUBJECT, f"Values of {extent} are outside what ground bears. Check them, and their unit.")
    if factor not in (None, 1):
        notes.info(SUBJECT, f"Values are converted to kPa, at {factor:g} kPa each.")
    return factor or 1.0
