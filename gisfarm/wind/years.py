"""A long record year by year: how much the years differ, and whether they drift or jump."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats
from gisfarm.wind.long_term import Record

LONG_YEARS = 10
"""The usual least length of a long-term record."""

_YEAR_H = 365.25 * 24
_SLACK_H = 72
_LEAST_COVERAGE = 0.75
_LEAST_FOR_TEST = 6
_SIGNIFICANCE = 0.05


class Years(NamedTuple):
    """Each run of twelve months that has most of its data: the calendar year in which its middle lies, and its mean."""

    year: Floats
    mean_ms: Floats

    @property
    def variation(self) -> float | None:
        """Return the standard deviation of the means over their mean, if there are enough years to tell."""
        return float(self.mean_ms.std(ddof=1) / self.mean_ms.mean()) if len(self.year) >= LONG_YEARS else None


class Drift(NamedTuple):
    """`change` is a share of the mean speed: from the first year to the last, or across a step at `step_year`."""

    change: float
    step_year: int | None


def whole_years(record: Record) -> tuple[Record, int]:
    """Return the record's latest whole years, so that no season counts twice, and how many they are."""
    end_h = record.clock_h[-1] + record.step_h
    count = int((end_h - record.clock_h[0] + _SLACK_H) // _YEAR_H)
    return record.where(record.clock_h >= end_h - count * _YEAR_H), count


def years_of(record: Record) -> Years:
    """Return the mean speed of each year, with years counted back from the record's end."""
    end_h = record.clock_h[-1] + record.step_h
    back = ((end_h - record.clock_h) // _YEAR_H).astype(np.int64)
    hours = np.bincount(back, record.hours)
    kept = np.flatnonzero(hours >= _LEAST_COVERAGE * HOURS_PER_YEAR)[::-1]
    middle = np.floor(1970 + end_h / _YEAR_H - kept - 0.5)
    return Years(middle, np.bincount(back, record.hours * record.speed_ms)[kept] / hours[kept])


def drift(years: Years) -> Drift | None:
    """Return the trend or single step that best explains the yearly means, if it passes Student's t at 5 %.

    A step is sought at every year, so its chance is multiplied by their number (Bonferroni).
    """
    year, count = years.year, len(years.year)
    if count < _LEAST_FOR_TEST or not np.ptp(years.mean_ms):
        return None
    share = years.mean_ms / years.mean_ms.mean()
    shapes: dict[int | None, Floats] = {None: (year - year[0]) / (year[-1] - year[0])}
    shapes |= {int(first): (year >= first).astype(float) for first in year[2:-1]}
    found = []
    for step_year, shape in shapes.items():
        r = min(abs(np.corrcoef(shape, share)[0, 1]), 1 - 1e-12)
        chance = 2 * stdtr(count - 2, -r * np.sqrt((count - 2) / (1 - r * r)))
        if chance * (1 if step_year is None else len(shapes) - 1) < _SIGNIFICANCE:
            found.append((r, Drift(float(np.polyfit(shape, share, 1)[0]), step_year)))
    return max(found, key=lambda each: each[0])[1] if found else None
