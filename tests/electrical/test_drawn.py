"""Feeders and export lines that are drawn by hand, or handed back from an earlier design. The farms are invented."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from shapely import LineString, MultiLineString, Point, box

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.electrical.cable_router import CableRouter
from gisfarm.electrical.collector.methods import METHODS
from gisfarm.electrical.drawn.laying import check_locked_feeders, lay_round, usable_sketch
from gisfarm.electrical.drawn.lines import GivenLines
from gisfarm.readers.site.drawn import Kept
from gisfarm.site.drawn import DrawnLine, DrawnWorks
from gisfarm.workflows.design import run_design
from gisfarm.workflows.revise import run_revise
from tests.electrical.farms import CRS, OPEN, ORIGIN, assert_sound, at, evaluate, placed, problem_of, scattered
from tests.electrical.test_verges import comb

ROW = np.array([(500.0, 0), (1000, 0), (1500, 0), (1000, 600)])
GRID = '[grid]\nsubstations = "grid.geojson"\n'


def round_lines(problem, lines, ground=None, *, fresh=False):
    ground = ground or CableRouter(OPEN, problem.cable_costs)
    sketch = usable_sketch(GivenLines(lines), problem.xy, problem.count, ground)
    tree = METHODS["auto"](problem, Effort().quick(0.05)) if fresh else None
    return lay_round(sketch, problem, ground, Effort(work=0.3), tree)


def drawn(*lines):
    return [DrawnLine(placed(LineString(xy))) for xy in lines]


def share_kept(old, new, within_m=1.0):
    old = shapely.union_all(old)
    return old.intersection(shapely.union_all(new).buffer(within_m)).length / old.length


@pytest.mark.parametrize("backwards", [False, True])
def test_a_line_is_snapped_and_split_at_the_turbines_that_it_passes(backwards):
    xy = [(6, 5), (250, 80), (500, 4), (1000, -9), (1495, 3)]
    problem, lines = problem_of(ROW, [(0, 0)]), drawn(xy[::-1] if backwards else xy)
    laid = round_lines(problem, lines, fresh=True)
    assert_sound(problem, laid.tree, laid.lines)
    assert laid.tree.parent[:3].tolist() == [4, 0, 1]
    assert laid.locked == (0, 1, 2)
    assert share_kept([lines[0].line], laid.lines[:3], 0.01) > 0.999


def test_a_line_that_ends_on_another_makes_a_junction():
    problem = problem_of([(1000, 0), (500, 600)], [(0, 0)])
    laid = round_lines(problem, drawn([(0, 0), (1000, 0)], [(500, 600), (500, 9)]))
    assert laid.tree.xy[laid.tree.junctions] - ORIGIN == pytest.approx(np.array([[500, 0]]))
    assert sorted(shapely.length(laid.lines)) == pytest.approx([500, 500, 600])


def test_a_line_that_stops_short_is_continued():
    problem = problem_of([(1000, 0)], [(0, 0)])
    laid = round_lines(problem, drawn([(1000, 0), (700, 400), (300, 400)]), fresh=True)
    assert shapely.length(laid.lines) == pytest.approx([1400])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([[(200, 300), (600, 300)]], r"\(500200, 5500300\).* joins nothing"),
        ([[(0, 0), (500, 0), (1000, 0)], [(1000, 0), (1000, 600), (0, 0)]], r"\(501000, 5500600\).* closes a loop"),
    ],
)
def test_a_useless_line_is_refused_with_its_place(lines, words):
    with pytest.raises(InputError, match=words):
        round_lines(problem_of(ROW, [(0, 0)]), drawn(*lines))


@pytest.mark.parametrize("seed", range(6))
def test_random_locked_sections_stay_and_the_rest_is_nearly_as_cheap(seed):
    problem = problem_of(scattered(seed, 12), [(1250, -400)], max_turbines_per_feeder=4, max_feeders=3, junctions=False)
    tree, rng = METHODS["auto"](problem, Effort(seed).quick(0.1)), np.random.default_rng(seed)
    [first] = CableRouter(OPEN, problem.cable_costs).lay(tree, problem.rated_kw, Effort())
    locked = rng.permutation(first.lines)[: rng.integers(1, 10)]
    laid = round_lines(problem, [DrawnLine(line, kind="Al 95") for line in locked], fresh=True)
    assert_sound(problem, laid.tree, laid.lines)
    assert len(laid.tree.heads) == 3
    assert set(shapely.normalize(locked)) == set(shapely.normalize(laid.lines[list(laid.locked)]))
    costs = [problem.objective(each.tree, shapely.length(each.lines)) for each in (first, laid)]
    assert costs[1] < 1.03 * costs[0]


@pytest.mark.parametrize("edit", ["move", "add", "delete"])
def test_a_small_edit_makes_a_small_change(edit):
    xy, settings = scattered(1, 30), {"max_turbines_per_feeder": 7}
    before = problem_of(xy, [(1250, -400)], **settings)
    tree = METHODS["auto"](before, Effort().quick(0.05))
    [first] = CableRouter(OPEN, before.cable_costs).lay(tree, before.rated_kw, Effort())
    edited = {"move": np.vstack([xy[:1] + np.array([60, 80]), xy[1:]]), "add": [*xy, (3000, 900)], "delete": xy[1:]}
    problem = problem_of(edited[edit], [(1250, -400)], **settings)
    laid = round_lines(problem, [DrawnLine(line, locked=False) for line in first.lines])
    assert_sound(problem, laid.tree, laid.lines)
    assert share_kept(first.lines, laid.lines) > 0.88
    assert not laid.locked


def test_a_new_pad_moves_an_earlier_cable_and_flags_a_locked_one():
    towers, works = comb(0)
    problem = problem_of(towers, [(-40, 300)], max_turbines_per_feeder=3, junctions=False)
    tree = METHODS["auto"](problem, Effort().quick(0.05))
    [first] = CableRouter(OPEN, problem.cable_costs, works=works).lay(tree, problem.rated_kw, Effort())
    pad = first.lines[2].interpolate(0.5, normalized=True).buffer(1.2)
    ground = CableRouter(OPEN, problem.cable_costs, works=works._replace(keep_out=np.append(works.keep_out, pad)))
    laid = round_lines(problem, [DrawnLine(line, locked=False) for line in first.lines], ground)
    assert not shapely.intersects(laid.lines, pad).any()
    assert share_kept(first.lines, laid.lines) > 0.9
    laid = round_lines(problem, [DrawnLine(line) for line in first.lines], ground)
    [broken] = check_locked_feeders(laid, list("abcdefghij"), GivenLines(), ground)
    assert "under a crane pad" in broken.message
    assert pad.contains(Point(broken.x, broken.y))


def again(folder, xy, feeders=(), export=()):
    layout = gpd.GeoDataFrame(geometry=shapely.points(xy + ORIGIN), crs=CRS)
    kept = Kept(pyproj.CRS(CRS), DrawnWorks(feeders=feeders, export=export))
    return run_design(gisfarm.load_project(folder / "project.toml"), Effort(work=0.5), layout=layout, kept=kept)


def rows_of(design, layer):
    return list(design.layer(layer).itertuples())


@pytest.mark.parametrize(("seed", "grid"), [(0, ""), (1, 'voltage_kv = 20\nconstruction = "underground"\n')])
def test_a_design_that_is_handed_back_costs_the_same(tmp_path, seed, grid):
    xy, rng = scattered(seed, 9, side=4), np.random.default_rng(seed)
    tables = f'site.roads = "road.geojson"\n{at(750, -500)}[roads]\n[collector]\nmax_turbines_per_feeder = 4\n'
    shapes = {"road": LineString([(-500, -700), (2500, -700)]), "grid": Point(2400, -900)}
    was = evaluate(tmp_path, xy, tables + GRID + grid, **shapes)
    for share in (1.0, 0.4):
        feeders = [DrawnLine(row.geometry, bool(rng.random() < share), row.cable) for row in rows_of(was, "feeders")]
        export = rows_of(was, "export_line")[0].geometry
        now = again(tmp_path, xy, feeders, [DrawnLine(export, share == 1)])
        assert {(row.geometry, row.locked) for row in rows_of(now, "feeders")} == {each[:2] for each in feeders}
        assert nx.is_tree(nx.Graph([(row.from_id, row.to_id) for row in rows_of(now, "feeders")]))
        assert [(row.geometry, row.locked) for row in rows_of(now, "export_line")] == [(export, share == 1)]
        assert list(now.layer("violations")["message"]) == list(was.layer("violations")["message"])
        assert list(now.layer("costs")["cost"]) == pytest.approx(list(was.layer("costs")["cost"]), rel=1e-3)


def test_given_lines_are_built_and_what_they_break_is_listed(tmp_path):
    tables = (
        'exclusions = [{ name = "village", source = "village.geojson", blocks = ["cables", "export"] }]\n'
        f"{at(0, 0)}"
        f'[collector]\nmax_turbines_per_feeder = 2\ngiven = "feeder.geojson"\n{GRID}given = "export.geojson"\n'
    )
    shapes = {
        "village": box(-900, 200, 300, 400),
        "grid": Point(-2000, 0),
        "feeder": LineString([(0, 0), (250, 300), (500, 0), (1300, 0), (1400, 50)]),
        "export": LineString([(-1995, 4), (-800, 300), (-300, -200)]),
    }
    design = evaluate(tmp_path, ROW, tables, **shapes)
    broken = design.layer("violations")
    assert sorted(broken["rule"]) == ["cable_route", "export_route", "feeder_limit"]
    assert broken["message"].str.contains("'village'").sum() == 2
    [export] = design.layer("export_line").geometry
    assert export.boundary.equals(placed(shapely.MultiPoint([(0, 0), (-2000, 0)])))
    assert share_kept([placed(shapes["export"])], [export], 0.01) > 0.999

    design.write(tmp_path / "first.gpkg")
    revised = run_revise(tmp_path / "first.gpkg", Effort(work=0.5))
    for layer in ("feeders", "export_line"):
        assert set(revised.layer(layer).geometry) == set(design.layer(layer).geometry)


def test_an_export_line_decides_the_substation_and_the_connection(tmp_path):
    tables = f'site.boundary = "site.geojson"\n[collector]\n{GRID}lines = "line.geojson"\ngiven = "export.geojson"\n'
    shapes = {"site": box(0, -500, 2000, 1000), "grid": Point(-300, 0), "line": LineString([(3000, -900), (3000, 900)])}
    pieces = MultiLineString([[(1800, 700), (2400, 800)], [(2990, 500), (2405, 800)]])
    design = evaluate(tmp_path, ROW, tables, export=pieces, **shapes)
    assert list(design.layer("substations").geometry) == [placed(Point(1800, 700))]
    [export] = rows_of(design, "export_line")
    assert (export.connection, export.geometry.coords[-1]) == ("tap", (503000, 5500500))
    with pytest.raises(InputError, match=r"\(502300, 5500800\).* joins nothing"):
        evaluate(tmp_path, ROW, tables, export=LineString([(2300, 800), (2600, 800)]), **shapes)
