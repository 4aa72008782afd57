"""The electrical stages of a design: the substations, then the feeders and the export lines."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.core.parts import Figure, Part
from gisfarm.costs.finance import energy_value
from gisfarm.electrical import checks, options
from gisfarm.electrical.busbars import plan_busbars
from gisfarm.electrical.cable_costs import CableCosts, current_a
from gisfarm.electrical.cable_router import CableRouter
from gisfarm.electrical.collector.auto import compilations
from gisfarm.electrical.detours import NO_SHAPES, Lines
from gisfarm.electrical.estimate import Estimate, estimate, likely_cost
from gisfarm.electrical.export import GridLink, LineLoad, export_branches
from gisfarm.electrical.grid_report import busbar_ids, export_part, substation_part
from gisfarm.electrical.operation import Operation
from gisfarm.electrical.options import Option, Siting
from gisfarm.electrical.report import Feeders, fresh_ids
from gisfarm.electrical.several import site_several
from gisfarm.electrical.siting import study_sites
from gisfarm.electrical.siting_report import study_part
from gisfarm.electrical.sizing import Sections
from gisfarm.electrical.spots import substation_spots
from gisfarm.electrical.system import PowerSystem
from gisfarm.electrical.trials import SitingProblem, Trials, Wiring
from gisfarm.electrical.wiring import direct_tree, wire
from gisfarm.energy.model import Generation
from gisfarm.geo.shapes import parts
from gisfarm.model.inputs import Inputs
from gisfarm.project.electrical import CollectorSettings, GridSettings
from gisfarm.roads.planner import RoadPlanner
from gisfarm.routing.router import Router, line_router
from gisfarm.routing.rules import joined
from gisfarm.site.turbines import Turbines

SPUR_WINDS = 1.2  # a road to the nearest turbine is about this much longer than the straight line
MAIN_ROADS_WITHIN_M = 1000.0
FOUNDATION_M = 20.0  # room for one, from the tower's centre


class ElectricalPlanner:
    """Without `[collector]` no feeders are built, but the substation is sited as if for the default ones.

    `counts` are the numbers of substations to choose from, and `voltages` hold the cables for each voltage.
    """

    def __init__(self, inputs: Inputs, roads: RoadPlanner | None) -> None:
        self.project, self.site, self.types, self.roads = inputs.project, inputs.site, inputs.types, roads
        settings, mwh_value = self.project.collector or CollectorSettings(), energy_value(self.project.costs)
        self.voltages = [CableCosts(settings, mwh_value, choice=k) for k in range(len(settings.voltages_kv))]
        self.link = GridLink(self.site, self.project.grid) if self.project.grid else None
        least, most = (len(self.site.substations),) * 2 if len(self.site.substations) else self.project.substation.count
        self.counts = range(least, most + 1)
        self._compilations = compilations()
        self._routers: dict[float, Router] = {}
        checks.check_siting_method(self.project.substation.method, list(self.link.targets) if self.link else [])
        given = self.site.given.layout
        self._used = [self.types[k] for k in np.unique(given.kind)] or self.types
        self._strongest = max(self.voltages, key=lambda each: each.largest_kw)
        if self.project.collector:
            checks.check_cables(self._used, self._strongest)
            if not len(given) and self.project.layout.count:
                fewest = np.full(np.min(self.project.layout.count), min(t.rated_kw for t in self.types))
                checks.check_feeder_limit(fewest, most, self._strongest)
                checks.check_substation_count(self.project.substation.count[0], len(fewest))

    @property
    def most_turbines(self) -> int | None:
        """How many turbines of any of the types are sure to fit under `collector.max_feeders`."""
        settings = self._strongest.settings
        each = int(self._strongest.largest_kw // np.ceil(max(kind.rated_kw for kind in self.types)))
        return settings.max_feeders and settings.max_feeders * self.counts[-1] * (
            settings.max_turbines_per_feeder or each
        )

    @cached_property
    def cable_costs(self) -> CableCosts:
        """For the voltage that is likeliest to be chosen, which estimates go by."""
        if len(self.voltages) == 1:
            return self.voltages[0]
        given, rated_kw = self.site.given.layout, [kind.rated_kw for kind in self._used]
        capped = (self.project.layout.max_capacity_mw or 0) * 1000 / np.mean(rated_kw)
        count = len(given) or max(1, int(np.mean(self.project.layout.count or capped)))
        land = shapely.multipoints(given.xy) if len(given) else self.site.buildable
        farm = self.counts[0], float(np.mean(rated_kw)), count, land.convex_hull.area
        able = [each for each in self.voltages if each.largest_kw >= max(rated_kw)]
        return min(able, key=lambda each: likely_cost(self.project, each, *farm))

    @property
    def router(self) -> Router:
        return self._router(self.cable_costs)

    def estimate(self, turbine_kw: float, count: int) -> Estimate:
        return estimate(self.project, self.cable_costs, self.counts[0], turbine_kw, count)

    def connection_cost(self, xy: Floats, capacity_kw: float) -> float:
        """What substations at these places add to the `estimate`: their export lines over the lifetime, and those of
        them that are over the fewest. They share the power equally. Infinite if they cannot reach the grid."""
        cost = (len(xy) - self.counts[0]) * self.project.substation.fixed_cost
        if self.link:
            line_load = self.line_load(capacity_kw, self.cable_costs, np.empty((0, 2)))
            cost += self.link.plan(xy, np.full(len(xy), 1 / len(xy)), line_load).cost
        return cost

    def site_substations(self, turbines: Turbines, generation: Generation, effort: Effort) -> Siting:
        """Also chooses the voltage, and the number of substations."""
        rated_kw, given = turbines.layout.each(self.types, "rated_kw"), self.site.substations
        names = turbines.ids + fresh_ids("S", len(given), turbines.ids)
        checks.check_places(names, np.vstack([turbines.layout.xy, given]), len(rated_kw))
        output = generation.power_kw.sum(axis=1) / rated_kw.sum()
        voltages = [replace(each, loss_factor=float(generation.probability @ output**2)) for each in self.voltages]
        checks.check_substation_count(self.counts[0], len(rated_kw))
        choices = list(product(voltages, [count for count in self.counts if count <= len(rated_kw)]))
        if len(choices) == 1:
            return self._site(turbines, self._siting_problem(turbines, voltages[0]), self.counts[0], effort)[0]
        mean_kw, found = float(generation.probability @ output * rated_kw.sum()), []
        for k, (cable_costs, count) in enumerate(choices):
            farm, allowed = self._siting_problem(turbines, cable_costs), effort.share(1 / (len(choices) - k))
            try:
                checks.check_cables(self._used, cable_costs)
                siting, wiring = self._site(turbines, farm, count, allowed)
                wiring = wiring or Trials(farm, given, range(count), allowed).wiring(tuple(range(count)))
                price = options.price(farm, wiring, siting.connection, self.project.substation, mean_kw)
                found.append(Option(cable_costs.voltage_kv, count, (siting, price)))
            except InfeasibleError as error:
                found.append(Option(cable_costs.voltage_kv, count, error))
        return options.best_option(found)

    def design(
        self,
        turbines: Turbines,
        generation: Generation,
        siting: Siting,
        road_lines: shapely.Geometry,
        effort: Effort,
        foundations: Lines = NO_SHAPES,
    ) -> Part:
        """`foundations` has a polygon for each turbine, or none."""
        rated_kw, xy = turbines.layout.each(self.types, "rated_kw"), np.vstack([turbines.layout.xy, siting.xy])
        cable_costs, grid, part = siting.cable_costs, self.project.grid or GridSettings(), Part()
        if self.project.collector:
            router = self._router(cable_costs)
            ground = CableRouter(router, cable_costs, self._roads_for_cables(road_lines, xy), foundations)
            problem, tree = wire(self.site, turbines, xy, rated_kw, ground, self._blocked, effort, self._compilations)
            laid = ground.lay(tree, rated_kw, effort)
            length_m, group = cable_costs.cable_length_m(ground.ground_m(laid.lines)), laid.group
        else:
            tree = direct_tree(xy, len(rated_kw))
            length_m, group = np.zeros(len(rated_kw)), np.ones(len(rated_kw), np.int64)
        shares = tree.gather(rated_kw)[tree.roots] / rated_kw.sum()
        line_load = self.line_load(rated_kw.sum(), cable_costs, turbines.layout.xy)._replace(foundations=foundations)
        exports = self.link.connect_all(siting.xy, shares, line_load, siting.connection) if self.link else []
        busbars = plan_busbars(tree, rated_kw, generation, self.project.substation, cable_costs, grid)
        system = PowerSystem(
            tree, rated_kw, busbars, export_branches(exports, len(shares), grid), grid.fault_current_ka
        )
        operation = Operation(system, Sections(tree, length_m, cable_costs, grid.frequency_hz), group, generation, grid)

        part.add(siting.part)
        if self.project.collector:
            ids = turbines.ids + siting.ids + fresh_ids("J", len(tree.junctions), turbines.ids)
            part.add(Feeders(problem, laid, operation, ids, busbar_ids(siting.ids, busbars)).part())
        part.add(substation_part(siting.ids, siting.xy, operation, self.project.substation))
        if exports:
            part.add(export_part(siting.ids, exports, operation))
        lost_mwh = sum(figure.value for key, figure in part.summary.items() if key.endswith("_loss_mwh"))
        part.summary["electrical_loss_mwh"] = Figure(lost_mwh, "MWh")
        return part

    def rank(self, networks: Part) -> tuple[int, float]:
        """Of designs for rival sitings: the rules that they break, then capital and losses."""
        loss_value = self.voltages[0].mwh_value * networks.summary["electrical_loss_mwh"].value
        return len(networks.violations), networks.capex + loss_value

    def _siting_problem(self, turbines: Turbines, cable_costs: CableCosts) -> SitingProblem:
        xy, rated_kw = turbines.layout.xy, turbines.layout.each(self.types, "rated_kw")
        ground = CableRouter(self._router(cable_costs), cable_costs)
        line_load = self.line_load(rated_kw.sum(), cable_costs, xy)
        return SitingProblem(xy, rated_kw, ground, self.link, line_load, lambda spots: self._road_cost(xy, spots))

    def _site(
        self, turbines: Turbines, farm: SitingProblem, count: int, effort: Effort
    ) -> tuple[Siting, Wiring | None]:
        """With the brief wiring by which the places were found, unless they are given."""
        cable_costs, settings = farm.ground.cable_costs, self.project.substation
        checks.check_feeder_limit(farm.rated_kw, count, cable_costs)
        ids = fresh_ids("S", count, turbines.ids)
        if len(self.site.substations):
            return Siting(ids, self.site.substations, cable_costs), None
        yard_m = self.roads.yard_radius_m if self.roads else 0.0
        setback_m = max(self.setback_m, yard_m and yard_m + FOUNDATION_M)
        if count > 1:
            wiring = site_several(farm, substation_spots(self._land, farm.xy, setback_m, farm.xy[:1]), count, effort)
            return Siting(ids, wiring.tree.xy[wiring.tree.roots], cable_costs), wiring
        study = study_sites(farm, self._land, settings, setback_m, effort)
        allowed = [scenario for scenario in study.scenarios if settings.method in ("auto", scenario.name)]
        built = min(allowed, key=lambda each: (not each.buildable, each.lifetime_cost, each.name != "auto"))
        if self.link and not built.buildable:
            raise self.link.unreachable(f"the place that substation.method {settings.method!r} gives")
        part = study_part(study, built, farm.xy)
        return Siting(ids, built.xy[None], cable_costs, part, built.connection), built.wiring

    def _router(self, cable_costs: CableCosts) -> Router:
        """The price of cable matters to it only where crossings have a price."""
        per_km = 1000 * cable_costs.typical_per_m
        key = per_km if any(zone.crossing_cost.get("cables") for zone in self.site.exclusions) else 0.0
        if key not in self._routers:
            self._routers[key] = line_router(self.site, "cables", per_km)
        return self._routers[key]

    def line_load(self, capacity_kw: float, cable_costs: CableCosts, turbines: Floats) -> LineLoad:
        grid = self.project.grid or GridSettings()
        power_factor = min(cable_costs.settings.power_factor, grid.power_factor or 1)
        amps = current_a(np.array(capacity_kw), grid.voltage_kv, power_factor).item()
        zones = shapely.buffer(shapely.points(turbines), self.setback_m, quad_segs=3)
        return LineLoad(amps, cable_costs.loss_factor * cable_costs.mwh_value, power_factor, zones)

    @property
    def setback_m(self) -> float:
        given = self.project.substation.setback_m
        return max(t.hub_height_m + t.rotor_diameter_m / 2 for t in self.types) if given is None else given

    @cached_property
    def _land(self) -> shapely.Geometry:
        """Where a substation's centre may be."""
        land = self.site.substation_land
        if not self.roads or land.is_empty:
            return land
        land = land.buffer(-self.roads.yard_radius_m, quad_segs=4) if self.roads.yard_radius_m else land
        return land if land.is_empty else self.roads.reachable(land)

    @cached_property
    def _blocked(self) -> shapely.Geometry:
        """With a margin, which gives lines and points a width."""
        return joined(shapely.buffer(parts(self.router.rules.blocked), 2, quad_segs=1))

    def _road_cost(self, turbines: Floats, spots: Floats) -> Floats:
        """The turbines get their roads in any case, so the substation needs only a spur."""
        if not (self.roads and self.project.roads):
            return np.zeros(len(spots))
        metres = np.fmin(self.roads.access_cost.at(spots), SPUR_WINDS * KDTree(turbines).query(spots)[0])
        return metres * self.project.roads.cost_per_km / 1000

    def _roads_for_cables(self, new: shapely.Geometry, xy: Floats) -> shapely.Geometry:
        near = shapely.multipoints(xy).convex_hull.buffer(MAIN_ROADS_WITHIN_M)
        lines = shapely.get_parts(shapely.intersection([new, self.site.main_roads, self.site.tracks], near))
        lines = shapely.get_parts(shapely.difference(lines, self._blocked))
        return shapely.MultiLineString(list(lines[shapely.length(lines) > 0]))
