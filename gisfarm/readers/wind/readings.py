"""The columns of a wind record as speeds in m/s and directions in degrees."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.errors import InputError
from gisfarm.project.wind import Series
from gisfarm.readers.tables.column_units import own_unit
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.numbers import Parsed, is_missing
from gisfarm.readers.tables.table import Table
from gisfarm.readers.tables.units import COMPASS_DEG, Unit, unit_names, unit_setting
from gisfarm.readers.wind.heights import height_in
from gisfarm.readers.wind.sensors import Channel
from gisfarm.wind.mast import Sensor

NO_DATA = -9999.0
"""Stands for every code for a missing value, so that the checks of the sensors report it."""
MOST_MEAN_MS = 12.0
"""Speeds with no unit and a higher mean are more likely knots, mph or km/h."""

_MOST_GALE_MS = 33.0
_WINDPRO_STATUS = re.compile(r"(?i)TimeStampStatus|SampleStatus(?:_(.+))?|DataStatus_([^|]+).*")
_CODES = (99, 99.9, 99.99, 999, 999.9, 9999)


def cup(table: Table, channel: Channel, deviation: Heading | None, source: Series) -> Sensor:
    speed_ms, factor = _speeds(table, channel, source)
    speed_ms[_disabled(table, channel)] = np.nan
    std_ms = None
    if deviation:
        with suppress(InputError, ValueError):  # deviations that cannot be read only leave turbulence unknown
            values = table.parse(deviation).values
            own = None if source.units else own_unit(deviation, "speed", (), strict=True)
            known = (values >= 0) & (values < 999) & ~np.isin(values, _CODES)
            std_ms = np.where(known, values * (own.factor if own else factor), np.nan)
        if std_ms is None:
            table.notes.warn(table.subject, f"{deviation.name!r} cannot be read as speeds, and is not used.")
    return Sensor(channel.column.name, speed_ms, channel.height_m, std_ms)


def vane(table: Table, channel: Channel) -> Sensor:
    direction_deg = np.where(_disabled(table, channel), np.nan, _directions(table, channel.column))
    return Sensor(channel.column.name, direction_deg, channel.height_m)


def _disabled(table: Table, channel: Channel) -> Bools:
    """Mark the readings that a windPRO export gives a status other than 0: for the time, the height or the sensor."""
    struck = np.zeros(len(table), bool)
    for column in table.columns:
        if not (status := _WINDPRO_STATUS.fullmatch(column.name)):
            continue
        level, sensor = status[1], status[2]
        if (level and height_in(level) != channel.height_m) or (sensor and channel.column.name.split("|")[0] != sensor):
            continue
        struck |= np.nan_to_num(table.parse(column).values) != 0
    if struck.any():
        table.notes.info(
            table.subject, f"{struck.sum():,} readings of {channel.column.name} are disabled by their status."
        )
    return struck


def _speeds(table: Table, channel: Channel, source: Series) -> tuple[Floats, float]:
    """Return a channel's speeds in m/s, and the factor that converted them from the column's unit."""
    column, parsed = channel.column, table.parse(channel.column)
    values = _with_words(table, column, parsed, {"calm": 0.0})
    unit = _given_unit(table, source)
    if channel.unit and not column.unit:  # a list of sensors is nearer to the column than a title is
        column = replace(column, unit=channel.unit.name)
    unit = table.unit(column, "speed", parsed.units, unit)
    values[np.isin(values, _CODES)] = NO_DATA
    usable = values[(values >= 0) & (values < 999)] * (unit.factor if unit else 1)
    mean, gale = (usable.mean(), np.quantile(np.unique(usable), 0.97, method="lower")) if usable.size else (0, 0)
    if mean > (25 if unit else MOST_MEAN_MS) or (not unit and gale > _MOST_GALE_MS and mean > 8):
        raise table.error(
            f"{column.name!r} {f'is in {unit.name}' if unit else 'has no unit'}, and a mean of {mean:.3g} m/s with "
            f"gales over {gale:.0f} m/s is implausible. Set {table.subject}.units to one of {unit_names('speed')}."
        )
    if not unit and mean > 10:
        table.notes.warn(table.subject, f"{table.name} states no unit, so speeds are taken as m/s.")
    elif unit and unit.factor != 1:
        table.notes.info(table.subject, f"Speeds are converted from {unit.name}.")
    factor = unit.factor if unit else 1
    return values * factor, factor


def _given_unit(table: Table, source: Series) -> Unit | None:
    return unit_setting(source.units, "speed", f"{table.subject}.units")


def _directions(table: Table, column: Heading) -> Floats:
    parsed = table.parse(column)
    values = _with_words(table, column, parsed, COMPASS_DEG | dict.fromkeys(("calm", "vrb", "var", "variable"), np.nan))
    unit = table.unit(column, "angle", parsed.units)
    values *= unit.factor if unit else 1
    usable = np.unique(values[(values >= -180) & (values <= 360) & ~np.isin(values, (-99, -99.9, -9.99))])
    tens = set(usable) >= set(range(1, 37)) and usable.size <= 37
    if usable.size > 20 and np.abs(usable).max() <= 36 and (tens or not unit):
        raise table.error(
            f"{column.name!r} stays between {usable[0]:g} and {usable[-1]:g}, so it is hardly in degrees. "
            "Put its unit, (rad) or (10s deg), in its header, or convert it to degrees."
        )
    if (usable < 0).sum() > 3 and usable[-1] <= 180.001:
        table.notes.warn(
            table.subject, f"{column.name!r} runs from -180 to 180, and is taken as clockwise from north: -90 is west."
        )
        values = np.where(np.abs(values) <= 180.001, values % 360, values)
    if re.search(r"(?i)(?<![a-z])to[ _]dir|toward|(blowing|going)[ _]to", column.name):
        table.notes.warn(table.subject, f"{column.name!r} says where the wind goes, so it is turned by 180°.")
        values = np.where((values >= 0) & (values <= 360), (values + 180) % 360, values)
    return values


def _with_words(table: Table, column: Heading, parsed: Parsed, meanings: dict[str, float]) -> Floats:
    """Fill in cells that hold words: by `meanings`, or as no data (such as ERR). Many garbled cells are an error."""
    values = parsed.values.copy()
    if not parsed.unreadable:
        return values
    cells, unknown = table.text(column), []
    for row in np.flatnonzero(np.isnan(values)):
        if cells[row].casefold() in meanings:
            values[row] = meanings[cells[row].casefold()]
        elif not is_missing(cells[row]):
            values[row] = NO_DATA
            unknown.append(row)
    garbled = [row for row in unknown if re.search(r"\d", cells[row])]
    if len(garbled) > len(cells) / 1000 or len({cells[row] for row in unknown}) > 5 + len(garbled):
        row = (garbled or unknown)[0]
        raise table.error(f"{column.name!r} is {cells[row]!r}, not a number. Correct or empty such cells.", row)
    return values


def from_components(
    table: Table, pairs: list[tuple[Heading, Heading, float | None]], source: Series
) -> tuple[list[Sensor], list[Sensor]]:
    """Make anemometers and vanes from the components of the wind toward the east and the north."""
    cups, vanes = [], []
    for east, north, height_m in pairs:
        u, v = (table.measure(c, "speed", gaps=True, given=_given_unit(table, source))[0] for c in (east, north))
        name = f"{east.name} and {north.name}"
        cups.append(Sensor(name, np.hypot(u, v), height_m))
        vanes.append(Sensor(name, np.degrees(np.arctan2(-u, -v)) % 360, height_m))
    return cups, vanes
