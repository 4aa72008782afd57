"""The land that a search leaves free for the substations that stay and for the lines that are locked."""

import shapely

from gisfarm.constraints.base import Constraint
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.site.model import DeniedLand
from gisfarm.site.turbines import Turbines

_FROM_LINE_M = 20.0  # room for a foundation
_CHORDS = 1.01  # a buffer's sides cut inside its circle


class ClearOfDrawnWorks(Constraint):
    def denied(self, turbine: TurbineType) -> list[DeniedLand]:
        site, setback_m = self.inputs.site, self.inputs.project.substation.setback_m
        if site.given.ids:
            return []
        if setback_m is None:
            setback_m = max(each.tip_height_m for each in self.inputs.types)
        drawn = site.drawn
        lines = [each.line for each in (*drawn.roads, *drawn.feeders, *drawn.export) if each.locked]
        zones = {
            "substation": shapely.MultiPoint([each.point for each in drawn.stations]).buffer(_CHORDS * setback_m),
            "locked lines": shapely.MultiLineString(lines).buffer(_FROM_LINE_M),
        }
        return [DeniedLand(name, shape) for name, shape in zones.items() if not shape.is_empty]

    def violations(self, turbines: Turbines) -> list[Violation]:
        """Return nothing, since the planners report what a turbine stands too near."""
        return []
