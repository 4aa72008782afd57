"""Wind from a model's grid, such as ERA5 or MERRA-2: the series of the grid point nearest to the site."""

import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_GRID_POINTS, MAX_GRID_REACH_KM, MAX_ROWS
from gisfarm.core.notes import Notes
from gisfarm.project.wind import Series
from gisfarm.readers.formats import first_bytes, missing_extra
from gisfarm.readers.sources import about, paths_of
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.table import Table, read_table, table_of_rows
from gisfarm.readers.tables.units import is_unit

LonLat = tuple[float, float]

_NAMES = {"longitude": ("longitude", "lon", "xlon", "xlong"), "latitude": ("latitude", "lat", "xlat")}
_LEVELS = re.compile(r"(?i)height\w*|z|agl")
_MOST_LEVELS = 50


def open_series(
    source: Series, suits: Callable[[Table], bool], site: LonLat | None, notes: Notes, subject: str
) -> Table:
    """Open a series as a table, whether it is text, a workbook or NetCDF."""
    if grids := _netcdf_files(source):
        return _read_netcdf(grids, source, site, notes, subject)
    return read_table(source.path, notes, subject, sheet=source.sheet, suits=suits, source=source)


def _netcdf_files(source: Series) -> list[Path]:
    """Return the NetCDF files of a source: one, those of a pattern or those in an archive. It is empty for a table."""
    try:
        paths = paths_of(source, "raster")
    except InputError:  # the reader of tables says why
        return []
    return paths if all(first_bytes(path, 4).startswith((b"CDF", b"\x89HDF")) for path in paths) else []


def _read_netcdf(paths: list[Path], source: Series, site: LonLat | None, notes: Notes, subject: str) -> Table:
    """Return a table with the time and each variable at one grid point. Without a `site`, that is the first point."""
    with about(subject, source):
        try:
            import netCDF4
        except ImportError:
            raise missing_extra("a NetCDF file", "netcdf") from None
        frames, units, others, points = [], dict[str, str](), dict[str, None](), set()
        for path in paths:
            try:
                with warnings.catch_warnings(action="ignore"), netCDF4.Dataset(path) as file:
                    _refuse_cut_short(file, path)
                    index, point = _nearest_index(file, site)
                    dimension, times = _times(file)
                    columns = {name: (values, unit) for name, values, unit in _series(file, dimension, index, others)}
            except (OSError, ValueError, RuntimeError, TypeError, IndexError, OverflowError, AttributeError) as error:
                raise InputError(
                    f"{path.name} is damaged, or no series of wind ({error}). Download it again."
                ) from None
            frames.append(pd.DataFrame({name: values for name, (values, _) in columns.items()}, index=times))
            units |= {name: unit for name, (_, unit) in columns.items()}
            points.add(point)
            _refuse_long(sum(map(len, frames)))
        if len(points) > 1:
            raise InputError("its files are on different grids. Name those of one download.")
        whole = pd.concat(frames).groupby(level=0).first()
        if whole.empty:
            raise InputError("it has no variable that changes with time. Download the wind's components, u and v.")
        _note_point(points.pop(), site, notes, subject)
    headings = [Heading(0, "time (UTC)"), *(Heading(i, name, units[name]) for i, name in enumerate(whole, 1))]
    cells = np.column_stack([whole.index.to_numpy("M8[s]").astype(str), whole.to_numpy().round(4).astype("U16")])
    table = table_of_rows(source, headings, list(enumerate(cells.tolist(), 1)), notes, subject)
    table.account.add("layer", others)
    return table


def _refuse_cut_short(file: Any, path: Path) -> None:
    """Refuse a classic file that is smaller than its variables, since the library reads what is missing as zeros."""
    size = sum(variable.size * variable.dtype.itemsize for variable in file.variables.values() if variable.dtype != str)
    if file.data_model.startswith("NETCDF3") and path.stat().st_size < size:
        raise ValueError("it is cut short")


def _refuse_long(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"it has over {MAX_ROWS:,} times, which is the limit. Download fewer years.")


def _variable(file: Any, axis: str) -> Any:
    for name, variable in file.variables.items():
        if name.lower() in _NAMES[axis] or getattr(variable, "standard_name", "") == axis:
            return variable
    return None


def _nearest_index(file: Any, site: LonLat | None) -> tuple[dict[str, int], LonLat | None]:
    """Return the index, on each dimension of the grid, of the point nearest to the site, and that point."""
    axes = [_variable(file, axis) for axis in _NAMES]
    if any(axis is None for axis in axes):
        return {}, None
    sizes = {name: size for axis in axes for name, size in zip(axis.dimensions, axis.shape, strict=True)}
    if np.prod(list(sizes.values()), dtype=float) > MAX_GRID_POINTS:
        raise InputError(f"it has over {MAX_GRID_POINTS:,} grid points, which is the limit. Download a smaller area.")
    lon, lat = np.broadcast_arrays(
        *(_filled(a[...]).reshape([size if name in a.dimensions else 1 for name, size in sizes.items()]) for a in axes)
    )
    best = _nearest(lon.ravel(), lat.ravel(), site)
    index = dict(zip(sizes, map(int, np.unravel_index(best, lon.shape)), strict=True))
    return index, (round(float(lon.flat[best]), 4), round(float(lat.flat[best]), 4))


def _nearest(lon: Floats, lat: Floats, site: LonLat | None) -> int:
    if site is None:
        return 0
    east = ((lon - site[0] + 180) % 360 - 180) * np.cos(np.radians(site[1]))
    return int(np.nanargmin(np.hypot(east, lat - site[1])))


def _filled(values: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _times(file: Any) -> tuple[str, pd.DatetimeIndex]:
    """Return the dimension of time, and its times."""
    import netCDF4

    timed = [v for v in file.variables.values() if v.ndim == 1 and " since " in str(getattr(v, "units", ""))]
    if not timed:
        raise InputError("it has no variable of time. A map of mean speeds belongs in wind.mean_speed.")
    time = max(timed, key=lambda variable: (variable.size, "valid" in variable.name))
    _refuse_long(time.size)
    calendar = getattr(time, "calendar", "standard")
    dates = netCDF4.num2date(time[:], time.units, calendar, False, True)
    return time.dimensions[0], pd.DatetimeIndex(np.asarray(dates)).round("s")


def _series(file: Any, time: str, point: dict[str, int], others: dict[str, None]) -> Iterator[tuple[str, Floats, str]]:
    """Yield the name, values and unit of each variable at the point, and at each height. Add the rest to `others`."""
    for name, variable in file.variables.items():
        unit = str(getattr(variable, "units", ""))
        if name in file.dimensions or variable.dtype == str or " since " in unit or key(name) in ("expver", "number"):
            continue
        further = [d for d in variable.dimensions if d != time and d not in point]
        wide = [d for d in further if len(file.dimensions[d]) > 1 and d != "expver"]
        levels = [d for d in further if _LEVELS.fullmatch(d) and d in file.variables][:1]
        if time not in variable.dimensions or wide not in ([], levels) or variable.dtype.kind not in "fiu":
            others |= {} if variable in (_variable(file, axis) for axis in _NAMES) else {name: None}
            continue
        if np.prod([len(file.dimensions[d]) for d in further], dtype=float) > _MOST_LEVELS:
            raise InputError(f"{name} has over {_MOST_LEVELS} levels, which is the limit. Download those near the hub.")
        kept = [d for d in variable.dimensions if d not in point]
        values = _filled(variable[tuple(point.get(d, slice(None)) for d in variable.dimensions)])
        values = np.moveaxis(values, [kept.index(d) for d in (time, *levels)], range(1 + len(levels)))
        level_unit = getattr(file[levels[0]], "units", "m") if levels else ""
        names = [f"{name}_{level:g}{level_unit}" for level in _filled(file[levels[0]][:])] if levels else [name]
        # ERA5 has its final and its early release side by side, with a value in only one of them.
        values = np.fmax.reduce(values.reshape(len(values), len(names), -1), axis=2)
        for each, column in zip(names, values.T, strict=True):
            yield each, column, unit if is_unit(unit) or "/" in unit or unit in ("K", "degC", "mm") else ""


def _note_point(point: LonLat | None, site: LonLat | None, notes: Notes, subject: str) -> None:
    if point is None or site is None:
        return
    distance_km = pyproj.Geod(ellps="WGS84").inv(*point, *site)[2] / 1000
    place = f"latitude {point[1]:g}, longitude {point[0]:g}"
    if not distance_km <= MAX_GRID_REACH_KM:
        raise InputError(
            f"its nearest point, at {place}, is {distance_km:,.0f} km from the site, and the limit is "
            f"{MAX_GRID_REACH_KM} km. Download the area round the site."
        )
    notes.info(subject, f"The grid point at {place} is the nearest, {distance_km:.1f} km from the site.")


def keep_nearest_point(table: Table, clock: list[Heading], source: Series, site: LonLat | None) -> None:
    """Keep the rows of the point nearest to the site, if the table lists each time for several points."""
    axes = [next((column for column in table.columns if column.keys & set(names)), None) for names in _NAMES.values()]
    if not clock or not axes[0] or not axes[1]:
        return
    table.load([*clock, axes[0], axes[1]])
    if 1.5 * len(set(zip(*map(table.peek, clock), strict=True))) > len(table):
        return
    lon_lat = np.column_stack([table.parse(axis, peek=True).values for axis in filter(None, axes)])
    if len(points := np.unique(lon_lat[np.isfinite(lon_lat).all(axis=1)], axis=0)) > 1:
        lon, lat = points[_nearest(points[:, 0], points[:, 1], site)].tolist()
        with about(table.subject, source):
            _note_point((lon, lat), site, table.notes, table.subject)
        table.keep(f'"{axes[1].name}" = {lat!r} AND "{axes[0].name}" = {lon!r}')
