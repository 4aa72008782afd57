"""Where an export line runs: overhead round turbines and homes, or buried like a feeder."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.costs.electrical import TrenchQuantities
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.cable_router import CableRouter
from gisfarm.electrical.conductors import LineLoad, trench_widths
from gisfarm.electrical.detours import clear_of
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.electrical.ways import NO_WORKS, Ways
from gisfarm.geo.surface import Surface
from gisfarm.routing.router import Router
from gisfarm.routing.rules import Priced
from gisfarm.site.model import NOTHING

NEAR_HOMES_FACTOR = 20.0  # an overhead line goes this many metres round, to spare one metre near a home
WAYS_WITHIN_M = 400.0  # of the first, rough route
ON_WAY_M = 5.0


@dataclass(frozen=True, eq=False)
class ExportRouter:
    """`ground` has the true costs. An overhead line shuns `near_homes`, and one with `cables` follows `ways`.

    `roadside_share` is the lifetime cost of a buried line beside a way, over its cost elsewhere.
    """

    ground: Router
    near_homes: shapely.Geometry = NOTHING
    cables: CableCosts | None = None
    ways: Ways = Ways()  # noqa: RUF009  it is frozen
    roadside_share: float = 1.0

    @property
    def follows_ways(self) -> bool:
        return len(self.ways) > 0 and self.roadside_share < 1

    @cached_property
    def _guide(self) -> Router:
        return self._favouring(self.roadside_share)

    @cached_property
    def _scout(self) -> Router:
        """Return the router of rough routes. It overrates the ways, as its cells blur them and it would cut corners."""
        return self._favouring(self.roadside_share**2) if self.follows_ways else self._guide

    def _favouring(self, roadside_share: float) -> Router:
        """Return a router that is drawn to the ways and repelled by homes. Neither is in the bill."""
        rules = self.ground.rules
        if not self.near_homes.is_empty:
            rules = replace(rules, factors=(*rules.factors, Priced(self.near_homes, NEAR_HOMES_FACTOR)))
        if self.follows_ways:
            favoured = Priced(shapely.MultiLineString(list(self.ways.lines)), roadside_share)
            rules = replace(rules, favoured=(favoured,), favoured_m=ON_WAY_M)
        return self.ground if rules is self.ground.rules else Router.under(rules)

    @cached_property
    def _fields(self) -> dict[shapely.Geometry, Surface]:
        return {}

    @cached_property
    def _lines(self) -> dict[tuple[shapely.Geometry, bytes], shapely.LineString | None]:
        return {}

    def metres_to(self, target: shapely.Geometry, xy: Floats) -> Floats:
        """Estimate the equivalent metres from each point, or inf. They are roadside ones if the line `follows_ways`."""
        if target not in self._fields:
            self._fields[target] = self._guide.cost_field(target)
        metres = self._fields[target].at(xy) / (self.roadside_share if self.follows_ways else 1)
        return np.where(np.isnan(metres), np.inf, metres)

    def metres_between(self, xy: Floats) -> Floats:
        return self._guide.cost_matrix(xy) / (self.roadside_share if self.follows_ways else 1)

    def route(self, xy: Floats, target: shapely.Geometry, load: LineLoad) -> shapely.LineString | None:
        key = target, xy.tobytes()
        if key not in self._lines:
            self._lines[key] = self._scout.route(xy, target)
        line = self._lines[key]
        if line is None:
            return None
        if self.cables:
            return self._in_verges(line, load) if load.works and line.length > 1 else line
        for zones in (load.turbines, (load.works or NO_WORKS).foundations):
            bent = clear_of(line, zones)
            if bent is not line and np.isfinite(self.ground.line_cost(bent)):
                line = bent
        return line

    def measure(self, line: shapely.LineString, load: LineLoad) -> tuple[TrenchQuantities, float]:
        """Return the quantities of the route along any line, and the length of one circuit."""
        if not self.cables:
            terrain_m = self.ground.line_cost(line) - line.length  # infinite for a drawn line through an obstacle
            return TrenchQuantities(np.array([line.length]), terrain_m if np.isfinite(terrain_m) else 0.0), line.length
        ground, lines = self._cable_router(line, load), np.array([line])
        amounts = ground.trench_quantities(lines)
        amounts = amounts._replace(terrain_m=np.where(np.isfinite(amounts.terrain_m), amounts.terrain_m, 0.0))
        return amounts, float(self.cables.cable_length_m(ground.ground_m(lines))[0])

    def _cable_router(self, line: shapely.LineString, load: LineLoad) -> CableRouter:
        assert self.cables
        near = self.ways.within(line.simplify(20).buffer(WAYS_WITHIN_M, quad_segs=2))
        return CableRouter(self.ground, self.cables, near, load.works or NO_WORKS)

    def _in_verges(self, rough: shapely.LineString, load: LineLoad) -> shapely.LineString:
        """Lay the line as a feeder of one section, among the ways near its rough route."""
        ground, lines = self._cable_router(rough, load), np.array([rough])
        cables, amps = ground.cable_costs, np.array([load.amps])
        per_km = 1000 * cables.unit_rates.trench_per_m * trench_widths(int(cables.fewest_parallel(amps)[0]))
        wide = replace(cables, settings=cables.settings.model_copy(update={"trench_cost_per_km": per_km}))
        ground = replace(ground, cable_costs=wide)
        ends = shapely.get_coordinates(rough)[[0, -1]]
        graph = ground.verges.graph(lines, ends)
        trenches = ground.dig(graph, Tree(ends, np.array([1, ROOT])), lines, amps, Effort(draft=True))
        return graph.corridors.line(trenches.routes[0])
