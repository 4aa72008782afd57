"""The choice of wake model, and its parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gisfarm.arrays import Floats
from gisfarm.errors import InputError

DEFAULT_EXPANSION = {"jensen": 0.075, "gaussian": 0.0324555}


@dataclass(frozen=True)
class Wake:
    """Wakes run level from their source's hub, and u = u₀ − √Σ (u₀ᵢ δᵢ)².

    u₀ is a turbine's own free speed, u₀ᵢ that of a turbine upwind, and δᵢ the model's deficit.
    """

    model: Literal["jensen", "gaussian"] = "jensen"
    fixed_expansion: float | None = None
    initial_width_d: float | None = None
    roughness_m: float | None = None

    def expansion(self, hub_height_m: Floats) -> Floats:
        """k of the wake behind each hub."""
        if self.fixed_expansion is not None or self.model != "jensen" or self.roughness_m is None:
            return np.full(np.shape(hub_height_m), self.fixed_expansion or DEFAULT_EXPANSION[self.model])
        if np.any(hub_height_m <= self.roughness_m):
            raise InputError(
                f"wind.roughness_m is {self.roughness_m:g} m, which is not below a hub at "
                f"{np.min(hub_height_m):g} m. Give the roughness length in metres, such as 0.03."
            )
        return 0.5 / np.log(hub_height_m / self.roughness_m)
