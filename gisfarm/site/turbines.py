"""Turbines placed on the ground."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Bools, Floats, Ints

_SAME_TOWER_M, _REGISTER_ERROR_M = 10.0, 50.0


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions, (n, 2) in metres, and for each an index into the project's turbine types."""

    xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    kind: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.xy)

    def each(self, types: Sequence[object], quantity: str) -> Floats:
        """Return a quantity of the types, such as `rated_kw`, for each turbine."""
        return np.array([getattr(t, quantity) for t in types], float)[self.kind]


@dataclass(frozen=True, eq=False)
class Turbines:
    """A layout whose turbines have names. A mode that is empty, or missing, is still to be chosen.

    `finished_m` is the level of each one's platform, once the civil works have been designed.
    """

    layout: Layout = field(default_factory=Layout)
    ids: tuple[str, ...] = ()
    locked: Bools = field(default_factory=lambda: np.empty(0, bool))
    noise_mode: tuple[str, ...] = ()
    day_noise_mode: tuple[str, ...] = ()
    finished_m: Floats | None = None


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Others' turbines, which cast wakes, noise and flicker. A NaN size or sound power means that of the type."""

    layout: Layout = field(default_factory=Layout)
    hub_height_m: Floats = field(default_factory=lambda: np.empty(0))
    rotor_diameter_m: Floats = field(default_factory=lambda: np.empty(0))
    sound_power_dba: Floats = field(default_factory=lambda: np.empty(0))
    own_xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Those that were listed too, but are the farm's own."""
    kept_ids: tuple[str, ...] = ()
    """The names of the last few, which are no neighbour's: they are the owner's old turbines that stay."""

    @property
    def others(self) -> int:
        """Return how many belong to others."""
        return len(self.layout) - len(self.kept_ids)

    def hold_for(self, xy: Floats) -> bool:
        """Tell whether the same turbines would be left out as the farm's own, if the farm's stood at `xy`."""
        own = own_among(np.vstack([self.layout.xy[: self.others], self.own_xy]), xy)
        return bool(own[self.others :].all() and not own[: self.others].any())


@dataclass(frozen=True, eq=False)
class ReferenceTurbines:
    """Turbines that run. One with a NaN energy only casts its wake, and a NaN hub height means that of the type."""

    layout: Layout
    ids: tuple[str, ...]
    hub_height_m: Floats
    measured_mwh: Floats


def own_among(listed_xy: Floats, own_xy: Floats) -> Bools:
    """Mark the listed turbines that are the farm's own. A register may be some way off, if it is so for all."""
    if not (len(listed_xy) and len(own_xy)):
        return np.zeros(len(listed_xy), bool)
    apart_m = cdist(listed_xy, own_xy)
    all_twinned = len(own_xy) > 1 and bool((apart_m.min(axis=0) <= _REGISTER_ERROR_M).all())
    return apart_m.min(axis=1) <= (_REGISTER_ERROR_M if all_twinned else _SAME_TOWER_M)
