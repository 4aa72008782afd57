"""Measure, correlate, predict: a mast's short record, carried to the many years of a reference series."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.project.long_term import FitName
from gisfarm.wind import mast
from gisfarm.wind.compass import sector_of
from gisfarm.wind.mast import Times

MOST_LAG_H = 15
"""Covers every time zone."""
FOLDS = 4

_PRIOR_HOURS = 50
"""A sector's line is the mean of its own and that of all directions, which counts as this many hours."""
_LEAST_SECTOR_RECORDS = 10
_LEAST_FOR_LAG = 48
_ALIKE_SHARE = 0.1
_QUANTILES = np.linspace(0.001, 0.995, 60)
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Record:
    """Valid records, in time order. `hours` is how long each lasts."""

    times: Times
    hours: Floats
    speed_ms: Floats
    direction_deg: Floats

    def __len__(self) -> int:
        return len(self.times)

    def where(self, keep: Bools) -> Self:
        return type(self)(self.times[keep], self.hours[keep], self.speed_ms[keep], self.direction_deg[keep])

    @cached_property
    def step_h(self) -> float:
        return float(np.median(self.hours))

    @cached_property
    def weight(self) -> Floats:
        """Return weights for the records that give each calendar month its share of the year."""
        return mast.month_weights(self.times, self.hours, np.ones(len(self), bool))

    @cached_property
    def clock_h(self) -> Floats:
        return (self.times - np.datetime64(0, "s")) / np.timedelta64(1, "h")

    @cached_property
    def month(self) -> Ints:
        return mast.month_of(self.times)

    @cached_property
    def mean_ms(self) -> float:
        return float(np.average(self.speed_ms, weights=self.weight))

    @cached_property
    def seasons(self) -> float:
        """Return the share of the calendar year that has data."""
        days = mast.month_days(self.times, self.hours, np.ones(len(self), bool))
        return float(np.minimum(days / mast.MONTH_DAYS, 1).mean())


@dataclass(frozen=True, eq=False)
class Overlap:
    """The periods that both records have: the `reference` in each, and the mast's mean speed.

    `records` are the mast's own, and `period` says in which period each of them lies.
    """

    reference: Record
    mast_ms: Floats
    records: Record
    period: Ints
    step_h: float

    @classmethod
    def of(cls, measured: Record, reference: Record, lag_h: float) -> Self:
        """Find the periods of `reference`, which comes from `averaged`, that the mast's records fill."""
        index, full, mast_ms = _in_periods(measured, reference, lag_h)
        inside = np.append(full, False)[index]
        period = (np.cumsum(full) - 1)[index[inside]]
        return cls(reference.where(full), mast_ms, measured.where(inside), period, reference.step_h)

    @property
    def days(self) -> float:
        return len(self.mast_ms) * self.step_h / 24


class Line(NamedTuple):
    """Mast speed = slope × reference speed + offset, in m/s."""

    slope: float
    offset_ms: float

    def __call__(self, reference_ms: Floats) -> Floats:
        return self.slope * reference_ms + self.offset_ms


@dataclass(frozen=True, eq=False)
class Fit:
    """A line for each sector of the reference's direction."""

    overlap: Overlap
    method: FitName
    sectors: int

    @cached_property
    def sector(self) -> Ints:
        return sector_of(self.overlap.reference.direction_deg, self.sectors)

    @cached_property
    def lines(self) -> list[Line]:
        return self._lines(np.ones(len(self.sector), bool))

    @cached_property
    def r2(self) -> float:
        return correlation(self.overlap.reference.speed_ms, self.overlap.mast_ms) ** 2

    @cached_property
    def cross_validated_error(self) -> float:
        """Return the RMS relative error in the mean speed of each quarter of the overlap, fitted to the other three."""
        x, y = self.overlap.reference.speed_ms, self.overlap.mast_ms
        fold, errors = np.arange(len(x)) * FOLDS // len(x), []
        for left_out in (fold == k for k in range(FOLDS)):
            slope, offset = np.array(self._lines(~left_out))[self.sector[left_out]].T
            errors.append((slope * x[left_out] + offset).mean() / max(y[left_out].mean(), 1e-9) - 1)
        return float(np.sqrt(np.mean(np.square(errors))))

    def predict(self, reference: Record) -> Record:
        """Predict the wind at the mast at the reference's times. No random numbers are drawn.

        `scatter` adds the mast's own departures from the line: without them the distribution is too narrow. Those
        are not the same at all speeds, so the result is then shifted, quantile by quantile, until the overlap is
        predicted as it was measured. The distribution's shape changes with the seasons, so that shift is nothing
        for half a year of overlap, and whole for all twelve months.
        """
        speed_ms, direction_deg = self._draw(reference.speed_ms, reference.direction_deg)
        overlap = self.overlap
        if self.method == "scatter" and (share := 2 * overlap.records.seasons - 1) > 0:
            own = overlap.reference.speed_ms[overlap.period], overlap.reference.direction_deg[overlap.period]
            drawn, measured = (np.quantile(u, _QUANTILES) for u in (self._draw(*own)[0], overlap.records.speed_ms))
            speed_ms = speed_ms + share * np.interp(speed_ms, drawn, measured - drawn)
        return replace(reference, speed_ms=np.maximum(speed_ms, 0), direction_deg=direction_deg)

    def _lines(self, used: Bools) -> list[Line]:
        x, y, sector = self.overlap.reference.speed_ms[used], self.overlap.mast_ms[used], self.sector[used]
        whole, lines = np.array(fitted_line(x, y, self.method)), []
        for own in (sector == k for k in range(self.sectors)):
            hours = own.sum() * self.overlap.step_h
            if own.sum() < _LEAST_SECTOR_RECORDS or not np.ptp(x[own]):
                lines.append(Line(*whole))
            else:
                line = np.array(fitted_line(x[own], y[own], self.method))
                lines.append(Line(*(hours * line + _PRIOR_HOURS * whole) / (hours + _PRIOR_HOURS)))
        return lines

    def _draw(self, reference_ms: Floats, reference_deg: Floats) -> tuple[Floats, Floats]:
        """Predict speeds and directions. Each direction is one that the mast logged in a like sector and speed."""
        overlap, sector = self.overlap, sector_of(reference_deg, self.sectors)
        x, seen = overlap.reference.speed_ms[overlap.period], self.sector[overlap.period]
        slope, offset = np.array(self.lines)[seen].T
        departure_ms = overlap.records.speed_ms - (slope * x + offset)
        speed_ms, direction_deg = np.empty((2, len(reference_ms)))
        for k, line in enumerate(self.lines):
            wanted, pool = np.flatnonzero(sector == k), np.flatnonzero(seen == k)
            if len(pool) < _LEAST_SECTOR_RECORDS:
                pool = np.arange(len(seen))
            pool = pool[np.argsort(x[pool], kind="stable")]
            draw = (np.arange(len(wanted)) + 0.5) * _GOLDEN % 1  # fills 0 to 1 evenly
            speed_ms[wanted] = line(reference_ms[wanted])
            if self.method == "scatter":
                speed_ms[wanted] += np.sort(departure_ms[pool])[(draw * len(pool)).astype(int)]
            width = int(np.ceil(_ALIKE_SHARE * len(pool)))
            first = np.clip(np.searchsorted(x[pool], reference_ms[wanted]) - width // 2, 0, len(pool) - width)
            alike = pool[first + (draw * 7 % 1 * width).astype(int)]
            direction_deg[wanted] = overlap.records.direction_deg[alike] + (k - seen[alike]) * 360 / self.sectors
        return speed_ms, direction_deg % 360


def fitted_line(x: Floats, y: Floats, method: FitName) -> Line:
    """Fit a line through both means, with slope r σy / σx (least squares) or σy / σx (variance ratio).

    Source of the latter: Rogers, Rogers and Manwell (2005).
    """
    slope = y.std() / max(x.std(), 1e-9) * (1.0 if method == "variance-ratio" else correlation(x, y))
    return Line(float(slope), float(y.mean() - slope * x.mean()))


def correlation(x: Floats, y: Floats) -> float:
    """Return Pearson's r, or 0 where it has no value."""
    return float(np.corrcoef(x, y)[0, 1]) if len(x) > 2 and np.ptp(x) and np.ptp(y) else 0.0


def averaged(reference: Record, step_h: float) -> Record:
    """Average over periods of `step_h`, each stamped with its start. Directions are those of the mean vector."""
    if reference.step_h > 0.75 * step_h:
        return reference
    periods, period = np.unique(np.floor(reference.clock_h / step_h + 1e-6), return_inverse=True)
    vector = reference.speed_ms * np.exp(1j * np.radians(reference.direction_deg))
    east, north = np.bincount(period, vector.imag), np.bincount(period, vector.real)
    return Record(
        np.rint(3600 * step_h * periods).astype(np.int64).astype("M8[s]"),
        np.full(len(periods), step_h),
        np.bincount(period, reference.speed_ms) / np.bincount(period),
        np.degrees(np.arctan2(east, north)) % 360,
    )


def best_lag_h(measured: Record, reference: Record) -> float:
    """Return the hours to add to the reference's times for the closest correlation, to the half hour."""
    near = (reference.clock_h > measured.clock_h[0] - 2 * MOST_LAG_H) & (
        reference.clock_h < measured.clock_h[-1] + 2 * MOST_LAG_H
    )
    if near.sum() < _LEAST_FOR_LAG:
        return 0.0
    reference = reference.where(near)

    def closeness(lag_h: float) -> tuple[float, float]:
        _, full, mast_ms = _in_periods(measured, reference, lag_h)
        return correlation(reference.speed_ms[full], mast_ms) if len(mast_ms) >= _LEAST_FOR_LAG else -1.0, -abs(lag_h)

    lag_h = max(map(float, range(-MOST_LAG_H, MOST_LAG_H + 1)), key=closeness)
    return max((lag_h - 0.5, lag_h, lag_h + 0.5), key=closeness) if measured.step_h <= 0.5 else lag_h


def _in_periods(measured: Record, reference: Record, lag_h: float) -> tuple[Ints, Bools, Floats]:
    """Return each record's reference period (or one past the last), which periods are full, and their mean speeds."""
    start_h, count = reference.clock_h + lag_h - 1e-6, len(reference)
    index = np.searchsorted(start_h, measured.clock_h) - 1
    index[(index < 0) | (measured.clock_h >= start_h[index] + reference.step_h)] = count
    hours = np.bincount(index, measured.hours, count + 1)[:count]
    full = hours >= 0.95 * reference.step_h
    return index, full, np.bincount(index, measured.hours * measured.speed_ms, count + 1)[:count][full] / hours[full]
