"""The layers that the roads stage writes."""

from gisfarm.layers import Layer, real, text

LAYERS = (
    Layer(
        "roads",
        "LineString",
        "New roads, a row between junctions, reaching each turbine and the substation",
        (
            text("road_id", "Its name"),
            text("kind", "`new`, or `upgrade` along an existing track"),
            real("length_m", "Length in plan"),
            real("max_grade_pct", "Steepest grade over 50 m"),
            real("earthworks_m3", "Cut and fill"),
            real("cost", "Surface, earthworks and crossings"),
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
        ),
    ),
)
