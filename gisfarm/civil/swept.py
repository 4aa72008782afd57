"""The ground that a blade lorry sweeps on a bend."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from gisfarm.civil.flares import Approach
from gisfarm.core.arrays import Floats
from gisfarm.roads.lines import as_complex, as_xy, at, heading, length_of, outline

WHEELBASE_SHARE = 0.65  # of the blade, from its root on the tractor to the trailer's axles
TRAILER_HALF_M, TIP_HALF_M = 2.0, 1.0  # half widths, with 0.5 m to spare
BIN_M = 2.0
SLIGHT_M = 0.25


class SweptBend(NamedTuple):
    """The lorry on one bend. `trailer` is the ground under the trailer, and `whole` adds that under the blade's tip.

    `widening_m` and `oversail_m` are how far the two reach beyond the road's edge.
    """

    kind: str
    chainage_m: float
    radius_m: float | None
    widening_m: float
    oversail_m: float
    trailer: shapely.Geometry
    whole: shapely.Geometry


def reaches(path: Floats, first_m: float, blade_m: float) -> tuple[Floats, Floats, Floats]:
    """Return stations, and how far to the left and the right the trailer and the tip reach there.

    The trailer's axles are steered, so that they follow the tractor along the centreline, and the trailer is a chord
    of length L. On a long bend of radius R its middle runs R − √(R² − L²/4) inside the centreline, and a tip that
    overhangs by a runs √(R² + a (a + L)) − R outside it. The tractor starts at `first_m`.
    """
    wheelbase = WHEELBASE_SHARE * blade_m
    front = np.arange(first_m, length_of(path), BIN_M / 2)
    rear = front - wheelbase
    for _ in range(5):
        rear = np.maximum(rear - wheelbase + np.abs(at(path, front) - at(path, rear)), front - 1.6 * wheelbase)
    start, chord = at(path, front), at(path, rear) - at(path, front)
    bent = np.abs(np.angle(-chord / heading(path, front))) + np.abs(np.angle(-chord / heading(path, rear))) > 0.02
    stations = np.arange(0, length_of(path), BIN_M)
    middle, along = at(path, stations), heading(path, stations)
    index, found = KDTree(as_xy(middle)), []
    for shares, half_m in (
        (np.linspace(0, 1, 13), TRAILER_HALF_M),
        (np.linspace(1, blade_m / wheelbase, 6), TIP_HALF_M),
    ):
        body = (start[bent, None] + chord[bent, None] * shares).ravel()
        nearest = index.query(as_xy(body))[1]
        aside = ((body - middle[nearest]) / along[nearest]).imag
        reach = np.zeros((2, len(stations)))
        np.maximum.at(reach, ((aside < 0).astype(int), nearest), np.abs(aside))
        # The greatest reach in each bin is jagged, and a smooth line is drawn round its peaks.
        found.append(
            ndimage.gaussian_filter1d(ndimage.maximum_filter1d(ndimage.grey_closing(reach, (1, 5)), 3), 1.5) + half_m
        )
    return stations, found[0], found[1]


def sweeps(approach: Approach, road_m: float, blade_m: float, width_m: float) -> Iterator[SweptBend]:
    """Yield the way into a road, `road_m` long, and each of its bends on which the lorry leaves its width."""
    lead_m = 2 * blade_m  # room for the lorry to come from
    path = np.vstack([as_xy(as_complex(approach.path[0]) - lead_m * heading(approach.path)), approach.path])
    start_m, bend = approach.start_m + lead_m, approach.fillet
    stations, trailer, tip = reaches(path, start_m, blade_m)
    whole, half = np.maximum(trailer, tip), width_m / 2
    entering = (stations >= start_m - BIN_M) & (stations <= start_m + (length_of(bend.arc) if bend else -np.inf))
    wide = ndimage.binary_dilation((whole.max(axis=0) > half + SLIGHT_M) | entering, iterations=3)
    middle, left = at(path, stations), 1j * heading(path, stations)
    for (span,) in ndimage.find_objects(ndimage.label(wide)[0]):
        bands = [
            outline(np.append((middle + left * reach[0])[span], (middle - left * reach[1])[span][::-1]))
            for reach in (trailer, whole)
        ]
        widening_m, oversail_m = (max(float(reach[:, span].max()) - half, 0.0) for reach in (trailer, tip))
        worst_m = stations[span][np.argmax(trailer[:, span].max(axis=0))] - length_of(path) + road_m
        if bend and entering[span].any():
            yield SweptBend(approach.kind, 0.0, bend.radius_m, widening_m, oversail_m, *bands)
        elif not bands[1].is_empty:
            kind = approach.kind if approach.forks and stations[span.start] < start_m + 20 else "bend"
            yield SweptBend(kind, max(float(worst_m), 0.0), None, widening_m, oversail_m, *bands)
