"""The report's tables of the wind over the site."""

from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

_SPEED_UP, _RIX = Field("speed_up", "Speed-up", "", 3), Field("rix_pct", "RIX", "%", 1)
_GROUND, _SPEED = Field("elevation_m", "Ground", "m", 0), Field("mean_speed_ms", "Wind", "m/s", 2)


def wind_tables(design: Result) -> dict[str, ReportTable | None]:
    return {
        "masts": tabulated(
            design.layer("masts"),
            *(Field("mast_id", "Mast"), _GROUND, Field("height_m", "Height", "m", 1), _SPEED, _SPEED_UP, _RIX),
        ),
        "mast_predictions": tabulated(
            design.layer("mast_predictions"),
            Field("from_id", "From"),
            Field("to_id", "To"),
            Field("distance_m", "Distance", "km", 1, 1000),
            Field("delta_rix_pct", "ΔRIX", "points", 1),
            Field("predicted_ms", "Predicted", "m/s", 2),
            Field("measured_ms", "Measured", "m/s", 2),
            Field("error_pct", "Error", "%", 1),
        ),
        "references": tabulated(
            design.layer("reference_turbines").dropna(subset="measured_mwh"),
            Field("turbine_id", "Turbine"),
            Field("exposure_m", "Exposure", "m", 0),
            Field("measured_mwh", "Measured", "MWh/yr", 0),
            Field("uncalibrated_mwh", "Before the fit", "MWh/yr", 0),
            Field("calibrated_mwh", "With the fit", "MWh/yr", 0),
            Field("left_out_mwh", "From the others", "MWh/yr", 0),
            Field("error_pct", "Its error", "%", 1),
        ),
        "flow": tabulated(
            design.turbines[design.turbines["speed_up"].notna()],
            *(Field("turbine_id", "Turbine"), _GROUND, _SPEED, _SPEED_UP, _RIX),
            Field("delta_rix_pct", "ΔRIX to the mast", "points", 1),
            Field("air_density", "Air density", "kg/m³", 3),
        ),
    }
