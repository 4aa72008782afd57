"""The rows of a table, without its comments, totals, repeated headers and footer."""

from collections.abc import Iterator

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.readers.tables.accounts import Account
from gisfarm.readers.tables.asides import Footer, is_remark
from gisfarm.readers.tables.cells import DELIMITERS, Cells
from gisfarm.readers.tables.headers import Row, filled, is_decoration, is_value

_LONGEST_FOOTER = 200


class Body:
    """One pass over a table. `left_out` are the lines that a filter has removed; other asides go into the account."""

    def __init__(
        self, cells: Cells, left_out: set[int], name: str, account: Account, notes: Notes, subject: str
    ) -> None:
        self._cells, self._left_out, self._short_line = cells, left_out, 0
        self.name, self.account, self.notes, self.subject = name, account, notes, subject

    def error(self, message: str) -> InputError:
        return InputError(f"{self.subject}: {self.name}: {message}")

    def fitted_rows(self) -> Iterator[Row]:
        """Yield each row with one cell for each column."""
        width = len(self._cells.header.columns)
        return ((line, cells if len(cells) == width else self._fit_row(line, cells)) for line, cells in self.rows())

    def rows(self) -> Iterator[Row]:
        """Yield each row with its cells as they are."""
        if self._cells.are_rows:
            yield from (row for row in self._cells.rows() if row[0] not in self._left_out)
            return
        first_line, width, footer = (
            self._cells.header.sample[0][0],
            len(self._cells.header.columns),
            Footer(self._cells.header),
        )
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
            self.account.add("line", ("\t".join(filter(None, map(str.strip, cells))) for _, cells in doubtful))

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
        if comment or is_remark(cells):
            self.account.add("line", ["\t".join(filter(None, map(str.strip, cells)))])
            return True
        return False

    def _fit_row(self, line: int, cells: list[str]) -> list[str]:
        width, delimiter = len(self._cells.header.columns), self._cells.delimiter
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
