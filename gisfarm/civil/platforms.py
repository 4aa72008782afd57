"""A turbine's foundation and pad, or a yard, as one plane that falls with the ground so that rain runs off it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely

from gisfarm.civil.room import Room
from gisfarm.core.arrays import Floats
from gisfarm.roads.lines import as_complex, as_xy, at, heading, length_of, unit

LEAST_FALL, MOST_FALL = 0.005, 0.01
DITCH_M, DITCH_FALL = 60.0, 0.005  # the longest ditch from a platform's lowest point to open ground, and its fall
BASE_DEPTH_M = 3.0  # under the platform. On a platform that is higher over the ground, a foundation would bear on fill
_GRID = (np.arange(16) + 0.5) / 16
_DITCHES = (np.exp(2j * np.pi * np.arange(24) / 24) * DITCH_M * np.array([0, 0.1, 0.25, 0.5, 0.75, 1])[:, None]).ravel()


@dataclass(frozen=True, eq=False)
class Platform:
    """A plane that meets its road along the centreline `frontage`. Its level is given at `centre`, such as a tower.

    `rise` points up the plane, and is as long as its grade. `fits_m` is the level that would meet the ground at each of
    many points. The platform drains at `lowest_m` and above. It is better under `firm_m`, and must be under
    `highest_m`.
    """

    shape: shapely.Geometry
    frontage: Floats
    centre: complex
    rise: complex
    fits_m: Floats
    lowest_m: float
    firm_m: float = np.inf
    highest_m: float = np.inf

    @classmethod
    def on(cls, room: Room, shape: shapely.Geometry, frontage: Floats, centre: complex) -> Self:
        west, south, east, north = shape.bounds
        z = (west + _GRID * (east - west) + 1j * (south + _GRID * (north - south))[:, None]).ravel()
        z = np.append(z[shapely.contains_xy(shape, z.real, z.imag)], centre)
        ground = room.heights(z)
        z, ground = z[np.isfinite(ground)], ground[np.isfinite(ground)]
        slope = np.linalg.lstsq(np.column_stack([as_xy(z - centre), np.ones(len(z))]), ground)[0][:2] @ (1, 1j)
        # On flat ground it falls away from the road.
        uphill = slope if abs(slope) > 1e-5 else at(frontage, length_of(frontage) / 2) - centre
        rise = complex(np.exp(1j * np.angle(uphill)) * np.clip(abs(slope), LEAST_FALL, MOST_FALL))
        edge = as_complex(shapely.get_coordinates(shape))
        low = edge[np.argmin(height_on(rise, edge - centre))]
        outfall_m = np.fmin.reduce(room.heights(low + _DITCHES) + DITCH_FALL * np.abs(_DITCHES))
        lowest_m = np.nan_to_num(outfall_m - height_on(rise, low - centre), nan=-np.inf)
        return cls(shape, frontage, centre, rise, ground - height_on(rise, z - centre), float(lowest_m))

    def under_turbine(self, ground_m: float, most_m: float) -> Self:
        """Return the platform with the limits of a tower on this ground, whose tip allows a level of `most_m`."""
        ground_m = np.nan_to_num(ground_m, nan=np.inf)
        return replace(self, firm_m=ground_m + BASE_DEPTH_M / 2, highest_m=min(ground_m + BASE_DEPTH_M, most_m))

    @property
    def middle(self) -> complex:
        """Return the point of the road from which the platform takes its level."""
        return complex(at(self.frontage, length_of(self.frontage) / 2))

    @property
    def over_road_m(self) -> float:
        """Return the height of the centre over the road at `middle`."""
        return float(height_on(self.rise, self.centre - self.middle))

    @property
    def fall_bearing_deg(self) -> float:
        """Return the direction in which water runs, clockwise from grid north."""
        return float((270 - np.degrees(np.angle(self.rise))) % 360)

    def grade_along(self, xy: Floats, chainage_m: float) -> float:
        return float(height_on(self.rise, heading(xy, chainage_m)))


def platform_shape(foundation: shapely.Geometry, pad: shapely.Geometry, frontage: Floats) -> shapely.Geometry:
    """Return a foundation and its pad, with the corners between them and the road, in which water would stand."""
    tower, ends = complex(*foundation.centroid.coords[0]), as_complex(frontage[[0, -1]])
    along, radius_m = unit(ends[1] - ends[0]), np.sqrt(foundation.area / np.pi)
    seen, half_m = (tower - ends[0]) / along, pad.distance(shapely.LineString(frontage))
    first_m = np.clip(seen.real, 0, abs(ends[1] - ends[0]))
    edge = ends[0] + along * (np.array([seen.real, first_m]) + 1j * np.copysign(half_m, seen.imag))
    beside = shapely.get_coordinates([foundation, pad & foundation.centroid.buffer(1.5 * radius_m, quad_segs=4)])
    # A hair wider, so that it joins the pad in one polygon.
    return pad | shapely.MultiPoint(np.vstack([beside, as_xy(edge)])).convex_hull.buffer(0.001, join_style="mitre")


def height_on(rise: Any, offset: Any) -> Any:
    """Return how much higher a plane is at these offsets from a point than at the point."""
    return (np.conj(rise) * offset).real
