import runpy
from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.geo.surface import Grid
from gisfarm.impacts import iso9613
from gisfarm.impacts.mode_choice import cheapest_modes
from gisfarm.impacts.propagation import Propagation
from gisfarm.impacts.towers import Towers
from gisfarm.project.impacts import NoiseSettings
from gisfarm.site.turbines import Layout
from tests.impacts.farms import designed, evaluated, homes, points, warnings
from tests.impacts.references import coloane_errors_db, iso_errors_db
from tests.site.saving import save
from tests.site.sites import ORIGIN, read, write_surface
from tests.support import SHARED, needs_shared

ROW = [(400, 1000), (800, 1000), (1200, 1000), (1600, 1000)]


@needs_shared
def test_the_iso_cases():
    errors = iso_errors_db()
    assert len(errors) == 7 and max(errors.values()) < 0.05, errors


@needs_shared
def test_windpros_printout(tmp_path):
    assert np.abs(coloane_errors_db(tmp_path)).max() < 0.05


@needs_shared
def test_the_standards_table_of_air():
    for row in pd.read_csv(SHARED / "data/noise/iso9613_air/octaves_db_per_km.csv").to_numpy():
        assert iso9613.air_db_per_km(row[0] + 1e-9, row[1]) == pytest.approx(row[2:], abs=0.06, rel=0.005)


@needs_shared
@pytest.mark.parametrize("factor", [0, 0.5, 1, None])
def test_random_paths_agree_with_the_reference(factor):
    reference, rng = runpy.run_path(str(SHARED / "reference.py"))["attenuation_db"], np.random.default_rng(0)
    towers = Towers(rng.uniform(0, 6000, (12, 2)), rng.uniform(0, 300, 12), rng.uniform(30, 160, 12), np.full(12, 50))
    settings = NoiseSettings(method="interim" if factor is None else "iso9613")
    found = Propagation(settings, factor or 0).attenuation_db(towers, np.zeros((1, 2)), np.array([120.0]))[0]
    sources = np.column_stack([towers.xy, towers.ground_m, towers.hub_height_m])
    assert found == pytest.approx(np.array([reference(each, (0, 0, 120, 4), factor) for each in sources]), abs=1e-9)


def test_the_barrier_term_by_hand():
    """The detour is 20 m, so Kmet = exp(−2,510 / 2,000) = 0.2851, and Dz = 10 lg(3 + 0.3354 f), up to 20 dB."""
    path = np.array([600.0]), np.array([420.0]), np.array([1000.0])
    assert iso9613.barrier_db(*path, np.zeros(8))[0] == pytest.approx([13.83, 16.52, 19.39, *[20] * 5], abs=0.01)
    ground_db = np.array([-3, 2, 5, 25, 0, 0, 0, 0])
    assert iso9613.barrier_db(*path, ground_db)[0, :4] == pytest.approx([13.83, 14.52, 14.39, 0], abs=0.01)


def test_the_alternative_ground_term_by_hand():
    """At 1,000 m, a path 20 m high gives 4.8 − 0.04 × 17.3, less 3.007 dB. At 160 m only 10 lg(1 + 16 / 17) is left."""
    slant_m = np.array([1000.0, 160.0])
    found = iso9613.alternative_ground_db(np.sqrt(slant_m**2 - 96**2), slant_m, 100, 4, np.array([20, 52]))
    assert found[:, 0] == pytest.approx([1.101, -2.881], abs=0.001)


def test_one_turbine_by_hand(tmp_path):
    """At 1,000 m from the hub: 71 dB of spreading, 3 dB back from the ground, and a kilometre of air."""
    settings = homes(tmp_path, [(1000 + np.sqrt(1000**2 - 96**2), 1000)]) | {"turbines.0.sound": 105}
    farm = evaluated(tmp_path, settings | {"noise": {"method": "interim", "margin_db": 2.1}}, [(1000, 1000)])
    bands = np.array([86.6 - 0.1, 93.6 - 0.4, 97 - 1, 99.6 - 1.9, 99.4 - 3.7, 96.5 - 9.7, 91.7 - 32.8, 82.2 - 117])
    assert farm.layer("homes").noise_dba[0] == pytest.approx(10 * np.log10(np.sum(10 ** (bands / 10))) - 68 + 2.1)
    assert farm.turbines.noise_mode.tolist() == ["normal"] and "1 of 1 homes have no noise limit" in warnings(farm)


@pytest.mark.parametrize(
    ("height_at", "screening", "change_db"),
    [
        (lambda x, y: 0 * x, False, -2),
        (lambda x, y: -90 * np.exp(-(((x - 1000) / 250) ** 2)), False, 1),
        (lambda x, y: 130 * np.exp(-(((x - 1000) / 100) ** 2)), False, -2),
        (lambda x, y: 130 * np.exp(-(((x - 1000) / 100) ** 2)), True, -4),
        (lambda x, y: 70 * np.exp(-(((x - 1000) / 100) ** 2)), True, -2),
    ],
    ids=["level", "valley", "hill", "hidden tip", "hidden hub"],
)
def test_the_uks_corrections(height_at, screening, change_db, tmp_path):
    ground = write_surface(tmp_path / "ground.tif", lambda x, y: 200 + height_at(x, y))
    site = homes(tmp_path, [(1600, 1000)]) | {"site.elevation": ground}
    plain, uk = (
        evaluated(tmp_path, site | {"noise": noise}, [(400, 1000)]).layer("homes").noise_dba[0]
        for noise in ({}, {"method": "ioa", "screening": screening})
    )
    assert uk - plain == pytest.approx(change_db)


def test_neighbours_count_by_their_own_sound_power(tmp_path):
    site = homes(tmp_path, [(2000, 1000)]) | {"noise": {"limit_dba": 60}}
    alone = evaluated(tmp_path, site, [(1400, 1000)]).layer("homes").noise_dba[0]
    for stated, more_db in ((np.nan, 3.01), (106 + 10 * np.log10(3), 6.02)):
        site["layout.neighbours"] = save(points([(2600, 1000)], sound_power_dba=[stated]), tmp_path / "others.gpkg")
        home = evaluated(tmp_path, site, [(1400, 1000)]).layer("homes").iloc[0]
        assert home.noise_dba - alone == pytest.approx(more_db, abs=0.05)
    (broken,) = evaluated(tmp_path, site | {"noise": {"limit_dba": 40}}, [(1400, 1000)]).violations.message
    assert f"The neighbours alone make {home.neighbours_noise_dba:.1f}" in broken


def test_the_programme_finds_what_trying_every_choice_does():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        lost = np.sort(rng.uniform(0, 100, (7, 4)), axis=1) * [0, 1, 1, 1]
        load = rng.uniform(0, 0.45, (5, 7, 1)) * np.sort(rng.uniform(0.1, 1, (7, 4)), axis=1)[:, ::-1] * [1, 1, 1, 0.3]
        every = np.array(list(product(range(4), repeat=7)))
        keeps = (load[:, np.arange(7), every].sum(axis=2) <= 1).all(axis=0)
        best = lost[np.arange(7), every[keeps]].sum(axis=1).min()
        exact, draft = (cheapest_modes(lost, load, np.ones((7, 4), bool), Effort(draft=each)) for each in (False, True))
        assert lost[np.arange(7), exact].sum() == pytest.approx(best)
        assert load[:, np.arange(7), draft].sum(axis=1).max() <= 1 + 1e-6


def test_the_modes_are_the_best_by_the_true_energy(tmp_path):
    settings = homes(tmp_path, [(700, 1550), (1500, 400)]) | {"noise": {"limit_dba": 41}}
    farm = evaluated(tmp_path, settings, ROW, draft=False)
    curtailment, xy = read(tmp_path, settings)[0].impacts.curtailment, ORIGIN + ROW
    every, layout = np.array(list(product(range(4), repeat=4))), Layout(xy, np.zeros(4, int))
    allowed = every[curtailment.noise.level_dba(layout, every).max(axis=(1, 2)) <= 41]
    best_mwh = curtailment.waked_mwh(layout, allowed).sum(axis=1).max()
    step = farm.layer("losses").set_index("item").loc["Noise curtailment"]
    assert farm.violations.empty and step.loss_mwh > 100
    assert step.remaining_mwh == pytest.approx(best_mwh, rel=1e-6)


def test_a_night_limit_costs_the_nights_share(tmp_path):
    settings = homes(tmp_path, [(700, 1550)])
    always = evaluated(tmp_path, settings | {"noise": {"limit_dba": 41}}, ROW)
    nightly = evaluated(tmp_path, settings | {"noise": {"limit_dba": 41, "day_limit_dba": 55, "night_hours": 6}}, ROW)
    assert nightly.summary["noise_loss_mwh"] == pytest.approx(always.summary["noise_loss_mwh"] / 4)
    assert nightly.turbines.noise_mode.equals(always.turbines.noise_mode)
    assert set(nightly.turbines.day_noise_mode) == {"0"}
    home = nightly.layer("homes").iloc[0]
    assert home.noise_dba <= 41 < home.day_noise_dba == home.normal_noise_dba


def test_a_given_mode_is_kept_and_an_excess_is_listed(tmp_path):
    settings = homes(tmp_path, [(700, 1400), (1900, 100)], noise_limit_dba=[40, None]) | {"noise": {"limit_dba": 45}}
    farm = evaluated(tmp_path, settings, points(ROW, noise_mode=["Mode 0", "0", None, "2"]))
    assert farm.turbines.noise_mode[[0, 1, 3]].tolist() == ["0", "0", "2"]
    assert farm.violations[["rule", "subject_id"]].to_numpy().tolist() == [["noise", "H001"]]
    with pytest.raises(gisfarm.InputError, match="T01 has the noise mode '9', but its type has only 0, 1, 2, 3"):
        evaluated(tmp_path, settings, points(ROW[:1], noise_mode=["9"]))


def test_over_a_background_the_limit_binds_below_the_loudest_speed(tmp_path):
    curves = ["curve,speed_ms,night_dba,day_dba", "wood,3,40,45", "wood,12,60,60", "open,5,25,45", "open,8,45,45"]
    (tmp_path / "background.csv").write_text("\n".join(curves))
    noise = {"limit_dba": 35, "background": "background.csv", "quiet_modes": False}
    settings = homes(tmp_path, [(1000, 1600), (1000, 400)], background=["Open", None]) | {"noise": noise}
    farm = evaluated(tmp_path, settings, ROW, draft=False)
    rows = farm.layer("noise_by_speed").query("home_id == 'H001' and period == 'night'")
    assert rows.limit_dba.to_numpy() == pytest.approx(np.maximum(35, np.interp(rows.speed_ms, [5, 8], [30, 50])))
    (broken,) = farm.violations.message
    assert broken.startswith("H001") and "by night at 5." in broken
    assert farm.layer("homes").noise_dba[0] < rows.noise_dba.max() - 1


@pytest.mark.parametrize("method", ["iso9613", "ioa"])
def test_a_home_on_a_contour_hears_its_level(method, tmp_path):
    ground = write_surface(tmp_path / "g.tif", lambda x, y: 300 + 0.05 * x + 0.02 * y, 50, (-4000, 6000))
    site = {"site.elevation": ground, "noise": {"method": method}}
    contours = evaluated(tmp_path, homes(tmp_path, [(0, 0)]) | site, ROW, draft=False).layer("noise_contours")
    on_lines = [
        (row.noise_dba, xy) for row in contours[:3].itertuples() for xy in shapely.get_coordinates(row.geometry)
    ]
    levels, xy = zip(*on_lines, strict=True)
    heard = evaluated(tmp_path, homes(tmp_path, xy - ORIGIN) | site, ROW).layer("homes").noise_dba
    assert set(levels) == {35, 40, 45} and heard.to_numpy() == pytest.approx(levels, abs=0.1)


def test_a_raster_of_ground_is_read_along_the_path():
    """Water under the receiver's last 120 m is as loud as hard ground there."""
    towers = Towers(np.array([[1000.0, 0]]), np.zeros(1), np.array([20.0]), np.array([30.0]))
    factor = Grid(np.tile(np.arange(-95, 1200, 10) > 120, (20, 1)).astype(float), -100, 100, 10)
    found = Propagation(NoiseSettings(), factor).attenuation_db(towers, np.zeros((1, 2)), np.zeros(1))[0, 0]
    hard = Propagation(NoiseSettings(), 0.0).attenuation_db(towers, np.zeros((1, 2)), np.zeros(1))[0, 0]
    assert (found - hard)[-1] == pytest.approx(1.5 + 3 * (1 - 720 / 1000), abs=0.03)


def test_the_search_chooses_places_and_modes_together(tmp_path):
    ring = 1000 + 1150 * np.column_stack([np.sin(np.arange(8)), np.cos(np.arange(8))])
    settings = homes(tmp_path, ring) | {"layout.count": 8, "noise": {"limit_dba": 39, "day_limit_dba": 42}}
    farm = designed(tmp_path, settings)
    assert farm.violations.empty and farm.summary["quiet_turbine_count"] > 0
    blind = evaluated(tmp_path, settings, designed(tmp_path, settings | {"noise": None}).turbines[["geometry"]])
    assert len(blind.violations) or blind.summary["net_mwh"] < farm.summary["net_mwh"]


def test_a_limit_that_no_layout_keeps(tmp_path):
    settings = homes(tmp_path, [(1000, 1000)], home_id=["Mill"]) | {"layout.count": 12, "noise": {"limit_dba": 30}}
    with pytest.raises(gisfarm.InfeasibleError, match=r"noise, at Mill\. The most found to fit is \d") as refusal:
        designed(tmp_path, settings)
    assert refusal.value.exit_status == 3
    fit = int(str(refusal.value).split("fit is ")[1].split(":")[0])
    assert designed(tmp_path, settings | {"layout.count": fit}).violations.empty
