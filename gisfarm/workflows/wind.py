"""The wind over the whole site, for a result's raster and resource grid."""

import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.model.inputs import Inputs
from gisfarm.model.wind import grid_turn_deg
from gisfarm.outputs.rows.tables import Figure, Tables
from gisfarm.outputs.rows.wind import calibration_tables, mast_tables
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.maps import ResourceGrid, resource_grid, speed_raster
from gisfarm.wind.resource import UniformWind
from gisfarm.wind.stated import unscaled


def wind_maps(inputs: Inputs) -> tuple[Tables, ResourceGrid | None]:
    """Map the wind at the first type's hub height. There is no map where the wind is the same everywhere."""
    wind, site, settings = inputs.wind, inputs.site, inputs.project.wind
    if isinstance(unscaled(wind), UniformWind):
        return Tables(), None
    bounds, height_m = _bounds(inputs), inputs.types[0].hub_height_m
    raster = speed_raster(wind, bounds, height_m, site.elevation if isinstance(wind, FlowWind) else None)
    density = wind.air_density if isinstance(wind, FlowWind) else settings.air_density
    north_deg = grid_turn_deg(site.crs, bounds) if settings.north == "geographic" else 0.0
    tables = mast_tables(wind) | (calibration_tables(inputs.calibration) if inputs.calibration else Tables())
    tables.summary["wind_map_height_m"] = Figure(height_m, "m")
    tables.rasters["wind"] = raster
    return tables, resource_grid(wind, bounds, height_m, site.elevation, density, north_deg)


def _bounds(inputs: Inputs) -> Bounds:
    site = inputs.site
    return shapely.GeometryCollection([site.boundary, shapely.multipoints(site.given.layout.xy)]).bounds
