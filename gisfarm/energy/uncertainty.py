"""How uncertain the net energy is, by category, and the energy that is passed with each probability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats
from gisfarm.energy.calibration import Calibration
from gisfarm.energy.losses import Period, exported_mwh
from gisfarm.energy.model import EnergyModel, Yield
from gisfarm.geo.surface import Surface
from gisfarm.project.long_term import UncertaintySettings
from gisfarm.site.turbines import Layout
from gisfarm.wind.basis import Basis
from gisfarm.wind.climate import Climate, LocalWind, WindResource
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.long_term import FOLDS
from gisfarm.wind.resource import UniformWind
from gisfarm.wind.stated import unscaled
from gisfarm.wind.years import LONG_YEARS, years_of

LEVELS = (50, 75, 90, 99)
SLOWER = 0.97

# Each default is one standard deviation in per cent. docs/uncertainty.md says where they come from.
_MEASUREMENT = {
    "mast": (2.5, "A mast's ten-minute records"),
    "series": (4.0, "Records of an hour or more, or without times"),
    "reanalysis": (8.0, "A reanalysis, with no mast or calibration"),
    "table": (3.0, "A table, taken to be from a mast"),
    "model": (8.0, "An atlas or a map of mean speed"),
}
_YEARLY, _SEASONAL, _CONSISTENCY, _FIT_SEASONAL = 5.0, 12.0, 1.0, 2.0
_PER_M_GIVEN, _PER_M_FITTED = 0.1, 0.05
_MODELLED, _MAPPED, _UNIFORM = 2.0, 3.0, 2.0
_PER_KM, _MOST_FOR_DISTANCE, _PER_M_OF_RELIEF = 0.7, 7.0, 0.1
_REFERENCE_ENERGY = 2.0
_PER_RIX, _PER_RIX_APART = 0.25, 0.5
_POWER_CURVE, _OF_WAKE_LOSS, _OF_OTHER_LOSSES = 3.0, 0.25, 0.25


class Deviation(NamedTuple):
    """One standard deviation in per cent, and why it has that size."""

    pct: float
    reason: str


class UncertaintyTerm(NamedTuple):
    """One category's standard deviations in per cent: of speed if it has one, and of energy."""

    item: str
    speed_pct: float | None
    one_year_pct: float
    lifetime_pct: float
    reason: str


class YieldUncertainty(NamedTuple):
    """The uncertainty of the net energy, which is the P50, in one year and over the farm's life."""

    net_mwh: float
    sensitivity: float
    one_year_pct: float
    lifetime_pct: float
    terms: tuple[UncertaintyTerm, ...]

    def one_year_mwh(self, probability_pct: float) -> float:
        return exceeded(self.net_mwh, self.one_year_pct, probability_pct)

    def lifetime_mwh(self, probability_pct: float) -> float:
        return exceeded(self.net_mwh, self.lifetime_pct, probability_pct)

    @property
    def p90_mwh(self) -> float:
        return self.lifetime_mwh(90)


class _Category(NamedTuple):
    item: str
    key: str
    in_speed: bool
    default: Deviation


@dataclass(frozen=True, eq=False)
class _SlowerWind:
    wind: WindResource

    @property
    def climate(self) -> Climate:
        return self.wind.climate

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        local = self.wind.local(xy, hub_height_m)
        return replace(local, speedup=SLOWER * local.speedup)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Assesses a yield's uncertainty.

    The categories are independent and normal, so they add in squares, and P = P50 (1 − z σ).

    z is the normal quantile: 1.282 for P90. An uncertainty in speed counts times the farm's sensitivity.
    """

    energy: EnergyModel
    settings: UncertaintySettings
    lifetime_years: int
    elevation: Surface | None = None
    export_limit_mw: float | None = None
    calibration: Calibration | None = None

    def assess(
        self, layout: Layout, produced: Yield, net_mwh: float, periods: Sequence[Period] = ()
    ) -> YieldUncertainty:
        sensitivity, terms = self.sensitivity(layout, produced, periods), []
        if self.export_limit_mw and periods and periods[0].model is not self.energy:  # in quiet modes
            gross_mwh, waked_mwh = np.sum(
                [share * np.array(model.gross_and_waked_mwh(own)) for share, model, own in periods], axis=0
            )
            produced = produced._replace(gross_mwh=gross_mwh, waked_mwh=waked_mwh)
        for item, key, in_speed, (size_pct, reason) in self._categories(layout, produced, net_mwh):
            if (given := getattr(self.settings, key)) is not None:
                size_pct, reason = given, f"Given as uncertainty.{key}"
            year_pct = size_pct * (sensitivity if in_speed else 1)
            life_pct = year_pct / np.sqrt(self.lifetime_years if key == "yearly_variation_pct" else 1)
            terms.append(UncertaintyTerm(item, size_pct if in_speed else None, year_pct, life_pct, reason))
        one_year_pct = float(np.linalg.norm([term.one_year_pct for term in terms]))
        lifetime_pct = float(np.linalg.norm([term.lifetime_pct for term in terms]))
        return YieldUncertainty(net_mwh, sensitivity, one_year_pct, lifetime_pct, tuple(terms))

    def sensitivity(self, layout: Layout, produced: Yield, periods: Sequence[Period] = ()) -> float:
        """Return the share of energy that is lost for each share of speed, from the same farm in 3 % less wind.

        Under an export limit it counts how the farm runs in each of `periods`, such as in quiet modes by night.
        """
        if not self.export_limit_mw:
            return float(abs(1 - self._slower.annual(layout).waked_mwh.sum() / produced.waked_mwh.sum()) / (1 - SLOWER))
        periods = periods or [Period(1.0, self.energy, layout)]
        in_less_wind = [period._replace(model=replace(period.model, wind=self._slower.wind)) for period in periods]
        usual_mwh, slower_mwh = (exported_mwh(each, 1000 * self.export_limit_mw) for each in (periods, in_less_wind))
        return abs(1 - slower_mwh / usual_mwh) / (1 - SLOWER)

    @cached_property
    def _slower(self) -> EnergyModel:
        return replace(self.energy, wind=_SlowerWind(self.energy.wind))

    @cached_property
    def _basis(self) -> Basis:
        climate = self.energy.wind.climate
        return climate.basis or Basis("table", climate.height_m)

    def _categories(self, layout: Layout, produced: Yield, net_mwh: float) -> list[_Category]:
        gross_mwh, waked_mwh = produced.gross_mwh.sum(), produced.waked_mwh.sum()
        weight = produced.waked_mwh / waked_mwh
        wakes = Deviation(100 * _OF_WAKE_LOSS * abs(gross_mwh / waked_mwh - 1), "A quarter of the wake loss")
        others = Deviation(100 * _OF_OTHER_LOSSES * (1 - net_mwh / waked_mwh), "A quarter of the other losses")
        return [
            _Category("Measurement", "measurement_pct", True, self._measurement),
            _Category("Long term", "long_term_pct", True, self._long_term),
            _Category("Yearly variation", "yearly_variation_pct", True, self._yearly),
            _Category("Vertical extrapolation", "vertical_pct", True, self._vertical(layout, weight)),
            _Category("Horizontal extrapolation", "horizontal_pct", True, self._horizontal(layout.xy, weight)),
            _Category("Power curve", "power_curve_pct", False, Deviation(_POWER_CURVE, "A usual value")),
            _Category("Wakes", "wakes_pct", False, wakes),
            _Category("Other losses", "losses_pct", False, others),
        ]

    @cached_property
    def _measurement(self) -> Deviation:
        if not self.calibration:
            return Deviation(*_MEASUREMENT[self._basis.origin])
        count = int(self.calibration.used.sum())
        size_pct = np.hypot(_REFERENCE_ENERGY, self._left_out_pct / np.sqrt(count))
        return Deviation(float(size_pct), f"The energy of {count} running turbine{'s' * (count > 1)}")

    @cached_property
    def _left_out_pct(self) -> float:
        """Return the RMS error in speed at reference turbines that were left out. A usual error counts as one more."""
        assert self.calibration
        return float(np.sqrt(np.nanmean(np.append(self.calibration.left_out_speed_pct, _MODELLED) ** 2)))

    @cached_property
    def _yearly(self) -> Deviation:
        measured, long_term = self._basis.measured, self._basis.long_term
        years = long_term.reference_years if long_term else years_of(measured) if measured else None
        if years and years.variation:
            return Deviation(100 * years.variation, f"The spread of {len(years.year)} yearly means")
        return Deviation(_YEARLY, "A usual value")

    @cached_property
    def _long_term(self) -> Deviation:
        basis, given = self._basis, self.settings.yearly_variation_pct
        yearly_pct = self._yearly.pct if given is None else given
        if self.calibration or basis.origin == "model":
            return Deviation(yearly_pct / np.sqrt(LONG_YEARS), f"Taken to be the mean of {LONG_YEARS} years")
        if found := basis.long_term:
            fit_pct = 100 * found.fit.cross_validated_error
            terms = (
                yearly_pct / np.sqrt(found.years),
                fit_pct / np.sqrt(FOLDS - 1),
                _FIT_SEASONAL * (1 - found.fit.overlap.records.seasons),
                max(_CONSISTENCY, 50 * abs(found.drift.change) if found.drift else 0),
            )
            reason = f"{found.years} years of reference, and a cross-validated error of {fit_pct:.1f} %"
            return Deviation(
                float(np.linalg.norm(np.array(terms, float))), reason + ", with a trend or step" * bool(found.drift)
            )
        if basis.measured is None:
            return Deviation(yearly_pct, "Its length is unknown, and taken as one year")
        years = basis.measured.hours.sum() / HOURS_PER_YEAR
        size_pct = np.hypot(yearly_pct / np.sqrt(max(years, 0.5)), _SEASONAL * (1 - basis.measured.seasons))
        return Deviation(float(size_pct), f"{years:.1f} years of data, with no reference")

    def _vertical(self, layout: Layout, weight: Floats) -> Deviation:
        known_m, known = self._basis.height_m, "wind data"
        if fit := self.calibration:
            known_m, known = float(fit.hub_height_m[fit.used].mean()), "running turbines' hubs"
        apart_m = weight @ np.abs(layout.each(self.energy.types, "hub_height_m") - known_m)
        fitted = self._basis.shear_is_fitted and self._basis.origin != "reanalysis"
        reason = f"{apart_m:.0f} m between the {known} and the hubs" + ", with a measured shear" * bool(fitted)
        return Deviation(float(apart_m) * (_PER_M_FITTED if fitted else _PER_M_GIVEN), reason)

    def _horizontal(self, xy: Floats, weight: Floats) -> Deviation:
        wind = self.energy.wind
        if self.calibration:
            return self._from_references(self.calibration, xy, weight)
        if isinstance(wind, FlowWind) and isinstance(unscaled(wind.without_flow), UniformWind):
            rix = np.nan_to_num(wind.rix_pct(xy))
            terms, reason = [_MODELLED, _PER_RIX * (weight @ rix)], f"A flow model, with a RIX of {weight @ rix:.1f} %"
            if len(wind.mast_xy):
                apart_km = cdist(xy, wind.mast_xy) / 1000
                mean_km, mast_rix = weight @ apart_km.min(axis=1), self._mast_rix[apart_km.argmin(axis=1)]
                terms += [
                    min(_PER_KM * mean_km, _MOST_FOR_DISTANCE),
                    _PER_RIX_APART * (weight @ np.abs(rix - mast_rix)),
                ]
                reason += f"; the mast is {mean_km:.1f} km from the turbines, with a RIX of {weight @ mast_rix:.1f} %"
            return Deviation(float(np.linalg.norm(np.array(terms, float))), reason)
        if not isinstance(unscaled(wind), UniformWind):
            return Deviation(_MAPPED, "A map or a resource grid")
        mean_km = weight @ np.hypot(*(xy - weight @ xy).T) / 1000
        ground_m = self.elevation.at(xy) if self.elevation else np.zeros(len(xy))
        relief_m = ground_m[known].std() if (known := np.isfinite(ground_m)).any() else 0.0
        terms = [_UNIFORM, min(_PER_KM * mean_km, _MOST_FOR_DISTANCE), _PER_M_OF_RELIEF * relief_m]
        reason = f"No flow model; the turbines are {mean_km:.1f} km from their centre"
        return Deviation(
            float(np.linalg.norm(np.array(terms, float))),
            reason + f", on ground that varies by {relief_m:.0f} m" * bool(relief_m > 0.5),
        )

    def _from_references(self, fit: Calibration, xy: Floats, weight: Floats) -> Deviation:
        known_xy, wind = fit.references.layout.xy[fit.used], self.energy.wind
        apart_km = cdist(xy, known_xy) / 1000
        mean_km, nearest_xy = weight @ apart_km.min(axis=1), known_xy[apart_km.argmin(axis=1)]
        terms = [self._left_out_pct, min(_PER_KM * mean_km, _MOST_FOR_DISTANCE)]
        if isinstance(wind, FlowWind):
            terms.append(_PER_RIX_APART * (weight @ np.nan_to_num(np.abs(wind.rix_pct(xy) - wind.rix_pct(nearest_xy)))))
        elif self.elevation:
            rise_m = np.nan_to_num(self.elevation.at(xy) - self.elevation.at(nearest_xy))
            terms.append(_PER_M_OF_RELIEF * (weight @ np.abs(rise_m)))
        reason = f"The nearest running turbine is {mean_km:.1f} km away"
        if len(known_xy) > 1:
            reason += f"; left out, each is predicted within {fit.rms_error_pct:.1f} % of energy (RMS)"
        return Deviation(float(np.linalg.norm(np.array(terms, float))), reason)

    @cached_property
    def _mast_rix(self) -> Floats:
        assert isinstance(self.energy.wind, FlowWind)
        return self.energy.wind.rix_pct(self.energy.wind.mast_xy)


def exceeded(median_mwh: float, uncertainty_pct: float, probability_pct: float) -> float:
    """Return the energy that is exceeded with that probability, or 0 if it would be negative."""
    return float(median_mwh * max(1 - ndtri(probability_pct / 100) * uncertainty_pct / 100, 0))
