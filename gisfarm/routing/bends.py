"""Compiled kernels: trace an alignment of straights and arcs, score it, and improve it by small moves.

An alignment is an (n, 3) array: the points at which its straights would meet, each with the radius of the arc
that rounds it. A radius of 0 leaves a corner.
"""

import math
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.compiled import outlined, strict_kernel
from gisfarm.routing.cost_surface import SPAN_M, WALL, CostSurface
from gisfarm.routing.pricing import height_at, piece_price
from gisfarm.routing.search import REVERSAL_M

# Near an end, the rise from it stays under grade × (END_SHARE × distance + END_SLACK_M). Two such ends add up
# to the limit over one span, so the grade holds through every junction, whichever roads meet there.
END_SHARE = 0.94
END_SLACK_M = (1 - END_SHARE) * SPAN_M / 2

VERTEX_M = 1.5  # a bend must save this much to stay
STRAIGHT_RAD = 1e-5  # a vertex that turns by less is no bend
SPARE_SHARE = 0.17  # of a road's width, by which a trailer may cut a bend without any widening
TRIALS = 12  # for each vertex in each pass
REACH = 3  # vertices on each side that a move can affect


class Aims(NamedTuple):
    """What a score counts. `strictness` is the price of each metre of road that a rule is short of.

    `leave` and `arrive` are unit vectors from each end into the line, or zero where it is free.
    """

    max_grade: float
    radius_m: float
    turn_m: float
    bend_m: float
    widening_m: float
    head_m: float
    step_m: float
    strictness: float
    leave: tuple[float, float]
    arrive: tuple[float, float]


@strict_kernel
def trace(bends: Floats, count: int, straight_m: float, arc_m: float, out: Floats) -> tuple[int, float, float]:
    """Fill `out` with points along the line, at most these steps apart.

    Returns their number (0 if they do not fit), the length by which arcs overlap, and the turning in radians,
    tight bends counting for more.
    """
    x, y = bends[0, 0], bends[0, 1]
    out[0, 0], out[0, 1] = x, y
    size, overlap, turning, used = 1, 0.0, 0.0, 0.0
    for i in range(1, count):
        ux, uy = bends[i, 0] - bends[i - 1, 0], bends[i, 1] - bends[i - 1, 1]
        length = math.sqrt(ux * ux + uy * uy) + 1e-9
        ux, uy = ux / length, uy / length
        angle, tangent, radius = 0.0, 0.0, 0.0
        if i < count - 1:
            vx, vy = bends[i + 1, 0] - bends[i, 0], bends[i + 1, 1] - bends[i, 1]
            angle = math.atan2(ux * vy - uy * vx, ux * vx + uy * vy)
            ratio = math.tan(min(abs(angle), 3.1) / 2) + 1e-12
            tangent = min(bends[i, 2] * ratio, length - used, math.sqrt(vx * vx + vy * vy))
            overlap += bends[i, 2] * ratio - tangent
            if length < 0.05:  # two vertices in one place would hide a corner
                overlap += 10.0
            radius = tangent / ratio
            turning += abs(angle) * (0.5 + 25 / (25 + radius))
        run, arc = length - used - tangent, radius * abs(angle)
        runs = int(run / straight_m) + 1 if run > 1e-6 else 0
        arcs = int(arc / arc_m) + 1 if arc > 1e-6 else 0
        if size + runs + arcs > len(out):
            return 0, overlap, turning
        for _ in range(runs):
            x, y = x + ux * run / runs, y + uy * run / runs
            out[size, 0], out[size, 1] = x, y
            size += 1
        sine, cosine = math.sin(angle / max(arcs, 1) / 2), math.cos(angle / max(arcs, 1) / 2)
        for _ in range(arcs):
            ux, uy = ux * cosine - uy * sine, ux * sine + uy * cosine
            x, y = x + 2 * radius * abs(sine) * ux, y + 2 * radius * abs(sine) * uy
            ux, uy = ux * cosine - uy * sine, ux * sine + uy * cosine
            out[size, 0], out[size, 1] = x, y
            size += 1
        used = tangent
    return size, overlap, turning


@outlined
def _shortfall(points: Floats, size: int, max_grade: float, starts: bool, ends: bool) -> float:
    """Estimate the extra length of road that the grade limit needs. Columns 2 and 3 are chainage and height."""
    excess, ahead, last = 0.0, 1, size - 1
    for i in range(size):
        along, height = points[i, 2], points[i, 3]
        weight = (points[min(i + 1, last), 2] - points[max(i - 1, 0), 2]) / 2 / SPAN_M
        while ahead < last and points[ahead, 2] < along + SPAN_M:
            ahead += 1
        share = (along + SPAN_M - points[ahead - 1, 2]) / (points[ahead, 2] - points[ahead - 1, 2] + 1e-9)
        there = points[ahead - 1, 3] + min(share, 1.0) * (points[ahead, 3] - points[ahead - 1, 3])
        over = max(abs(there - height) / max_grade - SPAN_M, 0.0)
        if starts and along < SPAN_M:
            over += max(abs(height - points[0, 3]) / max_grade - END_SHARE * along - END_SLACK_M, 0.0)
        left = points[last, 2] - along
        if ends and left < SPAN_M:
            over += max(abs(height - points[last, 3]) / max_grade - END_SHARE * left - END_SLACK_M, 0.0)
        excess += weight * over
    return excess


@outlined
def _head_shortfall(costs: CostSurface, bends: Floats, i: int, head_m: float) -> float:
    """Return the length of a turning head, pointing away from both legs of this corner, that lies beyond a wall."""
    x, y, dx, dy = bends[i, 0], bends[i, 1], 0.0, 0.0
    for other in (i - 1, i + 1):
        length = math.hypot(x - bends[other, 0], y - bends[other, 1]) + 1e-9
        dx, dy = dx + (x - bends[other, 0]) / length, dy + (y - bends[other, 1]) / length
    scale, left = costs.cell_m / (math.hypot(dx, dy) + 1e-9), head_m + costs.cell_m
    while left > 0 and piece_price(costs, x, y, x + dx * scale, y + dy * scale) < WALL:
        x, y, left = x + dx * scale, y + dy * scale, left - costs.cell_m
    return max(left, 0.0)


@outlined
def _score(
    costs: CostSurface, aims: Aims, bends: Floats, count: int, starts: bool, ends: bool, points: Floats, bar: float
) -> float:
    """Return the score of a stretch of an alignment, or infinity as soon as it is known to exceed `bar`."""
    size, overlap, turning = trace(bends, count, aims.step_m, aims.step_m, points)
    score = aims.turn_m * turning + VERTEX_M * count + aims.strictness * overlap
    for i in range(1, count - 1):
        ux, uy = bends[i, 0] - bends[i - 1, 0], bends[i, 1] - bends[i - 1, 1]
        vx, vy = bends[i + 1, 0] - bends[i, 0], bends[i + 1, 1] - bends[i, 1]
        if aims.bend_m > 0 and abs(ux * vy - uy * vx) > STRAIGHT_RAD * (ux * vx + uy * vy):
            angle = abs(math.atan2(ux * vy - uy * vx, ux * vx + uy * vy))
            score += aims.bend_m + angle * max(aims.widening_m - SPARE_SHARE * bends[i, 2], 0.0)
        if bends[i, 2] == 0 and aims.radius_m > 0:
            score += REVERSAL_M + aims.strictness * _head_shortfall(costs, bends, i, aims.head_m)
    points[0, 2] = 0.0
    for i in range(1, size):
        if score > bar:
            return math.inf
        dx, dy = points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1]
        points[i, 2] = points[i - 1, 2] + math.sqrt(dx * dx + dy * dy)
        score += piece_price(costs, points[i - 1, 0], points[i - 1, 1], points[i, 0], points[i, 1])
    if size > 1 and aims.max_grade < math.inf:
        for i in range(size):
            points[i, 3] = height_at(costs, points[i, 0], points[i, 1])
            if math.isnan(points[i, 3]):
                points[i, 3], score = points[i - 1, 3] if i else 0.0, score + WALL
        score += aims.strictness * _shortfall(points, size, aims.max_grade, starts, ends)
    return score if size > 1 and score < math.inf else math.inf


@outlined
def _copy(source: Floats, start: int, stop: int, target: Floats, at: int) -> None:
    for i in range(stop - start):
        for column in range(3):
            target[at + i, column] = source[start + i, column]


@outlined
def _hold(bends: Floats, end: int, inner: int, heading: tuple[float, float]) -> None:
    """Put the vertex next to an end on the ray from that end."""
    if heading[0] != 0 or heading[1] != 0:
        along = (bends[inner, 0] - bends[end, 0]) * heading[0] + (bends[inner, 1] - bends[end, 1]) * heading[1]
        bends[inner, 0] = bends[end, 0] + max(along, 0.1) * heading[0]
        bends[inner, 1] = bends[end, 1] + max(along, 0.1) * heading[1]


@outlined
def _move(trial: Floats, count: int, i: int, aims: Aims, goals: Floats, dice: Floats, spare: Floats) -> int:
    """Change the stretch at its vertex i, which is not its first. Return its new count, or 0 for no move."""
    kind, size = dice[0], 0.5 * 150.0 ** dice[1]
    dx, dy = size * math.cos(math.tau * dice[2]), size * math.sin(math.tau * dice[2])
    if dice[4] < 0.4:  # along one of its straights, which keeps that straight's grade and clearance
        other = i - 1 if dice[4] < 0.2 or i == count - 1 else i + 1
        dx, dy = trial[other, 0] - trial[i, 0], trial[other, 1] - trial[i, 1]
        scale = (size if dice[2] < 0.5 else -size) / (math.sqrt(dx * dx + dy * dy) + 1e-9)
        dx, dy = dx * scale, dy * scale
    if kind > 0.86:  # a new vertex on the straight before
        _copy(trial, i, count, spare, np.int64(0))
        _copy(spare, np.int64(0), count - i, trial, i + 1)
        trial[i, 0] += dice[3] * (trial[i - 1, 0] - trial[i, 0]) + dx
        trial[i, 1] += dice[3] * (trial[i - 1, 1] - trial[i, 1]) + dy
        trial[i, 2] = aims.radius_m
        return count + 1
    if i == count - 1:  # the end slides along the target
        x, y, least = trial[i, 0] + dx, trial[i, 1] + dy, math.inf
        for g in range(len(goals)):
            gap = (goals[g, 0] - x) * (goals[g, 0] - x) + (goals[g, 1] - y) * (goals[g, 1] - y)
            if gap < least:
                least, trial[i, 0], trial[i, 1] = gap, goals[g, 0], goals[g, 1]
        return count if len(goals) > 1 else 0
    if kind < 0.2:  # the vertex goes, perhaps drawing the next one toward it
        if kind > 0.1 and i < count - 2:
            trial[i + 1, 0] += dice[3] * (trial[i, 0] - trial[i + 1, 0]) + dx / 4
            trial[i + 1, 1] += dice[3] * (trial[i, 1] - trial[i + 1, 1]) + dy / 4
        _copy(trial, i + 1, count, trial, i)
        return count - 1
    if kind < 0.36 and aims.radius_m > 0:  # a wider or tighter arc, or a corner
        wider = max(aims.radius_m, min(10.0 * math.floor(trial[i, 2] * 4.0 ** (2 * dice[3] - 1) / 10), 400.0))
        trial[i, 2] = 0.0 if kind < 0.22 else wider
        if kind < 0.3:
            return count
    if kind > 0.74 and i < count - 2:
        trial[i + 1, 0] += dx
        trial[i + 1, 1] += dy
    trial[i, 0] += dx
    trial[i, 1] += dy
    return count


@strict_kernel
def improve(
    costs: CostSurface,
    aims: Aims,
    bends: Floats,
    count: int,
    goals: Floats,
    dice: Floats,
    room: Floats,
    points: Floats,
) -> int:
    """Make one pass along the alignment, in place, keeping each move that lowers the score. Return the new count.

    `dice` holds rows of five uniform numbers, and `room` two scratch arrays as large as `bends`.
    """
    trial, spare, zero = room[0], room[1], np.int64(0)
    fewest = 2 + (aims.leave != (0.0, 0.0)) + (aims.arrive != (0.0, 0.0))
    i, thrown = 1, 0
    while i < count:
        score = math.nan
        for _ in range(TRIALS):
            low, high = max(i - REACH, 0), min(i + REACH + 2, count)
            starts, ends = low == 0, high == count
            _copy(bends, low, high, trial, zero)
            if math.isnan(score):
                score = _score(costs, aims, trial, high - low, starts, ends, points, math.inf)
            thrown += 1
            size = _move(trial, high - low, i - low, aims, goals, dice[thrown % len(dice)], spare)
            total = count + size - (high - low)
            if size == 0 or total < fewest or total >= len(bends):
                continue
            if starts:
                _hold(trial, zero, zero + 1, aims.leave)
            if ends:
                _hold(trial, size - 1, size - 2, aims.arrive)
            moved = _score(costs, aims, trial, size, starts, ends, points, score)
            if moved < score:
                _copy(bends, high, count, spare, zero)
                _copy(trial, zero, size, bends, low)
                _copy(spare, zero, count - high, bends, low + size)
                score = moved if total == count else math.nan
                count, i = total, min(i, total - 1)
        i += 1
    return count


@strict_kernel
def score_each(costs: CostSurface, aims: Aims, choices: Floats, points: Floats, scores: Floats) -> None:
    """Score each of several whole alignments that have the same number of vertices."""
    whole = len(choices) > 0  # not a literal, for which numba would compile the score again
    for k in range(len(choices)):
        scores[k] = _score(costs, aims, choices[k], choices.shape[1], whole, whole, points, math.inf)
