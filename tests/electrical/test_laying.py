import numpy as np
import pytest
import shapely

from gisfarm.core.effort import Effort
from gisfarm.electrical.cable_router import CableRouter
from gisfarm.electrical.collector.methods import METHODS
from gisfarm.electrical.corridors import Corridors
from gisfarm.electrical.detours import without_crossings
from gisfarm.electrical.grouping import allocate_trenches
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.electrical.trenches import Trenches
from gisfarm.electrical.ways import Ways
from tests.electrical.farms import OPEN, assert_sound, placed, problem_of, rows, scattered


def works(problem, laid):
    """Each section's share of the trenches, for single cables."""
    share = allocate_trenches(laid.stretches, laid.group, np.ones_like(laid.group), 4).share
    return share @ problem.cable_costs.unit_rates.trench_cost(laid.stretches.trenches)


def test_a_first_section_goes_round_the_nearer_end_of_a_feeder():
    xy = np.array([(2000, 0), (1000, -900), (1000, 100), (0, 0)], float)
    lines = without_crossings(Tree(xy, np.array([3, 3, 1, ROOT])))
    assert shapely.length(lines) == pytest.approx([2 * np.hypot(1000, 100), np.hypot(1000, 900), 1000], abs=0.5)
    assert not lines[0].intersects(lines[2])


def test_passing_through_a_turbine_counts_as_crossing_its_feeder():
    xy = np.array([(2000, 0), (1000, -900), (1000, 0), (1000, 300), (0, 0)], float)
    assert without_crossings(Tree(xy, np.array([4, 4, 1, 2, ROOT])))[0].bounds[3] > 300


@pytest.mark.parametrize("seed", range(6))
def test_even_a_random_tree_is_laid_without_crossings(seed):
    rng = np.random.default_rng(seed)
    problem = problem_of(rows(4, 3) if seed % 2 else scattered(seed, 12), [(-600, 700)])
    tree = Tree(problem.xy, np.array([*(rng.integers(k + 1, 13) for k in range(12)), ROOT]))
    assert_sound(problem, tree, without_crossings(tree), limited=False)


@pytest.mark.parametrize("seed", range(8))
def test_sharing_trenches_costs_less_and_adds_no_crossing(seed):
    turbines = rows(8, 4) if seed % 2 else scattered(seed, 32)
    problem = problem_of(turbines, [(-1500, 700)], max_turbines_per_feeder=4, junctions=seed > 3)
    roads = shapely.MultiLineString(METHODS["mst"](problem, Effort()).chords.tolist())
    tree, ground = (
        METHODS["auto"](problem, Effort(seed).quick(0.05)),
        CableRouter(OPEN, problem.cable_costs, Ways.of(roads, 0)),
    )
    laid, direct = ground.lay(tree, problem.rated_kw, Effort())[0], without_crossings(tree)
    assert_sound(problem, tree, laid.lines)
    per_m = np.add(*problem.cable_costs.cable_per_m(tree.gather(problem.rated_kw)[tree.sections]))
    cost = works(problem, laid).sum() + per_m @ shapely.length(laid.lines)
    direct_works = problem.cable_costs.unit_rates.trench_cost(ground.trench_quantities(direct))
    assert cost < 0.97 * (direct_works.sum() + per_m @ shapely.length(direct))


def test_a_shared_trench_is_paid_for_once():
    problem = problem_of([(1000, 0), (2000, 100)], [(0, 0)], trench_cost_per_km=50_000)
    [laid] = CableRouter(OPEN, problem.cable_costs).lay(
        Tree(problem.xy, np.array([2, 2, ROOT])), problem.rated_kw, Effort()
    )
    assert shapely.length(laid.lines).sum() == pytest.approx(2000 + np.hypot(1000, 100), rel=0.003)
    assert works(problem, laid).sum() == pytest.approx(50 * shapely.union_all(laid.lines).length)
    assert works(problem, laid).sum() < 50 * 2200


@pytest.mark.parametrize(("bulge_m", "follows"), [(150, True), (1200, False)])
def test_a_cable_follows_a_road_that_is_not_too_far_round(bulge_m, follows):
    problem = problem_of([(2000, 0)], [(0, 0)], trench_cost_per_km=40_000, roadside_factor=0.5)
    road = placed(shapely.LineString([(0, 0), (1000, bulge_m), (2000, 0)]))
    [laid] = CableRouter(OPEN, problem.cable_costs, Ways.of(road, 0)).lay(
        Tree(problem.xy, np.array([1, ROOT])), problem.rated_kw, Effort()
    )
    assert laid.lines[0].length == pytest.approx(road.length if follows else 2000)
    assert works(problem, laid)[0] == pytest.approx(20 * road.length if follows else 80_000, rel=0.02)


def test_a_cable_does_not_cross_another_by_way_of_its_trench():
    wall, round_it = shapely.LineString([(0, -500), (0, 500)]), shapely.LineString([(-100, 0), (0, 600), (100, 50)])
    stubs = shapely.linestrings([[(-100, 0), (0, 0)], [(0, 50), (100, 50)]])
    graph = Corridors.of(np.array([wall, round_it, *stubs]))
    routes, works_m = [graph.trace(wall), graph.trace(round_it)], shapely.length(graph.edges)
    trenches = Trenches(graph, works_m, works_m < 0, routes, np.ones((2, 4)), np.ones(2, int), lambda _: 0 * works_m)
    trenches.improve(1, crossing_price=1.0)
    assert graph.line(trenches.routes[1]).bounds[3] >= 500
