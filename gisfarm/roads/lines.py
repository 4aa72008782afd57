"""Lines in plan. A point is often held as the complex number x + iy, so that turning it is a product."""

from typing import Any

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.routing.grades import chainage, points_along


def as_complex(xy: Floats) -> Any:
    return xy[..., 0] + 1j * xy[..., 1]


def as_xy(z: Any) -> Floats:
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def unit(z: Any) -> Any:
    return z / np.maximum(np.abs(z), 1e-12)


def length_of(xy: Floats) -> float:
    return float(chainage(xy)[-1])


def at(xy: Floats, stations: Any) -> Any:
    """The points at these chainages, in their shape. Those beyond an end are at that end."""
    return as_complex(points_along(xy, np.ravel(stations))).reshape(np.shape(stations))


def heading(xy: Floats, stations: Any = 0.0, over_m: float = 1.0) -> Any:
    """The unit direction of the line at these chainages."""
    return unit(at(xy, np.add(stations, over_m)) - at(xy, np.subtract(stations, over_m)))


def between(xy: Floats, start_m: float, end_m: float) -> Floats:
    along = chainage(xy)
    first, last = points_along(xy, np.array([start_m, end_m]))
    return np.vstack([first, xy[(along > max(start_m, 0) + 1e-6) & (along < min(end_m, along[-1]) - 1e-6)], last])


def station_of(xy: Floats, point: complex) -> float:
    return float(shapely.LineString(xy).project(shapely.Point(point.real, point.imag)))


def rectangles(centre: Any, direction: Any, length_m: float, width_m: float) -> Any:
    """The corners of each, with its length along the direction."""
    corners = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2
    return np.asarray(centre)[..., None] + np.asarray(direction)[..., None] * (
        length_m * corners.real + 1j * width_m * corners.imag
    )


def spread_over(corners: Any, rows: int = 6, columns: int = 4) -> Any:
    """Points that each stand for an equal part of a rectangle."""
    u, v = ((np.indices((rows, columns)) + 0.5) / np.reshape([rows, columns], (2, 1, 1))).reshape(2, -1)
    origin = corners[..., :1]
    return origin + u * (corners[..., 1:2] - origin) + v * (corners[..., 3:] - origin)


def outline(z: Any) -> shapely.Geometry:
    """The area inside a ring of points, even one that crosses itself."""
    return shapely.make_valid(shapely.Polygon(as_xy(z)), method="structure", keep_collapsed=False)
