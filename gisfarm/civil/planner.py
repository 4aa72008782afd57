"""Designs the civil works of a site, for one layout after another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gisfarm.civil.bypass import bypassed
from gisfarm.civil.checks import plot_violations, road_violations
from gisfarm.civil.design import Area, CivilWorks, Foundation
from gisfarm.civil.lines import as_complex
from gisfarm.civil.room import Room
from gisfarm.civil.stops import Plot
from gisfarm.civil.survey import Survey
from gisfarm.civil.swept import BLADE_SHARE, swing_m
from gisfarm.civil.works import TOWER_M, laid_out
from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.costs.civil import price_civil
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.centrelines import centrelines
from gisfarm.roads.easing import eased_ground
from gisfarm.roads.planner import RoadPlanner
from gisfarm.site.foundations import foundations_of
from gisfarm.site.model import Site
from gisfarm.site.turbines import Turbines

STAGE = "Civil works"


@dataclass(frozen=True, eq=False)
class CivilPlanner:
    """`planners` route the roads: on the natural ground, and with `ease_grade` on the eased ground as well."""

    site: Site
    settings: RoadSettings
    types: Sequence[TurbineType]
    planners: list[RoadPlanner]

    @classmethod
    def of(cls, site: Site, settings: RoadSettings, types: Sequence[TurbineType]) -> "CivilPlanner":
        planners = [RoadPlanner(site, settings)]
        if settings.ease_grade and site.elevation is not None:
            eased = eased_ground(site.elevation, site.window, settings.max_grade_pct / 100, settings.max_depth_m)
            planners.append(RoadPlanner(replace(site, elevation=eased), settings))
        return cls(site, settings, types, planners)

    @property
    def roads(self) -> RoadPlanner:
        """The planner that reaches the most land."""
        return self.planners[-1]

    @cached_property
    def _room(self) -> Room:
        return Room(self.site)

    def design(self, turbines: Turbines, station_ids: tuple[str, ...], stations: Floats, effort: Effort) -> CivilWorks:
        """A draft only prices a layout, so its roads run from centre to centre, as with `through_towers`."""
        ids, xy = turbines.ids + station_ids, np.vstack([turbines.layout.xy, stations])
        if effort.draft or self.settings.through_towers:
            plain = self.roads.design(ids, xy, np.arange(len(xy)) < len(turbines.ids), effort)
            pads = [Area(name, pad.shape, pad.quantity) for name, pad in plain.pads.items()]
            return CivilWorks(plain.roads, pads, plain.entrance_count, plain.violations)
        diameter_m, piled = foundations_of(self.site, self.types, turbines.layout, self.settings.foundation_diameter_m)
        radius_m = np.append(diameter_m / 2, [self.roads.yard_radius_m] * len(stations))
        rotor_m = turbines.layout.each(self.types, "rotor_diameter_m").max(initial=1)
        blade_m = self.settings.blade_length_m or BLADE_SHARE * rotor_m
        clear_m = swing_m(blade_m, self.settings.min_turn_radius_m) + TOWER_M + 1
        plots = [
            Plot(complex(z), radius_m[i], i >= len(piled), self.settings, clear_m) for i, z in enumerate(as_complex(xy))
        ]
        designs = [
            self._designed(planner, ids, plots, blade_m, effort.share(1 / (len(self.planners) - done)))
            for done, planner in enumerate(self.planners)
        ]
        best = min(designs, key=lambda each: (len(each.violations), self._cost(each)))
        return replace(best, foundations=dict(zip(turbines.ids, map(Foundation, diameter_m, piled), strict=True)))

    def _cost(self, works: CivilWorks) -> float:
        return sum(item.cost for item in price_civil(works.quantities, self.roads.rates))

    def _designed(
        self,
        planner: RoadPlanner,
        ids: tuple[str, ...],
        plots: list[Plot],
        blade_m: float,
        effort: Effort,
    ) -> CivilWorks:
        room, xy = self._room, np.array([[plot.centre.real, plot.centre.imag] for plot in plots])
        network, unserved = planner.network(ids, xy, effort.share(0.6))
        effort.progress(STAGE, 0.0)
        moved = bypassed(network, plots, planner, room, effort)
        effort.progress(STAGE, 0.5)
        lines = centrelines(moved.rules, moved.network, effort, blend=True)
        works = laid_out(ids, plots, moved, lines, room, blade_m)
        effort.progress(STAGE, 0.7)
        rules = self.planners[0].router.rules
        design = Survey(works, ids, room, rules, self.settings).levelled()
        violations = [
            *unserved,
            *planner.faults(lines, list(design.roads)),
            *road_violations(works, [each.profile for each in design.sections], design.entrances, rules, self.settings),
            *plot_violations(ids, plots, works, set(range(len(plots))) - set(network.lost), room),
        ]
        effort.progress(STAGE, 1.0)
        return replace(design, violations=violations)
