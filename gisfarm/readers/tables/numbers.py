"""Numbers in cells: decimal points and commas, thousands marks, and the ways to write "no value"."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.readers.tables.units import is_unit

MISSING = frozenset(
    {"", "-", "--", "---", "—", "–", ".", "?", "*", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none"}
    | {"missing", "inf", "-inf", "+inf", "infinity", "-infinity", "\\n", "<na>"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"}
)

_SIGNS = str.maketrans({"−": "-", "–": "-", "٫": ".", "٬": "'", "’": "'"})
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


class AmbiguousNumberError(ValueError):
    """A cell such as 1,250, with nothing to show whether the mark is a decimal one."""


class Parsed(NamedTuple):
    values: Floats
    """NaN where a cell is empty or unreadable."""
    unreadable: set[str]
    units: set[str]
    """Units written in the cells, after the number."""


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def split_number(cell: str) -> tuple[str, str] | None:
    """Return the digits and the unit of a cell such as `1 250,5 kW`."""
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip().lstrip("'"))
    if not match or (match[2] and (match[2] == "-" or not is_unit(match[2]))):
        return None
    digits = match[1].strip()
    return (digits, match[2]) if any(form.fullmatch(digits) for form in _FORMS.values()) else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells prove. 0,818 and 3,5 prove a comma; 1,250 proves nothing."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and (number := split_number(cell)):
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(number[0])]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def parse_numbers(cells: Sequence[str], usual_mark: str | None) -> Parsed:
    """Parse a column's cells. `usual_mark`, the table's decimal mark, decides where those cells do not show one."""
    if usual_mark == "." and (plain := _plain_numbers(cells)) is not None:
        return Parsed(plain, set(), set())
    distinct = dict.fromkeys(cells)
    own = decimal_marks(distinct)
    mark = usual_mark if not own else own.pop() if len(own) == 1 else None
    values, unreadable, units = {}, set(), set()
    for cell in distinct:
        if number := split_number(cell):
            values[cell] = _value(number[0], mark, cell)
            units.add(number[1])
        elif not is_missing(cell):
            unreadable.add(cell)
    found = np.array([values.get(cell, math.nan) for cell in cells], float)
    return Parsed(np.where(np.isfinite(found), found, np.nan), unreadable, units - {""})


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    if "_" in "".join(cells):  # Python would read 1_0 as ten
        return None
    try:
        values = np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        return None
    return np.where(np.isfinite(values), values, np.nan)


def _value(digits: str, mark: str | None, cell: str) -> float:
    if not _EITHER.fullmatch(digits):
        mark = "." if _FORMS["."].fullmatch(digits) else ","
    elif mark is None:
        raise AmbiguousNumberError(cell)
    return float(re.sub("[,' ]" if mark == "." else "[.' ]", "", digits).replace(",", "."))
