"""The report's tables of turbines that stand already."""

from gisfarm.outputs.report.tabulate import PLACE, Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

_MOST_NEIGHBOURS = 20
_ENERGY = (
    Field("before_mwh", "Today", "MWh/yr", 0, summed=True),
    Field("after_mwh", "With this design", "MWh/yr", 0, summed=True),
    Field("loss_pct", "Loss", "%", 1),
)


def standing_tables(design: Result) -> dict[str, ReportTable | None]:
    money, neighbours = f"million {design.provenance.get('currency', '')}", design.layer("neighbours")
    return {
        "old_and_new": tabulated(
            design.layer("old_and_new"),
            Field("option", "Option"),
            Field("turbine_count", "Turbines", "", 0),
            Field("capacity_mw", "Capacity", "MW", 1),
            Field("net_mwh", "Net energy", "GWh/yr", 1, 1e3),
            Field("capex", "Capital cost", money, 1, 1e6),
            Field("opex_per_year", "Operating cost", f"{money}/yr", 2, 1e6),
        ),
        "existing": tabulated(
            design.layer("existing_turbines"),
            *(Field("turbine_id", "Turbine"), Field("model", "Type"), Field("fate", "Fate"), *_ENERGY),
        ),
        "neighbours": tabulated(
            neighbours[neighbours["loss_pct"].notna()].sort_values("loss_pct", ascending=False)[:_MOST_NEIGHBOURS],
            *PLACE,
            *(field._replace(summed=False) for field in _ENERGY),
        ),
    }
