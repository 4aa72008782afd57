"""Turbines assigned to a fixed set of points, within the rules: what the papers' methods search over."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gisfarm.constraints.base import Spacing, separation, shortfall_m
from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.compiled import inner, kernel
from gisfarm.layout.problem import Found, LayoutProblem, Step
from gisfarm.site.turbines import Layout

EMPTY = -1
_ROUNDING_M = 1e-6


@dataclass(frozen=True, eq=False)
class Plans:
    """Many layouts: a row for each, and a column for the point and type of each turbine that is not locked.

    A row's turbines come first, and `spot` is `EMPTY` after them.
    """

    spot: Ints
    kind: Ints

    def __getitem__(self, rows: Ints) -> "Plans":
        return Plans(self.spot[rows], self.kind[rows])

    def __setitem__(self, rows: Ints, plans: "Plans") -> None:
        self.spot[rows], self.kind[rows] = plans.spot, plans.kind

    @property
    def counts(self) -> Ints:
        return (self.spot != EMPTY).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Spots:
    """Points of the land. `least` and `most` count the turbines that are not locked."""

    problem: LayoutProblem
    xy: Floats

    @property
    def least(self) -> int:
        return self.problem.rules.least - len(self.problem.locked)

    @property
    def most(self) -> int:
        return max(self.least, min(self.problem.rules.most - len(self.problem.locked), len(self.xy)))

    @cached_property
    def _allowed(self) -> Bools:
        return self.problem.packer.allowed(self.xy)

    def assign(self, wished: Plans, aims: Floats | None = None) -> Plans:
        """Give each turbine in turn the point nearest its aim that keeps the rules, or else leave it out.

        By default it aims at its wished point. A type that would break the cap gives way to the lightest.
        """
        rules, locked = self.problem.rules, self.problem.locked
        plans = Plans(np.array(wished.spot, np.int64, order="C"), np.array(wished.kind, np.int64, order="C"))
        taken = np.empty((len(locked) + plans.spot.shape[1], 3))
        taken[: len(locked)] = np.column_stack([locked.xy, locked.kind])
        _assign(
            np.array(self.xy, float, order="C"),
            self._allowed,
            np.array(self.xy[plans.spot] if aims is None else aims, float, order="C"),
            plans.spot,
            plans.kind,
            taken,
            rules.spacing._replace(least_m=rules.spacing.least_m - _ROUNDING_M),
            rules.rated_kw,
            int(rules.rated_kw.argmin()),
            float(rules.max_kw - rules.rated_kw[locked.kind].sum()),
            self.least,
        )
        return plans

    def layout(self, spot: Ints, kind: Ints) -> Layout:
        locked, used = self.problem.locked, spot != EMPTY
        xy = np.concatenate([locked.xy, self.xy[spot[used]]])
        return Layout(xy, np.concatenate([locked.kind, kind[used]]))

    def scores(self, plans: Plans) -> Floats:
        """Return the score of each plan, which is infinite for a plan with too few turbines."""
        scores, whole = np.full(len(plans.spot), np.inf), np.flatnonzero(plans.counts >= self.least)
        scores[whole] = self.problem.scores([self.layout(plans.spot[i], plans.kind[i]) for i in whole])
        return scores

    def packed(self) -> Plans:
        """Return one plan with the least count of turbines, or with as many as were found to fit."""
        spot = np.full((1, self.most), EMPTY)
        spot[0, : self.least] = np.linspace(0, len(self.xy) - 1, self.least)
        plan = self.assign(Plans(spot, np.full_like(spot, self.problem.packer.smallest)))
        return plan if plan.counts[0] >= self.least else self._least_crowded_first()

    def _least_crowded_first(self) -> Plans:
        rules, smallest = self.problem.rules, self.problem.packer.smallest
        points = Layout(self.xy, np.full(len(self.xy), smallest))
        left = np.flatnonzero((shortfall_m(rules.spacing, points, self.problem.locked) <= _ROUNDING_M).all(axis=1))
        circular = self.xy @ rules.spacing.ellipse_transform
        spot = np.full((1, self.most), EMPTY)
        for slot in range(self.least):
            if not len(left):
                break
            tree, reach_m = KDTree(circular[left]), rules.spacing.least_m.min() - _ROUNDING_M
            spot[0, slot] = left[tree.query_ball_point(circular[left], reach_m, return_length=True).argmin()]
            left = np.delete(left, tree.query_ball_point(circular[spot[0, slot]], reach_m))
        return self.assign(Plans(spot, np.full_like(spot, smallest)))

    def made_feasible(self) -> tuple["Spots", Plans]:
        """Return the points, and a plan on them that keeps every rule. On a tight site, points are added for it."""
        if len(self.xy) and (plan := self.packed()).counts[0] >= self.least:
            return self, plan
        tight, first = self.problem.packer.tight, len(self.problem.locked)
        more = Spots(self.problem, np.vstack([tight.xy[first:], self.xy]))
        plan = Plans(np.full((1, more.most), EMPTY), np.zeros((1, more.most), np.int64))
        plan.spot[0, : self.least], plan.kind[0, : self.least] = np.arange(self.least), tight.kind[first:]
        return more, plan


@dataclass
class Incumbent:
    """The best plan that a search has met, and how it got there."""

    spots: Spots
    best: Layout = field(default_factory=Layout)
    history: list[Step] = field(default_factory=list)

    def offer(self, plans: Plans, scores: Floats, done: float) -> bool:
        """Record the best of these plans if it beats the best so far, and tell whether it did."""
        row = scores.argmin()
        if self.history and scores[row] >= self.history[-1].score:
            return False
        self.best = self.spots.layout(plans.spot[row], plans.kind[row])
        self.history.append(Step(done, float(scores[row]), len(self.best)))
        return True

    def found(self) -> Found:
        return Found([self.best], [*self.history, self.history[-1]._replace(done=1.0)])


@inner
def _fits(spacing: Spacing, taken: Floats, count: int, x: float, y: float, kind: int) -> bool:
    for i in range(count - 1, -1, -1):
        apart, needed = separation(spacing, taken[i, 0] - x, taken[i, 1] - y, kind, np.uint32(taken[i, 2]))
        if apart < needed:
            return False
    return True


@kernel
def _assign(
    points: Floats,
    allowed: Bools,
    aims: Floats,
    spot: Ints,
    kind: Ints,
    taken: Floats,
    spacing: Spacing,
    rated_kw: Floats,
    lightest: int,
    room_kw: float,
    least: int,
) -> None:
    """Do the work of `Spots.assign` in place. Rows of `taken` are x, y and type, the locked turbines first."""
    slots = spot.shape[1]
    locked = len(taken) - slots
    for row in range(len(spot)):
        placed, spare_kw = 0, room_kw
        for slot in range(slots):
            wished, k = spot[row, slot], kind[row, slot]
            spot[row, slot] = EMPTY
            if rated_kw[k] + max(0, least - placed - 1) * rated_kw[lightest] > spare_kw:
                k = lightest
            if wished == EMPTY or rated_kw[k] > spare_kw:
                continue
            best, nearest = EMPTY, np.inf
            for step in range(len(points)):  # from the wished point, which is often the answer
                at = wished + step - (len(points) if wished + step >= len(points) else 0)
                apart = (points[at, 0] - aims[row, slot, 0]) ** 2 + (points[at, 1] - aims[row, slot, 1]) ** 2
                if (
                    apart < nearest
                    and allowed[k, at]
                    and _fits(spacing, taken, locked + placed, points[at, 0], points[at, 1], k)
                ):
                    best, nearest = at, apart
                    if apart == 0:
                        break
            if best != EMPTY:
                spot[row, placed], kind[row, placed] = best, k
                new = locked + placed
                taken[new, 0], taken[new, 1], taken[new, 2] = points[best, 0], points[best, 1], k
                placed, spare_kw = placed + 1, spare_kw - rated_kw[k]
