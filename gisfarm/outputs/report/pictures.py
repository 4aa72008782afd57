"""The report's maps and charts, each as an address that holds the whole picture."""

import base64
import io
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisfarm.outputs import palette
from gisfarm.outputs.maps.figures import currency, setting
from gisfarm.outputs.maps.rose import draw_rose
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.outputs.maps.writing import draw_sheet, sheets_of
from gisfarm.outputs.report.business import business_charts
from gisfarm.outputs.report.charts import label, panels
from gisfarm.outputs.report.impacts import shutdown_chart
from gisfarm.outputs.report.yield_charts import yield_charts
from gisfarm.outputs.result import Result

_MOST_TURBINES_ON_A4 = 70
_LEFT_OUT = ("location", "export-route")
_OBJECTIVES = {
    "lcoe": "Cost of energy, {currency}/MWh",
    "energy": "Energy after wakes, MWh/yr",
    "efficiency": "Array efficiency, %",
    "npv": "Net present value, {currency}",
}


class Picture(NamedTuple):
    caption: str
    address: str
    shape: str
    to_scale: bool = False


def pictures(design: Result, warnings: list[str], for_pdf: bool = False) -> dict[str, Picture]:
    """Draw the sheets and charts that the design has something for, and return them by name."""
    paper = "A4" if len(design.turbines) <= _MOST_TURBINES_ON_A4 else "A3"
    found = {name: _map(design, name, paper, warnings, for_pdf) for name in sheets_of(design) if name not in _LEFT_OUT}
    if len(rose := design.layer("wind_rose")):
        caption = "Share of the year by where the wind comes from, against grid north"
        found["rose"] = _chart(caption, _rose(rose))
    found |= {
        name: _chart(caption, figure) for name, caption, figure in (*yield_charts(design), *business_charts(design))
    }
    if len(design.layer("shutdowns")):
        found["shutdowns"] = _chart("When each turbine stops for flicker", shutdown_chart(design))
    if len(history := design.layer("search_history").dropna(subset="objective")) > 1:
        caption = "The best layout so far, by the search's own fast estimate"
        found["convergence"] = _chart(caption, _convergence(design, history))
    return found


def _map(design: Result, name: str, paper: str, warnings: list[str], for_pdf: bool) -> Picture:
    figure = draw_sheet(design, name, paper, warnings)
    format = "jpeg" if for_pdf else "webp"  # a PDF cannot hold WebP, and would keep it at many times the size
    address = _address(figure, format, f"image/{format}", dpi=200, pil_kwargs={"quality": 88, "method": 2})
    shape = "wide" if figure.get_figwidth() > figure.get_figheight() else "tall"
    return Picture(SHEETS[name].title, address, shape, to_scale=name != "single-line")


def _chart(caption: str, figure: Figure) -> Picture:
    return Picture(caption, _address(figure, "svg", "image/svg+xml", metadata={"Date": None}), "chart")


def _address(figure: Figure, format: str, media_type: str, **options: Any) -> str:
    stream = io.BytesIO()
    figure.savefig(stream, format=format, **options)
    return f"data:{media_type};base64,{base64.b64encode(stream.getvalue()).decode()}"


def _rose(rose: pd.DataFrame) -> Figure:
    width_mm, height_mm = 112, 84
    figure = Figure(figsize=(width_mm / 25.4, height_mm / 25.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width_mm), ylim=(0, height_mm), autoscale_on=False)
    axes.set_axis_off()
    draw_rose(axes, rose, 1, height_mm - 1, height_mm - 2, 9)
    return figure


def _convergence(design: Result, history: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    axes.step(history["done_pct"], history["objective"], where="post", color=palette.ACCENT)
    objective = _OBJECTIVES.get(setting(design, "layout", "objective"), "Objective")
    label(axes, "Search done, %", objective.format(currency=currency(design)))
    axes.set_xlim(0, 100)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    return figure
