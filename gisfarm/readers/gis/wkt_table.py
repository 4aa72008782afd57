"""Features from delimited text that has each shape as well-known text (WKT), as QGIS and PostGIS write it."""

import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.gis.accounting import enter_values, layer_account
from gisfarm.readers.gis.attributes import matching, with_plain_numbers
from gisfarm.readers.gis.crs import parse_crs
from gisfarm.readers.sources import prj_beside
from gisfarm.readers.tables.asides import is_remark
from gisfarm.readers.tables.cells import split_lines
from gisfarm.readers.tables.headers import Heading, filled, is_decoration, is_unit_row
from gisfarm.readers.tables.text import read_lines
from gisfarm.readers.tables.units import is_unit

_SHAPE = r"(?i:(?:SRID=\d+;)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION) ?Z?M? ?\()"
_MOST_TITLE_LINES = 50


def read_wkt_table(path: Path, source: Source, notes: Notes, subject: str) -> gpd.GeoDataFrame | None:
    """Read a table of WKT shapes, in the CRS that they or a .prj file state. Return None if it has no shapes."""
    lines = read_lines(path, notes, subject)
    if not (header := _header(lines)):
        return None
    start, separator = header
    where = f"{subject}: {path.name}"
    (_, names), *rows = split_lines(lines, separator, where, start)
    names = [name.strip() for name in names]
    rows = [(line, cells) for line, cells in rows if not is_decoration(cells)]
    for line, cells in rows:
        if filled(cells[len(names) :]):
            raise InputError(f"line {line} has more cells than the header has names. Put each shape in quotes.")
    asides = [line for line, cells in rows if _is_aside(cells)]
    units = next((cells for line, cells in rows[:1] if line in asides and is_unit_row(cells)), [])
    for index, unit in enumerate(units[: len(names)]):
        names[index] = Heading(index, names[index], unit.strip(" ()[]") * is_unit(unit)).with_unit
    body = [
        [cell.strip() for cell in (cells + [""] * len(names))[: len(names)]] for n, cells in rows if n not in asides
    ]
    cells = pd.DataFrame(body, columns=range(len(names)), dtype=object)
    found = [column for column in cells if cells[column].str.match(_SHAPE).any()]
    if len(found) > 1:
        raise InputError(f"it has shapes in {' and '.join(repr(names[i]) for i in found)}. Keep one of those columns.")
    if not found:
        return None
    if source.where:
        labelled = cells.set_axis([name or str(i + 1) for i, name in enumerate(names)], axis=1)
        cells = cells.loc[matching(labelled.loc[:, ~labelled.columns.duplicated()], source.where, notes, subject).index]
        if cells.empty:
            raise InputError(f"no row matches the filter {source.where!r}. Check its spelling, or remove it.")
    cells = cells.reset_index(drop=True)
    written = cells.pop(found[0]).str.extract(r"(?is)^(?:SRID=(\d+);)?(.*)")
    shapes = shapely.from_wkt(written[1].to_numpy(object), on_invalid="ignore")
    if (broken := shapely.is_missing(shapes)).any():
        raise InputError(
            f"feature number {broken.argmax() + 1} has no whole shape in {names[found[0]]!r}. Export it again: a "
            "spreadsheet cuts long cells short."
        )
    if len(codes := written[0].dropna().unique()) > 1:
        raise InputError("its shapes are in different CRSs. Convert them to one.")
    stated = f"EPSG:{codes[0]}" if len(codes) else prj_beside(path)
    notes.info(subject, f"The shapes are the column {names[found[0]]!r}.")
    others = {names[i]: cells[i].mask(cells[i] == "", None) for i in cells if names[i] and names[i] != "geometry"}
    columns = with_plain_numbers(pd.DataFrame(others, index=cells.index))
    frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=parse_crs(stated) if stated else None)
    notes.accounts.pop((path, ""), None)  # of the attempt to read it as a table of coordinates
    account = layer_account(path, "", list(columns), source, notes, subject)
    account.title = [line.strip(f" {separator}") for line in lines[:start] if not line.startswith("sep=")]
    account.add("line", [*account.title, *(lines[line - 1] for line in asides[bool(units) :])])
    enter_values(account, frame)
    return frame


def _is_aside(cells: list[str]) -> bool:
    """Tell whether a row is a row of units, a total or a remark, and has no shape."""
    return not any(re.match(_SHAPE, cell.strip()) for cell in cells) and (is_unit_row(cells) or is_remark(cells))


def _header(lines: list[str]) -> tuple[int, str] | None:
    """Return the header's line and the separator. It is the first line to name each cell of the first shape's row."""
    first = next((number for number, line in enumerate(lines[:_MOST_TITLE_LINES]) if re.search(_SHAPE, line)), 0)
    row = re.sub(r'"[^"]*"|\(.*\)', "", lines[first])
    marks = sorted(";\t|,", key=lambda mark: (mark in row, mark != ",", row.count(mark)), reverse=True)
    for separator in [mark for mark in marks if mark in row] or marks[:1]:
        for number, line in enumerate(lines[:first]):
            names = [name.strip() for name in re.sub(r'"[^"]+"', "name", line).split(separator)]
            if len(names) > row.count(separator) and 2 * sum(map(bool, names)) > len(names) and line[:4] != "sep=":
                return number, separator
    return None
