"""Tells homes from other buildings, by their tags, their size and the land on which they stand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

_LIVED_IN = {
    *("house", "detached", "semidetached_house", "terrace", "residential", "apartments", "bungalow", "farm"),
    *("dormitory", "cabin", "static_caravan", "houseboat", "stilt_house", "ger", "hotel", "hospital", "monastery"),
}
_STAYED_IN = {"hotel", "guest_house", "hostel", "chalet", "apartment", "motel", "nursing_home", "hospital"}
_NOT_LIVED_IN = {
    *("place_of_worship", "fire_station", "fuel", "parking", "shelter", "townhall", "school", "kindergarten"),
    *("toilets", "community_centre", "public_building", "car_wash", "hunting_stand", "recycling"),
}
_WORKING_LAND = {
    *("industrial", "commercial", "retail", "quarry", "landfill", "railway", "cemetery", "allotments", "garages"),
}
_SMALLEST_HOME_M2 = 40.0
UNSURE = "unknown use"


def why_a_home(buildings: gpd.GeoDataFrame, features: gpd.GeoDataFrame) -> pd.Series:
    """Return why each building counts as a home, or "" if it does not.

    Most are tagged only `building=yes`. Such a one counts unless something speaks against it, because a missed home
    is worse than a barn that is kept clear.
    """
    shapes = buildings.geometry.to_numpy()
    tagged = buildings["building"].isin(_LIVED_IN) | buildings[["tourism", "amenity"]].isin(_STAYED_IN).any(axis=1)
    has_address = buildings["addr:housenumber"] != ""
    other_use = (buildings["building"] != "yes") | buildings["amenity"].isin(_NOT_LIVED_IN)
    other_use |= (buildings[["power", "man_made"]] != "").any(axis=1)
    small = (shapely.get_dimensions(shapes) == 2) & (shapely.area(shapes) < _SMALLEST_HOME_M2) & ~has_address
    settled = _on_land(shapes, features, {"residential"})
    at_work = _on_land(shapes, features, _WORKING_LAND) & ~settled
    reasons = np.select(
        [tagged, other_use | small | at_work, has_address, settled],
        ["tagged", "", "address", "in a settlement"],
        UNSURE,
    )
    return pd.Series(reasons, buildings.index)


def _on_land(shapes: np.ndarray, features: gpd.GeoDataFrame, uses: set[str]) -> np.ndarray:
    land = features.geometry[features["landuse"].isin(uses)].to_numpy()
    found = np.zeros(len(shapes), bool)
    found[shapely.STRtree(shapely.centroid(shapes)).query(land, "intersects")[1]] = True
    return found
