"""A study: one design for each variant, here or on workers, and the table of them side by side."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from gisfarm.core.effort import Effort
from gisfarm.core.errors import GisfarmError, InfeasibleError, InputError
from gisfarm.core.notes import Note, Notes
from gisfarm.layout.problem import STAGE
from gisfarm.model.files import Watch
from gisfarm.outputs import origin, seal
from gisfarm.outputs.comparison import Summary, over_seeds, write_chart
from gisfarm.outputs.exports.spreadsheets import without_formulas
from gisfarm.outputs.geopackage import Design, check_output
from gisfarm.outputs.safety import check_writable, replacing
from gisfarm.project.sources import File, files_in
from gisfarm.version import __version__
from gisfarm.workflows.design import run_design
from gisfarm.workflows.variants import Variant
from gisfarm.workflows.workers import Workers, run_all

TABLE, SEEDS_TABLE, CHART = "comparison.csv", "over_seeds.csv", "comparison.png"
FINGERPRINT = "study_fingerprint"
MOST_BARS = 20
DESIGNS = "Designs"

Status = Literal["done", "interrupted", "infeasible", "bad input", "failed", "not run"]


@dataclass(frozen=True)
class Outcome:
    variant: Variant
    status: Status
    summary: dict[str, float] = field(default_factory=dict)
    message: str = ""


class _Job(NamedTuple):
    variant: Variant
    seed: int
    time_limit_s: float | None
    fingerprint: str = ""


class _Made(NamedTuple):
    """A finished design, as a worker sends it back. Only the study's own process writes files."""

    design: Design | GisfarmError
    warnings: list[Note]


def compare(
    choices: Sequence[Variant],
    folder: Path,
    effort: Effort,
    time_limit_s: float | None,
    notes: Notes,
    *,
    workers: AbstractContextManager[Workers] | None = None,
    redo: bool = False,
) -> list[Outcome]:
    """Write each design as it is finished, then the table and the chart. They share the time limit equally.

    A design that the folder already holds is kept, unless `redo`. A variant that fails is a row. Only if all
    fail is that an error, and nothing is written.
    """
    named = {path for v in choices for path in (v.project._path, *(file.path for _, file in files_in(v.project)))}
    each_s = None if time_limit_s is None else time_limit_s / len(choices)
    summed = cache(_checksums)
    jobs = [_Job(variant, effort.seed if variant.seed is None else variant.seed, each_s) for variant in choices]
    jobs = [job._replace(fingerprint=_fingerprint(job, summed)) for job in jobs]
    with _made(folder):
        for name in (TABLE, CHART, *[SEEDS_TABLE] * (choices[0].seed is not None)):
            check_writable(folder / name, named)
        found = {} if redo else _finished(jobs, folder)
        if found:
            message = (
                f"{len(found)} of the {len(jobs)} designs are there already, and are kept. --redo makes them anew."
            )
            notes.warn(folder.name, message)
        left = [job for job in jobs if job.variant not in found]
        for job in left:
            if (folder / job.variant.file_name).exists():
                check_output(folder / job.variant.file_name, named)
        if left and workers:
            found |= _on_workers(left, folder, effort, notes, workers)
        else:
            found |= _in_turn(left, folder, effort, notes)
        outcomes = [found.get(variant, Outcome(variant, "not run")) for variant in choices]
        if not any(outcome.summary for outcome in outcomes) and not effort.stop.is_set():
            raise failure(outcomes)
    _write_tables(outcomes, folder, notes)
    return outcomes


def table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Return a row for each design: its values, how it ended, and every figure of its summary."""
    heads = [
        {
            **o.variant.values,
            **({} if o.variant.seed is None else {"seed": o.variant.seed}),
            "status": o.status,
            "file": o.variant.file_name if o.summary else None,
        }
        for o in outcomes
    ]
    figures = pd.DataFrame([outcome.summary for outcome in outcomes])
    return pd.DataFrame(heads).join(figures).assign(message=[outcome.message for outcome in outcomes])


def by_choice(outcomes: Sequence[Outcome]) -> dict[str, list[Summary] | str]:
    """Return the summaries of each combination's seeds, or the status that says why it has none.

    A design that was cut short would spoil the median, so it counts only where no seed was finished.
    """
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(outcome.variant.choice, []).append(outcome)
    return {
        label: [o.summary for o in group if o.status == "done"]
        or [o.summary for o in group if o.summary]
        or group[0].status
        for label, group in groups.items()
    }


def failure(outcomes: Sequence[Outcome]) -> GisfarmError:
    """Return an error that says why these designs failed. A cause that they share is given once."""
    causes: dict[str, list[str]] = {}
    for outcome in outcomes:
        causes.setdefault(outcome.message, []).append(outcome.variant.label)
    messages = [
        f"For {'; '.join(labels[:MOST_BARS])}{' and others' * (len(labels) > MOST_BARS)}: {cause}"
        for cause, labels in causes.items()
    ]
    if all(outcome.status == "infeasible" for outcome in outcomes):
        return InfeasibleError("\n".join(messages))
    return InputError(*messages)


def _checksums(path: Path, folder: Path) -> dict[str, str]:
    return Watch.of_files([File(path=path)], folder).checksums


def _fingerprint(job: _Job, summed: Callable[[Path, Path], dict[str, str]] = _checksums) -> str:
    """Return a checksum of everything that decides a design."""
    project = job.variant.project
    inputs = [summed(file.path, project._path.parent) for _, file in files_in(project)]
    stated = origin.stated_keys(project)  # a default may follow from the data, and so differ from the same number
    facts = [__version__, origin.project_facts(project)["project"], stated, inputs, job.seed, job.time_limit_s]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def _finished(jobs: Sequence[_Job], folder: Path) -> dict[Variant, Outcome]:
    """Find the designs of an earlier run under any name, since more values or seeds change the numbering."""
    by_fingerprint: dict[str | None, list[str]] = {}
    for path in sorted(folder.glob("*.gpkg")):
        by_fingerprint.setdefault(origin.recorded(path).get(FINGERPRINT), []).append(path.name)
    wanted, found = {job.variant.file_name for job in jobs}, {}
    for job in jobs:
        own, names = job.variant.file_name, by_fingerprint.get(job.fingerprint, [])
        if name := own if own in names else next((name for name in names if name not in wanted), None):
            with suppress(InputError), seal.opened(folder / name) as database:
                rows = database.execute("SELECT key, value FROM summary ORDER BY rowid")
                summary = {key: float("nan") if value is None else value for key, value in rows}
                (broken,) = database.execute("SELECT count(*) FROM violations").fetchone()
                found[job.variant] = Outcome(replace(job.variant, file_name=name), "done", summary, _remark(broken))
    return found


def _in_turn(jobs: Sequence[_Job], folder: Path, effort: Effort, notes: Notes) -> dict[Variant, Outcome]:
    """Run the jobs one after another, with a progress bar for each design, or one for all if they are many."""
    found: dict[Variant, Outcome] = {}

    def report(job: _Job, done: float) -> None:
        if len(jobs) <= MOST_BARS:
            effort.progress(job.variant.label, done)
        else:
            effort.progress(DESIGNS, (number + done) / len(jobs))

    def progress(stage: str, done: float) -> None:
        if stage == STAGE:  # the layout search is most of a design
            report(jobs[number], 0.1 + 0.7 * done)

    for number, job in enumerate(jobs):  # noqa: B007  the two functions read it
        if effort.stop.is_set():
            break
        report(job, 0.0)
        found[job.variant] = _written(job, _design(job, replace(effort, progress=progress)), folder, notes)
        report(job, 1.0)
    return found


def _on_workers(
    jobs: Sequence[_Job], folder: Path, effort: Effort, notes: Notes, workers: AbstractContextManager[Workers]
) -> dict[Variant, Outcome]:
    found = {}
    effort.progress(DESIGNS, 0.0)
    with workers as started:
        for job, made in run_all(_design_elsewhere, jobs, started, effort.stop):
            if isinstance(made, BaseException):
                message = f"Its worker failed, or ran out of memory ({type(made).__name__}: {made})."
                found[job.variant] = Outcome(job.variant, "failed", message=message)
            else:
                found[job.variant] = _written(job, made, folder, notes)
            effort.progress(DESIGNS, len(found) / len(jobs))
    return found


def _design_elsewhere(job: _Job) -> _Made:
    if _fingerprint(job) != job.fingerprint:
        message = (
            "A worker has other input files, or another version of gisfarm. Every worker needs the same version, "
            f"and must see the files of {job.variant.project._path} under the same paths."
        )
        return _Made(InputError(message), [])
    return _design(job, Effort())


def _design(job: _Job, effort: Effort) -> _Made:
    notes = Notes()
    try:
        farm = run_design(
            job.variant.project, replace(effort, seed=job.seed), time_limit_s=job.time_limit_s, notes=notes
        )
    except GisfarmError as error:
        return _Made(error, notes.warnings)
    if "interrupted" not in farm.provenance:
        farm = origin.with_facts(farm, farm.provenance | {FINGERPRINT: job.fingerprint})
    return _Made(farm, notes.warnings)


def _written(job: _Job, made: _Made, folder: Path, notes: Notes) -> Outcome:
    farm = made.design
    for note in made.warnings:
        notes.warn(note.subject, note.message)
    if isinstance(farm, GisfarmError):
        status: Status = "infeasible" if isinstance(farm, InfeasibleError) else "bad input"
        return Outcome(job.variant, status, message=str(farm).replace("\n", " "))
    status = "interrupted" if "interrupted" in farm.provenance else "done"
    try:
        farm.write(folder / job.variant.file_name)
    except InputError as error:
        return Outcome(job.variant, "bad input" if status == "done" else status, message=" ".join(error.problems))
    return Outcome(job.variant, status, farm.summary, _remark(len(farm.violations)))


def _remark(broken: int) -> str:
    return f"Broken rules: {broken}, in its violations layer." if broken else ""


def _write_tables(outcomes: Sequence[Outcome], folder: Path, notes: Notes) -> None:
    first, rows = outcomes[0].variant, by_choice(outcomes)
    tables = {TABLE: table(outcomes)}
    if first.seed is not None:
        values = {outcome.variant.choice: outcome.variant.values for outcome in outcomes}
        tables[SEEDS_TABLE] = pd.DataFrame([values[label] | over_seeds(found) for label, found in rows.items()])
    for name, cells in tables.items():
        with replacing(folder / name) as temporary:
            without_formulas(cells)[0].to_csv(temporary, index=False, encoding="utf-8-sig", float_format="%.10g")
    with replacing(folder / CHART) as temporary:
        title = f"{first.project.name}: {', '.join(first.values) or 'seeds'}"
        for warning in write_chart(
            title, rows, first.project.costs.currency, temporary, first.project.layout.objective
        ):
            notes.warn("chart", warning)


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Create the folder, and remove it again if it is new and stays empty."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Give -o another folder.") from None
    try:
        yield
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
