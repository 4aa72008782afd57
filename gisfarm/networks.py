"""Civil and electrical works for a layout, in the order in which they depend on each other."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import shapely

from gisfarm.civil.crossings import crossings_part
from gisfarm.civil.land import land_take, setback_violations, with_leases, with_room_for_yards
from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.core.parts import Part
from gisfarm.electrical.options import Siting
from gisfarm.electrical.planner import ElectricalPlanner
from gisfarm.energy.model import EnergyModel, Generation
from gisfarm.model.inputs import Inputs
from gisfarm.roads.planner import RoadPlanner
from gisfarm.site.turbines import Turbines


@dataclass(frozen=True, eq=False)
class Networks:
    """The planners of the stages that are switched on."""

    inputs: Inputs
    civil: CivilPlanner | None
    electrical: ElectricalPlanner | None

    @classmethod
    def of(cls, inputs: Inputs) -> "Networks":
        project = inputs.project
        site = with_leases(inputs.site, project.site)
        site = with_room_for_yards(site, on_main_roads=not project.roads or project.roads.through_towers)
        civil = CivilPlanner.of(site, project.roads, inputs.types) if project.roads else None
        electrical = None
        if project.collector or project.grid:
            electrical = ElectricalPlanner(replace(inputs, site=site), civil.roads if civil else None)
        return cls(inputs, civil, electrical)

    @property
    def roads(self) -> RoadPlanner | None:
        return self.civil.roads if self.civil else None

    @property
    def road_cost_per_m(self) -> float:
        return self.civil.settings.cost_per_km / 1000 if self.civil else 0.0

    def design(self, turbines: Turbines, energy: EnergyModel, effort: Effort) -> Part:
        part, project, site = self._lines(turbines, energy, effort), self.inputs.project, self.inputs.site
        part.violations += setback_violations(part, site)
        if not effort.draft:
            part.add(crossings_part(part, site, {zone.name: zone.kind for zone in project.exclusions}))
            if len(site.parcels):
                rotor_m = turbines.layout.each(self.inputs.types, "rotor_diameter_m")
                width_m = project.roads.width_m if project.roads else 0.0
                part.add(land_take(part, site.parcels, width_m, turbines.layout.xy, rotor_m))
        return part

    def _lines(self, turbines: Turbines, energy: EnergyModel, effort: Effort) -> Part:
        """The substation comes first because it needs a road, and cables last because they follow roads."""
        if not self.electrical:
            return self._roads(turbines, (), np.empty((0, 2)), effort)
        generation = energy.generation(turbines.layout)
        siting = self.electrical.site_substations(turbines, generation, effort.share(0.25))
        rivals = siting.rivals if effort.deadline is None and not effort.draft else ()
        parts = [self._built(self.electrical, turbines, generation, siting, effort)]
        for rival in takewhile(lambda _: not effort.spent, rivals):
            with suppress(InfeasibleError):
                parts.append(self._built(self.electrical, turbines, generation, rival, effort))
        return min(parts, key=self.electrical.rank)

    def _built(
        self, electrical: ElectricalPlanner, turbines: Turbines, generation: Generation, siting: Siting, effort: Effort
    ) -> Part:
        part = self._roads(turbines, tuple(siting.ids), siting.xy, effort.share(0.3))
        lines = shapely.MultiLineString([row["geometry"] for row in part.rows.get("roads", [])])
        foundations = np.array([row["geometry"] for row in part.rows.get("foundations", [])], object)
        part.add(electrical.design(turbines, generation, siting, lines, effort, foundations))
        return part

    def _roads(self, turbines: Turbines, ids: tuple[str, ...], xy: np.ndarray, effort: Effort) -> Part:
        return self.civil.design(turbines, ids, xy, effort) if self.civil else Part()
