"""What a rule provides, to the report and to the search."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import shared
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.model.inputs import Inputs
from gisfarm.site.model import DeniedLand
from gisfarm.site.turbines import Layout, Turbines


class Spacing(NamedTuple):
    """The least distance between turbines. `least_m` has an entry for each type; a pair keeps the larger of its two.

    An offset times the 2 × 2 `ellipse_transform` has the length that is compared with it.
    """

    least_m: Floats
    ellipse_transform: Floats


@shared
def separation(spacing: Spacing, dx: Any, dy: Any, kind: Any, other: Any) -> tuple[Any, Any]:
    """Return the squares of two turbines' distance and of the distance that they need. Takes numbers or arrays."""
    turn = spacing.ellipse_transform
    apart = (dx * turn[0, 0] + dy * turn[1, 0]) ** 2 + (dx * turn[0, 1] + dy * turn[1, 1]) ** 2
    return apart, np.maximum(spacing.least_m[kind], spacing.least_m[other]) ** 2


def shortfall_m(spacing: Spacing, these: Layout, those: Layout) -> Floats:
    """Return how much too close each of `these` is to each of `those`, in metres; negative where there is room."""
    dx, dy = (np.subtract.outer(a, b) for a, b in zip(these.xy.T, those.xy.T, strict=True))
    apart, needed = separation(spacing, dx, dy, these.kind[:, None], those.kind)
    return np.sqrt(needed) - np.sqrt(apart)


@dataclass(frozen=True, eq=False)
class SumLimit:
    """At each receptor and in each channel, the turbines' loads must add up to no more than a limit.

    `load[kind, bearing, distance, rise, channel]` is one turbine's term, and is read linearly between its nodes.
    Bearings are of the turbine from the receptor, evenly round the compass from grid north. Distances are in plan,
    in equal ratios over `distance_m`; a farther turbine adds nothing. Rises are of the turbine's hub over the
    receptor, evenly over `rise_m`. Bearing and rise may have a single node.

    `receptors` are rows of x, y and elevation, and `limit` is (receptors, channels), less what neighbours add.
    With `receptors` None, each turbine's hub is one, neighbours are sources, and `limit` is (kinds, channels).

    The table may be rough: `exact(layout)` gives each receptor's true load over its limit, in its worst channel.
    If `lost_mwh` is set, the limit may be broken, at that yearly loss for each excess of one whole limit.
    `name` is the project key, and `ids` name the receptors in messages.
    """

    name: str
    load: NDArray[np.float32]
    distance_m: tuple[float, float]
    rise_m: tuple[float, float]
    receptors: Floats | None
    limit: Floats
    exact: Callable[[Layout], Floats]
    ids: Sequence[str] = ()
    lost_mwh: float = 0.0

    @property
    def is_mutual(self) -> bool:
        return self.receptors is None


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules as every layout method gets them. A layout's `kind` indexes `types`.

    `types` are the project's, followed by their other operating modes. `base_kind` leads back to the project's.
    """

    types: tuple[TurbineType, ...]
    base_kind: Ints
    spacing: Spacing
    least: int = 1
    most: int = 10**9
    max_kw: float = np.inf
    sums: tuple[SumLimit, ...] = ()

    @classmethod
    def unrestricted(cls, types: Sequence[TurbineType]) -> Self:
        return cls(tuple(types), np.arange(len(types)), Spacing(np.zeros(len(types)), np.eye(2)))

    @property
    def rated_kw(self) -> Floats:
        """Return the rating of each kind of turbine. A quiet mode counts with its type's rating."""
        return np.array([self.types[kind].rated_kw for kind in self.base_kind], float)

    @property
    def new_kw(self) -> Floats:
        """Return the ratings of the kinds that may be built."""
        return self.rated_kw[[self.types[kind].may_be_built for kind in self.base_kind]]

    def with_modes(self, modes: Sequence[tuple[int, TurbineType]]) -> Self:
        """Return the rules with these modes added, each with the index of its type. Call this before `with_sum`."""
        assert not self.sums
        base_kind = np.append(self.base_kind, np.array([kind for kind, _ in modes], np.int64))
        spacing = self.spacing._replace(least_m=self.spacing.least_m[base_kind])
        return replace(self, types=(*self.types, *(mode for _, mode in modes)), base_kind=base_kind, spacing=spacing)

    def with_sum(self, limit: SumLimit) -> Self:
        return replace(self, sums=(*self.sums, limit))


@dataclass(frozen=True, eq=False)
class Constraint:
    """A rule that reports its violations, and takes one of three forms in the search.

    A place is allowed or not: `denied`. A pair is too near, or a sum at a receptor is too large: `restrict`.
    """

    inputs: Inputs

    @property
    def is_on(self) -> bool:
        return True

    def violations(self, turbines: Turbines) -> Iterable[Violation]:
        raise NotImplementedError

    def denied(self, turbine: TurbineType) -> Iterable[DeniedLand]:
        """Return the land on which this type's tower may not stand."""
        return ()

    def restrict(self, rules: Rules) -> Rules:
        return rules
