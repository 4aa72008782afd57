"""From masts to turbines: energy, turning, air density, several masts, and maps of the wind."""

import numpy as np
import pytest
from scipy.special import gamma

import gisfarm
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_inputs
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.maps import write_map
from gisfarm.outputs.report import write_report
from gisfarm.site.turbines import Layout
from tests.flow.hills import A_MS, FREQUENCY, at, inputs_of, level, points, project_of, ridge, speeds_ms, weibull_table
from tests.site.sites import ORIGIN, said, write_surface
from tests.support import SAMPLE

PLACES = [(0, 1000), (500, 1000), (1000, 1000), (1000, 1500), (1600, 900)]
LAYOUT = Layout(ORIGIN + np.array(PLACES, float), np.zeros(5, np.int64))
MAST_MS = FREQUENCY @ A_MS * gamma(1 + 1 / 2.1)


def energy(inputs):
    return inputs.energy.annual(LAYOUT)


@pytest.mark.parametrize(
    "more",
    [{}, {"wind.height_m": 60}, {"wind.height_m": 60, "wind.shear": 0.2}, {"wind.table": "wind.csv"}],
    ids=["at the hub", "log law", "shear", "bins"],
)
def test_flat_ground_gives_the_energy_of_a_project_without_flow(tmp_path, more):
    with_flow, without = (energy(inputs_of(tmp_path, level, more | {"flow": flow})[0]) for flow in ({}, None))
    assert np.array(with_flow) == pytest.approx(np.array(without), rel=1e-12)


def test_the_masts_own_place_gets_its_own_wind(tmp_path):
    inputs, _ = inputs_of(tmp_path, ridge, {"wind.location": at(810, 1010), "wind.height_m": 60})
    local = inputs.wind.local(np.array([at(810, 1010)]), np.array([60.0]))
    assert local.speedup == pytest.approx(1, abs=1e-3)
    assert local.weight == pytest.approx(1, abs=3e-3)


def test_a_shear_is_the_masts_own_and_the_log_law_is_that_of_flat_ground(tmp_path):
    """On a hilltop the wind gains less with height, which a shear measured there already shows."""
    top = {"wind.location": at(1000, 1000), "wind.height_m": 40}
    measured, _ = inputs_of(tmp_path, ridge, top | {"wind.shear": 0.08})
    assert speeds_ms(measured, (1000, 1000)) == pytest.approx(MAST_MS * 2.5**0.08, rel=2e-3)
    modelled, _ = inputs_of(tmp_path, ridge, top)
    low, high = modelled.wind.speed_up(np.array([at(1000, 1000)] * 2), np.array([40.0, 100.0]))
    expected_ms = MAST_MS * np.log(100 / 0.05) / np.log(40 / 0.05) * high / low
    assert speeds_ms(modelled, (1000, 1000)) == pytest.approx(expected_ms, rel=0.01)
    assert high < 0.96 * low


def test_energy_is_that_of_each_direction_carried_by_hand(tmp_path):
    """Turning moves wind between directions, and must neither make nor lose any."""
    inputs, _ = inputs_of(tmp_path, ridge)
    climate, kind, model = inputs.wind.climate, inputs.types[0], inputs.wind.model
    flow = model.over_terrain(np.vstack([LAYOUT.xy, at(-1500, 1000)]), climate.direction_deg, 100.0)
    speed_ms = (flow.speed_up[:-1] / flow.speed_up[-1])[:, :, None] * climate.speed_ms
    by_hand = 8.76 * (np.interp(speed_ms, kind.speed_ms, kind.power_kw, 0, 0) * climate.probability).sum(axis=(1, 2))
    assert energy(inputs).gross_mwh == pytest.approx(by_hand, rel=3e-3)
    assert by_hand[2] > 1.15 * by_hand[0]

    share = climate.probability.sum(axis=1)
    turned_deg = climate.direction_deg + flow.turn_deg[2] - flow.turn_deg[-1]
    local = share * inputs.wind.local(LAYOUT.xy[2:3], np.array([100.0])).weight[0]
    across = [p @ np.cos(2 * np.radians(d)) for p, d in ((share, turned_deg), (local, climate.direction_deg))]
    assert local.sum() == pytest.approx(1)
    assert across[1] == pytest.approx(across[0], abs=0.01)
    assert across[1] < share @ np.cos(2 * np.radians(climate.direction_deg)) - 0.05


def test_wakes_follow_the_ground(tmp_path):
    westerly = tmp_path / "west.csv"
    westerly.write_text("direction_deg,speed_ms,probability\n270,8,1\n")
    row = Layout(ORIGIN + np.array([(0, 1000.0), (1000, 1000)]), np.zeros(2, np.int64))
    losses = []
    for flow in ({}, None):
        inputs, _ = inputs_of(
            tmp_path, lambda x, y: 900 + 0.25 * np.clip(x, -500, 1500), {"flow": flow, "wind.table": str(westerly)}
        )
        found = inputs.energy.annual(row)
        losses.append(1 - found.waked_mwh[1] / found.gross_mwh[1])
    assert losses[0] > 0.05
    assert losses[1] == 0


def test_air_density_follows_each_hub_unless_it_is_given(tmp_path):
    def slope(x, y):
        return 1500 + 0.2 * np.clip(x, 0, 2000)

    project = project_of(tmp_path, slope)
    own = project.wind.model_dump(exclude_unset=True, exclude={"air_density"})
    design = gisfarm.evaluate(project_of(tmp_path, slope, {"wind": own}), points((0, 1000), (2000, 1000)))
    # The standard atmosphere's table, at 1,600 and 2,000 m.
    assert design.turbines["air_density"].to_numpy() == pytest.approx([1.0476, 1.0065], abs=1e-3)
    assert '"air_density"' not in design.provenance["project"].split('"turbines"')[0]
    for index, turbine in design.turbines.iterrows():
        given = gisfarm.evaluate(
            project_of(tmp_path, slope, {"wind.air_density": turbine["air_density"]}), design.turbines
        )
        assert given.turbines["gross_mwh"][index] == pytest.approx(turbine["gross_mwh"], rel=3e-3)
        assert given.turbines["mean_speed_ms"][index] == pytest.approx(turbine["mean_speed_ms"], rel=1e-4)


def second_mast(folder, x, y, **table):
    return [
        {"name": "East", "location": at(x, y), "table": weibull_table(folder / "east.csv", **table), "height_m": 100}
    ]


def test_masts_are_weighted_by_distance_and_predict_each_other(tmp_path):
    masts = {"wind.location": at(25, 1025), "wind.masts": second_mast(tmp_path, 2025, 1025, scale=1.1)}
    inputs, notes = inputs_of(tmp_path, level, masts)
    found = speeds_ms(inputs, (25, 1025), (525, 1025), (1025, 1025), (2025, 1025))
    assert found == pytest.approx(MAST_MS * np.array([1, 1.01, 1.05, 1.1]), rel=1e-3)
    assert "The worst is East to Mast, at +10.0 %" in said(notes)
    design = gisfarm.evaluate(inputs.project, points((1000, 1000)))
    assert design.layer("mast_predictions")["error_pct"].to_numpy() == pytest.approx([-9.09, 10], abs=0.02)
    assert design.summary["cross_prediction_pct"] == pytest.approx(9.56, abs=0.02)


def test_a_place_follows_the_mast_that_is_like_it(tmp_path):
    """Midway between a mast on the plain and one on the ridge, a turbine on the ridge trusts the second."""
    alone, _ = inputs_of(tmp_path, ridge, {"wind.location": at(0, 1000)})
    on_top = float(speeds_ms(alone, (1000, 0))[0]) / MAST_MS
    masts = {"wind.location": at(0, 1000), "wind.masts": second_mast(tmp_path, 1000, 0, scale=1.1 * on_top)}
    both, _ = inputs_of(tmp_path, ridge, masts)
    assert 1.06 < (speeds_ms(both, (1000, 1000)) / speeds_ms(alone, (1000, 1000)))[0] < 1.1


def test_a_further_mast_keeps_its_own_rose_and_distribution(tmp_path):
    masts = second_mast(tmp_path, 1025, 1025, scale=0.9, k=3.0, shift=3)
    both, _ = inputs_of(tmp_path, level, {"wind.masts": masts})
    alone, _ = inputs_of(tmp_path, level, {"wind.table": masts[0]["table"], "flow": None})
    place = Layout(np.array([at(1025, 1025)]), np.zeros(1, np.int64))
    assert np.array(both.energy.annual(place)) == pytest.approx(np.array(alone.energy.annual(place)), rel=0.01)
    rose = both.wind.local(place.xy, np.array([100.0])).weight[0] * both.wind.climate.probability.sum(axis=1)
    assert np.abs(rose - alone.wind.climate.probability.sum(axis=1)).sum() < 0.1


def test_masts_need_flow_and_their_problems_name_them(tmp_path):
    masts = second_mast(tmp_path, 0, 0)
    with pytest.raises(InputError, match=r"only with \[flow\]"):
        inputs_of(tmp_path, level, {"wind.masts": masts, "flow": None})
    with pytest.raises(InputError, match=r"wind.masts.East: .*height_m is required"):
        inputs_of(tmp_path, level, {"wind.masts": [masts[0] | {"height_m": None}]})
    with pytest.raises(InputError, match=r"wind.masts.East.location: .* outside the terrain"):
        inputs_of(tmp_path, level, {"wind.masts": [masts[0] | {"location": at(20_000, 0)}]})


def test_a_lib_needs_no_mast(tmp_path):
    sectors = " ".join(f"{100 * f:g}" for f in FREQUENCY)
    levels = "\n".join(f"{' '.join(f'{a * gain:.3f}' for a in A_MS)}\n{' 2.1' * 12}" for gain in (0.9, 1, 1.1))
    (tmp_path / "atlas.lib").write_text("Invented\n2 3 12\n0.03 0.1\n50 100 200\n" + f"{sectors}\n{levels}\n" * 2)
    inputs, notes = inputs_of(tmp_path, ridge, {"wind.table": "atlas.lib", "wind.location": None})
    speed_up = inputs.wind.speed_up(LAYOUT.xy, np.full(5, 100.0))
    assert energy(inputs).mean_speed_ms == pytest.approx(MAST_MS * speed_up, rel=3e-3)
    assert speed_up[2] > 1.08
    assert not notes.warnings


@pytest.mark.parametrize("cell_m", [100, 1000])
def test_no_hill_counts_twice_with_a_map_of_mean_speed(tmp_path, cell_m):
    """The map is the flow's own, averaged over its cells, and a fifth stronger."""
    mast = {"wind.location": at(100, 1000)}
    alone, _ = inputs_of(tmp_path, ridge, mast)

    def mapped(x, y):
        fine = x[:, None] + np.linspace(-0.45, 0.45, 10) * cell_m
        return 1.2 * speeds_ms(alone, *((each, 1000) for each in fine.ravel())).reshape(fine.shape).mean(axis=1)

    raster = {"path": write_surface(tmp_path / "speed.tif", mapped, cell_m, (-2500, 3500)), "height_m": 100}
    both, notes = inputs_of(tmp_path, ridge, mast | {"wind.mean_speed": raster})
    assert speeds_ms(both, *PLACES) == pytest.approx(1.2 * speeds_ms(alone, *PLACES), rel=0.005)
    assert "no hill counts twice" in said(notes, "info")
    assert "20 % more wind at Mast than was measured" in said(notes)


def test_the_result_maps_the_wind_and_its_wrg_gives_the_same_energy(tmp_path):
    project = project_of(tmp_path, ridge, {"wind.north": "geographic"})
    gisfarm.evaluate(project, points(*PLACES)).write(tmp_path / "farm.gpkg")
    design = gisfarm.read_design(tmp_path / "farm.gpkg")
    assert design._rasters["wind"].at(LAYOUT.xy) == pytest.approx(design.turbines["mean_speed_ms"], rel=0.01)
    assert design.turbines["speed_up"][2] > 1.08
    assert write_map(design, tmp_path / "wind.png", "wind", dpi=50).warnings == []
    write_report(design, tmp_path / "report.html")
    assert all(
        f'id="{name}"' in (tmp_path / "report.html").read_text()
        for name in ("figure-wind", "table-masts", "table-flow")
    )

    write_export(design, tmp_path / "wind.wrg")
    header, *lines = (tmp_path / "wind.wrg").read_bytes().decode().removesuffix("\r\n").split("\r\n")
    assert len(lines) == int(header.split()[0]) * int(header.split()[1])
    assert {(len(line), len(line.split())) for line in lines} == {(72 + 13 * 12, 9 + 3 * 12)}
    for flow in ({}, None):  # with [flow], a grid's hills must not count again
        grid = {"wind.table": "wind.wrg", "wind.north": "geographic", "wind.location": None, "flow": flow}
        again = gisfarm.annual_energy(project_of(tmp_path, ridge, grid), design.turbines)
        assert again["gross_mwh"].to_numpy() == pytest.approx(design.turbines["gross_mwh"], rel=0.01)


def test_without_a_map_of_the_wind_there_is_no_wrg(tmp_path):
    design = gisfarm.evaluate(project_of(tmp_path, level, {"flow": None}), points(*PLACES))
    with pytest.raises(InputError, match=r"no map of the wind.*\[flow\]"):
        write_export(design, tmp_path / "wind.wrg")
    assert not (tmp_path / "wind.wrg").exists()


def test_the_search_takes_the_ridge(tmp_path):
    design = gisfarm.design(
        project_of(tmp_path, ridge, {"layout.count": 3, "layout.objective": "energy"}), time_limit_s=1
    )
    assert np.abs(design.turbines.geometry.x - ORIGIN[0] - 1000).max() < 200


def test_the_sample_carries_its_mast_without_a_warning():
    notes = Notes()
    inputs = load_inputs(gisfarm.load_project(SAMPLE / "project.toml"), notes)
    assert len(inputs.wind.mast_xy) == 1
    assert not [note for note in notes.warnings if note.subject in ("flow", "site.elevation", "wind.location")]
