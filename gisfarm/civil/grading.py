"""The levels of least cost for a tree of roads whose vertical curves have been placed.

A road is a chain of segments, each a straight grade or a parabola. A segment's state is its first level, its first
grade, and the change of grade along it. The cost is a sum of convex terms, each of which sees one segment.

Newton's method minimises it, with each limit as a logarithmic barrier that is lowered step by step. As a segment
hands on only a level and a grade, each Newton step takes one sweep up the tree and one down: a Riccati recursion.
"""

from typing import Any, NamedTuple

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.compiled import outlined, strict_inner, strict_kernel

LOW, HIGH, PRICE, EASE, SQUARE = range(5)
NEVER = 1e11  # the price of passing a limit that always holds
BARRIERS = 10.0 ** np.arange(3, -3, -1)
MOST_STEPS = 60  # for each barrier


class Segments(NamedTuple):
    """Each starts at the end of the one `before` it, with `share` of its grade, or at an entrance if that is -1."""

    before: Ints
    share: Floats
    length_m: Floats
    curved: Bools


class Terms(NamedTuple):
    """Each is the cost of one value: its segment's state times `factors`. `rates` are made by `limit` or `volume`."""

    segment: Ints
    factors: Floats
    rates: Floats


def limit(low: Any, high: Any, price: Any) -> Floats:
    """Return the rates of terms that cost `price` for each unit by which their value passes these bounds."""
    return np.stack(np.broadcast_arrays(low, high, price, 0.0, 0.0), axis=-1).reshape(-1, 5).astype(float)


def volume(middle: Any, price: Any, ease: Any, square: Any) -> Floats:
    """Return the rates of terms that cost price × |h| + square × h² at h from `middle`, rounded within `ease` of it."""
    return np.stack(np.broadcast_arrays(middle, middle, price, ease, square), axis=-1).reshape(-1, 5).astype(float)


def least_cost(segments: Segments, terms: Terms, entrance_m: Floats) -> Floats:
    """Return each segment's state. `entrance_m` is the level at which its tree leaves the main road."""
    count = len(entrance_m)
    state = np.column_stack([entrance_m, np.zeros((count, 2))])  # level roads keep the limits that always hold
    work = np.empty((count, 3, 3)), np.empty((count, 3)), np.empty((count, 3)), np.empty((len(terms.segment), 2))
    for barrier in BARRIERS:
        _minimise(segments, terms, state, barrier, *work)
    return state


@strict_inner
def true_cost(rates: Floats, term: int, value: float) -> float:
    over, ease = max(rates[term, LOW] - value, value - rates[term, HIGH], 0.0), rates[term, EASE]
    rounded = over * over / (2 * ease) if over < ease else over - ease / 2
    return rates[term, PRICE] * rounded + rates[term, SQUARE] * over * over


@strict_inner
def _at_bound(over: float, price: float, barrier: float) -> tuple[float, float]:
    """Return two derivatives of price × t − barrier × log(t (t − over)), at the t for which that is least."""
    pull = price * abs(over)
    near = (2 * barrier + 4 * barrier**2 / (np.sqrt(4 * barrier**2 + pull**2) + pull)) / (2 * price)
    far = near + abs(over)
    return barrier / (near if over > 0 else far), barrier / (near**2 + far**2)


@strict_inner
def _derivatives(rates: Floats, term: int, value: float, barrier: float) -> tuple[float, float]:
    price, ease, over = rates[term, PRICE], rates[term, EASE], value - rates[term, HIGH]
    if ease > 0:
        square = 2 * rates[term, SQUARE]
        return price * min(max(over / ease, -1.0), 1.0) + square * over, price / ease * (abs(over) < ease) + square
    up, up_rate = _at_bound(over, price, barrier)
    down, down_rate = _at_bound(rates[term, LOW] - value, price, barrier)
    return up - down, up_rate + down_rate


@strict_inner
def _value(terms: Terms, term: int, state: Floats) -> float:
    own, factors = terms.segment[term], terms.factors
    return factors[term, 0] * state[own, 0] + factors[term, 1] * state[own, 1] + factors[term, 2] * state[own, 2]


@strict_kernel
def _minimise(
    segments: Segments,
    terms: Terms,
    state: Floats,
    barrier: float,
    hessian: Floats,
    gradient: Floats,
    step: Floats,
    line: Floats,
) -> None:
    """Improve `state` for one barrier. `line` holds each term's value, and its change over a whole step."""
    for _ in range(MOST_STEPS):
        hessian[:], gradient[:] = 0.0, 0.0
        for term in range(len(line)):
            own, line[term, 0] = terms.segment[term], _value(terms, term, state)
            first, second = _derivatives(terms.rates, term, line[term, 0], barrier)
            for i in range(3):
                gradient[own, i] += first * terms.factors[term, i]
                for j in range(3):
                    hessian[own, i, j] += second * terms.factors[term, i] * terms.factors[term, j]
        _sweep_up(segments, hessian, gradient)
        _sweep_down(segments, hessian, gradient, step)
        for term in range(len(line)):
            line[term, 1] = _value(terms, term, step)
        descent = -_slope(terms.rates, line, 0.0, barrier)
        if not descent > 0.002 * barrier * len(state):
            return
        share = 1.0
        while _slope(terms.rates, line, share, barrier) > 0.3 * descent and share > 1e-9:
            share *= 0.6
        for own in range(len(state)):
            for i in range(3):
                state[own, i] += share * step[own, i]


@outlined
def _slope(rates: Floats, line: Floats, share: float, barrier: float) -> float:
    """Return the cost's derivative along the step, at this share of it."""
    total = 0.0
    for term in range(len(line)):
        total += line[term, 1] * _derivatives(rates, term, line[term, 0] + share * line[term, 1], barrier)[0]
    return total


@outlined
def _sweep_up(segments: Segments, hessian: Floats, gradient: Floats) -> None:
    """Eliminate each segment's change of grade, and add its cost to that of the segment before it."""
    for own in range(len(gradient) - 1, -1, -1):
        if segments.curved[own]:
            for i in range(2):
                ratio = hessian[own, i, 2] / hessian[own, 2, 2]
                gradient[own, i] -= ratio * gradient[own, 2]
                for j in range(2):
                    hessian[own, i, j] -= ratio * hessian[own, 2, j]
        before, share = segments.before[own], segments.share[own]
        if before >= 0:
            level, grade = (1.0, segments.length_m[before], segments.length_m[before] / 2), (0.0, share, share)
            for i in range(3):
                gradient[before, i] += level[i] * gradient[own, 0] + grade[i] * gradient[own, 1]
                by_level = level[i] * hessian[own, 0, 0] + grade[i] * hessian[own, 1, 0]
                by_grade = level[i] * hessian[own, 0, 1] + grade[i] * hessian[own, 1, 1]
                for j in range(3):
                    hessian[before, i, j] += by_level * level[j] + by_grade * grade[j]


@outlined
def _sweep_down(segments: Segments, hessian: Floats, gradient: Floats, step: Floats) -> None:
    for own in range(len(step)):
        before = segments.before[own]
        if before < 0:
            step[own, 0], step[own, 1] = 0.0, -gradient[own, 1] / hessian[own, 1, 1]
        else:
            step[own, 0] = step[before, 0] + segments.length_m[before] * (step[before, 1] + step[before, 2] / 2)
            step[own, 1] = segments.share[own] * (step[before, 1] + step[before, 2])
        pull = gradient[own, 2] + hessian[own, 2, 0] * step[own, 0] + hessian[own, 2, 1] * step[own, 1]
        step[own, 2] = -pull / hessian[own, 2, 2] if segments.curved[own] else 0.0
