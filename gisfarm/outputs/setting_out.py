"""The numbered points that a surveyor stakes out at each turbine, yard and entrance."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from gisfarm.civil.room import CARRIAGEWAY_M
from gisfarm.core.language import translatable
from gisfarm.geo.shapes import parts
from gisfarm.outputs.alignments import Piece, plans_of
from gisfarm.outputs.levels import planes_of
from gisfarm.outputs.maps.figures import widths_of
from gisfarm.outputs.profiles import profiles_of
from gisfarm.outputs.result import Result
from gisfarm.roads.lines import as_complex, as_xy

ENTRANCE_M = 90.0  # of road that is set out with its entrance
MAIN_ROAD_M = 2 * CARRIAGEWAY_M
LAYDOWN = {"blades": translatable("Blades"), "boom": translatable("Boom"), "tower": translatable("Tower sections")}


class SetOutPoint(NamedTuple):
    """A point, what it marks, and its finished level, which is NaN where it is left to the site."""

    marks: str
    z: complex
    level_m: float = np.nan


class SettingOut:
    """Finds the points of one design. A point's number is its place in its list, from 1."""

    def __init__(self, design: Result) -> None:
        self.design, self.planes, self.profiles = design, planes_of(design), profiles_of(design)
        self.roads = design.roads[~(design.roads.geometry.isna() | design.roads.is_empty)]

    @cached_property
    def plans(self) -> list[list[Piece]]:
        return plans_of(self.design, self.roads)

    def everywhere(self) -> Iterator[tuple[str, list[SetOutPoint]]]:
        """Yield the name of each turbine, substation and entrance, with its points."""
        for layer, key, points in (
            ("foundations", "turbine_id", self.at_turbine),
            ("substation_yards", "substation_id", self.at_yard),
            ("entrances", "entrance_id", self.at_entrance),
        ):
            yield from (
                (row[key], points(row)) for row in self.design.layer(layer).dropna(subset="geometry").to_dict("records")
            )

    def rows_of(self, layer: str, key: str, name: str) -> Any:
        rows = self.design.layer(layer)
        return rows[(rows[key] == name) & rows.geometry.notna()]

    def at_turbine(self, foundation: dict[str, Any]) -> list[SetOutPoint]:
        name = foundation["turbine_id"]
        found = [self._on_platform(translatable("Tower"), complex(*foundation["geometry"].centroid.coords[0]), name)]
        for pad, level_m in self.rows_of("crane_pads", "turbine_id", name)[["geometry", "level_m"]].to_numpy():
            step_m = level_m - foundation["level_m"]  # which only older results have
            points = (self._on_platform(translatable("Crane pad"), z, name) for z in corners(pad))
            found += [point._replace(level_m=point.level_m + step_m) for point in points]
            found += [self._on_road(translatable("Centreline"), z) for z in self.frontage(pad)]
        for kind, shape in self.rows_of("laydown_areas", "turbine_id", name)[["kind", "geometry"]].to_numpy():
            found += [SetOutPoint(LAYDOWN.get(kind, str(kind)), z) for z in corners(shape)]
        return _distinct(found)

    def at_yard(self, yard: dict[str, Any]) -> list[SetOutPoint]:
        name, gates = yard["substation_id"], self.rows_of("gates", "substation_id", yard["substation_id"])
        places = {
            translatable("Centre"): [complex(*yard["geometry"].centroid.coords[0])],
            translatable("Yard"): corners(yard["geometry"]),
            translatable("Gate"): as_complex(shapely.get_coordinates(gates.geometry)),
        }
        return [self._on_platform(marks, z, name) for marks, own in places.items() for z in own]

    def at_entrance(self, entrance: dict[str, Any]) -> list[SetOutPoint]:
        start = complex(*entrance["geometry"].coords[0])
        found = [self._on_road(translatable("Entrance"), start)]
        for plan in (plan for plan in self.plans if plan and abs(plan[0].start - start) < 1):
            ends_m = np.cumsum([piece.length_m for piece in plan])
            last = plan[min(int(np.searchsorted(ends_m, ENTRANCE_M)), len(plan) - 1)]
            along = last.line.interpolate(last.length_m - max(ends_m[plan.index(last)] - ENTRANCE_M, 0))
            ends = [*(piece.end for piece in plan[: plan.index(last)]), complex(along.x, along.y)]
            found += [self._on_road(translatable("Centreline"), z) for z in ends]
        for kerb in self.kerbs(entrance):
            middle = complex(*kerb.line.interpolate(0.5, normalized=True).coords[0])
            found += [SetOutPoint(translatable("Flare"), z) for z in (kerb.start, middle, kerb.end)]
        return _distinct([*found, *(SetOutPoint(translatable("Widening"), z) for z in self._widening(entrance))])

    def _widening(self, entrance: dict[str, Any]) -> np.ndarray:
        """Return points on the free edge of the paving that a trailer needs beyond the flares."""
        areas, main = self.design.layer("road_areas"), self.design.layer("existing_roads").query("kind == 'main'")
        near = areas[areas.distance(entrance["geometry"]) < ENTRANCE_M / 2]
        paved = shapely.union_all(shapely.buffer(near.geometry.to_numpy(), 0.01, join_style="mitre"))
        z = corners(paved, 0.25)
        points = shapely.points(as_xy(z))
        kept = shapely.dwithin(points, near.geometry[near["kind"] == "widening"].union_all(), 0.05)
        kept &= shapely.dwithin(points, entrance["geometry"], ENTRANCE_M)
        roads = shapely.buffer(self.roads.geometry.to_numpy(), widths_of(self.design, self.roads) / 2)
        taken = shapely.GeometryCollection([*roads, *self.flares(entrance)])
        return z[
            kept
            & ~shapely.dwithin(points, taken, 0.3)
            & ~shapely.dwithin(points, main.union_all(), MAIN_ROAD_M / 2 + 0.3)
        ]

    def frontage(self, pad: shapely.Geometry) -> list[complex]:
        """Return the ends of the centreline along a pad, or nothing if no road runs along it."""
        roads, z = self.roads, corners(pad)
        if roads.empty:
            return []
        points = shapely.points(as_xy(z))
        near = roads.sindex.nearest(points, return_all=False)[1]
        ways = shapely.shortest_line(points, roads.geometry.to_numpy()[near])
        beside = shapely.length(ways) < widths_of(self.design, roads)[near] / 2 + 0.6
        feet = as_complex(shapely.get_coordinates(shapely.get_point(ways[beside], 1)))
        if len(feet) < 2:
            return []
        return feet[list(np.unravel_index(np.abs(feet - feet[:, None]).argmax(), (len(feet),) * 2))].tolist()

    def flares(self, entrance: dict[str, Any]) -> np.ndarray:
        areas = self.rows_of("road_areas", "road_id", entrance["road_id"])
        return areas.geometry[(areas["kind"] == "flare") & (areas.distance(entrance["geometry"]) < 15)].to_numpy()

    def kerbs(self, entrance: dict[str, Any]) -> list[Piece]:
        """Return the arc at the outer edge of each of an entrance's flares."""
        roads = self.rows_of("roads", "road_id", entrance["road_id"])
        paved = shapely.union_all(shapely.buffer(roads.geometry.to_numpy(), widths_of(self.design, roads) / 2 + 0.3))
        arcs = [arc for flare in parts(self.flares(entrance), 2) for arc in _hollow_arcs(flare)]
        return [arc for arc in arcs if not paved.contains(arc.line.interpolate(0.5, normalized=True))]

    def _on_platform(self, marks: str, z: complex, name: str) -> SetOutPoint:
        return SetOutPoint(marks, z, float(self.planes[name].at(as_xy(z))) if name in self.planes else np.nan)

    def _on_road(self, marks: str, z: complex) -> SetOutPoint:
        point, roads = shapely.Point(z.real, z.imag), self.roads
        for name, line in roads.iloc[roads.sindex.nearest(point)[1]][["road_id", "geometry"]].to_numpy():
            if name in self.profiles:
                return SetOutPoint(marks, z, float(self.profiles[name].at(np.array(line.project(point)))[0]))
        return SetOutPoint(marks, z)


def corners(shape: shapely.Geometry, off_m: float = 0.5) -> np.ndarray:
    """Return the corners of an area, anticlockwise. A curved side has a point wherever it is `off_m` off line."""
    rings = shapely.get_exterior_ring(shapely.orient_polygons(parts(shape.simplify(off_m), 2)))
    return np.concatenate([np.empty(0), *(as_complex(shapely.get_coordinates(ring))[:-1] for ring in rings)])


def _distinct(points: list[SetOutPoint]) -> list[SetOutPoint]:
    return [point for i, point in enumerate(points) if all(abs(point.z - other.z) > 0.05 for other in points[:i])]


def _hollow_arcs(area: shapely.Polygon) -> Iterator[Piece]:
    """Yield the circular arcs that curve into an area, which are drawn in its outline as runs of equal chords."""
    z = as_complex(shapely.get_coordinates(shapely.orient_polygons(area.simplify(1e-4)).exterior))[:-1]
    steps = np.roll(z, -1) - z
    kinks = np.angle(steps / np.roll(steps, 1))
    even = (kinks < -1e-3) & (kinks > -0.5) & (np.abs(np.abs(steps / np.roll(steps, 1)) - 1) < 0.01)
    first = int(np.argmin(even))
    z, kinks, even = (np.append(np.roll(each, -first), each[first]) for each in (z, kinks, even))
    for start, end in np.flatnonzero(np.diff(even)).reshape(-1, 2) if not even.all() else ():
        if end - start >= 2:
            yield Piece(z[start], z[end + 1], float(kinks[start + 1 : end + 1].mean() * (end + 1 - start)))
