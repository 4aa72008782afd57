"""`gisfarm hourly`."""

from pathlib import Path
from typing import Annotated

import typer

from gisfarm.cli.options import (
    AsJson,
    LayoutColumns,
    LayoutCrs,
    LayoutLayer,
    ProjectFile,
    Settings,
    layout_source,
    overrides,
)
from gisfarm.cli.terminal import Terminal


def hourly(
    project: ProjectFile,
    layout: Annotated[Path, typer.Argument(metavar="LAYOUT", help="A result, or any file of turbines.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The table, a .csv.")],
    long_term: Annotated[bool, typer.Option("--long-term", help="Take the long-term series, not the mast's.")] = False,
    by_turbine: Annotated[bool, typer.Option("--by-turbine", help="Add a column for each turbine.")] = False,
    settings: Settings = None,
    as_json: AsJson = False,
    layer: LayoutLayer = None,
    crs: LayoutCrs = None,
    columns: LayoutColumns = None,
) -> None:
    """Write the farm's power in each time step of the wind series, with its stops, losses and prices."""
    from gisfarm.core.notes import Notes
    from gisfarm.project.loading import load_project
    from gisfarm.workflows.hourly import write_hourly_energy

    terminal, source = Terminal(as_json), layout_source(layout, layer, crs, columns)
    loaded, notes = load_project(project, overrides(settings)), Notes(on_warning=terminal.note)
    steps = write_hourly_energy(loaded, source, output, notes, long_term=long_term, by_turbine=by_turbine)
    terminal.event("result", path=str(output.absolute()), steps=steps)
    if not as_json:
        terminal.out.print(f"Wrote {steps:,} time steps to {output}")
