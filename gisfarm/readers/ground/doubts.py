"""Heights in a survey that cannot be true: spikes, lines drawn without a height, and two heights for one place."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import ConvexHull, KDTree, QhullError

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.notes import Notes, list_names
from gisfarm.geo.raster import Raster

Namer = Callable[[int], str]
"""Gives the words for the point with this index, such as "point 78"."""

_NEIGHBOURS = 8
_AROUND = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
_AT_ONCE = 100_000
_INLAND_M, _LOW_M = 50.0, 10.0
_SAME_HEIGHT_M = 0.5
# A spike's least height, its least multiple of the roughness round it, and the least slope up to it.
_DOUBTFUL, _IMPOSSIBLE = (5.0, 5.0, 0.1), (20.0, 10.0, 0.5)


def without_height(xyz: Floats, notes: Notes, subject: str) -> Bools:
    """Mark the points at exactly 0 that were drawn in 2D, among ground that never comes down to the sea."""
    zero = xyz[:, 2] == 0
    levels = np.unique(np.abs(xyz[~zero, 2]))
    if not zero.any() or not len(levels):
        return np.zeros(len(xyz), bool)
    interval_m = max(np.median(np.diff(levels)), levels[1] - levels[0]) if len(levels) > 1 else levels[0]
    if levels[0] <= _INLAND_M:  # low land: a shore lies round the edge, and one contour interval below the rest
        zero &= _among(xyz[:, :2], ~zero) & (levels[0] > max(_LOW_M, 2 * interval_m))
    if zero.any():
        notes.warn(subject, f"{zero.sum()} points at a height of exactly 0, far from all others, are not used.")
    return zero


def _among(xy: Floats, others: Bools) -> Bools:
    """Mark the points that lie within the outline of the others."""
    try:
        outline = xy[others][ConvexHull(xy[others] - xy[0]).vertices]
    except (QhullError, ValueError):
        return np.zeros(len(xy), bool)
    return np.asarray(shapely.contains_xy(shapely.Polygon(outline), *xy.T))


def crossing_contours(lines: np.ndarray, level_m: Floats, notes: Notes, subject: str) -> Bools:
    """Mark the level lines that each cross several contours of other heights, which no true contour does."""
    one, other = shapely.STRtree(lines).query(lines, "crosses")
    apart = np.abs(level_m[one] - level_m[other]) > _SAME_HEIGHT_M
    one, other = one[apart], other[apart]
    count = np.bincount(one, minlength=len(lines))
    most_of_others = np.zeros(len(lines), np.int64)
    np.maximum.at(most_of_others, one, count[other])
    wrong = (count >= 3) & (count > most_of_others)
    rest = ~wrong[one] & ~wrong[other]
    if wrong.any():
        names = list_names((f"{level_m[i]:g} m from {_place(lines[i].coords[0])}" for i in np.flatnonzero(wrong)), 3)
        notes.warn(subject, f"Level lines that cut across the contours are not used: at {names}.")
    if rest.any():
        where = shapely.get_coordinates(shapely.intersection(lines[one[rest][0]], lines[other[rest][0]]))[0]
        notes.warn(subject, f"Contours of different heights cross, first at {_place(where)}. Check their heights.")
    return wrong


def spikes(
    xyz: Floats, name: Namer, notes: Notes, subject: str, *, suspect: Bools | bool = True, removable: bool = True
) -> Bools:
    """Warn of points far off the plane of their neighbours, and mark those that no ground could have.

    Only the `suspect` points are judged.
    """
    found = np.zeros(len(xyz), bool)
    first = np.unique(xyz[:, 0] + 1j * xyz[:, 1], return_index=True)[1]
    if len(first) <= _NEIGHBOURS:
        return found
    off_m, rough_m, reach_m = _off_plane(xyz[first])
    size_m = np.abs(off_m) * np.broadcast_to(suspect, len(xyz))[first]
    doubtful, impossible = (
        size_m > np.maximum(least_m, np.maximum(times * rough_m, slope * reach_m))
        for least_m, times, slope in (_DOUBTFUL, _IMPOSSIBLE)
    )
    impossible &= removable
    for marked, fate in ((impossible, "are not used"), (doubtful & ~impossible, "are used as they are")):
        rows = np.flatnonzero(marked)[np.argsort(-size_m[marked])]
        if len(rows):
            listed = (f"{name(first[i])} at {_place(xyz[first[i]])}, by {off_m[i]:+.1f} m" for i in rows)
            notes.warn(subject, f"Heights that stand out from all round them {fate}: {list_names(listed, 5)}.")
    found[first[impossible]] = True
    return found


def _off_plane(xyz: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each point's height over its neighbours' plane, their own largest such height, and the nearest's range."""
    tree, found = KDTree(xyz[:, :2]), np.empty((3, len(xyz)))
    for start in range(0, len(xyz), _AT_ONCE):
        own = xyz[start : start + _AT_ONCE]
        distance_m, index = tree.query(own[:, :2], range(2, _NEIGHBOURS + 2))
        around = xyz[index] - own[:, None]
        middle = around.mean(axis=1)
        plan, rise = (around - middle[:, None])[..., :2], around[..., 2:] - middle[:, None, 2:]
        spread = plan.transpose(0, 2, 1) @ plan
        # Neighbours along one line say nothing of the slope across it, which is then taken as level.
        spread += np.eye(2) * (1e-3 * np.trace(spread, axis1=1, axis2=2) + 1e-12)[:, None, None]
        slope = np.linalg.solve(spread, plan.transpose(0, 2, 1) @ rise)
        off_m = (middle[:, None, :2] @ slope)[:, 0, 0] - middle[:, 2]
        beside = np.hypot(*middle[:, :2].T) > 0.8 * distance_m.mean(axis=1)  # as for a hilltop within its contour
        reach_m = np.where(beside, 5, 1) * distance_m[:, 0]
        found[:, start : start + _AT_ONCE] = off_m, np.abs(rise - plan @ slope).max(axis=(1, 2)), reach_m
    return found[0], found[1], found[2]


def note_stray_levels(xyz: Floats, owner: Ints, name: Namer, notes: Notes, subject: str) -> None:
    """Warn if a few features lie far above or below all the rest, as a contour with a mistyped height does."""
    levels = np.sort(xyz[:, 2])
    if len(levels) < 2:
        return
    at = int(np.diff(levels).argmax())
    high = xyz[:, 2] > levels[at]
    few = min((high, ~high), key=lambda side: len(np.unique(owner[side])))
    rare = 5 * len(np.unique(owner[few])) < len(np.unique(owner))
    if rare and levels[at + 1] - levels[at] > max(_INLAND_M, 2 * np.ptp(xyz[~few, 2])) and np.ptp(xyz[~few, 2]):
        first = int(few.argmax())
        notes.warn(
            subject,
            f"{few.sum()} heights lie {levels[at + 1] - levels[at]:.0f} m from all the others, such as "
            f"{xyz[first, 2]:g} m for {name(first)} at {_place(xyz[first])}. Check them.",
        )


def note_double_heights(xyz: Floats, notes: Notes, subject: str) -> None:
    """Warn of places that have two heights, of which the mean is used."""
    ordered = xyz[np.lexsort(xyz.T[::-1])]
    steps = np.diff(ordered, axis=0)
    if len(twice := np.flatnonzero(~steps[:, :2].any(axis=1) & (steps[:, 2] > _SAME_HEIGHT_M))):
        worst = twice[steps[twice, 2].argmax()]
        notes.warn(
            subject,
            f"{len(twice)} places have two heights, such as {ordered[worst, 2]:g} and {ordered[worst + 1, 2]:g} m at "
            f"{_place(ordered[worst])}. Their mean is used. Leave out what is not ground with `where`.",
        )


def _place(point: Floats) -> str:
    return f"({point[0]:.0f}, {point[1]:.0f})"


def note_raster_spikes(ground: Raster, notes: Notes, subject: str) -> None:
    """Warn of single cells that stand far above or below all eight round them."""
    least_m, times, slope = _IMPOSSIBLE
    least_m, z = max(least_m, slope * ground.cell_m), ground.values
    steps = np.abs(np.diff(z[1:-1], axis=1)) > least_m
    row, col = np.argwhere(steps[:, :-1] & steps[:, 1:])[:_AT_ONCE].T + 1
    around = np.array([z[row + down, col + across] for down, across in _AROUND])
    off_m = z[row, col] - np.median(around, axis=0)
    if len(found := np.flatnonzero(np.abs(off_m) > times * np.ptp(around, axis=0))):
        places = ground.positions(np.column_stack([col, row])[found] + 0.5)
        listed = (f"at {_place(xy)}, by {off_m[i]:+.0f} m" for i, xy in zip(found, places, strict=True))
        notes.warn(subject, f"Cells that stand out from all round them are used as they are: {list_names(listed, 5)}.")
