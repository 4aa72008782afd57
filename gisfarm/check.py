"""Reads a project as a design would, without the search, and shows the land that its rules leave."""

from collections.abc import Sequence
from pathlib import Path

from gisfarm.appraisal import Appraiser
from gisfarm.effort import Effort
from gisfarm.errors import InputError, Problems
from gisfarm.inputs import Inputs, load_inputs, open_without_site
from gisfarm.layout.problem import Problem
from gisfarm.notes import Notes
from gisfarm.outputs.geopackage import check_output
from gisfarm.outputs.safety import check_writable
from gisfarm.parts import Part
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.record import assemble
from gisfarm.site.rules import siting_violations

PICTURES = (".png", ".pdf", ".svg")


def check_project(project: Project, layout: Source | None, outputs: Sequence[Path], notes: Notes) -> Appraiser | None:
    """Raises one InputError with every problem. None if the project says nowhere where the site is."""
    problems, appraiser = Problems(), None
    if layout or project.site.boundary or outputs:
        with problems.caught():
            appraiser = Appraiser.of(load_inputs(project, notes, layout))
    else:
        open_without_site(project, notes, problems)
        notes.warn("site.boundary", "There is none, so only `evaluate` can run. Give `check` the layout, too.")
    if not (layout or project.layout.count or project.layout.max_capacity_mw):
        notes.warn("layout.count", "There is none, so only `evaluate` can run.")
    for path in outputs:
        with problems.caught():
            _check_output(path, (project._path, *(appraiser.inputs.files if appraiser else ())))
    problems.raise_any()
    if appraiser:
        for broken in siting_violations(appraiser.inputs, appraiser.inputs.site.given):
            notes.warn("layout", broken.message)
        for broken in siting_violations(appraiser.inputs, appraiser.inputs.site.locked):
            notes.warn("layout.locked", broken.message)
    return appraiser


def _check_output(path: Path, inputs: tuple[Path, ...]) -> None:
    if path.suffix.lower() in PICTURES:
        check_writable(path, inputs)
    elif path.suffix.lower() == ".gpkg":
        check_output(path, inputs)
    else:
        raise InputError(f"{path}: the name must end in .gpkg, or for a picture in {', '.join(PICTURES)}.")


def check_room(appraiser: Appraiser) -> None:
    """Raises InfeasibleError unless the turbines that the project asks for fit."""
    inputs = appraiser.inputs
    if not inputs.site.given.ids and (inputs.project.layout.count or inputs.project.layout.max_capacity_mw):
        Problem.of(inputs, appraiser.energy, appraiser.networks)


def write_land(inputs: Inputs, outputs: Sequence[Path], notes: Notes) -> None:
    """The site's layers as a GeoPackage, or its constraints sheet, by each name's ending."""
    land = assemble(inputs, Part(), notes, Effort(), "check")
    for path in outputs:
        if path.suffix.lower() in PICTURES:
            from gisfarm.outputs.maps import write_map  # matplotlib is slow to load

            for warning in write_map(land, path, sheet="constraints").warnings:
                notes.warn(path.name, warning)
        else:
            land.write(path)
