"""Reads what a wind series holds besides the wind: its clock, the temperature and the rain."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.notes import Notes
from gisfarm.project.clocks import zone_of
from gisfarm.project.wind import Series
from gisfarm.readers.tables.accounts import use_columns
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.table import Table
from gisfarm.readers.wind.periods import TIME_ROLES, read_times, time_columns
from gisfarm.readers.wind.reanalysis import LonLat, keep_nearest_point, open_series
from gisfarm.wind.mast import Times
from gisfarm.wind.series import PeriodValues

TEMPERATURE = Role("temperature", resembles=r"^(air|ambient|luft)?te?mp|^t\d*m?(avg|mean)?(deg)?[ck]?$|temperatur")
RAIN = Role("rain", resembles=r"rain|precip|prcp|prectot|niederschlag|^tpm?$")
_OTHER_SENSORS = re.compile(r"std|sd$|min|max|dew|soil|surface|apparent|logger|intern|panel|batt|nacelle|prob")
_OFFSET = re.compile(r"(?i):\d\d(\.\d+)?\s*(z|utc|gmt|([a-z]{3,4}\s*)?[-+−]\d\d?(:?\d\d)?)$")
_NAMED_ZONE = re.compile(r"(?i)(?:utc|gmt)\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?")
_RAIN_UNITS = {
    "mm a second": (r"(?i)^prectot\w*( \(kg.*)?$|mm/s|kg.*s", 3600.0),  # as MERRA-2 has it
    "mm": (r"(?i)mm", 1.0),
    "inches": (r"(?i)(\b|_)in(ch(es)?)?\b", 25.4),
    "metres": (r"^tp\b|[(\[]m[)\]]", 1000.0),  # as ERA5 has it
}
_AIR_C = (-70, 60)


class Weather(NamedTuple):
    """`zone` is the clock of the file's `times`, or None if nothing says. Rain is in mm an hour."""

    times: Times
    zone: tzinfo | None
    temperature_c: PeriodValues | None
    rain_mm: PeriodValues | None


def read_weather(source: Series, notes: Notes, subject: str, site: LonLat) -> Weather:
    """Read a series' times, clock and weather. Of a model's grid, the point nearest to `site` is read."""
    roles = (*TIME_ROLES, TEMPERATURE, RAIN)
    given = {"time": source.time} if source.time else {}
    given |= {name: column for name, column in source.columns.items() if any(r.is_called(name) for r in roles)}  # type: ignore[misc]

    def is_timed(table: Table) -> bool:
        return bool(time_columns(table, table.roles(given, roles)))

    # The wind's reader has already said how the file was read.
    table = open_series(source, is_timed, site, Notes(), subject)
    columns = table.roles(given, roles)
    clock, warmth, rain = time_columns(table, columns), _find(table, columns, TEMPERATURE), _find(table, columns, RAIN)
    keep_nearest_point(table, clock, source, site)
    zone = stated_zone(table, clock, source.time_zone)
    use_columns(notes, subject, (column.with_unit for column in (warmth, rain) if column))
    table.load([*clock, *filter(None, (warmth, rain))])
    times, rows = np.unique(read_times(table, clock, source.date_order), return_index=True)
    times, rows = times[~np.isnat(times)], rows[~np.isnat(times)]
    temperature_c = rain_mm = None
    if warmth:
        temperature_c = PeriodValues.of(times, _celsius(warmth, table.parse(warmth).values)[rows])
        notes.info(subject, f"The temperature is from {warmth.name}.")
    if rain:
        rain_mm, unit = _rain_mm(rain, PeriodValues.of(times, table.parse(rain).values[rows]))
        notes.info(subject, f"The rain is from {rain.name}, in {unit}.")
    return Weather(times, zone, temperature_c, rain_mm)


def stated_zone(table: Table, clock: Sequence[Heading], given: float | str | None) -> tzinfo | None:
    """Return the clock of a table's times as they are read: by their own offsets, the project, or their heading."""
    if _OFFSET.search(table.first(clock[-1])):
        return UTC
    if given is not None:
        return zone_of(given)
    if found := _NAMED_ZONE.search(" ".join(column.with_unit for column in clock)):
        hours = int(found[2] or 0) + int(found[3] or 0) / 60
        return zone_of(-hours if found[1] == "-" else hours) if hours <= 14 else None
    return UTC if re.fullmatch(r"1\d{9}|1\d{12}", table.first(clock[0])) and len(clock) == 1 else None


def _find(table: Table, columns: Columns, role: Role) -> Heading | None:
    """Return the column that the project names, or else the first that is named like the air's own value."""
    if columns.is_given(role):
        return columns.lookup(role)
    alike = (c for c in table.columns if re.search(role.resembles, key(c.name)) and not columns.is_taken(c))
    return next((column for column in alike if not _OTHER_SENSORS.search(key(column.name))), None)


def _celsius(column: Heading, values: Floats) -> Floats:
    """Convert from Fahrenheit if the heading says so, and from kelvins. What the air cannot be is a gap."""
    if re.search(r"(?i)fahrenheit|(deg|°|\b|_|tmp)f\b", column.with_unit):
        values = (values - 32) / 1.8
    elif ((values > 200) & (values < 335)).mean() > 0.5:
        values = values - 273.15
    return np.where((values > _AIR_C[0]) & (values < _AIR_C[1]), values, np.nan)


def _rain_mm(column: Heading, fallen: PeriodValues) -> tuple[PeriodValues, str]:
    """Return the rain in mm an hour, and the unit in which it was read. What cannot be rain is a gap."""
    unit = next((name for name, (spelling, _) in _RAIN_UNITS.items() if re.search(spelling, column.with_unit)), "mm")
    is_rate = unit == "mm a second" or re.search(r"(?i)/\s*h|mm_?h|rate|intens", column.with_unit)
    per_hour = _RAIN_UNITS[unit][1] * fallen.values / (1 if is_rate else fallen.hours)
    period = "" if unit == "mm a second" else " an hour" if is_rate else " in each record"
    return fallen._replace(values=np.where((per_hour > -1e-3) & (per_hour < 500), per_hour, np.nan)), unit + period
