"""The layers of the civil works. Those of the roads and crane pads are in `roads/layers.py`."""

from gisfarm.outputs.layers.base import Layer, boolean, real, text
from gisfarm.outputs.layers.roads import EARTHWORKS, FALL

_LEVEL = real("level_m", "Finished level, at its centre")
_PERMANENT = "Roads, pads, foundations, yards and their slopes"
_TEMPORARY = "Working strips, laydown areas and swept paths, beyond the permanent land"

LAYERS = (
    Layer(
        "foundations",
        "Polygon",
        "Each turbine's foundation, sized from the turbine and the soil",
        (
            text("turbine_id", "Its turbine"),
            real("diameter_m", "Its diameter"),
            boolean("piled", "Is the soil too weak for a gravity base?"),
            _LEVEL,
            *EARTHWORKS,
            real("cost", "Levelling the ground. The foundation itself is `foundation_cost` in `turbines`"),
            *FALL,
        ),
    ),
    Layer(
        "platforms",
        "MultiPolygon",
        "The one plane that holds a turbine's foundation and pad, with the corners between them and the road",
        (
            text("turbine_id", "Its turbine"),
            real("level_m", "Finished level, at the tower"),
            *FALL,
            real("area_m2", "Its area"),
        ),
    ),
    Layer(
        "substation_yards",
        "Polygon",
        "The fenced yard round each substation",
        (text("substation_id", "Its substation"), _LEVEL, *EARTHWORKS, real("cost", "Levelling the ground"), *FALL),
    ),
    Layer(
        "gates", "LineString", "The gate of each yard, from post to post", (text("substation_id", "Its substation"),)
    ),
    Layer(
        "entrances",
        "Point",
        "Where new roads leave the main roads",
        (
            text("entrance_id", "Its name"),
            text("road_id", "The road that starts there"),
            real("angle_deg", "Between the two roads; 90 is square"),
            real("cost", "Without its flares, which are in `road_areas`"),
        ),
    ),
    Layer(
        "road_areas",
        "Polygon",
        "Paving beyond a road's own width",
        (
            text("road_id", "The road"),
            text("kind", "`flare` at a fork or an entrance, `widening` on a bend, or `turning_area`"),
            real("area_m2", "Its area"),
            *EARTHWORKS,
            real("cost", "Surface and earthworks"),
        ),
    ),
    Layer(
        "slopes",
        "MultiPolygon",
        "The slopes from the edge of the paving to the natural ground",
        (text("kind", "`cut` or `fill`"), real("area_m2", "In plan"), real("max_width_m", "Greatest width in plan")),
    ),
    Layer(
        "swept_paths",
        "MultiPolygon",
        "The ground that a blade lorry sweeps on each bend, fork and entrance",
        (
            text("road_id", "The road that it drives along or into"),
            text("kind", "`bend`, `fork`, `entrance`, or `reversal` where it drives past and backs in"),
            real("chainage_m", "From the road's start"),
            real("radius_m", "Of the flare, where there is one"),
            real("widening_m", "How far the trailer reaches beyond the road's edge"),
            real("oversail_m", "How far the blade's tip does"),
            text("obstacle", "What it hits, if anything"),
        ),
    ),
    Layer(
        "crossings",
        "Point",
        "Where roads, cables and the export line cross watercourses, roads, railways and lines",
        (
            text("crossing_id", "Its name"),
            text("kind", "`watercourse`, `road`, `railway`, `line` or `other`"),
            text("name", "What is crossed"),
            text("crossed_by", "`road`, `cable` or `export line`"),
            text("line_id", "The road, the feeder, or the export line's substation"),
            real("chainage_m", "From the start of that row's line"),
            real("width_m", "The length inside what is crossed; 0 if that is a line"),
        ),
    ),
    Layer(
        "road_profiles",
        None,
        "Each road's vertical alignment. The grade changes evenly from one station to the next",
        (
            text("road_id", "The road"),
            real("chainage_m", "From its start"),
            real("easting_m", "Of the station"),
            real("northing_m", "Of the station"),
            real("ground_m", "Elevation of the natural ground"),
            real("level_m", "Elevation of the road"),
            real("grade_pct", "Positive where it climbs"),
            real("left_slope_m", "Width of the slope on the left: positive in cut, negative in fill"),
            real("right_slope_m", "The same on the right"),
        ),
    ),
    Layer(
        "road_pvis",
        None,
        "Each road's points of vertical intersection, where two grades meet on a parabola, and its two ends",
        (
            text("road_id", "The road"),
            real("chainage_m", "From its start"),
            real("level_m", "Where the two grades meet, which is above a crest and below a sag"),
            real("curve_length_m", "Of the parabola, half on each side; 0 at an end"),
            real("radius_m", "Positive in a sag, negative on a crest"),
            real("grade_in_pct", "Before it"),
            real("grade_out_pct", "After it"),
        ),
    ),
    Layer(
        "land_take",
        None,
        "The land that the farm takes from each owner in `site.parcels`",
        (
            text("owner", "Empty for land in no parcel"),
            real("permanent_m2", _PERMANENT),
            real("temporary_m2", _TEMPORARY),
            real("easement_m2", "The strip over the cables, beyond the permanent land"),
            real("overfly_m2", "Under the rotors, whatever else it is used for"),
        ),
    ),
    Layer(
        "land_take_by_cover",
        None,
        "The land that the farm takes from each class of `site.land_cover`",
        (
            text("cover", "Empty for land that has no class"),
            real("permanent_m2", _PERMANENT),
            real("temporary_m2", _TEMPORARY),
        ),
    ),
)
