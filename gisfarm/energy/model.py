"""The annual energy of a layout, which both the search and the report use."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.threads import core_count, share_out
from gisfarm.energy.lookup import CELLS_PER_MS, CurveLookup
from gisfarm.energy.turbine import TurbineType
from gisfarm.energy.wakes.models import Wake
from gisfarm.energy.wakes.pairs import Rotors
from gisfarm.energy.wakes.sweep import Scratch, Singles, Sweep, padded
from gisfarm.geo.surface import Surface
from gisfarm.site.turbines import Layout, Neighbours
from gisfarm.wind.climate import WindResource, mean_speed_ms

_STATE_SECTORS, _STATE_LEVELS = 12, 24
_SPANS_A_THREAD = 5
_WORTH_A_THREAD = 50_000
"""A thread is only worth starting for this many turbines × directions × speeds."""


class Yield(NamedTuple):
    """Each turbine's yearly energy, and its mean speed at the hub without wakes."""

    gross_mwh: Floats
    waked_mwh: Floats
    mean_speed_ms: Floats


class Generation(NamedTuple):
    """The year as k states of the farm: `probability` (k,) and waked `power_kw` (k, n)."""

    probability: Floats
    power_kw: Floats


@dataclass(frozen=True, eq=False)
class EnergyModel:
    types: tuple[TurbineType, ...]
    wind: WindResource
    wake: Wake = field(default_factory=Wake)
    elevation: Surface | None = None
    neighbours: Neighbours = field(default_factory=Neighbours)

    def annual(self, layout: Layout) -> Yield:
        mean_ms = mean_speed_ms(self.wind, layout.xy, layout.each(self.types, "hub_height_m"))
        return Yield(*self.gross_and_waked_mwh(layout), mean_ms)

    def gross_and_waked_mwh(self, layout: Layout) -> tuple[Floats, Floats]:
        """Return each turbine's E = 8,760 h × Σ p(θ, u) P(u at the hub), over the climate's bins (IEC 61400-12-1)."""
        n = len(layout)
        if not n:
            return np.empty(0), np.empty(0)
        rotors, weight = self.rotors(layout)
        mean_kw = self._sweep(rotors, np.empty((0, 0, 0), np.float32))
        gross_mwh, lost_mwh = _sum_directions(mean_kw[:, :, :n], weight) * (HOURS_PER_YEAR / 1000)
        return gross_mwh, np.maximum(gross_mwh - lost_mwh, 0)

    def neighbours_mwh(self, layout: Layout) -> tuple[Floats, Floats]:
        """Return each neighbour's gross and waked energy beside this layout: its type's, scaled to its swept area."""
        n, others = len(layout), self.neighbours.layout
        if not len(others):
            return np.empty(0), np.empty(0)
        rotors = self.rotors(layout)[0]
        hub_m = np.where(np.isnan(hubs := self.neighbours.hub_height_m), others.each(self.types, "hub_height_m"), hubs)
        weight = np.nan_to_num(self.wind.local(others.xy, hub_m).weight, nan=1.0)
        area = (2 * rotors.radius_m[n:] / others.each(self.types, "rotor_diameter_m")) ** 2
        mean_kw = self._sweep(rotors, np.empty((0, 0, 0), np.float32))
        gross_mwh, lost_mwh = _sum_directions(mean_kw[:, :, n:], weight) * area * (HOURS_PER_YEAR / 1000)
        return gross_mwh, np.maximum(gross_mwh - lost_mwh, 0)

    def generation(self, layout: Layout) -> Generation:
        """Reduce the year to a few states, by merging bins that are alike in direction and in the farm's output."""
        n, climate = len(layout), self.wind.climate
        if not n:
            return Generation(np.ones(1), np.empty((1, 0)))
        probability, state_kw = self.states(layout)
        farm_kw = state_kw.sum(axis=2)
        level = np.rint(farm_kw / max(farm_kw.max(), 1.0) * (_STATE_LEVELS - 1)).astype(int)
        sector = (climate.direction_deg % 360 * _STATE_SECTORS // 360).astype(int)
        group = sector[:, None] * _STATE_LEVELS + level
        members = [(group == g) for g in np.unique(group[probability > 0])]
        return Generation(
            np.array([probability[m].sum() for m in members]),
            np.array([np.average(state_kw[m], axis=0, weights=probability[m]) for m in members]),
        )

    def farm_power(self, layout: Layout) -> tuple[Floats, Floats]:
        """Return the probability of each bin of direction and speed, and the farm's waked power in it, in kW."""
        probability, state_kw = self.states(layout)
        return probability, state_kw.sum(axis=2, dtype=float)

    def states(self, layout: Layout) -> tuple[Floats, Singles]:
        """Return each bin's probability, and the waked power in kW as (directions, speeds, turbines)."""
        rotors, weight = self.rotors(layout)
        probability = self.wind.climate.probability
        directions, speeds = probability.shape
        state_kw = np.empty((directions, len(rotors.x_m), padded(speeds)), np.float32)
        self._sweep(rotors, state_kw)
        return probability * weight.mean(axis=0)[:, None], state_kw[:, : len(layout), :speeds].transpose(0, 2, 1)

    def rotors(self, layout: Layout) -> tuple[Rotors, Floats]:
        """Return the layout's rotors followed by the neighbours', and the layout's weights of each direction."""
        n, others = len(layout), self.neighbours
        xy = np.concatenate([layout.xy, others.layout.xy]).astype(float)
        every = Layout(xy, np.concatenate([layout.kind, others.layout.kind]).astype(np.int64))
        hub_m, diameter_m = every.each(self.types, "hub_height_m"), every.each(self.types, "rotor_diameter_m")
        for values, stated in ((hub_m, others.hub_height_m), (diameter_m, others.rotor_diameter_m)):
            np.copyto(values[n:], stated, where=np.isfinite(stated))
        local = self.wind.local(xy, hub_m)
        _require_wind(layout.xy, local.speedup[:n], local.weight[:n])
        ground_m = np.zeros(len(xy)) if self.elevation is None else self.elevation.at(xy)
        expansion = self.wake.expansion(hub_m)
        rotors = Rotors(
            xy[:, 0] - xy[0, 0],
            xy[:, 1] - xy[0, 1],
            _fill_from_nearest(xy, ground_m) + hub_m,
            diameter_m / 2,
            expansion,
            *self.wake.reach(diameter_m, expansion, self._most_ct),
            every.kind,
            _fill_from_nearest(xy, local.speedup),
            self.wake.turbulence.at_hub(hub_m) if self.wake.turbulence else np.empty(0),
        )
        return rotors, local.weight[:n]

    @cached_property
    def curves(self) -> CurveLookup:
        return CurveLookup.of(self.types)

    @cached_property
    def _most_ct(self) -> Floats:
        return np.array([max(max(turbine.ct.max(), turbine.stopped_ct) for turbine in self.types)])

    @cached_property
    def _bins(self) -> tuple[Floats, Floats, Singles, Singles, Singles]:
        """Return the climate as the arrays that the wake sweep takes."""
        climate, ambient = self.wind.climate, np.empty((0, 0))
        more = (0, padded(len(climate.speed_ms)) - len(climate.speed_ms))
        speed_ms, probability = (
            np.pad(_as_kernel_array(climate.speed_ms), more, "edge"),
            np.pad(climate.probability, [(0, 0), more]),
        )
        if self.wake.model.needs_turbulence:
            assert self.wake.turbulence
            ambient = self.wake.turbulence.intensity(climate.direction_deg, speed_ms)
        cells, shares, intensity = (
            np.array(a, np.float32, order="C") for a in (speed_ms * CELLS_PER_MS, probability, ambient)
        )
        return np.radians(climate.direction_deg), speed_ms, cells, shares, intensity

    def _sweep(self, rotors: Rotors, state_kw: Singles) -> Floats:
        climate = self.wind.climate
        directions, n = len(climate.direction_deg), len(rotors.x_m)
        mean_kw = np.empty((2, directions, n))
        job, sweep = (
            Sweep(rotors, self.curves, self.wake.width_d, *self._bins, mean_kw, state_kw),
            self.wake.model.sweep,
        )

        def run(spans: Iterator[tuple[int, int]]) -> None:
            scratch = Scratch.empty(n, len(climate.speed_ms))
            for span in spans:
                sweep(job, *span, scratch)

        threads = min(core_count(), n * climate.probability.size // _WORTH_A_THREAD)
        parts = min(directions, _SPANS_A_THREAD * threads) if threads > 1 else 1
        share_out(run, pairwise(directions * part // parts for part in range(parts + 1)), threads)
        return mean_kw


def _sum_directions(mean_kw: Floats, weight: Floats) -> Floats:
    """Sum an array of (2, directions, turbines) over the directions, with each turbine's weights."""
    return mean_kw.sum(axis=1) * weight.T if weight.shape[1] == 1 else np.einsum("kdn,nd->kn", mean_kw, weight)


def _as_kernel_array(values: Floats) -> Floats:
    """Convert to the one array type for which the sweep is compiled."""
    return np.array(values, float, order="C")


def _require_wind(xy: Floats, speedup: Floats, weight: Floats) -> None:
    unknown = ~np.isfinite(speedup.sum(axis=1) + weight.sum(axis=1))
    if unknown.any():
        x, y = xy[unknown][0]
        raise InputError(
            f"The wind map has no value at {unknown.sum()} of the turbines, the first at ({x:.0f}, {y:.0f}). "
            "Give a wind.mean_speed raster or a resource grid that covers them, or move them."
        )


def _fill_from_nearest(xy: Floats, values: Floats) -> Floats:
    """A rotor beyond the edge of a map, as a neighbour may be, takes the value of the nearest one on it."""
    values = _as_kernel_array(values)
    if np.isfinite(values.sum()):
        return values
    known = np.isfinite(values.reshape(len(xy), -1)).all(axis=1)
    if not known.any():
        return np.zeros_like(values)
    for index in np.flatnonzero(~known):
        values[index] = values[known][np.hypot(*(xy[known] - xy[index]).T).argmin()]
    return values
