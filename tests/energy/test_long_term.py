"""An invented site, whose true long-term wind is known, and a real mast beside brightwind."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.wind import build_wind
from gisfarm.outputs.rows.energy import series_tables
from gisfarm.project.schema import Project
from gisfarm.wind.long_term import Record, averaged
from gisfarm.wind.years import Years, drift
from tests.energy.farms import turbine
from tests.readers.winds import BOUNDS, DATA, TURBINE, UTM, record, said, saved
from tests.support import needs_shared

REFERENCE = record(3 * 365 + 200, "1h", "2019-01-01")
REFERENCE.loc[REFERENCE.time >= "2021-07-20", "speed"] *= 1.2
WESTERLY = REFERENCE.direction.between(195, 344.9)
TRUE = REFERENCE.assign(
    time=REFERENCE.time + pd.Timedelta(hours=5),
    speed=np.abs(
        np.where(WESTERLY, 1.2, 0.9) * REFERENCE.speed + np.random.default_rng(0).normal(1, 1.5, len(WESTERLY))
    ),
    direction=(REFERENCE.direction + 20) % 360,
).round({"speed": 2, "direction": 1})
MAST = TRUE[-365 * 24 :]


def corrected(folder, mast=MAST, reference=REFERENCE, notes=None, **settings):
    wind = {"series": saved(folder, mast, "mast.csv"), "height_m": 80}
    long_term = {"series": saved(folder, reference, "reference.csv")} | settings
    project = Project.model_validate({"wind": wind, "long_term": long_term, "turbines": [TURBINE]})
    return build_wind(project, UTM, BOUNDS, notes or Notes()).climate


def mean_kw(speed_ms, weight=None):
    return np.average(np.interp(speed_ms, turbine().speed_ms, turbine().power_kw), weights=weight)


def test_a_windy_year_is_carried_to_the_true_whole_years(tmp_path):
    notes, truth = Notes(), TRUE[-3 * 8766 :]
    climate = corrected(tmp_path, notes=notes)
    found = climate.basis.long_term
    assert (found.lag_h, found.years) == (5, 3)
    assert [found.fit.lines[k].slope for k in (3, 9)] == pytest.approx([0.9, 1.2], abs=0.06)
    assert mean_kw(MAST.speed) > 1.1 * mean_kw(truth.speed)
    assert mean_kw(climate.speed_ms, climate.probability.sum(axis=0)) == pytest.approx(mean_kw(truth.speed), rel=0.01)
    rose = np.histogram(truth.direction, 12, (-0.5, 359.5))[0] / len(truth)
    assert climate.probability.reshape(12, -1).sum(axis=1) == pytest.approx(rose, abs=0.01)
    assert said(notes, "warning") == "reference.csv has only 3 of the 10 whole years that are usual."

    part = series_tables(climate, turbine(), 8.0)
    assert part.summary["long_term_speed_ms"].value == pytest.approx(truth.speed.mean(), rel=0.005)
    assert part.summary["cross_validated_error_pct"].value < 1
    months, hours = (pd.DataFrame(part.rows[name]) for name in ("wind_by_month", "wind_by_hour"))
    assert list(months.measured_ms) == pytest.approx(list(MAST.groupby(MAST.time.dt.month).speed.mean()), rel=0.01)
    assert list(hours.measured_ms) == pytest.approx(list(MAST.groupby(MAST.time.dt.hour).speed.mean()), rel=0.01)
    assert [months.energy_pct.sum(), hours.energy_pct.sum()] == pytest.approx([100, 100])


def test_only_plain_least_squares_narrows_the_distribution(tmp_path):
    def spread(method):
        return corrected(tmp_path, method=method, reference=REFERENCE[-8800:]).basis.long_term.predicted.speed_ms.std()

    assert [spread("scatter"), spread("variance-ratio")] == pytest.approx([MAST.speed.std()] * 2, rel=0.015)
    assert spread("least-squares") < 0.97 * MAST.speed.std()


def test_a_short_overlap_and_a_weak_correlation_warn(tmp_path):
    notes, mast = Notes(), MAST[:2000]
    noisy = mast.assign(speed=np.abs(mast.speed * 0.5 + np.random.default_rng(1).normal(3, 3, len(mast))).round(2))
    corrected(tmp_path, noisy, notes=notes)
    assert "is weak: R² is 0." in said(notes, "warning") and "covers 2.7 of the year's 12" in said(notes, "warning")


@pytest.mark.parametrize(
    ("mast", "reference", "cause"),
    [
        (
            MAST[:2000],
            REFERENCE[:9000],
            "does not overlap the mast. It runs from 2019-01-01 to 2020-01-10, and the mast",
        ),
        (TRUE[8900:11000], REFERENCE[:9000], r"overlaps the mast by only 4\.\d days"),
        (MAST[:2000], REFERENCE[-8000:], "under a year"),
        (MAST[:2000].drop(columns="time"), REFERENCE[:9000], "wind.series: it has no times"),
        (MAST[:2000], REFERENCE[:9000].drop(columns="time"), "long_term.series: it has no times"),
        (MAST[:2000], REFERENCE[:9000].drop(columns="direction"), "long_term.series: reference.csv: .*direction"),
        (record(200, start="2019-02-01", seed=9), REFERENCE[:9000], "does not follow the mast"),
    ],
    ids=["apart", "brief", "short", "timeless mast", "timeless reference", "no vane", "unrelated"],
)
def test_a_useless_reference_is_refused_with_its_cause(tmp_path, mast, reference, cause):
    with pytest.raises(InputError, match=cause):
        corrected(tmp_path, mast, reference)


def test_a_table_cannot_be_corrected():
    with pytest.raises(ValidationError, match="has no times to match"):
        Project.model_validate({"wind": {"table": "a.tab"}, "long_term": {"series": "b.csv"}, "turbines": [TURBINE]})


def test_a_fine_reference_is_averaged_across_north():
    times = np.datetime64("2020-01-01T00:00", "s") + np.arange(4) * np.timedelta64(30, "m")
    hourly = averaged(Record(times, np.full(4, 0.5), np.array([4.0, 4, 6, 8]), np.array([350.0, 20, 90, 90])), 1.0)
    assert (list(hourly.times), list(hourly.speed_ms)) == (list(times[::2]), [4, 7])
    assert hourly.direction_deg == pytest.approx([5, 90])


def test_trends_and_steps_are_found_and_chance_seldom_is():
    year, rng = np.arange(2000.0, 2020), np.random.default_rng(0)
    noise = rng.normal(1, 0.01, 20)
    step, trend = (
        drift(Years(year, 7 * noise * shape)) for shape in (1 - 0.1 * (year >= 2008), np.linspace(1, 1.1, 20))
    )
    assert (step.step_year, trend.step_year) == (2008, None)
    assert [step.change, trend.change] == pytest.approx([-0.1, 0.1], abs=0.02)
    assert np.mean([drift(Years(year, rng.normal(7, 0.3, 20))) is not None for _ in range(200)]) < 0.12


@needs_shared
def test_plain_least_squares_is_brightwinds():
    from benchmarks.long_term import records
    from gisfarm.wind.long_term import Fit, Overlap

    known = pd.read_csv(DATA / "long_term/brightwind_2.7.0_results.csv").iloc[0]
    fit = Fit(Overlap.of(*records(), 0.0), "least-squares", 1)
    assert len(fit.overlap.mast_ms) == known.num_data_points
    assert [*fit.lines[0], fit.r2] == pytest.approx([known.slope, known.offset, known.r2], abs=1e-5)


@needs_shared
def test_six_months_of_a_real_mast_predict_the_other_twelve():
    from benchmarks.long_term import error_pct, half_year_errors_pct, overlap

    errors = half_year_errors_pct("scatter")
    assert len(errors) == 13 and (np.sqrt((errors**2).mean(axis=0)) < 2.1).all()
    assert np.abs(error_pct("scatter", overlap(), overlap())).max() < 0.3
