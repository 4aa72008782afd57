"""Where several substations stand, with the turbines shared among them."""

from typing import NamedTuple

import numpy as np
from scipy.cluster import vq
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.electrical.export import ExportPlan
from gisfarm.electrical.siting.spots import APART_M, best_apart
from gisfarm.electrical.siting.trials import HAUL_SHARES, SitingProblem, Spots, Trials, Wiring, is_thorough
from gisfarm.electrical.tree import ROOT

CLUSTERINGS = 4
WIRED = 3  # of the sets that distances suggest
ALTERNATIVES = 4  # for each substation of those
ROUNDS = 4
CELLS_ACROSS = 50


class _Guess(NamedTuple):
    cost: float
    spots: Spots
    alternatives: list[int]


def site_several(farm: SitingProblem, spots: Floats, count: int, effort: Effort) -> Wiring:
    """Clusters of turbines give the first places, which are improved by straight distances and then by wiring."""
    spots, full = _thin_spots(spots, farm.xy), is_thorough(effort)
    if farm.link and np.isinf([farm.outside_cost(name, spots) for name in farm.connections]).all():
        raise farm.link.unreachable("any land that a substation may stand on")
    road_cost, haul = farm.road_cost(spots), cdist(spots, farm.xy) * farm.haul_per_m()
    starts = {_cluster_spots(farm.xy, spots, count, effort.rng("substations", k)) for k in range(CLUSTERINGS)}
    guesses = {
        frozenset(guess.spots): guess
        for start in sorted(starts)
        for share in (HAUL_SHARES if full else HAUL_SHARES[1:2])
        for guess in [_improve_by_distance(farm, spots, road_cost, haul, share, start)]
    }
    best = sorted(guesses.values())[: WIRED if full else 1]
    # Distances underrate the feeder to a small group far away, so the clusters' own centres are wired too.
    best.append(min(_Guess(haul[list(start)].min(axis=0).sum(), start, []) for start in starts))
    trials = Trials(farm, spots, sorted({k for guess in best for k in (*guess.spots, *guess.alternatives)}), effort)
    listed, tried = trials.listed, dict[Spots, tuple[bool, float]]()
    for chosen in (guess.spots for guess in best):
        for _ in range(ROUNDS):
            if chosen in tried or (tried and effort.spent):
                break
            plan = _plan(farm, spots[list(chosen)], trials.shares(chosen))
            cost = sum(trials.collector_costs(chosen)) + road_cost[list(chosen)].sum() + plan.cost
            tried[chosen], moved = (plan.breaks_voltage_limit, cost), list(chosen)
            for station in range(count):
                outside = road_cost[listed] + _line_costs(farm, spots[listed], spots[moved], station, plan)
                if np.isfinite(costs := trials.home_runs(chosen, station) + outside).any():
                    moved[station] = listed[costs.argmin()]
            chosen = tuple(moved)
    return trials.wiring(min(tried, key=tried.__getitem__))


def _thin_spots(spots: Floats, turbines: Floats) -> Floats:
    """Keep one spot in each cell of a grid, whose cells grow with the farm."""
    cell_m = max(np.ptp(turbines, axis=0).max() / CELLS_ACROSS, APART_M / 4)
    return spots[np.sort(np.unique(spots // cell_m, axis=0, return_index=True)[1])]


def cluster_centres(xy: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return the centres that K-means finds. A cluster that it leaves empty gets one of the points."""
    start = rng.choice(xy, count, replace=len(xy) < count)
    return np.vstack([vq.kmeans(xy - xy[0], start - xy[0])[0] + xy[0], start])[:count]


def _cluster_spots(turbines: Floats, spots: Floats, count: int, rng: np.random.Generator) -> Spots:
    chosen: list[int] = []
    for centre in cluster_centres(turbines, count, rng):
        away_m = np.hypot(*(spots - centre).T) + _too_near(spots, spots[chosen])
        if np.isinf(away_m.min()):
            raise InfeasibleError(
                f"substation.count is {count}, but the land has no room for so many substations "
                f"{APART_M:.0f} m apart. Lower it, or give substation.location."
            )
        chosen.append(int(away_m.argmin()))
    return tuple(sorted(chosen))


def _too_near(spots: Floats, others: Floats) -> Floats:
    return np.where((cdist(spots, others) < APART_M).any(axis=1), np.inf, 0)


def _improve_by_distance(
    farm: SitingProblem, spots: Floats, road_cost: Floats, haul: Floats, share: float, start: Spots
) -> _Guess:
    """Move each substation in turn to its best spot. Each turbine goes to the nearest, at this share of `haul`."""
    chosen, alternatives, before = list(start), list[int](), None

    def planned() -> ExportPlan:
        capacity_kw = np.bincount(haul[chosen].argmin(axis=0), farm.rated_kw, len(chosen))
        return _plan(farm, spots[chosen], capacity_kw / capacity_kw.sum())

    for _ in range(ROUNDS):
        if chosen == before:
            break
        before, plan, alternatives = chosen.copy(), planned(), []
        for station in range(len(chosen)):
            elsewhere = haul[np.delete(chosen, station)].min(axis=0)
            cost = share * np.minimum(haul, elsewhere).sum(axis=1) + road_cost
            cost += _line_costs(farm, spots, spots[chosen], station, plan)
            if ranked := best_apart(spots, cost, 1 + ALTERNATIVES, APART_M):
                chosen[station] = ranked[0]
                alternatives += ranked[1:]
    total = HAUL_SHARES[1] * haul[chosen].min(axis=0).sum() + road_cost[chosen].sum() + planned().cost
    return _Guess(float(total), tuple(chosen), alternatives)


def _plan(farm: SitingProblem, xy: Floats, shares: Floats) -> ExportPlan:
    return farm.link.plan(xy, shares, farm.line_load) if farm.link else ExportPlan((ROOT,) * len(xy), shares, 0, False)


def _line_costs(farm: SitingProblem, spots: Floats, xy: Floats, station: int, plan: ExportPlan) -> Floats:
    """Return the cost of the lines that leave and reach one of the substations at `xy`, if it moved to each spot."""
    cost = _too_near(spots, np.delete(xy, station, axis=0))
    if not (link := farm.link):
        return cost
    for start, to in enumerate(plan.parents):
        load = farm.line_load.times(plan.carried[start])
        if (start, to) == (station, ROOT):
            cost += np.min([link.estimate(name, spots, load) for name in link.targets], axis=0)
        elif station in (start, to):
            cost += link.builder.lifetime_per_m(plan.lines[start].conductor, load) * np.hypot(
                *(spots - xy[to if start == station else start]).T
            )
    return cost
