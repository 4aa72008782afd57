"""The layers that the roads stage writes."""

from gisfarm.outputs.layers.base import LOCKED, Layer, integer, real, text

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
            real("width_m", "Its width, which is less where it leads only to a substation"),
            LOCKED,
        ),
    ),
    Layer(
        "road_bends",
        None,
        "Each road's horizontal alignment: its start, the intersection point of each bend, and its end",
        (
            text("road_id", "The road"),
            real("easting_m", "Of the point"),
            real("northing_m", "Of the point"),
            real("radius_m", "Of the arc that rounds it; 0 at an end"),
            real("turn_deg", "By how much the road turns, positive to the right"),
        ),
    ),
    Layer(
        "laydown_areas",
        "Polygon",
        "Ground at each hardstand that is cleared while the turbine is built",
        (text("turbine_id", "Its turbine"), text("kind", "`blades`, `boom` or `tower`"), real("area_m2", "Its area")),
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
            real("bearing_deg", "The direction in which lorries arrive along it, clockwise from grid north"),
            text("hand", "The side of the road that it is on, as they arrive: `left` or `right`"),
            LOCKED,
        ),
    ),
)
