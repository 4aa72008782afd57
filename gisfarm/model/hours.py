"""Puts a wind series on one clock with its weather and its prices."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.clocks import zone_of
from gisfarm.project.schema import Project
from gisfarm.readers.prices import SUBJECT as PRICES
from gisfarm.readers.prices import read_prices
from gisfarm.readers.wind.reanalysis import LonLat
from gisfarm.readers.wind.weather import Weather, read_weather
from gisfarm.wind.basis import LongTerm
from gisfarm.wind.clock import duration, standard_time, to_utc
from gisfarm.wind.long_term import Record
from gisfarm.wind.mast import Times
from gisfarm.wind.series import PeriodValues

_WHOLE, _ENOUGH = 0.9, 0.5  # shares of the seasons, or of the hours


class Hours(NamedTuple):
    """A record with its times in UTC, and what else is known in each of its steps. NaN is unknown."""

    record: Record
    utc: Times
    temperature_c: Floats
    rain_mm: Floats
    price_per_mwh: Floats | None

    def priced(self) -> "Hours":
        """Return the steps that have a price, or all of them if there is no market."""
        if self.price_per_mwh is None:
            return self
        keep = np.isfinite(self.price_per_mwh)
        by_step = self.utc[keep], self.temperature_c[keep], self.rain_mm[keep], self.price_per_mwh[keep]
        return Hours(self.record.where(keep), *by_step)


@dataclass(frozen=True, eq=False)
class HourReader:
    """Reads the clocks, weather and prices of a project's wind series when they are first needed."""

    project: Project
    measured: Record
    long_term: LongTerm | None
    site: LonLat
    notes: Notes

    @cached_property
    def site_zone(self) -> tzinfo:
        """The clock by which rules state their hours."""
        stated, flicker = self.project.site.time_zone, self.project.flicker
        if stated is None and flicker and "utc_offset_h" in flicker.model_fields_set:
            stated = flicker.utc_offset_h
        return zone_of(round(self.site[0] / 15) if stated is None else stated)

    @property
    def logged_times(self) -> Times:
        """Every time in the mast's file, also those without a valid wind."""
        return self._mast.times

    def hours(self, *, long_term: bool) -> Hours:
        """Return the mast's steps, or those of the long-term series. Weather is a step's own file's, or the other's."""
        record, weather = self.measured, [self._mast, self._reference]
        utc = self._utc(record.times, of_reference=False)
        if long_term and self.long_term:
            record = self.long_term.predicted
            utc = self._utc(record.times, of_reference=True)
        found = {}
        for name in ("temperature_c", "rain_mm"):
            found[name] = np.full(len(record), np.nan)
            for of_reference in (long_term, not long_term):
                if weather[of_reference] and (series := getattr(weather[of_reference], name)):
                    on_utc = self._on_utc(series, of_reference).means(utc, record.hours)
                    found[name] = np.where(np.isnan(found[name]), on_utc, found[name])
        prices = self._prices.means(utc, record.hours) if self._prices else None
        return Hours(record, utc, **found, price_per_mwh=prices)

    def for_the_year(self) -> Hours:
        """Return the steps from which yearly losses and revenue are worked out, with speeds at the long-term level.

        They are the mast's, unless the long-term series has prices and weather for more of the year.
        """
        best = self.hours(long_term=False).priced()
        if self.long_term:
            speed_ms = best.record.speed_ms * self.long_term.predicted.mean_ms / self.measured.mean_ms
            best = best._replace(record=replace(best.record, speed_ms=speed_ms))
            if self._usable_seasons(best) < _WHOLE:
                best = max(best, self.hours(long_term=True).priced(), key=self._usable_seasons)
        self._check_prices(best)
        self.notes.info(
            "market" if self.project.market else "curtailment",
            f"Stops and revenue are worked out in {len(best.record):,} steps, {_span(best.record.times)}.",
        )
        return best

    def check_weather(self, hours: Hours) -> None:
        if lacking := self._lacking_weather(hours):
            raise InputError(*lacking)

    def _usable_seasons(self, hours: Hours) -> float:
        """Return the share of the year that the steps cover, or far less if they lack weather that a rule needs."""
        return hours.record.seasons / (100 if self._lacking_weather(hours) else 1) if len(hours.record) else 0.0

    def _lacking_weather(self, hours: Hours) -> list[str]:
        found = []
        needs = {"min_temperature_c": ("temperature", hours.temperature_c), "max_rain_mm": ("rain", hours.rain_mm)}
        for rule in self.project.curtailment:
            for key, (what, values) in needs.items():
                if getattr(rule, key) is not None and (known := np.isfinite(values).mean()) < _ENOUGH:
                    has = f"has it for only {known:.0%} of its steps" if known else "has none"
                    found.append(
                        f"curtailment.{rule.name}: {key} needs the {what}, and the wind series {has}. Name its column "
                        f'with columns = {{ {what} = "NAME" }} in wind.series or long_term.series, or remove {key}.'
                    )
        return found

    def _check_prices(self, hours: Hours) -> None:
        if not (self._prices and self.project.market):
            return
        months, of_wind = 12 * hours.record.seasons, 12 * self.measured.seasons
        if months < _ENOUGH * of_wind:
            how = f"share only {30.4 * months:.0f} days of the year with" if months else "miss every hour of"
            reference = f", and its reference {_span(self.long_term.predicted.times)}" if self.long_term else ""
            raise InputError(
                f"{PRICES}: the prices of {self.project.market.prices.path.name} {how} the wind. They run "
                f"{_span(self._prices.times)}, the wind {_span(self.measured.times)}{reference}. Wind lowers the "
                "price, so give a year of both for the same hours, or check the date_order of each."
            )
        if months < _WHOLE * 12:
            self.notes.warn(
                PRICES,
                f"Prices and wind share only {months:.1f} of the year's 12 months. Those stand for the whole year, "
                "in the revenue and in the losses to stops.",
            )

    @cached_property
    def _mast(self) -> Weather:
        assert self.project.wind.series
        return read_weather(self.project.wind.series, self.notes, "wind.series", self.site)

    @cached_property
    def _reference(self) -> Weather | None:
        settings = self.project.long_term
        return read_weather(settings.series, self.notes, "long_term.series", self.site) if settings else None

    @cached_property
    def _prices(self) -> PeriodValues | None:
        market = self.project.market
        return read_prices(market.prices, self._mast_zone, self.project.costs.currency, self.notes) if market else None

    @cached_property
    def _mast_zone(self) -> tzinfo:
        if self._mast.zone:
            return self._mast.zone
        if self.long_term and self._reference and self._reference.zone == UTC and abs(self.long_term.lag_h) <= 14:
            return zone_of(self.long_term.lag_h)
        project, zone = self.project, standard_time(self.site_zone)
        by_clock = any(rule.night is not None or rule.hours for rule in project.curtailment)
        (self.notes.warn if by_clock or project.market else self.notes.info)(
            "wind.series",
            f"It does not state its clock, so the site's standard time is taken: {zone}. If that is wrong, set "
            'wind.series.time_zone, such as "UTC".',
        )
        return zone

    def _utc(self, times: Times, of_reference: bool) -> Times:
        if not (of_reference and self._reference and self.long_term):
            return to_utc(times, self._mast_zone)
        if self._reference.zone:
            return to_utc(times, self._reference.zone)
        return to_utc(times + duration(self.long_term.lag_h), standard_time(self._mast_zone))

    def _on_utc(self, series: PeriodValues, of_reference: bool) -> PeriodValues:
        utc, rows = np.unique(self._utc(series.times, of_reference), return_index=True)
        return PeriodValues.of(utc, series.values[rows])


def _span(times: Times) -> str:
    first, last = times[[0, -1]].astype("M8[D]")
    return f"from {first} to {last}"
