import json
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.roads import RoadSettings
from gisfarm.project.sources import Source
from gisfarm.readers.site.hardstand import read_template
from gisfarm.roads.centrelines import bends_between
from gisfarm.site.hardstands import hardstand_for, turning_head_m
from tests.civil.sites import SOUTH, shapes, works
from tests.routing.terrains import Formula, hills, obstacle, tightest_radius_m

SIZED = {"pad_length_m": "auto", "pad_width_m": "auto", "laydown_areas": True, "turning_head_m": "auto"}
LARGE = SimpleNamespace(rotor_diameter_m=170.0, hub_height_m=165.0)
PAD, BLADES = box(12, -15, 72, 20), box(-10, -40, 72, -25)


def sides(shape):
    return np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).round(1).tolist()


def template(tmp_path, *features):
    rows = [{"type": "Feature", "properties": {"kind": k}, "geometry": s.__geo_interface__} for k, s in features]
    (tmp_path / "maker.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": rows}))
    return read_template(Source(path=tmp_path / "maker.geojson"), Notes())


def test_a_sized_hardstand_has_the_typical_parts():
    drawn = hardstand_for(RoadSettings(**SIZED), LARGE, 26)
    assert sides(drawn.pad) == [60, 35] and drawn.pad.distance(drawn.foundation) == 0
    assert {kind: sides(s) for kind, s in drawn.laydown} == {"blades": [88.3, 15], "boom": [165, 8], "tower": [40, 15]}
    every = [drawn.foundation, drawn.pad, *(shape for _, shape in drawn.laydown)]
    assert drawn.reserved.area == pytest.approx(shapely.area(every).sum())
    assert turning_head_m(RoadSettings(**SIZED), [LARGE]) >= 83.3 + 7 > turning_head_m(RoadSettings(), [LARGE])


@pytest.mark.parametrize("seed", range(3))
def test_sized_hardstands_on_hills_can_be_built(seed):
    rng, xy = np.random.default_rng(seed), []
    for place in rng.uniform((150, 300), (1050, 1050), (40, 2)):
        xy += [place] if all(np.hypot(*(place - other)) > 340 for other in xy) else []
    part = works(xy[1:], SIZED, stations=xy[:1], elevation=hills(seed, 1200, 0.06))
    assert not part.violations
    lines, pads = shapes(part, "roads"), shapes(part, "crane_pads")
    roads = shapely.line_merge(shapely.union_all(lines))
    for pad in pads:
        beside = roads.intersection(pad.buffer(3.05, join_style="mitre")).simplify(0.01)
        assert np.hypot(*np.diff(beside.coords, axis=0).T).max() >= 50
    assert len(shapes(part, "laydown_areas")) == 3 * len(pads) and tightest_radius_m(lines) >= 40
    assert shapely.distance(shapes(part, "laydown_areas", "blades"), roads).min() >= 3
    starts = shapely.get_coordinates(shapely.get_point(lines, 0)) @ (1, 1j)
    gaps = np.abs(starts[:, None] - starts)
    assert not ((gaps > 0.5) & (gaps < 30)).any()
    assert len(part.rows["road_bends"]) - 2 * len(lines) <= 2 * len(xy) + 5 * roads.length / 1000


def test_a_row_on_flat_ground_gets_one_straight_road():
    part = works([(600, 400), (600, 750), (600, 1100)])
    assert [len(line.simplify(0.05).coords) for line in shapes(part, "roads")] == [2]


def test_the_hardstand_lies_along_the_contour():
    (pad,) = works([(600, 700)], elevation=Formula(lambda x, y: 0.09 * y)).rows["crane_pads"]
    assert abs(np.cos(np.radians(pad["bearing_deg"]))) < 0.75


def test_an_entrance_keeps_away_from_a_junction_and_off_a_slip_road():
    slip, side = LineString([(350, 100), (520, 120), (600, 200)]), LineString([(600, 100), (600, 200), (600, 330)])
    part = works([(480, 330)], main_roads=shapely.MultiLineString([SOUTH, slip, side]))
    (entrance,) = shapes(part, "entrances")
    assert shapely.distance(shapely.points([(350, 100), (600, 100), (600, 200)]), entrance).min() > 98
    assert sorted(shapely.distance([SOUTH, slip, side], entrance))[1] > 29


def test_an_entrance_keeps_a_blade_away_from_a_house_across_the_main_road():
    (free,) = shapes(works([(600, 500)]), "entrances")
    house = box(free.x - 30, 80, free.x + 30, 92)
    part = works([(600, 500)], exclusions=[obstacle(house)])
    assert shapes(part, "entrances")[0].distance(house) > 34


def test_a_road_to_a_substation_alone_is_light():
    part = works([(200, 400)], stations=[(1000, 350)])
    light, heavy = sorted(part.rows["roads"], key=lambda row: row["width_m"])
    assert (light["width_m"], heavy["width_m"]) == (3.5, 6)
    assert light["cost"] == pytest.approx(light["length_m"] * 100 * 3.5 / 6)
    assert light["road_id"] not in {row["road_id"] for row in part.rows["swept_paths"]}


def test_a_laydown_area_with_no_room_is_named_and_left_out():
    fence = Point(600, 700).buffer(130).exterior.difference(box(570, 0, 630, 700)) | box(540, 525, 660, 535)
    part = works([(600, 700)], SIZED, exclusions=(obstacle(fence),), side_m=1000)
    assert [(each.rule, "boom" in each.message) for each in part.violations] == [("laydown_area", True)]
    assert {row["kind"] for row in part.rows["laydown_areas"]} == {"blades", "tower"}


def test_a_makers_template_is_built_as_drawn(tmp_path):
    part = works([(600, 600)], hardstand=template(tmp_path, ("Crane pad", PAD), ("blades", BLADES)))
    (pad,), (blades,), (base,) = (shapes(part, layer) for layer in ("crane_pads", "laydown_areas", "foundations"))
    assert not part.violations and blades.area == pytest.approx(82 * 15) and pad.distance(blades) == pytest.approx(10)
    assert 60 * 35 < pad.area < 60 * 35 + 100 and pad.distance(base) < 0.01  # led on to the foundation


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ([("blades", BLADES)], "no pad"),
        ([("pad", PAD), ("tower", box(60, 0, 100, 15))], "its pad and its tower share 180 m²"),
        ([("pad", shapely.Polygon([(12, 0), (60, 30), (60, 0), (12, 30)]))], "overlaps itself"),
        ([("pad", PAD), ("canteen", BLADES)], "'canteen' is not a part"),
        ([("pad", box(12000, -15000, 72000, 20000))], "in metres"),
    ],
)
def test_a_bad_template_is_refused_with_the_cause(tmp_path, features, cause):
    with pytest.raises(InputError, match=f"maker.geojson.*{cause}"):
        template(tmp_path, *features)


def test_a_template_with_no_room_for_the_road_is_refused():
    with pytest.raises(InputError, match="no room for a road"):
        hardstand_for(RoadSettings(), LARGE, 26, [("pad", box(13, -8, 60, 8))])


def test_a_part_of_an_alignment_keeps_its_radius():
    bends = np.array([[0, 0, 0], [100, 0, 50], [100, 100, 0.0]])
    half = 50 * np.tan(np.pi / 8)
    expected = [[20, 0, 0], [50 + half, 0, 50], [50 + 50 * np.sin(np.pi / 4), 50 - 50 * np.cos(np.pi / 4), 0]]
    assert bends_between(bends, 20, 50 + 50 * np.pi / 4) == pytest.approx(np.array(expected))
