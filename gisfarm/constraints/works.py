"""Room for a turbine's works: its foundation keeps clear of main roads, exclusions and other foundations."""

from collections.abc import Iterator

import numpy as np
import shapely

from gisfarm.constraints.base import Constraint
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.shapes import parts
from gisfarm.site.buildable import setback_zone
from gisfarm.site.foundations import MAIN_ROAD_M, foundation_sizes, foundations_of
from gisfarm.site.model import DeniedLand
from gisfarm.site.turbines import Turbines

ENTRANCE_M = 25.0  # more beside a main road, for a road to turn in and pass the foundation
SOIL_SAMPLES = 200
TOLERANCE_M = 0.01


class RoomForWorks(Constraint):
    @property
    def is_on(self) -> bool:
        roads = self.inputs.project.roads
        return roads is not None and not roads.through_towers

    @property
    def _given_m(self) -> float | None:
        return self.inputs.project.roads.foundation_diameter_m if self.inputs.project.roads else None

    def denied(self, turbine: TurbineType) -> Iterator[DeniedLand]:
        """Yield the land with no room for this type's foundation on the weakest soil, unless a setback covers it."""
        site = self.inputs.site
        sizes = np.array([[turbine.rotor_diameter_m], [turbine.hub_height_m], [self._weakest_kpa()]])
        radius_m = (self._given_m or foundation_sizes(*sizes)[0][0]) / 2
        zones = [(site.main_roads, radius_m + MAIN_ROAD_M + ENTRANCE_M)]
        for zone in site.exclusions:
            kept_m = zone.setback_for(turbine.rotor_diameter_m, turbine.tip_height_m) * ("turbines" in zone.blocks)
            if zone.blocks & {"turbines", "roads"} and kept_m < radius_m:
                zones.append((zone.shape, radius_m))
        land = shapely.union_all([setback_zone(shape, reach_m, site.boundary) for shape, reach_m in zones])
        if land.intersects(site.buildable):
            yield DeniedLand("no room for the works", land)

    def _weakest_kpa(self) -> float:
        site = self.inputs.site
        if site.bearing_kpa is None or site.buildable.is_empty:
            return np.nan
        x, y = np.linspace(site.buildable.bounds[:2], site.buildable.bounds[2:], SOIL_SAMPLES).T
        found = site.bearing_kpa.at(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
        return max(0.9 * float(np.nanmin(found, initial=np.inf)), self.inputs.project.soil.min_bearing_kpa)

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        site, xy = self.inputs.site, turbines.layout.xy
        radius_m = foundations_of(site, self.inputs.types, turbines.layout, self._given_m)[0] / 2
        towers, met = shapely.points(xy), [list[str]() for _ in xy]
        features = [(zone.name, zone.shape, 0.0) for zone in site.exclusions if zone.blocks & {"turbines", "roads"}]
        for name, shape, margin_m in [("a main road", site.main_roads, MAIN_ROAD_M), *features]:
            near = shapely.STRtree(parts(shape)).query(towers, "dwithin", radius_m + margin_m - TOLERANCE_M)[0]
            for i in np.unique(near):
                met[i].append(name)
        for i, j in shapely.STRtree(towers).query(towers, "dwithin", 2 * radius_m.max(initial=0)).T:
            if i != j and np.hypot(*(xy[i] - xy[j])) < radius_m[i] + radius_m[j]:
                met[i].append(f"that of {turbines.ids[j]}")
        for i, name in enumerate(turbines.ids):
            if met[i]:
                size = f"{2 * radius_m[i]:g} m across"
                message = f"{name} has no room for its foundation, {size}, which meets {' and '.join(met[i])}."
                yield Violation("foundation", name, message, *xy[i].tolist())
