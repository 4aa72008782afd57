"""From a boundary and a map extract to a design, through the plugin's form."""

import re

import pytest
import shapely

import gisfarm
from tests.cli.test_init import write_extract
from tests.layout.plots import SQUARE, project, saved


def test_the_form_is_filled_from_the_map_and_writes_a_project_that_can_be_moved(in_qgis, folder):
    data = folder / "data"
    data.mkdir()
    project(data, {}, directions=range(0, 360, 30))
    saved(data / "b.gpkg", [SQUARE])
    saved(data / "old.gpkg", shapely.points([(200, 1800)]), model=["small"], dismantle=[False])
    write_extract(data / "map.osm")
    seen = in_qgis("start_from_the_map")

    assert seen["guessed"] == ["Untitled", "Flurstücke", None] and "Site boundary" in seen["told"]
    assert seen["filled"] == ["Boundary", "Main roads", "Tracks", "Forest"]
    log = seen["check"]
    assert log.index("an estimate, not a measurement") < log.index("no errors") < log.index("Working in"), log
    assert seen["land_km2"] == [pytest.approx(float(re.search(r"Buildable: ([\d.]+)", log)[1]), abs=0.01)]
    assert seen["stored"] == ["./data/3000.csv", True]
    assert "too small for 500" in seen["refused"] and seen["left_alone"]

    moved = folder.rename(folder.with_name("moved"))
    written = gisfarm.load_project(moved / "site" / "farm.toml")
    first = gisfarm.load_project(moved / "site" / "project.toml")
    assert [each.model_dump(exclude={"source"}) for each in written.exclusions] == [
        each.model_dump(exclude={"source"}) for each in first.exclusions
    ]
    assert [each.name for each in written.turbines] == ["3000 at 100 m", "3000 at 120 m", "small"]
    assert written.turbines[0].curve.path.resolve() == moved / "data" / "3000.csv"
    assert (written.edition, written.costs.currency, written.site.clearing_per_m2) == (2, "EUR", {"forest": 5})
    assert written.site.parcels and written.roads.tracks and written.drawing.credits == first.drawing.credits != ()
    assert gisfarm.read_design(moved / "site" / "farm.gpkg").layer("existing_turbines")["model"].tolist() == ["small"]
