"""What a search improves."""

from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.compiled import inner, shared
from gisfarm.costs.finance import Investment, capital_factor, margin_per_mwh, present_worth
from gisfarm.energy.hourly.worth import weighted_by_worth
from gisfarm.energy.losses import clipped_share, net_share
from gisfarm.energy.model import EnergyModel
from gisfarm.model.inputs import Inputs
from gisfarm.project.schema import Project

CAPACITY_STEPS = 1024


class Objective(NamedTuple):
    """Every objective is a case of one formula, which `score` gives. Lower is better."""

    cost: float = 0.0
    energy: float = 0.0
    cost_over_energy: float = 0.0
    one_over_energy: float = 0.0
    gross_over_energy: float = 0.0


@shared
def score(objective: Objective, cost: float, waked_mwh: float, gross_mwh: float) -> float:
    over = objective.cost_over_energy * cost + objective.one_over_energy + objective.gross_over_energy * gross_mwh
    return objective.cost * cost + objective.energy * waked_mwh + over / max(waked_mwh, 1e-3)


class ExportLimit(NamedTuple):
    """The share of its energy that a farm can export, at capacities `step_kw` apart. With no limit, `step_kw` is 0."""

    step_kw: float = 0.0
    shares: Floats = np.ones(0)


def export_limit(probability: Floats, output_per_kw: Floats, limit_kw: float, most_kw: float) -> ExportLimit:
    """A farm of any capacity is taken to have the same output for each kW installed, in each bin of the wind."""
    capacities_kw, step_kw = np.linspace(0, most_kw, CAPACITY_STEPS + 1, retstep=True)
    shares = [1 - clipped_share(probability, each * output_per_kw, limit_kw) for each in capacities_kw]
    return ExportLimit(float(step_kw), np.array(shares))


@inner
def exported_share(limit: ExportLimit, capacity_kw: float) -> float:
    if limit.step_kw == 0:
        return 1.0
    at = min(capacity_kw / limit.step_kw, len(limit.shares) - 1.0)
    low = min(int(at), len(limit.shares) - 2)
    return limit.shares[low] + (at - low) * (limit.shares[low + 1] - limit.shares[low])


def as_sold(inputs: Inputs, energy: EnergyModel, near: Floats) -> tuple[EnergyModel, float]:
    """Return the energy model as the objective sees it, and what one of its MWh earns after the costs that follow it.

    Objectives that sell the energy see the stops of the whole farm, and `npv` also the market's price in each wind.
    """
    project, operation = inputs.project, inputs.operation
    objective, margin = project.layout.objective, margin_per_mwh(project.costs, project.costs.energy_price_per_mwh)
    if not operation or objective not in ("lcoe", "npv"):
        return energy, margin
    if objective == "lcoe" or operation.price_per_mwh is None:
        return weighted_by_worth(energy, operation, 1.0, near), margin
    margins = margin_per_mwh(project.costs, operation.price_per_mwh)
    usual = max(float(operation.weight @ np.abs(margins)), 1e-9)
    return weighted_by_worth(energy, operation, margins / usual, near), usual


def objective_of(
    project: Project, margin: float, electrical_loss_share: float, typical_cost: float, typical_mwh: float
) -> Objective:
    """The typical farm sets the default weights of `weighted`. Costs are in money of the unit rates."""
    settings, costs, factor = project.layout, project.costs, capital_factor(project.costs)
    lifetime_mwh = present_worth(costs) * net_share(project.losses, electrical_loss_share)
    if settings.objective == "weighted":
        per_money = factor * settings.cost_weight / 1e6
        balanced = per_money * typical_cost * typical_mwh
        per_mwh = 1000 * settings.energy_weight if settings.energy_weight else balanced
        return Objective(cost=per_money, one_over_energy=per_mwh)
    return {
        "lcoe": Objective(cost_over_energy=factor / lifetime_mwh),
        "npv": Objective(cost=factor, energy=-margin * lifetime_mwh),
        "energy": Objective(energy=-1.0),
        "efficiency": Objective(gross_over_energy=1.0),
    }[settings.objective]


def in_own_unit(project: Project, value: float) -> float:
    """A score as users know it: MWh, money, per cent."""
    running = Investment(project.costs, 0, 0, project.costs.energy_price_per_mwh).running_cost_per_mwh
    known = {"energy": -value, "npv": -value, "efficiency": 100 / (value or 1), "lcoe": value + running}
    return known.get(project.layout.objective, value)
