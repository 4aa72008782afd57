"""Nothing is lost: not an input, a user's work, the earlier result or the finished design."""

import errno
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from gisfarm.cli.app import app
from gisfarm.core.errors import InputError
from gisfarm.outputs.geopackage import check_output, read_design
from gisfarm.outputs.safety import replacing
from tests.outputs.fixtures import FROZEN, invented_design, run_sql
from tests.support import ROOT

NEW = invented_design(["New"])
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links, signals and limits")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("original") / "farm.gpkg"
    invented_design().write(path)
    return path


@pytest.fixture
def farm(original, tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temp"))
    (tmp_path / "out").mkdir()
    return Path(shutil.copy(original, tmp_path / "out"))


def title(path):
    return read_design(path).provenance["name"]


def kept_at(error):
    return Path(str(error.value).split("kept as ")[1])


def python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *arguments], cwd=ROOT, capture_output=True, text=True)


def gisfarm(*arguments):
    app([*map(str, arguments), "--time-limit=0.2", "--json"], standalone_mode=False)


def test_an_untouched_result_is_replaced_and_nothing_is_left_lying(farm):
    farm.chmod(0o640)
    mode = farm.stat().st_mode
    check_output(farm, [])
    NEW.write(farm)
    assert title(farm) == "New" and farm.stat().st_mode == mode
    assert [path.name for path in farm.parent.parent.rglob("*/*")] == ["farm.gpkg"]


@posix_only
def test_an_input_is_known_under_any_name(farm):
    (link := farm.with_name("link.gpkg")).symlink_to(farm)
    (twin := farm.with_name("twin.gpkg")).hardlink_to(farm)
    for output in (farm, link, twin, farm.parent / ".." / "out" / farm.name):
        with pytest.raises(InputError, match="is an input of this run"):
            check_output(output, [farm.with_name("absent.shp"), farm])
    with pytest.raises(InputError, match="is an input of this run"):
        replace(NEW, _inputs=(link,)).write(farm)
    assert title(farm) == "Invented farm"


@posix_only
def test_a_link_is_written_through(farm):
    (link := farm.with_name("link.gpkg")).symlink_to(farm)
    NEW.write(link)
    assert link.is_symlink() and title(farm) == "New"


WORK = {
    "the added layer my survey": lambda path: NEW.turbines.to_file(path, layer="my survey"),
    "the added layer neighbours": lambda path: NEW.turbines.to_file(path, layer="neighbours"),
    "edits to qgis_projects": lambda path: run_sql(path, "INSERT INTO qgis_projects (name) VALUES ('mine')"),
    "edits to turbines": lambda path: NEW.turbines.head(1).to_file(path, layer="turbines", mode="a"),
    "edits to roads": lambda path: run_sql(path, "ALTER TABLE roads ADD COLUMN owner TEXT"),
    "edits to layer_styles": lambda path: run_sql(path, "UPDATE layer_styles SET styleQML = 'mine' WHERE id = 1"),
    "edits to provenance": lambda path: run_sql(path, "DELETE FROM provenance WHERE key = 'table_checksums'"),
    "not written by gisfarm": lambda path: run_sql(path, "DROP TABLE provenance"),
    "from a newer gisfarm": lambda path: run_sql(path, "UPDATE provenance SET value = 2 WHERE key = 'format_version'"),
    "not a GeoPackage": lambda path: path.write_text("my notes"),
    "read-only": lambda path: path.chmod(0o444),
}


@pytest.mark.parametrize("cause", WORK)
def test_a_file_with_someones_work_in_it_stays(farm, cause):
    WORK[cause](farm)
    before = farm.read_bytes()
    with pytest.raises(InputError, match=f"{cause}.*farm-2.gpkg"):
        check_output(farm, [])
    with pytest.raises(InputError, match=cause) as error:
        NEW.write(farm)
    assert farm.read_bytes() == before
    assert kept_at(error) == farm.with_name("farm-2.gpkg") and title(kept_at(error)) == "New"


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_file_opened_for_editing_during_the_search_keeps_its_edits(farm, journal):
    check_output(farm, [])
    farm.with_name("farm-2.gpkg").write_text("taken")
    with closing(sqlite3.connect(farm)) as editor:
        editor.execute(f"PRAGMA journal_mode = {journal}")
        editor.execute("UPDATE summary SET value = 7 WHERE key = 'turbine_count'")
        with pytest.raises(InputError, match=r"is open in (QGIS|another program)") as error:
            NEW.write(farm)
        editor.commit()
        assert read_design(farm).summary["turbine_count"] == 7
    assert kept_at(error).name == "farm-3.gpkg" and title(kept_at(error)) == "New"


def test_a_journal_that_outlived_its_file_is_not_paired_with_a_new_one(farm):
    farm.rename(f"{farm}-wal")
    with pytest.raises(InputError, match=r"farm\.gpkg-wal"):
        check_output(farm, [])


def test_reading_a_file_left_in_wal_mode_does_not_make_it_look_open(farm):
    run_sql(farm, "PRAGMA journal_mode = WAL")
    read_design(farm)
    NEW.write(farm)
    assert title(farm) == "New"


def test_outputs_that_cannot_be_written_are_explained(farm):
    (farm.parent / "folder.gpkg").mkdir()
    causes = {"absent/a.gpkg": "no folder", "farm.gpkg/a.gpkg": "no folder", "folder.gpkg": "is a folder"}
    for name, cause in (causes | {"a.shp": "must end in .gpkg", "a" * 300 + ".gpkg": "Cannot write"}).items():
        with pytest.raises(InputError, match=cause):
            check_output(farm.parent / name, [])


def test_when_the_outputs_disk_fills_both_designs_survive(farm, monkeypatch):
    def fills_up(source, target):
        Path(target).write_bytes(Path(source).read_bytes()[:100_000])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", fills_up)
    with pytest.raises(InputError, match="No space left") as error:
        NEW.write(farm)
    assert (title(farm), title(kept_at(error))) == ("Invented farm", "New")
    assert list(farm.parent.iterdir()) == [farm]


@posix_only
def test_running_out_of_room_at_any_point_is_a_message_and_harms_nothing(farm):
    code = """
import resource, sys
from pathlib import Path
from tests.outputs.test_safety import NEW, InputError
for size in range(0, Path(sys.argv[1]).stat().st_size - 10_000, 24_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
    try:
        NEW.write(sys.argv[1])
    except InputError as error:
        print("make room" in str(error))
    else:
        sys.exit(f"wrote a result within {size} bytes")
"""
    before = farm.read_bytes()
    done = python(code, farm)
    assert (done.returncode, set(done.stdout.split())) == (0, {"True"}), done.stderr
    assert farm.read_bytes() == before
    assert [path.name for path in farm.parent.parent.rglob("*/*")] == ["farm.gpkg"]


@posix_only
@pytest.mark.parametrize("moment", ["gisfarm.outputs.storage.write_raster", "os.fsync"])
def test_a_kill_leaves_the_earlier_result_whole(farm, moment):
    code = """
import os, sys, unittest.mock
from tests.outputs.test_safety import NEW
with unittest.mock.patch(sys.argv[2], lambda *_: os.kill(os.getpid(), 9)):
    NEW.write(sys.argv[1])
"""
    before = farm.read_bytes()
    assert python(code, farm, moment).returncode == -9
    assert farm.read_bytes() == before
    NEW.write(farm)
    assert title(farm) == "New"


def test_replacing_moves_a_whole_set_of_files_or_none(tmp_path):
    (tmp_path / "a.dbf").write_text("input")

    def write(inputs):
        with replacing(tmp_path / "a.shp", inputs) as path:
            for suffix in (".cpg", ".dbf", ".shp"):
                path.with_suffix(suffix).write_text("new")

    with pytest.raises(InputError, match=r"a\.dbf is an input"):
        write([tmp_path / "a.dbf"])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["input"]
    write([])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"] * 3


def test_the_everyday_loop_of_editing_a_result_loses_nothing(tmp_path):
    project, farm = FROZEN / "project.toml", Path(shutil.copy(FROZEN / "result.gpkg", tmp_path / "farm.gpkg"))
    turbines = read_design(farm).turbines
    turbines["locked"] = turbines.index == 0
    turbines.loc[0, "geometry"] = turbines.translate(3, 4)[0]
    turbines.to_file(farm, layer="turbines")
    edited = farm.read_bytes()
    evaluate, redesign = ["evaluate", project, farm], ["design", project, "--set", f"layout.locked='{farm}'"]

    refusals = {
        "is an input": [[*evaluate, "-o", farm], [*redesign, "-o", farm]],
        "edits to turbines": [["design", project, "-o", farm]],
        "no folder": [["design", project, "-o", tmp_path / "absent" / "a.gpkg"]],
    }
    for cause, commands in refusals.items():
        for command in commands:
            with pytest.raises(InputError, match=cause) as error:
                gisfarm(*command)
            assert "kept as" not in str(error.value)  # so it was found before the search

    for command in (evaluate, redesign):
        gisfarm(*command, "-o", tmp_path / "next.gpkg")
        assert read_design(tmp_path / "next.gpkg").turbines.distance(turbines.geometry[0]).min() < 1e-6
    assert farm.read_bytes() == edited
