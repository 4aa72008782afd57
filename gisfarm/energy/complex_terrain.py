"""Tells where the ground is complex in the sense of IEC 61400-1, so that turbulence may be higher than at the mast."""

import numpy as np

from gisfarm.core.arrays import Bools, Floats
from gisfarm.geo.surface import Surface

_DISCS = ((5, 0.3), (10, 0.6), (20, 1.2))
"""Each disc's radius, and how far its ground may depart from a plane, both in hub heights."""
_STEEPEST_PLANE_DEG, _MOST_SECTORS = 10.0, 1
_SPOKES = np.outer(np.sqrt((np.arange(4) + 0.5) / 4), np.exp(2j * np.pi * np.arange(12) / 12))


def fit_planes(ground: Surface, xy: Floats, radius_m: Floats) -> tuple[Floats, Floats]:
    """Fit a plane to the ground round each point. Both results are NaN where too little ground is known.

    Return its slopes to the east and north, and the ground's height over it as (points, rings, 12 sectors).
    """
    offsets = np.outer(radius_m, _SPOKES)
    around = xy[:, None] + np.stack([offsets.real, offsets.imag], axis=-1)
    rise_m = ground.at(around.reshape(-1, 2)).reshape(offsets.shape) - ground.at(xy)[:, None]
    slopes, above_m = np.full((len(xy), 2), np.nan), np.full(offsets.shape, np.nan)
    for i, known in enumerate(np.isfinite(rise_m)):
        if known.mean() > 0.25:
            terms = np.column_stack([offsets[i].real, offsets[i].imag, np.ones(_SPOKES.size)])
            plane = np.linalg.lstsq(terms[known], rise_m[i, known], rcond=None)[0]
            slopes[i], above_m[i] = plane[:2], rise_m[i] - terms @ plane
    return slopes, above_m.reshape(len(xy), *_SPOKES.shape)


def is_complex(ground: Surface, xy: Floats, hub_height_m: Floats) -> Bools:
    """Mark the points whose ground slopes by over 10°, or departs from a plane in more than one sector of twelve."""
    found = np.zeros(len(xy), bool)
    for radius, departure in _DISCS:
        slopes, above_m = fit_planes(ground, xy, radius * hub_height_m)
        uneven = (np.abs(above_m) > departure * hub_height_m[:, None, None]).any(axis=1)
        found |= (np.degrees(np.arctan(np.hypot(*slopes.T))) > _STEEPEST_PLANE_DEG) | (
            uneven.sum(axis=1) > _MOST_SECTORS
        )
    return found
