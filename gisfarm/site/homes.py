"""The homes that noise and flicker must spare, and the land that the farm has leased."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import merged, polygons

_SLIVER_M = 1.0  # neighbouring parcels seldom share their edges exactly


def _none() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Homes:
    """The homes near the site. A NaN limit, or an empty name of a background curve, means the project's."""

    ids: tuple[str, ...] = ()
    xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    ground_m: Floats = field(default_factory=_none)
    noise_limit_dba: Floats = field(default_factory=_none)
    day_limit_dba: Floats = field(default_factory=_none)
    background: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Parcels:
    """Leased land: a valid polygon or multipolygon for each parcel, and its owner."""

    shapes: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    owners: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.owners)

    @cached_property
    def leased(self) -> shapely.MultiPolygon:
        """Return all the parcels as one shape, without the slivers between them."""
        closed = merged(shapely.buffer(self.shapes, _SLIVER_M / 2, join_style="mitre"))
        return polygons(closed.buffer(-_SLIVER_M / 2, join_style="mitre"))
