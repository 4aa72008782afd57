import hashlib
import json
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gisfarm.core.errors import InputError
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.exports.shapefile import short_names
from gisfarm.outputs.exports.writing import FORMATS
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import table
from tests.outputs.fixtures import AWKWARD, CRS, X, Y, invented_design

DESIGN = invented_design(AWKWARD)
SHAPED = {name: rows for name, rows in DESIGN.layers.items() if LAYERS[name].geometry}
KML = {"": "http://www.opengis.net/kml/2.2"}


def changed(**layers):
    return replace(DESIGN, layers={**DESIGN.layers, **{n: table(n, rows, CRS) for n, rows in layers.items()}})


def assert_same_shapes(found, expected):
    assert len(found) == len(expected)
    found, expected = found.to_crs(CRS).geometry.to_numpy(), expected.geometry.to_numpy()
    assert shapely.hausdorff_distance(found, expected).max() < 0.002
    assert shapely.area(found) == pytest.approx(shapely.area(expected), rel=1e-5)


def assert_same_values(found, expected):
    for column in expected.columns.drop("geometry"):
        assert found[column].isna().tolist() == expected[column].isna().tolist(), column
        values = found[column].dropna().astype(expected[column].dtype).tolist()
        assert values == pytest.approx(expected[column].dropna().tolist()), column


def test_shapefiles_read_back_through_their_key_of_names(tmp_path):
    assert write_export(DESIGN, tmp_path / "out", "shp").warnings == []
    key = pd.read_csv(tmp_path / "out/fields.csv")
    assert {path.stem for path in tmp_path.glob("out/*.shp")} == set(SHAPED)
    for name, rows in SHAPED.items():
        found = gpd.read_file(tmp_path / f"out/{name}.shp")
        assert found.crs == CRS
        assert_same_shapes(found, rows)
        assert_same_values(
            found.rename(columns=dict(key.loc[key["layer"] == name, ["field", "full_name"]].values)), rows
        )


@given(st.lists(st.from_regex(r"[ab]{1,12}(_[ab]{1,5}){0,2}", fullmatch=True), unique=True, max_size=30))
@settings(derandomize=True, deadline=None, max_examples=40)
def test_short_names_are_short_and_distinct(names):
    short = short_names(names).values()
    assert len(set(short)) == len(names)
    assert all(len(name) <= 10 for name in short)


def test_short_names_keep_their_units():
    assert list(short_names(["hub_height_m", "turning_radius_m"]).values()) == ["hub_m", "turning_m"]


def test_text_too_long_for_a_shapefile_is_cut_between_letters_with_a_warning(tmp_path):
    design = changed(violations=[{"message": "a" + "ą" * 200, "geometry": shapely.Point(X, Y)}])
    (warning,) = write_export(design, tmp_path / "farm.shp").warnings
    assert "violations.message is cut" in warning
    assert gpd.read_file(tmp_path / "farm_violations.shp")["message"][0] == "a" + "ą" * 126


def test_geojson_reads_back_from_a_folder_and_from_one_file(tmp_path):
    write_export(DESIGN, tmp_path / "out", "geojson")
    write_export(DESIGN, tmp_path / "farm.geojson")
    whole = gpd.read_file(tmp_path / "farm.geojson")
    for name, rows in SHAPED.items():
        for found in (gpd.read_file(tmp_path / f"out/{name}.geojson"), whole[whole["layer"] == name]):
            assert_same_shapes(found, rows)
            assert_same_values(found, rows)
    first = json.loads((tmp_path / "farm.geojson").read_bytes())["features"][0]
    assert first["geometry"]["coordinates"] == pytest.approx(DESIGN.turbines.loc[0, ["longitude", "latitude"]].tolist())


def test_kml_reads_back_in_gdal_with_its_names_and_data(tmp_path):
    write_export(DESIGN, tmp_path / "farm.kml")
    for name, rows in SHAPED.items():
        assert_same_shapes(gpd.read_file(tmp_path / "farm.kml", layer=name), rows)
    assert gpd.read_file(tmp_path / "farm.kml", layer="turbines")["Name"].tolist() == list(AWKWARD)
    tree = ElementTree.parse(tmp_path / "farm.kml")
    assert [e.text for e in tree.iterfind(".//SimpleData[@name='waked_mwh']", KML)][:2] == ["7000.0", "6930.0"]
    assert {e.text[1:] for e in tree.iterfind(".//styleUrl", KML)} == {
        e.get("id") for e in tree.iterfind(".//Style", KML)
    }


def test_dxf_reads_back_in_gdal_on_named_layers(tmp_path):
    write_export(DESIGN, tmp_path / "farm.dxf")
    found = pyogrio.read_dataframe(tmp_path / "farm.dxf", force_2d=True)
    for name, rows in SHAPED.items():
        drawn = shapely.get_coordinates(found.geometry[found["Layer"] == name.upper()])
        assert drawn == pytest.approx(shapely.get_coordinates(rows.geometry), abs=1e-6)
    drawing = ezdxf.readfile(tmp_path / "farm.dxf")
    space = drawing.modelspace()
    assert (drawing.units, drawing.audit().errors) == (ezdxf.units.M, [])
    assert [text.plain_text() for text in space.query("TEXT[layer=='TURBINE_LABELS']")] == list(AWKWARD)
    assert [circle.dxf.radius for circle in space.query("CIRCLE")] == [45] * 6
    assert (1000, "rated_kw=2000.0") in space.query("POINT[layer=='TURBINES']")[0].get_xdata("GISFARM")


def test_the_workbook_holds_stake_out_coordinates_and_no_formula(tmp_path):
    write_export(DESIGN, tmp_path / "farm.xlsx")
    sheets = pd.read_excel(tmp_path / "farm.xlsx", sheet_name=None)
    for name in ("turbines", "feeders", "roads", "violations"):
        assert_same_values(sheets[name], DESIGN.layer(name))
    stakes = sheets["stakeout"].set_index("point_id")
    assert list(stakes.index) == [*AWKWARD, "S1"]
    assert stakes.loc["S1", ["easting_m", "northing_m", "crs"]].tolist() == [X + 2000, Y + 1800, "EPSG:32633"]
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "farm.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_csv_reads_back_with_formulas_disarmed(tmp_path):
    (warning,) = write_export(DESIGN, tmp_path / "farm.csv").warnings
    found = pd.read_csv(tmp_path / "farm.csv")
    assert "'=1+1'" in warning
    assert found["turbine_id"].tolist() == [f"'{name}" if name == "=1+1" else name for name in AWKWARD]
    for x, y, crs in (("easting_m", "northing_m", found["crs"][0]), ("longitude", "latitude", 4326)):
        assert_same_shapes(gpd.GeoSeries.from_xy(found[x], found[y], crs=crs), DESIGN.turbines)
    assert (tmp_path / "farm.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_alignments_give_each_vertex_its_chainage(tmp_path):
    road = shapely.LineString(np.array([(0, 0), (30, 40), (30, 140)]) + np.array([X, Y]))
    write_export(changed(roads=[{"road_id": "R1", "crossings": 0, "geometry": road}]), tmp_path, "csv")
    found = pd.read_csv(tmp_path / "alignments.csv").query("feature == 'R1'")
    assert found["chainage_m"].tolist() == [0, 50, 150]
    assert found["northing_m"].tolist() == [Y, Y + 40, Y + 140]


@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"landxml", "wrg", "pandapower", "windio", "business-case"}))
def test_a_lone_turbine_with_control_characters_in_its_name_exports(tmp_path, format):
    rows = [{"turbine_id": "A\x07\nB", "geometry": shapely.Point(X, Y)}]
    write_export(Design({"turbines": table("turbines", rows, CRS)}), tmp_path / f"one.{format}")
    read = {"csv": pd.read_csv, "xlsx": pd.read_excel}.get(format, gpd.read_file)
    assert len(read(tmp_path / f"one.{format}")) == (2 if format == "dxf" else 1)  # the point and its label


@pytest.mark.parametrize(("name", "format", "member"), [("a.zip", "shp", "turbines.shp"), ("a.kmz", None, "doc.kml")])
def test_archives_hold_the_files(tmp_path, name, format, member):
    write_export(DESIGN, tmp_path / name, format)
    assert member in zipfile.ZipFile(tmp_path / name).namelist()
    assert list(tmp_path.iterdir()) == [tmp_path / name]


def test_exporting_again_drops_stale_indexes_and_points_out_stale_layers(tmp_path):
    write_export(DESIGN, tmp_path, "shp")
    (tmp_path / "turbines.qix").touch()
    (warning,) = write_export(changed(violations=[]), tmp_path, "shp").warnings
    assert warning.endswith(": violations.shp.")
    assert not (tmp_path / "turbines.qix").exists()


def test_an_input_of_the_design_is_never_replaced(tmp_path):
    (tmp_path / "roads.shp").write_bytes(b"the survey")
    design = changed(provenance=[{"key": "sha256:gis/roads.shp", "value": hashlib.sha256(b"the survey").hexdigest()}])
    with pytest.raises(InputError, match=r"roads\.shp is one of the inputs"):
        write_export(design, tmp_path, "shp")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("roads.shp", b"the survey")]


def test_a_failure_part_way_leaves_the_earlier_export_whole(tmp_path, monkeypatch):
    write_export(invented_design(), tmp_path / "out", "shp")
    before = {path: path.read_bytes() for path in tmp_path.glob("out/*")}
    write = pyogrio.write_dataframe

    def fill_the_disk(rows, path, **options):
        if path.stem == "roads":
            raise OSError(28, "No space left on device")
        write(rows, path, **options)

    monkeypatch.setattr(pyogrio, "write_dataframe", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        write_export(DESIGN, tmp_path / "out", "shp")
    assert {path: path.read_bytes() for path in tmp_path.glob("out/*")} == before


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [
        ("out", "dwg", "There is no format 'dwg'"),
        ("out", None, "does not tell the format"),
        ("out.kml", "dxf", "no name for a dxf export"),
        ("out.gpkg", "shp", "no name for a shp export"),
    ],
)
def test_bad_requests_say_what_would_do(tmp_path, name, format, message):
    with pytest.raises(InputError, match=message):
        write_export(DESIGN, tmp_path / name, format)
    assert list(tmp_path.iterdir()) == []
