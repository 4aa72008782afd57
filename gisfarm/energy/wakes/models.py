"""The wake models, by the names that `wake.model` takes."""

from dataclasses import dataclass
from importlib import import_module
from typing import get_args

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.energy.wakes.base import WakeModel
from gisfarm.project.energy import WakeModelName, WakeSettings
from gisfarm.wind.climate import Climate
from gisfarm.wind.turbulence import Turbulence

MODELS: dict[str, WakeModel] = {name: import_module(f"{__package__}.{name}").MODEL for name in get_args(WakeModelName)}

_WAKES_COST_MS = (5.0, 12.0)


def model_name(settings: WakeSettings, climate: Climate) -> WakeModelName:
    """Return the model that the project names, or the one that `auto` stands for with this wind."""
    if settings.model != "auto":
        return settings.model
    return "niayifar" if climate.turbulence and not settings.expansion else "jensen"


def usual_intensity(turbulence: Turbulence, climate: Climate) -> float:
    """Return the mean ambient turbulence intensity at the speeds at which wakes cost energy."""
    low_ms, high_ms = _WAKES_COST_MS
    weight = climate.probability * (1e-9 + ((climate.speed_ms >= low_ms) & (climate.speed_ms <= high_ms)))
    return float(np.average(turbulence.intensity(climate.direction_deg, climate.speed_ms), weights=weight))


@dataclass(frozen=True)
class Wake:
    """A wake model with a project's parameters. Wakes run level from their source's hub."""

    name: str = "jensen"
    fixed_expansion: float | None = None
    initial_width_d: float | None = None
    roughness_m: float | None = None
    turbulence: Turbulence | None = None
    usual_intensity: float = np.nan

    @classmethod
    def of(cls, settings: WakeSettings, roughness_m: float | None, climate: Climate) -> "Wake":
        name = model_name(settings, climate)
        if not (MODELS[name].needs_turbulence and (turbulence := climate.turbulence)):
            return cls(name, settings.expansion, settings.initial_width_d, roughness_m)
        usual = usual_intensity(turbulence, climate)
        return cls(name, None, settings.initial_width_d, roughness_m, turbulence, usual)

    @property
    def model(self) -> WakeModel:
        return MODELS[self.name]

    @property
    def width_d(self) -> float:
        return float(self.initial_width_d or 0)

    def expansion(self, hub_height_m: Floats) -> Floats:
        """Return k of the wake behind each hub. Where turbulence drives k, it is the usual one in free wind."""
        if self.fixed_expansion:
            return np.full(np.shape(hub_height_m), self.fixed_expansion)
        at_hub = self.turbulence.at_hub(hub_height_m) if self.turbulence else np.ones(np.shape(hub_height_m))
        return self.model.expansion(hub_height_m, self.roughness_m, self.usual_intensity * at_hub)

    def reach(self, diameter_m: Floats, expansion: Floats, ct: Floats) -> tuple[Floats, Floats]:
        """Return how far the exact model's wakes reach off their axis, in the form of `WakeModel.reach`."""
        most = self.model.most_expansion
        return self.model.reach(diameter_m, most(expansion) if most else expansion, ct, self.width_d, True)
