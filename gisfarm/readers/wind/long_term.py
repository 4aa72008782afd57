"""Reads the reference series of `[long_term]`, and carries a mast's record to its years."""

import numpy as np

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.long_term import LongTermSettings
from gisfarm.project.wind import WindSettings
from gisfarm.readers.wind.mast import read_mast
from gisfarm.readers.wind.reanalysis import LonLat
from gisfarm.wind.basis import LongTerm
from gisfarm.wind.long_term import MOST_LAG_H, Fit, Overlap, Record, averaged, best_lag_h
from gisfarm.wind.years import LONG_YEARS, drift, whole_years, years_of

SUBJECT = "long_term.series"
LEAST_OVERLAP_DAYS = 14
WEAK_R2, USELESS_R2 = 0.6, 0.1
_FULL_SEASONS = 0.9
_NOTABLE_LAG_H = 3


def read_long_term(
    settings: LongTermSettings, measured: Record | None, height_m: float, notes: Notes, site: LonLat | None = None
) -> LongTerm:
    """Fit the mast's record to the reference. `height_m` is the mast's, and picks among the reference's levels."""
    name = settings.series.path.name
    own = WindSettings(series=settings.series)
    reference = read_mast(settings.series, own, height_m, notes, SUBJECT, site).record
    if measured is None or reference is None:
        key = SUBJECT if reference is None else "wind.series"
        raise InputError(f"{key}: it has no times, so the mast and the reference cannot be paired. Set {key}.time.")
    reference = averaged(reference, max(1.0, measured.step_h))
    whole, years = whole_years(reference)
    if not years:
        raise InputError(
            f"{SUBJECT}: {name} runs only {_span(reference)}, which is under a year. Give a reference of "
            f"{LONG_YEARS} years or more."
        )
    lag_h = best_lag_h(measured, reference) if settings.lag_hours is None else settings.lag_hours
    overlap = Overlap.of(measured, reference, lag_h)
    if overlap.days < LEAST_OVERLAP_DAYS:
        how = f"overlaps the mast by only {overlap.days:.1f} days" if overlap.days else "does not overlap the mast"
        raise InputError(
            f"{SUBJECT}: {name} {how}. It runs {_span(reference)}, and the mast {_span(measured)}. Give a "
            "reference that covers the mast's dates, or check the date_order of both."
        )
    fit = Fit(overlap, settings.method, settings.sectors)
    if fit.r2 < USELESS_R2 or np.mean([line.slope for line in fit.lines]) <= 0:
        raise InputError(
            f"{SUBJECT}: {name} does not follow the mast: R² is {fit.r2:.2f}. Check that it is for this place, and "
            f"the dates of both. If the clocks are over {MOST_LAG_H} hours apart, set long_term.lag_hours."
        )
    by_year = years_of(whole)
    found = LongTerm(fit, lag_h, fit.predict(whole), years, by_year, drift(by_year))
    notes.info(
        "long_term",
        f"The mast is fitted to {name} over {overlap.days:,.0f} days, with {lag_h:+g} h added to the reference's "
        f"times. R² is {fit.r2:.2f}, and the cross-validated error {100 * fit.cross_validated_error:.1f} % in speed. "
        f"The mast measured {measured.mean_ms:.2f} m/s, and has {found.predicted.mean_ms:.2f} m/s {_span(whole)}.",
    )
    _note_doubts(found, settings, notes)
    return found


def _span(record: Record) -> str:
    first, last = record.times[[0, -1]].astype("M8[D]")
    return f"from {first} to {last}"


def _note_doubts(found: LongTerm, settings: LongTermSettings, notes: Notes) -> None:
    fit, name = found.fit, settings.series.path.name
    if fit.r2 < WEAK_R2:
        notes.warn("long_term", f"The correlation with {name} is weak: R² is {fit.r2:.2f}. Try another reference.")
    if (seasons := fit.overlap.records.seasons) < _FULL_SEASONS:
        notes.warn(
            "long_term",
            f"The overlap with {name} is short: it covers {12 * seasons:.1f} of the year's 12 months. The fit may "
            "not hold in the other seasons.",
        )
    if found.years < LONG_YEARS:
        notes.warn("long_term", f"{name} has only {found.years} of the {LONG_YEARS} whole years that are usual.")
    if settings.lag_hours is None and abs(found.lag_h) > _NOTABLE_LAG_H:
        notes.info("long_term", "The two records seem to be in different time zones.")
    if found.drift:
        change_pct, year = 100 * found.drift.change, found.drift.step_year
        what = f"a step of {change_pct:+.1f} % near {year}" if year else f"a trend of {change_pct:+.1f} % in all"
        notes.warn(
            "long_term",
            f"The yearly means of {name} show {what}. If its instrument, surroundings or model changed, give only "
            "the years since then.",
        )
