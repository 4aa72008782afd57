"""What one kind of line may do on a site, and what it pays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.geo.shapes import merged, multi, parts
from gisfarm.geo.surface import Surface
from gisfarm.project.site import Line
from gisfarm.routing.obstacles import Obstacles
from gisfarm.site.buildable import setback_zone
from gisfarm.site.model import NOTHING, Exclusion, Site

FIRM_KPA = 200.0
WEAKEST_FACTOR = 3.0
POINT_RADIUS_M = 1.0
FENCE_M = 50.0


class Priced(NamedTuple):
    shape: shapely.Geometry
    value: float


@dataclass(frozen=True, eq=False)
class RouteRules:
    """Costs are in equivalent metres: metres of plain line on flat, open ground.

    `tolls` are paid for each crossing. `factors` multiply the cost inside polygons, and `favoured` within
    `favoured_m` of lines. `bench` is the earthworks' cost over the line's, for each unit of `bench_section`.
    `max_grade` is a ratio, and a line that has one needs known ground under it. `bend_m` is the price of each bend,
    and `widening_m` that of the paving which a trailer needs inside it, for each radian.
    `head_m` is the length of a turning head.
    """

    window: Bounds
    elevation: Surface | None = None
    bearing_kpa: Surface | None = None
    blocked: shapely.Geometry = NOTHING
    tolls: tuple[Priced, ...] = ()
    factors: tuple[Priced, ...] = ()
    favoured: tuple[Priced, ...] = ()
    favoured_m: float = 12.0
    clearance_m: float = 2.0
    trenched: bool = False
    max_grade: float = np.inf
    radius_m: float = 0.0
    bench: float = 0.0
    bend_m: float = 0.0
    widening_m: float = 0.0
    head_m: float = 60.0

    @classmethod
    def of(cls, site: Site, use: Line, cost_per_km: float) -> "RouteRules":
        zones = [zone for zone in site.exclusions if not zone.shape.is_empty]
        blocked = [_closed_to(use, zone, site.window) for zone in zones]
        metres = 1000 / cost_per_km if cost_per_km else 0.0
        factors = [Priced(z.shape, z.cost_factor[use]) for z in zones if z.cost_factor.get(use, 1) != 1]
        if site.clearing:
            strip_m = site.clearing.strip_m[use]
            factors += [Priced(shape, 1 + per_m2 * strip_m * metres) for shape, per_m2 in site.clearing.priced]
        return cls(
            site.window,
            site.elevation,
            blocked=joined(np.concatenate([np.empty(0, object), *blocked])),
            tolls=tuple(Priced(z.shape, z.crossing_cost[use] * metres) for z in zones if z.crossing_cost.get(use)),
            factors=tuple(factors),
            trenched=use == "cables",
        )

    def within(self, bounds: Bounds, walls: Sequence[shapely.Geometry]) -> "RouteRules":
        """Return the rules for a line inside these bounds, which more shapes block."""
        near = self.obstacles.near(shapely.box(*bounds), 0)
        return replace(self, window=bounds, blocked=shapely.GeometryCollection([*near, *walls]))

    @property
    def open_ground(self) -> bool:
        surfaces = self.elevation is not None or self.bearing_kpa is not None
        return self.blocked.is_empty and not (surfaces or self.tolls or self.factors or self.favoured)

    @property
    def discounted(self) -> bool:
        """Tell whether a line can cost less than its length."""
        return any(factor < 1 for _, factor in (*self.factors, *self.favoured))

    @property
    def graded(self) -> bool:
        return self.elevation is not None and bool(np.isfinite(self.max_grade))

    @cached_property
    def obstacles(self) -> Obstacles:
        return Obstacles(np.concatenate([parts(self.blocked, 1), parts(self.blocked, 2)]))

    @cached_property
    def fences(self) -> Floats:
        """Return every segment that costs something to cross, as x0, y0, x1, y1, toll. Walls cost infinity."""
        found = [np.empty((0, 5))]
        for shape, toll in (Priced(self.blocked, np.inf), *self.tolls):
            # A polygon is crossed by going in and coming out.
            outlines = shapely.get_rings(parts(shape, 2))
            for lines, each in ((parts(shape, 1), toll), (outlines, toll / 2)):
                short = shapely.length(lines) <= FENCE_M  # such as a building's outline, which needs no cutting
                cut = shapely.segmentize(shapely.clip_by_rect(lines[~short], *grown(self.window, 500)), FENCE_M)
                ends = segments(np.append(lines[short], shapely.get_parts(cut)))
                found.append(np.column_stack([ends, np.full(len(ends), each)]))
        return np.concatenate(found)


def road_soil_factor(bearing_kpa: Floats) -> Floats:
    """Return a road's cost over that on firm ground; 1 where the bearing is unknown."""
    bearing = np.maximum(np.nan_to_num(bearing_kpa, nan=FIRM_KPA), 1.0)
    return np.clip(np.sqrt(FIRM_KPA / bearing), 1.0, WEAKEST_FACTOR)


def segments(lines: np.ndarray) -> Floats:
    """Return the segments of single lines, as rows of x0, y0, x1, y1."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    return np.hstack([xy[:-1], xy[1:]])[line[:-1] == line[1:]]


def grown(bounds: Bounds, margin_m: float) -> Bounds:
    west, south, east, north = bounds
    return west - margin_m, south - margin_m, east + margin_m, north + margin_m


def bounds_of(xy: Floats) -> Bounds:
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    return float(west), float(south), float(east), float(north)


def _closed_to(use: Line, zone: Exclusion, window: Bounds) -> np.ndarray:
    """Return the shapes that this kind of line may not meet. Points get a size, so that a line can hit them."""
    if setback_m := zone.line_setback_m.get(use):
        return parts(setback_zone(zone.shape, setback_m, shapely.box(*grown(window, 500))))
    found = parts(zone.shape if use in zone.blocks else NOTHING)
    points = shapely.get_dimensions(found) == 0
    found[points] = shapely.buffer(found[points], POINT_RADIUS_M, quad_segs=2)
    return found


def joined(shapes: np.ndarray) -> shapely.Geometry:
    """Return the union of single lines and polygons. Only those that meet are overlaid, as most buildings do not."""
    areas, lines = parts(shapes, 2), multi(shapes, 1)
    first, second = shapely.STRtree(areas).query(areas, "intersects")
    alone = ~np.isin(np.arange(len(areas)), first[first != second])
    whole = multi(np.append(areas[alone], parts(merged(areas[~alone]))), 2)
    return whole if lines.is_empty else shapely.union(whole, lines)
