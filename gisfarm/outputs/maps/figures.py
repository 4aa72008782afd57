"""A design's facts in words and figures, the same on the sheets and in the report."""

import json
import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import pandas as pd
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.language import digits, tr, translatable
from gisfarm.outputs.result import Result

# By key of `summary`: its name, the divisor and decimals that suit a reader, and the unit after dividing.
FIGURES = {
    "turbine_count": ("Turbines", 1, 0, ""),
    "capacity_mw": ("Capacity", 1, 1, "MW"),
    "gross_mwh": ("Gross energy", 1e3, 1, "GWh/yr"),
    "waked_mwh": ("Energy after wakes", 1e3, 1, "GWh/yr"),
    "net_mwh": ("Net energy", 1e3, 1, "GWh/yr"),
    "calibration_factor": ("Wind, fitted by a factor", 1, 3, ""),
    "calibration_exposure_pct": ("For 10 m of exposure", 1, 1, "% of speed"),
    "calibration_error_pct": ("Error at running turbines", 1, 1, "% RMS"),
    "cross_prediction_pct": ("Error between masts", 1, 1, "% RMS"),
    "p90_mwh": ("P90", 1e3, 1, "GWh/yr"),
    "uncertainty_pct": ("Uncertainty", 1, 1, "%"),
    "sensitivity": ("Sensitivity", 1, 1, ""),
    "measured_speed_ms": ("Measured", 1, 2, "m/s"),
    "long_term_speed_ms": ("In the long term", 1, 2, "m/s"),
    "reference_years": ("Reference", 1, 0, "years"),
    "reference_r2": ("R²", 1, 1, ""),
    "cross_validated_error_pct": ("Cross-validated error", 1, 1, "%"),
    "unsuited_count": ("Outside their class", 1, 0, ""),
    "efficiency_pct": ("Array efficiency", 1, 1, "%"),
    "added_net_mwh": ("Net energy added", 1e3, 1, "GWh/yr"),
    "added_lcoe_per_mwh": ("Cost of the added energy", 1, 2, "{currency}/MWh"),
    "existing_loss_mwh": ("Old turbines lose to new wakes", 1, 0, "MWh/yr"),
    "neighbours_loss_mwh": ("Neighbours lose", 1, 0, "MWh/yr"),
    "neighbours_loss_pct": ("Share of their energy", 1, 1, "%"),
    "capacity_factor_pct": ("Net capacity factor", 1, 1, "%"),
    "collector_length_m": ("Collector cables", 1e3, 1, "km"),
    "export_length_m": ("Export line", 1e3, 1, "km"),
    "electrical_loss_mwh": ("Electrical loss", 1, 0, "MWh/yr"),
    "connection_mw": ("Power at the grid", 1, 1, "MW"),
    "connection_mvar": ("Reactive power there", 1, 1, "Mvar"),
    "connection_power_factor": ("Power factor there", 1, 2, ""),
    "export_voltage_rise_pct": ("Voltage rise, export", 1, 1, "%"),
    "max_voltage_rise_pct": ("Voltage rise, feeders", 1, 1, "%"),
    "capacitor_mvar": ("Capacitors", 1, 1, "Mvar"),
    "reactor_mvar": ("Reactors", 1, 1, "Mvar"),
    "road_length_m": ("Access roads", 1e3, 1, "km"),
    "max_noise_dba": ("Loudest home", 1, 1, "dB(A)"),
    "noise_margin_db": ("Least margin to a limit", 1, 1, "dB"),
    "quiet_turbine_count": ("Turbines in quiet modes", 1, 0, ""),
    "noise_loss_mwh": ("Lost to quiet modes", 1, 0, "MWh/yr"),
    "max_flicker_hours": ("Most flicker at a home", 1, 1, "h/yr"),
    "shutdown_hours": ("Turbine stops", 1, 0, "h/yr"),
    "flicker_loss_mwh": ("Lost to shutdowns", 1, 0, "MWh/yr"),
    "visibility_area_km2": ("Land assessed", 1, 0, "km²"),
    "tips_visible_pct": ("Sees a blade tip", 1, 0, "% of it"),
    "hubs_visible_pct": ("Sees a hub", 1, 0, "% of it"),
    "entrance_count": ("Entrances", 1, 0, ""),
    "cut_m3": ("Cut, all works", 1, 0, "m³"),
    "fill_m3": ("Fill, all works", 1, 0, "m³"),
    "capex": ("Capital cost", 1e6, 1, "million {currency}"),
    "opex_per_year": ("Operating cost", 1e6, 2, "million {currency}/yr"),
    "lcoe_per_mwh": ("Cost of energy", 1, 2, "{currency}/MWh"),
    "p90_lcoe_per_mwh": ("Cost of energy at P90", 1, 2, "{currency}/MWh"),
    "npv": ("Net present value", 1e6, 1, "million {currency}"),
    "revenue_per_year": ("Revenue", 1e6, 2, "million {currency}/yr"),
    "capture_price_per_mwh": ("Price earned", 1, 2, "{currency}/MWh"),
    "mean_price_per_mwh": ("Mean market price", 1, 2, "{currency}/MWh"),
    "break_even_price_per_mwh": ("Break-even price", 1, 2, "{currency}/MWh"),
    "equity_irr_pct": ("Return on equity", 1, 1, "%"),
    "equity_npv": ("Value of the equity", 1e6, 1, "million {currency}"),
    "debt": ("Loan", 1e6, 1, "million {currency}"),
    "min_dscr": ("Least cover ratio", 1, 2, ""),
    "p90_min_dscr": ("Least cover ratio at P90", 1, 2, ""),
}
_RULES = (
    translatable("slope over {value} %"),
    translatable("soil under {value} kPa"),
    translatable("unknown ground"),
    translatable("unknown soil"),
    translatable("unknown wind"),
    translatable("rotor over the boundary"),
    translatable("rotor over land not leased"),
    translatable("tip over the ceiling"),
    translatable("spacing from neighbours"),
    translatable("spacing from turbines that stand"),
    translatable("no room for the works"),
    translatable("ambient turbulence"),
)


def number(value: float, decimals: int = 0) -> str:
    if not math.isfinite(value):
        return "–"
    return digits(value, f"z,.{decimals}f").replace("-", "−")


def class_names(edges: Iterable[float]) -> list[str]:
    return [f"{digits(round(low, 6))} – {digits(round(high, 6))}" for low, high in pairwise(edges)]


def key_figures(design: Result, *keys: str) -> list[tuple[str, str, str]]:
    """Return the name, value and unit of each of these figures that the design has."""
    summary, found = design.summary, []
    for key in keys:
        if key in summary:
            name, divisor, decimals, unit = FIGURES[key]
            value = summary[key] / divisor
            decimals += bool(decimals and 0 < abs(value) < 1)
            found.append((tr(name), number(value, decimals), tr(unit, currency=currency(design))))
    return found


def title(design: Result) -> str:
    return design.provenance.get("name") or tr("Wind farm")


def currency(design: Result) -> str:
    return design.provenance.get("currency", "")


def settings(design: Result) -> dict[str, Any]:
    """Return the project as it was resolved for the run."""
    return json.loads(design.provenance.get("project", "{}"))


def thrust_is_estimated(design: Result) -> bool:
    return bool(design.layer("turbine_curves")["ct_is_estimated"].eq(True).any())


def setting(design: Result, table: str, key: str) -> Any:
    return (settings(design).get(table) or {}).get(key)


def half_road_m(design: Result) -> float:
    return (setting(design, "roads", "width_m") or 6) / 2


def widths_of(design: Result, roads: pd.DataFrame) -> Floats:
    """Return the width of each of these roads. One that states none has the project's."""
    return roads["width_m"].astype(float).fillna(2 * half_road_m(design)).to_numpy()


def road_surface(design: Result, roads: pd.DataFrame) -> shapely.Geometry:
    return shapely.union_all(shapely.buffer(roads.geometry.to_numpy(), widths_of(design, roads) / 2))


def crs_name(crs: pyproj.CRS) -> str:
    if code := crs.to_authority(min_confidence=100):
        return f"{crs.name} ({':'.join(code)})"
    if crs.name.lower() in ("unknown", "unnamed") and crs.coordinate_operation:
        return tr("Local {projection}", projection=crs.coordinate_operation.method_name)
    return crs.name


def compass_letters() -> list[str]:
    """Return the letters of north, east, south and west."""
    letters = tr("N E S W").split()
    return letters if len(letters) == 4 else list("NESW")


def rule_name(name: str) -> str:
    """Return the name of an exclusion as it is, and that of one of gisfarm's own rules translated."""
    if name.endswith(", for cables"):
        return tr("{rule}, for cables", rule=rule_name(name.removesuffix(", for cables")))
    if of_type := re.fullmatch(r"(.+?)( \(.+\))", name):
        return rule_name(of_type[1]) + of_type[2]
    for rule in _RULES:
        if found := re.fullmatch(re.escape(rule).replace(r"\{value\}", r"([\d.]+)"), name):
            return capitalised(tr(rule, value=digits(float(found[1]))) if found.groups() else tr(rule))
    return capitalised(name)


def capitalised(name: str) -> str:
    return name[:1].upper() + name[1:]
