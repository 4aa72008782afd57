"""Mapped zones of soil."""

from dataclasses import dataclass

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.geo.raster import CLEARANCE_M
from gisfarm.geo.shapes import clipped, merged, parts


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons that each have one value. Where they overlap, the least counts."""

    tree: shapely.STRtree
    values: Floats
    cell_m: float = 20.0

    def at(self, xy: Floats) -> Floats:
        point, zone = self.tree.query(shapely.points(xy))
        inside = shapely.intersects_xy(self.tree.geometries[zone], *np.asarray(xy)[point].T)
        found = np.full(len(xy), np.nan)
        np.fmin.at(found, point[inside], self.values[zone[inside]])
        return found

    def unknown(self, area: shapely.Geometry) -> shapely.Geometry:
        box = area.envelope.buffer(1, join_style="mitre")
        return _add_clearance(box.difference(merged(clipped(self.tree.geometries, box))))

    def below(self, least: float, area: shapely.Geometry) -> shapely.Geometry:
        return _add_clearance(clipped(self.tree.geometries[self.values < least], area.envelope.buffer(1)))


def _add_clearance(shapes: shapely.Geometry | np.ndarray) -> shapely.Geometry:
    return merged(shapely.buffer(parts(shapes), CLEARANCE_M, join_style="mitre"))
