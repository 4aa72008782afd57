"""`gisfarm init`."""

import re
import shutil
import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gisfarm.cli.options import AsJson, layout_source
from gisfarm.cli.terminal import Terminal
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes

if TYPE_CHECKING:
    from gisfarm.project.sources import Source


def sample_folder() -> Path:
    """Return the sample's folder, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return next(f for f in (package / "sample_data", package.parent / "sample_data") if (f / "project.toml").exists())


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    boundary: Annotated[Path | None, typer.Option(metavar="FILE", help="Your site's outline.")] = None,
    osm: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An OpenStreetMap extract round it: .osm.pbf or .osm.")
    ] = None,
    elevation: Annotated[Path | None, typer.Option(metavar="FILE", help="Its ground heights.")] = None,
    layer: Annotated[str | None, typer.Option(help="The layer of the boundary, if it has several.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of the boundary, if it states none.")] = None,
    as_json: AsJson = False,
) -> None:
    """Start a project for your own site. Without --boundary, write a commented sample with its data."""
    terminal = Terminal(as_json)
    if boundary:
        _start(folder, layout_source(boundary, layer, crs, None), osm, elevation, terminal)
    elif osm or elevation or layer or crs:
        raise InputError("A project for your own site needs its outline. Add --boundary FILE.")
    else:
        _copy_sample(folder, terminal)


def _start(folder: Path, boundary: "Source", osm: Path | None, elevation: Path | None, terminal: Terminal) -> None:
    from gisfarm.project.sources import Source
    from gisfarm.workflows.start import start_project

    extract, ground = (Source(path=path.absolute()) if path else None for path in (osm, elevation))
    try:
        started = start_project(folder, boundary, extract, ground, Notes(on_warning=terminal.note))
    except InputError as error:
        flags = " Here, that is --crs or --layer."
        raise InputError(
            *(p + flags * bool(re.match(r'--boundary.*(crs|layer) = "', p)) for p in error.problems)
        ) from None
    paths = {"path": str(started.project.absolute()), "site": str(started.site.absolute())}
    terminal.event("result", **paths, layers=started.counts, to_give=started.to_give, settings=started.settings)
    if terminal.as_json:
        return
    counts = ", ".join(f"{name} {count:,}" for name, count in started.counts.items())
    wrap = partial(textwrap.fill, width=terminal.out.width, subsequent_indent="    ")
    lines = [
        f"Wrote {started.project} and {started.site}.",
        *[wrap(f"Features from the map: {counts}.")] * bool(counts),
        "\nStill to be given:",
        *(wrap(f"  - {item}") for item in started.to_give),
        f"\nThen:\n  gisfarm check {started.project}\n  gisfarm design {started.project} -o {folder / 'farm.gpkg'}",
    ]
    terminal.out.print("\n".join(lines))


def _copy_sample(folder: Path, terminal: Terminal) -> None:
    sample = sample_folder()
    files = {folder / file.relative_to(sample): file for file in sorted(sample.rglob("*")) if file.is_file()}
    for target, file in files.items():
        if target.exists() and not (target.is_file() and target.read_bytes() == file.read_bytes()):
            raise InputError(f"{target} already exists and would be overwritten. Choose a new or empty folder.")
    try:
        for target, file in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename} ({error.strerror}). Choose another folder.") from None
    terminal.event("result", path=str((folder / "project.toml").absolute()))
    (terminal.err if terminal.as_json else terminal.out).print(
        f"Wrote the sample project, with invented data, to {folder}. Design it with:\n"
        f"  gisfarm design {folder / 'project.toml'} -o {folder / 'farm.gpkg'}"
    )
