import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gisfarm.routing.router import line_router
from gisfarm.site.model import Exclusion
from tests.routing.terrains import Formula, obstacle, scattered_obstacles, site_of

WEST, EAST = np.array([500.0, 500.0]), np.array([1500.0, 500.0])


def cables(*exclusions, **fields):
    return line_router(site_of(exclusions=exclusions, **fields), "cables", 50_000)


def test_open_ground_is_straight():
    router = cables(Exclusion("homes", Point(1000, 500).buffer(100)))
    assert router.open_ground
    assert router.route(WEST, LineString([(900, 0), (900, 900)])).equals(LineString([WEST, (900, 500)]))
    assert router.cost_matrix(np.array([WEST, EAST]))[0, 1] == 1000
    assert router.cost_field(Point(EAST)).at(WEST[None]) == [1000]
    assert router.routes(np.empty((0, 2)), np.empty((0, 2))) == []


def test_wall_with_one_gap():
    wall = shapely.box(990, -100, 1010, 2100) - shapely.box(900, 1200, 1100, 1230)
    router, shortest = cables(obstacle(wall)), 2 * np.hypot(490, 700) + 20
    line = router.route(WEST, Point(EAST))
    assert not line.intersects(wall)
    assert shortest <= line.length <= shortest + 10
    assert router.line_cost(line) == pytest.approx(line.length)
    assert router.line_cost(LineString([WEST, EAST])) == np.inf
    assert router.cost_field(Point(EAST)).at(WEST[None])[0] == pytest.approx(shortest, rel=0.03)
    assert router.cost_matrix(np.array([WEST, EAST]))[0, 1] == pytest.approx(shortest, rel=0.03)
    assert router.cost_matrix(np.array([WEST, EAST]), within_s=0)[0, 1] == pytest.approx(shortest, rel=0.05)


@pytest.mark.parametrize("wall", [shapely.box(1003, -100, 1003.05, 1200), LineString([(1003, -100), (1003, 1200)])])
def test_obstacle_thinner_than_a_cell(wall):
    line = cables(obstacle(wall)).route(WEST, Point(EAST))
    assert not line.intersects(wall)
    assert line.length == pytest.approx(2 * np.hypot(500, 700), abs=10)


def test_point_obstacle_is_avoided():
    line = cables(obstacle(Point(1000, 500))).routes(WEST[None], EAST[None])[0]
    assert line.distance(Point(1000, 500)) > 1
    assert line.length < 1001


@pytest.mark.parametrize("river", [LineString([(1000, -100), (1000, 1200)]), shapely.box(999, -100, 1001, 1200)])
@pytest.mark.parametrize(("price", "cost_m"), [(30_000, 1600), (40_000, 1720.5)])
def test_river_is_crossed_only_if_that_is_cheaper(river, price, cost_m):
    router = cables(Exclusion("river", river, crossing_cost={"cables": price}))  # the way round is 720 m longer
    line = router.route(WEST, Point(EAST))
    assert line.intersects(river) == (price == 30_000)
    assert router.line_cost(line) == pytest.approx(cost_m, abs=4)


def test_costly_land_bends_a_line_as_glass_bends_light():
    router = cables(Exclusion("forest", shapely.box(1000, -100, 2100, 2100), cost_factor={"cables": 2}))
    y = np.linspace(500, 1500, 2001)
    least = (np.hypot(500, y - 500) + 2 * np.hypot(500, 1500 - y)).min()
    assert router.line_cost(router.route(WEST, Point(1500, 1500))) == pytest.approx(least, rel=0.005)


def test_favoured_lines_draw_a_route():
    road = LineString([WEST, (1000, 800), EAST])
    router = cables().favouring(road, 0.7)
    line = router.routes(WEST[None], EAST[None])[0]
    assert line.hausdorff_distance(road) < 30
    assert router.line_cost(line) == pytest.approx(0.7 * road.length, rel=0.02)


def test_ends_on_inside_and_behind_obstacles():
    pond, moat = shapely.box(500, 400, 700, 600), Point(1500, 1500).buffer(200).exterior
    router = cables(obstacle(pond), obstacle(moat))
    edge, inside, behind = router.routes(np.array([WEST, (600, 500), (1500, 1500)]), np.array([EAST] * 3))
    assert edge.coords[0] == tuple(WEST) and edge.coords[-1] == tuple(EAST)
    assert edge.intersection(pond).length == 0
    assert inside is None and behind is None
    cost = router.cost_matrix(np.array([WEST, EAST, (600, 500), (1500, 1500)]))
    assert np.isfinite(cost[0]).tolist() == [True, True, False, False]


def test_target_may_be_points_or_partly_blocked():
    town = shapely.box(1400, 300, 1600, 900)
    router = cables(obstacle(town))
    assert router.route(WEST, shapely.MultiPoint([EAST, (500, 1900)])).coords[-1] == (500, 1900)
    line = router.route(WEST, LineString([(1500, 0), (1500, 2000)]))
    assert line.coords[-1][0] == 1500 and line.coords[-1][1] < 300
    assert not line.intersects(town)
    assert router.route(WEST, shapely.MultiPoint([EAST])) is None


def test_random_routes_are_clear_and_match_their_estimates():
    rng = np.random.default_rng(3)
    shapes = scattered_obstacles(rng, 2000, 45)
    router, xy = cables(obstacle(shapes)), rng.uniform(0, 2000, (80, 2))
    xy = xy[~shapely.intersects_xy(shapes, xy)][:40]
    cost, lines = router.cost_matrix(xy), router.routes(xy[:20], xy[20:])
    assert np.array_equal(cost, cost.T)
    assert not shapely.intersects(lines, shapes).any()
    assert cost[range(20), range(20, 40)] == pytest.approx(shapely.length(lines), rel=0.06)
    hurried = router.cost_matrix(xy, within_s=0)
    assert not np.array_equal(hurried, cost)
    assert hurried.mean() == pytest.approx(cost.mean(), rel=0.05)


def test_nodata_deters_a_cable():
    ground, void = (
        Formula(lambda x, y: np.where((abs(x - 1000) < 100) & (y < 700), np.nan, 0.0)),
        shapely.box(900, 0, 1100, 700),
    )
    assert cables(elevation=ground).route(WEST, Point(EAST)).intersection(void).length < 10
    assert cables(elevation=ground).route(WEST, Point(1000, 500)) is not None
