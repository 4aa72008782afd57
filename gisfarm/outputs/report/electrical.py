"""The report's tables of the path to the grid."""

import pandas as pd

from gisfarm.outputs.maps.figures import currency
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result


def electrical_report_tables(design: Result) -> dict[str, ReportTable | None]:
    return {"busbars": _busbars(design), "withstand": _withstand(design), "electrical_options": _options(design)}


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
    worst = sections.groupby("cable")[["fault_ka", "withstand_ka"]].max().sort_values("withstand_ka").reset_index()
    findings = [
        "Not checked: give its withstand_ka" if pd.isna(bears) else "Too weak" if fault > bears else "Withstands it"
        for fault, bears in zip(worst["fault_ka"], worst["withstand_ka"], strict=True)
    ]
    return tabulated(
        worst.assign(finding=findings),
        Field("cable", "Cable"),
        Field("fault_ka", "Greatest current", "kA", 1),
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
