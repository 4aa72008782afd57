"""The power of one layout in any steps of wind, by the same wind and wake models as its yearly energy."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.threads import core_count, share_out
from gisfarm.energy.lookup import CELLS_PER_MS
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.wakes.lanes import LANES
from gisfarm.energy.wakes.pairs import Rotors
from gisfarm.energy.wakes.steps import StepSweep
from gisfarm.energy.wakes.sweep import Scratch, Singles
from gisfarm.site.turbines import Layout

Modes = NDArray[np.int16]
"""For each step and turbine, the number of the curve that it runs on."""

_TURNS = 36_000  # directions are told apart to a hundredth of a degree
_TURBULENCE_MS = np.arange(0.25, 40, 0.25)
_WORTH_A_THREAD, _SPANS_A_THREAD = 50_000, 5


class WindSteps(NamedTuple):
    """The wind of each step, at the climate's height and against grid north.

    `column` is the nearest of the climate's directions. `density_factor`, (ρ / ρ₀)^⅓, multiplies the speed at which
    the curves are read. `ambient` is the turbulence intensity, or 0 if the wake model needs none.
    """

    direction_deg: Floats
    speed_ms: Floats
    density_factor: Floats
    column: Ints
    ambient: Floats

    @classmethod
    def of(cls, energy: EnergyModel, direction_deg: Floats, speed_ms: Floats, density_factor: Floats) -> Self:
        known_deg, ambient = energy.wind.climate.direction_deg, np.zeros(len(speed_ms))
        around = np.concatenate([known_deg - 360, known_deg, known_deg + 360])
        column = np.searchsorted((around[1:] + around[:-1]) / 2, direction_deg % 360) % len(known_deg)
        if energy.wake.model.needs_turbulence and energy.wake.turbulence:
            nearest = np.searchsorted((_TURBULENCE_MS[1:] + _TURBULENCE_MS[:-1]) / 2, speed_ms)
            ambient = energy.wake.turbulence.intensity(known_deg, _TURBULENCE_MS)[column, nearest]
        return cls(direction_deg, speed_ms, density_factor, column, ambient)

    def at(self, steps: Ints) -> "WindSteps":
        return WindSteps._make([values[steps] for values in self])


class StepPower(NamedTuple):
    """The farm's power in each step, in kW. `turbine_kw` is (steps, turbines), or empty if it was not asked for."""

    gross_kw: Floats
    waked_kw: Floats
    turbine_kw: Singles


@dataclass(frozen=True, eq=False)
class PlacedFarm:
    """A layout in its wind. `true_speedup` (the climate's directions or 1, turbines) gives each hub's free speed."""

    energy: EnergyModel
    layout: Layout
    rotors: Rotors
    true_speedup: Floats

    @classmethod
    def of(cls, energy: EnergyModel, layout: Layout) -> Self:
        rotors, weight = energy.rotors(layout)
        local = energy.wind.local(layout.xy, layout.each(energy.types, "hub_height_m"))
        if (weight != 1).any():
            speedup = rotors.speedup.copy()
            speedup[: len(layout)] *= _rose_factors(energy, layout, speedup[: len(layout)], weight)[:, None]
            rotors = rotors._replace(speedup=speedup)
        return cls(energy, layout, rotors, local.speedup.T * local.to_true_speed)

    def free_speed_ms(self, wind: WindSteps) -> Floats:
        """Return the speed without wakes, as (steps, turbines)."""
        return wind.speed_ms[:, None] * self.true_speedup[wind.column if len(self.true_speedup) > 1 else slice(None)]

    def power(self, wind: WindSteps, mode: Modes | None = None, *, by_turbine: bool = False) -> StepPower:
        energy, rotors, count, own = self.energy, self.rotors, len(wind.speed_ms), len(self.layout)
        turn = (np.rint(wind.direction_deg * (_TURNS / 360)) % _TURNS).astype(np.uint16)
        step = _blocks(turn)
        speed_ms = (wind.speed_ms * wind.density_factor)[step]
        job = StepSweep(
            rotors,
            energy.curves,
            energy.wake.width_d,
            own,
            turn[step[:, 0]].astype(float) * (2 * np.pi / _TURNS),
            wind.column[step[:, 0]] * (rotors.speedup.shape[1] > 1),
            step,
            speed_ms,
            (speed_ms * CELLS_PER_MS).astype(np.float32),
            wind.ambient[step].astype(np.float32),
            np.empty((0, 0), np.int16) if mode is None else np.ascontiguousarray(mode, np.int16),
            np.empty((2, *step.shape), np.float32),
            np.empty((count, own) if by_turbine else (0, 0), np.float32),
        )

        def run(spans: Iterator[tuple[int, int]]) -> None:
            scratch = Scratch.empty(len(rotors.kind), LANES)
            for span in spans:
                energy.wake.model.sweep_steps(job, *span, scratch)

        threads = min(core_count(), len(rotors.kind) * step.size // _WORTH_A_THREAD)
        parts = _SPANS_A_THREAD * threads if threads > 1 else 1
        share_out(run, pairwise(len(step) * part // parts for part in range(parts + 1)), threads)
        farm_kw = np.empty((2, count))
        farm_kw[:, step] = job.farm_kw
        return StepPower(farm_kw[0], farm_kw[1], job.turbine_kw)


def _blocks(turn: NDArray[np.uint16]) -> Ints:
    """Sort steps into rows of eight that share a direction. A row that is not full repeats its last step."""
    order = np.argsort(turn, kind="stable")
    starts = np.flatnonzero(np.diff(turn[order].astype(np.int64), prepend=-1))
    ends = np.append(starts[1:], len(order))
    blocks = -((starts - ends) // LANES)
    first = np.repeat(starts - LANES * (blocks.cumsum() - blocks), blocks) + LANES * np.arange(blocks.sum())
    return order[np.minimum(first[:, None] + np.arange(LANES), np.repeat(ends, blocks)[:, None] - 1)]


def _rose_factors(energy: EnergyModel, layout: Layout, speedup: Floats, weight: Floats) -> Floats:
    """Return the factor on each turbine's speeds that does as much for its energy as its own wind rose does.

    Over hills, a turbine has some directions more often than the mast. A time step has only one direction.
    """
    climate, factors = energy.wind.climate, np.ones(len(layout))
    for i, kind in enumerate(energy.types[k] for k in layout.kind):
        speed_ms = speedup[i, :, None] * climate.speed_ms
        usual, faster = (
            (climate.probability * np.interp(factor * speed_ms, kind.speed_ms, kind.power_kw, 0, 0)).sum(axis=1)
            for factor in (1, 1.01)
        )
        if (gain := (faster - usual).sum()) > 0.002 * usual.sum():
            factors[i] += 0.01 * (usual * (weight[i] - 1)).sum() / gain
    return factors
