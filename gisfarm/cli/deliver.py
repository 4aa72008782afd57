"""The commands that turn a GeoPackage into something to hand over: `map`, `report` and `export`."""

import gc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gisfarm.cli.options import AsJson, overrides
from gisfarm.cli.terminal import Terminal
from gisfarm.core.notes import Note

if TYPE_CHECKING:
    from gisfarm.outputs.delivery import Written
    from gisfarm.outputs.geopackage import Design

DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="The GeoPackage that `design` or `evaluate` wrote.")]
Audience = Annotated[
    str,
    typer.Option(
        metavar="WHO",
        help="owner, who gets everything; or authority, contractor or grid, who get no money and no paths.",
    ),
]
_MOST_LISTED = 5


def map_sheet(
    design: DesignFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="MAP", help="A .pdf, .png or .svg. Default: DESIGN as .pdf."),
    ] = None,
    sheet: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="location, layout, constraints, wind, electrical, export-route, single-line, roads, wake, "
            "suitability, noise, flicker, visibility, hub-visibility, wirelines, or all; "
            "or for the contractor: turbines, entrances, sections or cross-section.",
        ),
    ] = "layout",
    paper: Annotated[str, typer.Option(metavar="SIZE", help="A4 to A0, letter or tabloid.")] = "A3",
    dpi: Annotated[int, typer.Option(min=50, max=600, metavar="N", help="The resolution of a PNG.")] = 200,
    scale: Annotated[
        int | None,
        typer.Option(min=100, max=5_000_000, metavar="N", help="Draw at 1:N, on several pages if need be."),
    ] = None,
    basemap: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="A GeoTIFF, an MBTiles file, a tile address with {z}/{x}/{y}, or none."),
    ] = None,
    language: Annotated[str | None, typer.Option(metavar="CODE", help="en, de, es, or your own .po file.")] = None,
    money: Annotated[bool, typer.Option("--money", help="Show the costs on the site layout.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change [drawing], as in drawing.revision=B. May be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draw a map sheet to print, at a round scale."""
    gc.set_threshold(100_000)  # matplotlib makes many small objects, and each collection walks all the libraries' own
    from gisfarm.outputs.maps import write_map
    from gisfarm.outputs.maps.printing import usable_processes

    changes: dict[str, str | None] = {"drawing.language": language} if language else {}
    if basemap:
        changes["drawing.basemap"] = None if basemap.lower() == "none" else basemap
    for setting in settings or []:
        ((key, value),) = overrides([setting]).items()
        is_cell = key in ("drawing.number", "drawing.revision") and not isinstance(value, str)
        changes[key] = setting.partition("=")[2].strip() if is_cell else value  # 1.10 is no number here
    path = output or design.with_suffix(".pdf")
    _deliver(
        design,
        Terminal(as_json),
        lambda farm: write_map(
            farm,
            path,
            sheet.lower(),
            paper,
            dpi,
            scale=scale,
            money=money,
            overrides=changes,
            processes=usable_processes(),
        ),
    )


def report(
    design: DesignFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="REPORT", help="An .html or .pdf file. Default: DESIGN as .html."),
    ] = None,
    audience: Audience = "owner",
    as_json: AsJson = False,
) -> None:
    """Write the design up as a PDF, or as one page that needs no other file and no network."""
    from gisfarm.outputs.audiences import AUDIENCES, OWNER
    from gisfarm.outputs.report import write_report

    who = audience.lower()
    path = output or design.with_name(design.stem + f"-{who}" * (who in AUDIENCES and who != OWNER) + ".html")
    _deliver(design, Terminal(as_json), lambda farm: write_report(farm, path, who))


def export(
    design: DesignFile,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="PATH", help="A file of that format, a .zip, or a folder."),
    ],
    format: Annotated[
        str | None,
        typer.Option(
            metavar="F",
            help="gpkg, shp, geojson, kml, dxf, landxml, csv, xlsx, pandapower, windio, business-case, "
            "or wrg for the wind. "
            "Default: by the end of PATH.",
        ),
    ] = None,
    audience: Audience = "owner",
    as_json: AsJson = False,
) -> None:
    """Convert a design for GIS, CAD, Google Earth or a spreadsheet."""
    from gisfarm.outputs.exports import write_export

    _deliver(design, Terminal(as_json), lambda farm: write_export(farm, output, format, design.stem, audience.lower()))


def relink(design: DesignFile) -> None:
    """Let the QGIS project inside a result find its layers again, after the file was renamed or copied."""
    from gisfarm.outputs.qgis import stored

    Terminal().out.print(
        f"The QGIS project in {design} {'now reads' if stored.relink(design) else 'already reads'} that file's layers."
    )


def _deliver(source: Path, terminal: Terminal, write: Callable[["Design"], "Written"]) -> None:
    from gisfarm.outputs.delivery import edits
    from gisfarm.outputs.geopackage import read_design

    design = replace(read_design(source), _inputs=(source,))
    paths, warnings = write(design)
    for warning in edits(design) + warnings:
        terminal.note(Note("warning", source.name, warning))
    terminal.event("result", paths=[str(path.absolute()) for path in paths])
    if terminal.as_json:
        return
    many = len(paths) > _MOST_LISTED
    terminal.out.print(
        f"Wrote {len(paths)} files in {paths[0].parent}" if many else f"Wrote {', '.join(map(str, paths))}"
    )
