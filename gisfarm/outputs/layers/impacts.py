"""The layers of noise, flicker and visibility."""

from gisfarm.outputs.layers.base import Layer, boolean, integer, real, text

TURBINE_COLUMNS = (
    text(
        "noise_mode",
        "Its mode or `stopped`, by night if the day's differs. `evaluate` keeps it; empty it to have one chosen",
    ),
    text("day_noise_mode", "Its mode by day, where the day has other limits"),
    real("sound_power_dba", "Its greatest sound power in `noise_mode`"),
    real("noise_loss_mwh", "Yearly energy lost to quiet modes; negative where others' weaker wakes help it"),
    real("shutdown_hours", "Hours a year in the calendar of stops for flicker"),
    real("flicker_loss_mwh", "Yearly energy lost to those stops"),
)

LAYERS = (
    Layer(
        "homes",
        "Point",
        "The homes, with the noise and flicker at each. Neighbours' turbines count",
        (
            text("home_id", "Its name"),
            real("elevation_m", "Ground elevation, as used"),
            text("nearest_turbine_id", "The farm's nearest turbine"),
            real("distance_m", "To that turbine"),
            real("noise_dba", "By night, at the wind speed at which it is nearest to its limit"),
            real("noise_limit_dba", "The night's limit at that speed"),
            text("limit_source", "`own` if the home has a noise limit of its own, else `project`"),
            real("normal_noise_dba", "The level at that speed if no turbine ran in a quiet mode"),
            real("neighbours_noise_dba", "The level at that speed from the neighbours alone"),
            real("day_noise_dba", "As `noise_dba`, where the day has other limits"),
            real("day_limit_dba", "The day's limit"),
            real("flicker_hours", "In a year, in the worst case, before any shutdown"),
            real("flicker_max_minutes", "On the worst day, before any shutdown"),
            real("flicker_days", "Days of the year with any"),
            real("expected_flicker_hours", "In a year, with the sunshine and the wind rose, before any shutdown"),
            real("left_flicker_hours", "In a year, in the worst case, with the shutdowns"),
            real("left_flicker_max_minutes", "On the worst day, with the shutdowns"),
            real(
                "left_expected_flicker_hours",
                "Expected with the shutdowns. A sensor's limit is on it",
            ),
            text("standing", "`over`, `near` or `within` its limits: the worse of the next two. Empty with no limit"),
            text("noise_standing", "By night and by day. `near` is less than 1 dB under a limit"),
            text("flicker_standing", "`over` counts the shutdowns. `near` is above 75 % of a limit without them"),
        ),
    ),
    Layer(
        "noise_contours",
        "MultiLineString",
        "Lines of equal noise, in the night's modes and the loudest wind",
        (real("noise_dba", "The level"),),
    ),
    Layer(
        "flicker_contours",
        "MultiLineString",
        "Lines of equal worst-case flicker, before any shutdown",
        (real("flicker_hours", "Hours a year"),),
    ),
    Layer(
        "viewpoints",
        "Point",
        "The named viewpoints, and what each sees over bare ground",
        (
            text("name", "Its name"),
            real("distance_m", "To the nearest turbine"),
            integer("tips_seen", "Turbines whose tips it sees"),
            integer("hubs_seen", "Turbines whose hubs it sees"),
            real("spread_deg", "The angle of the horizon that the seen turbines span"),
            real("eye_level_m", "The elevation of the eye"),
        ),
    ),
    Layer(
        "views",
        None,
        "Each turbine from each viewpoint",
        (
            text("name", "The viewpoint"),
            text("turbine_id", "The turbine"),
            real("distance_m", "Between them"),
            real("bearing_deg", "Of the turbine, from grid north"),
            real("height_seen_m", "How much of it shows, from the tip down"),
            boolean("hub_seen", "Does its hub show?"),
            real("base_deg", "The angle of its base above the horizontal, over the curved earth"),
            real("hub_deg", "That of its hub"),
            real("tip_deg", "That of its tip"),
        ),
    ),
    Layer(
        "skylines",
        None,
        "The outline of the ground from each viewpoint, for its wireline. The farthest is the horizon",
        (
            text("name", "The viewpoint"),
            real("within_m", "The distance within which the ground counts"),
            real("first_bearing_deg", "The bearing of the first angle, from grid north"),
            text("angles_deg", "The ground's highest angle, every 0.1° clockwise, separated by spaces"),
        ),
    ),
    Layer(
        "noise_modes",
        None,
        "The modes that each type may run in",
        (
            text("model", "The type"),
            text("mode", "The mode's name"),
            real("sound_power_dba", "At the loudest wind speed"),
            real("max_power_kw", "The most that it generates"),
            integer("night_count", "Turbines that run in it by night"),
            integer("day_count", "And by day"),
        ),
    ),
    Layer(
        "noise_by_speed",
        None,
        "With `noise.background`: each wind speed's level and limit, at up to 200 homes nearest to their limits",
        (
            text("home_id", "The home"),
            text("period", "`night`, `day`, or `day and night`"),
            real("speed_ms", "Standardised to 10 m"),
            real("noise_dba", "The level"),
            real("limit_dba", "The limit"),
        ),
    ),
    Layer(
        "noise_shares",
        None,
        "Each turbine's part in `noise_dba` at the 12 homes nearest to their limits, or at up to 36 that are over one",
        (
            text("home_id", "The home"),
            text("turbine_id", "The turbine"),
            real("noise_dba", "The level from that turbine alone"),
            real("share_pct", "Its share of the sound energy there, in which the neighbours' counts"),
        ),
    ),
    Layer(
        "shutdowns",
        None,
        "The calendar of stops for flicker, on the clock of `flicker.utc_offset_h`. A stop may need sunshine",
        (
            text("turbine_id", "The turbine"),
            text("date", "Month and day, such as `03-21`"),
            text("start", "When it stops"),
            text("end", "When it may start again"),
            integer("minutes", "For how long"),
        ),
    ),
)

RASTERS = {
    "visible_tips": "The number of turbines whose tips are seen",
    "visible_hubs": "The number of turbines whose hubs are seen",
    "wide_terrain": "Ground elevation in metres, coarsely, round the site and under the zones of visibility",
}
