"""What a result keeps of `[drawing]`, and changes to it for one set of sheets."""

import base64
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.language import Language
from gisfarm.core.notes import Notes
from gisfarm.outputs import origin
from gisfarm.outputs.result import Result, table
from gisfarm.outputs.rows.drawing import CATALOGUE, LOGO, drawing_tables
from gisfarm.project.drawing import DrawingSettings, is_address
from gisfarm.project.loading import load_drawing
from gisfarm.readers.drawing import read_drawing
from gisfarm.readers.languages import parse_catalogue, shipped_language

R = TypeVar("R", bound=Result)

_KEPT_FILES = {"logo": LOGO, "language": CATALOGUE}


def drawing_of(design: Result) -> DrawingSettings:
    """Return the result's `[drawing]`. The path of its base map is the one that leads to it from here."""
    recorded = _project(design).get("drawing") or {}
    stated = {key: value for key, value in recorded.items() if key in DrawingSettings.model_fields}
    basemap = stated.get("basemap")
    if basemap and not is_address(basemap["path"]) and design._inputs:
        stated["basemap"] = basemap | {"path": _basemap_file(design, basemap["path"])}
    return load_drawing(stated, {})


def language_of(design: Result) -> Language:
    """Return the language of the result's sheets and layer titles."""
    if catalogue := _kept_file(design, CATALOGUE):
        return parse_catalogue(catalogue, "The result's catalogue")
    language = drawing_of(design).language
    return shipped_language("en" if isinstance(language, Path) else language)


def logo_of(design: Result) -> bytes:
    """Return the logo as a PNG, or nothing."""
    return base64.b64decode(_kept_file(design, LOGO))


def with_drawing(design: R, overrides: Mapping[str, Any], notes: Notes) -> R:
    """Return the design with some keys of `[drawing]` changed. Their paths are relative to the current folder."""
    if not overrides:
        return design
    settings = load_drawing(drawing_of(design).model_dump(exclude_none=True), overrides)
    changed = {key.split(".")[1] for key in overrides}
    to_read = DrawingSettings.model_construct(**{key: getattr(settings, key) for key in changed})
    rows = drawing_tables(read_drawing(to_read, design.crs, site_bounds(design), notes)).rows
    replaced = {name for key, name in _KEPT_FILES.items() if key in changed}
    rows["drawing_files"] += [
        row for row in design.layer("drawing_files").to_dict("records") if row["name"] not in replaced
    ]
    names = ["drawing_files", *(["place_names"] if "place_names" in changed else [])]
    design = replace(design, layers={**design.layers, **{name: table(name, rows[name], design.crs) for name in names}})
    project = json.dumps(_project(design) | {"drawing": settings.model_dump(mode="json", exclude_none=True)})
    return origin.with_facts(design, design.provenance | {"project": project})


def site_bounds(design: Result) -> Bounds:
    """Return the bounds of the turbines and the boundary."""
    shapes = np.concatenate([design.layer(name).geometry.to_numpy() for name in ("turbines", "boundary")])
    west, south, east, north = shapely.total_bounds(shapes)
    return west, south, east, north


def _basemap_file(design: Result, path: str) -> Path:
    """Find the base map from the project's folder, or else beside the result, as in a copy that was sent on."""
    source = design._inputs[0].absolute()
    is_result = source.suffix.lower() == ".gpkg"
    project = source.parent / design.provenance.get(origin.PROJECT_FILE, source.name) if is_result else source
    places = (project.parent / path, source.parent / path, source.parent / Path(path).name)
    return next((place for place in places if place.exists()), places[0])


def _project(design: Result) -> dict[str, Any]:
    return json.loads(design.provenance.get("project", "{}"))


def _kept_file(design: Result, name: str) -> str:
    rows = design.layer("drawing_files")
    return "".join(rows["content"][rows["name"] == name].dropna())
