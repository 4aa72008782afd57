"""Works out how the substations and export lines run, and checks their limits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.violations import Violation
from gisfarm.electrical.compensation import STATES
from gisfarm.electrical.export import ExportRoute
from gisfarm.electrical.names import busbar_ids
from gisfarm.electrical.operation import NO_WIND, RATED, Operation
from gisfarm.electrical.tree import ROOT
from gisfarm.site.grid import GridOffer

_STATES = ("at rated power", "in no wind", *STATES)


class Substation(NamedTuple):
    """A substation's loss is that of its transformers, and its fault current is at the export voltage."""

    substation_id: str
    kind: str
    voltage_kv: float
    capacity_mw: float
    loss_mwh: float
    fault_ka: float
    point: shapely.Point


class Busbar(NamedTuple):
    """A busbar collects feeders. The fields of its transformer and its compensation are None if it has none."""

    busbar_id: str
    substation_id: str
    voltage_kv: float
    capacity_mw: float
    voltage_pu: float
    fault_ka: float
    loss_mwh: float
    transformer_mva: float | None = None
    impedance_pct: float | None = None
    load_loss_kw: float | None = None
    no_load_loss_kw: float | None = None
    loading_pct: float | None = None
    tap_pct: float | None = None
    capacitor_mvar: float | None = None
    reactor_mvar: float | None = None


class ExportLine(NamedTuple):
    """A line runs from a substation to the farm's substation `to_id`, or to the grid if that is None."""

    substation_id: str
    connection: str
    to_id: str | None
    circuits: int
    length_m: float
    current_a: float
    loading_pct: float
    voltage_rise_pct: float
    power_mw: float
    reactive_mvar: float
    charging_mvar: float
    loss_mwh: float
    grid_name: str | None
    voltage_kv: float
    construction: str
    cable: str | None
    circuit_length_m: float
    along_ways_pct: float | None
    ampacity_a: float
    resistance_ohm_km: float
    reactance_ohm_km: float
    capacitance_nf_km: float | None
    line: shapely.LineString
    locked: bool = False


def describe_substations(ids: Sequence[str], xy: Floats, kind: str, operation: Operation) -> tuple[Substation, ...]:
    busbars, fault_ka = operation.system.busbars, operation.faults.substation_ka
    capacity_kw = np.bincount(busbars.substation, busbars.capacity_kw)
    loss_mwh = np.bincount(busbars.substation, _transformer_loss_mwh(operation))
    return tuple(
        Substation(
            name,
            kind,
            operation.grid.voltage_kv,
            capacity_kw[k] / 1000,
            float(loss_mwh[k]),
            fault_ka[k],
            shapely.Point(xy[k]),
        )
        for k, name in enumerate(ids)
    )


def describe_busbars(ids: Sequence[str], operation: Operation) -> tuple[Busbar, ...]:
    busbars, rated, compensation = operation.system.busbars, operation.rated, operation.compensation
    fields = {
        "capacity_mw": busbars.capacity_kw / 1000,
        "voltage_pu": rated.busbar_pu[:, RATED],
        "fault_ka": operation.faults.busbar_ka,
        "loss_mwh": _transformer_loss_mwh(operation),
    }
    if busbars.transformed:
        fields |= {
            "transformer_mva": busbars.rating_mva,
            "impedance_pct": 100 * np.abs(busbars.impedance_pu),
            "load_loss_kw": 1000 * busbars.rating_mva * busbars.impedance_pu.real,
            "no_load_loss_kw": busbars.no_load_kw,
            "loading_pct": _transformer_loading_pct(operation)[:, RATED],
            "tap_pct": 100 * (rated.tap[:, RATED] - 1),
        }
    if compensation:
        fields["capacitor_mvar"] = compensation.capacitor_kvar / 1000
        fields["reactor_mvar"] = compensation.reactor_kvar / 1000
    voltage_kv = operation.cable_costs.voltage_kv
    return tuple(
        Busbar(name, ids[busbars.substation[k]], voltage_kv, **{key: float(each[k]) for key, each in fields.items()})
        for k, name in enumerate(busbar_ids(ids, busbars.substation))
    )


def describe_export_lines(
    ids: Sequence[str], routes: Sequence[ExportRoute], operation: Operation
) -> tuple[ExportLine, ...]:
    flow = operation.rated.export
    loss_mwh, sent_mva = operation.yearly_mwh(operation.year.export.loss_kw), flow.sent_kva / 1000
    return tuple(
        ExportLine(
            substation_id=ids[k],
            connection=route.connection,
            to_id=None if route.to == ROOT else ids[route.to],
            circuits=route.quantities.circuits,
            length_m=route.line.length,
            current_a=flow.current_a[k, RATED],
            loading_pct=100 * flow.current_a[k, RATED] / route.conductor.ampacity_a,
            voltage_rise_pct=100 * (flow.voltage_pu[k, RATED] - 1),
            power_mw=sent_mva[k, RATED].real,
            reactive_mvar=sent_mva[k, RATED].imag,
            charging_mvar=sent_mva[k, NO_WIND].imag,
            loss_mwh=loss_mwh[k],
            grid_name=(route.offer and route.offer.name) or None,
            voltage_kv=operation.grid.voltage_kv,
            construction=operation.grid.construction,
            cable=route.conductor.cable.name if route.quantities.buried else None,
            circuit_length_m=route.circuit_m,
            along_ways_pct=100 * float(np.mean(dug.route.roadside_share)) if (dug := route.quantities.buried) else None,
            ampacity_a=route.conductor.ampacity_a,
            resistance_ohm_km=route.conductor.cable.resistance_ohm_km,
            reactance_ohm_km=route.conductor.cable.reactance_ohm_km,
            capacitance_nf_km=route.conductor.cable.capacitance_nf_km,
            line=route.line,
            locked=route.locked,
        )
        for k, route in enumerate(routes)
    )


def _transformer_loss_mwh(operation: Operation) -> Floats:
    year = operation.year
    return operation.yearly_mwh((year.entering_kva - year.leaving_kva).real) * operation.system.busbars.transformed


def _transformer_loading_pct(operation: Operation) -> Floats:
    """Return the loading on the side that carries more, with a row for each busbar and a column for each state."""
    kva = np.hstack([np.maximum(np.abs(flow.entering_kva), np.abs(flow.leaving_kva)) for flow in operation.extremes])
    return kva / (10 * operation.system.busbars.rating_mva[:, None])


def check_transformers(busbars: Sequence[Busbar], substation_xy: Floats, operation: Operation) -> Iterator[Violation]:
    places = substation_xy[operation.system.busbars.substation]
    for busbar, xy, loading in zip(busbars, places, _transformer_loading_pct(operation), strict=True):
        if loading.max() > 100.05:
            message = (
                f"Transformer {busbar.busbar_id} carries {loading.max():.0f} % of its {busbar.transformer_mva:g} MVA "
                f"{_STATES[loading.argmax()]}. Give a larger substation.transformer_mva."
            )
            yield Violation("transformer_loading", busbar.busbar_id, message, *xy)


def check_export_lines(lines: Sequence[ExportLine], operation: Operation) -> Iterator[Violation]:
    if not lines:
        return
    grid = operation.grid
    change_pct = 100 * (np.hstack([flow.export.voltage_pu for flow in operation.extremes]) - 1)
    amps = np.hstack([flow.export.current_a for flow in operation.extremes])
    km = operation.system.export.tree.carries.T @ np.array([line.length_m for line in lines]) / 1000
    for k, export in enumerate(lines):
        name, xy, state = export.substation_id, export.line.coords[0], np.abs(change_pct[k]).argmax()
        change, ampacity_a = change_pct[k, state], export.ampacity_a
        if abs(change) > grid.max_voltage_rise_pct + 1e-9:
            message = (
                f"The export line {'raises' if change > 0 else 'lowers'} the voltage at {name} by {abs(change):.1f} % "
                f"{_STATES[state]}; the limit is {grid.max_voltage_rise_pct:g} % (grid.max_voltage_rise_pct). "
                f"{km[k]:.1f} km is too far for {export.power_mw:.0f} MW at {grid.voltage_kv:g} kV. "
                "Raise grid.voltage_kv, give a line of lower impedance, or connect nearer."
            )
            yield Violation("export_voltage", name, message, *xy)
        if amps[k].max() > 1.0005 * ampacity_a:
            message = (
                f"The export line from {name} carries {amps[k].max():.0f} A {_STATES[amps[k].argmax()]}, reactive "
                f"current included; it is rated for {ampacity_a:g} A. Raise grid.ampacity_a or grid.voltage_kv."
            )
            yield Violation("export_loading", name, message, *xy)


def check_connections(
    routes: Sequence[ExportRoute], lines: Sequence[ExportLine], operation: Operation
) -> Iterator[Violation]:
    """Report a line that ends at another voltage than its own, or brings more power than its connection takes."""
    sent_mw: dict[tuple[GridOffer, tuple[float, ...]], float] = defaultdict(float)
    for route, line in zip(routes, lines, strict=True):
        if not (offer := route.offer):
            continue
        name, end = line.substation_id, line.line.coords[-1]
        place = offer, tuple(np.round(end)) if offer.kind == "substation" else ()
        sent_mw[place] += line.power_mw
        if not offer.has_voltage(line.voltage_kv):
            message = (
                f"The export line from {name} has {line.voltage_kv:g} kV, and ends at {offer.label}. "
                "Change grid.voltage_kv, or give another connection."
            )
            yield Violation("grid_voltage", name, message, *end)
        if offer.capacity_mw is not None and sent_mw[place] > offer.capacity_mw + 1e-3:
            message = (
                f"The farm delivers {sent_mw[place]:.1f} MW to {offer.label}, which takes {offer.capacity_mw:g} MW. "
                "Build less, or hold the farm to that with losses.export_limit_mw."
            )
            yield Violation("grid_capacity", name, message, *end)
        if (fault_ka := operation.grid.fault_current_ka) > route.conductor.withstand_ka:
            message = (
                f"The grid feeds {fault_ka:g} kA into a short circuit in the export cable from {name}, which bears "
                f"{route.conductor.withstand_ka:.1f} kA. "
                "Lower collector.fault_clearing_s, or check grid.fault_current_ka."
            )
            yield Violation("short_circuit", name, message, *end)
