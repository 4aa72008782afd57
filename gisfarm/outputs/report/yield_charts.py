"""The report's charts of the wind's seasons, the long term, exceedance and turbulence."""

import calendar
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisfarm.energy.uncertainty import exceeded
from gisfarm.outputs import palette
from gisfarm.outputs.maps.figures import capitalised
from gisfarm.outputs.report.charts import label, panels
from gisfarm.outputs.report.yields import lifetime
from gisfarm.outputs.result import Result

_PALE = palette.WIND_SPEED[1]


def yield_charts(design: Result) -> Iterator[tuple[str, str, Figure]]:
    """Yield the name, caption and figure of each chart that the design has something for."""
    charts = {
        "long_term_days": ("The mast against the reference, and the reference's years", _long_term),
        "wind_by_month": ("Mean wind speed at the mast and share of the energy, by month and by hour", _profiles),
        "exceedance": ("The chance that the net energy passes each amount", _exceedance),
        "turbulence": ("Turbulence at the turbine that is nearest to its limit", _turbulence),
    }
    for name, (caption, draw) in charts.items():
        if len(design.layer(name)):
            yield name, caption, draw(design)


def _long_term(design: Result) -> Figure:
    figure, (pairs, by_year) = panels(2, (7, 2.9))
    days, years = design.layer("long_term_days"), design.layer("long_term_years")
    pairs.scatter(days["reference_ms"], days["measured_ms"], 7, palette.ACCENT, alpha=0.5, linewidths=0, label="A day")
    pairs.set(xlim=0, ylim=0)
    label(pairs, "Reference, m/s", "Mast, m/s")
    by_year.plot(years["year"], years["reference_ms"], "o-", color=palette.ACCENT, markersize=3.5, label="Each year")
    mean_ms = years["reference_ms"].mean()
    if len(years):
        by_year.axhline(mean_ms, color=palette.INK, linewidth=1, label="All years")
        by_year.set_ylim(min(0.85 * mean_ms, by_year.get_ylim()[0]), max(1.15 * mean_ms, by_year.get_ylim()[1]))
    by_year.axhline(days["reference_ms"].mean(), color=palette.MAST, linewidth=1, linestyle="--", label="The overlap")
    by_year.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    label(by_year, "Year", "Reference, m/s")
    return figure


def _profiles(design: Result) -> Figure:
    figure, both = panels(2, (7, 2.9))
    months, hours = design.layer("wind_by_month"), design.layer("wind_by_hour")
    top_ms = 1.08 * np.nanmax([*months["measured_ms"], *months["long_term_ms"], *hours["measured_ms"]])
    for axes, rows, at, name in zip(
        both, (months, hours), (months["month"], hours["hour"] + 0.5), ("Month", "Hour"), strict=True
    ):
        shares = axes.twinx()
        shares.bar(at, rows["energy_pct"], color=_PALE, alpha=0.6)
        shares.set_ylim(0, 2.2 * max(rows["energy_pct"].max(), 1))
        shares.set_ylabel("Bars: share of the energy, %", size=9)
        shares.tick_params(labelsize=8.5, color=palette.MUTED)
        shares.spines[:].set_visible(False)
        axes.set(zorder=shares.get_zorder() + 1, facecolor="none", ylim=(0, top_ms))
        axes.plot(at, rows["measured_ms"], "o-", color=palette.MAST, markersize=3, linewidth=1.2, label="Measured")
        if "long_term_ms" in rows and rows["long_term_ms"].notna().any():
            axes.plot(at, rows["long_term_ms"], color=palette.INK, linewidth=1.4, label="Long term")
        label(axes, name, "Mean speed, m/s")
    both[0].set_xticks(range(1, 13), [name[0] for name in calendar.month_name[1:]])
    both[1].set(xticks=range(0, 25, 6), xlim=(0, 24))
    return figure


def _exceedance(design: Result) -> Figure:
    figure, (axes,) = panels(1, (4.6, 3))
    figures, chance = design.summary, np.linspace(0.5, 99.5, 199)
    spans = (
        (capitalised(lifetime(design)), "uncertainty_pct", "lifetime_mwh", palette.ACCENT, "-"),
        ("One year", "one_year_uncertainty_pct", "one_year_mwh", palette.MAST, "--"),
    )
    levels = design.layer("exceedance")
    for name, key, column, colour, dashes in spans:
        gwh = [exceeded(figures.get("net_mwh", np.nan), figures.get(key, np.nan), pct) / 1e3 for pct in chance]
        axes.plot(gwh, chance, dashes, color=colour, label=name)
        axes.plot(levels[column] / 1e3, levels["probability_pct"], "o", color=colour, markersize=3.5, clip_on=False)
    axes.set(ylim=(0, 100), yticks=[0, 25, 50, 75, 90, 99])
    label(axes, "Net energy, GWh/yr", "Chance of more, %")
    return figure


def _turbulence(design: Result) -> Figure:
    figure, (axes,) = panels(1)
    rows = design.layer("turbulence")
    speed_ms, name = rows["speed_ms"], rows["turbine_id"].iloc[0]
    axes.plot(speed_ms, rows["ambient_ti_pct"], "--", color=palette.MUTED, label="Ambient")
    axes.plot(speed_ms, rows["effective_ti_pct"], color=palette.ACCENT, label=f"With wakes, at {name}")
    axes.plot(speed_ms, rows["limit_pct"], color=palette.VIOLATION, linewidth=2, label="Its class's limit")
    axes.set_ylim(0)
    axes.xaxis.set_major_locator(MaxNLocator(9, integer=True))
    label(axes, "Wind speed at the hub, m/s", "Turbulence intensity, %")
    return figure
