"""What is already on the site, as the works must keep clear of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.geo.shapes import multi, parts, without
from gisfarm.roads.lines import as_xy, between, length_of
from gisfarm.routing.rules import grown
from gisfarm.site.foundations import MAIN_ROAD_M
from gisfarm.site.model import Exclusion, Site

LEG_M = 150.0
CARRIAGEWAY_M = 3.0  # half of a main road's


class Shapes:
    """An index of named shapes."""

    def __init__(self, named: Iterable[tuple[str, Any]]) -> None:
        groups = [(name, parts(shape)) for name, shape in named]
        self.names = [name for name, found in groups for _ in found]
        self.tree = shapely.STRtree(np.concatenate([np.empty(0, object), *(found for _, found in groups)]))

    def meet(self, shapes: np.ndarray, within_m: float = 0.0) -> Bools:
        return np.isin(np.arange(len(shapes)), self.tree.query(shapes, "dwithin", within_m)[0])

    def names_at(self, shape: shapely.Geometry, within_m: float = 0.0) -> list[str]:
        return list(dict.fromkeys(self.names[i] for i in np.sort(self.tree.query(shape, "dwithin", within_m))))

    def taken_from(self, shape: shapely.Geometry, margin_m: float = 0.0) -> shapely.Geometry:
        near = self.tree.geometries[np.sort(self.tree.query(shape, "dwithin", margin_m))]
        if margin_m and len(near):
            around = shapely.box(*grown(shape.bounds, 2 * margin_m))
            near = shapely.buffer(shapely.intersection(near, around), margin_m, quad_segs=2)
        return without(shape, near)


@dataclass(frozen=True, eq=False)
class Room:
    site: Site

    @cached_property
    def blocked(self) -> Shapes:
        """Return what roads, pads and lorries may not meet."""
        return _named(zone for zone in self.site.exclusions if "roads" in zone.blocks)

    @cached_property
    def avoided(self) -> Shapes:
        """Return what only turbines must keep out of. A pad does too, where it can."""
        return _named(zone for zone in self.site.exclusions if "turbines" in zone.blocks and "roads" not in zone.blocks)

    @cached_property
    def main_roads(self) -> Shapes:
        return Shapes([("a main road", self.site.main_roads)])

    @cached_property
    def _own_land(self) -> shapely.Geometry:
        land = self.site.parcels.leased if len(self.site.parcels) else self.site.boundary
        shapely.prepare(land)
        return land

    def clashes(self, shapes: np.ndarray) -> Bools:
        return self.blocked.meet(shapes) | self.main_roads.meet(shapes, MAIN_ROAD_M)

    def on_own_land(self, shapes: np.ndarray) -> Bools:
        """Tell which shapes lie on the leased land, or without parcels inside the boundary, if there is one."""
        return shapely.covers(self._own_land, shapes) | self._own_land.is_empty

    def inside_own_land_m(self, point: shapely.Point) -> float:
        land = self._own_land
        return np.inf if land.is_empty else float(land.boundary.distance(point)) * land.covers(point)

    def heights(self, z: Any) -> Floats:
        """Return the ground at points of any shape: 0 on a site with no elevation, and NaN where it is unknown."""
        if self.site.elevation is None:
            return np.zeros(np.shape(z))
        return self.site.elevation.at(as_xy(np.ravel(z))).reshape(np.shape(z))

    def main_road_legs(self, xy: Floats) -> list[Floats]:
        """List the main roads that lead away from a point on them, each drawn from it."""
        point, tree = shapely.Point(xy), self.main_roads.tree
        near = shapely.clip_by_rect(tree.geometries[tree.query(point, "dwithin", LEG_M)], *grown((*xy, *xy), LEG_M))
        legs = []
        for line in parts(shapely.line_merge(multi(near, 1))):
            if line.distance(point) < 1:
                road, station = shapely.get_coordinates(line), line.project(point)
                legs += [between(road, station, np.inf), between(road, 0, station)[::-1]]
        return [np.vstack([xy, leg[1:]]) for leg in legs if length_of(leg) > 5]


def _named(zones: Iterable[Exclusion]) -> Shapes:
    return Shapes((zone.name, zone.shape) for zone in zones)
