"""Reads the ground beyond the site's own, so that the relief fills the sheets."""

import math

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import around, padded, span_m
from gisfarm.geo.raster import edge_points
from gisfarm.geo.surface import Grid
from gisfarm.project.sources import Source
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.sources import is_raster
from gisfarm.site.extent import Extent

_LEAST_REACH_M = 6000.0
_CELLS_A_SIDE = 400
_MOST_CELLS_READ = 4e6


def read_surroundings(source: Source, cell_m: float, crs: pyproj.CRS, site: Bounds, view: Bounds) -> Grid | None:
    """Return coarse heights round the site, or None if the source ends within `view` or is too fine to read far."""
    x, y = np.reshape(site, (2, 2)).mean(axis=0)
    half_m = span_m(site) / 2 + max(0.7 * span_m(site), _LEAST_REACH_M)
    bounds = around(padded((x, y, x, y), half_m), view)
    if (span_m(bounds) / cell_m) ** 2 > _MOST_CELLS_READ or not is_raster(source):
        return None
    try:
        ground = read_elevation(source, Extent(crs, shapely.box(*site), bounds), Notes())
    except InputError:  # a fault in a tile that the design does not need must not stop it
        return None
    rows, columns = ground.values.shape
    known = shapely.MultiPoint(ground.positions(edge_points((0, 0, columns, rows)))).envelope & shapely.box(*bounds)
    if shapely.box(*padded(view, 500)).covers(known):
        return None
    return Grid.sampled(ground, known.bounds, float(math.ceil(max(span_m(bounds) / _CELLS_A_SIDE, cell_m))))
