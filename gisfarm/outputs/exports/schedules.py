"""The design as plain tables, with the coordinates that a surveyor stakes out."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.outputs import fingerprints
from gisfarm.outputs.audiences import without_withheld
from gisfarm.outputs.exports.target import feature_name, layers_of
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.levels import planes_of
from gisfarm.outputs.profiles import profiles_of
from gisfarm.outputs.result import Result
from gisfarm.outputs.setting_out import SettingOut

_POINTS = {"turbines": "turbine", "substations": "substation", "junctions": "junction"}
_ALIGNMENTS = {"roads": "road", "feeders": "cable", "export_line": "export line", "crane_pads": "crane pad"}
_CIVIL = ("foundations", "substation_yards", "entrances", "road_areas", "swept_paths", "crossings")
_SCHEDULED = (*_POINTS, *_ALIGNMENTS, *_CIVIL, "homes", "viewpoints", "violations")


def schedules(design: Result) -> dict[str, pd.DataFrame]:
    """Return the schedules that have rows, by name."""
    layers = {name: rows for name, rows in layers_of(design).items() if name in _SCHEDULED}
    tables = {name: _schedule(rows) for name, rows in layers.items()}
    for name, rows in (
        ("stakeout", _points(design, layers)),
        ("setting_out", _set_out_points(design)),
        ("alignments", _vertices(design, layers)),
    ):
        if found := list(rows):
            tables[name] = _schedule(gpd.GeoDataFrame(found, crs=design.crs))
    tables |= {
        name: without_withheld(design, name, design.layer(name))
        for name, layer in LAYERS.items()
        if layer.geometry is None
    }
    tables["provenance"] = tables["provenance"][tables["provenance"]["key"] != fingerprints.KEY]  # too long for a cell
    return {
        name: rows
        for name, rows in tables.items()
        if len(rows) and name not in ("search_history", "drawing_files", "skylines")
    }


def _schedule(rows: gpd.GeoDataFrame) -> pd.DataFrame:
    """Drop the geometry, and give points their coordinates to the millimetre instead."""
    table = pd.DataFrame(rows.drop(columns="geometry"))
    if not (rows.geom_type == "Point").all():
        return table
    degrees = rows.geometry.to_crs("EPSG:4326")
    place = {"easting_m": rows.geometry.x.round(3), "northing_m": rows.geometry.y.round(3)}
    place |= {"longitude": degrees.x.round(8), "latitude": degrees.y.round(8)}
    table = table.drop(columns=list(place), errors="ignore")
    names = next((i for i, dtype in enumerate(table.dtypes) if dtype.kind != "O"), len(table.columns))
    parts = [table.iloc[:, :names], pd.DataFrame(place), table.iloc[:, names:]]
    crs = rows.crs.to_string().removeprefix("+")  # which a spreadsheet would take for a formula
    return pd.concat(parts, axis=1).assign(crs=crs)


def _points(design: Result, layers: dict[str, gpd.GeoDataFrame]) -> Iterator[dict[str, Any]]:
    """A point's elevation is its finished level, or the ground's where nothing is levelled."""
    planes = planes_of(design)
    for layer, kind in _POINTS.items():
        for row in layers[layer].to_dict("records") if layer in layers else []:
            name, ground_m = feature_name(layer, row), row.get("elevation_m", np.nan)
            levels = {"elevation_m": planes[name].level_m if name in planes else ground_m, "ground_m": ground_m}
            yield {"point_id": name, "kind": kind, **levels, "geometry": row["geometry"]}


def _set_out_points(design: Result) -> Iterator[dict[str, Any]]:
    for name, points in SettingOut(design).everywhere():
        for number, (marks, z, level_m) in enumerate(points, 1):
            place = {"level_m": round(level_m, 3), "geometry": shapely.Point(z.real, z.imag)}
            yield {"sheet": name, "marks": marks, "point": number, **place}


def _vertices(design: Result, layers: dict[str, gpd.GeoDataFrame]) -> Iterator[dict[str, Any]]:
    planes, profiles = planes_of(design), profiles_of(design)
    for layer, kind in _ALIGNMENTS.items():
        for index, row in enumerate(layers[layer].to_dict("records") if layer in layers else [], 1):
            name = f"Export line {index}" if layer == "export_line" else feature_name(layer, row)
            xy = shapely.get_coordinates(row["geometry"])[: -1 if layer == "crane_pads" else None]
            chainage_m = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum()).round(3)
            level_m = np.full(len(xy), np.nan)
            if layer == "roads" and row["road_id"] in profiles:
                level_m = profiles[row["road_id"]].at(chainage_m)[0]
            elif layer == "crane_pads" and row["turbine_id"] in planes:
                level_m = planes[row["turbine_id"]]._replace(level_m=row["level_m"]).at(xy)
            for i, point in enumerate(shapely.points(xy)):
                place = {"chainage_m": chainage_m[i], "level_m": level_m[i].round(3), "geometry": point}
                yield {"feature": name, "kind": kind, "vertex": i + 1, **place}
