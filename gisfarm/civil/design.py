"""The finished civil works: what the civil stage hands to the later ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import Branch
from gisfarm.civil.platforms import Platform
from gisfarm.civil.profile import Profile, Pvi
from gisfarm.civil.works import LaydownArea, PlacedHardstand, SweptPath
from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.costs.civil import AreaKind, AreaQuantity, CivilQuantities, ClearedArea
from gisfarm.roads.quantities import Road


class Volumes(NamedTuple):
    """The cut and fill of one road or area, with its slopes."""

    cut_m3: float
    fill_m3: float
    slope_width_m: float


class Area(NamedTuple):
    """A paved or levelled area. `owner_id` names its road, turbine or substation, and `use` a road area's purpose.

    An area that is part of a `platform` has that platform's level, which is the one at its centre.
    """

    owner_id: str
    shape: shapely.Geometry
    quantity: AreaQuantity
    level_m: float = np.nan
    volumes: Volumes | None = None
    use: str = ""
    platform: Platform | None = None


class Entrance(NamedTuple):
    """A place at which a new road leaves a main road."""

    entrance_id: str
    road_id: str
    xy: Floats
    angle_deg: float | None


class LongSection(NamedTuple):
    """A road's levels, with the place of each station and the width of its slopes there."""

    profile: Profile
    xy: Floats
    left_slope_m: Floats
    right_slope_m: Floats
    pvis: Sequence[Pvi]


class Foundation(NamedTuple):
    """The size of a turbine's foundation, and whether the soil is too weak for a gravity base."""

    diameter_m: float
    piled: bool


@dataclass(frozen=True, eq=False)
class CivilWorks:
    """The roads and what is beside them. `volumes`, `sections` and `widths_m` have an entry for each road, or none."""

    roads: Sequence[Road]
    areas: Sequence[Area]
    entrance_count: int
    violations: Sequence[Violation] = ()
    volumes: Sequence[Volumes] = ()
    sections: Sequence[LongSection] = ()
    entrances: Sequence[Entrance] = ()
    foundations: dict[str, Foundation] = field(default_factory=dict)
    gates: dict[str, shapely.LineString] = field(default_factory=dict)
    branches: Sequence[Branch] = ()
    hardstands: Sequence[PlacedHardstand] = ()
    laydown: Sequence[LaydownArea] = ()
    swept: Sequence[SweptPath] = ()
    slopes: dict[str, tuple[shapely.Geometry, float]] = field(default_factory=dict)
    widths_m: Sequence[float] = ()
    cleared: Sequence[ClearedArea] = ()

    @property
    def quantities(self) -> CivilQuantities:
        roads, areas = [road.quantity for road in self.roads], [area.quantity for area in self.areas]
        return CivilQuantities(roads, areas, self.entrance_count, cleared=self.cleared)

    def shapes(self, kind: AreaKind) -> np.ndarray:
        return np.array([area.shape for area in self.areas if area.quantity.kind == kind], object)

    @property
    def finished_m(self) -> dict[str, float]:
        """Return the finished level at each tower and in each yard that has been levelled, by its name."""
        return {area.owner_id: area.level_m for area in self.areas if area.platform}


class CivilEstimate(NamedTuple):
    """The civil works as estimated, without routing them."""

    quantities: CivilQuantities
    violations: Sequence[Violation]
