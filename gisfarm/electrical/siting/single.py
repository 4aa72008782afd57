"""Where one substation stands: the Khaf paper's scenarios and our own search, priced the same way."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.electrical.export import ExportRoute
from gisfarm.electrical.siting.khaf import SENSITIVITY_WEIGHTS, geometric_median, weighted_point
from gisfarm.electrical.siting.spots import APART_M, best_apart, substation_spots
from gisfarm.electrical.siting.trials import HAUL_SHARES, SitingProblem, Trials, Wiring, is_thorough
from gisfarm.project.electrical import SubstationSettings

STAGE = "Substation"
STARTS = 3
SHORTLIST = 12  # for each connection and each guess at the cost of distance


class Scenario(NamedTuple):
    """`collector_cost` is capital; `loss_value` is that of the feeders' losses.

    `connection` is empty with no grid. Otherwise there is an `export`, unless no line can be routed.
    """

    name: str
    connection: str
    xy: Floats
    export: ExportRoute | None
    collector_length_m: float
    collector_cost: float
    loss_value: float
    road_cost: float
    wiring: Wiring

    @property
    def buildable(self) -> bool:
        return self.export.routed if self.export else not self.connection

    @property
    def lifetime_cost(self) -> float:
        export = self.export.lifetime_cost if self.export else np.inf if self.connection else 0.0
        return self.collector_cost + self.loss_value + self.road_cost + export


class Weighting(NamedTuple):
    """This is a row of the sensitivity table. Distances are from the swarm's point, which may be on barred land."""

    export_weight: float
    to_turbines_m: float
    to_grid_m: float
    to_median_m: float
    scenario: Scenario


class Study(NamedTuple):
    """A study holds all that was compared for one substation, and the scenario that is built."""

    scenarios: list[Scenario]
    weightings: list[Weighting]
    built: Scenario


def site_single(
    farm: SitingProblem, land: shapely.Geometry, settings: SubstationSettings, setback_m: float, effort: Effort
) -> Study:
    """Price the scenarios and choose one. A quick or stopped run leaves out those that are only for comparison."""
    effort.progress(STAGE, 0)
    ideals, weighted = _paper_points(farm, settings, effort)
    wanted = np.array([*ideals.values(), *(point for point, _ in weighted.values())])
    spots = substation_spots(land, farm.xy, setback_m, wanted)
    outside = {connection: farm.outside_cost(connection, spots) for connection in farm.connections}
    if farm.link and np.isinf(list(outside.values())).all():
        raise farm.link.unreachable("any land that a substation may stand on")
    reached = [name for name, cost in outside.items() if np.isfinite(cost).any()]

    def nearest(point: Floats, connection: str) -> int:
        return int(np.lexsort((np.hypot(*(spots - point).T), np.isinf(outside[connection])))[0])

    papers = {key: nearest(point, key[1]) for key, point in ideals.items()}
    varied = {weight: nearest(point, "substation") for weight, (point, _) in weighted.items()}
    haul = cdist(spots, farm.xy) @ farm.haul_per_m()
    shortlist = [
        spot
        for name in reached
        for share in HAUL_SHARES
        for spot in best_apart(spots, share * haul + outside[name], SHORTLIST, APART_M)
    ]
    trials = Trials(farm, spots, sorted({*shortlist, *papers.values(), *varied.values()}), effort)
    found = {("auto", name): _search(trials, outside[name]) for name in reached}
    effort.progress(STAGE, 0.5)
    scenarios = [
        _price(trials, name, connection, spot, connection in reached)
        for (name, connection), spot in (papers | found).items()
        if name == settings.method or is_thorough(effort)
    ]
    weightings = []
    for weight, spot in varied.items():
        if effort.spent:
            break
        point, grid = weighted[weight]
        apart_m = np.hypot(*(farm.xy - point).T).sum(), np.hypot(*(grid - point)), np.hypot(*(wanted[0] - point))
        weightings.append(Weighting(weight, *apart_m, _price(trials, "", "substation", spot, "substation" in reached)))
    effort.progress(STAGE, 1)
    allowed = [scenario for scenario in scenarios if settings.method in ("auto", scenario.name)]
    built = min(allowed, key=lambda each: (not each.buildable, each.lifetime_cost, each.name != "auto"))
    if farm.link and not built.buildable:
        raise farm.link.unreachable(f"the place that substation.method {settings.method!r} gives")
    return Study(scenarios, weightings, built)


def _paper_points(
    farm: SitingProblem, settings: SubstationSettings, effort: Effort
) -> tuple[dict[tuple[str, str], Floats], dict[float, tuple[Floats, Floats]]]:
    """Return each scenario's point by name and connection, and scenario b's point and grid substation by weight."""
    median = geometric_median(farm.xy, np.ones(len(farm.xy)))
    ideals = {("median", connection): median for connection in farm.connections}
    weighted = {}
    for connection, target in (farm.link.targets if farm.link else {}).items():
        grid = shapely.get_coordinates(shapely.shortest_line(target, shapely.Point(median)))[0]
        name = "tap" if connection == "tap" else "weighted-pso"
        form = settings.weighting
        ideals[name, connection] = weighted_point(farm.xy, grid, settings.export_weight, form, effort.rng(name))
        if name == "weighted-pso" and is_thorough(effort):
            for weight in SENSITIVITY_WEIGHTS:
                weighted[weight] = weighted_point(farm.xy, grid, weight, form, effort.rng(name)), grid
    return ideals, weighted


def _search(trials: Trials, outside: Floats) -> int:
    """Start from a few promising spots, and in turn wire the farm and move the substation to suit that wiring."""
    listed, effort, tried = trials.listed, trials.effort, dict[int, float]()
    guess = 0.7 * trials.reach @ trials.farm.haul_per_m() + outside[listed]
    for place in best_apart(trials.spots[listed], guess, STARTS if is_thorough(effort) else 1, 3 * APART_M):
        while (spot := listed[place]) not in tried and not (tried and effort.spent):
            tried[spot] = sum(trials.collector_costs((spot,))) + outside[spot]
            place = int((trials.home_runs((spot,), 0) + outside[listed]).argmin())
    return min(tried, key=tried.__getitem__)


def _price(trials: Trials, name: str, connection: str, spot: int, reached: bool) -> Scenario:
    farm, xy, one = trials.farm, trials.spots[spot], (spot,)
    link = farm.link
    export = (link.connect if reached else link.beyond)(connection, xy, farm.line_load) if link else None
    costs = *trials.collector_costs(one), float(farm.road_cost(xy[None])[0])
    return Scenario(name, connection, xy, export, trials.length_m(one), *costs, trials.wiring(one))
