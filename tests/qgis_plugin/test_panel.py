"""The live panel, in the QGIS application."""

import json
import shutil

import pytest

import gisfarm
from gisfarm.impacts.standing import noise_standing
from tests.outputs.fixtures import FROZEN

HOUSE = {"path": "site.geojson", "where": "kind = 'house'"}
OVERRIDES = {"wind.air_density": 1.05, "site.homes": HOUSE, "noise.limit_dba": 45, "turbines.0.sound": 103}


@pytest.fixture
def farm(folder):
    project = gisfarm.load_project(shutil.copytree(FROZEN, folder / "small") / "project.toml", OVERRIDES)
    design = gisfarm.evaluate(project, FROZEN / "result.gpkg", time_limit_s=0)
    design.write(folder / "farm.gpkg")
    return design


def rules(answer):
    return {row["rule"] for row in answer["violations"]}


def test_the_panel_follows_edits_and_redesigns_in_place(in_qgis, folder, farm):
    seen = in_qgis("move_turbines")
    for still in (seen["unmoved"], seen["undone"]):
        assert still["summary"]["lcoe_per_mwh"] == farm.summary["lcoe_per_mwh"] and not any(still["change"].values())
        assert rules(still) == set(farm.violations["rule"]) == {"setback"}  # of its locked turbine
        assert still["marks"] == {"Well within": 1, "halo": 1, "rings": 1}
    moved = seen["by_the_home"]
    assert {"noise", "setback"} <= rules(moved) and "150 m from house" in moved["text"]
    assert moved["marks"]["Over a limit"] == 1 and moved["marks"]["rings"] == len(moved["violations"])
    assert f"{moved['change']['lcoe_per_mwh']:+.3f}".replace("-", "−") in moved["text"]
    assert seen["added"]["change"]["turbine_count"] == 1 and "spacing" in rules(seen["added"])
    assert seen["substation"]["change"]["capex"] and not seen["substation"]["change"]["waked_mwh"]
    assert seen["deleted"]["summary"]["capacity_mw"] == 6

    for step, name in {"redesigned": "farm-2.gpkg", "searched": "farm-3.gpkg", "back": "farm-2.gpkg"}.items():
        assert (seen[step]["file"], seen[step]["groups"], seen[step]["is_editing"]) == (name, 1, True), seen[step][
            "status"
        ]
        assert seen[step]["view"] == seen["before"]["view"] and not any(seen[step]["change"].values())
        changed = set(seen[step]["layers"]) ^ set(seen["before"]["layers"])
        assert all(layer.startswith(("violations", "junctions", "substation_scenarios")) for layer in changed)
    second, third = (gisfarm.read_design(folder / name) for name in ("farm-2.gpkg", "farm-3.gpkg"))
    assert second.summary["waked_mwh"] == pytest.approx(seen["deleted"]["summary"]["waked_mwh"])
    assert second.summary["lcoe_per_mwh"] == pytest.approx(seen["deleted"]["summary"]["lcoe_per_mwh"], rel=0.01)
    assert farm.turbines["locked"][1] and list(second.turbines["locked"]) == [True, False, False]
    for design in (second, third):
        (owned,) = design.turbines.query("owner == 'Wągrowiec' and locked").geometry
        assert owned.distance(farm.turbines.geometry[0]) < 0.001 and len(design.turbines) == 3
        assert design.substations.distance(farm.substations)[0] == pytest.approx(200)
    assert "edited" not in set(gisfarm.read_design(folder / "farm.gpkg").layer("notes")["subject"])
    assert not seen["left_running"] and not seen["marks_left"]


def test_44_db_is_over_a_day_limit_of_42_though_within_the_nights(in_qgis):
    home = {"home_id": "H1", "noise_dba": 44, "noise_limit_dba": 50, "day_noise_dba": 44, "day_limit_dba": 42}
    (home["noise_standing"],) = noise_standing([44], [50], [44], [42])
    text = in_qgis("describe_homes", HOMES=json.dumps([home]))
    assert "Over a limit: 1" in text and "Well within: 0" in text


def test_a_missing_hung_or_killed_program_gives_a_message_and_loses_no_edit(in_qgis, folder, farm):
    seen = in_qgis("lose_the_program")
    assert "was not found" in seen["missing"] and "Install it" in seen["missing"]
    assert seen["found"]["waked_mwh"] and seen["hung"] == "Working…"
    assert "has stopped" in seen["killed"] and "no result" in seen["killed_redesign"]
    assert (seen["edits"], seen["file"], seen["is_editing"]) == (2, "farm.gpkg", True)
    assert seen["again"]["waked_mwh"] not in (0, seen["found"]["waked_mwh"])
    assert not (folder / "farm-2.gpkg").exists()
