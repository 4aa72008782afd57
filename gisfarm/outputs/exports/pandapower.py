"""The electrical network at rated power, as the JSON that `pandapower.from_json` reads."""

import json
from collections import defaultdict
from typing import Any

import pandas as pd

from gisfarm.core.errors import InputError
from gisfarm.electrical.catalogue import FAULT_HEATING_C
from gisfarm.electrical.powerflow import reactive_share
from gisfarm.electrical.system import DOUBLY_FED_PEAK_FACTOR, DOUBLY_FED_R_OVER_X, GRID_R_OVER_X, TAP_RANGE_PCT
from gisfarm.outputs.exports.target import Target
from gisfarm.outputs.maps.figures import setting, settings, title
from gisfarm.outputs.result import Result
from gisfarm.outputs.rows.tables import Row
from gisfarm.project.electrical import CollectorSettings, GridSettings

FORMAT_VERSION = "3.0.0"  # of pandapower's files; later releases convert it as they read
TAP_STEP_PCT = 1.25
_INDEXES = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus", "parallel", "max_step")


def write_pandapower(design: Result, target: Target) -> list[str]:
    if design.layer("busbars").empty:
        raise InputError(
            "This design has no transformers or busbars, so there is no network to export. Its project needs "
            "[collector] or [grid]. If it is from an earlier gisfarm, run `gisfarm evaluate` on it first."
        )
    network = _Network(design)
    try:
        network.build()
    except KeyError as error:
        raise InputError(
            f"The network names {error}, which the design no longer has. Run `gisfarm evaluate` on the edited file."
        ) from None
    facts = {"name": title(design), "f_hz": network.grid.frequency_hz, "sn_mva": 1.0}
    net = {name: _frame(rows) for name, rows in network.tables.items()} | facts
    net |= {"version": FORMAT_VERSION, "format_version": FORMAT_VERSION}
    text = json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net}, indent=1)
    target.file.write_text(text, encoding="utf-8")
    if design.export_line.empty:
        return [
            f"The design has no export line, so a grid of {network.grid.voltage_kv:g} kV stands at each substation."
        ]
    return []


def _frame(rows: list[Row]) -> dict[str, Any]:
    frame = pd.DataFrame(rows)
    frame = frame.astype({column: "uint32" for column in _INDEXES if column in frame})
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": frame.to_json(orient="split", double_precision=15),
        "orient": "split",
        "dtype": {name: dtype.name if dtype.kind in "biuf" else "object" for name, dtype in frame.dtypes.items()},
    }


class _Network:
    """A bus is named for its turbine, junction, busbar or substation; a line, for the bus at its far end."""

    def __init__(self, design: Result) -> None:
        self.design, self.tables = design, defaultdict[str, list[Row]](list)
        given = settings(design).get("grid") or {}
        if len(built := design.substations["voltage_kv"].dropna()):
            given["voltage_kv"] = float(built.iloc[0])
        self.grid = GridSettings(**{key: value for key, value in given.items() if isinstance(value, int | float)})
        stated = {key: setting(design, "collector", key) for key in ("generator", "fault_current_factor")}
        self.collector = CollectorSettings(**{key: value for key, value in stated.items() if value})
        self.reactive_share = reactive_share(setting(design, "collector", "power_factor") or 1)
        self.scaling = design.summary.get("limited_output_pct", 100) / 100
        points = [(design.layer(f"{kind}s"), f"{kind}_id") for kind in ("turbine", "junction", "substation")]
        self.places = {name: at for rows, key in points for name, at in zip(rows[key], rows.geometry, strict=True)}

    def build(self) -> None:
        design = self.design
        stations = {
            name: self._bus(name, self.grid.voltage_kv, self.places[name])
            for name in design.substations["substation_id"]
        }
        busbars = {
            bar.busbar_id: self._busbar(bar, stations[bar.substation_id])
            for bar in design.layer("busbars").itertuples()
        }
        for line in design.export_line.itertuples():
            self._export_line(line, stations)
        for name in stations if design.export_line.empty else ():
            self._grid(name, stations[name])
        if design.feeders.empty:
            for bar in design.layer("busbars").itertuples():
                self._generator(bar.busbar_id, busbars[bar.busbar_id], bar.capacity_mw)
        else:
            self._feeders(busbars, set(stations))

    def _add(self, table: str, name: str, **columns: Any) -> int:
        self.tables[table].append({"name": name, "in_service": True} | columns)
        return len(self.tables[table]) - 1

    def _bus(self, name: str, voltage_kv: float, at: Any) -> int:
        geo = json.dumps({"type": "Point", "coordinates": [at.x, at.y]})
        return self._add("bus", name, vn_kv=float(voltage_kv), type="b", zone=None, geo=geo)

    def _grid(self, name: str, bus: int) -> None:
        fault_mva = 3**0.5 * self.grid.voltage_kv * self.grid.fault_current_ka
        source = {"vm_pu": 1.0, "va_degree": 0.0, "slack_weight": 1.0, "controllable": False}
        self._add("ext_grid", name, bus=bus, s_sc_max_mva=fault_mva, rx_max=GRID_R_OVER_X, **source)

    def _generator(self, name: str, bus: int, power_mw: float) -> None:
        power = {
            "p_mw": power_mw,
            "q_mvar": power_mw * self.reactive_share,
            "sn_mva": power_mw,
            "scaling": self.scaling,
        }
        factor = self.collector.turbine_fault_factor
        fault: Row = {"current_source": True, "k": factor}
        if self.collector.generator == "doubly-fed":
            rated_ka = power_mw / (3**0.5 * self.tables["bus"][bus]["vn_kv"])
            fault = {"current_source": False, "generator_type": "async_doubly_fed", "rx": DOUBLY_FED_R_OVER_X}
            fault |= {"kappa": DOUBLY_FED_PEAK_FACTOR, "max_ik_ka": 2**0.5 * DOUBLY_FED_PEAK_FACTOR * factor * rated_ka}
        self._add("sgen", name, bus=bus, type="WP", controllable=False, **power, **fault)

    def _line(self, name: str, ends: tuple[int, int], line: Any, length_m: float, buried: bool, **rating: Any) -> None:
        self._add(
            "line",
            name,
            std_type=None,
            from_bus=ends[0],
            to_bus=ends[1],
            length_km=length_m / 1000,
            r_ohm_per_km=float(line.resistance_ohm_km),
            x_ohm_per_km=float(line.reactance_ohm_km),
            c_nf_per_km=float(line.capacitance_nf_km),
            g_us_per_km=0.0,
            max_i_ka=line.ampacity_a / 1000,
            type="cs" if buried else "ol",
            geo=None,
            endtemp_degree=FAULT_HEATING_C["underground" if buried else "overhead"][1],
            **rating,
        )

    def _export_line(self, line: Any, stations: dict[str, int]) -> None:
        if line.connection == "chain":
            end = stations[line.to_id]
        else:
            name = f"Grid at {line.substation_id}"
            end = self._bus(name, self.grid.voltage_kv, line.geometry.interpolate(1, normalized=True))
            self._grid(name, end)
        ends = stations[line.substation_id], end
        if pd.isna(line.ampacity_a):  # a result of an earlier release
            self._line(line.substation_id, ends, self.grid, line.length_m, False, df=1.0, parallel=line.circuits)
        else:
            one, buried = line._replace(ampacity_a=line.ampacity_a / line.circuits), line.construction == "underground"
            self._line(line.substation_id, ends, one, line.circuit_length_m, buried, df=1.0, parallel=line.circuits)

    def _busbar(self, bar: Any, station: int) -> int:
        """Add a busbar with its transformer, and with its capacitor and reactor switched off."""
        bus = station
        if pd.notna(bar.transformer_mva):
            bus = self._bus(bar.busbar_id, bar.voltage_kv, self.places[bar.substation_id])
            self._transformer(bar, station, bus)
        for kind, mvar in (("capacitor", -bar.capacitor_mvar), ("reactor", bar.reactor_mvar)):
            if abs(mvar) > 0:
                steps = {"step": 1.0, "max_step": 1, "step_dependency_table": False, "in_service": False}
                self._add(
                    "shunt", f"{bar.busbar_id} {kind}", bus=bus, q_mvar=mvar, p_mw=0.0, vn_kv=bar.voltage_kv, **steps
                )
        return bus

    def _transformer(self, bar: Any, high: int, low: int) -> None:
        rating_kva = 1000 * bar.transformer_mva
        self._add(
            "trafo",
            bar.busbar_id,
            std_type=None,
            hv_bus=high,
            lv_bus=low,
            sn_mva=bar.transformer_mva,
            vn_hv_kv=float(self.grid.voltage_kv),
            vn_lv_kv=bar.voltage_kv,
            vk_percent=bar.impedance_pct,
            vkr_percent=100 * bar.load_loss_kw / rating_kva,
            pfe_kw=bar.no_load_loss_kw,
            i0_percent=100 * bar.no_load_loss_kw / rating_kva,
            shift_degree=0.0,
            tap_side="hv",
            tap_changer_type="Ratio",
            tap_neutral=0.0,
            tap_min=-TAP_RANGE_PCT / TAP_STEP_PCT,
            tap_max=TAP_RANGE_PCT / TAP_STEP_PCT,
            tap_step_percent=TAP_STEP_PCT,
            tap_step_degree=0.0,
            tap_pos=bar.tap_pct / TAP_STEP_PCT,
            tap_dependency_table=False,
            parallel=1,
            df=1.0,
        )

    def _feeders(self, busbars: dict[str, int], stations: set[str]) -> None:
        design = self.design
        voltage_kv, buried = (
            design.layer("busbars")["voltage_kv"].iloc[0],
            setting(design, "collector", "construction") != "overhead",
        )
        buses = {name: self._bus(name, voltage_kv, self.places[name]) for name in design.feeders["from_id"]}
        cables = {cable.cable: cable for cable in design.layer("cable_schedule").itertuples()}
        for section in design.feeders.itertuples():
            near = busbars[section.busbar_id] if section.to_id in stations else buses[section.to_id]
            cable = cables[section.cable]
            rating = {"df": section.ampacity_a / (section.parallel * cable.ampacity_a), "parallel": section.parallel}
            self._line(section.from_id, (buses[section.from_id], near), cable, section.cable_length_m, buried, **rating)
        for turbine in design.turbines.itertuples():
            self._generator(turbine.turbine_id, buses[turbine.turbine_id], turbine.rated_kw / 1000)
