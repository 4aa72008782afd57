"""A farm: the typed results of every stage for one layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisfarm.civil.crossings import LineCrossing
from gisfarm.civil.land import CoverTake, LandTake
from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.costs.bill import Bill, Quantities
from gisfarm.costs.cash_flow import BusinessCase
from gisfarm.costs.finance import Investment
from gisfarm.energy.losses import NetEnergy
from gisfarm.energy.standing import StandingEnergy
from gisfarm.energy.suitability import SuitabilityResult
from gisfarm.energy.uncertainty import YieldUncertainty
from gisfarm.evaluation.operation import Earnings
from gisfarm.impacts.assessment import ImpactAssessment, ImpactMaps
from gisfarm.layout.problem import Step
from gisfarm.layout.rows import Rows
from gisfarm.networks import Works
from gisfarm.site.turbines import Turbines
from gisfarm.wind.flow.assessment import TurbineFlow


class SearchRecord(NamedTuple):
    """How the search went. The scores in `history` are in the objective's own unit.

    `seconds` is the part of a time limit that was left for the search itself.
    """

    history: Sequence[Step]
    rows: Rows | None
    weighted_objective: float | None
    seconds: float = np.inf


@dataclass(frozen=True, eq=False)
class Farm:
    """Everything that follows from a layout. `elevation_m` is the ground at each turbine, or NaN."""

    turbines: Turbines
    elevation_m: Floats
    flow: TurbineFlow | None
    impacts: ImpactAssessment
    works: Works
    energy: NetEnergy
    earnings: Earnings
    uncertainty: YieldUncertainty
    suitability: SuitabilityResult | None
    quantities: Quantities
    bill: Bill
    business: BusinessCase
    violations: Sequence[Violation]
    search: SearchRecord | None = None
    standing: StandingEnergy | None = None

    @property
    def taken_mwh(self) -> float:
        """Return the waked energy that the new turbines take from the owner's old ones."""
        return self.standing.new_wakes_mwh if self.standing else 0.0

    @property
    def investment(self) -> Investment:
        return self.business.investment


class FarmDetails(NamedTuple):
    """What is worked out only for the farm that is delivered, because no choice depends on it."""

    maps: ImpactMaps
    crossings: Sequence[LineCrossing]
    land_take: Sequence[LandTake]
    land_take_by_cover: Sequence[CoverTake]
