"""The times of a wind record, and the periods that an analyst has struck from it."""

import re
from dataclasses import replace

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.notes import Notes
from gisfarm.project.wind import TableFile
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.table import Table, open_table
from gisfarm.readers.tables.times import TimeError, parse_times
from gisfarm.wind.mast import Sensor, Times

_DATE = re.compile(r"(?i)\d+[-/.]\d+[-/.]\d+|\d.*\b[a-z]{3}.*\d\d|[a-z]{3}.*\d.*\d{4}")
_ZONE = r"\s*(?:utc|gmt|z)?"
_CLOCK = re.compile(rf"(?i)\d{{1,2}}:\d\d(:[\d.]+)?\s*([ap]m|[-+][\d:]+)?{_ZONE}")
_BARE_CLOCK = re.compile(rf"(?i)(?:([01]?\d|2[0-4])|([01]?\d|2[0-4])?[0-5]\d){_ZONE}")
_TIME_NAMES = re.compile(r"date|time|datum|zeit|fecha|hora|heure|epoch|yyyy|hhmm|^(ts|valid|utc)$")
_CLOCK_NAMES = re.compile(
    r"(local|obs)?(time|(uhr)?zeit|hora|heure|hour|hr|hh|hhmm|stunde|utc)(utc|gmt|local|[a-z]{2}t|hhmm)*"
)
_PARTS = (
    Role("year", ("year", "yr", "yyyy", "yy")),
    Role("month", ("month", "mo", "mon", "mm")),
    Role("day", ("day", "dy", "dd")),
    Role("hour", ("hour", "hr", "hh")),
    Role("minute", ("minute", "min", "mn", "mm")),
)
TIME = Role("time")
TIME_ROLES = (TIME, Role("date"), *_PARTS)
_START = Role("start", ("start", "start time", "from", "date from", "begin"), "start|from|begin")
_STOP = Role("stop", ("stop", "stop time", "end", "end time", "to", "date to"), "stop|end|until")
_SENSOR = Role("sensor", ("sensor", "data column", "column", "channel"), "sensor|channel|instrument|signal")
_MOST_CLASHES = 0.02


def time_columns(table: Table, columns: Columns) -> list[Heading]:
    """Find the columns of time: one; a date and a clock time; or year, month, day, hour and perhaps minute."""
    given = {role.name: columns.lookup(role) for role in TIME_ROLES if columns.is_given(role)}
    if given.get("time", True) is None:
        return []
    free = [column for column in table.columns if not columns.is_taken(column)]
    parts: list[Heading | None] = []
    for role in _PARTS:
        usual = (c for c in free if key(c.name) in role.usual and c not in parts)
        parts.append(given[role.name] if role.name in given else next(usual, None))
    named = [c for c in free if _TIME_NAMES.search(key(c.name))]
    dates = [c for c in named + free if _DATE.match(table.first(c))]
    if chosen := list(filter(None, (given.get("date"), given.get("time")))):
        if len(chosen) == 2:
            return chosen
        if dates and _CLOCK.fullmatch(table.first(chosen[0])):
            return [dates[0], chosen[0]]
        dates = chosen
    elif all(parts[:4]) and (given.keys() - {"hour"} or not any(":" in table.first(column) for column in dates)):
        return list(filter(None, parts))
    dates += [c for c in named if re.fullmatch(r"\d{5,}([.,]\d*)?", table.first(c))]
    if not dates or ":" in table.first(dates[0]):
        return dates[:1]
    clocks = [c for c in free if _CLOCK.fullmatch(table.first(c))]
    # A name such as "hourly rain" holds a word for time too, so the cells must also count through a day.
    bare = [c for c in dict.fromkeys([*named, *free]) if c != dates[0] and _counts_hours(table, c, c in named)]
    return [dates[0], *filter(None, [given.get("hour"), *clocks, *bare])][:2]


def _counts_hours(table: Table, column: Heading, named: bool) -> bool:
    surely = bool(_CLOCK_NAMES.fullmatch(key(column.name)))
    cells = [row[column.index].strip() for _, row in table.sample if column.index < len(row)]
    if not (surely or named) or not all(_BARE_CLOCK.fullmatch(cell) for cell in cells if cell):
        return False
    steps = np.diff([int(re.sub(r"\D", "", cell)) for cell in cells if cell])
    return any(cells) and (surely or bool(steps.size and max((steps > 0).mean(), (steps < 0).mean()) > 0.7))


def read_times(table: Table, columns: list[Heading], order: str | None) -> Times:
    texts = [table.text(column) for column in columns]
    if len(texts) == 1:
        cells = texts[0]
    elif len(texts) == 2:
        # 1350 is ten to two, and so is 13:50; a column that never passes 24 counts hours.
        texts[1] = [re.sub(rf"(?i){_ZONE}$", "", clock) for clock in texts[1]]
        hours = all(len(clock) <= 2 for clock in texts[1])
        clocks = {t: t if ":" in t else f"{t}:00" if hours else f"{t[:-2] or 0}:{t[-2:]:0>2}" for t in set(texts[1])}
        cells = [f"{day} {clocks[clock]}" if day and clock else "" for day, clock in zip(*texts, strict=True)]
    else:
        whole = [np.nan_to_num(table.numbers(c, gaps=True)).astype(int).tolist() for c in columns]
        rows = zip(*whole, *([[0] * len(table)] * (5 - len(whole))), strict=True)
        cells = [f"{y}-{m}-{d} {h}:{minute:02}" if m else "" for y, m, d, h, minute in rows]
        order = "ymd"
    if len(cells) > 100 and len(cells[-1]) < len(cells[-2]) - 2 and cells[-2][:2] == cells[-1][:2]:
        cells[-1] = ""  # the file was cut off within its last time
    try:
        times, how = parse_times(cells, order)
    except TimeError as error:
        raise table.error(str(error), error.row) from None
    if how:
        table.notes.info(table.subject, f"Dates in {table.name} are read {how}.")
    return times


def in_time_order(table: Table, times: Times, readings: Floats, among: Bools | bool = True) -> Ints:
    """Return the rows to keep: for each time, the one with the most readings, and of those the first."""
    timed = np.flatnonzero(~np.isnat(times) & among)
    if untimed := np.isnat(times).sum():
        table.notes.warn(table.subject, f"{untimed:,} rows of {table.name} have no time and are left out.")
    if not timed.size:
        raise table.error('no row has a time. To name the right column, add columns = { time = "NAME" }.')
    rows = timed[np.lexsort((np.isnan(readings[timed]).sum(axis=1), times[timed]))]
    again = np.append(False, np.diff(times[rows]) == np.timedelta64(0, "s"))
    clashes = rows[1:][again[1:] & (np.abs(np.diff(readings[rows], axis=0)) > 0).any(axis=1)]
    if len(clashes) > max(12, _MOST_CLASHES * len(rows)):
        raise table.error(
            f"its time is that of another row with other readings, as are {len(clashes) - 1:,} more. Keep one "
            "mast and one row for each time, and check that the times have their hours, minutes and AM or PM.",
            clashes.min(),
        )
    if again.any():
        tell = table.notes.warn if clashes.size else table.notes.info
        tell(
            table.subject,
            f"{again.sum():,} rows repeat a time, {len(clashes):,} of them with other readings; the first is kept.",
        )
    return rows[~again]


def without_periods(
    source: TableFile, times: Times, sensors: list[Sensor], order: str | None, notes: Notes
) -> list[Sensor]:
    """Blank each listed period, from its start up to its stop, in the sensors whose names begin as it says, or all."""
    table, columns = open_table(source, (_START, _STOP, _SENSOR), notes, "wind.exclude")
    ends = columns.require(_START), columns.require(_STOP)
    try:
        limits = parse_times([cell for column in ends for cell in table.text(column)], order)[0].reshape(2, -1)
    except TimeError as error:
        raise table.error(str(error), error.row % len(table)) from None
    if (backward := np.flatnonzero(limits[1] < limits[0])).size:
        raise table.error("the period stops before it starts. Correct it.", backward[0])
    for row in np.flatnonzero(np.isnat(limits[0])):
        raise table.error("the period has no start. Add one, or remove the row.", row)
    starts, stops = np.searchsorted(times, limits)  # an empty stop sorts last: to the end of the record
    column = columns.find(_SENSOR)
    names = table.text(column) if column else [""] * len(table)
    struck, unknown = np.zeros((len(sensors), len(times)), bool), set()
    for name, start, stop in zip(names, starts, stops, strict=True):
        meant = [key(name) == "all" or key(sensor.name).startswith(key(name)) for sensor in sensors]
        struck[meant, start:stop] = True
        unknown |= set() if any(meant) else {name}
    notes.info("wind.exclude", f"{len(table)} periods strike readings from {struck.any(axis=0).sum():,} records.")
    if unknown:
        notes.warn("wind.exclude", f"No mean speed or direction is named {', '.join(sorted(unknown)[:8])}.")
    return [replace(s, values=np.where(out, np.nan, s.values)) for s, out in zip(sensors, struck, strict=True)]
