"""The report's tables of the civil works."""

import pandas as pd

from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.report.tabulate import PLACE, Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

_EARTHWORKS = ("roads", "road_areas", "crane_pads", "foundations", "substation_yards")
_WORKS = {name: LOOKS[name].title for name in _EARTHWORKS} | {"foundations": "Ground at foundations"}
_CUT, _FILL = (Field(f"{name.lower()}_m3", name, "m³", 0, summed=True) for name in ("Cut", "Fill"))
_SLOPE = Field("slope_width_m", "Widest slope", "m", 1)
_WIDE_M = 2.0


def civil_tables(design: Result) -> dict[str, ReportTable | None]:
    makers = _earthworks, _platforms, _entrances, _swept_paths, _crossings, _land_take, _land_take_by_cover
    return {make.__name__[1:]: make(design) for make in makers}


def _earthworks(design: Result) -> ReportTable | None:
    if "cut_m3" not in design.summary:
        return None
    totals = {"cut_m3": "sum", "fill_m3": "sum", "slope_width_m": "max"}
    layers = {name: rows for layer, name in _WORKS.items() if len(rows := design.layer(layer))}
    rows = pd.DataFrame([{"works": name, **pd.DataFrame(own).agg(totals)} for name, own in layers.items()])
    surplus = Field("surplus_m3", "Cut less fill", "m³", 0, summed=True)
    rows = rows.assign(surplus_m3=rows["cut_m3"] - rows["fill_m3"])
    return tabulated(rows, Field("works", "Works"), _CUT, _FILL, surplus, _SLOPE)


def _platforms(design: Result) -> ReportTable | None:
    bases = design.layer("foundations")
    pads = design.layer("crane_pads").drop_duplicates("turbine_id").set_index("turbine_id").reindex(bases["turbine_id"])
    own = {key: bases[key].to_numpy(float) + pads[key].fillna(0).to_numpy(float) for key in ("cut_m3", "fill_m3")}
    fall = Field("fall_pct", "Fall", "%", 1), Field("fall_bearing_deg", "Towards", "°", 0)
    levels = (Field("level_m", "Level", "m", 2), *fall, _CUT, _FILL) if "cut_m3" in design.summary else ()
    return tabulated(
        bases.assign(**own, kind=bases["piled"].map({True: "Piled", False: "Gravity"}), pad_m2=pads.area.to_numpy()),
        Field("turbine_id", "Turbine"),
        Field("kind", "Foundation"),
        Field("diameter_m", "Diameter", "m", 1),
        Field("pad_m2", "Crane pad", "m²", 0, summed=True),
        *levels,
    )


def _entrances(design: Result) -> ReportTable | None:
    fields = Field("entrance_id", "Entrance"), Field("road_id", "Road"), *PLACE, Field("angle_deg", "Angle", "°", 0)
    return tabulated(design.layer("entrances"), *fields)


def _swept_paths(design: Result) -> ReportTable | None:
    rows = design.layer("swept_paths")
    rows = rows.assign(hit=rows["obstacle"].notna(), kind=rows["kind"].str.capitalize())
    return tabulated(
        rows[rows["hit"] | (rows["widening_m"] >= _WIDE_M)],
        Field("road_id", "Road"),
        Field("kind", "At"),
        Field("chainage_m", "Chainage", "m", 0),
        Field("widening_m", "Widening", "m", 1),
        Field("oversail_m", "Tip beyond the edge", "m", 1),
        Field("obstacle", "Hits"),
        marked="hit",
    )


def _crossings(design: Result) -> ReportTable | None:
    return tabulated(
        design.layer("crossings"),
        Field("crossing_id", "Crossing"),
        Field("kind", "Kind"),
        Field("name", "Of"),
        Field("crossed_by", "By"),
        Field("line_id", "Line"),
        Field("chainage_m", "Chainage", "m", 0),
        *PLACE,
    )


def _land_take(design: Result) -> ReportTable | None:
    rows = design.layer("land_take")
    uses = {
        "permanent": "Permanent",
        "temporary": "Temporary",
        "easement": "Cable easement",
        "overfly": "Rotor overfly",
    }
    return tabulated(
        rows.assign(owner=rows["owner"].fillna("In no parcel")),
        Field("owner", "Owner"),
        *(Field(f"{key}_m2", title, "ha", 2, 1e4, summed=True) for key, title in uses.items()),
    )


def _land_take_by_cover(design: Result) -> ReportTable | None:
    rows = design.layer("land_take_by_cover")
    rows = rows.assign(cover=rows["cover"].fillna("No class"), all_m2=rows["permanent_m2"] + rows["temporary_m2"])
    uses = {"permanent": "Permanent", "temporary": "Temporary", "all": "Together"}
    areas = (Field(f"{key}_m2", title, "ha", 2, 1e4, summed=True) for key, title in uses.items())
    return tabulated(rows, Field("cover", "Land cover"), *areas)
