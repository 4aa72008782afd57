"""Calls the stages in order."""

from pathlib import Path

import geopandas as gpd

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.model.inputs import Inputs, load_inputs
from gisfarm.outputs.geopackage import Design, check_output
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.workflows.earlier import note_lost_overrides
from gisfarm.workflows.record import assemble
from gisfarm.workflows.search import search_layout

READING = "Reading the site"
STAGES = {"collector": "feeders", "grid": "export line", "roads": "roads"}


def run_design(
    project: Project,
    effort: Effort,
    *,
    layout: Source | gpd.GeoDataFrame | None = None,
    time_limit_s: float | None = None,
    notes: Notes | None = None,
    output: Path | None = None,
) -> Design:
    """Design the farm, or with `layout` all of it but the turbines' places.

    `output` is only checked, so that no search is wasted on a file that cannot be written.
    """
    notes = notes or Notes()
    effort.progress(READING, 0)
    inputs = _read(project, layout, notes)
    if output:
        check_output(output, (project._path, *inputs.files))
    effort.progress(READING, 1)
    note_lost_overrides(project, project.layout.locked if layout is None else layout, notes)
    for table, what in STAGES.items():
        if getattr(project, table) is None:
            notes.info(table, f"The project has no [{table}] table, so the design has no {what}.")

    effort = effort.limited(time_limit_s)
    evaluator = Evaluator.of(inputs)
    part = search_layout(evaluator, effort) if layout is None else evaluator.evaluate(inputs.site.given, effort)
    return assemble(evaluator.inputs, part, notes, effort, "design" if layout is None else "evaluate")


def _read(project: Project, layout: Source | gpd.GeoDataFrame | None, notes: Notes) -> Inputs:
    problems = Problems()
    with problems.caught():
        if layout is None and not (project.layout.count or project.layout.max_capacity_mw):
            raise InputError(
                f"{project._path.name}: layout.count is missing. Give the number of turbines, or [least, most]."
            )
    with problems.caught():
        inputs = load_inputs(project, notes, layout)
    problems.raise_any()
    return inputs
