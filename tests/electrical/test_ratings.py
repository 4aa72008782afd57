"""Ratings as laid, lengths to buy, and prices that follow the voltage."""

import numpy as np
import pytest
import shapely

from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.costs.electrical import TrenchQuantities
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.cable_router import CableRouter
from gisfarm.electrical.collector.methods import METHODS
from gisfarm.electrical.grouping import Stretches, allocate_trenches
from gisfarm.electrical.ratings import ground_factor, withstand_ka
from gisfarm.electrical.ways import BuiltWorks
from gisfarm.geo.surface import Grid
from gisfarm.project.electrical import CollectorSettings, GridSettings
from gisfarm.routing.router import line_router
from gisfarm.site.model import Site
from tests.electrical.farms import CRS, OPEN, ORIGIN, assert_sound, at, evaluate, problem_of, rows, scattered

OWN = "cables = [{ name = 'Own', ampacity_a = 600, resistance_ohm_km = 0.1, cost_per_km = 30000 }]"
B19 = {1: 1, 2: 0.88, 3: 0.79, 4: 0.75}
B3 = {"Al 95": 221, "Al 150": 281, "Al 240": 367, "Al 400": 470, "Al 630": 590}


@pytest.mark.parametrize(
    ("celsius", "factor"), [(10, 1.07), (15, 1.04), (25, 0.96), (30, 0.93), (40, 0.85), (50, 0.76)]
)
def test_warm_ground_derates_as_table_b11_of_iec_60502_2(celsius, factor):
    assert ground_factor(celsius, 1.5) == pytest.approx(factor, abs=0.005)


def test_aluminium_in_xlpe_bears_94_amperes_a_square_millimetre_for_a_second():
    assert withstand_ka(1000, 90, 250) == pytest.approx(94, abs=0.5)


def test_the_ground_derates_the_default_cables_but_not_a_projects_own():
    desert = {"soil_resistivity_km_w": 2.5, "ground_temperature_c": 35}
    assert CableCosts(CollectorSettings(**desert), 0).each("ampacity_a")[2] == pytest.approx(
        367 * 0.8 * 0.89, rel=0.005
    )
    own = [{"name": "A", "ampacity_a": 300, "resistance_ohm_km": 0.1, "cost_per_km": 1}]
    assert CableCosts(CollectorSettings(cables=own, **desert), 0).ampacities(np.array([2]), 4).item() == 600


def test_parallel_cables_derate_each_other():
    amps = np.array([590, 591, 2 * 0.88 * 590 + 1, 4 * 0.75 * 590 + 1])
    assert CableCosts(CollectorSettings(), 0).fewest_parallel(amps).tolist() == [1, 2, 3, 5]


def test_a_section_that_would_overheat_gets_its_own_trench():
    together = Stretches(TrenchQuantities(np.array([100.0])), np.array([False]), [[0, 1, 2]])
    share, circuits = allocate_trenches(together, most_circuits=np.array([1, 4, 2]), parallel=np.ones(3, int), room=4)
    assert (share.toarray().tolist(), circuits.tolist()) == ([[1], [0.5], [0.5]], [1, 2, 2])


@pytest.mark.parametrize(("method", "each"), [("auto", 4), ("auto", 10), ("kmeans", 6), ("radial-lines", 9)])
def test_no_shared_trench_overheats_whichever_method_laid_it(tmp_path, method, each):
    tables = f"[collector]\nmethod = '{method}'\nmax_turbines_per_feeder = {each}\n{at(-3000, 700)}"
    farm = evaluate(tmp_path, scattered(2, 30), tables, work=0.1)
    sections = farm.feeders
    rated = sections.cable.map(B3) * sections.parallel * sections.circuits_in_trench.map(B19)
    assert sections.ampacity_a.tolist() == pytest.approx(rated.tolist())
    assert (sections.current_a <= rated).all()
    assert sections.circuits_in_trench.max() > 1 or each == 10
    shared_m, drawn_m = shapely.union_all(sections.geometry).length, sections.length.sum()
    assert shared_m - 1 <= farm.summary["trench_length_m"] < drawn_m + 1


def test_full_cables_that_run_together_lie_in_separate_trenches(tmp_path):
    # Each feeder carries 577 A. The largest cable carries 590 A alone, and 519 A beside another.
    farm = evaluate(tmp_path, rows(10, 2), f"[collector]\nmax_feeders = 2\n{at(-5000, 350)}", work=0.1)
    heads = farm.feeders[farm.feeders.to_id == "S1"]
    assert heads.circuits_in_trench.tolist() == heads.parallel.tolist() == [1, 1]
    assert farm.summary["trench_length_m"] > heads.length_m.sum()


def test_the_length_to_buy_has_slack_and_tails(tmp_path):
    farm = evaluate(tmp_path, np.array([(1000.0, 0)]), f"[collector]\nslack_pct = 3\ntail_m = 15\n{OWN}\n{at(0, 0)}")
    assert (farm.feeders.length_m[0], farm.feeders.cable_length_m[0]) == pytest.approx((1000, 1060))
    assert farm.costs.set_index("item").cost["Cable, Own"] == pytest.approx(1060 * 30)


def test_the_length_follows_the_slope():
    ramp = Grid(np.tile(0.75 * np.arange(1000.0), (20, 1)), ORIGIN[0], ORIGIN[1] + 10, 1.0)
    router = line_router(Site(CRS, ramp.bounds, elevation=ramp), "cables", 1.0)
    lines = shapely.linestrings(ORIGIN + np.array([[(0.5, 0), (800.5, 0)], [(5, -5), (5, 5)]]))
    assert CableRouter(router, CableCosts(CollectorSettings(), 0)).ground_m(lines) == pytest.approx([1000, 10])


@pytest.mark.parametrize("construction", ["underground", "overhead"])
def test_a_lightly_loaded_feeder_costs_more_at_each_higher_voltage(construction):
    costs = [CableCosts(CollectorSettings(voltage_kv=kv, construction=construction), 0) for kv in (11, 20, 33, 66, 132)]
    for prices in ([c.lifetime_per_m(np.array([1000.0]))[0] for c in costs], [c.unit_rates.feeder_cost for c in costs]):
        assert (np.diff(prices) > 0).all()


def test_the_export_lines_price_follows_the_voltage_unless_it_is_given():
    low, usual, high = (GridSettings(voltage_kv=kv) for kv in (33, 132, 220))
    assert low.line_cost_per_km < usual.line_cost_per_km == 120_000 < high.line_cost_per_km
    assert GridSettings(voltage_kv=33, tap_cost=5).tap_cost == 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("voltage_kv = 220", "voltage_kv is 220, but the catalogue has no cable for more than 145 kV"),
        ("voltage_kv = [20, 33000]", "voltage_kv is 33000, but the catalogue has no cable"),
        (f"voltage_kv = 33\n{OWN[:-2]}, max_voltage_kv = 24 }}]", "no cable for that voltage.* is 24"),
        (f"voltage_kv = [20, 33]\n{OWN}", "'Own' has no max_voltage_kv"),
        ("voltage_kv = []", r"voltage_kv: must be a number above 0, or a list"),
    ],
)
def test_a_voltage_with_no_cable_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        evaluate(tmp_path, rows(2, 1), f"[collector]\n{keys}")


@pytest.mark.parametrize("objective", ["cost", "length"])
@pytest.mark.parametrize("seed", range(4))
def test_cables_keep_out_of_other_turbines_foundations(seed, objective):
    turbines = rows(8, 3) if seed % 2 else 0.5 * scattered(seed, 30)
    problem = problem_of(turbines, [(-900, 700)], max_turbines_per_feeder=4, objective=objective, junctions=False)
    foundations = shapely.buffer(shapely.points(problem.xy[:-1]), 14, quad_segs=2)
    tree = METHODS["auto"](problem, Effort(seed).quick(0.05))
    plain, laid = (
        CableRouter(OPEN, problem.cable_costs, works=BuiltWorks(foundations=each)).lay(
            tree, problem.rated_kw, Effort()
        )[0]
        for each in (foundations[:0], foundations)
    )
    assert_sound(problem, tree, laid.lines)
    hits = shapely.intersects(laid.lines[:, None], foundations)
    assert [set(np.flatnonzero(row)) for row in hits] == [{k, tree.parent[k]} - {len(turbines)} for k in tree.sections]
    assert shapely.intersects(plain.lines[:, None], foundations).sum() > hits.sum() or not seed % 2
    assert shapely.length(laid.lines).sum() < 1.05 * shapely.length(plain.lines).sum()
