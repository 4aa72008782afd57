"""Reads a project as a design would, without the search, and shows the land that its rules leave."""

from collections.abc import Sequence
from pathlib import Path

from gisfarm.constraints.land import siting_violations
from gisfarm.constraints.neighbours import NeighbourSpacing
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.evaluation.grid_cautions import note_connections
from gisfarm.layout.problem import LayoutProblem
from gisfarm.model.inputs import load_inputs, open_without_site
from gisfarm.outputs.geopackage import check_output
from gisfarm.outputs.safety import check_writable
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source, files_in
from gisfarm.readers.osm.extract import SUFFIXES, check_coverage
from gisfarm.readers.site.reading import locate
from gisfarm.readers.sources import about, paths_of
from gisfarm.workflows.record import assemble

PICTURES = (".png", ".pdf", ".svg")


def check_project(project: Project, layout: Source | None, outputs: Sequence[Path], notes: Notes) -> Evaluator | None:
    """Read the project, or raise one InputError with every problem. Return None if nothing locates the site."""
    problems, evaluator = Problems(), None
    with problems.caught():
        _check_extracts(project, layout, notes)
    if layout or project.site.boundary or outputs:
        with problems.caught():
            evaluator = Evaluator.of(load_inputs(project, notes, layout))
    else:
        open_without_site(project, notes, problems)
        notes.accounts.clear()  # the files were only opened, so what is unused is not known
        notes.warn("site.boundary", "There is none, so only `evaluate` can run. Give `check` the layout, too.")
    if not (layout or project.layout.count or project.layout.max_capacity_mw):
        notes.warn("layout.count", "There is none, so only `evaluate` can run.")
    for path in outputs:
        with problems.caught():
            _check_output(path, (project._path, *(evaluator.inputs.files if evaluator else ())))
    problems.raise_any()
    if evaluator:
        inputs = evaluator.inputs
        if evaluator.networks.electrical:
            note_connections(project, evaluator.networks.electrical.connections, notes)
        for subject, turbines in {"layout": inputs.site.given, "layout.locked": inputs.site.locked}.items():
            for broken in (*siting_violations(inputs, turbines), *NeighbourSpacing(inputs).violations(turbines)):
                notes.warn(subject, broken.message)
    return evaluator


def _check_extracts(project: Project, layout: Source | None, notes: Notes) -> None:
    """Check that each OpenStreetMap extract covers the site, since what lies beyond it would pass for empty land."""
    extracts = {file.path: (key, file) for key, file in files_in(project) if file.path.name.lower().endswith(SUFFIXES)}
    if not (extracts and (layout or project.site.boundary)):
        return
    place = locate(project, layout, Notes())
    for path, (key, file) in extracts.items():
        if path.is_file():
            subject = key.removesuffix(".source")
            with about(subject, file):
                check_coverage(paths_of(file, "features")[0], place.crs, place.area, notes, subject)


def _check_output(path: Path, inputs: tuple[Path, ...]) -> None:
    if path.suffix.lower() in (*PICTURES, ".wrg"):
        check_writable(path, inputs)
    elif path.suffix.lower() == ".gpkg":
        check_output(path, inputs, "check")
    else:
        raise InputError(
            f"{path}: the name must end in .gpkg, for the wind in .wrg, or for a picture in {', '.join(PICTURES)}."
        )


def check_room(evaluator: Evaluator) -> None:
    """Raise InfeasibleError unless the turbines that the project asks for fit."""
    inputs = evaluator.inputs
    if not inputs.site.given.ids and (inputs.project.layout.count or inputs.project.layout.max_capacity_mw):
        LayoutProblem.of(evaluator.constraints, evaluator.networks)


def write_land(evaluator: Evaluator, outputs: Sequence[Path], notes: Notes, sheet: str = "constraints") -> None:
    """Write the site's layers, its wind as a resource grid, or one of its sheets, as each name's ending says."""
    land = assemble(evaluator, None, notes, Effort(), "check")
    for path in outputs:
        if path.suffix.lower() in PICTURES:
            from gisfarm.outputs.maps import write_map  # matplotlib is slow to load

            for warning in write_map(land, path, sheet=sheet).warnings:
                notes.warn(path.name, warning)
        elif path.suffix.lower() == ".wrg":
            from gisfarm.outputs.exports import write_export  # and so are the other formats' libraries

            write_export(land, path)
        else:
            land.write(path)
