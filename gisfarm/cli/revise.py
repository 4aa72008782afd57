"""`gisfarm revise`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gisfarm.cli.design import Output, run_and_write
from gisfarm.cli.options import AsJson, OwnProject, Seed, Settings, TimeLimit, overrides
from gisfarm.cli.terminal import Terminal


def revise(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result, as you have edited it.")],
    output: Output,
    search: Annotated[
        bool, typer.Option("--search", help="Keep only the locked turbines, and place the others.")
    ] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Design all roads, cables and substations afresh, but for the locked ones.")
    ] = False,
    project: OwnProject = None,
    edits: Annotated[
        Path | None,
        typer.Option(metavar="EDITS.gpkg", help="Edited layers to use instead of the result's own."),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Design an edited result again, with its own project. What you have drawn, moved or locked is kept."""
    from gisfarm.workflows.revise import run_revise

    job = partial(
        run_revise, result, search=search, fresh=fresh, edits=edits, project_file=project, overrides=overrides(settings)
    )
    run_and_write(job, output, seed, time_limit, Terminal(as_json))
