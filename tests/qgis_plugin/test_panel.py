"""The live panel, in the QGIS application."""

import json
import shutil

import numpy as np
import pytest
import shapely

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
        assert still["marks"] == {"Well within": 1, "halo": 1, "rings": 1, "rotors": 4 * 73, "spacing": 4 * 73}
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
        assert all(
            layer.startswith(("violations", "junctions", "substation_scenarios", "changes", "search_history"))
            for layer in changed
        )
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


def off_m(wkt, rows):
    """Return how far the shape's farthest point is from the rows."""
    points = shapely.points(shapely.get_coordinates(shapely.from_wkt(wkt).segmentize(5)))
    return shapely.distance(points, rows.union_all()).max()


def test_five_edits_last_through_two_revisions_which_are_then_compared(in_qgis, folder, farm):
    home = {"home_id": "H1", "noise_dba": 44, "noise_limit_dba": 50, "day_noise_dba": 44, "day_limit_dba": 42}
    (home["noise_standing"],) = noise_standing([44], [50], [44], [42])
    seen = in_qgis("draw_and_revise", HOMES=json.dumps([home]))
    assert "Over a limit: 1" in seen["homes"] and "Well within: 0" in seen["homes"]  # by day, though not by night
    assert seen["tools"] == ["mActionReshapeFeatures"] * 3 + ["mActionMoveFeature", "mActionAddFeature"]
    for name, radius_m in (("rotors", 45), ("spacing", 270)):
        for ring, tower in zip(shapely.from_wkt(seen["rings"][name]).geoms, farm.turbines.geometry, strict=True):
            assert shapely.distance(shapely.points(ring.coords), tower) == pytest.approx(radius_m, abs=0.01)
    east, north = np.ptp(shapely.from_wkt(seen["ellipses"]).geoms[0].coords, axis=0)
    assert (east, north) == pytest.approx((2 * 20 * 90, 2 * 9 * 90))

    road = farm.roads.loc[farm.roads.length.idxmax()]
    longer_m = shapely.from_wkt(seen["drawn"]["roads"]).length - road.geometry.length
    (priced,) = seen["road"]["lines"]
    assert priced["change_cost"] == pytest.approx(longer_m * road["cost"] / road["length_m"], rel=0.01)
    assert f"Road {road['road_id']}: {longer_m:+.0f} m, {priced['change_cost']:+,.0f} EUR" in seen["road"]["text"]
    assert len(seen["nest"]["lines"]) == 3
    in_nest = f"{farm.turbines['turbine_id'][2]} is in no-go area nest"
    assert in_nest in seen["nest"]["text"] and in_nest not in seen["crane pad"]["text"]

    assert "Locked: Substation (1), Crane pads (1)." in seen["locked"] and "Unlocked: Substation" in seen["unlocked"]
    for step, name in (("second", "farm-2.gpkg"), ("third", "farm-3.gpkg")):
        assert seen[step]["file"] == name, seen[step]["status"]
        assert in_nest in seen[step]["text"] and "Changes from the design before" in seen[step]["text"]
        design = gisfarm.read_design(folder / name)
        for layer, wkt in seen["drawn"].items():
            rows = design.layer(layer)
            assert off_m(wkt, rows if layer == "no_go" else rows[rows["locked"]]) < 1, (name, layer)
            assert layer == "no_go" or off_m(wkt, farm.layer(layer)) > 3
        assert design.layer("crane_pads")["locked"].sum() == 2
        assert list(design.substations["locked"]) == [step == "second"]

    assert seen["third"]["lines"] == []

    assert seen["table"]["Name"] == seen["reopened"] == ["As designed", "farm-2", "farm-3"]
    shown = np.array([float(text) for text in seen["table"]["Capital cost (M EUR)"]])
    assert shown[[0, 2]] == pytest.approx([farm.summary["capex"] / 1e6, design.summary["capex"] / 1e6], abs=0.005)
    assert off_m(seen["ghost"], farm.export_line) < 0.01
    assert (seen["swapped"]["file"], seen["swapped"]["ghost"]) == ("farm.gpkg", "Ghost: farm-3")
    assert "layout.min_spacing_d was 3" in seen["changed"]["status"] and "site.geojson" in seen["changed"]["status"]
    assert "spacing" in rules(seen["changed"]) - rules(seen["third"])
    assert seen["closed"] == ["No result is loaded.", 0, 0] and "moved/farm-3.gpkg" in seen["back"]


def test_a_missing_hung_or_killed_program_gives_a_message_and_loses_no_edit(in_qgis, folder, farm):
    seen = in_qgis("lose_the_program")
    assert "was not found" in seen["missing"] and "Install it" in seen["missing"]
    assert seen["found"]["waked_mwh"] and seen["hung"] == "Working…"
    assert "has stopped" in seen["killed"] and "no result" in seen["killed_redesign"]
    assert (seen["edits"], seen["file"], seen["is_editing"]) == (2, "farm.gpkg", True)
    assert seen["again"]["waked_mwh"] not in (0, seen["found"]["waked_mwh"])
    assert not (folder / "farm-2.gpkg").exists()
