"""Edition 2's rates beside NREL's turbine cost model and LandBOSSE, on the eight farms that they were fitted to."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gisfarm
from benchmarks.common import ROOT, SHARED, markdown, publish
from benchmarks.market import ideal_type

REFERENCE = SHARED / "data/money/landbosse"
CRS, CORNER = "EPSG:32632", np.array([500_000, 5_500_000])
LINES = {
    "turbine": "^Turbines,|^Erection",
    "foundation": "^Foundations|^Piles",
    "substation": "^Substation|^Feeder bays",
    "collection": "^Cable|^Turbine switchgear",
    "grid": "^Export line",
    "management_and_development": "^Development|^Fixed",
}
"""The bill's items in each of the reference's lines. All others are roads."""
LIKE_FOR_LIKE = {
    "price_index": 1,
    "commissioning_per_kw": 0,
    "turbine_contingency_pct": 0,
    "construction_finance_pct": 0,
}


def bill_per_kw(farm: pd.Series) -> dict[str, float]:
    """Design a flat grid of 4 by 8 diameters, with the grid's substation as far off as the reference's."""
    row, column = np.divmod(np.arange(farm["turbines"]), np.ceil(np.sqrt(2 * farm["turbines"])))
    xy = CORNER + farm["rotor_diameter_m"] * np.column_stack([4 * column, 8 * row])
    land, (x, y) = shapely.MultiPoint(xy).envelope.buffer(400), xy.mean(axis=0)
    west, south, east, _ = land.bounds

    def shapes(*geometry: shapely.Geometry) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(geometry=list(geometry), crs=CRS)

    project = {
        "edition": 2,
        "site": {"boundary": shapes(land), "roads": shapes(shapely.LineString([(west, south), (east, south)]))},
        "soil": {"bearing": {"path": shapes(land).assign(kpa=farm["bearing_kpa"]), "field": "kpa"}},
        "wind": {"series": ROOT / "sample_data/mast_80m.csv", "height_m": 80, "shear": 0.14},
        "turbines": [ideal_type(farm["rated_kw"], farm["rotor_diameter_m"], farm["hub_height_m"])],
        "collector": {"voltage_kv": 33},
        "grid": {"substations": shapes(shapely.Point(x, y + 1000 * farm["export_km"])), "voltage_kv": 132},
        "roads": {},
        "costs": LIKE_FOR_LIKE,
    }
    bill = gisfarm.evaluate(gisfarm.load_project(project), shapes(*shapely.points(xy)), time_limit_s=5).costs
    per_kw = bill["cost"] / (farm["turbines"] * farm["rated_kw"])
    found = {line: per_kw[bill["item"].str.contains(items)].sum() for line, items in LINES.items()}
    found["roads"] = per_kw.sum() - sum(found.values())
    found["substation"] *= farm["substation_usd"] > 0
    return found | {"total": sum(found.values())}


def main() -> None:
    known = pd.read_csv(REFERENCE / "beside_gisfarm_usd_per_kw.csv").query("model != 'gisfarm'").to_dict("records")
    lines = [
        "turbine",
        "foundation",
        "roads",
        "collection",
        "substation",
        "grid",
        "management_and_development",
        "total",
    ]
    rows = []
    for (_, farm), theirs in zip(pd.read_csv(REFERENCE / "farms.csv").iterrows(), known, strict=True):
        ours = bill_per_kw(farm)
        name = f"{farm['turbines']:g} × {farm['rated_kw'] / 1000:g} MW, hub {farm['hub_height_m']:g} m"
        cells = [f"{ours[line]:,.0f}; {theirs[line]:,.0f}" for line in lines]
        rows.append([name, *cells, f"{100 * (ours['total'] / theirs['total'] - 1):+.1f} %"])
    header = ["Farm", "Turbines, erected", "Foundations", "Roads and pads", "Cables", "Substation", "Export line"]
    publish("cost-rates", markdown([*header, "Development and fixed", "Total", "Difference"], rows))


if __name__ == "__main__":
    main()
