"""Surfaces of the cost of reaching a target."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Surface
from gisfarm.routing.cost_surface import GridExtent, Singles


@dataclass(frozen=True, eq=False)
class Distance:
    """Straight distances to a shape."""

    target: shapely.Geometry
    cell_m: float = 25.0

    def at(self, xy: Floats) -> Floats:
        return np.nan_to_num(shapely.distance(shapely.points(xy), self.target), nan=np.inf, posinf=np.inf)


@dataclass(frozen=True, eq=False)
class Surcharged:
    """Another surface of costs, with a fixed sum added."""

    costs: Surface
    extra: float

    @property
    def cell_m(self) -> float:
        return self.costs.cell_m

    def at(self, xy: Floats) -> Floats:
        return self.costs.at(xy) + self.extra


@dataclass(frozen=True, eq=False)
class Cheapest:
    """The least of two surfaces of costs."""

    first: Surface
    second: Surface

    @property
    def cell_m(self) -> float:
        return self.first.cell_m

    def at(self, xy: Floats) -> Floats:
        return np.minimum(self.first.at(xy), self.second.at(xy))


@dataclass(frozen=True, eq=False)
class CostField:
    """Costs at the nodes of a lattice, read bilinearly from those around a point that have one."""

    frame: GridExtent
    cost: Floats
    reached: Singles

    @classmethod
    def of(cls, frame: GridExtent, cost: Floats) -> "CostField":
        reached = np.isfinite(cost).reshape(frame.shape)
        return cls(frame, np.where(reached, cost.reshape(frame.shape), 0), reached.astype(np.float32))

    @property
    def cell_m(self) -> float:
        return self.frame.cell_m

    def at(self, xy: Floats) -> Floats:
        place = ((xy - self.frame[:2]) / self.cell_m).T[::-1]
        cost, weight = (
            ndimage.map_coordinates(values, place, float, order=1, mode="grid-constant")
            for values in (self.cost, self.reached)
        )
        return np.divide(cost, weight, out=np.full(len(xy), np.inf), where=weight > 1e-6)
