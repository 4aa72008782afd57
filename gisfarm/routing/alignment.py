"""Turns a lattice path into straights and arcs, and checks them against the true ground and shapes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.routing.bends import Aims, improve, score_each, trace
from gisfarm.routing.cost_surface import CostSurface
from gisfarm.routing.grades import chainage, end_grade, profile, span_grades
from gisfarm.routing.lattice import TURN_M
from gisfarm.routing.rules import RouteRules

ARC_STEP_M = 3.0
RADIUS_MARGIN = 1.03  # so that the radius also holds as measured on the chords that draw an arc
GRADE_AIMS = (0.985, 0.97, 0.945, 0.91)  # shares of the limit, tried in turn until the true ground agrees
FREE = (0.0, 0.0)

Heading = tuple[float, float]


class Faults(NamedTuple):
    """By how much a line breaks each rule, the gravest first."""

    blocked: bool
    grade: float
    overlap_m: float
    end_grade: float


@dataclass(frozen=True, eq=False)
class Alignment:
    """A line of straights and arcs (see bends.py). `leave` and `arrive` fix the direction from each end into it."""

    rules: RouteRules
    bends: Floats
    leave: Heading = FREE
    arrive: Heading = FREE

    @classmethod
    def straight(cls, rules: RouteRules, start: Floats, end: Floats) -> "Alignment":
        return cls(rules, np.array([[*start, 0], [*end, 0]], float))

    @cached_property
    def stretches(self) -> list[Floats]:
        """Return the line's points, split at the corners that no arc of the least radius could round."""
        corners = (np.flatnonzero(self.bends[1:-1, 2] == 0) + 1).tolist() if self.rules.radius_m else []
        return [_trace_line(self.bends[a : b + 1])[0] for a, b in pairwise([0, *corners, len(self.bends) - 1])]

    @cached_property
    def xy(self) -> Floats:
        return np.vstack([self.stretches[0], *(stretch[1:] for stretch in self.stretches[1:])])

    @property
    def length_m(self) -> float:
        return float(chainage(self.xy)[-1])

    @cached_property
    def faults(self) -> Faults:
        rules, steepest, at_ends = self.rules, 0.0, 0.0
        if rules.graded and rules.elevation is not None:
            heights = profile(rules.elevation, self.xy)
            steepest, at_ends = span_grades(*heights).max(), end_grade(*heights)
            if abs(steepest / rules.max_grade - 1) < 0.01:  # the stations differ from the other end
                steepest = max(steepest, span_grades(*profile(rules.elevation, self.xy[::-1])).max())
        limit = rules.max_grade * (1 + 1e-9)
        overlap_m = _trace_line(self.bends)[1] if rules.radius_m else 0.0
        return Faults(
            rules.obstacles.hit_by(self.xy),
            max(steepest - limit, 0.0),
            overlap_m if overlap_m > 0.01 else 0.0,
            max(at_ends - limit, 0.0),
        )

    @property
    def holds(self) -> bool:
        """Tell whether the line keeps every rule along its own length."""
        return not any(self.faults[:3])

    @property
    def sound(self) -> bool:
        """Tell whether the line also keeps the rules through its ends, whatever sound line it meets there."""
        return not any(self.faults)

    @property
    def tightest(self) -> Floats:
        """Return the point at which the line turns most sharply."""
        steps = np.diff(self.xy, axis=0) @ (1, 1j)
        return self.xy[1 + np.argmax(np.abs(np.angle(steps[1:] * steps[:-1].conj())))]

    def heading(self, end: int) -> Floats:
        """Return the unit vector from the first (0) or the last (-1) point into the line."""
        vector = self.bends[1 if end == 0 else -2, :2] - self.bends[end, :2]
        return vector / max(np.hypot(*vector), 1e-9)

    def reversed(self) -> "Alignment":
        return Alignment(self.rules, self.bends[::-1].copy(), self.arrive, self.leave)

    def refined(
        self,
        costs: CostSurface,
        passes: int,
        goals: Floats | None = None,
        stream: int = 0,
        rounds: int = 4,
        strictness: float = 8,
    ) -> "Alignment":
        """Return a cheaper line that is sound if at all possible. Its last point may move to any of the goals."""
        goals = np.ascontiguousarray(self.bends[-1:, :2] if goals is None else goals)
        rng = np.random.default_rng(stream)
        tried = [self._improve(costs, goals, rng, GRADE_AIMS[0], np.geomspace(strictness, 300, passes))]
        gain_m = self.length_m - tried[0].length_m
        for _ in range(passes // 5):  # a long climb gives up its slack slowly, a vertex at a time
            if gain_m < max(5.0, 0.004 * self.length_m):
                break
            shorter = tried[0]._improve(costs, goals, rng, GRADE_AIMS[0], np.geomspace(strictness, 300, passes))
            tried, gain_m = [shorter], tried[0].length_m - shorter.length_m
        for share in GRADE_AIMS[1:rounds]:
            if tried[-1].sound:
                break
            tried.append(tried[-1]._improve(costs, goals, rng, share, np.geomspace(100, 3000, 12)))
        return min(tried, key=lambda alignment: alignment.faults)

    def scores(self, costs: CostSurface, choices: Floats) -> Floats:
        """Score other vertices for this line, of shape (choices, vertices, 3). Lower is better."""
        aims, scores = self._aims(costs, GRADE_AIMS[0])._replace(strictness=300.0), np.empty(len(choices))
        score_each(costs, aims, np.ascontiguousarray(choices), self._room_for_points(aims), scores)
        return scores

    def _aims(self, costs: CostSurface, share: float) -> Aims:
        rules = self.rules
        return Aims(
            max_grade=float(share * rules.max_grade) if rules.graded else np.inf,
            radius_m=least_radius_m(rules),
            turn_m=TURN_M if rules.graded or rules.bend_m else 0.0,
            bend_m=float(rules.bend_m),
            widening_m=float(rules.widening_m),
            head_m=float(rules.head_m),
            step_m=costs.cell_m * (1.2 if rules.graded or rules.radius_m else 1.5),
            strictness=0.0,
            leave=self.leave,
            arrive=self.arrive,
        )

    def _room_for_points(self, aims: Aims) -> Floats:
        return np.empty((int(2 * chainage(self.bends[:, :2])[-1] / aims.step_m) + 200, 4))

    def _improve(
        self, costs: CostSurface, goals: Floats, rng: np.random.Generator, share: float, strictness: Floats
    ) -> "Alignment":
        count, aims = len(self.bends), self._aims(costs, share)
        bends = np.vstack([self.bends, np.zeros((count + 30, 3))])
        room, points = np.empty((2, *bends.shape)), self._room_for_points(aims)
        for price in strictness:
            dice = rng.random((16 * count + 1, 5))
            count = improve(costs, aims._replace(strictness=float(price)), bends, count, goals, dice, room, points)
        return replace(self, bends=bends[:count].copy())


def least_radius_m(rules: RouteRules) -> float:
    """Return the tightest radius that is drawn, in whole metres."""
    return float(np.ceil(RADIUS_MARGIN * rules.radius_m))


def _trace_line(bends: Floats) -> tuple[Floats, float]:
    if not bends[1:-1, 2].any():
        return bends[:, :2].copy(), 0.0
    points = np.empty((int(chainage(bends[:, :2])[-1] / ARC_STEP_M) + 3 * len(bends), 4))
    size, overlap_m, _ = trace(np.ascontiguousarray(bends), len(bends), np.inf, ARC_STEP_M, points)
    points[size - 1, :2] = bends[-1, :2]
    return points[:size, :2].copy(), overlap_m
