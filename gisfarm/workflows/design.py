"""Calls the stages in order."""

from pathlib import Path
from typing import NamedTuple

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Note, Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.model.files import Watch
from gisfarm.model.inputs import Inputs, load_inputs
from gisfarm.outputs.geopackage import Design, check_output
from gisfarm.project.schema import Project
from gisfarm.readers.site.drawn import Kept
from gisfarm.readers.turbines.layouts import TurbineList
from gisfarm.workflows.earlier import note_lost_overrides
from gisfarm.workflows.record import assemble
from gisfarm.workflows.reuse import Readings
from gisfarm.workflows.search import search_layout

READING = "Reading the site"
_LEAST_SEARCH_SHARE = 0.1
STAGES = {"collector": "feeders", "grid": "export line", "roads": "roads"}


def run_design(
    project: Project,
    effort: Effort,
    *,
    layout: TurbineList | None = None,
    kept: Kept | None = None,
    time_limit_s: float | None = None,
    notes: Notes | None = None,
    output: Path | None = None,
    readings: Readings | None = None,
) -> Design:
    """Design the farm, or with `layout` all of it but the turbines' places.

    `kept` is what a revision starts from. `output` is only checked, so that no search is wasted on a file that cannot
    be written.
    """
    notes = notes or Notes()
    effort.progress(READING, 0)
    inputs = _read(project, layout, notes, kept) if kept else _read_once(project, layout, notes, readings or Readings())
    if output:
        check_output(output, (project._path, *inputs.files))
    effort.progress(READING, 1)
    note_lost_overrides(project, project.layout.locked if layout is None else layout, notes)
    for table, what in STAGES.items():
        if getattr(project, table) is None:
            notes.info(table, f"The project has no [{table}] table, so the design has no {what}.")

    effort = effort.limited(time_limit_s)
    evaluator = Evaluator.of(inputs)
    farm = search_layout(evaluator, effort) if layout is None else evaluator.evaluate(inputs.site.given, effort)
    if farm.search and time_limit_s is not None and farm.search.seconds < _LEAST_SEARCH_SHARE * time_limit_s:
        notes.warn(
            "time_limit",
            f"Preparing and designing the networks left the search {farm.search.seconds:.1f} of the {time_limit_s:g} "
            "seconds, so the layout may be little better than its first guess. Give a longer time limit.",
        )
    return assemble(evaluator, farm, notes, effort, "design" if layout is None else "evaluate")


class _DesignReading(NamedTuple):
    inputs: Inputs
    notes: list[Note]
    watch: Watch


def _read_once(project: Project, layout: TurbineList | None, notes: Notes, readings: Readings) -> Inputs:
    """Read the project, unless that was done before. What is read for a given layout serves only that layout."""
    for known in readings.unchanged(_DesignReading) if layout is None else ():
        for level, subject, message in known.notes:
            (notes.warn if level == "warning" else notes.info)(subject, message)
        return known.inputs
    inputs = _read(project, layout, notes)
    readings.latest = inputs.watch
    if layout is None:
        readings.keep(_DesignReading(inputs, list(notes.entries), inputs.watch), most=1)
    return inputs


def _read(project: Project, layout: TurbineList | None, notes: Notes, kept: Kept | None = None) -> Inputs:
    problems = Problems()
    with problems.caught():
        if layout is None and not (project.layout.count or project.layout.max_capacity_mw):
            raise InputError(
                f"{project._path.name}: layout.count is missing. Give the number of turbines, or [least, most]."
            )
    with problems.caught():
        inputs = load_inputs(project, notes, layout, kept)
    problems.raise_any()
    return inputs
