"""The land rules that go by a turbine's size: its rotor over the right land, and its tip under the ceiling."""

from collections.abc import Iterator

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.energy.turbine import TurbineType
from gisfarm.model.inputs import Inputs
from gisfarm.site.buildable import setback_zone
from gisfarm.site.clearances import ceiling_at, denied_to_rotor, denied_to_tip
from gisfarm.site.model import DeniedLand, Site


def overhang_m(area: shapely.Geometry, xy: Floats, rotor_diameter_m: Floats) -> Floats:
    """Return how far each rotor reaches beyond the area, in metres; negative where there is room."""
    inside = np.where(shapely.intersects_xy(area, *xy.T), 1, -1)
    return rotor_diameter_m / 2 - inside * shapely.distance(shapely.points(xy), area.boundary)


def denied_to_larger(inputs: Inputs, turbine: TurbineType) -> Iterator[DeniedLand]:
    """Yield the land that this type loses by being larger than the smallest, whose loss the site already holds."""
    site, types = inputs.site, inputs.new_types
    if turbine.rotor_diameter_m > min(each.rotor_diameter_m for each in types):
        yield from denied_to_rotor(site, turbine.rotor_diameter_m)
    if turbine.tip_height_m > min(each.tip_height_m for each in types):
        yield from denied_to_tip(site, turbine.tip_height_m)
    for rule in site.exclusions:
        setback_m = float(rule.setback_for(turbine.rotor_diameter_m, turbine.tip_height_m))
        if "turbines" in rule.blocks and setback_m > rule.setback_m:
            yield DeniedLand(rule.name, setback_zone(rule.shape, setback_m, site.boundary))


def excesses_m(
    site: Site, xy: Floats, rotor_diameter_m: Floats, tip_height_m: Floats, finished_m: Floats | None = None
) -> Iterator[tuple[str, Floats, str]]:
    """Yield each rule that is set, how far each turbine goes beyond it, and a message with a slot for that length.

    A tower stands at its `finished_m`, or on the natural ground where that is NaN.
    """
    if site.rotor_inside and not site.boundary.is_empty:
        yield "rotor_inside", overhang_m(site.boundary, xy, rotor_diameter_m), "has its rotor {} over the boundary"
    if len(site.parcels):
        over_m = overhang_m(site.parcels.leased, xy, rotor_diameter_m)
        yield "parcels", over_m, "has its rotor {} over land that is not leased"
    if site.elevation and site.tip_ceiling is not None:
        base_m = site.elevation.at(xy)
        base_m = base_m if finished_m is None else np.where(np.isnan(finished_m), base_m, finished_m)
        over_m = base_m + tip_height_m - ceiling_at(site, xy)
        yield "tip_elevation", over_m, "has its tip {} above the ceiling"
