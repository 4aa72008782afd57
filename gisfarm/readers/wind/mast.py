"""From a wind record to weighted, valid records, with an account of all that was left out."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.wind import Series, WindSettings
from gisfarm.readers.wind.periods import without_periods
from gisfarm.readers.wind.reanalysis import LonLat
from gisfarm.readers.wind.series import SUBJECT, MastRecord, read_record
from gisfarm.wind import mast
from gisfarm.wind.long_term import Record
from gisfarm.wind.mast import Sensor, Times
from gisfarm.wind.mast_quality import Fault, screened

_LONGEST_STEP_H = 6
_NOTABLE_SHARE = 0.01
_MOST_ZEROS = 0.03
_AT_HUB = 0.03


@dataclass(frozen=True, eq=False)
class MastWind:
    """The valid records. `sensor` is the anemometer that they stand for; `shear` has its heights with it.

    `std_ms` are that anemometer's own deviations. `record` is None if the file has no times.
    """

    speed_ms: Floats
    direction_deg: Floats
    weight: Floats
    sensor: Sensor
    shear: tuple[float, list[float]] | None
    std_ms: Floats | None = None
    record: Record | None = None


def read_mast(
    source: Series,
    settings: WindSettings,
    hub_height_m: float,
    notes: Notes,
    subject: str = SUBJECT,
    site: LonLat | None = None,
) -> MastWind:
    record = _exclude_periods(read_record(source, notes, subject, settings.height_m, site), source, settings, notes)
    hours = _hours(record, notes)
    cups, vanes, faults = screened(record.anemometers, record.vanes, hours)
    used_cups = cups[: record.chosen_speeds] or _best_first(cups, settings.height_m or hub_height_m)
    used_vanes = vanes[: record.chosen_vanes] or _best_first(vanes, used_cups[0].height_m or hub_height_m)
    speed, direction = _merge_sensors(used_cups, used_vanes, notes, subject)
    valid = np.isfinite(speed + direction)
    used = {sensor.name for sensor in used_cups + used_vanes}
    accounts = [(fault, _describe_fault(fault, record.times, hours)) for fault in faults]
    for fault, account in accounts:
        notable = fault.sensor in used and fault.records.mean() > _NOTABLE_SHARE
        (notes.warn if notable else notes.info)(subject, account)
    if shortage := _shortage(record, source, hours, valid):
        first = [used_cups[0], used_vanes[0]]
        causes = [account for fault, account in accounts if fault.sensor in {s.name for s in first}]
        causes += _blanks(record, first)
        raise InputError(" ".join([f"{subject}: {record.name} has too little valid data: {shortage}", *causes]))
    weight = hours[valid] if record.times is None else mast.month_weights(record.times, hours, valid)
    if record.times is not None:
        _note_coverage(record.times, hours, valid, notes, subject)
    if not record.chosen_speeds and settings.height_m and not used_cups[0].height_m and len(cups) > 1:
        notes.warn(subject, f"The height of {used_cups[0].name} is not stated; wind.height_m is taken for it.")
    if (zeros := np.mean(speed[valid] == 0)) > _MOST_ZEROS:
        notes.warn(
            subject, f"{zeros:.0%} of the speeds are exactly 0 and count as calm. If 0 means no data, empty them."
        )
    placed = [replace(c, height_m=c.height_m or settings.height_m) if c is used_cups[0] else c for c in cups]
    shear = next(filter(None, map(mast.fitted_shear, _for_shear(placed, hub_height_m))), None)
    turned = (direction[valid] + source.direction_offset_deg) % 360
    main = used_cups[0]
    std_ms = None if main.std_ms is None else np.where(np.isfinite(main.values), main.std_ms, np.nan)[valid]
    timed = None if record.times is None else Record(record.times[valid], hours[valid], speed[valid], turned)
    return MastWind(speed[valid], turned, weight, main, shear, std_ms, timed)


def _exclude_periods(record: MastRecord, source: Series, settings: WindSettings, notes: Notes) -> MastRecord:
    if not settings.exclude:
        return record
    if record.times is None:
        raise InputError(f"wind.exclude: {record.name} has no times to match. Set {record.subject}.time.")
    sensors, count = record.anemometers + record.vanes, len(record.anemometers)
    sensors = without_periods(settings.exclude, record.times, sensors, source.date_order, notes)
    return replace(record, anemometers=sensors[:count], vanes=sensors[count:])


def _hours(record: MastRecord, notes: Notes) -> Floats:
    if record.times is None:
        notes.warn(
            record.subject,
            f"No times were found in {record.name}, so gaps cannot be seen and every row counts as an hour. "
            f"If it has times, set {record.subject}.time.",
        )
        return np.ones(len(record.anemometers[0].values))
    hours = mast.record_hours(record.times)
    if (step := np.median(hours)) > _LONGEST_STEP_H:
        raise InputError(
            f"{record.subject}: the records of {record.name} are {step:.3g} hours apart. Means over so long hide the "
            "strong winds that give most energy: use ten-minute or hourly records."
        )
    return np.minimum(hours, _LONGEST_STEP_H)


def _best_first(sensors: list[Sensor], height_m: float) -> list[Sensor]:
    """Sort sensors so that those that mostly work come first, and among them the nearest to the height."""
    counts = {sensor: np.isfinite(sensor.values).sum() for sensor in sensors}
    most = max(counts.values())

    def rank(sensor: Sensor) -> tuple[bool, float, int]:
        apart = abs(np.log(sensor.height_m / height_m)) if sensor.height_m else np.inf
        return bool(counts[sensor] < most / 2), round(apart, 2), -counts[sensor]

    return sorted(sensors, key=rank)


def _for_shear(cups: list[Sensor], hub_m: float) -> Iterator[list[Sensor]]:
    """Yield sets of anemometers for fitting shear, the best first.

    Where the mast reaches above the hub, those are the levels round the hub, and then more. Otherwise they are all
    but those near the ground.
    """
    heights = sorted({cup.height_m for cup in cups if cup.height_m})
    if len(heights) > 1 and heights[-1] > (1 + _AT_HUB) * hub_m:
        below = [height for height in heights if height < (1 - _AT_HUB) * hub_m]
        above = [height for height in heights if height > (1 + _AT_HUB) * hub_m]
        for count in range(1, len(heights)):
            low, high = (below[-count:] or heights)[0], above[:count][-1]
            if low < hub_m / 3 and len(heights) > len(below) + 1 and heights[len(below)] < above[0]:
                low = heights[len(below)]  # there is a level at the hub, so one near the ground is not needed
            yield [cup for cup in cups if low <= (cup.height_m or 0) <= high]
    lowest = min(heights[-1] / 3, heights[-2]) if len(heights) > 1 else 0
    yield [cup for cup in cups if (cup.height_m or 0) >= lowest]


def _merge_sensors(cups: list[Sensor], vanes: list[Sensor], notes: Notes, subject: str) -> tuple[Floats, Floats]:
    notes.info(subject, f"Speeds are from {cups[0].name}, and directions from {vanes[0].name}.")
    speed, fillings = mast.filled_speeds(cups)
    for name, records, factor in fillings:
        notes.info(subject, f"{name}, times {factor:.3f}, fills {records:,} gaps in {cups[0].name}.")
    direction, fillings = mast.filled_directions(vanes, speed)
    for name, records, turn in fillings:
        notes.info(subject, f"{name}, turned by {turn:+.1f}°, fills {records:,} gaps in {vanes[0].name}.")
    return speed, mast.with_calms(direction, speed)


def _describe_fault(fault: Fault, times: Times | None, hours: Floats) -> str:
    rows = np.flatnonzero(fault.records)
    words = f"{fault.sensor} is {fault.kind} in {len(rows):,} of {len(hours):,} records"
    if times is None:
        return words + "."
    longest = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
    start, end = (_minute(times[row]) for row in longest[[0, -1]])
    return (
        f"{words}, first at {_minute(times[rows[0]])}."
        if len(longest) == 1
        else f"{words}, longest from {start} to {end}."
    )


def _minute(time: np.datetime64) -> str:
    return str(time.astype("M8[m]")).replace("T", " ")


def _blanks(record: MastRecord, sensors: list[Sensor]) -> list[str]:
    names = {sensor.name for sensor in sensors}
    shares = {s.name: np.isnan(s.values).mean() for s in record.anemometers + record.vanes if s.name in names}
    return [f"{name} has no value in {share:.0%} of the rows." for name, share in shares.items() if share > 0.05]


def _shortage(record: MastRecord, source: Series, hours: Floats, valid: Bools) -> str | None:
    days = hours[valid].sum() / 24
    spanned = hours.sum() if record.times is None else mast.hours_spanned(record.times, hours).sum()
    coverage_pct = 100 * 24 * days / spanned
    others = len(record.vanes) > record.chosen_vanes > 0 or len(record.anemometers) > record.chosen_speeds > 0
    fix = "Name or list other sensors" if others and coverage_pct < 90 else "Use a longer or fuller record"
    if not valid.any():
        return "no record has both a usable speed and a usable direction."
    if days < source.min_days - 1e-6:
        return f"{days:.3g} days, where {source.min_days:g} are needed. {fix}, or lower {record.subject}.min_days."
    if coverage_pct < source.min_coverage_pct:
        return (
            f"{coverage_pct:.0f} % of its time, where {source.min_coverage_pct:g} % is needed. "
            f"{fix}, or lower {record.subject}.min_coverage_pct."
        )
    return None


def _note_coverage(times: Times, hours: Floats, valid: Bools, notes: Notes, subject: str) -> None:
    days = mast.month_days(times, hours, valid)
    spanned = mast.hours_spanned(times, hours) / 24
    coverage = np.minimum(days / np.maximum(spanned, mast.MONTH_DAYS), 1)
    months = list(calendar.month_abbr)[1:]
    notes.info(
        subject,
        f"{valid.sum():,} valid records of {60 * np.median(hours):.3g} minutes, {days.sum():,.0f} days in all, "
        f"from {_minute(times[0])} to {_minute(times[-1])}. Each month is weighted to its share of the year. "
        f"Coverage, %: {', '.join(f'{m} {100 * c:.0f}' for m, c in zip(months, coverage, strict=True))}.",
    )
    if thin := [m for m, share in zip(months, days / mast.MONTH_DAYS, strict=True) if share < 1 / mast.MOST_STRETCH]:
        notes.warn(
            subject,
            f"There is little or no data for {', '.join(thin)}. The other months stand in for the year, so the "
            "energy is biased if the wind changes with the seasons.",
        )
    if np.median(hours) > 1.01 and subject == SUBJECT:  # a reference's strong winds come from the mast
        notes.warn(subject, "Records are over an hour apart. If they are means, they understate strong winds.")
