"""Everything that follows from a layout: its networks, energy, costs and broken rules."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyproj
import shapely

from gisfarm.constraints.rules import Constraints
from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.core.parts import Figure, Part
from gisfarm.costs.turbines import CostModel
from gisfarm.energy.basis import basis_part
from gisfarm.energy.losses import energy_part
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.seasons import series_part
from gisfarm.energy.uncertainty import Uncertainty
from gisfarm.geo.surface import Surface
from gisfarm.impacts.report import assess_impacts
from gisfarm.model.inputs import Inputs
from gisfarm.networks import Networks
from gisfarm.site.turbines import Turbines
from gisfarm.wind.flow.report import flow_part


@dataclass(frozen=True, eq=False)
class Evaluator:
    inputs: Inputs
    energy: EnergyModel
    networks: Networks
    costs: CostModel
    constraints: Constraints

    @classmethod
    def of(cls, inputs: Inputs) -> "Evaluator":
        constraints = Constraints(inputs)
        inputs = replace(inputs, site=constraints.site)
        return cls(inputs, inputs.energy, Networks.of(inputs), CostModel.of(inputs.project, inputs.types), constraints)

    def evaluate(self, turbines: Turbines, effort: Effort) -> Part:
        inputs, layout = self.inputs, turbines.layout
        produced = self.energy.annual(layout)
        if not produced.waked_mwh.sum() > 0:
            raise InputError(
                "The turbines yield no energy: the wind never reaches the speeds of their power curves. "
                "Check the units of [wind] and of the curves; `gisfarm check` says how each was read."
            )
        part = self._turbines(turbines)
        part.add(flow_part(inputs.wind, layout.xy, layout.each(inputs.types, "hub_height_m")))
        turbines, impacts, curtailed_mwh = assess_impacts(
            inputs.impacts, inputs.site, self.energy, turbines, produced.waked_mwh, draft=effort.draft
        )
        part.add(impacts)
        part.add(self.networks.design(turbines, self.energy, effort))
        electrical_loss = part.summary.get("electrical_loss_mwh", Figure(0.0, "MWh")).value
        part.add(energy_part(self.energy, layout, produced, inputs.project.losses, electrical_loss, curtailed_mwh))
        if not effort.draft:
            built = [inputs.types[kind] for kind in np.unique(layout.kind)]
            part.add(basis_part(built, inputs.wind.climate, float(produced.mean_speed_ms.mean())))
            part.add(series_part(inputs.wind.climate, built[0], float(produced.mean_speed_ms.mean())))
        part.add(self._uncertainty.part(layout, produced, part.summary["net_mwh"].value))
        if inputs.suitability:
            part.add(inputs.suitability.part(turbines))
        part.violations += self.constraints.violations(turbines)
        part.summary |= self._money(part)
        return part

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        project, ground = self.inputs.project, self.inputs.site.elevation
        years, limit_mw = project.costs.lifetime_years, project.losses.export_limit_mw
        return Uncertainty(self.energy, project.uncertainty, years, ground, limit_mw)

    def _turbines(self, turbines: Turbines) -> Part:
        site, types, layout = self.inputs.site, self.inputs.types, turbines.layout
        bearing_kpa = _at(site.bearing_kpa, layout.xy)
        longitude, latitude = pyproj.Transformer.from_crs(site.crs, 4326, always_xy=True).transform(
            layout.xy[:, 0].tolist(), layout.xy[:, 1].tolist()
        )
        sizes = {name: layout.each(types, name) for name in ("hub_height_m", "rotor_diameter_m", "rated_kw")}
        return Part(
            costs=self.costs.items(layout, bearing_kpa),
            summary={
                "turbine_count": Figure(len(layout), "turbines"),
                "capacity_mw": Figure(sizes["rated_kw"].sum() / 1000, "MW"),
            },
            turbine_columns={
                "geometry": shapely.points(layout.xy),
                "turbine_id": turbines.ids,
                "model": [types[kind].name for kind in layout.kind],
                **sizes,
                "elevation_m": _at(site.elevation, layout.xy),
                "bearing_kpa": bearing_kpa,
                "foundation_cost": self.costs.foundations(layout, bearing_kpa),
                "locked": turbines.locked,
                "longitude": longitude,
                "latitude": latitude,
            },
        )

    def _money(self, part: Part) -> dict[str, Figure]:
        currency, capacity_kw = self.costs.rates.currency, 1000 * part.summary["capacity_mw"].value
        basis = (part.capex, capacity_kw, part.summary["net_mwh"].value)
        p90_mwh = part.summary["p90_mwh"].value
        at_p90 = (
            {"p90_lcoe_per_mwh": Figure(self.costs.lcoe(*basis[:2], p90_mwh), f"{currency}/MWh")} if p90_mwh else {}
        )
        return {
            "capex": Figure(part.capex, currency),
            "opex_per_year": Figure(self.costs.operation_per_year(capacity_kw), f"{currency}/year"),
            "lcoe_per_mwh": Figure(self.costs.lcoe(*basis), f"{currency}/MWh"),
            **at_p90,
            "npv": Figure(self.costs.npv(*basis), currency),
        }


def _at(surface: Surface | None, xy: Floats) -> Floats:
    return surface.at(xy) if surface else np.full(len(xy), np.nan)
