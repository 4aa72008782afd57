"""Reads the project's wind from whichever kind of file it names."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyproj

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.surface import Surface
from gisfarm.project.wind import MeanSpeed, Series, WindSettings, WindTable
from gisfarm.readers.gis.rasters import read_surface
from gisfarm.readers.tables.text import plain_file
from gisfarm.readers.tables.units import unit_setting
from gisfarm.readers.wind.grid import ResourceNodes, read_nodes
from gisfarm.readers.wind.mast import MastWind, read_mast
from gisfarm.readers.wind.reanalysis import LonLat
from gisfarm.readers.wind.tables import read_wind_table
from gisfarm.readers.wind.wasp import read_lib, read_tab
from gisfarm.wind.basis import LongTerm
from gisfarm.wind.binning import Sample
from gisfarm.wind.climate import Climate
from gisfarm.wind.profile import PowerLaw, Profile

SAME_HEIGHT = 0.01
_PLAUSIBLE_SHEAR = (-0.05, 0.6)


@dataclass(frozen=True, eq=False)
class WindData:
    """The wind in a file. `profile` is the shear that the file gives, with a phrase that describes it."""

    data: Climate | Sample
    height_m: float
    profile: tuple[Profile, str] | None = None
    nodes: ResourceNodes | None = None
    mast: MastWind | None = None
    long_term: LongTerm | None = None


def read_wind_data(settings: WindSettings, hub_m: float, notes: Notes, site: LonLat | None = None) -> WindData:
    """Read the series or table. Of several heights, the one that suits `hub_m` is taken."""
    if settings.series:
        return _from_series(settings.series, settings, hub_m, notes, site)
    assert settings.table
    read = _READERS.get(plain_file(settings.table.path, "wind.table").suffix.lower())
    if read and settings.table.where:
        raise InputError(f"wind.table: `where` does not apply to {settings.table.path.name}, a WAsP file. Remove it.")
    return (read or _from_table)(settings.table, settings, hub_m, notes)


def _from_series(source: Series, settings: WindSettings, hub_m: float, notes: Notes, site: LonLat | None) -> WindData:
    mast = read_mast(source, settings, hub_m, notes, site=site)
    stated_m = mast.sensor.height_m
    if stated_m and settings.height_m:
        agree = abs(settings.height_m / stated_m - 1) <= 0.03
        chosen = source.speed or source.columns.get("speed")
        if chosen and not agree:
            notes.warn(
                "wind.height_m",
                f"{mast.sensor.name} seems to be at {stated_m:.4g} m, but {settings.height_m:g} m is used.",
            )
        if chosen or agree:  # a name is only a hint, and gives way to one who has chosen the column
            stated_m = None
    sample = Sample.of_records(mast.direction_deg, mast.speed_ms, mast.weight)
    if sample.sectors < 360:
        notes.info("wind.series", f"The vane logs {sample.sectors} directions, which are spread over all 360°.")
    wind = WindData(sample, _height(settings, stated_m, f"{mast.sensor.name} in {source.path.name}"), mast=mast)
    if not mast.shear:
        return wind
    shear, heights = mast.shear
    fit = f"a shear of {shear:.3f}, fitted to the speeds at {', '.join(f'{h:.4g}' for h in heights)} m"
    if not _PLAUSIBLE_SHEAR[0] <= shear <= _PLAUSIBLE_SHEAR[1]:
        notes.warn("wind.shear", f"The record gives {fit}, which is implausible and not used.")
        return wind
    return replace(wind, profile=(PowerLaw(shear), fit))


def _from_table(source: WindTable, settings: WindSettings, hub_m: float, notes: Notes) -> WindData:
    data, stated_m = read_wind_table(source, notes, settings.height_m)
    return WindData(data, _height(settings, stated_m, source.path.name))


def _from_tab(source: WindTable, settings: WindSettings, hub_m: float, notes: Notes) -> WindData:
    sample, stated_m = read_tab(source.path, notes)
    return WindData(sample, _height(settings, stated_m, source.path.name))


def _from_lib(source: WindTable, settings: WindSettings, hub_m: float, notes: Notes) -> WindData:
    height_m = settings.height_m or hub_m
    sample, profile = read_lib(source.path, settings.roughness_m, height_m, notes)
    # The roughness has chosen the class, and the file knows more of the profile than the log law does.
    return WindData(sample, height_m, (profile, f"the profile in {source.path.name}"))


def _from_grid(source: WindTable, settings: WindSettings, hub_m: float, notes: Notes) -> WindData:
    nodes = read_nodes(source.path, hub_m, notes)
    height_m = _height(settings, float(np.nanmedian(nodes.height_m)), source.path.name)
    if len(nodes.xy) == 1:
        notes.info("wind.table", f"{source.path.name} has one point, whose climate is used for the whole site.")
        return WindData(Sample.of_weibull(*nodes.usual), height_m)
    if settings.mean_speed:
        raise InputError(f"wind.mean_speed: {source.path.name} already maps the wind. Remove one of the two.")
    return WindData(Sample.of_weibull(*nodes.usual), height_m, nodes=nodes)


_READERS: dict[str, Callable[[WindTable, WindSettings, float, Notes], WindData]] = {
    ".tab": _from_tab,
    ".lib": _from_lib,
    ".wrg": _from_grid,
    ".rsf": _from_grid,
}


def _height(settings: WindSettings, stated_m: float | None, name: str) -> float:
    if stated_m and settings.height_m and abs(settings.height_m / stated_m - 1) > SAME_HEIGHT:
        raise InputError(
            f"wind.height_m is {settings.height_m:g}, but {name} states {stated_m:.4g} m. Remove wind.height_m: "
            "it is the height of the file's wind, not that of the hubs."
        )
    if height_m := stated_m or settings.height_m:
        return height_m
    raise InputError(f"wind.height_m is required, as {name} does not state the height of its wind. Add it.")


def read_speed_map(source: MeanSpeed, crs: pyproj.CRS, bounds: Bounds, notes: Notes) -> Surface:
    """Read `wind.mean_speed`, and refuse a raster that cannot be in m/s."""
    if (unit := unit_setting(source.units, "speed", "wind.mean_speed.units")) and unit.factor != 1:
        raise InputError(f"wind.mean_speed: the raster must be in m/s. Convert it from {unit.name}.")
    surface = read_surface(source, crs, bounds, notes, "wind.mean_speed", positive=True)
    speeds = surface.at(_probes(bounds))
    if np.isfinite(speeds).any() and not 1.5 <= (typical := np.nanmedian(speeds)) <= 15:
        raise InputError(
            f"wind.mean_speed: {source.path.name} is about {typical:.4g} at the site, which is no mean wind speed "
            "in m/s. Is it a map of power density, or in another unit?"
        )
    return surface


def _probes(bounds: Bounds) -> np.ndarray:
    x, y = np.linspace(bounds[:2], bounds[2:], 30).T
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
