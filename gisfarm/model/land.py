"""Works out what follows from a site's sources: its slopes, and the land on which each thing may stand."""

from dataclasses import replace

import numpy as np
import shapely

from gisfarm.core.notes import Notes
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.raster import Raster
from gisfarm.geo.surface import filled_at
from gisfarm.project.schema import Project
from gisfarm.site import buildable
from gisfarm.site.clearances import denied_to_rotor, denied_to_tip
from gisfarm.site.model import DeniedLand, Site
from gisfarm.site.soil import Zones
from gisfarm.site.terrain import slope_of
from gisfarm.wind.climate import WindResource
from gisfarm.wind.coverage import without_wind

_GAP_KEYS = {
    buildable.UNKNOWN_GROUND: "site.elevation",
    buildable.UNKNOWN_SOIL: "soil.bearing",
    buildable.UNKNOWN_WIND: "wind",
}


def with_land(
    site: Site,
    area: shapely.Geometry,
    project: Project,
    types: tuple[TurbineType, ...],
    wind: WindResource,
    notes: Notes,
) -> Site:
    """Return the site as it was read, completed. `area` is the boundary and the ground of any turbines outside it."""
    rotor_m, tip_m = np.array([(each.rotor_diameter_m, each.tip_height_m) for each in types]).T
    exclusions = tuple(replace(e, setback_m=float(e.setback_for(rotor_m, tip_m).min())) for e in site.exclusions)
    found: dict = {"exclusions": exclusions, "buildable": site.buildable}
    by_ground: list[DeniedLand] = []
    if isinstance(ground := site.elevation, Raster):
        found["slope_pct"] = slope_of(ground, area.bounds) if project.site.max_slope_pct else None
        by_ground += buildable.denied_by_terrain(ground, found["slope_pct"], project.site.max_slope_pct, area)
        heights_m = filled_at(ground, site.homes.xy, area.representative_point().coords)
        found["homes"] = replace(site.homes, ground_m=heights_m)
    if isinstance(site.bearing_kpa, Raster | Zones):
        by_ground += buildable.denied_by_soil(site.bearing_kpa, project.soil.min_bearing_kpa, area)
    if not site.boundary.is_empty:
        area = site.boundary
        denied = [
            *buildable.denied_by_exclusions(exclusions, area),
            *by_ground,
            *denied_to_rotor(site, rotor_m.min()),
            *denied_to_tip(site, tip_m.min()),
            without_wind(wind, types[0].hub_height_m, area),
        ]
        found["buildable"] = buildable.land_left(area, (land.shape for land in denied))
        found["denied"] = buildable.inside(denied, area)
    if project.collector or project.grid:
        land = buildable.substation_land(area, by_ground, exclusions)
        found["substation_land"] = found["buildable"] if land.is_empty else land
    site = replace(site, **found)
    if not site.boundary.is_empty:
        _note_land(site, notes)
    return site


def _note_land(site: Site, notes: Notes) -> None:
    for gap in site.denied:
        if gap.name in _GAP_KEYS:
            share = f"{gap.shape.area / 1e6:.3g} km² ({100 * gap.shape.area / site.boundary.area:.1f} %)"
            notes.warn(_GAP_KEYS[gap.name], f"It has no value for {share} of the site, which is not buildable.")
    notes.info("site", f"{site.buildable.area / 1e6:.2f} of {site.boundary.area / 1e6:.2f} km² is buildable.")
