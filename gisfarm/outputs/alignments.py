"""The roads in plan as straights and arcs, as the sheets and the exports read them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisfarm.outputs.result import Result
from gisfarm.roads.lines import as_complex, as_xy, unit
from gisfarm.routing.alignment import ARC_STEP_M

ON_ARC_M = 0.001
ON_ROAD_M = 0.25  # between an arc and the chords that stand for it in the layer
WIDEST_M = 5000.0
_BEND = ["easting_m", "northing_m", "radius_m"]


class Piece(NamedTuple):
    """A straight, or an arc that turns by `turn` radians anticlockwise."""

    start: complex
    end: complex
    turn: float = 0.0

    @property
    def centre(self) -> complex:
        return complex((self.start + self.end) / 2 + 0.5j * (self.end - self.start) / np.tan(self.turn / 2))

    @property
    def radius_m(self) -> float:
        return abs(self.start - self.centre)

    @property
    def length_m(self) -> float:
        return abs(self.turn) * self.radius_m if self.turn else abs(self.end - self.start)

    @property
    def bearing_deg(self) -> float:
        """Return the direction from its start to its end, clockwise from grid north."""
        return float((90 - np.degrees(np.angle(self.end - self.start))) % 360)

    @property
    def line(self) -> shapely.LineString:
        if not self.turn:
            return shapely.LineString(as_xy(np.array([self.start, self.end])))
        turns = np.exp(1j * np.linspace(0, self.turn, int(self.length_m) + 3))
        return shapely.LineString(as_xy(self.centre + (self.start - self.centre) * turns))


def plans_of(design: Result, roads: pd.DataFrame) -> list[list[Piece]]:
    """Return the pieces of each of these roads: from `road_bends`, unless the road is older or was redrawn."""
    bends, found = dict(list(design.layer("road_bends").dropna(subset=_BEND).groupby("road_id"))), []
    for name, line in zip(roads["road_id"], roads.geometry, strict=True):
        plan = list(_rounded(bends[name][_BEND].to_numpy(float))) if name in bends else []
        if not plan or not shapely.MultiLineString([each.line for each in plan]).hausdorff_distance(line) < ON_ROAD_M:
            plan = list(_recovered(as_complex(shapely.get_coordinates(line))))
        found.append(plan)
    return found


def _rounded(bends: np.ndarray) -> Iterator[Piece]:
    """Yield the straights between intersection points, and the arcs that round them."""
    points = as_complex(bends[:, :2])
    ways, here = unit(np.diff(points)), points[0]
    for point, radius_m, arriving, leaving in zip(points[1:], bends[1:, 2], ways, [*ways[1:], *ways[-1:]], strict=True):
        turn = float(np.angle(leaving * arriving.conjugate()))
        tangent_m = radius_m * np.tan(abs(turn) / 2)
        start = point - tangent_m * arriving
        if ((start - here) * arriving.conjugate()).real > ON_ARC_M:
            yield Piece(here, start)
            here = start
        if tangent_m > ON_ARC_M:
            yield Piece(here, end := point + tangent_m * leaving, turn)
            here = end


def _recovered(z: np.ndarray) -> Iterator[Piece]:
    """Recover the straights and arcs of a line, whose arcs were drawn as runs of short chords."""
    z = z[np.append(True, np.abs(np.diff(z)) > 1e-4)]
    steps, first = np.diff(z), 0
    kinks = np.pad(np.angle(steps[1:] / steps[:-1]), 1)
    short, leaving = np.abs(steps) <= ARC_STEP_M + 1e-6, None
    while first < len(steps):
        last, turn = first + 1, 0.0
        while last < len(steps) and short[first] and short[last] and (more := _turn(z[first : last + 2])):
            last, turn = last + 1, more
        if not turn and short[first] and leaving is not None:  # an arc of one chord is known by its tangents
            half = float(np.angle(steps[first] / leaving))
            turn = 2 * half if 1e-4 < abs(half) < 0.1 and kinks[last] / half > 0.99 else 0.0
        while not turn and last < len(steps) and abs(kinks[last]) < 1e-7:
            last += 1
        yield Piece(z[first], z[last], turn)
        leaving, first = (z[last] - z[first]) * np.exp(0.5j * turn), last


def _turn(z: np.ndarray) -> float:
    """Return the angle of the arc on which the points lie an equal step apart, or 0 if there is none."""
    steps = np.diff(z)
    kinks, chords = np.angle(steps[1:] / steps[:-1]), np.abs(steps)
    even = np.ptp(chords) < ON_ARC_M and np.ptp(kinks) * chords[0] < ON_ARC_M
    turn = float(kinks.mean() * len(steps))
    return turn if even and chords.sum() / WIDEST_M < abs(turn) < 3 else 0.0
