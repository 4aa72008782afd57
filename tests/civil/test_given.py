"""Roads and pads that an engineer has drawn, and those that an earlier design left."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString

from gisfarm.civil.planner import CivilPlanner
from gisfarm.core.effort import Effort
from gisfarm.costs.civil import price_civil
from gisfarm.project.roads import RoadSettings
from gisfarm.site.drawn import DrawnLine, DrawnPad, DrawnWorks
from gisfarm.site.turbines import Layout, Turbines
from tests.civil.sites import TURBINE
from tests.routing.terrains import hills, obstacle, site_of

MAIN = LineString([(0, 100), (2000, 100)])
XY = np.array([(500, 450), (560, 850), (600, 1250), (640, 1650), (1100, 1000), (1500, 1150.0)])
GROUND = hills(3, 2000, 0.03)


def design(xy=XY, stations=((850, 600),), **fields):
    planner = CivilPlanner.of(site_of(main_roads=MAIN, elevation=GROUND, **fields), RoadSettings(), [TURBINE])
    turbines = Turbines(Layout(np.array(xy, float), np.zeros(len(xy), int)), tuple(f"T{i + 1}" for i in range(len(xy))))
    return planner.design(turbines, ("S1",)[: len(stations)], np.reshape(stations, (-1, 2)), Effort(work=0.3))


first = cache(design)


def as_drawn(works, roads_locked, pads_locked, *, others=True):
    roads = [
        DrawnLine(LineString(road.xy), bool(locked), road.kind, road.bends)
        for road, locked in zip(works.branches, np.broadcast_to(roads_locked, len(works.branches)), strict=True)
    ]
    shapes = works.shapes("crane_pads")
    pads = map(DrawnPad, shapes, np.broadcast_to(pads_locked, len(shapes)).tolist())
    return DrawnWorks(*([each for each in kind if each.locked or others] for kind in (roads, pads)))


def lines(works):
    return shapely.MultiLineString([road.line for road in works.roads])


def cost(works):
    rates = CivilPlanner.of(site_of(main_roads=MAIN), RoadSettings(), [TURBINE]).roads.rates
    return sum(item.cost for item in price_civil(works.quantities, rates))


def assert_sound(works, count=len(XY)):  # noqa: B008
    assert [each.message for each in works.violations] == []
    shapes = [MAIN, *lines(works).geoms]
    assert nx.is_connected(nx.Graph(shapely.STRtree(shapes).query(shapes, "dwithin", 0.3).T.tolist()))
    pads = works.shapes("crane_pads")
    assert len(pads) == count and shapely.distance(pads, lines(works)) == pytest.approx(3, abs=0.2)


def test_locking_everything_changes_nothing():
    again = design(drawn=as_drawn(first(), True, True))
    assert_sound(again)
    assert lines(again).hausdorff_distance(lines(first())) < 0.05
    assert cost(again) == pytest.approx(cost(first()), rel=0.001)


@pytest.mark.parametrize("seed", range(3))
def test_locked_parts_stay_and_the_rest_is_designed_to_join_them(seed):
    rng = np.random.default_rng(seed)
    drawn = as_drawn(first(), rng.random(len(first().roads)) < 0.4, rng.random(len(XY)) < 0.4, others=False)
    again = design(drawn=drawn)
    assert_sound(again)
    assert all(lines(again).buffer(0.1).covers(road.line) for road in drawn.roads)
    assert all(min(pad.shape.hausdorff_distance(again.shapes("crane_pads"))) < 0.1 for pad in drawn.pads)


def test_moving_one_turbine_changes_only_the_roads_near_it():
    xy = XY + np.array([100, 0]) * (np.arange(len(XY)) == 2)[:, None]
    again = design(xy, drawn=as_drawn(first(), False, False))
    assert_sound(again)
    changed = lines(again).difference(lines(first()).buffer(0.1))
    assert 0 < changed.length < 550 and shapely.Point(xy[2]).buffer(350).covers(changed)


def test_an_old_road_gives_way_to_a_new_obstacle():
    longest = max(lines(first()).geoms, key=lambda line: line.length)
    places = longest.interpolate(np.arange(0, longest.length, 20))
    nest = places[np.argmax(shapely.distance(places, shapely.MultiPoint([*XY, (850, 600)]).union(MAIN)))].buffer(15)
    again = design(drawn=as_drawn(first(), False, False), exclusions=(obstacle(nest),))
    assert_sound(again)
    assert not lines(again).intersects(nest)


def test_a_drawn_road_is_snapped_kept_priced_and_checked():
    drawn = LineString([(300, 108), (300, 500), (700, 700), (700, 900)])
    works = design([(700, 1300)], (), drawn=DrawnWorks([DrawnLine(drawn)]))
    (own,) = (road for road in works.branches if road.locked)
    assert own.xy.tolist() == [[300, 100], [300, 500], [700, 700], [700, 900]]
    assert lines(works).length < drawn.length + 8 + 450 and works.entrance_count == 1
    assert {each.rule for each in works.violations} == {"road_turn_radius"}


def test_a_hardstand_is_fitted_to_a_drawn_road_that_passes_its_turbine():
    works = design([(625, 600)], (), drawn=DrawnWorks([DrawnLine(LineString([(600, 100), (600, 800)]))]))
    assert_sound(works, 1)
    assert lines(works).length == pytest.approx(700)


def test_a_moved_pad_stays_gets_a_road_and_is_named_if_it_leaves_its_foundation():
    pad = shapely.box(580, 640, 605, 690)
    works = design([(600, 600)], (), drawn=DrawnWorks(pads=[DrawnPad(pad)]))
    assert works.shapes("crane_pads")[0].hausdorff_distance(pad) < 1e-6 and pad.distance(lines(works)) == pytest.approx(
        3
    )
    assert [each.message for each in works.violations] == ["The crane pad of T1 is 30 m from its foundation."]


def test_a_drawn_road_that_nothing_can_reach_is_named():
    island = obstacle(shapely.Point(1400, 1400).buffer(300).exterior)
    drawn = DrawnWorks([DrawnLine(LineString([(1300, 1400), (1500, 1400)]))])
    works = design([(500, 500)], (), drawn=drawn, exclusions=(island,))
    (broken,) = works.violations
    assert "joins nothing" in broken.message and broken.y == 1400


def test_an_unlocked_pad_gives_way_to_a_road_that_is_drawn_across_it():
    before = design([(600, 600)], ())
    (pad,) = before.shapes("crane_pads")
    middle = np.array(pad.centroid.coords[0])
    aside = (middle - 600)[::-1] * (1, -1) / np.hypot(*(middle - 600))
    across = LineString([middle - 120 * aside, middle + 120 * aside])
    drawn = as_drawn(before, False, False)
    again = design([(600, 600)], (), drawn=DrawnWorks([*drawn.roads, DrawnLine(across)], drawn.pads))
    assert_sound(again, 1)
    assert lines(again).buffer(0.1).covers(across)
