"""What a wake model provides."""

from collections.abc import Callable
from typing import NamedTuple

from gisfarm.core.arrays import Floats


class WakeModel(NamedTuple):
    """The functions of one wake model. A `width_d` of 0 lets a wake's first width follow from thrust.

    `expansion(hub_height_m, roughness_m, intensity)` is the default k behind each hub.
    `reach(diameter_m, expansion, ct, width_d, fine)` gives a and b such that no rotor farther than a + b × distance
    from a wake's axis is touched. Unless `fine`, the faint edge of a wake may be left out.
    `deficits(along_m, off_m, radius_m, target_radius_m, k, ct, width_d)` is δ at each point, for the search.
    `sweep` is `sweep_directions`, compiled with the model's own steps, and `sweep_steps` the same for time series.
    `search_power` is the p with which the search adds deficits, as the p-th root of Σ δᵖ.
    `most_expansion` is set where turbulence drives k, and gives the greatest k from the usual one.
    """

    expansion: Callable[[Floats, float | None, Floats], Floats]
    reach: Callable[[Floats, Floats, Floats, float, bool], tuple[Floats, Floats]]
    deficits: Callable[..., Floats]
    sweep: Callable[..., None]
    sweep_steps: Callable[..., None]
    search_power: float = 2.0
    most_expansion: Callable[[Floats], Floats] | None = None

    @property
    def needs_turbulence(self) -> bool:
        return self.most_expansion is not None
