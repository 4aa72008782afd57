"""Prices and ranks the project's voltages and numbers of substations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats
from gisfarm.costs.electrical import CableQuantities, price_collector
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.powerflow import apparent_kva, power_flow
from gisfarm.electrical.search_rates import ElectricalSettings
from gisfarm.electrical.siting.single import Study
from gisfarm.electrical.siting.trials import SitingProblem, Wiring
from gisfarm.electrical.sizing import Sections, size_cables

CLOSE = 0.04  # a trial design may be out by this share of the feeders' lifetime cost
MOST_RIVALS = 2


class OptionCosts(NamedTuple):
    """These are the costs of a trial design. `loss_value` is today's value of all its losses."""

    collector_cost: float
    substation_cost: float
    export_cost: float
    road_cost: float
    loss_value: float

    @property
    def total(self) -> float:
        return sum(self)


class Option(NamedTuple):
    """An option is one voltage with one number of substations. It has no `costs` if it cannot be built.

    `remark` says why it cannot be built, or which limit it breaks.
    """

    cable_costs: CableCosts
    substations: int
    costs: OptionCosts | None
    remark: str | None


@dataclass(frozen=True, eq=False)
class Siting:
    """A siting fixes the substations' places and the collector's voltage.

    `connection` is empty if each substation is to take its cheapest. `study` and `options` hold what was compared.
    The `rivals` cost so nearly the same that only a full design can tell which is best.
    """

    ids: tuple[str, ...]
    xy: Floats
    cable_costs: CableCosts
    connection: str = ""
    study: Study | None = None
    options: tuple[Option, ...] = ()
    rivals: tuple["Siting", ...] = ()


def price_option(
    farm: SitingProblem, wiring: Wiring, connection: str, settings: ElectricalSettings, mean_kw: float
) -> tuple[OptionCosts, str | None]:
    """Return the costs of a trial design, and a remark if it breaks a voltage limit.

    Cables are sized for that limit too, which is what counts against a low voltage or few substations.
    """
    (tree, metres), cable_costs, capacity_kw = wiring, farm.ground.cable_costs, farm.rated_kw.sum()
    sections = Sections(tree, cable_costs.cable_length_m(metres), cable_costs)
    rated_kva = apparent_kva(farm.rated_kw[:, None], cable_costs.settings.power_factor)
    sizes, carried_kw = size_cables(sections, rated_kva), tree.gather(farm.rated_kw)
    cables = CableQuantities(sizes.cable, sections.length_m * sizes.parallel)
    collector = price_collector(cable_costs.quantities(cables, metres, len(tree.heads), len(farm.xy)), settings.rates)
    rise_pct = 100 * (power_flow(sections.branches(sizes), rated_kva).voltage_pu.max() - 1)
    remark = None
    if rise_pct > cable_costs.settings.max_voltage_rise_pct + 1e-9:
        remark = "The feeders break collector.max_voltage_rise_pct"

    xy, shares, link = tree.xy[tree.roots], carried_kw[tree.roots] / capacity_kw, farm.link
    exports = link.connect_all(xy, shares, farm.line_load, connection) if link else []
    if link and link.plan(xy, shares, farm.line_load).breaks_voltage_limit:
        remark = remark or "The export line breaks grid.max_voltage_rise_pct"
    loss_mwh = sections.length_m @ cable_costs.lost_mwh_per_m(cable_costs.amps(carried_kw[tree.sections]), *sizes)
    loss_mwh += settings.transformer_loss_share(cable_costs.voltage_kv) * mean_kw * HOURS_PER_YEAR / 1000
    costs = OptionCosts(
        sum(item.cost for item in collector.items),
        settings.rates.substation_cost(len(xy), capacity_kw),
        sum(export.cost for export in exports),
        float(farm.road_cost(xy).sum()),
        float(loss_mwh * cable_costs.mwh_value + sum(export.loss_value for export in exports)),
    )
    return costs, remark


def best_siting(feasible: Sequence[tuple[Siting, OptionCosts, bool]], options: tuple[Option, ...]) -> Siting:
    """Return the cheapest siting within the limits. Each comes with its costs, and whether it breaks a limit."""
    (best, least, best_breaks), *others = sorted(feasible, key=lambda each: (each[2], each[1].total))
    dearest = least.total + CLOSE * (least.collector_cost + least.loss_value)
    close = [siting for siting, costs, breaks in others if breaks == best_breaks and costs.total < dearest]
    return replace(best, options=options, rivals=tuple(replace(each, options=options) for each in close[:MOST_RIVALS]))
