"""The design as plain tables, with the coordinates that a surveyor stakes out."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.outputs.exports.target import feature_name, layers_of
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import Result

_POINTS = {"turbines": "turbine", "substations": "substation", "junctions": "junction"}
_ALIGNMENTS = {"roads": "road", "feeders": "cable", "export_line": "export line", "crane_pads": "crane pad"}
_CIVIL = ("foundations", "substation_yards", "entrances", "road_areas", "swept_paths", "crossings")
_SCHEDULED = (*_POINTS, *_ALIGNMENTS, *_CIVIL, "homes", "viewpoints", "violations")


def schedules(design: Result) -> dict[str, pd.DataFrame]:
    """Return the schedules that have rows, by name."""
    layers = {name: rows for name, rows in layers_of(design).items() if name in _SCHEDULED}
    tables = {name: _schedule(rows) for name, rows in layers.items()}
    for name, rows in (("stakeout", _points(layers)), ("alignments", _vertices(layers))):
        if found := list(rows):
            tables[name] = _schedule(gpd.GeoDataFrame(found, crs=design.crs))
    tables |= {name: design.layer(name) for name, layer in LAYERS.items() if layer.geometry is None}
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


def _points(layers: dict[str, gpd.GeoDataFrame]) -> Iterator[dict[str, Any]]:
    for layer, kind in _POINTS.items():
        for row in layers[layer].to_dict("records") if layer in layers else []:
            name, ground_m = feature_name(layer, row), row.get("elevation_m", np.nan)
            yield {"point_id": name, "kind": kind, "elevation_m": ground_m, "geometry": row["geometry"]}


def _vertices(layers: dict[str, gpd.GeoDataFrame]) -> Iterator[dict[str, Any]]:
    for layer, kind in _ALIGNMENTS.items():
        for index, row in enumerate(layers[layer].to_dict("records") if layer in layers else [], 1):
            name = f"Export line {index}" if layer == "export_line" else feature_name(layer, row)
            xy = shapely.get_coordinates(row["geometry"])[: -1 if layer == "crane_pads" else None]
            chainage_m = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum()).round(3)
            for vertex, (point, along_m) in enumerate(zip(shapely.points(xy), chainage_m, strict=True), 1):
                yield {"feature": name, "kind": kind, "vertex": vertex, "chainage_m": along_m, "geometry": point}
