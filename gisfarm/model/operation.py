"""Builds the steps of wind in which a farm runs, with the project's stops, modes and prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes, list_names
from gisfarm.energy.hourly.operation import Calendar, Operation, Rule, stopped
from gisfarm.energy.hourly.power import WindSteps
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.turbine import TurbineType
from gisfarm.impacts.model import Impacts
from gisfarm.model.hours import HourReader, Hours
from gisfarm.model.wind import grid_turn_deg
from gisfarm.project.hub_heights import without_height
from gisfarm.project.operation import PRICE_STEP, CurtailmentSettings
from gisfarm.project.schema import Project
from gisfarm.readers.gis.crs import DEGREES, transformer
from gisfarm.readers.turbines.curves import curve_modes, read_type
from gisfarm.readers.turbines.mode_names import words_for
from gisfarm.site.model import Site
from gisfarm.site.turbines import Turbines
from gisfarm.wind.binning import DIRECTIONS, Sample
from gisfarm.wind.clock import duration, hour_of_day, is_dark, is_within, to_clock
from gisfarm.wind.mast import Times, month_of

_PARTS_OF_A_BIN = 8
_GOLDEN = (5**0.5 - 1) / 2
_FREEZING_K = 273.15


@dataclass(frozen=True, eq=False)
class OperationBuilder:
    """Builds a project's `Operation`. `air_density` is the one at which the curves of `energy` hold."""

    project: Project
    site: Site
    energy: EnergyModel
    impacts: Impacts
    air_density: float
    notes: Notes

    def for_the_year(self) -> Operation:
        """Build the operation from which a design's losses and revenue are worked out."""
        timed = self.project.market or any(rule.timed_keys for rule in self.project.curtailment)
        basis = self.energy.wind.climate.basis
        return self._of_hours(self._reader.for_the_year()) if timed or (basis and basis.measured) else self._of_bins()

    def for_series(self, *, long_term: bool) -> Operation:
        """Build the operation for every step of the wind series, or of the long-term series."""
        if long_term and not self.project.long_term:
            raise InputError("The long-term hours were asked for, but the project has no [long_term]. Add one.")
        if self.project.market:
            self._reader.for_the_year()  # refuses prices that miss the wind
        return self._of_hours(self._reader.hours(long_term=long_term))

    @property
    def logged_times(self) -> Times:
        return self._reader.logged_times

    @cached_property
    def _centre(self) -> Floats:
        site = self.site
        return (
            site.given.layout.xy.mean(axis=0) if site.boundary.is_empty else np.array(site.boundary.centroid.coords[0])
        )

    @cached_property
    def _degrees(self) -> tuple[float, float]:
        """The site's longitude and latitude."""
        return transformer(self.site.crs, DEGREES).transform(*self._centre.tolist())

    @cached_property
    def _turn_deg(self) -> float:
        x, y = self._centre
        return grid_turn_deg(self.site.crs, (x, y, x, y)) if self.project.wind.north == "geographic" else 0.0

    @cached_property
    def _reader(self) -> HourReader:
        basis = self.energy.wind.climate.basis
        if not (basis and basis.measured):
            raise InputError(
                "wind.series: it has no times, which hours, seasons and prices need. Set wind.series.time."
                if self.project.wind.series
                else "wind.table: it has no times, so there is no energy by the hour. Give a wind.series."
            )
        return HourReader(self.project, basis.measured, basis.long_term, self._degrees, self.notes)

    def _of_hours(self, hours: Hours) -> Operation:
        self._reader.check_weather(hours)
        record, project, (longitude, latitude) = hours.record, self.project, self._degrees
        middle = hours.utc + duration(record.hours / 2)
        local = to_clock(middle, self._reader.site_zone)
        direction_deg = _within_sectors(record.direction_deg)
        if any(rule.hours for rule in project.curtailment) and project.site.time_zone is None:
            self.notes.warn(
                "site.time_zone",
                f"It is not set, so the rules' hours are those of {self._reader.site_zone}, with no summer time.",
            )

        def when(rule: CurtailmentSettings) -> Bools:
            holds = _in_any(direction_deg, rule.directions_deg, 360) & _in_any(hour_of_day(local), rule.hours, 24)
            if rule.months:
                holds &= np.isin(month_of(local) + 1, rule.months)
            if rule.night is not None:
                holds &= is_dark(middle, latitude, longitude) == rule.night
            # As a controller does, a rule holds while its sensor gives no reading.
            if rule.min_temperature_c is not None:
                holds &= ~(hours.temperature_c < rule.min_temperature_c)
            if rule.max_rain_mm is not None:
                holds &= ~(hours.rain_mm > rule.max_rain_mm)
            return holds

        energy, rules = self._with_rules([when(rule) for rule in project.curtailment])
        if project.market and (least := project.market.stop_below_per_mwh) is not None:
            stop = np.full(len(self.energy.types), len(energy.types) - 1)
            rules.append(Rule(PRICE_STEP, np.asarray(hours.price_per_mwh) < least, stop))
        start_h, night_h = (project.noise.night_start_h, project.noise.night_hours) if project.noise else (0, 0)
        return Operation(
            energy,
            WindSteps.of(energy, direction_deg + self._turn_deg, record.speed_ms, self._density_factor(hours)),
            record.weight / record.weight.sum(),
            is_within(hour_of_day(local), start_h, start_h + night_h, 24),
            tuple(rules),
            Calendar(record.times, hours.utc, record.hours),
            hours.price_per_mwh,
        )

    def _of_bins(self) -> Operation:
        """Take the bins of a wind rose as steps. They are divided where a speed limit or the night may cut them."""
        climate, noise = self.energy.wind.climate, self.project.noise
        speed_ms = climate.speed_ms[:, None]
        if not climate.as_given and len(speed_ms) > 1 and any(rule.max_speed_ms for rule in self.project.curtailment):
            across = (np.arange(_PARTS_OF_A_BIN) + 0.5) / _PARTS_OF_A_BIN - 0.5
            speed_ms = np.maximum(speed_ms + np.gradient(speed_ms, axis=0) * across, 0)
        periods = np.array([noise.night_hours, 24 - noise.night_hours] if noise else [24]) / 24
        weight = climate.probability[:, :, None, None] * periods * np.ones((speed_ms.shape[1], 1))
        direction, speed, part, period = used = np.nonzero(weight)
        direction_deg = climate.direction_deg[direction]
        given_deg = (direction_deg - self._turn_deg).round(2)
        energy, rules = self._with_rules([_in_any(given_deg, r.directions_deg, 360) for r in self.project.curtailment])
        wind = WindSteps.of(energy, direction_deg, speed_ms[speed, part], np.ones(len(speed)))
        return Operation(energy, wind, weight[used] / weight.sum(), period == 0, tuple(rules))

    def _with_rules(self, whens: list[Bools]) -> tuple[EnergyModel, list[Rule]]:
        """Return the rules, and the energy model with every curve that they or the noise limits may call for."""
        types, quiet = self.energy.types, self.impacts.curtailment
        curves, numbers = list(quiet.energy.types if quiet else types), []
        for rule in self.project.curtailment:
            numbers.append(self._mode_curves(rule, curves) if rule.mode else None)
        stop = np.full(len(types), len(curves))
        rules = [
            Rule(rule.name, when, stop if own is None else own, rule.max_speed_ms, rule.turbines)
            for rule, when, own in zip(self.project.curtailment, whens, numbers, strict=True)
        ]
        return replace(self.energy, types=(*curves, stopped(types[0]))), rules

    def _mode_curves(self, rule: CurtailmentSettings, curves: list[TurbineType]) -> Ints:
        """Add each type's curve in the rule's mode to `curves`, and return their numbers: -1 where a type has none."""
        numbers, by_name = [], {settings.name: settings for settings in self.project.turbines}
        for kind in self.energy.types:
            settings, subject = by_name[kind.name], f"curtailment.{rule.name}"
            labels = curve_modes(settings.curve)
            words = next(filter(None, (words_for(rule.mode or "", label) for label in labels)), None)
            numbers.append(len(curves) if words else -1)
            if words:
                chosen = settings.model_copy(update={"curve": settings.curve.model_copy(update={"mode": words})})
                read = read_type(chosen, self.air_density, Notes(), subject)
                curves.append(replace(kind, speed_ms=read.speed_ms, power_kw=read.power_kw, ct=read.ct))
                continue
            known = ", ".join(filter(None, labels)) or "none"
            message = f"{kind.name} has no mode {rule.mode!r}. Its modes are: {known}."
            if not rule.turbines or {kind.name, without_height(kind.name)} & set(rule.turbines) or len(by_name) == 1:
                raise InputError(f"{subject}: {message} Correct `mode`, or list the other types in `turbines`.")
            if not set(rule.turbines) <= _type_names(self.project):
                self.notes.warn(subject, f"{message} The rule does nothing to a turbine of that type.")
        return np.array(numbers)

    def _density_factor(self, hours: Hours) -> Floats:
        """Return (ρ / ρ₀)^⅓, where ρ varies as 1 / T about the project's density.

        That is taken as the mean over the steps in which density changes the power, so the year's energy is kept.
        """
        wind, record, kind = self.project.wind, hours.record, self.energy.types[0]
        named = wind.series is not None and "temperature" in wind.series.columns
        if np.isnan(hours.temperature_c).all() or ("air_density" in wind.model_fields_set and not named):
            return np.ones(len(record))
        local = self.energy.wind.local(self._centre[None], np.array([kind.hub_height_m]))
        speed_ms = record.speed_ms * np.nan_to_num(local.speedup.mean(), nan=1.0)
        slower, faster = (
            np.interp(f * speed_ms, kind.speed_ms, np.maximum.accumulate(kind.power_kw)) for f in (0.99, 1.01)
        )
        kelvin, known = hours.temperature_c + _FREEZING_K, np.isfinite(hours.temperature_c)
        usual_k = np.average(kelvin[known], weights=(record.weight * (faster - slower + 1e-9))[known])
        self.notes.info("wind.air_density", "From step to step, it varies about its mean with the temperature.")
        return np.where(known, np.cbrt(usual_k / kelvin), 1.0)


def unknown_turbines(project: Project, turbines: Turbines) -> dict[str, str]:
    """Return a message for each rule that names a turbine which the layout does not have, by the rule's key."""
    known = {*turbines.ids, *_type_names(project)}
    return {
        f"curtailment.{rule.name}": f"It names {list_names(odd, 5)}, but the turbines are "
        f"{list_names(turbines.ids, 8)}. Correct its `turbines`."
        for rule in project.curtailment
        if (odd := [name for name in rule.turbines or () if name not in known])
    }


def _type_names(project: Project) -> set[str]:
    """Return the names of the types, each with and without its hub height."""
    return {name for kind in project.turbines for name in (kind.name, without_height(kind.name))}


def _in_any(values: Floats, spans: tuple[tuple[float, float], ...] | None, period: float) -> Bools:
    """Tell which values lie in one of the spans of a dial. With no spans, all do."""
    return np.any([is_within(values, start, end, period) for start, end in spans or [(0, period)]], axis=0)


def _within_sectors(direction_deg: Floats) -> Floats:
    """Spread the readings of a vane that logs only compass points or tens of degrees, as the yearly climate does."""
    sectors = Sample.of_records(direction_deg, direction_deg, direction_deg).sectors
    if sectors == DIRECTIONS:
        return direction_deg
    # Each sector's readings take its whole degrees in an even turn.
    turn = np.argsort(np.argsort(direction_deg, kind="stable"))
    return (direction_deg + np.rint((turn * _GOLDEN % 1 - 0.5) * 360 / sectors)) % 360
