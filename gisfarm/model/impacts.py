"""Builds the models of noise, flicker and visibility."""

from dataclasses import replace

import numpy as np
import shapely

from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.bounds import padded, span_m
from gisfarm.geo.surface import Grid, Surface
from gisfarm.impacts.curtailment import Curtailment
from gisfarm.impacts.flicker import Flicker, blade_width_m
from gisfarm.impacts.model import Impacts
from gisfarm.impacts.noise import Noise
from gisfarm.impacts.propagation import Propagation
from gisfarm.impacts.sound import Background, Mode
from gisfarm.impacts.surroundings import Surroundings
from gisfarm.impacts.visibility import Visibility
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import class_key
from gisfarm.readers.impacts import read_backgrounds, read_ground_factor, read_views
from gisfarm.readers.turbines.modes import read_modes
from gisfarm.site.extent import Extent
from gisfarm.site.model import Site

_PATHS_REACH_M, _PATH_CELLS = 4000.0, 1200


def build_impacts(
    project: Project, site: Site, area: shapely.Geometry, energy: EnergyModel, air_density: float, notes: Notes
) -> Impacts:
    """Build the models that the project switches on. `air_density` is the one that `energy`'s curves hold at."""
    problems, impacts, extent = (
        Problems(),
        Impacts(Surroundings.of(site)),
        Extent(site.crs, area, site.view or site.window),
    )
    if project.noise:
        with problems.caught():
            noise = _build_noise(project, site, area, energy.types, air_density, notes)
            impacts = replace(impacts, curtailment=Curtailment(noise, energy))
    if project.flicker:
        impacts = replace(impacts, flicker=_build_flicker(project, impacts.surroundings, energy, notes))
    if project.visibility:
        with problems.caught():
            views = read_views(project.visibility, project.site.elevation, extent, notes)
            impacts = replace(impacts, visibility=Visibility(project.visibility, *views))
    problems.raise_any()
    if site.homes and not (project.noise or project.flicker):
        notes.warn("site.homes", "Nothing is checked at them. Add [noise] or [flicker].")
    return impacts


def _build_flicker(project: Project, surroundings: Surroundings, energy: EnergyModel, notes: Notes) -> Flicker:
    settings, types = project.flicker, list(zip(energy.types, project.turbines, strict=False))
    assert settings
    widths_m = [blade_width_m(each.rotor_diameter_m, given.max_chord_m, given.outer_chord_m) for each, given in types]
    flicker = Flicker(surroundings, energy.types, settings, energy.wind, np.array(widths_m))
    if settings.reach == "blade" and not settings.max_distance_m:
        for (turbine, given), reach_m in zip(types, flicker.type_reach_m, strict=True):
            basis = "its chord" if given.max_chord_m else "a chord that is estimated: give turbines.max_chord_m"
            notes.info("flicker.reach", f"{turbine.name} casts flicker for {reach_m:,.0f} m, by {basis}.")
    if "sunshine_pct" not in settings.model_fields_set:
        notes.info("flicker.sunshine_pct", "It is not set, so expected hours and shutdowns assume a clear sky.")
    elif settings.remedy == "shutdown" and settings.control == "calendar_in_sun":
        notes.warn(
            "flicker.control",
            "Stops are counted only in sunshine, which takes a light sensor. Germany then allows 8 real hours a year, "
            'and those are not checked. Set it to "sensor" or "calendar".',
        )
    return flicker


def _build_noise(
    project: Project, site: Site, area: shapely.Geometry, types: tuple[TurbineType, ...], density: float, notes: Notes
) -> Noise:
    settings, problems, bounds = project.noise, Problems(), padded(area.bounds, _PATHS_REACH_M)
    assert settings

    def sampled(surface: Surface) -> Grid:
        return Grid.sampled(surface, bounds, max(surface.cell_m / 2, span_m(bounds) / _PATH_CELLS))

    with problems.caught():
        modes = read_modes(project, types, density, notes)
    with problems.caught():
        backgrounds = read_backgrounds(settings.background, notes) if settings.background else {}
        site = replace(site, homes=replace(site.homes, background=_curves_of_homes(site, backgrounds)))
    with problems.caught():
        factor = settings.ground_factor
        ground_factor = (
            sampled(read_ground_factor(factor, site.crs, bounds, notes)) if isinstance(factor, Source) else factor
        )
    problems.raise_any()
    terrain = sampled(site.elevation) if site.elevation and Propagation.needs_terrain(settings) else None
    noise = Noise(Surroundings.of(site), types, modes, Propagation(settings, ground_factor, terrain), backgrounds)
    if free := np.isinf(noise.limit_dba[0, :, 0]).sum():
        notes.warn("noise.limit_dba", f"It is not set, so {free:,} of {len(site.homes):,} homes have no noise limit.")
    above_the_day = site.homes.noise_limit_dba > (settings.day_limit_dba or np.inf)
    if stricter := (above_the_day & np.isnan(site.homes.day_limit_dba)).sum():
        notes.warn(
            "noise.day_limit_dba",
            f"It also holds at {stricter:,} homes whose own limit by night is higher. To allow them more by day, "
            "fill their column `day_limit_dba`.",
        )
    if settings.stop_at_night and len(noise.period_shares) == 1:
        notes.warn("noise.stop_at_night", "The day has the night's limits, so it cannot help. Set noise.day_limit_dba.")
    elif settings.stop_at_night:
        noise = replace(noise, modes=(*modes, *(Mode.stopped(kind, each) for kind, each in enumerate(types))))
    return noise


def _curves_of_homes(site: Site, backgrounds: dict[str, Background]) -> tuple[str, ...]:
    """Return each home's curve: the one that its `background` names, else one of its own name, else the first."""
    named, ids = [class_key(name) for name in site.homes.background], map(class_key, site.homes.ids)
    if backgrounds and (odd := set(named) - set(backgrounds) - {""}):
        raise InputError(
            f"site.homes: a home's `background` is {min(odd)!r}, but noise.background has only "
            f"{', '.join(map(repr, backgrounds))}. Correct one of them."
        )
    return tuple(name or own for name, own in zip(named, ids, strict=True))
