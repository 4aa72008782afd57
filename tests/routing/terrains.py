"""Invented ground for the tests, and measures of lines that use none of the package's code."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from scipy import ndimage

from gisfarm.site.model import Exclusion, Site

EVERYTHING = frozenset({"turbines", "roads", "cables", "export"})


@dataclass(frozen=True, eq=False)
class Formula:
    height: Callable
    cell_m: float = 5.0

    def at(self, xy):
        return np.asarray(self.height(xy[:, 0], xy[:, 1]), float)


def hills(seed, side_m, slope, cell_m=10.0, noise_m=0.0):
    """Bilinear fractal ground whose mean slope is `slope`, with a survey's noise on top."""
    rng, count = np.random.default_rng(seed), int(side_m / cell_m) + 2
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(count, cell_m), np.fft.fftfreq(count, cell_m)))
    spectrum = np.fft.rfft2(rng.normal(size=(count, count))) / np.hypot(frequency, 1 / 2500) ** 2.5
    heights = np.fft.irfft2(spectrum, (count, count))
    heights *= slope / np.hypot(*np.gradient(heights, cell_m)).mean()
    heights += rng.normal(0, noise_m, heights.shape)
    return Formula(
        lambda x, y: ndimage.map_coordinates(heights, [y / cell_m, x / cell_m], order=1, mode="nearest"), cell_m
    )


def site_of(side_m=2000, **fields):
    return Site(pyproj.CRS(32632), (0.0, 0.0, side_m, side_m), **fields)


def obstacle(shape):
    return Exclusion("obstacle", shape, blocks=EVERYTHING)


def scattered_obstacles(rng, side_m, count):
    """Blobs, sheds and long thin walls."""
    centres = rng.uniform(0.1 * side_m, side_m, (count, 2))
    blobs = shapely.buffer(shapely.points(centres[::3]), rng.uniform(20, 150, len(centres[::3])), quad_segs=3)
    sheds = [shapely.box(*corner, *(corner + rng.uniform(3, 60, 2))) for corner in centres[1::3]]
    walls = [shapely.LineString([end, end + rng.normal(0, 200, 2)]).buffer(0.2, quad_segs=1) for end in centres[2::3]]
    return shapely.union_all([*blobs, *sheds, *walls])


def steepest_pct(lines, ground):
    """Over 50 m from every metre of the lines, merged wherever just two meet."""
    worst = 0.0
    for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines)))):
        stations = np.arange(0, line.length - 50, 1.0)
        low, high = (shapely.get_coordinates(line.interpolate(stations + ahead)) for ahead in (0, 50))
        worst = np.max(np.abs(ground.at(high) - ground.at(low)) * 2, initial=worst)
    return worst


def tightest_radius_m(lines):
    """Of the circle through three points 10 m apart, from every metre of the merged lines."""
    tightest = np.inf
    for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines)))):
        stations = np.arange(0, line.length - 20, 1.0)
        a, b, c = (shapely.get_coordinates(line.interpolate(stations + ahead)) @ (1, 1j) for ahead in (0, 10, 20))
        sine = np.abs(np.sin(np.angle((c - b) / (b - a))))
        tightest = np.min(np.abs(c - a) / (2 * sine + 1e-12), initial=tightest)
    return tightest
