"""Puts the stages' parts together as a `Design`, with the record of how it was made."""

import hashlib
import json
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.core.parts import Part
from gisfarm.evaluation.cautions import note_cautions
from gisfarm.impacts.report import home_rows
from gisfarm.model.inputs import Inputs
from gisfarm.outputs import origin
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.layers.catalogue import FORMAT_VERSION, LAYERS
from gisfarm.outputs.result import table
from gisfarm.project.schema import Project
from gisfarm.site.report import site_part, site_rasters
from gisfarm.version import __version__
from gisfarm.wind.flow.report import note_turbines
from gisfarm.workflows.wind import wind_maps


def assemble(inputs: Inputs, part: Part, notes: Notes, effort: Effort, command: str) -> Design:
    project, site = inputs.project, inputs.site
    part.add(site_part(site))
    wind, wind_grid = wind_maps(inputs)
    part.add(wind)
    note_turbines(inputs.wind, part, notes)
    part.rows.setdefault("homes", home_rows(site.homes, {}))
    note_cautions(inputs, part, notes)
    facts = provenance(project, inputs.files, command) | {"seed": str(effort.seed)}
    if effort.stop.is_set():
        facts["interrupted"] = "true"
    design = Design(
        layers_of(part, notes, site.crs), site_rasters(site) | part.rasters, (project._path, *inputs.files), wind_grid
    )
    return with_record(design, facts)


def with_record(design: Design, facts: dict[str, str]) -> Design:
    """The layout is recorded too, so that later edits to the layers can be compared with it."""
    return origin.with_facts(design, facts | {origin.LAYOUT: json.dumps(origin.layout_of(design), ensure_ascii=False)})


def layers_of(part: Part, notes: Notes, crs: pyproj.CRS) -> dict[str, pd.DataFrame]:
    columns = {name: np.asarray(values, object) for name, values in part.turbine_columns.items()}
    rows = part.rows | {
        "turbines": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "violations": [
            {
                "rule": v.rule,
                "subject_id": v.subject_id,
                "message": v.message,
                "geometry": shapely.Point(v.x, v.y),
            }
            for v in part.violations
        ],
        "summary": [{"key": key, **figure._asdict()} for key, figure in part.summary.items()],
        "costs": [item._asdict() for item in part.costs],
        "notes": [note._asdict() for note in notes.entries],
    }
    kept = [name for name in LAYERS if rows.get(name) or name in ("turbines", "violations")]
    return {name: table(name, rows[name], crs) for name in kept}


def provenance(project: Project, files: Iterable[Path], command: str) -> dict[str, str]:
    """Paths are relative to the project file, so that a client learns nothing of the designer's disk."""
    return {
        "format_version": str(FORMAT_VERSION),
        "program_version": __version__,
        "name": project.name,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "currency": project.costs.currency,
        **origin.project_facts(project),
        **checksums(files, project._path.parent),
    }


def checksums(files: Iterable[Path], folder: Path) -> dict[str, str]:
    return {f"sha256:{origin.relative(path, folder)}": _checksum(path) for path in files if path.is_file()}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
