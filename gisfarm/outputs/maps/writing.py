"""Draws a design's sheets and writes them to files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gisfarm.core.errors import InputError
from gisfarm.core.language import current_language, tr, translating
from gisfarm.core.notes import Notes
from gisfarm.outputs.delivery import Written, delivering, edits
from gisfarm.outputs.drawing import drawing_of, language_of, with_drawing
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.maps import figures, location
from gisfarm.outputs.maps.backdrop import open_backdrop
from gisfarm.outputs.maps.canvas import Canvas, SheetOptions
from gisfarm.outputs.maps.frame import PAPERS_MM, MapFrame, tiles_for
from gisfarm.outputs.maps.furniture import draw_borders
from gisfarm.outputs.maps.lettering import lettering
from gisfarm.outputs.maps.panel import draw_panel
from gisfarm.outputs.maps.printing import Page, Printer
from gisfarm.outputs.maps.series import SERIES, series_pages
from gisfarm.outputs.maps.sheets import KEY_PLAN, SHEETS, Sheet
from gisfarm.outputs.result import Result
from gisfarm.project.drawing import is_address

_SUFFIXES = (".pdf", ".png", ".svg")
_MOST_PIXELS = 150e6


def write_map(
    design: Result,
    path: Path,
    sheet: str = "layout",
    paper: str = "A3",
    dpi: int = 200,
    *,
    scale: int | None = None,
    money: bool = False,
    overrides: Mapping[str, Any] | None = None,
    processes: int = 1,
) -> Written:
    """Write a sheet, with `overrides` for the keys of `[drawing]`.

    Several pages make one PDF, or else files named NAME-SHEET.png.
    """
    suffix, paper, notes = path.suffix.lower(), _paper_called(paper), Notes()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the name of a map must end in .pdf, .png or .svg.")
    most_dpi = int(25.4 * (_MOST_PIXELS / PAPERS_MM[paper][0] / PAPERS_MM[paper][1]) ** 0.5)
    if suffix == ".png" and dpi > most_dpi:
        raise InputError(f"A PNG of {paper} can have at most {most_dpi} dots an inch. Lower --dpi, or write a PDF.")
    names, paths = _chosen(design, sheet), list[Path]()
    design = _drawn(with_drawing(design, overrides or {}, notes))
    with translating(language_of(design)), delivering(design, path, paths) as temporary, drawing(design) as warnings:
        options = SheetOptions(money, open_backdrop(design, notes) if SHEETS.keys() & set(names) else None)
        pages = dict(_pages(design, names, paper, scale, options, warnings))
        if scale and (sheet in SERIES or sheet == "single-line"):
            warnings.append(f"--scale is not used, since it does not apply to the {sheet} sheet.")
        basemap = drawing_of(design).basemap
        is_remote = basemap is not None and is_address(basemap.path)  # one process asks for each tile only once
        printer = Printer(list(pages.values()), warnings, 1 if is_remote else processes)
        if suffix == ".pdf":
            printer.print_pdf(temporary, figures.title(design), options.backdrop is not None)
        else:
            named = len(pages) > 1 or sheet == "all" or sheet in SERIES
            files = [temporary.with_stem(f"{path.stem}-{name}") if named else temporary for name in pages]
            printer.print_pictures(files, dpi)
    return Written(paths, list(dict.fromkeys([*(f"{n.subject}: {n.message}" for n in notes.warnings), *warnings])))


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
    names = [figures.title(design), figures.currency(design), design.crs.name, current_language().letters]
    names.append(drawing_of(design).model_dump_json(exclude={"logo", "place_names", "language"}))
    for rows in design.layers.values():
        names += [name for column in columns.intersection(rows) for name in rows[column].dropna()]
    with lettering(names) as warnings:
        yield warnings


def draw_sheet(design: Result, name: str, paper: str, warnings: list[str], page: tuple[int, int] = (1, 1)) -> Figure:
    """Draw one sheet at the scale that fits, with no base map and no money."""
    design = _drawn(design)
    return _draw(design, name, SHEETS[name], SHEETS[name].frame(design, paper), SheetOptions(), warnings, page)


def _pages(
    design: Result, names: list[str], paper: str, scale: int | None, options: SheetOptions, warnings: list[str]
) -> Iterator[tuple[str, Page]]:
    """Yield each page with its name. A key plan comes before the first sheet that is cut into its tiles."""
    keyed: list[tuple[MapFrame, ...]] = []
    for name in names:
        if name in SERIES:
            prefix = f"{name}-" * (len(names) > 1)
            yield from ((prefix + own, page) for own, page in series_pages(design, name, paper).items())
            continue
        sheet = SHEETS[name]
        frames: tuple[MapFrame, ...] = (sheet.frame(design, paper),)
        if scale and sheet.subject and (sheet.of_site or len(names) == 1):
            frames = tiles_for(sheet.subject(design), frames[0], scale)
        own = options._replace(tiles=frames if len(frames) > 1 else ())
        if own.tiles and own.tiles not in keyed:
            plan = "key-plan" + f"-{name}" * bool(keyed)
            keyed.append(own.tiles)
            yield plan, partial(_draw, design, plan, KEY_PLAN, location.key_frame(frames), own, warnings)
        for frame in frames:
            yield "-".join(filter(None, [name, frame.tile])), partial(_draw, design, name, sheet, frame, own, warnings)


def _draw(
    design: Result,
    name: str,
    sheet: Sheet,
    frame: MapFrame,
    options: SheetOptions,
    warnings: list[str],
    page: tuple[int, int],
) -> Figure:
    canvas = Canvas(frame, options)
    contents = sheet.draw(canvas, design)
    if contents.to_scale:
        location.label_places(canvas, design)
    if missed := canvas.draw_labels():
        canvas.remarks.append(tr("Labels left out for lack of room: {count}", count=missed))
        warnings.append(f"The {name} sheet has no room for {missed} of its labels. Choose a larger --paper or --scale.")
    if edits(design):
        canvas.remarks.append(tr("Edited after the design: figures may be out of date"))
    subject = tr("{title}, part {tile}", title=tr(sheet.title), tile=frame.tile) if frame.tile else tr(sheet.title)
    draw_panel(canvas, design, subject, contents, page)
    draw_borders(canvas)
    return canvas.figure


def _paper_called(name: str) -> str:
    for paper in PAPERS_MM:
        if paper.lower() == name.lower():
            return paper
    raise InputError(f"There is no paper {name!r}. Choose from {', '.join(PAPERS_MM)}.")


def _chosen(design: Result, sheet: str) -> list[str]:
    if sheet not in ("all", *SHEETS, *SERIES):
        raise InputError(f"There is no sheet {sheet!r}. Choose from {', '.join([*SHEETS, *SERIES])} and all.")
    possible = sheets_of(design)
    if "layout" not in possible:
        raise InputError("This design has neither turbines nor a boundary, so there is nothing to map.")
    if sheet in SHEETS and sheet not in possible:
        raise InputError(
            f"This design has nothing to show on the {sheet} sheet, which needs {SHEETS[sheet].needs}. "
            f"Its sheets are: {', '.join(possible)}."
        )
    return [*possible, *["wirelines"] * bool(len(design.layer("views")))] if sheet == "all" else [sheet]


def _drawn(design: Result) -> Result:
    """Return the design with every layer ready to draw. An absent one is made here once, and not at each use."""
    return Result({name: _drawable(name, design.layer(name)) for name in LAYERS}, design._rasters, design._inputs)


def _drawable(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop features with no shape and blank any missing text, as features added by hand in a GIS may need."""
    layer = LAYERS[name]
    if layer.geometry is None or rows.empty:
        return rows
    rows = rows[~(rows.geometry.isna() | rows.geometry.is_empty)]
    blank = [column.name for column in layer.columns if column.type == "text" and rows[column.name].hasnans]
    return rows.assign(**{name: rows[name].where(rows[name].notna(), "") for name in blank})
