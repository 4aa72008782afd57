"""Runs the stages in order for one layout."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gisfarm.civil.crossings import find_crossings
from gisfarm.civil.design import CivilWorks
from gisfarm.civil.land import TakenLand, land_take, land_take_by_cover, setback_violations
from gisfarm.civil.level_checks import platform_violations
from gisfarm.constraints.rules import Constraints
from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.costs.bill import price
from gisfarm.costs.finance import Investment
from gisfarm.costs.turbines import TurbineQuantities
from gisfarm.energy.uncertainty import Uncertainty
from gisfarm.evaluation.business import business_case
from gisfarm.evaluation.estimate import NetworkEstimator
from gisfarm.evaluation.farm import Farm, FarmDetails
from gisfarm.evaluation.operation import noise_periods, operate
from gisfarm.geo.surface import Surface
from gisfarm.impacts.assessment import assess_impacts, map_impacts
from gisfarm.model.inputs import Inputs
from gisfarm.networks import Networks
from gisfarm.site.foundations import discs
from gisfarm.site.turbines import Turbines
from gisfarm.wind.flow.assessment import flow_at_turbines


@dataclass(frozen=True, eq=False)
class Evaluator:
    """A project's models, planners and rules, ready for one layout after another."""

    inputs: Inputs
    networks: Networks
    constraints: Constraints

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        constraints = Constraints(inputs)
        inputs = replace(inputs, site=constraints.site)
        return cls(inputs, Networks.of(inputs), constraints)

    def evaluate(self, turbines: Turbines, effort: Effort, estimator: NetworkEstimator | None = None) -> Farm:
        """Design, price and check the farm. With an `estimator`, its works are estimated instead of designed."""
        inputs, layout = self.inputs, turbines.layout
        project, site, model = inputs.project, inputs.site, inputs.energy
        produced = model.annual(layout)
        if not produced.waked_mwh.sum() > 0:
            raise InputError(
                "The turbines yield no energy: the wind never reaches the speeds of their power curves. "
                "Check the units of [wind] and of the curves; `gisfarm check` says how each was read."
            )
        impacts = assess_impacts(inputs.impacts, model, turbines, produced.waked_mwh, effort)
        turbines = impacts.turbines
        works = (estimator or self.networks).design(turbines, model, effort)
        energy, earnings, impacts = operate(inputs, impacts, produced, works.loss_mwh)
        quantities = works.quantities._replace(
            turbines=TurbineQuantities(layout.kind, _at(site.bearing_kpa, layout.xy)),
            dismantled_kw=inputs.dismantled_kw,
        )
        bill = price(quantities, self.networks.rates)
        uncertainty = self._uncertainty.assess(layout, produced, energy.net_mwh, noise_periods(inputs, impacts))
        capacity_kw = float(layout.each(inputs.types, "rated_kw").sum())
        investment = Investment(project.costs, bill.capex, capacity_kw, earnings.capture_price_per_mwh)
        civil = works.civil if isinstance(works.civil, CivilWorks) else None
        finished_m = civil.finished_m if civil else {}
        standing = replace(turbines, finished_m=np.array([finished_m.get(name, np.nan) for name in turbines.ids]))
        return Farm(
            turbines,
            _at(site.elevation, layout.xy),
            flow_at_turbines(inputs.wind, layout.xy, layout.each(inputs.types, "hub_height_m")),
            impacts,
            works,
            energy,
            earnings,
            uncertainty,
            inputs.suitability.assess(turbines) if inputs.suitability else None,
            quantities,
            bill,
            business_case(project, investment, uncertainty),
            [
                *works.violations,
                *setback_violations(works.lines, site.exclusions),
                *(platform_violations(civil, site.elevation) if civil and site.elevation else ()),
                *self.constraints.violations(standing),
            ],
            standing=inputs.standing.assess(layout) if inputs.standing else None,
        )

    def details(self, farm: Farm) -> FarmDetails:
        """Work out the maps, crossings and land take of a farm that is to be delivered."""
        project, site, layout, lines = self.inputs.project, self.inputs.site, farm.turbines.layout, farm.works.lines
        taken, by_cover = [], []
        if len(site.parcels) or site.land_cover:
            civil = farm.works.civil if isinstance(farm.works.civil, CivilWorks) else None
            land = TakenLand.of(lines, civil, project.roads.width_m if project.roads else 0.0)
            rotors = discs(layout.xy, layout.each(self.inputs.types, "rotor_diameter_m") / 2)
            taken = land_take(land, site.parcels, rotors) if len(site.parcels) else []
            by_cover = land_take_by_cover(land, site.land_cover) if site.land_cover else []
        crossings = find_crossings(lines, site, {zone.name: zone.kind for zone in project.exclusions})
        return FarmDetails(map_impacts(self.inputs.impacts, farm.impacts), crossings, taken, by_cover)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        project, ground = self.inputs.project, self.inputs.site.elevation
        years, limit_mw = project.costs.lifetime_years, project.losses.export_limit_mw
        return Uncertainty(self.inputs.energy, project.uncertainty, years, ground, limit_mw, self.inputs.calibration)


def _at(surface: Surface | None, xy: Floats) -> Floats:
    return surface.at(xy) if surface else np.full(len(xy), np.nan)
