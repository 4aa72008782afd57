"""Estimates the electrical works of a layout without routing them, for `assess`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats, Ints
from gisfarm.core.violations import Violation
from gisfarm.costs.electrical import CableQuantities, ElectricalQuantities
from gisfarm.electrical import checks
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.collector.savings import savings
from gisfarm.electrical.planner import ElectricalPlanner
from gisfarm.electrical.search_rates import equipment_quantities


@dataclass(frozen=True, eq=False)
class ElectricalEstimate:
    """An estimate has the places of the substations, the quantities and the yearly loss, but no lines."""

    substation_ids: tuple[str, ...]
    substation_xy: Floats
    quantities: ElectricalQuantities
    loss_mwh: float
    violations: list[Violation]


def estimate_electrical(
    planner: ElectricalPlanner,
    ids: tuple[str, ...],
    xy: Floats,
    rated_kw: Floats,
    waked_mwh: float,
    road_parent: Ints,
    metres: Floats,
    loss_over_output: float,
    placed_by_hand: bool,
) -> ElectricalEstimate:
    """Estimate the works with Esau and Williams's tree for the feeders, which keeps their limits.

    `ids` and `xy` hold the turbines, then the substations. `metres` has the equivalent metres of cable between them,
    and `road_parent` the point from which a road reaches each. `loss_over_output` is the loss factor over the capacity
    factor. Substations that are `placed_by_hand` are checked against the siting rules.
    """
    count, capacity_kw, link = len(rated_kw), rated_kw.sum(), planner.link
    checks.check_places(ids, xy, count)
    stations, output = xy[count:], 1000 * waked_mwh / HOURS_PER_YEAR / capacity_kw
    cables = replace(planner.cable_costs, loss_factor=loss_over_output * output)
    station_kw = np.bincount(metres[:count, count:].argmin(axis=1), rated_kw, len(stations)).astype(float)
    quantities = equipment_quantities(planner.settings, planner.cable_costs, station_kw, rated_kw.mean(), count)
    loss_mwh = planner.settings.transformer_loss_share(cables.voltage_kv) * waked_mwh
    if quantities.collector:
        checks.check_feeder_limit(rated_kw, len(stations), planner.strongest)
        tree = savings(CollectorProblem(xy, rated_kw, metres, cables))
        carried_kw, far, near = tree.gather(rated_kw), tree.sections, tree.parent[tree.sections]
        amps, route_m = cables.amps(carried_kw[far]), metres[far, near]
        cable, parallel = cables.choose(amps)
        roadside = cables.economic & ((road_parent[far] == near) | (road_parent[near] == far))
        sections, ends = CableQuantities(cable, cables.slack * route_m * parallel), quantities.collector
        collector = cables.quantities(sections, route_m, ends.feeders, count, roadside.astype(float))
        collector = collector._replace(tails=ends.tails, tail_loss_mwh=ends.tail_loss_mwh)
        quantities = replace(quantities, collector=collector, substation_kw=carried_kw[tree.roots])
        loss_mwh += float(cables.slack * route_m @ cables.lost_mwh_per_m(amps, cable, parallel))
    if link:
        load, shares = planner.line_load(capacity_kw, cables, np.empty((0, 2))), quantities.substation_kw / capacity_kw
        plan = link.plan(stations, shares, load)
        if not np.isfinite(plan.cost):
            raise link.unreachable(f"the substation {' or '.join(ids[count:])}")
        quantities = replace(quantities, export_lines=tuple(line.quantities for line in plan.lines))
        # When one MWh a year is worth 1, the value of the losses is their size in MWh.
        unit = planner.line_load(capacity_kw, replace(cables, mwh_value=1.0), np.empty((0, 2)))
        for line, share in zip(plan.lines, plan.carried, strict=True):
            loss_mwh += line.length_m * line.conductor.loss_value_per_m(unit.times(share))
    given = planner.site.substations  # those that the project gives are exempt
    faults = misplaced_stations(planner, ids[count:], stations, xy[:count]) if placed_by_hand else ()
    violations = [each for each in faults if not (cdist([(each.x, each.y)], given) < 1).any()]
    return ElectricalEstimate(ids[count:], stations, quantities, float(loss_mwh), violations)


def misplaced_stations(
    planner: ElectricalPlanner, ids: tuple[str, ...], stations: Floats, turbines: Floats
) -> Iterator[Violation]:
    """Report substations that stand where none would be sited."""
    site = planner.site
    for name, xy, clear_m in zip(ids, stations, KDTree(turbines).query(stations)[0], strict=True):
        if site.has_boundary and not shapely.dwithin(site.substation_land, shapely.Point(xy), 1):
            fault = "is outside the boundary, in an exclusion, or on steep, weak or unknown ground"
        elif clear_m < planner.setback_m - 0.01:
            fault = f"is {clear_m:.0f} m from a turbine, and substation.setback_m is {planner.setback_m:g} m"
        else:
            continue
        yield Violation("substation_site", name, f"{name} {fault}.", *xy.tolist())
