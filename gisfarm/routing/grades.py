"""Grade as the rule defines it: the rise between points a span apart along a line, on the true ground."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Surface
from gisfarm.routing.bends import END_SHARE, END_SLACK_M
from gisfarm.routing.cost_surface import SPAN_M

STATION_M = 0.5


def chainage(xy: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(xy, axis=0).T))])


def points_along(xy: Floats, stations: Floats) -> Floats:
    along = chainage(xy)
    return np.column_stack([np.interp(stations, along, xy[:, 0]), np.interp(stations, along, xy[:, 1])])


def profile(elevation: Surface, xy: Floats) -> tuple[Floats, Floats]:
    """Return stations along a line, close together and including its vertices, and the heights there."""
    along = chainage(xy)
    stations = np.union1d(np.arange(0, along[-1], STATION_M), along)
    return stations, elevation.at(points_along(xy, stations)).astype(float)


def span_grades(stations: Floats, heights: Floats) -> Floats:
    """Return the grade over the span from each station, infinite if unknown. A short line counts as a whole span."""
    rise = np.abs(np.interp(stations + SPAN_M, stations, heights) - heights)
    rise[1:][stations[1:] + SPAN_M > stations[-1] + STATION_M] = 0
    return np.where(np.isnan(rise + heights), np.inf, rise / SPAN_M)


def grade_through(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> float:
    """Return the steepest span across the point from which two profiles start."""
    along = np.linspace(0, SPAN_M, 101)[1:-1]
    return float(np.abs(np.interp(along, *first) - np.interp(SPAN_M - along, *second)).max() / SPAN_M)


def end_grade(stations: Floats, heights: Floats) -> float:
    """Return the least limit under which both ends of a line may join any other line that holds it."""
    worst = 0.0
    for along, rise in ((stations, heights - heights[0]), (stations[-1] - stations, heights - heights[-1])):
        near = along <= SPAN_M
        worst = max(worst, np.max(np.abs(rise[near]) / (END_SHARE * along[near] + END_SLACK_M)))
    return float(worst)
