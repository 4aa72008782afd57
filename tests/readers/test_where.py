"""`where` means the same in every kind of source, and acts before rows are checked."""

import json

import geopandas as gpd
import pytest
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.project.wind import Series
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.wind.series import read_record
from tests.readers.winds import BOUNDS, UTM, turbine_type
from tests.site.sites import said

VOLTS = {"a": "20000", "b": "110000", "c": "380000;110000", "d": "400", "e": None}


def names(path, where, notes=None, **options):
    source = Source(path=path, where=where, **{"crs": "EPSG:32632"} | options)
    return "".join(open_features(source, notes or Notes(), "key").read(UTM)["name"])


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "csv", "wkt.csv"])
def test_text_that_holds_numbers_compares_as_numbers(tmp_path, suffix):
    frame = gpd.GeoDataFrame(
        {"name": list(VOLTS), "voltage": list(VOLTS.values())}, geometry=[shapely.Point(5e5, 56e5)] * 5, crs=UTM
    )
    path = tmp_path / f"a.{suffix}"
    if suffix == "csv":
        frame.drop(columns="geometry").assign(x=5e5, y=56e5).to_csv(path, index=False)
    elif suffix == "wkt.csv":
        frame.to_csv(path, index=False)
    else:
        frame.to_file(path)
    assert names(path, "voltage >= 110000") == names(path, "voltage >= '110000'") == "bc"
    assert names(path, "voltage BETWEEN 100 AND 30000 AND name <> 'a'") == "d"
    assert names(path, "1000 > voltage OR voltage IS NULL") == "de"
    assert names(path, "voltage IN (400, 20000)") == names(path, "voltage IN ('400', '20000')") == "ad"
    with pytest.raises(InputError, match=r"not valid.*name, voltage"):
        names(path, "volts > 3")


def test_rows_that_are_left_out_are_not_checked(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "name;Betriebs-Status;x;y\na;on;500000,5;5600000\nb;off;;\nd;on;500100;5600000\nc;off;?x;1;2;3\n"
    )
    assert names(path, "\"Betriebs-Status\" = 'on'") == "ad"


def test_text_among_numbers_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text("name,kv,x,y\na,110,500000,5600000\nb,high,500100,5600000\n")
    assert names(path, "kv > 50", notes := Notes()) == "a"
    assert "'high'" in said(notes)


def test_a_series_is_filtered_by_mast_and_by_date(tmp_path):
    rows = [f"{day}.{month}.2023 00:00,{mast},{day / 2},90" for month in (1, 2) for day in (9, 20) for mast in "AB"]
    (path := tmp_path / "a.csv").write_text("time,mast,speed,direction\n" + "\n".join(rows))
    found = read_record(Series(path=path, where="mast = 'B' AND time >= '2023-01-20'"), Notes())
    assert found.anemometers[0].values.tolist() == [10, 4.5, 10]


def test_a_curve_is_picked_from_a_library(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "type,speed,power,ct\nA,3,tba,\nB,3,0,0.8\nB,12,2500,0.4\nB,25,2500,0.1\nA,12,3000,0.4\n"
    )
    assert turbine_type({"path": path, "where": "type = 'B'"}).rated_kw == 2500


OSM = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lon="9" lat="50.56"/><node id="2" lon="9.001" lat="50.56"/><node id="3" lon="9.001" lat="50.561"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="building" v="yes"/><tag k="name" v="a"/></way>
<way id="2"><nd ref="3"/><nd ref="8"/><nd ref="9"/><nd ref="3"/><tag k="building" v="yes"/><tag k="name" v="b"/></way>
<way id="3"><nd ref="1"/><nd ref="2"/><tag k="power" v="line"/><tag k="voltage" v="20000"/><tag k="name" v="c"/></way>
<way id="4"><nd ref="1"/><nd ref="3"/><tag k="power" v="line"/><tag k="voltage" v="110000"/><tag k="name" v="d"/></way>
</osm>"""


def test_an_extract_of_openstreetmap_has_tags_and_cut_ways(tmp_path):
    (path := tmp_path / "a.osm").write_text(OSM)
    assert names(path, "power = 'line' AND voltage >= 110000", layer="lines", crs=None) == "d"
    assert names(path, "building IS NOT NULL", notes := Notes(), layer="multipolygons", crs=None) == "a"
    assert "1 of its features are cut" in said(notes)


def test_a_broken_shape_matters_only_near_the_site(tmp_path):
    def read(x):
        lines = [[[5e5, 56e5], [5e5, 5601e3]], [[x, 5601e3]]]
        shapes = [{"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}} for line in lines]
        (path := tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
        return open_features(Source(path=path, crs="EPSG:32632"), notes, "key").read(UTM, BOUNDS)

    notes = Notes()
    assert len(read(560_000)) == 1
    assert "1 broken shape(s) lie away" in said(notes)
    with pytest.raises(InputError, match="near the site have no geometry"):
        read(500_000)


def test_a_malformed_feature_that_is_left_out_does_not_matter(tmp_path):
    shapes = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point", "coordinates": [5e5, y]}}
        for name, y in (("a", 56e5), ("b", "north"))
    ]
    (path := tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
    assert names(path, "name = 'a'") == "a"
    with pytest.raises(InputError, match="number 2"):
        names(path, "name <> 'c'")
