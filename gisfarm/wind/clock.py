"""Clocks, summer time, and whether the sun is up."""

from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gisfarm.core.arrays import Bools, Floats
from gisfarm.wind.mast import Times

HOUR = np.timedelta64(1, "h")
_SUNSET_DEG = -0.833  # the sun's upper edge, with refraction
_SUMMER_TIME_ZONES = (
    *(f"Europe/{city}" for city in ("London", "Berlin", "Helsinki")),
    *(f"America/{city}" for city in ("Halifax", "New_York", "Chicago", "Denver", "Los_Angeles", "Santiago")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def duration(hours: Floats | float) -> np.ndarray:
    return np.rint(3600 * np.asarray(hours)).astype("m8[s]")


def to_utc(times: Times, zone: tzinfo) -> Times:
    """Convert ascending times from a clock. Of a time that autumn repeats, the first is in summer time."""
    index = pd.DatetimeIndex(times)
    local = index.tz_localize(zone, ambiguous=~index.duplicated(), nonexistent=timedelta(hours=1))
    return np.asarray(local.tz_convert(None), "M8[s]")


def to_clock(utc: Times, zone: tzinfo) -> Times:
    return np.asarray(pd.DatetimeIndex(utc, tz=UTC).tz_convert(zone).tz_localize(None), "M8[s]")


def standard_time(zone: tzinfo) -> tzinfo:
    """Return the zone's clock without its summer time, which is what loggers keep."""
    return timezone(min(pd.Timestamp(2025, month, 1, tz=zone).utcoffset() for month in (1, 7)))


def summer_time_zone(times: Times, near: tzinfo) -> tzinfo | None:
    """Return the zone whose summer time explains every skipped and repeated hour of its changes, or None.

    Zones that change at the same hour of their own clocks cannot be told apart, so the one nearest to `near` is taken.
    """
    times = np.sort(times)
    if len(times) < 3:
        return None
    step = np.median(np.diff(times))

    def uneven(each: Times) -> int:
        return int((np.diff(np.sort(each)) != step).sum())

    def apart(zone: tzinfo) -> timedelta:
        return abs(standard_time(zone).utcoffset(None) - standard_time(near).utcoffset(None))  # type: ignore[operator]

    if not (as_written := uneven(times)):
        return None
    zones = sorted(map(ZoneInfo, _SUMMER_TIME_ZONES), key=apart)
    best = min(zones, key=lambda zone: uneven(to_utc(times, zone)))
    return best if uneven(to_utc(times, best)) < as_written else None


def hour_of_day(times: Times) -> Floats:
    return np.asarray((times - times.astype("M8[D]")) / HOUR)


def is_within(values: Floats, start: float, end: float, period: float) -> Bools:
    """Tell which values lie from `start` up to `end` on a dial, such as the hours of a day or the compass."""
    return np.asarray((values - start) % period < ((end - start) % period or period))


def is_dark(utc: Times, latitude: float, longitude: float) -> Bools:
    """Tell which times are between sunset and sunrise, by the Astronomical Almanac's short formulas for the sun."""
    days = (utc - np.datetime64("2000-01-01T12:00")) / (24 * HOUR)
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439 - 4e-7 * days)
    along = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    ascension, declination = (
        np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)),
        np.arcsin(np.sin(tilt) * np.sin(along)),
    )
    hour_angle, north = np.radians(280.46062 + 360.98564737 * days + longitude) - ascension, np.radians(latitude)
    up = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(up < np.sin(np.radians(_SUNSET_DEG)))
