"""The annealing kernel: lift a turbine out, try it in several places, and set it down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.constraints.base import Spacing, separation
from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner, kernel, uniform
from gisfarm.energy.incremental import ADD, REMOVE, TRY, waked_gain
from gisfarm.layout.farm import (
    FarmState,
    ScoreTables,
    build,
    connect,
    farm_score,
    installed_kw,
    keep_lengths,
    over_limits,
    stand,
    tree_cost,
)
from gisfarm.layout.land import LandIndex, onto_land
from gisfarm.layout.sums import swap_totals

TRIES = 12  # for each lift, which costs about as much as three of them
ABSENT = -1


class SearchSpace(NamedTuple):
    """Where turbines may go. `spots` are points of the land for long jumps."""

    land: LandIndex
    spots: Floats
    spacing: Spacing
    locked: int
    least: int
    most: int
    max_kw: float


class Cooling(NamedTuple):
    """One stage of annealing. `temperature` is in score units; steps range from 1/8 to 8 times `step_m`."""

    temperature: float
    step_m: float
    jump_share: float


@inner
def _settle(
    space: SearchSpace, farm: FarmState, first: int, n: int, x: float, y: float, kind: int
) -> tuple[float, float]:
    """Return a nearby point that keeps the land and spacing rules, or NaN. Turbines can thus slide along edges."""
    wakes = farm.wakes
    for _ in range(3):
        x, y = onto_land(space.land, x, y, kind)
        worst, blocker = 1.0, -1
        for j in range(first, n):
            apart, needed = separation(space.spacing, x - wakes.x[j], y - wakes.y[j], kind, np.uint32(wakes.kind[j]))
            if apart < worst * needed:
                worst, blocker = apart / needed, j
        if blocker < 0:
            return x, y
        if worst < 0.25:
            break
        push = 1.000001 / np.sqrt(worst)
        x, y = (
            wakes.x[blocker] + push * (x - wakes.x[blocker]),
            wakes.y[blocker] + push * (y - wakes.y[blocker]),
        )
    return np.nan, np.nan


@inner
def _swap(prices: ScoreTables, farm: FarmState, i: int, j: int) -> None:
    wakes, length, to_root = farm.wakes, farm.trees.length, farm.trees.to_root
    for reals in (wakes.x, wakes.y, wakes.z, wakes.gross_mwh, farm.cost, farm.hub_z):
        reals[i], reals[j] = reals[j], reals[i]
    for whole in (wakes.kind, wakes.loss_table, wakes.place, farm.landmark):
        whole[i], whole[j] = whole[j], whole[i]
    for d in range(wakes.squares.shape[1]):  # slot j's own rows are about to be worked out again
        wakes.squares[i, d], wakes.loss[i, d] = wakes.squares[j, d], wakes.loss[j, d]
    swap_totals(prices.sums, farm.sums, i, j)
    for net in range(2):
        to_root[net, i] = to_root[net, j]
        for k in range(j):
            length[net, i, k] = length[net, k, i] = length[net, j, k]


@kernel
def anneal(
    prices: ScoreTables,
    space: SearchSpace,
    farm: FarmState,
    xy: Floats,
    kinds: Ints,
    count: int,
    cooling: Cooling,
    lifts: int,
    state: NDArray[np.uint64],
) -> tuple[int, float, float, float, float]:
    """Anneal the layout in the first `count` rows, and leave the last layout reached in those arrays.

    Returns its count, its score without the penalty, its excess, and the shares of steps and jumps accepted.
    """
    wakes, first = farm.wakes, prices.neighbours
    cost, waked, gross, excess, option = build(prices, farm, xy, kinds, count)
    n, types, fixed = first + count, len(prices.rated_kw), first + space.locked
    capacity_kw = installed_kw(prices, kinds, count)
    steps = jumps = 1e-9
    steps_taken = jumps_taken = 0.0

    for _ in range(lifts):
        # One more than the movable turbines stands for a turbine that is not there yet.
        pick = fixed + int(uniform(state) * (n - fixed + (n - first < space.most)))
        x = y = gain = more = lost = 0.0
        kind = np.int64(ABSENT)
        if pick < n:
            n -= 1
            _swap(prices, farm, pick, n)
            x, y, kind = wakes.x[n], wakes.y[n], wakes.kind[n]
            gain = waked_gain(prices.wakes, wakes, n, np.int64(REMOVE))
            more, lost = over_limits(prices, farm, n, np.int64(REMOVE))
            cost, gross, waked, excess = (
                cost - farm.cost[n],
                gross - wakes.gross_mwh[n],
                waked - gain + lost,
                excess - more,
            )
            capacity_kw -= prices.rated_kw[kind]
        elif n - first >= space.most:
            break
        without = farm_score(prices, cost + tree_cost(prices, farm, n, np.bool_(False)), waked, gross, capacity_kw)
        now = without if kind == ABSENT else np.inf

        for attempt in range(TRIES + 1):  # the first prices the place where it stood
            new_x, new_y, new_kind, jump = x, y, kind, False
            if attempt or kind == ABSENT:
                if kind == ABSENT or (types > 1 and uniform(state) < 0.15):
                    new_kind = np.int64(uniform(state) * types)
                jump = kind == ABSENT or uniform(state) < cooling.jump_share
                if jump:
                    spot = int(uniform(state) * len(space.spots))
                    new_x, new_y = space.spots[spot, 0], space.spots[spot, 1]
                    jumps += 1
                else:
                    reach = cooling.step_m * 2.0 ** int(6 * uniform(state)) / 4
                    new_x, new_y = x + reach * (2 * uniform(state) - 1), y + reach * (2 * uniform(state) - 1)
                    steps += 1
                new_x, new_y = _settle(space, farm, first, n, new_x, new_y, new_kind)
                if np.isnan(new_x) or capacity_kw + prices.rated_kw[new_kind] > space.max_kw:
                    continue
            stand(prices, farm, n, new_x, new_y, new_kind)
            connect(prices, farm, n, option)
            new_cost = cost + farm.cost[n] + tree_cost(prices, farm, n, np.bool_(True))
            new_gross, bar = gross + wakes.gross_mwh[n], now - cooling.temperature * np.log(uniform(state))
            new_kw = capacity_kw + prices.rated_kw[new_kind]
            if attempt or kind == ABSENT:
                # Wakes and sums can only make it worse, so each is worked out only while it may still pass.
                if farm_score(prices, new_cost, waked + wakes.gross_mwh[n], new_gross, new_kw) > bar:
                    continue
                gain = waked_gain(prices.wakes, wakes, n, np.int64(TRY))
                if farm_score(prices, new_cost, waked + gain, new_gross, new_kw) > bar:
                    continue
                more, lost = over_limits(prices, farm, n, np.int64(TRY))
            tried = farm_score(prices, new_cost, waked + gain - lost, new_gross, new_kw) + prices.penalty * more
            if tried <= bar:
                x, y, kind, now = new_x, new_y, new_kind, tried
                jumps_taken += jump
                steps_taken += attempt > 0 and not jump

        may_go = n - first >= space.least and without < now - cooling.temperature * np.log(uniform(state))
        if kind != ABSENT and not may_go:
            stand(prices, farm, n, x, y, kind)
            connect(prices, farm, n, option)
            keep_lengths(farm, n)
            waked += waked_gain(prices.wakes, wakes, n, np.int64(ADD))
            more, lost = over_limits(prices, farm, n, np.int64(ADD))
            cost, gross, waked, excess = cost + farm.cost[n], gross + wakes.gross_mwh[n], waked - lost, excess + more
            capacity_kw += prices.rated_kw[kind]
            n += 1

    for i in range(n - first):
        xy[i, 0], xy[i, 1], kinds[i] = wakes.x[first + i], wakes.y[first + i], wakes.kind[first + i]
    cost += tree_cost(prices, farm, n, np.bool_(False))
    last = farm_score(prices, cost, waked, gross, capacity_kw)
    return n - first, last, excess, steps_taken / steps, jumps_taken / jumps
