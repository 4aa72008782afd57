"""Fits the wind to the energy of turbines that run."""

from dataclasses import dataclass, replace

import numpy as np

from gisfarm.core.arrays import Bools, Floats
from gisfarm.energy.model import EnergyModel
from gisfarm.site.turbines import ReferenceTurbines
from gisfarm.wind.calibration import Correction, left_out
from gisfarm.wind.climate import Climate, LocalWind, WindResource

PLAUSIBLE_FACTORS = (0.5, 2.0)
LEAST_FOR_EXPOSURE = 3
_STEP, _ROUNDS, _SOLVED, _EXPLAINED = 0.02, 20, 1e-4, 0.01


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fit, and each reference turbine's energy by the model: without it, with it, and when left out of it.

    `used` marks the turbines that were fitted. `left_out_speed_pct` is that error as a share of speed.
    """

    references: ReferenceTurbines
    used: Bools
    hub_height_m: Floats
    exposure_m: Floats
    correction: Correction
    uncalibrated_mwh: Floats
    calibrated_mwh: Floats
    left_out_mwh: Floats
    left_out_speed_pct: Floats

    @property
    def left_out_error_pct(self) -> Floats:
        return 100 * (self.left_out_mwh / self.references.measured_mwh - 1)

    @property
    def rms_error_pct(self) -> float:
        """Return the RMS error in the energy of turbines that were left out. It is NaN for a single turbine."""
        return float(np.sqrt(np.mean(self.left_out_error_pct[self.used] ** 2)))


@dataclass(frozen=True, eq=False)
class _TrialWind:
    """A factor for each reference turbine. The neighbours, which follow them in a farm's rotors, get the mean."""

    wind: WindResource
    log_factor: Floats

    @property
    def climate(self) -> Climate:
        return self.wind.climate

    def local(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        local = self.wind.local(xy, hub_height_m)
        factor = np.exp(np.pad(self.log_factor, (0, len(xy) - len(self.log_factor)), "mean"))
        return replace(local, speedup=local.speedup * factor[:, None])


def _waked_mwh(energy: EnergyModel, references: ReferenceTurbines, log_factor: Floats) -> Floats:
    return replace(energy, wind=_TrialWind(energy.wind, log_factor)).gross_and_waked_mwh(references.layout)[1]


def needed_log_factors(energy: EnergyModel, references: ReferenceTurbines) -> Floats:
    """Solve, by Newton's method, for the factor on each turbine's wind that gives its measured energy.

    It is NaN where nothing was measured, and where no plausible factor gives that energy.
    """
    known, found = np.isfinite(references.measured_mwh), np.zeros(len(references.ids))
    for _ in range(_ROUNDS):
        now_mwh = np.maximum(_waked_mwh(energy, references, found), 1e-6)
        short = np.log(np.maximum(references.measured_mwh, 1e-6) / now_mwh)
        if np.abs(short[known]).max() < _SOLVED:
            break
        sensitivity = np.log(np.maximum(_waked_mwh(energy, references, found + _STEP), 1e-6) / now_mwh) / _STEP
        found = np.clip(found + np.clip(short / np.maximum(sensitivity, 0.3), -0.2, 0.2), *np.log(PLAUSIBLE_FACTORS))
        found[~known] = np.median(found[known])
    return np.where(np.abs(short) < _EXPLAINED, found, np.nan)


def calibrate(energy: EnergyModel, references: ReferenceTurbines, needed: Floats, exposure_m: Floats) -> Calibration:
    """Fit a correction to the `needed` log factors, of which those that are NaN are not used."""
    used = np.isfinite(needed)
    correction = Correction.fitted(needed[used], exposure_m[used], LEAST_FOR_EXPOSURE)
    fitted, by_others = correction.log_factor(exposure_m), np.full(len(needed), np.nan)
    by_others[used] = left_out(needed[used], exposure_m[used], LEAST_FOR_EXPOSURE)
    left_out_mwh = _waked_mwh(energy, references, np.where(np.isnan(by_others), fitted, by_others))
    return Calibration(
        references,
        used,
        references.layout.each(energy.types, "hub_height_m"),
        exposure_m,
        correction,
        _waked_mwh(energy, references, np.zeros(len(needed))),
        _waked_mwh(energy, references, fitted),
        np.where(used & (used.sum() == 1), np.nan, left_out_mwh),
        100 * (by_others - needed),
    )
