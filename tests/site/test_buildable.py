import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from scipy.ndimage import map_coordinates

from gisfarm.constraints.land import siting_violations
from gisfarm.core.notes import Notes
from gisfarm.geo.shapes import merged
from gisfarm.model.inputs import load_inputs
from gisfarm.project.loading import load_project
from gisfarm.project.sources import Source
from gisfarm.site.buildable import setback_zone, substation_land
from gisfarm.site.model import Exclusion
from gisfarm.site.turbines import Layout, Turbines
from tests.site.saving import GIS, UTM, features, save_shapes
from tests.site.sites import ORIGIN, placed, read, said, write_surface
from tests.support import SAMPLE, SHARED, needs_shared


def turbines_at(xy):
    return Turbines(Layout(xy, np.zeros(len(xy), np.int64)), tuple(map(str, range(len(xy)))), np.zeros(len(xy), bool))


def edge_points(land, step_m=15):
    return shapely.get_coordinates(land.segmentize(step_m))


def sampled(path, values_of, xy, order):
    with rasterio.open(path) as file:
        x, y = gpd.GeoSeries.from_xy(*xy.T, crs=UTM).to_crs(file.crs).get_coordinates().to_numpy().T
        col, row = (x - file.transform.c) / file.transform.a, (y - file.transform.f) / file.transform.e
        return map_coordinates(values_of(file.read(1).astype(float)), [row - 0.5, col - 0.5], order=order)


@pytest.fixture(scope="module")
def sample():
    return load_inputs(load_project(SAMPLE / "project.toml"), Notes())


def test_the_very_edge_of_the_samples_land_keeps_every_rule(sample):
    xy = edge_points(sample.site.buildable)
    points = shapely.points(xy)
    assert shapely.distance(points, features("boundary.geojson").geometry[0]).max() < 1e-3
    for name, setback_m in {"swamps.shp": 100, "village.shp": 1000, "river.geojson": 80}.items():
        assert shapely.distance(points, features(name).union_all()).min() >= setback_m
    assert sampled(GIS / "bearing_kpa.tif", np.asarray, xy, 0).min() == 150

    def slope_pct(z):  # a second of arc at this latitude is 30.81 m northward and 25.53 m eastward
        return 100 * np.hypot(*np.gradient(z, 30.81, 25.53))

    assert 14 < sampled(GIS / "elevation.tif", slope_pct, xy, 1).max() < 15.5
    assert sampled(GIS / "elevation.tif", slope_pct, xy, 0).max() <= 15
    assert siting_violations(sample, turbines_at(xy)) == []


def test_land_is_buildable_just_where_no_rule_is_broken(sample):
    xy = np.random.default_rng(0).uniform(*np.reshape(sample.site.boundary.bounds, (2, 2)), (3000, 2))
    broken = np.isin(np.arange(len(xy)), [int(v.subject_id) for v in siting_violations(sample, turbines_at(xy))])
    gap_m = shapely.distance(shapely.points(xy), sample.site.buildable)
    assert 0.3 < broken.mean() < 0.7
    assert (gap_m[broken] > 0).all()
    assert gap_m[~broken].max() < 3


@needs_shared
def test_the_edge_of_the_eifels_land_keeps_every_rule():
    inputs = load_inputs(load_project(SHARED / "cases/eifel/project.toml"), Notes())
    assert siting_violations(inputs, turbines_at(edge_points(inputs.site.buildable, 50))) == []
    assert inputs.site.buildable.is_valid


@needs_shared
def test_turbines_on_the_boundary_are_inside_it():
    case = SHARED / "cases/iea37"
    inputs = load_inputs(load_project(case / "circle16.toml"), Notes(), Source(path=case / "circle16_baseline.geojson"))
    assert inputs.site.buildable.equals(gpd.read_file(case / "circle16_boundary.geojson").geometry[0])
    assert siting_violations(inputs, inputs.site.given) == []


def test_each_rule_takes_the_area_worked_out_by_hand(tmp_path):
    house = save_shapes(tmp_path / "house.gpkg", [placed(shapely.Point(500, 500))])
    pipe = save_shapes(tmp_path / "pipe.gpkg", [placed(shapely.LineString([(-9000, 2100), (9000, 2100)]))])
    cover = write_surface(tmp_path / "cover.tif", lambda x, y: np.where((x > 1800) & (y < 100), 7, 1))
    rules = [
        {"name": "house", "source": house, "setback_m": 400},
        {"name": "pipe", "source": pipe, "setback_m": 150},
        {"name": "bog", "source": {"path": cover, "values": [7]}},
        {"name": "roads only", "source": house, "setback_m": 900, "blocks": ["roads"]},
    ]
    site = read(tmp_path, {"exclusions": rules})[0].site
    expected = {"house": np.pi * 400**2, "pipe": 2000 * 50, "bog": 200 * 100}
    assert {c.name: c.shape.area for c in site.denied} == pytest.approx(expected, rel=0.1)
    assert site.buildable.area == pytest.approx(4e6 - sum(expected.values()), rel=0.004)


def test_a_setback_reaches_in_from_beyond_the_window(tmp_path):
    radar = save_shapes(tmp_path / "radar.gpkg", [placed(shapely.Point(1000, -14_000))])
    site = read(tmp_path, {"exclusions": [{"name": "radar", "source": radar, "setback_m": 15_000}]})[0].site
    assert site.buildable.area == pytest.approx(2e6, rel=0.03)


def test_violations_say_which_rule_and_by_how_much(tmp_path):
    pond = save_shapes(tmp_path / "pond.gpkg", [placed(shapely.box(0, 0, 200, 200))])
    settings = {
        "exclusions": [{"name": "pond", "source": pond, "setback_m": 100}],
        "site.elevation": write_surface(tmp_path / "z.tif", lambda x, y: 500 + 0.2 * np.maximum(y - 1500, 0)),
        "site.max_slope_pct": 15,
        "soil.bearing": write_surface(tmp_path / "s.tif", lambda x, y: np.where(x > 1500, 90, 300), span_m=(0, 2000)),
        "soil.min_bearing_kpa": 150,
    }
    xy = ORIGIN + np.array([(100, 100), (260, 100), (900, 1800), (1800, 900), (900, -30), (900, 900)])
    inputs, _ = read(tmp_path, settings, gpd.GeoDataFrame(geometry=shapely.points(xy), crs=UTM))
    assert [(v.rule, v.message) for v in siting_violations(inputs, inputs.site.given)] == [
        ("exclusion", "T01 is in pond."),
        ("setback", "T02 is 60 m from pond, 40 m short of the 100 m setback."),
        ("slope", "T03 stands on a slope of 20.0 %, over the limit of 15 %."),
        ("soil", "T04 stands on 90 kPa, under the least of 150 kPa."),
        ("boundary", "T05 is 30 m outside the boundary."),
        ("unknown_soil", "T05 stands where the soil is unknown."),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_a_zone_never_falls_short_of_its_setback(seed):
    random = np.random.default_rng(seed)
    walk = np.cumsum(random.normal(0, random.choice([3, 40, 300]), (30, 2)), axis=0)
    shape = [shapely.MultiPoint(walk), shapely.LineString(walk), shapely.LineString(walk).buffer(9)][seed % 3]
    setback_m = random.choice([1, 25, 175, 800, 3000])
    zone = setback_zone(shape, setback_m, shapely.box(-9000, -9000, 9000, 9000))
    assert setback_m <= zone.boundary.distance(shape) < setback_m + 6


@pytest.mark.parametrize("seed", range(4))
def test_merging_by_clusters_is_a_plain_union(seed):
    random = np.random.default_rng(seed)
    discs = shapely.buffer(shapely.points(random.uniform(0, 1000, (200, 2))), random.uniform(1, 15 + 15 * seed, 200))
    assert merged(discs).is_valid
    assert merged(discs).symmetric_difference(shapely.union_all(discs)).area < 1e-6


def test_a_substation_keeps_clear_of_thousands_of_houses():
    xy = np.random.default_rng(0).normal(1000, 150, (3000, 2))
    houses = merged(shapely.box(*xy.T, *(xy + 10).T))
    land = substation_land(shapely.box(0, 0, 3000, 3000), [], [Exclusion("houses", houses, 500)])
    assert land.distance(houses) >= 25
    assert land.area > 7e6


def test_a_roundabout_stays_a_line_but_a_lone_outline_is_an_area(tmp_path):
    ring, road = placed(shapely.Point(1000, 1000).buffer(300).exterior), placed(shapely.LineString([(0, 0), (2000, 0)]))

    def middle_is_free(shapes, **options):
        source = save_shapes(tmp_path / "lines.shp", map(shapely.LineString, shapes))
        inputs, notes = read(tmp_path, {"exclusions": [{"name": "x", "source": source, "setback_m": 10, **options}]})
        return inputs.site.buildable.contains(placed(shapely.Point(1000, 1000))), "fill_outlines" in said(notes)

    assert middle_is_free([ring]) == (False, True)
    assert middle_is_free([ring, road]) == (True, True)
    assert middle_is_free([ring], fill_outlines=False) == (True, False)
    assert middle_is_free([ring, road], fill_outlines=True) == (False, False)


def test_an_obstacle_is_kept_well_beyond_the_window(tmp_path):
    canal = save_shapes(tmp_path / "canal.gpkg", [placed(shapely.box(900, -50_000, 950, 50_000))])
    site = read(tmp_path, {"exclusions": [{"name": "canal", "source": canal, "blocks": ["cables"]}]})[0].site
    assert len(shapely.box(*site.window).buffer(500).difference(site.exclusions[0].shape).geoms) == 2
