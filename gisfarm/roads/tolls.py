"""Compiled kernels: what a straight line pays for passing near a place or a line.

A toll is a row x0, y0, x1, y1, radius, price. A line that comes within the radius of that segment pays the price.
"""

import math

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import strict_inner, strict_kernel


def toll_at(place: complex, radius_m: float, price_m: float) -> Floats:
    return np.array([[place.real, place.imag, place.real, place.imag, radius_m, price_m]])


@strict_inner
def _gap_squared(x: float, y: float, dx: float, dy: float) -> float:
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2


@strict_inner
def _is_due(tolls: Floats, t: int, x: float, y: float, dx: float, dy: float) -> bool:
    ax, ay, bx, by = tolls[t, 0] - x, tolls[t, 1] - y, tolls[t, 2] - x, tolls[t, 3] - y
    fx, fy = bx - ax, by - ay
    if (dx * ay > dy * ax) != (dx * by > dy * bx) and (fy * ax > fx * ay) != (fx * (dy - ay) > fy * (dx - ax)):
        return True
    nearest = min(_gap_squared(ax, ay, dx, dy), _gap_squared(bx, by, dx, dy))
    nearest = min(nearest, _gap_squared(-ax, -ay, fx, fy), _gap_squared(dx - ax, dy - ay, fx, fy))
    return nearest < tolls[t, 4] ** 2


@strict_kernel
def charge_lines(tolls: Floats, lines: Floats, price: Floats) -> None:
    """Add to the price of each row x0, y0, x1, y1."""
    for i in range(len(lines)):
        for t in range(len(tolls)):
            if _is_due(tolls, t, lines[i, 0], lines[i, 1], lines[i, 2] - lines[i, 0], lines[i, 3] - lines[i, 1]):
                price[i] += tolls[t, 5]


@strict_kernel
def charge_edges(tolls: Floats, west: float, south: float, cell_m: float, steps: Ints, price: np.ndarray) -> None:
    """Add to the price of each edge of a lattice whose first node is at (west, south)."""
    for t in range(len(tolls)):
        left, right = (
            min(tolls[t, 0], tolls[t, 2]) - tolls[t, 4] - west,
            max(tolls[t, 0], tolls[t, 2]) + tolls[t, 4] - west,
        )
        low, high = (
            min(tolls[t, 1], tolls[t, 3]) - tolls[t, 4] - south,
            max(tolls[t, 1], tolls[t, 3]) + tolls[t, 4] - south,
        )
        for k in range(price.shape[2]):
            up, across = steps[k, 0], steps[k, 1]
            first_row, first_column = math.ceil(low / cell_m) - max(up, 0), math.ceil(left / cell_m) - max(across, 0)
            last_row, last_column = math.floor(high / cell_m) - min(up, 0), math.floor(right / cell_m) - min(across, 0)
            for row in range(max(first_row, 0), min(last_row + 1, price.shape[0])):
                for column in range(max(first_column, 0), min(last_column + 1, price.shape[1])):
                    if _is_due(tolls, t, west + column * cell_m, south + row * cell_m, across * cell_m, up * cell_m):
                        price[row, column, k] += tolls[t, 5]
