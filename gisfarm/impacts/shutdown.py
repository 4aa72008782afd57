"""The calendar of stops that keeps flicker within its limits."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import HOURS_PER_YEAR, Bools, Floats, Ints
from gisfarm.impacts.flicker import Flicker
from gisfarm.impacts.shadows import FlickerExposure
from gisfarm.impacts.sun import DAY_MINUTES, DAYS
from gisfarm.site.turbines import Layout

_YEAR_MINUTES = DAYS * DAY_MINUTES


class Stop(NamedTuple):
    """One unbroken stop of a turbine, on the project's clock."""

    turbine: int
    start: datetime
    end: datetime


class Shutdown(NamedTuple):
    """The minutes in which turbines stop, the energy that each turbine loses, and the flicker left at each home.

    `turbine`, `minute` and `chance` have a row for each minute of a stop. Minutes count from `start`, in UTC, and
    `chance` is that of the stop being made: 1 by a calendar, and the sunshine's where it needs sun.
    """

    start: datetime
    turbine: Ints
    minute: Ints
    chance: Floats
    lost_mwh: Floats
    left_minutes: Floats
    left_most_minutes: Floats
    left_expected_minutes: Floats

    @property
    def hours(self) -> Floats:
        """Return each turbine's hours of stops in a year."""
        return np.bincount(self.turbine, minlength=len(self.lost_mwh)) / 60

    def stops(self, flicker: Flicker) -> list[Stop]:
        """Join consecutive minutes into stops."""
        starts = np.flatnonzero(np.diff(self.turbine * 2 * _YEAR_MINUTES + self.minute, prepend=-2) > 1)
        clock, found = self.start + timedelta(hours=flicker.settings.utc_offset_h), []
        for first, minutes in zip(starts.tolist(), np.diff(starts, append=len(self.minute)).tolist(), strict=True):
            start = clock + timedelta(minutes=int(self.minute[first]))
            found.append(Stop(int(self.turbine[first]), start, start + timedelta(minutes=minutes)))
        return found


def plan_shutdown(flicker: Flicker, layout: Layout, before: FlickerExposure, yearly_mwh: Floats) -> Shutdown:
    """Plan the stops that keep each home within its limits.

    Homes take turns, the worst first. Each gives up the days whose stops cost least, as they also serve other
    homes, until its year is within the limit; and of the other days, whatever comes after the daily limit.

    Neighbours cannot be stopped, so their minutes use up the limits first. With a sensor, a minute counts toward the
    year by its chance of real flicker.
    """
    yearly, daily = flicker.limit_minutes
    limited = flicker.limited_minutes(before)
    over = np.flatnonzero((limited > yearly) | (before.most_minutes > daily))
    # Homes that are within the limits are followed too, to say what is left at each.
    home, turbine, minute = flicker.shadings(layout, np.flatnonzero(before.minutes * len(over))).T
    real = flicker.chances(home, minute)
    counted = real if flicker.settings.has_sensor else np.ones(len(real))
    pairs, pair = np.unique(turbine.astype(np.int64) * _YEAR_MINUTES + minute, return_inverse=True)
    served = np.bincount(pair, np.isin(home, over), len(pairs))
    price = flicker.stop_chance[pairs % _YEAR_MINUTES // DAY_MINUTES] / np.maximum(served, 1)
    stopped, theirs = np.zeros(len(pairs), bool), turbine >= len(layout)
    edges = np.flatnonzero(np.diff(home, prepend=-1, append=-1))
    rows_of = {int(home[start]): slice(start, end) for start, end in pairwise(edges)}
    for each in over[np.argsort(-limited[over], kind="stable")]:
        rows = rows_of[each]
        running = ~stopped[pair[rows]]
        shading, when, fixed = pair[rows][running], minute[rows][running], theirs[rows][running]
        minutes, first, which = np.unique(when, return_index=True, return_inverse=True)
        forced, cost = np.bincount(which, fixed, len(minutes)) > 0, np.bincount(which, price[shading], len(minutes))
        stop = _minutes_to_stop(minutes // DAY_MINUTES, forced, cost, counted[rows][running][first], yearly, daily)
        stopped[shading[stop[which]]] = True
    left = np.array([before.minutes, before.most_minutes, before.weighted_minutes])
    for each, rows in rows_of.items():
        running = ~stopped[pair[rows]]
        minutes, first = np.unique(minute[rows][running], return_index=True)
        days = np.bincount(minutes // DAY_MINUTES, minlength=1)
        left[:, each] = days.sum(), days.max(), real[rows][running][first].sum()
    turbine, minute = np.divmod(pairs[stopped], _YEAR_MINUTES)
    chance = flicker.stop_chance[minute // DAY_MINUTES]
    lost_mwh = yearly_mwh * np.bincount(turbine, chance, len(layout)) / (60 * HOURS_PER_YEAR)
    return Shutdown(flicker.start, turbine, minute, chance, lost_mwh, left[0], left[1], left[2])


def _minutes_to_stop(day: Ints, forced: Bools, cost: np.ndarray, counted: Floats, yearly: float, daily: float) -> Bools:
    """Choose which of one home's shaded minutes, given in order, need a stop. Each adds `counted` to the year."""
    free = ~forced
    so_far = np.cumsum(free.astype(np.int64))
    so_far -= (so_far - free)[np.searchsorted(day, day)]
    late = free & (so_far + np.bincount(day, forced, DAYS)[day] > daily)
    kept = free & ~late
    minutes, days_cost = np.bincount(day, kept * counted, DAYS), np.bincount(day, kept * cost, DAYS)
    # Costs are rounded so that days which are alike go in one run, and the calendar stays simple.
    order = np.argsort(np.rint(4 * np.log(days_cost / np.maximum(minutes, 1e-9) + 1e-9)), kind="stable")
    excess = minutes.sum() + counted[forced].sum() - yearly
    whole_day = np.zeros(DAYS, bool)
    whole_day[order] = np.cumsum(minutes[order]) - minutes[order] < excess
    return late | (free & whole_day[day])
