"""The site as the algorithms see it: shapes and surfaces in metres."""

from dataclasses import dataclass, field

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.geo.raster import Raster
from gisfarm.geo.surface import Surface
from gisfarm.project.site import Line, Use
from gisfarm.site.cover import Clearing, LandCover
from gisfarm.site.drawn import DrawnWorks
from gisfarm.site.existing import Existing
from gisfarm.site.grid import GridOffer
from gisfarm.site.hardstands import Template
from gisfarm.site.homes import Homes, Parcels
from gisfarm.site.turbines import Neighbours, Turbines

NOTHING = shapely.GeometryCollection()


@dataclass(frozen=True, eq=False)
class Exclusion:
    """A feature to keep away from. `shape` is without its setback, and every type of turbine keeps `setback_m`."""

    name: str
    shape: shapely.Geometry
    setback_m: float = 0.0
    blocks: frozenset[Use] = frozenset({"turbines"})
    crossing_cost: dict[Line, float] = field(default_factory=dict)
    cost_factor: dict[Line, float] = field(default_factory=dict)
    setback_d: float = 0.0
    setback_tip_heights: float = 0.0
    line_setback_m: dict[Line, float] = field(default_factory=dict)

    def setback_for(self, rotor_diameter_m: float | Floats, tip_height_m: float | Floats) -> Floats:
        """Return the greatest of the three setbacks, for turbines of these sizes."""
        by_size = np.maximum(self.setback_d * rotor_diameter_m, self.setback_tip_heights * tip_height_m)
        return np.maximum(self.setback_m, by_size)


@dataclass(frozen=True, eq=False)
class DeniedLand:
    """Land inside the boundary that one rule denies to turbines."""

    name: str
    shape: shapely.Geometry


@dataclass(frozen=True, eq=False)
class Site:
    """The site and all that is known of it, in the working CRS.

    Lines may run anywhere in `window`. Data is read for `view`, which holds it and fills a map sheet.
    A turbine anywhere in `buildable`, its edge included, keeps every siting rule but spacing.
    A substation, if the project has one, may stand anywhere in `substation_land`.
    `export_mw` is the most that the farm may send to the grid, by which `grid_offers` were judged.
    `given` is the layout that `evaluate` was handed.
    """

    crs: pyproj.CRS
    window: Bounds
    view: Bounds | None = None
    boundary: shapely.Geometry = NOTHING
    buildable: shapely.Geometry = NOTHING
    substation_land: shapely.Geometry = NOTHING
    denied: tuple[DeniedLand, ...] = ()
    elevation: Surface | None = None
    slope_pct: Surface | None = None
    bearing_kpa: Surface | None = None
    exclusions: tuple[Exclusion, ...] = ()
    main_roads: shapely.Geometry = NOTHING
    tracks: shapely.Geometry = NOTHING
    entrances: shapely.Geometry = NOTHING
    grid_lines: shapely.Geometry = NOTHING
    grid_substations: shapely.Geometry = NOTHING
    grid_offers: tuple[GridOffer, ...] = ()
    export_mw: float = 0.0
    substations: Floats = field(default_factory=lambda: np.empty((0, 2)))
    candidates: Floats = field(default_factory=lambda: np.empty((0, 2)))
    given: Turbines = field(default_factory=Turbines)
    locked: Turbines = field(default_factory=Turbines)
    neighbours: Neighbours = field(default_factory=Neighbours)
    existing: Existing = field(default_factory=Existing)
    homes: Homes = field(default_factory=Homes)
    parcels: Parcels = field(default_factory=Parcels)
    rotor_inside: bool = False
    tip_ceiling: float | Raster | None = None
    hardstand: Template = ()
    drawn: DrawnWorks = field(default_factory=DrawnWorks)
    land_cover: LandCover | None = None
    clearing: Clearing | None = None
