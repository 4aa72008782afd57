"""Limits on sums at receptors, as the kernels keep them: one turbine's move changes one term of each sum.

A total is a share of its limit, and what is over 1 is an excess, which the search pays for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.constraints.base import SumLimit
from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.compiled import inner, kernel, outlined
from gisfarm.energy.incremental import ADD, REMOVE, TRY, WakeState, bearing_of

_WHOLE = ("start", "bearings", "distances", "rises", "channels", "first", "end", "totals", "scales")
_REAL = ("log_near", "per_log", "far_m2", "low_m", "per_rise_m", "lost_mwh")
_HEADER = np.dtype([*((name, "i8") for name in _WHOLE), *((name, "f8") for name in _REAL)])
"""For each limit: where its table starts in `load`, and the table's shape and axes; its rows of `receptors`, or -1
where the turbines are the receptors; and where its `totals` and its `scales` start."""


class SumTables(NamedTuple):
    """`scales` are one over the limits, by receptor (or by kind) and channel. `like` is the type that stands for each
    kind of rotor in the wake tables, which include the neighbours' sizes.
    """

    headers: NDArray[np.void]
    load: NDArray[np.float32]
    receptors: Floats
    scales: NDArray[np.float32]
    like: Ints
    size: int


class SumState(NamedTuple):
    """The running totals at receptors. `terms` is scratch, for one turbine's term in each channel."""

    totals: Floats
    terms: NDArray[np.float32]


def sum_tables(limits: Sequence[SumLimit], slots: int, like: Ints) -> SumTables:
    """Pack the limits into the kernels' tables, for farms of up to `slots` slots."""
    headers, start, first, totals, scales = np.zeros(len(limits), _HEADER), 0, 0, 0, 0
    for row, each in enumerate(limits):
        _, bearings, distances, rises, channels = each.load.shape
        (near_m, far_m), (low_m, high_m) = each.distance_m, each.rise_m
        count = 0 if each.receptors is None else len(each.receptors)
        rows = (-1, -1) if each.receptors is None else (first, first + count)
        axes = np.log(near_m), (distances - 1) / np.log(far_m / near_m), far_m**2, low_m
        per_rise_m = (rises - 1) / max(high_m - low_m, 1e-9)
        shape = bearings, distances, rises, channels
        headers[row] = (start, *shape, *rows, totals, scales, *axes, per_rise_m, each.lost_mwh)
        start, first, scales = start + each.load.size, first + count, scales + each.limit.size
        totals += channels * (slots if each.receptors is None else count)
    return SumTables(
        headers,
        np.concatenate([[], *(each.load.ravel() for each in limits)], dtype=np.float32),
        np.vstack([np.empty((0, 3)), *(each.receptors for each in limits if each.receptors is not None)]),
        np.concatenate([[], *(1 / np.maximum(each.limit.ravel(), 1e-30) for each in limits)], dtype=np.float32),
        like,
        totals,
    )


def empty_sums(tables: SumTables) -> SumState:
    return SumState(np.zeros(tables.size), np.zeros(tables.headers["channels"].max(initial=0), np.float32))


@inner
def _read_terms(
    head: np.void, load: NDArray[np.float32], kind: int, dx: float, dy: float, dz: float, terms: NDArray[np.float32]
) -> None:
    """Fill `terms` with the load, in each channel, of a turbine at that offset from a receptor."""
    bearings, distances, rises, channels = head["bearings"], head["distances"], head["rises"], head["channels"]
    out = min(
        max((0.5 * np.log(dx * dx + dy * dy + 1e-9) - head["log_near"]) * head["per_log"], 0.0), distances - 1.001
    )
    up = min(max((dz - head["low_m"]) * head["per_rise_m"], 0.0), max(rises - 1.001, 0.0))
    around = bearing_of(dx, dy) * (bearings / (2 * np.pi)) if bearings > 1 else 0.0
    b, d, r = int(around), int(out), int(up)
    around, out, up = around - b, out - d, up - r
    for c in range(channels):
        terms[c] = 0
    for turned in range(1 + (bearings > 1)):
        sector = b + turned - (bearings if b + turned >= bearings else 0)
        for raised in range(1 + (rises > 1)):
            share = (around if turned else 1 - around) * (up if raised else 1 - up)
            near = np.uint64(
                head["start"] + (((kind * bearings + sector) * distances + d) * rises + r + raised) * channels
            )
            far = near + np.uint64(rises * channels)
            of_near, of_far = np.float32(share * (1 - out)), np.float32(share * out)
            for c in range(channels):
                at = np.uint64(c)
                terms[at] += of_near * load[near + at] + of_far * load[far + at]


@inner
def _add_terms(tables: SumTables, state: SumState, channels: int, total: int, scale: int, action: int) -> float:
    """Return how much more excess a receptor has with the terms than without them."""
    sign, more = -1.0 if action == REMOVE else 1.0, 0.0
    for c in range(channels):
        before = state.totals[np.uint64(total + c)]
        after = before + sign * state.terms[c] * tables.scales[np.uint64(scale + c)]
        more += max(after, 1.0) - max(before, 1.0)
        if action != TRY:
            state.totals[np.uint64(total + c)] = after
    return sign * more


@outlined
def added_excess(
    tables: SumTables, state: SumState, wakes: WakeState, first: int, n: int, hub_z: float, action: int
) -> tuple[float, float]:
    """Return what the turbine in slot n adds to the excess over firm limits, and to the energy lost to the others.

    The actions are those of `waked_gain`. Slots before `first` hold neighbours. `hub_z` is an elevation.
    """
    x, y, z, kind = wakes.x[n], wakes.y[n], wakes.z[n], wakes.kind[n]
    excess = lost_mwh = 0.0
    for head in tables.headers:
        channels, mutual, more = head["channels"], head["first"] < 0, 0.0
        if mutual:
            for c in range(channels):
                state.totals[head["totals"] + n * channels + c] = 0
        # Among turbines each pair is met twice: as a load on the other one, and then on this one.
        for step in range(2 * n if mutual else head["end"] - head["first"]):
            source, row, scale, doing = kind, step, step, action
            if mutual:
                row = step >> 1
                dx, dy, dz, scale = x - wakes.x[row], y - wakes.y[row], z - wakes.z[row], wakes.kind[row]
                if step & 1:
                    dx, dy, dz, source, row, scale, doing = -dx, -dy, -dz, tables.like[scale], n, kind, ADD
                elif row < first:
                    continue
            else:
                at = head["first"] + step
                dx, dy, dz = x - tables.receptors[at, 0], y - tables.receptors[at, 1], hub_z - tables.receptors[at, 2]
            if dx * dx + dy * dy < head["far_m2"]:
                _read_terms(head, tables.load, source, dx, dy, dz, state.terms)
                total, scale = head["totals"] + row * channels, head["scales"] + scale * channels
                more += _add_terms(tables, state, channels, total, scale, doing)
        if head["lost_mwh"] > 0:
            lost_mwh += head["lost_mwh"] * more
        else:
            excess += more
    return excess, lost_mwh


@inner
def swap_totals(tables: SumTables, state: SumState, i: int, j: int) -> None:
    """Copy the totals of slot j to slot i. Those of slot j are about to be worked out again."""
    for head in tables.headers:
        if head["first"] < 0:
            for c in range(head["channels"]):
                at = head["totals"] + c
                state.totals[at + i * head["channels"]] = state.totals[at + j * head["channels"]]


@kernel
def _lone_shares(
    tables: SumTables, terms: NDArray[np.float32], hubs: Floats, kind: Ints, shares: NDArray[np.float32]
) -> None:
    head = tables.headers[0]
    for i in range(len(hubs)):
        for r in range(len(tables.receptors)):
            at = tables.receptors[r]
            dx, dy = hubs[i, 0] - at[0], hubs[i, 1] - at[1]
            if dx * dx + dy * dy < head["far_m2"]:
                _read_terms(head, tables.load, kind[i], dx, dy, hubs[i, 2] - at[2], terms)
                for c in range(len(terms)):
                    shares[i, r, c] = terms[c] * tables.scales[r * len(terms) + c]


def lone_shares(limit: SumLimit, hubs: Floats, kind: Ints) -> NDArray[np.float32]:
    """Return the share of each fixed receptor's limit that one turbine takes, as (hubs, receptors, channels)."""
    tables = sum_tables([limit], 0, np.empty(0, np.int64))
    shares = np.zeros((len(hubs), *limit.limit.shape), np.float32)
    _lone_shares(tables, empty_sums(tables).terms, np.array(hubs, float, order="C"), np.array(kind, np.int64), shares)
    return shares
