import numpy as np
import pytest
import shapely

from tests.civil.sites import (
    ALIGNMENTS,
    aligned,
    dug,
    level_at,
    on_platform,
    raster_volumes,
    volumes_of_alignment,
    works,
)
from tests.routing.terrains import Formula, hills


def test_a_bench_on_a_plane_is_two_triangles():
    plane = Formula(lambda x, y: 0.2 * (x - 500) + 0.03 * y)
    found = dug(plane, aligned(plane))
    triangle_m2 = 3 * (0.2 * 3 / (1 - 0.2 * 1.5)) / 2
    assert [found.cut_m3[0], found.fill_m3[0]] == pytest.approx([1000 * triangle_m2] * 2, rel=0.01)
    assert found.slope_width_m[0] == pytest.approx(0.6 / (1 / 1.5 - 0.2), rel=0.03)
    assert found.slopes["cut"][0].area == pytest.approx(1000 * 0.6 / (1 / 1.5 - 0.2), rel=0.03)


def test_a_cutting_through_a_ridge_is_two_wedges_and_four_pyramids():
    ridge = Formula(lambda x, y: np.maximum(4 - 0.08 * np.abs(y - 600), 0))
    found = dug(ridge, level_at(0))
    assert found.cut_m3[0] == pytest.approx(2 * 50 * (6 * 4 / 2 + 1.5 * 4**2 / 3), rel=0.01)
    assert found.fill_m3[0] == 0


def test_a_raised_pad_is_a_block_with_prisms_and_cones():
    found = dug(Formula(lambda x, y: 0 * x), level_at(0), [shapely.box(600, 500, 650, 525)], [2])
    assert found.fill_m3[1] == pytest.approx(50 * 25 * 2 + 150 * 3 * 2 / 2 + np.pi * 3**2 * 2 / 3, rel=0.01)


def test_a_flare_is_warped_from_the_new_road_to_a_main_road_that_falls():
    falling, flare = Formula(lambda x, y: -0.1 * np.maximum(x - 503, 0)), shapely.box(503, 103, 533, 104)
    level, warped = (
        dug(falling, level_at(0), [flare], [np.nan], main).fill_m3[1] for main in ((), [np.arange(500.0, 600) + 100j])
    )
    assert level > 150 and warped < 0.1 * level


@pytest.mark.parametrize("name", ALIGNMENTS)
def test_with_curves_for_free_the_levels_cost_what_an_independent_programme_finds(name):
    ours, least = volumes_of_alignment(name, free_curves=True)
    assert ours == pytest.approx(least, rel=0.05)


def test_the_limit_on_depth_binds():
    knoll = Formula(lambda x, y: np.maximum(5 - 0.25 * np.abs(y - 600), 0))
    free, held = (aligned(knoll, max_depth_m=depth_m) for depth_m in (6, 2.5))
    assert np.abs(free.level_m - free.ground_m).max() > 3
    assert np.abs(held.level_m - held.ground_m).max() == pytest.approx(2.5, abs=0.01)


def test_a_farm_on_hills_has_the_volumes_of_a_raster_difference_and_level_pads():
    ground = hills(4, 1200, 0.07)
    part = works([(400, 400), (750, 500)], stations=[(560, 650)], elevation=ground)
    assert not part.violations
    cut, fill = raster_volumes(part.rows, ground)
    assert [part.summary[key].value for key in ("cut_m3", "fill_m3")] == pytest.approx([cut, fill], rel=0.03)
    assert part.summary["surplus_m3"].value == pytest.approx(
        part.summary["cut_m3"].value - part.summary["fill_m3"].value
    )
    for pad in part.rows["crane_pads"]:
        assert pad["cost"] == pytest.approx(pad["geometry"].area * 100 / 6 + 12 * (pad["cut_m3"] + pad["fill_m3"]))
    paved_m2 = sum(row["geometry"].area for layer in ("crane_pads", "road_areas") for row in part.rows[layer])
    flat = 100 * part.summary["road_length_m"].value + paved_m2 * 100 / 6 + 30_000 * len(part.rows["entrances"])
    assert part.capex - flat == pytest.approx(12 * (cut + fill), rel=0.03)
    towers = {row["turbine_id"]: row["geometry"].centroid for row in part.rows["foundations"]}
    stations = part.rows["road_profiles"]
    points = shapely.points([(row["easting_m"], row["northing_m"]) for row in stations])
    for pad in part.rows["crane_pads"]:
        beside = np.flatnonzero(shapely.dwithin(pad["geometry"], points, 3.1))
        on_plane = on_platform(pad, towers, shapely.get_coordinates(points[beside]))
        assert len(beside) >= 4 and [stations[i]["level_m"] for i in beside] == pytest.approx(on_plane, abs=0.05)
    for base, xy in zip(part.rows["foundations"], [(400, 400), (750, 500)], strict=True):
        assert base["level_m"] <= ground.at(np.array([xy]))[0] + 3


def test_cut_and_fill_ease_a_bank_that_would_need_a_detour():
    bank = Formula(lambda x, y: 6 * ((y - 400) / np.where(x > 1050, 200, 20)).clip(0, 1))
    round_it, through = (works([(300, 700)], {"ease_grade": ease}, elevation=bank) for ease in (False, True))
    assert not through.violations and through.capex < round_it.capex
    assert through.summary["road_length_m"].value < 650 < round_it.summary["road_length_m"].value
    assert max(abs(row["grade_pct"]) for row in through.rows["road_profiles"]) <= 10.0001
    assert 1 < max(abs(row["level_m"] - row["ground_m"]) for row in through.rows["road_profiles"]) <= 4.001


def test_a_road_that_needs_too_deep_a_cut_is_a_violation():
    ripples = Formula(lambda x, y: 1.0 * np.sin(2 * np.pi * (y - 100) / 50))
    part = works([(600, 500)], {"max_depth_m": 0.3, "max_grade_pct": 30}, elevation=ripples)
    assert "road_depth" in [violation.rule for violation in part.violations]
