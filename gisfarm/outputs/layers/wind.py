"""The layers that show where the wind was measured, and how it varies over the site."""

from gisfarm.outputs.layers.base import Layer, boolean, real, text

TURBINE_COLUMNS = (
    real("speed_up", "With `[flow]`: the wind at the hub over that at the same height above flat ground"),
    real("rix_pct", "With `[flow]`: the ruggedness index"),
    real("delta_rix_pct", "Its ruggedness index less that of the nearest mast"),
    real("air_density", "With `[flow]`: the air's density at the hub, in kg/m³"),
)

LAYERS = (
    Layer(
        "masts",
        "Point",
        "The masts from which `[flow]` carries the wind",
        (
            text("mast_id", "Its name"),
            real("height_m", "The height of its wind"),
            real("elevation_m", "Ground elevation"),
            real("mean_speed_ms", "Mean wind speed at that height"),
            real("speed_up", "Its wind over that at the same height above flat ground, by the model"),
            real("rix_pct", "The ruggedness index"),
        ),
    ),
    Layer(
        "mast_predictions",
        None,
        "How well each mast, carried by `[flow]`, predicts each other one",
        (
            text("from_id", "The mast that predicts"),
            text("to_id", "The mast that is predicted, at its own height"),
            real("distance_m", "Between them"),
            real("delta_rix_pct", "The second's ruggedness index less the first's"),
            real("predicted_ms", "The mean speed that the first gives there"),
            real("measured_ms", "The second's own mean speed"),
            real("error_pct", "By how much the prediction is too high"),
        ),
    ),
    Layer(
        "reference_turbines",
        "Point",
        "The running turbines to which `[calibration]` fits the wind. Energies are for a year, after wakes",
        (
            text("turbine_id", "Its name"),
            real("hub_height_m", "Its hub height"),
            real("exposure_m", "Its ground's height over the surroundings, where that is fitted"),
            boolean("used", "Was the wind fitted to it? The others only cast wakes"),
            real("measured_mwh", "As given"),
            real("uncalibrated_mwh", "By the model, without the fit"),
            real("calibrated_mwh", "With the fit"),
            real("left_out_mwh", "With a fit to the other turbines alone"),
            real("error_pct", "By how much that is too high"),
        ),
    ),
)

RASTERS = {"wind": "Mean wind speed at hub height in m/s"}
