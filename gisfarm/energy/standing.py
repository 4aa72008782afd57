"""What new turbines do to the energy of those that stand already: the owner's and the neighbours'."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.energy.model import EnergyModel
from gisfarm.site.existing import Existing
from gisfarm.site.turbines import Layout


class StandingEnergy(NamedTuple):
    """Yearly energy after wakes, as things are today and once the design is built.

    The first two have an entry for each neighbour, and the next two for each of the owner's turbines.
    `new_wakes_mwh` is what the new turbines' wakes take from those of the owner's that stay.
    """

    neighbours_before_mwh: Floats
    neighbours_after_mwh: Floats
    existing_before_mwh: Floats
    existing_after_mwh: Floats
    new_wakes_mwh: float


@dataclass(frozen=True, eq=False)
class StandingTurbines:
    """The neighbours of `model` end with those of `existing` that stay."""

    model: EnergyModel
    existing: Existing

    def assess(self, layout: Layout) -> StandingEnergy:
        others, stays = self.model.neighbours.others, ~self.existing.dismantle
        with_new = self.model.neighbours_mwh(layout)[1]
        before, after = np.zeros((2, len(stays)))
        before[stays], before[~stays] = np.split(self._today_mwh[others:], [stays.sum()])
        after[stays] = with_new[others:]
        new_wakes_mwh = float((self._cleared_mwh - with_new)[others:].sum())
        return StandingEnergy(self._today_mwh[:others], with_new[:others], before, after, new_wakes_mwh)

    @cached_property
    def _cleared_mwh(self) -> Floats:
        """Return the energy once the dismantling is done, and before anything is built."""
        return self.model.neighbours_mwh(Layout())[1]

    @cached_property
    def _today_mwh(self) -> Floats:
        if not self.existing.dismantle.any():
            return self._cleared_mwh
        every = self.existing.added_to(self.model.neighbours, self.existing.dismantle)
        return replace(self.model, neighbours=every).neighbours_mwh(Layout())[1]
