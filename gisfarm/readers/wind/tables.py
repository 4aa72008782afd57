"""Wind climates in tables: explicit bins, and Weibull parameters by sector."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.limits import MAX_WIND_BINS
from gisfarm.core.notes import Notes
from gisfarm.project.wind import WindTable
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.table import Table, open_table
from gisfarm.readers.tables.units import COMPASS_DEG, unit_setting
from gisfarm.readers.wind.heights import HEIGHT, column_of_heights, height_in, one_height
from gisfarm.readers.wind.readings import MOST_MEAN_MS
from gisfarm.wind.binning import Sample
from gisfarm.wind.climate import Climate

SUBJECT = "wind.table"

_CENTRES = ("sector centre", "sector center", "centre angle", "center angle", "angle", "sector")
_DIRECTION = Role(
    "direction", ("direction_deg", "direction", "wind direction", "dir", "wd", *_CENTRES), "dir|richtung|se[ck]tor"
)
_SPEED = Role("speed", ("speed_ms", "speed", "wind speed", "ws", "velocity"), "speed|veloc|geschw")
_SHARE = Role(
    "probability",
    (
        *("probability", "frequency", "sector probability", "sector frequency", "freq", "prob", "probab", "f", "p"),
        *("share", "freq val", "hours", "percent"),
    ),
    "fre[qc]|prob|haufig",
)
_SCALE = Role("weibull_a", ("weibull_a", "a", "a parameter", "scale", "weibull scale", "weibull c", "c"))
_SHAPE = Role("weibull_k", ("weibull_k", "k", "k parameter", "shape", "weibull shape"))
_ROLES = (_SHARE, _DIRECTION, _SPEED, _SCALE, _SHAPE, HEIGHT)


def read_wind_table(source: WindTable, notes: Notes, given_m: float | None) -> tuple[Climate | Sample, float | None]:
    """Read the wind, and its height if the file states it. `given_m` only settles what the file leaves in doubt."""
    table, columns = open_table(source, _ROLES, notes, SUBJECT)
    if not columns.lookup(_SHARE) and not (columns.lookup(_SCALE) and columns.lookup(_SHAPE)):
        raise table.error(
            "it needs the columns direction_deg, speed_ms and probability, or direction_deg, frequency, "
            f"weibull_a and weibull_k. A time series belongs in wind.series. {table.listing()} "
            f"To name them, {columns.fix(_SHARE)}"
        )
    heights = column_of_heights(table, columns)
    if heights is not None and np.nanmin(heights) < np.nanmax(heights):
        raise table.error(
            f"it holds the wind at heights from {np.nanmin(heights):g} to {np.nanmax(heights):g} m. "
            "Keep the rows of the one nearest to the hubs, with `where`."
        )
    weibull = (columns.lookup(_SCALE) or columns.lookup(_SHAPE)) and not columns.is_given(_SPEED)
    data = (_weibull_sectors if weibull else _bins)(table, columns, source)
    in_name = height_in(columns.require(_SCALE if weibull else _SPEED).name)
    return data, in_name or one_height(table, columns, heights, given_m)


def _bins(table: Table, columns: Columns, source: WindTable) -> Climate:
    direction = _directions(table, columns.require(_DIRECTION))
    probability = _shares(table, columns.require(_SHARE), tolerance=0.01)
    speed = _speeds(table, columns.require(_SPEED), source, probability)
    directions, row = np.unique(direction, return_inverse=True)
    speeds, column = np.unique(speed, return_inverse=True)
    if len(directions) * len(speeds) > MAX_WIND_BINS:
        raise table.error(
            f"{len(directions):,} directions by {len(speeds):,} speeds pass the limit of {MAX_WIND_BINS:,} bins. "
            "Round the directions and speeds, and add up the rows that fall together."
        )
    bins = row * len(speeds) + column
    if (repeat := _first_repeat(bins)) is not None:
        raise table.error(
            f"the bin of {direction[repeat]:g}° and {speed[repeat]:g} m/s is listed twice (360° is 0°). "
            "Keep one row for each bin.",
            repeat,
        )
    if abs(probability.sum() - 1) > 1e-3:
        table.notes.warn(SUBJECT, f"The probabilities add up to {probability.sum():.4f}, and are used as given.")
    grid = np.bincount(bins, probability, len(directions) * len(speeds)).astype(float).reshape(len(directions), -1)
    table.notes.info(SUBJECT, f"{len(directions)} directions by {len(speeds)} speeds, used bin for bin as given.")
    return Climate(directions, speeds, grid, np.nan, as_given=True)


def _weibull_sectors(table: Table, columns: Columns, source: WindTable) -> Sample:
    scale, shape = columns.require(_SCALE), columns.require(_SHAPE)
    direction = _directions(table, columns.require(_DIRECTION))
    frequency = _shares(table, columns.require(_SHARE), tolerance=0.02)
    a_ms, k = _speeds(table, scale, source, 0.89 * frequency), table.numbers(shape)
    for row in np.flatnonzero((frequency > 0) & ~((a_ms > 0) & (k >= 0.5) & (k <= 12))):
        raise table.error(f"A = {a_ms[row]:g} and k = {k[row]:g} are not Weibull parameters of wind.", row)
    order = np.argsort(direction)
    width = 360 / len(order)
    if np.abs(np.diff(direction[order], append=direction.min() + 360) - width).max() > min(1, width / 4):
        raise table.error(
            f"its {len(order)} sectors are not {width:.4g}° apart all round the compass. "
            "List each sector once, by the direction of its centre in degrees."
        )
    table.notes.info(SUBJECT, f"Weibull parameters for {len(order)} sectors.")
    a_ms, k = (np.where(frequency > 0, values, 2)[order] for values in (a_ms, k))
    return Sample.of_weibull(frequency[order], a_ms, k, direction.min())


def _directions(table: Table, column: Heading) -> Floats:
    if table.first(column).casefold() in COMPASS_DEG:
        points = [cell.casefold() for cell in table.text(column)]
        if set(points) <= set(COMPASS_DEG):  # WAsP names twelve sectors with some of the sixteen points
            twelve = set(points) == set(COMPASS_DEG) - {"ne", "se", "sw", "nw"}
            direction = np.array([COMPASS_DEG[point] for point in points])
            return np.round(direction / 30) * 30 if twelve else direction
    direction, unit = table.measure(column, "angle")
    for row in np.flatnonzero((direction < -180) | (direction > 360.001)):
        raise table.error(f"{direction[row]:g} is not a direction in degrees. Correct it.", row)
    count = len(np.unique(direction))
    if not unit and count >= 4 and np.abs(direction).max() <= min(max(count, 6.3), 72):
        raise table.error(
            f"{column.name!r} holds sector numbers or radians. Give each direction in degrees, as direction_deg."
        )
    return direction % 360


def _shares(table: Table, column: Heading, tolerance: float) -> Floats:
    """Return a column as fractions of the year. With no unit, a sum of 100 means per cent, and 8,760 means hours."""
    shares, unit = table.measure(column, "share")
    for row in np.flatnonzero(shares < 0):
        raise table.error(f"{column.name!r} is negative. Correct it.", row)
    total = shares.sum()
    for whole in (1,) if unit else (1, 100, 1000, 8760):
        if abs(total / whole - 1) <= tolerance + 1e-9:
            return shares / whole
    found = f"{100 * total:.4g} % of the year" if unit else f"{total:.6g}"
    raise table.error(
        f"the probabilities in {column.name!r} add up to {found}, not to 1 (or 100 %). "
        "Check for missing or repeated rows; calms count too, as a speed of 0."
    )


def _speeds(table: Table, column: Heading, source: WindTable, shares: Floats) -> Floats:
    speed, unit = table.measure(column, "speed", given=unit_setting(source.units, "speed", f"{SUBJECT}.units"))
    for row in np.flatnonzero((speed < 0) | (speed > 100)):
        raise table.error(f"{speed[row]:g} m/s is not a wind speed. Correct it, or set {SUBJECT}.units.", row)
    if not unit and speed @ shares > MOST_MEAN_MS:
        raise table.error(
            f"{column.name!r} has no unit, and a mean of {speed @ shares:.3g} m/s would be implausibly high. "
            f"Put the unit in its header, or set {SUBJECT}.units."
        )
    return speed


def _first_repeat(values: np.ndarray) -> int | None:
    new = np.zeros(len(values), bool)
    new[np.unique(values, return_index=True)[1]] = True
    return None if new.all() else int(new.argmin())
