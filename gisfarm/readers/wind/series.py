"""Reads a wind record as it was logged: times in order, speeds in m/s and directions in degrees."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.errors import Problems
from gisfarm.core.notes import Notes
from gisfarm.project.wind import Series
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.table import Table
from gisfarm.readers.tables.titles import stated_height
from gisfarm.readers.tables.units import split_unit
from gisfarm.readers.wind import readings
from gisfarm.readers.wind.heights import HEIGHT, column_of_heights, note_lone_number, one_height
from gisfarm.readers.wind.periods import TIME_ROLES, in_time_order, read_times, time_columns
from gisfarm.readers.wind.reanalysis import LonLat, keep_nearest_point, open_series
from gisfarm.readers.wind.sensors import (
    Channel,
    Kind,
    channels,
    component_height,
    component_pairs,
    deviation_of,
    has_sensor_list,
)
from gisfarm.readers.wind.weather import RAIN, TEMPERATURE
from gisfarm.wind.mast import Sensor, Times

SUBJECT = "wind.series"

_SPEED, _DIRECTION, _DEVIATION, _EAST, _NORTH = map(Role, ("speed", "direction", "speed_std", "u", "v"))
_ROLES = (_SPEED, _DIRECTION, _DEVIATION, _EAST, _NORTH, *TIME_ROLES, HEIGHT, TEMPERATURE, RAIN)
_OTHER_LEVEL = 0.2


@dataclass(frozen=True, eq=False)
class MastRecord:
    """A mast's record. The first `chosen_speeds` anemometers and `chosen_vanes` vanes are those that the project names.

    `times` is None if the file has none.
    """

    name: str
    times: Times | None
    anemometers: list[Sensor]
    vanes: list[Sensor]
    chosen_speeds: int
    chosen_vanes: int
    subject: str = SUBJECT


def read_record(
    source: Series, notes: Notes, subject: str = SUBJECT, height_m: float | None = None, site: LonLat | None = None
) -> MastRecord:
    """Read a wind record. `height_m` is the project's, and only settles what the file leaves in doubt.

    Of a model's grid, the point nearest to `site` is read.
    """
    given = ({"time": source.time} if source.time else {}) | source.columns

    def suits(table: Table) -> bool:
        named = _given_kinds(table, table.roles(given, _ROLES), source)
        return any(c.kind == "direction" for c in channels(table, named)) or bool(component_pairs(table))

    table = open_series(source, suits, site, notes, subject)
    columns = table.roles(given, _ROLES)
    named = _given_kinds(table, columns, source)
    heights = {table.named(name, f"{subject}.heights_m"): height for name, height in source.heights_m.items()}
    placed: dict[Heading, Kind] = dict.fromkeys(heights, "speed")
    found = channels(table, placed | named)
    clock = time_columns(table, columns)
    keep_nearest_point(table, clock, source, site)
    found = [
        replace(c, height_m=heights.get(c.column, c.height_m))
        for c in found
        if c.column in named or not (c.column in clock or columns.is_taken(c.column))
    ]
    speeds, chosen_speeds = _select(table, found, "speed", named)
    vanes, chosen_vanes = _select(table, found, "direction", named)
    deviations = {c.column: deviation_of(table, c.column) for c in speeds}
    if columns.is_given(_DEVIATION) and speeds:
        if len(speeds) > 1 and not chosen_speeds:
            raise table.error(f"to say whose deviations columns.speed_std holds, {columns.fix(_SPEED)}")
        deviations[speeds[0].column] = columns.lookup(_DEVIATION)
    table.load([*clock, *(channel.column for channel in speeds + vanes), *filter(None, deviations.values())])
    if pairs := _components(table, columns, wanted=not (chosen_speeds or vanes)):
        cups, turning = readings.from_components(table, pairs, source)
        chosen_speeds = chosen_vanes = 0
    else:
        _require_sensors(table, columns, speeds, vanes, chosen_speeds)
        cups = _read_each(speeds, chosen_speeds, lambda c: readings.cup(table, c, deviations[c.column], source))
        turning = _read_each(vanes, chosen_vanes, lambda c: readings.vane(table, c))
        cups = _only_means(table, cups, chosen_speeds)
    times = read_times(table, clock, source.date_order) if clock else None
    record = MastRecord(table.name, times, cups, turning, chosen_speeds, chosen_vanes, subject)
    if not any(cup.height_m for cup in cups):
        record = _with_stated_heights(record, table, columns, height_m)
    else:
        known = {cup.height_m for cup in cups}
        table.account.stated(lambda lines: (stated := stated_height(lines)) and stated.metres in known)
    if record.times is not None and record.times is times:
        rows = in_time_order(table, times, np.column_stack([cups[0].values, turning[0].values]))
        record = _map_sensors(replace(record, times=times[rows]), lambda sensor: _at(sensor, rows))
    return replace(record, anemometers=_unique_names(record.anemometers), vanes=_unique_names(record.vanes))


def _given_kinds(table: Table, columns: Columns, source: Series) -> dict[Heading, Kind]:
    """Return the sensors that the project names, in its order."""
    named: dict[Heading, Kind] = {}
    wanted: dict[Kind, Role] = {"speed": _SPEED, "direction": _DIRECTION}
    for kind, role in wanted.items():
        names = getattr(source, kind) or ()
        first = [columns.lookup(role)] if columns.is_given(role) else []
        listed = [table.named(n, f"{table.subject}.{kind}") for n in ((names,) if isinstance(names, str) else names)]
        for column in filter(None, first + listed):
            if named.setdefault(column, kind) != kind:
                raise table.error(f"{column.name!r} is named as both a speed and a direction. Correct one.")
    return named


def _select(table: Table, found: list[Channel], kind: Kind, named: dict[Heading, Kind]) -> tuple[list[Channel], int]:
    """Return the named channels, then the others of their kind."""
    by_column = {channel.column: channel for channel in found}
    first = [by_column[column] for column in named if named[column] == kind]
    for channel in first:
        if channel.kind != kind:
            raise table.error(f"{table.subject}.{kind} names {channel.column.name!r}, which is a {channel.kind}.")
    return first + [c for c in found if c.kind == kind and c not in first], len(first)


def _components(table: Table, columns: Columns, wanted: bool) -> list[tuple[Heading, Heading, float | None]]:
    if columns.is_given(_EAST) or columns.is_given(_NORTH):
        east = columns.require(_EAST)
        return [(east, columns.require(_NORTH), component_height(east))]
    return component_pairs(table) if wanted else []


def _require_sensors(table: Table, columns: Columns, speeds: list[Channel], vanes: list[Channel], chosen: int) -> None:
    if missing := [role for role, found in ((_SPEED, speeds), (_DIRECTION, vanes)) if not found]:
        raise table.error(
            f"no column is named like a wind {missing[0].name}. {table.listing()} To name it, "
            f"{columns.fix(missing[0], None, *missing[1:])} East and north components have the roles u and v."
        )
    if not chosen and len(speeds) > 1 and not any(channel.height_m for channel in speeds):
        names = ", ".join(repr(channel.column.name) for channel in speeds)
        raise table.error(f"{names} could each be the wind speed. To choose, {columns.fix(_SPEED, speeds[0].column)}")


def _read_each(found: list[Channel], chosen: int, read: Callable[[Channel], Sensor]) -> list[Sensor]:
    """Read each channel as a sensor. One that the project does not name may be skipped if it cannot be read."""
    sensors, problems = [], Problems()
    for index, channel in enumerate(found):
        with problems.caught():
            sensors.append(read(channel))
        if index < chosen or (not chosen and index == len(found) - 1):
            problems.raise_any()
    return sensors


def _only_means(table: Table, cups: list[Sensor], chosen: int) -> list[Sensor]:
    """Drop columns that add a word to an anemometer's name and read at another level: they are not mean speeds."""

    def level(cup: Sensor) -> float:
        return float(np.median(valid)) if (valid := cup.values[cup.values > 0]).size else np.nan

    def extends(cup: Sensor, other: Sensor) -> bool:
        longer, shorter = (key(split_unit(sensor.name)[0]) for sensor in (cup, other))
        more = len(longer) > len(shorter) + 1 and shorter in longer and cup.height_m == other.height_m
        return more and abs(level(cup) / level(other) - 1) > _OTHER_LEVEL

    kept = [cup for i, cup in enumerate(cups) if i < chosen or not any(extends(cup, other) for other in cups)]
    if left := [repr(cup.name) for cup in cups if cup not in kept]:
        table.notes.info(table.subject, f"Not taken for mean speeds: {', '.join(left)}.")
    return kept


def _with_stated_heights(record: MastRecord, table: Table, columns: Columns, given_m: float | None) -> MastRecord:
    """Give heights to a record whose column names have none, from a column of heights or from the title."""
    heights = column_of_heights(table, columns)
    if heights is not None and np.nanmin(heights) < np.nanmax(heights):
        return _by_level(record, table, heights)
    height_m = None if has_sensor_list(table) else one_height(table, columns, heights, given_m)
    first = record.anemometers[0]
    note_lone_number(table, first.name, None if height_m else given_m)
    return _map_sensors(record, lambda s: replace(s, height_m=height_m) if s is first else s)


def _by_level(record: MastRecord, table: Table, heights: Floats) -> MastRecord:
    """Turn a record with a row for each time and height into one with a sensor for each height."""
    if record.times is None:
        raise table.error('it lists several heights, but no times. To name them, add columns = { time = "NAME" }.')
    both = np.column_stack([record.anemometers[0].values, record.vanes[0].values])
    levels = {
        float(level): in_time_order(table, record.times, both, heights == level)
        for level in np.unique(heights[np.isfinite(heights)])
    }
    times = np.unique(record.times[np.concatenate(list(levels.values()))])

    def split(sensor: Sensor, level: float) -> Sensor:
        rows = np.full(len(times), -1)
        rows[np.searchsorted(times, np.asarray(record.times)[levels[level]])] = levels[level]
        return replace(_at(sensor, rows), height_m=level)

    cups, vanes = (
        [split(sensor, level) for sensor in sensors[: chosen or None] for level in levels]
        for sensors, chosen in ((record.anemometers, record.chosen_speeds), (record.vanes, record.chosen_vanes))
    )
    return MastRecord(record.name, times, cups, vanes, 0, 0, record.subject)


def _at(sensor: Sensor, rows: Ints) -> Sensor:
    """Return the sensor with only these rows. Row -1 gives a gap."""
    values, std_ms = (v if v is None else np.where(rows < 0, np.nan, v[rows]) for v in (sensor.values, sensor.std_ms))
    return replace(sensor, values=np.asarray(values), std_ms=std_ms)


def _map_sensors(record: MastRecord, change: Callable[[Sensor], Sensor]) -> MastRecord:
    return replace(record, anemometers=list(map(change, record.anemometers)), vanes=list(map(change, record.vanes)))


def _unique_names(sensors: list[Sensor]) -> list[Sensor]:
    names = Counter(sensor.name for sensor in sensors)
    return [
        replace(s, name=f"{s.name} at {s.height_m:g} m" if s.height_m else f"{s.name} ({i})")
        if names[s.name] > 1
        else s
        for i, s in enumerate(sensors, 1)
    ]
