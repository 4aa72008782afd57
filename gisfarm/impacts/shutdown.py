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
    """The minutes in which turbines stop, the energy that each turbine loses, and the flicker left at each home."""

    turbine: Ints
    minute: Ints
    lost_mwh: Floats
    left_minutes: Floats
    left_most_minutes: Floats

    @property
    def hours(self) -> Floats:
        """Return each turbine's hours of stops in a year."""
        return np.bincount(self.turbine, minlength=len(self.lost_mwh)) / 60

    def stops(self, flicker: Flicker) -> list[Stop]:
        """Join consecutive minutes into stops."""
        starts = np.flatnonzero(np.diff(self.turbine * 2 * _YEAR_MINUTES + self.minute, prepend=-2) > 1)
        clock, found = flicker.start + timedelta(hours=flicker.settings.utc_offset_h), []
        for first, minutes in zip(starts.tolist(), np.diff(starts, append=len(self.minute)).tolist(), strict=True):
            start = clock + timedelta(minutes=int(self.minute[first]))
            found.append(Stop(int(self.turbine[first]), start, start + timedelta(minutes=minutes)))
        return found


def plan_shutdown(flicker: Flicker, layout: Layout, before: FlickerExposure, yearly_mwh: Floats) -> Shutdown:
    """Plan the stops that keep each home within its limits.

    Homes take turns, the worst first. Each gives up the days whose stops cost least, as they also serve other
    homes, until its year is within the limit; and of the other days, whatever comes after the daily limit.

    Neighbours cannot be stopped, so their minutes use up the limits first.
    """
    yearly, daily = flicker.limit_minutes
    over = np.flatnonzero((before.minutes > yearly) | (before.most_minutes > daily))
    # Homes that are within the limits are followed too, to say what is left at each.
    home, turbine, minute = flicker.shadings(layout, np.flatnonzero(before.minutes * len(over))).T
    pairs, pair = np.unique(turbine.astype(np.int64) * _YEAR_MINUTES + minute, return_inverse=True)
    served = np.bincount(pair, np.isin(home, over), len(pairs))
    price = flicker.sunshine[pairs % _YEAR_MINUTES // DAY_MINUTES] / np.maximum(served, 1)
    stopped, theirs = np.zeros(len(pairs), bool), turbine >= len(layout)
    edges = np.flatnonzero(np.diff(home, prepend=-1, append=-1))
    rows_of = {int(home[start]): slice(start, end) for start, end in pairwise(edges)}
    for each in over[np.argsort(-before.minutes[over], kind="stable")]:
        rows = rows_of[each]
        running = ~stopped[pair[rows]]
        shading, when, fixed = pair[rows][running], minute[rows][running], theirs[rows][running]
        minutes, which = np.unique(when, return_inverse=True)
        forced, cost = np.bincount(which, fixed, len(minutes)) > 0, np.bincount(which, price[shading], len(minutes))
        stopped[shading[_minutes_to_stop(minutes // DAY_MINUTES, forced, cost, yearly, daily)[which]]] = True
    left = np.zeros((2, len(before.minutes))) if len(over) else np.array([before.minutes, before.most_minutes])
    for each, rows in rows_of.items():
        days = np.bincount(np.unique(minute[rows][~stopped[pair[rows]]]) // DAY_MINUTES, minlength=1)
        left[:, each] = days.sum(), days.max()
    turbine, minute = np.divmod(pairs[stopped], _YEAR_MINUTES)
    # A turbine loses its mean power in those minutes of the calendar in which the sun shines.
    sunny = np.bincount(turbine, flicker.sunshine[minute // DAY_MINUTES], len(layout))
    return Shutdown(turbine, minute, yearly_mwh * sunny / (60 * HOURS_PER_YEAR), left[0], left[1])


def _minutes_to_stop(day: Ints, forced: Bools, cost: np.ndarray, yearly: float, daily: float) -> Bools:
    """Choose which of one home's shaded minutes, given in order, need a stop."""
    free = ~forced
    so_far = np.cumsum(free.astype(np.int64))
    so_far -= (so_far - free)[np.searchsorted(day, day)]
    late = free & (so_far + np.bincount(day, forced, DAYS)[day] > daily)
    kept = free & ~late
    minutes, days_cost = np.bincount(day, kept, DAYS), np.bincount(day, kept * cost, DAYS)
    # Costs are rounded so that days which are alike go in one run, and the calendar stays simple.
    order = np.argsort(np.rint(4 * np.log(days_cost / np.maximum(minutes, 1) + 1e-9)), kind="stable")
    excess = minutes.sum() + forced.sum() - yearly
    whole_day = np.zeros(DAYS, bool)
    whole_day[order] = np.cumsum(minutes[order]) - minutes[order] < excess
    return late | (free & whole_day[day])
