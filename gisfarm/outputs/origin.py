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

PROJECT_FILE, OVERRIDES, LAYOUT = "project_file", "overrides", "layout"
"""Rows of `provenance`."""

GIVEN_COLUMNS = ("turbine_id", "model", "noise_mode", "day_noise_mode")
"""What, with its place, makes a turbine of a layout. Its other columns follow from those."""

R = TypeVar("R", bound=Result)


def relative(path: Any, folder: Path) -> str:
    """Never an absolute path, which would show a client the designer's disk."""
    way = Path(_way(path, folder))
    return way.name if way.is_absolute() else way.as_posix()


def _way(path: Any, folder: Path) -> str:
    """For a file that must be found again. From one of Windows's drives to another, only the whole path leads."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return Path(path).as_posix()


def project_facts(project: Project) -> dict[str, str]:
    folder = project._path.parent

    def plain(value: Any) -> Any:
        """Overrides come from Python callers too, as paths and numpy's numbers."""
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, Path | str) and Path(value).is_absolute() and os.path.isdir(Path(value).parent):  # noqa: PTH112
            return _way(value, folder)
        return value.tolist() if hasattr(value, "tolist") else value

    settings = project.model_dump(exclude_none=True)
    if project.flow and "air_density" not in project.wind.model_fields_set:
        del settings["wind"]["air_density"]  # it follows the elevation, and the default is not used
    return {
        "project": json.dumps(settings, default=lambda path: relative(path, folder), ensure_ascii=False),
        PROJECT_FILE: project._path.name,
        OVERRIDES: json.dumps(plain(project._overrides), default=str, ensure_ascii=False),
    }


def point_rows(points: gpd.GeoDataFrame) -> list[dict[str, Any]]:
    """For JSON: each feature's columns, with `x` and `y`."""
    columns = {name: points[name].tolist() for name in points if name != points.active_geometry_name}
    columns |= {"x": points.geometry.x.tolist(), "y": points.geometry.y.tolist()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def layout_of(design: Result) -> dict[str, list[dict[str, Any]]]:
    """Its turbines and substations, in the form that `gisfarm live` is asked in."""
    turbines = design.turbines.filter([*GIVEN_COLUMNS, "geometry"])
    return {"turbines": point_rows(turbines), "substations": point_rows(design.substations[["geometry"]])}


def with_facts(design: R, facts: Mapping[str, str]) -> R:
    """With these in place of its `provenance`."""
    rows = table("provenance", [{"key": key, "value": value} for key, value in facts.items()], design.crs)
    return replace(design, layers={**design.layers, "provenance": rows})


def for_path(design: R, path: Path) -> R:
    """With the way from `path` to its project file. A design that was read from a file keeps what it had."""
    facts = design.provenance
    if not design._inputs or design._inputs[0].name != facts.get(PROJECT_FILE):
        return design
    project = design._inputs[0]
    return with_facts(design, facts | {PROJECT_FILE: _way(project.parent.resolve() / project.name, _home(path))})


def recorded(path: Path) -> dict[str, str]:
    """The `provenance` of a result, without reading its layers. Empty for any other file."""
    try:
        with seal.opened(path) as database:
            return dict(database.execute("SELECT key, value FROM provenance"))
    except InputError:
        return {}


def project_file(path: Path, facts: Mapping[str, str]) -> Path | None:
    """Where the result says, or else beside it."""
    if not (name := facts.get(PROJECT_FILE)):
        return None
    places = (Path(os.path.normpath(_home(path) / name)), _home(path) / Path(name).name)
    return next((place for place in places if place.is_file()), None)


def changed_settings(facts: Mapping[str, str], project: Project) -> dict[str, tuple[Any, Any]]:
    """By key, the result's value and the project's, where they differ. Keys that are new since the result's
    release count only if the project sets them."""
    before, now = (dict(_leaves(json.loads(each.get("project", "{}")))) for each in (facts, project_facts(project)))
    before.setdefault("edition", 1)  # results from before there were editions
    keys = dict.fromkeys([*before, *stated_keys(project)])
    return {key: (before.get(key), now.get(key)) for key in keys if before.get(key) != now.get(key)}


def stated_keys(project: Project) -> list[str]:
    """Those that the file or an override sets."""
    return [key for key, _ in _leaves(project.model_dump(mode="json", exclude_none=True, exclude_unset=True))]


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Keys as `--set` takes them."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _home(path: Path) -> Path:
    return path.resolve().parent
