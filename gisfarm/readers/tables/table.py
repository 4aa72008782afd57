"""The one reader of tables: CSV, text and workbooks, as people and loggers save them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress, islice
from pathlib import Path
from typing import SupportsIndex, get_args

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import File
from gisfarm.project.wind import TableFile
from gisfarm.readers.tables.accounts import Account, account_for
from gisfarm.readers.tables.across import with_numbers_as_names
from gisfarm.readers.tables.body import Body
from gisfarm.readers.tables.cells import WORKBOOK_SUFFIXES, Cells, text_cells, workbook_cells
from gisfarm.readers.tables.column_units import may_hold_units, own_unit
from gisfarm.readers.tables.columns import Columns, Given, Role, listing, named
from gisfarm.readers.tables.filters import Filter
from gisfarm.readers.tables.headers import Header, Heading, Row, is_value
from gisfarm.readers.tables.numbers import AmbiguousNumberError, Parsed, decimal_marks, parse_numbers
from gisfarm.readers.tables.text import plain_file
from gisfarm.readers.tables.titles import title_lines
from gisfarm.readers.tables.topics import topic_of_name, words_of
from gisfarm.readers.tables.units import Quantity, Unit, parse_unit
from gisfarm.readers.tables.workbooks import is_workbook, sheet_names

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", *WORKBOOK_SUFFIXES)

_NARROW = 8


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
        self._left_out: set[int] = set()
        self._first_rows = cells.header.sample
        self._path, self.sheet = path, cells.sheet
        self.account = Account(subject, self.name, title=self.title)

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

    def open_account(self, source: File | None) -> None:
        """Begin to track what is used of this table, which is the one that the reader has chosen."""
        self.account = account_for(self._path, self._cells.sheet, self.name, source, self.notes, self.subject)
        self.account.title = self.title
        self.account.add("column", (column.with_unit for column in self.columns))
        self.account.add("line", self.title[: len(self.preamble)])
        for column in self.columns:
            self.account.values[column.with_unit] = partial(self._cells_of_note, column)
            if column.unit:
                self.account.units.update(filter(None, (parse_unit(column.unit, q) for q in get_args(Quantity))))

    def _cells_of_note(self, column: Heading) -> list[str]:
        """Return all the cells of a column whose name has a topic, and the first few of any other."""
        with suppress(InputError):
            if topic_of_name(column.name):
                self.load(other for other in self.columns if topic_of_name(other.name))
                return self.peek(column)
        return [row[column.index].strip() for _, row in self._first_rows if column.index < len(row)]

    def rearranged(self, headings: Sequence[Heading], rows: list[Row]) -> "Table":
        """Return these cells, laid out anew, as a table with the same name, title and account."""
        header = replace(self._cells.header, columns=tuple(headings), sample=rows[:40])
        table = Table(
            self._path, replace(self._cells, rows=rows.__iter__, header=header, are_rows=True), self.notes, self.subject
        )
        table.account = self.account
        return table

    def skip_first_row(self) -> None:
        """Treat the first row of data as part of the header."""
        header = self._cells.header
        header = replace(header, sample=header.sample[1:], heading=header.heading | {tuple(header.sample[0][1])})
        self._cells, self._text, self._first_rows = replace(self._cells, header=header), {}, self._first_rows[1:]

    def continue_rows(self, columns: Sequence[Heading]) -> None:
        """Fill these cells from the row above, as merged cells mean, where they are empty or only repeat its first."""
        rows, places = self._cells.rows, [column.index for column in columns]

        def continued() -> Iterator[Row]:
            above: list[str] = []
            for line, cells in rows():
                own = [cells[place].strip() if place < len(cells) else "" for place in places]
                if any(own[-2:]):
                    above = own if line >= self.sample[0][0] else []
                elif above and own[0] in ("", above[0]) and len(cells) > max(places) and any(map(is_value, cells)):
                    cells = [above[places.index(i)] if i in places else cell for i, cell in enumerate(cells)]
                yield line, cells

        self._cells, self._text = replace(self._cells, rows=continued), {}

    def keep(self, where: str) -> None:
        """Leave out the rows that do not match a filter, before any of them is checked."""
        bare_xyz = not self.has_header and len(self.columns) == 3
        chosen = Filter(where, [*self.columns, *[Heading(2, "z")] * bare_xyz])
        lines, cells = [], {column: list[str]() for column in chosen.columns}
        for line, row in self._body().rows():
            lines.append(line)
            for column, own in cells.items():
                own.append(row[column.index].strip() if column.index < len(row) else "")
        try:
            kept = chosen.matches(cells.__getitem__, len(lines), self.notes, self.subject, self._sample_mark)
        except InputError as error:
            raise self.error(str(error)) from None
        if not kept.any():
            raise self.error(f"no row matches the filter {where!r}. Check its spelling, or remove it.")
        self.account.use("column", (column.with_unit for column in chosen.columns))
        self._left_out |= set(compress(lines, ~kept))
        self._text, self._first_rows = {}, list(islice(self._body().fitted_rows(), len(self.sample)))
        self.notes.info(self.subject, f"{self.name}: {kept.sum():,} of {len(kept):,} rows match {where}.")

    def error(self, message: str, row: SupportsIndex | None = None) -> InputError:
        line = "" if row is None else f", {'row' if self._cells.sheet else 'line'} {self._lines[row]}"
        return InputError(f"{self.subject}: {self.name}{line}: {message}")

    @property
    def lines(self) -> list[int]:
        """Return the line of each row in the file."""
        self.load(self.columns[:1])
        return self._lines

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
        for line, cells in self._body().fitted_rows():
            self._lines.append(line)
            for index, append in keep:
                append(cells[index])
        if not self._lines:
            raise self.error("it has no rows of values, only remarks or totals. Check that it is the right file.")
        self._text |= wanted

    def text(self, column: Heading) -> list[str]:
        self.account.use("column", [column.with_unit])
        return self.peek(column)

    def peek(self, column: Heading) -> list[str]:
        """Return a column's cells without counting it as used."""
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

    def parse(self, column: Heading, *, peek: bool = False) -> Parsed:
        """Parse a column's numbers, and leave any unreadable cells for the caller to deal with."""
        self.account.use("column", [] if peek else [column.with_unit])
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
        try:
            stated = own_unit(column, quantity, in_cells, strict=not given)
            beside = (other for other in self.columns if may_hold_units(other, column, self.first(other), quantity))
            if not stated and (other := next(beside, None)):
                stated = own_unit(column, quantity, set(self.text(other)) - {""}, strict=not given)
        except ValueError as error:
            raise self.error(str(error)) from None
        about = "|".join(words_of(column.name).split()) or "height"
        if not stated and (stated := self.account.unit_in_title(quantity, about)):
            self.notes.info(self.subject, f"The lines above the table in {self.name} give the unit {stated.name}.")
        if given and stated and given != stated:
            self.notes.warn(
                self.subject, f"{self.name} states {stated.name}; {given.name} is used, as the project says."
            )
        self.account.note_unit(given or stated, quantity, self.notes, self.subject)
        return given or stated

    def _check_numbers(self, column: Heading, parsed: Parsed, gaps: bool) -> Floats:
        cells = self._text[column.index]
        for row in np.flatnonzero(np.isnan(parsed.values)):
            if cells[row] in parsed.unreadable or not gaps:
                found = f"is {cells[row].strip()!r}, not a number" if cells[row].strip() else "is empty"
                fix = "Correct it, or remove the row" + ", or leave it out with `where`" * (self.subject != "layout")
                raise self.error(f"{column.name!r} {found}. {fix}.", row)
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
        for _, cells in self._body().fitted_rows():
            if marks := decimal_marks(cells):
                return marks.pop() if len(marks) == 1 else None
            commas = commas or any("," in cell and is_value(cell) for cell in cells)
        return None if commas or self._cells.delimiter == ";" else "."

    def _body(self) -> Body:
        return Body(self._cells, self._left_out, self.name, self.account, self.notes, self.subject)


def table_of_rows(source: File, headings: list[Heading], rows: list[Row], notes: Notes, subject: str) -> Table:
    """Return rows that were read from some other format as a table, filtered and accounted for like any other."""
    header = Header(tuple(headings), [heading.name for heading in headings], [], rows[:40], set())
    table = Table(source.path, Cells(rows.__iter__, header, ",", are_rows=True), notes, subject)
    table.open_account(source)
    if source.where:
        table.keep(source.where)
    return table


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
    numeric_names: bool = False,
) -> Table:
    """Read the table of the project key `subject`. Of several sheets, take the only one that `suits` accepts.

    With a `source`, only the rows that match its `where` are kept. With `numeric_names`, headings may be numbers.
    """
    table = _choose_table(tables_in(path, notes, subject, sheet, numeric_names), path, suits, sheet_key)
    table.open_account(source)
    if table.sheet:
        book = account_for(path, "sheets", path.name, source, notes, subject)
        book.add("sheet", sheet_names(plain_file(path, subject), subject))
        book.use("sheet", [table.sheet])
    if source and source.where:
        table.keep(source.where)
    return table


def tables_in(path: Path, notes: Notes, subject: str, sheet: str | None, numeric_names: bool) -> list[Table]:
    """Return the table of a text file, or those of a workbook's sheets."""
    if is_workbook(path := plain_file(path, subject)):
        found = workbook_cells(path, subject, sheet)
    else:
        found = [cells] if (cells := text_cells(path, notes, subject)) else []
    if numeric_names:
        found = [replace(cells, header=with_numbers_as_names(cells.header)) for cells in found]
    tables = [Table(path, cells, notes, subject) for cells in found]
    if not tables:
        raise InputError(
            f"{subject}: {path.name} holds no table: no row has two or more cells with a number among them. "
            "It needs a row of column names with rows of values below."
        )
    return tables


def _choose_table(tables: list[Table], path: Path, suits: Callable[[Table], object], sheet_key: str) -> Table:
    if len(tables) == 1:
        return tables[0]
    notes, subject = tables[0].notes, tables[0].subject
    suitable = [table for table in tables if _suits(table, suits)]
    if len(suitable) != 1:
        raise InputError(
            f"{subject}: {path.name} has tables on the sheets {', '.join(table.sheet for table in tables)}. "
            f'Choose one: {{ path = "{path.name}", {sheet_key} = "{tables[0].sheet}" }}.'
        )
    notes.info(subject, f"Read {suitable[0].name}.")
    return suitable[0]


def _suits(table: Table, suits: Callable[[Table], object]) -> bool:
    try:
        return bool(suits(table))
    except InputError:  # it lacks a column that the project names
        return False
