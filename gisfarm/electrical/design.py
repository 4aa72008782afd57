"""The finished electrical design, and how it follows from a set of routes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.costs.electrical import ElectricalQuantities
from gisfarm.electrical import substations
from gisfarm.electrical.busbars import plan_busbars
from gisfarm.electrical.cable_router import CableRoutes
from gisfarm.electrical.connections import ConnectionOption
from gisfarm.electrical.export import ExportRoute, export_branches
from gisfarm.electrical.feeders import Collector, FeederSection, finish_collector
from gisfarm.electrical.names import fresh_ids
from gisfarm.electrical.operation import Operation
from gisfarm.electrical.search_rates import ElectricalSettings
from gisfarm.electrical.siting.options import Siting
from gisfarm.electrical.sizing import Sections
from gisfarm.electrical.substations import Busbar, ExportLine, Substation
from gisfarm.electrical.system import PowerSystem
from gisfarm.electrical.tree import Tree
from gisfarm.energy.model import Generation


class ElectricalRoutes(NamedTuple):
    """These say what joins what, and where the lines run. `cables` is None for a design without a collector.

    `violations` are the rules that locked lines break by where they run.
    """

    tree: Tree
    cables: CableRoutes | None
    exports: Sequence[ExportRoute]
    violations: Sequence[Violation] = ()


@dataclass(frozen=True, eq=False)
class ElectricalDesign:
    """This is the sized and checked network from the turbines to the grid.

    `connections` has each way to the grid that was compared, and whether it is built.
    `full_share` is the share of their rated power to which an export limit holds the turbines.
    """

    siting: Siting
    collector: Collector | None
    substations: tuple[Substation, ...]
    busbars: tuple[Busbar, ...]
    export_lines: tuple[ExportLine, ...]
    quantities: ElectricalQuantities
    violations: list[Violation]
    connections: tuple[tuple[ConnectionOption, bool], ...] = ()
    full_share: float = 1.0

    @property
    def substation_ids(self) -> tuple[str, ...]:
        return self.siting.ids

    @property
    def substation_xy(self) -> Floats:
        return self.siting.xy

    @property
    def feeders(self) -> tuple[FeederSection, ...]:
        return self.collector.sections if self.collector else ()

    @property
    def loss_mwh(self) -> float:
        """Return the yearly loss in the cables, transformers and export lines."""
        parts = (self.feeders, self.substations, self.export_lines)
        return float(sum(each.loss_mwh for part in parts for each in part))

    @property
    def delivered_mva(self) -> complex:
        """Return the power that enters the grid at rated output, as MW + j Mvar."""
        return sum((complex(line.power_mw, line.reactive_mvar) for line in self.export_lines if not line.to_id), 0j)

    @property
    def unrated_cables(self) -> list[str]:
        """Return the names of the cables in use whose short-circuit rating is unknown."""
        amounts = self.quantities.collector
        used = [amounts.catalogue[k] for k in amounts.metres_by_cable] if amounts else []
        return [cable.name for cable in used if cable.withstand_ka is None]


def design_along(
    routes: ElectricalRoutes,
    siting: Siting,
    turbine_ids: tuple[str, ...],
    rated_kw: Floats,
    generation: Generation,
    settings: ElectricalSettings,
    options: Sequence[ConnectionOption] = (),
) -> ElectricalDesign:
    """Size and check the equipment on these routes. Nothing here depends on how the routes were found."""
    (tree, cables, exports, misplaced), cable_costs = routes, siting.cable_costs
    substation, grid, share = settings.substation, settings.grid, settings.rates.exported_share(rated_kw.sum())
    length_m = cable_costs.cable_length_m(cables.ground_m) if cables else np.zeros(len(rated_kw))
    group = cables.group if cables else np.ones(len(rated_kw), np.int64)
    plan = plan_busbars(tree, rated_kw, generation, substation, cable_costs, grid, share)
    system = PowerSystem(
        tree, rated_kw, plan, export_branches(exports, len(siting.ids), grid), grid, cable_costs.settings
    )
    sections = Sections(tree, length_m, cable_costs, grid.frequency_hz)
    operation = Operation(system, sections, group, generation, grid, settings.rates.export_limit_kw)

    busbars = substations.describe_busbars(siting.ids, operation)
    lines = substations.describe_export_lines(siting.ids, exports, operation)
    ids = turbine_ids + siting.ids + fresh_ids("J", len(tree.junctions), turbine_ids)
    collector = finish_collector(cables, operation, ids, [bar.busbar_id for bar in busbars]) if cables else None
    quantities = ElectricalQuantities(
        np.bincount(plan.substation, plan.capacity_kw).astype(float),
        collector.quantities if collector else None,
        tuple(export.quantities for export in exports),
        capacitor_mvar=sum(bar.capacitor_mvar or 0.0 for bar in busbars),
        reactor_mvar=sum(bar.reactor_mvar or 0.0 for bar in busbars),
    )
    violations = [
        *misplaced,
        *(collector.violations if collector else []),
        *substations.check_transformers(busbars, siting.xy, operation),
        *substations.check_export_lines(lines, operation),
        *substations.check_connections(exports, lines, operation),
    ]
    stations = substations.describe_substations(siting.ids, siting.xy, substation.kind, operation)
    reached = [export.offer for export in exports]
    compared = tuple((each, each.offer in reached and each.voltage_kv == grid.voltage_kv) for each in options)
    return ElectricalDesign(
        siting, collector, stations, busbars, lines, quantities, violations, compared, operation.full_share
    )
