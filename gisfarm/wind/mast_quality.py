"""Finds the readings of a mast that are not wind: codes for no data, and dead, iced and stuck sensors.

A calm must survive all of these tests, since leaving calms out would overstate the energy.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.wind.mast import CALM_MS, Sensor

MOST_SPEED_MS = 70.0
AT_REST_MS = 0.8
"""A cup at rest logs its calibration offset, which is below this."""
_LONGEST_CALM_H = 24.0
_BRISK_MS = 5.0
_LONGEST_STEADY_H = 168.0
_LEAST_STUCK_RECORDS = 6


class Fault(NamedTuple):
    sensor: str
    kind: str
    records: Bools


def screened(
    anemometers: Sequence[Sensor], vanes: Sequence[Sensor], hours: Floats
) -> tuple[list[Sensor], list[Sensor], list[Fault]]:
    """Return the sensors with NaN for their faulty readings, and the faults."""
    faults: list[Fault] = []

    def without(sensor: Sensor, kind: str, records: Bools) -> Sensor:
        if records.any():
            faults.append(Fault(sensor.name, kind, records))
        return replace(sensor, values=np.where(records, np.nan, sensor.values))

    cups = [without(s, "out of range", (s.values < 0) | (s.values > MOST_SPEED_MS)) for s in anemometers]
    cups = [without(s, "a spike", _spikes(s.values)) for s in cups]
    cups = [without(s, "stuck", _is_stuck(s.values, hours) & (s.values > AT_REST_MS)) for s in cups]
    cups = [without(s, "dead or iced", _is_dead(s, cups, hours)) for s in cups]
    cups = [without(s, "dragging", _drags(s, cups)) for s in cups]
    wind_ms = np.fmax.reduce([cup.values for cup in cups])
    good = [without(s, "out of range", (s.values < 0) | (s.values > 360)) for s in vanes]
    good = [without(s, "stuck", _stuck_vane(s.values, wind_ms, hours)) for s in good]
    return cups, good, faults


def _runs(values: Floats, tolerance: float = 0.0) -> Ints:
    """Number the runs of equal readings. A gap in the readings does not end a run."""
    known = np.flatnonzero(np.isfinite(values))
    starts = np.zeros(len(values), np.int64)
    starts[known[1:]] = np.abs(np.diff(values[known])) > tolerance
    return starts.cumsum()


def _run_total(run: Ints, amounts: Floats | Bools) -> Floats:
    return np.bincount(run, amounts).astype(float)[run]


def _spikes(speed_ms: Floats) -> Bools:
    """Mark each gale that lasts only one record, between two quiet ones."""
    beside = np.maximum(np.append(np.nan, speed_ms[:-1]), np.append(speed_ms[1:], np.nan))
    return speed_ms > 25 + beside


def _is_stuck(values: Floats, hours: Floats) -> Bools:
    """Mark runs of equal readings far longer than this sensor's usual ones, which are long if its steps are coarse."""
    run, known = _runs(values), np.isfinite(values)
    lengths = np.bincount(run, known)
    limit = _LEAST_STUCK_RECORDS * max(1.0, np.quantile(lengths, 0.98, method="lower")) ** 1.1
    too_long = (lengths[run] >= limit) & (_run_total(run, hours * known) >= 0.99)
    return known & (too_long | (_run_total(run, hours * known) > _LONGEST_STEADY_H) | (len(lengths) == 1))


def _is_dead(cup: Sensor, cups: Sequence[Sensor], hours: Floats) -> Bools:
    """Mark a cup at rest while another turns briskly, or between two brisk records, or for longer than any calm."""
    resting = cup.values <= AT_REST_MS
    run = _runs(np.where(np.isfinite(cup.values), resting, np.nan))
    dead = _run_total(run, hours * resting) > _LONGEST_CALM_H
    dead |= _drops_out(cup.values, run)
    # Well above this cup, a night-time jet may blow over calm air.
    level = [s for s in cups if s is not cup and (s.height_m or 0) <= 1.6 * (cup.height_m or np.inf)]
    if level:
        windy = np.fmax.reduce([s.values for s in level]) > CALM_MS + 1
        dead |= windy | (_run_total(run, windy & resting) > 0.3 * _run_total(run, resting))
    return resting & (dead | (cup.values[resting].size == np.isfinite(cup.values).sum()))


def _drops_out(speed_ms: Floats, run: Ints) -> Bools:
    """Mark the runs that have brisk wind just before and just after. Some exports write 0 for no data."""
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    padded = np.pad(speed_ms, 1)
    return (np.minimum(padded[starts], padded[np.append(starts[1:], len(run)) + 1]) > _BRISK_MS)[run]


def _drags(cup: Sensor, cups: Sequence[Sensor]) -> Bools:
    """Mark readings under half those of a second cup at the same height: more than the lee of a mast explains."""
    twins = [s.values for s in cups if cup.height_m and abs((s.height_m or 0) / cup.height_m - 1) < 0.05]
    fastest = np.fmax.reduce([cup.values, *twins])
    return (fastest > _BRISK_MS) & (cup.values < fastest / 2)


def _stuck_vane(direction_deg: Floats, wind_ms: Floats, hours: Floats) -> Bools:
    """Mark a vane that does not move in wind, or that only jitters in its last digit for a day or more."""
    known, run = np.isfinite(direction_deg), _runs(direction_deg)
    in_wind = _run_total(run, known & ~(wind_ms <= CALM_MS)) >= _LEAST_STUCK_RECORDS / 2
    stuck = _is_stuck(direction_deg, hours) & in_wind
    near = _runs(direction_deg, tolerance=1.0)
    starts = np.flatnonzero(np.diff(near, prepend=-1))
    spread = (np.fmax.reduceat(direction_deg, starts) - np.fmin.reduceat(direction_deg, starts))[near]
    jitters = (spread > 0) & (spread <= 3) & (_run_total(near, hours * (wind_ms > CALM_MS)) >= 24)
    return stuck | (known & jitters)
