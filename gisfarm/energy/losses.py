"""The losses that lead from gross to net energy."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.energy.model import EnergyModel, Yield
from gisfarm.project.energy import LossSettings
from gisfarm.site.turbines import Layout


class LossStep(NamedTuple):
    """One loss. `loss_pct` is its share of what the step before it left."""

    item: str
    loss_pct: float
    loss_mwh: float
    remaining_mwh: float


class NetEnergy(NamedTuple):
    """A farm's yearly energy, with each turbine's yield and the steps from gross to net."""

    produced: Yield
    gross_mwh: float
    waked_mwh: float
    net_mwh: float
    steps: tuple[LossStep, ...]

    @property
    def electrical_share(self) -> float:
        return next(step.loss_pct for step in self.steps if step.item == "Electrical") / 100


class Period(NamedTuple):
    """A share of the year, and the farm as it runs then: the layout's kinds are its turbines' modes in `model`."""

    share: float
    model: EnergyModel
    layout: Layout


def net_energy(
    produced: Yield,
    losses: LossSettings,
    electrical_loss_mwh: float,
    curtailed_mwh: Mapping[str, float] | None = None,
    clipped: float = 0.0,
) -> NetEnergy:
    """Take each loss in turn: `curtailed_mwh`, the electrical loss, and the share `clipped` by an export limit."""
    gross_mwh, waked_mwh = float(produced.gross_mwh.sum()), float(produced.waked_mwh.sum())
    lost_mwh = {"Wakes": gross_mwh - waked_mwh, **(curtailed_mwh or {}), "Electrical": electrical_loss_mwh}
    if losses.export_limit_mw:
        lost_mwh["Export limit"] = (gross_mwh - sum(lost_mwh.values())) * clipped
    steps = _loss_steps(gross_mwh, lost_mwh, losses)
    return NetEnergy(produced, gross_mwh, waked_mwh, float(steps[-1].remaining_mwh), steps)


def export_share(periods: Sequence[Period], limit_kw: float, kept: float = 1.0) -> float:
    """Return the share of the energy that an export limit cuts, after electrical losses leave the share `kept`."""
    probability, power_kw = zip(*(period.model.farm_power(period.layout) for period in periods), strict=True)
    in_year = np.array([period.share * own for period, own in zip(periods, probability, strict=True)])
    return clipped_share(in_year, kept * np.array(power_kw), limit_kw)


def exported_mwh(periods: Sequence[Period], limit_kw: float) -> float:
    """Return the yearly waked energy that an export limit leaves."""
    waked_mwh = sum(share * model.gross_and_waked_mwh(layout)[1].sum() for share, model, layout in periods)
    return float(waked_mwh * (1 - export_share(periods, limit_kw)))


def clipped_share(probability: Floats, power_kw: Floats, limit_kw: float) -> float:
    """Return the share of the energy that lies above a limit on power: Σ p max(0, P − limit) / Σ p P."""
    mean_kw = np.vdot(probability, power_kw)
    return float(np.vdot(probability, np.maximum(power_kw - limit_kw, 0)) / mean_kw) if mean_kw > 0 else 0.0


def fixed_losses_pct(losses: LossSettings) -> dict[str, float]:
    """Return the steps that take the same share of any layout's energy, in their order."""
    down = losses.availability_pct
    if isinstance(down, dict):
        steps = {f"Availability: {cause.replace('_', ' ')}": loss_pct for cause, loss_pct in down.items()}
    else:
        steps = {"Availability": down}
    optional = {"Turbine performance": losses.performance_pct, "Icing": losses.icing_pct, "Ageing": losses.ageing_pct}
    return steps | {item: loss_pct for item, loss_pct in optional.items() if loss_pct} | {"Other": losses.other_pct}


def net_share(losses: LossSettings, electrical_share: float) -> float:
    """Return net over waked energy, without curtailment or an export limit."""
    return float(_loss_steps(1.0, {"Electrical": electrical_share}, losses)[-1].remaining_mwh)


def _loss_steps(gross_mwh: float, lost_mwh: Mapping[str, float], losses: LossSettings) -> tuple[LossStep, ...]:
    """Take the calculated losses first, and then the fixed ones."""
    steps = [LossStep("Gross", 0.0, 0.0, gross_mwh)]

    def add(item: str, remaining_mwh: float) -> None:
        before = steps[-1].remaining_mwh
        steps.append(LossStep(item, percent(before - remaining_mwh, before), before - remaining_mwh, remaining_mwh))

    for item, loss_mwh in lost_mwh.items():
        add(item, steps[-1].remaining_mwh - loss_mwh)
    for item, loss_pct in fixed_losses_pct(losses).items():
        add(item, steps[-1].remaining_mwh * (1 - loss_pct / 100))
    return tuple(steps)


def percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else 0.0
