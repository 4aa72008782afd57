"""A quick look at whether a site's hills matter, for projects that leave them out."""

import numpy as np
import shapely

from gisfarm.geo.bounds import padded, span_m
from gisfarm.geo.surface import Grid, Surface
from gisfarm.wind.flow.orography import Orography
from gisfarm.wind.flow.terrain import filled


def speed_spread_pct(ground: Surface, area: shapely.Geometry, height_m: float, roughness_m: float) -> float:
    """Return how much faster the wind is on the area's best twentieth than on its worst, by the linear model."""
    bounds = padded(area.bounds, 1500)
    coarse = Grid.sampled(ground, bounds, max(60.0, span_m(bounds) / 150))
    if np.isnan(coarse.values).all():
        return 0.0
    row, col = np.indices(coarse.values.shape).reshape(2, -1)
    x, y = coarse.west + (col + 0.5) * coarse.cell_m, coarse.north - (row + 0.5) * coarse.cell_m
    inside = shapely.contains_xy(area, x, y) & np.isfinite(coarse.values.ravel())
    if not inside.any():
        return 0.0
    whole = Grid(filled(coarse.values, coarse.cell_m), coarse.west, coarse.north, coarse.cell_m)
    response = Orography(whole, roughness_m).horizontal(height_m)[inside]
    low, high = np.percentile(np.maximum(1 + (response[:, 0] + response[:, 2]) / 2, 0.2), [5, 95])
    return float(100 * (high / low - 1))
