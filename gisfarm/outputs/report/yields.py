"""The report's tables of the long term, uncertainty and suitability."""

import numpy as np
import pandas as pd

from gisfarm.outputs.maps.figures import capitalised, setting
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result
from gisfarm.outputs.rows.energy import SUITS
from gisfarm.wind import iec


def yield_tables(design: Result) -> dict[str, ReportTable | None]:
    return {make.__name__[1:]: make(design) for make in (_long_term, _uncertainty, _exceedance, _classes, _suitability)}


def _long_term(design: Result) -> ReportTable | None:
    return tabulated(
        design.layer("long_term_fit"),
        Field("direction_deg", "Reference's direction", "°", 0),
        Field("hours", "Overlap", "h", 0),
        Field("slope", "Slope", "", 3),
        Field("offset_ms", "Offset", "m/s", 2),
        Field("r2", "R²", "", 2),
    )


def _uncertainty(design: Result) -> ReportTable | None:
    rows = design.layer("uncertainty").assign(key=False).to_dict("records")
    if not rows:
        return None
    total = {span: np.linalg.norm([row[span] for row in rows]) for span in ("one_year_pct", "lifetime_pct")}
    return tabulated(
        pd.DataFrame([*rows, {"item": "Total", **total, "reason": "Added in squares", "key": True}]),
        Field("item", "Category"),
        Field("speed_pct", "In speed", "%", 1),
        Field("one_year_pct", "In energy, one year", "%", 1),
        Field("lifetime_pct", f"In energy, {lifetime(design)}", "%", 1),
        Field("reason", "It follows from"),
        marked="key",
    )


def _exceedance(design: Result) -> ReportTable | None:
    levels = design.layer("exceedance")
    return tabulated(
        levels.assign(name=[f"P{pct:g}" for pct in levels["probability_pct"]], key=levels["probability_pct"] == 90),
        Field("name", "Level"),
        Field("one_year_mwh", "Any one year", "GWh", 1, 1e3),
        Field("lifetime_mwh", f"Mean of {lifetime(design)}", "GWh/yr", 1, 1e3),
        marked="key",
    )


def lifetime(design: Result) -> str:
    years = setting(design, "costs", "lifetime_years")
    return f"{years} years" if years else "the farm's life"


def _classes(design: Result) -> ReportTable | None:
    figures = ["design_extreme_ms", "design_mean_ms", "design_turbulence_pct", "design_air_density"]
    listed = design.layer("suitability").dropna(subset="iec_class")[["iec_class", *figures]].drop_duplicates()
    classes = [  # earlier releases wrote only the name
        iec.IecClass.of(name, reference_ms=extreme_ms, mean_ms=mean_ms, intensity=pct / 100, air_density=density)
        for name, extreme_ms, mean_ms, pct, density in listed.fillna(0).itertuples(index=False)
    ]
    quoted = np.array([15.0])
    rows = [
        {"name": str(each), "ti_pct": 100 * each.limit(quoted)[0], "range": f"{each.mean_ms:g} to {2 * each.mean_ms:g}"}
        | {"mean_ms": each.mean_ms, "extreme_ms": each.reference_ms, "shear": "{:g} to {:g}".format(*iec.SHEAR)}
        | {"inflow_deg": iec.MOST_INFLOW_DEG, "air_density": each.air_density}
        for each in classes
    ]
    return tabulated(
        pd.DataFrame(rows),
        Field("name", "Class"),
        Field("ti_pct", "Turbulence at 15 m/s", "%", 1),
        Field("range", "Checked from", "m/s", 0),
        Field("mean_ms", "Mean speed", "m/s", 1),
        Field("extreme_ms", "50-year wind", "m/s", 1),
        Field("shear", "Shear", "", 2),
        Field("inflow_deg", "Inflow", "°", 0),
        Field("air_density", "Air density", "kg/m³", 3),
    )


def _suitability(design: Result) -> ReportTable | None:
    rows = design.layer("suitability")
    return tabulated(
        rows.assign(verdict=rows["verdict"].map(capitalised, na_action="ignore"), key=rows["verdict"] != SUITS),
        Field("turbine_id", "Turbine"),
        Field("iec_class", "Class"),
        Field("effective_ti_pct", "Turbulence", "% at 15 m/s", 1),
        Field("turbulence_use_pct", "At its worst", "% of the limit", 1),
        Field("mean_speed_ms", "Mean speed", "m/s", 2),
        Field("extreme_speed_ms", "50-year wind", "m/s", 1),
        Field("shear", "Shear", "", 2),
        Field("inflow_deg", "Inflow", "°", 1),
        Field("air_density", "Air", "kg/m³", 2),
        Field("least_class", "Least class"),
        Field("verdict", "Verdict"),
        marked="key",
    )
