"""`assess`: all that `evaluate` tells of a layout, with the networks estimated, quick enough to call in a loop."""

from dataclasses import dataclass, replace
from functools import cached_property

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.evaluation.cautions import note_cautions
from gisfarm.evaluation.estimate import NetworkEstimator
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.model.files import Watch
from gisfarm.model.inputs import load_inputs
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.rows.farm import farm_tables, to_layers
from gisfarm.outputs.rows.tables import Figure, Tables
from gisfarm.project.schema import Project
from gisfarm.readers.turbines.layouts import TurbineList, read_turbines
from gisfarm.site.turbines import Turbines
from gisfarm.workflows.record import assemble, with_record
from gisfarm.workflows.reuse import Readings, covers

_ESTIMATED = "The roads, feeders and export line are estimated, not routed. `gisfarm evaluate` designs them."


@dataclass(frozen=True, eq=False)
class Assessor:
    """A project's inputs, read once. `site` is a design with no turbines, whose layers every answer shares."""

    evaluator: Evaluator
    estimator: NetworkEstimator
    site: Design
    notes: Notes
    watch: Watch

    @classmethod
    def load(cls, project: Project, turbines: TurbineList, notes: Notes) -> "Assessor":
        evaluator = Evaluator.of(load_inputs(project, notes, turbines))
        inputs, own = evaluator.inputs, Notes([note for note in notes.entries if note.subject != "layout"])
        estimator = NetworkEstimator.of(evaluator.networks, inputs.site, inputs.energy)
        if project.roads or project.collector or project.grid:
            own.info("assess", _ESTIMATED)
        without_layout = replace(inputs, files=inputs.watch.files, checksums=inputs.watch.checksums)
        site = assemble(replace(evaluator, inputs=without_layout), None, own, Effort(), "assess")
        return cls(evaluator, estimator, site, own, inputs.watch)

    def covers(self, xy: Floats) -> bool:
        return covers(self.evaluator.inputs.site, xy)

    def read(self, turbines: TurbineList, notes: Notes) -> Turbines:
        inputs = self.evaluator.inputs
        return read_turbines(turbines, inputs.project, inputs.site.crs, notes, types=inputs.types)

    def assess(self, turbines: Turbines, substations: Floats | None = None, notes: Notes | None = None) -> Design:
        """Assess one layout. Without `substations`, they stand where the project says or where they cost least."""
        inputs, estimator = self.evaluator.inputs, replace(self.estimator, substations=substations)
        farm = self.evaluator.evaluate(turbines, Effort(draft=True), estimator)
        every = Notes([*self.notes.entries, *(notes.entries if notes else ())])
        note_cautions(inputs, self.evaluator.networks, farm, every)
        tables = farm_tables(inputs, self.evaluator.networks.rates, farm, None) | Tables(summary=self.site_figures)
        layers = {name: rows.copy() for name, rows in self.site.layers.items()} | to_layers(
            tables, every, self.site.crs
        )
        return with_record(replace(self.site, layers=layers), self.site.provenance)

    @cached_property
    def site_figures(self) -> dict[str, Figure]:
        return {row.key: Figure(row.value, row.unit) for row in self.site.layer("summary").itertuples()}


def assessor_for(
    project: Project, turbines: TurbineList, notes: Notes, readings: Readings
) -> tuple[Assessor, Turbines]:
    """Read the turbines, and the project again only if a file has changed or they have moved to other ground."""
    for known in readings.unchanged(Assessor):
        if known.covers((listed := known.read(turbines, notes)).layout.xy):
            return known, listed
    fresh = readings.keep(Assessor.load(project, turbines, notes), most=2)
    return fresh, fresh.evaluator.inputs.site.given


def run_assess(project: Project, turbines: TurbineList, notes: Notes, readings: Readings) -> Design:
    assessor, listed = assessor_for(project, turbines, notes, readings)
    return assessor.assess(listed, notes=Notes([note for note in notes.entries if note.subject == "layout"]))
