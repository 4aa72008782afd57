"""Noise and flicker over the ground round the farm, as lines of equal value."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import contourpy
import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from gisfarm.core.arrays import Bounds, Floats, Ints
from gisfarm.geo.bounds import around, padded, span_m
from gisfarm.geo.surface import Grid, Surface
from gisfarm.impacts.flicker import WINDOW_HEIGHT_M, Flicker
from gisfarm.impacts.iso9613 import to_energy, to_level
from gisfarm.impacts.noise import Noise
from gisfarm.impacts.propagation import Propagation
from gisfarm.impacts.towers import Towers
from gisfarm.site.turbines import Layout

NOISE_LEVELS_DBA = (35, 40, 45, 50)
FLICKER_LEVELS_H = (1, 10, 30, 100)
_NOISE_REACH_M, _NEIGHBOUR_REACH_M = 3500.0, 6000.0
_NOISE_CELLS, _PATH_CELLS, _FLICKER_CELLS = 400, 150, 500  # along the longer side
_FLICKER_CELL_M, _EVERY_MINUTES = 20.0, 7  # which no day is a multiple of
_TABLE_STEP_M = 0.5


class Contour(NamedTuple):
    level: float
    rings: shapely.Geometry


def noise_map(propagation: Propagation, towers: Towers, power: Floats, ground: Grid) -> Floats:
    """Return the dB(A) in each cell, from `power` (towers, octaves), over ground that does not screen.

    A turbine's term is read from a table by slant distance, in which Agr is that of level ground.
    """
    (x, y), receiver_m = _centres(ground), propagation.settings.receiver_height_m
    farthest_m = np.hypot(np.ptp([*x, *towers.xy[:, 0]]), np.ptp([*y, *towers.xy[:, 1]]))
    slant_m = (np.arange(int((farthest_m + 2000) / _TABLE_STEP_M)) + 0.5) * _TABLE_STEP_M
    shares, total = {}, np.zeros(ground.values.shape, np.float32)
    level = (ground.values + np.float32(receiver_m)) / np.float32(_TABLE_STEP_M)
    for (east, north), hub_m, hub_level_m, octaves in zip(
        towers.xy, towers.hub_height_m, towers.hub_level_m, power, strict=True
    ):
        if hub_m not in shares:
            rise_m = np.minimum(abs(hub_m - receiver_m), slant_m)
            attenuation_db = propagation.even_db(np.sqrt(slant_m**2 - rise_m**2), rise_m, hub_m)
            shares[hub_m] = to_energy(-attenuation_db).astype(np.float32)
        squared = np.square(level - np.float32(hub_level_m / _TABLE_STEP_M))
        squared += np.square((x - east) / _TABLE_STEP_M, dtype=np.float32)
        squared += np.square((y - north) / _TABLE_STEP_M, dtype=np.float32)[:, None]
        total += (shares[hub_m] @ octaves.astype(np.float32)).take(np.sqrt(squared).astype(np.intp), mode="clip")
    return to_level(total)


def noise_contours(noise: Noise, layout: Layout, modes: Ints) -> list[Contour]:
    """Trace the noise in these modes, with the neighbours, at the wind speed at which the farm emits most."""
    others, their_power = noise.neighbours
    bounds = around(*np.tile(layout.xy, 2))
    near = shapely.intersects_xy(shapely.box(*padded(bounds, _NEIGHBOUR_REACH_M)), *others.xy.T)
    towers = noise.towers(layout).joined(Towers(*(each[near] for each in others)))
    speed = noise.power[modes].sum(axis=(0, 2)).argmax()
    power, bounds = np.concatenate([noise.power[modes], their_power[near]])[:, speed], padded(bounds, _NOISE_REACH_M)
    if noise.propagation.follows_paths:
        ground = _sample_ground(noise.surroundings.elevation, bounds, span_m(bounds) / _PATH_CELLS)
        rough = replace(noise, propagation=replace(noise.propagation, samples=16))
        shares = rough.transmitted(towers, _points(ground), ground.values.ravel().astype(float))
        level_dba = to_level(np.concatenate([np.tensordot(share, power) for share in shares]))
    else:
        ground = _sample_ground(noise.surroundings.elevation, bounds, span_m(bounds) / _NOISE_CELLS)
        level_dba = noise_map(noise.propagation, towers, power, ground)
    levels = {*NOISE_LEVELS_DBA, noise.settings.limit_dba or NOISE_LEVELS_DBA[0]}
    return _contours(replace(ground, values=level_dba.reshape(ground.values.shape)), levels)


def flicker_contours(flicker: Flicker, layout: Layout) -> list[Contour]:
    """Trace the worst-case hours of flicker before any shutdown, with the neighbours."""
    bounds = padded(around(*np.tile(layout.xy, 2)), flicker.reach_m + 100)
    ground = _sample_ground(
        flicker.surroundings.elevation, bounds, max(_FLICKER_CELL_M, span_m(bounds) / _FLICKER_CELLS)
    )
    points = np.column_stack([_points(ground), ground.values.ravel() + WINDOW_HEIGHT_M])
    hours = flicker.exposure(layout, points, _EVERY_MINUTES).minutes.reshape(ground.values.shape) / 60
    levels = {*FLICKER_LEVELS_H, flicker.settings.limit_hours or FLICKER_LEVELS_H[0]}
    return _contours(replace(ground, values=hours), levels)


def _centres(grid: Grid) -> tuple[Floats, Floats]:
    rows, cols = grid.values.shape
    return grid.west + grid.cell_m * (np.arange(cols) + 0.5), grid.north - grid.cell_m * (np.arange(rows) + 0.5)


def _points(grid: Grid) -> Floats:
    return np.stack(np.meshgrid(*_centres(grid)), axis=-1).reshape(-1, 2)


def _sample_ground(elevation: Surface | None, bounds: Bounds, cell_m: float) -> Grid:
    """Sample the ground's height. Beyond the elevation data, the ground keeps the height of its edge."""
    shape = np.ceil(np.subtract(bounds[:1:-1], bounds[1::-1]) / cell_m).astype(int)
    grid = Grid(np.zeros(shape, np.float32), bounds[0], bounds[3], cell_m)
    if elevation:
        grid.values[:] = elevation.at(_points(grid)).reshape(shape)
        gaps = np.isnan(grid.values)
        grid.values[:] = np.nan_to_num(grid.values)[*distance_transform_edt(gaps, None, False, True)]
    return grid


def _contours(grid: Grid, levels: Iterable[float]) -> list[Contour]:
    """Trace each level as closed rings. A zone that runs off the grid ends at its edge."""
    rim = Grid(np.pad(grid.values, 1), grid.west - grid.cell_m, grid.north + grid.cell_m, grid.cell_m)
    tracer = contourpy.contour_generator(*_centres(rim), rim.values, line_type="Separate")
    found = []
    for level in sorted(levels):
        rings = [shapely.LineString(xy) for xy in tracer.lines(level) if len(xy) > 8]
        if rings:
            found.append(Contour(float(level), shapely.MultiLineString(rings).simplify(grid.cell_m / 10)))
    return found
