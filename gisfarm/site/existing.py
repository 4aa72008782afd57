"""The owner's turbines that stand already."""

from dataclasses import dataclass, field, replace

import numpy as np

from gisfarm.core.arrays import Bools, Floats
from gisfarm.site.turbines import Layout, Neighbours


@dataclass(frozen=True, eq=False)
class Existing:
    """Turbines that stay or are to be dismantled. A NaN size means that of the type."""

    layout: Layout = field(default_factory=Layout)
    ids: tuple[str, ...] = ()
    dismantle: Bools = field(default_factory=lambda: np.empty(0, bool))
    hub_height_m: Floats = field(default_factory=lambda: np.empty(0))
    rotor_diameter_m: Floats = field(default_factory=lambda: np.empty(0))

    def added_to(self, others: Neighbours, which: Bools) -> Neighbours:
        """Return the neighbours followed by some of these turbines, which then cast wakes, noise and flicker too."""
        xy = np.vstack([others.layout.xy, self.layout.xy[which]])
        return replace(
            others,
            layout=Layout(xy, np.append(others.layout.kind, self.layout.kind[which])),
            hub_height_m=np.append(others.hub_height_m, self.hub_height_m[which]),
            rotor_diameter_m=np.append(others.rotor_diameter_m, self.rotor_diameter_m[which]),
            sound_power_dba=np.append(others.sound_power_dba, np.full(which.sum(), np.nan)),
            kept_ids=others.kept_ids + tuple(name for name, added in zip(self.ids, which, strict=True) if added),
        )
