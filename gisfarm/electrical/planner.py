"""The electrical stages of a design: the substations, then the feeders and the export lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.violations import Violation
from gisfarm.costs.electrical import price_electrical
from gisfarm.electrical import checks
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.cable_router import CableRouter, CableRoutes
from gisfarm.electrical.collector.problem import CollectorProblem
from gisfarm.electrical.conductors import LineLoad
from gisfarm.electrical.connections import Connections
from gisfarm.electrical.design import ElectricalDesign, ElectricalRoutes, design_along
from gisfarm.electrical.drawn.export import DrawnExport, starts_of
from gisfarm.electrical.drawn.laying import check_locked_feeders, is_enough, lay_round, usable_sketch
from gisfarm.electrical.drawn.lines import GivenLines
from gisfarm.electrical.export import GridLink
from gisfarm.electrical.names import fresh_ids
from gisfarm.electrical.search_rates import ElectricalSettings, SearchRates, search_rates
from gisfarm.electrical.siting.choice import SitingRules, choose_siting
from gisfarm.electrical.siting.options import Siting
from gisfarm.electrical.siting.trials import SitingProblem
from gisfarm.electrical.verges import Verges
from gisfarm.electrical.ways import BuiltWorks, Ways, existing_ways
from gisfarm.electrical.wiring import collector_problem, direct_tree, lay_cables, wire
from gisfarm.energy.model import Generation
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.shapes import parts
from gisfarm.roads.planner import RoadPlanner
from gisfarm.routing.router import Router
from gisfarm.routing.rules import joined
from gisfarm.site.drawn import SNAP_M
from gisfarm.site.turbines import Turbines

SPUR_WINDS = 1.2  # a road to the nearest turbine is about this much longer than the straight line
MAIN_ROADS_WITHIN_M = 1000.0
FOUNDATION_M = 20.0  # the room for a foundation, from the tower's centre


@dataclass(frozen=True, eq=False)
class ElectricalSite:
    """This is what the planner needs of the site. `substations` are those that the project gives."""

    substations: Floats
    substation_land: shapely.Geometry
    has_boundary: bool
    main_roads: shapely.Geometry
    tracks: shapely.Geometry
    cable_barriers: tuple[str, ...]
    layout_is_given: bool
    feeders: GivenLines
    export: GivenLines


@dataclass(frozen=True, eq=False)
class ElectricalPlanner:
    """The planner sites substations and routes lines. `setup.electrical_planner` builds it.

    `voltages` and `routers` have an entry for each voltage that may be chosen, and `cable_costs` is the likeliest one.
    `counts` are the numbers of substations to choose from. `compiled` is what `compilations` gave at the start.
    Without `[collector]` no feeders are built, but the substation is sited as if for the default ones.
    """

    settings: ElectricalSettings
    site: ElectricalSite
    types: Sequence[TurbineType]
    used_types: Sequence[TurbineType]
    voltages: Sequence[CableCosts]
    cable_costs: CableCosts
    routers: Sequence[Router]
    counts: range
    setback_m: float
    link: GridLink | None
    connections: Connections
    roads: RoadPlanner | None
    road_cost_per_km: float
    compiled: int

    @property
    def mwh_value(self) -> float:
        """Return today's value of one MWh that is lost every year."""
        return self.settings.rates.mwh_value

    @property
    def has_station(self) -> bool:
        """Tell whether a station is built, which needs a yard and a road. If not, the feeders merely meet."""
        return self.settings.substation.kind != "none"

    @property
    def strongest(self) -> CableCosts:
        """Return the voltage at which one cable carries the most power."""
        return max(self.voltages, key=lambda each: each.largest_kw)

    @property
    def most_turbines(self) -> int | None:
        """Return how many turbines of any of the types are sure to fit under `collector.max_feeders`."""
        settings = self.strongest.settings
        by_cable = int(self.strongest.largest_kw // np.ceil(max(kind.rated_kw for kind in self.types)))
        per_feeder = settings.max_turbines_per_feeder or by_cable
        return settings.max_feeders and settings.max_feeders * self.counts[-1] * per_feeder

    def ground_before_roads(self, cable_costs: CableCosts, xy: Floats) -> CableRouter:
        """Return the ground for cables between these points, for the stages that come before the roads."""
        ground = CableRouter(self.routers[cable_costs.choice], cable_costs)
        if not ground.off_road_extra:
            return ground
        return replace(ground, existing=self._existing_ways(xy), roads_to_come=self.roads is not None)

    def estimate(self, turbine_kw: float, count: int) -> SearchRates:
        """Return the rates by which the layout search prices the works for so many turbines of this rating."""
        return search_rates(self.settings, self.cable_costs, self.counts[0], turbine_kw, count)

    def connection_cost(self, xy: Floats, capacity_kw: float) -> float:
        """Return what substations at these places add to `estimate`, or infinity if they cannot reach the grid.

        That is the lifetime cost of their export lines, with equal shares of the power, and any extra substations.
        """
        cost = self.settings.rates.substation_cost(len(xy) - self.counts[0], 0)
        if self.link:
            line_load = self.line_load(capacity_kw, self.cable_costs, np.empty((0, 2)))
            cost += self.link.plan(xy, np.full(len(xy), 1 / len(xy)), line_load).cost
        return cost

    def site_substations(self, turbines: Turbines, generation: Generation, effort: Effort) -> Siting:
        """Choose the collector's voltage, the number of substations and their places."""
        xy, rated_kw, given = turbines.layout.xy, turbines.layout.each(self.types, "rated_kw"), self.site.substations
        given = given if len(given) else self._drawn_substations(xy)
        names = turbines.ids + fresh_ids("S", len(given), turbines.ids)
        checks.check_places(names, np.vstack([xy, given]), len(xy))
        checks.check_substation_count(self.counts[0], len(xy))
        output = generation.power_kw.sum(axis=1) / rated_kw.sum()
        voltages = [replace(each, loss_factor=float(generation.probability @ output**2)) for each in self.voltages]
        road_cost = partial(self._spur_cost, xy)
        farms = [
            SitingProblem(
                xy,
                rated_kw,
                self.ground_before_roads(each, xy),
                self.link,
                self.line_load(rated_kw.sum(), each, xy),
                road_cost,
            )
            for each in voltages
        ]
        yard_m = self.roads.yard_radius_m if self.roads and self.has_station else 0.0
        rules = SitingRules(
            settings=self.settings,
            counts=[len(given)] if len(given) else [count for count in self.counts if count <= len(xy)],
            given=given,
            land=shapely.Polygon() if len(given) else self._land,
            setback_m=max(self.setback_m, yard_m + FOUNDATION_M if yard_m else 0.0),
            types=self.used_types,
        )
        mean_kw = float(generation.probability @ output * rated_kw.sum())
        return choose_siting(farms, rules, turbines.ids, mean_kw, effort)

    def design(
        self, turbines: Turbines, generation: Generation, siting: Siting, works: BuiltWorks, effort: Effort
    ) -> ElectricalDesign:
        """Route the lines, then size and check the equipment. Of several sets of routes, build the cheapest."""
        settings, rated_kw = self.settings, turbines.layout.each(self.types, "rated_kw")
        if not (
            self.has_station or len(self.site.substations)
        ):  # no room was kept for the point where the feeders meet
            siting = replace(siting, xy=Verges(works, self._existing_ways(siting.xy)).clear_spots(siting.xy))
        designs = [
            design_along(routes, siting, turbines.ids, rated_kw, generation, settings, self.connections.options)
            for routes in self.route(turbines, siting, works, effort)
        ]
        return min(designs, key=self._rank)

    def route(self, turbines: Turbines, siting: Siting, works: BuiltWorks, effort: Effort) -> list[ElectricalRoutes]:
        """Choose which turbine feeds which, and find a line for each section and each export line.

        The sets of routes that are returned differ only in their junctions.
        """
        rated_kw, xy = turbines.layout.each(self.types, "rated_kw"), np.vstack([turbines.layout.xy, siting.xy])
        cable_costs, laid, broken = siting.cable_costs, [], list[Violation]()
        if self.settings.has_collector:
            ground = CableRouter(self.routers[cable_costs.choice], cable_costs, self._existing_ways(xy), works)
            laid = self._lay(turbines, xy, rated_kw, ground, effort)
            ids = turbines.ids + siting.ids + fresh_ids("J", len(laid[0].tree.junctions), turbines.ids)
            broken += check_locked_feeders(laid[0], ids, self.site.feeders, ground)
        tree = laid[-1].tree if laid else direct_tree(xy, len(rated_kw))
        shares, exports = tree.gather(rated_kw)[tree.roots] / rated_kw.sum(), []
        if self.link:
            line_load = self.line_load(rated_kw.sum(), cable_costs, turbines.layout.xy)._replace(works=works)
            drawn = DrawnExport(self.site.export, self.link, siting.xy, line_load)
            exports = drawn.connect_all(shares, siting.connection)
            broken += drawn.check(exports, siting.ids)
        found = [ElectricalRoutes(each.tree, each, exports, broken) for each in laid]
        return found or [ElectricalRoutes(tree, None, exports, broken)]

    def _lay(
        self, turbines: Turbines, xy: Floats, rated_kw: Floats, ground: CableRouter, effort: Effort
    ) -> list[CableRoutes]:
        """Lay the feeders: round the lines that are given, or else afresh."""
        sketch = usable_sketch(self.site.feeders, xy, len(rated_kw), ground) if self.site.feeders.lines else None
        if sketch and is_enough(sketch, len(rated_kw)):
            return [
                lay_round(
                    sketch, CollectorProblem(xy, rated_kw, cdist(xy, xy), ground.cable_costs), ground, effort, None
                )
            ]
        problem, cut_off, distances_s = collector_problem(xy, rated_kw, ground, effort)
        if len(cut_off) and not self.site.layout_is_given:  # a given layout gets violations instead
            raise checks.cut_off([turbines.ids[k] for k in cut_off], self.site.cable_barriers)
        tree = wire(problem, ground, self._blocked, effort, distances_s, self.compiled)
        if sketch and sketch.links:
            return [lay_round(sketch, problem, ground, effort, tree)]
        return lay_cables(tree, rated_kw, ground, effort)

    def _drawn_substations(self, turbines: Floats) -> Floats:
        """Return the starts of the locked export lines, if substations can stand there or locked feeders end there."""
        starts = starts_of(self.site.export, self.link.offers) if self.link else np.empty((0, 2))
        points, gap_m = shapely.points(starts), KDTree(turbines).query(starts)[0]
        ends = shapely.GeometryCollection([each.line.boundary for each in self.site.feeders.locked])
        has_room = shapely.dwithin(points, self.site.substation_land, SNAP_M) & (gap_m >= self.setback_m - SNAP_M)
        starts = starts[has_room | (shapely.dwithin(points, ends, SNAP_M) & (gap_m > FOUNDATION_M))]
        return starts if len(starts) in self.counts else starts[:0]

    def _rank(self, design: ElectricalDesign) -> tuple[int, float]:
        capital = sum(item.cost for item in price_electrical(design.quantities, self.settings.rates).items)
        return len(design.violations), capital + self.mwh_value * design.loss_mwh

    def line_load(self, capacity_kw: float, cable_costs: CableCosts, turbines: Floats) -> LineLoad:
        """Return what an export line must carry for this capacity, and the zones round turbines that it avoids."""
        load = LineLoad.of(capacity_kw, self.settings.rates.export_limit_kw, cable_costs, self.settings.grid)
        fall_m = self.setback_m if self.has_station else max(kind.tip_height_m for kind in self.types)
        return load._replace(turbines=shapely.buffer(shapely.points(turbines), fall_m, quad_segs=3))

    @cached_property
    def _land(self) -> shapely.Geometry:
        """Return the land on which a substation's centre may stand."""
        land = self.site.substation_land
        if not (self.roads and self.has_station) or land.is_empty:
            return land
        land = land.buffer(-self.roads.yard_radius_m, quad_segs=4) if self.roads.yard_radius_m else land
        return land if land.is_empty else self.roads.reachable(land)

    @cached_property
    def _blocked(self) -> shapely.Geometry:
        """Return the obstacles to cables, with a margin that gives lines and points a width."""
        return joined(shapely.buffer(parts(self.routers[0].rules.blocked), 2, quad_segs=1))

    def _spur_cost(self, turbines: Floats, spots: Floats) -> Floats:
        """Return the cost of a road from each spot to an existing road, or to the nearest turbine's road."""
        if not (self.roads and self.has_station):
            return np.zeros(len(spots))
        metres = np.fmin(self.roads.access_cost.at(spots), SPUR_WINDS * KDTree(turbines).query(spots)[0])
        return metres * self.road_cost_per_km / 1000

    @cached_property
    def _all_existing_ways(self) -> Ways:
        return existing_ways(self.site.main_roads, self.site.tracks, self._blocked)

    def _existing_ways(self, xy: Floats) -> Ways:
        return self._all_existing_ways.within(shapely.multipoints(xy).convex_hull.buffer(MAIN_ROADS_WITHIN_M))
