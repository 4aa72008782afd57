import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio

from gisfarm.core.errors import InputError
from gisfarm.geo.surface import Grid
from gisfarm.outputs import storage
from gisfarm.outputs.geopackage import Design, read_design
from gisfarm.outputs.layers.catalogue import FORMAT_VERSION, LAYERS
from gisfarm.outputs.relief import relief
from gisfarm.outputs.result import table
from tests.outputs.fixtures import AWKWARD, CRS, invented_design, run_sql
from tests.qgis_plugin.support import SYSTEM_PYTHON, require, system_environment

LOCAL_CRS = pyproj.CRS("+proj=tmerc +lon_0=17.3 +x_0=650000 +ellps=GRS80 +units=m")


@pytest.fixture
def farm(tmp_path):
    invented_design().write(tmp_path / "farm.gpkg")
    return tmp_path / "farm.gpkg"


def site_only():
    design = invented_design()
    return Design({"turbines": table("turbines", [], CRS), "boundary": design.layer("boundary")}, design._rasters)


def in_local_crs():
    design = invented_design(AWKWARD)
    layers = {
        name: rows.set_crs(LOCAL_CRS, allow_override=True) if LAYERS[name].geometry else rows
        for name, rows in design.layers.items()
    }
    return Design(layers, design._rasters)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [invented_design, in_local_crs, site_only])
def test_a_design_reads_back_whole(tmp_path, make):
    design = make()
    design.write(tmp_path / "farm.gpkg")
    again = read_design(tmp_path / "farm.gpkg")
    assert again.crs.equals(design.crs)
    assert again.provenance == design.provenance | {"format_version": str(FORMAT_VERSION)}
    for name in LAYERS.keys() - {"provenance"}:
        pd.testing.assert_frame_equal(again.layer(name), design.layer(name))
    for name, grid in design._rasters.items():
        np.testing.assert_array_equal(again._rasters[name].values, grid.values)
        assert again._rasters[name].bounds == grid.bounds
    assert [path.name for path in tmp_path.iterdir()] == ["farm.gpkg"]


@pytest.mark.parametrize("make", [invented_design, in_local_crs, site_only])
def test_gdals_validator_has_no_warning(tmp_path, make):
    require("osgeo_utils")
    make().write(tmp_path / "farm.gpkg")
    command = [SYSTEM_PYTHON, "-m", "osgeo_utils.samples.validate_gpkg", "-k", "--extra", "--warning-as-error"]
    done = subprocess.run([*command, tmp_path / "farm.gpkg"], env=system_environment(), capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_other_programs_find_what_the_format_promises(farm):
    with closing(sqlite3.connect(farm)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10300,)
        assert set(database.execute("SELECT column_name FROM gpkg_geometry_columns")) == {("geom",)}
    assert pyogrio.read_info(farm, layer="junctions")["features"] == 0
    with rasterio.open(farm, TABLE="zone_soil") as soil:
        assert soil.crs.to_epsg() == 32633
        assert soil.read(1, masked=True).mask.sum() == 10 * 140


@pytest.mark.parametrize("name", ["wow!/a;b.gpkg", "50% #1?/Wągrowiec.GPKG", "c: 'd'/مزرعه.gpkg"])
def test_any_path_will_do(tmp_path, name):
    if sys.platform == "win32":
        name = name.replace("?", "").replace(":", "")  # Windows allows neither
    (tmp_path / name).parent.mkdir()
    invented_design().write(tmp_path / name)
    assert len(read_design(tmp_path / name).turbines) == 6


def test_files_that_are_not_results_are_named_as_such(farm, tmp_path):
    invented_design().turbines.to_file(tmp_path / "foreign.gpkg", layer="turbines")
    (tmp_path / "text.gpkg").write_text("x,y")
    (tmp_path / "cut.gpkg").write_bytes(farm.read_bytes()[:200_000])
    run_sql(farm, "UPDATE provenance SET value = '2' WHERE key = 'format_version'")
    causes = {"foreign": "not written by gisfarm", "text": "not a GeoPackage", "cut": "damaged"}
    for name, cause in (causes | {"absent": "No such file", "farm": "format 2, from a newer gisfarm"}).items():
        with pytest.raises(InputError, match=f"{name}.gpkg.*{cause}"):
            read_design(tmp_path / f"{name}.gpkg")


def test_an_edited_result_still_reads_and_warns_that_its_figures_are_stale(farm):
    added = invented_design().turbines[["geometry"]].head(1).translate(10, 0).to_frame("geometry")
    added.to_file(farm, layer="turbines", mode="a")
    run_sql(farm, "ALTER TABLE turbines DROP COLUMN bearing_kpa", "ALTER TABLE turbines ADD COLUMN owner TEXT")
    design = read_design(farm)
    assert design.turbines["locked"].tolist() == [True] + [False] * 6
    assert design.turbines["bearing_kpa"].isna().all() and "owner" in design.turbines
    assert "Edited since gisfarm wrote the file: turbines." in design.layer("notes")["message"].item()


def test_the_relief_is_lit_from_the_north_west_and_covers_every_raster():
    east, south = np.meshgrid(np.arange(-20.0, 21), np.arange(-20.0, 21))
    hill = Grid(200 - 3 * np.hypot(east, south), 0, 410, 10)
    picture = relief({"terrain": hill, "soil": Grid(np.ones((2, 2)), 400, 410, 50)})
    assert picture.bounds == (0, 0, 500, 410)
    assert picture.values[10, 10] > picture.values[10, 45] > picture.values[30, 30]


@pytest.mark.parametrize("shape", [(1, 1), (256, 257), (300, 512), (300, 513), (513, 514), (1027, 3), (2, 2055)])
def test_a_raster_of_any_size_is_stored_to_its_last_cell(shape, tmp_path):
    values = np.random.default_rng(0).integers(1, 255, shape).astype(np.float32)
    values[:272, :272], values[272:-1, :272] = 0, np.nan  # GDAL leaves out tiles that it takes for empty
    path, grid = tmp_path / "rasters.gpkg", Grid(values, 242_232.42, 3_819_174.03, 25)
    storage.write_raster(path, "heights", "Heights", grid, LOCAL_CRS)
    storage.write_picture(path, "greys", "Greys", Grid(np.nan_to_num(values), 0, 0, 25), LOCAL_CRS)
    found = storage.read_raster(path, "heights")
    np.testing.assert_array_equal(found.values, values)
    assert found.bounds == pytest.approx(grid.bounds, abs=1e-3)
    with rasterio.open(path, TABLE="greys") as picture:
        np.testing.assert_array_equal(picture.read(1), np.nan_to_num(values))
