"""The one reader of tables: CSV, text and workbooks, as people and loggers save them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, islice
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import File
from gisfarm.project.wind import TableFile
from gisfarm.readers.tables.asides import Footer, is_remark
from gisfarm.readers.tables.cells import DELIMITERS, WORKBOOK_SUFFIXES, Cells, text_cells, workbook_cells
from gisfarm.readers.tables.columns import Columns, Given, Role, listing, named
from gisfarm.readers.tables.filters import Filter
from gisfarm.readers.tables.headers import Heading, Row, filled, holds_units_of, is_decoration, is_value
from gisfarm.readers.tables.numbers import AmbiguousNumberError, Parsed, decimal_marks, parse_numbers
from gisfarm.readers.tables.text import plain_file
from gisfarm.readers.tables.titles import stated_unit, title_lines
from gisfarm.readers.tables.units import Quantity, Unit, is_unit, parse_unit, unit_names, unit_within
from gisfarm.readers.tables.workbooks import is_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", *WORKBOOK_SUFFIXES)

_LIKE_A_UNIT = re.compile(r"(?i)[a-z]+(/| per )[a-z]+\d?|bft|beaufort|hp|gw")
_NARROW = 8
_LONGEST_FOOTER = 200


class Table:
    """A table whose columns are read on demand. Every error names the file, and the line if there is one."""

    def __init__(self, path: Path, cells: Cells, notes: Notes, subject: str) -> None:
        self.notes, self.subject = notes, subject
        self.name = f"{path.name}, sheet {cells.sheet}" if cells.sheet else path.name
        self.columns = cells.header.columns
        self.has_header = bool(cells.header.cells)
        self.preamble = cells.header.preamble
        self._cells = cells
        self._text: dict[int, list[str]] = {}
        self._lines: list[int] = []
        self._short_line = 0
        self._left_out: set[int] = set()
        self._first_rows = cells.header.sample

    def __len__(self) -> int:
        if not self._text:
            self.load(self.columns[:1])
        return len(self._lines)

    @property
    def sample(self) -> list[Row]:
        """Return the first rows of data."""
        return self._cells.header.sample

    @cached_property
    def title(self) -> list[str]:
        """Return the lines above the names of the columns."""
        return title_lines(self.preamble)

    def skip_first_row(self) -> None:
        """Treat the first row of data as part of the header."""
        header = self._cells.header
        header = replace(header, sample=header.sample[1:], heading=header.heading | {tuple(header.sample[0][1])})
        self._cells, self._text, self._first_rows = replace(self._cells, header=header), {}, self._first_rows[1:]

    def keep(self, where: str) -> None:
        """Leave out the rows that do not match a filter, before any of them is checked."""
        bare_xyz = not self.has_header and len(self.columns) == 3
        chosen = Filter(where, [*self.columns, *[Heading(2, "z")] * bare_xyz])
        lines, cells = [], {column: list[str]() for column in chosen.columns}
        for line, row in self._rows():
            lines.append(line)
            for column, own in cells.items():
                own.append(row[column.index].strip() if column.index < len(row) else "")
        try:
            kept = chosen.matches(cells.__getitem__, len(lines), self.notes, self.subject, self._sample_mark)
        except InputError as error:
            raise self.error(str(error)) from None
        if not kept.any():
            raise self.error(f"no row matches the filter {where!r}. Check its spelling, or remove it.")
        self._left_out |= set(compress(lines, ~kept))
        self._text, self._first_rows = {}, list(islice(self._body(), len(self.sample)))
        self.notes.info(self.subject, f"{self.name}: {kept.sum():,} of {len(kept):,} rows match {where}.")

    def error(self, message: str, row: SupportsIndex | None = None) -> InputError:
        line = "" if row is None else f", {'row' if self._cells.sheet else 'line'} {self._lines[row]}"
        return InputError(f"{self.subject}: {self.name}{line}: {message}")

    def first(self, column: Heading) -> str:
        """Return the column's first cell that is not empty, among the first rows."""
        cells = (row[column.index].strip() for _, row in self._first_rows if column.index < len(row))
        return next(filter(None, cells), "")

    def listing(self) -> str:
        """Return a sentence that lists the columns, for messages about one that is not there."""
        return listing(self.columns)

    def roles(self, given: Given, roles: Sequence[Role]) -> Columns:
        """Match the table's columns to these roles. `given` is the source's `columns` setting."""
        return Columns(self.columns, given, roles, self.notes, self.subject, self.error)

    def named(self, name: str, setting: str) -> Heading:
        """Return the column that the user named in the project key `setting`."""
        return named(self.columns, name, setting, self.error)

    def load(self, columns: Iterable[Heading]) -> None:
        """Read these columns in one pass, which is quicker than one by one."""
        if len(self.columns) <= _NARROW:
            columns = self.columns
        wanted: dict[int, list[str]] = {c.index: [] for c in columns if c.index not in self._text}
        if not wanted:
            return
        keep = [(index, cells.append) for index, cells in wanted.items()]
        self._lines = []
        for line, cells in self._body():
            self._lines.append(line)
            for index, append in keep:
                append(cells[index])
        if not self._lines:
            raise self.error("it has no rows of values, only remarks or totals. Check that it is the right file.")
        self._text |= wanted

    def text(self, column: Heading) -> list[str]:
        self.load([column])
        return [cell.strip() for cell in self._text[column.index]]

    def numbers(self, column: Heading, *, gaps: bool = False) -> Floats:
        """Return a column's numbers as written. With `gaps`, an empty cell is NaN; without, it is an error."""
        return self._check_numbers(column, self.parse(column), gaps)

    def measure(
        self, column: Heading, quantity: Quantity, *, gaps: bool = False, given: Unit | None = None
    ) -> tuple[Floats, Unit | None]:
        """Return numbers in the quantity's base unit, and the unit stated. With no unit, they are as written."""
        parsed = self.parse(column)
        unit = self.unit(column, quantity, parsed.units, given)
        return self._check_numbers(column, parsed, gaps) * (unit.factor if unit else 1), unit

    def parse(self, column: Heading) -> Parsed:
        """Parse a column's numbers, and leave any unreadable cells for the caller to deal with."""
        self.load([column])
        cells = self._text[column.index]
        try:
            return parse_numbers(cells, self._decimal_mark)
        except AmbiguousNumberError as error:
            raise self.error(
                f"{error.args[0]!r} in {column.name!r} may have a decimal mark or a thousands mark. "
                "Save the numbers with decimal points, without thousands marks and with commas between them.",
                cells.index(error.args[0]),
            ) from None

    def unit(
        self, column: Heading, quantity: Quantity, in_cells: Iterable[str] = (), given: Unit | None = None
    ) -> Unit | None:
        """Return the unit that the project gives, else the one that the file states."""
        stated = self._stated_unit(column, quantity, in_cells, strict=not given)
        if not stated and (beside := self._column_of_units(column, quantity)):
            stated = self._stated_unit(column, quantity, beside, strict=not given)
        if not stated and quantity in ("speed", "power") and (stated := stated_unit(self.title, quantity)):
            self.notes.info(self.subject, f"The lines above the table in {self.name} give the unit {stated.name}.")
        if given and stated and given != stated:
            self.notes.warn(
                self.subject, f"{self.name} states {stated.name}; {given.name} is used, as the project says."
            )
        return given or stated

    def _column_of_units(self, column: Heading, quantity: Quantity) -> set[str]:
        """Return the cells of a column such as `unit` or `speed_unit`, if they are units of this quantity."""
        for other in self.columns:
            if holds_units_of(other.name, column.name) and parse_unit(self.first(other), quantity):
                return set(self.text(other)) - {""}
        return set()

    def _stated_unit(self, column: Heading, quantity: Quantity, in_cells: Iterable[str], strict: bool) -> Unit | None:
        in_header = [column.unit, *re.findall(r"[(\[](.*?)[)\]]", column.name)]
        units = {text: parse_unit(text, quantity) for text in (column.unit, *in_cells) if text not in ("", "-")}
        found = set(filter(None, units.values())) or {unit_within(f"{column.group} {column.name}", quantity)} - {None}
        # In "Speed 80 m" the unit is that of the height, and in "Speed_N" there is none.
        suffix = column.name.endswith(column.unit) and (len(column.unit) == 1 or re.search(r"\d", column.name))
        alien = [
            text for text, unit in units.items() if not unit and is_unit(text) and (text in in_cells or not suffix)
        ]
        alien += [text for text in in_header if not found and _LIKE_A_UNIT.fullmatch(text)]
        if len(found) > 1 or (alien and strict):
            raise self.error(
                f"{column.name!r} is in {' and '.join(sorted({*units, *alien}))}, but needs one unit of {quantity}: "
                f"{unit_names(quantity)}."
            )
        return found.pop() if found else None

    def _check_numbers(self, column: Heading, parsed: Parsed, gaps: bool) -> Floats:
        cells = self._text[column.index]
        for row in np.flatnonzero(np.isnan(parsed.values)):
            if cells[row] in parsed.unreadable or not gaps:
                found = f"is {cells[row].strip()!r}, not a number" if cells[row].strip() else "is empty"
                raise self.error(f"{column.name!r} {found}. Correct it or remove the row.", row)
        return parsed.values

    @property
    def _sample_mark(self) -> str | None:
        """Return the decimal mark that the first rows show."""
        cells = [cell for _, row in self._first_rows for cell in row]
        if marks := decimal_marks(cells):
            return marks.pop() if len(marks) == 1 else None
        return "." if self._cells.delimiter == "," and not any("," in cell for cell in cells) else None

    @cached_property
    def _decimal_mark(self) -> str | None:
        mixed = len(decimal_marks(cell for _, row in self._first_rows for cell in row)) > 1
        return None if mixed else self._sample_mark or self._mark_of_all_rows()

    def _mark_of_all_rows(self) -> str | None:
        commas = False
        for _, cells in self._body():
            if marks := decimal_marks(cells):
                return marks.pop() if len(marks) == 1 else None
            commas = commas or any("," in cell and is_value(cell) for cell in cells)
        return None if commas or self._cells.delimiter == ";" else "."

    def _body(self) -> Iterator[Row]:
        width = len(self.columns)
        return ((line, cells if len(cells) == width else self._fit_row(line, cells)) for line, cells in self._rows())

    def _rows(self) -> Iterator[Row]:
        first_line, width, footer = self.sample[0][0], len(self.columns), Footer(self._cells.header)
        doubtful: list[Row] = []
        for line, cells in self._cells.rows():
            if line < first_line or line in self._left_out:
                continue
            plain = len(cells) == width and cells[0][:1].isdigit() and cells[-1]  # as most rows are
            if not plain and self._is_aside(line, cells):
                continue
            if not plain and line > first_line and len(doubtful) < _LONGEST_FOOTER and footer.may_be(cells):
                doubtful.append((line, cells))
                continue
            if doubtful:  # the table goes on, so they were rows of it
                yield from doubtful
                doubtful = []
            yield line, cells
        if doubtful:
            tell = self.notes.info if footer.dated else self.notes.warn
            start = next(cell.strip() for cell in doubtful[0][1] if cell.strip())
            tell(self.subject, f"{self.name}: left out all from line {doubtful[0][0]}, {start[:60]!r}, as a footer.")

    def _is_aside(self, line: int, cells: list[str]) -> bool:
        """Tell whether a row is empty, a comment, the header again or a total."""
        if is_decoration(cells) or tuple(cells) in self._cells.header.heading:
            return True
        if sorted(cells) == sorted(self._cells.header.cells):
            raise self.error(f"the columns change their order at line {line}. Put them in one order throughout.")
        first = next(cell.strip() for cell in cells if cell.strip())
        if first[0].isdigit():
            return False
        comment = first.startswith(("#", "//")) and first[1:2] in " /#"
        if comment and sum(map(is_value, cells)) > 1:
            raise self.error(f"line {line} may be a comment or a row. Remove the line, or its {first[0]}.")
        if is_remark(cells):
            self.notes.info(self.subject, f"{self.name}: left out line {line}, {first[:60]!r}.")
            return True
        return comment

    def _fit_row(self, line: int, cells: list[str]) -> list[str]:
        width, delimiter = len(self.columns), self._cells.delimiter
        if filled(cells[width:]) or (delimiter == " " and len(cells) < width):
            fix = {
                ",": "If the numbers have decimal commas, save it with semicolons between them.",
                " ": "Spaces cannot show which cell is which: save it with commas.",
            }.get(delimiter, "Correct that line.")
            raise self.error(
                f"line {line} has {len(cells)} cells between {DELIMITERS.get(delimiter, delimiter)}, "
                f"but the header has {width}. {fix}"
            )
        if filled(self._cells.header.cells[len(cells) :]) and not self._short_line:
            self._short_line = line
            self.notes.warn(self.subject, f"{self.name}: line {line} is short of cells; its last are taken as empty.")
        return cells + [""] * (width - len(cells))


def open_table(source: TableFile, roles: Sequence[Role], notes: Notes, subject: str) -> tuple[Table, Columns]:
    """Open a table and match its columns to the roles. Of several sheets, take the one that has the first role."""

    def suits(table: Table) -> object:
        return table.roles(source.columns, roles).lookup(roles[0])

    table = read_table(source.path, notes, subject, sheet=source.sheet, suits=suits, source=source)
    return table, table.roles(source.columns, roles)


def read_table(
    path: Path,
    notes: Notes,
    subject: str,
    *,
    sheet: str | None = None,
    suits: Callable[[Table], object] = bool,
    sheet_key: str = "sheet",
    source: File | None = None,
) -> Table:
    """Read the table of the project key `subject`. Of several sheets, take the only one that `suits` accepts.

    With a `source`, only the rows that match its `where` are kept.
    """
    table = _choose_table(path, notes, subject, sheet, suits, sheet_key)
    if source and source.where:
        table.keep(source.where)
    return table


def _choose_table(
    path: Path, notes: Notes, subject: str, sheet: str | None, suits: Callable[[Table], object], sheet_key: str
) -> Table:
    if is_workbook(path := plain_file(path, subject)):
        found = workbook_cells(path, subject, sheet)
    else:
        found = [cells] if (cells := text_cells(path, notes, subject)) else []
    tables = [Table(path, cells, notes, subject) for cells in found]
    if not tables:
        raise InputError(
            f"{subject}: {path.name} holds no table: no row has two or more cells with a number among them. "
            "It needs a row of column names with rows of values below."
        )
    if len(tables) == 1:
        return tables[0]
    suitable = [table for table in tables if _suits(table, suits)]
    if len(suitable) != 1:
        raise InputError(
            f"{subject}: {path.name} has tables on the sheets {', '.join(cells.sheet for cells in found)}. "
            f'Choose one: {{ path = "{path.name}", {sheet_key} = "{found[0].sheet}" }}.'
        )
    notes.info(subject, f"Read {suitable[0].name}.")
    return suitable[0]


def _suits(table: Table, suits: Callable[[Table], object]) -> bool:
    try:
        return bool(suits(table))
    except InputError:  # it lacks a column that the project names
        return False
