"""Where the sun stands, minute by minute through a year."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats, Ints

YEAR, DAYS, DAY_MINUTES = 2025, 365, 1440
LOWEST_SUN_DEG = 3.0
_PARALLAX = 4.26e-5  # the earth's radius over its distance from the sun
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
MONTH_OF_DAY = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class SunTrack(NamedTuple):
    """The minutes, counted from the year's start, in the middle of which the sun is high enough to cast flicker.

    `azimuth` is in radians, clockwise from grid north. `slope` is the tangent of the elevation.
    """

    minute: Ints
    azimuth: Floats
    slope: Floats

    def part(self, chosen: np.ndarray) -> "SunTrack":
        return SunTrack(*(each[chosen] for each in self))


def year_start(longitude: float) -> datetime:
    """Return the year's first local mean midnight, to the minute, so that no day's sunshine is split."""
    return datetime(YEAR, 1, 1, tzinfo=UTC) - timedelta(minutes=round(4 * longitude))


def sun_track(start: datetime, latitude: float, longitude: float, north_deg: float) -> SunTrack:
    """Track the sun by Meeus's short formulas, which are good to 0.01° in this century, without refraction.

    T centuries after noon on 1 January 2000, L = 280.46646° + 36,000.76983° T and M = 357.52911° + 35,999.05029° T.
    The sun's longitude is L + 1.9146° sin M + 0.02° sin 2M + 0.0003° sin 3M, less aberration and plus nutation.
    `north_deg` is the grid bearing of true north.
    """
    first = (start - _J2000) / timedelta(days=1)
    t = (first + np.arange(DAYS + 1)) / 36_525
    anomaly, node = np.radians(357.52911 + 35_999.05029 * t), np.radians(125.04 - 1934.136 * t)
    centre = (
        (1.914602 - 0.004817 * t) * np.sin(anomaly) + 0.019993 * np.sin(2 * anomaly) + 0.000289 * np.sin(3 * anomaly)
    )
    mean, nutation = np.radians(280.46646 + 36_000.76983 * t - 0.00569), np.radians(-0.00478 * np.sin(node))
    along, tilt = mean + np.radians(centre) + nutation, np.radians(23.439291 - 0.013004 * t + 0.00256 * np.cos(node))
    ahead = mean + nutation * np.cos(tilt) - np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    ahead = (ahead + np.pi) % (2 * np.pi) - np.pi
    of_day = ((np.arange(DAY_MINUTES) + 0.5) / DAY_MINUTES).astype(np.float32)

    def each_minute(at_midnight: Floats) -> Floats:
        daily = at_midnight.astype(np.float32)
        return (daily[:-1, None] + np.diff(daily)[:, None] * of_day).ravel()

    turned = 2 * np.pi * (first % 1 + of_day) + float(np.radians(longitude))
    hour_angle = np.tile(turned.astype(np.float32), DAYS) + each_minute(ahead)
    to_pole = each_minute(np.sin(tilt) * np.sin(along))
    across = np.sqrt(1 - to_pole**2)
    to_meridian = across * np.cos(hour_angle)
    sine, cosine = float(np.sin(np.radians(latitude))), float(np.cos(np.radians(latitude)))
    up = sine * to_pole + cosine * to_meridian - _PARALLAX
    minute = np.flatnonzero(up >= np.sin(np.radians(LOWEST_SUN_DEG)))
    east, north = -across[minute] * np.sin(hour_angle[minute]), cosine * to_pole[minute] - sine * to_meridian[minute]
    azimuth = np.arctan2(east, north) + np.float32(np.radians(north_deg))
    azimuth += np.float32(2 * np.pi) * (azimuth < 0)
    return SunTrack(minute, azimuth, up[minute] / np.sqrt(east**2 + north**2 + 1e-12))
