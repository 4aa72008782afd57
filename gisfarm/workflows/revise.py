"""Designs an edited result again with its own settings, and carries over the fields that the user has added."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs import origin, seal, storage
from gisfarm.outputs.geopackage import Design, check_output, read_design
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import table
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.workflows.design import run_design
from gisfarm.workflows.earlier import SUBJECT, note_changes, own_project

PINNED = "substations_by_hand"
"""The row of `provenance` that says that the user has placed them."""
_EDITABLE = ("turbines", "substations")
_SAME_PLACE_M = 0.01
_NULLABLE = {"bool": "boolean", "int16": "Int16", "int32": "Int32", "int64": "Int64"}


def run_revise(
    result: Path,
    effort: Effort,
    *,
    search: bool = False,
    edits: Path | None = None,
    project_file: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    time_limit_s: float | None = None,
    notes: Notes | None = None,
    output: Path | None = None,
) -> Design:
    """Keep the turbines, or with `search` only the locked ones. `edits` holds newer turbines or substations."""
    notes, overrides, earlier = notes or Notes(), overrides or {}, read_design(result)
    facts, kept = earlier.provenance, [path.absolute() for path in (result, edits) if path]
    if output:
        check_output(output, kept)
    with seal.opened(result) as database, storage.snapshot(database) as copy:
        layers = _typed(copy, [name for name, rows in earlier.layers.items() if _own_fields(name, rows)])
    layers = {name: earlier.layer(name) for name in _EDITABLE} | layers | (_edited(edits) if edits else {})
    turbines, substations = (layers[name].to_crs(earlier.crs) for name in _EDITABLE)
    project = own_project(result, facts, project_file, overrides)
    if search and "layout.count" not in overrides and _has_other_count(project, len(turbines)):
        project = own_project(result, facts, project_file, {**overrides, "layout.count": len(turbines)})
        notes.info(SUBJECT, f"The search places {len(turbines)} turbines in all, as many as the result now has.")
    by_hand = len(substations) > 0 and (PINNED in facts or _have_moved(substations, earlier))
    by_hand &= not any(key.startswith("substation.") for key in overrides)

    with tempfile.TemporaryDirectory(prefix="gisfarm-") as scratch:
        given = project
        if by_hand:
            given = _with(
                given, "substation", location=_saved(substations, Path(scratch, "substations.gpkg")), count=(1, 1)
            )
            if project.grid and project.grid.chain is None and not project.substation.location:
                given = _with(given, "grid", chain=True)  # as it was while they were sited
        if search:
            stay = turbines if "locked" in turbines else turbines.assign(locked=False)
            given = _with(given, "layout", locked=_saved(stay, Path(scratch, "turbines.gpkg")))
        layout = None if search else _given(turbines)
        farm = run_design(given, effort, layout=layout, time_limit_s=time_limit_s, notes=notes, output=output)
        passing = f"/{Path(scratch).name}/"
    record = {key: value for key, value in farm.provenance.items() if passing not in key}
    record |= origin.project_facts(project) | {"command": "revise"} | ({PINNED: "true"} if by_hand else {})
    note_changes(facts, record, own_project(result, facts, project_file, {}), notes)
    carried = {name: _with_own_fields(name, farm.layer(name), rows, result, notes) for name, rows in layers.items()}
    said = [*farm.layer("notes").to_dict("records"), *(n._asdict() for n in notes.entries if n.subject == SUBJECT)]
    carried["notes"] = table("notes", said, farm.crs).drop_duplicates(ignore_index=True)
    inputs = (*(path for path in farm._inputs if passing not in path.as_posix()), *kept)
    return origin.with_facts(replace(farm, layers={**farm.layers, **carried}, _inputs=inputs), record)


def _has_other_count(project: Project, count: int) -> bool:
    """Tell whether the project fixes a count that differs from this one. A range is left to the search."""
    least, most = project.layout.count or (0, 1 if project.layout.max_capacity_mw else 0)
    return least == most != count > 0


def _have_moved(substations: gpd.GeoDataFrame, earlier: Design) -> bool:
    """Tell whether the substations have moved. The first release recorded no layout, so its lines' ends are used."""
    if origin.LAYOUT in earlier.provenance:
        xy = [(row["x"], row["y"]) for row in json.loads(earlier.provenance[origin.LAYOUT])["substations"]]
        designed = shapely.MultiPoint(xy)
        if len(xy) != len(substations):
            return True
    else:
        lines = np.concatenate([earlier.feeders.geometry, earlier.export_line.geometry])
        designed = shapely.GeometryCollection(list(shapely.boundary(lines)))
    return not shapely.dwithin(substations.geometry.to_numpy(), designed, _SAME_PLACE_M).all()


def _with(project: Project, name: str, **values: Any) -> Project:
    return project.model_copy(update={name: getattr(project, name).model_copy(update=values)})


def _given(points: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Drop the columns that only describe the earlier design."""
    return points.filter([*origin.GIVEN_COLUMNS, "locked", "geometry"])


def _saved(points: gpd.GeoDataFrame, path: Path) -> Source:
    _given(points).to_file(path)
    return Source(path=path)


def _edited(path: Path) -> dict[str, gpd.GeoDataFrame]:
    try:
        names = [name for name in pyogrio.list_layers(path)[:, 0] if name in _EDITABLE]
    except pyogrio.errors.DataSourceError:
        raise InputError(f"--edits: {path} cannot be opened. Give a GeoPackage.") from None
    layers = _typed(path, names)
    if not layers or not all(isinstance(rows, gpd.GeoDataFrame) and rows.crs for rows in layers.values()):
        raise InputError(f"--edits: {path} needs a layer `turbines` or `substations`, of points with a CRS.")
    return layers


def _typed(path: Path, names: list[str]) -> dict[str, gpd.GeoDataFrame]:
    """Keep the types of whole numbers and switches where some are null. Features without a shape are left out."""
    found = {}
    for name in names:
        rows, info = pyogrio.read_dataframe(path, layer=name), pyogrio.read_info(path, layer=name)
        kinds = {
            field: _NULLABLE[kind]
            for field, kind in zip(info["fields"], info["dtypes"], strict=True)
            if kind in _NULLABLE
        }
        rows = rows.astype({field: kinds[field] for field in _own_fields(name, rows) if field in kinds})
        found[name] = rows[~(rows.geometry.isna() | rows.geometry.is_empty)] if "geometry" in rows else rows
    return found


def _own_fields(name: str, rows: pd.DataFrame) -> list[str]:
    known = {"geometry", *(column.name.casefold() for column in LAYERS[name].columns)}
    return [column for column in rows if column.casefold() not in known] if LAYERS[name].geometry else []


def _with_own_fields(
    name: str, new: gpd.GeoDataFrame, old: gpd.GeoDataFrame, result: Path, notes: Notes
) -> gpd.GeoDataFrame:
    """Copy the user's own fields to features that have not moved. Names cannot match them, as a search reuses names."""
    if not (fields := _own_fields(name, old)):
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
