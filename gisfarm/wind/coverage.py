"""Where the wind is known."""

import numpy as np
import shapely
from rasterio.transform import Affine

from gisfarm.geo.raster import Raster
from gisfarm.site.buildable import (
    UNKNOWN_WIND,
)
from gisfarm.site.model import DeniedLand
from gisfarm.wind.climate import WindResource
from gisfarm.wind.flow.resource import FlowWind

_WIND_SAMPLES = 250_000


def without_wind(wind: WindResource, hub_height_m: float, area: shapely.Geometry) -> DeniedLand:
    """Return the land on which a map of the wind has no value, found by sampling it."""
    wind = wind.without_flow if isinstance(wind, FlowWind) else wind  # the flow itself has no gaps
    west, south, east, north = area.bounds
    cell_m = max(25.0, np.sqrt((east - west) * (north - south) / _WIND_SAMPLES))
    x, y = np.arange(west, east + cell_m, cell_m), np.arange(north, south - cell_m, -cell_m)
    xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    known = [
        np.isfinite(wind.local(some, np.full(len(some), hub_height_m)).speedup[:, 0])
        for some in np.array_split(xy, len(xy) // 5000 + 1)
    ]
    values = np.where(np.concatenate(known), 0, np.nan).reshape(len(y), len(x))
    transform = Affine(cell_m, 0, west - cell_m / 2, 0, -cell_m, north + cell_m / 2)
    return DeniedLand(UNKNOWN_WIND, Raster(values, transform).unknown(area))
