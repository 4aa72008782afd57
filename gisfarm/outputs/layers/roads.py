"""The layers that the roads stage writes."""

from gisfarm.outputs.layers.base import Layer, integer, real, text

EARTHWORKS = (
    real("cut_m3", "Dug out, with its slopes"),
    real("fill_m3", "Built up, with its slopes"),
    real("slope_width_m", "The widest of its slopes, in plan"),
)

FALL = (
    real("fall_pct", "The platform's slope, by which it drains"),
    real("fall_bearing_deg", "The way that water runs on it, clockwise from grid north"),
)

LAYERS = (
    Layer(
        "roads",
        "LineString",
        "New roads to each turbine and the substation: a row between junctions, drawn away from the main road",
        (
            text("road_id", "Its name"),
            text("kind", "`new`, `upgrade` along an existing track, or `turning_head`"),
            real("length_m", "Length in plan"),
            real(
                "max_grade_pct", "Steepest grade of the finished road. With `through_towers`, of the ground over 50 m"
            ),
            real("earthworks_m3", "Cut and fill"),
            integer("crossings", "Priced features crossed, such as rivers"),
            real("cost", "Surface, earthworks and crossings"),
            real("design_grade_pct", "The same, but empty where the road has no levels"),
            *EARTHWORKS,
        ),
    ),
    Layer(
        "crane_pads",
        "Polygon",
        "A hardstand at each turbine",
        (
            text("turbine_id", "The turbine that it serves"),
            real("earthworks_m3", "Cut and fill"),
            real("cost", "Surface and earthworks"),
            real("level_m", "Finished level of the platform that it shares with the foundation, at the tower"),
            *EARTHWORKS,
            *FALL,
        ),
    ),
)
