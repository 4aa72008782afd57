import re
import threading

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.checks import steep_places
from gisfarm.site.model import Exclusion
from gisfarm.site.turbines import Layout, Turbines
from tests.civil.sites import TURBINE, designed
from tests.routing.terrains import (
    Formula,
    hills,
    obstacle,
    scattered_obstacles,
    site_of,
    steepest_pct,
    tightest_radius_m,
)

SOUTH = LineString([(0, 100), (2000, 100)])
FLAT = Formula(lambda x, y: 0 * x)


def planner(settings=None, **fields):
    return CivilPlanner.of(
        site_of(**{"main_roads": SOUTH} | fields), RoadSettings(through_towers=True, **settings or {}), [TURBINE]
    )


def design(roads, xy, effort=None):
    xy = np.array(xy, float)
    turbines = Turbines(Layout(xy, np.zeros(len(xy), int)), tuple(f"T{i + 1}" for i in range(len(xy))))
    return designed(roads, turbines, (), np.empty((0, 2)), effort or Effort())


def lines(part, kind=None):
    return [row["geometry"] for row in part.rows["roads"] if kind in (None, row["kind"])]


def cost(part):
    return sum(row["cost"] for row in part.rows["roads"])


def connected(part, xy, main_roads=SOUTH):
    shapes = [main_roads, *shapely.points(xy), *lines(part)]
    return nx.is_connected(nx.Graph(shapely.STRtree(shapes).query(shapes, "dwithin", 0.01).T.tolist()))


@pytest.mark.parametrize("elevation", [None, FLAT])
def test_square_gets_its_steiner_tree(elevation):
    xy = [(1500, 100), (500, 1100), (1500, 1100)]
    gate = shapely.MultiPoint([(500, 100)])
    best, paper = (
        design(planner({"method": method}, entrances=gate, elevation=elevation), xy)
        for method in ("auto", "spanning-tree")
    )
    assert best.summary["road_length_m"].value == pytest.approx(1000 * (1 + 3**0.5), rel=0.003)
    assert 3002 < paper.summary["road_length_m"].value < 3020  # three sides, and a bend through each turbine
    assert connected(best, xy, gate)


@pytest.mark.parametrize("elevation", [None, FLAT])
def test_main_roads_are_joined_in_several_places_unless_entrances_forbid_it(elevation):
    xy = [(200, 400), (1800, 400)]
    assert [line.length for line in lines(design(planner(elevation=elevation), xy))] == pytest.approx(
        [300, 300], abs=0.02
    )
    gated = design(planner(elevation=elevation, entrances=shapely.MultiPoint([(1000, 130)])), xy)
    assert shapely.union_all(lines(gated)).intersection(SOUTH).equals(Point(1000, 100))


def test_auto_costs_less_than_the_spanning_tree_on_hills():
    xy, ground = np.random.default_rng(1).uniform(300, 1800, (7, 2)), hills(1, 2000, 0.06)
    best, paper = (design(planner({"method": method}, elevation=ground), xy) for method in ("auto", "spanning-tree"))
    assert not best.violations and not paper.violations and connected(best, xy)
    assert cost(best) < 0.99 * cost(paper)


def test_missing_roads_and_stray_entrances_are_bad_input():
    with pytest.raises(InputError, match=r"site\.roads"):
        planner(main_roads=shapely.MultiLineString())
    with pytest.raises(InputError, match=r"roads\.entrances.* 400 m"):
        planner(entrances=shapely.MultiPoint([(1000, 500)]))


def test_side_slope_is_priced_by_hand():
    plane = Formula(lambda x, y: 0.2 * x)
    part = design(planner(elevation=plane), [(1000, 1100)])
    (road,), (pad,) = part.rows["roads"], part.rows["crane_pads"]
    # Two triangles, each 3 m along the bench, between ground at 1 in 5 and a face at 1 in 1.5.
    section_m2 = 2 * 3 * (0.2 * 3 / (1 - 0.2 * 1.5)) / 2
    assert road["length_m"] == pytest.approx(1000, abs=2)
    assert road["earthworks_m3"] == pytest.approx(1000 * section_m2, rel=0.005)
    assert road["cost"] == pytest.approx(100_000 + 12 * 1000 * section_m2, rel=0.005)
    assert pad["geometry"].area == pytest.approx(50 * 25)
    assert pad["geometry"].contains(Point(1000, 1100))
    assert pad["earthworks_m3"] == pytest.approx(50 * 25 * 0.2 * 25 / 4, rel=0.03)
    assert part.capex == pytest.approx(road["cost"] + pad["cost"])


def test_soil_and_land_cover_multiply_the_cost():
    forest = Exclusion("forest", shapely.box(-100, 600, 2100, 2100), cost_factor={"roads": 1.5})
    part = design(planner(exclusions=(forest,), bearing_kpa=Formula(lambda x, y: 50 + 0 * x)), [(1000, 1100)])
    assert cost(part) == pytest.approx(2 * (500 + 1.5 * 500) * 100, rel=0.002)


def test_weak_soil_is_gone_round():
    bog = Formula(lambda x, y: np.where(np.hypot(x - 1000, y - 600) < 200, 30, 300))
    (line,) = lines(design(planner(bearing_kpa=bog), [(1000, 1100)]))
    assert line.distance(Point(1000, 600)) > 180


@pytest.mark.parametrize("width_m", [0, 30])
@pytest.mark.parametrize(("price", "bridges"), [(1_000, 2), (250_000, 1)])
def test_a_dear_bridge_is_shared(width_m, price, bridges):
    river = LineString([(-100, 300), (2100, 300)])
    river = Exclusion("river", river.buffer(width_m / 2) if width_m else river, crossing_cost={"roads": price})
    part = design(planner(exclusions=(river,)), [(400, 600), (1600, 600)])
    assert sum(row["crossings"] for row in part.rows["roads"]) == bridges
    assert cost(part) == pytest.approx(100 * part.summary["road_length_m"].value + bridges * price)


def test_a_track_is_upgraded_where_that_pays():
    track = LineString([(600, 100), (600, 700), (1000, 1100), (1000, 1300), (300, 1900)])
    part = design(planner(tracks=track), [(1200, 1300)])
    upgraded, new = (shapely.length(lines(part, kind)).sum() for kind in ("upgrade", "new"))
    assert upgraded > 1100 and new < 300
    assert all(track.buffer(7).contains(line) for line in lines(part, "upgrade"))
    assert cost(part) == pytest.approx(40 * upgraded + 100 * new)
    assert cost(part) < 76_000  # by the track to (1000, 1100) and on from there is 74,900
    assert connected(part, [(1200, 1300)])
    assert not lines(design(planner({"upgrade_cost_per_km": 95_000}, tracks=track), [(1200, 1300)]), "upgrade")


def test_half_a_cone_needs_switchbacks():
    cone = Formula(lambda x, y: -0.2 * np.hypot(x - 1000, y - 900).clip(100, 700))
    walls = shapely.box(-100, 150, 750, 2100) | shapely.box(1250, 150, 2100, 2100) | shapely.box(0, 950, 2000, 2100)
    part = design(planner({"max_grade_pct": 8}, elevation=cone, exclusions=(obstacle(walls),)), [(1000, 900)])
    assert not part.violations
    assert 1 <= len(lines(part, "turning_head")) <= 5
    assert 1 <= shapely.length(lines(part, "new")).sum() / (100 + 120 / 0.08 + 100) <= 1.15
    assert steepest_pct(lines(part), cone) <= 8
    assert tightest_radius_m(lines(part)) >= 40


def test_a_shelf_is_used_for_a_real_hairpin():
    slope = Formula(lambda x, y: 0.16 * (y.clip(100, 1000) - (y - 500).clip(0, 120)))
    part = design(planner(elevation=slope, entrances=shapely.MultiPoint([(700, 100)])), [(700, 1000)])
    assert not part.violations and not lines(part, "turning_head")
    assert tightest_radius_m(lines(part)) >= 40


def test_unreachable_turbines_are_named_with_the_cause_and_the_rest_designed():
    ground = Formula(lambda x, y: np.where(x > 1800, np.nan, 60.0 * (y > 1200)))
    shapes = obstacle(Point(300, 600).buffer(100)), obstacle(Point(1400, 600).buffer(150).exterior)
    xy = [(800, 600), (800, 1600), (300, 600), (1400, 600), (1900, 600)]
    part = design(planner(elevation=ground, exclusions=shapes), xy)
    why = {v.subject_id: v.message for v in part.violations if v.rule == "road_access"}
    assert sorted(why) == ["T2", "T3", "T4", "T5"]
    assert "in an exclusion" in why["T3"] and "any grade" in why["T4"] and "no data" in why["T5"]
    assert connected(part, xy[:1]) and len(part.rows["crane_pads"]) == 1

    needed = float(re.search(r"grade of ([\d.]+) %", why["T2"])[1])
    assert 120 <= needed <= 125  # 60 m in one span
    assert not design(planner({"max_grade_pct": needed}, elevation=ground), xy[:2]).violations


def test_reachable_drops_what_is_cut_off_and_little_else():
    mesa, yard, pond = (
        shapely.box(200, 1200, 700, 1700),
        shapely.box(1200, 1200, 1700, 1700),
        Point(1000, 600).buffer(150),
    )
    ground = Formula(lambda x, y: 30.0 * shapely.contains_xy(mesa, x, y))
    land = shapely.box(100, 200, 1900, 1900)
    left = planner(elevation=ground, exclusions=(obstacle(yard.exterior), obstacle(pond))).roads.reachable(land)
    assert not left.intersects(mesa | yard | pond)
    assert left.area > 0.95 * (land - mesa - yard - pond).area
    assert planner().roads.reachable(land) is land


@pytest.mark.parametrize(
    ("seed", "slope", "grade_pct", "noise_m"), [(1, 0.08, 6, 0), (2, 0.15, 10, 0.15), (3, 0.2, 10, 0)]
)
def test_rules_hold_at_the_corners_of_reachable_land(seed, slope, grade_pct, noise_m):
    rng, ground = np.random.default_rng(seed), hills(seed, 2500, slope, noise_m=noise_m)
    shapes = scattered_obstacles(rng, 2500, 15)
    roads = planner({"max_grade_pct": grade_pct}, side_m=2500, elevation=ground, exclusions=(obstacle(shapes),))
    xy = []
    for corner in rng.permutation(shapely.get_coordinates(roads.roads.reachable(shapely.box(300, 300, 2200, 2200)))):
        xy += [corner] if all(np.hypot(*(corner - other)) > 300 for other in xy) else []
    part = design(roads, xy[:12])
    assert len(xy) >= 8 and not part.violations
    assert connected(part, xy[:12])
    assert steepest_pct(lines(part), ground) <= grade_pct
    assert max(row["max_grade_pct"] for row in part.rows["roads"]) <= grade_pct
    assert tightest_radius_m(lines(part)) >= 40
    assert not shapely.intersects([*lines(part), *(pad["geometry"] for pad in part.rows["crane_pads"])], shapes).any()


@pytest.mark.parametrize("method", ["auto", "spanning-tree"])
@pytest.mark.parametrize("elevation", [None, FLAT])
def test_awkward_points(method, elevation):
    xy = [(500, 100), (900, 700), (900, 700), (905, 703), (900, 1400), (900, 1100)]
    part = design(planner({"method": method, "pad_length_m": 0}, elevation=elevation), xy)
    assert connected(part, xy) and not part.violations and not part.rows["crane_pads"]
    assert part.summary["road_length_m"].value < 1500
    assert design(planner({"method": method}, elevation=elevation), np.empty((0, 2))).capex == 0


def test_a_pad_with_no_room_is_reported():
    banks = shapely.box(0, 300, 990, 900) | shapely.box(1010, 300, 2000, 900)
    part = design(planner(exclusions=(obstacle(banks),)), [(1000, 600)])
    assert [(v.rule, v.subject_id) for v in part.violations] == [("crane_pad", "T1")]


def test_grade_is_checked_through_a_junction():
    step = Formula(lambda x, y: (0.2 * x).clip(-4, 4))  # 8 m in all, 4 m on each road
    roads = [np.array([[-200.0, 0], [0, 0]]), np.array([[200.0, 0], [0, 0]])]
    ((grade, place),) = steep_places(roads, step, 0.1)
    assert grade == pytest.approx(0.16) and place.tolist() == [0, 0]


def test_design_repeats_on_one_core_and_survives_a_stop(monkeypatch):
    xy, ground = np.random.default_rng(5).uniform(300, 1800, (6, 2)), hills(5, 2000, 0.07)
    first = design(planner(elevation=ground), xy)
    monkeypatch.setattr("gisfarm.core.threads.core_count", lambda: 1)
    assert lines(design(planner(elevation=ground), xy)) == lines(first)
    stop = threading.Event()
    stop.set()
    assert connected(design(planner(elevation=ground), xy, Effort(stop=stop)), xy)


def climb(height, start, end, **settings):
    """The roads from an entrance to one point, or None if there are none."""
    is_road = isinstance(start, shapely.Geometry)
    fields = (
        {"main_roads": start} if is_road else {"entrances": shapely.MultiPoint([start]), "main_roads": LineString()}
    )
    part = design(planner(settings | {"pad_length_m": 0}, elevation=Formula(height), **fields), [end])
    return None if part.violations else lines(part, "new")


@pytest.mark.parametrize("radius_m", [0, 40])
def test_tilted_plane_takes_the_rise_over_the_grade(radius_m):
    found = climb(lambda x, y: 0.2 * y, (1000, 700), (1000, 1200), min_turn_radius_m=radius_m)
    assert max(steepest_pct([line], Formula(lambda x, y: 0.2 * y)) for line in found) <= 10
    assert 1000 <= shapely.length(found).sum() <= 1050


def test_plane_just_within_the_limit_is_climbed_straight():
    assert shapely.length(climb(lambda x, y: 0.096 * y, (1000, 700), (1000, 1200))).sum() < 505


def test_cone_is_climbed_by_a_spiral():
    def cone(x, y):
        return -0.2 * np.hypot(x - 1000, y - 1000).clip(100, 600)

    found = climb(cone, LineString(Point(1000, 1000).buffer(600).exterior), (1000, 1000), max_grade_pct=8)
    assert steepest_pct(found, Formula(cone)) <= 8 and tightest_radius_m(found) >= 40
    assert 1 <= shapely.length(found).sum() / (100 + 100 / 0.08) <= 1.18


def test_nodata_stops_a_road():
    def height(x, y):
        return np.where((abs(x - 1000) < 100) & (y < 700), np.nan, 0.0)

    assert not shapely.intersects(climb(height, (500, 500), (1500, 500)), shapely.box(900, 0, 1100, 700)).any()
    assert climb(height, (500, 500), (1000, 500)) is None


def test_a_bank_lower_than_a_span_can_climb_is_no_barrier():
    assert shapely.length(climb(lambda x, y: 3.0 * (x > 1000), (500, 500), (1500, 500))).sum() == pytest.approx(
        1000, abs=0.1
    )
    assert climb(lambda x, y: 6.0 * (x > 1000), (500, 500), (1500, 500)) is None
