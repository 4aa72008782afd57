"""The chart of `gisfarm compare`: a row for each design, and a panel for each figure."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.outputs import palette
from gisfarm.outputs.maps.lettering import lettering, shortened, width_mm

Rows = Mapping[str, Mapping[str, float] | str]
"""By label, a design's summary, or the word for why there is none."""


def headline_figures(summary: Mapping[str, float], currency: str) -> dict[str, tuple[float, str]]:
    """The figures worth setting side by side: by heading, the value and its text."""
    figures = [
        (f"Cost of energy\n{currency}/MWh", "lcoe_per_mwh", 1, 2),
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


def write_chart(title: str, rows: Rows, currency: str, path: Path) -> list[str]:
    """Bars start at zero, and the design with the lowest cost of energy is picked out. Returns warnings."""
    designs = {row: summary for row, summary in enumerate(rows.values()) if not isinstance(summary, str)}
    figures = {row: headline_figures(summary, currency) for row, summary in designs.items()}
    headings = list(dict.fromkeys(heading for found in figures.values() for heading in found)) or [""]
    best = min(designs, key=lambda row: designs[row]["lcoe_per_mwh"], default=None)
    with lettering([title, currency, *rows]) as warnings:
        labels = [shortened(label, 10, 70) for label in rows]
        width_in = 0.5 + max(width_mm(label, 10) for label in labels) / 25.4 + 1.5 * max(4, len(headings))
        figure = Figure(figsize=(width_in, 1.3 + 0.34 * len(rows)), layout="constrained")
        panels = figure.subplots(1, len(headings), sharey=True, squeeze=False)[0]
        for axes, heading in zip(panels, headings, strict=True):
            _bars(axes, heading, {row: found[heading] for row, found in figures.items() if heading in found}, best)
        panels[0].set_yticks(range(len(rows)), labels)
        panels[0].set_ylim(len(rows) - 0.5, -0.5)
        for row, status in enumerate(rows.values()):
            if isinstance(status, str):
                panels[0].text(0, row, f" {status}", va="center", color=palette.VIOLATION, fontsize=9)
        figure.suptitle(shortened(title, 12, 24 * width_in, True), x=0.01, ha="left", size=12, weight="bold")
        figure.supxlabel("Blue: the lowest cost of energy.", x=0.01, ha="left", size=8, color=palette.MUTED)
        figure.savefig(path, dpi=150)
    return warnings


def _bars(axes: Axes, heading: str, cells: Mapping[int, tuple[float, str]], best: int | None) -> None:
    values = [value for value, _ in cells.values()]
    bars = axes.barh(list(cells), values, 0.62, color=[palette.ACCENT if r == best else palette.RULE for r in cells])
    axes.bar_label(bars, [text for _, text in cells.values()], padding=3, fontsize=9, color=palette.INK)
    axes.set_title(heading, loc="left", fontsize=9)
    axes.set_xlim(0, 1.55 * max([*values, 0.05]))
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.spines["left"].set_color(palette.MUTED)
