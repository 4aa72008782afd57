"""The spacing rule, between the farm's turbines and its neighbours'."""

from collections.abc import Iterator

import numpy as np
import shapely

from gisfarm.constraints.base import Constraint
from gisfarm.constraints.spacing import SLACK_M, spacing_of
from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.raster import CLEARANCE_M
from gisfarm.geo.shapes import merged
from gisfarm.site.model import DeniedLand
from gisfarm.site.turbines import Turbines

_SIDES = 96


class NeighbourSpacing(Constraint):
    @property
    def is_on(self) -> bool:
        return len(self.inputs.site.neighbours.layout) > 0

    def _least_m(self, rotor_diameter_m: Floats | float) -> Floats:
        """Return the distance to keep from each neighbour, which goes by the larger rotor of the pair."""
        neighbours = self.inputs.site.neighbours
        of_type = neighbours.layout.each(self.inputs.types, "rotor_diameter_m")
        theirs = np.where(np.isnan(neighbours.rotor_diameter_m), of_type, neighbours.rotor_diameter_m)
        return self.inputs.project.layout.min_spacing_d * np.maximum(rotor_diameter_m, theirs)

    def denied(self, turbine: TurbineType) -> Iterator[DeniedLand]:
        site, angle = self.inputs.site, np.arange(_SIDES) * 2 * np.pi / _SIDES
        circle = np.column_stack([np.cos(angle), np.sin(angle)]) / np.cos(
            np.pi / _SIDES
        )  # its sides touch the true one
        ellipse = circle @ np.linalg.inv(spacing_of(self.inputs, self.inputs.types).ellipse_transform)
        size_m = self._least_m(turbine.rotor_diameter_m) + CLEARANCE_M
        zones = shapely.polygons(site.neighbours.layout.xy[:, None] + size_m[:, None, None] * ellipse)
        if len(near := zones[shapely.intersects(zones, site.boundary)]):
            name = "turbines that stand" if site.neighbours.kept_ids else "neighbours"
            yield DeniedLand(f"spacing from {name}", merged(near))

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        standing = self.inputs.site.neighbours
        xy, theirs = turbines.layout.xy, standing.layout.xy
        offsets = xy[:, None] - theirs
        apart_m = np.linalg.norm(offsets @ spacing_of(self.inputs, self.inputs.types).ellipse_transform, axis=2)
        least_m = self._least_m(turbines.layout.each(self.inputs.types, "rotor_diameter_m")[:, None])
        for i, j in zip(*np.nonzero(least_m - apart_m > SLACK_M), strict=True):
            distance_m = float(np.hypot(*offsets[i, j]))
            needed_m = least_m[i, j] * (distance_m / apart_m[i, j] if apart_m[i, j] else 1)
            whose = "the neighbour" if j < standing.others else standing.kept_ids[j - standing.others]
            message = (
                f"{turbines.ids[i]} is {distance_m:,.1f} m from {whose} at ({theirs[j, 0]:.0f}, "
                f"{theirs[j, 1]:.0f}); the spacing rule asks for {needed_m:,.1f} m."
            )
            yield Violation("spacing", turbines.ids[i], message, *xy[i].tolist())
