"""The measured energies here are invented: those of the same turbines in a wind that is known."""

import numpy as np
import pandas as pd
import pytest

import gisfarm
from benchmarks import operating
from benchmarks.flow import rms
from gisfarm.core.effort import Effort
from gisfarm.wind.calibration import Correction
from gisfarm.workflows.design import run_design
from tests.flow.hills import at, inputs_of, level, points, project_of, ridge, speeds_ms, weibull_table
from tests.impacts.farms import warnings
from tests.site.saving import save
from tests.support import needs_shared

FARM = [(200, 600), (600, 700), (1000, 600), (1400, 800), (1800, 600)]


def metered(folder, ground=level, scale=0.9, xy=FARM, more=None):
    windier = {"wind.table": weibull_table(folder / "true.csv", scale)} | (more or {})
    found = gisfarm.annual_energy(project_of(folder, ground, windier), points(*xy))
    return points(*xy).assign(turbine_id=[f"R{i}" for i in range(len(xy))], measured_mwh=found.waked_mwh)


def fitted(folder, references, ground=level, more=None):
    return project_of(folder, ground, {"calibration.turbines": save(references, folder / "r.gpkg")} | (more or {}))


@pytest.mark.parametrize("more", [{}, {"flow": None}], ids=["flow", "no flow"])
def test_a_known_wind_is_found_again_and_reaches_the_map(more, tmp_path):
    references = metered(tmp_path)
    references.loc[1, "measured_mwh"], unmetered_mwh = np.nan, references.measured_mwh[1]
    farm = gisfarm.evaluate(fitted(tmp_path, references, more=more), points(*FARM))
    assert farm.summary["calibration_factor"] == pytest.approx(0.9, abs=0.002)
    assert farm.summary["calibration_error_pct"] < 0.1
    assert farm.turbines.waked_mwh[1] == pytest.approx(unmetered_mwh, rel=0.002)
    assert farm.layer("reference_turbines").used.tolist() == [True, False, True, True, True]
    plain_ms = speeds_ms(inputs_of(tmp_path, level)[0], (0, 0))[0]
    assert np.nanmean(farm._rasters["wind"].values) == pytest.approx(0.9 * plain_ms, rel=0.003)


def test_a_reference_has_its_own_hub_and_is_no_neighbour_of_itself(tmp_path):
    references = metered(tmp_path, scale=1.1, more={"turbines.0.hub_height_m": 70}).assign(hub_height_m=70)
    project = fitted(tmp_path, references, more={"layout.neighbours": save(points(*FARM), tmp_path / "n.gpkg")})
    farm = gisfarm.evaluate(project, points((1000, 1800)))
    assert farm.summary["calibration_factor"] == pytest.approx(1.1, abs=0.003) and "no wake" not in warnings(farm)
    assert "casting no wake" in warnings(gisfarm.evaluate(fitted(tmp_path, references), points((1000, 1800))))


def test_the_search_climbs_a_hill_that_only_the_meters_show(tmp_path):
    references = metered(tmp_path, ridge, 1.0)
    project = fitted(tmp_path, references, ridge, {"flow": None, "layout.count": 2})
    farm = run_design(project, Effort(work=0.03, draft=True))
    assert farm.summary["calibration_exposure_pct"] > 1 and farm.turbines.elevation_m.min() > 195


def test_the_slope_shrinks_where_the_data_cannot_carry_it():
    x = np.array([-20.0, -10, 0, 10, 20])
    sure = Correction.fitted(0.003 * x, x, 3)
    assert sure.slope_per_m == pytest.approx(0.003 * 1000 / (1000 + 2 * 0.015**2 / 5 / 0.0023**2))
    assert Correction.fitted(0.003 * x, x / 100, 3).slope_per_m < 0.002  # where least squares gives 0.3
    assert Correction.fitted(0.003 * x[:2], x[:2], 3).slope_per_m == 0
    assert sure.log_factor(np.array([500.0])) == pytest.approx(40 * sure.slope_per_m)


def test_errors_when_left_out_set_the_uncertainty(tmp_path):
    references, found = metered(tmp_path), []
    for noise in (0, 0.08):
        noisy = references.assign(measured_mwh=references.measured_mwh * (1 + noise * np.array([1, -1, 1, -1, 0])))
        farm = gisfarm.evaluate(fitted(tmp_path, noisy), points(*FARM))
        found.append(farm.layer("uncertainty").set_index("item").speed_pct["Horizontal extrapolation"])
    noisy.loc[0, "measured_mwh"] = np.nan
    blind_mwh = gisfarm.annual_energy(fitted(tmp_path, noisy), points(*FARM)).waked_mwh[0]
    assert farm.layer("reference_turbines").left_out_mwh[0] == pytest.approx(blind_mwh, rel=0.003)
    assert found[0] == pytest.approx(2 / np.sqrt(6), abs=0.01) and found[1] > 4


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("model", "V80", r"no power curve for R2 \(V80\)"),
        ("measured_mwh", 9e6, r"explains the energy of R2 \(9e\+06 MWh"),
        ("measured_mwh", 9.0, r"explains the energy of R2 \(9 MWh"),
        ("measured_mwh", 0.0, r"explains the energy of R2 \(0 MWh"),
    ],
)
def test_a_faulty_reference_is_named(column, value, message, tmp_path):
    references = metered(tmp_path).assign(model="")
    references.loc[2, column] = value
    with pytest.raises(gisfarm.InputError, match=message):
        gisfarm.annual_energy(fitted(tmp_path, references), points(*FARM))


def test_a_turbine_that_stood_for_half_the_year_is_left_out(tmp_path):
    references = metered(tmp_path)
    references.loc[3, "measured_mwh"] /= 2
    farm = gisfarm.evaluate(fitted(tmp_path, references), points(*FARM))
    assert "R3: left out of the fit" in warnings(farm)
    assert farm.summary["calibration_factor"] == pytest.approx(0.9, abs=0.003)


def test_masts_fit_the_exposure_and_keep_their_own_wind(tmp_path):
    plain = inputs_of(tmp_path, ridge)[0]
    low_ms, top_ms = speeds_ms(plain, (-1500, 1000), (1000, 1000))
    top = {"name": "Top", "location": at(1000, 1000), "height_m": 100}
    more = {"wind.masts": [top | {"table": weibull_table(tmp_path / "top.csv", 1.1 * top_ms / low_ms)}]}
    places = (-1500, 1000), (1000, 1000), (1000, 2900), (2900, 1000)
    before, after = (
        speeds_ms(inputs_of(tmp_path, ridge, more | each)[0], *places) for each in ({}, {"calibration": {}})
    )
    assert after[:2] == pytest.approx(before[:2], rel=0.003)
    assert after[2] > 1.015 * before[2] and after[3] < 0.98 * before[3]
    with pytest.raises(gisfarm.InputError, match="nothing to fit"):
        project_of(tmp_path, ridge, {"calibration": {}})


def test_a_reanalysis_is_warned_of_and_is_uncertain(tmp_path):
    rng, times = np.random.default_rng(0), pd.date_range("2020", periods=8784, freq="h")
    columns = {"time": times, "speed": 8 * rng.weibull(2, len(times)), "direction": rng.uniform(0, 360, len(times))}
    pd.DataFrame(columns).round({"speed": 2, "direction": 0}).to_csv(tmp_path / "hours.csv", index=False)
    hourly = {"wind.table": None, "wind.series": "hours.csv", "flow": None}
    for more, size_pct in (({}, 8), ({"wind.measured": True}, 4)):
        farm = gisfarm.evaluate(project_of(tmp_path, level, hourly | more), points(*FARM))
        assert farm.layer("uncertainty").speed_pct[0] == size_pct and ("reanalysis, with no" in warnings(farm)) == (
            not more
        )


def test_edition_2_follows_the_turbulence_where_it_is_known(tmp_path):
    known = {"wind.turbulence_pct": 12}
    for more, name in (({}, "jensen"), (known, "niayifar"), (known | {"wake.expansion": 0.05}, "jensen")):
        assert inputs_of(tmp_path, level, {"edition": 2, "flow": None} | more)[0].energy.wake.name == name


@needs_shared
@pytest.mark.parametrize("wind", operating.REANALYSES)
def test_each_turbine_at_kelmarsh_is_predicted_from_the_other_five(wind):
    assert rms(operating.kelmarsh_left_out_pct(operating.REANALYSES[wind])) < 3
