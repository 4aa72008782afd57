"""Busbars, substations and export lines as rows of the GeoPackage, costs and broken rules."""

from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.parts import Figure, Part, Row
from gisfarm.core.violations import Violation
from gisfarm.costs.items import CostItem
from gisfarm.electrical.busbars import Busbars
from gisfarm.electrical.compensation import STATES
from gisfarm.electrical.export import Export
from gisfarm.electrical.operation import NO_WIND, RATED, Operation
from gisfarm.electrical.tree import ROOT
from gisfarm.project.electrical import SubstationSettings

_STATES = ("at rated power", "in no wind", *STATES)


def busbar_ids(ids: Sequence[str], busbars: Busbars) -> list[str]:
    """S1.1, S1.2, S2.1 and so on."""
    first = np.searchsorted(busbars.substation, busbars.substation)
    return [f"{ids[station]}.{k - first[k] + 1}" for k, station in enumerate(busbars.substation)]


def substation_part(ids: Sequence[str], xy: Floats, operation: Operation, settings: SubstationSettings) -> Part:
    busbars, rows = operation.system.busbars, _busbars(ids, operation)
    capacity_kw = np.bincount(busbars.substation, busbars.capacity_kw)
    loss_mwh = np.bincount(busbars.substation, [row["loss_mwh"] for row in rows])
    cost = settings.fixed_cost + settings.cost_per_kw * capacity_kw
    substations = [
        {
            "substation_id": name,
            "capacity_mw": capacity_kw[k] / 1000,
            "loss_mwh": loss_mwh[k],
            "cost": cost[k],
            "fault_ka": operation.faults.substation_ka[k],
            "geometry": shapely.Point(xy[k]),
        }
        for k, name in enumerate(ids)
    ]
    part = Part(
        {"substations": substations, "busbars": rows},
        [CostItem("Substation", len(ids), "each", float(cost.sum()))],
        {
            "substation_count": Figure(len(ids), "substations"),
            "substation_loss_mwh": Figure(float(loss_mwh.sum()), "MWh"),
            "busbar_fault_ka": Figure(float(operation.faults.busbar_ka.max()), "kA"),
        },
        _overloaded_transformers(rows, xy[busbars.substation], operation),
    )
    for key, item in (("capacitor_mvar", "Capacitor banks"), ("reactor_mvar", "Reactors")):
        if operation.compensation:
            part.summary[key] = Figure(mvar := sum(row[key] for row in rows), "Mvar")
            part.costs += [CostItem(item, mvar, "Mvar", mvar * settings.compensation_per_mvar)] if mvar else []
    return part


def _busbars(ids: Sequence[str], operation: Operation) -> list[Row]:
    busbars, rated, year = operation.system.busbars, operation.rated, operation.year
    columns = {
        "capacity_mw": busbars.capacity_kw / 1000,
        "voltage_pu": rated.busbar_pu[:, RATED],
        "fault_ka": operation.faults.busbar_ka,
        "loss_mwh": operation.yearly_mwh((year.entering_kva - year.leaving_kva).real) * busbars.transformed,
    }
    if busbars.transformed:
        columns |= {
            "transformer_mva": busbars.rating_mva,
            "impedance_pct": 100 * np.abs(busbars.impedance_pu),
            "load_loss_kw": 1000 * busbars.rating_mva * busbars.impedance_pu.real,
            "no_load_loss_kw": busbars.no_load_kw,
            "loading_pct": _loading_pct(operation)[:, RATED],
            "tap_pct": 100 * (rated.tap[:, RATED] - 1),
        }
    if compensation := operation.compensation:
        columns["capacitor_mvar"] = compensation.capacitor_kvar / 1000
        columns["reactor_mvar"] = compensation.reactor_kvar / 1000
    return [
        {"busbar_id": name, "substation_id": ids[busbars.substation[k]], "voltage_kv": operation.cable_costs.voltage_kv}
        | {column: float(values[k]) for column, values in columns.items()}
        for k, name in enumerate(busbar_ids(ids, busbars))
    ]


def _loading_pct(operation: Operation) -> Floats:
    """(busbars, states), on the side that carries more."""
    kva = np.hstack([np.maximum(np.abs(flow.entering_kva), np.abs(flow.leaving_kva)) for flow in operation.extremes])
    return kva / (10 * operation.system.busbars.rating_mva[:, None])


def _overloaded_transformers(rows: list[Row], xy: Floats, operation: Operation) -> list[Violation]:
    return [
        Violation(
            "transformer_loading",
            row["busbar_id"],
            f"Transformer {row['busbar_id']} carries {loading.max():.0f} % of its {row['transformer_mva']:g} MVA "
            f"{_STATES[loading.argmax()]}. Give a larger substation.transformer_mva.",
            *at,
        )
        for row, at, loading in zip(rows, xy, _loading_pct(operation), strict=True)
        if loading.max() > 100.05
    ]


def export_part(ids: Sequence[str], exports: Sequence[Export], operation: Operation) -> Part:
    grid, flow = operation.grid, operation.rated.export
    loss_mwh, sent_mva = operation.yearly_mwh(operation.year.export.loss_kw), flow.sent_kva / 1000
    rows = [
        {
            "substation_id": name,
            "connection": export.connection,
            "to_id": None if export.to == ROOT else ids[export.to],
            "circuits": export.circuits,
            "length_m": export.line.length,
            "current_a": flow.current_a[k, RATED],
            "loading_pct": 100 * flow.current_a[k, RATED] / (export.circuits * grid.ampacity_a),
            "voltage_rise_pct": 100 * (flow.voltage_pu[k, RATED] - 1),
            "power_mw": sent_mva[k, RATED].real,
            "reactive_mvar": sent_mva[k, RATED].imag,
            "charging_mvar": sent_mva[k, NO_WIND].imag,
            "loss_mwh": loss_mwh[k],
            "cost": export.cost,
            "geometry": export.line,
        }
        for k, (name, export) in enumerate(zip(ids, exports, strict=True))
    ]
    length_m = sum(export.line.length for export in exports)
    costs = [CostItem("Export line", length_m / 1000, "km", sum(export.line_cost for export in exports))]
    if taps := [export.tap_cost for export in exports if export.connection == "tap"]:
        costs.append(CostItem("Tap on the grid line", len(taps), "each", sum(taps)))
    delivered = sent_mva[[export.to == ROOT for export in exports], RATED].sum()
    summary = {
        "export_length_m": Figure(length_m, "m"),
        "export_loss_mwh": Figure(float(loss_mwh.sum()), "MWh"),
        "export_voltage_rise_pct": Figure(max((row["voltage_rise_pct"] for row in rows), key=abs), "%"),
        "connection_mw": Figure(float(delivered.real), "MW"),
        "connection_mvar": Figure(float(delivered.imag), "Mvar"),
        "connection_power_factor": Figure(float(delivered.real / abs(delivered)), ""),
    }
    return Part({"export_line": rows}, costs, summary, _export_violations(rows, operation))


def _export_violations(rows: list[Row], operation: Operation) -> list[Violation]:
    grid, found = operation.grid, []
    change_pct = 100 * (np.hstack([flow.export.voltage_pu for flow in operation.extremes]) - 1)
    amps = np.hstack([flow.export.current_a for flow in operation.extremes])
    km = operation.system.export.tree.carries.T @ np.array([row["length_m"] for row in rows]) / 1000
    for k, row in enumerate(rows):
        name, at, state = row["substation_id"], row["geometry"].coords[0], np.abs(change_pct[k]).argmax()
        if abs(change := change_pct[k, state]) > grid.max_voltage_rise_pct + 1e-9:
            message = (
                f"The export line {'raises' if change > 0 else 'lowers'} the voltage at {name} by {abs(change):.1f} % "
                f"{_STATES[state]}; the limit is {grid.max_voltage_rise_pct:g} % (grid.max_voltage_rise_pct). "
                f"{km[k]:.1f} km is too far for {row['power_mw']:.0f} MW at {grid.voltage_kv:g} kV. "
                "Raise grid.voltage_kv, give a line of lower impedance, or connect nearer."
            )
            found.append(Violation("export_voltage", name, message, *at))
        if amps[k].max() > 1.0005 * (ampacity_a := row["circuits"] * grid.ampacity_a):
            message = (
                f"The export line from {name} carries {amps[k].max():.0f} A {_STATES[amps[k].argmax()]}, reactive "
                f"current included; it is rated for {ampacity_a:g} A. Raise grid.ampacity_a or grid.voltage_kv."
            )
            found.append(Violation("export_loading", name, message, *at))
    return found
