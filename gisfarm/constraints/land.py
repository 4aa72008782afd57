"""The land that no turbine may use: outside the boundary, in a setback, or on steep, weak or unknown ground."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gisfarm.constraints.base import Constraint
from gisfarm.constraints.clearances import denied_to_larger, excesses_m
from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.shapes import parts
from gisfarm.model.inputs import Inputs
from gisfarm.site.buildable import LEAST_BEARING_KPA, ROUNDING_KPA
from gisfarm.site.model import DeniedLand, Site
from gisfarm.site.turbines import Turbines

TOLERANCE_M = 0.01

Breaches = Iterator[tuple[str, int, str]]
"""The rule, the turbine's index, and by how much."""


class BuildableLand(Constraint):
    def denied(self, turbine: TurbineType) -> tuple[DeniedLand, ...]:
        return (*self.inputs.site.denied, *denied_to_larger(self.inputs, turbine))

    def violations(self, turbines: Turbines) -> list[Violation]:
        return siting_violations(self.inputs, turbines)


def siting_violations(inputs: Inputs, turbines: Turbines) -> list[Violation]:
    """Check the turbines against the site's features themselves, not the buildable land that was drawn from them."""
    xy = turbines.layout.xy
    if not len(xy):
        return []
    local = inputs.wind.local(xy, turbines.layout.each(inputs.types, "hub_height_m"))
    sizes = [turbines.layout.each(inputs.types, size) for size in ("rotor_diameter_m", "tip_height_m")]
    breaches = [
        *_boundary(inputs.site, xy),
        *_setbacks(inputs.site, xy, *sizes),
        *_clearances(inputs.site, turbines, *sizes),
        *_terrain(inputs.site, xy, inputs.project.site.max_slope_pct),
        *_soil(inputs.site, xy, inputs.project.soil.min_bearing_kpa),
        *(("unknown_wind", i, "is off the wind map") for i in _where(np.isnan(local.speedup).any(axis=1))),
    ]
    return [
        Violation(rule, turbines.ids[i], f"{turbines.ids[i]} {message}.", *xy[i].tolist())
        for rule, i, message in sorted(breaches, key=lambda breach: breach[1])
    ]


def _where(broken: ArrayLike) -> list[int]:
    return np.flatnonzero(broken).tolist()


def _boundary(site: Site, xy: Floats) -> Breaches:
    outside_m = shapely.distance(shapely.points(xy), site.boundary)  # NaN without a boundary
    for i in _where(outside_m > TOLERANCE_M):
        yield "boundary", i, f"is {_metres(outside_m[i])} outside the boundary"


def _setbacks(site: Site, xy: Floats, rotor_diameter_m: Floats, tip_height_m: Floats) -> Breaches:
    for rule in site.exclusions:
        if "turbines" not in rule.blocks:
            continue
        setback_m = rule.setback_for(rotor_diameter_m, tip_height_m)
        (near, _), distance_m = shapely.STRtree(parts(rule.shape)).query_nearest(
            shapely.points(xy), setback_m.max() + 1, return_distance=True, all_matches=False
        )
        for i, gap_m in zip(near.tolist(), distance_m, strict=True):
            if gap_m == 0:
                yield "exclusion", i, f"is in {rule.name}"
            elif gap_m < setback_m[i] - TOLERANCE_M:
                short = f"{_metres(setback_m[i] - gap_m)} short of the {setback_m[i]:g} m setback"
                yield "setback", i, f"is {_metres(gap_m)} from {rule.name}, {short}"


def _clearances(site: Site, turbines: Turbines, rotor_diameter_m: Floats, tip_height_m: Floats) -> Breaches:
    for rule, over_m, words in excesses_m(
        site, turbines.layout.xy, rotor_diameter_m, tip_height_m, turbines.finished_m
    ):
        for i in _where(over_m > TOLERANCE_M):
            yield rule, i, words.format(_metres(over_m[i]))


def _terrain(site: Site, xy: Floats, max_slope_pct: float | None) -> Breaches:
    if site.elevation:
        for i in _where(np.isnan(site.elevation.at(xy))):
            yield "unknown_ground", i, "stands where the ground's height is unknown"
    if site.slope_pct and max_slope_pct:
        slope_pct = site.slope_pct.at(xy)
        for i in _where(slope_pct > max_slope_pct + 1e-4):
            yield "slope", i, f"stands on a slope of {slope_pct[i]:.1f} %, over the limit of {max_slope_pct:g} %"


def _soil(site: Site, xy: Floats, least_kpa: float) -> Breaches:
    if site.bearing_kpa:
        kpa, least_kpa = site.bearing_kpa.at(xy), max(least_kpa, LEAST_BEARING_KPA)
        for i in _where(np.isnan(kpa)):
            yield "unknown_soil", i, "stands where the soil is unknown"
        for i in _where(kpa < least_kpa - ROUNDING_KPA):
            yield "soil", i, f"stands on {kpa[i]:.0f} kPa, under the least of {least_kpa:g} kPa"


def _metres(length_m: float) -> str:
    return f"{length_m:.0f} m" if length_m >= 10 else f"{length_m:.2f} m"
