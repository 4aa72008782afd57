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
from gisfarm.impacts.flicker import Flicker
from gisfarm.impacts.model import Impacts
from gisfarm.impacts.noise import Noise
from gisfarm.impacts.propagation import Propagation
from gisfarm.impacts.sound import Background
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
        impacts = replace(impacts, flicker=Flicker(impacts.surroundings, energy.types, project.flicker, energy.wind))
        if "sunshine_pct" not in project.flicker.model_fields_set:
            notes.info("flicker.sunshine_pct", "It is not set, so expected hours and shutdowns assume a clear sky.")
    if project.visibility:
        with problems.caught():
            views = read_views(project.visibility, project.site.elevation, extent, notes)
            impacts = replace(impacts, visibility=Visibility(project.visibility, *views))
    problems.raise_any()
    if site.homes and not (project.noise or project.flicker):
        notes.warn("site.homes", "Nothing is checked at them. Add [noise] or [flicker].")
    return impacts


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
