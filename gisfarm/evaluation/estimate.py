"""The networks of a layout, priced without routing them, for `assess`.

As in the search, a line costs its straight length times the detour between the landmarks nearest to its ends.
Roads are a spanning tree from the existing roads. Feeders are Esau and Williams's tree, which keeps their limits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.core.parts import Figure, Part
from gisfarm.core.violations import Violation
from gisfarm.costs.items import CostItem
from gisfarm.electrical import checks
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.collector.savings import savings
from gisfarm.electrical.planner import SPUR_WINDS, ElectricalPlanner
from gisfarm.electrical.report import fresh_ids
from gisfarm.energy.model import EnergyModel
from gisfarm.geo.trees import spanning_tree
from gisfarm.layout.networks import CABLE, FORKS_SAVE, ROAD, NetworkTables, estimate_networks
from gisfarm.networks import Networks
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.pads import level_pad_cost
from gisfarm.roads.planner import RoadPlanner
from gisfarm.site.foundations import foundations_of
from gisfarm.site.turbines import Layout, Turbines

_AROUND_M = 500.0  # without a boundary, landmarks reach this far beyond the turbines
_SLOPE_OVER_M = 20.0


@dataclass(frozen=True, eq=False)
class EstimatedNetworks(Networks):
    """Without `substations`, they stand where the project says, or at the best of the landmarks.

    `loss_over_output` is the loss factor over the capacity factor, which hardly depends on the layout.
    """

    tables: NetworkTables
    loss_over_output: float
    substations: Floats | None = None

    @classmethod
    def like(cls, networks: Networks) -> "EstimatedNetworks":
        inputs = networks.inputs
        site, given = inputs.site, inputs.site.given.layout
        land = shapely.MultiPoint(given.xy).convex_hull.buffer(_AROUND_M) if site.buildable.is_empty else site.buildable
        turbine_kw = given.each(inputs.types, "rated_kw").mean()
        tables = estimate_networks(networks, site, land, turbine_kw, len(given), np.inf).tables
        year = inputs.energy.generation(given)
        output = year.power_kw.sum(axis=1) / (turbine_kw * len(given))
        ratio = float(year.probability @ output**2 / max(year.probability @ output, 1e-9))
        return cls(inputs, networks.civil, networks.electrical, tables, ratio)

    def design(self, turbines: Turbines, energy: EnergyModel, effort: Effort) -> Part:
        rated_kw, part = turbines.layout.each(self.inputs.types, "rated_kw"), Part()
        stations = (
            self._stations(self.electrical, turbines.layout.xy, rated_kw) if self.electrical else np.empty((0, 2))
        )
        ids, xy = turbines.ids + fresh_ids("S", len(stations), turbines.ids), np.vstack([turbines.layout.xy, stations])
        road_parent = np.full(len(xy), len(xy))
        if self.roads:
            road_parent, part = self._road_tree(self.roads, ids, xy, turbines.layout)
        if self.electrical:
            checks.check_places(ids, xy, len(rated_kw))
            part.add(
                self._electrical(
                    self.electrical, ids, xy, rated_kw, energy.annual(turbines.layout).waked_mwh.sum(), road_parent
                )
            )
            part.violations += self._misplaced(self.electrical, ids, xy, len(rated_kw))
        return part

    def _metres(self, network: int, these: Floats, those: Floats) -> Floats:
        """Equivalent metres from each of these to each of those."""
        near, other = (cdist(xy, self.tables.landmarks).argmin(axis=1) for xy in (these, those))
        return cdist(these, those) * self.tables.detour[network][np.ix_(near, other)]

    def _stations(self, electrical: ElectricalPlanner, xy: Floats, rated_kw: Floats) -> Floats:
        given, tables = self.inputs.site.substations if self.substations is None else self.substations, self.tables
        if len(given):
            return given
        spots = tables.landmarks[: tables.stations.max() + 1]
        metres, clear_m = self._metres(CABLE, spots, xy), cdist(spots, xy).min(axis=1)
        spur_m = np.fmin(self.roads.access_cost.at(spots), SPUR_WINDS * clear_m) if self.roads else 0.0
        own = tables.rate_per_m[CABLE] * metres.min(axis=1) + self.road_cost_per_m * spur_m
        options = [np.unique(option) for option in tables.stations]
        cost = tables.station_cost + [
            tables.haul_per_m_kw * metres[option].min(axis=0) @ rated_kw + own[option].sum() for option in options
        ]
        unfit = [len(option) > len(xy) or (clear_m[option] < electrical.setback_m).any() for option in options]
        return spots[options[np.lexsort((cost, unfit))[0]]]

    def _road_tree(self, roads: RoadPlanner, ids: tuple[str, ...], xy: Floats, layout: Layout) -> tuple[Ints, Part]:
        """The point from which each is reached, where `len(xy)` is an existing road; and the costs."""
        access_m = roads.access_cost.at(xy)
        served = np.flatnonzero(np.isfinite(access_m))
        metres = self._metres(ROAD, xy[served], xy[served])
        parent, total_m = np.full(len(xy), len(xy)), 0.0
        if len(served):
            order, above = spanning_tree(metres, access_m[served])
            total_m = FORKS_SAVE * np.column_stack([metres, access_m[served]])[order, above].sum()
            parent[served[order]] = np.append(served, len(xy))[above]
        costs = [CostItem("Roads, estimated", 1, "sum", total_m * self.road_cost_per_m)]
        costs += self._platforms(roads.settings, xy, layout, parent)
        missed = [
            Violation("road_access", ids[i], f"No road reaches {ids[i]}.", *xy[i].tolist())
            for i in np.flatnonzero(~np.isfinite(access_m))
        ]
        return parent, Part(costs=[item for item in costs if item.cost], violations=missed)

    def _platforms(self, settings: RoadSettings, xy: Floats, layout: Layout, parent: Ints) -> list[CostItem]:
        """Each is priced as a crane pad of its size. An entrance or a dead end takes two flares, each the corner
        between a square and a quarter circle of the turning radius R: (1 − π/4) R²."""
        slope, count = self._slope(xy), len(layout)

        def levelled(at: Floats, length_m: float, width_m: float) -> float:
            size = settings.model_copy(update={"pad_length_m": length_m, "pad_width_m": width_m})
            return float(level_pad_cost(at, size).sum())

        pads = levelled(slope[:count], settings.pad_length_m, settings.pad_width_m)
        items = [CostItem("Crane pads, estimated", count, "each", pads)]
        if not settings.through_towers:
            site, types = self.inputs.site, self.inputs.types
            side_m = np.sqrt(np.pi / 4) * foundations_of(site, types, layout, settings.foundation_diameter_m)[0].mean()
            ends = np.concatenate([np.flatnonzero(parent == len(xy)), np.setdiff1d(np.arange(count), parent)])
            flare_m = np.sqrt(1 - np.pi / 4) * settings.min_turn_radius_m
            cost = levelled(slope[:count], side_m, side_m) + 2 * levelled(slope[ends], flare_m, flare_m)
            cost += levelled(slope[count:], settings.yard_length_m, settings.yard_width_m)
            items.append(CostItem("Levelling, flares and turning areas, estimated", 1, "sum", cost))
        return items

    def _slope(self, xy: Floats) -> Floats:
        if (ground := self.inputs.site.elevation) is None:
            return np.zeros(len(xy))
        east, north = (ground.at(xy + step) - ground.at(xy - step) for step in _SLOPE_OVER_M * np.eye(2))
        return np.nan_to_num(np.hypot(east, north) / (2 * _SLOPE_OVER_M))

    def _electrical(
        self,
        electrical: ElectricalPlanner,
        ids: tuple[str, ...],
        xy: Floats,
        rated_kw: Floats,
        waked_mwh: float,
        road_parent: Ints,
    ) -> Part:
        project, count, capacity_kw = self.inputs.project, len(rated_kw), rated_kw.sum()
        stations, output = xy[count:], 1000 * waked_mwh / HOURS_PER_YEAR / capacity_kw
        cables = replace(electrical.cable_costs, loss_factor=self.loss_over_output * output)
        rates, metres = electrical.estimate(rated_kw.mean(), count), self._metres(CABLE, xy, xy)
        fixed = len(stations) * project.substation.fixed_cost + rates.cost_per_kw * capacity_kw
        costs = [CostItem("Substation and switchgear, estimated", len(stations), "each", fixed)]
        lost_mwh = rates.loss_share * waked_mwh
        station_kw = np.bincount(metres[:count, count:].argmin(axis=1), rated_kw, len(stations))
        if project.collector:
            checks.check_feeder_limit(rated_kw, len(stations), max(electrical.voltages, key=lambda v: v.largest_kw))
            tree = savings(CollectorProblem(xy, rated_kw, metres, cables))
            carried_kw, far, near = tree.gather(rated_kw), tree.sections, tree.parent[tree.sections]
            cost, mwh = _section_rates(cables, carried_kw[far], (road_parent[far] == near) | (road_parent[near] == far))
            costs.append(CostItem("Feeders, estimated", 1, "sum", float(metres[far, near] @ cost)))
            lost_mwh, station_kw = lost_mwh + float(metres[far, near] @ mwh), carried_kw[tree.roots]
        if link := electrical.link:
            load = electrical.line_load(capacity_kw, cables, np.empty((0, 2)))
            capital, with_losses = (
                link.plan(stations, station_kw / capacity_kw, load._replace(loss_worth=worth)).cost
                for worth in (0.0, cables.loss_factor)
            )
            if not np.isfinite(capital):
                raise link.unreachable(f"the substation {' or '.join(ids[count:])}")
            costs.append(CostItem("Export line and connection, estimated", 1, "sum", capital))
            lost_mwh += with_losses - capital
        rows = [
            {"substation_id": name, "capacity_mw": kw / 1000, "geometry": shapely.Point(place)}
            for name, kw, place in zip(ids[count:], station_kw, stations, strict=True)
        ]
        return Part({"substations": rows}, costs, {"electrical_loss_mwh": Figure(float(lost_mwh), "MWh")})

    def _misplaced(
        self, electrical: ElectricalPlanner, ids: tuple[str, ...], xy: Floats, turbines: int
    ) -> Iterator[Violation]:
        """Substations that were put by hand where none would be sited. Those that the project gives are exempt."""
        site, clear_m = self.inputs.site, KDTree(xy[:turbines]).query(xy)[0]
        for i in range(turbines, len(xy)) if self.substations is not None else ():
            if len(site.substations) and cdist(xy[i : i + 1], site.substations).min() < 1:
                continue
            if not site.boundary.is_empty and not shapely.dwithin(site.substation_land, shapely.Point(xy[i]), 1):
                fault = "is outside the boundary, in an exclusion, or on steep, weak or unknown ground"
                yield Violation("substation_site", ids[i], f"{ids[i]} {fault}.", *xy[i].tolist())
            elif clear_m[i] < electrical.setback_m - 0.01:
                fault = f"is {clear_m[i]:.0f} m from a turbine, and substation.setback_m is {electrical.setback_m:g} m"
                yield Violation("substation_site", ids[i], f"{ids[i]} {fault}.", *xy[i].tolist())


def _section_rates(cables: CableCosts, carried_kw: Floats, by_a_road: np.ndarray) -> tuple[Floats, Floats]:
    """For each metre of each section: the cost of its cable and trench, and the MWh that it loses in a year."""
    amps = cables.amps(carried_kw)
    cable, lost_mwh = replace(cables, mwh_value=1.0).rates(amps, *cables.choose(amps))
    trench = cables.trench_per_m * np.where(by_a_road & cables.economic, cables.settings.roadside_factor, 1.0)
    return cables.slack * cable + trench, cables.slack * lost_mwh
