"""The flow over hills, against formulas, measurements and WAsP."""

import numpy as np
import pytest

import gisfarm
from benchmarks import flow as cases
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.workflows.check import check_project
from tests.flow.hills import at, inputs_of, level, points, project_of, ridge, speeds_ms
from tests.site.saving import UTM
from tests.site.sites import read, said
from tests.support import needs_shared

WAVE_M, AMPLITUDE_M = 2000, 20


@pytest.mark.parametrize("height_m", [30, 100])
@pytest.mark.parametrize("bearing_deg", [90, 30])
def test_a_sine_hill_gives_the_formulas_values(tmp_path, height_m, bearing_deg):
    k, unit = 2 * np.pi / WAVE_M, np.array([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))])
    crest = np.array([1025, 1025])
    project = project_of(
        tmp_path,
        lambda x, y: 200 + AMPLITUDE_M * np.cos(k * ((x - 1025) * unit[0] + (y - 1025) * unit[1])),
        {"flow.lee": False},
    )
    places = points(crest, crest + unit * WAVE_M / 2, crest + unit * WAVE_M / 4)
    slope = AMPLITUDE_M * k * np.exp(-k * height_m)
    gain = slope * (np.log(1 / k / 0.05) / np.log(height_m / 0.05)) ** 2

    across = gisfarm.speed_up(project, places, direction_deg=bearing_deg, height_m=height_m)
    assert across["speed_up"].to_numpy() - 1 == pytest.approx([gain, -gain, 0], abs=0.015 * gain)
    assert across["inflow_deg"].to_numpy() == pytest.approx([0, 0, np.degrees(np.arctan(slope))], abs=0.05)
    along = gisfarm.speed_up(project, places, direction_deg=bearing_deg + 90, height_m=height_m)
    assert along["speed_up"].to_numpy() == pytest.approx(1, abs=0.015 * gain)
    # Only the part of the wind that crosses the crest gains, so the wind turns towards the crossing.
    slanting = gisfarm.speed_up(project, places, direction_deg=bearing_deg + 45, height_m=height_m).iloc[0]
    assert slanting["speed_up"] == pytest.approx(np.hypot(1 + gain, 1) / np.sqrt(2), abs=0.015 * gain)
    assert slanting["turn_deg"] == pytest.approx(np.degrees(np.arctan2(1, 1 + gain)) - 45, abs=0.05)


def test_the_lee_term_slows_only_low_wind_behind_steep_ground(tmp_path):
    def wall(x, y):
        return 100 + np.clip(0.4 * (500 - np.abs(x - 25)), 0, None)

    def share(direction_deg, height_m):
        wind = {"direction_deg": direction_deg, "height_m": height_m}
        with_lee, without = (project_of(tmp_path, wall, {"flow.lee": lee}) for lee in (True, False))
        return np.divide(
            *(gisfarm.speed_up(p, points((1025, 1025)), **wind)["speed_up"][0] for p in (with_lee, without))
        )

    # The crest is 200 m high and 1 km upwind. The rays' steps may pass a little beside it.
    assert share(270, 50) == pytest.approx(1 - (0.15 / 0.3) * (0.2 / 0.3), abs=0.05)
    assert share(90, 50) == share(270, 210) == pytest.approx(1)


@pytest.mark.parametrize("slope", [0.25, 0.4, 0.6])
def test_rix_on_a_plane_is_the_share_of_directions_that_are_steep(tmp_path, slope):
    project = project_of(tmp_path, lambda x, y: 4500 + slope * (x - 1000), {"flow.sea_level_m": -500})
    found = gisfarm.speed_up(project, points((1000, 1000)), direction_deg=0, height_m=100)
    assert found["rix_pct"][0] == pytest.approx(100 * np.arccos(min(0.3 / slope, 1)) / (np.pi / 2), abs=3)


def test_steep_ground_is_warned_of_and_its_turbines_are_named(tmp_path):
    def rugged(x, y):
        return 400 + 90 * np.sin(x / 150) * (x > 0) + 0 * y

    design = gisfarm.evaluate(project_of(tmp_path, rugged, {"wind.location": at(-3000, 1000)}), points((1180, 900)))
    (turbine,), notes = (
        design.turbines.itertuples(),
        " ".join(design.layer("notes").query("level == 'warning'")["message"]),
    )
    assert turbine.rix_pct > 20
    assert turbine.delta_rix_pct == pytest.approx(turbine.rix_pct - design.layer("masts")["rix_pct"][0])
    assert "The ground is steep" in notes
    assert f"out of its range at {turbine.turbine_id}," in notes
    assert "overstates" in notes


@pytest.mark.parametrize("sea", ["nodata", "sea floor"])
def test_the_sea_is_level_water_however_it_is_stored(tmp_path, sea):
    def coast(fill):
        return lambda x, y: np.where(x < -500, fill(x), np.clip(0.08 * (x + 500), 0, 100))

    place, mast = (700, 1000), {"wind.location": at(1900, 1000)}
    zeros = speeds_ms(inputs_of(tmp_path, coast(lambda x: 0), mast)[0], place)
    stored = coast((lambda x: np.nan) if sea == "nodata" else (lambda x: 0.06 * (x + 500)))
    inputs, notes = inputs_of(tmp_path, stored, mast)
    assert speeds_ms(inputs, place) == pytest.approx(zeros, rel=1e-3)
    assert "taken as water" in said(notes, "info")
    assert not notes.warnings


def test_a_hole_is_bridged_and_a_thin_margin_is_warned_of(tmp_path):
    whole, notes = inputs_of(tmp_path, ridge)
    assert not notes.warnings
    holed, notes = inputs_of(tmp_path, lambda x, y: np.where(np.hypot(x - 1000, y - 2500) < 150, np.nan, ridge(x, y)))
    assert speeds_ms(holed, (1000, 1000)) == pytest.approx(speeds_ms(whole, (1000, 1000)), rel=1e-3)
    assert not notes.warnings
    clipped, notes = inputs_of(tmp_path, ridge, span_m=(-2000, 3000))
    assert speeds_ms(clipped, (1000, 1000)) == pytest.approx(speeds_ms(whole, (1000, 1000)), rel=0.01)
    assert "only 1.0 km beyond the site" in said(notes)
    assert "km beyond the mast of wind.location" in said(notes)


@pytest.mark.parametrize(
    ("ground", "more", "cause"),
    [
        (
            ridge,
            {"wind.location": at(-9000, 0)},
            r"wind.location: the mast, at \(391000, 3800000\), is outside the terrain",
        ),
        (lambda x, y: np.where(abs(x + 1500) < 200, np.nan, ridge(x, y)), {}, "stands on nodata in site.elevation"),
        (ridge, {"wind.location": [59.9, 34.3]}, "km from the site.*in the working CRS"),
        (ridge, {"site.elevation": None}, r"\[flow\] needs site.elevation"),
        (ridge, {"wind.location": None}, r"\[flow\] needs wind.location"),
        (ridge, {"flow.land_cover": "corine"}, "describe flow.roughness"),
    ],
)
def test_what_the_flow_lacks_is_named(tmp_path, ground, more, cause):
    with pytest.raises(InputError, match=cause):
        inputs_of(tmp_path, ground, more)


def test_check_without_a_boundary_still_looks_at_the_mast(tmp_path):
    def checked(ground, more):
        notes = Notes()
        check_project(project_of(tmp_path, ground, {"site.boundary": None, "crs": UTM} | more), None, [], notes)
        return said(notes)

    assert "steep" not in checked(ridge, {})
    assert "The ground is steep" in checked(lambda x, y: 400 + 90 * np.sin(x / 150), {})
    with pytest.raises(InputError, match=r"wind.location: the mast, .* is outside the terrain"):
        checked(ridge, {"wind.location": at(-9000, 0)})


def test_a_sheltered_mast_is_warned_of(tmp_path):
    valley = inputs_of(
        tmp_path, lambda x, y: 600 - 2 * ridge(x, y), {"wind.location": at(1000, 0), "wind.height_m": 30}
    )
    assert "Mast is sheltered" in said(valley[1])


def test_a_mast_may_come_from_a_file_in_any_crs(tmp_path):
    points((-1500, 1000), (0, 0)).assign(name=["M1", "M2"]).to_crs(4326).to_file(tmp_path / "masts.geojson")
    source = {"path": "masts.geojson", "where": "name = 'M1'"}
    assert inputs_of(tmp_path, level, {"wind.location": source})[0].wind.mast_xy[0] == pytest.approx(at(-1500, 1000))
    with pytest.raises(InputError, match=r"2 points.*`where`"):
        inputs_of(tmp_path, level, {"wind.location": "masts.geojson"})


def test_ignored_hills_are_warned_of(tmp_path):
    assert "Add [flow] and wind.location" in said(inputs_of(tmp_path, ridge, {"flow": None})[1])
    assert not inputs_of(tmp_path, lambda x, y: 120 + ridge(x, y) / 20, {"flow": None})[1].warnings
    assert not read(tmp_path)[1].warnings


def test_speed_up_keeps_the_rows_and_marks_unknown_ground(tmp_path):
    project = project_of(tmp_path, ridge)
    given = points((1000, 1000), (0, 1000), (12_000, 0)).set_axis(["top", "foot", "beyond"]).to_crs(4326)
    found = gisfarm.speed_up(project, given, direction_deg=[270, 270, 0], height_m=80)
    assert found.crs == given.crs
    assert found["speed_up"]["top"] > 1.1 > 1 > found["speed_up"]["foot"]
    assert found.drop(columns="geometry").loc["beyond"].isna().all()
    assert gisfarm.speed_up(project, given[:0], direction_deg=0, height_m=80).columns.equals(found.columns)
    for wind, cause in (({"height_m": 0}, "height_m must lie"), ({"height_m": [1, 2]}, "one for each of the 3")):
        with pytest.raises(InputError, match=cause):
            gisfarm.speed_up(project, given, direction_deg=0, **wind)
    with pytest.raises(InputError, match=r"needs \[flow\]"):
        gisfarm.speed_up(project_of(tmp_path, ridge, {"flow": None}), given, direction_deg=0, height_m=80)


@needs_shared
def test_askervein_as_measured():
    every_run, _, hilltop = cases.askervein_readings().values()
    assert len(every_run) == 232
    assert cases.rms(cases.askervein_errors(every_run)) <= 0.09
    assert cases.rms(cases.askervein_errors(hilltop)) <= 0.07


@needs_shared
def test_parque_ficticio_as_wasp_has_it():
    speed_up, turn_deg, rix, roughness = (cases.rms(error) for _, error in cases.linear_errors(every=3).values())
    assert speed_up <= 0.022
    assert turn_deg <= 1
    assert rix <= 0.5
    assert roughness <= 0.012


@needs_shared
def test_a_steep_mountain_is_predicted_better_than_by_no_model():
    ours, measured = cases.butte_speed_ups()
    assert cases.rms(ours - measured) < min(cases.rms(measured - 1), 0.4)


def test_on_rugged_ground_the_speed_up_shrinks_with_the_ruggedness(tmp_path):
    def cone(x, y):
        return 100 + np.clip(0.5 * (1400 - np.hypot(x - 1000, y - 1000)), 0, None)

    bounded, linear = (
        gisfarm.speed_up(
            project_of(tmp_path, cone, {"flow.lee": lee}), points((1000, 1000)), direction_deg=0, height_m=100
        )
        for lee in (True, False)
    )
    assert linear.rix_pct[0] == pytest.approx(40, abs=2)
    assert bounded.speed_up[0] - 1 == pytest.approx((linear.speed_up[0] - 1) / 4, rel=0.06)
