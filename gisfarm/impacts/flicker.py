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
from gisfarm.impacts.sun import DAY_MINUTES, DAYS, MONTH_OF_DAY, SunTrack, sun_track, year_start
from gisfarm.impacts.surroundings import Surroundings
from gisfarm.impacts.towers import Towers
from gisfarm.project.impacts import FlickerSettings
from gisfarm.site.turbines import Layout
from gisfarm.wind.climate import WindResource

WINDOW_HEIGHT_M = 2.0
REACH_D = 10
_REACH_BLADE_WIDTHS = 681  # there, a strip of that width hides 20 % of the sun's disc
_CHORD_PER_ROOT_M, _OUTER_CHORD_SHARE = 0.355, 0.3  # typical of rotors from 80 to 160 m
_TILE_M = 30_000.0  # a larger site gets a sun for each part, as north and the latitude change across it


def blade_width_m(rotor_diameter_m: float, max_chord_m: float | None, outer_chord_m: float | None) -> float:
    """Return the mean of a blade's greatest chord and its chord at 90 % of the radius, estimating what is not given."""
    max_chord_m = max_chord_m or _CHORD_PER_ROOT_M * rotor_diameter_m**0.5
    return (max_chord_m + (outer_chord_m or _OUTER_CHORD_SHARE * max_chord_m)) / 2


@dataclass(frozen=True, eq=False)
class Flicker:
    """The flicker model. `blade_widths_m` has a value for each type."""

    surroundings: Surroundings
    types: tuple[TurbineType, ...]
    settings: FlickerSettings
    wind: WindResource
    blade_widths_m: Floats
    _skies: dict[tuple[int, int, int], Sky] = field(default_factory=dict)

    @property
    def reach_m(self) -> float:
        """Return the farthest that any of the project's types casts flicker."""
        return float(self.type_reach_m.max())

    @cached_property
    def type_reach_m(self) -> Floats:
        hub_m = np.array([each.hub_height_m for each in self.types])
        return self._reach_m(np.arange(len(self.types)), hub_m, self._diameters_m)

    @cached_property
    def _diameters_m(self) -> Floats:
        return np.array([each.rotor_diameter_m for each in self.types])

    def _reach_m(self, kind: Ints, hub_m: Floats, diameter_m: Floats) -> Floats:
        """Return each turbine's reach in plan. A neighbour of another size has its type's blade, scaled."""
        if self.settings.max_distance_m or self.settings.reach == "diameters":
            return np.full(len(kind), self.settings.max_distance_m or REACH_D * self._diameters_m.max())
        width_m = self.blade_widths_m[kind] * np.sqrt(diameter_m / self._diameters_m[kind])
        return np.sqrt(np.maximum((_REACH_BLADE_WIDTHS * width_m) ** 2 - hub_m**2, diameter_m**2))

    @property
    def limit_minutes(self) -> Floats:
        """Return the limits for a year and for a day."""
        settings = self.settings
        hours = settings.limit_real_hours if settings.has_sensor else settings.limit_hours
        return np.array([60 * hours, settings.limit_minutes])

    def limited_minutes(self, found: FlickerExposure) -> Floats:
        """Return the minutes that the year's limit is on: those to be expected with a sensor, else the worst case."""
        return found.weighted_minutes if self.settings.has_sensor else found.minutes

    @cached_property
    def stop_chance(self) -> Floats:
        """Return, for each day of the year, the chance that a planned stop is made."""
        return np.ones(DAYS) if self.settings.control == "calendar" else self.sunshine

    @property
    def mean_chance(self) -> float:
        """Return the mean chance that a minute of the worst case brings real flicker."""
        return max(float(self._chances(self.sun()).mean()), 1e-3)

    def chances(self, homes: Ints, minutes: Ints) -> Floats:
        """Return the chance of real flicker for each pair of a home and a minute in which it is shaded."""
        found, by_minute = np.zeros(len(homes)), np.zeros(DAYS * DAY_MINUTES)
        for sky, some in self._by_sky(self.windows, 1):
            by_minute[sky.minute], here = sky.rays[:, 3], np.isin(homes, some)
            found[here] = by_minute[minutes[here]]
        return found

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
            found[:, some] = exposure(sky, points[some], *towers)
        return FlickerExposure(*found * np.array([every, 1, every, every])[:, None])

    def shadings(self, layout: Layout, homes: Ints) -> NDArray[np.int32]:
        """Return rows of home, turbine and minute, grouped by home. Neighbours are numbered after the layout."""
        points, towers, found = self.windows[homes], self._towers(layout), [np.empty((0, 3), np.int32)]
        for sky, some in self._by_sky(points, 1):
            found.append(rows := shadings(sky, points[some], *towers))
            rows[:, 0] = homes[some][rows[:, 0]]
        return np.concatenate(found)

    def _towers(self, layout: Layout) -> tuple[Towers, Floats]:
        """Return the layout's towers and then the neighbours', with the reach of each."""
        towers = self.surroundings.towers(self.types, layout).joined(self.neighbours)
        kind = np.concatenate([layout.kind, self.surroundings.neighbours.layout.kind]).astype(np.int64)
        return towers, self._reach_m(kind, towers.hub_height_m, towers.rotor_diameter_m)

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
