"""The heights that a table of wind states: in names, in a row of the header, in a column or in its title."""

import re

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import HEIGHT_LABEL, Heading, is_value
from gisfarm.readers.tables.numbers import split_number
from gisfarm.readers.tables.table import Table
from gisfarm.readers.tables.titles import StatedHeight, stated_height
from gisfarm.readers.tables.units import parse_unit, split_unit

HEIGHT = Role(
    "height",
    ("hub height", "measurement height", "sensor height", "wind height", "height agl", "messhoehe", "height_m"),
    "^(?!.*(cloud|layer|wave|ceiling|station|geopot|pbl|mix|snow|speed|dir|temp)).*(height|hoehe|hohe)",
)
SAME_HEIGHT = 0.03

_IN_A_NAME = re.compile(r"(?i)(?<![\d.])(\d+(?:[.,]\d+)?)[ _]?(m(?!in|p[hs]|/s|ax|ean)|ft(?!/s))")
_MOST_LEVELS = 50


def height_in(text: str) -> float | None:
    heights = {
        float(number.replace(",", ".")) * (0.3048 if unit.lower() == "ft" else 1)
        for number, unit in _IN_A_NAME.findall(text)
    }
    return (heights.pop() or None) if len(heights) == 1 else None


def bare_heights(columns: list[Heading]) -> dict[Heading, float]:
    """Find heights in names like ws_80 and ws_100. FF_10 may mean ten minutes, and ws_11 and ws_12 are channels."""
    numbers = {
        column: float(found[0])
        for column in columns
        if len(found := re.findall(r"\d+(?:\.\d+)?", split_unit(column.name)[0])) == 1 and 0 < float(found[0]) <= 1000
    }
    levels = sorted({number for number in numbers.values() if number >= 10})
    if len(levels) < 2 or (np.diff(levels) == 1).all():
        return {}
    return {column: number for column, number in numbers.items() if number >= 10}


def note_lone_number(table: Table, name: str, given_m: float | None) -> None:
    """Warn if the number in a lone name such as WS_100, too doubtful to use, differs from the project's height."""
    number = re.fullmatch(r"\D+(\d{2,3})", split_unit(name)[0])
    if number and given_m and int(number[1]) >= 20 and abs(given_m / int(number[1]) - 1) > SAME_HEIGHT:
        table.notes.warn(table.subject, f"{name!r} may be at {int(number[1])} m, but is taken to be at {given_m:g} m.")


def row_of_heights(table: Table, speeds: list[Heading], vanes: list[Heading]) -> dict[Heading, float]:
    """Return the sensors' heights from a row of the header. If that row was taken for data, remove it from there."""
    rows = [cells for _, cells in table.sample[:2]]
    for cells in [*table.preamble[-4:], *rows[: len(rows) - 1]]:
        in_data = cells is rows[0]
        found = {c: _length(cells[c.index]) for c in speeds + vanes if c.index < len(cells)}
        lengths = {column: length for column, length in found.items() if length}
        if not lengths.keys() >= set(speeds) or len(lengths) < 2:
            continue
        label = next((cell for cell in cells if HEIGHT_LABEL.fullmatch(cell.strip())), "")
        feet = 0.3048 if re.search(r"(?i)\b(ft|feet)\b", label) else 1
        heights = {column: number * (factor or feet) for column, (number, factor) in lengths.items()}
        marked = label or all(factor for _, factor in lengths.values())
        if marked or (_lacks_date(cells, rows[-1]) and _vanes_match_cups(heights, speeds, vanes)):
            if in_data:
                table.skip_first_row()
            return heights
    return {}


def _length(cell: str) -> tuple[float, float | None] | None:
    """Return a cell's number, and the factor from its unit to metres if it has one. None means it is no height."""
    if not (number := split_number(cell)) or not re.fullmatch(r"\d{1,4}([.,]\d{1,2})?", number[0]):
        return None
    unit, value = parse_unit(number[1], "length"), float(number[0].replace(",", "."))
    return (value, unit.factor if unit else None) if 0 < value <= 1000 and (unit or not number[1]) else None


def _lacks_date(cells: list[str], record: list[str]) -> bool:
    """Tell whether the row has no date in the columns where a record has one."""
    dated = [
        i
        for i, cell in enumerate(record)
        if is_value(cell) and re.search(r"\d[-/:]\d|\d\.\d+\.|^\d{8}|^(19|20)\d\d$", cell)
    ]
    return not any(i < len(cells) and is_value(cells[i]) for i in dated)


def _vanes_match_cups(heights: dict[Heading, float], speeds: list[Heading], vanes: list[Heading]) -> bool:
    """Tell whether every vane has an anemometer at its height, which a row of readings would hardly show."""
    cups = np.array([heights[column] for column in speeds])
    if not len(cups) or cups.max() < 10 or not heights.keys() >= set(vanes) or not vanes:
        return False
    slack = np.where(cups > 35, 0.15 * cups, 0)  # a gale of that speed would be a fault anyway
    return all((np.abs(cups - heights[vane]) <= slack).any() for vane in vanes)


def column_of_heights(table: Table, columns: Columns) -> Floats | None:
    """Return each row's height, where a column gives that."""
    if not (column := columns.find(HEIGHT)):
        return None
    heights = table.measure(column, "length", gaps=True)[0]
    levels = np.unique(heights[np.isfinite(heights)])
    if 0 < len(levels) <= _MOST_LEVELS and levels[0] > 0 and levels[-1] <= 1000:
        return heights
    if columns.is_given(HEIGHT):
        raise table.error(f"{column.name!r} does not hold heights above the ground. Correct columns.height.")
    table.notes.warn(table.subject, f"The column {column.name!r} holds no heights of sensors, and is not used.")
    return None


def one_height(table: Table, columns: Columns, heights: Floats | None, given_m: float | None) -> float | None:
    """Return the height that the title, or a column of one value, states for all of the wind.

    Where the file only says "height", the project's own `given_m` holds.
    """
    stated = None if columns.is_given(HEIGHT) else table.account.stated(stated_height)
    if heights is not None and (column := columns.lookup(HEIGHT)):
        stated = StatedHeight(float(np.nanmax(heights)), columns.is_given(HEIGHT) or "height" not in column.keys)
    if not stated or stated.sure:
        return stated.metres if stated else None
    said = f"{table.name} states a height of {stated.metres:.4g} m"
    if given_m is None:
        table.notes.warn(table.subject, f"{said}, which is taken for that of its wind. If it is not, set height_m.")
        return stated.metres
    if abs(given_m / stated.metres - 1) > SAME_HEIGHT:
        table.notes.warn(table.subject, f"{said}, but its wind is taken to be at {given_m:g} m, as the project says.")
    return None
