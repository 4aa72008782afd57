"""The QGIS project inside a result, as far as it can be judged without QGIS."""

import shutil
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import pytest

from gisfarm.core.errors import InputError
from gisfarm.outputs import seal
from gisfarm.outputs.geopackage import KeptElsewhereError
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.layers.names import alias
from gisfarm.outputs.looks import LOOKS, legend
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.outputs.qgis import stored
from gisfarm.outputs.qgis.themes import THEMES
from tests.outputs.fixtures import FROZEN, invented_design, run_sql


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("project") / "farm.gpkg"
    invented_design().write(path)
    return path


def files_read(path):
    """The files that the project's layers come from."""
    with closing(sqlite3.connect(path)) as database:
        (content,) = database.execute("SELECT content FROM qgis_projects WHERE name = 'gisfarm'").fetchone()
    sources = ElementTree.fromstring(stored.unpack(content)["gisfarm.qgs"]).iter("datasource")
    return {source.text.removeprefix("GPKG:").split("|")[0].split(":")[0] for source in sources}


def test_the_first_view_shows_at_most_25_layers():
    assert sum(entry["shown"] for entry in legend()) <= 25


def test_each_map_sheet_has_a_theme_of_known_layers():
    assert set(SHEETS) - {"single-line"} <= set(THEMES)
    for theme in THEMES.values():
        assert set(theme.layers) - {"no_go"} <= set(LOOKS)
        assert all(shading.column in [c.name for c in LAYERS[name].columns] for name, shading in theme.shaded.items())


def test_an_alias_gives_the_unit_but_does_not_take_a_rate_for_one():
    names = "hub_height_m", "resistance_ohm_km", "price_per_mwh", "turbine_id"
    assert list(map(alias, names)) == ["Hub height (m)", "Resistance (Ω/km)", "Price per mwh", "Turbine"]


def test_relinking_a_copy_points_it_at_itself_and_is_no_edit(written, tmp_path):
    copy = shutil.copy(written, tmp_path / "for the bank.gpkg")
    assert files_read(copy) == {"./farm.gpkg"}
    assert [stored.relink(copy), stored.relink(copy)] == [True, False]
    assert files_read(copy) == {"./for the bank.gpkg"}
    with seal.opened(copy) as database:
        assert seal.changes(database) == ([], [])


def test_a_project_that_the_user_saved_still_counts_as_work_after_relinking(written, tmp_path):
    copy = shutil.copy(written, tmp_path / "mine.gpkg")
    run_sql(copy, "UPDATE qgis_projects SET metadata = 'saved in QGIS'")
    assert stored.relink(copy)
    with pytest.raises(InputError, match="edits to qgis_projects"):
        invented_design().write(copy)


def test_a_result_that_is_kept_under_another_name_reads_itself(tmp_path):
    (tmp_path / "farm.gpkg").write_text("someone's file")
    with pytest.raises(KeptElsewhereError):
        invented_design().write(tmp_path / "farm.gpkg")
    assert files_read(tmp_path / "farm-2.gpkg") == {"./farm-2.gpkg"}


def test_relinking_names_what_stands_in_its_way(written, tmp_path):
    with pytest.raises(InputError, match="holds no QGIS project"):
        stored.relink(shutil.copy(FROZEN / "result.gpkg", tmp_path / "old.gpkg"))
    copy = shutil.copy(written, tmp_path / "copy.gpkg")
    run_sql(copy, "UPDATE qgis_projects SET content = 'abcd'")
    with pytest.raises(InputError, match="is damaged"):
        stored.relink(copy)
    (tmp_path / "copy.gpkg-wal").touch()
    with pytest.raises(InputError, match="is open in QGIS"):
        stored.relink(copy)
