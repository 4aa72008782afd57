"""Writes a design as one GeoPackage, and reads it back."""

import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from gisfarm.core.errors import InputError
from gisfarm.core.language import translating
from gisfarm.outputs import origin, safety, seal, storage, wind_grid
from gisfarm.outputs.audiences import OWNER, audience_of, without_withheld
from gisfarm.outputs.drawing import language_of
from gisfarm.outputs.homes import with_standings
from gisfarm.outputs.layers.catalogue import FORMAT_VERSION, LAYERS, RASTERS
from gisfarm.outputs.looks import legend
from gisfarm.outputs.qgis import stored
from gisfarm.outputs.qgis.project import project_xml
from gisfarm.outputs.relief import relief
from gisfarm.outputs.result import Result, table
from gisfarm.outputs.styles import default_style, layer_styles, raster_styles
from gisfarm.project.sources import route_to

_ALWAYS_WRITTEN = {
    *("turbines", "substations", "junctions", "feeders", "export_line", "roads", "no_go", "violations"),
    *("summary", "costs", "provenance"),
}
# QGIS stacks a dropped file's layers by name, and draws measured rasters from black to white whatever their
# style. With this prefix they come last, and the relief covers them.
_ZONE = "zone_"
_STORAGE_ERRORS = (OSError, sqlite3.Error, DataSourceError, DataLayerError, RasterioError, CPLE_BaseError)
_COPY, _LAND, _ESTIMATE, _INTERRUPTED, _FINISHED = _GRADES = (
    "a copy for others",
    "bare land",
    "a quick assessment",
    "an interrupted design",
    "a finished design",
)
"""The kinds of result, from the least complete. A result never replaces a more complete one."""

_found_at_start: dict[str, tuple[int, ...]] = {}
"""The stamp of each output, from when this process checked it until it writes it."""


class KeptElsewhereError(InputError):
    """The design could not take the name that was asked for, and is at `path`."""

    path: Path


class Design(Result):
    """A wind farm, layer for layer as its GeoPackage holds it. A stage that did not run has empty layers."""

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the GeoPackage. An earlier one stays whole until the new one is complete."""
        write_design(origin.for_path(self, Path(path)), Path(path))


def check_output(path: Path, inputs: Iterable[Path], command: str = "design") -> None:
    """Raise InputError unless the command's result could be written to `path` now, with nothing lost."""
    _check_output(path, inputs, {"command": command})
    _found_at_start[os.path.realpath(path)] = safety.stamp(path)


def _check_output(path: Path, inputs: Iterable[Path], facts: Mapping[str, str]) -> None:
    _check_suffix(path)
    safety.check_writable(path, inputs)
    _check_journals(path)
    _check_earlier_result(path, _grade(facts))


def write_design(design: Result, path: Path) -> None:
    """Replace `path` in one step, or else keep the design elsewhere and raise InputError saying where."""
    _check_suffix(path)
    finished = _build(design, path)
    expected = _found_at_start.pop(os.path.realpath(path), safety.stamp(path))

    def last_check() -> None:
        _check_journals(path)
        if safety.stamp(path) not in (expected, ()):
            raise InputError(f"{path} was written by another run in the meantime, and stays as it is.")

    try:
        # Checked again, since the file may have been opened or edited during the search.
        _check_output(path, design._inputs, design.provenance)
        with safety.replacing(path, last_check=last_check) as temporary:
            shutil.copyfile(finished, temporary)
    except InputError as error:
        kept = _keep(finished, path)
        elsewhere = KeptElsewhereError(f"{error} This run's result is kept as {kept}")
        elsewhere.path = kept
        raise elsewhere from None
    shutil.rmtree(finished.parent, ignore_errors=True)


def write_copy(design: Result, temporary: Path, path: Path) -> None:
    """Write a design to `temporary`, which is to become `path`. Raise InputError if that would lose anything."""
    _check_journals(path)
    _check_earlier_result(path, _grade(design.provenance))
    project = origin.project_file(design._inputs[0], design.provenance) if design._inputs else None
    if project:
        route = route_to(project, path.resolve().parent)
        design = origin.with_facts(design, design.provenance | {origin.PROJECT_FILE: route})
    finished = _build(design, path)
    try:
        shutil.copyfile(finished, temporary)
    finally:
        shutil.rmtree(finished.parent, ignore_errors=True)


def read_design(path: str | os.PathLike[str]) -> Design:
    """Read a GeoPackage that gisfarm wrote. If it was edited since, its `notes` gain a warning."""
    path = Path(path)
    try:
        with seal.opened(path) as database, storage.snapshot(database) as copy:
            added, edited = seal.changes(database)
            ours = set(seal.tables(database)) - set(added)
            layers = {name: storage.read_layer(copy, LAYERS[name]) for name in LAYERS if name in ours}
            rasters = {name: storage.read_raster(copy, _ZONE + name) for name in RASTERS if _ZONE + name in ours}
            grid = wind_grid.read_wind_grid(database) if wind_grid.TABLE in ours else None
    except InputError as error:
        raise InputError(f"{error} Give a result of `gisfarm design` or `gisfarm evaluate`.") from None
    except _STORAGE_ERRORS as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run the design again.") from None
    if "turbines" not in layers:
        raise InputError(f"{path} has lost its turbines layer. Restore it, or run the design again.")
    layers["provenance"] = layers["provenance"].loc[lambda rows: ~rows["key"].isin([seal.KEY, "legend"])]
    if "homes" in layers:
        layers["homes"] = with_standings(Result(layers))
    if edited := [name for name in edited if name in LAYERS]:
        layers["notes"] = _with_warning(Result(layers), edited)
    return Design(layers, rasters, _wind_grid=grid)


def _with_warning(design: Result, edited: list[str]) -> pd.DataFrame:
    message = (
        f"Edited since gisfarm wrote the file: {', '.join(edited)}. Energy, cables, roads and costs are "
        "still those of the design before the edit; `gisfarm revise` works them out afresh."
    )
    rows = design.layer("notes").to_dict("records")
    return table("notes", [*rows, {"level": "warning", "subject": "edited", "message": message}], design.crs)


def _check_suffix(path: Path) -> None:
    if path.suffix.lower() != ".gpkg":
        raise InputError(
            f"{path}: the output is a GeoPackage, so its name must end in .gpkg. "
            "`gisfarm export` turns it into other formats."
        )


def _check_journals(path: Path) -> None:
    if journals := seal.journals(path):
        raise InputError(
            f"{path} is open in QGIS or another program ({journals[0].name} lies beside it), and replacing "
            f"it now would damage it. {safety.try_another(path)} Or close it there; after a crash, open and "
            "close it once."
        )


def _grade(facts: Mapping[str, str]) -> str:
    if "audience" in facts:
        return _COPY
    usual = _INTERRUPTED if "interrupted" in facts else _FINISHED
    return {"check": _LAND, "assess": _ESTIMATE}.get(facts.get("command", ""), usual)


def _check_earlier_result(path: Path, grade: str) -> None:
    """Refuse to replace a result that has been edited, or that is more complete than the new one."""
    if not path.exists() or path.stat().st_size == 0:
        return
    advice = f"{safety.try_another(path)} Or delete the file, if it is no longer needed."
    try:
        with seal.opened(path) as database:
            changes, earlier = seal.changes(database), _grade(seal.facts(database))
    except InputError as error:
        raise InputError(f"{error} It will not be replaced. {advice}") from None
    work = [f"the added layer {name}" for name in changes.added] + [f"edits to {n}" for n in changes.edited]
    if work:
        raise InputError(f"{path} holds work that replacing it would lose: {', '.join(work)}. {advice}")
    if _GRADES.index(earlier) > _GRADES.index(grade):
        fix = "" if grade == _INTERRUPTED else f" {advice}"
        raise InputError(f"{path} holds {earlier}, which {grade} does not replace.{fix}")


def _build(design: Result, path: Path) -> Path:
    """Build the file in the temporary folder, since SQLite is unsafe on network shares and the output's disk
    may fill."""
    with ExitStack() as unfinished:
        try:
            folder = Path(tempfile.mkdtemp(prefix="gisfarm-"))
            unfinished.callback(shutil.rmtree, folder, ignore_errors=True)
            with translating(language_of(design)):
                _fill(folder / "design.gpkg", design, path.resolve().name)
        except _STORAGE_ERRORS as error:
            raise InputError(
                f"Cannot put {path.name} together in the temporary folder ({str(error)[-200:]}). Its disk "
                "may be full: make room, or set TMPDIR to another folder. Any earlier result is unchanged."
            ) from None
        unfinished.pop_all()
    return folder / "design.gpkg"


def _fill(path: Path, design: Result, file_name: str) -> None:
    layers = {name: design.layer(name) for name in LAYERS}
    facts = design.provenance | {"format_version": str(FORMAT_VERSION), "legend": json.dumps(legend())}
    layers["provenance"] = table("provenance", [{"key": k, "value": v} for k, v in facts.items()], design.crs)
    always = _ALWAYS_WRITTEN if audience_of(design) == OWNER else _ALWAYS_WRITTEN - {"costs"}
    names = [name for name, rows in layers.items() if len(rows) or name in always]
    for name in names:
        storage.write_layer(path, LAYERS[name], without_withheld(design, name, layers[name]))
    for name, grid in design._rasters.items():
        storage.write_raster(path, _ZONE + name, RASTERS[name], grid, design.crs)
    if design._rasters:
        storage.write_picture(path, _ZONE + "relief", "Shaded relief", relief(design._rasters), design.crs)
    styles = layer_styles(design, names) | raster_styles(design, _ZONE)
    with closing(sqlite3.connect(path)) as database, database:
        storage.write_styles(database, {name: default_style(name, parts) for name, parts in styles.items()})
        stored.write_project(database, project_xml(design, styles, file_name))
        if design._wind_grid:
            wind_grid.write_wind_grid(database, design._wind_grid)
        seal.seal(database)


def _keep(finished: Path, path: Path) -> Path:
    """Save the file beside `path` under a free name, or else leave it in the temporary folder. Return where it is."""

    def still_free() -> None:
        if kept.exists():
            raise InputError(f"Another run has taken {kept}.")

    for _ in range(10):
        try:
            kept = safety.free_name(path)
            with suppress(InputError):  # the design matters more than its project, which `relink` can mend later
                stored.relink(finished, kept.name)
            with safety.replacing(kept, last_check=still_free) as temporary:
                shutil.copyfile(finished, temporary)
        except (InputError, OSError):
            continue
        shutil.rmtree(finished.parent, ignore_errors=True)
        return kept
    with suppress(InputError):
        stored.relink(finished)
    return finished
