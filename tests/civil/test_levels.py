"""Levels on drawings that are made here, so that they do not depend on the road planner."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from gisfarm.civil.branches import MAIN_ROAD, Branch
from gisfarm.civil.level_checks import platform_violations
from gisfarm.civil.room import Room
from gisfarm.civil.survey import Survey
from gisfarm.project.roads import RoadSettings
from gisfarm.routing.rules import RouteRules
from tests.routing.terrains import Formula, hills, site_of

TOWER = np.array([[516.0, 1045]])
_TURN = np.linspace(0, np.pi / 2, 30)
TRUNK = np.array([[500.0, 100], [500, 600]])
AHEAD = np.array([[500.0, 600], [500, 1100]])
ASIDE = np.vstack([np.column_stack([560 - 60 * np.cos(_TURN), 600 + 60 * np.sin(_TURN)]), [1000, 660]])


def surveyed(ground, settings=None, ceiling=None, clearing=None, **options):
    """A trunk with a turnout, and a turbine near the end of one branch."""
    site = site_of(elevation=ground, tip_ceiling=ceiling, clearing=clearing)
    pad = SimpleNamespace(shape=shapely.box(503, 985, 528, 1035), frontage=np.array([[500.0, 985], [500, 1035]]))
    plan = SimpleNamespace(
        branches=[Branch(TRUNK, "new", MAIN_ROAD), Branch(AHEAD, "new", 0), Branch(ASIDE, "new", 0)],
        footprints=shapely.buffer(shapely.points(TOWER), 10.5),
        pads={0: pad},
        gates={},
        areas=[],
        swept=[],
        laydown=[],
    )
    return Survey(
        plan, ("T1",), Room(site), RouteRules.of(site, "roads", 100_000), RoadSettings(**settings or {}), **options
    ).levelled()


def rebuilt(pvis, chainage_m):
    """A road's level from its PVIs alone, as a designer's program works it out."""
    along, level, length = np.array([pvi[:3] for pvi in pvis]).T
    found, grades = np.interp(chainage_m, along, level), np.diff(level) / np.diff(along)
    for middle, curve_m, change in zip(along[1:-1], length[1:-1], np.diff(grades), strict=True):
        found += change / (2 * curve_m) * np.maximum(curve_m / 2 - np.abs(chainage_m - middle), 0) ** 2
    assert (np.diff(along) >= (length[1:] + length[:-1]) / 2 - 1e-6).all()
    return found, grades, length[1:-1] / np.abs(np.diff(grades))


@pytest.mark.parametrize("seed", range(6))
def test_few_curves_keep_the_limits_and_meet_at_a_fork_on_rough_ground(seed):
    smooth = hills(seed, 1200, 0.05)
    ground = Formula(lambda x, y: smooth.at(np.column_stack([x, y])) + 0.5 * np.sin(y / (5 + seed)) * np.cos(x / 9))
    works = surveyed(ground)
    for section, road in zip(works.sections, works.roads, strict=True):
        profile = section.profile
        level, grades, radii = rebuilt(section.pvis, profile.chainage_m)
        assert level == pytest.approx(profile.level_m, abs=1e-3)
        assert np.abs(grades).max() == pytest.approx(road.max_grade) and road.max_grade <= 0.1
        assert radii.min(initial=np.inf) >= 350 - 1e-3
        assert np.abs(level - ground.at(section.xy)).max() <= 4.05
    assert sum(len(section.pvis) - 2 for section in works.sections) <= 5 * 1.53 + 2
    overlap = np.arange(0, 26.0)
    trunk, ahead, aside = (section.profile for section in works.sections)
    assert ahead.at(overlap)[0] == pytest.approx(aside.at(overlap)[0], abs=1e-3)
    assert [ahead.level_m[0], ahead.grade[0]] == pytest.approx([trunk.level_m[-1], trunk.grade[-1]])
    draft = surveyed(ground, draft=True)
    full_m3, draft_m3 = (sum(part.quantity.earthworks_m3 for part in (*w.roads, *w.areas)) for w in (works, draft))
    assert draft_m3 == pytest.approx(full_m3, rel=0.05) and not draft.slopes


def test_a_road_on_a_plane_has_no_curve_and_its_platform_falls_with_the_ground():
    works = surveyed(Formula(lambda x, y: 0.006 * y + 0.008 * x))
    pad, base = works.areas
    assert len(works.sections[0].pvis) == 2
    assert pad.level_m == base.level_m == pytest.approx(0.006 * 1045 + 0.008 * 516, abs=0.03)
    assert abs(base.platform.rise) == pytest.approx(0.01)
    assert base.platform.fall_bearing_deg == pytest.approx(180 + np.degrees(np.arctan2(8, 6)))


def test_a_platform_on_flat_ground_stands_proud_enough_to_drain():
    works = surveyed(Formula(lambda x, y: 0 * x))
    base = works.areas[1]
    corners = shapely.get_coordinates(base.platform.shape) - TOWER
    low_m = base.level_m + (corners @ [base.platform.rise.real, base.platform.rise.imag]).min()
    assert abs(base.platform.rise) == pytest.approx(0.005) and low_m == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize(("height_m", "rule"), [(6, "drainage"), (-6, "foundation_fill")])
def test_a_platform_that_its_road_holds_in_a_pit_or_on_a_bank_is_a_violation(height_m, rule):
    ground = Formula(lambda x, y: height_m * (y > 400))
    held, free = (surveyed(ground, {"max_grade_pct": pct, "max_depth_m": 10}) for pct in (0.2, 10))
    assert [each.rule for each in platform_violations(held, ground)] == [rule]
    assert not list(platform_violations(free, ground))


def test_a_platform_is_lowered_to_keep_the_tip_under_the_ceiling():
    ground = Formula(lambda x, y: 0.1 * (500 - x))
    free, held = (surveyed(ground, ceiling=m, tip_heights_m=np.array([150.0])) for m in (200.0, 148.0))
    assert free.finished_m["T1"] > -1.8
    assert held.finished_m["T1"] == pytest.approx(-2, abs=0.005)
