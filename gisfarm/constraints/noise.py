"""The limits on noise at homes, which the search keeps by moving turbines and by choosing their modes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gisfarm.constraints.base import Constraint, Rules, SumLimit
from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.curtailment import Curtailment
from gisfarm.impacts.iso9613 import to_energy, to_level
from gisfarm.impacts.noise import Noise
from gisfarm.impacts.standing import exceeds_noise_limit
from gisfarm.site.turbines import Layout, Turbines

_DISTANCE_M, _DISTANCES, _RISES = (30.0, 10_000.0), 128, 9
_NO_LIMIT = 1e15


class NoiseLimits(Constraint):
    @property
    def is_on(self) -> bool:
        return self.inputs.impacts.curtailment is not None

    @property
    def _curtailment(self) -> Curtailment:
        assert self.inputs.impacts.curtailment
        return self.inputs.impacts.curtailment

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        noise, homes = self._curtailment.noise, self.inputs.site.homes
        level, limit, speed = noise.at_worst_speed(noise.level_dba(turbines.layout, self._curtailment.modes(turbines)))
        for home, period in np.argwhere(exceeds_noise_limit(level, limit).T):
            at, over_db = speed[period, home], level[period, home] - limit[period, home]
            when = (" by night", " by day")[period] * (len(level) == 2)
            when += f" at {noise.speed_ms[at]:.3g} m/s" * bool(noise.backgrounds)
            message = f"{homes.ids[home]} hears {level[period, home]:.1f} dB(A){when}, "
            message += f"{over_db:.{1 + (over_db < 0.1)}f} dB over its limit of {limit[period, home]:.3g}."
            if (theirs_dba := to_level(noise.from_neighbours[home, at])) > limit[period, home]:
                message += f" The neighbours alone make {theirs_dba:.1f} dB(A)."
            elif period == 0 and len(level) == 2 and not noise.settings.stop_at_night:
                message += " With noise.stop_at_night, turbines may stand still then."
            yield Violation("noise", homes.ids[home], message, *homes.xy[home].tolist())

    def restrict(self, rules: Rules) -> Rules:
        noise, homes = self._curtailment.noise, self.inputs.site.homes
        schedules, speeds = _schedules(noise), noise.binding_speeds
        quiet = schedules[len(noise.types) :]
        rules = rules.with_modes([(noise.modes[each[0]].kind, _blend_modes(noise, each)) for each in quiet])
        power = noise.power[schedules][:, :, speeds]
        allowance = np.minimum(noise.allowance[..., speeds], _NO_LIMIT).transpose(1, 0, 2)
        if len(noise.period_shares) == 2 and not noise.is_stop.any() and _day_is_free(noise):
            power, allowance = power[:, :1], allowance[:, :1]
        power, allowance = power.reshape(len(power), -1, 8), allowance.reshape(len(homes), -1)

        def exact(layout: Layout) -> Floats:
            towers = noise.towers(Layout(layout.xy, rules.base_kind[layout.kind]))
            return (noise.received(towers, power[None, layout.kind])[0] / allowance).max(axis=1)

        receptors = np.column_stack([homes.xy, homes.ground_m + noise.settings.receiver_height_m])
        rise_m = noise.surroundings.rise_range_m(noise.types, receptors[:, 2])
        plan, rise = np.meshgrid(np.geomspace(*_DISTANCE_M, _DISTANCES), np.linspace(*rise_m, _RISES), indexing="ij")
        shares = to_energy([-noise.propagation.even_db(plan, rise, each.hub_height_m) for each in rules.types])
        load = np.einsum("kdro,kco->kdrc", shares, power)[:, None].astype(np.float32)
        return rules.with_sum(SumLimit("noise", load, _DISTANCE_M, rise_m, receptors, allowance, exact, homes.ids))


def _schedules(noise: Noise) -> Ints:
    """Return the modes that the search may give a turbine, as (choices, periods). Normal modes come first.

    A quiet mode runs by night only, by day only, or all day, and a stop is by night. The final
    choice of modes is free of this.
    """
    periods, types = len(noise.period_shares), len(noise.types)
    quiet, stops = np.flatnonzero(noise.may_run)[types:].tolist(), np.flatnonzero(noise.is_stop).tolist()
    found = [[kind] * periods for kind in range(types)]
    if periods == 2:
        found += [[mode, noise.modes[mode].kind] for mode in (*quiet, *stops)]
    if periods == 1 or not _day_is_free(noise):
        found += [[mode] * periods for mode in quiet]
        found += [[stop, mode] for stop in stops for mode in quiet if noise.modes[stop].kind == noise.modes[mode].kind]
    if (noise.limit_dba[-1] < noise.limit_dba[0]).any():
        found += [[noise.modes[mode].kind, mode] for mode in quiet]
    return np.array(found)


def _day_is_free(noise: Noise) -> bool:
    """Tell whether the normal modes keep the day's limits wherever the quietest modes keep the night's."""
    normal = noise.power[[mode.kind for mode in noise.modes]]
    louder = (normal / noise.power)[noise.may_run].max(axis=(0, 2))
    return bool((noise.allowance[1] >= louder * noise.allowance[0]).all())


def _blend_modes(noise: Noise, schedule: Ints) -> TurbineType:
    """Return a type whose curves are those of the periods' modes, each weighted by its share of the year."""
    turbines = [noise.modes[mode].turbine for mode in schedule]
    speed_ms = np.unique(np.concatenate([each.speed_ms for each in turbines]))
    power_kw = noise.period_shares @ [np.interp(speed_ms, each.speed_ms, each.power_kw, 0, 0) for each in turbines]
    ct = noise.period_shares @ [np.interp(speed_ms, each.speed_ms, each.ct) for each in turbines]
    return replace(turbines[0], speed_ms=speed_ms, power_kw=power_kw, ct=ct)
