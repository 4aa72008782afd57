"""Chooses the modes that keep the noise limits at the least loss of energy: an integer programme, solved by HiGHS."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.optimize import LinearConstraint, milp

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.energy.model import EnergyModel
from gisfarm.impacts.noise import NEGLIGIBLE_SHARE, Noise
from gisfarm.impacts.sound import NORMAL, mode_key
from gisfarm.site.turbines import Layout, Turbines

_EXACT = {"mip_rel_gap": 1e-6, "node_limit": 5000}
_HEARD_SHARE = 0.01  # of a limit: below it, a turbine's modes are priced roughly
_MOST_PRICING_WORK = 500_000  # energy sums times turbines squared
_ROWS_AT_ONCE = 12
_SLACK = 1e-6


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

    def modes(self, turbines: Turbines, *, approximate: bool = False) -> Ints:
        """Choose the modes, as (periods, turbines). A turbine keeps any mode that it names.

        An `approximate` choice is quicker, and near the best.
        """
        layout, chosen = turbines.layout, self._given(turbines)
        if (chosen >= 0).all():
            return chosen
        rough_mwh = cache(lambda: self._rough_losses_mwh(layout))
        for period, given in enumerate(chosen):
            options = self._kind == layout.kind[:, None]
            if not self.noise.settings.quiet_modes:
                options[:, len(self.noise.types) :] = False
            options[given >= 0] = given[given >= 0, None] == np.arange(len(self._kind))
            load = self._loads(layout, options, period)
            chosen[period] = options.argmax(axis=1)
            if len(load) and options.sum() > len(layout):
                lost_mwh = rough_mwh() if approximate else self._losses_mwh(layout, options, load, rough_mwh())
                chosen[period] = cheapest_modes(lost_mwh, load, options, approximate=approximate)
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


def cheapest_modes(lost_mwh: Floats, load: Floats, options: Bools, *, approximate: bool = False) -> Ints:
    """Choose one of each turbine's `options` at the least loss, so that no row of `load` adds up to more than 1.

    A limit that even the quietest modes break is missed by little more than they miss it.
    """
    turbines = np.arange(len(options))
    # A turbine leaves its first mode only for a limit's sake.
    lost_mwh = np.where(np.arange(options.shape[1]) == options.argmax(axis=1)[:, None], 0, np.maximum(lost_mwh, 0.01))
    least = np.where(options, load, np.inf).min(axis=2).sum(axis=1)
    most = np.where(least > 1, least + NEGLIGIBLE_SHARE, 1.0)
    if (found := _solve(lost_mwh, load / most[:, None, None], options, approximate)) is None:
        # The mode that is quietest at one home, or one wind speed, is not so at another.
        quietest = np.where(options, load.sum(axis=0), np.inf).argmin(axis=1)
        most = np.maximum(most, load[:, turbines, quietest].sum(axis=1))
        found = _solve(lost_mwh, load / most[:, None, None], options, approximate)
        return quietest if found is None else found
    return found


def _solve(lost_mwh: Floats, load: Floats, options: Bools, approximate: bool) -> Ints | None:
    """Solve the programme, adding limits only as they are broken, since most homes stand behind a nearer one."""
    turbine, mode = np.nonzero(options)
    rows, held = load[:, turbine, mode], np.zeros(len(load), bool)
    one_each = LinearConstraint(np.arange(len(options))[:, None] == turbine, 1, 1)
    share = (mode == options.argmax(axis=1)[turbine]).astype(float)
    for whole in (False, True):
        if (
            whole
            and approximate
            and (rounded := _round_shares(lost_mwh, load, options, turbine, mode, share)) is not None
        ):
            return rounded
        while (over := np.flatnonzero((rows @ share > 1 + _SLACK) & ~held)).size or (whole and _is_split(share)):
            held[over[np.argsort(-(rows[over] @ share))[:_ROWS_AT_ONCE]]] = True
            held |= whole & (rows @ share > 0.97) & (len(rows) < 200)
            limits = LinearConstraint(rows[held], ub=1)
            result = milp(
                lost_mwh[turbine, mode], constraints=[one_each, limits], integrality=whole, options=dict(_EXACT)
            )
            if result.x is None:
                return None
            share = result.x.round() if whole else result.x
    return mode[share > 0.5]


def _is_split(share: Floats) -> bool:
    return bool((np.abs(share - share.round()) > _SLACK).any())


def _round_shares(
    lost_mwh: Floats, load: Floats, options: Bools, turbine: Ints, mode: Ints, share: Floats
) -> Ints | None:
    """Round shares of modes to each turbine's quietest, then make the best single changes that the limits allow."""
    used, everyone = np.zeros_like(options), np.arange(len(options))
    used[turbine, mode] = share > _SLACK
    chosen = np.where(used, load.sum(axis=0), np.inf).argmin(axis=1)
    while True:
        now = load[:, everyone, chosen]
        if ((room := 1 + _SLACK - now.sum(axis=1)) < 0).any():
            return None
        fits = options & (load - now[..., None] <= room[:, None, None]).all(axis=0)
        gain_mwh = np.where(fits, lost_mwh[everyone, chosen, None] - lost_mwh, 0)
        if gain_mwh.max() <= 0:
            return chosen
        best, better = np.unravel_index(gain_mwh.argmax(), gain_mwh.shape)
        chosen[best] = better
