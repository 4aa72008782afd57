"""`assess` and `gisfarm live`, held against `evaluate`."""

import io
import json
import shutil
import sys

import numpy as np
import pytest

import gisfarm
from gisfarm.cli.app import main
from gisfarm.workflows import assess as assessing
from tests.outputs.fixtures import FROZEN

HOUSE = {"path": "site.geojson", "where": "kind = 'house'"}
SETTINGS = {"site.homes": HOUSE, "noise.limit_dba": 45, "turbines.0.sound": 103, "flicker.limit_hours": 8}
TURBINES = gisfarm.read_design(FROZEN / "result.gpkg").turbines[["turbine_id", "geometry"]]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = shutil.copytree(FROZEN, tmp_path_factory.mktemp("live") / "site")
    return gisfarm.load_project(folder / "project.toml", SETTINGS)


@pytest.fixture(scope="module")
def result(project):
    path = project._path.with_name("farm.gpkg")
    gisfarm.evaluate(project, TURBINES).write(path)
    return path


def by_the_house(farm):
    house = farm.layer("homes").geometry[0]
    moved = TURBINES.copy()
    moved.loc[0, "geometry"] = house.buffer(150).exterior.interpolate(
        house.buffer(150).exterior.project(moved.geometry[0])
    )
    return moved


def asked(monkeypatch, capsys, arguments, *requests):
    lines = [request if isinstance(request, bytes) else json.dumps(request).encode() for request in requests]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
    with pytest.raises(SystemExit) as ended:
        main(["live", *map(str, arguments)])
    return ended.value.code, [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def request_for(turbines, **more):
    return {"turbines": [{"x": point.x, "y": point.y} for point in turbines.geometry], **more}


def test_it_has_the_energy_impacts_and_broken_rules_of_evaluate_and_nearly_its_cost(project, result):
    saved = gisfarm.read_design(result)
    moved = by_the_house(saved)
    for turbines, full in ((TURBINES, saved), (moved, gisfarm.evaluate(project, moved, time_limit_s=0))):
        quick = gisfarm.assess(project, turbines)
        assert list(quick.turbines["waked_mwh"]) == pytest.approx(list(full.turbines["waked_mwh"]))
        for column in ("noise_dba", "flicker_hours"):
            assert list(quick.layer("homes")[column]) == pytest.approx(list(full.layer("homes")[column]))
        assert set(quick.violations["message"]) <= set(full.violations["message"])
        assert quick.summary["lcoe_per_mwh"] == pytest.approx(full.summary["lcoe_per_mwh"], rel=0.01)
        assert quick.costs["cost"].sum() == pytest.approx(quick.summary["capex"]) and quick.roads.empty
    assert {"noise", "setback"} <= set(quick.violations["rule"])


def test_files_are_read_once_and_again_when_they_change_or_the_turbines_leave_the_ground(tmp_path, monkeypatch):
    site = shutil.copytree(FROZEN, tmp_path / "site")
    project = gisfarm.load_project(site / "project.toml", {"roads": None, "grid": None, "collector": None})
    reads, load = [], assessing.load_inputs
    monkeypatch.setattr(assessing, "load_inputs", lambda *arguments: reads.append(1) or load(*arguments))
    first = gisfarm.assess(project, TURBINES)
    first.layer("boundary").drop(index=0, inplace=True)  # an answer is the caller's own
    again = gisfarm.assess(project, TURBINES.to_crs(4326).iloc[:3])
    assert len(reads) == 1 and len(again.turbines) == 3 and len(again.layer("boundary")) == 1

    outside = TURBINES.copy()
    outside.loc[0, "geometry"] = TURBINES.translate(
        again.layer("boundary").total_bounds[0] - 100 - TURBINES.geometry.x[0]
    )[0]
    assert "boundary" in set(gisfarm.assess(project, outside).violations["rule"]) and len(reads) == 2

    project_file = site / "project.toml"
    (site / "curve.csv").write_text((site / "curve.csv").read_text() + "\n")
    assert gisfarm.assess(project, TURBINES).summary == pytest.approx(first.summary) and len(reads) == 3
    with pytest.raises(gisfarm.InputError, match="load_project"):
        gisfarm.assess(project_file, TURBINES)


def test_its_design_can_be_written_and_reported(project, tmp_path):
    gisfarm.assess(project, TURBINES).write(tmp_path / "quick.gpkg")
    with pytest.raises(SystemExit) as ended:
        main(["report", str(tmp_path / "quick.gpkg")])
    assert ended.value.code == 0 and "estimated, not routed" in (tmp_path / "quick.html").read_text()


def test_live_answers_with_the_result_s_own_figures_plus_the_change(project, result, monkeypatch, capsys):
    saved = gisfarm.read_design(result)
    layout, moved = json.loads(saved.provenance["layout"]), by_the_house(saved)
    (station,) = layout["substations"]
    far = [{"x": saved.layer("boundary").total_bounds[0] - 40, "y": station["y"]}]
    requests = layout, request_for(moved, substations=[station], id="b"), layout | {"substations": far}
    status, events = asked(monkeypatch, capsys, [result], *requests)
    still, near, outside = (event for event in events if event["event"] == "result")
    assert status == 0 and events[-4]["event"] == "ready"
    assert still["summary"]["lcoe_per_mwh"] == saved.summary["lcoe_per_mwh"] and not any(still["change"].values())
    after_mwh, before_mwh = (gisfarm.assess(project, each).summary["waked_mwh"] for each in (moved, TURBINES))
    assert before_mwh == pytest.approx(saved.summary["waked_mwh"], rel=1e-5)
    assert near["id"] == "b" and near["change"]["waked_mwh"] == pytest.approx(after_mwh - before_mwh, rel=1e-3)
    assert near["homes"][0]["noise_dba"] > 45 and near["flicker_limits"]["flicker_hours"] == 8
    ring = next(row for row in near["violations"] if row["rule"] == "setback")
    assert (ring["x"], ring["y"]) == moved.geometry[0].coords[0]
    assert outside["change"]["capex"]
    assert {row["rule"] for row in outside["violations"]} == {"substation_site", *saved.violations["rule"]}


def test_live_says_when_the_settings_are_no_longer_the_result_s(result, monkeypatch, capsys):
    layout = json.loads(gisfarm.read_design(result).provenance["layout"])
    _, events = asked(monkeypatch, capsys, [result, "--set", "wind.air_density=1.0"], layout)
    assert any("wind.air_density was 1.225 and is 1.0" in event.get("message", "") for event in events)
    assert events[-1]["summary"]["net_mwh"] < 0.95 * gisfarm.read_design(result).summary["net_mwh"]
    assert not any(events[-1]["change"].values())


def test_live_outlives_bad_requests_and_answers_in_the_crs_that_it_is_asked_in(project, monkeypatch, capsys):
    degrees = TURBINES.to_crs(4326)
    good = request_for(degrees, crs="EPSG:4326")
    bad = {
        "not JSON": b"{\xff",
        "is an object": b"[]",
        "nests brackets": b'{"id":' + b"[" * 990 + b"]" * 990 + b"}",
        "UTF-8": request_for(degrees, crs="\ud800"),
        "too far from the site": good | {"substations": [{"x": 0, "y": 0}]},
        "no turbines": {"turbines": []},
        "numbers x and y": {"turbines": [{"x": "1", "y": 2}]},
        "number 1 needs": b'{"turbines": [{"x": NaN, "y": 2}]}',
        "a list or an object": {"turbines": [{"x": 1, "y": 2, "model": []}]},
        "no key 'turbine'": {"turbine": []},
        "states no crs": request_for(degrees),
        "not a known CRS": request_for(degrees, crs="mine"),
        "same spot": request_for(degrees.iloc[[0, 0]], crs="EPSG:4326"),
        "layout": request_for(TURBINES, crs="EPSG:4326"),
    }
    status, events = asked(monkeypatch, capsys, [project._path], good, b"", *bad.values(), good)
    first, *errors, last = (event for event in events if event["event"] in ("result", "error"))
    assert status == 0 and first == last and len(errors) == len(bad)
    for words, error in zip(bad, errors, strict=True):
        assert words in error["message"]
    assert np.allclose([(row["x"], row["y"]) for row in last["turbines"]], degrees.get_coordinates(), atol=1e-8)


def test_live_ends_with_an_error_event_if_it_cannot_start(tmp_path, monkeypatch, capsys):
    status, (event,) = asked(monkeypatch, capsys, [tmp_path / "gone.toml"])
    assert (status, event["event"]) == (2, "error") and "gone.toml" in event["message"]
