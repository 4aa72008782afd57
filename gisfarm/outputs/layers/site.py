"""The layers that show the site itself."""

from gisfarm.outputs.layers.base import Layer, real, text

LAYERS = (
    Layer("boundary", "MultiPolygon", "The site's boundary"),
    Layer("buildable_area", "MultiPolygon", "Where a turbine keeps every rule", (real("area_km2", "Its area"),)),
    Layer(
        "constraints",
        "MultiPolygon",
        "The land inside the boundary that each rule denies to turbines, setbacks included",
        (text("name", "The rule"), real("area_km2", "Its area; rules may overlap")),
    ),
    Layer(
        "no_go",
        "Polygon",
        "Areas that you draw, and that `revise` keeps the farm out of",
        (
            text("name", "Its name in messages"),
            text("blocks", "Any of `turbines`, `roads`, `cables` and `export`, separated by commas. Empty means all"),
        ),
    ),
    *(
        Layer(
            f"exclusion_{plural}",
            geometry,
            f"Exclusions that are {plural}, near the site, without their setbacks",
            (
                text("name", "The exclusion"),
                real("setback_m", "Its setback"),
                text("blocks", "What must keep out, separated by commas"),
            ),
        )
        for plural, geometry in (
            ("areas", "MultiPolygon"),
            ("lines", "MultiLineString"),
            ("points", "MultiPoint"),
        )
    ),
    Layer("existing_roads", "MultiLineString", "Roads near the site", (text("kind", "`main` or `track`"),)),
    Layer("grid_lines", "MultiLineString", "Existing lines that may be tapped"),
    Layer("grid_substations", "Point", "Existing grid substations"),
    Layer("land_cover", "MultiPolygon", "Each class of land cover near the site", (text("cover", "The class"),)),
    Layer("parcels", "MultiPolygon", "The leased land", (text("owner", "Its owner"),)),
    Layer(
        "place_names",
        "Point",
        "The places of `drawing.place_names` round the site",
        (text("name", "Its name"), real("population", "Larger places are labelled first, and in larger type")),
    ),
    Layer(
        "drawing_files",
        None,
        "Copies of the logo and of the user's own catalogue, for the sheets",
        (text("name", "`logo.png` or `catalogue.po`"), text("content", "The file; a picture is in Base64")),
    ),
)

RASTERS = {"terrain": "Ground elevation in metres", "soil": "Bearing capacity in kPa"}
