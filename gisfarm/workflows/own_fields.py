"""Carries the fields that a user has added to a result over to its revision."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from gisfarm.core.notes import Notes
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.workflows.earlier import SUBJECT

_SAME_PLACE_M = 0.01
_NULLABLE = {"bool": "boolean", "int16": "Int16", "int32": "Int32", "int64": "Int64"}


def read_typed(path: Path, names: list[str]) -> dict[str, gpd.GeoDataFrame]:
    """Keep the types of whole numbers and switches where some are null. Features without a shape are left out."""
    found = {}
    for name in names:
        rows, info = pyogrio.read_dataframe(path, layer=name), pyogrio.read_info(path, layer=name)
        kinds = {
            field: _NULLABLE[kind]
            for field, kind in zip(info["fields"], info["dtypes"], strict=True)
            if kind in _NULLABLE
        }
        rows = rows.astype({field: kinds[field] for field in own_fields(name, rows) if field in kinds})
        found[name] = rows[~(rows.geometry.isna() | rows.geometry.is_empty)] if "geometry" in rows else rows
    return found


def own_fields(name: str, rows: pd.DataFrame) -> list[str]:
    known = {"geometry", *(column.name.casefold() for column in LAYERS[name].columns)}
    return [column for column in rows if column.casefold() not in known] if LAYERS[name].geometry else []


def with_own_fields(
    name: str, new: gpd.GeoDataFrame, old: gpd.GeoDataFrame, result: Path, notes: Notes
) -> gpd.GeoDataFrame:
    """Copy the user's own fields to features that have not moved. Names cannot match them, as roads are renumbered."""
    if not (fields := own_fields(name, old)):
        return new
    old = old.to_crs(new.crs).reset_index(drop=True)
    shapes, old_shapes = new.geometry.to_numpy(), old.geometry.to_numpy()
    near, near_old = shapely.STRtree(old_shapes).query(shapes, "dwithin", _SAME_PLACE_M)
    same = shapely.equals_exact(shapes[near], old_shapes[near_old], _SAME_PLACE_M)
    match = np.full(len(new), -1)
    match[near[same]] = near_old[same]
    if lost := int(old[fields].drop(index=np.unique(match[match >= 0])).notna().any(axis=1).sum()):
        notes.warn(
            SUBJECT,
            f"{lost} features of {name} are not in the new design. What your own fields say of them is only in "
            f"{result.name}.",
        )
    return new.join(old[fields].reindex(match).set_axis(new.index))
