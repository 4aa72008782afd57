"""Reads everything that a project names, and builds its models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.energy.calibration import Calibration
from gisfarm.energy.hourly.operation import Operation
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.standing import StandingTurbines
from gisfarm.energy.suitability import Suitability
from gisfarm.energy.turbine import TurbineType
from gisfarm.energy.wakes.models import Wake
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster
from gisfarm.geo.surface import Grid
from gisfarm.impacts.model import Impacts
from gisfarm.impacts.surroundings import Surroundings
from gisfarm.model.calibration import fit_to_turbines, note_missing_wakes
from gisfarm.model.existing import mark_buildable
from gisfarm.model.files import ENERGY_KEYS, Watch
from gisfarm.model.flow import build_flow, check_mast, note_hills
from gisfarm.model.impacts import build_impacts
from gisfarm.model.land import with_land
from gisfarm.model.needs import check_for_wakes, check_for_yield, check_rules, note_thin_air
from gisfarm.model.operation import OperationBuilder, unknown_turbines
from gisfarm.model.wind import build_wind, check_wind
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source, files_in
from gisfarm.readers.basemaps import check_basemap
from gisfarm.readers.drawing import DrawingFiles, read_drawing
from gisfarm.readers.formats import is_cloud
from gisfarm.readers.gis.mosaic import open_tiles
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.site.drawn import Kept
from gisfarm.readers.site.reading import Place, locate, read_for_energy, read_site
from gisfarm.readers.site.surroundings import read_surroundings
from gisfarm.readers.sources import about, is_raster, paths_of
from gisfarm.readers.turbines.curves import read_turbine_types
from gisfarm.readers.turbines.layouts import TurbineList, file_of
from gisfarm.readers.turbines.references import read_references
from gisfarm.readers.xml_files import root_of
from gisfarm.site.extent import Extent
from gisfarm.site.model import Site
from gisfarm.wind.climate import WindResource
from gisfarm.wind.flow.resource import FlowWind


@dataclass(frozen=True, eq=False)
class Inputs:
    """A project, read and built into models.

    `files` are the real files behind the sources and the layout, with their sidecars and tiles. `checksums` holds
    their SHA-256 as they were read, by the key that `provenance` gives each. `watch` covers the project's own files.
    `operation` is there only for a project with `[[curtailment]]` or `[market]`.
    """

    project: Project
    site: Site
    types: tuple[TurbineType, ...]
    wind: WindResource
    energy: EnergyModel
    watch: Watch
    impacts: Impacts
    files: tuple[Path, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    calibration: Calibration | None = None
    operation: Operation | None = None
    drawing: DrawingFiles = field(default_factory=DrawingFiles)

    @property
    def new_types(self) -> tuple[TurbineType, ...]:
        return tuple(turbine for turbine in self.types if turbine.may_be_built)

    @property
    def dismantled_kw(self) -> float:
        old = self.site.existing
        return float(old.layout.each(self.types, "rated_kw")[old.dismantle].sum())

    @cached_property
    def standing(self) -> StandingTurbines | None:
        site = self.site
        return (
            StandingTurbines(self.energy, site.existing) if site.existing.ids or len(site.neighbours.layout) else None
        )

    @cached_property
    def wide_terrain(self) -> Grid | None:
        """Coarse ground round the site, for the sheets. It is read only when a result is written."""
        site, source = self.site, self.project.site.elevation
        if not (source and site.elevation):
            return None
        area = site.window if site.boundary.is_empty else site.boundary.bounds
        return read_surroundings(source, site.elevation.cell_m, site.crs, area, site.view or site.window)

    @cached_property
    def suitability(self) -> Suitability | None:
        settings, site = self.project.suitability, self.site
        if not settings:
            return None
        turbines, density = self.project.turbines, self.project.wind.air_density
        return Suitability.of(settings, turbines, self.types, self.wind, site.neighbours, site.elevation, density)


def load_inputs(project: Project, notes: Notes, layout: TurbineList | None = None, kept: Kept | None = None) -> Inputs:
    """Read all that a project names, or raise one InputError with every problem. A `layout` needs no boundary."""
    with notes.reading():
        return _load_all(project, notes, layout, kept)


def _load_all(project: Project, notes: Notes, layout: TurbineList | None, kept: Kept | None) -> Inputs:
    problems, of_layout = Problems(), Watch.of_files(filter(None, [file_of(layout)]), project._path.parent)
    with problems.caught():
        check_rules(project)
    read, place = _load(project, layout, partial(read_site, kept=kept), Watch.of(project), notes, problems)
    check_for_yield(project, read.wind.climate, notes)
    for fault in filter(None, read.suitability.ambient_faults if read.suitability else ()):
        notes.warn("suitability", fault)
    if isinstance(ground := read.site.elevation, Raster) and not project.flow:
        note_thin_air(project, float(np.nanmedian(ground.cropped(place.area.bounds).values)), notes)
    if project.drawing:
        read = replace(read, drawing=read_drawing(project.drawing, place.crs, place.area.bounds, notes))
        if project.drawing.basemap:
            check_basemap(project.drawing.basemap, place.crs, place.area.bounds, notes)
    if read.watch.problems:  # a file that is named, but that nothing has opened yet
        raise InputError(*read.watch.problems)
    site = with_land(read.site, place.area, project, read.new_types, read.wind, notes)
    impacts = build_impacts(project, site, place.area, read.energy, _air_density(project, read.wind), notes)
    files = tuple(dict.fromkeys([*read.watch.files, *of_layout.files]))
    read = replace(read, site=site, impacts=impacts, files=files, checksums=read.watch.checksums | of_layout.checksums)
    if layout is not None and (unknown := unknown_turbines(project, site.given)):
        raise InputError(*(f"{subject}: {message}" for subject, message in unknown.items()))
    if project.curtailment or project.market:
        return replace(read, operation=operation_builder(read, notes).for_the_year())
    return read


def operation_builder(inputs: Inputs, notes: Notes) -> OperationBuilder:
    density = _air_density(inputs.project, inputs.wind)
    return OperationBuilder(inputs.project, inputs.site, inputs.energy, inputs.impacts, density, notes)


def load_for_energy(project: Project, notes: Notes, turbines: TurbineList) -> Inputs:
    """Read only what annual energy depends on: the ground, the neighbours, the types and the wind."""
    with notes.reading():
        return _load(project, turbines, read_for_energy, Watch.of(project, ENERGY_KEYS), notes, Problems())[0]


def _load(
    project: Project,
    layout: TurbineList | None,
    read: Callable[[Project, Place, Notes, Problems], Site],
    watch: Watch,
    notes: Notes,
    problems: Problems,
) -> tuple[Inputs, Place]:
    place, references = None, None
    wind: WindResource | None = None
    with problems.caught():
        place = locate(project, layout, notes)
    if place:
        site, extent = read(project, place, notes, problems), Extent(place.crs, place.area, place.area.bounds)
        with problems.caught():
            if project.calibration and project.calibration.turbines:
                references = read_references(project.calibration.turbines, project, extent, notes)
        also_xy = references.layout.xy if references else np.empty((0, 2))
        with problems.caught():
            if project.flow and site.elevation:
                wind = build_flow(project, place.crs, place.area, _wind_bounds(place, site, also_xy), notes, also_xy)
            else:
                wind = build_wind(project, place.crs, _wind_bounds(place, site, also_xy), notes)
    else:
        open_without_site(project, notes, problems)
    with problems.caught():
        types = read_turbine_types(project, notes, _air_density(project, wind))
    problems.raise_any()
    assert place and wind
    types = mark_buildable(types, project, site.existing, notes)
    check_for_wakes(project, wind.climate, notes)
    note_hills(project, wind, site.elevation, place.area, types[0].hub_height_m, notes)
    wake = Wake.of(project.wake, project.wind.roughness_m, wind.climate)
    ground = None if project.flow else site.elevation  # with [flow], wakes follow the ground
    energy = EnergyModel(types, wind, wake, ground, site.neighbours)
    fit = None
    if references:
        today = site.existing.added_to(site.neighbours, site.existing.dismantle)  # those also cast wakes on the meters
        wind, fit = fit_to_turbines(project, references, replace(energy, neighbours=today), extent, notes)
        energy = replace(energy, wind=wind)
        note_missing_wakes(references, np.vstack([today.layout.xy, site.given.layout.xy]), place.area, notes)
    impacts = Impacts(Surroundings.of(site))
    return Inputs(project, site, types, wind, energy, watch, impacts, calibration=fit), place


def _air_density(project: Project, wind: WindResource | None) -> float:
    """Return the density for which power curves are read. With `[flow]` it may follow from the site's height."""
    return wind.air_density if isinstance(wind, FlowWind) else project.wind.air_density


def _wind_bounds(place: Place, site: Site, also_xy: Floats) -> Bounds:
    """Return bounds that are centred on the site, where convergence is taken, and wide enough for the neighbours."""
    bounds, xy = place.area.bounds, np.vstack([site.neighbours.layout.xy, site.existing.layout.xy, also_xy])
    return padded(bounds, float(np.max([bounds[:2] - xy, xy - bounds[2:]], initial=0)) + 100)


def open_without_site(project: Project, notes: Notes, problems: Problems) -> None:
    """Find, open and check the other sources of a project whose site cannot be located."""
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
                if is_raster(file):
                    open_tiles(file, notes, subject)
                elif not subject.endswith((".elevation", ".survey")):
                    open_features(file, notes, subject)
                elif not (is_cloud(first := paths_of(file, "features")[0]) or root_of(first) == "landxml"):
                    open_features(file, notes, subject, ground=True)
