import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString, Point, box

from gisfarm.core.effort import Effort
from gisfarm.electrical.cable_router import CableRouter
from gisfarm.electrical.collector.methods import METHODS
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.electrical.ways import BuiltWorks, Ways
from tests.electrical.farms import OPEN, ORIGIN, assert_sound, at, evaluate, placed, problem_of


def shapes(*each):
    return np.array([placed(shape) for shape in each], object)


def comb(seed):
    """A spine with three side roads. Each has three turbines on either hand, with a pad and blades across the road."""
    rng = np.random.default_rng(seed)
    roads, towers, keep_out = [LineString([(0, -300), (0, 1400)])], [], []
    for y in (0, 600, 1200):
        turn = rng.uniform(-12, 12)

        def turned(shape, y=y, turn=turn):
            return shapely.affinity.translate(shapely.affinity.rotate(shape, turn, (0, 0)), 0, y)

        roads.append(turned(LineString([(0, 0), (1400, 0)])))
        for x in np.array([400, 850, 1300]) + rng.uniform(-30, 30, 3):
            hand, ahead = rng.choice([-1, 1], 2)
            towers.append(turned(Point(x, 18 * hand)))
            keep_out.append(turned(box(x + 11 * ahead, 3 * hand, x + 61 * ahead, 28 * hand)))
            keep_out.append(turned(box(x - 40, -3 * hand, x + 40, -18 * hand)))
    works = BuiltWorks(
        Ways.of(placed(MultiLineString(roads)), 6.0),
        keep_out=shapes(*keep_out),
        foundations=shapes(*shapely.buffer(towers, 11)),
        yards=shapes(box(-60, 270, -20, 330)),
    )
    return shapely.get_coordinates(towers), works


@pytest.mark.parametrize("objective", ["cost", "length"])
@pytest.mark.parametrize("seed", range(5))
def test_trenches_can_be_built_as_drawn(seed, objective):
    towers, works = comb(seed)
    problem = problem_of(towers, [(-40, 300)], max_turbines_per_feeder=2 + seed, objective=objective, junctions=False)
    tree = METHODS["auto"](problem, Effort(seed).quick(0.05))
    [laid] = CableRouter(OPEN, problem.cable_costs, works=works).lay(tree, problem.rated_kw, Effort())
    assert_sound(problem, tree, laid.lines)
    assert not laid.under_works.any()
    assert not shapely.intersects(laid.lines[:, None], works.keep_out).any()
    entered = shapely.intersects(laid.lines[:, None], works.footprints)
    assert [set(np.flatnonzero(row)) for row in entered] == [{k, tree.parent[k]} for k in tree.sections]
    crossings = shapely.get_parts(shapely.intersection(laid.lines, shapely.union_all(works.roads.lines).buffer(3)))
    crossings_m = shapely.length(crossings[~shapely.is_empty(crossings)])
    assert len(crossings_m) > 0
    assert crossings_m == pytest.approx(6, abs=0.05)


def lay_one(tower, works, **settings):
    problem = problem_of([tower], [(0, 18)], **settings)
    ground = CableRouter(OPEN, problem.cable_costs, works=works)
    return ground.lay(Tree(problem.xy, np.array([1, ROOT])), problem.rated_kw, Effort())[0]


ROAD = Ways.of(placed(LineString([(-100, 0), (1100, 0)])), 6.0)


def test_a_trench_takes_the_verge_away_from_a_pad():
    laid = lay_one((1000, 18), BuiltWorks(ROAD, keep_out=shapes(box(470, 3, 530, 38))))
    assert laid.lines[0].intersection(placed(LineString([(500, -99), (500, 99)]))).y - ORIGIN[1] == pytest.approx(-4.5)


def test_a_trench_passes_under_the_mouth_of_a_turning_area():
    pad, stub = shapes(box(470, 3, 530, 80)), shapes(box(497, -38, 503, -3))
    works = BuiltWorks(ROAD, paved=stub, keep_out=pad, turning_areas=np.append(stub, shapes(box(0, 50, 6, 60))))
    laid = lay_one((1000, 18), works)
    assert laid.lines[0].intersection(stub[0]).length == pytest.approx(6, abs=0.01)
    assert not laid.under_works.any()


def test_a_main_road_is_crossed_squarely():
    road = placed(LineString([(300, -500), (700, 500)]))
    problem = problem_of([(1000, 0)], [(0, 0)])
    ground = CableRouter(OPEN, problem.cable_costs, Ways.of(road, 7.0))
    [laid] = ground.lay(Tree(problem.xy, np.array([1, ROOT])), problem.rated_kw, Effort())
    assert laid.lines[0].intersection(road.buffer(3.5)).length == pytest.approx(7, abs=0.02)


def test_a_tower_that_is_walled_in_is_still_wired_and_is_flagged():
    ring = Point(1000, 50).buffer(30).difference(Point(1000, 50).buffer(11))
    assert lay_one((1000, 50), BuiltWorks(ROAD, keep_out=shapes(ring))).under_works.tolist() == [True]


@pytest.mark.parametrize(("spur_m", "junctions"), [(100, 0), (1500, 1)])
def test_a_junction_saves_the_second_cable_on_a_long_spur(spur_m, junctions):
    roads = Ways.of(placed(MultiLineString([[(0, 0), (4000, 0)], [(2000, 0), (2000, spur_m)]])), 6.0)
    problem = problem_of([(4000, 18), (2018, spur_m)], [(0, 18)], off_road_factor=10)
    ground = CableRouter(OPEN, problem.cable_costs, works=BuiltWorks(roads))
    found = ground.lay(Tree(problem.xy, np.array([1, 2, ROOT])), problem.rated_kw, Effort(), joins=True)
    assert len(found[-1].tree.junctions) == junctions
    assert_sound(problem, found[-1].tree, found[-1].lines)
    saved_m = shapely.length(found[0].lines).sum() - shapely.length(found[-1].lines).sum()
    assert saved_m == pytest.approx(junctions * spur_m, rel=0.02)


def test_the_off_road_factor_moves_the_trench_to_a_road_and_is_in_the_bill(tmp_path):
    def designed(factor, bulge_m):
        tables = f'site.roads = "roads.geojson"\n{at(0, 8)}[collector]\noff_road_factor = {factor}\n'
        road = LineString([(-50, 0), (50, 0), (50, -bulge_m), (950, -bulge_m), (950, 0), (1050, 0)])
        design = evaluate(tmp_path, np.array([[1000.0, 8]]), tables, roads=road)
        return design.summary, design.layers["costs"].set_index("item").cost["Cable trenches"]

    (direct, direct_cost), (beside, beside_cost), (_, far_cost) = designed(1, 600), designed(4, 600), designed(4, 3000)
    assert direct["trench_along_ways_pct"] < 15
    assert beside["trench_along_ways_pct"] > 99
    assert beside_cost == pytest.approx(22.5 * beside["trench_length_m"], rel=0.01)
    assert far_cost - direct_cost == pytest.approx(3 * 45 * 880, rel=0.04)
