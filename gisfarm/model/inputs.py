"""Reads everything that a project names."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.limits import MAX_TURBINES
from gisfarm.core.notes import Notes
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.suitability import Suitability
from gisfarm.energy.turbine import TurbineType
from gisfarm.energy.wakes.models import Wake
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster
from gisfarm.impacts.model import Impacts
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source, files_in
from gisfarm.readers.gis.mosaic import open_tiles
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.impacts import check_impacts, read_impacts
from gisfarm.readers.site.reading import Place, locate, read_for_energy, read_site
from gisfarm.readers.sources import about, files_behind, is_raster
from gisfarm.readers.turbines.curves import note_thin_air, read_turbine_types
from gisfarm.readers.turbines.layouts import TurbineList, file_of
from gisfarm.readers.wind.climate import check_wind, read_wind
from gisfarm.readers.wind.flow import at_site_density, check_mast, note_hills, read_flow
from gisfarm.readers.wind.needs import check_for_wakes, check_for_yield
from gisfarm.site import buildable
from gisfarm.site.clearances import denied_to_rotor, denied_to_tip
from gisfarm.site.model import DeniedLand, Site
from gisfarm.wind.climate import WindResource
from gisfarm.wind.coverage import without_wind

_GAP_KEYS = {
    buildable.UNKNOWN_GROUND: "site.elevation",
    buildable.UNKNOWN_SOIL: "soil.bearing",
    buildable.UNKNOWN_WIND: "wind",
}


@dataclass(frozen=True, eq=False)
class Inputs:
    """`files` are the real files behind the sources and the layout: sidecars and tiles, too."""

    project: Project
    site: Site
    types: tuple[TurbineType, ...]
    wind: WindResource
    files: tuple[Path, ...] = ()
    impacts: Impacts = field(default_factory=Impacts)

    @cached_property
    def energy(self) -> EnergyModel:
        wake = Wake.of(self.project.wake, self.project.wind.roughness_m, self.wind.climate)
        ground = None if self.project.flow else self.site.elevation  # with [flow], wakes follow the ground
        return EnergyModel(self.types, self.wind, wake, ground, self.site.neighbours)

    @cached_property
    def suitability(self) -> Suitability | None:
        return Suitability.of(self.project, self.types, self.wind, self.site) if self.project.suitability else None


def load_inputs(project: Project, notes: Notes, layout: TurbineList | None = None) -> Inputs:
    """Raises one InputError that lists every problem. With a `layout`, no boundary is needed."""
    problems, denied = Problems(), []
    with problems.caught():
        _check_rules(project)
    with problems.caught():
        check_impacts(project)

    def site_of(place: Place) -> Site:
        site, ground = read_site(project, place, notes, problems)
        denied.extend(ground)
        return site

    inputs, place = _load(project, layout, site_of, notes, problems)
    check_for_yield(project, inputs.wind.climate, notes)
    for fault in filter(None, inputs.suitability.ambient_faults if inputs.suitability else ()):
        notes.warn("suitability", fault)
    if isinstance(ground := inputs.site.elevation, Raster) and not project.flow:
        note_thin_air(project, float(np.nanmedian(ground.cropped(place.area.bounds).values)), notes)
    named = [file for _, file in files_in(project)] + list(filter(None, [file_of(layout)]))
    files = tuple(dict.fromkeys(path for file in named for path in files_behind(file)))
    inputs = replace(inputs, site=_with_land(inputs, place, denied, notes), files=files)
    impacts = read_impacts(at_site_density(project, inputs.wind), inputs.site, place.area, inputs.energy, notes)
    return replace(inputs, impacts=impacts)


def load_for_energy(project: Project, notes: Notes, turbines: gpd.GeoDataFrame) -> Inputs:
    """Only what annual energy depends on: the ground, the neighbours, the types and the wind."""
    problems = Problems()
    return _load(project, turbines, lambda p: read_for_energy(project, p, notes, problems), notes, problems)[0]


def _load(
    project: Project,
    layout: TurbineList | None,
    site_of: Callable[[Place], Site],
    notes: Notes,
    problems: Problems,
) -> tuple[Inputs, Place]:
    place = None
    wind: WindResource | None = None
    with problems.caught():
        place = locate(project, layout, notes)
    if place:
        site = site_of(place)
        with problems.caught():
            if project.flow and site.elevation:
                wind = read_flow(project, place.crs, place.area, _wind_bounds(place, site), notes)
            else:
                wind = read_wind(project, place.crs, _wind_bounds(place, site), notes)
    else:
        open_without_site(project, notes, problems)
    with problems.caught():
        types = read_turbine_types(at_site_density(project, wind), notes)
    problems.raise_any()
    assert place and wind
    check_for_wakes(project, wind.climate, notes)
    note_hills(project, wind, site.elevation, place.area, types[0].hub_height_m, notes)
    return Inputs(project, site, types, wind), place


def _wind_bounds(place: Place, site: Site) -> Bounds:
    """Centred on the site, where convergence is taken, and wide enough for the neighbours."""
    bounds, xy = place.area.bounds, site.neighbours.layout.xy
    return padded(bounds, float(np.max([bounds[:2] - xy, xy - bounds[2:]], initial=0)) + 100)


def open_without_site(project: Project, notes: Notes, problems: Problems) -> None:
    """Where the site's place is unknown, the other sources can still be found, opened and checked."""
    with problems.caught():
        read_turbine_types(project, notes)
    with problems.caught():
        check_wind(project, notes)
    with problems.caught():
        check_mast(project, notes)
    for key, file in files_in(project):
        if isinstance(file, Source) and key != "site.boundary":
            subject = key.removesuffix(".source")
            with problems.caught(), about(subject, file):
                (open_tiles if is_raster(file) else open_features)(file, notes, subject)


def _check_rules(project: Project) -> None:
    """A rule with no data behind it would pass in silence."""
    site, soil, count = project.site, project.soil, project.layout.count
    faults = {
        "site.max_slope_pct: it needs site.elevation. Add that, or remove the limit.": (
            site.max_slope_pct and not site.elevation
        ),
        "site.max_tip_elevation_m: it needs site.elevation. Add that, or remove the ceiling.": (
            site.max_tip_elevation_m is not None and not site.elevation
        ),
        "soil: its rules need soil.bearing. Add that, or remove them.": (
            (soil.min_bearing_kpa or soil.classes) and not soil.bearing
        ),
        f"layout.count: the limit is {MAX_TURBINES:,} turbines. Split the farm.": count and count[1] > MAX_TURBINES,
    }
    if found := [message for message, broken in faults.items() if broken]:
        raise InputError(*found)


def _with_land(inputs: Inputs, place: Place, ground: list[DeniedLand], notes: Notes) -> Site:
    site, project = inputs.site, inputs.project
    rotor_m, tip_m = np.array([(each.rotor_diameter_m, each.tip_height_m) for each in inputs.types]).T
    exclusions = (replace(each, setback_m=float(each.setback_for(rotor_m, tip_m).min())) for each in site.exclusions)
    site = replace(site, exclusions=tuple(exclusions))
    area = place.area if site.boundary.is_empty else site.boundary
    if not site.boundary.is_empty:
        denied = [
            *buildable.denied_by_exclusions(site.exclusions, area),
            *ground,
            *denied_to_rotor(site, rotor_m.min()),
            *denied_to_tip(site, tip_m.min()),
            without_wind(inputs.wind, inputs.types[0].hub_height_m, area),
        ]
        land = buildable.land_left(area, (constraint.shape for constraint in denied))
        site = replace(site, buildable=land, denied=buildable.inside(denied, area))
        _note_land(site, notes)
    if not (project.collector or project.grid):
        return site
    for_substation = buildable.substation_land(area, ground, site.exclusions)
    return replace(site, substation_land=site.buildable if for_substation.is_empty else for_substation)


def _note_land(site: Site, notes: Notes) -> None:
    for gap in site.denied:
        if gap.name in _GAP_KEYS:
            share = f"{gap.shape.area / 1e6:.3g} km² ({100 * gap.shape.area / site.boundary.area:.1f} %)"
            notes.warn(_GAP_KEYS[gap.name], f"It has no value for {share} of the site, which is not buildable.")
    notes.info("site", f"{site.buildable.area / 1e6:.2f} of {site.boundary.area / 1e6:.2f} km² is buildable.")
