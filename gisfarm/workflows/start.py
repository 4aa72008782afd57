"""Starts a project for the user's own site, from its boundary, an OpenStreetMap extract and its terrain."""

import os
import shutil
import tempfile
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pyogrio

from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.outputs.safety import replacing
from gisfarm.project.sources import Source, route_to
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.gis.working_crs import working_crs
from gisfarm.readers.osm.extract import check_coverage, read_extract
from gisfarm.readers.osm.layers import CREDIT, Layers, plain_layers
from gisfarm.readers.site.reading import read_boundary
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.sources import about, paths_of
from gisfarm.site.extent import Extent
from gisfarm.workflows.first_project import SITE_FILE, first_project

REACH_M = 10_000.0
"""Features are kept this far round the site."""


class Started(NamedTuple):
    """The files that were written, the count of features in each layer, what is still to be given, and the keys."""

    project: Path
    site: Path
    counts: dict[str, int]
    to_give: list[str]
    settings: dict[str, Any]


def start_project(
    folder: Path, boundary: Source, osm: Source | None, elevation: Source | None, notes: Notes
) -> Started:
    """Write `project.toml` and `site.gpkg` into the folder. Nothing is written if an input is refused."""
    project, site = folder / "project.toml", folder / SITE_FILE
    for path in filter(os.path.lexists, (project, site)):
        raise InputError(f"{path} already exists and would be overwritten. Choose a new or empty folder.")
    with about("--boundary", boundary):
        outline = open_features(boundary, notes, "--boundary", preferred_layer="boundary")
        if not len(outline):
            raise InputError("it has no features. Check that it is the right file and layer.")
    crs = working_crs(None, outline.crs, outline.bounds, notes)
    area = read_boundary(outline, boundary, crs)
    layers: Layers = {}
    problems = Problems()
    if elevation:
        with problems.caught():
            read_elevation(elevation, Extent(crs, area, area.bounds), notes)
    if osm:
        with problems.caught(), about("--osm", osm):
            path, *others = paths_of(osm, "features")
            if others:
                raise InputError("it stands for several files. Give one extract.")
            check_coverage(path, crs, area, notes, "--osm")
            layers = plain_layers(read_extract(path, crs, padded(area.bounds, REACH_M), notes, "--osm"), area)
    problems.raise_any()

    ground = _path_from(folder.resolve(), elevation.path.resolve()) if elevation else None
    text, to_give = first_project(folder.resolve().name, area, layers, ground)
    folder.mkdir(parents=True, exist_ok=True)
    # pyogrio cannot write to a path with ! or ; in it.
    with replacing(site) as temporary, tempfile.TemporaryDirectory(prefix="gisfarm-") as scratch:
        _write_layers(Path(scratch) / SITE_FILE, gpd.GeoDataFrame(geometry=[area], crs=crs), layers)
        shutil.copyfile(Path(scratch) / SITE_FILE, temporary)
    project.write_text(text, encoding="utf-8")
    return Started(project, site, {name: len(layer) for name, layer in layers.items()}, to_give, tomllib.loads(text))


def _path_from(folder: Path, path: Path) -> str:
    """Return a relative path, unless the two share no folder and so would not be moved together."""
    return route_to(path, folder) if path.parts[:2] == folder.parts[:2] else path.as_posix()


def _write_layers(path: Path, boundary: gpd.GeoDataFrame, layers: Layers) -> None:
    """Write the empty layers too, so that what the map lacks can be drawn in."""
    pyogrio.write_dataframe(boundary, path, "boundary", "GPKG", dataset_options={"VERSION": "1.3"})
    lines = ("main_roads", "motorways", "tracks", "railways", "watercourses", "power_lines")
    kinds = dict.fromkeys(lines, "LineString") | dict.fromkeys(("substations", "turbines", "places"), "Point")
    for name, layer in layers.items():
        kind = kinds.get(name, "MultiPolygon")
        options = {"geometry_type": kind, "promote_to_multi": kind == "MultiPolygon"}
        pyogrio.write_dataframe(layer, path, name, "GPKG", layer_options={"DESCRIPTION": CREDIT}, **options)
