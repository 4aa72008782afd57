"""The parts of a site that noise, flicker and visibility depend on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.surface import Grid, Surface, filled_at
from gisfarm.impacts.towers import Towers
from gisfarm.site.homes import Homes
from gisfarm.site.model import Site
from gisfarm.site.turbines import Layout, Neighbours


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The homes, neighbours and ground around a farm. Given turbines locate a farm that has no boundary."""

    crs: pyproj.CRS
    homes: Homes
    neighbours: Neighbours
    elevation: Surface | None
    boundary: shapely.Geometry
    buildable: shapely.Geometry
    given_xy: Floats

    @classmethod
    def of(cls, site: Site) -> Self:
        given_xy = site.given.layout.xy
        return cls(site.crs, site.homes, site.neighbours, site.elevation, site.boundary, site.buildable, given_xy)

    @cached_property
    def centre(self) -> Floats:
        return self.given_xy.mean(axis=0) if self.boundary.is_empty else np.array(self.boundary.centroid.coords[0])

    @property
    def typical_xy(self) -> Floats:
        """Return points whose wind stands for that of the whole farm."""
        return self.given_xy if self.buildable.is_empty else np.array(self.buildable.representative_point().coords)

    def towers(self, types: Sequence[TurbineType], layout: Layout) -> Towers:
        """Stand a layout on the ground. Beyond the elevation data it takes the edge's height, and without any, 0."""
        xy = layout.xy
        ground_m = filled_at(self.elevation, xy, self.centre) if self.elevation and len(xy) else np.zeros(len(xy))
        return Towers(xy, ground_m, layout.each(types, "hub_height_m"), layout.each(types, "rotor_diameter_m"))

    def neighbour_towers(self, types: Sequence[TurbineType]) -> Towers:
        others = self.neighbours
        xy, ground_m, hub_m, rotor_m = self.towers(types, others.layout)
        hub_m = np.where(np.isnan(others.hub_height_m), hub_m, others.hub_height_m)
        rotor_m = np.where(np.isnan(others.rotor_diameter_m), rotor_m, others.rotor_diameter_m)
        return Towers(xy, ground_m, hub_m, rotor_m)

    def rise_range_m(self, types: Sequence[TurbineType], levels_m: Floats) -> tuple[float, float]:
        """Return the least and the most by which a hub on the site may stand above these levels."""
        ground_m: np.ndarray = np.zeros(1)
        if self.elevation and not self.boundary.is_empty:
            cell_m = np.sqrt(self.boundary.envelope.area) / 100
            ground_m = Grid.sampled(self.elevation, self.boundary.bounds, cell_m).values
        hub_m = [each.hub_height_m for each in types]
        low, high = np.nanmin(ground_m) + min(hub_m) - levels_m.max(), np.nanmax(ground_m) + max(hub_m) - levels_m.min()
        return float(low), float(high)
