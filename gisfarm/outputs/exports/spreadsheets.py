"""The schedules as CSV files, or as one workbook. No name is ever taken for a formula."""

import io
import re
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from gisfarm.outputs import palette
from gisfarm.outputs.exports.schedules import schedules
from gisfarm.outputs.exports.target import Target, plain_value
from gisfarm.outputs.result import Result

_FORMULA = re.compile(r"\s*([=@]|[+-](?![\d.]*$))")
_LONGEST_CELL = 32_767
_NUMBER_FORMATS = (
    ("(easting|northing|chainage)_m|x|y", "0.000"),
    ("longitude|latitude", "0.00000000"),
    (".*cost|.*_kw|.*_m3|.*_kpa", "#,##0"),
    (".*_mwh|.*_m|.*_a", "#,##0.0"),
    (".*", "#,##0.00"),
)


def without_formulas(rows: pd.DataFrame) -> tuple[pd.DataFrame, set[str]]:
    """Put an apostrophe before each text that a spreadsheet would run, and return the rows and those texts."""
    formulas = {v for v in rows.to_numpy(object).ravel() if isinstance(v, str) and _FORMULA.match(v)}
    texts = {
        column: [f"'{value}" if value in formulas else value for value in rows[column]]
        for column in rows.select_dtypes(exclude=["number", "bool"])
    }
    return rows.assign(**texts), formulas


def write_csv(design: Result, target: Target) -> list[str]:
    """Write CSV with a byte-order mark, without which Excel misreads every letter beyond ASCII."""
    quoted: set[str] = set()
    for name, rows in schedules(design).items():
        rows, formulas = without_formulas(rows)
        rows.to_csv(target.file_for(name), index=False, encoding="utf-8-sig", float_format="%.12g")
        quoted |= formulas
    warning = (
        "Text that a spreadsheet would run as a formula, such as {!r}, has an apostrophe put before it. "
        "The xlsx format needs none."
    )
    return [warning.format(min(quoted, key=lambda text: (len(text), text)))] if quoted else []


def write_xlsx(design: Result, target: Target) -> list[str]:
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator, book.properties.title = "gisfarm", plain_value(design.provenance.get("name"))
    warnings = []
    for name, rows in schedules(design).items():
        _fill(book.create_sheet(name), rows)
        if any(isinstance(v, str) and len(v) > _LONGEST_CELL for v in rows.to_numpy(object).ravel()):
            warnings.append(f"Some text in {name} is cut to the {_LONGEST_CELL:,} letters that a cell holds.")
    held = io.BytesIO()  # openpyxl leaves its archive open if the disk fills
    book.save(held)
    target.file.write_bytes(held.getvalue())
    return warnings


def _fill(sheet: Any, rows: pd.DataFrame) -> None:
    for index, column in enumerate(rows, 1):
        head = sheet.cell(1, index, column)
        head.font = Font(name="Calibri", size=11, bold=True, color=palette.PAPER[1:])
        head.fill = PatternFill("solid", fgColor=palette.ACCENT[1:])
        number_format = next(form for pattern, form in _NUMBER_FORMATS if re.fullmatch(pattern, column))
        width = len(column) + 2  # and the filter's button
        for line, value in enumerate(map(plain_value, rows[column]), 2):
            cell = sheet.cell(line, index, value)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(value))
                width = max(width, len(value))
            elif isinstance(value, float):
                cell.number_format = number_format
                width = max(width, len(f"{value:,.0f}") + number_format.count("0"))
        sheet.column_dimensions[get_column_letter(index)].width = min(width + 2, 80)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = sheet.dimensions
