"""The quantities of electrical works, their unit prices, and the formulas that turn the two into money."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from gisfarm.core.arrays import Floats, Ints
from gisfarm.costs.finance import energy_value
from gisfarm.costs.items import CostItem
from gisfarm.costs.voltage_classes import voltage_class
from gisfarm.project.connection import collector_settings, export_cable_settings, grid_settings, station_kind
from gisfarm.project.electrical import CableSettings, CollectorSettings, SubstationSettings
from gisfarm.project.schema import Project


class CableQuantities(NamedTuple):
    """Each entry has a cable's number in the catalogue, and the metres of it to buy."""

    cable: Ints
    length_m: Floats


class TrenchQuantities(NamedTuple):
    """Each entry is a stretch of one trench, or of one line of poles.

    `terrain_m` is what slopes and crossings add, in metres of a typical cable in its trench. `off_road_m` follows no
    road or track. An estimate leaves it out, as its equivalent metres already allow for that.
    """

    length_m: Floats
    terrain_m: Floats | float = 0.0
    roadside_share: Floats | float = 0.0
    off_road_m: Floats | float = 0.0


class CollectorQuantities(NamedTuple):
    """`sections` has an entry for each section, and `trench_share` is the trenches that it pays for on each stretch.

    An estimate counts the cable in towers apart from its sections, as `tails`, with the energy that they lose.
    """

    voltage_kv: float
    catalogue: tuple[CableSettings, ...]
    sections: CableQuantities
    trenches: TrenchQuantities
    trench_share: csr_array
    feeders: float
    turbines: int
    junctions: int = 0
    tails: CableQuantities = CableQuantities(np.empty(0, np.int64), np.empty(0))
    tail_loss_mwh: float = 0.0

    @property
    def trench_m(self) -> float:
        return float((self.trench_share @ self.trenches.length_m).sum())

    @property
    def along_ways_pct(self) -> float:
        """Return the share of the trench that lies along a road or a track."""
        beside_m = self.trench_share @ (self.trenches.length_m * self.trenches.roadside_share)
        return float(100 * beside_m.sum() / self.trench_m)

    @property
    def metres_by_cable(self) -> dict[int, float]:
        """Return the metres of each cable that is used, by its number in the catalogue."""
        cable, length_m = self.sections
        return {k: float(length_m[cable == k].sum()) for k in np.unique(cable).tolist()}


class BuriedQuantities(NamedTuple):
    """A buried line buys `cable_m` of one `cable`, and a trench that costs as much as so many plain `trenches`."""

    catalogue: tuple[CableSettings, ...]
    cable: CableSettings
    cable_m: float
    route: TrenchQuantities
    trenches: float


class ExportQuantities(NamedTuple):
    """An overhead line costs as much as `equivalent_m` of line on flat, open ground.

    `fee` is the cost that its connection states, if any.
    """

    length_m: float
    equivalent_m: float
    circuits: int
    tap: bool
    fee: float | None = None
    buried: BuriedQuantities | None = None


@dataclass(frozen=True, eq=False)
class ElectricalQuantities:
    """These are the amounts that a design or an estimate buys. An `estimated` bill has fewer, broader items."""

    substation_kw: Floats
    collector: CollectorQuantities | None = None
    export_lines: tuple[ExportQuantities, ...] = ()
    capacitor_mvar: float = 0.0
    reactor_mvar: float = 0.0
    estimated: bool = False


class CollectorRates(NamedTuple):
    """These are the unit prices at one voltage. `typical_per_m` is that of a median cable in its trench."""

    trench_per_m: float
    roadside_saving_per_m: float
    off_road_extra_per_m: float
    typical_per_m: float
    junction_cost: float
    feeder_cost: float
    turbine_switchgear_cost: float

    @classmethod
    def of(cls, settings: CollectorSettings, voltage_kv: float, catalogue: Sequence[CableSettings]) -> Self:
        usual = voltage_class(voltage_kv)

        def given_or(key: str, default: float) -> float:
            value = getattr(settings, key)
            return float(value if key in settings.model_fields_set and value is not None else default)

        buried = settings.construction == "underground"
        trench_per_m = given_or("trench_cost_per_km", usual.trench_per_km if buried else usual.poles_per_km) / 1000
        cable_per_m = float(np.median([cable.cost_per_km for cable in catalogue])) / 1000
        return cls(
            trench_per_m,
            trench_per_m * (1 - settings.roadside_factor),
            trench_per_m * (settings.off_road_factor - 1),
            max(trench_per_m + cable_per_m, 1e-3),
            given_or("junction_cost", usual.junction_cost),
            given_or("feeder_cost", usual.feeder_cost),
            given_or("turbine_switchgear_cost", usual.turbine_switchgear_cost),
        )

    def trench_cost(self, trenches: TrenchQuantities) -> Floats:
        cost = self.trench_per_m * trenches.length_m + self.typical_per_m * trenches.terrain_m
        cost += self.off_road_extra_per_m * trenches.off_road_m
        return np.maximum(cost - self.roadside_saving_per_m * trenches.length_m * trenches.roadside_share, 0)


class ExportRates(NamedTuple):
    """These are the prices of one circuit of overhead line and of a tap. `buried` has those of a trench."""

    line_cost_per_km: float
    tap_cost: float
    buried: CollectorSettings = CollectorSettings()

    @classmethod
    def of(cls, project: Project) -> Self:
        grid = grid_settings(project)
        return cls(grid.line_cost_per_km, grid.tap_cost, export_cable_settings(project))

    def line_cost(self, line: ExportQuantities) -> float:
        if not line.buried:
            return line.circuits * self.line_cost_per_km / 1000 * line.equivalent_m
        catalogue, cable, cable_m, route, trenches = line.buried
        unit = CollectorRates.of(self.buried, self.buried.voltages_kv[0], catalogue)
        return cable_m * cable.cost_per_km / 1000 + trenches * float(unit.trench_cost(route).sum())

    def connection_cost(self, tap: bool, fee: float | None) -> float:
        return self.tap_cost * tap if fee is None else fee

    def cost(self, line: ExportQuantities) -> float:
        return self.line_cost(line) + self.connection_cost(line.tap, line.fee)


@dataclass(frozen=True)
class ElectricalRates:
    """These are a project's unit prices. `mwh_value` is today's value of one MWh that is lost every year.

    A substation is priced for no more than the `export_limit_kw`.
    """

    collector: CollectorSettings
    substation: SubstationSettings
    export: ExportRates
    mwh_value: float
    export_limit_kw: float = np.inf

    @classmethod
    def of(cls, project: Project) -> Self:
        station, kind = project.substation, station_kind(project)
        prices: dict[str, float] = {}
        if kind != "transformer":
            fixed = voltage_class(grid_settings(project).voltage_kv).switching_station_cost * (kind == "switching")
            prices = {"fixed_cost": fixed, "cost_per_kw": 0.0}
        unstated = {key: value for key, value in prices.items() if key not in station.model_fields_set}
        return cls(
            collector_settings(project),
            station.model_copy(update={"kind": kind, **unstated}),
            ExportRates.of(project),
            energy_value(project.costs),
            1000 * (project.losses.export_limit_mw or np.inf),
        )

    def exported_share(self, capacity_kw: float) -> float:
        """Return the share of a farm's rated power that it may export."""
        return min(1.0, self.export_limit_kw / max(capacity_kw, 1e-9))

    def substation_cost(self, count: int, capacity_kw: float) -> float:
        """Return the cost of this many substations, which have this capacity in all."""
        sized_kw = min(capacity_kw, self.export_limit_kw)
        return float(count * self.substation.fixed_cost + self.substation.cost_per_kw * sized_kw)


@dataclass(frozen=True, eq=False)
class ElectricalCosts:
    """The bill is in `items`. The other fields have the cost of each feature, in the order of its quantities."""

    items: list[CostItem]
    substations: list[float]
    export_lines: list[float]
    collector: "CollectorCosts | None"


class CollectorCosts(NamedTuple):
    """`sections` has the cable and trench of each section, and `by_cable` the total for each cable that is used."""

    sections: Floats
    by_cable: dict[int, float]
    items: list[CostItem]


def price_electrical(quantities: ElectricalQuantities, rates: ElectricalRates) -> ElectricalCosts:
    """Return the capital cost of electrical works, as a bill and for each feature."""
    collector = price_collector(quantities.collector, rates) if quantities.collector else None
    share = rates.exported_share(quantities.substation_kw.sum())
    stations = [rates.substation_cost(1, share * capacity_kw) for capacity_kw in quantities.substation_kw]
    lines, exports = quantities.export_lines, [rates.export.cost(line) for line in quantities.export_lines]
    compensation = [
        CostItem(name, mvar, "Mvar", mvar * rates.substation.compensation_per_mvar)
        for name, mvar in (("Capacitor banks", quantities.capacitor_mvar), ("Reactors", quantities.reactor_mvar))
        if mvar
    ]
    items, kind = list(collector.items) if collector else [], rates.substation.kind
    if kind != "none" or any(stations):
        name = "Switching station" if kind == "switching" else "Substation"
        items.append(CostItem(name, len(stations), "each", sum(stations)))
    items += compensation
    if quantities.estimated:
        feeders = float(collector.sections.sum()) if collector else 0.0
        equipment = sum(item.cost for item in items) - feeders
        items = [CostItem("Substation and switchgear, estimated", len(stations), "each", equipment)]
        if collector:
            items.append(CostItem("Feeders, estimated", 1, "sum", feeders))
        if lines:
            items.append(CostItem("Export line and connection, estimated", 1, "sum", sum(exports)))
    elif lines:
        items += _export_items(lines, rates.export)
    return ElectricalCosts(items, stations, exports, collector)


def _export_items(lines: Sequence[ExportQuantities], rates: ExportRates) -> list[CostItem]:
    length_km, cost = sum(line.length_m for line in lines) / 1000, sum(rates.line_cost(line) for line in lines)
    items = [CostItem("Export cable" if lines[0].buried else "Export line", length_km, "km", cost)]
    for name, tap in (("Tap on the grid line", True), ("Connection at the grid substation", False)):
        fees = [rates.connection_cost(tap, line.fee) for line in lines if line.tap == tap and (tap or line.fee)]
        if fees:
            items.append(CostItem(name, len(fees), "each", sum(fees)))
    return items


def price_collector(amounts: CollectorQuantities, rates: ElectricalRates) -> CollectorCosts:
    """Return the capital cost of the cables, their trenches or poles, and their switchgear."""
    unit = CollectorRates.of(rates.collector, amounts.voltage_kv, amounts.catalogue)
    per_m = np.array([cable.cost_per_km for cable in amounts.catalogue]) / 1000
    metres, works = amounts.metres_by_cable, amounts.trench_share @ unit.trench_cost(amounts.trenches)
    by_cable = {k: float(per_m[k] * length_m) for k, length_m in metres.items()}
    tails = float(per_m[amounts.tails.cable] @ amounts.tails.length_m + rates.mwh_value * amounts.tail_loss_mwh)
    works_name = "Cable trenches" if rates.collector.construction == "underground" else "Feeder poles"
    items = [
        *(CostItem(f"Cable, {amounts.catalogue[k].name}", metres[k] / 1000, "km", by_cable[k]) for k in metres),
        CostItem("Cable tails", float(amounts.tails.length_m.sum()) / 1000, "km", tails),
        CostItem(works_name, amounts.trench_m / 1000, "km", float(works.sum())),
        CostItem("Cable junctions", amounts.junctions, "each", amounts.junctions * unit.junction_cost),
        CostItem("Feeder bays", amounts.feeders, "each", amounts.feeders * unit.feeder_cost),
    ]
    if unit.turbine_switchgear_cost:
        name = f"Turbine switchgear for {amounts.voltage_kv:g} kV"
        items.append(CostItem(name, amounts.turbines, "each", amounts.turbines * unit.turbine_switchgear_cost))
    sections = works + per_m[amounts.sections.cable] * amounts.sections.length_m
    return CollectorCosts(sections, by_cable, [item for item in items if item.quantity])
