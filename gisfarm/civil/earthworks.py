"""The finished ground: the paved areas at their levels, and the slopes from their edges to the natural ground.

It is one surface for the whole farm, so that no volume is counted twice where a road meets a pad or another road.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from gisfarm.civil.platforms import height_on
from gisfarm.civil.profile import Profile
from gisfarm.civil.room import CARRIAGEWAY_M, Room
from gisfarm.core.arrays import Floats, Ints
from gisfarm.geo.shapes import parts, polygons, without
from gisfarm.roads.lines import as_complex, as_xy, at, heading, outline, unit
from gisfarm.routing.pricing import BATTER

RAY_M = np.array([0, 0.5, 1, 2, 3, 4.5, 6, 8, 11, 15, 20, 26, 33, 40])  # a slope that is wider needs a wall
CELL_M, BLOCK = 1.5, 2
DRAFT_SAMPLES, COARSEST_M = 5000, 5.0  # on the paving, and between two samples
SKEW = np.exp(0.3j)  # samples in rows along a road would all miss, or all hit, its narrow slopes
EDGE_M = 3.0
SLIGHT_M = 0.2
STRIP = 200_000  # samples at a time, to bound the memory
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
_ROW = 2.0**24  # more blocks than any farm is long


class Earthworks(NamedTuple):
    """For each road and then each area. `slopes` has the cut and the fill slopes in plan, with their greatest width."""

    cut_m3: Floats
    fill_m3: Floats
    slope_width_m: Floats
    slopes: dict[str, tuple[shapely.Geometry, float]]


def slope_widths(room: Room, edge: np.ndarray, outward: np.ndarray, level: Floats) -> Floats:
    """From each point of an edge to where its slope meets the ground: positive in cut, negative in fill."""
    above = room.heights(edge[:, None] + outward[:, None] * RAY_M) - level[:, None]
    sign = np.sign(np.nan_to_num(above[:, 0]))
    left = np.nan_to_num(sign[:, None] * above - RAY_M * BATTER)
    left[:, -1] = np.minimum(left[:, -1], 0)
    met = np.maximum(np.argmax(left <= 0, axis=1), 1)
    before, after = (left[np.arange(len(left)), met - back] for back in (1, 0))
    return sign * (RAY_M[met - 1] + np.diff(RAY_M)[met - 1] * before / np.maximum(before - after, 1e-9))


def _sides(rings: tuple[np.ndarray, Ints], most_m: float) -> tuple[np.ndarray, Ints]:
    """Numbered rings in short pieces: the two ends of each, and the number of its ring."""
    xy, ring = shapely.get_coordinates(shapely.segmentize(rings[0], most_m), return_index=True)
    z = as_complex(xy)
    kept = (ring[1:] == ring[:-1]) & (z[1:] != z[:-1])
    return np.column_stack([z[:-1], z[1:]])[kept], rings[1][ring[1:][kept]]


def _rings(areas: np.ndarray) -> tuple[np.ndarray, Ints]:
    """Return the areas' rings, and the number of each ring's area."""
    pieces, area = shapely.get_parts(areas, return_index=True)
    rings, piece = shapely.get_rings(pieces, return_index=True)
    return rings, area[piece]


def _edges(shapes: Any, most_m: float) -> tuple[np.ndarray, np.ndarray, Ints]:
    """Return points round the shapes, the outward direction at each, and the number of its ring."""
    rings = shapely.get_rings(shapely.orient_polygons(parts(shapes, 2)))
    sides, ring = _sides((rings, np.arange(len(rings))), most_m)
    return sides.mean(axis=1), -1j * unit(sides[:, 1] - sides[:, 0]), ring


class Planes(NamedTuple):
    """For each area, its level at `centre` and its `rise`, as for a platform. With a NaN level it follows the road."""

    level_m: Floats
    centre: np.ndarray
    rise: np.ndarray


class MainRoad(NamedTuple):
    """Points along the main roads near the entrances, and their levels."""

    points: KDTree
    level_m: Floats

    @classmethod
    def through(cls, lines: list[np.ndarray], room: Room) -> Self:
        z = np.concatenate([np.empty(0), *lines])
        level_m = room.heights(z)
        return cls(KDTree(as_xy(z[np.isfinite(level_m)])), level_m[np.isfinite(level_m)])

    def warped(self, z: np.ndarray, apart_m: Floats, level_m: Floats) -> Floats:
        """Return the level of paving that lies between a main road and a new one, which is `apart_m` away."""
        distance_m, near = self.points.query(as_xy(z), distance_upper_bound=RAY_M[-1])
        share = apart_m / (apart_m + np.maximum(distance_m - CARRIAGEWAY_M, 0))
        return level_m + share * (np.append(self.level_m, 0)[near] - level_m)


class Formation:
    """The roads at their levels, and the paved or levelled `areas` beside them. An area of None is left out."""

    def __init__(
        self,
        roads: list[Floats],
        profiles: list[Profile],
        widths_m: Floats,
        areas: np.ndarray,
        planes: Planes,
        main: MainRoad,
    ) -> None:
        columns = []
        for owner, (xy, profile) in enumerate(zip(roads, profiles, strict=True)):
            along = np.linspace(0, profile.chainage_m[-1], int(profile.chainage_m[-1]) + 2)
            columns.append((at(xy, along), heading(xy, along, 0.5), *profile.at(along), np.full(len(along), owner)))
        self.z, self.along, self.level, self.grade, self.owner = map(np.concatenate, zip(*columns, strict=True))
        self.centrelines = KDTree(as_xy(self.z), balanced_tree=False)
        self.areas, self.planes, self.main = areas, planes, main
        self.sides, self.side_area = _sides(_rings(areas), 1.0)
        self.near_sides = KDTree(as_xy(self.sides.mean(axis=1)), balanced_tree=False)
        self.roads, self.half_m, self.road_count = roads, widths_m / 2, len(roads)

    @cached_property
    def paved(self) -> shapely.Geometry:
        surfaces = shapely.buffer([shapely.LineString(xy) for xy in self.roads], self.half_m, quad_segs=4)
        return shapely.union_all([*surfaces, *shapely.buffer(self.areas, 0.02, quad_segs=3)])

    def nearest(self, z: np.ndarray) -> tuple[Floats, Floats, Ints]:
        """For each point: how far it is from paving, the level there, and whose that is."""
        near = self.centrelines.query(as_xy(z))[1]
        seen = (z - self.z[near]) / self.along[near]
        level, owner = self.level[near] + self.grade[near] * seen.real.clip(-0.5, 0.5), self.owner[near]
        apart = np.maximum(np.hypot(np.maximum(np.abs(seen.real) - 0.5, 0), seen.imag) - self.half_m[owner], 0)
        off = np.flatnonzero(apart > 0)
        distance, area = self._nearest_area(z[off])
        nearer = distance < apart[off]
        point, area = off[nearer], area[nearer]
        on_plane = self.planes.level_m[area] + height_on(self.planes.rise[area], z[point] - self.planes.centre[area])
        level[point] = np.where(np.isnan(on_plane), self.main.warped(z[point], apart[point], level[point]), on_plane)
        apart[point], owner[point] = distance[nearer], self.road_count + area
        return apart, level, owner

    def _nearest_area(self, z: np.ndarray) -> tuple[Floats, Ints]:
        distance, area = np.full(len(z), np.inf), np.zeros(len(z), np.int64)
        roughly, side = self.near_sides.query(as_xy(z), distance_upper_bound=RAY_M[-1])
        near = np.flatnonzero(np.isfinite(roughly))
        start, end = self.sides[side[near]].T
        seen = (z[near] - start) / unit(end - start)
        distance[near] = np.abs(seen - seen.real.clip(0, np.abs(end - start)))
        area[near] = self.side_area[side[near]]
        by_x = np.argsort(z.real)
        eastings = z.real[by_x]
        for number in np.unique(self.side_area):
            west, south, east, north = self.areas[number].bounds
            some = by_x[slice(*np.searchsorted(eastings, [west, east]))]
            some = some[(z.imag[some] > south) & (z.imag[some] < north)]
            inside = some[shapely.contains_xy(self.areas[number], z.real[some], z.imag[some])]
            distance[inside], area[inside] = 0, number
        return distance, area

    def earthworks(self, room: Room) -> Earthworks:
        """Measure the volumes, and draw the slopes."""
        edge, outward, ring = _edges(self.paved, EDGE_M)
        _, level, owner = self.nearest(edge)
        width, widest = slope_widths(room, edge, outward, level), np.zeros(self.road_count + len(self.areas))
        np.maximum.at(widest, owner, np.abs(width))
        slopes = {
            kind: (self._in_plan(edge, outward, ring, sign * width, room), float((sign * width).max()))
            for kind, sign in (("cut", 1), ("fill", -1))
        }
        return Earthworks(*self._volumes(room, edge, outward * np.abs(width), CELL_M), widest, slopes)

    def draft_earthworks(self, room: Room) -> Earthworks:
        """Measure the volumes from fewer samples, and draw nothing. A slope's width is its mean."""
        paved_m2 = 2 * self.half_m[self.owner].sum() + np.nansum(shapely.area(self.areas))
        cell_m = float(np.clip(np.sqrt(paved_m2 / DRAFT_SAMPLES), CELL_M, COARSEST_M))
        edge, outward, _ = _edges(self.areas[~shapely.is_missing(self.areas)], 2 * cell_m)
        some = slice(None, None, int(2 * cell_m))
        left, half_m = 1j * self.along[some], self.half_m[self.owner[some]]
        edge = np.concatenate([edge, self.z[some] + half_m * left, self.z[some] - half_m * left])
        outward = np.concatenate([outward, left, -left])
        _, level, owner = self.nearest(edge)
        width = np.abs(slope_widths(room, edge, outward, level))
        cut, fill = self._volumes(room, edge, outward * width, cell_m)
        mean_m = np.bincount(owner, width, len(cut)) / np.maximum(np.bincount(owner, minlength=len(cut)), 1)
        return Earthworks(cut, fill, mean_m, {})

    def _volumes(self, room: Room, edge: np.ndarray, slope: np.ndarray, cell_m: float) -> tuple[Floats, Floats]:
        """The finished ground is the natural one, held between level ± distance from the paving / 1.5."""
        cut, fill = np.zeros((2, self.road_count + len(self.areas)))
        for samples in self._samples(edge, slope, cell_m):
            apart, level, owner = self.nearest(samples)
            above = np.nan_to_num(room.heights(samples) - level)
            for total, sign in ((cut, 1), (fill, -1)):
                total += cell_m**2 * np.bincount(owner, np.maximum(sign * above - apart * BATTER, 0), len(total))
        return cut, fill

    def _samples(self, edge: np.ndarray, slope: np.ndarray, cell_m: float) -> Iterator[np.ndarray]:
        """Yield the points of a skewed grid, in the blocks that touch the paving or its slopes."""
        side_m, origin = cell_m * BLOCK, edge[0]
        steps = np.ceil(np.abs(slope) / side_m).astype(int)
        seeds = [edge, self.z[:: int(side_m)]]
        seeds += [(edge + slope * n / np.maximum(steps, 1))[steps >= n] for n in range(1, steps.max() + 1)]
        for area in self.areas[shapely.area(self.areas) > side_m**2]:
            west, south, east, north = area.bounds
            z = (np.arange(west, east, side_m) + 1j * np.arange(south, north, side_m)[:, None]).ravel()
            seeds.append(z[shapely.contains_xy(area, z.real, z.imag)])
        near = ((np.concatenate(seeds) - origin) / SKEW / side_m)[:, None] + _CORNERS
        keys = np.unique(np.floor(near.real) * _ROW + np.floor(near.imag))
        column = np.round(keys / _ROW)
        blocks, within = side_m * (column + 1j * (keys - column * _ROW)), cell_m * (np.arange(BLOCK) + 0.5)
        for some in np.array_split(blocks, len(blocks) * BLOCK**2 // STRIP + 1):
            yield origin + SKEW * (some[:, None, None] + within + 1j * within[:, None]).ravel()

    def _in_plan(
        self, edge: np.ndarray, outward: np.ndarray, ring: Ints, width: Floats, room: Room
    ) -> shapely.Geometry:
        strips = []
        for number in np.unique(ring):
            own = np.flatnonzero(ring == number)
            own = np.append(own, own[0])
            for (span,) in ndimage.find_objects(ndimage.label(width[own] > SLIGHT_M)[0]):
                # In short pieces that overlap, as a long strip may fold over itself inside a bend.
                for start in range(max(span.start - 1, 0), span.stop, 8):
                    some = own[start : min(start + 10, span.stop + 1)]
                    toe = edge[some] + outward[some] * np.maximum(width[some], 0)
                    if len(some) > 1:
                        strips.append(outline(np.append(edge[some] - outward[some], toe[::-1])))
        found = parts(without(shapely.union_all(strips), self.paved))
        found = parts([room.main_roads.taken_from(shape, CARRIAGEWAY_M) for shape in found], 2)
        return polygons(found[shapely.area(found) > 1])
