"""Chooses the modes that keep the noise limits at the least loss of energy."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.energy.model import EnergyModel
from gisfarm.impacts.mode_choice import cheapest_modes, keeps_limits
from gisfarm.impacts.noise import Noise
from gisfarm.impacts.sound import NORMAL, mode_key
from gisfarm.site.turbines import Layout, Turbines

_HEARD_SHARE = 0.01  # of a limit: below it, a turbine's modes are priced roughly
_MOST_PRICING_WORK = 500_000  # energy sums times turbines squared


@dataclass(frozen=True, eq=False)
class Curtailment:
    noise: Noise
    normal_energy: EnergyModel

    @cached_property
    def energy(self) -> EnergyModel:
        """Return an energy model that has one type of turbine for each mode."""
        return replace(self.normal_energy, types=tuple(mode.turbine for mode in self.noise.modes))

    @cached_property
    def _kind(self) -> Ints:
        return np.array([mode.kind for mode in self.noise.modes])

    def modes(self, turbines: Turbines, effort: Effort | None = None) -> Ints:
        """Choose the modes, as (periods, turbines). A turbine keeps any mode that it names.

        Turbines are stopped only at night, and only if the modes in which they run cannot keep the limits.
        """
        layout, chosen, effort = turbines.layout, self._given(turbines), effort or Effort()
        if (chosen >= 0).all():
            return chosen
        rough_mwh = cache(lambda: self._rough_losses_mwh(layout))

        def choose(options: Bools, load: Floats, effort: Effort) -> Ints:
            if not len(load) or options.sum() == len(layout):
                return options.argmax(axis=1)
            is_rough = effort.draft or effort.spent
            lost_mwh = rough_mwh() if is_rough else self._losses_mwh(layout, options, load, rough_mwh())
            return cheapest_modes(lost_mwh, load, options, effort)

        for period, given in enumerate(chosen.copy()):
            free = (self._kind == layout.kind[:, None]) & (given < 0)[:, None]
            options = (free & self.noise.may_run) | (given[:, None] == np.arange(len(self._kind)))
            load, stops = self._loads(layout, options, period), free & self.noise.is_stop & (period == 0)
            chosen[period] = choose(options, load, effort.share(1 / (len(chosen) - period)))
            if stops.any() and not keeps_limits(load, chosen[period]):
                chosen[period] = choose(options | stops, load, effort.share(0.5))
        return chosen

    def name_modes(self, turbines: Turbines, modes: Ints) -> Turbines:
        night, *day = (tuple(self.noise.modes[mode].name for mode in each) for each in modes)
        return replace(turbines, noise_mode=night, day_noise_mode=day[0] if day else ())

    def waked_mwh(self, layout: Layout, modes: Ints) -> Floats:
        """Return the energy as (periods, turbines), each as if that period's modes ran all year."""
        return np.array([self.energy.annual(Layout(layout.xy, each)).waked_mwh for each in modes])

    def _given(self, turbines: Turbines) -> Ints:
        """Return the modes that the turbines name, with -1 where one is still to be chosen."""
        modes, periods = self.noise.modes, len(self.noise.period_shares)
        index = {(kind, NORMAL): kind for kind in range(len(self.noise.types))}
        index |= {(mode.kind, mode_key(mode.name)): i for i, mode in enumerate(modes)}
        given = np.full((periods, len(turbines.ids)), -1)
        for period, names in enumerate((turbines.noise_mode, turbines.day_noise_mode)[:periods]):
            for i, (name, kind) in enumerate(zip(names, turbines.layout.kind, strict=False)):
                if name and (kind, mode_key(name)) not in index:
                    raise InputError(
                        f"layout: {turbines.ids[i]} has the noise mode {name!r}, but its type has only "
                        f"{', '.join(mode.name for mode in modes if mode.kind == kind)}. Correct it, or empty it."
                    )
                given[period, i] = index[kind, mode_key(name)] if name else -1
        return given

    def _loads(self, layout: Layout, options: Bools, period: int) -> Floats:
        """Return each mode's share of each limit that some choice would break, as (limits, turbines, modes)."""
        noise, homes = self.noise, self.noise.surroundings.homes
        power, allowance = noise.power[:, noise.binding_speeds], noise.allowance[period][:, noise.binding_speeds]
        loudest = (options[..., None, None] * power).max(axis=1)
        rows, start = [], 0
        for share in noise.transmitted(noise.towers(layout), homes.xy, homes.ground_m):
            allowed = allowance[start : start + len(share)]
            start += len(share)
            home, speed = np.nonzero(np.tensordot(share, loudest, ((1, 2), (0, 2))) > allowed)
            rows.append(share[home] @ power[:, speed].transpose(1, 2, 0) / allowed[home, speed, None, None])
        return np.concatenate(rows)

    def _rough_losses_mwh(self, layout: Layout) -> Floats:
        """Estimate the losses (turbines, modes) by running all turbines in their first mode, second, and so on."""
        own = [np.flatnonzero(self._kind == kind) for kind in range(len(self.noise.types))]
        steps = np.array([np.resize(modes, max(map(len, own))) for modes in own])[layout.kind].T
        produced_mwh, lost_mwh = self.waked_mwh(layout, steps), np.zeros((len(layout), len(self._kind)))
        lost_mwh[np.arange(len(layout)), steps] = produced_mwh[0] - produced_mwh
        return lost_mwh

    def _losses_mwh(self, layout: Layout, options: Bools, load: Floats, rough_mwh: Floats) -> Floats:
        """Return what the whole farm loses if one turbine alone changes its mode, so that its weaker wake counts."""
        start, lost_mwh = options.argmax(axis=1), rough_mwh.copy()
        heard = (load * options).max(axis=(0, 2)) > _HEARD_SHARE
        changes = np.argwhere(options & heard[:, None] & (np.arange(options.shape[1]) != start[:, None]))
        if len(changes) * len(layout) ** 2 <= _MOST_PRICING_WORK:
            cases = np.tile(start, (len(changes) + 1, 1))
            cases[np.arange(len(changes)) + 1, changes[:, 0]] = changes[:, 1]
            farm_mwh = self.waked_mwh(layout, cases).sum(axis=1)
            lost_mwh[*changes.T] = farm_mwh[0] - farm_mwh[1:]
        return lost_mwh
