"""Turning heads, for the corners that no bend of the least radius can round within the grade limit."""

import numpy as np

from gisfarm.arrays import Floats
from gisfarm.routing.alignment import RADIUS_MARGIN
from gisfarm.routing.grades import end_grade, profile, span_grades
from gisfarm.routing.rules import Rules

LENGTH_M = 60.0
STEP_M = 3.0
APART_RAD = np.radians(25)  # the least angle between a head and either leg
CURVES = (0.0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0)  # shares of the tightest curvature


def turning_head(rules: Rules, before: Floats, after: Floats) -> Floats | None:
    """A stub into which a lorry drives from one leg, and out of which it reverses along the other.

    It is as straight as the ground allows, and points as nearly as it can away from both legs.
    """
    corner = after[0]
    legs = np.array([(xy - corner) @ (1, 1j) for xy in (before[-2], after[1])])
    legs /= np.abs(legs)
    turn, curve = (grid.ravel() for grid in np.meshgrid(np.radians(np.arange(-156, 157, 3)), CURVES))
    angle = np.angle(-legs.sum()) + turn
    apart = np.abs(np.angle(np.exp(1j * angle)[:, None] / legs)).min(axis=1) >= APART_RAD
    order = np.argsort(np.abs(turn) + np.abs(curve), kind="stable")
    order = order[apart[order]]

    bending = np.outer(curve[order], np.arange(0, LENGTH_M, STEP_M)) / (RADIUS_MARGIN * max(rules.radius_m, 25))
    offsets = np.pad(np.cumsum(STEP_M * np.exp(1j * (angle[order, None] + bending)), axis=1), ((0, 0), (1, 0)))
    heads = corner + np.stack([offsets.real, offsets.imag], axis=-1)
    if rules.elevation is not None:
        heights = rules.elevation.at(heads.reshape(-1, 2)).reshape(offsets.shape)
        rise = np.abs(heights - heights[:, :1]) / (STEP_M * np.arange(1, offsets.shape[1] + 1))
        heads = heads[(rise <= rules.max_grade).all(axis=1)]  # a quick sieve before the exact test
    return next((xy for xy in heads if _is_sound(rules, xy)), None)


def _is_sound(rules: Rules, xy: Floats) -> bool:
    if rules.elevation is not None:
        heights = profile(rules.elevation, xy)
        if not max(span_grades(*heights).max(), end_grade(*heights)) <= rules.max_grade:
            return False
    return not rules.obstacles.hit_by(xy)
