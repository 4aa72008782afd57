"""Zones of theoretical visibility, and what named viewpoints see. The ground is bare: no trees or houses hide."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.geo.bounds import around, padded
from gisfarm.geo.raster import Raster
from gisfarm.geo.surface import Grid
from gisfarm.impacts.skylines import Skyline, fields_of_view, skylines
from gisfarm.impacts.towers import Towers
from gisfarm.impacts.viewshed import drop_m, turbines_seen
from gisfarm.project.impacts import VisibilitySettings

CELL_M = (25.0, 50.0)
_MOST_CELLS, _BACKDROP_CELLS = 8_000_000, 250_000


class VisibilityZones(NamedTuple):
    """The number of tips and of hubs that are seen from each cell, and coarse terrain to draw under them."""

    tips: Grid
    hubs: Grid
    terrain: Grid


class View(NamedTuple):
    """What one viewpoint sees of each turbine. The height seen is measured from the tip down.

    `angles_deg` has a row each for the turbines' bases, hubs and tips, above the horizontal.
    """

    name: str
    xy: Floats
    distance_m: Floats
    bearing_deg: Floats
    height_seen_m: Floats
    hub_seen: Bools
    eye_level_m: float
    angles_deg: Floats
    skylines: list[Skyline]

    @property
    def spread_deg(self) -> float:
        """Return the angle of the horizon that the seen turbines span."""
        seen_deg = np.sort(self.bearing_deg[self.height_seen_m > 0])
        return 360 - np.diff(seen_deg, append=seen_deg[0] + 360).max() if len(seen_deg) else 0


@dataclass(frozen=True, eq=False)
class Visibility:
    """Finds where turbines are seen from. `ground` reaches as far as its source does, up to the radius."""

    settings: VisibilitySettings
    ground: Raster
    names: tuple[str, ...] = ()
    viewpoints: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def terrain(self, xy: Floats) -> Grid:
        """Sample the known ground within the radius of these turbines."""
        rows, cols = self.ground.values.shape
        corners = shapely.get_coordinates(shapely.box(0, 0, cols, rows).segmentize(max(rows, cols) / 8))
        known = shapely.MultiPoint(self.ground.positions(corners)).envelope
        near = shapely.box(*padded(around(*np.tile(xy, 2)), 1000 * self.settings.radius_km))
        area = near.intersection(known.union(shapely.box(*padded(around(*np.tile(xy, 2)), 100))))
        cell_m = max(np.clip(5 * round(self.ground.cell_m / 5), *CELL_M), np.ceil(np.sqrt(area.area / _MOST_CELLS)))
        return Grid.sampled(self.ground, area.bounds, float(cell_m))

    def zones(self, towers: Towers) -> VisibilityZones:
        settings, towers = self.settings, self._stand_on_ground(towers)
        terrain, radius_m = self.terrain(towers.xy), 1000 * settings.radius_km
        tips, hubs = turbines_seen(terrain, towers, radius_m, settings.eye_height_m, settings.refraction)
        backdrop_m = terrain.cell_m * np.ceil(np.sqrt(tips.size / _BACKDROP_CELLS))
        tip_grid, hub_grid = (Grid(seen, terrain.west, terrain.north, terrain.cell_m) for seen in (tips, hubs))
        return VisibilityZones(tip_grid, hub_grid, Grid.sampled(terrain, terrain.bounds, backdrop_m))

    def views(self, towers: Towers) -> list[View]:
        """Follow the exact line of sight from each viewpoint to each turbine, however far."""
        towers, views = self._stand_on_ground(towers), []
        for name, xy in zip(self.names, self.viewpoints, strict=True):
            offset = towers.xy - xy
            distance_m, bearing_deg = np.hypot(*offset.T), np.degrees(np.arctan2(*offset.T)) % 360
            lowest_m = np.maximum(self._lowest_seen_m(xy, offset, distance_m), towers.ground_m)
            shown_m, hub_seen = np.maximum(towers.tip_level_m - lowest_m, 0), towers.hub_level_m >= lowest_m
            eye_m = self.ground.at(xy[None])[0] + self.settings.eye_height_m
            seen_at = partial(_angle_deg, eye_m, self.settings.refraction)
            angles = seen_at(np.array([towers.ground_m, towers.hub_level_m, towers.tip_level_m]), distance_m)
            left_deg, width_deg, count = fields_of_view(bearing_deg, angles[0], angles[2])
            reach_m = distance_m.max() + 1000 * self.settings.radius_km
            outlines = skylines(self.ground, xy, seen_at, (left_deg, count * width_deg), reach_m)
            views.append(View(name, xy, distance_m, bearing_deg, shown_m, hub_seen, eye_m, angles, outlines))
        return views

    def _stand_on_ground(self, towers: Towers) -> Towers:
        """Stand the towers on the wider elevation source, whose heights may differ from the site's own."""
        ground_m = self.ground.at(towers.xy)
        return towers._replace(ground_m=np.where(np.isnan(ground_m), towers.ground_m, ground_m))

    def _lowest_seen_m(self, xy: Floats, offset: Floats, distance_m: Floats) -> Floats:
        """Return the elevation, at each turbine, of the line from the eye that grazes the ground between."""
        eye_m, k = self.ground.at(xy[None])[0] + self.settings.eye_height_m, self.settings.refraction
        steps = int(distance_m.max() / max(self.ground.cell_m / 2, 10)) + 2
        along = np.arange(1, steps) / steps
        ground_m = self.ground.at((xy + offset[:, None] * along[:, None]).reshape(-1, 2)).reshape(len(offset), -1)
        rise_m = (ground_m - drop_m(distance_m[:, None] * along, k) - eye_m) / along
        return eye_m + np.nan_to_num(rise_m, nan=-np.inf).max(axis=1) + drop_m(distance_m, k)


def _angle_deg(eye_level_m: float, refraction: float, level_m: Floats, distance_m: Floats) -> Floats:
    """Return the angle above the horizontal at which a level is seen, over the curved earth."""
    return np.degrees(np.arctan2(level_m - drop_m(distance_m, refraction) - eye_level_m, distance_m))
