"""The report's tables and chart of noise, flicker and visibility."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gisfarm.outputs import palette
from gisfarm.outputs.audiences import AUTHORITY, audience_of
from gisfarm.outputs.homes import noise_margin_db
from gisfarm.outputs.report.critical_homes import critical
from gisfarm.outputs.report.tabulate import PLACE, Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

MOST_HOMES = 300
_MOST_BY_SPEED, _MOST_SPEEDS = 10, 12
_HOME = (
    Field("home_id", "Home"),
    Field("nearest_turbine_id", "Nearest turbine"),
    Field("distance_m", "Distance", "m", 0),
)
_MONTHS = pd.date_range("2025-01-01", periods=13, freq="MS")


def impact_tables(design: Result) -> dict[str, ReportTable | None]:
    makers = _noise, _modes, _turbine_modes, _by_speed, _flicker, _stops, _calendar, _viewpoints
    return {make.__name__[1:]: make(design) for make in makers}


def _listed(design: Result, homes: pd.DataFrame, standing: str) -> pd.DataFrame:
    return critical(homes, standing) if audience_of(design) == AUTHORITY else homes.head(MOST_HOMES)


def _home_fields(design: Result) -> tuple[Field, ...]:
    place = [field._replace(decimals=0) for field in PLACE if audience_of(design) == AUTHORITY]
    return _HOME[0], *place, *_HOME[1:]


def _noise(design: Result) -> ReportTable | None:
    homes = design.layer("homes").dropna(subset="noise_dba")
    homes = homes.assign(margin=noise_margin_db(homes), over=homes["noise_standing"] == "over")
    night = "Night " if homes["day_noise_dba"].notna().any() else ""
    if not design.summary.get("quiet_turbine_count"):
        homes = homes.assign(normal_noise_dba=np.nan)
    return tabulated(
        _listed(design, homes.sort_values(["margin", "noise_dba"], ascending=[True, False]), "noise_standing"),
        *_home_fields(design),
        Field("neighbours_noise_dba", "Neighbours alone", "dB(A)", 1),
        Field("normal_noise_dba", "Without quiet modes", "dB(A)", 1),
        Field("noise_dba", f"{night}level".capitalize(), "dB(A)", 1),
        Field("noise_limit_dba", f"{night}limit".capitalize(), "dB(A)", 1),
        Field("day_noise_dba", "Day level", "dB(A)", 1),
        Field("day_limit_dba", "Day limit", "dB(A)", 1),
        Field("margin", "Margin", "dB", 1),
        marked="over",
    )


def _modes(design: Result) -> ReportTable | None:
    counts = [Field("night_count", "Turbines", "", 0)]
    if design.turbines["day_noise_mode"].notna().any():
        counts = [Field("night_count", "Turbines", "by night", 0), Field("day_count", "Turbines", "by day", 0)]
    return tabulated(
        design.layer("noise_modes"),
        Field("model", "Model"),
        Field("mode", "Mode"),
        Field("sound_power_dba", "Sound power", "dB(A)", 1),
        Field("max_power_kw", "Power", "kW", 0),
        *counts,
    )


def _turbine_modes(design: Result) -> ReportTable | None:
    if not design.summary.get("quiet_turbine_count"):
        return None
    return tabulated(
        design.turbines,
        Field("turbine_id", "Turbine"),
        Field("noise_mode", "Night mode" if design.turbines["day_noise_mode"].notna().any() else "Mode"),
        Field("day_noise_mode", "Day mode"),
        Field("sound_power_dba", "Sound power", "dB(A)", 1),
        Field("noise_loss_mwh", "Energy lost", "MWh/yr", 0, summed=True),
    )


def _by_speed(design: Result) -> ReportTable | None:
    rows, homes = design.layer("noise_by_speed"), design.layer("homes")
    if rows.empty:
        return None
    nearest = homes.loc[noise_margin_db(homes).nsmallest(_MOST_BY_SPEED).index, "home_id"]
    speeds = np.unique(rows["speed_ms"].round())[:_MOST_SPEEDS]
    lines = [
        {"home_id": home, "period": period, "what": what}
        | dict(zip(map(str, speeds), np.interp(speeds, own["speed_ms"], own[column]), strict=True))
        for (home, period), own in rows[rows["home_id"].isin(nearest)].groupby(["home_id", "period"], sort=False)
        for what, column in (("Level", "noise_dba"), ("Limit", "limit_dba"))
    ]
    by_speed = (Field(str(speed), f"{speed:g}", "m/s", 1) for speed in speeds)
    return tabulated(pd.DataFrame(lines), _HOME[0], Field("period", "Period"), Field("what", "dB(A)"), *by_speed)


def _flicker(design: Result) -> ReportTable | None:
    homes = design.layer("homes").loc[lambda rows: rows["flicker_hours"] > 0]
    homes = homes.assign(over=homes["flicker_standing"] == "over")
    return tabulated(
        _listed(design, homes.sort_values(["over", "flicker_hours"], ascending=False), "flicker_standing"),
        *_home_fields(design),
        Field("flicker_days", "Days", "a year", 0),
        Field("flicker_hours", "Worst case", "h/yr", 1),
        Field("flicker_max_minutes", "Worst day", "min", 0),
        Field("expected_flicker_hours", "Expected", "h/yr", 1),
        Field("left_flicker_hours", "With shutdowns", "h/yr", 1),
        Field("left_flicker_max_minutes", "With shutdowns", "min/day", 0),
        Field("left_expected_flicker_hours", "Expected with them", "h/yr", 1),
        marked="over",
    )


def _stops(design: Result) -> ReportTable | None:
    return tabulated(
        design.turbines.loc[lambda rows: rows["shutdown_hours"] > 0],
        Field("turbine_id", "Turbine"),
        Field("shutdown_hours", "In the calendar", "h/yr", 1, summed=True),
        Field("flicker_loss_mwh", "Energy lost", "MWh/yr", 1, summed=True),
    )


def _dated(design: Result) -> pd.DataFrame:
    stops = design.layer("shutdowns")
    return stops.assign(day=pd.to_datetime("2025-" + stops["date"].astype(str), errors="coerce")).dropna(subset="day")


def _calendar(design: Result) -> ReportTable | None:
    """Tabulate the shutdowns, with one row for a turbine's stops at about the same hour on consecutive days."""
    runs: list[dict] = []
    for turbine, stops in _dated(design).groupby("turbine_id", sort=False):
        own: list[dict] = []
        for stop in stops.sort_values(["day", "start"]).itertuples():
            at = pd.Timedelta(f"{stop.start}:00")
            run = next((r for r in own if (stop.day - r["last"]).days <= 3 and abs(at - r["at"]).seconds < 5400), None)
            if run is None:
                own.append(run := {"turbine_id": turbine, "first": stop.day, "start": at, "end": at, "hours": 0})
            run |= {"last": stop.day, "at": at, "start": min(run["start"], at)}
            run |= {"end": max(run["end"], at + pd.Timedelta(minutes=stop.minutes))}
            run["hours"] += stop.minutes / 60
        runs += own
    for run in runs:
        run |= {key: f"{run[key].day} {run[key]:%b}" for key in ("first", "last")}
        run |= {key: f"{_MONTHS[0] + run[key]:%H:%M}" for key in ("start", "end")}
    return tabulated(
        pd.DataFrame(runs),
        Field("turbine_id", "Turbine"),
        Field("first", "From"),
        Field("last", "To"),
        Field("start", "Stops between"),
        Field("end", "and"),
        Field("hours", "Stopped", "h", 1, summed=True),
    )


def _viewpoints(design: Result) -> ReportTable | None:
    return tabulated(
        design.layer("viewpoints"),
        Field("name", "Viewpoint"),
        Field("distance_m", "Nearest turbine", "km", 1, 1000),
        Field("tips_seen", "Tips seen", "", 0),
        Field("hubs_seen", "Hubs seen", "", 0),
        Field("spread_deg", "Spread on the horizon", "°", 0),
    )


def shutdown_chart(design: Result) -> Figure:
    stops = _dated(design)
    minutes = stops.pivot_table("minutes", "turbine_id", stops["day"].dt.day_of_year, "sum", sort=False)
    minutes = minutes.reindex(columns=range(1, 366))
    figure = Figure(figsize=(7, 1 + 0.17 * len(minutes)), layout="constrained")
    axes = figure.add_subplot()
    image = axes.imshow(minutes, palette.SHUTDOWN_RAMP, aspect="auto", interpolation="none", vmin=0)
    starts = (_MONTHS - _MONTHS[0]).days.to_numpy() - 0.5
    axes.set_xticks(starts, [""] * len(starts))
    axes.set_xticks(starts[:-1] + 15, _MONTHS[:-1].strftime("%b"), minor=True)
    axes.set_yticks(range(len(minutes)), minutes.index)
    axes.tick_params(which="both", labelsize=8, length=0)
    axes.grid(axis="x", color=palette.RULE, linewidth=0.5)
    axes.spines[:].set_color(palette.RULE)
    key = figure.colorbar(image, aspect=max(6, len(minutes)), pad=0.02)
    key.set_label("Minutes a day", size=8.5)
    key.ax.tick_params(labelsize=8)
    return figure
