"""`assess`: all that `evaluate` tells of a layout, with the networks estimated, quick enough to call in a loop."""

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.core.parts import Figure, Part
from gisfarm.evaluation.cautions import note_cautions
from gisfarm.evaluation.estimate import EstimatedNetworks
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.model.inputs import load_inputs
from gisfarm.outputs.geopackage import Design
from gisfarm.project.schema import Project
from gisfarm.project.sources import files_in
from gisfarm.readers.sources import files_behind
from gisfarm.readers.turbines.layouts import TurbineList, read_turbines
from gisfarm.site.turbines import Turbines
from gisfarm.wind.flow.report import note_turbines
from gisfarm.workflows.record import assemble, layers_of, with_record
from gisfarm.workflows.reuse import Watch, covers

_ESTIMATED = "The roads, feeders and export line are estimated, not routed. `gisfarm evaluate` designs them."


@dataclass(frozen=True, eq=False)
class Assessor:
    """A project's inputs, read once. `site` is a design with no turbines, whose layers every answer shares."""

    evaluator: Evaluator
    networks: EstimatedNetworks
    site: Design
    notes: Notes
    watch: Watch

    @classmethod
    def load(cls, project: Project, turbines: TurbineList, notes: Notes) -> "Assessor":
        evaluator = Evaluator.of(load_inputs(project, notes, turbines))
        inputs, own = evaluator.inputs, Notes([note for note in notes.entries if note.subject != "layout"])
        networks = EstimatedNetworks.like(evaluator.networks)
        if project.roads or project.collector or project.grid:
            own.info("assess", _ESTIMATED)
        files = tuple(dict.fromkeys(path for _, file in files_in(project) for path in files_behind(file)))
        site = assemble(replace(inputs, files=files), Part(), own, Effort(), "assess")
        return cls(evaluator, networks, site, own, Watch.of(project))

    def covers(self, xy: Floats) -> bool:
        return covers(self.evaluator.inputs.site, xy)

    def read(self, turbines: TurbineList, notes: Notes) -> Turbines:
        inputs = self.evaluator.inputs
        return read_turbines(turbines, inputs.project, inputs.site.crs, notes, types=inputs.types)

    def assess(self, turbines: Turbines, substations: Floats | None = None, notes: Notes | None = None) -> Design:
        """Without `substations`, they stand where the project says or where they cost least."""
        networks = replace(self.networks, substations=substations)
        part = replace(self.evaluator, networks=networks).evaluate(turbines, Effort(draft=True))
        every = Notes([*self.notes.entries, *(notes.entries if notes else ())])
        note_turbines(self.evaluator.inputs.wind, part, every)
        note_cautions(self.evaluator.inputs, part, every)
        part.summary |= self.site_figures
        layers = {name: rows.copy() for name, rows in self.site.layers.items()} | layers_of(part, every, self.site.crs)
        return with_record(replace(self.site, layers=layers), self.site.provenance)

    @cached_property
    def site_figures(self) -> dict[str, Figure]:
        return {row.key: Figure(row.value, row.unit) for row in self.site.layer("summary").itertuples()}


_recent: deque[Assessor] = deque(maxlen=2)


def assessor_for(project: Project, turbines: TurbineList, notes: Notes) -> tuple[Assessor, Turbines]:
    """The project's files are read again only if they have changed, or the turbines have moved to other ground."""
    for known in tuple(_recent):
        if known.watch.holds_for(project) and known.covers((listed := known.read(turbines, notes)).layout.xy):
            return known, listed
    _recent.appendleft(fresh := Assessor.load(project, turbines, notes))
    return fresh, fresh.evaluator.inputs.site.given


def run_assess(project: Project, turbines: TurbineList, notes: Notes) -> Design:
    assessor, listed = assessor_for(project, turbines, notes)
    return assessor.assess(listed, notes=Notes([note for note in notes.entries if note.subject == "layout"]))
