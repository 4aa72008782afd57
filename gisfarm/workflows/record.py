"""Puts a farm and its site together as a `Design`, with the record of how it was made."""

import json
from datetime import UTC, datetime

import numpy as np

from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.wakes.models import usual_intensity
from gisfarm.evaluation.cautions import note_cautions
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.evaluation.farm import Farm
from gisfarm.outputs import fingerprints, origin
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.layers.catalogue import FORMAT_VERSION
from gisfarm.outputs.rows.drawing import drawing_tables
from gisfarm.outputs.rows.farm import farm_tables, to_layers
from gisfarm.outputs.rows.impacts import home_tables
from gisfarm.outputs.rows.site import site_rasters, site_tables
from gisfarm.outputs.rows.standing import standing_places
from gisfarm.project.schema import Project
from gisfarm.version import __version__
from gisfarm.workflows.wind import wind_maps


def assemble(evaluator: Evaluator, farm: Farm | None, notes: Notes, effort: Effort, command: str) -> Design:
    """Make the layers of a farm and its site, or of the site alone."""
    inputs = evaluator.inputs
    project, site = inputs.project, inputs.site
    tables = home_tables(site.homes) | standing_places(inputs)
    if farm:
        tables = farm_tables(inputs, evaluator.networks.rates, farm, evaluator.details(farm))
        note_cautions(inputs, evaluator.networks, farm, notes)
    wind, wind_grid = wind_maps(inputs)
    tables |= site_tables(site) | wind | drawing_tables(inputs.drawing)
    facts = _provenance(project, command) | dict(inputs.checksums) | {"seed": str(effort.seed)}
    facts |= _wake_facts(inputs.energy)
    if effort.stop.is_set():
        facts["interrupted"] = "true"
    layers, rasters = to_layers(tables, notes, site.crs), site_rasters(site) | tables.rasters
    if farm and "wide_terrain" not in rasters and inputs.wide_terrain:
        rasters["wide_terrain"] = inputs.wide_terrain
    if farm:
        facts[fingerprints.KEY] = fingerprints.record(Design(layers), site.drawn)
    return with_record(Design(layers, rasters, (project._path, *inputs.files), wind_grid), facts)


def with_record(design: Design, facts: dict[str, str]) -> Design:
    """Add the provenance. The layout is recorded too, so that later edits to the layers can be compared with it."""
    return origin.with_facts(design, facts | {origin.LAYOUT: json.dumps(origin.layout_of(design), ensure_ascii=False)})


def _wake_facts(energy: EnergyModel) -> dict[str, str]:
    """Record the wake model as it was used at the first type's hub, for reports and for other programs."""
    climate, hub_m = energy.wind.climate, np.array([energy.types[0].hub_height_m])
    facts = {"wake_model": energy.wake.name, "wake_expansion": f"{energy.wake.expansion(hub_m)[0]:.6g}"}
    if turbulence := climate.turbulence:
        facts["turbulence_intensity"] = f"{usual_intensity(turbulence, climate) * turbulence.at_hub(hub_m)[0]:.4f}"
    return facts


def _provenance(project: Project, command: str) -> dict[str, str]:
    """Paths are relative to the project file, so that a client learns nothing of the designer's disk."""
    return {
        "format_version": str(FORMAT_VERSION),
        "program_version": __version__,
        "name": project.name,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "currency": project.costs.currency,
        **origin.project_facts(project),
    }
