"""GeoJSON as RFC 7946 has it: longitude and latitude, cut at the antimeridian."""

import io
import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from gisfarm.outputs.exports.target import Target, layers_of
from gisfarm.outputs.result import Result

_OPTIONS = {"RFC7946": "YES", "COORDINATE_PRECISION": "8"}  # about a millimetre


def write_geojson(design: Result, target: Target) -> list[str]:
    """Write a file for each layer into a folder, or else one file whose features name their `layer`."""
    layers = layers_of(design)
    if target.own_folder:
        for name, rows in layers.items():
            _write(target.file_for(name), _features(rows))
    else:
        _write(target.file, [f for name, rows in layers.items() for f in _features(rows.assign(layer=name))])
    return []


def _features(rows: gpd.GeoDataFrame) -> list[dict[str, Any]]:
    text = io.BytesIO()
    pyogrio.write_dataframe(rows.to_crs("EPSG:4326"), text, driver="GeoJSON", layer_options=_OPTIONS)
    return json.loads(text.getvalue())["features"]


def _write(path: Path, features: list[dict[str, Any]]) -> None:
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, ensure_ascii=False), encoding="utf-8")
