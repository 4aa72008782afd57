"""What a layout loses to stops, modes and the export limit, and what its energy earns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.energy.hourly.operation import Calendar, Operation, Output, PartStops
from gisfarm.energy.losses import NetEnergy, Period, export_share, net_energy
from gisfarm.energy.model import Yield
from gisfarm.impacts.assessment import ImpactAssessment
from gisfarm.impacts.shutdown import Shutdown
from gisfarm.impacts.sun import DAY_MINUTES, DAYS, YEAR
from gisfarm.model.inputs import Inputs
from gisfarm.project.operation import FLICKER_STEP, NOISE_STEP
from gisfarm.site.turbines import Layout

_MINUTE = np.timedelta64(1, "m")


class Earnings(NamedTuple):
    """The mean price of the farm's energy, the market's own mean, and the loss to rules and low prices.

    The last two are None for a project without a market, or without stops.
    """

    capture_price_per_mwh: float
    mean_price_per_mwh: float | None = None
    curtailed_mwh: float | None = None


def operate(
    inputs: Inputs, impacts: ImpactAssessment, produced: Yield, electrical_loss_mwh: float
) -> tuple[NetEnergy, Earnings, ImpactAssessment]:
    """Return the net energy and the earnings, and the impacts with their losses as the loss table has them.

    Where the project has rules or prices, each loss takes the share of the yearly energy that it takes of the steps.
    """
    losses, operation, price = inputs.project.losses, inputs.operation, inputs.project.costs.energy_price_per_mwh
    waked_mwh, limit_kw = float(produced.waked_mwh.sum()), 1000 * (losses.export_limit_mw or np.inf)
    if not operation:
        kept = 1 - electrical_loss_mwh / (waked_mwh - sum(impacts.curtailed_mwh.values()))
        periods = noise_periods(inputs, impacts)
        clipped = export_share(periods, limit_kw, kept) if losses.export_limit_mw else 0.0
        return (
            net_energy(produced, losses, electrical_loss_mwh, impacts.curtailed_mwh, clipped),
            Earnings(price),
            impacts,
        )

    output, weight = run_with_impacts(operation, impacts), operation.weight
    lost_mwh: dict[str, float] = dict.fromkeys(impacts.curtailed_mwh, 0.0)
    left_mwh, before_kw = waked_mwh, float(weight @ output.waked_kw)
    if not operation.calendar and FLICKER_STEP in lost_mwh:  # bins have no minutes, so its yearly share stands
        lost_mwh[FLICKER_STEP] = impacts.curtailed_mwh[FLICKER_STEP]
        left_mwh -= lost_mwh[FLICKER_STEP]
    for name, power_kw in output.left_kw.items():
        if not (after_kw := float(weight @ power_kw)) > 0:
            raise InputError(f"The farm never runs: {name!r} stops it whenever there is wind. Ease that rule.")
        lost_mwh[name] = left_mwh * (1 - after_kw / before_kw)
        left_mwh, before_kw = left_mwh - lost_mwh[name], after_kw
    electrical_share = electrical_loss_mwh / left_mwh
    exported_kw = output.exported_kw(electrical_share, limit_kw)
    clipped = max(1 - float(weight @ exported_kw) / (before_kw * (1 - electrical_share)), 0.0)
    earnings = Earnings(price, None, sum(lost_mwh[rule.name] for rule in operation.rules) if operation.rules else None)
    if (prices := operation.price_per_mwh) is not None:
        capture = float(np.average(prices, weights=weight * exported_kw))
        earnings = earnings._replace(capture_price_per_mwh=capture, mean_price_per_mwh=float(weight @ prices))
    energy = net_energy(produced, losses, electrical_loss_mwh, lost_mwh, clipped)
    return energy, earnings, _with_losses(impacts, lost_mwh)


def noise_periods(inputs: Inputs, impacts: ImpactAssessment) -> list[Period]:
    """Return the farm as it runs by night and by day, in its noise modes if it has any."""
    layout, noise, modes = impacts.turbines.layout, impacts.noise, inputs.impacts.curtailment
    if not (noise and modes) or (noise.modes == layout.kind).all():
        return [Period(1.0, inputs.energy, layout)]
    shares = noise.model.period_shares
    return [Period(share, modes.energy, Layout(layout.xy, own)) for share, own in zip(shares, noise.modes, strict=True)]


def run_with_impacts(operation: Operation, impacts: ImpactAssessment, by_turbine: bool = False) -> Output:
    """Run the farm through the steps, in the noise modes and with the flicker stops that were planned for it."""
    shutdown, stops = impacts.flicker.shutdown if impacts.flicker else None, None
    if shutdown and operation.calendar:
        stops = _flicker_stops(shutdown, operation.calendar)
    return operation.run(impacts.turbines, impacts.noise.modes if impacts.noise else None, stops, by_turbine=by_turbine)


def _flicker_stops(shutdown: Shutdown, calendar: Calendar) -> PartStops:
    """Return the share of each step for which each turbine is expected to stand. The calendar holds in every year."""
    year_starts = (np.datetime64(shutdown.start.replace(tzinfo=None)) - np.datetime64(str(YEAR))) / _MINUTE
    start = ((calendar.utc - calendar.utc.astype("M8[Y]")) / _MINUTE - year_starts) % (DAYS * DAY_MINUTES)
    found = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    for turbine in np.unique(shutdown.turbine):
        own = shutdown.turbine == turbine
        minute, so_far = shutdown.minute[own], np.append(0, shutdown.chance[own].cumsum())
        before, after = (so_far[np.searchsorted(minute, at - 0.5)] for at in (start, start + 60 * calendar.hours))
        step = np.flatnonzero(after > before)
        found.append(
            (step, np.full(len(step), turbine), np.minimum((after - before)[step] / 60 / calendar.hours[step], 1))
        )
    return PartStops(*map(np.concatenate, zip(*found, strict=True)))


def _with_losses(impacts: ImpactAssessment, lost_mwh: dict[str, float]) -> ImpactAssessment:
    """Scale each turbine's loss to quiet modes and to flicker stops, so that they add up to the loss table's rows."""

    def scaled(by_turbine: Floats, name: str) -> Floats:
        return by_turbine * lost_mwh[name] / (by_turbine.sum() or 1)

    noise, flicker = impacts.noise, impacts.flicker
    if noise:
        noise = noise._replace(lost_mwh=scaled(noise.lost_mwh, NOISE_STEP))
    if flicker and (shutdown := flicker.shutdown):
        flicker = flicker._replace(shutdown=shutdown._replace(lost_mwh=scaled(shutdown.lost_mwh, FLICKER_STEP)))
    return replace(impacts, noise=noise, flicker=flicker)
