"""`gisfarm.Model`, and projects that are made of frames. The site is the invented one of format 1."""

import hashlib
import shutil
import sqlite3
import tomllib

import geopandas as gpd
import pandas as pd
import pytest

import gisfarm
from gisfarm.core.notes import Notes
from gisfarm.outputs import origin
from gisfarm.workflows import design as designing
from gisfarm.workflows.live import Live
from tests.outputs.fixtures import FROZEN

QUICK = {"roads": None, "grid": None, "collector": None, "layout.method": "random", "layout.locked": None}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "site")


@pytest.fixture(scope="module")
def turbines():
    return gpd.read_file(FROZEN / "result.gpkg", layer="turbines")[["geometry"]]


def weaken(curve):
    pd.read_csv(curve).eval("power_kw = 0.8 * power_kw").to_csv(curve, index=False)


def as_frames():
    """The frozen project, with a frame for each vector source and table."""
    settings, features = tomllib.loads((FROZEN / "project.toml").read_text()), gpd.read_file(FROZEN / "site.geojson")

    def swapped(value):
        if isinstance(value, dict):
            return {key: swapped(item) for key, item in value.items()}
        if isinstance(value, list):
            return [swapped(item) for item in value]
        if str(value).endswith(".csv"):
            return pd.read_csv(FROZEN / value)
        return features if value == "site.geojson" else FROZEN / value if str(value).endswith(".asc") else value

    settings = swapped(settings)
    settings["site"]["boundary"] = features[features["kind"] == "boundary"].copy()
    return settings


def test_frames_give_the_design_that_their_files_give(tmp_path):
    farm = gisfarm.design(gisfarm.load_project(as_frames(), QUICK))
    from_files = gisfarm.design(gisfarm.load_project(path=FROZEN / "project.toml", overrides=QUICK))
    pd.testing.assert_frame_equal(farm.turbines, from_files.turbines)
    farm.write(tmp_path / "farm.gpkg")
    facts = gisfarm.read_design(tmp_path / "farm.gpkg").provenance
    assert sum(key.startswith("sha256:<") for key in facts) == 4  # the boundary, the features, the wind, the curve
    assert "gisfarm-" not in str(facts)
    assert origin.PROJECT_FILE not in facts


def test_a_project_keeps_its_frames_as_they_were(turbines):
    settings = as_frames()
    project = gisfarm.load_project(settings)
    assert project == gisfarm.load_project(as_frames())
    settings["turbines"][0]["curve"]["power_kw"] *= 0.8
    kept, weaker = (gisfarm.annual_energy(each, turbines) for each in (project, gisfarm.load_project(settings)))
    assert weaker.gross_mwh.sum() == pytest.approx(0.8 * kept.gross_mwh.sum(), rel=1e-3)


def test_bad_dictionaries_name_the_cause(turbines):
    bare = turbines.set_crs(None, allow_override=True)
    for overrides, message in [
        ({"layout.cuont": 3}, "settings: unknown key layout.cuont. Did you mean layout.count?"),
        ({"site.homes": bare}, "settings: site.homes: the GeoDataFrame has no CRS. Give it one with set_crs."),
        ({"wind.location": bare}, "settings: wind.location: the GeoDataFrame has no CRS. Give it one with set_crs."),
    ]:
        with pytest.raises(gisfarm.InputError) as caught:
            gisfarm.load_project(as_frames(), overrides)
        assert str(caught.value) == message
    curve = pd.read_csv(FROZEN / "curve.csv").assign(ct=7)
    with pytest.raises(gisfarm.InputError, match=r"turbines\.0\.curve: DataFrame\.csv: the thrust coefficient is 7"):
        gisfarm.annual_energy(gisfarm.load_project(as_frames(), {"turbines.0.curve": curve}), turbines)


def test_a_frame_takes_its_crs_from_the_options(turbines):
    boundary = as_frames()["site"]["boundary"].to_crs(32633).set_crs(None, allow_override=True)
    project = gisfarm.load_project(as_frames(), {"site.boundary": {"path": boundary, "crs": "EPSG:32633"}} | QUICK)
    assert gisfarm.assess(project, turbines).layer("boundary").area.sum() == pytest.approx(boundary.area.sum())


def test_a_model_reads_once_and_knows_what_has_changed(folder, monkeypatch):
    calls, load, curve = [], designing.load_inputs, folder / "curve.csv"
    monkeypatch.setattr(designing, "load_inputs", lambda *given: calls.append(given) or load(*given))
    model, checksum = gisfarm.Model(gisfarm.load_project(folder / "project.toml", QUICK)), sha256(curve)
    first, second = model.design(), model.design()
    for name in ("turbines", "notes"):
        pd.testing.assert_frame_equal(first.layer(name), second.layer(name))
    assert len(calls) == 1 and not model.changed_files()
    weaken(curve)
    assert model.changed_files() == [curve] and model.checksums["sha256:curve.csv"] == checksum
    assert model.design().summary["gross_mwh"] < 0.85 * first.summary["gross_mwh"]
    assert not model.changed_files() and model.checksums["sha256:curve.csv"] == sha256(curve)


def test_live_drops_the_results_figures_when_a_file_changes(folder, turbines):
    project, notes = gisfarm.load_project(folder / "project.toml", QUICK), Notes()
    result = gisfarm.evaluate(project, turbines)
    live, request = Live(project, result, notes), origin.layout_of(result)
    weaken(folder / "curve.csv")
    answer = live.answer(request)
    assert answer["summary"]["waked_mwh"] == pytest.approx(sum(row["waked_mwh"] for row in answer["turbines"]))
    assert any("the file curve.csv" in note.message for note in notes.warnings)


def test_a_file_saved_during_the_search_keeps_the_checksum_with_which_it_was_read(folder, monkeypatch):
    curve, search = folder / "curve.csv", designing.search_layout
    checksum = sha256(curve)
    monkeypatch.setattr(designing, "search_layout", lambda *given: weaken(curve) or search(*given))
    farm = gisfarm.Model(gisfarm.load_project(folder / "project.toml", QUICK)).design(time_limit_s=1e-6)
    assert farm.provenance["sha256:curve.csv"] == checksum != sha256(curve)
    assert "left the search 0.0 of the 1e-06 seconds" in " ".join(farm.layer("notes").message)


def test_a_full_temporary_folder_is_not_blamed_on_the_result(monkeypatch):
    def connect(path, real=sqlite3.connect, **options):
        database = real(path, **options)
        if str(path).endswith("design.gpkg"):
            database.execute("PRAGMA max_page_count = 2")
        return database

    monkeypatch.setattr(sqlite3, "connect", connect)
    with pytest.raises(gisfarm.InputError, match=r"temporary folder .* is full.*TMPDIR"):
        gisfarm.read_design(FROZEN / "result.gpkg")


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()
