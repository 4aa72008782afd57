"""Sorts the features of an OpenStreetMap extract into plain layers, with numbers in columns of their own."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.readers.osm.homes import why_a_home

CREDIT = "© OpenStreetMap contributors (ODbL)"
Layers = dict[str, gpd.GeoDataFrame]

_MAIN_ROADS = ["trunk", "primary", "secondary", "tertiary"]
_RAILWAYS = ["rail", "light_rail", "narrow_gauge", "preserved", "tram"]
_PLACES = ["city", "town", "village", "suburb", "hamlet", "isolated_dwelling", "farm"]
_STRICT_CLASSES = ["1", "1a", "1b", "2", "3", "4", "97"]  # the IUCN's I to IV, and Natura 2000
_KIOSK_M2 = 200.0


def plain_layers(features: gpd.GeoDataFrame, site: shapely.Geometry) -> Layers:
    """Return every layer, some perhaps empty. Each feature has its `name`, its `kind` and its distance to the site."""
    dimension = shapely.get_dimensions(features.geometry.to_numpy())
    points, lines, areas = (features[dimension == each] for each in range(3))
    lines_above = lines[lines["tunnel"] != "yes"]
    roads = [*_MAIN_ROADS, *(f"{kind}_link" for kind in _MAIN_ROADS), "unclassified"]
    buildings = _buildings(features[dimension != 1], areas)
    named = points.assign(population=_numbers(points["population"], {"": 1}, np.inf))[points["name"] != ""]
    layers = {
        "main_roads": _picked(lines_above, highway=roads),
        "motorways": _picked(lines_above, highway=["motorway", "motorway_link"]),
        "tracks": _picked(lines_above, "tracktype", highway=["track"]),
        "railways": _picked(lines_above, railway=_RAILWAYS),
        **buildings,
        "settlements": _picked(areas, landuse=["residential"]),
        "water": _picked(areas, natural=["water"], landuse=["reservoir", "basin"], waterway=["riverbank"]),
        "watercourses": _picked(lines_above, waterway=["river", "stream", "canal"]),
        "wetland": _picked(areas, natural=["wetland"]),
        "forest": _picked(areas, landuse=["forest"], natural=["wood"]).assign(kind="forest"),
        "protected_areas": _protected_areas(areas),
        "power_lines": _power_lines(lines),
        "substations": _substations(features[dimension != 1]),
        "turbines": _turbines(features[dimension != 1], buildings["homes"]),
        "places": _picked(named, "population", place=_PLACES),
    }
    return {name: layer.assign(distance_m=layer.distance(site).round()) for name, layer in layers.items()}


def _picked(features: gpd.GeoDataFrame, *columns: str, **wanted: list[str]) -> gpd.GeoDataFrame:
    """Return the features that have one of the wanted values of a tag, which becomes their `kind`."""
    matches = [features[tag].isin(values) for tag, values in wanted.items()]
    kind = np.select(matches, [features[tag].to_numpy(object) for tag in wanted], "")
    return features.assign(kind=kind).loc[kind != "", ["name", "kind", *columns, "geometry"]]


def _buildings(features: gpd.GeoDataFrame, areas: gpd.GeoDataFrame) -> Layers:
    """Split the buildings into homes and others. One that is mapped as a point becomes a square of 10 m."""
    built = features[~features["building"].isin(["", "no"]) & (features["power"] == "")]
    # A lone farm may be mapped only by its name.
    lone = features[features["place"].isin(["isolated_dwelling", "farm"]) & (features.geom_type == "Point")]
    reason = why_a_home(built, areas)
    near = shapely.STRtree(built.geometry[reason != ""].to_numpy()).query(lone.geometry.to_numpy(), "dwithin", 150)
    lone = lone.drop(lone.index[near[0]]).drop(built.index, errors="ignore")
    every = pd.concat([built.assign(kind=built["building"], why=reason), lone.assign(kind=lone["place"], why="tagged")])
    every.geometry = every.geometry.where(every.geom_type != "Point", every.buffer(5, cap_style="square"))
    homes = every.loc[every["why"] != "", ["name", "kind", "why", "geometry"]]
    homes = homes.assign(home_id=[f"H{number + 1}" for number in range(len(homes))])
    return {"homes": homes, "other_buildings": every.loc[every["why"] == "", ["name", "kind", "geometry"]]}


def _protected_areas(areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Mark reserves and national parks as `strict`. Landscape parks, which often hold turbines, are not."""
    found = _picked(areas, "protect_class", leisure=["nature_reserve"], boundary=["national_park", "protected_area"])
    unclassed = (found["protect_class"] == "") & (found["kind"] == "nature_reserve")
    strict = found["protect_class"].isin(_STRICT_CLASSES) | unclassed | (found["kind"] == "national_park")
    return found.assign(strict=strict.astype(int))


def _voltages_kv(text: str) -> list[float]:
    """Read a tag such as `110000;20000`, which is in volts unless it says kV."""
    found = (re.fullmatch(r"(\d+(?:\.\d+)?) ?(k?)v?", part.strip().lower()) for part in text.split(";"))
    return sorted({float(each[1]) / (1 if each[2] else 1000) for each in found if each and float(each[1])})


def _power_lines(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    found = _picked(lines, "operator", "voltage", "location", power=["line", "minor_line", "cable"])
    buried = (found["kind"] == "cable") | found["location"].isin(["underground", "underwater"])
    highest_kv = np.array([max(_voltages_kv(text), default=np.nan) for text in found["voltage"]], float)
    found = found.assign(kind=found["kind"].where(~buried, "cable"), voltage_kv=highest_kv)
    return found.drop(columns=["voltage", "location"])


def _substations(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a point for each voltage of a substation, from 10 kV up. A `kiosk` only feeds a street."""
    found = _picked(features, "operator", "voltage", "substation", power=["substation", "sub_station", "station"])
    levels = [_voltages_kv(text) for text in found["voltage"]]
    highest_kv = np.array([max(each, default=np.nan) for each in levels], float)
    is_small = (found.area > 0) & (found.area < _KIOSK_M2) | np.array([min(kv, default=1) < 1 for kv in levels], bool)
    is_kiosk = (found["substation"] == "minor_distribution") | (is_small & ~(highest_kv > 50))
    kind = np.select([is_kiosk, found["substation"] == "traction"], ["kiosk", "traction"], "substation")
    found = found.assign(kind=kind, geometry=found.centroid).drop(columns=["voltage", "substation"])
    usable = [[kv for kv in each if kv >= 10] or [np.nan] for each in levels]
    rows = np.repeat(np.arange(len(found)), np.array([len(each) for each in usable], int))
    return found.iloc[rows].assign(voltage_kv=np.concatenate([[], *usable])).reset_index(drop=True)


def _turbines(features: gpd.GeoDataFrame, homes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the wind turbines. One of unknown size is `small` if it is too near a home to be large."""
    is_wind = (features["generator:source"] == "wind") | (features["power_source"] == "wind")
    found = features[is_wind & (features["power"] == "generator")]
    columns = {
        "name": found["name"].where(found["name"] != "", found["ref"]),
        "model": (found["manufacturer"] + " " + found["model"]).str.strip(),
        "hub_height_m": _numbers(found["height:hub"], {"": 1, "m": 1, "ft": 0.3048}, 350),
        "rotor_diameter_m": _numbers(found["rotor:diameter"], {"": 1, "m": 1, "ft": 0.3048}, 350),
        "rated_kw": _numbers(found["generator:output:electricity"], {"w": 0.001, "kw": 1, "mw": 1000}, 30_000),
    }
    turbines = gpd.GeoDataFrame(columns, geometry=found.centroid)
    sizes = turbines[["hub_height_m", "rotor_diameter_m", "rated_kw"]]
    by_a_home = np.zeros(len(turbines), bool)
    by_a_home[shapely.STRtree(homes.geometry.to_numpy()).query(turbines.geometry.to_numpy(), "dwithin", 200)[0]] = True
    is_small = (sizes < [30, 25, 100]).any(axis=1) | (sizes.isna().all(axis=1) & by_a_home)
    turbines["kind"] = np.where(is_small, "small", "large")
    twins = shapely.STRtree(turbines.geometry.to_numpy()).query(turbines.geometry.to_numpy(), "dwithin", 5)
    return turbines.drop(turbines.index[twins[1, twins[0] < twins[1]]])  # mapped both as a point and as an outline


def _numbers(texts: pd.Series, units: dict[str, float], most: float) -> np.ndarray:
    """Read values such as `2.5 MW`. One in another unit, or over `most`, is unknown."""
    found = [re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]*)", text.strip().lower()) for text in texts]
    values = np.array([float(each[1]) * units.get(each[2], np.nan) if each else np.nan for each in found], float)
    return np.where(values <= most, values, np.nan)
