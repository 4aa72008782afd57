"""Rows of cells, from delimited text and from the sheets of a workbook."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_ROWS
from gisfarm.core.notes import Notes
from gisfarm.readers.formats import refuse_known_format
from gisfarm.readers.tables.headers import Header, Row, filled, find_header, is_value
from gisfarm.readers.tables.numbers import split_number
from gisfarm.readers.tables.text import read_lines
from gisfarm.readers.tables.workbooks import read_sheets, sheet_rows

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

csv.field_size_limit(2**31 - 1)  # a cell of well-known text may hold a whole coastline

_MARKUP = re.compile(r'\s*(?:(\[?\s*\{\s*(?:"[^"]*"\s*:.*\s*["{\[\]}]|$))|<[?!]?[A-Za-z][^\n]*>)')
_SPACED_STAMP = re.compile(r"(\d+[-/.]\d+[-/.]\d+ +\d+:\d\d\S*)")
_SPACED_UNIT = re.compile(r"(?<=\w) +(?=[(\[])")


@dataclass(frozen=True)
class Cells:
    """A table's cells. `rows` starts again at each call, so that a wide file is never held cell by cell."""

    rows: Callable[[], Iterator[Row]]
    header: Header
    delimiter: str = ""
    sheet: str = ""
    are_rows: bool = False
    """Every row is known to be a row of data, so none is taken for a remark or a footer."""


def text_cells(path: Path, notes: Notes, subject: str) -> Cells | None:
    """Split a text file at the delimiter that gives the most regular table. Return None if none gives a table."""
    try:
        refuse_known_format(path)
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    lines = read_lines(path, notes, subject)
    if marked := _MARKUP.match("\n".join(lines[:20])):
        kind = "JSON" if marked[1] else "XML"
        raise InputError(f"{subject}: {path.name} is {kind}, not a table. Export it as CSV or as a workbook.")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{subject}: {path.name} has more than {MAX_ROWS:,} rows, which is the limit. Thin it out.")
    start = "\n".join(lines[:1000] + lines[-20:])
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in start]
    if stated := re.fullmatch(r'(?i)"?sep=(.)"?[,;\t]*', lines[0]):
        delimiters, lines[0] = [stated[1]], ""
    found: list[Cells] = []
    where = f"{subject}: {path.name}"
    for delimiter in delimiters:
        rows = partial(split_lines, lines, delimiter, where)
        try:
            header = find_header(rows())
        except InputError:
            if delimiter == delimiters[-1] and not found:
                raise
            continue
        if header:
            found.append(Cells(rows, header, delimiter))
            if _regularity(found[-1])[:2] == (True, True):
                break
    best = max(found, key=_regularity, default=None)
    if best and best.delimiter == " " and len(best.header.sample[-1][1]) == len(best.header.columns) + 1:
        # One name heads both the date and the time.
        rows = partial(split_lines, [_SPACED_STAMP.sub(r'"\1"', line) for line in lines], " ", where)
        return Cells(rows, find_header(rows()) or best.header, " ")
    return best


def _regularity(cells: Cells) -> tuple[bool, bool, int]:
    """Rank how regular a table is. The earlier delimiter wins a tie, as commas and spaces also occur in cells."""
    header = cells.header
    rows = [row for _, row in header.sample]
    split = [row for row in rows if not any(_holds_delimiter(cell, cells.delimiter) for cell in row)]
    fitting = sum(not filled(row[len(header.columns) :]) for row in split)
    return 2 * fitting > len(rows) and _is_long(cells), bool(header.cells), len(split)


def _is_long(cells: Cells) -> bool:
    """Tell whether the rows are a real table, not lines of metadata with another delimiter than the table below."""
    last = cells.header.sample[-1][0]
    below = [row for line, row in islice(cells.rows(), last + 40) if line > last and filled(row)]
    return sum(len(row) == 1 for row in below) <= max(3, len(cells.header.sample))


def _holds_delimiter(cell: str, delimiter: str) -> bool:
    if delimiter == " " and "," in cell and not split_number(cell):
        return True
    return any(other in cell.strip() for other in "\t;" if other != delimiter)


def split_lines(lines: list[str], delimiter: str, where: str, start: int = 0) -> Iterator[Row]:
    """Yield the cells of each row, from the line with the index `start`."""
    lines = lines[start:] if start else lines
    source = (_SPACED_UNIT.sub("", line.replace("\t", " ").strip()) for line in lines) if delimiter == " " else lines
    # With the ends of the lines, so that a break inside a quoted cell is not lost.
    reader = csv.reader((f"{line}\n" for line in source), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if reader.line_num - line > 1:
                if _swallowed_rows(lines[line : reader.line_num], delimiter):
                    raise csv.Error
                cells = [re.sub(r"\s*\n\s*", " ", cell) for cell in cells]
            yield start + line + 1, cells
            line = reader.line_num
    except csv.Error:
        raise InputError(f"{where}: line {start + line + 1} opens a quote that is not closed. Remove it.") from None


def _swallowed_rows(lines: list[str], delimiter: str) -> bool:
    """Tell whether a quoted cell that spans these lines has taken in rows of the table."""
    return any(sum(map(is_value, line.split(delimiter))) > 1 and '"' not in line for line in lines[1:])


def workbook_cells(path: Path, subject: str, sheet: str | None) -> list[Cells]:
    """Return the sheets that hold a table: the named one, else all that are not hidden."""
    found = []
    for name, values in read_sheets(path, subject, sheet).items():
        rows = partial(sheet_rows, values)
        if header := find_header(rows()):
            found.append(Cells(rows, header, sheet=name))
    return found
