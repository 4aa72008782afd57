"""The land that each rule denies, and what is left, as true shapes."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from rasterio.transform import Affine

from gisfarm.geo.raster import CLEARANCE_M, Raster
from gisfarm.geo.shapes import buffered, clipped, parts, polygons
from gisfarm.site.model import DeniedLand, Exclusion
from gisfarm.site.soil import Zones

UNKNOWN_GROUND, UNKNOWN_SOIL, UNKNOWN_WIND = "unknown ground", "unknown soil", "unknown wind"
SUBSTATION_CLEARANCE_M = 25.0
LEAST_BEARING_KPA = 1.0
ROUNDING_KPA = 0.001  # a value that was converted from another unit may fall just short of a round limit
_PLOT_M, _CROWD = 100.0, 2000


def setback_zone(shape: shapely.Geometry | np.ndarray, setback_m: float, area: shapely.Geometry) -> shapely.Geometry:
    """Return the land near the area that is within the setback. Arcs lie outside the true circle, never inside."""
    chords = int(np.clip(np.sqrt(setback_m) / 1.7, 2, 32))  # to a quarter, which keeps the excess near 2 m
    # GEOS rounds the number of chords in a corner, so one may span half as much again as asked.
    radius_m = (setback_m + CLEARANCE_M) / np.cos(1.5 * np.pi / (4 * chords))
    near = clipped(shape, area.convex_hull.buffer(1.1 * radius_m + 10))
    return buffered(near, radius_m, chords)


def denied_by_exclusions(exclusions: Iterable[Exclusion], area: shapely.Geometry) -> Iterator[DeniedLand]:
    for exclusion in exclusions:
        if "turbines" in exclusion.blocks:
            yield DeniedLand(exclusion.name, setback_zone(exclusion.shape, exclusion.setback_m, area))


def denied_by_terrain(
    ground: Raster, slope_pct: Raster | None, max_slope_pct: float | None, area: shapely.Geometry
) -> Iterator[DeniedLand]:
    if slope_pct and max_slope_pct:
        yield DeniedLand(
            f"slope over {max_slope_pct:g} %", slope_pct.outline(slope_pct.values > max_slope_pct, CLEARANCE_M)
        )
    yield DeniedLand(UNKNOWN_GROUND, ground.unknown(area))


def denied_by_soil(soil: Raster | Zones, least_kpa: float, area: shapely.Geometry) -> Iterator[DeniedLand]:
    weak = soil.below(max(least_kpa, LEAST_BEARING_KPA) - ROUNDING_KPA, area)
    if least_kpa or not weak.is_empty:
        yield DeniedLand(f"soil under {max(least_kpa, LEAST_BEARING_KPA):g} kPa", weak)
    yield DeniedLand(UNKNOWN_SOIL, soil.unknown(area))


def land_left(area: shapely.Geometry, denied: Iterable[shapely.Geometry]) -> shapely.Geometry:
    """Return the area less the denied land, without specks. The area's own edge does not move."""
    for zone in sorted((zone for zone in denied if not zone.is_empty), key=shapely.get_num_coordinates):
        pieces = parts(area.difference(zone), 2)
        area = polygons(pieces[shapely.area(pieces) >= 1])
    return area


def substation_land(
    area: shapely.Geometry, ground: Iterable[DeniedLand], exclusions: Iterable[Exclusion]
) -> shapely.Geometry:
    """Return the usable ground that is clear of the excluded features by about half a substation's yard."""
    features = [setback_zone(_group_into_plots(e.shape), SUBSTATION_CLEARANCE_M, area) for e in exclusions if e.blocks]
    return land_left(area, [*features, *(constraint.shape for constraint in ground)])


def _group_into_plots(shape: shapely.Geometry) -> np.ndarray:
    """Return the shape's parts. Where small features come in thousands, square plots around them take their place."""
    found = parts(shape)
    boxes = shapely.bounds(found)
    small = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) < _PLOT_M
    if small.sum() < _CROWD:
        return found
    col, row = (boxes[small].reshape(-1, 2, 2) // _PLOT_M).astype(np.int64).T
    taken = np.zeros((np.ptp(row) + 1, np.ptp(col) + 1), bool)
    for r, c in np.ndindex(2, 2):
        taken[row[r] - row.min(), col[c] - col.min()] = True
    plots = Raster(taken, Affine(_PLOT_M, 0, col.min() * _PLOT_M, 0, _PLOT_M, row.min() * _PLOT_M))
    return np.array([*found[~small], plots.outline(taken)], object)


def inside(constraints: Iterable[DeniedLand], boundary: shapely.Geometry) -> tuple[DeniedLand, ...]:
    """Clip each rule's denied land to the boundary. A gap in the data is listed only where there is one."""
    cut = [DeniedLand(c.name, polygons(clipped(c.shape, boundary))) for c in constraints]
    return tuple(c for c in cut if c.name not in (UNKNOWN_GROUND, UNKNOWN_SOIL, UNKNOWN_WIND) or c.shape.area >= 1)
