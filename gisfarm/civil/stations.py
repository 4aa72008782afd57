"""The stations along a tree of roads at which its levels are designed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely

from gisfarm.civil.branches import MAIN_ROAD, Branch
from gisfarm.civil.platforms import Platform
from gisfarm.civil.room import Room
from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.geo.shapes import parts
from gisfarm.roads.lines import as_xy, at, heading

STATION_M = 10.0
ROUGH_PARTS, ROUGH_M = 4, 0.1  # stations are this much closer where the ground is this far from a line between two
NEAREST_M = 1.0  # between two stations


class Stretch(NamedTuple):
    road: int
    start_m: float
    end_m: float


@dataclass(frozen=True, eq=False)
class Stations:
    """The stations of all the roads, one road after another. A road's stations start at its entry in `first`.

    A road is `straight` from a station to the next beside a platform, and where it overlaps another road at a fork.
    Each road starts with `share` of the last grade of its `parent`. `anchors` has each platform's station.
    """

    first: Ints
    road: Ints
    chainage_m: Floats
    z: np.ndarray
    ground_m: Floats
    side_slope: Floats
    straight: Bools
    parent: Ints
    share: Floats
    anchors: Ints

    @classmethod
    def along(cls, branches: list[Branch], widths_m: Floats, platforms: Sequence[Platform], room: Room) -> Self:
        lines = np.array([shapely.LineString(branch.xy) for branch in branches])
        tree, middles = shapely.STRtree(lines), shapely.points(as_xy(np.array([each.middle for each in platforms])))
        held = [*_overlaps(lines, widths_m), *(part for each in platforms for part in _frontage(each, tree))]
        fronts = tree.nearest(middles)
        anchors_m = shapely.line_locate_point(lines[fronts], middles)
        columns: list[tuple[np.ndarray, ...]] = []
        for road, (branch, line) in enumerate(zip(branches, lines, strict=True)):
            spans = np.reshape([each[1:] for each in held if each.road == road], (-1, 2))
            along = _chainages(branch.xy, line.length, np.append(spans, anchors_m[fronts == road]), room)
            z, left = at(branch.xy, along), 1j * heading(branch.xy, along) * widths_m[road]
            ground, to_left, to_right = room.heights(np.array([z, z + left, z - left]))
            known = ~np.isnan(ground)
            ground = np.interp(along, along[known], ground[known]) if known.any() else np.zeros(len(along))
            middle = (along + np.append(along[1:], np.inf))[:, None] / 2
            straight = ((middle > spans[:, 0]) & (middle < spans[:, 1])).any(axis=1)
            side_slope = np.nan_to_num(np.abs(to_left - to_right) / (2 * widths_m[road]))
            columns.append((np.full(len(along), road), along, z, ground, side_slope, straight))
        first = np.cumsum([0, *(len(each[0]) for each in columns)])
        anchors = [first[i] + np.abs(columns[i][1] - m).argmin() for i, m in zip(fronts, anchors_m, strict=True)]
        roads, along, z, ground, side_slope, straight = map(np.concatenate, zip(*columns, strict=True))
        parent, share = np.array([b.parent for b in branches]), np.array([_share(b, branches) for b in branches])
        return cls(first, roads, along, z, ground, side_slope, straight, parent, share, np.array(anchors, np.int64))

    @property
    def is_last(self) -> Bools:
        return np.diff(self.road, append=-1) != 0

    @property
    def span_m(self) -> Floats:
        """Return the length of road for which each station stands."""
        step_m = np.maximum(np.diff(self.chainage_m), 0)
        return (np.append(step_m, 0) + np.append(0, step_m)) / 2

    @property
    def free_m(self) -> Floats:
        """Return the chainages between which a curve may lie, if its PVI is between each station and the next."""
        number, stops = np.arange(len(self.road)), self.straight | self.is_last
        behind = np.maximum.accumulate(np.where(stops, number + 1, 0)).clip(max=number[-1])
        ahead = np.minimum.accumulate(np.where(stops, number, number[-1])[::-1])[::-1]
        return self.chainage_m[np.column_stack([behind, ahead])]

    def of_road(self, road: int) -> slice:
        return slice(self.first[road], self.first[road + 1])


def _share(branch: Branch, branches: list[Branch]) -> float:
    """A fork is a plane that slopes along the trunk."""
    if branch.parent == MAIN_ROAD:
        return 0.0
    share = -(heading(branch.xy) / heading(branches[branch.parent].xy[::-1])).real
    return float(np.sign(share) if abs(share) > 0.99 else share)


def _overlaps(lines: np.ndarray, widths_m: Floats) -> list[Stretch]:
    surfaces = shapely.buffer(shapely.simplify(lines, 0.05), widths_m / 2, quad_segs=2, cap_style="flat")
    one, other = shapely.STRtree(lines).query(lines, "dwithin", widths_m.max())
    return [
        _stretch(road, lines[road], shapely.get_coordinates(shape))
        for a, b in zip(one[one < other], other[one < other], strict=True)
        for shape in parts(surfaces[a] & surfaces[b], 2)
        if shape.area > 2
        for road in (a, b)
    ]


def _frontage(platform: Platform, roads: shapely.STRtree) -> list[Stretch]:
    """Return the roads' stretches along the platform. There are several where a track is joined or left there."""
    front = shapely.LineString(platform.frontage)
    if not front.length:
        return []
    strip = front.buffer(0.1, cap_style="flat")
    return [
        _stretch(road, roads.geometries[road], shapely.get_coordinates(piece))
        for road in roads.query(strip, "intersects")
        for piece in parts(roads.geometries[road] & strip, 1)
    ]


def _stretch(road: int, line: shapely.LineString, xy: Floats) -> Stretch:
    along = shapely.line_locate_point(line, shapely.points(xy))
    return Stretch(road, along.min(), along.max())


def _chainages(xy: Floats, length_m: float, wanted_m: Floats, room: Room) -> Floats:
    """Return stations at round chainages, at those that are wanted, and closer together on rough ground."""
    along = np.append(np.arange(0, max(length_m - NEAREST_M, 1e-9), STATION_M / ROUGH_PARTS), length_m)
    ground, kept = room.heights(at(xy, along)), np.arange(len(along)) % ROUGH_PARTS == 0
    kept[-1] = True
    kept |= np.abs(ground - np.interp(along, along[kept], ground[kept])) > ROUGH_M
    fixed = [0.0, length_m]
    for chainage_m in wanted_m[::-1]:
        if np.abs(np.subtract(fixed, chainage_m)).min() >= NEAREST_M:
            fixed.append(chainage_m)
    return np.union1d(fixed, along[kept & (np.abs(along[:, None] - fixed).min(axis=1) >= NEAREST_M)])
