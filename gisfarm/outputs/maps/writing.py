"""From a design to finished sheets in files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from gisfarm.core.errors import InputError
from gisfarm.outputs.delivery import Written, delivering, edits
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.maps import figures
from gisfarm.outputs.maps.canvas import Canvas
from gisfarm.outputs.maps.frame import PAPERS_MM, frame_for
from gisfarm.outputs.maps.furniture import draw_borders
from gisfarm.outputs.maps.lettering import lettering
from gisfarm.outputs.maps.panel import draw_panel
from gisfarm.outputs.maps.series import SERIES, series_pages
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.outputs.result import Result

_SUFFIXES = (".pdf", ".png", ".svg")


def write_map(design: Result, path: Path, sheet: str = "layout", paper: str = "A3", dpi: int = 200) -> Written:
    """Write a sheet.

    `all` and a series give a page for each sheet in a PDF, and otherwise files named NAME-SHEET.png.
    """
    suffix, paper = path.suffix.lower(), paper.upper()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the name of a map must end in .pdf, .png or .svg.")
    if paper not in PAPERS_MM:
        raise InputError(f"There is no paper {paper!r}. Choose {' or '.join(PAPERS_MM)}.")
    pages = series_pages(_drawn(design), sheet, paper) if sheet in SERIES else {}
    names = list(pages) or _chosen(design, sheet)
    paths: list[Path] = []
    with delivering(design, path, paths) as temporary, drawing(design) as warnings:

        def draw(name: str, page: tuple[int, int]) -> Figure:
            return pages[name](page) if pages else draw_sheet(design, name, paper, warnings, page)

        if suffix == ".pdf":
            with PdfPages(temporary, metadata={"Title": figures.title(design), "Creator": "gisfarm"}) as pdf:
                for page, name in enumerate(names, 1):
                    pdf.savefig(draw(name, (page, len(names))))
        else:
            for page, name in enumerate(names, 1):
                file = temporary.with_stem(f"{path.stem}-{name}") if sheet == "all" or pages else temporary
                draw(name, (page, len(names)) if pages else (1, 1)).savefig(file, format=suffix[1:], dpi=dpi)
    return Written(paths, warnings)


def sheets_of(design: Result) -> list[str]:
    """Return the sheets for which the design has something to show."""
    has = {name for name, rows in design.layers.items() if len(rows)} | set(design._rasters)
    return [name for name, sheet in SHEETS.items() if has.intersection(sheet.layers)]


@contextmanager
def drawing(design: Result) -> Iterator[list[str]]:
    """Set up matplotlib for drawing and saving a design's figures, and yield the list of warnings."""
    columns = {
        "turbine_id",
        "model",
        "substation_id",
        "feeder_id",
        "cable",
        "name",
        "road_id",
        "owner",
        "item",
        "home_id",
        "noise_mode",
    }
    names = [figures.title(design), figures.currency(design), design.crs.name]
    for rows in design.layers.values():
        names += [name for column in columns.intersection(rows) for name in rows[column].dropna()]
    with lettering(names) as warnings:
        yield warnings


def draw_sheet(design: Result, name: str, paper: str, warnings: list[str], page: tuple[int, int] = (1, 1)) -> Figure:
    sheet = SHEETS[name]
    design = _drawn(design)
    frame = frame_for(design, paper, sheet.reaches, whole_site=name in ("constraints", "wind"))
    frame = replace(frame, landscape=True) if name == "single-line" else frame
    canvas = Canvas(frame.fitted(sheet.bounds(design)) if sheet.bounds else frame)
    contents = sheet.draw(canvas, design)
    if missed := canvas.draw_labels():
        canvas.remarks.append(f"Labels left out for lack of room: {missed}")
        advice = "A3 has more room." if paper == "A4" else "The turbine schedule lists every name."
        warnings.append(f"The {name} sheet has no room for {missed} of its labels. {advice}")
    if edits(design):
        canvas.remarks.append("Edited after the design: figures may be out of date")
    draw_panel(canvas, design, sheet.title, contents, page)
    draw_borders(canvas)
    return canvas.figure


def _chosen(design: Result, sheet: str) -> list[str]:
    if sheet != "all" and sheet not in SHEETS:
        raise InputError(f"There is no sheet {sheet!r}. Choose from {', '.join([*SHEETS, *SERIES])} and all.")
    possible = sheets_of(design)
    if "layout" not in possible:
        raise InputError("This design has neither turbines nor a boundary, so there is nothing to map.")
    if sheet != "all" and sheet not in possible:
        raise InputError(
            f"This design has nothing to show on the {sheet} sheet, which needs {SHEETS[sheet].needs}. "
            f"Its sheets are: {', '.join(possible)}."
        )
    return possible if sheet == "all" else [sheet]


def _drawn(design: Result) -> Result:
    return Result({layer: _drawable(layer, rows) for layer, rows in design.layers.items()}, design._rasters)


def _drawable(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop features with no shape and blank any missing text, as features added by hand in a GIS may need."""
    layer = LAYERS[name]
    if layer.geometry is None:
        return rows
    rows = rows[~(rows.geometry.isna() | rows.geometry.is_empty)]
    return rows.assign(
        **{c.name: rows[c.name].where(rows[c.name].notna(), "") for c in layer.columns if c.type == "text"}
    )
