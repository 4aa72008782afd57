"""Shadow flicker at homes: the worst case, and what the weather leaves of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.shadows import FlickerExposure, Sky, exposure, shadings
from gisfarm.impacts.sun import DAY_MINUTES, MONTH_OF_DAY, SunTrack, sun_track, year_start
from gisfarm.impacts.surroundings import Surroundings
from gisfarm.impacts.towers import Towers
from gisfarm.project.impacts import FlickerSettings
from gisfarm.site.turbines import Layout
from gisfarm.wind.climate import WindResource

WINDOW_HEIGHT_M = 2.0
REACH_D = 10
_TILE_M = 30_000.0  # a larger site gets a sun for each part, as north and the latitude change across it


@dataclass(frozen=True, eq=False)
class Flicker:
    surroundings: Surroundings
    types: tuple[TurbineType, ...]
    settings: FlickerSettings
    wind: WindResource
    _skies: dict[tuple[int, int, int], Sky] = field(default_factory=dict)

    @property
    def reach_m(self) -> float:
        return self.settings.max_distance_m or REACH_D * max(each.rotor_diameter_m for each in self.types)

    @property
    def limit_minutes(self) -> Floats:
        """Return the limits for a year and for a day."""
        return np.array([60 * self.settings.limit_hours, self.settings.limit_minutes])

    @cached_property
    def windows(self) -> Floats:
        """Return a row of x, y and elevation for each home."""
        homes = self.surroundings.homes
        return np.column_stack([homes.xy, homes.ground_m + WINDOW_HEIGHT_M])

    @cached_property
    def start(self) -> datetime:
        """Return the moment from which the year's minutes are counted."""
        return year_start(self._place(self.surroundings.centre)[1])

    @cached_property
    def sunshine(self) -> Floats:
        """Return the chance of sun on each day of the year."""
        return np.resize(self.settings.sunshine_pct, 12)[MONTH_OF_DAY] / 100

    @cached_property
    def neighbours(self) -> Towers:
        return self.surroundings.neighbour_towers(self.types)

    @cached_property
    def from_neighbours(self) -> FlickerExposure:
        return self.exposure(Layout())

    def sun(self, xy: Floats | None = None) -> SunTrack:
        """Return the sun's track at that point, or at the site's centre."""
        return sun_track(self.start, *self._place(self.surroundings.centre if xy is None else xy))

    def exposure(self, layout: Layout, points: Floats | None = None, every: int = 1) -> FlickerExposure:
        """Count the flicker, with the neighbours', at the homes or at `points`. A map samples `every` few minutes.

        The weighted minutes are those to be expected.
        """
        points, towers = self.windows if points is None else points, self._towers(layout)
        found = np.zeros((4, len(points)))
        for sky, some in self._by_sky(points, every):
            found[:, some] = exposure(sky, points[some], towers, self.reach_m)
        return FlickerExposure(*found * np.array([every, 1, every, every])[:, None])

    def shadings(self, layout: Layout, homes: Ints) -> NDArray[np.int32]:
        """Return rows of home, turbine and minute, grouped by home. Neighbours are numbered after the layout."""
        points, towers, found = self.windows[homes], self._towers(layout), [np.empty((0, 3), np.int32)]
        for sky, some in self._by_sky(points, 1):
            found.append(rows := shadings(sky, points[some], towers, self.reach_m))
            rows[:, 0] = homes[some][rows[:, 0]]
        return np.concatenate(found)

    def _towers(self, layout: Layout) -> Towers:
        return self.surroundings.towers(self.types, layout).joined(self.neighbours)

    def _place(self, xy: Floats) -> tuple[float, float, float]:
        """Return the latitude, the longitude, and the grid bearing of true north."""
        longitude, latitude = self._to_degrees.transform(*xy.tolist())
        x, y = self._to_degrees.transform([longitude] * 2, [latitude - 1e-3, latitude + 1e-3], direction="INVERSE")
        return latitude, longitude, float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))

    @cached_property
    def _to_degrees(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.surroundings.crs, 4326, always_xy=True)

    def _by_sky(self, points: Floats, every: int) -> Iterator[tuple[Sky, Ints]]:
        tiles = np.rint((points[:, :2] - self.surroundings.centre) / _TILE_M) @ np.array([1, 1j])
        for tile in np.unique(tiles):
            if (key := (int(tile.real), int(tile.imag), every)) not in self._skies:
                sun = self.sun(self.surroundings.centre + _TILE_M * np.array(key[:2]))
                sun = sun.part(sun.minute % every == 0) if every > 1 else sun
                self._skies[key] = Sky.of(sun, self._chances(sun))
            yield self._skies[key], np.flatnonzero(tiles == tile)

    @cached_property
    def running(self) -> tuple[Floats, Floats]:
        """Return, by wind direction, the share of the year in which the first type turns, and its mean power in kW."""
        climate, turbine, xy = self.wind.climate, self.types[0], self.surroundings.typical_xy
        local = self.wind.local(xy, np.full(len(xy), turbine.hub_height_m))
        speedup = np.nan_to_num(local.speedup, nan=1).mean(axis=0) if len(xy) else np.ones(1)
        power_kw = np.interp(speedup[:, None] * climate.speed_ms, turbine.speed_ms, turbine.power_kw, 0, 0)
        return (climate.probability * (power_kw > 0)).sum(axis=1), (climate.probability * power_kw).sum(axis=1)

    def _chances(self, sun: SunTrack) -> Floats:
        """Return p = sunshine × Σ p(θ, running) |cos(θ − azimuth)|, as a turned rotor casts a narrower shadow."""
        apart = np.radians(self.wind.climate.direction_deg - np.arange(361)[:, None])
        facing = np.abs(np.cos(apart)) @ self.running[0]
        return self.sunshine[sun.minute // DAY_MINUTES] * facing[np.rint(np.degrees(sun.azimuth)).astype(np.int64)]
