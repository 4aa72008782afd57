"""The cells of a workbook's sheets, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_TEXT_MB
from gisfarm.readers.tables.headers import Row
from gisfarm.readers.tables.text import read_bytes

Sheet = list[tuple[int, list[Any]]]
"""Rows of values, each with its number from 1."""

_DENSE_CELLS = 2_000_000
_STRAY_COLUMNS = 100


def is_workbook(path: Path) -> bool:
    """Tell whether a file is a workbook by its content, since loggers also give the name .xls to plain text."""
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    except OSError:
        return False  # the text reader says why


def read_sheets(path: Path, subject: str, sheet: str | None) -> dict[str, Sheet]:
    """Read the named sheet, or else all the sheets that are not hidden."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    raw, where = read_bytes(path, subject), f"{subject}: {path.name}"
    with _explain_errors(where):
        sparse = raw.startswith(b"PK") and _is_sparse(raw, where)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
            if not names:
                raise InputError(f"{where} has no sheet {sheet!r}. It has {', '.join(book.sheet_names)}.")
        if sparse:
            return _sparse_sheets(raw, names)
        return {
            name: list(enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)) for name in names
        }


def sheet_names(path: Path, subject: str) -> list[str]:
    from python_calamine import CalamineWorkbook

    with _explain_errors(f"{subject}: {path.name}"):
        return CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path, subject))).sheet_names


@contextmanager
def _explain_errors(where: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # both libraries raise what they like on a bad file, and a Rust panic is no Exception
        if re.search(r"(?i)too (large|many)|exceed|limit|alloc", str(error)):
            raise InputError(
                f"{where} spans too many cells ({error}). Delete the stray cells far below or beside the table."
            ) from None
        raise InputError(
            f"{where} is damaged, locked with a password or not a workbook ({error}). Save it again as XLSX or CSV."
        ) from None


def _is_sparse(raw: bytes, where: str) -> bool:
    """Tell whether a sheet has a far stray cell. Calamine holds every cell up to it, which could cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if (size_mb := sum(member.file_size for member in archive.infolist()) / 1e6) > MAX_TEXT_MB:
            raise InputError(
                f"{where} unpacks to {size_mb:,.0f} MB, and the limit is {MAX_TEXT_MB:,} MB. Save the table as CSV."
            )
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            xml = archive.read(name)
            last = re.search(rb' r="(\d+)"', xml[max(xml.rfind(b"row "), 0) :][:300])
            letters = max(map(len, set(re.findall(rb' r="([A-Z]{2,3})\d', xml))), default=1)
            if last and int(last[1]) * 26**letters > max(_DENSE_CELLS, 100 * xml.count(b"c>")):
                return True
    return False


def _sparse_sheets(raw: bytes, names: list[str]) -> dict[str, Sheet]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        return {sheet.title: _filled_rows(sheet) for sheet in book.worksheets if sheet.title in names}


def _filled_rows(sheet: Any) -> Sheet:
    """Return a sheet's rows that are not empty, without any stray cells far to the right of all others."""
    sheet.reset_dimensions()
    rows = [
        (line, cells)
        for line, row in enumerate(sheet.iter_rows(values_only=True), 1)
        if row and (cells := {index: value for index, value in enumerate(row) if value is not None})
    ]
    used = sorted({index for _, cells in rows for index in cells})
    width = 1 + next((a for a, b in pairwise(used) if b - a > _STRAY_COLUMNS), max(used, default=0))
    return [(line, [cells.get(index, "") for index in range(width)]) for line, cells in rows]


def sheet_rows(sheet: Sheet) -> Iterator[Row]:
    for line, row in sheet:
        yield line, [_as_text(value) for value in row]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # The extra zero keeps 1.234 from being taken for a thousand, whatever the text cells use.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.timedelta):
        return str(datetime.datetime.min + value)[11:] if value.days == 0 else "24:00"
    return " ".join(str(value).splitlines())
