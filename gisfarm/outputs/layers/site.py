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
    Layer("parcels", "MultiPolygon", "The leased land", (text("owner", "Its owner"),)),
)

RASTERS = {"terrain": "Ground elevation in metres", "soil": "Bearing capacity in kPa"}
