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
from gisfarm.outputs.geopackage import check_output
from tests.outputs.fixtures import FROZEN

RESULT = FROZEN / "result.gpkg"


def shape(blob):
    """A GeoPackage's geometry is WKB after a header, whose flags give the size of its envelope."""
    return shapely.from_wkb(blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :])


def test_every_value_in_the_file_is_read():
    design = gisfarm.read_design(RESULT)
    with closing(sqlite3.connect(f"{RESULT.as_uri()}?immutable=1", uri=True)) as database:
        listed = database.execute("SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')")
        names = {name for (name,) in listed} - {"layer_styles"}
        stored = {name: pd.read_sql(f"SELECT * FROM {name}", database) for name in names}
    stored["provenance"] = stored["provenance"].query("key != 'table_checksums'")
    assert len(stored) == 28 and not any(rows.empty for rows in stored.values())  # every layer of the format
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


def test_it_counts_as_untouched_and_still_gives_a_report(tmp_path):
    shutil.copy(RESULT, tmp_path)
    check_output(tmp_path / RESULT.name, [])
    app(["report", str(RESULT), "-o", str(tmp_path / "report.html")], standalone_mode=False)
    assert "Format 1 (invented data)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_its_project_file_still_means_the_same():
    design = gisfarm.read_design(RESULT)
    energy = gisfarm.annual_energy(gisfarm.load_project(FROZEN / "project.toml"), design.turbines)
    np.testing.assert_allclose(energy["gross_mwh"], design.turbines["gross_mwh"], rtol=1e-3)
