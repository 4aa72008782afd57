"""`gisfarm check`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table
from rich.text import Text

from gisfarm.cli.options import AsJson, LayoutColumns, ProjectFile, Settings, layout_source, overrides
from gisfarm.cli.terminal import Terminal
from gisfarm.core.notes import Notes

if TYPE_CHECKING:
    from gisfarm.site.model import Site

Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the land and its wind: a .gpkg, a picture (.png, .pdf, .svg), or a .wrg. May be repeated.",
    ),
]


def check(
    project: ProjectFile,
    layout: Annotated[Path | None, typer.Argument(metavar="[LAYOUT]", help="Turbines, as for `evaluate`.")] = None,
    outputs: Outputs = None,
    settings: Settings = None,
    as_json: AsJson = False,
    layer: Annotated[str | None, typer.Option(help="The layer of LAYOUT, if it has several.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of LAYOUT, if it states none.")] = None,
    sheet: Annotated[str, typer.Option(metavar="NAME", help="A picture's sheet: constraints or wind.")] = "constraints",
    columns: LayoutColumns = None,
    outline: Annotated[bool, typer.Option("--outline", help="With --json, give the buildable land as WKT.")] = False,
) -> None:
    """Read every input, list all problems, and say how much land each rule takes."""
    import shapely

    from gisfarm.geo.shapes import polygons
    from gisfarm.project.loading import load_project
    from gisfarm.workflows.check import check_project, check_room, write_land

    terminal, notes = Terminal(as_json), Notes()
    loaded = load_project(project, overrides(settings))
    stated = "" if "edition" in loaded.model_fields_set else ", as the project names none"
    notes.info("edition", f"The defaults of edition {loaded.edition} are in force{stated}.")
    given = layout_source(layout, layer, crs, columns) if layout else None
    try:
        evaluator = check_project(loaded, given, outputs or [], notes)
        if evaluator and outputs:
            write_land(evaluator, outputs, notes, sheet.lower())
    finally:
        _show_notes(terminal, notes)
    land = _land_km2(evaluator.inputs.site) if evaluator else []
    if land and not as_json:
        terminal.out.print(_land_table(land), "", soft_wrap=False)
    for path in [] if as_json else outputs or []:
        terminal.out.print(f"Wrote {path}")
    if evaluator and land and outline:
        site = evaluator.inputs.site
        text = shapely.to_wkt(polygons(site.buildable.simplify(0.5)), rounding_precision=1)
        terminal.event("land", buildable=text, crs=site.crs.to_wkt("WKT1_GDAL") or site.crs.to_wkt())
    if evaluator:
        check_room(evaluator)
    written = [str(path.absolute()) for path in outputs or []]
    terminal.event("result", paths=written, land=[{"name": name, "area_km2": km2} for name, km2 in land])
    if not as_json:
        count = len(notes.warnings)
        terminal.out.print(f"No errors, and {count or 'no'} warning{'s' * (count != 1)}.")


def _show_notes(terminal: Terminal, notes: Notes) -> None:
    """Print each input's notes together, and then the warnings, where they are seen last."""
    if terminal.as_json:
        for note in notes.entries:
            terminal.note(note)
        return
    read = [note for note in notes.entries if note.level == "info"]
    for subject in dict.fromkeys(note.subject for note in read):
        terminal.out.print(Text(subject, "bold"))
        for message in (note.message for note in read if note.subject == subject):
            terminal.out.print(
                textwrap.fill(message, terminal.out.width, initial_indent="  ", subsequent_indent="    ")
            )
    terminal.out.print()
    for note in notes.warnings:
        terminal.note(note)


def _land_km2(site: "Site") -> list[tuple[str, float]]:
    """Return the areas of the boundary, of what each rule takes, and of what is left."""
    if site.boundary.is_empty:
        return []
    taken = sorted(((rule.name, rule.shape.area / 1e6) for rule in site.denied), key=lambda row: -row[1])
    return [("Boundary", site.boundary.area / 1e6), *taken, ("Buildable", site.buildable.area / 1e6)]


def _land_table(land: list[tuple[str, float]]) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Land (rules may overlap)")
    table.add_column("km²", justify="right")
    table.add_column("Share", justify="right")
    for row, (name, km2) in enumerate(land):
        is_rule = 0 < row < len(land) - 1
        label = Text(f"  less {name}" if is_rule else name)
        table.add_row(label, f"{km2:,.2f}", f"{100 * km2 / land[0][1]:.1f} %", style=None if is_rule else "bold")
    return table
