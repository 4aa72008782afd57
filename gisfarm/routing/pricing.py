"""Compiled kernels: what a straight piece of line costs, and how steep it is."""

import math

import numpy as np
from numba import njit

from gisfarm.arrays import Floats
from gisfarm.routing.ground import BUCKET_M, HEIGHT, RATE, RISE_EAST, RISE_NORTH, SPAN_M, WALL, Ground

BATTER = 1 / 1.5  # the slope of cut and fill faces
CROWDING = 4.0  # equivalent metres for each metre of clearance given up


@njit(cache=True, nogil=True, error_model="numpy")
def bench_section(side_slope: float) -> float:
    """Cut plus fill across a level bench of unit width, half dug into the slope and half built out."""
    return side_slope / (4 * max(1 - side_slope / BATTER, 0.1))


@njit(cache=True, nogil=True, error_model="numpy")
def value_at(ground: Ground, x: float, y: float, band: int) -> float:
    """Bilinear; NaN off the grid."""
    cells = ground.cells
    u, v = (x - ground.west) / ground.cell_m, (y - ground.south) / ground.cell_m
    if not (u >= 0 and v >= 0 and u < cells.shape[1] - 1 and v < cells.shape[0] - 1):
        return math.nan
    column, row = int(u), int(v)
    u, v = u - column, v - row
    below = cells[row, column, band] * (1 - u) + cells[row, column + 1, band] * u
    above = cells[row + 1, column, band] * (1 - u) + cells[row + 1, column + 1, band] * u
    return below * (1 - v) + above * v


@njit(cache=True, nogil=True, error_model="numpy")
def _gap(x: float, y: float, dx: float, dy: float) -> float:
    """From a point to the segment that runs from the origin to (dx, dy)."""
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    x, y = x - along * dx, y - along * dy
    return math.sqrt(x * x + y * y)


@njit(cache=True, nogil=True, error_model="numpy")
def piece_price(ground: Ground, x0: float, y0: float, x1: float, y1: float) -> float:
    """For a piece of at most two cells. Fences are tested exactly, however thin what they enclose."""
    x, y, dx, dy = (x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0
    length = math.sqrt(dx * dx + dy * dy)
    price = length * value_at(ground, x, y, np.int64(RATE))
    if math.isnan(price):
        return WALL
    if ground.bench > 0 and length > 0:
        east, north = value_at(ground, x, y, np.int64(RISE_EAST)), value_at(ground, x, y, np.int64(RISE_NORTH))
        price *= 1 + ground.bench * bench_section(abs(east * dy - north * dx) / length)
    bucket = int((y - ground.south) / BUCKET_M) * ground.bucket_columns + int((x - ground.west) / BUCKET_M)
    fences, crowded = ground.fences, 0.0
    for member in range(ground.first[bucket], ground.first[bucket + 1]):
        f = ground.members[member]
        ax, ay, bx, by = fences[f, 0], fences[f, 1], fences[f, 2], fences[f, 3]
        fx, fy = bx - ax, by - ay
        # Half-open on both sides, so that a crossing at a shared end counts once.
        straddled = (dx * (ay - y0) > dy * (ax - x0)) != (dx * (by - y0) > dy * (bx - x0))
        if straddled and (fx * (y0 - ay) > fy * (x0 - ax)) != (fx * (y1 - ay) > fy * (x1 - ax)):
            price += fences[f, 4]
        if fences[f, 4] >= WALL:
            corner = min(_gap(ax - x0, ay - y0, dx, dy), _gap(bx - x0, by - y0, dx, dy))
            crowded = max(crowded, ground.clearance_m - min(corner, _gap(x - ax, y - ay, fx, fy)))
    return price + CROWDING * crowded


@njit(cache=True, nogil=True, error_model="numpy")
def price_straights(ground: Ground, ends: Floats, graded: bool, price: Floats, grade: Floats) -> None:
    """For each row x0, y0, x1, y1: its price (infinite if blocked) and the grade of a road along it.

    The grade is taken over spans centred on the straight, as if the road ran on beyond both ends.
    """
    for i in range(len(ends)):
        x, y = ends[i, 0], ends[i, 1]
        dx, dy = ends[i, 2] - x, ends[i, 3] - y
        length = math.sqrt(dx * dx + dy * dy) + 1e-9
        count = int(length / (1.5 * ground.cell_m)) + 1
        reach_x, reach_y = dx / length * SPAN_M / 2, dy / length * SPAN_M / 2
        total, rise = 0.0, 0.0
        for step in range(1, count + 1):
            next_x, next_y = ends[i, 0] + dx * step / count, ends[i, 1] + dy * step / count
            total += piece_price(ground, x, y, next_x, next_y)
            if total >= WALL:
                total = math.inf
                break
            if graded:
                x, y = (x + next_x) / 2, (y + next_y) / 2
                ahead = value_at(ground, x + reach_x, y + reach_y, np.int64(HEIGHT))
                behind = value_at(ground, x - reach_x, y - reach_y, np.int64(HEIGHT))
                if math.isnan(ahead - behind):
                    ahead = reach_x * value_at(ground, x, y, np.int64(RISE_EAST))
                    ahead += reach_y * value_at(ground, x, y, np.int64(RISE_NORTH))
                    behind = -ahead
                rise = max(rise, abs(ahead - behind))
            x, y = next_x, next_y
        price[i], grade[i] = total, rise / SPAN_M


def straights(ground: Ground, starts: Floats, ends: Floats, graded: bool = False) -> tuple[Floats, Floats]:
    """The price and the grade of each straight line."""
    rows = np.empty((len(ends), 4))
    rows[:, :2], rows[:, 2:] = starts, ends
    price, grade = np.empty(len(rows)), np.empty(len(rows))
    price_straights(ground, rows, graded, price, grade)
    return price, grade
