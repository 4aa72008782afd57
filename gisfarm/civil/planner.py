"""Designs the civil works of a site, for one layout after another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gisfarm.civil.checks import level_violations, plan_violations
from gisfarm.civil.design import Area, CivilWorks, Foundation
from gisfarm.civil.keeping import keep_given
from gisfarm.civil.plots import Arrangement, Plot, turbine_arrangements, yard_arrangements
from gisfarm.civil.room import Room, Shapes
from gisfarm.civil.survey import Survey
from gisfarm.civil.swept import WHEELBASE_SHARE
from gisfarm.civil.works import WorksPlan, add_lorry_room, lay_out
from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.costs.civil import AreaQuantity, price_civil
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.completing import complete
from gisfarm.roads.destinations import NOTHING, Drawing
from gisfarm.roads.easing import eased_ground
from gisfarm.roads.forest import as_roads
from gisfarm.roads.lines import as_complex
from gisfarm.roads.planner import RoadLayout, RoadPlanner
from gisfarm.roads.quantities import ground_factor, measured
from gisfarm.site.foundations import discs, foundation_sizes, foundations_of
from gisfarm.site.hardstands import Hardstand, blade_length_m, hardstand_for, turning_head_m
from gisfarm.site.model import Site
from gisfarm.site.turbines import Turbines

STAGE = "Civil works"
NEIGHBOURS_M = 500.0  # no hardstand reaches farther


@dataclass(frozen=True, eq=False)
class CivilPlanner:
    """`planners` route the roads: on the natural ground, and with `ease_grade` on the eased ground as well.

    `typical` has each type's hardstand on firm ground, by which estimates go.
    """

    site: Site
    settings: RoadSettings
    types: Sequence[TurbineType]
    typical: Sequence[Hardstand]
    planners: list[RoadPlanner]

    @classmethod
    def of(cls, site: Site, settings: RoadSettings, types: Sequence[TurbineType]) -> "CivilPlanner":
        sizes = np.array([(each.rotor_diameter_m, each.hub_height_m, np.nan) for each in types]).T
        typical = [
            hardstand_for(settings, each, settings.foundation_diameter_m or diameter_m, site.hardstand)
            for each, diameter_m in zip(types, foundation_sizes(*sizes)[0], strict=True)
        ]
        grounds = [site]
        if settings.ease_grade and site.elevation is not None:
            eased = eased_ground(site.elevation, site.window, settings.max_grade_pct / 100, settings.max_depth_m)
            grounds.append(replace(site, elevation=eased))
        room_m, head_m = max(each.room_m for each in typical), turning_head_m(settings, types)
        trailer_m = WHEELBASE_SHARE * max(blade_length_m(settings, each) for each in types)
        return cls(
            site, settings, types, typical, [RoadPlanner(g, settings, room_m, head_m, trailer_m) for g in grounds]
        )

    @property
    def roads(self) -> RoadPlanner:
        """Return the planner that reaches the most land."""
        return self.planners[-1]

    @cached_property
    def _room(self) -> Room:
        return Room(self.site)

    def design(self, turbines: Turbines, station_ids: tuple[str, ...], stations: Floats, effort: Effort) -> CivilWorks:
        """Choose the hardstands' poses and the roads together, add room for lorries, and give it all levels."""
        layout, ids = turbines.layout, turbines.ids + station_ids
        diameter_m, piled = foundations_of(self.site, self.types, layout, self.settings.foundation_diameter_m)
        plots = self._plots(layout.kind.tolist(), diameter_m, np.vstack([layout.xy, stations]))
        blade_m = max((blade_length_m(self.settings, self.types[kind]) for kind in layout.kind), default=1.0)
        tips_m = layout.each(self.types, "hub_height_m") + layout.each(self.types, "rotor_diameter_m") / 2
        designs = [
            self._designed(planner, ids, plots, blade_m, tips_m, effort.share(1 / (len(self.planners) - done)))
            for done, planner in enumerate(self.planners)
        ]
        best = min(designs, key=lambda each: (len(each.violations), self._cost(each)))
        return replace(best, foundations=dict(zip(turbines.ids, map(Foundation, diameter_m, piled), strict=True)))

    def _cost(self, works: CivilWorks) -> float:
        return sum(item.cost for item in price_civil(works.quantities, self.roads.rates))

    def _plots(self, kinds: list[int], diameter_m: Floats, xy: Floats) -> list[Plot]:
        settings, half_m = self.settings, self.settings.width_m / 2
        sizes = list(zip(kinds, diameter_m.tolist(), strict=True))
        drawn = {
            size: turbine_arrangements(
                hardstand_for(settings, self.types[size[0]], size[1], self.site.hardstand), half_m
            )
            for size in set(sizes)
        }
        yard = yard_arrangements(settings.yard_length_m, settings.yard_width_m, half_m)
        if settings.through_towers:
            yard = [Arrangement(Drawing(), NOTHING), Arrangement(Drawing(held=False), NOTHING)]
        choices = [drawn[size] for size in sizes] + [yard] * (len(xy) - len(sizes))
        cores = discs(xy, np.append(diameter_m / 2, [settings.yard_width_m / 2] * (len(xy) - len(sizes))))
        index, plots = shapely.STRtree(cores), []
        for number, (centre, arrangements) in enumerate(zip(as_complex(xy).tolist(), choices, strict=True)):
            near = index.query(cores[number], "dwithin", NEIGHBOURS_M)
            others = Shapes([("", cores[near[(near != number) & (not settings.through_towers)]])])
            plots.append(Plot(centre, arrangements, number >= len(sizes), self._room, others, settings))
        return plots

    def _designed(
        self,
        planner: RoadPlanner,
        ids: tuple[str, ...],
        plots: list[Plot],
        blade_m: float,
        tips_m: Floats,
        effort: Effort,
    ) -> CivilWorks:
        room, rules, settings = self._room, self.planners[0].router.rules, self.settings
        drawn = self.site.drawn
        if plots and (drawn.roads or drawn.pads):
            plots, kept, served = keep_given(plots, drawn.pads, as_roads(drawn.roads, planner.existing))
            roads = complete(planner, [plot.destination for plot in plots], kept, served, effort.share(0.8))
        else:
            roads = planner.design([plot.destination for plot in plots], effort.share(0.8))
        effort.progress(STAGE, 0.0)
        works = lay_out(ids, plots, roads, room.site.tracks, settings)
        if settings.through_towers:
            design = self._on_natural_ground(works, ids, plots, roads)
        else:
            add_lorry_room(works, ids, room, blade_m, settings)
            effort.progress(STAGE, 0.3)
            design = Survey(works, ids, room, rules, settings, effort.draft, tips_m).levelled()
        # A draft has not tried to be rid of its flaws, so they say little about the layout.
        violations = [*plan_violations(ids, plots, works, roads._replace(flaws=[]) if effort.draft else roads, room)]
        violations += level_violations(works, design, settings)
        effort.progress(STAGE, 1.0)
        return replace(
            design, branches=works.branches, hardstands=works.hardstands, laydown=works.laydown, violations=violations
        )

    def _on_natural_ground(
        self, works: WorksPlan, ids: tuple[str, ...], plots: list[Plot], roads: RoadLayout
    ) -> CivilWorks:
        """Measure the roads as the papers do, with no levels, and each pad at its mean height."""
        rules, pads = self.roads.router.rules, []
        for number, pad in works.pads.items():
            pose = roads.poses[number]
            volume_m3 = float(plots[number].fit(pose.drawing, np.array([pose.heading])).earthworks_m3[0])
            factor = ground_factor(rules, shapely.get_coordinates(pad.shape.centroid))[0]
            pads.append(Area(ids[number], pad.shape, AreaQuantity("crane_pads", pad.shape.area, volume_m3, factor)))
        lines = [measured(shapely.LineString(each.xy), each.kind, rules, self.settings) for each in works.branches]
        starts = {tuple(each.xy[0].round()) for each in works.branches if each.parent < 0}
        return CivilWorks(lines, pads, len(starts))
