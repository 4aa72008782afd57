"""The pale, shaded ground that QGIS shows under a result."""

from collections.abc import Mapping

import numpy as np

from gisfarm.geo.bounds import span_m
from gisfarm.geo.raster import Raster
from gisfarm.geo.surface import Grid

_FLAT, _DARKEST = 246, 185  # greys, from 0 to 255
_MOST_CELLS_A_SIDE = 3000
_CONTRAST = 40  # greys between level ground and one of the site's steep slopes that faces away
_LEAST_STEEP = 0.12  # so that a plain is not exaggerated into hills


def relief(rasters: Mapping[str, Grid]) -> Grid:
    """Shade the ground under all the rasters in greys, lit from the north-west. Unknown ground is drawn level."""
    edges = np.array([grid.bounds for grid in rasters.values()])
    bounds = (edges[:, 0].min(), edges[:, 1].min(), edges[:, 2].max(), edges[:, 3].max())
    source = rasters.get("terrain") or next(iter(rasters.values()))
    ground = Grid.sampled(source, bounds, max(source.cell_m, span_m(bounds) / _MOST_CELLS_A_SIDE))
    if wide := rasters.get("wide_terrain"):
        coarse = Grid.sampled(Raster(wide.values, wide.transform), bounds, ground.cell_m)
        np.copyto(ground.values, coarse.values, where=np.isnan(ground.values) | ("terrain" not in rasters))
    facing = np.zeros(ground.values.shape)
    if ("terrain" in rasters or wide) and min(facing.shape) > 1:
        to_south, to_east = np.gradient(ground.values, ground.cell_m)
        facing = np.nan_to_num(to_east + to_south) / np.sqrt(2)
    steep = max(_LEAST_STEEP, np.percentile(np.abs(facing), 97))
    # Lit slopes have less room to brighten than shaded ones have to darken.
    greys = _FLAT + facing / steep * np.where(facing > 0, 255 - _FLAT, _CONTRAST)
    return Grid(greys.clip(_DARKEST, 255).round(), ground.west, ground.north, ground.cell_m)
