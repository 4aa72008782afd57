"""Files of format 1 open in every later release. If this fails, mend the code and not the frozen files."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import shapely

import gisfarm
from gisfarm.cli.app import app
from gisfarm.outputs import origin
from gisfarm.outputs.geopackage import check_output
from tests.outputs.fixtures import FROZEN

RELEASES = {"4717993": (FROZEN, 28), "68ec4fc": (FROZEN / "68ec4fc", 53)}
"""Each release's frozen project and result, and how many layers that result has."""


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def result(release):
    return RELEASES[release][0] / "result.gpkg"


def shape(blob):
    """A GeoPackage's geometry is WKB after a header, whose flags give the size of its envelope."""
    return shapely.from_wkb(blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :])


def test_every_value_in_the_file_is_read(result, release):
    design = gisfarm.read_design(result)
    with closing(sqlite3.connect(f"{result.as_uri()}?immutable=1", uri=True)) as database:
        listed = database.execute("SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')")
        names = {name for (name,) in listed} - {"layer_styles"}
        stored = {name: pd.read_sql(f"SELECT * FROM {name}", database) for name in names}
    stored["provenance"] = stored["provenance"].query("key != 'table_checksums'")
    assert len(stored) == RELEASES[release][1]
    assert {name for name, rows in stored.items() if rows.empty} <= {"junctions"}
    for name, rows in stored.items():
        assert len(design.layer(name)) == len(rows), name
        if "geom" in rows:
            assert design.layer(name).geometry.tolist() == [shape(blob) for blob in rows["geom"]], name
        for column in rows.columns.difference(["fid", "geom"]):
            assert design.layer(name)[column].dropna().tolist() == rows[column].dropna().tolist(), (name, column)
    assert design.crs.to_epsg() == 32633
    assert design.roads.length.sum() == pytest.approx(design.summary["road_length_m"])
    places = design.turbines.get_coordinates().to_numpy()
    np.testing.assert_allclose(design._rasters["terrain"].at(places), design.turbines["elevation_m"], atol=1)
    np.testing.assert_allclose(design._rasters["soil"].at(places), design.turbines["bearing_kpa"], atol=8)


def test_it_counts_as_untouched_and_still_gives_a_report(result, tmp_path):
    shutil.copy(result, tmp_path)
    check_output(tmp_path / result.name, [])
    app(["report", str(result), "-o", str(tmp_path / "report.html")], standalone_mode=False)
    assert gisfarm.read_design(result).provenance["name"] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_its_project_file_still_means_the_same(result):
    design = gisfarm.read_design(result)
    energy = gisfarm.annual_energy(gisfarm.load_project(result.with_name("project.toml")), design.turbines)
    np.testing.assert_allclose(energy["gross_mwh"], design.turbines["gross_mwh"], rtol=1e-3)


def test_the_project_of_68ec4fc_has_the_same_settings_wakes_and_impacts():
    folder = RELEASES["68ec4fc"][0]
    design, project = gisfarm.read_design(folder / "result.gpkg"), gisfarm.load_project(folder / "project.toml")
    assert not origin.changed_settings(design.provenance, project)
    again = gisfarm.assess(project, folder / "result.gpkg")
    np.testing.assert_allclose(again.turbines["waked_mwh"], design.turbines["waked_mwh"], rtol=1e-6)
    for column in ("noise_dba", "flicker_hours"):
        np.testing.assert_allclose(again.layer("homes")[column], design.layer("homes")[column], rtol=1e-3)
    assert {key: value for key, value in design.provenance.items() if key.startswith("sha256:")}.items() <= (
        again.provenance.items()
    )
