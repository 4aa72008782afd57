"""`gisfarm revise`, and what a result knows of its making."""

import json
import os
import shutil
from types import SimpleNamespace

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import gisfarm
from gisfarm.cli.app import main
from tests.outputs.fixtures import FROZEN

THIN = {"wind.air_density": 1.05}


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A project, and in another folder a result that was made with an override."""
    folder = tmp_path_factory.mktemp("home")
    shutil.copytree(FROZEN, folder / "site")
    (folder / "out").mkdir()
    project = gisfarm.load_project(folder / "site" / "project.toml", THIN)
    gisfarm.evaluate(project, FROZEN / "result.gpkg", time_limit_s=0).write(folder / "out" / "farm.gpkg")
    return folder


def revised(result, output, *flags):
    assert run("revise", result, "-o", output, "--time-limit", 0, *flags) == 0
    return gisfarm.read_design(output)


def test_a_result_finds_a_project_and_an_input_on_other_drives(tmp_path, monkeypatch):
    def no_way(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    site, elsewhere = (shutil.copytree(FROZEN, tmp_path / name) for name in ("site", "elsewhere"))
    curve = gisfarm.load_project(elsewhere / "project.toml").turbines[0].curve
    curve = str(curve.path.rename(elsewhere / "other.csv"))
    paths = SimpleNamespace(**vars(os.path) | {"relpath": no_way})
    monkeypatch.setattr("gisfarm.project.sources.os", SimpleNamespace(path=paths))
    project = gisfarm.load_project(site / "project.toml", {"turbines.0.curve": curve})
    gisfarm.evaluate(project, FROZEN / "result.gpkg", time_limit_s=0).write(tmp_path / "farm.gpkg")
    facts = revised(tmp_path / "farm.gpkg", tmp_path / "again.gpkg").provenance
    assert "sha256:other.csv" in facts and tmp_path.name not in facts["project"]


def test_a_result_keeps_its_project_and_overrides_when_their_folder_moves(home, tmp_path):
    moved = shutil.copytree(home, tmp_path / "moved")
    before = gisfarm.read_design(moved / "out" / "farm.gpkg")
    assert before.provenance["project_file"] == "../site/project.toml"
    after = revised(moved / "out" / "farm.gpkg", moved / "again.gpkg")
    assert after.summary["waked_mwh"] == pytest.approx(before.summary["waked_mwh"])
    assert after.provenance["project_file"] == "site/project.toml"
    assert json.loads(after.provenance["overrides"]) == THIN
    assert "result" not in set(after.layer("notes")["subject"])


def test_evaluate_warns_of_the_overrides_that_it_lacks(home, tmp_path, capsys):
    command = ("evaluate", home / "site" / "project.toml", home / "out" / "farm.gpkg", "--time-limit", 0)
    assert run(*command, "-o", tmp_path / "a.gpkg") == 0
    assert "wind.air_density was 1.05 and is 1.225" in capsys.readouterr().err
    assert run(*command, "-o", tmp_path / "b.gpkg", "--set", "wind.air_density=1.1") == 0
    assert "other settings" not in capsys.readouterr().err


def test_edits_and_own_fields_are_kept_and_a_moved_substation_stays(home, tmp_path):
    result, edits = home / "out" / "farm.gpkg", tmp_path / "edits.gpkg"
    farm = gisfarm.read_design(result)
    turbines = farm.turbines.assign(owner=["a", None, "c", "d"], plot=pd.array([7, 8, None, 10], "Int64"))
    turbines.set_geometry(turbines.translate(3, 4)).assign(locked=[True, False, True, False]).to_file(
        edits, layer="turbines"
    )
    station = farm.substations.set_geometry(farm.substations.translate(30, 0))
    station.to_file(edits, layer="substations")

    second = revised(result, tmp_path / "second.gpkg", "--edits", edits)
    assert list(second.turbines.distance(farm.turbines)) == pytest.approx([5] * 4)
    assert list(second.turbines["owner"].fillna("none")) == ["a", "none", "c", "d"]
    info = pyogrio.read_info(tmp_path / "second.gpkg", layer="turbines")
    assert dict(zip(info["fields"], info["dtypes"], strict=True))["plot"] == "int64"
    assert "edited" not in set(second.layer("notes")["subject"])
    assert "gisfarm-" not in json.dumps(second.provenance)  # no temporary file is on record

    third = revised(tmp_path / "second.gpkg", tmp_path / "third.gpkg", "--search")
    kept = gpd.sjoin_nearest(second.turbines[second.turbines["locked"]], third.turbines, max_distance=0.001)
    assert list(kept["owner_right"]) == ["a", "c"] and len(third.turbines) == 4
    assert third.turbines["owner"].count() == 2 and "only in second.gpkg" in " ".join(third.layer("notes")["message"])
    assert third.substations.distance(station).max() < 0.001


def test_a_result_of_the_first_release_needs_its_project_named_and_keeps_its_own_settings(tmp_path, capsys):
    site = shutil.copytree(FROZEN, tmp_path / "site")
    assert run("revise", site / "result.gpkg", "-o", tmp_path / "new.gpkg") == 2
    assert "--project" in capsys.readouterr().err
    project = site / "project.toml"
    project.write_text(project.read_text().replace("shear = 0.14", "shear = 0.3"))
    new = revised(site / "result.gpkg", tmp_path / "new.gpkg", "--project", project)
    assert json.loads(new.provenance["overrides"])["wind.shear"] == 0.14
    assert new.summary["gross_mwh"] == pytest.approx(
        gisfarm.read_design(site / "result.gpkg").summary["gross_mwh"], 1e-3
    )


def test_a_changed_project_is_named_and_the_result_itself_is_never_replaced(home, tmp_path, capsys):
    copy = shutil.copytree(home, tmp_path / "copy")
    result, project = copy / "out" / "farm.gpkg", copy / "site" / "project.toml"
    assert run("revise", result, "-o", result) == 2
    assert "is an input of this run" in capsys.readouterr().err
    project.write_text(project.read_text().replace("shear = 0.14", "shear = 0.3"))
    revised(result, tmp_path / "new.gpkg")
    assert "wind.shear was 0.14 and is 0.3" in capsys.readouterr().err
