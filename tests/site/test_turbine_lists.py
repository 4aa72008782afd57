import geopandas as gpd
import numpy as np
import pytest
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_for_energy
from gisfarm.project.loading import load_project
from gisfarm.project.sources import Source
from gisfarm.readers.turbines.layouts import read_turbines
from tests.site.saving import UTM, save
from tests.site.sites import ORIGIN, read, said, write_project, write_table
from tests.support import SAMPLE

XY = ORIGIN + np.array([(100, 100), (700, 300), (1500, 900.0)])
TWO_TYPES = [
    {"name": name, "curve": str(SAMPLE / "turbine_3mw.csv"), "rotor_diameter_m": 120, "hub_height_m": 100}
    for name in ("A", "Big 2")
]


def points(xy=XY, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=UTM)


@pytest.fixture
def listed(tmp_path):
    path = write_project(tmp_path)
    return lambda source, **keys: read_turbines(source, load_project(path, keys), points().crs, Notes())


def test_order_names_types_and_locks_are_kept(listed):
    frame = points(Turbine_ID=["N1", "N2", "N3"], model=["big 2 ", "A", "Big 2"], locked=[True, None, False])
    for source in (frame, frame.to_crs(4326).rename_geometry("geom").set_axis([7, 7, 2])):
        turbines = listed(source, turbines=TWO_TYPES)
        np.testing.assert_allclose(turbines.layout.xy, XY, atol=1e-3)
        assert turbines.ids == ("N1", "N2", "N3")
        assert (turbines.layout.kind.tolist(), turbines.locked.tolist()) == ([1, 0, 1], [True, False, False])


@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        ({}, ("T01", "T02", "T03")),
        ({"turbine_id": [None, "T01", "T01"]}, ("T02", "T01", "T03")),
        ({"turbine_id": [4, None, 12]}, ("4", "T01", "12")),
        ({"Name": ["West", "Mid", "East"]}, ("West", "Mid", "East")),
        ({"ID": ["T09", "T02", "T05"]}, ("T09", "T02", "T05")),
        ({"id": [7, 8, 9]}, ("T01", "T02", "T03")),
        ({"WTG No.": [7, 8, 9]}, ("7", "8", "9")),
        ({"Name": ["Phase 1"] * 3}, ("T01", "T02", "T03")),
    ],
)
def test_every_turbine_gets_a_name_of_its_own(columns, ids, listed):
    assert listed(points(**columns)).ids == ids


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (points(), "T01 has no `model`.*A, Big 2"),
        (points(model=["A", "A", "C"]), "T03 is a 'C'"),
        (points(XY[[0, 1, 0]], model=["A"] * 3), "T01 and T03 stand on the same spot"),
        (points(model=["A"] * 3, locked=["yes", "perhaps", "no"]), "'perhaps'"),
        (points().set_crs(None, allow_override=True), "no CRS"),
        (points().set_geometry(points().buffer(5)), "must be points"),
        (points().set_geometry([None, *shapely.points(XY[1:])], crs=UTM), "no geometry"),
        (points()[:0], "no turbines"),
        (XY, "GeoDataFrame"),
    ],
)
def test_a_faulty_list_is_refused(frame, cause, listed):
    with pytest.raises(InputError, match=cause):
        listed(frame, turbines=TWO_TYPES)


def test_a_table_with_a_filter(listed, tmp_path):
    rows = [(f"00{i}", phase, *xy) for i, (phase, xy) in enumerate(zip((1, 2, 1), XY, strict=True))]
    source = write_table(tmp_path / "t.csv", "Turbine ID,Phase,Easting,Northing", rows, where="Phase = 1")
    turbines = listed(Source(**source))
    assert turbines.ids == ("000", "002")
    np.testing.assert_equal(turbines.layout.xy, XY[[0, 2]])


def test_an_earlier_result_gives_its_turbines_and_only_the_marked_are_locked(tmp_path):
    save(points(), tmp_path / "farm.gpkg", layer="junctions")
    path = save(points(turbine_id=list("abc"), locked=[False, True, False]), tmp_path / "farm.gpkg", layer="turbines")
    site = read(tmp_path, {"layout.locked": path}, Source(path=path))[0].site
    assert (site.given.ids, site.locked.ids) == (("a", "b", "c"), ("b",))
    assert len(read(tmp_path, {"layout.locked": {"path": path, "layer": "junctions"}})[0].site.locked.ids) == 3


def test_neighbours_keep_their_own_sizes_and_far_ones_are_left_out(tmp_path):
    xy = XY + np.array([(0, 4000), (0, 4000), (0, 90_000)])
    path = save(points(xy, hub_ft=[300, None, 1], rotor_diameter_m=[90, 80, 1]), tmp_path / "others.gpkg")
    inputs, notes = read(tmp_path, {"layout.neighbours": path})
    np.testing.assert_allclose(inputs.site.neighbours.hub_height_m, [91.44, np.nan])
    np.testing.assert_equal(inputs.site.neighbours.rotor_diameter_m, [90, 80])
    assert "count as A" in said(notes, "info")


def test_energy_needs_no_exclusions(tmp_path):
    project = load_project(write_project(tmp_path), {"exclusions": [{"name": "x", "source": "absent.shp"}]})
    assert load_for_energy(project, Notes(), points()).site.given.ids == ("T01", "T02", "T03")
