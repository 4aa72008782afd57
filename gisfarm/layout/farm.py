"""A layout under search, and the kernels that price one turbine's coming and going.

The slots hold neighbours, then locked turbines, then those that may move. The turbine being tried waits
in the first free slot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner, kernel
from gisfarm.energy.incremental import ADD, WakeState, empty_wakes, waked_gain
from gisfarm.energy.incremental_tables import WakeTables
from gisfarm.layout.networks import (
    CABLE,
    ROAD,
    NetworkTables,
    Trees,
    empty_trees,
    grow_tree,
    to_station,
    tree_with,
)
from gisfarm.layout.objective import ExportLimit, Objective, exported_share, score
from gisfarm.layout.sums import SumState, SumTables, added_excess, empty_sums

GROSS, COST, GROUND, ACCESS = range(4)
"""The quantities in `NodeValues.values`."""


class NodeValues(NamedTuple):
    """A grid's quantities, and its loss table, landmark and place, by turbine type, row and column."""

    west: float
    south: float
    cell_m: float
    values: Floats
    labels: NDArray[np.int32]


class ScoreTables(NamedTuple):
    """All that a score depends on but the layout. Arrays have an entry for each type.

    `penalty` is what the score pays for an excess of one whole limit at a receptor. Unless `level_wakes`, wakes
    follow the ground.
    """

    ground: NodeValues
    wakes: WakeTables
    networks: NetworkTables
    objective: Objective
    hub_height_m: Floats
    rated_kw: Floats
    fixed_cost: float
    neighbours: int
    sums: SumTables
    penalty: float
    level_wakes: bool
    export_limit: ExportLimit


class FarmState(NamedTuple):
    wakes: WakeState
    trees: Trees
    sums: SumState
    cost: Floats
    hub_z: Floats
    landmark: Ints


def empty_farm(prices: ScoreTables, neighbours: Floats, most: int) -> FarmState:
    """Return a farm that holds only the neighbours, each given as a row of x, y, z, kind, loss table and energy."""
    slots = len(neighbours) + most + 1
    wakes = empty_wakes(slots, prices.wakes)
    columns = wakes.x, wakes.y, wakes.z, wakes.kind, wakes.loss_table, wakes.gross_mwh
    for column, values in zip(columns, neighbours.T, strict=True):
        column[: len(values)] = values
    return FarmState(
        wakes, empty_trees(slots), empty_sums(prices.sums), np.zeros(slots), np.zeros(slots), np.zeros(slots, np.int64)
    )


@inner
def _between(values: Floats, kind: int, row: int, col: int, up: float, across: float, which: int) -> float:
    low = values[kind, row, col, which] * (1 - across) + values[kind, row, col + 1, which] * across
    high = values[kind, row + 1, col, which] * (1 - across) + values[kind, row + 1, col + 1, which] * across
    return low + up * (high - low)


@inner
def stand(prices: ScoreTables, farm: FarmState, n: int, x: float, y: float, kind: int) -> None:
    """Put a turbine in slot n, and look up the ground under it."""
    ground, wakes = prices.ground, farm.wakes
    across = min(max((x - ground.west) / ground.cell_m, 0.0), ground.values.shape[2] - 1.001)
    up = min(max((y - ground.south) / ground.cell_m, 0.0), ground.values.shape[1] - 1.001)
    wakes.loss_table[n] = ground.labels[kind, int(up + 0.5), int(across + 0.5), 0]
    farm.landmark[n] = ground.labels[kind, int(up + 0.5), int(across + 0.5), 1]
    wakes.place[n] = ground.labels[kind, int(up + 0.5), int(across + 0.5), 2]
    row, col = int(up), int(across)
    up, across = up - row, across - col
    wakes.x[n], wakes.y[n], wakes.kind[n] = x, y, kind
    ground_m = _between(ground.values, kind, row, col, up, across, np.int64(GROUND))
    farm.hub_z[n] = prices.hub_height_m[kind] + ground_m
    wakes.z[n] = farm.hub_z[n] if prices.level_wakes else prices.hub_height_m[kind]
    wakes.gross_mwh[n] = _between(ground.values, kind, row, col, up, across, np.int64(GROSS))
    farm.cost[n] = _between(ground.values, kind, row, col, up, across, np.int64(COST))
    farm.trees.to_root[ROAD, n] = _between(ground.values, kind, row, col, up, across, np.int64(ACCESS))


@inner
def connect(prices: ScoreTables, farm: FarmState, n: int, option: int) -> None:
    """Measure from slot n to the other turbines and the substation, and add the cost of hauling its power."""
    tables, length, x, y = prices.networks, farm.trees.length, farm.wakes.x, farm.wakes.y
    if tables.rate_per_m[ROAD] + tables.rate_per_m[CABLE] > 0:
        here = np.uint32(farm.landmark[n])
        for j in range(prices.neighbours, n):
            straight, there = np.sqrt((x[j] - x[n]) ** 2 + (y[j] - y[n]) ** 2), np.uint32(farm.landmark[j])
            length[ROAD, n, j] = straight * tables.detour[ROAD, here, there]
            length[CABLE, n, j] = straight * tables.detour[CABLE, here, there]
        farm.trees.to_root[CABLE, n] = haul_m = to_station(tables, option, x[n], y[n], farm.landmark[n])
        farm.cost[n] += haul_m * tables.haul_per_m_kw * prices.rated_kw[farm.wakes.kind[n]]


@inner
def keep_lengths(farm: FarmState, n: int) -> None:
    length = farm.trees.length
    for net in range(2):
        for j in range(n):
            length[net, j, n] = length[net, n, j]


@inner
def tree_cost(prices: ScoreTables, farm: FarmState, n: int, with_waiting: bool) -> float:
    """Return the cost of new road and cable trees over the first n slots, or of those trees once slot n joins."""
    total = 0.0
    for net in range(2):
        rate = prices.networks.rate_per_m[net]
        if rate > 0 and with_waiting:
            total += rate * tree_with(farm.trees, net, prices.neighbours, n)
        elif rate > 0:
            total += rate * grow_tree(farm.trees, net, prices.neighbours, n)
    return total


@inner
def over_limits(prices: ScoreTables, farm: FarmState, n: int, action: int) -> tuple[float, float]:
    """Return the excess that the turbine in slot n adds at receptors, and the energy that is lost for it."""
    if len(prices.sums.headers) == 0:
        return 0.0, 0.0
    return added_excess(prices.sums, farm.sums, farm.wakes, prices.neighbours, n, farm.hub_z[n], action)


@inner
def _best_station(prices: ScoreTables, farm: FarmState, end: int) -> int:
    tables, wakes = prices.networks, farm.wakes
    least, best = np.inf, 0
    for option in range(len(tables.stations)):
        cost, nearest = tables.station_cost[option], np.inf
        for i in range(prices.neighbours, end):
            haul_m = to_station(tables, option, wakes.x[i], wakes.y[i], farm.landmark[i])
            cost += haul_m * tables.haul_per_m_kw * prices.rated_kw[wakes.kind[i]]
            nearest = min(nearest, haul_m)
        cost += nearest * tables.rate_per_m[CABLE]
        if cost < least:
            least, best = cost, option
    return best


@inner
def build(
    prices: ScoreTables, farm: FarmState, xy: Floats, kind: Ints, count: int
) -> tuple[float, float, float, float, int]:
    """Fill the slots. Return the cost without trees, waked and gross energy, excess, and substation option."""
    first = prices.neighbours
    for i in range(count):
        stand(prices, farm, first + i, xy[i, 0], xy[i, 1], kind[i])
    option = _best_station(prices, farm, first + count)
    cost, waked, gross = prices.fixed_cost + prices.networks.station_cost[option], 0.0, 0.0
    excess = 0.0
    for i in range(len(farm.sums.totals)):
        farm.sums.totals[i] = 0
    for n in range(first + count):
        gain = waked_gain(prices.wakes, farm.wakes, n, np.int64(ADD))
        if n >= first:
            connect(prices, farm, n, option)
            keep_lengths(farm, n)
            cost += farm.cost[n]
            more, lost = over_limits(prices, farm, n, np.int64(ADD))
            gross, waked, excess = gross + farm.wakes.gross_mwh[n], waked + gain - lost, excess + more
    return cost, waked, gross, excess, option


@inner
def installed_kw(prices: ScoreTables, kind: Ints, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += prices.rated_kw[kind[i]]
    return total


@inner
def farm_score(prices: ScoreTables, cost: float, waked_mwh: float, gross_mwh: float, capacity_kw: float) -> float:
    return score(prices.objective, cost, waked_mwh * exported_share(prices.export_limit, capacity_kw), gross_mwh)


@kernel
def score_layouts(prices: ScoreTables, farm: FarmState, xy: Floats, kind: Ints, starts: Ints, scores: Floats) -> None:
    """Fill `scores` with the score of each layout. Layout k is rows `starts[k]` to `starts[k + 1]`."""
    for k in range(len(scores)):
        count = starts[k + 1] - starts[k]
        cost, waked, gross, excess, _ = build(prices, farm, xy[starts[k] :], kind[starts[k] :], count)
        cost += tree_cost(prices, farm, prices.neighbours + count, np.bool_(False))
        capacity_kw = installed_kw(prices, kind[starts[k] :], count)
        scores[k] = farm_score(prices, cost, waked, gross, capacity_kw) + prices.penalty * excess
