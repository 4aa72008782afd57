"""The figures of `gisfarm compare`, and its chart: a row for each choice, and a panel for each figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.outputs import palette
from gisfarm.outputs.maps.lettering import lettering, shortened, width_mm

Summary = Mapping[str, float]
Rows = Mapping[str, list[Summary] | str]
"""Maps each label to the summaries of its seeds' designs, or to the reason why it has none."""

MOST_ROWS = 40


def median(summaries: Sequence[Summary]) -> dict[str, float]:
    return pd.DataFrame(summaries).median().to_dict()


def over_seeds(summaries: Sequence[Summary] | str) -> dict[str, float]:
    """Return the number of designs, and the median, least and greatest of each figure."""
    if isinstance(summaries, str):
        return {"designs": 0}
    spread = pd.DataFrame(summaries).agg(["median", "min", "max"])
    return {"designs": len(summaries), **{f"{key}_{how}": spread[key][how] for key in spread for how in spread.index}}


def _rank(row: list[Summary] | str, objective: str) -> float:
    """Rank by the net present value where that is the objective, and else by the cost of energy. Lower is better."""
    if isinstance(row, str):
        return np.inf
    return -median(row)["npv"] if objective == "npv" else median(row)["lcoe_per_mwh"]


def best_rows(rows: Rows, objective: str) -> Rows:
    """Return all the rows or, if there are too many, the best of them in order."""
    if len(rows) <= MOST_ROWS:
        return rows
    return {label: rows[label] for label in sorted(rows, key=lambda label: _rank(rows[label], objective))[:MOST_ROWS]}


def headline_figures(summary: Mapping[str, float], currency: str) -> dict[str, tuple[float, str]]:
    """Return the value and text of each figure that is worth comparing, by its heading."""
    figures = [
        (f"Cost of energy\n{currency}/MWh", "lcoe_per_mwh", 1, 2),
        (f"Net present value\nmillion {currency}", "npv", 1e6, 1),
        ("Return on equity\n%", "equity_irr_pct", 1, 1),
        ("Least cover\nratio", "min_dscr", 1, 2),
        *[(f"Price earned\n{currency}/MWh", "capture_price_per_mwh", 1, 2)] * ("mean_price_per_mwh" in summary),
        ("Net energy\nGWh a year", "net_mwh", 1e3, 1),
        (f"Capital cost\nmillion {currency}", "capex", 1e6, 1),
        ("Wake loss\n%", "wake_loss_pct", 1, 1),
        ("Turbines\n", "turbine_count", 1, 0),
        ("Feeders\nkm", "collector_length_m", 1e3, 1),
        ("Roads\nkm", "road_length_m", 1e3, 1),
    ]
    known = {**summary, "wake_loss_pct": 100 - summary["efficiency_pct"]}
    return {
        heading: (known[key] / unit, f"{known[key] / unit:,.{decimals}f}")
        for heading, key, unit, decimals in figures
        if key in known
    }


def write_chart(title: str, every: Rows, currency: str, path: Path, objective: str = "lcoe") -> list[str]:
    """Write a bar chart that picks out the best row, and return any warnings."""
    rows = best_rows(every, objective)
    designs = {row: found for row, found in enumerate(rows.values()) if not isinstance(found, str)}
    figures = {row: headline_figures(median(found), currency) for row, found in designs.items()}
    seeds = {row: [headline_figures(one, currency) for one in found] for row, found in designs.items()}
    headings = list(dict.fromkeys(heading for found in figures.values() for heading in found)) or [""]
    best = min(designs, key=lambda row: _rank(designs[row], objective), default=None)
    caption = f"Blue: the {'highest net present value' if objective == 'npv' else 'lowest cost of energy'}."
    caption += " Returns are design estimates, and no financial advice."
    caption += " Bars are medians of the seeds, and lines span them." * any(len(s) > 1 for s in seeds.values())
    caption += f" These are the best {len(rows)} of {len(every):,}." * (len(rows) < len(every))
    with lettering([title, currency, *rows]) as warnings:
        labels = [shortened(label, 10, 70) for label in rows]
        width_in = 0.5 + max(width_mm(label, 10) for label in labels) / 25.4 + 1.5 * max(4, len(headings))
        figure = Figure(figsize=(width_in, 1.3 + 0.34 * len(rows)), layout="constrained")
        panels = figure.subplots(1, len(headings), sharey=True, squeeze=False)[0]
        for axes, heading in zip(panels, headings, strict=True):
            cells = {row: found[heading] for row, found in figures.items() if heading in found}
            each = {row: [one[heading][0] for one in seeds[row] if heading in one] for row in cells}
            _bars(axes, heading, cells, each, best)
        panels[0].set_yticks(range(len(rows)), labels)
        panels[0].set_ylim(len(rows) - 0.5, -0.5)
        for row, status in enumerate(rows.values()):
            if isinstance(status, str):
                panels[0].text(0, row, f" {status}", va="center", color=palette.VIOLATION, fontsize=9)
        figure.suptitle(shortened(title, 12, 24 * width_in, True), x=0.01, ha="left", size=12, weight="bold")
        figure.supxlabel(caption, x=0.01, ha="left", size=8, color=palette.MUTED)
        figure.savefig(path, dpi=150)
    return warnings


def _bars(
    axes: Axes, heading: str, cells: Mapping[int, tuple[float, str]], each: Mapping[int, list[float]], best: int | None
) -> None:
    """Draw a bar for each row. `each` holds the row's value for every seed."""
    for row, (value, text) in cells.items():
        least, most = min(each[row]), max(each[row])
        axes.barh(row, value, 0.62, color=palette.ACCENT if row == best else palette.RULE)
        if most > least:
            axes.plot([least, most], [row, row], "|-", color=palette.INK, linewidth=1, markersize=5)
        place = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(text, (max(most, 0), row), fontsize=9, color=palette.INK, **place)  # type: ignore[arg-type]
    axes.set_title(heading, loc="left", fontsize=9)
    low, high = min([*map(min, each.values()), 0]), max([*map(max, each.values()), 0.05])
    axes.set_xlim(low, high + 0.55 * (high - low))
    if low < 0:
        axes.axvline(0, color=palette.MUTED, linewidth=0.8)
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.spines["left"].set(color=palette.MUTED, visible=low == 0)
