"""The flow model's columns for the turbines, and the tables of the masts."""

import numpy as np
import shapely

from gisfarm.outputs.rows.tables import Figure, Tables, rows_of
from gisfarm.wind.climate import WindResource
from gisfarm.wind.flow.assessment import TurbineFlow, cross_predictions, rms_error_pct
from gisfarm.wind.flow.resource import FlowWind


def flow_tables(flow: TurbineFlow) -> Tables:
    return Tables(turbine_columns={name: values for name, values in flow._asdict().items() if values is not None})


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
