"""Designs an edited result again with its own settings, round what the user has drawn or locked."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs import origin
from gisfarm.outputs.geopackage import Design, check_output, read_design
from gisfarm.outputs.result import table
from gisfarm.project.schema import Project
from gisfarm.workflows.changes import changes_table
from gisfarm.workflows.design import run_design
from gisfarm.workflows.earlier import SUBJECT, note_changes, own_project
from gisfarm.workflows.edits import read_edits
from gisfarm.workflows.keeping import RETIRED, keep, named_turbines, used_names
from gisfarm.workflows.own_fields import with_own_fields
from gisfarm.workflows.unused_edits import note_unmet, note_unused


def run_revise(
    result: Path,
    effort: Effort,
    *,
    search: bool = False,
    fresh: bool = False,
    edits: Path | None = None,
    project_file: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    time_limit_s: float | None = None,
    notes: Notes | None = None,
    output: Path | None = None,
) -> Design:
    """Keep the turbines, or with `search` only the locked ones. With `fresh`, keep only the works that are locked.

    `edits` holds layers that are newer than the result's.
    """
    notes, overrides, earlier = notes or Notes(), overrides or {}, read_design(result)
    facts, own_inputs = earlier.provenance, [path.absolute() for path in (result, edits) if path]
    if output:
        check_output(output, own_inputs)
    project = own_project(result, facts, project_file, overrides)
    edited = read_edits(result, earlier, edits, notes)
    turbines = named_turbines(edited, project, notes)
    if turbines.empty and not search:
        raise InputError(f"{(edits or result).name} has no turbines left. Draw some, or place them with --search.")
    if search and "layout.count" not in overrides and _has_other_count(project, len(turbines)):
        project = own_project(result, facts, project_file, {**overrides, "layout.count": len(turbines)})
        notes.info(SUBJECT, f"The search places {len(turbines)} turbines in all, as many as the result now has.")
    note_unused(edited, project, notes, search=search)
    kept = keep(edited, turbines, project, notes, search=search, fresh=fresh)

    given = _with(project, "layout", locked=None) if search else project
    if kept.works.stations and project.grid and project.grid.chain is None and not project.substation.location:
        given = _with(given, "grid", chain=True)  # as it was while they were sited
    layout = None if search else turbines
    farm = run_design(given, effort, layout=layout, kept=kept, time_limit_s=time_limit_s, notes=notes, output=output)

    record = farm.provenance | origin.project_facts(project) | {"command": "revise", origin.REVISED: result.name}
    if retired := used_names(edited) - set(farm.turbines["turbine_id"]):
        record[RETIRED] = json.dumps(sorted(retired), ensure_ascii=False)
    note_changes(facts, record, own_project(result, facts, project_file, {}), notes)
    note_unmet(edited, farm, notes, search=search)
    layers = {
        name: with_own_fields(name, farm.layer(name), rows, result, notes) for name, rows in edited.annotated.items()
    }
    layers["changes"] = changes_table(edited, farm)
    layers["notes"] = table("notes", [note._asdict() for note in notes.entries], farm.crs)
    return origin.with_facts(
        replace(farm, layers={**farm.layers, **layers}, _inputs=(*farm._inputs, *own_inputs)), record
    )


def _has_other_count(project: Project, count: int) -> bool:
    """Tell whether the project fixes a count that differs from this one. A range is left to the search."""
    least, most = project.layout.count or (0, 1 if project.layout.max_capacity_mw else 0)
    return least == most != count > 0


def _with(project: Project, name: str, **values: Any) -> Project:
    return project.model_copy(update={name: getattr(project, name).model_copy(update=values)})
