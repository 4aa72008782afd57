"""The export lines: from each substation to a grid substation, a tap, or another of the farm's substations."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InfeasibleError
from gisfarm.costs.electrical import ExportQuantities, TrenchQuantities
from gisfarm.electrical.chains import Parents, best_parents, ways_to_grid
from gisfarm.electrical.conductors import Conductor, LineBuilder, LineLoad
from gisfarm.electrical.export_router import ExportRouter
from gisfarm.electrical.powerflow import Branches, susceptance_s
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.geo.shapes import multi
from gisfarm.project.electrical import GridSettings
from gisfarm.site.grid import GridOffer

CHAIN = "chain"
NO_WAY_M = 1e12
WINDING = 1.4  # a line along roads is taken to be at most this much longer than the straight one


class ExportRoute(NamedTuple):
    """A route ends at the grid's `offer`, or is a chain to the farm's substation `to`.

    `circuit_m` is the length of one circuit. `loss_value` is today's value of the line's losses.
    A line that is not `routed` is only for comparison.
    """

    offer: GridOffer | None
    line: shapely.LineString
    conductor: Conductor
    circuit_m: float
    quantities: ExportQuantities
    cost: float
    loss_value: float
    routed: bool = True
    to: int = ROOT
    locked: bool = False

    @property
    def connection(self) -> str:
        return self.offer.kind if self.offer else CHAIN

    @property
    def lifetime_cost(self) -> float:
        return self.cost + self.loss_value


class PlannedLine(NamedTuple):
    """This is a line that is estimated, and not routed. `cost` is over its lifetime."""

    cost: float
    rise_pct: float
    length_m: float
    conductor: Conductor
    quantities: ExportQuantities


class ExportPlan(NamedTuple):
    """`carried` is each line's share of the farm's power. `cost` is over the lifetime; inf if there is no way."""

    parents: Parents
    carried: Floats
    cost: float
    breaks_voltage_limit: bool
    lines: tuple[PlannedLine, ...] = ()


class GridLink:
    """A link finds ways to the grid's `offers`. `barriers` names the exclusions that block them.

    With `chains`, one of the farm's substations may reach the grid through another.
    """

    def __init__(
        self,
        builder: LineBuilder,
        offers: Sequence[GridOffer],
        router: ExportRouter,
        barriers: Sequence[str],
        *,
        chains: bool,
    ) -> None:
        self.builder, self.offers, self.router, self.barriers, self.chains = builder, offers, router, barriers, chains

    @property
    def targets(self) -> dict[str, shapely.Geometry]:
        """Return all that each kind of connection may end at."""
        kinds = dict.fromkeys(offer.kind for offer in self.offers)
        return {kind: multi([o.shape for o in self._offers(kind)], int(kind == "tap")) for kind in kinds}

    def _offers(self, connection: str) -> list[GridOffer]:
        return [offer for offer in self.offers if connection in ("", offer.kind)]

    def estimate(self, connection: str, xy: Floats, line_load: LineLoad) -> Floats:
        """Estimate the lifetime cost of connecting a substation at each point, or inf where it cannot be done."""
        builder, costs = self.builder, []
        for offer in self._offers(connection):
            conductor = builder.conductor(line_load, offer.shape.distance(shapely.Point(xy.mean(axis=0))))
            per_m = builder.lifetime_per_m(conductor, line_load, roadside=self.router.follows_ways)
            fee = builder.rates.connection_cost(offer.kind == "tap", offer.cost)
            costs.append(self.router.metres_to(offer.shape, xy) * per_m + fee)
        return np.min(costs, axis=0)

    def _planned_line(self, offer: GridOffer | None, metres: float, straight_m: float, load: LineLoad) -> PlannedLine:
        builder, roadside = self.builder, self.router.follows_ways
        length_m = min(metres, WINDING * straight_m) if roadside else metres
        conductor = builder.conductor(load, length_m)
        route = TrenchQuantities(np.array([metres]), 0.0, float(roadside), metres * (not roadside))
        amounts = _ending_at(offer, builder.quantities(conductor, route, metres))
        cost = builder.rates.cost(amounts) + metres * conductor.loss_value_per_m(load)
        return PlannedLine(
            cost, conductor.rise_pct(load, length_m, builder.grid.voltage_kv), length_m, conductor, amounts
        )

    def plan(self, xy: Floats, shares: Floats, line_load: LineLoad, between_m: Floats | None = None) -> ExportPlan:
        """Find the cheapest way to join substations with these shares of the load, within the voltage limit if any.

        It goes by estimates. Without `between_m`, lines between the substations are taken as straight.
        """
        count, apart_m, points = len(xy), cdist(xy, xy), shapely.points(xy)
        between = np.minimum(apart_m if between_m is None else between_m, NO_WAY_M)
        direct_m = {offer: np.minimum(self.router.metres_to(offer.shape, xy), NO_WAY_M) for offer in self.offers}

        @cache
        def line(station: int, to: int, share: float) -> PlannedLine:
            load = line_load.times(share)
            if to != ROOT:
                return self._planned_line(None, between[station, to], apart_m[station, to], load)
            ends = [
                (offer, metres[station], offer.shape.distance(points[station])) for offer, metres in direct_m.items()
            ]
            return min((self._planned_line(*end, load) for end in ends), key=lambda each: each.cost)

        def planned(parents: Parents) -> ExportPlan:
            ways, carried = ways_to_grid(parents) or [], np.zeros(count)
            for way, share in zip(ways, shares, strict=True):
                carried[way] += share
            lines = tuple(line(station, to, carried[station]) for station, to in enumerate(parents))
            too_high = any(sum(lines[k].rise_pct for k in way) > self.builder.grid.max_voltage_rise_pct for way in ways)
            return ExportPlan(parents, carried, sum(each.cost for each in lines), too_high, lines)

        def rank(parents: Parents) -> tuple[bool, float]:
            plan = planned(parents)
            return plan.breaks_voltage_limit, plan.cost

        to_grid = np.min(list(direct_m.values()), axis=0)
        best = planned(best_parents(rank, between, to_grid) if self.chains and count > 1 else (ROOT,) * count)
        lengths = [to_grid[k] if to == ROOT else between[k, to] for k, to in enumerate(best.parents)]
        return best._replace(cost=np.inf) if max(lengths) == NO_WAY_M else best

    def connect_all(self, xy: Floats, shares: Floats, line_load: LineLoad, only: str = "") -> list[ExportRoute]:
        """Route a line for each substation."""
        if len(xy) == 1 or not self.chains:
            return [self.cheapest(at, line_load.times(share), only) for at, share in zip(xy, shares, strict=True)]
        between_m = self.router.metres_between(xy)
        while True:
            plan, exports = self.plan(xy, shares, line_load, between_m), []
            for station, to in enumerate(plan.parents):
                load = line_load.times(plan.carried[station])
                if to == ROOT:
                    exports.append(self.cheapest(xy[station], load, only))
                elif export := self._routed(None, xy[station], shapely.Point(xy[to]), load):
                    exports.append(export._replace(to=to))
                elif np.isinf(between_m[station, to]):
                    raise self.unreachable(_substation_at(xy[station]))
                else:
                    between_m[station, to] = between_m[to, station] = np.inf
                    break
            else:
                return exports

    def connect(self, connection: str, xy: Floats, line_load: LineLoad) -> ExportRoute | None:
        """Route the cheapest line to a connection of this kind, or with "" of any kind."""
        found = [
            line for offer in self._offers(connection) if (line := self._routed(offer, xy, offer.shape, line_load))
        ]
        return min(found, key=lambda line: line.lifetime_cost, default=None)

    def _routed(self, offer: GridOffer | None, xy: Floats, end: shapely.Geometry, load: LineLoad) -> ExportRoute | None:
        line = self.router.route(xy, end, load)
        return None if line is None else self.along(offer, line, load, *self.router.measure(line, load))

    def along(
        self,
        offer: GridOffer | None,
        line: shapely.LineString,
        load: LineLoad,
        route: TrenchQuantities,
        circuit_m: float,
    ) -> ExportRoute:
        """Size and price an export line along any line, whether the router found it or not."""
        conductor = self.builder.conductor(load, circuit_m)
        amounts = _ending_at(offer, self.builder.quantities(conductor, route, circuit_m))
        loss_value = conductor.loss_value_per_m(load) * circuit_m
        return ExportRoute(offer, line, conductor, circuit_m, amounts, self.builder.rates.cost(amounts), loss_value)

    def beyond(self, connection: str, xy: Floats, line_load: LineLoad) -> ExportRoute | None:
        """Price a straight line to a connection that lies outside the area in which lines are routed."""
        if self.targets[connection].intersects(shapely.box(*self.router.ground.rules.window)):
            return None
        offer = min(self._offers(connection), key=lambda each: each.shape.distance(shapely.Point(xy)))
        line = shapely.shortest_line(shapely.Point(xy), offer.shape)
        route = TrenchQuantities(np.array([line.length]))
        return self.along(offer, line, line_load, route, line.length)._replace(routed=False)

    def cheapest(self, xy: Floats, line_load: LineLoad, only: str = "") -> ExportRoute:
        if found := self.connect(only, xy, line_load):
            return found
        raise self.unreachable(_substation_at(xy))

    def unreachable(self, origin: str) -> InfeasibleError:
        barriers = ", ".join(map(repr, self.barriers))
        if not barriers:
            return InfeasibleError(
                f"The grid cannot be reached from {origin}: the ground between them is unknown or impassable. "
                "Extend site.elevation over the way to the grid, or give a nearer grid connection."
            )
        return InfeasibleError(
            f"The grid cannot be reached from {origin}: every way is closed by the exclusions that block "
            f'the export line ({barriers}). Take "export" out of their `blocks`, or give another connection.'
        )


def export_branches(exports: Sequence[ExportRoute], substations: int, grid: GridSettings) -> Branches:
    """Without any lines, the grid is taken to be at each substation."""
    parent = np.append(np.full(substations, substations), ROOT)
    impedance_ohm, capacitance_nf = np.zeros(substations, complex), np.zeros(substations)
    for k, export in enumerate(exports):
        km, cable, circuits = export.circuit_m / 1000, export.conductor.cable, export.conductor.circuits
        impedance_ohm[k] = complex(cable.resistance_ohm_km, cable.reactance_ohm_km) * km / circuits
        capacitance_nf[k] = (cable.capacitance_nf_km or 0.0) * km * circuits
        parent[k] = substations if export.to == ROOT else export.to
    tree = Tree(np.zeros((len(parent), 2)), parent)
    return Branches(tree, impedance_ohm, susceptance_s(capacitance_nf, grid.frequency_hz), grid.voltage_kv)


def _ending_at(offer: GridOffer | None, amounts: ExportQuantities) -> ExportQuantities:
    return amounts._replace(tap=offer.kind == "tap", fee=offer.cost) if offer else amounts


def _substation_at(xy: Floats) -> str:
    return f"the substation at ({xy[0]:.0f}, {xy[1]:.0f})"
