"""Least-cost lines over a site. Costs are in equivalent metres of plain line on flat, open ground."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.threads import map_threads
from gisfarm.geo.shapes import parts
from gisfarm.geo.surface import Surface
from gisfarm.routing.alignment import Alignment, Faults
from gisfarm.routing.cost_surface import WALL, CostSurface, whole_ground
from gisfarm.routing.fields import CostField, Distance
from gisfarm.routing.grades import chainage
from gisfarm.routing.lattice import Lattice, Ports
from gisfarm.routing.matrix import coarse_costs, joined
from gisfarm.routing.obstacles import TOUCH_M, nearest_on
from gisfarm.routing.paths import Path, find_path
from gisfarm.routing.pricing import straights
from gisfarm.routing.rules import Priced, RouteRules, grown
from gisfarm.routing.search import Labels
from gisfarm.site.model import Site

SLIDE_M = 500.0  # how far along its target the end of a line may move


def line_router(site: Site, use: Literal["cables", "export"], cost_per_km: float) -> "Router":
    return Router.under(RouteRules.of(site, use, cost_per_km))


@dataclass(frozen=True, eq=False)
class Router:
    """This class serves open ground, where every line is straight. `TerrainRouter` serves the rest."""

    rules: RouteRules

    @staticmethod
    def under(rules: RouteRules) -> "Router":
        return Router(rules) if rules.open_ground else TerrainRouter(rules)

    @property
    def open_ground(self) -> bool:
        return self.rules.open_ground

    def favouring(self, lines: shapely.Geometry, factor: float) -> "Router":
        """A router for which the cost beside these lines is multiplied by the factor."""
        if factor == 1 or lines.is_empty:
            return self
        return Router.under(replace(self.rules, favoured=(*self.rules.favoured, Priced(lines, factor))))

    def rank(self, line: Alignment) -> tuple[Faults, float]:
        """The lower, the better."""
        return line.faults, self.price(line.xy)

    def route(self, start_xy: Floats, target: shapely.Geometry) -> shapely.LineString | None:
        """The cheapest line that ends on the target, or None if none holds the rules."""
        found = None if target.is_empty else self.align(np.asarray(start_xy, float), target)
        return None if found is None or not found.holds else shapely.LineString(found.xy)

    def routes(self, starts: Floats, ends: Floats) -> list[shapely.LineString | None]:
        return list(shapely.linestrings(np.stack([starts, ends], axis=1))) if len(starts) else []

    def align(self, start: Floats, target: shapely.Geometry) -> Alignment | None:
        """The best line found, which may have faults; None if there is no way at all."""
        return Alignment.straight(self.rules, start, nearest_on(target, start))

    def prepare(self, target: shapely.Geometry) -> None:
        """Build what threads that route to this target are about to share."""

    def line_cost(self, line: shapely.LineString) -> float:
        """Infinite through an obstacle."""
        return float(line.length)

    def line_costs(self, lines: np.ndarray) -> Floats:
        """Return `line_cost` for many lines at once."""
        return shapely.length(lines)

    def price(self, xy: Floats) -> float:
        """Of a line that is known to be clear, though an end of it may touch an obstacle."""
        return float(chainage(xy)[-1])

    def cost_matrix(
        self, xy: Floats, within_s: float = np.inf, *, visits: float = np.inf, finest_m: float = 0.0
    ) -> Floats:
        """An estimate between every two points, rougher if time or `visits` are short; infinite where there is no way.

        Detail smaller than `finest_m` may be missed.
        """
        return cdist(xy, xy)

    def cost_field(self, target: shapely.Geometry) -> Surface:
        """The cost of reaching the target from anywhere; infinite where there is no way."""
        return Distance(target)


class TerrainRouter(Router):
    @cached_property
    def cell_m(self) -> float:
        """The lattice coarsens slowly, so that the work grows as the square root of the area."""
        west, south, east, north = self.rules.window
        return max(15.0, 27.0 * ((east - west) * (north - south) / 400e6) ** 0.25)

    @cached_property
    def ground(self) -> CostSurface:
        return whole_ground(self.rules, self.cell_m / 2)

    @cached_property
    def lattice(self) -> Lattice:
        # A wide bend needs long edges to fit between.
        return Lattice.over(self.rules, self.ground, self.rules.window, max(self.cell_m, self.rules.radius_m / 3))

    @cached_property
    def _known_ports(self) -> dict[shapely.Geometry, tuple[shapely.Geometry, Ports]]:
        return {}

    @cached_property
    def _last_labels(self) -> dict[shapely.Geometry, Labels]:
        return {}

    def point_ports(self, xy: Floats) -> Ports:
        clear = self.rules.obstacles.off_edges(xy)
        known = np.flatnonzero(~np.isnan(clear[:, 0]))
        ports = self.lattice.ports(clear[known])
        return ports._replace(xy=clear, point=known[ports.point])

    def target_ports(self, target: shapely.Geometry) -> tuple[shapely.Geometry, Ports]:
        """The part of a target at which a line may end, and the ports along it."""
        if isinstance(target, shapely.Point):
            return target, self.point_ports(shapely.get_coordinates(target))
        if target not in self._known_ports:
            drawn = shapely.GeometryCollection([*parts(target, 1), *shapely.boundary(parts(target, 2))])
            near = shapely.clip_by_rect(shapely.MultiLineString(list(parts(drawn, 1))), *grown(self.rules.window, 1))
            lines = parts(self.rules.obstacles.outside(near), 1)
            points = parts(target, 0)
            xy = shapely.get_coordinates([*points, *shapely.segmentize(lines, self.cell_m)])
            ports = self.lattice.ports(xy[len(points) :])
            if len(points):
                own = self.point_ports(xy[: len(points)])
                ports = ports._replace(point=ports.point + len(points))
                ports = Ports(*(np.concatenate(pair) for pair in zip(own, ports, strict=True)))
            self._known_ports[target] = shapely.GeometryCollection([*points, *lines]), ports
        return self._known_ports[target]

    def routes(self, starts: Floats, ends: Floats) -> list[shapely.LineString | None]:
        if not len(starts):
            return []
        found = super().routes(starts, ends)
        detours = np.flatnonzero(~self._plainly_straight(starts, ends))
        if len(detours):
            self.prepare(shapely.Point(ends[0]))
        routed = map_threads(lambda i: self.route(starts[i], shapely.Point(ends[i])), detours)
        for i, line in zip(detours, routed, strict=True):
            found[i] = line
        return found

    def prepare(self, target: shapely.Geometry) -> None:
        self.target_ports(target)

    def labels_from(self, target: shapely.Geometry) -> Labels:
        """The cheapest way from the target to every node. The last one is kept."""
        if target not in self._last_labels:
            ports, box = self.lattice.usable(self.target_ports(target)[1]), self.lattice.box()
            self._last_labels.clear()
            self._last_labels[target] = box.field(ports)[0]
        return self._last_labels[target]

    def align(self, start: Floats, target: shapely.Geometry) -> Alignment | None:
        direct = Alignment.straight(self.rules, start, nearest_on(target, start))
        if target.distance(shapely.Point(start)) < TOUCH_M:
            return direct
        (usable, ports), origin = self.target_ports(target), self.point_ports(start)
        if np.isnan(origin.xy).any():
            return None
        path, tried = find_path(self.lattice, origin, ports), list[Alignment]()
        while path and len(tried) < 2 and not any(each.sound for each in tried):
            tried.append(self._aligned(path, start, usable, len(tried)))
        if direct.sound and self.price(direct.xy) < min((self.price(k.xy) for k in tried if k.sound), default=np.inf):
            tried.append(direct)
        return min(tried, key=self.rank, default=None)

    def line_cost(self, line: shapely.LineString) -> float:
        xy = shapely.get_coordinates(line)
        return np.inf if self.rules.obstacles.hit_by(xy) else self.price(xy)

    def line_costs(self, lines: np.ndarray) -> Floats:
        xy, line = shapely.get_coordinates(lines, return_index=True)
        within, ground = line[:-1] == line[1:], self.ground._replace(clearance_m=0.0, fences=self._tolls_only)
        cost = np.bincount(line[1:][within], straights(ground, xy[:-1][within], xy[1:][within])[0], len(lines))
        touching = self.rules.obstacles.touched_by(lines)
        cost[touching] = [self.line_cost(each) for each in lines[touching]]
        return cost.astype(float)

    def cost_matrix(
        self, xy: Floats, within_s: float = np.inf, *, visits: float = np.inf, finest_m: float = 0.0
    ) -> Floats:
        clear = self.rules.obstacles.off_edges(xy)
        known = np.flatnonzero(~np.isnan(clear[:, 0]))
        cost = np.full((len(xy), len(xy)), np.inf)
        np.fill_diagonal(cost, 0)
        if len(known):
            estimate = coarse_costs(self.rules, self.ground, clear[known], within_s, visits=visits, finest_m=finest_m)
            cost[np.ix_(known, known)] = (
                joined(estimate, self.lattice, clear[known]) if np.isinf(estimate).any() else estimate
            )
        return cost

    def cost_field(self, target: shapely.Geometry) -> Surface:
        return CostField.of(self.lattice.frame, self.labels_from(target).cost)

    def _aligned(self, path: Path, start: Floats, target: shapely.Geometry, attempt: int) -> Alignment:
        rules, end = self.rules, path.xy[-1]
        bends = np.column_stack([path.xy, np.zeros(len(path.xy))])
        near = parts(shapely.clip_by_rect(target, *grown((*end, *end), SLIDE_M)), 1)
        goals = np.vstack([end, shapely.get_coordinates(shapely.segmentize(near, 2.0))])
        bends = Alignment(rules, bends).refined(self.ground, 20 + 8 * attempt, goals, attempt).bends.copy()
        bends[0, :2], bends[-1, :2] = start, nearest_on(target, bends[-1, :2])
        return Alignment(rules, bends)

    def price(self, xy: Floats) -> float:
        ground = self.ground._replace(clearance_m=0.0, fences=self._tolls_only)
        return float(straights(ground, xy[:-1], xy[1:])[0].sum())

    @cached_property
    def _tolls_only(self) -> Floats:
        fences = self.ground.fences.copy()
        fences[fences[:, 4] >= WALL, 4] = 0
        return fences

    def _plainly_straight(self, starts: Floats, ends: Floats) -> np.ndarray:
        """Straight lines that cost their length, where no line can cost less."""
        rules = self.rules
        if rules.graded or rules.discounted:
            return np.zeros(len(starts), bool)
        plain = straights(self.ground, starts, ends)[0] <= 1.002 * np.hypot(*np.subtract(ends, starts).T)
        return plain & ~np.isnan(rules.obstacles.off_edges(starts)[:, 0])
