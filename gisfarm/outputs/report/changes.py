"""The report's table of what a revision changed."""

import math

from gisfarm.outputs.maps.figures import number
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result


def changes_table(design: Result) -> ReportTable | None:
    rows = design.layer("changes")
    decimals = [2 if str(unit).endswith("/MWh") else 0 for unit in rows["unit"]]
    values = {
        column: [None if math.isnan(v) else number(v, places) for v, places in zip(rows[column], decimals, strict=True)]
        for column in ("before_value", "after_value")
    }
    return tabulated(
        rows.assign(**values, item=rows["item"].mask(rows["kind"] == "cost", "Cost: " + rows["item"])),
        Field("item", "What"),
        Field("before_value", "Before", "", 0),
        Field("after_value", "Now", "", 0),
        Field("message", "Change"),
    )
