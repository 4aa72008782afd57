"""Civil and electrical works for a layout, in the order in which they depend on each other."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.design import CivilEstimate, CivilWorks
from gisfarm.civil.land import BuiltLine, with_leases, with_room_for_yards
from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.core.violations import Violation
from gisfarm.costs.bill import Quantities, Rates, price
from gisfarm.costs.finance import energy_value
from gisfarm.electrical.connections import choose_connections
from gisfarm.electrical.design import ElectricalDesign
from gisfarm.electrical.estimate import ElectricalEstimate, misplaced_stations
from gisfarm.electrical.planner import ElectricalPlanner
from gisfarm.electrical.setup import electrical_planner
from gisfarm.electrical.siting.options import Siting
from gisfarm.electrical.ways import NO_WORKS, BuiltWorks, Ways
from gisfarm.energy.model import EnergyModel, Generation
from gisfarm.model.inputs import Inputs
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.planner import RoadPlanner
from gisfarm.roads.quantities import road_id
from gisfarm.site.drawn import DrawnStation
from gisfarm.site.turbines import Turbines


class Works(NamedTuple):
    """The civil and electrical works of one layout, as designed or as estimated. A stage that is off has None."""

    civil: CivilWorks | CivilEstimate | None = None
    electrical: ElectricalDesign | ElectricalEstimate | None = None

    @property
    def quantities(self) -> Quantities:
        civil, electrical = self
        return Quantities(None, civil.quantities if civil else None, electrical.quantities if electrical else None)

    @property
    def violations(self) -> list[Violation]:
        return [broken for stage in self if stage for broken in stage.violations]

    @property
    def loss_mwh(self) -> float:
        return self.electrical.loss_mwh if self.electrical else 0.0

    @property
    def lines(self) -> list[BuiltLine]:
        """Return the roads, then the sections of the feeders, then the export lines."""
        roads = self.civil.roads if isinstance(self.civil, CivilWorks) else ()
        found = [BuiltLine("roads", road_id(i), road_id(i), road.line) for i, road in enumerate(roads)]
        if isinstance(self.electrical, ElectricalDesign):
            found += [BuiltLine("cables", s.from_id, s.feeder_id, s.line) for s in self.electrical.feeders]
            found += [
                BuiltLine("export", e.substation_id, e.substation_id, e.line, e.construction == "underground")
                for e in self.electrical.export_lines
            ]
        return found


@dataclass(frozen=True, eq=False)
class Networks:
    """The planners of the stages that are switched on. `stations` are those that a revision keeps."""

    civil: CivilPlanner | None
    electrical: ElectricalPlanner | None
    rates: Rates
    stations: Sequence[DrawnStation] = ()

    @classmethod
    def of(cls, inputs: Inputs) -> "Networks":
        connections = choose_connections(inputs.project, inputs.site)
        project = connections.project
        site = with_leases(inputs.site, project.site)
        site = with_room_for_yards(site, on_main_roads=not project.roads or project.roads.through_towers)
        civil = CivilPlanner.of(site, project.roads, inputs.types) if project.roads else None
        electrical = None
        if project.collector or project.grid:
            electrical = electrical_planner(connections, site, inputs.types, civil.roads if civil else None)
        return cls(civil, electrical, Rates.of(project, inputs.types), site.drawn.stations)

    @property
    def roads(self) -> RoadPlanner | None:
        return self.civil.roads if self.civil else None

    @property
    def road_cost_per_m(self) -> float:
        return self.rates.civil.road_per_m if self.rates.civil else 0.0

    def design(self, turbines: Turbines, energy: EnergyModel, effort: Effort) -> Works:
        """Site the substations, which need roads. Then design the roads, and last the cables, which follow them."""
        if not self.electrical:
            return Works(self.civil.design(turbines, (), np.empty((0, 2)), effort) if self.civil else None)
        generation = energy.generation(turbines.layout)
        siting = self.electrical.site_substations(turbines, generation, effort.share(0.25))
        if self.stations:
            names = tuple(each.name for each in self.stations)
            siting = replace(siting, ids=names, rivals=tuple(replace(each, ids=names) for each in siting.rivals))
        rivals = siting.rivals if effort.deadline is None and not effort.draft else ()
        designs = [self._design_for(siting, self.electrical, turbines, generation, effort)]
        for rival in takewhile(lambda _: not effort.spent, rivals):
            with suppress(InfeasibleError):
                designs.append(self._design_for(rival, self.electrical, turbines, generation, effort))
        return min(designs, key=self._rank)

    def _design_for(
        self, siting: Siting, electrical: ElectricalPlanner, turbines: Turbines, generation: Generation, effort: Effort
    ) -> Works:
        yards = len(siting.ids) * electrical.has_station
        civil = (
            self.civil.design(turbines, siting.ids[:yards], siting.xy[:yards], effort.share(0.3))
            if self.civil
            else None
        )
        built = _as_cables_see(civil, self.civil.roads.settings) if self.civil and civil else NO_WORKS
        design = electrical.design(turbines, generation, siting, built, effort)
        if self.stations and (electrical.has_station or any(each.locked for each in self.stations)):
            misplaced = misplaced_stations(electrical, siting.ids, siting.xy, turbines.layout.xy)
            design = replace(design, violations=[*misplaced, *design.violations])
        return Works(civil, design)

    def _rank(self, works: Works) -> tuple[int, float]:
        """Rank by the rules that are broken, and then by capital and losses."""
        loss_value = energy_value(self.rates.turbines.settings) * works.loss_mwh
        return len(works.violations), price(works.quantities, self.rates).capex + loss_value


def _as_cables_see(civil: CivilWorks, settings: RoadSettings) -> BuiltWorks:
    """With `through_towers` the roads are lines with no width, and nothing else is in the way."""
    lines = shapely.MultiLineString([road.line for road in civil.roads])
    if settings.through_towers:
        return BuiltWorks(Ways.of(lines, 0.0))
    keep_out = [*civil.shapes("crane_pads"), *(area.shape for area in civil.laydown)]
    return BuiltWorks(
        Ways.of(lines, settings.width_m),
        paved=civil.shapes("road_areas"),
        keep_out=np.array(keep_out, object),
        foundations=civil.shapes("foundations"),
        yards=civil.shapes("substation_yards"),
        turning_areas=np.array([area.shape for area in civil.areas if area.use == "turning_area"], object),
    )
