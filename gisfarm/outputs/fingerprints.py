"""Records each feature that a user may edit, so that a later run can tell what was drawn, changed or deleted."""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import Result
from gisfarm.site.drawn import SNAP_M, DrawnWorks

KEY = "fingerprints"
"""The row of `provenance`."""
NAMED_BY = {
    "turbines": "turbine_id",
    "substations": "substation_id",
    "roads": "road_id",
    "crane_pads": "turbine_id",
    "feeders": "from_id",
    "export_line": "substation_id",
}
"""The layers whose features may be edited, each with the column that tells them apart."""
LINES = {"roads": "roads", "feeders": "feeders", "export_line": "export"}
"""The layers of lines, each with its field of `DrawnWorks`."""
_SAME_M = 0.005


class Fingerprint(NamedTuple):
    """A feature as it was designed. `measures` are its centroid, its length and its bounds.

    `ends` are a line's first and last point. `cells` has a checksum of each column, and `given` marks a line that comes
    from the project.
    """

    name: str
    measures: Sequence[float]
    ends: Sequence[Sequence[float]]
    cells: Mapping[str, str]
    locked: bool
    given: bool
    cost: float

    @property
    def xy(self) -> Sequence[float]:
        return self.measures[:2]

    @property
    def length_m(self) -> float:
        return self.measures[2]


class Compared(NamedTuple):
    """A layer as it is now, beside its fingerprints.

    For each row, `was` is the number of its fingerprint, or -1 if it is new. `edited` marks new and changed shapes.
    """

    rows: gpd.GeoDataFrame
    prints: Sequence[Fingerprint]
    was: Ints
    edited: Bools

    @property
    def missing(self) -> list[Fingerprint]:
        return [self.prints[number] for number in np.setdiff1d(np.arange(len(self.prints)), self.was)]

    def earlier(self, row: int) -> Fingerprint | None:
        return self.prints[self.was[row]] if self.was[row] >= 0 else None


def checksum(value: Any) -> str:
    """Return a cell's checksum, which does not depend on the type that a GIS saved it as. An empty cell has none."""
    if pd.isna(value) or value == "":
        return ""
    text = value if isinstance(value, str) else f"{float(value) + 0.0:.9g}"
    return f"{zlib.crc32(text.encode()) >> 8:06x}"


def fingerprints_of(layer: str, rows: gpd.GeoDataFrame, given: Sequence[shapely.LineString] = ()) -> list[Fingerprint]:
    """Return the fingerprint of each row. A locked line that is made of a `given` one is marked as the project's."""
    zone = shapely.MultiLineString(given).buffer(SNAP_M + 1)
    shapes, columns = rows.geometry.to_numpy(), [column.name for column in LAYERS[layer].columns]
    return [
        Fingerprint(
            row[NAMED_BY[layer]] or "",
            measures,
            shapely.get_coordinates(shape)[[0, -1]].round(1).tolist() if layer in LINES else [],
            {column: checksum(row[column]) for column in columns},
            bool(row["locked"]),
            bool(row["locked"] and (zone.covers(shape) or (layer != "roads" and _continues(shape, given)))),
            round(float(np.nan_to_num(row.get("cost", 0)))),
        )
        for row, shape, measures in zip(
            rows.to_dict("records"), shapes, _measures(shapes).round(3).tolist(), strict=True
        )
    ]


def _continues(cable: shapely.Geometry, given: Sequence[shapely.LineString]) -> bool:
    """Tell whether a cable runs on past the end of a given line, which stopped short."""
    ends = shapely.points(np.array([line.coords[k] for line in given for k in (0, -1)]).reshape(-1, 2))
    return bool((shapely.dwithin(ends, cable, 0.01) & ~shapely.dwithin(ends, cable.boundary, 0.01)).any())


def record(design: Result, drawn: DrawnWorks) -> str:
    """Return the fingerprints of a design as JSON."""
    layers = {}
    for layer in NAMED_BY:
        given = [each.line for each in getattr(drawn, LINES[layer]) if each.given] if layer in LINES else []
        prints = fingerprints_of(layer, design.layer(layer), given)
        layers[layer] = {
            "columns": [column.name for column in LAYERS[layer].columns],
            "features": [list((each._asdict() | {"cells": " ".join(each.cells.values())}).values()) for each in prints],
        }
    return json.dumps(layers, ensure_ascii=False, separators=(",", ":"))


def recorded(facts: Mapping[str, str]) -> dict[str, list[Fingerprint]] | None:
    """Return each layer's fingerprints, or None if the result is from an older release or the record is damaged."""
    try:
        layers, found = json.loads(facts[KEY]), {}
        for layer in NAMED_BY:
            columns = layers[layer]["columns"]
            found[layer] = [
                Fingerprint(name, measures, ends, dict(zip(columns, cells.split(" "), strict=True)), *rest)
                for name, measures, ends, cells, *rest in layers[layer]["features"]
            ]
    except (KeyError, TypeError, ValueError, AttributeError):
        return None
    return found


def compare(layer: str, rows: gpd.GeoDataFrame, prints: Sequence[Fingerprint]) -> Compared:
    """Match each row to a fingerprint: by its shape, or if that has changed, by its name."""
    was, names = np.full(len(rows), -1), rows[NAMED_BY[layer]].tolist()
    if len(rows) and prints:
        index = KDTree([each.measures for each in prints])
        for row, same in enumerate(index.query_ball_point(_measures(rows.geometry.to_numpy()), _SAME_M, p=np.inf)):
            was[row] = next((number for number in sorted(same) if number not in was), -1)
    edited = was < 0
    left = {each.name: number for number, each in enumerate(prints) if each.name and number not in was}
    for changed in np.flatnonzero(edited):
        was[changed] = left.pop(names[changed], -1)
    return Compared(rows, prints, was, edited)


def _measures(shapes: np.ndarray) -> Floats:
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    return np.column_stack([centres, shapely.length(shapes), shapely.bounds(shapes)])
