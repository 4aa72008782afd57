"""What an engineer draws in a result lasts through `gisfarm revise`, and no edit is dropped in silence."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs.report.changes import changes_table
from gisfarm.workflows.live import Live
from gisfarm.workflows.revise import run_revise
from tests.cli.test_revise import run
from tests.outputs.fixtures import FROZEN
from tests.support import SHARED

LINES = ("roads", "feeders", "export_line")
WORKS = (*LINES, "crane_pads", "substations")


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = shutil.copytree(FROZEN, tmp_path_factory.mktemp("drawn") / "site")
    project = folder / "project.toml"
    project.write_text(project.read_text().replace("setback_m = 50\n", "setback_m = 20\n"))  # which the layout keeps
    for raster in ("elevation", "soil"):  # for the audit
        (folder / f"{raster}.prj").write_text(pyproj.CRS(32633).to_wkt("WKT1_ESRI"))
    farm = gisfarm.evaluate(gisfarm.load_project(project), FROZEN / "result.gpkg", time_limit_s=0)
    farm.write(folder / "farm.gpkg")
    return folder / "farm.gpkg"


@pytest.fixture
def result(first, tmp_path):
    return shutil.copytree(first.parent, tmp_path / "site") / first.name


def save(path, **layers):
    for name, rows in layers.items():
        rows.to_file(path, layer=name)


def revise(path, **options):
    return run_revise(path, Effort(), time_limit_s=0, **options)


def warnings(design):
    notes = design.layer("notes")
    return "\n".join(notes["message"][notes["level"] == "warning"])


def bowed(rows, by_m):
    """Return the layer with the middle of its longest line pulled aside, and that line."""
    row = rows.length.idxmax()
    xy = shapely.get_coordinates(rows.geometry[row].segmentize(20))
    along = np.linspace(-0.25, 1.25, len(xy)).clip(0, 1)
    east, north = (xy[-1] - xy[0]) / np.linalg.norm(xy[-1] - xy[0])
    line = shapely.LineString(xy + by_m * np.sin(np.pi * along)[:, None] ** 2 * (-north, east))
    return rows.set_geometry(rows.geometry.mask(rows.index == row, line)), line


def off_m(shape, rows):
    """Return how far the shape's farthest point is from the layer."""
    return shapely.distance(shapely.points(shapely.get_coordinates(shape.segmentize(5))), rows.union_all()).max()


def nest(farm, row=1, **columns):
    return gpd.GeoDataFrame(
        {"name": ["nest"], **columns}, geometry=[farm.turbines.geometry[row].buffer(60)], crs=farm.crs
    )


def test_five_edits_last_through_two_revisions(result, capsys):
    farm = gisfarm.read_design(result)
    assert farm.layer("no_go").empty and not any(farm.layer(name)["locked"].any() for name in WORKS)
    drawn = {name: bowed(farm.layer(name), 25) for name in LINES}
    pads = farm.layer("crane_pads")
    bearing = np.radians(pads["bearing_deg"][0])
    pads.loc[0, "geometry"] = shapely.affinity.translate(pads.geometry[0], -6 * np.sin(bearing), -6 * np.cos(bearing))
    drawn["crane_pads"] = pads, pads.geometry[0]
    save(result, no_go=nest(farm, 2), **{name: rows for name, (rows, _) in drawn.items()})

    assert run("revise", result, "-o", result.with_name("2.gpkg"), "--time-limit", 0) == 0
    said = capsys.readouterr()
    assert "Changes from farm.gpkg" in said.out and "is in no-go area nest" in said.out and "--search" in said.err
    second, third = gisfarm.read_design(result.with_name("2.gpkg")), revise(result.with_name("2.gpkg"), fresh=True)
    for design in (second, third):
        for name, (_, shape) in drawn.items():
            rows = design.layer(name)
            assert off_m(shape, rows[rows["locked"]]) < 1, name
        assert design.layer("crane_pads")["turbine_id"].is_unique
        assert design.layer("no_go").geometry[0].equals(nest(farm, 2).geometry[0])
    changes = second.layer("changes").set_index("item")
    extra = second.summary["capex"] - farm.summary["capex"]
    assert changes["change_value"]["Capital cost"] == pytest.approx(extra)
    assert changes["change_value"][changes["kind"] == "cost"].sum() == pytest.approx(extra, abs=10)
    assert changes["message"][f"The crane pad of {pads['turbine_id'][0]}"] == "moved 6 m"
    assert changes_table(second).rows[0][:2] == ["Capital cost", f"{farm.summary['capex']:,.0f}"]


@pytest.mark.parametrize(("seed", "share"), [(0, 0.0), (1, 0.4), (3, 1.0)])
def test_what_is_locked_at_random_stays(result, seed, share):
    farm, rng = gisfarm.read_design(result), np.random.default_rng(seed)
    layers = {name: farm.layer(name).assign(locked=rng.random(len(farm.layer(name))) < share) for name in WORKS}
    save(result.with_name("edits.gpkg"), **layers)
    new = revise(result, edits=result.with_name("edits.gpkg"), fresh=share > 0)
    for name, rows in layers.items():
        kept = new.layer(name)
        assert all(off_m(shape, kept[kept["locked"]]) < 0.1 for shape in rows.geometry[rows["locked"]]), name
    if share in (0, 1):
        assert list(new.costs["cost"]) == pytest.approx(list(farm.costs["cost"]), rel=1e-3)
    elif SHARED.is_dir():
        new.write(result.with_name("2.gpkg"))
        command = [sys.executable, SHARED / "audit.py", result.with_name("project.toml"), result.with_name("2.gpkg")]
        audit = subprocess.run(command, capture_output=True, text=True, check=False)
        assert audit.returncode == 0, audit.stdout + audit.stderr


def test_each_edit_is_used_or_named(result):
    farm = gisfarm.read_design(result)
    names, swamp = list(farm.turbines["turbine_id"]), farm.layer("exclusion_areas").geometry[0]
    turbines = farm.turbines.assign(hub_height_m=[140, 90, 90, 90])
    turbines.loc[3, "geometry"] = shapely.affinity.translate(turbines.geometry[3], 0, 200)
    pads = farm.layer("crane_pads")
    save(
        result,
        turbines=turbines,
        substations=farm.substations.assign(substation_id="Nordfeld").set_geometry([swamp.centroid], crs=farm.crs),
        roads=farm.roads[1:],
        crane_pads=pads.assign(locked=pads["turbine_id"] == names[3]),
        feeders=farm.feeders.assign(cable="gold"),
        foundations=farm.layer("foundations")[1:],
        sketch=nest(farm),
    )
    new = revise(result)
    for words in (
        f"Turbine {names[0]}: your change to `hub_height_m` is not used. Choose another `model`",
        f"Road {farm.roads['road_id'][0]}: deleted",
        "your change to `cable` is not used",
        f"The crane pad of {names[3]} is not kept",
        "Your edits to `foundations` are not used",
        "neither used nor copied: sketch",
    ):
        assert words in warnings(new)
    assert new.substations[["substation_id", "locked"]].to_numpy().tolist() == [["Nordfeld", True]]
    assert ("substation_site", "Nordfeld") in zip(new.violations["rule"], new.violations["subject_id"], strict=True)
    assert new.layer("crane_pads").distance(new.turbines).max() < 40


def test_a_search_keeps_out_of_a_nest_and_gives_no_deleted_name_again(result):
    farm = gisfarm.read_design(result)
    names = list(farm.turbines["turbine_id"])
    added = gpd.GeoDataFrame(
        {"locked": [False]}, geometry=[farm.turbines.geometry[3].buffer(9).exterior.interpolate(0)], crs=farm.crs
    )
    turbines = pd.concat([farm.turbines[:3].assign(locked=[True, False, True]), added], ignore_index=True)
    save(result, turbines=turbines, no_go=nest(farm))
    new = revise(result, search=True)
    assert not new.turbines.intersects(nest(farm).geometry[0]).any()
    assert len(set(new.turbines["turbine_id"]) - set(names)) == 1 and set(names[:3]) < set(new.turbines["turbine_id"])
    assert json.loads(new.provenance["retired_names"]) == names[3:]
    assert "edited but not locked" in warnings(new) and "gisfarm-" not in warnings(new)


def test_a_given_road_is_built_once_however_often_it_is_revised(result):
    farm, project = gisfarm.read_design(result), result.with_name("project.toml")
    line = bowed(farm.roads, 25)[1]
    gpd.GeoSeries([line], crs=farm.crs).to_file(result.with_name("lane.gpkg"))
    project.write_text(project.read_text().replace("[roads]", '[roads]\ngiven = "lane.gpkg"'))
    revise(result).write(result.with_name("2.gpkg"))
    roads = revise(result.with_name("2.gpkg")).roads
    assert off_m(line, roads) < 1 and roads.length[roads["locked"]].sum() == pytest.approx(line.length, abs=1)


def test_bad_edits_are_refused_by_name_and_leave_the_file_whole(result, capsys):
    farm, output = gisfarm.read_design(result), result.with_name("2.gpkg")

    def refusal():
        before = result.read_bytes()
        assert run("revise", result, "-o", output, "--time-limit", 0) == 2
        assert result.read_bytes() == before and not output.exists()
        return " ".join(capsys.readouterr().err.split())

    stray = shapely.LineString(np.add(farm.turbines.geometry[1].coords, [(500, 0), (700, 0)]))
    feeders = gpd.GeoDataFrame(geometry=[stray], crs=farm.crs)
    save(result, feeders=pd.concat([farm.feeders, feeders], ignore_index=True))
    said = refusal()
    assert "joins nothing" in said and f"{stray.coords[0][0]:.0f}" in said
    save(result, no_go=nest(farm, blocks=["cranes"]))
    assert "no-go area nest has 'cranes'" in refusal()
    save(result, roads=farm.roads.set_geometry(farm.roads.translate(0, 5e5)))
    assert "road R01 is far from the farm" in refusal()
    with closing(sqlite3.connect(result)) as database, database:
        database.execute("UPDATE provenance SET value = 'none' WHERE key = 'overrides'")
    assert "`overrides`" in refusal()


def test_an_older_result_has_its_reshaped_road_locked(tmp_path):
    site = shutil.copytree(FROZEN, tmp_path / "site")
    result = site / "68ec4fc" / "result.gpkg"
    roads, line = bowed(gisfarm.read_design(result).roads, 25)
    save(result, roads=roads)
    new = revise(result, project_file=result.with_name("project.toml")).roads
    assert off_m(line, new[new["locked"]]) < 1 and not new["locked"].all()


def test_live_sees_a_new_nest_and_prices_a_redrawn_road(first):
    farm = gisfarm.read_design(first)
    live = Live(gisfarm.load_project(first.with_name("project.toml")), farm, Notes())
    request = json.loads(farm.provenance["layout"])
    assert live.answer(request)["lines"] == []
    roads, line = bowed(farm.roads, 80)
    old = farm.roads.loc[farm.roads.length.idxmax()]
    request["roads"] = [{"road_id": row.road_id, "wkt": row.geometry.wkt} for row in roads.itertuples()]
    request["no_go"] = [{"name": "nest", "blocks": "turbines", "wkt": nest(farm).geometry[0].wkt}]
    answer = live.answer(request)
    (priced,) = answer["lines"]
    assert priced["change_cost"] == pytest.approx((line.length / old["length_m"] - 1) * old["cost"], rel=1e-3)
    assert answer["change"]["capex"] == pytest.approx(priced["change_cost"]) and answer["change"]["lcoe_per_mwh"] > 0
    in_nest = [row["message"] for row in answer["violations"] if "nest" in row["message"]]
    assert in_nest == [f"{farm.turbines['turbine_id'][1]} is in no-go area nest."]
    with pytest.raises(InputError, match="roads: number 1 needs its shape"):
        live.answer(request | {"roads": [{"wkt": "LINESTRING (0 0"}]})
