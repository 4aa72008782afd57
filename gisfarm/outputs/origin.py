"""What a result records of the project that made it: its file, its overrides and the layout as designed."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd

from gisfarm.core.errors import InputError
from gisfarm.outputs import seal
from gisfarm.outputs.result import Result, table
from gisfarm.project.schema import Project
from gisfarm.project.sources import relative, route_to

PROJECT_FILE, OVERRIDES, LAYOUT, REVISED = "project_file", "overrides", "layout", "revised_from"
"""Rows of `provenance`."""

GIVEN_COLUMNS = ("turbine_id", "model", "noise_mode", "day_noise_mode")
"""What, with its place, makes a turbine of a layout. Its other columns follow from those."""

R = TypeVar("R", bound=Result)


def project_facts(project: Project) -> dict[str, str]:
    """Return the rows of `provenance` that describe the project, with every default resolved."""
    folder = project._path.parent

    def plain(value: Any) -> Any:
        """Return the value in JSON's types. Python callers also give paths and numpy's numbers."""
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, Path | str) and Path(value).is_absolute() and os.path.isdir(Path(value).parent):  # noqa: PTH112
            return route_to(value, folder)
        return value.tolist() if hasattr(value, "tolist") else value

    settings = project.model_dump(exclude_none=True)
    if project.flow and "air_density" not in project.wind.model_fields_set:
        del settings["wind"]["air_density"]  # it follows the elevation, and the default is not used
    facts = {
        "project": json.dumps(settings, default=lambda path: relative(path, folder), ensure_ascii=False),
        PROJECT_FILE: project._path.name,
        OVERRIDES: json.dumps(plain(project._overrides), default=str, ensure_ascii=False),
    }
    if not project._has_file:
        del facts[PROJECT_FILE]
    return facts


def point_rows(points: gpd.GeoDataFrame) -> list[dict[str, Any]]:
    """Return each feature's columns, with `x` and `y`."""
    columns = {name: points[name].tolist() for name in points if name != points.active_geometry_name}
    columns |= {"x": points.geometry.x.tolist(), "y": points.geometry.y.tolist()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def layout_of(design: Result) -> dict[str, list[dict[str, Any]]]:
    """Return a design's turbines and substations, in the form that `gisfarm live` is asked in."""
    turbines = design.turbines.filter([*GIVEN_COLUMNS, "geometry"])
    return {"turbines": point_rows(turbines), "substations": point_rows(design.substations[["geometry"]])}


def with_facts(design: R, facts: Mapping[str, str]) -> R:
    """Return the design with these facts as its `provenance`."""
    rows = table("provenance", [{"key": key, "value": value} for key, value in facts.items()], design.crs)
    return replace(design, layers={**design.layers, "provenance": rows})


def for_path(design: R, path: Path) -> R:
    """Return the design with its project file named relative to `path`, unless it was read from a file."""
    facts = design.provenance
    if not design._inputs or design._inputs[0].name != facts.get(PROJECT_FILE):
        return design
    project = design._inputs[0]
    return with_facts(design, facts | {PROJECT_FILE: route_to(project.parent.resolve() / project.name, _home(path))})


def recorded(path: Path) -> dict[str, str]:
    """Return a result's `provenance` without reading its layers, or nothing for any other file."""
    try:
        with seal.opened(path) as database:
            return dict(database.execute("SELECT key, value FROM provenance"))
    except InputError:
        return {}


def overrides_of(facts: Mapping[str, str]) -> dict[str, Any] | None:
    """Return the overrides that a result records, or None if it has no such row or the row is damaged."""
    try:
        overrides = json.loads(facts[OVERRIDES])
    except (KeyError, TypeError, ValueError):
        return None
    return overrides if isinstance(overrides, dict) else None


def project_file(path: Path, facts: Mapping[str, str]) -> Path | None:
    """Find a result's project file where the result says, or else beside the result."""
    if not (name := facts.get(PROJECT_FILE)):
        return None
    places = (Path(os.path.normpath(_home(path) / name)), _home(path) / Path(name).name)
    return next((place for place in places if place.is_file()), None)


def changed_settings(facts: Mapping[str, str], project: Project) -> dict[str, tuple[Any, Any]]:
    """Return the result's value and the project's, for each key where they differ. Keys that are new since the
    result's release count only if the project sets them."""
    before, now = (dict(_leaves(json.loads(each.get("project", "{}")))) for each in (facts, project_facts(project)))
    before.setdefault("edition", 1)  # results from before there were editions
    keys = dict.fromkeys([*before, *stated_keys(project)])
    return {key: (before.get(key), now.get(key)) for key in keys if before.get(key) != now.get(key)}


def stated_keys(project: Project) -> list[str]:
    """Return the keys that the file or an override sets."""
    return [key for key, _ in _leaves(project.model_dump(mode="json", exclude_none=True, exclude_unset=True))]


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value with its dotted key, as `--set` takes it."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _home(path: Path) -> Path:
    return path.resolve().parent
