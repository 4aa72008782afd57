"""The land that a turbine loses by its size: under rules on its rotor, its tip and its setbacks."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.ndimage import maximum_filter, minimum_filter

from gisfarm.core.arrays import Floats
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import CLEARANCE_M, Raster
from gisfarm.geo.shapes import merged
from gisfarm.geo.surface import Grid
from gisfarm.site.buildable import setback_zone
from gisfarm.site.model import DeniedLand, Site

_CEILING_CELL_M, _CEILING_CELLS = 10.0, 2_000_000


def denied_to_rotor(site: Site, rotor_diameter_m: float) -> Iterator[DeniedLand]:
    """Yield the land on which the rotor would reach over the boundary, or over land that is not leased."""
    radius_m, area = rotor_diameter_m / 2, site.boundary
    if site.rotor_inside:
        yield DeniedLand("rotor over the boundary", setback_zone(area.boundary, radius_m, area))
    if len(site.parcels):
        leased = site.parcels.leased
        others = area.envelope.buffer(1, join_style="mitre").difference(leased)
        yield DeniedLand("rotor over land not leased", merged([others, setback_zone(leased.boundary, radius_m, area)]))


def ceiling_at(site: Site, xy: Floats) -> Floats:
    """Return the highest elevation that a tip may reach; infinite where there is no ceiling."""
    if isinstance(site.tip_ceiling, Raster):
        return np.nan_to_num(site.tip_ceiling.at(xy), nan=np.inf)
    return np.full(len(xy), np.inf if site.tip_ceiling is None else site.tip_ceiling)


def denied_to_tip(site: Site, tip_height_m: float) -> Iterator[DeniedLand]:
    """Yield the land on which the tip would be over the ceiling. A cell counts if any part of it might be."""
    if site.tip_ceiling is None or site.elevation is None:
        return
    bounds = padded(site.boundary.bounds, 50)
    cell_m = max(_CEILING_CELL_M, np.sqrt(shapely.box(*bounds).area / _CEILING_CELLS))
    ground = Grid.sampled(site.elevation, bounds, cell_m)
    heights = np.where(np.isnan(ground.values), np.nanmin(ground.values), ground.values)
    high, low = maximum_filter(heights, 3), minimum_filter(heights, 3)
    highest = high + (high - low) / 2  # a summit may lie between the samples
    ceiling = site.tip_ceiling
    if isinstance(ceiling, Raster):
        lowest = minimum_filter(np.nan_to_num(Grid.sampled(ceiling, bounds, cell_m).values, nan=np.inf), 3)
    else:
        lowest = np.float32(ceiling)
    too_high = highest + tip_height_m > lowest
    yield DeniedLand("tip over the ceiling", Raster(too_high, ground.transform).outline(too_high, CLEARANCE_M))
