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
from gisfarm.readers.gis.attributes import class_key, frame_columns, numbers_in, unit_factor
from gisfarm.readers.gis.mosaic import is_sentinel
from gisfarm.readers.gis.rasters import required_cut, surface_of
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.sources import about, is_raster
from gisfarm.readers.tables.columns import Role
from gisfarm.site.extent import Extent
from gisfarm.site.soil import Zones

SUBJECT = "soil.bearing"
PLAUSIBLE_KPA = (20, 20_000)  # for the best ground of a site, and for its middling ground
_BEARING = Role("bearing", ("bearing", "bearingcapacity", "capacity", "allowablebearing", "kpa", "qa"), "bear|[km]pa$")
_CLASS = Role("class", ("class", "soil", "soilclass"), "class|soil|lith|geol")


def read_bearing(source: Source, settings: SoilSettings, extent: Extent, notes: Notes) -> Raster | Zones:
    with about(SUBJECT, source):
        soil = (_from_raster if is_raster(source) else _from_features)(source, settings, extent, notes)
        if soil.unknown(extent.area).covers(extent.area):
            raise InputError("it has no values inside the site. Check that it is the right file, and its CRS.")
    low, high = np.nanmin(soil.values), np.nanmax(soil.values)
    notes.info(SUBJECT, f"Bearing capacity near the site is {low:.0f} to {high:.0f} kPa.")
    return soil


def _from_raster(source: Source, settings: SoilSettings, extent: Extent, notes: Notes) -> Raster:
    cut = required_cut(source, extent.crs, extent.view, notes, SUBJECT)
    if settings.classes:
        decode = partial(_of_classes, classes=settings.classes)
        return surface_of(cut, notes, SUBJECT, nearest=True, decode=decode)
    soil = surface_of(cut, notes, SUBJECT, nearest=True, positive=True)
    np.multiply(soil.values, _kpa(soil.values, source, cut.tile.unit, notes), out=soil.values)
    return soil


def _from_features(source: Source, settings: SoilSettings, extent: Extent, notes: Notes) -> Raster | Zones:
    features = open_features(source, notes, SUBJECT)
    features.refuse_misplaced(extent.crs, extent.view)
    found = features.read(extent.crs, padded(extent.view, settings.max_distance_m))
    if found.empty:
        raise InputError("it has no features near the site. Check that it is the right file, and its CRS.")
    shapes = found.geometry.to_numpy()
    features.describe(shapes)
    kpa = _feature_kpa(found, source, settings, notes)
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
    return _from_boreholes(shapes, kpa, settings.max_distance_m, extent, notes)


def _from_boreholes(points: np.ndarray, kpa: Floats, reach_m: float, extent: Extent, notes: Notes) -> Raster:
    xy, owner = shapely.get_coordinates(points, return_index=True)
    holes, same = np.unique(xy.round(1), axis=0, return_inverse=True)
    weakest = np.full(len(holes), np.inf)
    np.minimum.at(weakest, same, kpa[owner])
    if len(holes) < len(xy):
        notes.info(SUBJECT, "Where a borehole has several values, the least counts.")
    notes.info(SUBJECT, f"Interpolated {len(holes)} boreholes, up to {reach_m:g} m from the nearest.")
    return weighted(holes, weakest, reach_m, extent.view)


def _feature_kpa(found: gpd.GeoDataFrame, source: Source, settings: SoilSettings, notes: Notes) -> Floats:
    if settings.classes:
        column = frame_columns(found, source, (_CLASS,), notes, SUBJECT).require(_CLASS).name
        return _of_classes(found[column].to_numpy(), settings.classes)
    try:
        column = frame_columns(found, source, (_BEARING,), notes, SUBJECT).require(_BEARING).name
        measure = numbers_in(found, column, "pressure")
    except InputError as error:
        raise InputError(f"{error} For soil classes, give their kPa in soil.classes.") from None
    values = np.where(is_sentinel(measure.values) | (measure.values < 0), np.nan, measure.values)
    notes.info(SUBJECT, f"Values are from {measure.name}.")
    return values * _kpa(values, source, measure.unit, notes)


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
    if factor not in (None, 1):
        notes.info(SUBJECT, f"Values are converted to kPa, at {factor:g} kPa each.")
    return factor or 1.0
