"""The wind over the whole site, for a result's raster and resource grid."""

import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.parts import Figure, Part
from gisfarm.model.inputs import Inputs
from gisfarm.model.wind import grid_turn_deg
from gisfarm.wind.flow.report import mast_part
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.maps import ResourceGrid, resource_grid, speed_raster
from gisfarm.wind.resource import UniformWind


def wind_maps(inputs: Inputs) -> tuple[Part, ResourceGrid | None]:
    """At the first type's hub height. There are none where the wind is the same everywhere."""
    wind, site, settings = inputs.wind, inputs.site, inputs.project.wind
    if isinstance(wind, UniformWind):
        return Part(), None
    bounds, height_m = _bounds(inputs), inputs.types[0].hub_height_m
    raster = speed_raster(wind, bounds, height_m, site.elevation if isinstance(wind, FlowWind) else None)
    density = wind.air_density if isinstance(wind, FlowWind) else settings.air_density
    north_deg = grid_turn_deg(site.crs, bounds) if settings.north == "geographic" else 0.0
    part = mast_part(wind)
    part.summary["wind_map_height_m"] = Figure(height_m, "m")
    part.rasters["wind"] = raster
    return part, resource_grid(wind, bounds, height_m, site.elevation, density, north_deg)


def _bounds(inputs: Inputs) -> Bounds:
    site = inputs.site
    return shapely.GeometryCollection([site.boundary, shapely.multipoints(site.given.layout.xy)]).bounds
