"""`gisfarm compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gisfarm.cli.options import (
    INTERRUPTED,
    AsJson,
    ProjectFile,
    Seed,
    Settings,
    TimeLimit,
    overrides,
    stop_on_interrupt,
)
from gisfarm.cli.terminal import Terminal
from gisfarm.core.errors import InputError

if TYPE_CHECKING:
    from gisfarm.workflows.compare import Outcome

Varied = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=A,B",
        help="A key and its values: layout.method=auto,ica or layout.count=10,[8,12] or turbines=A,B,A+B. "
        "If repeated, every combination is designed.",
    ),
]
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="For the designs, table and chart.")]

Seeds = Annotated[int, typer.Option(min=1, metavar="N", help="Design each with N seeds, counted up from --seed.")]
Jobs = Annotated[int, typer.Option(min=1, max=61, metavar="N", help="Make N designs at once, on this machine.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Make the designs on this Dask scheduler.")]
Redo = Annotated[bool, typer.Option("--redo", help="Make anew the designs that DIR already holds.")]


def compare(
    project: ProjectFile,
    output: Folder,
    varied: Varied = None,
    seeds: Seeds = 1,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    redo: Redo = False,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Make one design for each value of a key, and a table and a chart of them side by side.

    The designs share a time limit equally. To go on after an interruption, repeat the command.
    """
    from gisfarm.core.effort import Effort
    from gisfarm.core.notes import Notes
    from gisfarm.workflows import compare as comparing
    from gisfarm.workflows.variants import variants
    from gisfarm.workflows.workers import cluster_workers, local_workers

    if cluster and jobs > 1:
        raise InputError("Give --jobs or --cluster, not both: a cluster's workers set how many designs run at once.")
    terminal = Terminal(as_json)
    choices = variants(project, varied or [], overrides(settings), range(seed, seed + seeds))
    workers = cluster_workers(cluster) if cluster else local_workers(jobs) if jobs > 1 else None
    with stop_on_interrupt() as stop, terminal.progress() as progress:
        effort, notes = Effort(seed, progress=progress, stop=stop), Notes(on_warning=terminal.note)
        outcomes = comparing.compare(choices, output, effort, time_limit, notes, workers=workers, redo=redo)
    designs = [
        {
            "values": outcome.variant.values,
            "seed": seed if outcome.variant.seed is None else outcome.variant.seed,
            "status": outcome.status,
            "path": str((output / outcome.variant.file_name).absolute()) if outcome.summary else None,
            "summary": outcome.summary,
            "message": outcome.message,
        }
        for outcome in outcomes
    ]
    terminal.event("result", path=str(output.absolute()), designs=designs, interrupted=stop.is_set())
    if not as_json:
        terminal.out.print(_side_by_side(outcomes))
        names = ", ".join([comparing.TABLE, *[comparing.SEEDS_TABLE] * (seeds > 1), comparing.CHART])
        terminal.out.print(f"Wrote {names} and the designs to {output}")
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)
    if refused := [outcome for outcome in outcomes if outcome.status in ("bad input", "failed")]:
        raise comparing.failure(refused)


def _side_by_side(outcomes: Sequence["Outcome"]) -> str:
    from gisfarm.outputs.comparison import MOST_ROWS, best_rows, headline_figures, median
    from gisfarm.workflows.compare import by_choice

    first, every = outcomes[0].variant, by_choice(outcomes)
    rows, currency = best_rows(every, first.project.layout.objective), first.project.costs.currency
    figures = [{} if isinstance(found, str) else headline_figures(median(found), currency) for found in rows.values()]
    labels = ["", ", ".join(first.values), *rows]
    lines = [label.ljust(max(map(len, labels))) for label in labels]
    for heading in dict.fromkeys(heading for found in figures for heading in found):
        cells = [*heading.split("\n"), *(found[heading][1] if heading in found else "-" for found in figures)]
        lines = [line + cell.rjust(2 + max(map(len, cells))) for line, cell in zip(lines, cells, strict=True)]
    remarks = [
        f"{o.variant.label}: {o.status}. {o.message}".rstrip() for o in outcomes if o.message or o.status != "done"
    ]
    remarks[MOST_ROWS:] = [f"and {len(remarks) - MOST_ROWS:,} more, in the table"] * (len(remarks) > MOST_ROWS)
    lines += ["Each figure is the median of the seeds."] * (first.seed is not None)
    lines += [f"These are the best {len(rows)} of {len(every):,}."] * (len(rows) < len(every))
    return "\n".join(["", *lines, "", *remarks])
