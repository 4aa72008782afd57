"""Extension and repowering: old turbines cost nothing, and what they lose counts."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import gisfarm
from gisfarm.site.turbines import Layout
from tests.layout.plots import ORIGIN, problem_of, project, saved

OLD = np.array([(1500.0, 700), (1500, 1200), (1000, 1000)])
NEW = np.array([(1000.0, 1150), (1050, 700)])
OTHERS = np.array([(2200.0, 1000)])


def old_farm(folder, settings=(), dismantle=(False, False, True), **options):
    old = saved(folder / "old.gpkg", shapely.points(OLD), model="small", dismantle=list(dismantle))
    return project(folder, {"layout.existing": old, "layout.count": 2, **dict(settings)}, mixed=True, **options)


def frame(xy, models):
    return gpd.GeoDataFrame(geometry=shapely.points(xy + ORIGIN), crs=32631).assign(model=models)


def test_every_figure_agrees_with_whole_farms_evaluated_one_by_one(tmp_path):
    register = saved(
        tmp_path / "all.gpkg",
        shapely.points(np.vstack([OLD, OTHERS]) + 3 * (np.arange(4) < 3)[:, None]),
        model=["small"] * 4,
    )
    design = gisfarm.evaluate(old_farm(tmp_path, {"layout.neighbours": register}), frame(NEW, "large"))
    plain = project(tmp_path, {}, mixed=True)

    def waked(old, new=NEW[:0]):
        models = ["small"] * (len(old) + 1) + ["large"] * len(new)
        return gisfarm.annual_energy(plain, frame(np.vstack([OTHERS, old, new]), models))["waked_mwh"].to_numpy()

    today, cleared, built = waked(OLD), waked(OLD[:2]), waked(OLD[:2], NEW)
    old, figures = design.layer("existing_turbines"), design.summary
    assert old["before_mwh"].tolist() == pytest.approx(today[1:], rel=1e-4)
    assert old["after_mwh"].tolist() == pytest.approx([*built[1:3], 0], rel=1e-4)
    assert design.turbines["waked_mwh"].tolist() == pytest.approx(built[3:], rel=1e-4)
    assert figures["existing_loss_mwh"] == pytest.approx((cleared[1:] - built[1:3]).sum(), rel=1e-2)
    assert figures["neighbours_loss_mwh"] == pytest.approx(today[0] - built[0], rel=1e-2)
    assert figures["added_net_mwh"] == pytest.approx(0.97 * 0.98 * (built[1:].sum() - today[1:].sum()), rel=1e-3)
    assert len(design.layer("neighbours")) == 1 and design.violations.empty

    bill = design.layer("costs").set_index("item")["cost"]
    assert bill["Dismantling"] == 2000 * 58 and "Turbines, small" not in bill
    assert design.layer("old_and_new")["capacity_mw"].tolist() == [6, 10, 4]


def test_the_search_scores_a_layout_by_what_it_adds(tmp_path):
    extension = old_farm(tmp_path, {"layout.objective": "energy"})
    figures = gisfarm.evaluate(extension, frame(NEW, "large")).summary
    problem = problem_of(extension)
    (score,) = problem.scorer.scores([Layout(NEW + ORIGIN, np.zeros(2, int))], problem.scorer.fine)
    assert figures["existing_loss_mwh"] > 0.02 * figures["waked_mwh"]
    assert figures["waked_mwh"] + score == pytest.approx(figures["existing_loss_mwh"], rel=0.15)


@pytest.mark.parametrize("method", ["auto", "even", "dominant-wind", "random", "ga", "ica"])
def test_no_method_builds_the_old_type_or_crowds_it(tmp_path, method):
    quick = {"layout.ga.generations": 3, "layout.ica.decades": 3, "layout.ica.countries": 40}
    settings = {"layout.method": method, "turbines.small.cost": 1, "layout.count": 4, **quick}
    turbines = gisfarm.design(old_farm(tmp_path, settings, directions=range(0, 360, 30))).turbines
    assert turbines["model"].tolist() == ["large"] * 4
    assert cdist(turbines.get_coordinates() - ORIGIN, OLD[:2]).min() >= 300


def test_an_old_type_is_built_if_asked_for_and_spacing_names_the_old_turbine(tmp_path):
    again = old_farm(tmp_path, {"turbines.small.build": True, "turbines.large.build": False}, dismantle=[False] * 3)
    assert [land.is_empty for land in problem_of(again).lands] == [True, False]
    (message,) = gisfarm.evaluate(again, frame(NEW, "small")).violations["message"]
    assert "150.0 m from E03" in message


def test_an_unknown_model_or_mark_is_refused(tmp_path):
    with pytest.raises(gisfarm.InputError, match=r"old.gpkg: E01 is a 'small'.*Add a \[\[turbines\]\]"):
        problem_of(old_farm(tmp_path, {"turbines": "large"}))
    with pytest.raises(gisfarm.InputError, match="`dismantle` column has 'later'"):
        problem_of(old_farm(tmp_path, dismantle=["no", "yes", "later"]))


def test_a_new_road_goes_round_a_turbine_that_stays(tmp_path):
    main_road = saved(tmp_path / "road.gpkg", [shapely.LineString([(1900, 0), (1900, 2000)])])
    extension = old_farm(tmp_path, {"site.roads": main_road, "roads": {}}, directions=range(0, 360, 30))
    roads = gisfarm.evaluate(extension, frame(np.array([(1100.0, 700)]), "large")).roads
    assert 15 <= roads.distance(shapely.Point(ORIGIN + OLD[0])).min() < 150
