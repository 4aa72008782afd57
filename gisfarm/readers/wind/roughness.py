"""Roughness and displacement round the site, from land cover, a raster of lengths, or a WAsP map."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from rasterio.features import rasterize
from scipy.ndimage import distance_transform_edt

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import blocks
from gisfarm.geo.sides import by_side
from gisfarm.geo.surface import Grid
from gisfarm.project.flow import FlowSettings
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import class_key, frame_columns, numbers_in, unit_factor
from gisfarm.readers.gis.crs import DEGREES, project_xy
from gisfarm.readers.gis.rasters import required_cut, surface_of
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.gis.wasp_map import LEFT, RIGHT, is_wasp_map
from gisfarm.readers.sources import about, is_raster, paths_of
from gisfarm.readers.tables.columns import Role
from gisfarm.wind.flow.land_cover import LAND_COVERS, SAME_CLASS, UNCLASSIFIED
from gisfarm.wind.flow.roughness import ROUGHNESS_MARGIN_M, WATER_M, Roughness

SUBJECT = "flow.roughness"
_ROUGHEST_M = 5.0
_CELL_M, _MOST_CELLS = 50.0, 1_000_000
_NEEDED_M = 5000.0
_CLASS = Role("class", ("class", "code_18", "code_12", "code_06", "code_00", "code", "land cover", "dn", "gridcode"))
_LENGTH = Role("roughness", ("roughness", "roughness length", "z0"))
_DISPLACEMENT = Role("displacement", ("displacement", "displacement height"), resembles="^d$|disp")

Cover = tuple[np.ndarray, np.ndarray]
"""Roughness lengths and displacements in metres, for each cell of a grid. A length is NaN where it is unknown."""


def read_roughness(
    settings: FlowSettings,
    crs: pyproj.CRS,
    area: shapely.Geometry,
    core: Bounds,
    background_m: float | None,
    notes: Notes,
) -> Roughness:
    """Read the roughness round `core`, which holds site and masts. Ground left out has the `background_m` value."""
    source, bounds = settings.roughness, padded(core, ROUGHNESS_MARGIN_M)
    assert source
    cell_m = _CELL_M * np.ceil(np.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / _MOST_CELLS) / _CELL_M)
    (west, south), (east, north) = np.floor(np.divide(bounds[:2], cell_m)), np.ceil(np.divide(bounds[2:], cell_m))
    grid = Grid(np.empty((int(north - south), int(east - west)), np.float32), west * cell_m, north * cell_m, cell_m)
    with about(SUBJECT, source):
        read = (
            _from_raster
            if is_raster(source)
            else _from_map
            if is_wasp_map(paths_of(source, "features")[0])
            else _from_polygons
        )
        length_m, displacement_m = read(source, settings, crs, grid, notes)
        log_length = _coarsen(np.log(np.maximum(length_m, WATER_M)), grid)
        displacement_m = np.nan_to_num(_coarsen(displacement_m, grid))
        void = np.isnan(log_length)
        at_site = rasterize([area], void.shape, transform=grid.transform, all_touched=True, dtype="uint8") > 0
        patchy = void[at_site].mean() > 0.02
        if void.all() or (patchy and not background_m):
            raise InputError(
                f"it has no value for {100 * void[at_site].mean():.0f} % of the site. Check that it is the right "
                "file, and its CRS. If it maps only some kinds of land, give the rest as wind.roughness_m."
            )
    if background_m and (patchy or read is _from_polygons):
        log_length[void] = np.log(background_m)
        notes.info(SUBJECT, f"Ground that it leaves out has wind.roughness_m, {background_m:g} m.")
    elif void.any():
        _note_margin(void, at_site, grid, source, notes)
        nearest = tuple(distance_transform_edt(void, return_distances=False, return_indices=True))
        log_length, displacement_m = log_length[nearest], displacement_m[nearest]
    low, high = np.exp(np.percentile(log_length[at_site], [0, 100]))
    trees = f", and the displacement up to {most:.0f} m" if (most := displacement_m[at_site].max()) else ""
    notes.info(SUBJECT, f"At the site the roughness is {low:.2g} to {high:.2g} m{trees}.")
    latitude_deg = project_xy(shapely.get_coordinates(area.centroid), crs, DEGREES)[0, 1]
    place = grid.west, grid.north, cell_m
    return Roughness(Grid(log_length, *place), Grid(displacement_m, *place), float(latitude_deg))


def _coarsen(values: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the mean of what is known in each of the grid's cells."""
    parts = blocks(values.astype(np.float32), len(values) // len(grid.values), np.nan)
    count = np.isfinite(parts).sum(axis=(1, 3))
    return np.where(count > 0, np.nansum(parts, axis=(1, 3)) / np.maximum(count, 1), np.nan).astype(np.float32)


def _note_margin(void: np.ndarray, at_site: np.ndarray, grid: Grid, source: Source, notes: Notes) -> None:
    if (share := void[distance_transform_edt(~at_site, grid.cell_m) <= _NEEDED_M].mean()) > 0.1:
        notes.warn(
            SUBJECT,
            f"{source.path.name} has no value for {100 * share:.0f} % of the ground within {_NEEDED_M / 1000:g} km "
            "of the site, which takes the nearest value. Unless that is open sea, give a wider map.",
        )


def _from_raster(source: Source, settings: FlowSettings, crs: pyproj.CRS, grid: Grid, notes: Notes) -> Cover:
    cut = required_cut(source, crs, grid.bounds, notes, SUBJECT)
    cell_m = grid.cell_m / (2 if cut.grid.cell_m < 0.8 * grid.cell_m else 1)
    if table := _class_table(settings):
        decode = partial(_rows_of, table=table)
        rows = surface_of(cut, notes, SUBJECT, nearest=True, positive=True, decode=decode)
        return _look_up(Grid.sampled(rows, grid.bounds, cell_m).values, table)
    lengths = surface_of(cut, notes, SUBJECT, nearest=True, positive=True, decode=lambda values: values)
    length_m = Grid.sampled(lengths, grid.bounds, cell_m).values
    length_m *= unit_factor(source.units, cut.tile.unit, "length", notes, SUBJECT) or 1
    _check_lengths(length_m)
    return length_m, np.zeros_like(length_m)


def _from_map(source: Source, settings: FlowSettings, crs: pyproj.CRS, grid: Grid, notes: Notes) -> Cover:
    if settings.land_cover or settings.classes:
        raise InputError("a WAsP map holds roughness lengths, not classes. Remove flow.land_cover and flow.classes.")
    found = _features(source, crs, grid, notes)
    found = found[found[LEFT].notna() & (found.geom_type == "LineString")]
    if found.empty:
        raise InputError("it has no roughness lines near the site. Remove the key, and set wind.roughness_m.")
    left_m, right_m = found[LEFT].to_numpy(float), found[RIGHT].to_numpy(float)
    _check_lengths(np.append(left_m, right_m))
    length_m = by_side(found.geometry.to_numpy(), left_m, right_m, grid)
    return length_m, np.zeros_like(length_m)


def _from_polygons(source: Source, settings: FlowSettings, crs: pyproj.CRS, grid: Grid, notes: Notes) -> Cover:
    found = _features(source, crs, grid, notes)
    if (shapely.get_dimensions(found.geometry.to_numpy()) != 2).any():
        raise InputError("it must hold polygons only. Pick them with `where`; roughness lines need a WAsP .map.")
    table = _class_table(settings)
    main = _CLASS if table else _LENGTH
    if source.field:
        source = source.model_copy(update={"columns": {main.name: source.field} | source.columns})
    columns = frame_columns(found, source, (main,) if table else (main, _DISPLACEMENT), notes, SUBJECT)
    if table:
        length_m, displacement_m = _look_up(_rows_of(found[columns.require(main).name].to_numpy(), table), table)
    else:
        try:
            length_m = _metres(found, columns.require(main).name, source, notes)
        except InputError as error:
            raise InputError(f"{error} For classes of land cover, set flow.land_cover or flow.classes.") from None
        _check_lengths(length_m)
        heading = columns.find(_DISPLACEMENT)
        displacement_m = np.nan_to_num(_metres(found, heading.name, source, notes)) if heading else 0 * length_m
        if not 0 <= np.nanmin(displacement_m) <= np.nanmax(displacement_m) <= 60:
            raise InputError("its displacement heights must lie between 0 and 60 m. Correct them, or their unit.")
    if blank := np.isnan(length_m).sum():
        notes.warn(SUBJECT, f"{blank} of {len(found)} features have no value, and are not used.")
    # Where polygons overlap, the smaller is the exception to the larger, and is drawn last.
    order = [index for index in np.argsort(-found.area.to_numpy()) if np.isfinite(length_m[index])]
    fine = Grid(grid.values, grid.west, grid.north, grid.cell_m / 2).transform
    shapes = [(found.geometry.iloc[index], index + 1) for index in order]
    if not shapes:
        raise InputError("none of its polygons near the site has a value. Check `field`.")
    owner = rasterize(shapes, [2 * n for n in grid.values.shape], transform=fine, dtype="int32")
    return np.append(np.nan, length_m).astype(np.float32)[owner], np.append(0, displacement_m).astype(np.float32)[owner]


def _features(source: Source, crs: pyproj.CRS, grid: Grid, notes: Notes) -> gpd.GeoDataFrame:
    features = open_features(source, notes, SUBJECT)
    features.refuse_misplaced(crs, grid.bounds)
    found = features.read(crs, grid.bounds)
    if found.empty:
        raise InputError("it has no features near the site. Check that it is the right file, and its CRS.")
    features.describe(found.geometry.to_numpy())
    return found


def _metres(found: gpd.GeoDataFrame, column: str, source: Source, notes: Notes) -> Floats:
    measure = numbers_in(found, column, "length")
    return measure.values * (unit_factor(source.units, measure.unit, "length", notes, SUBJECT, "rough|z0|displ") or 1)


def _check_lengths(length_m: np.ndarray) -> None:
    known = length_m[np.isfinite(length_m)]
    if len(known) and (known.min() < 0 or known.max() > _ROUGHEST_M or (known.max() > 1 and not (known % 1).any())):
        raise InputError(
            f"its values, from {known.min():g} to {known.max():g}, are not roughness lengths in metres. If they are "
            'classes, set flow.land_cover to "corine" or "worldcover", or give each its roughness in flow.classes.'
        )


def _class_table(settings: FlowSettings) -> dict[str, tuple[float, float]]:
    """Return each class's roughness and displacement; none if the source holds lengths. Nodata classes have NaN."""
    table: dict[str, float | tuple[float, float]] = {}
    own = {class_key(name): cover for name, cover in settings.classes.items()}
    if kind := settings.land_cover:
        table |= {str(code): np.nan for code in UNCLASSIFIED[kind]}
        table |= {str(code): cover for code, cover in LAND_COVERS[settings.cover_values][kind].items()}
        for pair in ((str(code), str(number)) for code, number in SAME_CLASS[kind].items()):
            table |= {other: own[one] for one, other in (pair, pair[::-1]) if one in own}
    return {name: cover if isinstance(cover, tuple) else (cover, 0.0) for name, cover in (table | own).items()}


def _rows_of(codes: np.ndarray, table: dict[str, tuple[float, float]]) -> Floats:
    """Return each code's place in the table; NaN where there is no code."""
    index, found = pd.factorize(codes.ravel())
    names, places = [class_key(code) for code in found], {name: place for place, name in enumerate(table)}
    if missing := sorted(set(names) - set(table) - {""}):
        raise InputError(
            f"it has classes with no roughness: {', '.join(missing[:20])}. Check flow.land_cover, or add each to "
            "flow.classes."
        )
    return np.array([*(places.get(name, np.nan) for name in names), np.nan], np.float32)[index].reshape(codes.shape)


def _look_up(rows: np.ndarray, table: dict[str, tuple[float, float]]) -> Cover:
    covers = np.array([*table.values(), (np.nan, np.nan)], np.float32)
    index = np.nan_to_num(rows, nan=len(table)).astype(np.int32)
    return covers[:, 0][index], covers[:, 1][index]
