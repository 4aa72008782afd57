"""Flicker's reach and controls, limits by day and night, stops at night, and the countries' rule sets."""

import threading

import numpy as np
import pytest

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.impacts import mode_choice
from tests.impacts.farms import designed, evaluated, homes, points, project, warnings
from tests.impacts.test_flicker import HAMLET, ROW
from tests.site.saving import save
from tests.site.sites import read, write_surface


def test_flicker_reaches_as_far_as_the_blade_hides_a_fifth_of_the_sun(tmp_path):
    """Chords of 3.5 and 0.9 m give √(1,498² − 100²) = 1,495 m. The estimate for this rotor gives 1,719 m."""
    site = homes(tmp_path, [(x, 1000) for x in (1190, 1490, 1500, 1710, 1730)]) | {"flicker": {}}
    chords = {"turbines.0.max_chord_m": 3.5, "turbines.0.outer_chord_m": 0.9}
    for settings, reached in (
        ({}, 1),
        ({"edition": 2}, 4),
        ({"edition": 2} | chords, 2),
        ({"edition": 2, "flicker.max_distance_m": 1505}, 3),
    ):
        hours = evaluated(tmp_path, site | settings, [(0, 1000)]).layer("homes").flicker_hours
        assert (hours > 0).tolist() == [True] * reached + [False] * (5 - reached)


def test_a_small_neighbour_reaches_less_far(tmp_path):
    site = homes(tmp_path, [(1000, 1000)]) | {"flicker": {"reach": "blade"}}
    for diameter_m, shades in ((120, True), (60, False)):
        site["layout.neighbours"] = save(points([(2500, 1000)], rotor_diameter_m=[diameter_m]), tmp_path / "n.gpkg")
        assert (evaluated(tmp_path, site, [(1000, 1900)]).layer("homes").flicker_hours[0] > 0) == shades


def test_each_control_has_its_own_limit_and_loss(tmp_path):
    settings = homes(tmp_path, HAMLET) | {"flicker": {"remedy": "shutdown", "sunshine_pct": 80}}
    released, calendar, sensor = (
        evaluated(tmp_path, settings | each, ROW) for each in ({}, {"edition": 2}, {"flicker.control": "sensor"})
    )
    for farm, chance in ((released, 0.8), (calendar, 1), (sensor, 0.8)):
        lost_mwh = chance * (farm.turbines.waked_mwh * farm.turbines.shutdown_hours).sum() / 8760
        assert farm.summary["flicker_loss_mwh"] == pytest.approx(lost_mwh) and farm.violations.empty
        assert farm.layer("homes").left_flicker_max_minutes.max() <= 30
        assert ("8 real hours" in warnings(farm)) == (farm is released)
    assert 29 < calendar.layer("homes").left_flicker_hours.max() <= 30
    assert released.layer("homes").left_expected_flicker_hours.max() > 9
    assert 7.7 < sensor.layer("homes").left_expected_flicker_hours.max() <= 8
    assert "over" not in set(sensor.layer("homes").standing)


def test_a_homes_night_limit_leaves_the_days_alone(tmp_path):
    site = homes(tmp_path, [(0, 0), (0, 100), (0, 200)], noise_limit_dba=[42, 42, None], day_limit_dba=[None, 44, None])
    farm = evaluated(tmp_path, site | {"noise": {"limit_dba": 40, "day_limit_dba": 35}}, ROW)
    assert farm.layer("homes").day_limit_dba.tolist() == [35, 44, 35] and "also holds at 1 homes" in warnings(farm)
    farm = evaluated(tmp_path, site | {"noise": {"limit_dba": 40}}, ROW)
    assert farm.layer("homes").day_limit_dba.tolist() == [42, 44, 40]


@pytest.mark.parametrize(("hill_m", "least_db", "most_db"), [(70, 0, 0), (200, 2.5, 3)], ids=["hub", "tip"])
def test_a_hill_screens_only_a_hidden_tip_and_by_3_db_at_most(hill_m, least_db, most_db, tmp_path):
    ground = write_surface(tmp_path / "g.tif", lambda x, y: 200 + hill_m * np.exp(-(((x - 1000) / 100) ** 2)))
    site = homes(tmp_path, [(1600, 1000)]) | {"site.elevation": ground}
    plain, screened = (
        evaluated(tmp_path, site | {"noise.screening": each}, [(400, 1000)]).layer("homes").noise_dba[0]
        for each in (False, True)
    )
    assert least_db - 1e-6 <= plain - screened <= most_db + 1e-6


def test_a_turbine_stops_at_night_only_where_no_mode_is_quiet_enough(tmp_path):
    site, xy = homes(tmp_path, [(300, 1000)]), [(600, 1000), (1900, 100)]
    noise = {"limit_dba": 36, "day_limit_dba": 60, "night_hours": 6}
    assert "noise.stop_at_night" in evaluated(tmp_path, site | {"noise": noise}, xy).violations.message[0]
    site["noise"] = noise | {"stop_at_night": True}
    farm = evaluated(tmp_path, site, xy, draft=False)
    assert farm.violations.empty and farm.turbines.noise_mode.tolist() == ["stopped", "0"]
    assert farm.turbines.noise_loss_mwh[0] == pytest.approx(farm.turbines.waked_mwh[0] / 4)
    assert evaluated(tmp_path, site, farm.turbines).summary["net_mwh"] == pytest.approx(farm.summary["net_mwh"])
    assert evaluated(tmp_path, site | {"noise.limit_dba": 43}, xy).turbines.noise_mode[0] in ("2", "3")


def test_the_search_uses_stops_where_nothing_else_fits(tmp_path):
    noise = {"limit_dba": 30, "day_limit_dba": 60, "stop_at_night": True}
    farm = designed(tmp_path, homes(tmp_path, [(1000, 1000)]) | {"layout.count": 8, "noise": noise})
    assert farm.violations.empty and 0 < (farm.turbines.noise_mode == "stopped").sum() < 8


def test_a_rule_set_fills_what_is_left_out(tmp_path):
    german = project(tmp_path, {"permit_rules": "germany", "noise.limit_dba": 40})
    assert (german.noise.method, german.noise.margin_db, german.noise.limit_dba) == ("interim", 2.1, 40)
    assert german.flicker.reach == "blade"
    site = homes(tmp_path, [(1700, 1000)]) | {"permit_rules": "uk", "edition": 2}
    assert project(tmp_path, site).flicker.reach == "diameters"
    farm = evaluated(tmp_path, site, ROW)
    assert farm.layer("homes").loc[0, ["noise_limit_dba", "day_limit_dba"]].tolist() == [43, 35]
    assert set(farm.turbines.noise_mode) == {"0"} != set(farm.turbines.day_noise_mode)
    with pytest.raises(gisfarm.InputError, match=r"permit_rules: they need site\.homes"):
        read(tmp_path, {"permit_rules": "uk"})
    with pytest.raises(gisfarm.InputError, match="permit_rules should be 'germany' or 'uk'"):
        project(tmp_path, {"permit_rules": "France"})


@pytest.mark.parametrize("cause", ["deadline", "stop"])
def test_the_solver_is_not_waited_for(cause, monkeypatch):
    rng, solve, release = np.random.default_rng(0), mode_choice.milp, threading.Event()
    effort, waited = Effort().limited(0) if cause == "deadline" else Effort(), []

    def endless_if_whole(*arguments, integrality, **options):
        if integrality:
            effort.stop.set()
            waited.append(release.wait(20))
        return solve(*arguments, integrality=integrality, **options)

    monkeypatch.setattr(mode_choice, "milp", endless_if_whole)
    load = rng.uniform(0.1, 0.25, (5, 9, 1)) * [1, 0.7, 0.4]
    found = mode_choice.cheapest_modes(rng.uniform(1, 2, (9, 1)) * [0, 1, 3], load, np.ones((9, 3), bool), effort)
    assert not waited and effort.spent and load[:, np.arange(9), found].sum(axis=1).max() <= 1 + 1e-6
    release.set()
