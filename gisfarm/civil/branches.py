"""The finished centrelines as a tree of roads, each of which is a row of the layer `roads`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.roads.centrelines import MAIN_ROAD, Centreline, bends_between
from gisfarm.roads.lines import between, length_of, station_of
from gisfarm.roads.quantities import stretches_by_kind

__all__ = ["MAIN_ROAD", "Branch", "branches_of", "children_of"]


class Branch(NamedTuple):
    """A road, drawn away from the main road. It starts at the end of its `parent`, which comes before it.

    `bends` are its intersection points with their radii. It is `heavy` if blades come along it.
    """

    xy: Floats
    kind: str
    parent: int
    width_m: float = 6.0
    bends: Floats = np.empty((0, 3))
    heavy: bool = True
    locked: bool = False


def branches_of(
    roads: Sequence[Centreline], driveways: Sequence[Floats], tracks: shapely.Geometry, widths_m: tuple[float, float]
) -> list[Branch]:
    """Split the roads where a driveway leaves them, and where they join or leave a track.

    `widths_m` are those of a light road and of a heavy one.
    """
    found: list[Branch] = []
    last = {MAIN_ROAD: MAIN_ROAD}
    for number, (xy, bends, kind, parent, heavy, locked) in enumerate(roads):
        line, above, length_m = shapely.LineString(xy), last[parent], length_of(xy)
        leaving = {
            station_of(xy, complex(*way[0])): way for way in driveways if line.distance(shapely.Point(way[0])) < 0.05
        }
        kinds = stretches_by_kind(xy, tracks) if kind == "new" else {0.0: kind}
        # A change of kind just beside a driveway would leave a scrap of road.
        cuts = sorted({0.0, *leaving, *(at for at in kinds if all(abs(at - fork) > 20 for fork in leaving))})
        for start_m, end_m in zip(cuts, [*cuts[1:], length_m], strict=True):
            own = kinds[max(at for at in kinds if at <= (start_m + end_m) / 2)]
            part, points = between(xy, start_m, end_m), bends
            if len(cuts) > 1:
                points = bends_between(bends, start_m, end_m if end_m < length_m else np.inf)
                points[[0, -1], :2] = part[[0, -1]]
            found.append(Branch(part, own, above, widths_m[heavy], points, heavy, locked))
            above = len(found) - 1
            if (way := leaving.get(end_m)) is not None:
                found.append(Branch(way, "driveway", above, widths_m[False], np.column_stack([way, [0, 0]]), False))
        last[number] = above
    return found


def children_of(branches: Sequence[Branch]) -> dict[int, list[int]]:
    below: dict[int, list[int]] = {index: [] for index in range(MAIN_ROAD, len(branches))}
    for index, branch in enumerate(branches):
        below[branch.parent].append(index)
    return below
