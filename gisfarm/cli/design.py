"""`gisfarm design` and `gisfarm evaluate`."""

import json
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gisfarm.cli.options import (
    INTERRUPTED,
    AsJson,
    LayoutColumns,
    LayoutCrs,
    LayoutLayer,
    ProjectFile,
    Seed,
    Settings,
    TimeLimit,
    layout_source,
    overrides,
    stop_on_interrupt,
)
from gisfarm.cli.terminal import Terminal

if TYPE_CHECKING:
    from gisfarm.outputs.geopackage import Design
    from gisfarm.project.sources import Source

Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT.gpkg", help="The GeoPackage to write.")]


def design(
    project: ProjectFile,
    output: Output,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Place the turbines, and design the substation, feeders, export line and roads."""
    from gisfarm.cli.first_run import compiling_ahead

    with compiling_ahead():
        _run(project, None, output, seed, time_limit, settings, Terminal(as_json))


def evaluate(
    project: ProjectFile,
    layout: Annotated[Path, typer.Argument(metavar="LAYOUT", help="The turbines: points, or an earlier result.")],
    output: Output,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    settings: Settings = None,
    as_json: AsJson = False,
    layer: LayoutLayer = None,
    crs: LayoutCrs = None,
    columns: LayoutColumns = None,
) -> None:
    """Keep the given turbines where they are, design the rest, and list broken rules."""
    source = layout_source(layout, layer, crs, columns)
    _run(project, source, output, seed, time_limit, settings, Terminal(as_json))


def _run(
    path: Path,
    layout: "Source | None",
    output: Path,
    seed: int,
    time_limit_s: float | None,
    settings: list[str] | None,
    terminal: Terminal,
) -> None:
    from gisfarm.project.loading import load_project
    from gisfarm.workflows.design import run_design

    job = partial(run_design, load_project(path, overrides(settings)), layout=layout)
    run_and_write(job, output, seed, time_limit_s, terminal)


def run_and_write(
    job: Callable[..., "Design"], output: Path, seed: int, time_limit_s: float | None, terminal: Terminal
) -> None:
    """Run the job and write its design. `job` takes the arguments of `run_design`, less the project."""
    from gisfarm.cli.summary import closing_summary
    from gisfarm.core.effort import Effort
    from gisfarm.core.notes import Notes
    from gisfarm.outputs.geopackage import KeptElsewhereError
    from gisfarm.workflows.design import READING

    has_read = threading.Event()
    with stop_on_interrupt(has_read.is_set) as stop, terminal.progress() as show:

        def progress(stage: str, done: float) -> None:
            if (stage, done) == (READING, 1):
                has_read.set()
            show(stage, done)

        effort, notes = Effort(seed, progress=progress, stop=stop), Notes(on_warning=terminal.note)
        farm = job(effort, time_limit_s=time_limit_s, notes=notes, output=output)
        progress("Writing", 0)
        try:
            farm.write(output)
        except KeptElsewhereError as error:
            if not stop.is_set():
                raise
            output = error.path
            notes.warn("output", str(error))
        progress("Writing", 1)
    violations = farm.violations.drop(columns="geometry").to_dict("records")
    changes = farm.layer("changes")
    terminal.event(
        "result",
        path=str(output.absolute()),
        summary=farm.summary,
        violations=violations,
        interrupted=stop.is_set(),
        **({"changes": json.loads(changes.to_json(orient="records"))} if len(changes) else {}),
    )
    if not terminal.as_json:
        terminal.out.print(closing_summary(farm, output))
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)
