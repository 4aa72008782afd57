"""What the electrical works cost, roughly, before there is a layout."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.costs.electrical import CableQuantities, ElectricalQuantities, ElectricalRates, price_electrical
from gisfarm.electrical.busbars import needs_transformer
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.collector.problem import feeder_room
from gisfarm.electrical.powerflow import reactive_share
from gisfarm.project.connection import grid_settings
from gisfarm.project.electrical import GridSettings, SubstationSettings
from gisfarm.project.schema import Project

HOME_RUNS = 0.6  # what feeders add to the spanning tree, over the turbines' mean distance for each feeder
SPANNING, HAUL = 0.8, 0.4  # over the root of the area for each turbine, and for each substation
TYPICAL_HOURS = 3500.0  # at full load, a year


@dataclass(frozen=True)
class ElectricalSettings:
    """These are the project's electrical tables and prices. Without `[grid]`, `grid` has the defaults."""

    has_collector: bool
    substation: SubstationSettings
    grid: GridSettings
    rates: ElectricalRates

    @classmethod
    def of(cls, project: Project) -> "ElectricalSettings":
        return cls(bool(project.collector), project.substation, grid_settings(project), ElectricalRates.of(project))

    def transformer_loss_share(self, voltage_kv: float) -> float:
        """Return the share of the energy that transformers lose, which is 0 if this voltage needs none."""
        return self.substation.loss_pct / 100 * needs_transformer(self.substation, voltage_kv, self.grid)


class SearchRates(NamedTuple):
    """The feeders' lifetime cost is about `cost_per_m` times the spanning tree, plus `cost_per_m_turbine`
    times the sum of the distances to the substation.

    `fixed_cost` is that of the fewest substations that the project allows. `loss_share` is the transformers'.
    """

    cost_per_m: float
    cost_per_m_turbine: float
    fixed_cost: float
    cost_per_kw: float
    loss_share: float


def equipment_quantities(
    settings: ElectricalSettings, cable_costs: CableCosts, substation_kw: Floats, turbine_kw: float, count: int
) -> ElectricalQuantities:
    """Estimate what does not depend on any route: substations, compensation, switchgear and the cable in towers."""
    capacitor_mvar, reactor_mvar, collector = 0.0, 0.0, None
    if settings.grid.power_factor:
        lacking = reactive_share(settings.grid.power_factor) - reactive_share(cable_costs.settings.power_factor)
        absorbed = settings.substation.impedance_pct / 100  # which a capacitor must make up, and which spares a reactor
        capacity_mw = min(turbine_kw * count, settings.rates.export_limit_kw) / 1000
        capacitor_mvar, reactor_mvar = (capacity_mw * max(lacking + sign * absorbed, 0) for sign in (1, -1))
    if settings.has_collector:
        # Of each turbine's two tails, one is sized for a single turbine and one for a full feeder.
        most = _turbines_per_feeder(cable_costs, turbine_kw, count)
        amps = cable_costs.amps(turbine_kw * np.array([1.0, most]))
        (cable, parallel), length_m = cable_costs.choose(amps), count * cable_costs.settings.tail_m * cable_costs.slack
        no_sections = CableQuantities(np.empty(0, np.int64), np.empty(0))
        collector = cable_costs.quantities(no_sections, np.empty(0), count / most, count)._replace(
            tails=CableQuantities(cable, length_m * parallel.astype(float)),
            tail_loss_mwh=float(length_m * cable_costs.lost_mwh_per_m(amps, cable, parallel).sum()),
        )
    return ElectricalQuantities(substation_kw, collector, (), capacitor_mvar, reactor_mvar, estimated=True)


def search_rates(
    settings: ElectricalSettings, cable_costs: CableCosts, substations: int, turbine_kw: float, count: int
) -> SearchRates:
    capacity_kw, rates = turbine_kw * count, settings.rates
    equipment = equipment_quantities(settings, cable_costs, np.array([capacity_kw]), turbine_kw, count)
    cost = sum(item.cost for item in price_electrical(equipment, rates).items)
    per_kw, fixed_cost = (cost - rates.substation_cost(1, 0)) / capacity_kw, rates.substation_cost(substations, 0)
    loss_share = settings.transformer_loss_share(cable_costs.voltage_kv)
    if not settings.has_collector:
        return SearchRates(0.0, 0.0, fixed_cost, per_kw, loss_share)
    most = _turbines_per_feeder(cable_costs, turbine_kw, count)
    alone, full = cable_costs.lifetime_per_m(turbine_kw * np.array([1.0, most]))
    slope = (full - alone) / max(most - 1, 1)
    haul = slope + HOME_RUNS * (1 - most / count) * (alone - slope) / most
    return SearchRates(alone - slope, haul, fixed_cost, per_kw, loss_share)


def likely_cost(
    settings: ElectricalSettings,
    cable_costs: CableCosts,
    substations: int,
    turbine_kw: float,
    count: int,
    area_m2: float,
) -> float:
    """Return the lifetime cost for turbines that are spread evenly on a compact site, to compare voltages by."""
    rates = search_rates(settings, cable_costs, substations, turbine_kw, count)
    lines = SPANNING * rates.cost_per_m * np.sqrt(area_m2 / count)
    lines += HAUL * rates.cost_per_m_turbine * np.sqrt(area_m2 / substations)
    per_kw = rates.cost_per_kw + rates.loss_share * TYPICAL_HOURS / 1000 * cable_costs.mwh_value
    return float(count * (lines + per_kw * turbine_kw))


def _turbines_per_feeder(cable_costs: CableCosts, turbine_kw: float, count: int) -> int:
    weight, capacity = feeder_room(np.full(count, turbine_kw), cable_costs)
    return capacity // int(weight[0])
