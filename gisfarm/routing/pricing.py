"""Compiled kernels: what a straight piece of line costs, and how steep it is."""

import math

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.compiled import strict_inner, strict_kernel
from gisfarm.routing.cost_surface import (
    BUCKET_M,
    HEIGHT,
    RATE,
    RISE_EAST,
    RISE_NORTH,
    SPAN_M,
    WALL,
    CostSurface,
    Singles,
)

BATTER = 1 / 1.5  # the slope of cut and fill faces
CROWDING = 12.0  # equivalent metres for each metre of clearance given up


@strict_kernel
def bench_section(side_slope: float) -> float:
    """Return cut plus fill across a level bench of unit width, half dug into the slope and half built out.

    A = s / (4 (1 − s / b)): two triangles, for a side slope s and faces of slope b. Times the width squared it is in
    m². It is exact on a plane up to s = 0.9 b; beyond, the divisor is held.
    """
    return side_slope / (4 * max(1 - side_slope / BATTER, 0.1))


@strict_inner
def _locate(costs: CostSurface, x: float, y: float) -> tuple[bool, np.uint64, np.uint64, float, float]:
    """Return whether a point is on the grid, its cell, and where in the cell it is. Unsigned indices are faster."""
    per_m = 1 / costs.cell_m
    u, v = (x - costs.west) * per_m, (y - costs.south) * per_m
    inside = (u >= 0) & (v >= 0) & (u < costs.cells.shape[1] - 1) & (v < costs.cells.shape[0] - 1)
    column, row = (int(u), int(v)) if inside else (0, 0)
    return inside, np.uint64(row), np.uint64(column), u - column, v - row


@strict_inner
def _blend(cells: Singles, place: tuple[bool, np.uint64, np.uint64, float, float], band: np.uint64) -> float:
    """Interpolate one band bilinearly at a located point. The value is NaN off the grid."""
    inside, row, column, u, v = place
    up, right = row + np.uint64(1), column + np.uint64(1)
    below = cells[row, column, band] * (1 - u) + cells[row, right, band] * u
    above = cells[up, column, band] * (1 - u) + cells[up, right, band] * u
    return below * (1 - v) + above * v if inside else math.nan


@strict_inner
def height_at(costs: CostSurface, x: float, y: float) -> float:
    return _blend(costs.cells, _locate(costs, x, y), HEIGHT)


@strict_inner
def _gap(x: float, y: float, dx: float, dy: float) -> float:
    """Return the distance from a point to the segment that runs from the origin to (dx, dy)."""
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    x, y = x - along * dx, y - along * dy
    return math.sqrt(x * x + y * y)


@strict_inner
def piece_price(costs: CostSurface, x0: float, y0: float, x1: float, y1: float) -> float:
    """Price a straight piece of at most two cells. Fences are tested exactly, however thin what they enclose."""
    x, y, dx, dy = (x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0
    length = math.sqrt(dx * dx + dy * dy)
    place = _locate(costs, x, y)
    price = length * _blend(costs.cells, place, RATE)
    if math.isnan(price):
        return WALL
    if costs.graded and length > 0:
        east, north = _blend(costs.cells, place, RISE_EAST), _blend(costs.cells, place, RISE_NORTH)
        side_slope = abs(east * dy - north * dx) / length
        if side_slope > BATTER:  # a fill would never meet the ground
            return WALL * side_slope / BATTER
        price *= 1 + costs.bench * bench_section(side_slope)
    row, column = int((y - costs.south) * (1 / BUCKET_M)), int((x - costs.west) * (1 / BUCKET_M))
    bucket = row * costs.bucket_columns + column
    fences, crowded = costs.fences, 0.0
    for member in range(costs.first[bucket], costs.first[bucket + 1]):
        f = costs.members[member]
        ax, ay, bx, by = fences[f, 0], fences[f, 1], fences[f, 2], fences[f, 3]
        fx, fy = bx - ax, by - ay
        # Half-open on both sides, so that a crossing at a shared end counts once.
        straddled = (dx * (ay - y0) > dy * (ax - x0)) != (dx * (by - y0) > dy * (bx - x0))
        if straddled and (fx * (y0 - ay) > fy * (x0 - ax)) != (fx * (y1 - ay) > fy * (x1 - ax)):
            price += fences[f, 4]
        if fences[f, 4] >= WALL:
            corner = min(_gap(ax - x0, ay - y0, dx, dy), _gap(bx - x0, by - y0, dx, dy))
            crowded = max(crowded, costs.clearance_m - min(corner, _gap(x - ax, y - ay, fx, fy)))
    return price + CROWDING * crowded


@strict_kernel
def price_straights(costs: CostSurface, ends: Floats, price: Floats, grade: Floats) -> None:
    """Fill in the price (infinite if blocked) and the road grade of each straight, given as x0, y0, x1, y1.

    The grade is taken over spans centred on the straight, as if the road ran on beyond both ends.
    """
    for i in range(len(ends)):
        x, y = ends[i, 0], ends[i, 1]
        dx, dy = ends[i, 2] - x, ends[i, 3] - y
        length = math.sqrt(dx * dx + dy * dy) + 1e-9
        count = int(length / (1.5 * costs.cell_m)) + 1
        reach_x, reach_y = dx / length * SPAN_M / 2, dy / length * SPAN_M / 2
        dx, dy, total, rise = dx / count, dy / count, 0.0, 0.0
        for _ in range(count):
            total += piece_price(costs, x, y, x + dx, y + dy)
            if total >= WALL:
                total = math.inf
                break
            if costs.graded:
                mid_x, mid_y = x + dx / 2, y + dy / 2
                ahead = height_at(costs, mid_x + reach_x, mid_y + reach_y)
                over_span = ahead - height_at(costs, mid_x - reach_x, mid_y - reach_y)
                if math.isnan(over_span):
                    place = _locate(costs, mid_x, mid_y)
                    over_span = 2 * reach_x * _blend(costs.cells, place, RISE_EAST)
                    over_span += 2 * reach_y * _blend(costs.cells, place, RISE_NORTH)
                rise = max(rise, abs(over_span))
            x, y = x + dx, y + dy
        price[i], grade[i] = total, rise / SPAN_M


def straights(costs: CostSurface, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return the price and the grade of each straight line."""
    rows = np.empty((len(ends), 4))
    rows[:, :2], rows[:, 2:] = starts, ends
    price, grade = np.empty(len(rows)), np.empty(len(rows))
    price_straights(costs, rows, price, grade)
    return price, grade
