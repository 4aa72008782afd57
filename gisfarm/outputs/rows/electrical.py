"""Makes the rows and summary figures of the electrical works."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.costs.electrical import CollectorCosts, ElectricalCosts
from gisfarm.electrical.connections import ConnectionOption
from gisfarm.electrical.design import ElectricalDesign
from gisfarm.electrical.estimate import ElectricalEstimate
from gisfarm.electrical.feeders import Collector
from gisfarm.electrical.siting.options import Option, Siting
from gisfarm.electrical.siting.single import Scenario
from gisfarm.outputs.rows.tables import Figure, Row, Tables

_SCHEDULED = {"area_mm2", "ampacity_a", "resistance_ohm_km", "reactance_ohm_km", "capacitance_nf_km", "withstand_ka"}


def electrical_tables(design: ElectricalDesign | ElectricalEstimate, costs: ElectricalCosts) -> Tables:
    """Return all that a design or an estimate adds to the GeoPackage, apart from its bill and its violations."""
    loss = Tables(summary={"electrical_loss_mwh": Figure(design.loss_mwh, "MWh")})
    if isinstance(design, ElectricalEstimate):
        stations = zip(design.substation_ids, design.quantities.substation_kw, design.substation_xy, strict=True)
        rows = [
            {"substation_id": name, "capacity_mw": kw / 1000, "geometry": shapely.Point(xy)}
            for name, kw, xy in stations
        ]
        return Tables({"substations": rows}) | loss
    tables = _siting_tables(design.siting)
    if design.collector and costs.collector:
        tables |= _collector_tables(design.collector, costs.collector)
    return tables | _substation_tables(design, costs) | _export_tables(design, costs) | loss


def _row(feature: NamedTuple, **more: object) -> Row:
    """Make a row from a feature whose fields are named as the layer's columns are."""
    fields = feature._asdict().items()
    return {"geometry" if key in ("line", "point") else key: value for key, value in fields} | more


def _collector_tables(collector: Collector, costs: CollectorCosts) -> Tables:
    amounts, sections = collector.quantities, collector.sections
    schedule = [
        {
            "cable": amounts.catalogue[k].name,
            "sections": int((amounts.sections.cable == k).sum()),
            "length_m": length_m,
            "cost": costs.by_cable[k],
            **amounts.catalogue[k].model_dump(include=_SCHEDULED),
        }
        for k, length_m in amounts.metres_by_cable.items()
    ]
    rows = {
        "feeders": [_row(section, cost=cost) for section, cost in zip(sections, costs.sections, strict=True)],
        "junctions": [_row(junction) for junction in collector.junctions],
        "cable_schedule": schedule,
    }
    summary = {
        "feeder_count": Figure(amounts.feeders, "feeders"),
        "collector_length_m": Figure(float(sum(section.length_m for section in sections)), "m"),
        "collector_voltage_kv": Figure(amounts.voltage_kv, "kV"),
        "cable_length_m": Figure(float(amounts.sections.length_m.sum()), "m"),
        "trench_length_m": Figure(amounts.trench_m, "m"),
        "trench_along_ways_pct": Figure(amounts.along_ways_pct, "%"),
        "collector_loss_mwh": Figure(collector.loss_mwh, "MWh"),
        "max_voltage_rise_pct": Figure(max(section.voltage_rise_pct for section in sections), "%"),
    }
    return Tables(rows, summary, {"feeder_id": list(collector.feeder_of_turbine)})


def _substation_tables(design: ElectricalDesign, costs: ElectricalCosts) -> Tables:
    stations, busbars, amounts = design.substations, design.busbars, design.quantities
    rows = {
        "substations": [_row(station, cost=cost) for station, cost in zip(stations, costs.substations, strict=True)],
        "busbars": [{key: value for key, value in _row(bar).items() if value is not None} for bar in busbars],
    }
    summary = {
        "substation_count": Figure(len(stations), "substations"),
        "substation_loss_mwh": Figure(sum(station.loss_mwh for station in stations), "MWh"),
        "busbar_fault_ka": Figure(max(bar.fault_ka for bar in busbars), "kA"),
    }
    if design.full_share < 1:
        summary["limited_output_pct"] = Figure(100 * design.full_share, "%")
    if busbars[0].capacitor_mvar is not None:
        summary["capacitor_mvar"] = Figure(amounts.capacitor_mvar, "Mvar")
        summary["reactor_mvar"] = Figure(amounts.reactor_mvar, "Mvar")
    return Tables(rows, summary)


def _export_tables(design: ElectricalDesign, costs: ElectricalCosts) -> Tables:
    lines, delivered = design.export_lines, design.delivered_mva
    if not lines:
        return Tables()
    summary = {
        "export_length_m": Figure(sum(line.length_m for line in lines), "m"),
        "export_loss_mwh": Figure(float(sum(line.loss_mwh for line in lines)), "MWh"),
        "export_voltage_rise_pct": Figure(max((line.voltage_rise_pct for line in lines), key=abs), "%"),
        "connection_mw": Figure(delivered.real, "MW"),
        "connection_mvar": Figure(delivered.imag, "Mvar"),
        "connection_power_factor": Figure(delivered.real / abs(delivered), ""),
    }
    rows = [_row(line, cost=cost) for line, cost in zip(lines, costs.export_lines, strict=True)]
    if buried := [(line.along_ways_pct, line.length_m) for line in lines if line.along_ways_pct is not None]:
        share_pct, length_m = np.array(buried).T
        summary["export_along_ways_pct"] = Figure(float(share_pct @ length_m / max(length_m.sum(), 1e-9)), "%")
    compared = [_connection_row(option, built) for option, built in design.connections]
    offers = [option.offer for option, _ in design.connections]
    has_terms = any(offer.voltage_kv or offer.capacity_mw or offer.cost for offer in offers)
    return Tables({"export_line": rows} | ({"grid_connections": compared} if has_terms else {}), summary)


def _connection_row(option: ConnectionOption, built: bool) -> Row:
    offer, costs = option.offer, ("station_cost", "line_cost", "connection_cost", "loss_value", "cost")
    row = {"name": offer.name or None, "connection": offer.kind, "voltage_kv": offer.voltage_kv}
    row |= {"capacity_mw": offer.capacity_mw, "length_m": option.length_m, "remark": option.remark or None}
    if built or not offer.obstacle:
        row |= {key: getattr(option, key) for key in ("station", "construction", *costs)}
    return row | {"built": built}


def _siting_tables(siting: Siting) -> Tables:
    rows, study = {}, siting.study
    if study:
        rows["substation_scenarios"] = [
            {"scenario": each.name, "connection": each.connection or None, "built": each is study.built}
            | _scenario_columns(each)
            for each in study.scenarios
        ]
        rows["substation_sensitivity"] = [
            {
                "export_weight": each.export_weight,
                "to_turbines_m": each.to_turbines_m,
                "to_grid_m": each.to_grid_m,
                "to_median_m": each.to_median_m,
            }
            | _scenario_columns(each.scenario)
            for each in study.weightings
        ]
    if siting.options:
        rows["electrical_options"] = [_option_row(option, siting) for option in siting.options]
    return Tables(rows)


def _scenario_columns(scenario: Scenario) -> Row:
    export = scenario.export
    remark = "Priced on a straight line: too far to be routed" if export else "No route to this connection"
    return {
        "x": scenario.xy[0],
        "y": scenario.xy[1],
        "collector_length_m": scenario.collector_length_m,
        "export_length_m": export.line.length if export else None,
        "collector_cost": scenario.collector_cost,
        "export_cost": export.cost if export else None,
        "road_cost": scenario.road_cost,
        "loss_value": scenario.loss_value + (export.loss_value if export else 0.0),
        "cost": scenario.lifetime_cost if np.isfinite(scenario.lifetime_cost) else None,
        "remark": None if scenario.buildable else remark,
    }


def _option_row(option: Option, siting: Siting) -> Row:
    built = option.cable_costs is siting.cable_costs and option.substations == len(siting.ids)
    row = {"voltage_kv": option.cable_costs.voltage_kv, "substations": option.substations, "remark": option.remark}
    return row | (_row(option.costs, cost=option.costs.total) if option.costs else {}) | {"built": built}
