"""Dates and times in tables, however they are written."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date

import numpy as np

from gisfarm.readers.tables.numbers import is_missing, parse_numbers
from gisfarm.wind.mast import Times

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(.*?)(?:[T_ ,:]+(\d{1,2}[:h]\d\d.*|(?<=[T_ :])\d{4}(?<=\d{8}.\d{4})\d*Z?|(?<=T)\d\d))?", re.DOTALL
)
_CLOCK = re.compile(
    r"(\d{1,2})[:h.]?(\d\d)?(?:[:.]?(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt|(?:[a-z]{1,3}t))?"
    r"\s*(?:([-+])(\d{1,2}):?(\d\d)?)?"
)
_DOTTED_CLOCK = re.compile(r"(?<= )(\d{1,2})\.(\d\d)(?:\.(\d\d))?$")
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAY = 25569
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class TimeError(ValueError):
    """The message says what is wrong and how to mend it; `row` is where."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


def parse_times(cells: Sequence[str], order: str | None = None) -> tuple[Times, str | None]:
    """Return times to the second (UTC if they have offsets, NaT if empty), and the order of day and month.

    Dates and clock times repeat, so each distinct one is parsed once.
    """
    first = next((cell for cell in cells if not is_missing(cell)), "")
    if re.fullmatch(r"\d{5,}([.,]\d*)?", first):
        return _from_numbers(cells), None
    days: dict[str, int] = {}
    clocks: dict[str, int] = {}
    day_of, clock_of = np.empty((2, len(cells)), np.int64)
    dotted = bool(_DOTTED_CLOCK.search(first))
    for row, cell in enumerate(cells):
        stamp = _STAMP.fullmatch(_DOTTED_CLOCK.sub(r"\1:\2", cell) if dotted else cell)
        day, clock = stamp.groups("") if stamp else (cell, "")
        day_of[row], clock_of[row] = days.setdefault(day, len(days)), clocks.setdefault(clock, len(clocks))
    seconds = np.array([_seconds(clock) for clock in clocks])[clock_of]
    blank = np.array([is_missing(day) for day in days])[day_of]
    parts = [_date_parts(day) for day in days]
    readings = {
        name: np.array([_day_number(part, name) for part in parts])[day_of] * 86400 + seconds
        for name in ([order] if order else _ORDERS)
    }
    order = _likeliest_order(readings, blank, cells)
    return _as_times(readings[order]), None if re.match(r"\d{4}|.*[a-z]{3}.*\d{4}", first.lower()) else _ORDERS[order]


def _likeliest_order(readings: dict[str, np.ndarray], blank: np.ndarray, cells: Sequence[str]) -> str:
    """Return the order in which every date exists. Of several, take the one in which the days follow each other."""
    wrong = {name: np.flatnonzero(np.isnan(seconds) & ~blank) for name, seconds in readings.items()}
    if not (fitting := [name for name in readings if not wrong[name].size]):
        row = int(min(wrong.values(), key=len)[0])
        calendar = " Dates must be Gregorian." if re.match(r"1[34]\d\d\D", cells[row]) else ""
        raise TimeError(
            f"{cells[row]!r} is not a date and time like the others.{calendar} Write times as 2024-12-31 23:50.",
            row,
        )
    fitting = list({readings[name][~blank].tobytes(): name for name in reversed(fitting)}.values())[::-1]
    if len(fitting) == 1:
        return fitting[0]
    breaks = {name: (np.diff(np.unique(readings[name][~blank] // 86400)) > 1).sum() for name in fitting}
    spans = {name: np.ptp(readings[name][~blank]) for name in fitting}
    best, second = sorted(fitting, key=lambda name: (breaks[name], spans[name]))[:2]
    if 2 * breaks[best] < breaks[second] or 10 * spans[best] < spans[second]:
        return best
    row = int(np.flatnonzero((readings[best] != readings[second]) & ~blank)[0])
    raise TimeError(
        f"{cells[row]!r} may be {_ORDERS[best]} or {_ORDERS[second]}. "
        f'Set date_order to "{best}" or "{second}" in the series.',
        row,
    )


def _date_parts(text: str) -> tuple[list[str], int | None]:
    """Return the numbers in a date, and its month if that is given by name."""
    text = unicodedata.normalize("NFKC", text).lower()
    named = next((i + 1 for i, name in enumerate(_MONTHS) if name in text), None)
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    return numbers, named


def _day_number(parts: tuple[list[str], int | None], order: str) -> float:
    numbers, named = parts
    if numbers and len(numbers[0]) == 4:
        order = "ymd"
    letters = order.replace("m", "") if named else order
    if len(numbers) != len(letters) or len(numbers[letters.index("d")]) > 2:
        return np.nan
    value = {"m": named or 0} | dict(zip(letters, map(int, numbers), strict=True))
    year = value["y"] + (0 if value["y"] > 99 else 1900 if value["y"] >= 70 else 2000)
    try:
        return date(year, value["m"], value["d"]).toordinal() - _EPOCH_DAY if 1800 < year < 2200 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _seconds(clock: str) -> float:
    """Return a clock time as seconds after midnight UTC. 24:00 is the end of the day."""
    if not clock:
        return 0.0
    if not (match := _CLOCK.fullmatch(unicodedata.normalize("NFKC", clock).lower().replace("−", "-").strip())):
        return np.nan
    hour, minute, second, zone_h, zone_min = (int(match[i] or 0) for i in (1, 2, 3, 6, 7))
    if hour > (12 if match[4] else 24) or minute > 59 or second > 60:
        return np.nan
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    offset = (zone_h * 60 + zone_min) * (-60 if match[5] == "-" else 60)
    return hour * 3600 + minute * 60 + second - offset


def _from_numbers(cells: Sequence[str]) -> Times:
    """Parse times like YYYYMMDDhhmm, a spreadsheet's day numbers, or seconds or milliseconds since 1970."""
    numbers = parse_numbers(cells, ".").values
    typical = np.nanmedian(numbers)
    if re.match(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}$", f"{typical:.0f}"):
        stamps = [f"{number:.0f}".ljust(14, "0") for number in numbers]
        spelt = [
            cell if s[0] == "n" else f"{s[:8]} {s[8:10]}:{s[10:12]}:{s[12:]}"
            for s, cell in zip(stamps, cells, strict=True)
        ]
        return parse_times(spelt)[0]
    seconds = (numbers - _EXCEL_EPOCH_DAY) * 86400 if typical < 1e5 else numbers / (1000 if typical > 1e11 else 1)
    for row in np.flatnonzero(~(np.abs(seconds - 1e9) < 3e9)).tolist():
        if not is_missing(cells[row]):
            raise TimeError(f"{cells[row]!r} is not a time like the others. Write it as 2024-12-31 23:50.", row)
    return _as_times(seconds)


def _as_times(seconds: np.ndarray) -> Times:
    return np.round(seconds).astype("M8[s]")
