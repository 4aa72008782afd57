"""Checks the wind at each turbine against its class in IEC 61400-1."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.notes import Notes, list_names
from gisfarm.energy.complex_terrain import fit_planes, is_complex
from gisfarm.energy.effective_turbulence import QUOTED_MS, SPEEDS_MS, EffectiveTurbulence
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.surface import Surface
from gisfarm.project.suitability import SuitabilitySettings
from gisfarm.project.wind import TurbineSettings
from gisfarm.site.turbines import Neighbours, Turbines
from gisfarm.wind import iec
from gisfarm.wind.climate import WindResource
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.iec import IecClass

SLACK = 1e-6
"""A limit may be passed by this share, which is what rounding a coordinate can add."""

_MOST_NAMED = 5
_QUOTED = int(np.searchsorted(SPEEDS_MS, QUOTED_MS))
_PLANE_HUB_HEIGHTS = 5.0


class Condition(StrEnum):
    """A wind condition that a turbine's class limits."""

    TURBULENCE = "turbulence"
    MEAN_SPEED = "mean speed"
    EXTREME_SPEED = "50-year wind"
    SHEAR = "shear"
    INFLOW = "inflow"
    AIR_DENSITY = "air density"


@dataclass(frozen=True, eq=False)
class TurbineSuitability:
    """The wind at one turbine. The turbulence intensities go by `SPEEDS_MS`. What is unknown is NaN, and passes."""

    turbine_id: str
    iec_class: IecClass
    ambient: Floats
    effective: Floats
    mean_speed_ms: float
    extreme_speed_ms: float
    shear: float
    inflow_deg: float
    air_density: float
    complex_terrain: bool

    @property
    def ambient_ti_pct(self) -> float:
        return 100 * self.ambient[_QUOTED]

    @property
    def effective_ti_pct(self) -> float:
        return 100 * self.effective[_QUOTED]

    @cached_property
    def use(self) -> Floats:
        """Return the effective turbulence at each speed, as a share of what the class allows."""
        return self.iec_class.use(self.effective, SPEEDS_MS)

    @cached_property
    def failures(self) -> tuple[Condition, ...]:
        failed = {
            Condition.TURBULENCE: self.use.max() > 1 + SLACK,
            Condition.MEAN_SPEED: self.mean_speed_ms > self.iec_class.mean_ms,
            Condition.EXTREME_SPEED: self.extreme_speed_ms > self.iec_class.reference_ms,
            Condition.SHEAR: self.shear < iec.SHEAR[0] - SLACK or self.shear > iec.SHEAR[1] + SLACK,
            Condition.INFLOW: self.inflow_deg > iec.MOST_INFLOW_DEG,
            Condition.AIR_DENSITY: self._is_too_dense,
        }
        return tuple(condition for condition, fails in failed.items() if fails)

    @property
    def _is_too_dense(self) -> bool:
        """Air that is denser than the design's passes only where ρ V² stays within the design's."""
        own = self.iec_class
        speed_use = max(self.mean_speed_ms / own.mean_ms, self.extreme_speed_ms / own.reference_ms)
        return self.air_density * min(speed_use, 1) ** 2 > own.air_density * (1 + SLACK)

    @property
    def least_class(self) -> str:
        """Return the lowest standard class that would suit, or S if none would."""
        return iec.least_class(self.mean_speed_ms, self.extreme_speed_ms, self.effective / (1 + SLACK), SPEEDS_MS)


class SuitabilityResult(NamedTuple):
    turbines: tuple[TurbineSuitability, ...]

    @property
    def most_turbulent(self) -> TurbineSuitability:
        return max(self.turbines, key=lambda turbine: turbine.use.max())


@dataclass(frozen=True, eq=False)
class Suitability:
    """Checks layouts. `classes` go by type, and `extreme_ms` is a given 50-year wind at the climate's own place."""

    turbulence: EffectiveTurbulence
    classes: tuple[IecClass, ...]
    wind: WindResource
    elevation: Surface | None = None
    extreme_ms: float | None = None
    air_density: float = iec.STANDARD_DENSITY

    @classmethod
    def of(
        cls,
        settings: SuitabilitySettings,
        turbines: Sequence[TurbineSettings],
        types: Sequence[TurbineType],
        wind: WindResource,
        neighbours: Neighbours,
        elevation: Surface | None,
        air_density: float,
    ) -> Self:
        turbulence = EffectiveTurbulence(types, wind.climate, settings.woehler_exponent, neighbours)
        classes = tuple(map(_design_class, turbines))
        return cls(turbulence, classes, wind, elevation, settings.extreme_speed_ms, air_density)

    @cached_property
    def ambient_faults(self) -> list[str | None]:
        """Return a message for each type whose class the ambient turbulence alone breaks, and None for the others."""
        faults: list[str | None] = []
        for turbine, own, intensity in zip(self.turbulence.types, self.classes, self.turbulence.ambient, strict=True):
            use = own.use(intensity, SPEEDS_MS)
            worst, enough = use.argmax(), iec.least_category(own, intensity, SPEEDS_MS)
            cure = "No standard class would do: it needs class S"
            if enough:
                better, is_standard = re.subn(r"A\+|[ABC]", enough, own.name)
                cure = f"{f'Class {better}' if is_standard else f'Category {enough}'} would do, before wakes"
            fault = (
                f"The ambient turbulence alone breaks class {own} of {turbine.name}: it is "
                f"{100 * intensity[worst]:.1f} % at {SPEEDS_MS[worst]:g} m/s, where "
                f"{100 * own.limit(SPEEDS_MS)[worst]:.1f} % is allowed. {cure}."
            )
            faults.append(fault if use[worst] > 1 + SLACK else None)
        return faults

    def assess(self, turbines: Turbines) -> SuitabilityResult:
        layout, types = turbines.layout, self.turbulence.types
        hub_m, diameter_m = layout.each(types, "hub_height_m"), layout.each(types, "rotor_diameter_m")
        intensity = self.turbulence.of(layout)
        mean_ms, extreme_ms, energy_rose = self._speeds(layout.xy, hub_m)
        inflow_deg = (np.abs(self._inflow_deg(layout.xy, hub_m)) * energy_rose).sum(axis=1)
        shear, density = self._shear(layout.xy, hub_m, diameter_m), np.full(len(layout), self.air_density)
        if isinstance(self.wind, FlowWind):
            density = self.wind.density(layout.xy, hub_m)
        uneven = is_complex(self.elevation, layout.xy, hub_m) if self.elevation else np.zeros(len(layout), bool)
        found = zip(intensity, mean_ms, extreme_ms, shear, inflow_deg, density, uneven.tolist(), strict=True)
        return SuitabilityResult(
            tuple(
                TurbineSuitability(name, self.classes[kind], self.turbulence.ambient[kind], *each)
                for name, kind, each in zip(turbines.ids, layout.kind, found, strict=True)
            )
        )

    def _speeds(self, xy: Floats, hub_m: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each hub's mean speed, its 50-year wind, and each direction's share of the wind's energy."""
        climate, local = self.wind.climate, self.wind.local(xy, hub_m)
        speedup = local.speedup * np.reshape(local.to_true_speed, (-1, 1))
        run, power = (climate.probability @ climate.speed_ms**order for order in (1, 3))
        mean_ms, cubes = (local.weight * speedup * run).sum(axis=1), local.weight * speedup**3 * power
        gain = mean_ms / run.sum()
        if self.extreme_ms:
            extreme_ms = self.extreme_ms * gain
        else:
            measured = climate.basis and climate.basis.measured
            logged_ms = measured.speed_ms.max() * mean_ms / measured.mean_ms if measured else 0.0
            extreme_ms = np.maximum(iec.fifty_year_ms(mean_ms, cubes.sum(axis=1)), logged_ms)
        return mean_ms, extreme_ms, cubes / cubes.sum(axis=1, keepdims=True)

    def _shear(self, xy: Floats, hub_m: Floats, diameter_m: Floats) -> Floats:
        """Return the power law's exponent across the rotor."""
        if isinstance(self.wind, FlowWind):
            return self.wind.shear(xy, hub_m, diameter_m)
        basis = self.wind.climate.basis
        if not (basis and basis.profile):
            return np.full(len(xy), np.nan)
        low_m, high_m = hub_m - diameter_m / 2, hub_m + diameter_m / 2
        with np.errstate(all="ignore"):  # the log law has no value below its roughness length
            return np.log(basis.profile(high_m) / basis.profile(low_m)) / np.log(high_m / low_m)

    def _inflow_deg(self, xy: Floats, hub_m: Floats) -> Floats:
        """Return the angles as (turbines, directions). Without a flow model, the wind follows a fitted plane."""
        if isinstance(self.wind, FlowWind):
            return self.wind.inflow_deg(xy, hub_m)
        if self.elevation is None:
            return np.full((len(xy), 1), np.nan)
        slopes = fit_planes(self.elevation, xy, _PLANE_HUB_HEIGHTS * hub_m)[0]
        angle = np.radians(self.wind.climate.direction_deg)
        return np.degrees(np.arctan(-slopes @ [np.sin(angle), np.cos(angle)]))


def _design_class(turbine: TurbineSettings) -> IecClass:
    return IecClass.of(
        turbine.iec_class or "",
        reference_ms=turbine.design_extreme_ms,
        mean_ms=turbine.design_mean_ms,
        intensity=(turbine.design_turbulence_pct or 0) / 100,
        air_density=turbine.design_air_density,
    )


def note_unsuited(result: SuitabilityResult, notes: Notes) -> None:
    """Warn of the conditions that the turbine's maker must weigh. Turbulence is a rule, and so a violation instead."""
    for condition in Condition:
        failed = [turbine for turbine in result.turbines if condition in turbine.failures]
        if condition is Condition.TURBULENCE or not failed:
            continue
        cure = "Ask the maker to check the loads"
        if condition in (Condition.MEAN_SPEED, Condition.EXTREME_SPEED):
            cure += f", or choose class {' or '.join(sorted({turbine.least_class for turbine in failed}))} there"
        names = list_names((turbine.turbine_id for turbine in failed), _MOST_NAMED)
        verb = "stands" if len(failed) == 1 else "stand"
        notes.warn("suitability", f"{names} {verb} where the {condition} is outside the turbine's class. {cure}.")
    if names := list_names((turbine.turbine_id for turbine in result.turbines if turbine.complex_terrain), _MOST_NAMED):
        notes.warn(
            "suitability",
            f"The terrain is complex at {names}. Turbulence there may be up to 15 % higher than is checked here. "
            "Measure near those turbines, and ask the maker to check the loads.",
        )
