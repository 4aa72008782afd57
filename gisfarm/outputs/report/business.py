"""The report's tables and charts of the business case."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisfarm.outputs import palette
from gisfarm.outputs.maps.figures import currency, number
from gisfarm.outputs.report.charts import label, panels
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

_OPEX, _LOAN, _TAX, _WORSE = "#BBBBBB", "#E69F00", palette.EXPORT_LINE, "#D55E00"


def business_tables(design: Result) -> dict[str, ReportTable | None]:
    flow, million = design.layer("cash_flow"), f"million {currency(design)}"
    titles = {"revenue": "Revenue", "opex": "Operation", "interest": "Interest", "principal": "Repaid", "tax": "Tax"}
    titles |= {"end_of_life": "End of life", "equity_cash": "Owner's cash"}
    return {
        "cash_flow": tabulated(
            flow,
            Field("year", "Year", "", 0),
            Field("energy_mwh", "Energy", "GWh", 1, 1e3, summed=True),
            *(Field(key, title, million, 2, 1e6, summed=True) for key, title in titles.items() if flow[key].any()),
            Field("dscr", "Cover ratio", "", 2),
        )
    }


def business_charts(design: Result) -> Iterator[tuple[str, str, Figure]]:
    """Yield the name, caption and figure of each chart that the design has something for."""
    if len(design.layer("cash_flow")):
        yield "cash_flow", "Where each year's revenue goes, and the owner's cash added up", _cash_flow(design)
    if len(design.layer("return_sensitivity")):
        yield "return_sensitivity", "What moves the return most, with one input changed at a time", _swings(design)


def _cash_flow(design: Result) -> Figure:
    figure, (yearly, total) = panels(2, (7, 3))
    flow, unit = design.layer("cash_flow"), f"Million {currency(design)}"
    running = flow[flow["year"] > 0]
    uses = {
        "Costs": (running["opex"] - running["end_of_life"], _OPEX),
        "Loan": (running["interest"] + running["principal"], _LOAN),
        "Tax": (running["tax"], _TAX),
        "Owner": (running["equity_cash"], palette.ACCENT),
    }
    above, below = np.zeros((2, len(running)))
    for name, (amount, colour) in uses.items():
        if (millions := amount.to_numpy(float) / 1e6).any():
            yearly.bar(running["year"], millions, bottom=np.where(millions < 0, below, above), color=colour, label=name)
            above, below = above + millions.clip(0), below + millions.clip(None, 0)
    total.plot(flow["year"], flow["equity_cash"].cumsum() / 1e6, color=palette.ACCENT, label="Owner's cash so far")
    for axes in (yearly, total):
        axes.axhline(0, color=palette.INK, linewidth=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        label(axes, "Year", unit)
    return figure


def _swings(design: Result) -> Figure:
    """Draw the return on equity, or the equity's value if some case has no return."""
    rows, summary = design.layer("return_sensitivity"), design.summary
    usual, ends = summary.get("equity_irr_pct", np.nan), rows[["worse_irr_pct", "better_irr_pct"]].to_numpy(float)
    title = "Return on equity, %"
    if np.isnan(usual + ends.sum()):
        usual, ends = summary.get("equity_npv", 0) / 1e6, rows[["worse_npv", "better_npv"]].to_numpy(float) / 1e6
        title = f"Value of the equity, million {currency(design)}"
    figure, (axes,) = panels(1, (7, 1.2 + 0.32 * len(rows)))
    order = np.argsort(-np.ptp(ends, axis=1), kind="stable")
    for values, name, colour in zip(ends[order].T, ("Worse", "Better"), (_WORSE, palette.ACCENT), strict=True):
        bars = axes.barh(range(len(rows)), values - usual, 0.6, left=usual, color=colour, label=name)
        axes.bar_label(bars, [number(value, 1) for value in values], padding=3, fontsize=8.5)
    axes.axvline(usual, color=palette.INK, linewidth=1, label=f"As designed: {number(usual, 1)}")
    axes.set_yticks(range(len(rows)), (rows["item"] + ", " + rows["change"]).to_numpy()[order].tolist())
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    label(axes, title, "")
    return figure
