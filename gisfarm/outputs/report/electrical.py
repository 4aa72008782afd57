"""The report's tables of the path to the grid."""

import pandas as pd

from gisfarm.outputs.connection import grid_voltage_kv, is_buried, station_kind, station_name
from gisfarm.outputs.maps.figures import currency, setting
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result


def electrical_report_tables(design: Result) -> dict[str, ReportTable | None]:
    return {
        "grid_connections": _connections(design),
        "unfit_connections": _unfit_connections(design),
        "busbars": _busbars(design),
        "withstand": _withstand(design),
        "electrical_options": _options(design),
    }


def connection_in_words(design: Result) -> str:
    """Return a sentence or two on how the farm joins the grid, or nothing if it does not."""
    lines, voltage_kv = design.export_line, grid_voltage_kv(design)
    if lines.empty or not voltage_kv:
        return ""
    origin = {"switching": "a switching station with no transformer", "none": "the feeders, with no station"}
    line = "a buried cable" if is_buried(design) else "an overhead line"
    start = origin.get(station_kind(design), "a substation")
    words = f"The farm joins the grid at {voltage_kv:g} kV, by {line} from {start}."
    if names := ", ".join(lines["grid_name"].dropna().unique()):
        words += f" The connection is “{names}”."
    if share_pct := design.summary.get("export_along_ways_pct"):
        words += f" {share_pct:.0f} % of the cable lies along roads and tracks."
    if (limit_mw := setting(design, "losses", "export_limit_mw")) and lines["voltage_kv"].notna().all():
        words += f" Export is limited to {limit_mw:g} MW, and the figures for lines and transformers are at that limit."
    return words


def _named_connections(design: Result) -> pd.DataFrame:
    rows = design.layer("grid_connections")
    kinds = rows["connection"].map({"substation": "Grid substation", "tap": "Tap on a line"})
    names = [
        f"{kind} {name}" if isinstance(name, str) else kind for kind, name in zip(kinds, rows["name"], strict=True)
    ]
    stations = [station_name(kind) if isinstance(kind, str) else None for kind in rows["station"]]
    return rows.assign(name=names, station=stations, length_km=rows["length_m"] / 1000)


_OFFER = (
    Field("name", "Connection"),
    Field("voltage_kv", "Voltage", "kV", 0),
    Field("capacity_mw", "Takes", "MW", 0),
    Field("length_km", "Line", "km", 1),
)


def _connections(design: Result) -> ReportTable | None:
    rows = _named_connections(design)
    costs = {"station_cost": "Station", "line_cost": "Line", "connection_cost": "Fee", "loss_value": "Losses"}
    return tabulated(
        rows.dropna(subset="cost") if len(rows) > 1 else rows[:0],
        *_OFFER,
        Field("station", "Needs"),
        *(Field(key, title, f"k{currency(design)}", 0, 1000) for key, title in (costs | {"cost": "Total"}).items()),
        marked="built",
    )


def _unfit_connections(design: Result) -> ReportTable | None:
    return tabulated(_named_connections(design).dropna(subset="remark"), *_OFFER, Field("remark", "Reason"))


def _busbars(design: Result) -> ReportTable | None:
    return tabulated(
        design.layer("busbars"),
        Field("busbar_id", "Busbar"),
        Field("voltage_kv", "Voltage", "kV", 1),
        Field("capacity_mw", "Capacity", "MW", 1, summed=True),
        Field("transformer_mva", "Transformer", "MVA", 1, summed=True),
        Field("impedance_pct", "Impedance", "%", 1),
        Field("loading_pct", "Loading", "%", 0),
        Field("tap_pct", "Tap", "%", 1),
        Field("fault_ka", "Short circuit", "kA", 1),
        Field("capacitor_mvar", "Capacitor", "Mvar", 1, summed=True),
        Field("reactor_mvar", "Reactor", "Mvar", 1, summed=True),
    )


def _withstand(design: Result) -> ReportTable | None:
    sections = design.feeders.dropna(subset="fault_ka")
    sections = sections.assign(heat_ka=sections["thermal_ka"].fillna(sections["fault_ka"]))
    worst = sections.groupby("cable")[["fault_ka", "thermal_ka", "heat_ka", "withstand_ka"]].max()
    worst = worst.sort_values("withstand_ka").reset_index()
    findings = [
        "Not checked: give its withstand_ka" if pd.isna(bears) else "Too weak" if fault > bears else "Withstands it"
        for fault, bears in zip(worst["heat_ka"], worst["withstand_ka"], strict=True)
    ]
    return tabulated(
        worst.assign(finding=findings),
        Field("cable", "Cable"),
        Field("fault_ka", "Greatest current", "kA", 1),
        Field("thermal_ka", "Thermal current", "kA", 1),
        Field("withstand_ka", "It bears", "kA", 1),
        Field("finding", "Finding"),
    )


def _options(design: Result) -> ReportTable | None:
    costs = {"collector_cost": "Feeders", "substation_cost": "Substations", "export_cost": "Export"}
    costs |= {"road_cost": "Road", "loss_value": "Losses", "cost": "Total"}
    rows = design.layer("electrical_options")
    return tabulated(
        rows.assign(remark=rows["remark"].where(~rows["built"], "Built")),
        Field("voltage_kv", "Voltage", "kV", 1),
        Field("substations", "Count", "", 0),
        *(Field(key, title, f"k{currency(design)}", 0, 1000) for key, title in costs.items()),
        Field("remark", "Remark"),
        marked="built",
    )
