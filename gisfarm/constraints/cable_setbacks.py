"""A turbine needs a cable, so it keeps the cables' setbacks too."""

from collections.abc import Iterator

import numpy as np
import shapely

from gisfarm.constraints.base import Constraint
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.shapes import parts
from gisfarm.site.buildable import setback_zone
from gisfarm.site.model import DeniedLand, Exclusion
from gisfarm.site.turbines import Turbines

SPARE_M = 5.0  # so that the cable starts clear of the setback as the router draws it


class CableSetbacks(Constraint):
    @property
    def _zones(self) -> list[tuple[Exclusion, float]]:
        return [(zone, kept_m) for zone in self.inputs.site.exclusions if (kept_m := zone.line_setback_m.get("cables"))]

    @property
    def is_on(self) -> bool:
        return self.inputs.project.collector is not None and bool(self._zones)

    def denied(self, turbine: TurbineType) -> Iterator[DeniedLand]:
        site = self.inputs.site
        for zone, kept_m in self._zones:
            if (land := setback_zone(zone.shape, 1.02 * kept_m + SPARE_M, site.boundary)).intersects(site.buildable):
                yield DeniedLand(f"{zone.name}, for cables", land)

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        xy = turbines.layout.xy
        for zone, kept_m in self._zones:
            for i in np.unique(shapely.STRtree(parts(zone.shape)).query(shapely.points(xy), "dwithin", kept_m)[0]):
                message = f"{turbines.ids[i]} is within the {kept_m:g} m that cables must keep from {zone.name}."
                yield Violation("line_setback", turbines.ids[i], message, *xy[i].tolist())
