"""Builds the wind resource: bins the wind that was read, and carries it to the hubs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyproj

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.energy.speed_bins import speed_edges
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.schema import Project
from gisfarm.project.wind import MeanSpeed, StatedSpeed, WindSettings
from gisfarm.readers.gis.crs import DEGREES, transformer
from gisfarm.readers.turbines.curves import read_turbine_types
from gisfarm.readers.wind.climate import SAME_HEIGHT, WindData, read_speed_map, read_wind_data
from gisfarm.readers.wind.grid import located
from gisfarm.readers.wind.long_term import read_long_term
from gisfarm.readers.wind.reanalysis import LonLat
from gisfarm.readers.wind.turbulence import read_turbulence
from gisfarm.wind.basis import Basis, Origin
from gisfarm.wind.binning import Sample, binned
from gisfarm.wind.climate import Climate, WindResource
from gisfarm.wind.profile import LogLaw, PowerLaw, Profile, ratio
from gisfarm.wind.resource import GriddedWind, MappedWind, UniformWind
from gisfarm.wind.stated import RescaledWind

_USUAL_HUB_M = 100.0
_TYPICAL_MEAN_MS = 7.5
_SITE_SPEEDUPS = np.geomspace(0.7, 1.35, 100)
"""The range over which speed bins must hold where the wind varies. It is fixed, and not taken from the map,
so that a turbine yields the same whatever part of the map is read."""


def build_wind(
    project: Project,
    crs: pyproj.CRS,
    bounds: Bounds,
    notes: Notes,
    *,
    settings: WindSettings | None = None,
    varies: bool = False,
    fallback: Profile | None = None,
) -> WindResource:
    """Build the wind inside `bounds`, without terrain effects, in speed bins that suit the project's turbines.

    `settings` replace the project's `[wind]`, as for a further mast. `varies` says that a flow model will change the
    speeds. `fallback` is used where nothing else gives a profile.
    """
    settings, problems = settings or project.wind, Problems()
    subject = "wind.series" if settings.series else "wind.table"
    types: tuple[TurbineType, ...] = ()
    with problems.caught():
        types = read_turbine_types(project, Notes(), settings.air_density)
    hubs_m = [t.hub_height_m for t in types] or [t.hub_height_m for t in project.turbines if t.hub_height_m]
    with problems.caught():
        wind, profile = _read_with_profile(project, settings, hubs_m, notes, fallback, _centre(crs, bounds))
    with problems.caught():
        stated = settings.mean_speed
        speed_map = read_speed_map(stated, crs, bounds, notes) if isinstance(stated, MeanSpeed) else None
    problems.raise_any()

    turn_deg = grid_turn_deg(crs, bounds) if settings.north == "geographic" else 0.0
    if abs(turn_deg) >= 0.05:
        notes.info("wind.north", f"Directions are turned by {turn_deg:+.2f}°, from true north to grid north.")
    varies = varies or bool(wind.nodes or project.calibration)
    climate = _climate(wind, profile, types, turn_deg, mapped=bool(stated), varies=varies)
    _note_climate(climate, notes, subject)
    turbulence = read_turbulence(settings, wind.mast, climate, profile, turn_deg, notes)
    climate = replace(climate, turbulence=turbulence, basis=_basis(settings, wind, profile))
    if wind.nodes and settings.table:
        values = wind.nodes.relative(profile, wind.height_m, types[0])
        field = located(wind.nodes.xy, values, settings.table, crs, bounds, notes)
        return GriddedWind(climate, profile, field, turn_deg)
    if speed_map and settings.mean_speed:
        return MappedWind(climate, profile, speed_map, settings.mean_speed.height_m)
    if isinstance(stated, StatedSpeed):
        scaled = RescaledWind.to_mean(UniformWind(climate, profile), np.zeros(2), stated.speed_ms, stated.height_m)
        notes.warn(
            "wind.mean_speed",
            f"The wind is scaled by {scaled.factor:.3f}, to a stated mean of {stated.speed_ms:g} m/s at "
            f"{stated.height_m:g} m. That is an estimate, not a measurement, and so is the energy.",
        )
        return scaled
    return UniformWind(climate, profile)


def check_wind(project: Project, notes: Notes) -> None:
    """Raise the errors of `build_wind` that can be found without a site."""
    settings = project.wind
    if project.flow and project.flow.roughness:
        # The site's land cover will give the roughness, so any will do here.
        settings, notes = settings.model_copy(update={"roughness_m": settings.roughness_m or 0.1}), Notes()
    _read_with_profile(project, settings, [t.hub_height_m for t in project.turbines if t.hub_height_m], notes)


def _read_with_profile(
    project: Project,
    settings: WindSettings,
    hubs_m: list[float],
    notes: Notes,
    fallback: Profile | None = None,
    site: LonLat | None = None,
) -> tuple[WindData, Profile]:
    wind = read_wind_data(settings, hubs_m[0] if hubs_m else _USUAL_HUB_M, notes, site)
    if project.long_term and wind.mast:
        long_term = read_long_term(project.long_term, wind.mast.record, wind.height_m, notes, site)
        years = long_term.predicted
        sample = Sample.of_records(years.direction_deg, years.speed_ms, years.weight)
        wind = replace(wind, data=sample, long_term=long_term)
    if settings.is_generalised and not (isinstance(settings.mean_speed, MeanSpeed) or project.flow):
        notes.warn(
            "wind.table",
            "A .lib holds for flat, uniform ground. Add [flow], or the atlas's map as wind.mean_speed, so that "
            "hills count.",
        )
    return wind, _profile(settings, wind, hubs_m, notes, fallback)


def _basis(settings: WindSettings, wind: WindData, profile: Profile) -> Basis:
    measured = wind.mast.record if wind.mast else None
    origin: Origin = "table" if not wind.mast else "mast" if measured and measured.step_h < 0.6 else "series"
    looks_modelled = origin == "series" and measured and wind.mast and wind.mast.std_ms is None
    if settings.measured is False or (settings.measured is None and looks_modelled):
        origin = "reanalysis"
    if settings.mean_speed or settings.is_generalised:
        origin = "model"
    height_m = settings.mean_speed.height_m if settings.mean_speed else wind.height_m
    known = settings.shear is not None or profile != PowerLaw(0.0)
    fitted = bool(wind.mast and wind.profile and profile is wind.profile[0])
    return Basis(origin, height_m, profile if known else None, fitted, measured, wind.long_term)


def _profile(
    settings: WindSettings, wind: WindData, hubs_m: list[float], notes: Notes, fallback: Profile | None
) -> Profile:
    known_m = [settings.mean_speed.height_m if settings.mean_speed else wind.height_m]
    if wind.nodes:
        known_m = [np.nanmin(wind.nodes.height_m), np.nanmax(wind.nodes.height_m)]
    away = [(from_m, hub) for hub in hubs_m for from_m in known_m if abs(hub / from_m - 1) > SAME_HEIGHT]
    chosen = wind.profile
    if settings.shear is not None:
        chosen = PowerLaw(settings.shear), f"a shear of {settings.shear:g}"
    elif settings.roughness_m and not (wind.profile and settings.table):
        if min(wind.height_m, *known_m, *hubs_m) < 2 * settings.roughness_m:
            raise InputError("wind.roughness_m is too near the height of the wind for the log law. Set wind.shear.")
        chosen = LogLaw(settings.roughness_m), f"the log law over a roughness of {settings.roughness_m:g} m"
    if fallback and not chosen:
        chosen = fallback, "the land cover's roughness" if isinstance(fallback, LogLaw) else "the first mast's shear"
    if not away:
        return chosen[0] if chosen else PowerLaw(0.0)
    from_m, hub_m = away[0]
    if not chosen:
        raise InputError(
            f"wind.shear: the wind is given at {from_m:.4g} m and a hub is at {hub_m:g} m, but nothing says how "
            "speed changes with height. Set wind.shear (about 0.14 over open land) or wind.roughness_m."
        )
    unused = (
        f" The record itself gives {wind.profile[1]}."
        if settings.series and wind.profile and chosen is not wind.profile
        else ""
    )
    notes.info("wind.shear", f"Speeds go from {from_m:.4g} m to hub height by {chosen[1]}.{unused}")
    if max(hub / from_m for from_m, hub in away) > 2:
        notes.warn("wind.shear", f"A hub is over twice as high as the wind at {from_m:.4g} m: its energy is uncertain.")
    return chosen[0]


def _centre(crs: pyproj.CRS, bounds: Bounds) -> LonLat:
    return transformer(crs, DEGREES).transform((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)


def grid_turn_deg(crs: pyproj.CRS, bounds: Bounds) -> float:
    """Return the grid bearing of true north at the centre of `bounds`."""
    lon, lat = _centre(crs, bounds)
    x, y = transformer(DEGREES, crs).transform([lon, lon], [lat - 1e-3, lat + 1e-3])
    return float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))


def _climate(
    wind: WindData, profile: Profile, types: Sequence[TurbineType], turn_deg: float, *, mapped: bool, varies: bool
) -> Climate:
    if isinstance(wind.data, Climate):
        direction = (wind.data.direction_deg + turn_deg) % 360
        order = np.argsort(direction)
        return Climate(direction[order], wind.data.speed_ms, wind.data.probability[order], wind.height_m, True)
    speedups = np.array([ratio(profile, wind.height_m, turbine.hub_height_m) for turbine in types])
    if mapped:
        speedups *= _TYPICAL_MEAN_MS / wind.data.mean_ms / speedups[0]
    factors = _SITE_SPEEDUPS if mapped or varies else np.ones(1)
    uses = [(turbine, speedup * factors) for turbine, speedup in zip(types, speedups, strict=True)]
    return binned(wind.data, speed_edges(wind.data, uses, speedups[0]), wind.height_m, turn_deg)


def _note_climate(climate: Climate, notes: Notes, subject: str) -> None:
    mean_ms = climate.probability.sum(axis=0) @ climate.speed_ms
    sector = np.floor(climate.direction_deg / 30 + 0.5).astype(int) % 12
    shares = np.bincount(sector, climate.probability.sum(axis=1))
    notes.info(
        subject,
        f"The mean speed is {mean_ms:.2f} m/s at {climate.height_m:.4g} m; {100 * shares.max():.0f} % of the wind "
        f"comes from within 15° of {30 * shares.argmax()}°.",
    )
