"""Set partitioning: a linear relaxation prices the columns, and a beam search sweeps through the rows.

It relies on each column holding rows that are close in order. scipy's `milp` is slower on these, cannot be
stopped, and prints to standard output.
"""

import heapq
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort

MOST_COLUMNS = 4000  # those of least reduced cost
BEAM = 400


def partition(
    cost: Floats, rows: csc_array, caps: csc_array, room: Floats, bound: float, effort: Effort
) -> Ints | None:
    """Return columns that hold each of the `rows` once and cost less than the bound, if any are found.

    `caps` within `room` enters the prices, but is not guaranteed.
    """
    options = {"presolve": False, "time_limit": effort.seconds_left}
    relaxed = linprog(cost, caps, room, rows, np.ones(rows.shape[0]), options=options)
    if not relaxed.success:
        return None
    reduced, gap = relaxed.lower.marginals, bound * (1 - 1e-6) - relaxed.fun
    starting: list[list[tuple[float, int, int]]] = [[] for _ in range(rows.shape[0])]
    for column in np.argsort(reduced, kind="stable")[: min(MOST_COLUMNS, (reduced < gap).sum())].tolist():
        held = rows.indices[rows.indptr[column] : rows.indptr[column + 1]].tolist()
        starting[min(held)].append((float(reduced[column]), sum(1 << row for row in held), column))
    return _sweep(starting, gap, effort)


def _sweep(starting: list[list[tuple[float, int, int]]], gap: float, effort: Effort) -> Ints | None:
    """`starting[row]` has the reduced cost, the rows as bits and the number of each column that begins there."""
    # By their first bare row: sets of rows, each with its least cost and its columns as a linked list.
    covers: list[dict[int, tuple[float, Any]]] = [{} for _ in range(len(starting) + 1)]
    covers[0][0] = (0.0, None)
    for row, columns in enumerate(starting):
        if effort.spent:
            return None
        for held, (so_far, taken) in heapq.nsmallest(BEAM, covers[row].items(), key=lambda item: item[1][0]):
            for price, bits, column in columns:
                if so_far + price >= gap:
                    break
                if not held & bits:
                    both = held | bits
                    later = covers[(~both & both + 1).bit_length() - 1]
                    if both not in later or so_far + price < later[both][0]:
                        later[both] = (so_far + price, (column, taken))
        covers[row].clear()
    for _, taken in covers[-1].values():
        chosen = []
        while taken:
            column, taken = taken
            chosen.append(column)
        return np.array(chosen)
    return None
