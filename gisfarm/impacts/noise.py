"""The noise at homes, and its limits. Arrays go by period, then home, then wind speed; the night is period 0."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.iso9613 import to_energy, to_level
from gisfarm.impacts.propagation import Propagation
from gisfarm.impacts.sound import Background, Mode
from gisfarm.impacts.surroundings import Surroundings
from gisfarm.impacts.towers import Towers
from gisfarm.project.impacts import NoiseSettings
from gisfarm.site.turbines import Layout

NEGLIGIBLE_SHARE = 0.1
"""Where a limit cannot be kept anyway, the farm may add this share of its energy, which is 10 dB under it."""
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise model. `modes` start with each type's normal one, in order. The first background is the default."""

    surroundings: Surroundings
    types: tuple[TurbineType, ...]
    modes: tuple[Mode, ...]
    propagation: Propagation
    backgrounds: Mapping[str, Background] = field(default_factory=dict)

    @property
    def settings(self) -> NoiseSettings:
        return self.propagation.settings

    @cached_property
    def is_stop(self) -> Bools:
        return np.array([mode.is_stop for mode in self.modes])

    @cached_property
    def may_run(self) -> Bools:
        """Return which modes a turbine may run in: the normal ones, and the quiet ones if the project allows them."""
        return ~self.is_stop & (self.settings.quiet_modes | (np.arange(len(self.modes)) < len(self.types)))

    @cached_property
    def period_shares(self) -> Floats:
        """Return each period's share of the year. Day and night are one period if their limits are the same."""
        night = self.settings.night_hours / 24
        return np.array([night, 1 - night] if len(self.limit_dba) == 2 else [1.0])

    @cached_property
    def speed_ms(self) -> Floats:
        """Return the standardised speeds at which limits are checked: the tables' own, from the lowest with a sound."""
        tabulated = np.concatenate([mode.sound.speed_ms for mode in self.modes])
        measured = np.concatenate([[], *(each.speed_ms for each in self.backgrounds.values())])
        measured = measured[measured >= tabulated.min()] if len(tabulated) else measured
        speeds = np.unique(np.concatenate([tabulated, measured]))
        return speeds if len(speeds) else np.zeros(1)

    @cached_property
    def power(self) -> Floats:
        """Return the sound power as energies, by (modes, speeds, octaves)."""
        return to_energy([mode.sound.at(self.speed_ms) for mode in self.modes])

    @cached_property
    def limit_dba(self) -> Floats:
        """Return the greater of a home's fixed limit and its background plus the allowance, or infinity if none."""
        homes, settings = self.surroundings.homes, self.settings
        night = np.where(np.isnan(homes.noise_limit_dba), settings.limit_dba or np.nan, homes.noise_limit_dba)
        day = np.where(np.isnan(homes.day_limit_dba), settings.day_limit_dba or night, homes.day_limit_dba)
        limit = np.fmax(np.array([night, day])[..., None], self._background_dba + settings.over_background_db)
        limit = np.nan_to_num(limit, nan=np.inf)
        return limit[:1] if np.array_equal(limit[0], limit[1]) else limit

    @property
    def _background_dba(self) -> Floats:
        if not self.backgrounds:
            return np.full(len(self.speed_ms), np.nan)
        curves = [
            [np.interp(self.speed_ms, each.speed_ms, each.night_dba if dba is None else dba) for dba in both]
            for each in self.backgrounds.values()
            for both in [(each.night_dba, each.day_dba)]
        ]
        index = {name: i for i, name in enumerate(self.backgrounds)}
        return np.array(curves)[[index.get(name, 0) for name in self.surroundings.homes.background]].transpose(1, 0, 2)

    @cached_property
    def neighbours(self) -> tuple[Towers, Floats]:
        """Return the neighbours and their sound power: their type's normal one, scaled to any total that they state."""
        others = self.surroundings.neighbours
        usual_dba = np.array([mode.sound.loudest_dba for mode in self.modes])[others.layout.kind]
        stated_dba = others.sound_power_dba if len(others.sound_power_dba) else usual_dba
        scale = to_energy(np.nan_to_num(stated_dba - usual_dba))
        return self.surroundings.neighbour_towers(self.types), self.power[others.layout.kind] * scale[:, None, None]

    @cached_property
    def from_neighbours(self) -> Floats:
        """Return the sound energy that the neighbours bring, as (homes, speeds)."""
        towers, power = self.neighbours
        return self.received(towers, power[None])[0]

    @cached_property
    def allowance(self) -> Floats:
        """Return the sound energy that the farm's own turbines may bring to each home."""
        limit = to_energy(self.limit_dba)
        return np.where(limit > self.from_neighbours, limit - self.from_neighbours, NEGLIGIBLE_SHARE * limit)

    @cached_property
    def binding_speeds(self) -> Ints:
        """Return the indices of the speeds to check: those for which no other is as loud under as strict a limit."""

        def covers(one: int, other: int) -> bool:
            louder = (self.power[:, one] >= self.power[:, other]).all()
            return bool(louder and (self.allowance[..., one] <= self.allowance[..., other]).all())

        kept: list[int] = []
        for speed in range(len(self.speed_ms)):
            if not any(covers(other, speed) for other in kept):
                kept = [*(other for other in kept if not covers(speed, other)), speed]
        return np.array(kept)

    def towers(self, layout: Layout) -> Towers:
        return self.surroundings.towers(self.types, layout)

    def transmitted(self, towers: Towers, xy: Floats, ground_m: Floats) -> Iterator[Floats]:
        """Yield the share of sound power that arrives, as (points, towers, octaves), for a few points at a time."""
        step = max(1, _PAIRS_AT_ONCE // max(len(towers.xy), 1))
        for start in range(0, len(xy), step):
            some = slice(start, start + step)
            yield to_energy(-self.propagation.attenuation_db(towers, xy[some], ground_m[some]))

    def received(self, towers: Towers, power: Floats) -> Floats:
        """Return Σ 10^((Lw − A) / 10) as (cases, homes, speeds), from `power` (cases, towers, speeds, octaves)."""
        homes, parts = self.surroundings.homes, []
        for share in self.transmitted(towers, homes.xy, homes.ground_m):
            parts.append(np.tensordot(share, power, ((1, 2), (1, 3))).transpose(1, 0, 2))
        return np.concatenate(parts, axis=1)

    def level_dba(self, layout: Layout, modes: Ints) -> Floats:
        """Return the level at the homes, from the neighbours and the turbines in `modes` (periods, turbines)."""
        return to_level(self.received(self.towers(layout), self.power[modes]) + self.from_neighbours)

    def at_worst_speed(self, level_dba: Floats) -> tuple[Floats, Floats, Ints]:
        """Return, by period and home, the level and the limit at the speed with the least margin, and its index."""
        worst = (level_dba - np.minimum(self.limit_dba, 200)).argmax(axis=2)[..., None]
        level, limit = (np.take_along_axis(each, worst, 2)[..., 0] for each in (level_dba, self.limit_dba))
        return level, limit, worst[..., 0]
