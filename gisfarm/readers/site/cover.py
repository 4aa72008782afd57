"""Reads land cover, from polygons with a column of classes or from a raster of them."""

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import MAX_OUTLINED_CELLS
from gisfarm.geo.shapes import clipped, merged, polygons, without
from gisfarm.project.schema import Project
from gisfarm.project.site import Line
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import class_key, frame_columns, text_of
from gisfarm.readers.gis.mosaic import is_sentinel
from gisfarm.readers.gis.rasters import required_cut
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.sources import about, is_raster, refuse_options
from gisfarm.readers.tables.columns import Role
from gisfarm.site.cover import OVERHEAD_CORRIDOR_M, TRENCH_LANE_M, WORKING_STRIP_M, Clearing, LandCover
from gisfarm.site.extent import Extent

SUBJECT = "site.land_cover"
MOST_CLASSES = 100
_MARGIN_M = 200.0
_CLASS = Role("class", ("class", "cover", "landcover", "land_cover", "landuse"), "class|cover|landuse|nutzung")

_Classes = dict[str, shapely.MultiPolygon]


def read_land_cover(source: Source, extent: Extent, window: Bounds, notes: Notes) -> LandCover:
    """Read the cover of `window`, in which lines may run."""
    with about(SUBJECT, source):
        refuse_options(source, "classes of land cover", "units")
        read = _from_raster if is_raster(source, unless_features=True) else _from_features
        cover = LandCover(read(source, extent, padded(window, _MARGIN_M), notes))
        if not any(shape.intersects(extent.area) for shape in cover.classes.values()):
            raise InputError("it has no class on the site. Check the file, its CRS and `where`.")
    shares = dict(zip(cover.classes, 100 * cover.areas_m2(extent.area) / extent.area.area, strict=True))
    shares["no class"] = 100 - sum(shares.values())
    listed = [f"{name} {pct:.0f} %" for name, pct in sorted(shares.items(), key=lambda each: -each[1]) if pct >= 0.5]
    notes.info(SUBJECT, f"The site's cover: {', '.join(listed)}.")
    return cover


def clearing_of(project: Project, cover: LandCover) -> Clearing | None:
    """Give each class its price. Return None if nothing costs anything to clear."""
    names = {class_key(name): name for name in cover.classes}
    if missing := [name for name in project.site.clearing_per_m2 if class_key(name) not in names]:
        raise InputError(
            f"site.clearing_per_m2: site.land_cover has no class {' or '.join(map(repr, missing))} near the site. "
            f"It has: {', '.join(cover.classes)}. Correct the name, or remove it."
        )
    prices = {names[class_key(name)]: price for name, price in project.site.clearing_per_m2.items() if price}
    strip_m: dict[Line, float] = {
        "roads": (project.roads.width_m if project.roads else 0.0) + 2 * WORKING_STRIP_M,
        "cables": _strip_m(project.collector.construction if project.collector else "underground"),
        "export": _strip_m("overhead"),
    }
    priced = LandCover({name: cover.classes[name] for name in prices})
    return Clearing(priced, np.array(list(prices.values()), float), strip_m) if prices else None


def _strip_m(construction: str) -> float:
    return OVERHEAD_CORRIDOR_M if construction == "overhead" else TRENCH_LANE_M


def _from_features(source: Source, extent: Extent, reach: Bounds, notes: Notes) -> _Classes:
    features = open_features(source, notes, SUBJECT, preferred_layer="land_cover")
    features.refuse_misplaced(extent.crs, reach)
    found = features.read(extent.crs, reach)
    features.describe(found.geometry.to_numpy())
    box = shapely.box(*reach)
    areas = np.array([polygons(clipped(polygons(shape), box)) for shape in found.geometry], object)
    if shapely.is_empty(areas).all():
        raise InputError("it has no polygon near the site. Check the file, its CRS and `where`.")
    column = frame_columns(found, source, (_CLASS,), notes, SUBJECT).require(_CLASS).name
    spelling = {class_key(value): text_of(value) for value in found[column].tolist()[::-1]}
    names = np.array([spelling[class_key(value)] for value in found[column].tolist()], object)
    if unused := int(((names == "") | (shapely.get_dimensions(found.geometry.to_numpy()) < 2)).sum()):
        notes.warn(SUBJECT, f"{unused} of {len(names)} features have no class or are no areas, and are not used.")
    kept = (names != "") & ~shapely.is_empty(areas)
    names = names[kept]
    _refuse_many(len(set(names)), f"Check that {column!r} is the column of classes, and name it with `field`.")
    areas = _smaller_on_top(areas[kept], names)
    return {name: merged(areas[names == name]) for name in sorted(set(names))}


def _smaller_on_top(areas: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Take from each area the smaller ones of other classes, as a glade is often drawn over its forest."""
    rank = np.argsort(np.argsort(shapely.area(areas), kind="stable"))
    under, over = shapely.STRtree(areas).query(areas, "intersects")
    hidden = (rank[over] < rank[under]) & (names[over] != names[under])
    found = areas.copy()
    for index in np.unique(under[hidden]):
        found[index] = without(areas[index], areas[over[hidden & (under == index)]])
    return found


def _from_raster(source: Source, extent: Extent, reach: Bounds, notes: Notes) -> _Classes:
    """Outline each class. A fine raster is thinned, since classes cannot be averaged."""
    cut = required_cut(source, extent.crs, reach, notes, SUBJECT)
    codes = np.concatenate([strip[:: cut.factor, :: cut.factor] for strip in cut.strips(raw=True)])
    step = int(np.ceil(np.sqrt(2 * codes.size / MAX_OUTLINED_CELLS)))
    grid = cut.grid.regridded(codes[::step, ::step], factor=step)
    present = np.unique(grid.values[np.isfinite(grid.values) & ~is_sentinel(grid.values)])
    _refuse_many(len(present), "Check that it is a raster of classes, and its `band`.")
    return {text_of(code): grid.outline(grid.values == code) for code in present}


def _refuse_many(count: int, advice: str) -> None:
    if count > MOST_CLASSES:
        raise InputError(f"it has {count:,} classes near the site, and the limit is {MOST_CLASSES}. {advice}")
