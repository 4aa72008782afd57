"""What grows on the land, and what it costs to clear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import parts
from gisfarm.project.site import Line
from gisfarm.site.hardstands import Hardstand

WORKING_STRIP_M = 5.0  # round all that is built
TRENCH_LANE_M = 6.0  # for an excavator and its spoil
OVERHEAD_CORRIDOR_M = 30.0


@dataclass(frozen=True, eq=False)
class LandCover:
    """The polygons of each class of land cover, by its name. No two classes overlap."""

    classes: dict[str, shapely.MultiPolygon]

    @cached_property
    def _index(self) -> tuple[shapely.STRtree, np.ndarray]:
        groups = [parts(shape, 2) for shape in self.classes.values()]
        shapes = np.concatenate([np.empty(0, object), *groups])
        shapely.prepare(shapes)
        return shapely.STRtree(shapes), np.repeat(np.arange(len(groups)), [len(group) for group in groups])

    def numbers_at(self, xy: Floats) -> np.ndarray:
        """Return the place in `classes` of the class at each point, or -1 where there is none."""
        tree, number = self._index
        point, shape = tree.query(shapely.points(xy))
        inside = shapely.intersects_xy(tree.geometries[shape], *np.asarray(xy)[point].T)
        found = np.full(len(xy), -1)
        found[point[inside]] = number[shape[inside]]
        return found

    def areas_m2(self, land: shapely.Geometry) -> Floats:
        """Return the area of each class within this land."""
        (tree, number), pieces = self._index, parts(land, 2)
        piece, shape = tree.query(pieces, "intersects")
        shared_m2 = shapely.area(shapely.intersection(pieces[piece], tree.geometries[shape]))
        return np.bincount(number[shape], shared_m2, len(self.classes)).astype(float)


@dataclass(frozen=True, eq=False)
class Clearing:
    """The classes that cost something to clear, their prices in that order, and the width that each line clears."""

    cover: LandCover
    per_m2: Floats
    strip_m: dict[Line, float]

    @property
    def priced(self) -> list[tuple[shapely.MultiPolygon, float]]:
        """Return each class's polygons with the cost of clearing a square metre of it."""
        return list(zip(self.cover.classes.values(), self.per_m2.tolist(), strict=True))

    def at(self, xy: Floats) -> Floats:
        """Return the cost of clearing a square metre at each point."""
        return np.append(self.per_m2, 0.0)[self.cover.numbers_at(xy)]


def cleared_m2(hardstand: Hardstand) -> float:
    """Return the area that a hardstand clears on flat ground, without its road."""
    worked = shapely.buffer([hardstand.foundation, hardstand.pad], WORKING_STRIP_M)
    return float(shapely.union_all([*worked, *(shape for _, shape in hardstand.laydown)]).area)
