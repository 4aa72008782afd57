"""The table of rules, and all of a project's rules together."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import shapely

from gisfarm.constraints.base import Constraint, Rules
from gisfarm.constraints.cable_setbacks import CableSetbacks
from gisfarm.constraints.drawn import ClearOfDrawnWorks
from gisfarm.constraints.flicker import FlickerLimits
from gisfarm.constraints.land import BuildableLand
from gisfarm.constraints.neighbours import NeighbourSpacing
from gisfarm.constraints.noise import NoiseLimits
from gisfarm.constraints.size import FarmSize
from gisfarm.constraints.spacing import MinimumSpacing
from gisfarm.constraints.turbulence import TurbulenceLimits
from gisfarm.constraints.works import RoomForWorks
from gisfarm.core.violations import Violation
from gisfarm.geo.shapes import merged
from gisfarm.model.inputs import Inputs
from gisfarm.site import buildable
from gisfarm.site.model import DeniedLand, Site
from gisfarm.site.turbines import Turbines

CONSTRAINTS: tuple[type[Constraint], ...] = (
    BuildableLand,
    RoomForWorks,
    CableSetbacks,
    ClearOfDrawnWorks,
    MinimumSpacing,
    NeighbourSpacing,
    FarmSize,
    NoiseLimits,
    FlickerLimits,
    TurbulenceLimits,
)
"""Violations are listed in this order. A rule that adds operating modes comes before any that adds a sum."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """The rules that a project switches on."""

    inputs: Inputs

    @cached_property
    def each(self) -> tuple[Constraint, ...]:
        return tuple(rule for row in CONSTRAINTS if (rule := row(self.inputs)).is_on)

    def violations(self, turbines: Turbines) -> list[Violation]:
        return [broken for rule in self.each for broken in rule.violations(turbines)]

    def for_search(self) -> Rules:
        return reduce(lambda rules, rule: rule.restrict(rules), self.each, Rules.unrestricted(self.inputs.types))

    @cached_property
    def land(self) -> tuple[shapely.Geometry, ...]:
        """Return where each type may stand. Types that lose no land of their own share the site's."""
        land = self.inputs.site.buildable
        return tuple(
            buildable.land_left(land, (zone.shape for zone in zones))
            if turbine.may_be_built
            else shapely.MultiPolygon()
            for turbine, zones in zip(self.inputs.types, self._denied, strict=True)
        )

    @cached_property
    def site(self) -> Site:
        """Return the site as maps show it: with what every rule denies, and the land on which some type may stand."""
        site, types = self.inputs.site, self.inputs.types
        if not any(self._denied):
            return site
        named = [
            DeniedLand(zone.name if len(self.inputs.new_types) == 1 else f"{zone.name} ({turbine.name})", zone.shape)
            for turbine, zones in zip(types, self._denied, strict=True)
            for zone in zones
        ]
        return replace(site, buildable=merged(self.land), denied=site.denied + buildable.inside(named, site.boundary))

    @cached_property
    def _denied(self) -> list[list[DeniedLand]]:
        """Return the land denied to each type, beyond what the site denies to all."""
        site = self.inputs.site
        rules = () if site.boundary.is_empty else self.each
        return [
            [zone for rule in rules for zone in rule.denied(turbine) if zone not in site.denied]
            if turbine.may_be_built
            else []
            for turbine in self.inputs.types
        ]
