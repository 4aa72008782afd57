"""Runs a farm through its steps of wind, and takes its stops and modes in turn, so that no loss is counted twice."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.energy.hourly.power import Modes, PlacedFarm, WindSteps
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.turbine import TurbineType
from gisfarm.energy.wakes.sweep import Singles
from gisfarm.project.hub_heights import without_height
from gisfarm.project.operation import FLICKER_STEP, NOISE_STEP
from gisfarm.site.turbines import Turbines
from gisfarm.wind.mast import Times


class Calendar(NamedTuple):
    """When each step starts, as its file writes it and in UTC, and how long it lasts."""

    times: Times
    utc: Times
    hours: Floats


class Rule(NamedTuple):
    """A scheduled stop or mode. `when` marks the steps in which the conditions that all turbines share hold.

    `curve` has the curve that a turbine of each type then runs on, or -1 for a type that has no such mode.
    """

    name: str
    when: Bools
    curve: Ints
    max_speed_ms: float | None = None
    turbines: tuple[str, ...] | None = None


class PartStops(NamedTuple):
    """Stops that are shorter than a step: each entry is a step, a turbine, and the share of that step."""

    step: Ints
    turbine: Ints
    share: Floats


class Output(NamedTuple):
    """The farm's power in each step, in kW. `left_kw` is what each stop or mode leaves, in the order of the losses.

    A step with shorter stops is split into parts. Each has its step, its share of that, and its power after all stops.
    """

    gross_kw: Floats
    waked_kw: Floats
    left_kw: dict[str, Floats]
    part_step: Ints
    part_share: Floats
    part_kw: Floats
    turbine_kw: Singles

    def exported_kw(self, electrical_share: float, limit_kw: float) -> Floats:
        """Return the power after electrical losses and the export limit."""
        sent_kw = np.minimum(self.part_kw * (1 - electrical_share), limit_kw)
        return np.bincount(self.part_step, self.part_share * sent_kw).astype(float)


def stopped(kind: TurbineType) -> TurbineType:
    """Return a turbine that yields nothing and casts no wake."""
    none = np.zeros(2)
    return TurbineType("Stopped", kind.hub_height_m, kind.rotor_diameter_m, 0.0, np.array([0.0, 1.0]), none, none)


@dataclass(frozen=True, eq=False)
class Operation:
    """Steps of wind, and the rules that hold in them. The steps are times, or else the bins of a wind rose.

    The types of `energy` are every curve that a turbine may run on: the project's types, any noise modes, the rules'
    modes, and last the stopped turbine. `weight` is each step's share of the year, and `is_night` is for noise.
    """

    energy: EnergyModel
    wind: WindSteps
    weight: Floats
    is_night: Bools
    rules: tuple[Rule, ...]
    calendar: Calendar | None = None
    price_per_mwh: Floats | None = None

    def run(
        self,
        turbines: Turbines,
        noise_modes: Ints | None = None,
        flicker: PartStops | None = None,
        *,
        by_turbine: bool = False,
    ) -> Output:
        """Work out the power. `noise_modes` has a curve for each turbine by night and, if they differ, by day."""
        farm, count = PlacedFarm.of(self.energy, turbines.layout), len(self.weight)
        step, share, shaded = _split(count, len(turbines.ids), flicker)
        wind = self.wind.at(step) if len(shaded) else self.wind
        gross_kw, part_kw, turbine_kw = farm.power(wind, by_turbine=by_turbine)
        waked_kw, left_kw = part_kw[:count].copy(), {}
        mode = np.tile(turbines.layout.kind.astype(np.int16), (len(step), 1))

        def changes() -> Iterator[tuple[str, Ints, Modes]]:
            if noise_modes is not None:
                period = np.where(self.is_night[step], 0, len(noise_modes) - 1)
                yield NOISE_STEP, np.arange(len(step)), noise_modes.astype(np.int16)[period]
            if flicker is not None:
                yield FLICKER_STEP, np.arange(count, len(step)), np.where(shaded, self._stop, mode[count:])
            for rule in self.rules:
                parts = np.flatnonzero(rule.when[step])
                yield rule.name, parts, self._by_rule(rule, farm, turbines, wind.at(parts), mode[parts])

        for name, parts, wanted in changes():
            differs = (wanted != mode[parts]).any(axis=1)
            if (parts := parts[differs]).size:
                mode[parts] = wanted[differs]
                found = farm.power(wind.at(parts), mode[parts], by_turbine=by_turbine)
                part_kw[parts] = found.waked_kw
                if by_turbine:
                    turbine_kw[parts] = found.turbine_kw
            left_kw[name] = np.bincount(step, share * part_kw).astype(float)
        if by_turbine and len(shaded):
            turbine_kw *= share[:, None]
            np.add.at(turbine_kw, step[count:], turbine_kw[count:].copy())
        return Output(gross_kw[:count], waked_kw, left_kw, step, share, part_kw, turbine_kw[:count])

    def running(self, hub_speedup: float) -> Bools:
        """Tell in which steps no rule stops the whole farm, for hubs with this factor on the climate's speeds."""
        halted = np.zeros(len(self.weight), bool)
        for rule in self.rules:
            if not rule.turbines and (rule.curve == self._stop).all():
                halted |= rule.when & (hub_speedup * self.wind.speed_ms < (rule.max_speed_ms or np.inf))
        return ~halted

    @property
    def _stop(self) -> np.int16:
        return np.int16(len(self.energy.types) - 1)

    @cached_property
    def _strength(self) -> Floats:
        """Return each curve's mean power over the usual speeds, by which the stricter of two modes is known."""
        speed_ms = np.arange(3, 20, 0.25)
        mean_kw = [np.interp(speed_ms, kind.speed_ms, kind.power_kw, 0, 0).mean() for kind in self.energy.types]
        return np.array(mean_kw, np.float32)

    def _by_rule(self, rule: Rule, farm: PlacedFarm, turbines: Turbines, wind: WindSteps, mode: Modes) -> Modes:
        """Return the modes after the rule. A turbine that is stopped, or in a stricter mode, stays so."""
        kind = turbines.layout.kind
        meant = rule.curve[kind] >= 0
        if rule.turbines:
            models = [self.energy.types[k].name for k in kind]
            meant &= np.isin([turbines.ids, models, list(map(without_height, models))], rule.turbines).any(axis=0)
        holds = meant & (self._strength[rule.curve[kind]] < self._strength[mode])
        if rule.max_speed_ms:
            holds &= farm.free_speed_ms(wind) < rule.max_speed_ms - 1e-6
        return np.where(holds, rule.curve[kind].astype(np.int16), mode)


def _split(steps: int, turbines: int, stops: PartStops | None) -> tuple[Ints, Floats, Bools]:
    """Split the steps that have shorter stops into parts, in each of which a turbine either runs or stands.

    Return each part's step and its share of it. Every step's first part, in which all run, comes first. The last
    array marks the turbines that stand in each of the further parts. The stops of one step are taken to overlap.
    """
    if stops is None or not len(stops.step):
        return np.arange(steps), np.ones(steps), np.zeros((0, turbines), bool)
    order = np.lexsort((-stops.share, stops.step))
    step, turbine, share = stops.step[order], stops.turbine[order], stops.share[order]
    next_share = np.where(np.diff(step, append=-1) == 0, np.roll(share, -1), 0)
    touched, row = np.unique(step, return_inverse=True)
    table, running = np.zeros((len(touched), turbines)), np.ones(steps)
    table[row, turbine] = share
    running[touched] -= table.max(axis=1)
    return np.append(np.arange(steps), step), np.append(running, share - next_share), table[row] >= share[:, None]
