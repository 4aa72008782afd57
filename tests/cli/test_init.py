"""`init` for the user's own site, on a small invented extract."""

import json
import re
import shutil

import geopandas as gpd
import pyproj
import pytest
import shapely

from gisfarm.cli.app import main
from tests.layout.plots import ORIGIN, SQUARE, saved
from tests.support import SAMPLE

TO_DEGREES = pyproj.Transformer.from_crs(32631, 4326, always_xy=True)


def box(x, y, side):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]


FEATURES = [
    (box(-1500, 0, 400), {"landuse": "residential"}),
    (box(-1400, 100, 12), {"building": "yes", "name": "in the village"}),
    (box(-1400, 200, 4), {"building": "yes", "name": "shed"}),
    (box(-1300, 100, 20), {"building": "yes", "amenity": "place_of_worship", "name": "church"}),
    (box(1000, 1000, 20), {"building": "barn", "name": "barn"}),
    (box(2300, 0, 12), {"building": "yes", "name": "lone"}),
    ([(-900, 3000)], {"building": "house", "name": "point"}),
    ([(3500, 3500)], {"place": "isolated_dwelling", "name": "Hof Süd"}),
    ([(-2000, -200), (4000, -200)], {"highway": "secondary"}),
    ([(500, -200), (500, 1500)], {"highway": "track"}),
    ([(0, 500), (900, 500)], {"highway": "footway"}),
    ([(-2000, -1500), (4000, -1500)], {"railway": "rail"}),
    ([(0, -1400), (100, -1400)], {"railway": "abandoned"}),
    ([(3000, -1000), (3000, 3000)], {"power": "line", "voltage": "20000;110000"}),
    (box(2500, 2500, 60), {"power": "substation", "voltage": "110000;20000", "name": "main"}),
    (box(-1200, 50, 3), {"power": "substation", "building": "yes", "name": "small"}),
    (box(0, 1000, 900), {"landuse": "forest"}),
    (box(1700, 1700, 200), {"leisure": "nature_reserve"}),
    (box(-500, -500, 3000), {"boundary": "protected_area", "protect_class": "5", "name": "Big Park"}),
    (
        [(3400, 1000)],
        {
            "power": "generator",
            "generator:source": "wind",
            "height:hub": "98 m",
            "generator:output:electricity": "2.3 MW",
        },
    ),
    ([(3400, 1500)], {"power": "generator", "generator:source": "solar"}),
]


def write_extract(path, east_m=0):
    numbers, nodes, ways = {}, [], []
    for points, tags in FEATURES:
        text = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        for x, y in (point for point in points if point not in numbers):
            lon, lat = TO_DEGREES.transform(ORIGIN[0] + x + east_m, ORIGIN[1] + y)
            numbers[x, y] = len(numbers) + 1
            nodes.append(
                f'<node id="{len(numbers)}" lon="{lon:.7f}" lat="{lat:.7f}">{text * (len(points) == 1)}</node>'
            )
        if len(points) > 1:
            refs = "".join(f'<nd ref="{numbers[point]}"/>' for point in points)
            ways.append(f'<way id="{len(ways) + 1}">{refs}{text}</way>')
    clipped = '<way id="99"><nd ref="1"/><nd ref="901"/><nd ref="902"/><nd ref="1"/><tag k="building" v="house"/></way>'
    path.write_text(
        "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, clipped, "</osm>"]), "utf-8"
    )
    return path


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([*map(str, arguments), "--json"])
        return ended.value.code, [json.loads(line) for line in capsys.readouterr().out.splitlines()][-1]

    return run


@pytest.fixture
def init(run, tmp_path):
    return lambda *flags: run("init", tmp_path / "site", "--boundary", saved(tmp_path / "b.gpkg", [SQUARE]), *flags)


def fill_in(folder):
    """Steps 2 and 3 of docs/own-site.md."""
    shutil.copy(SAMPLE / "reanalysis.csv", folder / "wind.csv")
    shutil.copy(SAMPLE / "turbine_3mw.csv", folder / "curve.csv")
    text = (folder / "project.toml").read_text("utf-8")
    text = re.sub("(?m)^# (height_m|shear|rotor_diameter_m|hub_height_m)", r"\1", text)
    (folder / "project.toml").write_text(text, "utf-8")
    return folder / "project.toml"


def test_an_extract_becomes_plain_layers_and_a_project_that_passes_check(init, run, tmp_path):
    status, result = init("--osm", write_extract(tmp_path / "map.osm"))
    assert status == 0, result

    def layer(name):
        return gpd.read_file(result["site"], layer=name).set_index("name")

    why = {"in the village": "in a settlement", "lone": "unknown use", "point": "tagged", "Hof Süd": "tagged"}
    assert layer("homes")["why"].to_dict() == why
    assert set(layer("other_buildings").index) == {"shed", "church", "barn"}
    assert layer("substations")["kind"].to_dict() == {"main": "substation", "small": "kiosk"}
    assert layer("substations").loc["main", "voltage_kv"].tolist() == [20, 110]
    assert layer("power_lines")[["voltage_kv", "distance_m"]].to_numpy().tolist() == [[110, 1000]]
    assert layer("turbines")[["hub_height_m", "rated_kw"]].to_numpy().tolist() == [[98, 2300]]
    assert [result["layers"][name] for name in ("main_roads", "tracks", "railways", "wetland")] == [1, 1, 1, 0]
    to_give = " ".join(result["to_give"])
    assert "Big Park" in to_give and "use of 1 building" in to_give and "The terrain" in to_give

    project = fill_in(tmp_path / "site")
    assert "edition = 2" in project.read_text("utf-8") and "OpenStreetMap contributors" in project.read_text("utf-8")
    status, checked = run("check", project)
    assert status == 0, checked
    land = {row["name"]: row["area_km2"] for row in checked["land"]}
    reserve = shapely.box(1700, 1700, 1900, 1900).buffer(85).area / 1e6
    assert land["protected areas"] == pytest.approx(reserve, rel=0.03)
    assert "would be overwritten" in init()[1]["message"]


def test_a_boundary_alone_gives_a_project_too(init, run, tmp_path):
    assert "The main roads" in " ".join(init()[1]["to_give"])
    assert run("check", fill_in(tmp_path / "site"))[0] == 0


def test_an_extract_that_misses_the_site_is_named_by_init_and_by_check(init, run, tmp_path):
    status, error = init("--osm", write_extract(tmp_path / "far.osm", 9000))
    assert status == 2 and "far.osm: the extract misses the site" in error["message"]
    assert not (tmp_path / "site").exists()
    init()
    roads = 'site.roads={path="../far.osm",layer="lines"}'
    assert "the extract misses the site" in run("check", fill_in(tmp_path / "site"), "--set", roads)[1]["message"]


def test_other_files_are_refused_as_extracts(init, run, tmp_path):
    (tmp_path / "cut.osm").write_bytes(write_extract(tmp_path / "map.osm").read_bytes()[:-400])
    assert "it is damaged" in init("--osm", tmp_path / "cut.osm")[1]["message"]
    assert "not an OpenStreetMap extract" in init("--osm", SAMPLE / "gis/homes.geojson")[1]["message"]
    assert "Add --boundary" in run("init", tmp_path / "x", "--osm", tmp_path / "map.osm")[1]["message"]
