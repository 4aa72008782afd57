import json
import shutil

import geopandas as gpd
import pytest
from PIL import Image

from gisfarm.cli.app import main
from tests.site.sites import ORIGIN, write_project, write_table
from tests.support import SAMPLE, SHARED, needs_shared

PROJECT = SAMPLE / "project.toml"


@pytest.fixture
def check(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["check", *map(str, arguments)])
        return ended.value.code, *capsys.readouterr()

    return run


def test_it_says_how_each_input_was_read_and_writes_the_land(check, tmp_path):
    status, out, err = check(PROJECT, "-o", tmp_path / "land.gpkg", "-o", tmp_path / "land.png")
    assert (status, err) == (0, "")
    for fact in ("swamps.shp: 3 polygons", "EPSG:32640", "52,560", "less slope over 15 %", "no warnings"):
        assert fact in out
    land = gpd.read_file(tmp_path / "land.gpkg", layer="buildable_area")
    assert f" {land.area.sum() / 1e6:.2f} " in next(line for line in out.splitlines() if line.startswith("Buildable"))
    assert len(Image.open(tmp_path / "land.png").convert("L").getcolors()) > 100


def test_every_problem_is_listed_at_once(check, tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    for name in ("gis/swamps.prj", "gis/elevation.tif", "turbine_3mw.csv"):
        (tmp_path / name).unlink()
    faults = ["swamps.shp: it has no CRS", "elevation.tif does not exist", "turbine_3mw.csv", "'knots'", "land.doc"]
    arguments = (tmp_path / "project.toml", "--set", "wind.series.speed=knots", "-o", tmp_path / "land.doc")
    status, out, err = check(*arguments)
    assert (status, err.count("Error: "), [fault for fault in faults if fault not in err]) == (2, 5, [])
    assert "village.shp: 1 polygon" in out

    (tmp_path / "gis/boundary.geojson").write_text("{")
    status, _, err = check(*arguments)
    assert (status, err.count("Error: "), [fault for fault in faults if fault not in err]) == (2, 6, [])


def test_a_site_that_is_too_small_is_still_drawn(check, tmp_path):
    status, out, err = check(write_project(tmp_path), "--set", "layout.count=90", "-o", tmp_path / "land.gpkg")
    assert (status, "too small" in err, "Buildable" in out, (tmp_path / "land.gpkg").exists()) == (3, True, True, True)


def test_a_layout_is_checked_against_the_rules(check, tmp_path):
    layout = write_table(tmp_path / "t.csv", "x,y", [ORIGIN + 500, ORIGIN - 30])
    status, out, _ = check(write_project(tmp_path), layout["path"], "--crs", layout["crs"], "--json")
    *notes, result = map(json.loads, out.splitlines())
    assert [note["message"] for note in notes if note["level"] == "warning"] == ["T02 is 42 m outside the boundary."]
    assert (status, result["land"][-1]) == (0, {"name": "Buildable", "area_km2": 4})


def test_an_input_is_never_overwritten(check, tmp_path):
    project = write_project(tmp_path)
    before = (tmp_path / "boundary.gpkg").read_bytes()
    status, _, err = check(project, "-o", tmp_path / "boundary.gpkg")
    assert (status, "input" in err, (tmp_path / "boundary.gpkg").read_bytes()) == (2, True, before)


@needs_shared
def test_a_project_that_is_only_for_evaluating(check):
    status, out, err = check(SHARED / "cases/hornsrev/project.toml")
    assert (status, "only `evaluate`" in err, "V80" in out) == (0, True, True)
