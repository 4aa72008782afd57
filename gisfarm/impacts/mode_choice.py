"""The integer programme that chooses a mode for each turbine, solved by HiGHS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np
from scipy.optimize import LinearConstraint, OptimizeResult, milp

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.impacts.noise import NEGLIGIBLE_SHARE

_EXACT = {"mip_rel_gap": 1e-6, "node_limit": 5000}
_ROWS_AT_ONCE = 12
_SLACK = 1e-6
_POLL_S = 0.1


def keeps_limits(load: Floats, modes: Ints) -> bool:
    """Tell whether no row of `load` (limits, turbines, modes) adds up to more than 1 in these modes."""
    return bool((load[:, np.arange(len(modes)), modes].sum(axis=1) <= 1 + _SLACK).all())


def cheapest_modes(lost_mwh: Floats, load: Floats, options: Bools, effort: Effort) -> Ints:
    """Choose one of each turbine's `options` at the least loss, so that no row of `load` adds up to more than 1.

    A limit that even the quietest modes break is missed by little more than they miss it. A draft, or an effort that
    is spent, gets a choice that keeps the limits at nearly the least loss.
    """
    turbines = np.arange(len(options))
    # A turbine leaves its first mode only for a limit's sake.
    lost_mwh = np.where(np.arange(options.shape[1]) == options.argmax(axis=1)[:, None], 0, np.maximum(lost_mwh, 0.01))
    least = np.where(options, load, np.inf).min(axis=2).sum(axis=1)
    most = np.where(least > 1, least + NEGLIGIBLE_SHARE, 1.0)
    if (found := _solve(lost_mwh, load / most[:, None, None], options, effort)) is None:
        # The mode that is quietest at one home, or one wind speed, is not so at another.
        quietest = np.where(options, load.sum(axis=0), np.inf).argmin(axis=1)
        most = np.maximum(most, load[:, turbines, quietest].sum(axis=1))
        found = _solve(lost_mwh, load / most[:, None, None], options, effort)
        return quietest if found is None else found
    return found


def _solve(lost_mwh: Floats, load: Floats, options: Bools, effort: Effort) -> Ints | None:
    """Solve the programme, adding limits only as they are broken, since most homes stand behind a nearer one."""
    turbine, mode = np.nonzero(options)
    rows, held = load[:, turbine, mode], np.zeros(len(load), bool)
    one_each = LinearConstraint(np.arange(len(options))[:, None] == turbine, 1, 1)
    share = (mode == options.argmax(axis=1)[turbine]).astype(float)
    for whole in (False, True):
        # Shares of modes are found quickly. Rounded, they are the answer if the exact one is not waited for.
        rounded = _round_shares(lost_mwh, load, options, turbine, mode, share) if whole else None
        while (over := np.flatnonzero((rows @ share > 1 + _SLACK) & ~held)).size or (whole and _is_split(share)):
            if rounded is not None and (effort.draft or effort.spent):
                return rounded
            held[over[np.argsort(-(rows[over] @ share))[:_ROWS_AT_ONCE]]] = True
            held |= whole & (rows @ share > 0.97) & (len(rows) < 200)
            limits = LinearConstraint(rows[held], ub=1)
            solve = partial(milp, lost_mwh[turbine, mode], constraints=[one_each, limits], integrality=whole)
            result = solve(options=dict(_EXACT)) if rounded is None else _unless_stopped(solve, effort)
            if result is None or result.x is None:
                return rounded
            share = result.x.round() if whole else result.x
    if (
        rounded is not None
        and lost_mwh[np.arange(len(options)), rounded].sum() < lost_mwh[turbine, mode] @ share - 1e-6
    ):
        return rounded
    return mode[share > 0.5]


def _unless_stopped(solve: Callable[..., OptimizeResult], effort: Effort) -> OptimizeResult | None:
    """Solve within the time that is left. HiGHS cannot be interrupted, so a stop leaves it to end in its thread."""
    pool = ThreadPoolExecutor(1)
    solving = pool.submit(solve, options=_EXACT | {"time_limit": effort.seconds_left})
    pool.shutdown(wait=False)
    while not wait([solving], _POLL_S).done:
        if effort.stop.is_set():
            return None
    return solving.result()


def _is_split(share: Floats) -> bool:
    return bool((np.abs(share - share.round()) > _SLACK).any())


def _round_shares(
    lost_mwh: Floats, load: Floats, options: Bools, turbine: Ints, mode: Ints, share: Floats
) -> Ints | None:
    """Round shares of modes to each turbine's quietest, then make the best single changes that the limits allow."""
    used, everyone = np.zeros_like(options), np.arange(len(options))
    used[turbine, mode] = share > _SLACK
    chosen = np.where(used, load.sum(axis=0), np.inf).argmin(axis=1)
    while True:
        now = load[:, everyone, chosen]
        if ((room := 1 + _SLACK - now.sum(axis=1)) < 0).any():
            return None
        fits = options & (load - now[..., None] <= room[:, None, None]).all(axis=0)
        gain_mwh = np.where(fits, lost_mwh[everyone, chosen, None] - lost_mwh, 0)
        if gain_mwh.max() <= 0:
            return chosen
        best, better = np.unravel_index(gain_mwh.argmax(), gain_mwh.shape)
        chosen[best] = better
