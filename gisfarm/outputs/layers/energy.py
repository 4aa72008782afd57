"""The tables that explain the energy figure, and say whether the turbines suit their places."""

from gisfarm.outputs.layers.base import Layer, boolean, integer, real, text

TURBINE_COLUMNS = (
    real("effective_ti_pct", "With `[suitability]`: the effective turbulence intensity at 15 m/s"),
    real("turbulence_use_pct", "Its effective turbulence over its class's limit, at the worst speed"),
    text("suitability", "`suits`, or `outside:` and the checks that it fails"),
)

LAYERS = (
    Layer(
        "losses",
        None,
        "The steps from gross to net energy",
        (
            text("item", "The step"),
            real("loss_pct", "Its share of what the step before left"),
            real("loss_mwh", "Energy lost a year"),
            real("remaining_mwh", "Energy left after it"),
        ),
    ),
    Layer(
        "wind_rose",
        None,
        "The climate by sector and speed class, at the height of its source",
        (
            real("direction_deg", "The sector's centre, clockwise from grid north"),
            real("speed_from_ms", "The class's lower edge"),
            real("speed_to_ms", "Its upper edge; null for the last"),
            real("frequency_pct", "Share of the year"),
        ),
    ),
    Layer(
        "wind_by_month",
        None,
        "A wind series by calendar month, at its own height",
        (
            integer("month", "1 for January"),
            real("measured_ms", "The mean speed that was measured"),
            real("long_term_ms", "With `[long_term]`: the mean over the reference's years"),
            real("energy_pct", "The month's share of one turbine's energy, in the long term if that is known"),
        ),
    ),
    Layer(
        "wind_by_hour",
        None,
        "The measured series by hour of the day, by its own clock, or in UTC if its times have offsets",
        (
            integer("hour", "The hour's start"),
            real("measured_ms", "The mean speed"),
            real("energy_pct", "The hour's share of one turbine's energy"),
        ),
    ),
    Layer(
        "long_term_fit",
        None,
        "The mast's speed as slope × the reference's + offset, by the reference's direction",
        (
            real("direction_deg", "The sector's centre"),
            real("hours", "How long both have data in it"),
            real("slope", "Of the line"),
            real("offset_ms", "Of the line"),
            real("r2", "The square of the correlation"),
        ),
    ),
    Layer(
        "long_term_days",
        None,
        "Mean speeds on the days that the mast and the reference both have",
        (
            text("date", "By the reference's clock"),
            real("reference_ms", "The reference"),
            real("measured_ms", "The mast"),
        ),
    ),
    Layer(
        "long_term_years",
        None,
        "The reference's mean speed in each run of twelve months",
        (integer("year", "The year in which its middle lies"), real("reference_ms", "The mean")),
    ),
    Layer(
        "uncertainty",
        None,
        "One standard deviation of the net energy, by category. They add in squares",
        (
            text("item", "The category"),
            real("speed_pct", "As a share of the wind speed, where it is one of the wind"),
            real("one_year_pct", "As a share of one year's energy"),
            real("lifetime_pct", "As a share of the mean energy over the farm's life"),
            text("reason", "What its size follows from"),
        ),
    ),
    Layer(
        "exceedance",
        None,
        "P50, P75, P90 and P99: the net energy that is passed with each probability",
        (
            real("probability_pct", "The probability"),
            real("one_year_mwh", "In any one year"),
            real("lifetime_mwh", "As a yearly mean over the farm's life"),
        ),
    ),
    Layer(
        "suitability",
        None,
        "Each turbine's place, set against its class. What could not be checked is null",
        (
            text("turbine_id", "The turbine"),
            text("iec_class", "Its class"),
            real("ambient_ti_pct", "The effective turbulence intensity at 15 m/s, without wakes"),
            real("effective_ti_pct", "The same with wakes"),
            real("turbulence_use_pct", "Effective turbulence over the class's limit, at the worst speed"),
            real("worst_speed_ms", "That speed"),
            real("mean_speed_ms", "Mean free wind speed at the hub"),
            real("extreme_speed_ms", "The 50-year ten-minute wind at the hub"),
            real("shear", "The power law's exponent across the rotor"),
            real("inflow_deg", "The wind's angle from the horizontal, as a mean weighted by energy"),
            real("air_density", "At the hub, in kg/m³"),
            boolean("complex_terrain", "Is the ground around it complex, so that its turbulence may be higher?"),
            real("design_extreme_ms", "The class's 50-year wind"),
            real("design_mean_ms", "The class's mean speed"),
            real("design_turbulence_pct", "The class's Iref"),
            real("design_air_density", "The class's density of air"),
            text("least_class", "The lowest class that bears its wind and turbulence; `S` if none does"),
            text("verdict", "`suits`, or `outside:` and the checks that it fails"),
        ),
    ),
    Layer(
        "turbulence",
        None,
        "Turbulence intensity by speed, at the turbine that uses most of its limit",
        (
            text("turbine_id", "That turbine"),
            real("speed_ms", "At the hub"),
            real("ambient_ti_pct", "Without wakes"),
            real("effective_ti_pct", "With wakes"),
            real("limit_pct", "Its class's limit; null at speeds that are not checked"),
        ),
    ),
    Layer(
        "turbine_curves",
        None,
        "The curves of the turbine types that are built, in their normal mode and at the site's air density",
        (
            text("model", "The type"),
            real("speed_ms", "Wind speed at the hub"),
            real("power_kw", "Power"),
            real("ct", "Thrust coefficient"),
            boolean("ct_is_estimated", "Was it worked out from the power?"),
        ),
    ),
    Layer(
        "hub_wind",
        None,
        "The wind climate, scaled to the turbines' mean free speed at the hub, in at most 72 sectors",
        (
            real("direction_deg", "Where the wind comes from, against grid north"),
            real("speed_ms", "Its speed"),
            real("probability", "Share of the year"),
        ),
    ),
)
