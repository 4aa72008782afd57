"""The flow model's columns for the turbines, and the tables of the masts."""

import numpy as np
import shapely

from gisfarm.energy.calibration import Calibration
from gisfarm.outputs.rows.tables import Figure, Tables, rows_of
from gisfarm.wind.climate import WindResource
from gisfarm.wind.flow.assessment import TurbineFlow, cross_predictions, rms_error_pct
from gisfarm.wind.flow.resource import FlowWind


def flow_tables(flow: TurbineFlow) -> Tables:
    return Tables(turbine_columns={name: values for name, values in flow._asdict().items() if values is not None})


def calibration_tables(fit: Calibration) -> Tables:
    columns = {
        "geometry": shapely.points(fit.references.layout.xy),
        "turbine_id": fit.references.ids,
        "measured_mwh": fit.references.measured_mwh,
        "error_pct": fit.left_out_error_pct,
    }
    named = ("hub_height_m", "used", "uncalibrated_mwh", "calibrated_mwh", "left_out_mwh")
    summary = {"calibration_factor": Figure(np.exp(fit.correction.level), "")}
    if fit.correction.slope_per_m:
        columns["exposure_m"] = fit.exposure_m
        summary["calibration_exposure_pct"] = Figure(fit.correction.pct_per_10_m, "% per 10 m")
    if fit.used.sum() > 1:
        summary["calibration_error_pct"] = Figure(fit.rms_error_pct, "%")
    return Tables({"reference_turbines": rows_of(columns | {name: getattr(fit, name) for name in named})}, summary)


def mast_tables(wind: WindResource) -> Tables:
    if not isinstance(wind, FlowWind) or not len(wind.mast_xy):
        return Tables()
    xy, heights_m = wind.mast_xy, np.array([mast.climate.height_m for mast in wind.masts])
    masts = {
        "geometry": shapely.points(xy),
        "mast_id": [mast.name for mast in wind.masts],
        "height_m": heights_m,
        "elevation_m": wind.model.terrain.height_m(xy),
        "mean_speed_ms": [mast.mean_ms for mast in wind.masts],
        "speed_up": wind.speed_up(xy, heights_m),
        "rix_pct": wind.rix_pct(xy),
    }
    pairs = cross_predictions(wind)
    return Tables(
        {"masts": rows_of(masts), "mast_predictions": [p._asdict() | {"error_pct": p.error_pct} for p in pairs]},
        {"cross_prediction_pct": Figure(rms_error_pct(pairs), "%")} if pairs else {},
    )
