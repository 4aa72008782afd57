"""A mast's record: its sensors, how one stands in for another, shear, and the weight of each month."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import percentile_filter

from gisfarm.core.arrays import Bools, Floats

Times = NDArray[np.datetime64]

CALM_MS = 3.0
"""Below this a turbine yields next to nothing, and a vane or cup at rest proves no fault."""
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MOST_STRETCH = 4.0
"""A month's data stands in for at most this many times its own length, and a scrap of it only for itself."""
_LEAST_OVERLAP = 100


@dataclass(frozen=True, eq=False)
class Sensor:
    """Speeds in m/s or directions in degrees, NaN where there is none. `std_ms` are an anemometer's deviations."""

    name: str
    values: Floats
    height_m: float | None = None
    std_ms: Floats | None = None


class Filling(NamedTuple):
    """A sensor's part in filling gaps. `adjustment` is the factor on its speeds, or the turn of its directions."""

    name: str
    records: int
    adjustment: float


def circular_mean_deg(direction_deg: Floats, weight: Floats | None = None) -> float:
    """Return the mean direction, from -180 to 180. The mean of 350 and 10 is 0."""
    return float(np.angle(np.average(np.exp(1j * np.radians(direction_deg)), weights=weight), deg=True))


def record_hours(times: Times) -> Floats:
    """Return how long each record lasts: the usual step around it, which may change along the file."""
    steps = np.diff(times) / np.timedelta64(1, "h")
    if not steps.size:
        return np.full(len(times), 1 / 6)
    return percentile_filter(np.append(steps, steps[-1]), 20, size=min(49, len(steps)))


def filled_speeds(sensors: Sequence[Sensor]) -> tuple[Floats, list[Filling]]:
    """Fill the first sensor's gaps from the others, each scaled by the ratio of concurrent means."""
    values, fillings = sensors[0].values.copy(), []
    for other in sensors[1:]:
        both = np.isfinite(sensors[0].values + other.values)
        if both.sum() >= _LEAST_OVERLAP and other.values[both].any():
            factor = float(values[both].mean() / other.values[both].mean())
        elif other.height_m == sensors[0].height_m:
            factor = 1.0
        else:
            continue
        fillings.append(Filling(other.name, _fill(values, other.values * factor), factor))
    return values, [filling for filling in fillings if filling.records]


def filled_directions(vanes: Sequence[Sensor], speed_ms: Floats) -> tuple[Floats, list[Filling]]:
    """Fill the first vane's gaps from the others, each turned by its mean difference from the first in wind."""
    values, fillings = vanes[0].values.copy(), []
    for other in vanes[1:]:
        difference = vanes[0].values - other.values
        both = np.isfinite(difference) & (speed_ms > CALM_MS)
        turn = circular_mean_deg(difference[both]) if both.sum() >= _LEAST_OVERLAP else 0.0
        fillings.append(Filling(other.name, _fill(values, (other.values + turn) % 360), turn))
    return values, [filling for filling in fillings if filling.records]


def _fill(values: Floats, other: Floats) -> int:
    gaps = np.isnan(values) & np.isfinite(other)
    values[gaps] = other[gaps]
    return int(gaps.sum())


def with_calms(direction_deg: Floats, speed_ms: Floats) -> Floats:
    """Give directions to spells that lack them only because it was calm. Dropping those would add energy."""
    known = np.isfinite(direction_deg)
    spell = np.cumsum(known)
    windy_spells = spell[~known & (speed_ms >= CALM_MS)]
    calm = ~known & (speed_ms < CALM_MS) & ~np.isin(spell, windy_spells)
    if not known.any() or not calm.any():
        return direction_deg
    filled = direction_deg.copy()
    filled[calm] = direction_deg[known][np.linspace(0, known.sum() - 1, calm.sum()).astype(int)]
    return filled


def fitted_shear(sensors: Sequence[Sensor]) -> tuple[float, list[float]] | None:
    """Return the power law's α, the slope of ln ū over ln z in concurrent windy records, and the heights z in m.

    None unless the top height is 15 % above the lowest.
    """
    levels: dict[float, Floats] = {}
    for height in sorted({sensor.height_m for sensor in sensors if sensor.height_m}):
        # The higher reading of a pair is the one that is not in the lee of the mast.
        levels[height] = np.fmax.reduce([sensor.values for sensor in sensors if sensor.height_m == height])
    most = max((np.isfinite(values).sum() for values in levels.values()), default=0)
    levels = {height: values for height, values in levels.items() if np.isfinite(values).sum() > most / 2}
    if len(levels) < 2 or max(levels) < 1.15 * min(levels):
        return None
    speeds = np.array(list(levels.values()))
    concurrent = (speeds > CALM_MS).all(axis=0)
    if concurrent.sum() < _LEAST_OVERLAP:
        return None
    slope = np.polyfit(np.log(list(levels)), np.log(speeds[:, concurrent].mean(axis=1)), 1)[0]
    return float(slope), list(levels)


def month_days(times: Times, hours: Floats, valid: Bools) -> Floats:
    """Return days of valid data in January, February and so on, all years together."""
    return np.bincount(month_of(times)[valid], hours[valid], 12) / 24


def month_weights(times: Times, hours: Floats, valid: Bools) -> Floats:
    """Return weights of the valid records that give each calendar month its own share of the year."""
    share = np.maximum(month_days(times, hours, valid) / MONTH_DAYS, 1e-9)
    stretch = np.minimum(1 / share, 1 + (MOST_STRETCH - 1) * MOST_STRETCH * share)
    return (hours * stretch[month_of(times)])[valid]


def hours_spanned(times: Times, hours: Floats) -> Floats:
    """Return each calendar month's hours between the first record and the last, less months that have no rows."""
    months = np.unique(times.astype("M8[M]"))
    end = times[-1] + np.timedelta64(round(3600 * hours[-1]), "s")
    spans = np.minimum((months + np.timedelta64(1, "M")).astype(times.dtype), end) - np.maximum(
        months.astype(times.dtype), times[0]
    )
    return np.bincount(month_of(months), spans / np.timedelta64(1, "h"), 12).astype(float)


def month_of(times: Times) -> NDArray[np.int64]:
    """Return the month of each time, with 0 for January."""
    return times.astype("M8[M]").astype(np.int64) % 12
