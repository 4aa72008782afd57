"""`init`, `design` and `evaluate`, as a user runs them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import gisfarm
from gisfarm.cli.app import main
from tests.support import ROOT, SAMPLE, SHARED, needs_shared

PROGRAM = [sys.executable, "-m", "gisfarm"]


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code, *capsys.readouterr()


def audit(project, design):
    command = [sys.executable, SHARED / "audit.py", project, design, "--works"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def sample(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "sample") / "project.toml"


@needs_shared
@pytest.mark.parametrize("case", [SAMPLE, SHARED / "cases/poland"], ids=lambda case: case.name)
def test_the_audit_finds_no_fault(case, tmp_path, capsys):
    status, out, _ = run(capsys, "design", case / "project.toml", "-o", tmp_path / "farm.gpkg")
    assert status == 0
    audit(case / "project.toml", tmp_path / "farm.gpkg")
    farm = gisfarm.read_design(tmp_path / "farm.gpkg")
    assert farm.violations.empty
    assert f"{farm.summary['lcoe_per_mwh']:.2f} USD/MWh" in out
    page = (ROOT / "docs/outputs.md").read_text("utf-8")
    assert [key for key in farm.summary if f"`{key}`" not in page] == []
    facts = dict(farm.provenance)
    way = Path(facts.pop("project_file"))
    assert way.is_absolute() == (tmp_path.drive != case.drive) and (tmp_path / way).samefile(case / "project.toml")
    assert str(SHARED) not in "".join([*facts, *facts.values()])


@needs_shared
def test_horns_rev_matches_pywake(tmp_path, capsys):
    case = SHARED / "cases/hornsrev"
    status, out, _ = run(capsys, "evaluate", case / "project.toml", case / "layout.geojson", "-o", tmp_path / "a.gpkg")
    assert status == 0
    assert "left out: the project has no [roads] table" in out
    found = gisfarm.read_design(tmp_path / "a.gpkg").turbines.waked_mwh
    assert list(found) == pytest.approx(list(pd.read_csv(case / "expected.csv").waked_mwh), rel=1e-5)


def test_a_seed_gives_one_design_on_any_number_of_cores(sample, tmp_path):
    settings = ("--seed", "4", "--set", "layout.count=4")
    farms = []
    for cores in ("1", "3"):
        command = [*PROGRAM, "design", sample, "-o", tmp_path / f"{cores}.gpkg", *settings]
        machine = {"NUMBA_NUM_THREADS": cores, "PYTHONHASHSEED": cores}
        subprocess.run(command, check=True, cwd=ROOT, env=os.environ | machine, capture_output=True)
        farms.append(gisfarm.read_design(tmp_path / f"{cores}.gpkg"))
    assert farms[0].summary == farms[1].summary
    for layer in ("turbines", "feeders", "roads", "export_line"):
        assert farms[0].layer(layer).to_wkb().equals(farms[1].layer(layer).to_wkb())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a child Ctrl-C alone")
def test_ctrl_c_writes_the_best_so_far(sample, tmp_path):
    command = [*PROGRAM, "design", sample, "-o", tmp_path / "farm.gpkg", "--json", "--time-limit", "3000"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as child:
        next(line for line in child.stdout if json.loads(line).get("stage") == "Placing turbines")
        child.send_signal(signal.SIGINT)
        last = [json.loads(line) for line in child.stdout][-1]
    assert (child.returncode, last["event"], last["interrupted"]) == (130, "result", True)
    farm = gisfarm.read_design(last["path"])
    assert farm.summary == last["summary"]
    assert len(farm.turbines) == 18 and len(farm.roads) and len(farm.feeders)


@pytest.mark.parametrize(
    ("remove", "setting", "status", "cause"),
    [
        ("gis/swamps.shp", "name=a", 2, "swamps.shp"),
        ("gis/swamps.prj", "name=a", 2, "swamps.shp.*CRS"),
        (None, "layout.min_spacng_d=4", 2, "Did you mean layout.min_spacing_d"),
        (None, "layout.count", 2, "KEY=VALUE"),
        (None, "layout={}", 2, "layout.count is missing"),
        (None, "layout.min_spacing_d=20", 3, r"too small for 18 turbines: the most found to fit is \d"),
        (None, "soil.min_bearing_kpa=5000", 3, "No land is left.*soil"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(sample, tmp_path, capsys, remove, setting, status, cause):
    if remove:
        (sample.parent / remove).unlink()
    code, out, err = run(capsys, "design", sample, "-o", tmp_path / "farm.gpkg", "--set", setting, "--json")
    error = json.loads(out.splitlines()[-1])
    assert code == error["exit_status"] == status
    assert re.search(cause, error["message"]) and re.search(cause, err)
    assert [path.name for path in tmp_path.iterdir()] == ["sample"]


def test_an_unwritable_output_is_found_before_the_search(sample, capsys):
    status, out, err = run(capsys, "design", sample, "-o", sample / "farm.gpkg", "--json")
    assert status == 2 and "farm.gpkg" in err
    assert "Placing turbines" not in out


def test_init_overwrites_nothing(tmp_path, capsys):
    assert run(capsys, "init", tmp_path / "new")[0] == 0
    assert len(gpd.read_file(gisfarm.load_project(tmp_path / "new/project.toml").site.boundary.path)) == 1
    (tmp_path / "new/project.toml").write_text("mine")
    status, _, err = run(capsys, "init", tmp_path / "new")
    assert status == 2 and "already exists" in err
    assert (tmp_path / "new/project.toml").read_text() == "mine"
