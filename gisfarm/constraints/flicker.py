"""The limits on shadow flicker at homes: firm, or priced by the energy that shutdowns would lose."""

from collections.abc import Iterator

import numpy as np

from gisfarm.constraints.base import Constraint, Rules, SumLimit
from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.impacts.flicker import Flicker
from gisfarm.impacts.shadows import shaded_minutes
from gisfarm.impacts.standing import exceeds_flicker_limit
from gisfarm.impacts.sun import DAY_MINUTES
from gisfarm.site.turbines import Layout, Turbines

_NEAREST_M, _BEARINGS, _DISTANCES, _MOST_RISES = 100.0, 180, 28, 10
_MOST_LEAD_M = 300.0  # of a turbine's ground over a home's: its shadow then comes from too high to change much
_SEASONS, _DAYS_A_SEASON = 8, 3
_EVERY_MINUTES = 7
_LEAST_MINUTES = np.array([30.0, 0.5])  # so that a limit which the neighbours use up still gives a share
_STOPS_AN_HOUR = 0.5  # of excess at a home, as one stop serves the homes beside it too


class FlickerLimits(Constraint):
    @property
    def is_on(self) -> bool:
        return self.inputs.impacts.flicker is not None

    @property
    def _flicker(self) -> Flicker:
        assert self.inputs.impacts.flicker
        return self.inputs.impacts.flicker

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        """Yield the homes over a flicker limit. With shutdowns, only the neighbours' flicker can be over it."""
        flicker, homes = self._flicker, self.inputs.site.homes
        stops = flicker.settings.remedy == "shutdown"
        found = flicker.from_neighbours if stops else flicker.exposure(turbines.layout)
        yearly, daily = flicker.limit_minutes
        minutes, real = flicker.limited_minutes(found), " real" * flicker.settings.has_sensor
        over_year = exceeds_flicker_limit(minutes, yearly)
        theirs = flicker.from_neighbours
        over_day = exceeds_flicker_limit(found.most_minutes, daily)
        for i in np.flatnonzero(over_year | over_day):
            excesses = {
                f"{minutes[i] / 60:.1f}{real} h a year, over the limit of {yearly / 60:g}": over_year[i],
                f"{found.most_minutes[i]:.0f} min in a day, over the limit of {daily:g}": over_day[i],
            }
            message = f"{homes.ids[i]} has flicker for {', and '.join(text for text in excesses if excesses[text])}."
            if flicker.limited_minutes(theirs)[i] > yearly or theirs.most_minutes[i] > daily:
                message += " The neighbours alone break the limit."
            yield Violation("flicker", homes.ids[i], message, *homes.xy[i].tolist())

    def restrict(self, rules: Rules) -> Rules:
        flicker, site = self._flicker, self.inputs.site
        stops, theirs = flicker.settings.remedy == "shutdown", flicker.from_neighbours
        before = np.column_stack([theirs.minutes, theirs.most_minutes])
        # The tables hold the worst case, so a limit on real hours is scaled by the mean chance of flicker.
        allowed = flicker.limit_minutes / [flicker.mean_chance if flicker.settings.has_sensor else 1, 1]

        def exact(layout: Layout) -> Floats:
            found = flicker.exposure(Layout(layout.xy, rules.base_kind[layout.kind]))
            added = np.column_stack([found.minutes, found.most_minutes]) - before
            return (added / np.maximum(allowed - before, 0.5)).max(axis=1)

        radius_m = min(each.rotor_diameter_m for each in flicker.types) / 2
        low_m, high_m = flicker.surroundings.rise_range_m(flicker.types, flicker.windows[:, 2])
        high_m = max(min(high_m, _MOST_LEAD_M + max(each.hub_height_m for each in flicker.types)), 0)
        low_m = min(max(low_m, -radius_m), high_m)
        rise_m = np.linspace(low_m, high_m, min(int(np.ceil(2 * (high_m - low_m) / radius_m)) + 1, _MOST_RISES))
        load = _tables(flicker, rise_m, daily=not stops)[rules.base_kind]
        limit = np.maximum(allowed - before, _LEAST_MINUTES)[:, [0] + [1] * (load.shape[-1] - 1)]
        lost_mwh = 0.0
        if stops:
            mean_mw = flicker.running[1].sum() / 1000
            lost_mwh = _STOPS_AN_HOUR * np.median(limit) / 60 * flicker.stop_chance.mean() * mean_mw + 1e-9
        axes = (_NEAREST_M, flicker.reach_m), (low_m, high_m)
        return rules.with_sum(SumLimit("flicker", load, *axes, flicker.windows, limit, exact, site.homes.ids, lost_mwh))


def _tables(flicker: Flicker, rise_m: Floats, *, daily: bool) -> np.ndarray:
    """Tabulate each type's flicker minutes: in a year, then on the worst day of each band of solar declination."""
    sun, plan_m = flicker.sun(), np.geomspace(_NEAREST_M, flicker.reach_m, _DISTANCES)
    year = sun.part(sun.minute % _EVERY_MINUTES == 0)
    # From midsummer to midwinter, in even steps of declination.
    days = np.rint(171 + 183 / np.pi * np.arccos(np.linspace(1, -1, _SEASONS * _DAYS_A_SEASON)))
    chosen = sun.part(np.isin(sun.minute // DAY_MINUTES, days))
    tables = []
    for turbine, reach_m in zip(flicker.types, flicker.type_reach_m, strict=True):
        axes = turbine.rotor_diameter_m / 2, plan_m, rise_m, _BEARINGS
        channels = [_EVERY_MINUTES * shaded_minutes(year, np.zeros_like(year.minute), 1, *axes)]
        if daily:
            by_day = shaded_minutes(chosen, np.searchsorted(days, chosen.minute // DAY_MINUTES), len(days), *axes)
            channels.append(by_day.reshape(*by_day.shape[:3], _SEASONS, -1).max(axis=-1))
        tables.append(np.concatenate(channels, axis=-1) * (plan_m <= reach_m + 1)[:, None, None])
    return np.array(tables, np.float32)
