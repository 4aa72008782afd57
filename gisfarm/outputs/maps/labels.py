"""Placing labels so that none touches another, a symbol or the edge. Lengths are millimetres on paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds, Floats

_GAP_MM = 0.25
_HALF_LINE_MM = 0.4
_REACHES_MM = (0.0, 0.7, 2.6, 4.5, 7.0, 10.0)
_LEADER_FROM_MM = 2.0
_BEARINGS = np.radians(np.arange(0, 360, 22.5))
# Costs, against 1 for each millimetre further from the feature.
_PER_LINE_COVERED, _NEARER_ANOTHER, _LEADER, _ON_CONTOUR = 2.0, 9.0, 2.5, 30.0


@dataclass(frozen=True, eq=False)
class LabelPlaces:
    """The places that one label may take. `leaders` holds a line to the feature, or None."""

    centres: Floats
    angles_deg: Floats
    boxes: Any
    costs: Floats
    leaders: Any
    point: shapely.Point | None = None


class Placed(NamedTuple):
    x: float
    y: float
    angle_deg: float
    box: shapely.Polygon
    leader: shapely.LineString | None


def beside(point: shapely.Point, radius_mm: float, size_mm: tuple[float, float]) -> LabelPlaces:
    """Return places for a label round a symbol: upper right first, and then further out on a leader line."""
    reach, bearing = (a.ravel() for a in np.meshgrid(_REACHES_MM, _BEARINGS, indexing="ij"))
    way = np.column_stack([np.cos(bearing), np.sin(bearing)])
    origin = shapely.get_coordinates(point)
    near = origin + way * (radius_mm + 1.5 * _GAP_MM + reach)[:, None]
    centres = near + np.clip(way * 3, -1, 1) * np.array(size_mm) / 2
    led = reach > _LEADER_FROM_MM
    leaders = np.where(led, shapely.linestrings(np.stack([origin + way * radius_mm, near], axis=1)), None)
    costs = reach + _LEADER * led + 0.4 * (1 - np.cos(bearing - np.pi / 4))
    level = np.zeros(len(centres))
    return LabelPlaces(centres, level, _boxes(centres, level, size_mm), costs, leaders, point)


def over(point: shapely.Point, size_mm: tuple[float, float]) -> LabelPlaces:
    """Return places for a label that names the ground round a point: on it first, and then just beside it."""
    steps = np.array([(x, y) for x in (0, 0.55, -0.55) for y in (0, 1, -1, 1.8, -1.8)])
    centres, level = shapely.get_coordinates(point) + steps * size_mm, np.zeros(len(steps))
    return LabelPlaces(centres, level, _boxes(centres, level, size_mm), np.hypot(*steps.T), np.full(len(steps), None))


def along(lines: Any, size_mm: tuple[float, float], offset_mm: float = 0) -> LabelPlaces:
    """Return places for a label on the straighter stretches of lines, or `offset_mm` to either side of them."""
    half = size_mm[0] / 2
    parts = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines))))
    parts = parts[shapely.length(parts) > 2 * half]
    lengths = shapely.length(parts)
    parts = parts[np.argsort(-lengths)[:8]]
    line, share = np.repeat(parts, 15), np.tile(np.linspace(0.05, 0.95, 15), len(parts))
    middle = half + share * (shapely.length(line) - 2 * half)
    start, mid, end = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, middle + step)) for step in (-half, 0, half)
    )
    angles = (np.degrees(np.arctan2(*(end - start).T[::-1])) + 90) % 180 - 90
    bend = np.hypot(*(mid - (start + end) / 2).T)
    minor = 1 - shapely.length(line) / lengths.max(initial=1)
    costs = np.where(bend < 0.15 * half + 0.3, 3 * bend + 2 * minor + abs(share - 0.5) + abs(angles) / 90, np.inf)
    sides = np.array([1, -1] if offset_mm else [0])
    normal = np.column_stack([-np.sin(np.radians(angles)), np.cos(np.radians(angles))])
    centres = (mid + sides[:, None, None] * normal * (offset_mm + size_mm[1] / 2)).reshape(-1, 2)
    angles, costs = np.tile(angles, len(sides)), np.tile(costs, len(sides))
    return LabelPlaces(centres, angles, _boxes(centres, angles, size_mm), costs, np.full(len(costs), None))


class Placer:
    """Finds free paper for labels, which cover `lines` at a cost, `contours` as a last resort, never `symbols`."""

    def __init__(
        self, bounds: Bounds, symbols: Sequence[Any], lines: Sequence[Any], contours: Sequence[Any] = ()
    ) -> None:
        self._inside = shapely.box(*bounds).buffer(-2 * _GAP_MM)
        self._symbols = shapely.STRtree(symbols)
        self._centres = shapely.STRtree(shapely.centroid(self._symbols.geometries))
        self._lines = shapely.STRtree(lines)
        self._contours = shapely.STRtree(contours)
        self._taken: list[Any] = []

    def place(self, labels: Sequence[LabelPlaces], tries: int = 1) -> list[Placed | None]:
        """Place the labels with the least room first. Each further try starts with those that found none (None)."""
        costs = [self._costs(spots) for spots in labels]
        order = sorted(range(len(labels)), key=lambda index: int(np.sum(costs[index] < _LEADER + _LEADER_FROM_MM)))
        attempts = []
        for _ in range(tries):
            taken = list(self._taken)
            placed = {index: _take(labels[index], costs[index].copy(), taken) for index in order}
            missed = [index for index in order if placed[index] is None]
            attempts.append((len(missed), placed, taken))
            if not missed:
                break
            order = missed + [index for index in order if placed[index]]
        _, placed, self._taken = min(attempts, key=lambda attempt: attempt[0])
        return [placed[index] for index in range(len(labels))]

    def _costs(self, spots: LabelPlaces) -> Floats:
        costs = np.where(shapely.contains(self._inside, spots.boxes), spots.costs, np.inf)
        costs[self._symbols.query(spots.boxes, "dwithin", _GAP_MM)[0]] = np.inf
        covered = self._lines.query(spots.boxes, "dwithin", _HALF_LINE_MM)[0]
        costs += _PER_LINE_COVERED * np.sqrt(np.bincount(covered, minlength=len(costs)))
        costs[self._contours.query(spots.boxes, "intersects")[0]] += _ON_CONTOUR
        if spots.point is not None:
            reach = shapely.distance(spots.boxes, spots.point) + 0.6
            near = np.bincount(self._centres.query(spots.boxes, "dwithin", reach)[0], minlength=len(costs))
            own = len(self._centres.query(spots.point, "dwithin", 0.01))
            costs += _NEARER_ANOTHER * ((near > own) & shapely.is_missing(spots.leaders))
            leader, symbol = self._symbols.query(spots.leaders, "intersects")
            costs[leader[~shapely.intersects(self._symbols.geometries[symbol], spots.point)]] = np.inf
        return costs


def _take(spots: LabelPlaces, costs: Floats, taken: list[Any]) -> Placed | None:
    """Return the cheapest spot that is clear of what is `taken`, and add it to `taken`."""
    others = shapely.STRtree(taken)
    costs[others.query(spots.boxes, "dwithin", 2 * _GAP_MM)[0]] = np.inf
    costs[others.query(spots.leaders, "intersects")[0]] = np.inf
    if not np.isfinite(costs).any():
        return None
    best = int(np.argmin(costs))
    taken += [spots.boxes[best], spots.leaders[best]]
    x, y = spots.centres[best]
    return Placed(x, y, spots.angles_deg[best], spots.boxes[best], spots.leaders[best])


def _boxes(centres: Floats, angles_deg: Floats, size_mm: tuple[float, float]) -> Any:
    corners = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
    corners = corners.real * size_mm[0] / 2 + 1j * corners.imag * size_mm[1] / 2
    turned = corners * np.exp(1j * np.radians(angles_deg))[:, None]
    return shapely.polygons(centres[:, None] + np.stack([turned.real, turned.imag], axis=-1))
