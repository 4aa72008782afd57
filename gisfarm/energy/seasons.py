"""Statistics of a wind series: its months and hours, and its fit to a long-term reference."""

from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.energy.turbine import TurbineType
from gisfarm.wind.long_term import Fit, Record, correlation

_WHOLE_DAY_H = 20


class MonthlyWind(NamedTuple):
    month: Ints
    measured_ms: Floats
    long_term_ms: Floats
    energy_pct: Floats


class HourlyWind(NamedTuple):
    hour: Ints
    measured_ms: Floats
    energy_pct: Floats


class DailyMeans(NamedTuple):
    date: list[str]
    reference_ms: Floats
    measured_ms: Floats


class SectorFit(NamedTuple):
    direction_deg: float
    hours: float
    r2: float | None


def wind_by_month(measured: Record, long_term: Record | None, turbine: TurbineType, hub_mean_ms: float) -> MonthlyWind:
    """Return each month's mean speeds, and its share of the energy of one turbine without wakes."""
    typical = long_term or measured
    return MonthlyWind(
        np.arange(1, 13),
        _means(measured.speed_ms, measured.month, measured.hours, 12),
        _means(typical.speed_ms, typical.month, typical.hours, 12) if long_term else np.full(12, np.nan),
        _energy_pct(typical, hub_mean_ms / typical.mean_ms, turbine, typical.month, 12),
    )


def wind_by_hour(measured: Record, long_term: Record | None, turbine: TurbineType, hub_mean_ms: float) -> HourlyWind:
    """Return the mean speed in each hour of the day, and its share of the energy of one turbine without wakes."""
    hour = np.floor(measured.clock_h + 1e-6).astype(np.int64) % 24
    energy_pct = _energy_pct(measured, hub_mean_ms / (long_term or measured).mean_ms, turbine, hour, 24)
    return HourlyWind(np.arange(24), _means(measured.speed_ms, hour, measured.weight, 24), energy_pct)


def sector_fits(fit: Fit) -> list[SectorFit]:
    """Return, for each sector, how long the mast and the reference overlap and how well they correlate."""
    overlap, found = fit.overlap, []
    for sector in range(len(fit.lines)):
        own = fit.sector == sector
        r2 = correlation(overlap.reference.speed_ms[own], overlap.mast_ms[own]) ** 2 if own.sum() > 2 else None
        found.append(SectorFit(360 * sector / fit.sectors, own.sum() * overlap.step_h, r2))
    return found


def daily_means(fit: Fit) -> DailyMeans:
    """Return the mean speeds of the reference and the mast, on each day that both cover almost wholly."""
    overlap = fit.overlap
    dates, day = np.unique(overlap.reference.times.astype("M8[D]"), return_inverse=True)
    whole = np.bincount(day) * overlap.step_h >= _WHOLE_DAY_H
    means = (_means(each, day, np.ones(len(day)), len(dates)) for each in (overlap.reference.speed_ms, overlap.mast_ms))
    return DailyMeans(dates[whole].astype(str).tolist(), *(each[whole] for each in means))


def _energy_pct(record: Record, to_hub_speed: float, turbine: TurbineType, group: Ints, count: int) -> Floats:
    power_kw = np.interp(to_hub_speed * record.speed_ms, turbine.speed_ms, turbine.power_kw, 0, 0)
    energy = np.bincount(group, record.weight * power_kw, count)
    return np.where(np.bincount(group, minlength=count), 100 * energy / max(energy.sum(), 1e-9), np.nan)


def _means(values: Floats, group: Ints, weight: Floats, count: int) -> Floats:
    """Return each group's weighted mean, or NaN if it has no values."""
    total = np.bincount(group, weight, count)
    return np.bincount(group, weight * values, count) / np.where(total > 0, total, np.nan)
