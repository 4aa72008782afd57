"""Assesses a layout's noise and flicker at homes, and maps the impacts of a finished design."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.contours import Contour, flicker_contours, noise_contours
from gisfarm.impacts.flicker import Flicker
from gisfarm.impacts.iso9613 import to_level
from gisfarm.impacts.model import Impacts
from gisfarm.impacts.noise import Noise
from gisfarm.impacts.shadows import FlickerExposure
from gisfarm.impacts.shutdown import Shutdown, Stop, plan_shutdown
from gisfarm.impacts.standing import Standings, flicker_standing, noise_standing
from gisfarm.impacts.visibility import View, VisibilityZones
from gisfarm.project.operation import FLICKER_STEP, NOISE_STEP
from gisfarm.site.homes import Homes
from gisfarm.site.turbines import Layout, Turbines

_MODES_TIME_SHARE = 0.5  # the networks are still to be designed


class NoiseResult(NamedTuple):
    """The chosen modes and the noise that they leave. The night is period 0."""

    model: Noise
    modes: Ints  # (periods, turbines)
    lost_mwh: Floats  # (turbines,)
    by_speed_dba: Floats  # (periods, homes, speeds)
    level_dba: Floats  # (periods, homes), at the speed where each home is nearest to its limit
    limit_dba: Floats  # (periods, homes), at that speed; infinite where there is none
    normal_dba: Floats  # (homes,), at the night's such speed, if no turbine ran in a quiet mode
    neighbours_dba: Floats  # (homes,), at that speed, from the neighbours alone

    @property
    def standing(self) -> Standings:
        return noise_standing(self.level_dba[0], self.limit_dba[0], self.level_dba[-1], self.limit_dba[-1])


class FlickerResult(NamedTuple):
    """The flicker at each home before any shutdown, the shutdown if that is the remedy, and the homes' standing."""

    exposure: FlickerExposure
    shutdown: Shutdown | None
    standing: Standings


@dataclass(frozen=True, eq=False)
class ImpactAssessment:
    """A layout's impacts. `turbines` name their modes, and `nearest_turbine` and `distance_m` go by home."""

    turbines: Turbines
    types: tuple[TurbineType, ...]
    homes: Homes
    nearest_turbine: Ints
    distance_m: Floats
    noise: NoiseResult | None
    flicker: FlickerResult | None

    @property
    def curtailed_mwh(self) -> dict[str, float]:
        """Return the energy that quiet modes and shutdowns lose, by their names in the loss table."""
        steps = {NOISE_STEP: self.noise, FLICKER_STEP: self.flicker.shutdown if self.flicker else None}
        return {name: float(step.lost_mwh.sum()) for name, step in steps.items() if step}


class ImpactMaps(NamedTuple):
    """The contours, calendar of stops and views of a finished design."""

    noise_contours: list[Contour]
    flicker_contours: list[Contour]
    stops: list[Stop]
    zones: VisibilityZones | None
    views: list[View]


def assess_impacts(
    impacts: Impacts, energy: EnergyModel, turbines: Turbines, waked_mwh: Floats, effort: Effort
) -> ImpactAssessment:
    """Choose noise modes and plan shutdowns. `waked_mwh` is each turbine's energy in its normal mode."""
    layout, homes, noise = turbines.layout, impacts.surroundings.homes, None
    if curtailment := impacts.curtailment:
        modes = curtailment.modes(turbines, effort.share(_MODES_TIME_SHARE))
        turbines, by_period_mwh = curtailment.name_modes(turbines, modes), curtailment.waked_mwh(layout, modes)
        noise = _assess_noise(curtailment.noise, layout, modes, waked_mwh, by_period_mwh)
        waked_mwh = by_period_mwh[-1]  # shadows fall by day
    flicker = _assess_flicker(impacts.flicker, layout, waked_mwh) if impacts.flicker else None
    distance_m, nearest = KDTree(layout.xy).query(homes.xy)
    return ImpactAssessment(turbines, energy.types, homes, nearest, distance_m, noise, flicker)


def map_impacts(impacts: Impacts, assessment: ImpactAssessment) -> ImpactMaps:
    """Trace the contours, list the stops and find the views, which are too slow to do for every layout."""
    layout, noise, flicker = assessment.turbines.layout, assessment.noise, impacts.flicker
    shutdown = assessment.flicker.shutdown if assessment.flicker else None
    towers, visibility = impacts.surroundings.towers(assessment.types, layout), impacts.visibility
    return ImpactMaps(
        noise_contours(noise.model, layout, noise.modes[0]) if noise else [],
        flicker_contours(flicker, layout) if flicker else [],
        shutdown.stops(flicker) if flicker and shutdown else [],
        visibility.zones(towers) if visibility else None,
        visibility.views(towers) if visibility else [],
    )


def _assess_noise(noise: Noise, layout: Layout, modes: Ints, normal_mwh: Floats, by_period_mwh: Floats) -> NoiseResult:
    by_speed = noise.level_dba(layout, np.vstack([modes, layout.kind]))
    level, limit, speed = noise.at_worst_speed(by_speed[:-1])
    by_night = np.arange(level.shape[1]), speed[0]
    normal_dba, neighbours_dba = by_speed[-1][by_night], to_level(noise.from_neighbours[by_night])
    lost_mwh = normal_mwh - noise.period_shares @ by_period_mwh
    return NoiseResult(noise, modes, lost_mwh, by_speed[:-1], level, limit, normal_dba, neighbours_dba)


def _assess_flicker(flicker: Flicker, layout: Layout, yearly_mwh: Floats) -> FlickerResult:
    before, settings = flicker.exposure(layout), flicker.settings
    shutdown = plan_shutdown(flicker, layout, before, yearly_mwh) if settings.remedy == "shutdown" else None
    yearly, daily = flicker.limit_minutes
    hours, left = flicker.limited_minutes(before) / 60, []
    if shutdown:
        left_minutes = shutdown.left_expected_minutes if settings.has_sensor else shutdown.left_minutes
        left = [left_minutes / 60, shutdown.left_most_minutes]
    return FlickerResult(before, shutdown, flicker_standing(hours, before.most_minutes, yearly / 60, daily, *left))
