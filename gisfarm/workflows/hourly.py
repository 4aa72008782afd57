"""`hourly_energy`: the power of given turbines in each step of the wind series."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.energy.hourly.operation import Operation, Output
from gisfarm.energy.losses import net_share
from gisfarm.evaluation.operation import run_with_impacts
from gisfarm.model.files import Watch
from gisfarm.model.inputs import Inputs, load_for_energy, operation_builder
from gisfarm.model.operation import OperationBuilder, unknown_turbines
from gisfarm.outputs.safety import check_writable, replacing
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source, files_in
from gisfarm.readers.turbines.layouts import TurbineList, read_turbines
from gisfarm.site.turbines import Turbines
from gisfarm.workflows.assess import Assessor
from gisfarm.workflows.reuse import Readings, covers


@dataclass(eq=False)
class _HourlyReading:
    """A project's inputs, and the steps of each series that was asked for. Only impacts and cables need an assessor."""

    inputs: Inputs
    assessor: Assessor | None
    watch: Watch
    builder: OperationBuilder
    operations: dict[bool, Operation] = field(default_factory=dict)


def run_hourly_energy(
    project: Project, turbines: TurbineList, notes: Notes, readings: Readings, *, long_term: bool, by_turbine: bool
) -> pd.DataFrame:
    """Return the farm's power in each step, with its losses as the yearly figure takes them."""
    reading, listed = _read(project, turbines, notes, readings)
    if unknown := unknown_turbines(project, listed):
        raise InputError(*(f"{subject}: {message}" for subject, message in unknown.items()))
    if long_term not in reading.operations:
        with reading.builder.notes.reading():
            reading.operations[long_term] = reading.builder.for_series(long_term=long_term)
    operation, electrical_share = reading.operations[long_term], 0.0
    if assessor := reading.assessor:
        farm = assessor.evaluator.evaluate(listed, Effort(draft=True), assessor.estimator)
        output = run_with_impacts(operation, farm.impacts, by_turbine)
        electrical_share = farm.energy.electrical_share
    else:
        output = operation.run(listed, by_turbine=by_turbine)
    limit_kw = 1000 * (project.losses.export_limit_mw or np.inf)
    net_kw = output.exported_kw(electrical_share, limit_kw) * net_share(project.losses, 0)
    table, logged = _table(operation, output, listed, net_kw), reading.builder.logged_times
    return table if long_term or len(logged) == len(table) else table.reindex(pd.DatetimeIndex(logged, name="time"))


def write_hourly_energy(
    project: Project, layout: Source, path: Path, notes: Notes, *, long_term: bool, by_turbine: bool
) -> int:
    """Write the table of `run_hourly_energy` as CSV, and return its number of steps."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the name must end in .csv.")
    check_writable(path, (project._path, layout.path, *(file.path for _, file in files_in(project))))
    table = run_hourly_energy(project, layout, notes, Readings(), long_term=long_term, by_turbine=by_turbine)
    # A spreadsheet would run a name that starts like a formula.
    table = table.rename(columns=lambda name: f"'{name}" if name.lstrip().startswith(tuple("=@+-")) else name)
    with replacing(path) as temporary:
        table.round(4).to_csv(temporary, encoding="utf-8-sig")
    return len(table)


def _read(project: Project, turbines: TurbineList, notes: Notes, readings: Readings) -> tuple[_HourlyReading, Turbines]:
    for known in readings.unchanged(_HourlyReading):
        listed = read_turbines(turbines, project, known.inputs.site.crs, notes, types=known.inputs.types)
        if covers(known.inputs.site, listed.layout.xy):
            return known, listed
    needs_all = project.noise or project.flicker or project.collector or project.grid
    assessor = Assessor.load(project, turbines, notes) if needs_all else None
    inputs = assessor.evaluator.inputs if assessor else load_for_energy(project, notes, turbines)
    reading = _HourlyReading(inputs, assessor, inputs.watch, operation_builder(inputs, notes))
    return readings.keep(reading, most=1), inputs.site.given


def _table(operation: Operation, output: Output, turbines: Turbines, net_kw: np.ndarray) -> pd.DataFrame:
    assert operation.calendar
    columns = {"gross_mw": output.gross_kw / 1000, "waked_mw": output.waked_kw / 1000, "net_mw": net_kw / 1000}
    if operation.price_per_mwh is not None:
        columns["price_per_mwh"] = operation.price_per_mwh
    before_kw = output.waked_kw
    for name, left_kw in output.left_kw.items():
        columns[f"{name} loss_mw"], before_kw = (before_kw - left_kw) / 1000, left_kw
    table = pd.DataFrame(columns, pd.DatetimeIndex(operation.calendar.times, name="time"))
    if not output.turbine_kw.size:
        return table
    each = pd.DataFrame(output.turbine_kw / 1000, table.index, [f"{name} power_mw" for name in turbines.ids])
    return pd.concat([table, each], axis=1)
