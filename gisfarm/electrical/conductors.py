"""What an export line is made of: the project's overhead conductor, or a cable from the catalogue."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gisfarm.costs.electrical import BuriedQuantities, ExportQuantities, ExportRates, TrenchQuantities
from gisfarm.electrical.cable_costs import CableCosts, current_a, loss_mwh_per_m
from gisfarm.electrical.detours import NO_SHAPES, Lines
from gisfarm.electrical.powerflow import reactive_share, susceptance_s
from gisfarm.electrical.sizing import withstands_ka
from gisfarm.electrical.system import GRID_R_OVER_X, thermal_factor
from gisfarm.electrical.ways import BuiltWorks
from gisfarm.project.connection import TRENCH_SHARE, export_cable_settings, grid_settings
from gisfarm.project.electrical import CableSettings, GridSettings
from gisfarm.project.schema import Project

SPARE_CIRCUITS = 2  # that a buried line may get beyond what its current needs, for its voltage or its losses
WIDER_EACH_CIRCUIT = 0.5
_OWN_KEYS = ("ampacity_a", "resistance_ohm_km", "reactance_ohm_km", "capacitance_nf_km")


def trench_widths(circuits: int) -> float:
    """Return the cost of an export line's trench and working strip, over that for one circuit."""
    return 1 + WIDER_EACH_CIRCUIT * (circuits - 1)


class LineLoad(NamedTuple):
    """A line must carry `amps` at `power_factor`. `loss_worth` is the loss factor times the value of a yearly MWh.

    Where it can, an overhead line keeps out of the polygons in `turbines`. Without the civil `works`, a line is routed
    only well enough to price it.
    """

    amps: float
    loss_worth: float
    power_factor: float = 1.0
    turbines: Lines = NO_SHAPES
    works: BuiltWorks | None = None

    @classmethod
    def of(cls, capacity_kw: float, limit_kw: float, cable_costs: CableCosts, grid: GridSettings) -> "LineLoad":
        """Return the load of a farm that may export `limit_kw`. A limited farm runs at its limit for more hours."""
        power_factor, sent_kw = (
            min(cable_costs.settings.power_factor, grid.power_factor or 1),
            min(capacity_kw, limit_kw),
        )
        amps = current_a(np.array(sent_kw), grid.voltage_kv, power_factor).item()
        loss_factor = cable_costs.loss_factor ** math.sqrt(sent_kw / capacity_kw)
        return cls(amps, loss_factor * cable_costs.mwh_value, power_factor)

    def times(self, share: float) -> "LineLoad":
        return self._replace(amps=self.amps * share)


class Conductor(NamedTuple):
    """A line has `circuits` of one `cable`, which together carry `ampacity_a` as laid."""

    cable: CableSettings
    circuits: int
    ampacity_a: float
    withstand_ka: float = np.nan

    def loss_value_per_m(self, load: LineLoad) -> float:
        return loss_mwh_per_m(np.array(load.amps), self.cable.resistance_ohm_km / self.circuits, load.loss_worth).item()

    def rise_pct(self, load: LineLoad, length_m: float, voltage_kv: float) -> float:
        """Return ΔU / U = √3 I (R cos φ + X sin φ) / U, in per cent."""
        ohm_km = self.cable.resistance_ohm_km + self.cable.reactance_ohm_km * reactive_share(load.power_factor)
        return math.sqrt(3) * load.amps * load.power_factor * ohm_km * length_m / self.circuits / voltage_kv / 1e4


@dataclass(frozen=True, eq=False)
class LineBuilder:
    """This sizes and measures export lines, wherever they run. `cables` is the catalogue of a buried line."""

    grid: GridSettings
    rates: ExportRates
    cables: CableCosts | None = None

    @classmethod
    def of(cls, project: Project, mwh_value: float) -> "LineBuilder":
        grid, rates = grid_settings(project), ExportRates.of(project)
        if grid.construction != "underground":
            return cls(grid, rates)
        cables = CableCosts(export_cable_settings(project), mwh_value)
        stated = {key: getattr(grid, key) for key in _OWN_KEYS if key in grid.model_fields_set}
        if "line_cost_per_km" in grid.model_fields_set:
            stated["cost_per_km"] = (1 - TRENCH_SHARE) * grid.line_cost_per_km
        if stated:  # the project describes one cable, and the most similar in the catalogue fills the gaps
            wanted_a = stated.get("ampacity_a", 1e6)
            similar = min(cables.cables, key=lambda cable: abs(cable.ampacity_a - wanted_a))
            if stated.keys() & set(_OWN_KEYS):
                stated |= {"name": "Export cable", "withstand_ka": None, "area_mm2": None}
            own = (similar.model_copy(update=stated),)
            cables = replace(cables, settings=cables.settings.model_copy(update={"cables": own}))
        return cls(grid, rates, cables)

    @cached_property
    def _overhead(self) -> CableSettings:
        values = self.grid.model_dump(include=set(_OWN_KEYS))
        return CableSettings(name="Overhead line", cost_per_km=self.grid.line_cost_per_km, **values)

    def conductor(self, load: LineLoad, length_m: float) -> Conductor:
        """Return the conductor of least lifetime cost that bears the load and a fault, and keeps the voltage limit."""
        grid, cables = self.grid, self.cables
        if not cables:
            circuits = max(1, math.ceil(load.amps / grid.ampacity_a))
            return Conductor(self._overhead, circuits, circuits * grid.ampacity_a)
        fewest = int(cables.fewest_parallel(np.array([load.amps]))[0])
        seconds = cables.settings.fault_clearing_s
        fault_ka = grid.fault_current_ka * thermal_factor(np.array(GRID_R_OVER_X), seconds, grid.frequency_hz)
        fault_ka += 1.2 * load.amps / 1000

        def rank(each: Conductor) -> tuple[bool, bool, bool, float]:
            siemens = susceptance_s(np.array((each.cable.capacitance_nf_km or 0) * length_m / 1000), grid.frequency_hz)
            charging_a = each.circuits * siemens * 1000 * grid.voltage_kv / math.sqrt(3)
            reactive_a = load.amps * math.sqrt(1 - load.power_factor**2) + charging_a
            too_hot = math.hypot(load.amps * load.power_factor, reactive_a) > each.ampacity_a
            too_high = each.rise_pct(load, length_m, grid.voltage_kv) > grid.max_voltage_rise_pct
            weak = bool(fault_ka > each.withstand_ka)
            return too_hot, weak, too_high, self.lifetime_per_m(each, load)

        return min(self._cable_choices(cables, fewest), key=rank)

    @staticmethod
    def _cable_choices(cables: CableCosts, fewest: int) -> list[Conductor]:
        circuits = np.arange(fewest, fewest + SPARE_CIRCUITS + 1)
        return [
            Conductor(cable, int(count), float(amps), float(bears))
            for count, row in zip(circuits, cables.ampacities(circuits), strict=True)
            for cable, amps, bears in zip(cables.cables, row, withstands_ka(cables), strict=True)
        ]

    def lifetime_per_m(self, conductor: Conductor, load: LineLoad, *, roadside: bool = False) -> float:
        """Return the cost of a metre of line on flat ground, with today's value of its losses."""
        metre = TrenchQuantities(np.ones(1), 0.0, float(roadside), float(not roadside))
        return self.rates.line_cost(self.quantities(conductor, metre, 1.0)) + conductor.loss_value_per_m(load)

    def quantities(self, conductor: Conductor, route: TrenchQuantities, cable_m: float) -> ExportQuantities:
        """Return what a line along this route buys, without its connection. A buried one has `cable_m` a circuit."""
        length_m, cables = float(route.length_m.sum()), self.cables
        amounts = ExportQuantities(length_m, length_m + float(np.sum(route.terrain_m)), conductor.circuits, False)
        if not cables:
            return amounts
        trenches = trench_widths(conductor.circuits)
        buried = BuriedQuantities(cables.cables, conductor.cable, cable_m * conductor.circuits, route, trenches)
        return amounts._replace(buried=buried)
