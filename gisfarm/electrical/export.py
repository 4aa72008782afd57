"""The export lines: from each substation to a grid substation, a tap, or another of the farm's substations."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InfeasibleError
from gisfarm.costs.electrical import ExportQuantities, ExportRates
from gisfarm.electrical.cable_costs import loss_mwh_per_m
from gisfarm.electrical.chains import Parents, best_parents, ways_to_grid
from gisfarm.electrical.detours import NO_SHAPES, Lines, clear_of
from gisfarm.electrical.powerflow import Branches, reactive_share, susceptance_s
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.electrical.ways import NO_WORKS, BuiltWorks
from gisfarm.geo.surface import Surface
from gisfarm.project.electrical import GridSettings
from gisfarm.routing.router import Router

CHAIN = "chain"
NO_WAY_M = 1e12


class ExportRoute(NamedTuple):
    """A route's `connection` is `substation`, `tap`, or `chain` to the farm's substation `to`.

    `loss_value` is today's value of the line's losses. A line that is not `routed` is only for comparison.
    """

    connection: str
    line: shapely.LineString
    quantities: ExportQuantities
    cost: float
    loss_value: float
    routed: bool = True
    to: int = ROOT

    @property
    def lifetime_cost(self) -> float:
        return self.cost + self.loss_value


class LineLoad(NamedTuple):
    """A line must carry `amps` at `power_factor`. `loss_worth` is the loss factor times the value of a yearly MWh.

    Where it can, the line keeps out of the polygons in `turbines`, and then out of the `works`.
    """

    amps: float
    loss_worth: float
    power_factor: float = 1.0
    turbines: Lines = NO_SHAPES
    works: BuiltWorks = NO_WORKS

    def times(self, share: float) -> "LineLoad":
        return self._replace(amps=self.amps * share)


class ExportPlan(NamedTuple):
    """`carried` is each line's share of the farm's power. `cost` is over the lifetime; inf if there is no way."""

    parents: Parents
    carried: Floats
    cost: float
    breaks_voltage_limit: bool
    lines: tuple[ExportQuantities, ...] = ()


class GridLink:
    """A link finds ways to the grid's `targets`. `barriers` names the exclusions that block them.

    With `chains`, one of the farm's substations may reach the grid through another.
    """

    def __init__(
        self,
        settings: GridSettings,
        targets: dict[str, shapely.Geometry],
        router: Router,
        barriers: Sequence[str],
        *,
        chains: bool,
    ) -> None:
        self.settings, self.rates, self.targets = settings, ExportRates.of(settings), targets
        self.router, self.barriers, self.chains = router, barriers, chains
        self._lines: dict[tuple[shapely.Geometry, bytes], shapely.LineString | None] = {}

    @cached_property
    def _fields(self) -> dict[str, Surface]:
        return {name: self.router.cost_field(shape) for name, shape in self.targets.items()}

    def _circuits(self, line_load: LineLoad) -> int:
        return max(1, math.ceil(line_load.amps / self.settings.ampacity_a))

    def _loss_value_per_m(self, line_load: LineLoad) -> float:
        resistance_ohm_km = self.settings.resistance_ohm_km / self._circuits(line_load)
        return loss_mwh_per_m(np.array(line_load.amps), resistance_ohm_km, line_load.loss_worth).item()

    def lifetime_per_m(self, line_load: LineLoad) -> float:
        return self.rates.line_per_m(self._circuits(line_load)) + self._loss_value_per_m(line_load)

    def _metres(self, connection: str, xy: Floats) -> Floats:
        metres = self._fields[connection].at(xy)
        return np.where(np.isnan(metres), np.inf, metres)

    def estimate(self, connection: str, xy: Floats, line_load: LineLoad) -> Floats:
        """Estimate the lifetime cost of connecting a substation at each point, or inf where it cannot be done."""
        tap_cost = self.rates.tap_cost * (connection == "tap")
        return self._metres(connection, xy) * self.lifetime_per_m(line_load) + tap_cost

    def plan(self, xy: Floats, shares: Floats, line_load: LineLoad, between_m: Floats | None = None) -> ExportPlan:
        """Find the cheapest way to join substations with these shares of the load, within the voltage limit if any.

        It goes by estimates. Without `between_m`, lines between the substations are taken as straight.
        """
        grid, count = self.settings, len(xy)
        between = np.minimum(cdist(xy, xy) if between_m is None else between_m, NO_WAY_M)
        direct_m = {name: np.minimum(self._metres(name, xy), NO_WAY_M) for name in self.targets}
        # ΔU / U = √3 I (R cos φ + X sin φ) / U, in per cent for each ampere and metre.
        ohm_km = grid.resistance_ohm_km + grid.reactance_ohm_km * reactive_share(line_load.power_factor)
        rise_pct = math.sqrt(3) * ohm_km * line_load.power_factor / grid.voltage_kv / 1e4

        def planned(parents: Parents) -> ExportPlan:
            ways, carried, rises, cost = ways_to_grid(parents) or [], np.zeros(count), np.zeros(count), 0.0
            for way, share in zip(ways, shares, strict=True):
                carried[way] += share
            lines = []
            for station, to in enumerate(parents):
                load = line_load.times(carried[station])
                circuits, per_m = self._circuits(load), self.lifetime_per_m(load)
                ends = [(between[station, to], False)]
                if to == ROOT:
                    ends = [(metres[station], name == "tap") for name, metres in direct_m.items()]
                price, metres, tap = min((m * per_m + self.rates.tap_cost * tap, m, tap) for m, tap in ends)
                rises[station], cost = rise_pct * metres * load.amps / circuits, cost + price
                lines.append(ExportQuantities(metres, metres, circuits, tap))
            too_high = any(rises[way].sum() > grid.max_voltage_rise_pct for way in ways)
            return ExportPlan(parents, carried, cost, too_high, tuple(lines))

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
        between_m = self.router.cost_matrix(xy)
        while True:
            plan, exports = self.plan(xy, shares, line_load, between_m), []
            for station, to in enumerate(plan.parents):
                load = line_load.times(plan.carried[station])
                if to == ROOT:
                    exports.append(self.cheapest(xy[station], load, only))
                elif export := self._routed(CHAIN, xy[station], shapely.Point(xy[to]), load):
                    exports.append(export._replace(to=to))
                elif np.isinf(between_m[station, to]):
                    raise self.unreachable(_substation_at(xy[station]))
                else:
                    between_m[station, to] = between_m[to, station] = np.inf
                    break
            else:
                return exports

    def connect(self, connection: str, xy: Floats, line_load: LineLoad) -> ExportRoute | None:
        return self._routed(connection, xy, self.targets[connection], line_load)

    def _routed(self, connection: str, xy: Floats, target: shapely.Geometry, line_load: LineLoad) -> ExportRoute | None:
        key = target, xy.tobytes()
        if key not in self._lines:
            self._lines[key] = self.router.route(xy, target)
        line = self._lines[key]
        if line is None:
            return None
        for zones in (line_load.turbines, line_load.works.foundations):
            bent = clear_of(line, zones)
            if bent is not line and np.isfinite(self.router.line_cost(bent)):
                line = bent
        return self.along(connection, line, self.router.line_cost(line), line_load)

    def along(self, connection: str, line: shapely.LineString, equivalent_m: float, line_load: LineLoad) -> ExportRoute:
        """Size and price an export line along any line, whether the router found it or not."""
        amounts = ExportQuantities(line.length, equivalent_m, self._circuits(line_load), connection == "tap")
        loss_value = self._loss_value_per_m(line_load) * line.length
        return ExportRoute(connection, line, amounts, self.rates.cost(amounts), loss_value)

    def beyond(self, connection: str, xy: Floats, line_load: LineLoad) -> ExportRoute | None:
        """Price a straight line to a connection that lies outside the area in which lines are routed."""
        target = self.targets[connection]
        if target.intersects(shapely.box(*self.router.rules.window)):
            return None
        line = shapely.shortest_line(shapely.Point(xy), target)
        return self.along(connection, line, line.length, line_load)._replace(routed=False)

    def cheapest(self, xy: Floats, line_load: LineLoad, only: str = "") -> ExportRoute:
        names = [only] if only else self.targets
        found = [line for name in names if (line := self.connect(name, xy, line_load))]
        if not found:
            raise self.unreachable(_substation_at(xy))
        return min(found, key=lambda line: line.lifetime_cost)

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
    parent, km, circuits = np.full(substations + 1, substations), np.zeros(substations), np.ones(substations)
    parent[-1] = ROOT
    for k, export in enumerate(exports):
        km[k], circuits[k] = export.line.length / 1000, export.quantities.circuits
        parent[k] = substations if export.to == ROOT else export.to
    return Branches(
        Tree(np.zeros((len(parent), 2)), parent),
        complex(grid.resistance_ohm_km, grid.reactance_ohm_km) * km / circuits,
        susceptance_s(grid.capacitance_nf_km * km * circuits, grid.frequency_hz),
        grid.voltage_kv,
    )


def _substation_at(xy: Floats) -> str:
    return f"the substation at ({xy[0]:.0f}, {xy[1]:.0f})"
