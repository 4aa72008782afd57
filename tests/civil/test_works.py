import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gisfarm.civil.crossings import find_crossings
from gisfarm.civil.flares import fillet
from gisfarm.civil.land import BuiltLine, TakenLand, land_take, setback_violations, with_leases
from gisfarm.civil.swept import reaches
from gisfarm.geo.shapes import without
from gisfarm.outputs.rows.civil import crossing_rows
from gisfarm.project.roads import RoadSettings
from gisfarm.project.site import SiteSettings
from gisfarm.roads.planner import RoadPlanner
from gisfarm.routing.router import line_router
from gisfarm.site.foundations import foundation_sizes
from gisfarm.site.homes import Parcels
from gisfarm.site.model import Exclusion
from tests.civil.sites import SOUTH, shapes, works
from tests.routing.terrains import Formula, obstacle, site_of, tightest_radius_m


def test_a_foundation_grows_with_the_turbine_and_on_weak_soil():
    diameter_m, piled = foundation_sizes(
        np.array([112, 112, 112, 160.0]), np.full(4, 119.0), np.array([np.nan, 150, 40, 400])
    )
    # By hand: 111 MNm over 19.4 MN is 0.59 of a radius of 9.75 m.
    # On 150 kPa, 22.6 MN needs an effective area of 151 m², and a radius of 10.75 m gives 159.
    assert diameter_m[:3].tolist() == [19.5, 21.5, 32] and diameter_m[3] > 23
    assert piled.tolist() == [False, False, True, False]


@pytest.mark.parametrize("seed", range(6))
def test_the_works_keep_clear_of_each_other(seed):
    rng, xy = np.random.default_rng(seed), []
    for place in rng.uniform((100, 200), (1100, 1100), (60, 2)):
        xy += [place] if all(np.hypot(*(place - other)) > 220 for other in xy) else []
    part = works(xy[2:9], {"method": ("auto", "spanning-tree")[seed % 2]}, stations=xy[:2])
    assert not part.violations
    bases, pads, yards = (shapes(part, layer) for layer in ("foundations", "crane_pads", "substation_yards"))
    roads, every = shapely.union_all(shapes(part, "roads")), np.array([*bases, *pads, *yards])
    assert shapely.distance(bases, pads).max() < 0.05
    apart = shapely.buffer(every, -0.05)
    assert shapely.STRtree(apart).query(apart, "intersects").shape[1] == len(every) == 2 * len(xy[2:9]) + 2
    assert shapely.distance(bases, roads).min() >= 4.9 and shapely.distance(every, SOUTH).min() > 6
    assert shapely.distance(pads, roads) == pytest.approx(3, abs=0.05)
    assert shapely.distance(pads, shapely.points(xy[2:9])).max() <= 30 and shapely.area(pads).min() > 1240
    assert shapely.distance(shapes(part, "gates"), roads).max() < 0.01
    assert not shapely.intersects(shapely.buffer(yards, -0.5), roads).any()
    assert tightest_radius_m(shapes(part, "roads")) >= 40
    assert min(row["angle_deg"] for row in part.rows["entrances"]) >= 58
    assert part.capex == pytest.approx(sum(row.get("cost", 0) for rows in part.rows.values() for row in rows))


@pytest.mark.parametrize("angle_deg", [40, 55, 90, 120])
@pytest.mark.parametrize("aside", [0, 1, -1])
def test_a_turbine_in_the_corner_between_two_main_roads_gets_its_pad(angle_deg, aside):
    angle = np.radians(angle_deg)
    fork = shapely.MultiLineString(
        [SOUTH, LineString([(500, 100), (500 + 400 * np.cos(angle), 100 + 400 * np.sin(angle))])]
    )
    tower = (
        500 + 100j + 42 / np.sin(angle / 2) * np.exp(0.5j * angle) + {0: 0, 1: 30, -1: 30 * np.exp(1j * angle)}[aside]
    )
    part = works([(tower.real, tower.imag)], main_roads=fork)
    assert not part.violations
    (pad,) = shapes(part, "crane_pads")
    assert pad.distance(Point(tower.real, tower.imag)) <= 30 and pad.distance(fork) > 6
    assert shapely.distance(shapes(part, "roads"), pad).min() == pytest.approx(3, abs=0.05)


def test_nothing_less_a_mixed_collection_is_nothing():
    mixed = shapely.GeometryCollection([shapely.box(0, 0, 1, 1), LineString([(3, 3), (4, 4)])])
    assert without(shapely.Polygon(), mixed).is_empty and without(shapely.box(0, 0, 2, 1), mixed).area == 1


def test_the_pad_lies_on_the_side_that_needs_less_digging():
    for side in (1, -1):
        bank = Formula(lambda x, y, side=side: 0.3 * np.maximum(side * (x - 600) - 15, 0))
        (pad,) = shapes(works([(600, 500)], elevation=bank), "crane_pads")
        assert (side * (shapely.get_coordinates(pad)[:, 0] - 600)).max() < 19


def test_entrances_are_shared_when_they_cost_more_than_the_road_between():
    xy = [(200, 300), (550, 300), (900, 300)]
    free, dear = works(xy, {"entrance_cost": 0}), works(xy)
    assert [part.summary["entrance_count"].value for part in (free, dear)] == [3, 1]
    assert [item.cost for item in dear.costs if item.item == "Entrances"] == [30_000]
    site = site_of(main_roads=SOUTH)
    costs = [
        RoadPlanner(site, RoadSettings(through_towers=old)).access_cost.at(np.array(xy[:1])) for old in (False, True)
    ]
    assert np.ravel(costs).tolist() == [500, 200]


def test_a_skew_entrance_is_squared_and_flared():
    part = works([(900, 250)], entrances=shapely.MultiPoint([(300, 100)]))
    (road,), flares = shapes(part, "roads"), shapely.union_all(shapes(part, "road_areas", "flare"))
    (x0, y0), (x1, y1) = road.coords[0], road.interpolate(1).coords[0]
    assert (x0, y0) == (300, 100) and np.degrees(np.arctan2(y1 - y0, x1 - x0)) >= 58
    assert flares.bounds[0] < 290 and flares.bounds[2] > 305
    assert [row["radius_m"] for row in part.rows["swept_paths"] if row["kind"] == "entrance"] == [40]


def test_a_fillet_by_hand():
    found = fillet(np.array([[0, 0], [200.0, 0]]), np.array([[0, 0], [0, 200.0]]), 40)
    assert (found.first_m, found.second_m) == pytest.approx((40, 40))
    assert found.inside.area == pytest.approx(40**2 * (1 - np.pi / 4), rel=0.005)


def test_a_lorry_can_turn_at_each_dead_end():
    part = works([(300, 900), (900, 900), (600, 500)])
    starts = shapely.get_point(shapes(part, "roads"), 0)
    ends = [end for end in shapely.get_point(shapes(part, "roads"), -1) if not shapely.equals(starts, end).any()]
    heads = shapes(part, "road_areas", "turning_area")
    assert len(ends) == len(heads) >= 2 and shapely.distance(ends, shapely.union_all(heads)).max() <= 180
    roads = shapely.union_all(shapes(part, "roads"))
    assert all(shapely.distance(shapely.points(head.exterior.coords), roads).max() >= 3 + 35 - 0.1 for head in heads)


def test_the_swept_path_on_a_long_bend_by_hand():
    angle = np.linspace(0, 1.6 * np.pi, 400)
    stations, trailer, tip = reaches(50 * np.column_stack([np.cos(angle), np.sin(angle)]), 60, 60)
    middle = np.abs(stations - 120) < 20
    assert trailer[0, middle] == pytest.approx(50 - np.sqrt(50**2 - 39**2 / 4) + 2, abs=0.06)
    assert tip[1, middle] == pytest.approx(np.sqrt(50**2 + 21 * 60) - 50 + 1, abs=0.06)


def test_what_the_blade_hits_is_named_and_not_paved():
    walls = shapely.box(0, 104, 588, 300) | shapely.box(612, 104, 1200, 300)
    part = works([(600, 600)], exclusions=(obstacle(walls),))
    assert [row["obstacle"] for row in part.rows["swept_paths"] if row["kind"] == "entrance"] == ["obstacle"]
    assert not shapely.intersects(shapes(part, "road_areas"), walls).any()


def test_a_turbine_or_a_yard_with_no_room_is_named_and_the_rest_designed():
    banks = shapely.box(200, 300, 588, 900) | shapely.box(612, 300, 900, 900)
    part = works([(600, 700), (1050, 400)], stations=[(100, 115)], exclusions=(obstacle(banks),))
    broken = {(violation.rule, violation.subject_id) for violation in part.violations}
    assert {("crane_pad", "T1"), ("substation_yard", "S1")} <= broken and not any(name == "T2" for _, name in broken)
    assert [row["turbine_id"] for row in part.rows["crane_pads"]] == ["T2"] and len(part.rows["foundations"]) == 2


def test_crossings_have_their_kind_and_place():
    zones = (
        Exclusion("Mill brook", shapely.box(0, 295, 1200, 305)),
        Exclusion("DB 2570", LineString([(0, 500), (1200, 500)])),
        Exclusion("forest", shapely.box(0, 600, 1200, 700)),
        Exclusion("public roads", SOUTH),
    )
    road, cable = LineString([(600, 100), (600, 900)]), LineString([(700, 200), (700, 0)])
    lines = [BuiltLine("roads", "R01", "R01", road), *[BuiltLine("cables", "T1", "F1", cable)] * 2]
    rows = crossing_rows(find_crossings(lines, site_of(main_roads=SOUTH, exclusions=zones), {"DB 2570": "railway"}))
    assert [(r["kind"], r["line_id"], r["chainage_m"], r["width_m"], *r["geometry"].coords[0]) for r in rows] == [
        ("watercourse", "R01", 200, 10, 600, 300),
        ("railway", "R01", 400, 0, 600, 500),
        ("road", "F1", 100, 0, 700, 100),
    ]


@pytest.mark.parametrize("use", ["cables", "export"])
def test_lines_keep_their_setback_and_a_breach_is_listed(use):
    site = site_of(exclusions=(Exclusion("barn", Point(600, 600), line_setback_m={use: 100}),))
    line = line_router(site, use, 1e5).route(np.array([200, 590]), Point(1000, 590))
    assert 100 <= line.distance(Point(600, 600)) < 115
    lines = [BuiltLine(use, "A", "F1", line), BuiltLine(use, "B", "F1", LineString([(0, 560), (900, 560)]))]
    (broken,) = setback_violations(lines, site.exclusions)
    assert broken.subject_id == "B" and "40 m from barn" in broken.message


def test_roads_keep_to_leased_land_or_pay_to_leave_it():
    leased = np.array([shapely.box(100, 110, 300, 800), shapely.box(300, 600, 900, 800)])
    site = site_of(1200, main_roads=SOUTH, parcels=Parcels(leased, ("A", "B")))

    def outside_m(**keys):
        zones = with_leases(site, SiteSettings(parcels="parcels.shp", **keys)).exclusions
        part = works([(800, 700)], exclusions=zones, parcels=site.parcels)
        assert not part.violations
        return shapely.difference(shapes(part, "roads"), site.parcels.leased)[0].length

    assert outside_m(unleased_cost_factor={"roads": 1.2}) > 450
    assert outside_m(unleased_cost_factor={"roads": 5}) < 30 and outside_m(lines_on_parcels=True) < 20
    with pytest.raises(ValueError, match=r"site\.parcels"):
        SiteSettings(lines_on_parcels=True)


def test_land_take_by_hand():
    parcels = Parcels(np.array([shapely.box(0, 0, 100, 400), shapely.box(100, 0, 300, 400)]), ("A", "B"))
    lines = [BuiltLine(use, "", "", LineString([(-50, y), (350, y)])) for use, y in (("roads", 50), ("cables", 150))]
    a, b, nobody = (
        each._asdict()
        for each in land_take(TakenLand.of(lines, None, 6), parcels, np.array([Point(100, 300).buffer(50)]))
    )
    half_m2 = np.pi * 50**2 / 2
    assert a.pop("owner") == "A" and list(a.values()) == pytest.approx([600, 100 * (10 + 14), 400, half_m2], rel=0.005)
    assert b.pop("owner") == "B" and list(b.values()) == pytest.approx([1200, 200 * (10 + 14), 800, half_m2], rel=0.005)
    assert nobody["owner"] is None and nobody["permanent_m2"] == pytest.approx(600)


PLANE = Formula(lambda x, y: 0.04 * x + 0.02 * y)


@pytest.mark.parametrize(
    ("xy", "settings", "fields", "rules"),
    [
        ([(600, 600)], {}, {"exclusions": (obstacle(Point(600, 600).buffer(200).exterior),)}, {"road_access"}),
        ([(600, 100), (600, 400), (605, 400)], {}, {"elevation": PLANE}, None),
        ([(400, 400), (700, 400)], {"pad_length_m": 0, "min_turn_radius_m": 0}, {"elevation": PLANE}, set()),
        ([(600, 600)], {}, {"tracks": LineString([(500, 100), (500, 500)]), "elevation": PLANE}, set()),
        ([(600, 600)], {}, {"main_roads": LineString(), "entrances": shapely.MultiPoint([(500, 100)])}, set()),
    ],
)
def test_awkward_farms_end_in_a_design(xy, settings, fields, rules):
    part = works(xy, settings, **fields | {"side_m": 900})
    broken = {violation.rule for violation in part.violations}
    assert "hardstand" in broken if rules is None else broken == rules
    assert len(part.rows["foundations"]) == len(xy) and np.isfinite(part.capex)
