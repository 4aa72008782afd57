"""Turning heads, for the corners that no bend of the least radius can round within the grade limit."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.routing.alignment import RADIUS_MARGIN
from gisfarm.routing.cost_surface import SPAN_M
from gisfarm.routing.grades import grade_through, points_along, profile, span_grades
from gisfarm.routing.rules import RouteRules

STEP_M = 3.0
TRIES = 300
MARGIN = 0.999  # of the grade limit, as the last check samples the legs at other stations
APART_RAD = np.radians(25)  # the least angle between a head and either leg
CURVES = (0.0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0)  # shares of the tightest curvature


def turning_head(rules: RouteRules, before: Floats, after: Floats) -> Floats | None:
    """Return a stub into which a lorry drives from one leg, and out of which it reverses along the other.

    It is as straight as the ground allows, and points as nearly as it can away from both legs.
    """
    corner = after[0]
    legs = np.array([(xy - corner) @ (1, 1j) for xy in (before[-2], after[1])])
    legs /= np.abs(legs)
    turn, curve = (grid.ravel() for grid in np.meshgrid(np.radians(np.arange(-156, 157, 3)), CURVES))
    angle = np.angle(-legs.sum()) + turn
    apart = np.abs(np.angle(np.exp(1j * angle)[:, None] / legs)).min(axis=1) >= APART_RAD
    turn, curve, angle = turn[apart], curve[apart], angle[apart]

    bending = np.outer(curve, np.arange(0, rules.head_m, STEP_M)) / (RADIUS_MARGIN * max(rules.radius_m, 25))
    offsets = np.pad(np.cumsum(STEP_M * np.exp(1j * (angle[:, None] + bending)), axis=1), ((0, 0), (1, 0)))
    heads = corner + np.stack([offsets.real, offsets.imag], axis=-1)
    demerit = np.abs(turn) + np.abs(curve) + 3 * rules.obstacles.crowd(heads, rules.clearance_m)
    if rules.elevation is not None:
        heights = rules.elevation.at(heads.reshape(-1, 2)).reshape(offsets.shape)
        grades = np.abs(heights - heights[:, :1]) / (STEP_M * np.arange(1, offsets.shape[1] + 1))
        demerit += 10 * np.maximum(grades.max(axis=1) / rules.max_grade - 1, 0)
    return next(
        (xy for xy in heads[np.argsort(demerit, kind="stable")[:TRIES]] if _fits(rules, xy, before, after)), None
    )


def _fits(rules: RouteRules, head: Floats, before: Floats, after: Floats) -> bool:
    if rules.obstacles.hit_by(head):
        return False
    if rules.elevation is None:
        return True
    own = profile(rules.elevation, head)
    near = np.linspace(0, SPAN_M, 101)
    legs = ((near, rules.elevation.at(points_along(xy, near))) for xy in (before[::-1], after))
    return span_grades(*own).max() <= rules.max_grade and all(
        grade_through(own, leg) <= MARGIN * rules.max_grade for leg in legs
    )
