"""The report's tables."""

import numpy as np
import pandas as pd

from gisfarm.outputs.connection import station_kind, station_name
from gisfarm.outputs.maps.figures import capitalised, currency, number
from gisfarm.outputs.report.electrical import electrical_report_tables
from gisfarm.outputs.report.tabulate import PLACE, Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

_CONNECTIONS = {"substation": "Grid substation", "tap": "Tap on the line"}
_SCENARIOS = {
    "auto": "Least cost",
    "median": "Geometric median",
    "weighted-pso": "Weighted to the grid",
    "tap": "Weighted to the line",
}
_ROADS = {"new": "New", "upgrade": "Upgraded track", "turning_head": "Turning head"}
_LOSS = Field("loss_mwh", "Loss", "MWh/yr", 1, summed=True)
_LENGTH_M = Field("length_m", "Length", "m", 0, summed=True)


def tables(design: Result) -> dict[str, ReportTable | None]:
    makers = _land, _violations, _losses, _turbines, _feeders, _sections, _cables, _substations, _export
    found = {make.__name__[1:]: make(design) for make in (*makers, _scenarios, _ruled_out, _roads, _costs)}
    found |= electrical_report_tables(design)
    notes = design.layer("notes")
    for level in ("warning", "info"):
        found[level] = tabulated(notes[notes["level"] == level], Field("subject", "Subject"), Field("message", "Note"))
    return found


def _land(design: Result) -> ReportTable | None:
    site_km2, free_km2 = (design.layer(name).area.sum() / 1e6 for name in ("boundary", "buildable_area"))
    if not site_km2:
        return None
    closed = [(f"Closed: {row.name}", row.area_km2, False) for row in design.layer("constraints").itertuples()]
    rows = [("Within the boundary", site_km2, True), *closed, ("Buildable", free_km2, True)]
    return tabulated(
        pd.DataFrame(rows, columns=["name", "area_km2", "key"]),
        Field("name", "Land"),
        Field("area_km2", "Area", "km²", 2),
        Field("area_km2", "Share of the site", "%", 1, site_km2 / 100),
        marked="key",
        bars="area_km2",
    )


def _violations(design: Result) -> ReportTable | None:
    return tabulated(
        design.violations, Field("subject_id", "Where"), Field("rule", "Rule"), Field("message", "Finding")
    )


def _losses(design: Result) -> ReportTable | None:
    if "gross_mwh" not in design.summary:
        return None
    gross, net, steps = design.summary["gross_mwh"], design.summary["net_mwh"], design.layer("losses")
    rows = [
        {"item": "Gross energy", "remaining_mwh": gross, "key": True},
        *steps[steps["item"] != "Gross"].assign(key=False).to_dict("records"),
        {"item": "Net energy", "remaining_mwh": net, "key": True}
        | {"loss_pct": 100 * (1 - net / gross) if gross else None, "loss_mwh": gross - net},
    ]
    return tabulated(
        pd.DataFrame(rows),
        Field("item", "Step"),
        Field("loss_pct", "Loss", "%", 2),
        Field("loss_mwh", "Loss", "MWh/yr", 0),
        Field("remaining_mwh", "Remaining", "MWh/yr", 0),
        marked="key",
    )


def _turbines(design: Result) -> ReportTable | None:
    return tabulated(
        design.turbines,
        Field("turbine_id", "Turbine"),
        Field("model", "Model"),
        Field("feeder_id", "Feeder"),
        *PLACE,
        Field("elevation_m", "Ground", "m", 0),
        Field("hub_height_m", "Hub", "m", 0),
        Field("bearing_kpa", "Soil", "kPa", 0),
        Field("mean_speed_ms", "Wind", "m/s", 2),
        Field("gross_mwh", "Gross", "MWh/yr", 0, summed=True),
        Field("waked_mwh", "After wakes", "MWh/yr", 0, summed=True),
        Field("wake_loss_pct", "Wake loss", "%", 1),
    )


def _feeders(design: Result) -> ReportTable | None:
    totals = {"length_m": "sum", "loading_pct": "max", "voltage_rise_pct": "max", "loss_mwh": "sum", "cost": "sum"}
    feeders = design.feeders.groupby("feeder_id", sort=False).agg(totals)
    feeders = feeders if design.feeders["cost"].notna().any() else feeders.assign(cost=np.nan)
    return tabulated(
        feeders.assign(turbines=design.turbines["feeder_id"].value_counts()).reset_index(),
        Field("feeder_id", "Feeder"),
        Field("turbines", "Turbines", "", 0, summed=True),
        _km("length_m", "Length"),
        Field("loading_pct", "Highest loading", "%", 0),
        Field("voltage_rise_pct", "Voltage rise", "%", 2),
        _LOSS,
        _cost(design),
    )


def _sections(design: Result) -> ReportTable | None:
    return tabulated(
        design.feeders,
        Field("feeder_id", "Feeder"),
        Field("from_id", "From"),
        Field("to_id", "To"),
        Field("cable", "Cable"),
        Field("parallel", "In parallel", "", 0),
        Field("circuits_in_trench", "In trench", "", 0),
        Field("turbine_count", "Turbines", "", 0),
        _LENGTH_M,
        Field("current_a", "Current", "A", 0),
        Field("loading_pct", "Loading", "%", 0),
        _LOSS,
        _cost(design),
    )


def _cables(design: Result) -> ReportTable | None:
    return tabulated(
        design.layer("cable_schedule"),
        Field("cable", "Cable"),
        Field("sections", "Sections", "", 0, summed=True),
        _km("length_m", "Length to buy"),
        _cost(design, "Cost of cable"),
    )


def _substations(design: Result) -> ReportTable | None:
    return tabulated(
        design.substations.assign(kind=station_name(station_kind(design))),
        Field("substation_id", "Substation"),
        Field("kind", "Kind"),
        *PLACE,
        Field("capacity_mw", "Capacity", "MW", 1, summed=True),
        _LOSS,
        _cost(design),
    )


def _export(design: Result) -> ReportTable | None:
    lines = design.export_line
    return tabulated(
        lines.assign(connection=[_CONNECTIONS.get(line.connection, line.to_id) for line in lines.itertuples()]),
        Field("substation_id", "From"),
        Field("connection", "To"),
        Field("cable", "Cable"),
        Field("circuits", "Circuits", "", 0),
        _km("length_m", "Length"),
        Field("loading_pct", "Loading", "%", 0),
        Field("voltage_rise_pct", "Voltage rise", "%", 2),
        Field("reactive_mvar", "Reactive", "Mvar", 1),
        Field("charging_mvar", "In no wind", "Mvar", 1),
        _LOSS,
        _cost(design),
    )


def _named_scenarios(design: Result) -> pd.DataFrame:
    rows = design.layer("substation_scenarios")
    names = [
        _SCENARIOS.get(r.scenario, capitalised(r.scenario)) + " (built)" * bool(r.built) for r in rows.itertuples()
    ]
    return rows.assign(scenario=names, connection=rows["connection"].map(_CONNECTIONS))


def _ruled_out(design: Result) -> ReportTable | None:
    rows = _named_scenarios(design).dropna(subset="remark")
    return tabulated(rows, Field("scenario", "Siting"), Field("connection", "Connection"), Field("remark", "Reason"))


def _scenarios(design: Result) -> ReportTable | None:
    costs = {"collector_cost": "Feeders", "export_cost": "Export", "road_cost": "Road", "loss_value": "Losses"}
    return tabulated(
        _named_scenarios(design),
        Field("scenario", "Siting"),
        Field("connection", "Connection"),
        *(field._replace(decimals=0) for field in PLACE),
        _km("collector_length_m", "Feeders", summed=False),
        _km("export_length_m", "Export", summed=False),
        *(Field(key, title, f"k{currency(design)}", 0, 1000) for key, title in (costs | {"cost": "Total"}).items()),
        marked="built",
    )


def _roads(design: Result) -> ReportTable | None:
    roads = design.roads
    # A short road has no room for its name on the map, and is found by what it serves.
    names = pd.concat([design.turbines["turbine_id"], design.substations["substation_id"]]).fillna("")
    served = np.array([*design.turbines.geometry, *design.substations.geometry], object)
    point, nearest = roads.sindex.nearest(served, max_distance=60)
    serves = [", ".join(sorted(names.iloc[point[nearest == i]])) or None for i in range(len(roads))]
    return tabulated(
        roads.assign(serves=serves, kind=roads["kind"].map(_ROADS)),
        Field("road_id", "Road"),
        Field("serves", "Reaches"),
        Field("kind", "Kind"),
        _LENGTH_M,
        Field("max_grade_pct", "Steepest grade", "%", 1),
        Field("crossings", "Crossings", "", 0, summed=True),
        Field("earthworks_m3", "Earthworks", "m³", 0, summed=True),
        _cost(design),
    )


def _costs(design: Result) -> ReportTable | None:
    costs = design.costs
    return tabulated(
        costs.assign(quantity=[number(q, 0 if q % 1 == 0 or q > 1000 else 2) for q in costs["quantity"]]),
        Field("item", "Item"),
        Field("quantity", "Quantity", decimals=0),
        Field("unit", "Unit"),
        _cost(design),
        Field("cost", "Share", "%", 1, costs["cost"].sum() / 100 or 1, summed=True),
        bars="cost" if costs["cost"].notna().any() else "",
    )


def _km(column: str, title: str, summed: bool = True) -> Field:
    return Field(column, title, "km", 2, 1000, summed)


def _cost(design: Result, title: str = "Cost") -> Field:
    return Field("cost", title, currency(design), 0, summed=True)
